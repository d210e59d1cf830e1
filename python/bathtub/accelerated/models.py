"""Fits and posteriors of a life distribution whose scale follows a life-stress model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, regression
from .._arrays import Floats, drawing, mapping, real
from .._display import counted, percent
from .._record import Reduced, rebuild
from .._sources import Sources, source_of_data
from .._spelling import did_you_mean, refuse
from .._types import Frame
from .._warn import captured_warnings, warn
from ..data.life import Columns, LifeData, wrap
from ..distributions import Distribution, Exponential, Family, Lognormal, Weibull, as_family
from ..errors import DataError, LimitError, NoEstimateError
from ..inference import BLife, Estimate, Quantity, TestOutcome
from ..inference.diagnostics import Diagnostics
from ..inference.fits import DEFAULT_BOUNDS, warn_of_few_failures
from ..inference.model import LifeModel
from ..inference.posteriors import describe
from ..inference.quantities import label_of, model_key
from ..inference.summarised import Summarised
from ..plots.inputs import Band
from .laws import StressLaw, life_stress_name, warn_of_coefficient
from .several import Laws, checked, formula_of
from .stresses import NAMES, UNITS, Profile, Stress, Temperature, Tested, condition, converted, steady

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SPREADS: dict[type[Distribution], list[str]] = {Weibull: ["shape"], Lognormal: ["sigma"], Exponential: []}


class _Options(TypedDict, total=False):
    bounds: str | None
    draws: int
    seed: int


class StressModel(Summarised):
    """What a fit and a posterior share."""

    __slots__ = ("_core", "_family", "_known", "_life_stress", "_options", "_tested")
    _not_a_life = "choose a stress with .at(...)"
    _reported_plots = ({"kind": "probability"}, {"kind": "life"})

    def __init__(
        self,
        tested: Tested,
        law: type[StressLaw],
        family: Family,
        known: Mapping[str, Distribution | float] | None,
        **options: Unpack[_Options],
    ) -> None:
        family = as_family(family)
        stated = family._own_names(mapping(known, "prior"))
        self._known = {name: x if isinstance(x, Distribution) else real(x, name) for name, x in stated.items()}
        sampling = drawing(options["draws"], options["seed"]) if "draws" in options else None
        priors = [(name, x._core if isinstance(x, Distribution) else x) for name, x in self._known.items()]
        names, bounds = (life_stress_name(law), family.__name__), options.get("bounds") or DEFAULT_BOUNDS
        self._core = _core.StressModel(*tested.core(), names, priors, sampling, bounds)
        self._tested, self._life_stress, self._family, self._options = tested, law, family, options
        warn(self._core.warnings())
        for name, given in self._known.items():
            if name.replace("_temperature", "_energy") in law._slopes:
                warn_of_coefficient(name, given)

    @property
    def levels(self) -> dict[Stress, LifeData]:
        """The data of each level of stress."""
        return {self._tested.stress(level.stress): wrap(level.data, None) for level in self._core.levels()}

    def at(
        self,
        under: Stress | Profile | None = None,
        *,
        temperature: Temperature | None = None,
        load: float | None = None,
        humidity: float | None = None,
    ) -> LifeAtStress:
        """Life at a steady stress or under a profile, which answers like any other fit and can go into a system."""
        return LifeAtStress(self, condition(under, {"temperature": temperature, "load": load, "humidity": humidity}))

    def factor(self, *, test: Stress, use: Stress) -> Estimate:
        """The acceleration factor: how many hours of ``use`` an hour of the ``test`` is worth."""
        warn(self._core.warnings_at(steady(use, "use")._core))
        return self._factor(steady(test, "test"), use)

    def _factor(self, test: Stress, use: Stress) -> Estimate:
        core = self._core.factor(test._core, use._core)
        return Estimate(core, "acceleration factor", (self._factor, (test, use)), kind="parameter")

    def __getitem__(self, name: str) -> Estimate:
        """A parameter of the summary; or ``log_constant``; or ``spread``, which is sigma or one over the shape."""
        if not isinstance(name, str):
            raise TypeError("a life depends on the stress; ask model.at(...) for it")
        try:
            core = self._core.parameter(own := self._family._own_name(name))
        except DataError:
            problem = f"this model has no parameter {name!r}; it has {', '.join(map(str, self._summarised()))}"
            raise self._no_such_parameter(name, DataError(problem)) from None
        return Estimate(core, own, (self.__getitem__, (own,)), kind="parameter")

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, with two-sided intervals. Life is a Weibull's scale, or a lognormal's median."""
        return self._table(self._summarised(), confidence)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "life"] = "probability",
        use: Stress | None = None,
        against: str | None = None,
        fraction: float = 0.10,
        confidence: float = 0.90,
    ) -> Axes:
        """Draw probability paper with a line for each level, or the age by which a ``fraction`` fails against stress.

        Both reach out to the stress of ``use``, with bounds. With two stresses, life is drawn ``against`` the one
        named, at each value of the other.
        """
        use = None if use is None else steady(use, "use")
        if not self._tested.data.failures:
            raise NoEstimateError("with no failures there are no lines to draw; for the bound, use .at(...).plot()")
        if kind == "life":
            return self._plot_life(ax, use, against, fraction, confidence)
        if kind != "probability":
            refuse("kind", kind, ["probability", "life"])
        return self._plot_levels(ax, use, confidence)

    def _plot_levels(self, ax: Axes | None, use: Stress | None, confidence: float) -> Axes:
        from ..plots.accelerated import FRACTIONS, MOST_LINES, Level, paper_by_level

        if len(levels := self.levels) > MOST_LINES:
            raise LimitError(f'{len(levels)} levels are too many for one sheet of probability paper; use kind="life"')
        lines, in_use = [], None
        for stress, data in levels.items():
            with captured_warnings():
                ages = self.at(stress).b_life(FRACTIONS).value
            lines.append(
                Level(stress._label() + " (no failures)" * (not data.failures), ages, data._plotting_positions())
            )
        if use is not None:
            life = self.at(use).b_life(FRACTIONS)
            in_use = Band(
                life.value, life._band(confidence), f"In use: {use._label()}", f"{percent(confidence)} bounds"
            )
        return paper_by_level(
            ax, self._family.__name__, lines, in_use, self._title(), self._description(), self._all_data()._age_axis()
        )

    def _plot_life(
        self, ax: Axes | None, use: Stress | None, against: str | None, fraction: float, confidence: float
    ) -> Axes:
        from ..plots.accelerated import MOST_LINES, StressLine, life_against_stress

        names, unit, levels = list(self._tested.values), self._tested.unit, self.levels
        if (against := against or names[0]) not in names:
            raise DataError(
                f"against must be {' or '.join(map(repr, names))}, not {against!r}{did_you_mean(against, names)}"
            )
        place, stresses = NAMES.index(against), list(levels)
        if use is not None:
            self.at(use)  # Warns of extrapolation.
            stresses.append(use)

        def shown(values: Floats) -> Floats:
            return np.asarray(converted(values, "kelvin", unit)) if against == "temperature" else values

        def others(stress: Stress) -> Stress:
            return rebuild(Stress, stress._fields | {against: None})

        groups = list(dict.fromkeys(map(others, stresses)))
        if len(groups) > MOST_LINES:
            raise LimitError(f"the other stress has {len(groups)} values, too many to draw a line for each")
        values = np.array([stress._core[place] for stress in stresses])
        room = 0.04 * (np.ptp(values) or values[0])
        grid = np.linspace(
            max(values.min() - room, 0.9 * values.min()), min(values.max() + room, 1 if place == 2 else np.inf), 25
        )
        quantity, lines, places = BLife(fraction), {}, shown(values).tolist()
        for group in groups:
            along = [(*group._core[:place], x, *group._core[place + 1 :]) for x in grid.tolist()]
            core = self._core.estimates(along, BLife._kind(), np.array([fraction]), None)
            life, banded = Estimate(core, "", (str, ()), "", grid), use is None or group == others(use)
            lines[group] = StressLine(group._label(), life._plotted(confidence) if banded else life.value, [])
        for (stress, data), x in zip(levels.items(), places, strict=False):
            lower, upper, _, _ = data._core.columns()
            lines[others(stress)].tests.append((x, lower, upper))
        note = f"{self._description()}. Lines are {label_of(quantity)} lives, dots failures, and triangles survivors."
        name = f"Temperature ({UNITS[unit][0]})" if place == 0 else against.capitalize()
        in_use = None if use is None else places[-1]
        return life_against_stress(
            ax, shown(grid), list(lines.values()), in_use, self._title(), name, note, self._all_data()._age_axis()
        )

    def _summarised(self) -> list[str | Quantity]:
        thermal = ["activation_temperature"] * ("activation_energy" in self._life_stress._slopes)
        return [
            "constant",
            self._life_stress._slopes[0],
            *thermal,
            *self._life_stress._slopes[1:],
            *_SPREADS[self._family],
        ]

    def _all_data(self) -> LifeData:
        return self._tested.data

    def _ages(self) -> str:
        return self._tested.data._ages()

    def _symbols(self) -> Mapping[str, str]:
        return {"shape": "beta"} if self._family is Weibull else {}

    def _unit(self, key: object) -> dict[str, str]:
        return {"unit": {"activation_energy": "eV", "activation_temperature": "K"}.get(str(key), "")}

    def _title(self) -> str:
        raise NotImplementedError

    def _description(self) -> str:
        return f"{self._tested.data._description()}, at {counted(len(self._core.levels()), 'level')} of stress"

    def _sources(self) -> Sources:
        key = f"{self._life_stress.__name__} {model_key(self._family, self._known)}"
        # Models with different draws cannot be kept dependent, so they must count as different.
        key += "".join(f" {self._options[name]}" for name in ("draws", "seed") if name in self._options)
        return source_of_data(self._tested.data._core, key, self)

    def _arguments(self) -> dict[str, object]:
        return {**self._tested.arguments(), "law": self._life_stress, "family": self._family, **self._options}


