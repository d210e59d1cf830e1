"""What every nonparametric reliability curve answers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import floats
from .._display import Report, Reported
from ..data import LifeData
from ..inference import BLife, Estimate, Hazard, MeanLife, Quantity, Reliability, Unreliability
from ..inference.estimate import Recipe
from ..inference.quantities import conditional

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_QUANTITIES: dict[str, type[Quantity]] = {
    "unreliability": Unreliability,
    "hazard": Hazard,
    "b_life": BLife,
    "mean_life": MeanLife,
    "guarantee_time": MeanLife,
}


class Curve(Reported):
    """A reliability curve that assumes no family. The functions of ``bt.nonparametric`` make them."""

    __slots__ = ("_core", "_data", "_recipe", "_title")

    def __init__(self, core: Any, data: LifeData | None, title: str, recipe: Recipe) -> None:
        self._core, self._data, self._title, self._recipe = core, data, title, recipe

    @property
    def data(self) -> LifeData | None:
        """The data behind the curve."""
        return self._data

    def reliability(self, t: ArrayLike) -> Estimate:
        """The probability of surviving beyond age ``t``."""
        return self._ask("reliability", t)

    def unreliability(self, t: ArrayLike) -> Estimate:
        """The probability of failing by age ``t``."""
        return self._ask("unreliability", t)

    def cumulative_hazard(self, t: ArrayLike) -> Estimate:
        """Minus the logarithm of the reliability."""
        return self._ask("cumulative_hazard", t)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the reliability with its two-sided band, and return the Axes."""
        from ..plots import steps

        return steps.reliability_curve(self, ax, confidence, label)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _ask(self, kind: str, at: ArrayLike, start: float | None = None) -> Estimate:
        quantity = _QUANTITIES.get(kind, Reliability)
        points = np.array(floats(at, quantity._argument))
        name = conditional(quantity._label_at(points), start)
        name = {"cumulative_hazard": f"H{name[1:]}", "guarantee_time": "guarantee time"}.get(kind, name)
        core = self._core.estimates(kind, points.ravel())
        return Estimate(core, name, (self._ask, (kind, points, start)), quantity._argument, points)

    def _notes(self) -> list[str]:
        return ["No data" if self._data is None else self._data._description()]

    def _report(self) -> Report:
        return Report([self._title, *self._notes()])
