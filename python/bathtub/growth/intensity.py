"""Regression on the intensity: which conditions make repaired systems fail more often."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._arrays import Floats, mapping
from .._display import Report, Reported, percent
from .._record import Reduced, rebuild
from .._spelling import did_you_mean
from ..data.tables.column import objects
from ..errors import DataError, NoEstimateError
from ..inference import Estimate, Quantity
from ..inference.summarised import Summarised
from ..plots.inputs import NO_POINTS
from ..regression.base import among, label_of_values, plain_values, warn_of_extrapolation
from ..regression.covariates import Factor, covariate
from ..regression.formula import Design, categorical, columns_of, terms_of
from ..regression.observed import Levels
from ..regression.observed import conditions as one_row
from .answers import WithIntensity
from .history import History, core_of
from .process import PowerLawProcess

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BASELINES = {"power-law": ["shape", "scale"], "log-linear": ["intercept", "slope"]}


class IntensityFit(Summarised):
    """The result of ``bt.growth.regression``. A positive coefficient means more failures.

    >>> sites = {"site": {"A": "wet", "B": "dry"}}
    >>> fleet = bt.growth.History([2, 5, 7, 9, 4, 8], 10, list("AAAABB"), covariates=sites)
    >>> round(bt.growth.regression(fleet, "site").rate_ratio("site[wet]").value, 6)
    2.0
    """

    __slots__ = ("_core", "_design", "_history", "_names", "_options", "_values")
    _not_a_life = "it describes systems that are repaired"

    def __init__(self, history: History, formula: str, baseline: str, levels: Levels | None, bounds: str) -> None:
        core, terms = core_of(history), terms_of(formula)
        stated: Any = levels
        names, orders = columns_of(*terms), mapping(stated, "levels")
        if unused := [name for name in orders if name not in names]:
            raise DataError(
                f"levels= names {unused[0]!r}, which this model does not use{did_you_mean(unused[0], names)}"
            )
        factors = {*categorical(*terms), *orders}
        with history._named(rows=True):
            self._values = {
                name: covariate(
                    _cells(history, name, factors),
                    name,
                    history.systems,
                    is_factor=name in factors,
                    order=orders.get(name),
                )
                for name in names
            }
            found = {name: x.levels for name, x in self._values.items() if isinstance(x, Factor)}
            self._design = Design(terms, found)
            self._design.check(columns := self._design.columns(self._values), self._values, by_row=True)
        self._history, self._names = history, [x.name for x in self._design.coefficients]
        self._options: dict[str, Any] = {"formula": formula, "baseline": baseline, "levels": found, "bounds": bounds}
        try:
            self._core = _core.IntensityFit(core, columns, self._names, baseline, bounds)
        except NoEstimateError:
            self._require_failures()
            raise
        if clash := [name for name in self._names if name in _BASELINES[baseline]]:
            raise DataError(f"the baseline has a parameter named {clash[0]}; write I({clash[0]}) in the formula")

    @property
    def history(self) -> History:
        """The history that was fitted."""
        return self._history

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates."""
        return self._core.log_likelihood()

    def __getitem__(self, name: str) -> Estimate:
        """A coefficient of the log intensity, or a parameter of the baseline, by its name in the summary."""
        baseline = _BASELINES[self._options["baseline"]]
        own = among(
            "shape" if name == "beta" and name not in self._names else name, baseline + self._names, "parameter"
        )
        if own in baseline:
            core = self._core.baseline(own == baseline[1])
        else:
            core = self._core.coefficient(self._names.index(own), False)
        return Estimate(core, own, (self.__getitem__, (own,)), kind="parameter")

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The baseline and the coefficients, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def rate_ratio(self, name: str) -> Estimate:
        """The factor by which the intensity is multiplied when a term rises by 1, or for a level against the first."""
        own = among(name, self._names, "coefficient")
        core = self._core.coefficient(self._names.index(own), True)
        return Estimate(core, f"rate ratio of {own}", (self.rate_ratio, (own,)), kind="parameter")

    def at(self, conditions: Mapping[str, object] | None = None, **values: object) -> IntensityAt:
        """The intensity of a system with these values for the columns of the formula."""
        found = IntensityAt(self, plain_values(one_row(conditions, values, self._values)))
        failed, columns = np.array(self._failures()) > 0, self._design.columns(self._values)
        for coefficient, column, x in zip(self._design.coefficients, columns, found._row, strict=True):
            if len(coefficient.parts) == 1:
                warn_of_extrapolation(coefficient.name, x, column[failed])
        return found

    def to_frame(self) -> pd.DataFrame:
        """For each system, its failures and the number that the model expects within its windows."""
        import pandas as pd

        index = pd.Index(self._history._names, name="system", tupleize_cols=False)
        return pd.DataFrame({"failures": self._failures(), "expected": self._core.expected()}, index)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90) -> Axes:
        """Draw the rate ratios with their intervals, and return the Axes."""
        from ..plots.regression import ratios

        if not self._names:
            raise DataError("this model has no terms, so it has no ratios to draw; draw model.at().plot()")
        figures = np.transpose([(x.value, *x.interval(confidence)) for x in map(self.rate_ratio, self._names)])
        note = f"For a rise of 1 in each term, or against the first level, with {percent(confidence)} intervals"
        return ratios(ax, self._names, list(figures), "Intensity regression", "Rate ratio", note)

    def __reduce__(self) -> Reduced:
        return rebuild, (regression, {"history": self._history, **self._options})

    def _failures(self) -> list[int]:
        return [len(system.failures) for system in self._history._core.systems()]

    def _require_failures(self) -> None:
        for name, x in self._values.items():
            if not (isinstance(x, Factor) and name in self._design.terms and self._history.failures):
                continue
            if not (failures := np.bincount(x.codes, self._failures())).all():
                raise NoEstimateError(
                    f"no system with {name} {x.levels[int(failures.argmin())]!r} failed, so its intensity has no "
                    "estimate. Merge it with another level, or use bt.growth.compare"
                ) from None

    def _ages(self) -> str:
        return self._history._ages()

    def _summarised(self) -> list[str | Quantity]:
        return [*_BASELINES[self._options["baseline"]], *self._names]

    def _heading(self) -> list[str]:
        return [
            f"Intensity regression, {self._options['baseline']} baseline",
            f"ln intensity depends on {self._options['formula']}",
            f"{self._history._description()}; log likelihood {self.log_likelihood:.6g}",
        ]