class StressFit(StressModel):
    """The result of ``accelerated.fit``.

    >>> data = bt.LifeData([900, 1400, 2100, 130, 190, 310])
    >>> model = bt.accelerated.fit(data, bt.accelerated.Power, load=[10, 10, 10, 20, 20, 20])
    >>> round(model.law.exponent, 1), round(model.shape_test().p_value, 1)
    (2.8, 0.9)
    """

    __slots__ = ()

    @property
    def law(self) -> StressLaw:
        """The fitted life-stress model, without its uncertainty."""
        values = [float(self[name].value) for name in ("constant", *self._life_stress._slopes)]
        law: StressLaw = self._life_stress._of(values)
        return law

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, with densities in the data's own unit of time."""
        return self._core.log_likelihood()

    def shape_test(self) -> TestOutcome:
        """Test that all levels have one shape, as they do if stress only speeds the same mechanism."""
        return TestOutcome._of("Likelihood-ratio test", "a shape that changes with stress", self._core.shape_test())

    def law_test(self) -> TestOutcome:
        """Test the life-stress model against a free life at each level."""
        alternative = f"lives that do not follow the {self._life_stress.__name__} life-stress model"
        return TestOutcome._of("Likelihood-ratio test", alternative, self._core.lack_of_fit_test())

    def slope_test(self, *names: str) -> TestOutcome:
        """Test that these slopes are all 0, so that a simpler life-stress model would do."""
        return TestOutcome._of(
            "Likelihood-ratio test", f"a need for {' or '.join(names)}", self._core.slope_test(list(names))
        )

    def __reduce__(self) -> Reduced:
        return rebuild, (fit, self._arguments() | {"fixed": self._known})

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        return self._unit(key) | super()._remarks(key, estimate)

    def _is_fixed(self, key: str | Quantity) -> bool:
        return str(key).replace("_temperature", "_energy") in self._known

    def _title(self) -> str:
        return f"{self._life_stress.__name__}-{self._family.__name__} fit"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._description()}; log likelihood {self.log_likelihood:.6g}"]


