"""Plots that help to choose a model: total time on test, and an answer under several priors."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .inputs import Function
from .labelling import finish
from .style import axes, ink, literal, named, note_font, wrapped
from .ticks import plain_log_ticks


class Answer(NamedTuple):
    """What one prior gives, which may be no value or no interval."""

    prior: str
    value: float | None
    interval: tuple[float, float] | None
    note: str


def total_time_plot(
    ax: Axes | None, scaled: Floats, model: tuple[str, Function] | None, note: str, label: str | None
) -> Axes:
    """``model`` is the name of a distribution and its scaled TTT transform."""
    scaled = np.concatenate([[0], scaled])
    kept = np.unique(np.linspace(0, len(scaled) - 1, 1000).round().astype(int))
    ax = axes(ax)
    if not ax.lines:
        ax.plot([0, 1], [0, 1], "--", color=ink(ax, 0.55), linewidth=1.2, label="Constant failure rate")
        ax.text(0.02, 0.97, "Above: wear-out", va="top", **note_font(ax))
        ax.text(0.12, 0.02, "Below: early failures", **note_font(ax))
    marker = "o" if len(kept) <= 100 else ""
    ax.plot(kept / kept[-1], scaled[kept], marker=marker, markersize=4, label=named(label, "Observed"))
    if model is not None:
        (name, transform), fractions = model, np.linspace(0, 1, 201)
        ax.plot(fractions, transform(fractions), linewidth=1.8, label=named(label, name))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(ax, "Total time on test", "Share of failures", "Share of the time on test", note, "lower right")


def sensitivity_plot(ax: Axes | None, rows: Sequence[Answer], title: str, quantity: str, note: str) -> Axes:
    ax = axes(ax)
    ends = [x for row in rows for x in (row.value, *(row.interval or ())) if x is not None and np.isfinite(x)]
    if ends and min(ends) > 0 and max(ends) > 100 * min(ends):
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    for place, row in enumerate(rows):
        colour = "C0" if place < len(rows) - 2 else ink(ax, 0.65)
        if row.interval:
            ax.plot(np.clip(row.interval, min(ends), max(ends)), [place] * 2, color=colour, linewidth=2)
        if row.value is not None:
            ax.plot(row.value, place, "o", color=colour)
        if row.note:
            words = literal(textwrap.shorten(row.note, 80, placeholder=" ..."))
            ax.text(0.01, place + 0.12, words, transform=ax.get_yaxis_transform(), va="top", **note_font(ax))
    ax.set_yticks(range(len(rows)), wrapped((row.prior for row in rows), 24, 2))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    return finish(ax, title, quantity, "", note)
