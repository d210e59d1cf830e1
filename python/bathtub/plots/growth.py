"""Repairable systems against age."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._arrays import Floats, Numbers
from .curves import draw_points
from .inputs import NO_POINTS, Band, Points
from .labelling import finish
from .style import axes, ink, line_and_band, literal, named, series
from .ticks import plain_log_ticks


def _steps(ax: Axes, ages: Floats, band: Band, label: str | None) -> None:
    dashes, words = series(ax, label), named(label, band.centre_name)
    colour = ax.step(ages, band.centre, where="post", linewidth=1.6, linestyle=dashes, label=words)[0].get_color()
    if band.limits:
        words = named(label, band.limits_name)
        ax.fill_between(ages, *band.limits, step="post", color=colour, alpha=0.18, linewidth=0, label=words)


def _from_origin(ax: Axes) -> None:
    """Fixed limits would cut off a second fleet that is drawn on the same Axes."""
    ax.autoscale()
    ax.set_xlim(0, None, auto=True)
    ax.set_ylim(0, None, auto=True)


def mean_cumulative(
    ax: Axes | None, ages: Floats, band: Band, titles: tuple[str, str], note: str, label: str | None
) -> Axes:
    """``titles`` are those of the two axes."""
    ax = axes(ax)
    _steps(ax, ages, band, label)
    _from_origin(ax)
    return finish(ax, "Mean cumulative function", literal(titles[0]), titles[1], note, legend="upper left")


def difference(
    ax: Axes | None, ages: Floats, band: Band, titles: tuple[str, str], note: str, label: str | None
) -> Axes:
    ax = axes(ax)
    _steps(ax, ages, band, label)
    ax.axhline(0, color=ink(ax, 0.7), linestyle="--", linewidth=1)
    ax.set_xlim(0, None, auto=True)
    return finish(ax, "Difference of two fleets", literal(titles[0]), titles[1], note)


def curve(
    ax: Axes | None, x: Floats, band: Band, observed: Points, titles: tuple[str, str, str], note: str, label: str | None
) -> Axes:
    """``titles`` are those of the plot and of its two axes."""
    ax = axes(ax)
    draw_points(ax, *observed, line_and_band(ax, x, band, label), label)
    _from_origin(ax)
    return finish(ax, titles[0], literal(titles[1]), titles[2], note)


def configurations(ax: Axes | None, band: Band, observed: Floats, note: str, label: str | None) -> Axes:
    ax, numbers = axes(ax), np.arange(1.0, len(observed) + 1)
    draw_points(ax, numbers, observed, line_and_band(ax, numbers, band, label), label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(ax, "Reliability growth of one-shot trials", "Configuration", "Reliability", note)


def levels(ax: Axes, heights: Mapping[str, float]) -> None:
    """Named horizontal lines."""
    for (name, height), dashes in zip(heights.items(), ("--", ":"), strict=False):
        if np.isfinite(height):
            ax.axhline(height, color=ink(ax, 0.7), linestyle=dashes, linewidth=1, label=name)


def plan(
    ax: Axes | None, times: Floats, band: Band, heights: Mapping[str, float], note: str, label: str | None
) -> Axes:
    levels(ax := axes(ax), heights)
    return curve(ax, times, band, NO_POINTS, ("Reliability growth plan (PM2)", "Test time", "MTBF"), note, label)


def profile(
    ax: Axes | None, q: Floats, band: Band, ends: tuple[float, float], name: str, note: str, label: str | None
) -> Axes:
    """``ends`` are those of the interval that has this ``name``."""
    ax = axes(ax)
    ax.vlines(ends, 0, 1, color=ink(ax, 0.7), linestyle="--", linewidth=1, label=named(label, name))
    titles = "Imperfect repair", "q (0 is as good as new, and 1 as bad as old)", "Likelihood, relative to the best"
    return curve(ax, q, band, NO_POINTS, titles, note, label)


def _top(ax: Axes, band: Band, observed: Floats) -> float | None:
    """A bound that is as good as infinite would flatten everything else."""
    ax.autoscale(axis="y")
    lines = [np.asarray(line.get_ydata(), dtype=float) for line in ax.lines]
    heights = np.concatenate([np.ravel(band.centre), observed, *lines])
    most = float(heights[np.isfinite(heights)].max(initial=0))
    return 5 * most if 0 < 20 * most < ax.get_ylim()[1] else None


def cumulative(
    ax: Axes | None, ages: Floats, expected: Band, observed: Points, axis: str, note: str, label: str | None
) -> Axes:
    ax = axes(ax)
    draw_points(ax, *observed, line_and_band(ax, ages, expected, label), label)
    ax.set(xlim=(0, ages[-1]), ylim=(0, _top(ax, expected, observed.y)))
    return finish(ax, "Power law process", literal(axis), "Failures per system", note)


def intensity(
    ax: Axes | None, ages: Floats, band: Band, counts: Points, axis: str, note: str, label: str | None
) -> Axes:
    """``counts`` are the mean cumulative failures at the edges of some periods."""
    ax, rates, words = axes(ax), np.diff(counts.y) / np.diff(counts.x), named(label, "Observed, by period")
    colour = line_and_band(ax, ages, band, label)
    ax.stairs(rates, counts.x, baseline=None, color=colour, linewidth=1, linestyle="--", label=words)
    ax.set(xlim=(0, ages[-1]), ylim=(0, _top(ax, band, rates)))
    return finish(ax, "Power law process", literal(axis), "Failures per system per unit of time", note)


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
