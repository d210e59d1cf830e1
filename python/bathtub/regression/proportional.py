"""Cox regression: which conditions change the hazard, with no life distribution assumed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats
from .._display import Report, Reported
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._sources import Sources
from ..data.accepted import Keywords
from ..data.life import LifeData
from ..errors import DataError
from ..inference import Quantity, Reliability, TestOutcome, Unreliability
from .base import (
    WithCoefficients,
    among,
    label_of_values,
    likelihood_ratio_test,
    plain_values,
    table_of_tests,
    warn_of_extrapolation,
)
from .expressions import temperature_units
from .formula import Design, categorical, columns_of, terms_of
from .observed import Levels, Observed, Source, Values, observing, one_column
from .observed import conditions as one_row

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class CoxFit(WithCoefficients):
    """The result of ``regression.cox``. A positive coefficient raises the hazard, and so shortens life.

    >>> frame = {"hours": [3, 5, 8, 9, 12, 14], "load": [9, 7, 8, 4, 6, 5]}
    >>> bt.regression.cox(frame, "load").hazard_ratio("load").value > 1
    True
    """

    __slots__ = ("_bounds", "_core", "_design", "_formula", "_names", "_strata")

    def __init__(self, observed: Observed, formula: str, strata: str | None, bounds: str) -> None:
        self._observed, self._formula, self._strata, self._bounds = observed, formula, strata, bounds
        self._design = Design(terms_of(formula), observed.levels)
        self._names = [x.name for x in self._design.coefficients]
        if not self._names:
            raise DataError("the formula has no terms; for one curve, use bt.nonparametric.kaplan_meier")
        for name in (name for name in observed.levels if name in self._design.terms):
            observed.require_failures(name, "Compare with regression.log_rank, or merge it with another level")
        self._core = self._fitted(self._names)

    @property
    def log_likelihood(self) -> float:
        """The log partial likelihood at the estimates. It cannot be compared with that of a parametric model."""
        return self._core.log_likelihoods()[0]

    def __getitem__(self, name: str) -> Estimate:
        """A coefficient of the log hazard, by its name in the summary."""
        own = among(name, self._names, "coefficient")
        return Estimate(
            self._core.coefficient(self._names.index(own), False), own, (self.__getitem__, (own,)), kind="parameter"
        )

    def hazard_ratio(self, name: str) -> Estimate:
        """The factor by which the hazard is multiplied when a term rises by 1, or for a level against the first."""
        own = among(name, self._names, "coefficient")
        core = self._core.coefficient(self._names.index(own), True)
        return Estimate(core, f"hazard ratio of {own}", (self.hazard_ratio, (own,)), kind="parameter")

    def hazard_ratios(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The ``hazard_ratio`` of each coefficient, with its two-sided interval."""
        return self._ratio_table({name: self.hazard_ratio(name) for name in self._names}, confidence)

    def test(self, *terms: str) -> TestOutcome:
        """The likelihood-ratio test that these terms have no effect; with none named, that no term has."""
        return self._test(*terms or self._design.terms)[0]

    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test of each term, other than those that are part of an interaction."""
        return table_of_tests({term: self._test(term) for term in self._design.outermost()}, "term")

    def at(self, conditions: Mapping[str, object] | None = None, **values: object) -> CoxCurve:
        """The reliability curve for a value of each column of the formula, and of the strata."""
        units = temperature_units(*self._design.terms.values())
        return CoxCurve(self, plain_values(one_row(conditions, values, self._observed.values, units)))

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90) -> Axes:
        """Draw the hazard ratios with their intervals, and return the Axes."""
        return self._plot_ratios(ax, self.hazard_ratios(confidence=confidence), "Hazard ratio", confidence)

    def __reduce__(self) -> Reduced:
        own = {"formula": self._formula, "strata": self._strata, "bounds": self._bounds}
        return rebuild, (cox, self._observed.arguments() | own)

    def _fitted(self, names: list[str]) -> _core.Cox:
        observed = self._observed
        self._design.check(columns := self._design.columns(observed.values), observed.values, by_row=True)
        chosen, strata = [columns[self._names.index(name)] for name in names], observed.factor(self._strata).codes
        return _core.Cox(observed.data._core, chosen, names, strata.tolist(), self._bounds)

    def _test(self, *terms: str) -> tuple[TestOutcome, int]:
        own = [among(term, list(self._design.terms), "term") for term in terms]
        kept, (best, null) = (
            [x.name for x in self._design.coefficients if x.term not in own],
            self._core.log_likelihoods(),
        )
        gain, freedom = best - (self._fitted(kept).log_likelihoods()[0] if kept else null), len(self._names) - len(kept)
        return likelihood_ratio_test(gain, freedom, f"an effect of {' or '.join(own)}"), freedom

    def _summarised(self) -> list[str | Quantity]:
        return [*self._names]

    def _model_key(self) -> str:
        return f"Cox {self._formula} {self._strata}"

    def _title(self) -> str:
        return "Cox regression"

    def _heading(self) -> list[str]:
        model = f"ln hazard depends on {self._formula}" + f", with a baseline for each {self._strata}" * bool(
            self._strata
        )
        return [
            self._title(),
            model,
            f"{self._all_data()._description()}; log partial likelihood {self.log_likelihood:.6g}",
        ]


class CoxCurve(Reported):
    """The reliability that a Cox ``model`` gives under some ``conditions``. It ends at the last age in the data.

    >>> frame = {"hours": [3, 5, 8, 9, 12, 14], "load": [9, 7, 8, 4, 6, 5]}
    >>> 0.5 < bt.regression.cox(frame, "load").at(load=5).reliability(8).value < 1
    True
    """

    __slots__ = ("_conditions", "_design_row", "_model", "_stratum")
    _not_a_life = "a Cox model gives only its curve, so use bt.regression.fit for a life"

    def __init__(self, model: CoxFit, conditions: Mapping[str, object]) -> None:
        values = one_row(conditions, {}, model._observed.values)
        model._design.check(columns := model._design.columns(values), values, by_row=False)
        self._model, self._conditions, self._design_row = model, plain_values(values), [float(x[0]) for x in columns]
        self._stratum = 0 if model._strata is None else int(values[model._strata][0][0])
        tested = model._design.columns(model._observed.values)
        for coefficient, x, column in zip(model._design.coefficients, self._design_row, tested, strict=True):
            if len(coefficient.parts) == 1:
                warn_of_extrapolation(coefficient.name, x, column[model._failed()])

    def reliability(self, t: ArrayLike) -> Estimate:
        """The probability of surviving beyond age ``t``."""
        return self._ask(Reliability, t)

    def unreliability(self, t: ArrayLike) -> Estimate:
        """The probability of failing by age ``t``."""
        return self._ask(Unreliability, t)

    def plot(self, ax: Axes | None = None, *, confidence: float | None = 0.90, label: str | None = None) -> Axes:
        """Draw the reliability with its two-sided band unless ``confidence`` is None, and return the Axes."""
        from ..plots.steps import step_curve

        ages, data = np.array(self._model._core.ages(self._stratum)), self._all_data()
        return step_curve(
            ax,
            lambda t: self.reliability(t)._plotted(confidence),
            np.r_[ages[0] * 1e-9, ages, ages * (1 - 1e-9)],
            float(ages[-1]),
            self._title(),
            note=data._description(),
            label=label,
            age=data._age_axis(),
        )

    def __reduce__(self) -> Reduced:
        return rebuild, (CoxCurve, {"model": self._model, "conditions": self._conditions})

    def _ask(self, quantity: type[Quantity], t: ArrayLike) -> Estimate:
        ages = np.array(floats(t, "t"))
        core = self._model._core.curve(self._design_row, self._stratum, ages.ravel(), quantity is Reliability)
        return Estimate(
            core, quantity._label_at(ages), (self._ask, (quantity, ages)), "t", ages, kind=quantity._measures
        )

    def _all_data(self) -> LifeData:
        return self._model._all_data()

    def _sources(self) -> Sources:
        return self._model._sources()

    def _title(self) -> str:
        return f"Cox regression, at {label_of_values(self._conditions)}"

    def _report(self) -> Report:
        heading, ages = [self._title(), self._all_data()._description()], self._model._core.ages(self._stratum)[:-1]
        if not ages:
            return Report([*heading, "No unit of this stratum failed, so it has no curve"])
        shown = np.unique(np.quantile(ages, [0, 0.25, 0.5, 0.75, 1], method="nearest"))
        found = self.reliability(shown)
        rows = np.column_stack([shown, found.value, *found.interval(0.90)]).tolist()
        return Report(heading, ["age", "reliability", "5% point", "95% point"], rows)


def cox(
    data: Source,
    formula: str,
    *,
    strata: str | None = None,
    levels: Levels | None = None,
    bounds: Literal["likelihood-ratio", "wald"] = "likelihood-ratio",
    covariates: Values | None = None,
    **columns: Unpack[Keywords],
) -> CoxFit:
    """Fit Cox's proportional hazards model, with Efron's rule for ties. The arguments are those of ``regression.fit``.

    Failures need exact ages; survivors, counts and late entry are allowed. Each level of the column ``strata`` has its
    own baseline hazard.

    >>> frame = {"hours": [3, 5, 8, 9, 12, 14], "load": [9, 7, 8, 4, 6, 5]}
    >>> bt.regression.cox(frame, "load").test().p_value < 0.2
    True
    """
    terms, by = terms_of(formula), [] if strata is None else [one_column(strata, "strata")]
    names, factors = [*dict.fromkeys([*columns_of(*terms), *by])], {*categorical(*terms), *by}
    with observing(cox, data, names, factors, covariates, levels, columns) as observed:
        return CoxFit(observed, formula, strata, bounds)
