"""Nonparametric curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .inputs import NO_POINTS, Band, Banded, Function, Points
from .labelling import finish
from .style import axes, ink, line_and_band, named


def step_curve(
    ax: Axes | None,
    reliability: Banded,
    corners: Floats,
    last: float,
    title: str,
    *,
    note: str = "",
    label: str | None = None,
    age: str = "Age",
    censored: Points = NO_POINTS,
) -> Axes:
    """Joins the reliability at its ``corners``, the ages on both sides of each step, from 0 to the ``last`` age."""
    ax, earlier = _axes(ax)
    ages = np.unique(np.clip([0, *corners, last], 0, last))
    colour = line_and_band(ax, ages, reliability(ages), label)
    if len(censored.x):
        ax.plot(*censored, "|", color=colour, markersize=8, label=named(label, "Suspensions"))
    return _finish(ax, 0, max(1.03 * last, earlier), title, note, age)


def process_curve(
    ax: Axes | None,
    ages: Floats,
    reliability: Band,
    span: tuple[float, float],
    title: str,
    *,
    note: str,
    label: str | None,
    age: str = "Age",
    guess: Function | None,
    kaplan_meier: Callable[[], Points] | None,
) -> Axes:
    """A posterior over its prior ``guess``, and over the Kaplan-Meier estimate unless the Axes have one."""
    ax, earlier = _axes(ax)
    fresh = not any(line.get_label() == "Kaplan-Meier" for line in ax.lines)
    line_and_band(ax, ages, reliability, label)
    if guess is not None:
        ax.plot(ages, guess(ages), "--", color=ink(ax, 0.55), linewidth=1.2, label=named(label, "Guess"))
    if kaplan_meier is not None and fresh:
        ax.step(*kaplan_meier(), where="post", color=ink(ax, 0.85), linewidth=1, label="Kaplan-Meier")
    return _finish(ax, span[0], max(span[1], earlier), title, note, age)


def life_table(ax: Axes | None, edges: Floats, reliability: Band, title: str, note: str, label: str | None) -> Axes:
    ax, earlier = _axes(ax)
    colour = ax.plot(edges, reliability.centre, "o:", label=named(label, reliability.centre_name))[0].get_color()
    if reliability.limits:
        ax.vlines(edges, *reliability.limits, color=colour, label=named(label, reliability.limits_name))
    return _finish(ax, 0, max(1.05 * edges[-1], earlier), title, note)


def _axes(ax: Axes | None) -> tuple[Axes, float]:
    """With the age that earlier curves reach, which a further one must not cut off."""
    ax = axes(ax)
    return ax, ax.get_xlim()[1] if ax.lines else -np.inf


def _finish(ax: Axes, start: float, end: float, title: str, note: str, age: str = "Age") -> Axes:
    ax.set(xlim=(start, end), ylim=(0, 1.02))
    return finish(ax, title, age, "Reliability", note)


def incidence_curves(ax: Axes | None, ages: Floats, modes: Mapping[str, Band], note: str, age: str) -> Axes:
    ax = axes(ax)
    for mode, band in modes.items():
        line_and_band(ax, ages, band, mode)
    ax.set_xlim(left=ages[0])
    ax.set_ylim(bottom=0)
    return finish(ax, "Cumulative incidence", age, "Fraction failed by each mode", note)
