"""Fits in several parts: competing failure modes, two subpopulations, and groups."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._display import Report, Reported, counted
from .._estimate import Estimate, Recipe
from .._sources import Sources, related, source_of_data
from .._warn import captured_warnings, issue_warning, warn
from ..data.labels import Label
from ..data.life import LifeData, core_of
from ..distributions import Distribution, family_name
from ..errors import ConvergenceError, DataError, NoEstimateError
from .combined import CompetingModes, Mixture
from .fits import Fit, fit_note, warn_of_few_failures
from .model import LifeModel
from .outcome import TestOutcome
from .quantities import Quantity

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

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
        return fit_note(self._data, self.parameters, self._summarised())

    def _is_bayesian(self) -> bool:
        return False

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
        if key not in (names := self._names()):
            raise DataError(f"there is no parameter {key!r}; this model has {list(names)}, and its modes are in .modes")
        fit, name = names[key]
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

    def _title(self) -> str:
        families = ", ".join(dict.fromkeys(fit.family.__name__ for fit in self._modes.values()))
        return f"{counted(len(self._modes), 'competing failure mode')} ({families})"


class GroupFits(Reported, Mapping[Label, Fit]):
    """The result of ``bt.fit(data, family, by="group")``: a mapping from each group to its fit.

    A group that cannot be fitted is left out with a warning, and ``summary`` says why.

    >>> fits = bt.fit(bt.LifeData([10, 30, 50, 70], group=["old", "old", "new", "new"]), bt.Exponential, by="group")
    >>> round(fits["new"].mean_life().value)
    60
    """

    __slots__ = ("_data", "_family", "_fits", "_fitting", "_problems", "_recipe")
    _not_a_life = "choose one group's fit, as in fits[group]"

    def __init__(self, data: LifeData, family: type[Distribution], fitting: Fitting, recipe: Recipe) -> None:
        self._data, self._family, self._fitting, self._recipe = data, family, fitting, recipe
        self._fits: dict[Label, Fit] = {}
        self._problems: dict[Label, str] = {}
        for group, rows in data.by_group().items():
            try:
                self._fits[group] = _named(f"group {group!r}", fitting, rows, family)
            except (NoEstimateError, ConvergenceError) as error:
                self._problems[group] = str(error)
        reasons = [f"group {group!r} has no fit: {problem}" for group, problem in self._problems.items()]
        if not self._fits:
            raise NoEstimateError(reasons[0])
        warn(("BathtubWarning", reason) for reason in reasons)

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """Each group's summary, one under another."""
        import pandas as pd

        from .._tables import Summary

        tables = {group: pd.DataFrame(fit.summary(t=t, confidence=confidence)) for group, fit in self._fits.items()}
        tables |= {group: pd.DataFrame({"problem": problem}, index=[""]) for group, problem in self._problems.items()}
        return Summary(pd.concat(tables, names=["group", "quantity"]))

    def same_law_test(self) -> TestOutcome:
        """The likelihood-ratio test that all groups share one distribution. Its p value is a large-sample one."""
        fits = list(self._fits.values())
        if self._problems or len(fits) < 2 or fits[0]._options["method"] != "maximum-likelihood":
            raise NoEstimateError("the test needs two or more groups, each with a maximum-likelihood fit")
        if min(fit.data.failures for fit in fits) < 10:
            issue_warning("with fewer than 10 failures in a group this p value tends to be too small", approximate=True)
        with captured_warnings():
            pooled = self._fitting(self._data, self._family)
        found = pooled._core.same_distribution_test([fit._core for fit in fits])
        return TestOutcome._of("Likelihood-ratio test", "a difference between the groups", found)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard", "contour"] = "probability",
        confidence: float = 0.90,
    ) -> Axes:
        """Draw every group on the same Axes, and return them."""
        for group, fit in self._fits.items():
            ax = fit.plot(ax, kind=kind, confidence=confidence, label=str(group))
        assert ax is not None
        return ax

    def __getitem__(self, group: Label) -> Fit:
        if group in self._problems:
            raise KeyError(f"group {group!r} has no fit: {self._problems[group]}")
        return self._fits[group]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _report(self) -> Report:
        first = next(iter(self._fits.values()))
        names = [str(name) for name in first._summarised()]
        rows = [
            [str(group), fit.data.units, fit.data.failures, *(fit.parameters[name] for name in names)]
            for group, fit in self._fits.items()
        ]
        missing = [f"{group} has no fit: {problem}" for group, problem in self._problems.items()]
        return Report([f"{first._title()}, by group", *missing], ["group", "units", "failures", *names], rows)


def _named(part: str, fitting: Fitting, data: LifeData, family: type[Distribution]) -> Fit:
    """Fits one part, and says which in any warning."""
    with captured_warnings() as found:
        fit = fitting(data, family)
    warn((kind, f"{part}: {message}") for kind, message in found)
    return fit
