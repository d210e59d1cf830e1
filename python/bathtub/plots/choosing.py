"""Plots that help to choose a model: total time on test, and an answer under several priors."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes

from ..distributions import Distribution
from ..errors import DataError
from ..inference import Fit, Sensitivity
from ..inference.quantities import label_of
from ..nonparametric import TotalTime
from .style import NOTE, axes, finish, literal, named


def total_time_plot(found: TotalTime, ax: Axes | None, model: Distribution | Fit | None, label: str | None) -> Axes:
    if model is not None and found._data.failures < found._data.units:
        raise DataError("censored points do not follow a model's curve; check the model on its probability plot")
    scaled = np.concatenate([[0], found.scaled])
    kept = np.unique(np.linspace(0, len(scaled) - 1, 1000).round().astype(int))
    ax = axes(ax)
    if not ax.lines:
        ax.plot([0, 1], [0, 1], "--", color="0.45", linewidth=1.2, label="Constant failure rate")
        ax.text(0.02, 0.97, "Above: wear-out", va="top", fontdict=NOTE)
        ax.text(0.12, 0.02, "Below: early failures", fontdict=NOTE)
    marker = "o" if len(kept) <= 100 else ""
    ax.plot(kept / kept[-1], scaled[kept], marker=marker, markersize=4, label=named(label, "Observed"))
    if model is not None:
        distribution, fractions = model.distribution if isinstance(model, Fit) else model, np.linspace(0, 1, 201)
        ax.plot(
            fractions,
            distribution.scaled_ttt(fractions),
            linewidth=1.8,
            label=named(label, type(distribution).__name__),
        )
    ax.set(xlim=(0, 1), ylim=(0, 1))
    note = f"{found._data._description()}; p value of wear-out {found.wear_out_test().p_value:.2g}"
    return finish(ax, "Total time on test", "Share of failures", "Share of the time on test", note, "lower right")


def sensitivity_plot(found: Sensitivity, ax: Axes | None) -> Axes:
    ax, rows = axes(ax), found._rows
    ends = [row[name] for row in rows for name in ("value", "lower", "upper") if np.isfinite(row.get(name, np.nan))]
    if ends and min(ends) > 0 and max(ends) > 100 * min(ends):
        ax.set_xscale("log")
    for place, row in enumerate(rows):
        colour = "C0" if place < len(rows) - 2 else "0.35"
        if "lower" in row:
            ax.plot(np.clip([row["lower"], row["upper"]], min(ends), max(ends)), [place] * 2, color=colour, linewidth=2)
        if "value" in row:
            ax.plot(row["value"], place, "o", color=colour)
        if row["note"]:
            words = literal(textwrap.shorten(row["note"], 80, placeholder=" ..."))
            ax.text(0.01, place + 0.12, words, transform=ax.get_yaxis_transform(), va="top", fontdict=NOTE)
    ax.set_yticks(range(len(rows)), [literal(row["prior"]) for row in rows])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    title, note = found._report().heading
    return finish(ax, title, label_of(found._arguments["of"]), "", note)
