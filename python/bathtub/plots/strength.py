"""A load against a strength, importance factors, and control charts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._arrays import Numbers
from .._display import figure
from .inputs import Function, Points
from .labelling import finish
from .style import axes, ink, wrapped


class Side(NamedTuple):
    """A load or a strength: the range of its bulk, and its density or, if it is discrete, its probabilities."""

    span: Numbers
    density: Function | Points


def densities(ax: Axes | None, load: Side, strength: Side, note: str) -> Axes:
    ax, ends = axes(ax), np.array([load.span, strength.span])
    # Failures come from where the two overlap, so a long tail beyond the other side need not squeeze that.
    reach = 2 * np.ptp(ends, axis=1).min() + max(ends[:, 0].max() - ends[:, 1].min(), 0)
    limits = ends[:, 0].min(), max(min(ends.max(), ends[:, 1].min() + reach), ends[:, 0].max() + reach / 2)
    if cut := reach > 0 and limits[1] < ends.max():
        ends, note = np.minimum(ends, limits[1]), f"{note}\nThe axis stops short of the longer tail."
    x = np.unique(np.concatenate([np.linspace(low, high, 120) for low, high in [*ends, (ends.min(), ends.max())]]))
    for name, side in (("Load", load.density), ("Strength", strength.density)):
        if isinstance(side, Points):
            ax.vlines(side.x, 0, side.y, transform=ax.get_xaxis_transform(), color=ink(ax, 0.8), label=name)
            continue
        density = side(x)
        colour = ax.plot(x, density, linewidth=1.8, label=name)[0].get_color()
        ax.fill_between(x, density, color=colour, alpha=0.12, linewidth=0)
    # A density may be infinite at the start of its range, and then its bulk sets the height.
    heights = [np.quantile(np.asarray(line.get_ydata()), [0.9, 1]) for line in ax.lines]
    top = max((min(greatest, 3 * most) for most, greatest in heights), default=np.nan)
    ax.set(xlim=(None, limits[1] if cut else None), ylim=(0, 1.05 * top if 0 < top < np.inf else None))
    return finish(ax, "Load and strength", "Load, and strength", "Probability density", note, essential=True)


def importance(ax: Axes | None, rows: Sequence[tuple[str, float, float]], note: str) -> Axes:
    """Each row is an input's name, its value at the design point and its importance factor, greatest first."""
    shown, rest = rows[:15], rows[15:]
    names = wrapped((row[0] for row in shown), 24, 1 + (len(shown) < 10))
    labels = [f"{name} = {figure(row[1])}" for name, row in zip(names, shown, strict=True)] + [
        f"{len(rest)} others"
    ] * bool(rest)
    shares = [row[2] for row in shown] + [sum(row[2] for row in rest)] * bool(rest)
    ax = axes(ax)
    bars = ax.barh(range(len(shares)), shares, height=0.6, tick_label=labels)
    ax.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3, fontsize="small")
    ax.set(xlim=(0, 1.12 * max(shares)), ylim=(len(shares) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    finish(ax, "Importance factors", "Importance factor", "Input, at the design point", note)
    ax.grid(False, axis="y")
    return ax


def control(ax: Axes | None, rows: Sequence[tuple[int, float, float, bool]], note: str) -> Axes:
    tests, lower, required, passed = map(np.array, zip(*rows, strict=True))
    ax = axes(ax)
    ax.plot(tests, lower, "o-", linewidth=1.8, label="Lower bound on the mean, over the limit")
    ax.plot(tests, required, "_--", color=ink(ax, 0.7), markersize=12, label="Required")
    if not passed.all():
        ax.plot(tests[~passed], lower[~passed], "x", color="C3", markersize=11, markeredgewidth=2, label="Not shown")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return finish(ax, "Control chart", "Tests", "Ratio to the limit", note)
