"""Accelerated failure time models: ln life is linear in the terms of a formula."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, TypeVar, Unpack

import numpy as np

from .. import _core
from .._arrays import drawing, mapping, real
from .._display import counted
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._spelling import refuse
from .._warn import warn
from ..data.accepted import Keywords
from ..data.life import LifeData
from ..distributions import Distribution, Exponential, Family, Lognormal, as_family
from ..errors import DataError, NoEstimateError
from ..inference import BLife, Quantity, TestOutcome
from ..inference.diagnostics import Diagnostics
from ..inference.posteriors import describe
from ..inference.quantities import label_of, model_key
from .base import among, label_of_values, likelihood_ratio_test, plain_values, table_of_tests, warn_of_extrapolation
from .covariates import Covariate, Factor
from .expressions import temperature_units
from .formula import Design, categorical, columns_of, terms_of
from .lives import LifeAt, LifeRegression
from .observed import Levels, Observed, Source, Values, observing
from .observed import conditions as one_row
from .profiles import Profiles

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Bounds: TypeAlias = Literal["modified-root", "likelihood-ratio", "wald"]
_Model = TypeVar("_Model", bound="RegressionModel")
_OF_SIGMA = "log sigma: "
# The names that the life-stress models give to these coefficients, which serve where a model has only one.
_SLOPES = {
    "activation_energy": r"arrhenius\([^:]*\)",
    "exponent": r"inverse_power\((?!(celsius|kelvin|fahrenheit)\()[^:]*\)",
}


class Specification(NamedTuple):
    family: type[Distribution]
    formula: str
    sigma: str | None = None
    profiles: Profiles | None = None
    bounds: str | None = None
    sampling: tuple[int, int] | None = None


class RegressionModel(LifeRegression):
    """What a fit and a posterior share."""

    __slots__ = ("_designs", "_known", "_names", "_specification", "_split", "_values")
    _reported_plots = ({"kind": "ratios"}, {"kind": "probability"}, {"kind": "residuals"})

    def __init__(
        self, observed: Observed, specification: Specification, known: Mapping[str, Distribution | float]
    ) -> None:
        family, formula, sigma, profiles, bounds, sampling = self._specification = specification
        self._observed, self._family, self._bounds = observed, family, bounds
        location = Design(terms_of(formula), observed.levels)
        spread = Design(() if sigma is None else terms_of(sigma), observed.levels, _OF_SIGMA)
        if spread.terms and (family is Exponential or profiles):
            raise DataError("sigma= cannot be used with an exponential life, or under a profile; leave it out")
        self._designs, self._split = (location, spread), 1 + len(location.coefficients)
        self._names = ["Intercept", *(x.name for x in location.coefficients)]
        self._names += [f"{_OF_SIGMA}Intercept" if spread.terms else "sigma", *(x.name for x in spread.coefficients)]
        if clash := [name for name in self._names[1 : self._split] if [*self._names, "shape"].count(name) > 1]:
            raise DataError(f"{clash[0]} is the name of two parameters; rename the column, or write I({clash[0]})")
        self._known = {
            self._own(name): x if isinstance(x, Distribution) else real(x, name) for name, x in known.items()
        }
        if len({*map(self._index, self._known)}) < len(known):
            raise DataError("two of those names stand for one parameter, as shape and sigma do; give one of them")
        self._require_failures()
        if profiles is None:
            self._values, columns, nodes = observed.values, location.columns(observed.values), None
            location.check(columns, self._values, by_row=True)
        else:
            self._values, columns, nodes = profiles.exposure(observed, location)
        spread.check(others := spread.columns(self._values), self._values, by_row=True)
        ones = np.ones(len(observed.data) if nodes is None else len(nodes[0]))
        priors = [
            (self._index(name), name == "shape", x._core if isinstance(x, Distribution) else x)
            for name, x in (self._known | ({"sigma": 1.0} if family is Exponential else {})).items()
        ]
        design = [ones, *columns, ones, *others], self._names, self._split
        try:
            self._core = _core.Regression(
                observed.data._core, family.__name__, design, nodes, priors, sampling, bounds or "wald"
            )
        except NoEstimateError as error:
            if str(error).startswith("the likelihood"):
                self._require_scatter()
            raise
        warn(self._core.warnings())

    def at(self, conditions: Mapping[str, object] | None = None, **values: object) -> LifeAt:
        """The life under steady conditions, which answers like any other fit and can go into a system.

        Give a value for each column of the formula, by keyword or, where its name has spaces, in a dict. A number is in
        the column's own unit; a temperature such as ``bt.accelerated.celsius(85)`` is converted to it.
        """
        units = temperature_units(*(term for design in self._designs for term in design.terms.values()))
        return LifeAt(self, plain_values(one_row(conditions, values, self._covariates(), units)))

    def __getitem__(self, name: str) -> Estimate:
        """A coefficient of ln life, by its name in the summary; or ``sigma``; or ``shape``, which is one over that.

        The logarithm of a constant sigma is ``"log sigma: Intercept"``, as it is when sigma has terms.
        """
        logged = isinstance(name, str) and name == f"{_OF_SIGMA}Intercept" and self._names[-1] == "sigma"
        own = name if logged else self._own(name)
        core = self._core.combination(self._weights("sigma" if logged else own), own in ("shape", "sigma"))
        return Estimate(core, own, (self.__getitem__, (own,)), kind="parameter")

    def life_ratio(self, name: str) -> Estimate:
        """The factor by which life is multiplied when a term rises by 1, or for a level against the first."""
        own = among(name, self._names[1 : self._split], "coefficient")
        core = self._core.combination(self._weights(own), True)
        return Estimate(core, f"life ratio of {own}", (self.life_ratio, (own,)), kind="parameter")

    def life_ratios(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The ``life_ratio`` of each coefficient, with its two-sided interval."""
        return self._ratio_table({name: self.life_ratio(name) for name in self._names[1 : self._split]}, confidence)

    def ratio(self, of: Mapping[str, object], to: Mapping[str, object], p: float = 0.10) -> Estimate:
        """The B-life under one set of conditions over that under another, such as an acceleration factor.

        The fraction ``p`` matters only if sigma differs between them.
        """
        over, under, p = self.at(of), self.at(to), real(p, "p")
        core = self._core.ratio(over._design_row, under._design_row, p)
        places = (label_of_values(life._conditions) for life in (over, under))
        name = f"{label_of(BLife(p))} at {' over that at '.join(places)}"
        return Estimate(core, name, (self.ratio, (over._conditions, under._conditions, p)), kind="parameter")

    def residuals(self) -> pd.DataFrame:
        """For each row, (ln age - fitted ln scale) / sigma at its ``lower`` and ``upper`` ends, and that ``scale``.

        A survivor's upper end is ``inf``. A posterior's residuals are taken at its mode.
        """
        import pandas as pd

        found, count = self._core.residuals(), self._observed.data._core.columns()[2]
        with np.errstate(over="ignore"):
            table = {"lower": found.lower, "upper": found.upper, "entry": found.entry, "scale": np.exp(found.location)}
        return pd.DataFrame(table | {"count": count.astype(np.int64)})[
            np.isfinite(found.lower) | np.isfinite(found.upper)
        ]

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "residuals", "ratios"] = "probability",
        against: str | None = None,
        confidence: float = 0.90,
    ) -> Axes:
        """Draw the residuals on probability paper; or ``against`` the fitted life or a column; or the life ratios."""
        from ..plots import regression

        if kind not in ("probability", "residuals", "ratios"):
            refuse("kind", kind, ["probability", "residuals", "ratios"])
        if against is not None and kind != "residuals":
            raise DataError('against= applies only with kind="residuals"')
        if kind == "ratios":
            return self._plot_ratios(ax, self.life_ratios(confidence=confidence), "Life ratio", confidence)
        table, data = self.residuals(), self._observed.data
        lower, upper, entry = (table[name].to_numpy() for name in ("lower", "upper", "entry"))
        if kind == "probability":
            ends = [
                np.where(np.isinf(z), np.maximum(z, 0), np.exp(np.clip(z, -600, 600))) for z in (lower, upper, entry)
            ]
            points = LifeData.from_intervals(ends[0], ends[1], table["count"].to_numpy(), ends[2])._plotting_positions()
            unit = self._family(**self._unit_parameters())
            return regression.residual_paper(
                ax, self._family.__name__, unit.b_life, points, self._title(), data._description()
            )
        x: Covariate = table["scale"].to_numpy()
        name, rows = f"Fitted {'median' if self._family is Lognormal else 'scale'}", table.index.to_numpy()
        ticks: Sequence[object] | None = None
        if against is None and (profiles := self._specification.profiles):
            # Under a profile the fitted scale depends on the unit's own age, and would show a false trend.
            against, x, name, ticks = profiles.by, np.zeros(len(rows)), "Profile", ["All units"]
        if against is not None:
            own = self._observed.values[name := among(against, list(self._observed.values), "column")]
            x, ticks = (own.codes[rows].astype(float), own.levels) if isinstance(own, Factor) else (own[rows], None)
        ends = [np.asarray(x), lower, upper]
        return regression.residuals(
            ax, ends, self._title(), name, data._description(), ticks, logarithmic=against is None and ticks is None
        )

    def _unit_parameters(self) -> dict[str, float]:
        known: dict[type, dict[str, float]] = {Lognormal: {"mu": 0, "sigma": 1}, Exponential: {"rate": 1}}
        return known.get(self._family, {"shape": 1, "scale": 1})

    def _own(self, name: object) -> str:
        names = list(map(str, self._summarised()))
        if isinstance(name, str) and name in _SLOPES and name not in names:
            found = [own for own in names if re.fullmatch(_SLOPES[name], own)]
            name = found[0] if len(found) == 1 else name
        return among("shape" if name == "beta" and "beta" not in names else name, names, "parameter")

    def _index(self, name: str) -> int:
        return self._split if name == "shape" else self._names.index(name)

    def _weights(self, name: str) -> list[float]:
        weights = [0.0] * len(self._names)
        weights[self._index(name)] = -1.0 if name == "shape" else 1.0
        return weights

    def _require_failures(self) -> None:
        location = self._designs[0]
        for name in (name for name in self._observed.levels if name in location.terms):
            if not self._known.keys() & {"Intercept", *(x.name for x in location.coefficients if x.term == name)}:
                advice = "Use regression.log_rank, merge it with another level, or give regression.posterior a prior"
                self._observed.require_failures(name, advice)

    def _require_scatter(self) -> None:
        """The usual reason why a model with a sigma for each level has no maximum."""
        for name in (name for name in self._observed.levels if _OF_SIGMA + name in self._designs[1].terms):
            if 1 in (failures := self._observed.tally(name)[1]):
                level = self._observed.levels[name][failures.index(1)]
                problem = f"only one unit with {name} {level!r} failed, too few for a sigma of its own"
                raise NoEstimateError(f"{problem}; take {name} out of sigma=") from None

    def _covariates(self) -> Mapping[str, Covariate]:
        return {
            name: self._values[name] for name in columns_of(*(x for own in self._designs for x in own.terms.values()))
        }

    def _design_row(self, values: Mapping[str, Covariate]) -> list[float]:
        row: list[float] = []
        for design in self._designs:
            design.check(columns := design.columns(values), values, by_row=False)
            row += [1.0, *(float(column[0]) for column in columns)]
        self._warn_of_extrapolation(row)
        return row

    def _warn_of_extrapolation(self, row: list[float]) -> None:
        location, steady = self._designs[0], self._specification.profiles is None
        failed = self._failed() if steady else slice(None)
        for coefficient, column, x in zip(location.coefficients, location.columns(self._values), row[1:], strict=False):
            if len(coefficient.parts) == 1 and coefficient.name not in self._known:
                warn_of_extrapolation(coefficient.name, x, column[failed])

    def _life_parameters(self, row: list[float]) -> dict[str, tuple[list[float], bool]]:
        mu = [x * (j < self._split) for j, x in enumerate(row)]
        sigma = [x * (j >= self._split) for j, x in enumerate(row)]
        found = {"mu": (mu, False), "sigma": (sigma, True), "scale": (mu, True)}
        found |= {"shape": ([-x for x in sigma], True), "rate": ([-x for x in mu], True)}
        return {name: found[name] for name in self._unit_parameters()}

    def _summarised(self) -> list[str | Quantity]:
        if self._family is Exponential:
            return [*self._names[: self._split]]
        return [*self._names, *["shape"] * (self._names[-1] == "sigma" and self._family is not Lognormal)]

    def _known_as(self, key: str | Quantity) -> str | None:
        return next((name for name in self._known if self._index(name) == self._index(str(key))), None)

    def _description(self) -> str:
        _, formula, sigma, profiles, *_ = self._specification
        under = f", under {counted(len(profiles.tables), 'stress profile')}" if profiles else ""
        return f"ln life depends on {formula}" + f", and ln sigma on {sigma}" * bool(self._designs[1].terms) + under

    def _model_key(self) -> str:
        *_, profiles, bounds, sampling = self._specification
        method = sampling or bounds == "modified-root"
        return f"{self._description()} {model_key(self._family, self._known)} {profiles and profiles.tables} {method}"

    def _arguments(self) -> dict[str, object]:
        family, formula, sigma, profiles, *_ = self._specification
        own = {"family": family, "formula": formula, "sigma": sigma}
        return self._observed.arguments() | own | (profiles.arguments() if profiles else {})