class StressPosterior(StressModel):
    """The result of ``accelerated.posterior``. Each estimate has its ``simulation_error``.

    >>> data, prior = bt.LifeData([130, 190, 310]), {"exponent": bt.Normal(mu=3, sigma=0.3)}
    >>> model = bt.accelerated.posterior(data, bt.accelerated.Power, prior=prior, load=20)
    >>> model.effective_draws > 10_000, round(model["exponent"].value, 1)
    (True, 3.0)
    """

    __slots__ = ()

    @property
    def prior(self) -> dict[str, Distribution | float]:
        """The priors and fixed values that were given."""
        return dict(self._known)

    @property
    def effective_draws(self) -> float:
        """The number of independent draws that the weighted ones are worth."""
        return self.diagnostics.effective_draws

    @property
    def diagnostics(self) -> Diagnostics:
        """How the posterior was sampled, and the checks on that."""
        return Diagnostics._of(self._core.diagnostics())

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, with two-sided intervals, their priors and the sampler's ``diagnostics``."""
        return super().summary(confidence=confidence).assign(diagnostics=str(self.diagnostics))

    def __reduce__(self) -> Reduced:
        return rebuild, (posterior, self._arguments() | {"prior": self._known})

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        reference = {"constant": "1/constant", "shape": "1/shape", "sigma": "1/sigma", "activation_temperature": None}
        prior = describe(self._known.get(str(key), reference.get(str(key), "flat")))
        return self._unit(key) | {"simulation error": f"{estimate.simulation_error:.2g}", "prior": prior}

    def _title(self) -> str:
        return f"{self._life_stress.__name__}-{self._family.__name__} posterior"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._description()}; medians, by {self.diagnostics}"]


