"""The look that all plots share. Nothing here changes matplotlib's global settings."""

from __future__ import annotations

import textwrap
from typing import Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.typing import ColorType

from .._arrays import Floats
from .inputs import Band

Corner = Literal["best", "upper left", "upper right", "lower left", "lower right"]
NOTE = {"fontsize": "small", "color": "0.35"}


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(7.5, 5), layout="constrained")
    return ax


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or as a hidden legend entry."""
    escaped = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped


def named(label: str | None, part: str) -> str:
    return part if label is None else f"{literal(label)}: {part}"


def finish(ax: Axes, title: str, x: str, y: str, note: str = "", legend: Corner = "best") -> Axes:
    """Titles, grid and legend. A second plot on the same Axes drops the note, which described only the first."""
    first = not ax.get_title(loc="left")
    for text in [text for text in ax.texts if text.get_gid() == "note"]:
        text.remove()
    note = "\n".join(textwrap.fill(line, max(64, int(16 * ax.bbox.width / ax.figure.dpi))) for line in note.split("\n"))
    lines = note.count("\n") + 1 if note and first else 0
    if lines:
        ax.annotate(literal(note), (0, 1), (0, 5), "axes fraction", "offset points", gid="note", va="bottom").set(
            **NOTE
        )
    same = first or ax.get_title(loc="left") == literal(title)
    ax.set_title(literal(title) if same else "Comparison", loc="left", fontweight="bold", pad=8 + 11 * lines)
    ax.set(xlabel=literal(x), ylabel=literal(y), axisbelow=True)
    ax.grid(True, which="major", color="0.86", linewidth=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=legend, fontsize="small", framealpha=0.9, edgecolor="0.86")
    return ax


def line_and_band(ax: Axes, x: Floats, band: Band, label: str | None) -> ColorType:
    """Draws a band against x, and returns its colour."""
    colour = ax.plot(x, band.centre, linewidth=1.8, label=named(label, band.centre_name))[0].get_color()
    if band.limits is not None:
        low, high = (np.clip(end, -1e300, 1e300) for end in band.limits)
        ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0, label=named(label, band.limits_name))
    return colour


def plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Ordinary numbers on a logarithmic axis, as many as its range has room for."""
    decades = np.log10(high) - np.log10(low)
    if decades < 0.95:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 3.2 else (1,)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda x, _: f"{x:,.8g}" if 1e-4 <= x < 1e7 else f"{x:.6g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
