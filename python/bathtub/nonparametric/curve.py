"""What every nonparametric reliability curve answers."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._display import Report, Reported
from ..data import LifeData
from ..inference import BLife, Estimate, Hazard, MeanLife, Quantity, Reliability, Unreliability
from ..inference.estimate import Recipe
from ..inference.model import ask

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CumulativeHazard(Quantity):
    _argument, _pattern = "t", "H({})"


class GuaranteeTime(Quantity):
    _pattern = "guarantee time"


_KINDS: dict[type[Quantity], str] = {
    Reliability: "reliability",
    Unreliability: "unreliability",
    CumulativeHazard: "cumulative_hazard",
    Hazard: "hazard",
    BLife: "b_life",
    MeanLife: "mean_life",
    GuaranteeTime: "guarantee_time",
}


class Curve(Reported):
    """A reliability curve that assumes no family. The functions of ``bt.nonparametric`` make them.

    >>> round(bt.nonparametric.kaplan_meier(bt.LifeData([2, 5, 6, 9])).unreliability(5).value, 6)
    0.5
    """

    __slots__ = ("_core", "_data", "_recipe", "_title")

    def __init__(self, core: Any, data: LifeData | None, title: str, recipe: Recipe) -> None:
        self._core, self._data, self._title, self._recipe = core, data, title, recipe

    @property
    def data(self) -> LifeData | None:
        """The data behind the curve."""
        return self._data

    def reliability(self, t: ArrayLike) -> Estimate:
        """The probability of surviving beyond age ``t``."""
        return self._ask(Reliability, t)

    def unreliability(self, t: ArrayLike) -> Estimate:
        """The probability of failing by age ``t``."""
        return self._ask(Unreliability, t)

    def cumulative_hazard(self, t: ArrayLike) -> Estimate:
        """Minus the logarithm of the reliability."""
        return self._ask(CumulativeHazard, t)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the reliability with its two-sided band, and return the Axes."""
        return self._plot(ax, confidence, label, "\n".join(self._notes()))

    def _plot(self, ax: Axes | None, confidence: float, label: str | None, note: str) -> Axes:
        raise NotImplementedError

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _ask(self, quantity: type[Quantity], at: ArrayLike, given: float | None = None) -> Estimate:
        return ask(quantity, at, given, functools.partial(self._core.estimates, _KINDS[quantity]), self._ask)

    def _notes(self) -> list[str]:
        return ["No data" if self._data is None else self._data._description()]

    def _report(self) -> Report:
        return Report([self._title, *self._notes()])
