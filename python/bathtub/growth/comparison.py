"""Whether two fleets differ, with no model assumed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import floats
from .._display import Report, Reported, percent
from .._record import Reduced, rebuild
from .._spelling import refuse
from ..errors import DataError, NoEstimateError
from ..inference import Estimate, TestOutcome
from ..plots.inputs import Band
from .history import History, core_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FleetComparison(Reported):
    """The result of ``bt.growth.compare``.

    >>> old, new = bt.growth.History([2, 3, 5, 7, 8], end=10), bt.growth.History([6], end=10)
    >>> bt.growth.compare(old, new).difference(10).value
    4.0
    """

    __slots__ = ("_bounds", "_cost", "_first", "_second")

    def __init__(self, first: History, second: History, cost: bool, bounds: str | None) -> None:
        self._first, self._second, self._cost, self._bounds = first, second, cost, bounds

    def difference(self, t: ArrayLike) -> Estimate:
        """The first fleet's mean cumulative function at age ``t``, less the second's."""
        ages = np.array(floats(t, "t"))
        core = self._first._core.difference(self._second._core, ages.ravel(), self._cost, self._bounds is not None)
        for history in (self._first, self._second):
            history._warn_of_unwatched(ages)
        name = f"difference in {self._amount()}" + ("" if ages.ndim else f" by {ages:.12g}")
        return Estimate(core, name, (self.difference, (ages,)), "t", ages)

    def test(self, weight: Literal["constant", "linear"] = "constant") -> TestOutcome:
        """Test that the functions are equal, over the ages at which both fleets were watched.

        A ``"linear"`` weight stresses early ages, and can find curves that cross. Choose before you see the data.
        """
        if weight not in ("constant", "linear"):
            refuse("weight", weight, ["constant", "linear"])
        found = self._first._core.compare(self._second._core, self._cost, self._bounds is not None, weight == "linear")
        return TestOutcome._of(f"Lawless-Nadeau test, {weight} weight", "a difference between the fleets", found)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the difference with its band, as far as both fleets were watched, and return the Axes."""
        from ..plots import growth

        times = np.union1d(self._first._plotted_times(), self._second._plotted_times())
        ages = np.r_[0, times[times < self._end()], self._end()]
        found = self.difference(ages)
        band = Band(found.value, found.interval(confidence), "First less second", f"{percent(confidence)} bounds")
        titles = self._first._age_axis(), f"Difference in {self._amount()}"
        return growth.difference(ax, ages, band, titles, "\n".join(self._fleets()), label)

    def __reduce__(self) -> Reduced:
        return rebuild, (
            compare,
            {"first": self._first, "second": self._second, "cost": self._cost, "bounds": self._bounds},
        )

    def _amount(self) -> str:
        return self._first._amount(self._cost)

    def _end(self) -> float:
        return min(self._first.end, self._second.end)

    def _fleets(self) -> list[str]:
        return [f"First: {self._first._description()}", f"Second: {self._second._description()}"]

    def _report(self) -> Report:
        try:
            test = self.test()._report().heading
        except NoEstimateError as error:
            test = [f"There is no test: {error}"]
        return Report([f"Two fleets compared by their {self._amount()}", *self._fleets(), *test])


def compare(
    first: History, second: History, *, cost: bool = False, bounds: Literal["lawless-nadeau"] | None = None
) -> FleetComparison:
    """Compare the mean cumulative functions (MCF) of two separate fleets: of their failures, or of their ``cost``.

    The bounds and the test allow for small fleets. ``bounds="lawless-nadeau"`` gives the textbook ones, which find a
    difference too readily there. ``history.split(...)`` divides one fleet by a covariate.

    >>> old, new = bt.growth.History([2, 3, 5, 7, 8], end=10), bt.growth.History([6], end=10)
    >>> round(bt.growth.compare(old, new).test().p_value, 2)
    0.1
    """
    for history in (first, second):
        core_of(history)
        history._amount(cost)
    if bounds not in (None, "lawless-nadeau"):
        refuse("bounds", bounds, ["lawless-nadeau"])
    if len({first._unit, second._unit} - {None}) > 1:
        raise DataError(f"one fleet's ages are in {first._unit} and the other's in {second._unit}; convert one")
    return FleetComparison(first, second, cost, bounds)
