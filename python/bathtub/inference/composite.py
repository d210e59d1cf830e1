"""Fits in several parts: competing failure modes, and two subpopulations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from .. import _core
from .._display import counted
from .._estimate import Estimate, Recipe
from .._sources import Sources, related, source_of_data
from .._warn import captured_warnings, warn
from ..data.labels import Label
from ..data.life import LifeData, core_of
from ..distributions import Distribution, family_name
from ..errors import ConvergenceError, DataError, NoEstimateError
from .combined import CompetingModes, Mixture
from .fits import Fit, warn_of_few_failures
from .model import LifeModel
from .quantities import Quantity

if TYPE_CHECKING:
    pass

Fitting = Callable[[LifeData, type[Distribution]], Fit]


class CompositeFit(LifeModel):
    """One life distribution, fitted in parts. Its bounds come from the likelihood of all its parameters together."""

    __slots__ = ("_core", "_data", "_family", "_recipe")
    _core: _core.Composite
    _data: LifeData
    _family: type[Distribution]
    _recipe: Recipe

    @property
    def data(self) -> LifeData:
        """The data that were fitted."""
        return self._data

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, under the names that index this fit."""
        return {str(name): float(self[name].value) for name in self._summarised()}

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, with densities in the data's own unit of time."""
        return self._core.log_likelihood()

    def _own_data(self) -> LifeData:
        return self._data

    def _note(self) -> str:
        return self._data._description()

    def _is_bayesian(self) -> bool:
        return False

    def _own_name(self, key: str | Quantity) -> str | Quantity:
        return next((name for name, symbol in self._all_symbols().items() if key == symbol), key)

    def _all_symbols(self) -> dict[str, str]:
        raise NotImplementedError

    def _symbols(self) -> Mapping[str, str]:
        return {name: symbol for name, symbol in self._family._symbols.items() if name != "location"}

    def _shown_name(self, name: str) -> str:
        symbol = self._all_symbols().get(name)
        return name if symbol is None else f"{name} ({symbol.rpartition(': ')[2].split()[0]})"

    def _parameter_names(self) -> list[str]:
        return [*map(str, self._summarised()), *self._all_symbols().values()]

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._data._description()}; log likelihood {self.log_likelihood:.6g}"]


class MixtureFit(CompositeFit):
    """The result of ``bt.fit(data, family, populations=2)``. Index it as in ``fit["weight 1"]`` or ``fit["shape 2"]``.

    Population 1 has the shorter median life.

    >>> data = bt.LifeData([9, 11, 14, 16, 510, 620, 700, 760, 830, 940])
    >>> round(bt.fit(data, bt.Lognormal, populations=2)["weight 1"].value, 3)
    0.4
    """

    __slots__ = ()

    def __init__(self, data: LifeData, family: type[Distribution], recipe: Recipe) -> None:
        self._core = _core.Composite.mixture(core_of(data), family_name(family))
        self._data, self._family, self._recipe = data, family, recipe
        warn(self._core.warnings())

    @property
    def distribution(self) -> Mixture:
        """The fitted distribution, without its uncertainty."""
        found = self.parameters
        weight = found.pop("weight 1")
        parts = [self._family(**{key[:-2]: value for key, value in found.items() if key[-1] == n}) for n in "12"]
        return Mixture(parts=parts, weights=[weight, 1 - weight])

    def _sources(self) -> Sources:
        return source_of_data(self._data._core, f"two {self._family.__name__} populations", self)

    def _make_life(self) -> _core.Life:
        return self._core.life(self._source_id())

    def _plug_in(self) -> Distribution:
        return self.distribution

    def _summarised(self) -> list[str | Quantity]:
        return [name for name, _ in self._core.parameters()]

    def _all_symbols(self) -> dict[str, str]:
        return {f"{name} {n}": f"{symbol} {n}" for name, symbol in self._symbols().items() for n in "12"}

    def _title(self) -> str:
        return f"Mixture of two {self._family.__name__} populations"


