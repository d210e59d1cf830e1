"""The cost of renewing at each age, and the renewal function."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..errors import LimitError
from .inputs import Banded
from .labelling import finish
from .style import axes, ink, line_and_band


def cost_curve(
    ax: Axes | None,
    cost: Banded,
    end: float,
    best: tuple[float, float],
    run_to_failure: float,
    title: str,
    unit: str,
    age: str,
) -> Axes:
    """``best`` is the optimal age and its cost."""
    if not 0 < end < 1e300:
        raise LimitError("the lives span too much to draw")
    ax, ages = axes(ax), end * np.linspace(0, 1, 81)[1:] ** 1.5
    band = cost(ages)
    colour, costs = line_and_band(ax, ages, band, None), np.asarray(band.centre)
    if 0 < run_to_failure < np.inf:
        ax.axhline(run_to_failure, color=ink(ax, 0.7), linestyle="--", linewidth=1, label="Run to failure")
    if best[0] < np.inf:
        ax.plot(*best, "o", color=colour, markersize=8, markeredgecolor=ink(ax, 0), label="Best")
    ax.set(xlim=(0, end), ylim=(0, max(2.5 * costs.min(), 1.3 * costs[-1])))
    return finish(ax, title, age, unit, legend="lower right")


def renewal_curve(ax: Axes | None, renewals: Banded, end: float, age: str) -> Axes:
    if not 1e-290 < end < 1e300:
        raise LimitError("the ages span too much to draw")
    ax, ages = axes(ax), np.linspace(0, end, 101)
    line_and_band(ax, ages, renewals(ages), None, renewals)
    ax.set_xlim(0, end)
    ax.set_ylim(bottom=0)
    return finish(ax, "Renewal function", age, "Expected failures in one position", legend="upper left")
