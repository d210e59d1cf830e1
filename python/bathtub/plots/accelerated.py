"""Accelerated tests: probability paper by level, and life against stress."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats, Numbers
from .curves import draw_points, thinned
from .inputs import Band, Points
from .labelling import finish
from .paper import set_paper
from .style import axes, ink, line_and_band, literal, series
from .ticks import percent_ticks, plain_log_ticks

MOST_LINES = 20
FRACTIONS = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99])


class Level(NamedTuple):
    """A level of stress: its B-lives at ``FRACTIONS``, and the fractions seen to fail."""

    name: str
    lives: Numbers
    observed: Points


class StressLine(NamedTuple):
    """Life along one stress, at one value of the others, with the (stress, lower ends, upper ends) of its tests."""

    name: str
    life: Band | Numbers
    tests: list[tuple[float, Floats, Floats]]


def paper_by_level(
    ax: Axes | None, family: str, levels: Sequence[Level], use: Band | None, title: str, note: str, age: str
) -> Axes:
    """``use`` holds the B-lives at the stress of use."""
    ax, fractions = axes(ax), FRACTIONS
    ax.set_xscale("log")
    set_paper(ax, family)
    bottom, top = fractions[0], fractions[-1]
    for name, ages, observed in levels:
        colour = ax.plot(ages, fractions, linewidth=1.4, linestyle=series(ax, name), label=literal(name))[0].get_color()
        points, failed = thinned(observed)
        draw_points(ax, points, failed, colour, None)
        if len(points):
            ax.lines[-1].set_label("_points")
            bottom, top = min(bottom, 0.8 * failed.min()), max(top, 1 - 0.8 * (1 - failed.max()))
    if use is not None:
        ax.plot(use.centre, fractions, color=ink(ax, 1), linewidth=1.8, label=use.centre_name)
        if use.limits:
            ax.fill_betweenx(fractions, *use.limits, color=ink(ax, 1), alpha=0.15, linewidth=0, label=use.limits_name)
    ax.set_ylim(bottom, min(top, 1 - 1e-9))
    percent_ticks(ax.yaxis)
    plain_log_ticks(ax.xaxis)
    return finish(ax, title, age, "Fraction failed", note, "outside")


def life_against_stress(
    ax: Axes | None,
    grid: Floats,
    lines: Sequence[StressLine],
    use: float | None,
    title: str,
    stress: str,
    note: str,
    age: str,
) -> Axes:
    ax = axes(ax)
    colours = [
        line_and_band(ax, grid, life, name or None)
        if isinstance(life, Band)
        else ax.plot(grid, life, linewidth=1.2, label=name)[0].get_color()
        for name, life, _ in lines
    ]
    for line, colour in zip(lines, colours, strict=True):
        for level, lower, upper in line.tests:
            working = upper == np.inf
            # Triangles are the larger, since the last failures often lie at nearly the same age.
            for ages, marker, size, fill in (
                (upper[~working], "o", 4, "full"),
                (lower[working & (lower > 0)], "^", 10, "none"),
            ):
                ax.plot(np.full(len(ages), level), ages, marker, color=colour, markersize=size, fillstyle=fill)
    if use is not None:
        ax.axvline(use, color=ink(ax, 0.7), linestyle="--", linewidth=1, label="In use")
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis)
    return finish(ax, title, stress, age, note, legend="upper right")
