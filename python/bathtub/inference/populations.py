"""A population in parts: a defective fraction, returns alone, masked modes, or three subpopulations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np

from .. import _core
from .._arrays import Floats
from .._core import Life as CoreLife
from .._display import as_code
from .._estimate import Estimate, Recipe
from .._record import Reduced, rebuild
from .._sources import Sources, related, source_of_data
from .._spelling import did_you_mean
from .._warn import warn
from ..data.accepted import Data, Keywords
from ..data.labels import Label
from ..data.life import LifeData, wrap
from ..distributions import Beta, Distribution
from ..errors import DataError, NoEstimateError
from .combined import CompetingModes, Mixture
from .defective import Defective
from .diagnostics import Diagnostics
from .layout import Layout, Truncation, read
from .model import LifeModel
from .outcome import TestOutcome
from .priors import Prior, checked_prior, core_priors, describe
from .quantities import Quantity, label_of

_FRACTIONS = ("fraction", "dead fraction")
_MOST_PLOTTED = 20_000


class InParts(LifeModel):
    """What the fit and the posterior share."""

    __slots__ = ("_core", "_data", "_family", "_layout", "_recipe")
    _core: _core.PopulationFit | _core.PopulationPosterior
    _data: LifeData | None

    def _start(self, layout: Layout, recipe: Recipe) -> None:
        self._layout, self._recipe, self._family = layout, recipe, [*layout.families.values()][-1]
        warn(self._core.warnings())

    @property
    def modes(self) -> dict[Label, ModeLife]:
        """The life by each mode or subpopulation alone; with a defective fraction, that of a ``"defect"``."""
        names = list(self._layout.families)
        if names == [""]:
            return {"defect": ModeLife(self, 0)} if "defective" in self._layout.options else {}
        return {name: ModeLife(self, k) for k, name in enumerate(names)}

    def _name_of(self, part: Label, name: str) -> str:
        return f"{name} {part}" if self._layout.is_mixture else f"{part}: {name}" if self._is_divided() else name

    def _is_divided(self) -> bool:
        return len(self._layout.families) > 1

    def _all_symbols(self) -> dict[str, str]:
        pairs = [(part, *pair) for part, own in self._layout.families.items() for pair in own._symbols.items()]
        found = {self._name_of(part, name): self._name_of(part, symbol) for part, name, symbol in pairs}
        return {name: symbol for name, symbol in found.items() if name in self._core.names()}

    def _own_name(self, key: str | Quantity) -> str | Quantity:
        return next((name for name, symbol in self._all_symbols().items() if key == symbol), key)

    def _symbols(self) -> Mapping[str, str]:
        return {name: symbol.rpartition(": ")[2].split()[0] for name, symbol in self._all_symbols().items()}

    def _parameter_names(self) -> list[str]:
        return [*self._core.names(), *self._all_symbols().values()]

    def _summarised(self) -> list[str | Quantity]:
        return [*self._core.names()]

    def _own_data(self) -> LifeData | None:
        """Returns alone are no sample of the population, and do not lie on its curve."""
        return None if "truncation" in self._layout.options else self._data

    def _all_data(self) -> LifeData | None:
        return self._data

    def _described(self) -> str:
        return "no data" if self._data is None else self._data._description()

    def _sources(self) -> Sources:
        given: Any = self._recipe[1][1]
        stated = {name: value for name, value in given.items() if name not in ("data", "bounds", "draws", "seed")}
        model = as_code({name: getattr(value, "tolist", lambda x=value: x)() for name, value in stated.items()})
        return source_of_data(None if self._data is None else self._data._core, model, self)

    def _make_life(self) -> CoreLife:
        return self._core.life(self._source_id(), None)

    def _is_memoryless(self) -> bool:
        fractions = any(name in _FRACTIONS for name in self._core.names())
        return not fractions and not self._layout.is_mixture and super()._is_memoryless()

    def __reduce__(self) -> Recipe:
        return self._recipe


class PopulationFit(InParts):
    """The result of ``bt.fit`` with ``defective``, ``dead_on_arrival``, ``truncation``, ``masked`` or 3 populations.

    It answers for the whole population. Index it as in ``fit["fraction"]``, ``fit["dead fraction"]``,
    ``fit["seal: shape"]`` or ``fit["weight 3"]``.

    >>> data = bt.LifeData([1, 2, 4, 7, 12, 500], failed=[1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 95])
    >>> round(bt.fit(data, "weibull", defective=True)["fraction"].value, 3)
    0.05
    """

    __slots__ = ("_fixed",)
    _core: _core.PopulationFit
    _data: LifeData

    def __init__(
        self, data: LifeData, layout: Layout, fixed: Mapping[str, float] | None, bounds: str | None, recipe: Recipe
    ) -> None:
        self._data, self._fixed = data, layout.fixed(fixed)
        self._core = _core.PopulationFit(data._core, layout.structure(data, self._fixed), bounds)
        self._start(layout, recipe)

    @property
    def data(self) -> LifeData:
        """The data that were fitted."""
        return self._data

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, and the fixed values."""
        return {name: float(self[name].value) for name in self._core.names()} | self._fixed_values()

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, with densities in the data's own unit of time."""
        return self._core.log_likelihood()

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, without its uncertainty."""
        found, parts = self.parameters, self._distributions()
        if self._layout.is_mixture:
            return Mixture(parts=parts, weights=[found[f"weight {n}"] for n in self._layout.families])
        if any(name in found for name in _FRACTIONS):
            shares = {"fraction": found.get("fraction", 1), "dead_fraction": found.get("dead fraction", 0)}
            parts[0] = Defective(parts[0], **shares)
        return CompetingModes(modes=parts) if self._is_divided() else parts[0]

    def fraction_test(self) -> TestOutcome:
        """The likelihood-ratio test that every unit can fail. A small p value is evidence that only a fraction can."""
        if "fraction" not in self._core.names():
            raise NoEstimateError("this model has no defective fraction to test; fit it with defective=True")
        return TestOutcome._of("Likelihood-ratio test", "units that have no defect", self._core.fraction_test())

    def _fixed_values(self) -> dict[str, float]:
        return {self._name_of(part, name): x for part, own in self._fixed.items() for name, x in own.items()}

    def _distributions(self) -> list[Distribution]:
        found = self.parameters

        def own(part: Label) -> dict[str, float]:
            words = {word for name in found if not name.startswith("weight ") for word in name.split()}
            named = words - {"fraction", "dead"}
            return {word: found[self._name_of(part, word)] for word in named if self._name_of(part, word) in found}

        return [family(**own(part)) for part, family in self._layout.families.items()]

    def _is_bayesian(self) -> bool:
        return False

    def _plug_in(self) -> Distribution:
        return self.distribution

    def _note(self) -> str:
        return self._described()

    def _title(self) -> str:
        return self._layout.title()

    def _heading(self) -> list[str]:
        fixed = "".join(f"; {name} fixed at {value:g}" for name, value in self._fixed_values().items())
        return [self._title(), f"{self._described()}; log likelihood {self.log_likelihood:.6g}{fixed}"]


class PopulationPosterior(InParts):
    """The result of ``bt.posterior`` with ``defective``, ``dead_on_arrival``, ``truncation`` or ``by="mode"``.

    >>> data = bt.LifeData([1, 2, 4, 7, 12, 500], failed=[1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 95])
    >>> prior = {"shape": 1, "scale": bt.Lognormal(mu=2, sigma=1)}
    >>> round(bt.posterior(data, "weibull", prior, defective=True, draws=20_000)["fraction"].value, 2)
    0.06
    """

    __slots__ = ("_earlier", "_prior")
    _core: _core.PopulationPosterior

    def __init__(
        self, data: LifeData | None, layout: Layout, prior: dict[Any, Any], sampling: tuple[int, int], recipe: Recipe
    ) -> None:
        self._data, self._layout, self._prior = data, layout, prior
        self._earlier: PopulationPosterior | None = None
        keyed, names = [], list(layout.families)
        for label, (part, key, value) in self._flat().items():
            keyed.append((label, None if part is None else names.index(part), *core_priors({key: value})[0]))
        located: dict[Label, dict[str, float]] = {
            part: {"location": value}
            for part, key, value in self._flat().values()
            if key == "location" and part is not None and isinstance(value, float)
        }
        keyed = [one for one in keyed if one[2] != "location" or not isinstance(one[4], float)]
        rows = None if data is None else data._core
        self._core = _core.PopulationPosterior(rows, layout.structure(data, located), keyed, *sampling)
        self._start(layout, recipe)

    @property
    def data(self) -> LifeData | None:
        """The data behind this posterior."""
        return self._data

    @property
    def prior(self) -> dict[Any, Any]:
        """The priors that were used. A fraction that was given none has a uniform one."""
        return {key: dict(value) if isinstance(value, dict) else value for key, value in self._prior.items()}

    @property
    def log_evidence(self) -> float:
        """The log probability, or density, of the data under the prior."""
        if self._prior.keys() >= {*_FRACTIONS}:
            raise NoEstimateError("the dead fraction is kept below the fraction, so their priors give no evidence")
        return self._core.log_evidence()

    @property
    def diagnostics(self) -> Diagnostics:
        """How the posterior was sampled, and the checks on that."""
        return Diagnostics._of(self._core.diagnostics())

    def update(self, data: Data, *, truncation: Truncation = None, **columns: Unpack[Keywords]) -> Self:
        """The posterior after these further units too. A unit seen before needs its earlier age as its ``entry``.

        Returns alone need their own ``truncation``, and failures their ``mode`` if the earlier ones had theirs.
        """
        recipe: Any = self._recipe
        make, given = recipe[1][0], dict(recipe[1][1])
        more, ages = read(data, columns, self.update, None, truncation)
        if (ages is None) == ("truncation" in given):
            raise DataError("give truncation= for the further units if the earlier ones had it, and not otherwise")
        both = [more] if self._data is None else [self._data, more]
        if self._layout.has_modes and any("mode" in own._labels for own in both):
            if any(own.failures and "mode" not in own._labels for own in both):
                raise DataError("only some of these failures have their modes; give mode= for all of them")
            both = [wrap(own._core, None, {"mode": (None,) * len(own)} | own._labels, own._names) for own in both]
        if ages is not None:
            each = zip(both, (given["truncation"], ages), strict=True)
            given["truncation"] = np.concatenate([np.full(len(own), limits) for own, limits in each])
        updated: Self = make(**given | {"data": both[0] + both[1] if both[1:] else more})
        updated._earlier = self
        return updated

    def _sources(self) -> Sources:
        own = super()._sources()
        return own if self._earlier is None else own | related(self._earlier._sources(), own)

    def _for_curves(self) -> Self:
        """A curve needs every draw at each of many ages, and a picture shows no gain from more than these."""
        copy = object.__new__(type(self))
        for name in ("_data", "_earlier", "_family", "_layout", "_prior", "_recipe"):
            setattr(copy, name, getattr(self, name))
        copy._core = self._core.thinned(_MOST_PLOTTED)
        return copy

    def _flat(self) -> dict[str, tuple[Label | None, str | Quantity, Distribution | float]]:
        """Each prior by its label, with its mode and its key."""
        found: dict[str, tuple[Label | None, str | Quantity, Distribution | float]] = {}
        for key, value in self._prior.items():
            if isinstance(value, dict):
                found |= {self._name_of(key, label_of(own)): (key, own, given) for own, given in value.items()}
            else:
                found[label_of(key)] = None if key in _FRACTIONS else "", key, value
        return found

    def _priors(self) -> str:
        each = (f"{label} ~ {describe(value)}" for label, (_, _, value) in self._flat().items())
        return "; ".join(each).replace("~ fixed", "fixed")

    def _is_fixed(self, key: str | Quantity) -> bool:
        return key in (flat := self._flat()) and isinstance(flat[str(key)][2], float)

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        prior = self._flat().get(label_of(key), (None, None, None))[2]
        return {"statistic": estimate._core.statistic().removeprefix("posterior "), "prior": describe(prior)}

    def _is_bayesian(self) -> bool:
        return True

    def _plug_in(self) -> None:
        return None

    def _note(self) -> str:
        return f"{self._described()}\nPrior: {self._priors()}"

    def _title(self) -> str:
        return f"{self._layout.title()}: {'prior' if self._data is None else 'posterior'}"

    def _heading(self) -> list[str]:
        return [f"{self._title()} by {self.diagnostics}", self._described(), f"Prior: {self._priors()}"]


def priors_of_parts(prior: Prior | str | None, layout: Layout) -> dict[Any, Any]:
    """The checked priors, in a dict for each mode if there are modes."""
    if isinstance(prior, str):
        raise DataError(
            'prior="matching" is for one plain distribution; give this model a proper prior for each parameter'
        )
    if prior is not None and not isinstance(prior, Mapping):
        raise TypeError(f"prior must be a dict that gives each parameter a distribution or a number, not {prior!r:.60}")
    given: dict[Any, Any] = {"dead fraction" if key == "dead_fraction" else key: x for key, x in (prior or {}).items()}
    options = layout.options
    wanted = ["fraction"] * ("defective" in options or "bathtub" in options)
    wanted += ["dead fraction"] * ("dead_on_arrival" in options)
    found: dict[Any, Any] = checked_prior({name: given.pop(name, Beta(a=1, b=1)) for name in wanted})
    if not layout.has_modes:
        return found | checked_prior(given, layout.families[""])
    for key, value in given.items():
        if key not in layout.families or not isinstance(value, Mapping):
            first = next(iter(layout.families))
            raise DataError(
                f"the prior must hold a dict for each of the modes {list(layout.families)}, as in "
                f'{{{first!r}: {{"shape": ..., bt.BLife(0.10): ...}}, ...}}, but has {key!r}'
                + did_you_mean(key, [] if key in layout.families else [*layout.families, *wanted])
            )
    return found | {mode: checked_prior(given.get(mode), family) for mode, family in layout.families.items()}


class ModeLife(LifeModel):
    """What a model's ``modes`` hold: the life of a unit that has this mode and no other.

    >>> data = bt.LifeData([1, 2, 4, 7, 12, 500], failed=[1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 95])
    >>> round(bt.fit(data, "exponential", defective=True).modes["defect"].mean_life().value, 3)
    5.2
    """

    __slots__ = ("_family", "_model", "_part", "_place")

    def __init__(self, model: InParts, place: int) -> None:
        self._model, self._place = model, place
        self._part, self._family = [*model._layout.families.items()][place]

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, without its uncertainty. A posterior has ``predictive()`` instead."""
        if (found := self._plug_in()) is None:
            raise AttributeError("a posterior has no one distribution; use predictive()")
        return found

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A parameter of this mode, or any quantity."""
        if not isinstance(key, str):
            return super().__getitem__(key)
        return self._model[self._model._name_of(self._part, key)]

    def __reduce__(self) -> Reduced:
        return rebuild, (mode_of, {"model": self._model, "mode": self._mode()})

    def _mode(self) -> Label:
        return self._part if self._part != "" else "defect"

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> _core.Estimates:
        return self._model._core.estimates(kind, at, given, self._place)

    def _summarised(self) -> list[str | Quantity]:
        names = self._model._core.names()
        words = dict.fromkeys(word for name in names for word in name.split() if word not in ("weight", "fraction"))
        return [word for word in words if self._model._name_of(self._part, word) in names]

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        return self._model._remarks(self._model._name_of(self._part, label_of(key)), estimate)

    def _all_data(self) -> LifeData | None:
        return self._model._data

    def _sources(self) -> Sources:
        return self._model._sources()

    def _make_life(self) -> _core.Life:
        return self._model._core.life(self._source_id(), self._place)

    def _is_bayesian(self) -> bool:
        return self._model._is_bayesian()

    def _plug_in(self) -> Distribution | None:
        return self._model._distributions()[self._place] if isinstance(self._model, PopulationFit) else None

    def _title(self) -> str:
        kind = "population" if self._model._layout.is_mixture else "mode"
        return f"{self._family.__name__} life of {kind} {self._mode()!r} alone"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._model._title()}; {self._model._described()}"]


def mode_of(model: InParts, mode: Label) -> ModeLife:
    return model.modes[mode]
