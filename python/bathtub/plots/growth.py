"""Repairable systems against age."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats, Numbers
from .curves import draw_points
from .inputs import Band, Points
from .labelling import finish
from .style import axes, line_and_band, named, series
from .ticks import plain_log_ticks


def mean_cumulative(ax: Axes | None, ages: Floats, band: Band, note: str, label: str | None) -> Axes:
    ax = axes(ax)
    dashes, words = series(ax, label), named(label, band.centre_name)
    colour = ax.step(ages, band.centre, where="post", linewidth=1.6, linestyle=dashes, label=words)[0].get_color()
    if band.limits:
        words = named(label, band.limits_name)
        ax.fill_between(ages, *band.limits, step="post", color=colour, alpha=0.18, linewidth=0, label=words)
    ax.set(xlim=(0, None), ylim=(0, None))
    return finish(ax, "Mean cumulative function", "Age", "Failures per system", note, legend="upper left")


def cumulative(ax: Axes | None, ages: Floats, expected: Band, observed: Points, note: str, label: str | None) -> Axes:
    ax = axes(ax)
    draw_points(ax, *observed, line_and_band(ax, ages, expected, label), label)
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    return finish(ax, "Power law process", "Age", "Failures per system", note)


def intensity(ax: Axes | None, ages: Floats, band: Band, counts: Points, note: str, label: str | None) -> Axes:
    """``counts`` are the mean cumulative failures at the edges of some periods."""
    ax, rates, words = axes(ax), np.diff(counts.y) / np.diff(counts.x), named(label, "Observed, by period")
    colour = line_and_band(ax, ages, band, label)
    ax.stairs(rates, counts.x, baseline=None, color=colour, linewidth=1, linestyle="--", label=words)
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    return finish(ax, "Power law process", "Age", "Failures per system per unit of time", note)


def duane(
    ax: Axes | None, ages: Floats, mtbf: Band, instantaneous: Numbers, observed: Points, note: str, label: str | None
) -> Axes:
    """``mtbf`` and ``observed`` are cumulative."""
    ax = axes(ax)
    colour = line_and_band(ax, ages, mtbf, label)
    ax.plot(ages, instantaneous, "--", color=colour, linewidth=1.2, label=named(label, "Instantaneous MTBF"))
    draw_points(ax, *observed, colour, label)
    ax.set(xscale="log", yscale="log", xlim=(ages[0], ages[-1]))
    plain_log_ticks(ax.xaxis)
    plain_log_ticks(ax.yaxis)
    return finish(ax, "Duane plot", "Age", "MTBF", note, legend="upper left")
