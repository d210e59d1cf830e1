"""Reliability and hazard against age."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats, Numbers
from .inputs import NO_POINTS, Band, Banded, Points
from .labelling import finish
from .style import axes, ink, line_and_band, literal, marker, named, series
from .ticks import plain_log_ticks

_NAMES = {
    "density": "Probability density",
    "reliability": "Reliability",
    "hazard": "Hazard (failures per unit of time)",
}


def distribution_curve(
    ax: Axes | None, kind: str, x: Floats, y: Numbers, name: str, *, discrete: bool, note: str = ""
) -> Axes:
    ax = axes(ax)
    if discrete:
        ax.vlines(x, 0, y, color=ax.plot(x, y, "o", label=literal(name))[0].get_color())
    else:
        ax.plot(x, y, linewidth=1.8, linestyle=series(ax, name), label=literal(name))
    ax.set_ylim(bottom=0, auto=None)
    return finish(
        ax, _NAMES[kind].split(" (")[0], "Value" if kind == "density" else "Age", _NAMES[kind], note, essential=True
    )


def life_curve(
    ax: Axes | None,
    kind: Literal["reliability", "hazard"],
    curve: Banded,
    span: tuple[float, float],
    title: str,
    *,
    note: str = "",
    label: str | None = None,
    age: str = "Age",
    observed: Points = NO_POINTS,
    positive: bool = True,
) -> Axes:
    """Draws a little beyond the ``span`` of ages. ``observed`` are fractions failed; ``positive`` ages start at 0."""
    low, high = span
    start = 0 if positive and low < 0.5 * high else low - 0.3 * (high - low)
    ages = np.linspace(start, high + 0.1 * (high - start), 161)[int(kind == "hazard") :]
    band, ax = curve(ages), axes(ax)
    earlier = (*ax.get_xlim(), ax.get_ylim()[1]) if ax.lines else (np.inf, -np.inf, 0)
    colour = line_and_band(ax, ages, band, label, curve)
    if kind == "reliability":
        points, failed = thinned(observed)
        draw_points(ax, points, 1 - failed, colour, label)
        ax.set_ylim(0, 1.02)
    else:
        # A band that shoots up at either end must not flatten the curve.
        top = 2.5 * np.quantile(band.centre, 0.97)
        if 0 < top < np.inf:
            ax.set_ylim(0, max(min(top, 1.05 * np.array(band.limits or band.centre).max()), earlier[2]))
    ax.set_xlim(min(start, earlier[0]), max(ages[-1], earlier[1]))
    return finish(ax, title, age, _axis_name(kind, age), note)


def _axis_name(kind: str, age: str) -> str:
    per = re.fullmatch(r"Age \((\w+?)s?\)", age)
    return _NAMES[kind].replace("unit of time", per[1] if per else "unit of time")


def bathtub_curve(
    ax: Axes | None,
    ages: Floats,
    hazard: Band,
    marks: Mapping[str, Band],
    title: str,
    note: str,
    label: str | None,
    age: str,
) -> Axes:
    """The hazard on logarithmic axes. The ``marks`` are ages, drawn with their bounds unless there is a ``label``."""
    ax = axes(ax)
    earlier = (ax.get_xlim(), ax.get_ylim()) if ax.lines else ((np.inf, 0), (np.inf, 0))
    centre = np.asarray(hazard.centre)
    top = 4 * centre.max()
    bottom = max(centre.min() / 10, 1e-9 * top)
    limits = hazard.limits and (np.maximum(hazard.limits[0], 1e-3 * bottom), hazard.limits[1])
    line_and_band(ax, ages, Band(centre, limits, hazard.centre_name, hazard.limits_name), label)
    ax.set(xscale="log", yscale="log")
    ax.set_xlim(min(ages[0], earlier[0][0]), max(ages[-1], earlier[0][1]))
    ax.set_ylim(min(bottom, earlier[1][0]), max(top, earlier[1][1]))
    plain_log_ticks(ax.xaxis)
    for (name, mark), dashes, height in zip(marks.items() if label is None else (), ("--", ":"), (0.96, 0.92)):  # noqa: B905
        ax.axvline(float(mark.centre), color=ink(ax, 0.7), linestyle=dashes, linewidth=1.2, label=name)
        if mark.limits:
            ends = np.clip(np.array(mark.limits), 0.1 * ages[0], 10 * ages[-1])
            ax.plot(ends, [height] * 2, "|-", color=ink(ax, 0.7), linewidth=1.2, transform=ax.get_xaxis_transform())
    return finish(ax, title, age, _axis_name("hazard", age), note)


def thinned(points: Points) -> Points:
    """No more than a plot can show, but every point at both ends, where they stand apart."""
    if (count := len(points.x)) <= 600:
        return points
    steps = np.geomspace(1, count / 2, 300).astype(int)
    kept = np.unique(np.concatenate([steps - 1, count - steps]))
    return Points(points.x[kept], points.y[kept])


def draw_points(ax: Axes, x: Floats, y: Floats, colour: object, label: str | None) -> None:
    if len(x):
        size = 5 if len(x) < 80 else 3
        ax.plot(
            x,
            y,
            marker(ax),
            color=colour,
            markersize=size,
            markeredgecolor=ink(ax, 0),
            markeredgewidth=size / 10,
            label=named(label, "Observed"),
        )