class RegressionFit(RegressionModel):
    """The result of ``regression.fit``.

    >>> frame = {"hours": [900, 1400, 2100, 130, 190, 310], "load": [10, 10, 10, 20, 20, 20]}
    >>> model = bt.regression.fit(frame, "weibull", "log(load)")
    >>> round(model["log(load)"].value, 1), model.test("log(load)").p_value < 0.01
    (-2.8, True)
    """

    __slots__ = ()

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, with densities in the data's own unit of time."""
        return self._core.log_likelihood()

    def test(self, *terms: str) -> TestOutcome:
        """The likelihood-ratio test that these terms have no effect. Those of sigma are named as in the summary."""
        return self._test(*terms)[0]

    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test of each term, other than those that are part of an interaction."""
        free = {x.term for design in self._designs for x in design.coefficients if x.name not in self._known}
        terms = [term for design in self._designs for term in design.outermost() if term in free]
        return table_of_tests({term: self._test(term) for term in terms}, "term")

    def __reduce__(self) -> Reduced:
        return rebuild, (fit, self._arguments() | {"fixed": self._known, "bounds": self._bounds})

    def _test(self, *terms: str) -> tuple[TestOutcome, int]:
        own = [among(term, [*self._designs[0].terms, *self._designs[1].terms], "term") for term in terms]
        names = [
            x.name
            for design in self._designs
            for x in design.coefficients
            if x.term in own and x.name not in self._known
        ]
        if not names:
            raise DataError("name one or more terms of the formula that are not fixed")
        nested = RegressionFit(self._observed, self._specification, self._known | dict.fromkeys(names, 0.0))
        gain = self.log_likelihood - nested.log_likelihood
        return likelihood_ratio_test(gain, len(names), f"an effect of {' or '.join(own)}"), len(names)

    def _is_fixed(self, key: str | Quantity) -> bool:
        return self._known_as(key) is not None

    def _title(self) -> str:
        return f"{self._family.__name__} regression"

    def _heading(self) -> list[str]:
        return [
            self._title(),
            self._description(),
            f"{self._all_data()._description()}; log likelihood {self.log_likelihood:.6g}",
        ]


class RegressionPosterior(RegressionModel):
    """The result of ``regression.posterior``. Each estimate has its ``simulation_error``.

    >>> frame = {"hours": [900, 1400, 2100, 130, 190, 310], "load": [10, 10, 10, 20, 20, 20]}
    >>> model = bt.regression.posterior(frame, "weibull", "log(load)", {"shape": 3}, draws=4000)
    >>> model["log(load)"].probability_below(-1) > 0.99
    True
    """

    __slots__ = ()

    @property
    def prior(self) -> dict[str, Distribution | float]:
        """The priors and fixed values that were given."""
        return dict(self._known)

    @property
    def diagnostics(self) -> Diagnostics:
        """How the posterior was sampled, and the checks on that."""
        return Diagnostics._of(self._core.diagnostics())

    def __reduce__(self) -> Reduced:
        sampling = dict(zip(("draws", "seed"), self._specification.sampling or (), strict=True))
        return rebuild, (posterior, self._arguments() | {"prior": self._known} | sampling)

    def _is_slow(self) -> bool:
        return False

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        name = self._known_as(key)
        reference = f"1/{key}" if key in ("shape", "sigma") else "flat"
        prior = describe(self._known.get(str(key), reference)) if name in (None, key) else f"from that of {name}"
        return {"simulation error": f"{estimate.simulation_error:.2g}", "prior": prior}

    def _title(self) -> str:
        return f"{self._family.__name__} regression posterior"

    def _heading(self) -> list[str]:
        return [
            self._title(),
            self._description(),
            f"{self._all_data()._description()}; medians, by {self.diagnostics}",
        ]


def _model(
    kind: type[_Model],
    caller: Callable[..., object],
    specification: Specification,
    known: Mapping[str, Distribution | float],
    table: tuple[Source, Values | None, Levels | None, Keywords],
    varying: tuple[Any, str | None],
) -> _Model:
    (data, covariates, levels, keywords), (profiles, profile) = table, varying
    terms = [*terms_of(specification.formula), *terms_of("1" if specification.sigma is None else specification.sigma)]
    names, factors = columns_of(*terms), categorical(*terms)
    if profiles is not None:
        specification = specification._replace(profiles=(own := Profiles(profiles, profile, names)))
        by = [] if profile is None else [profile]
        names, factors = [*dict.fromkeys([*(name for name in names if name not in own.stresses), *by])], {*factors, *by}
    elif profile is not None:
        raise TypeError("profile= names the column of each unit's profile; give the profiles themselves as profiles=")
    with observing(caller, data, names, factors, covariates, levels, keywords) as observed:
        return kind(observed, specification, known)


def checked_bounds(bounds: str | None) -> str:
    if bounds not in (None, "modified-root", "likelihood-ratio", "wald"):
        refuse("bounds", bounds, ["modified-root", "likelihood-ratio", "wald"])
    return bounds or "modified-root"


def fit(
    data: Source,
    family: Family,
    formula: str,
    *,
    sigma: str | None = None,
    levels: Levels | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    covariates: Values | None = None,
    profiles: Values | Mapping[Any, Values] | None = None,
    profile: str | None = None,
    **columns: Unpack[Keywords],
) -> RegressionFit:
    """Fit a Weibull, lognormal, loglogistic or exponential life whose logarithm is linear in a formula's terms.

    ``data`` is a frame or a file with any censoring, whose other ``columns`` are named as for ``read_life_data``; or a
    ``LifeData`` with its ``covariates``. A ``formula`` such as ``"log(load) * supplier + I(x**2)"`` may hold factors,
    transforms and interactions. Text, and ``C(lot)``, is a factor, whose first level is the reference; ``levels`` gives
    another order. ``sigma`` is a second formula, for ln sigma, where sigma is one over a Weibull's shape. A
    coefficient, or the shape, may be ``fixed``. Bounds are by the modified likelihood root, unless you name others.

    For a step or ramp test, ``profiles`` is a table of "time" and the stresses, joined by straight lines; a time given
    twice is a step. For several, give a dict of tables, and name the column of each unit's ``profile``.

    >>> frame = {"hours": [900, 1400, 2000, 430, 590, 910], "failed": [1, 1, 0, 1, 1, 1], "maker": list("AAABBB")}
    >>> model = bt.regression.fit(frame, "weibull", "maker")
    >>> round(model.life_ratio("maker[B]").value, 1)
    0.4
    """
    known = mapping(fixed, "fixed")
    if any(isinstance(value, Distribution) for value in known.values()):
        raise TypeError("fixed= takes numbers; for a prior use regression.posterior")
    specification = Specification(as_family(family), formula, sigma, bounds=checked_bounds(bounds))
    return _model(RegressionFit, fit, specification, known, (data, covariates, levels, columns), (profiles, profile))


def posterior(
    data: Source,
    family: Family,
    formula: str,
    prior: Mapping[str, Distribution | float] | None = None,
    *,
    sigma: str | None = None,
    levels: Levels | None = None,
    draws: int = 50_000,
    seed: int = 0,
    covariates: Values | None = None,
    profiles: Values | Mapping[Any, Values] | None = None,
    profile: str | None = None,
    **columns: Unpack[Keywords],
) -> RegressionPosterior:
    """The same model as ``fit``, with a ``prior`` on any coefficient and on the shape or sigma, by sampling.

    Priors are on the coefficients of ln life, for the columns as they are given. What has no prior gets a flat one, the
    shape in its logarithm. A level with no failures needs a prior, and that sets the upper bound on its life.

    >>> frame = {"hours": [900, 1400, 2000, 430, 590, 910], "failed": [1, 1, 0, 1, 1, 1], "maker": list("AAABBB")}
    >>> prior = {"maker[B]": bt.Normal(mu=0, sigma=1), "shape": bt.Gamma(shape=9, rate=3)}
    >>> bt.regression.posterior(frame, "weibull", "maker", prior, draws=4000).life_ratio("maker[B]").upper(0.90) < 1
    True
    """
    specification = Specification(as_family(family), formula, sigma, sampling=drawing(draws, seed))
    table = data, covariates, levels, columns
    return _model(RegressionPosterior, posterior, specification, mapping(prior, "prior"), table, (profiles, profile))