def _cells(history: History, name: str, factors: set[str]) -> Any:
    """One slip, such as "n/a", must not turn a column of numbers into a factor."""
    cells = history._covariate(name)
    texts = [i for i, cell in enumerate(cells) if isinstance(cell, str)]
    if name not in factors and texts and 2 * sum(_is_number(cell) for cell in cells) > len(cells):
        row = next((i for i in texts if not _is_number(cells[i])), texts[0])
        raise DataError(
            f"row {row}: {name} is the text {cells[row]!r}, though most of its values are numbers; correct it or, "
            f"for a factor, write C({name}) in the formula"
        )
    return objects(cells)


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and not cell.strip("0123456789+-., "))


class IntensityAt(WithIntensity, Reported):
    """The intensity that a regression ``model`` gives to one system under some ``conditions``.

    >>> sites = {"site": {"A": "wet", "B": "dry"}}
    >>> fleet = bt.growth.History([2, 5, 7, 9, 4, 8], 10, list("AAAABB"), covariates=sites)
    >>> round(bt.growth.regression(fleet, "site").at(site="wet").expected_failures(10).value, 6)
    4.0
    """

    __slots__ = ("_conditions", "_model", "_row")
    _not_a_life = "it describes a system that is repaired"

    def __init__(self, model: IntensityFit, conditions: Mapping[str, object]) -> None:
        if not isinstance(model, IntensityFit):
            raise TypeError(f"model must be the result of bt.growth.regression, not {type(model).__name__}")
        values = one_row(conditions, {}, model._values)
        model._design.check(columns := model._design.columns(values), values, by_row=False)
        self._model, self._conditions, self._row = model, plain_values(values), [float(x[0]) for x in columns]

    @property
    def process(self) -> PowerLawProcess:
        """The fitted power law process under these conditions, without its uncertainty."""
        if self._model._options["baseline"] != "power-law":
            raise DataError('a log-linear intensity is no power law process; fit with baseline="power-law"')
        shape, expected = float(self._model["shape"]), float(self.expected_failures(self._end()))
        return PowerLawProcess(shape=shape, scale=self._end() * expected ** (-1 / shape))

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the expected failures against age with their two-sided band, and return the Axes."""
        from ..plots import growth

        ages, history = np.linspace(0, self._end(), 61), self._model.history
        titles = "Intensity regression", history._age_axis(), "Failures per system"
        band = self.expected_failures(ages)._plotted(confidence)
        return growth.curve(ax, ages, band, NO_POINTS, titles, self._report().heading[0], label)

    def __reduce__(self) -> Reduced:
        return rebuild, (IntensityAt, {"model": self._model, "conditions": self._conditions})

    def _end(self) -> float:
        return self._model.history.end

    def _age_unit(self) -> str | None:
        return self._model.history._unit

    def _answers(self, kind: str, ages: Floats, start: float) -> _core.Estimates:
        return self._model._core.answers(self._row, kind, ages, start)

    def _report(self) -> Report:
        at = f", at {label_of_values(self._conditions)}" * bool(self._conditions)
        return Report([f"Intensity regression{at}", self._model.history._description()])


def regression(
    history: History,
    formula: str,
    *,
    baseline: Literal["power-law", "log-linear"] = "power-law",
    levels: Levels | None = None,
    bounds: Literal["robust", "likelihood-ratio", "wald", "sandwich"] = "robust",
) -> IntensityFit:
    """Fit a proportional intensity model (NHPP regression) to a fleet whose ``history`` has covariates.

    ``formula`` and ``levels`` are as for ``bt.regression.fit``; ``"1"`` fits the baseline alone. Each system's
    intensity is exp(x'b) times the ``baseline``. The power law has (t / scale) ** shape failures by age t, and the
    log-linear (Cox-Lewis) baseline has the intensity exp(intercept + slope * t).

    The default ``bounds`` widen where systems differ in ways that the formula does not explain. ``"likelihood-ratio"``
    and ``"wald"`` assume that they do not, and ``"sandwich"`` is the textbook robust standard error.

    >>> loads = {"load": {"A": 80, "B": 50, "C": 60}}
    >>> fleet = bt.growth.History([2, 5, 7, 9, 4, 3, 8], 10, list("AAAABCC"), covariates=loads)
    >>> bt.growth.regression(fleet, "log(load)")["log(load)"].value > 0
    True
    """
    model = IntensityFit(history, formula, baseline, levels, bounds)
    history._warn_of_grouping()
    return model
