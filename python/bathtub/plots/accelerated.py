"""Accelerated tests: probability paper by level, and life against stress."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._display import percent
from .._record import rebuild
from .._warn import captured_warnings
from ..accelerated.models import StressModel
from ..accelerated.stresses import NAMES, UNITS, Stress, converted
from ..errors import DataError, LimitError
from ..inference import BLife, Estimate
from ..inference.quantities import label_of
from .curves import draw_points, plotted
from .paper import mark_fractions, set_paper
from .style import axes, finish, line_and_band, plain_log_ticks

_MOST_LINES = 20


def paper_by_level(model: StressModel, ax: Axes | None, use: Stress | None, confidence: float) -> Axes:
    if len(levels := model.levels) > _MOST_LINES:
        raise LimitError(f'{len(levels)} levels are too many for one sheet of probability paper; use kind="life"')
    ax, fractions = axes(ax), np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99])
    ax.set_xscale("log")
    set_paper(ax, model._family)
    bottom, top = fractions[0], fractions[-1]
    for stress, data in levels.items():
        with captured_warnings():
            ages = model.at(stress).b_life(fractions).value
        name = stress._label() + " (no failures)" * (not data.failures)
        colour = ax.plot(ages, fractions, linewidth=1.4, label=name)[0].get_color()
        points, failed = plotted(data)
        draw_points(ax, points, failed, colour, None)
        if len(points):
            ax.lines[-1].set_label("_points")
            bottom, top = min(bottom, 0.8 * failed.min()), max(top, 1 - 0.8 * (1 - failed.max()))
    if use is not None:
        life = model.at(use).b_life(fractions)
        ax.plot(life.value, fractions, color="black", linewidth=1.8, label=f"In use: {use._label()}")
        ax.fill_betweenx(
            fractions,
            *life._band(confidence),
            color="black",
            alpha=0.12,
            linewidth=0,
            label=f"{percent(confidence)} bounds",
        )
    ax.set_ylim(bottom, min(top, 1 - 1e-9))
    mark_fractions(ax, *ax.get_ylim())
    plain_log_ticks(ax.xaxis, *ax.get_xlim())
    finish(ax, model._title(), "Age", "Fraction failed", model._description())
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return ax


def life_against_stress(
    model: StressModel, ax: Axes | None, use: Stress | None, against: str | None, fraction: float, confidence: float
) -> Axes:
    names, tested, levels = list(model._tested.values), model._tested, model.levels
    if (against := against or names[0]) not in names:
        raise DataError(f"against must be {' or '.join(map(repr, names))}, not {against!r}")
    place, stresses = NAMES.index(against), [*levels, *[use] * (use is not None)]
    if use is not None:
        model.at(use)

    def shown(values: Any) -> Any:
        return converted(np.asarray(values), "kelvin", tested.unit) if against == "temperature" else np.asarray(values)

    def others(stress: Any) -> Stress:
        return rebuild(Stress, stress._fields | {against: None})  # type: ignore[no-any-return]

    groups = list(dict.fromkeys(map(others, stresses)))
    if len(groups) > _MOST_LINES:
        raise LimitError(f"the other stress has {len(groups)} values, too many to draw a line for each")
    values = np.array([stress._core[place] for stress in stresses if stress is not None])
    room = 0.04 * (np.ptp(values) or values[0])
    grid = np.linspace(
        max(values.min() - room, 0.9 * values.min()), min(values.max() + room, 1 if place == 2 else np.inf), 25
    )
    ax, quantity, colours = axes(ax), BLife(fraction), {}
    for group in groups:
        along = [(*group._core[:place], x, *group._core[place + 1 :]) for x in grid.tolist()]
        life = Estimate(
            model._core.estimates(along, BLife._kind(), np.array([fraction]), None), "", (str, ()), "", grid
        )
        if use is None or group == others(use):
            colours[group] = line_and_band(ax, shown(grid), life, confidence, group._label() or None)
        else:
            colours[group] = ax.plot(shown(grid), life.value, linewidth=1.2, label=group._label())[0].get_color()
    for stress, data in levels.items():
        lower, upper = data._core.columns()[:2]
        working = upper == np.inf
        # Triangles are the larger, since the last failures often lie at nearly the same age.
        for ages, marker, size, fill in (
            (upper[~working], "o", 4, "full"),
            (lower[working & (lower > 0)], "^", 10, "none"),
        ):
            level = np.full(len(ages), shown(stress._core[place]))
            ax.plot(level, ages, marker, color=colours[others(stress)], markersize=size, fillstyle=fill)
    if use is not None:
        ax.axvline(float(shown(use._core[place])), color="0.3", linestyle="--", linewidth=1, label="In use")
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis, *ax.get_ylim())
    note = f"{model._description()}. Lines are {label_of(quantity)} lives, dots failures, and triangles survivors."
    title = f"Temperature ({UNITS[tested.unit][0]})" if place == 0 else against.capitalize()
    return finish(ax, model._title(), title, "Age", note, legend="upper right")
