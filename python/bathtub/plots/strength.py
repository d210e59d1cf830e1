"""A load against a strength, and control charts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._arrays import Numbers
from .inputs import Function, Points
from .style import axes, finish


class Side(NamedTuple):
    """A load or a strength: the range of its bulk, and its density or, if it is discrete, its probabilities."""

    span: Numbers
    density: Function | Points


def densities(ax: Axes | None, load: Side, strength: Side, note: str) -> Axes:
    ax, ends = axes(ax), np.array([load.span, strength.span])
    x = np.unique(np.concatenate([np.linspace(low, high, 90) for low, high in [*ends, (ends.min(), ends.max())]]))
    for name, side in (("Load", load.density), ("Strength", strength.density)):
        if isinstance(side, Points):
            ax.vlines(side.x, 0, side.y, transform=ax.get_xaxis_transform(), color="0.2", label=name)
            continue
        density = side(x)
        colour = ax.plot(x, density, linewidth=1.8, label=name)[0].get_color()
        ax.fill_between(x, density, color=colour, alpha=0.12, linewidth=0)
    ax.set_ylim(bottom=0)
    return finish(ax, "Load and strength", "Load, and strength", "Probability density", note)


def control(ax: Axes | None, rows: Sequence[tuple[int, float, float, bool]], note: str) -> Axes:
    tests, lower, required, passed = map(np.array, zip(*rows, strict=True))
    ax = axes(ax)
    ax.plot(tests, lower, "o-", linewidth=1.8, label="Lower bound on the mean, over the limit")
    ax.plot(tests, required, "_--", color="0.3", markersize=12, label="Required")
    if not passed.all():
        ax.plot(tests[~passed], lower[~passed], "x", color="C3", markersize=11, markeredgewidth=2, label="Not shown")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return finish(ax, "Control chart", "Tests", "Ratio to the limit", note)
