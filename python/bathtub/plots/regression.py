"""Regression: ratios with their intervals, residuals, and S-N diagrams."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats, Numbers
from .accelerated import FRACTIONS
from .curves import draw_points, thinned
from .inputs import Function, Points
from .labelling import finish
from .paper import set_paper
from .style import axes, ink, literal, wrapped
from .ticks import percent_ticks, plain_log_ticks

_MOST_POINTS = 4000


def ratios(ax: Axes | None, names: Sequence[str], figures: Sequence[Floats], title: str, ratio: str, note: str) -> Axes:
    """``figures`` are the values, and their lower and upper bounds."""
    ax, places = axes(ax), np.arange(len(names))
    values, lower, upper = (np.clip(x, 1e-30, 1e30) for x in figures)
    ax.hlines(places, lower, upper, color=ax.plot(values, places, "o")[0].get_color())
    ax.axvline(1, color=ink(ax, 0.7), linestyle="--", linewidth=1)
    ax.set_xscale("log")
    ax.set_yticks(places, wrapped(names, 24, 2))
    ax.set_ylim(len(names) - 0.5, -0.5)
    plain_log_ticks(ax.xaxis)
    return finish(ax, title, ratio, "Coefficient", note)


def residual_paper(ax: Axes | None, family: str, b_life: Function, observed: Points, title: str, note: str) -> Axes:
    """The ages are exp of the residuals, and ``b_life`` is that of the distribution that they should have."""
    ax, (ages, failed) = axes(ax), thinned(observed)
    set_paper(ax, family)
    bottom = min(FRACTIONS[0], 0.8 * failed.min(initial=1))
    top = min(max(FRACTIONS[-1], 1 - 0.8 * (1 - failed.max(initial=0))), 1 - 1e-9)
    fractions = np.r_[bottom, FRACTIONS, top]
    colour = ax.plot(np.log(b_life(fractions)), fractions, linewidth=1.4, label="If the model is right")[0].get_color()
    draw_points(ax, np.log(ages), failed, colour, None)
    ax.set_ylim(bottom, top)
    percent_ticks(ax.yaxis)
    return finish(ax, title, "Standardised residual", "Fraction failed", note)


def residuals(
    ax: Axes | None,
    rows: Sequence[Floats],
    title: str,
    against: str,
    note: str,
    ticks: Sequence[object] | None,
    *,
    logarithmic: bool,
) -> Axes:
    """``rows`` are the places, and the lower and upper ends of the residuals. ``ticks`` name the levels of a factor."""
    ax, step = axes(ax), 1 + len(rows[0]) // _MOST_POINTS
    x, lower, upper = (column[::step] for column in rows)
    survived, early = upper == np.inf, lower == -np.inf
    kinds = {
        "Failed": (
            ~survived & ~early,
            np.where(early | survived, 0, lower) / 2 + np.where(survived, 0, upper) / 2,
            "o",
            "full",
        ),
        "Still working": (survived, lower, "^", "none"),
        "Failed earlier": (early, upper, "v", "none"),
    }
    for name, (chosen, y, marker, fill) in kinds.items():
        if chosen.any():
            line = ax.plot(x[chosen], y[chosen], marker, markersize=5, fillstyle=fill, label=name)[0]
            if (wide := chosen & (lower < upper) & ~survived & ~early).any():
                ax.vlines(x[wide], lower[wide], upper[wide], color=line.get_color(), linewidth=0.8)
    ax.axhline(0, color=ink(ax, 0.7), linewidth=1)
    if ticks is not None:
        ax.set_xticks(range(len(ticks)), wrapped(ticks, 14, 2))
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    if logarithmic:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    return finish(ax, title, against, "Standardised residual", note + f". One row in {step} is shown." * (step > 1))


def sn_diagram(
    ax: Axes | None,
    cycles: Floats,
    curves: Mapping[str, Numbers],
    specimens: Sequence[Floats],
    title: str,
    names: tuple[str, str],
    note: str,
) -> Axes:
    """``specimens`` are their ages, their stresses, and the upper ends of their lives."""
    ax, (ages, stresses, upper) = axes(ax), specimens
    for name, curve in curves.items():
        ax.plot(cycles, curve, linewidth=1.5, label=literal(name))
    for name, chosen, marker, fill in (
        ("Failures", upper < np.inf, "o", "full"),
        ("Runouts", upper == np.inf, ">", "none"),
    ):
        if chosen.any():
            ax.plot(
                ages[chosen], stresses[chosen], marker, color=ink(ax, 0.8), markersize=5, fillstyle=fill, label=name
            )
    ax.set_xscale("log")
    ax.set_ylim(top=stresses.max() + 0.15 * np.ptp(stresses))
    plain_log_ticks(ax.xaxis)
    return finish(ax, title, *names, note, legend="upper right")