class ModesFit(CompositeFit):
    """The result of ``bt.fit(data, family, by="mode")``. It answers for all the modes together.

    >>> fit = bt.fit(bt.LifeData([10, 30, 60], mode=["seal", "seal", "shaft"]), bt.Exponential, by="mode")
    >>> round(fit.modes["seal"].mean_life().value), round(fit.mean_life().value)
    (50, 33)
    """

    __slots__ = ("_modes",)

    def __init__(
        self,
        data: LifeData,
        families: type[Distribution] | Mapping[Label, type[Distribution]],
        fitting: Fitting,
        recipe: Recipe,
    ) -> None:
        parts = data.by_mode()
        chosen = families if isinstance(families, Mapping) else dict.fromkeys(parts, families)
        if chosen.keys() != parts.keys():
            raise DataError(f"give one family for each of the modes {list(parts)}, not for {list(chosen)}")
        if not parts:
            raise NoEstimateError("there are no failures, and so no modes to fit")
        self._modes: dict[Label, Fit] = {}
        for mode, rows in parts.items():
            try:
                self._modes[mode] = _named(f"mode {mode!r}", fitting, rows, chosen[mode])
            except (NoEstimateError, ConvergenceError) as error:
                raise type(error)(
                    f"mode {mode!r}: {error}. A rare mode can have a simpler family, as in "
                    f"bt.fit(data, {{{mode!r}: bt.Exponential, ...}}, by='mode')"
                ) from None
            self._modes[mode]._fleet = data
        self._core = _core.Composite.competing([fit._core for fit in self._modes.values()])
        self._data, self._family, self._recipe = data, next(iter(chosen.values())), recipe

    @property
    def modes(self) -> dict[Label, Fit]:
        """The fit of each mode, as if it alone could strike."""
        return dict(self._modes)

    @property
    def distribution(self) -> CompetingModes:
        """The fitted distribution, without its uncertainty."""
        return CompetingModes(modes=[fit.distribution for fit in self._modes.values()])

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A quantity, or one mode's parameter, as in ``fit["seal: shape"]``."""
        if not isinstance(key, str):
            return super().__getitem__(key)
        if (own := str(self._own_name(key))) not in (names := self._names()):
            problem = f"there is no parameter {key!r}; this model has {list(names)}, and its modes are in .modes"
            raise self._no_such_parameter(key, DataError(problem))
        fit, name = names[own]
        return fit[name]

    def _sources(self) -> Sources:
        own = frozenset().union(*(fit._sources() for fit in self._modes.values()))
        return own | related(source_of_data(self._data._core, "", self), own)

    def _make_life(self) -> _core.Life:
        return _core.Life.competing([fit._life() for fit in self._modes.values()])

    def _plug_in(self) -> Distribution:
        return self.distribution

    def _warn_of_scant_data(self) -> None:
        warn_of_few_failures(next(iter(self._modes.values()))._options["bounds"], self._data)

    def _names(self) -> dict[str, tuple[Fit, str | Quantity]]:
        return {f"{mode}: {name}": (fit, name) for mode, fit in self._modes.items() for name in fit._summarised()}

    def _summarised(self) -> list[str | Quantity]:
        return list(self._names())

    def _all_symbols(self) -> dict[str, str]:
        named = [(mode, *pair) for mode, fit in self._modes.items() for pair in fit._symbols().items()]
        return {f"{mode}: {name}": f"{mode}: {symbol}" for mode, name, symbol in named}

    def _title(self) -> str:
        families = ", ".join(dict.fromkeys(fit.family.__name__ for fit in self._modes.values()))
        return f"{counted(len(self._modes), 'competing failure mode')} ({families})"


def _named(part: str, fitting: Fitting, data: LifeData, family: type[Distribution]) -> Fit:
    """Fits one part, and says which in any warning."""
    with captured_warnings() as found:
        fit = fitting(data, family)
    warn((kind, f"{part}: {message}") for kind, message in found)
    return fit