class LifeAtStress(LifeModel):
    """The life that a ``model`` gives ``under`` one stress or profile. Make it with ``model.at``.

    >>> data = bt.LifeData([900, 1400, 2100, 130, 190, 310])
    >>> life = bt.accelerated.fit(data, bt.accelerated.Power, load=[10, 10, 10, 20, 20, 20]).at(load=5)
    >>> life.b_life(0.10).lower(0.90) < life.distribution.b_life(0.10)
    True
    """

    __slots__ = ("_family", "_model", "_under")

    def __init__(self, model: StressModel, under: Stress | Profile) -> None:
        warn(model._core.warnings_at(under._core))
        self._model, self._under, self._family = model, under, model._family

    @property
    def family(self) -> type[Distribution] | None:
        """The class of the life distribution; None under a profile."""
        return self._family if isinstance(self._under, Stress) else None

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution at a steady stress, without its uncertainty."""
        if self._is_bayesian() or self.family is None:
            raise NoEstimateError("only a fit at a steady stress has one distribution")
        return self._family(**{str(name): float(self[name].value) for name in self._summarised()})

    def _plug_in(self) -> Distribution | None:
        if self._is_bayesian():
            return None
        return super()._plug_in() if self.family is None else self.distribution

    def __reduce__(self) -> Reduced:
        return rebuild, (LifeAtStress, {"model": self._model, "under": self._under})

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> _core.Estimates:
        return self._model._core.estimates([self._under._core], kind, at, given)

    def _sources(self) -> Sources:
        return self._model._sources()

    def _make_life(self) -> _core.Life:
        return self._model._core.life(self._under._core, self._source_id())

    def _all_data(self) -> LifeData:
        return self._model._all_data()

    def _warn_of_scant_data(self) -> None:
        if not self._is_bayesian():
            warn_of_few_failures(self._model._options.get("bounds"), *self._model.levels.values())

    def _is_memoryless(self) -> bool:
        return self.family is Exponential or super()._is_memoryless()

    def _is_bayesian(self) -> bool:
        return isinstance(self._model, StressPosterior)

    def _summarised(self) -> list[str | Quantity]:
        names: dict[type[Distribution] | None, list[str | Quantity]] = {
            Weibull: ["shape", "scale"],
            Lognormal: ["mu", "sigma"],
            Exponential: ["rate"],
        }
        return names.get(self.family, [BLife(0.50)])

    def _title(self) -> str:
        return f"{self._model._title()}, {'at' if self.family else 'under'} {self._under._label()}"

    def _heading(self) -> list[str]:
        return [self._title(), self._model._description()]


@overload
def fit(
    data: LifeData | Frame,
    law: type[StressLaw],
    family: Family = Weibull,
    *,
    temperature: Temperature | None = None,
    load: ArrayLike | str | None = None,
    humidity: ArrayLike | str | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Literal["exact-or-modified-root", "modified-root", "likelihood-ratio", "wald"] | None = None,
    **columns: Unpack[Columns],
) -> StressFit: ...
@overload
def fit(
    data: Frame,
    law: Laws,
    family: Family = Weibull,
    *,
    fixed: Mapping[str, float] | None = None,
    bounds: Literal["exact-or-modified-root", "modified-root", "likelihood-ratio", "wald"] | None = None,
    **columns: Unpack[Columns],
) -> regression.RegressionFit: ...
def fit(
    data: LifeData | Frame,
    law: type[StressLaw] | Laws,
    family: Family = Weibull,
    *,
    temperature: Temperature | None = None,
    load: ArrayLike | str | None = None,
    humidity: ArrayLike | str | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Literal["exact-or-modified-root", "modified-root", "likelihood-ratio", "wald"] | None = None,
    **columns: Unpack[Columns],
) -> StressFit | regression.RegressionFit:
    """Accelerated life test (ALT) analysis: fit life against stress, to predict life at the use conditions.

    ``law`` is the life-stress model, such as ``bt.accelerated.Arrhenius``. ``family`` is the life distribution, which
    is Weibull, lognormal or exponential. They are fitted together by maximum likelihood.

    ``data`` are life data with any censoring, and a value of each stress for each row; or a data frame, whose stresses
    are named by their columns and whose other ``columns`` are named as for ``LifeData.from_frame``. A slope, or the
    shape, may be ``fixed``. With all of those fixed, a Weibull or exponential life has chi-squared bounds, even with no
    failures. Otherwise bounds are by the modified likelihood root; the first release's were ``"likelihood-ratio"``.

    For any number of stresses, give a law for each column, as in ``{celsius("oven"): Arrhenius, "volts": Power,
    "amps": Power}``. The result is then that of ``bt.regression.fit``.

    >>> import pandas as pd
    >>> from bathtub.accelerated import Arrhenius, celsius
    >>> frame = pd.DataFrame({"hours": [900, 1400, 2000, 130, 190, 310], "failed": [1, 1, 0, 1, 1, 1]})
    >>> frame["oven"] = [125, 125, 125, 175, 175, 175]
    >>> model = bt.accelerated.fit(frame, Arrhenius, temperature=celsius("oven"))
    >>> round(model["activation_energy"].value, 1)
    0.6
    """
    if isinstance(law, Mapping):
        formula, known = formula_of(law, temperature, load, humidity)
        fixed, own = known | mapping(fixed, "fixed"), None if bounds == "exact-or-modified-root" else bounds
        return checked(regression.fit(data, family, formula, fixed=fixed, bounds=own, **columns))
    if any(isinstance(value, Distribution) for value in mapping(fixed, "fixed").values()):
        raise TypeError("fixed= takes numbers; for a prior use accelerated.posterior")
    tested = Tested(data, {"temperature": temperature, "load": load, "humidity": humidity}, columns)
    return StressFit(tested, law, family, fixed, bounds=bounds or DEFAULT_BOUNDS)


@overload
def posterior(
    data: LifeData | Frame,
    law: type[StressLaw],
    family: Family = Weibull,
    prior: Mapping[str, Distribution | float] | None = None,
    *,
    temperature: Temperature | None = None,
    load: ArrayLike | str | None = None,
    humidity: ArrayLike | str | None = None,
    draws: int = 50_000,
    seed: int = 0,
    **columns: Unpack[Columns],
) -> StressPosterior: ...
@overload
def posterior(
    data: Frame,
    law: Laws,
    family: Family = Weibull,
    prior: Mapping[str, Distribution | float] | None = None,
    *,
    draws: int = 50_000,
    seed: int = 0,
    **columns: Unpack[Columns],
) -> regression.RegressionPosterior: ...
def posterior(
    data: LifeData | Frame,
    law: type[StressLaw] | Laws,
    family: Family = Weibull,
    prior: Mapping[str, Distribution | float] | None = None,
    *,
    temperature: Temperature | None = None,
    load: ArrayLike | str | None = None,
    humidity: ArrayLike | str | None = None,
    draws: int = 50_000,
    seed: int = 0,
    **columns: Unpack[Columns],
) -> StressPosterior | regression.RegressionPosterior:
    """Bayesian accelerated life test (ALT) analysis: the model of ``fit``, with what you knew beforehand.

    ``prior`` is a dict that gives a distribution, or a known number, for any slope of the life-stress model, such as
    the ``"activation_energy"``, and for the shape (beta) or sigma. With a prior on a slope, one level of that stress is
    enough. A parameter with no prior is estimated from the data alone: its prior is flat, on a log scale for the
    constant and the shape.

    The answers are simulated by importance sampling. ``draws`` is the number of simulated values, and the same ``seed``
    gives the same answer again. The other arguments are as for ``fit``.

    >>> data, prior = bt.LifeData([130, 190, 310]), {"activation_energy": bt.Uniform(lower=0.5, upper=0.9), "shape": 2}
    >>> oven = bt.accelerated.celsius(150)
    >>> model = bt.accelerated.posterior(data, bt.accelerated.Arrhenius, prior=prior, temperature=oven)
    >>> model.at(temperature=bt.accelerated.celsius(55)).reliability(5000).lower(0.90) > 0.8
    True
    """
    if isinstance(law, Mapping):
        formula, known = formula_of(law, temperature, load, humidity)
        prior = {**known, **mapping(prior, "prior")}
        return checked(regression.posterior(data, family, formula, prior, draws=draws, seed=seed, **columns))
    tested = Tested(data, {"temperature": temperature, "load": load, "humidity": humidity}, columns)
    return StressPosterior(tested, law, family, prior, draws=draws, seed=seed)
