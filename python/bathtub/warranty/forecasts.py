"""Forecasts of returns and cost, and how such forecasts would have done in the past."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats, optional_real, real, whole
from .._display import Report, Reported, counted, figure, percent
from .._estimate import Estimate, Recipe
from .._progress import in_blocks
from .._warn import issue_warning
from ..errors import DataError, LimitError, NoEstimateError
from .chart import Chart

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_PERIODS, _MOST_SHOWN = 2000, 36


def horizon(periods: object) -> int:
    if (found := whole(periods, "the number of periods", 1)) > _MOST_PERIODS:
        raise LimitError(f"a forecast can have {_MOST_PERIODS} periods, not {found:,}")
    return found


def _limits(uncertainty: bool) -> str:
    if uncertainty:
        return "The limits allow for chance and for the uncertain parameters"
    return "The limits allow only for chance, and so are too narrow"


class Forecast(Reported):
    """The result of a warranty model's ``forecast``: the returns in each coming period, their total and their cost.

    Each figure is an ``Estimate``, whose value is the expected number and whose bounds are prediction limits. The
    limits of the periods do not add up to those of the total.

    >>> chart = bt.warranty.Chart([100, 140, 150], [[3, 3, 5], [2, 4], [4]], convention="end")
    >>> round(bt.warranty.fit(chart).forecast(1).total.value, 2)
    28.59
    """

    def __init__(
        self,
        model: _core.Warranty,
        chart: Chart,
        periods: int,
        future: ArrayLike,
        cost: float | None,
        uncertainty: bool,
        recipe: Recipe,
    ) -> None:
        self._model, self._chart, self._periods, self._recipe = model, chart, horizon(periods), recipe
        self._cost, self._uncertainty = optional_real(cost, "cost"), bool(uncertainty)
        if self._cost is not None and not 0 < self._cost < np.inf:
            raise DataError(f"cost is that of one return, and must be positive, not {self._cost:g}")
        if (sales := floats(future, "future")).ndim > 1:
            raise DataError("future must be one number, or a list with one for each coming period")
        self._future = np.round(sales if sales.ndim else np.full(self._periods, sales))
        if len(self._future) > self._periods:
            issue_warning(f"future has {len(self._future)} periods, of which only the first {self._periods} were used")
        self._core = model.forecast(self._periods, self._future[: self._periods], self._uncertainty)

    @property
    def returns(self) -> Estimate:
        """The returns in each period."""
        at = np.arange(1.0, self._periods + 1)
        return self._estimate("returns", self._core.estimates(0, self._periods), "returns", at)

    @property
    def unreported(self) -> Estimate:
        """The returns that have happened but are not yet reported, if the chart has ``reported=``."""
        return self._estimate("unreported", self._core.estimates(self._periods, 1), "returns not yet reported")

    @property
    def total(self) -> Estimate:
        """The returns of all the periods, with any that are not yet reported."""
        return self._estimate("total", self._core.estimates(self._periods + 1, 1), f"returns in {self._span()}")

    @property
    def cost(self) -> Estimate:
        """The cost of the total. Its upper limit is a reserve."""
        if self._cost is None:
            raise DataError("this forecast has no cost; give that of one return, as in forecast(12, cost=140)")
        return self._estimate("cost", self.total._core.scaled(self._cost), f"cost in {self._span()}")

    def to_frame(self, confidence: float = 0.90) -> pd.DataFrame:
        """A row for each period and for the total: the expected returns and any cost, with two-sided limits."""
        import pandas as pd

        from .._tables import summary_of

        every, level = self._core.estimates(0, self._periods + 2), real(confidence, "confidence")
        lower, upper = (every.bound(level, end, True).astype(np.int64) for end in (False, True))
        labels = pd.Index([*self._chart._labels(1, self._periods + 1), "unreported", "total"], name="period")
        table = pd.DataFrame({"expected": every.value(), "lower": lower, "upper": upper}, labels)
        table = table if self._chart.reported else table.drop("unreported")
        if self._cost is not None:
            table[["cost", "cost lower", "cost upper"]] = table.to_numpy() * self._cost
        return summary_of(table, {}, self._chart._ages())

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The same as ``to_frame``."""
        return self.to_frame(confidence)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90) -> Axes:
        """Draw the returns so far, the model's fit to them, and the forecast with its limits. Returns the Axes."""
        from ..plots.warranty import returns_and_forecast

        chart, ahead = self._chart, self.returns
        past = chart._core.by_period()[::-1], self._model.fitted_by_period()[::-1]
        labels, limits = chart._past() + chart._labels(1, self._periods + 1), ahead.interval(confidence)
        note = f"A{chart._ages()[1:]}. {_limits(self._uncertainty)}."
        return returns_and_forecast(ax, labels, chart._period, past, (ahead.value, *limits), confidence, note)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _estimate(self, attribute: str, core: _core.Estimates, name: str, at: ArrayLike | None = None) -> Estimate:
        name, points = f'{name} (convention "{self._chart.convention}")', None if at is None else np.asarray(at)
        return Estimate(core, name, (getattr, (self, attribute)), f"{self._chart._period}s ahead", points, kind="count")

    def _span(self) -> str:
        return f"the next {counted(self._periods, self._chart._period)}"

    def _report(self) -> Report:
        table, sales = self.to_frame(), self._future[: self._periods].sum()
        shown = table if len(table) <= _MOST_SHOWN + 2 else table.iloc[[*range(_MOST_SHOWN), -1]]
        first = 0 if self._chart.lead and all(self._chart.returns) else 1
        more = f"{sales:,.0f} more units shipped from {self._chart._labels(first, first + 1)[0]}"
        heading = [
            f"Warranty forecast for {self._span()}, with {more if sales else 'no more units shipped'}",
            f"A{self._chart._ages()[1:]}",
            *self._chart._terms(),
            _limits(self._uncertainty),
            *[f"The first {_MOST_SHOWN} periods; to_frame() has them all"] * (shown is not table),
        ]
        titles = [str(name).replace("lower", "5% point").replace("upper", "95% point") for name in table.columns]
        return Report(heading, ["period", *titles], list(shown.itertuples()))


class BackTest(Reported):
    """The result of a warranty model's ``back_test``: forecasts from each past period, beside what then happened.

    >>> chart = bt.warranty.Chart([900] * 4, [[2, 6, 9, 12], [1, 7, 8], [3, 5], [2]])
    >>> bt.warranty.fit(chart).back_test().to_frame()["actual"].tolist()
    [7, 19, 27]
    """

    def __init__(
        self, model: _core.Warranty, chart: Chart, periods: int, confidence: float, uncertainty: bool, recipe: Recipe
    ) -> None:
        self._chart, self._periods, self._recipe = chart, horizon(periods), recipe
        self._confidence, self._uncertainty = real(confidence, "confidence"), bool(uncertainty)
        # The latest periods are no test while their returns are still being reported.
        past, late = chart._past(), max((i + 1 for i, share in enumerate(chart.reported) if share < 1), default=0)
        if not (backs := list(range(len(past) - 1, self._periods + late - 1, -1))):
            raise NoEstimateError(f"the chart is too short to test a forecast of {counted(periods, chart._period)}")
        found = []
        for first, end in in_blocks(len(backs), "refits", 4):
            found += model.back_test(backs[first:end], self._periods, self._confidence, self._uncertainty)
        self._labels, self._notes = past[: len(backs)], [note for _, note in found]
        self._actual, self._expected, self._lower, self._upper = np.array([row for row, _ in found]).T
        self._made = ~np.isnan(self._expected)
        self._held = (self._lower <= self._actual) & (self._actual <= self._upper)

    @property
    def held(self) -> float:
        """The share of the forecasts whose limits held. It should be near the confidence, or a little above."""
        if not self._made.any():
            raise NoEstimateError(f"no past period gave a forecast: {self._notes[-1]}")
        return float(self._held[self._made].mean())

    def to_frame(self) -> pd.DataFrame:
        """A row for each period at whose end a forecast was made. Where the refit failed, the ``note`` says why."""
        import pandas as pd

        from .._tables import summary_of

        figures = {"expected": self._expected, "lower": self._lower, "upper": self._upper}
        outcome = {"actual": self._actual.astype(np.int64), "error": self._actual - self._expected}
        held = pd.arrays.BooleanArray(self._held.copy(), ~self._made)
        table = pd.DataFrame(
            {**figures, **outcome, "held": held, "note": self._notes}, pd.Index(self._labels, name="made")
        )
        return summary_of(table, {}, self._chart._ages())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each forecast with its limits, and the returns that followed. Returns the Axes."""
        from ..plots.warranty import back_test

        forecasts, note = (self._expected, self._lower, self._upper), ". ".join(self._report().heading[1:])
        return back_test(
            ax, self._labels, self._chart._period, self._periods, self._actual, forecasts, self._confidence, note
        )

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _report(self) -> Report:
        made, period = self._made, self._chart._period
        above, below = int((self._actual > self._upper).sum()), int((self._actual < self._lower).sum())
        lines = [f"Back-test of forecasts for the next {counted(self._periods, period).removeprefix('1 ')}"]
        if made.any():
            lines += [
                f"The {percent(self._confidence)} limits held in {self._held.sum()} of {made.sum()} forecasts; "
                f"returns were above them in {above} and below in {below}",
                f"The mean error was {figure(float(np.abs(self._actual - self._expected)[made].mean()))} returns, "
                f"on an average of {figure(float(self._actual[made].mean()))}",
            ]
        lines += [f"No forecast could be made from {counted(int((~made).sum()), period)}"] * (not made.all())
        return Report([*lines, *[_limits(False)] * (not self._uncertainty), f"A{self._chart._ages()[1:]}"])
