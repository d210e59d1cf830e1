"""The title, the axis labels, the caption and the legend of a plot."""

from __future__ import annotations

import re
import textwrap
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text

from .._warn import issue_warning
from .style import inches, ink, is_small, literal, note_font, shortened, state
from .ticks import SpacedLocator

Corner = Literal["best", "upper left", "upper right", "lower left", "lower right", "outside"]
_Entry = tuple[Artist | tuple[Artist, ...], str]


def finish(
    ax: Axes, title: str, x: str, y: str, note: str = "", legend: Corner = "best", *, essential: bool = False
) -> Axes:
    """The note is a caption. A second plot on the same Axes drops it, as does a small one unless it is essential."""
    earlier = state(ax).title_text
    set_title(ax, title if " ".join(earlier.split()) in ("", " ".join(literal(title).split())) else "Comparison")
    if earlier and all(re.fullmatch(r"Age \(.*\)", label) for label in (x, ax.get_xlabel())) and x != ax.get_xlabel():
        issue_warning(f"this plot's axis is {x}, but the earlier one's was {ax.get_xlabel()}; neither is converted")
    width, height = inches(ax)
    y = y.partition(" (")[0] if is_small(ax) else y
    ax.set(xlabel=_filled(x, width, "medium"), ylabel=_filled(y, height + 0.5, "medium"), axisbelow=True)
    ax.grid(True, which="major", color=ink(ax, 0.15), linewidth=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    if type(ax.xaxis.get_major_locator()) is ticker.AutoLocator:
        ax.xaxis.set_major_locator(SpacedLocator())
    beside = _legend(ax, legend)
    caption(ax, "" if earlier else note, beside, essential=essential)
    state(ax).plotting = False
    return ax


def set_title(ax: Axes, title: str) -> None:
    """On the left. It gives way to the user's own title, wherever that is and whenever it is set."""
    ours = state(ax)
    if ax.get_title("left") in ("", ours.title_text):
        size = "medium" if is_small(ax) else "large"
        ours.title_text = _filled(title, 0.95 * max(inches(ax)[0], 2), size)
        ours.title = ax.set_title(ours.title_text, loc="left", fontweight="bold", fontsize=size)
    else:
        ours.title_text = literal(title)


def caption(ax: Axes, note: str, beside: float | None = None, *, essential: bool = False) -> None:
    """Under the label of the x axis, in place of any earlier one. A legend may take some inches ``beside`` the plot."""
    for text in [text for text in ax.texts if text.get_gid() == "note"]:
        text.remove()
    note = note if essential or not is_small(ax) else ""
    if beside is None:
        legend = ax.get_legend()
        beside = _size(legend.get_texts())[0] if legend and legend.get_gid() == "outside" else 0
    cell = state(ax).cell
    width = inches(ax)[0] if cell is None else cell.width * ax.figure.bbox.width / ax.figure.dpi
    lines = _filled(note, max(width - beside, 2), "small")
    if note:
        under = ("axes fraction", ax.xaxis.label)
        ax.annotate(lines, (0, 0), (0, -6), under, "offset points", gid="note", va="top", **note_font(ax))
    _make_room(ax, (0.1 + 1.25 * _points("small") / 72 * (lines.count("\n") + 1)) * bool(note), beside)


def _points(size: str | float) -> float:
    return FontProperties(size=size).get_size_in_points()


def _filled(text: str, width: float, size: str) -> str:
    """Wrapped to a width in inches."""
    most = max(12, int(width * 72 / (0.56 * _points(size))))
    return literal("\n".join(textwrap.fill(line, most) for line in text.split("\n")))


def _make_room(ax: Axes, below: float, beside: float) -> None:
    """With no layout engine, as after a plain ``plt.subplots``, the Axes shrinks so that all stays in its own cell."""
    spec = ax.get_subplotspec()
    if ax.figure.figure.get_layout_engine() is not None or spec is None:
        return
    cell = state(ax).cell = state(ax).cell or ax.get_position(original=True).frozen()
    width, height = np.array(ax.figure.bbox.size) / ax.figure.dpi
    bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(ax.figure.figure)
    row, first, last = spec.rowspan[-1], spec.colspan[0], spec.colspan[-1]
    # The next row needs room for its title, and each Axes for its ticks and labels.
    free_below = cell.y0 * height if spec.is_last_row() else (bottoms[row] - tops[row + 1]) * height - 0.4
    free_left = (cell.x0 if spec.is_first_col() else lefts[first] - rights[first - 1]) * width
    free_right = (1 - cell.x1) * width if last == len(lefts) - 1 else 0
    up = min(max(0.52 + below - free_below, 0) / height, 0.45 * cell.height)
    left = min(max(0.9 - free_left, 0) / width, 0.2 * cell.width)
    right = min(max(beside - free_right, 0) / width, 0.45 * cell.width)
    ax.set_position((cell.x0 + left, cell.y0 + up, cell.width - left - right, cell.height - up))
    ax.set_in_layout(True)


def _entries(ax: Axes) -> list[_Entry]:
    """From three models on, or on a small plot from two, each has one entry for its line, points and band."""
    handles, texts = ax.get_legend_handles_labels()
    labels = sorted(set(state(ax).labels), key=len, reverse=True)
    if len(labels) < (2 if is_small(ax) else 3):
        return list(zip(handles, texts, strict=True))
    merged: dict[str, list[Artist]] = {label: [] for label in state(ax).labels}
    for handle, text in zip(handles, texts, strict=True):
        label = next((label for label in labels if text.startswith(f"{label}: ")), None)
        if label is None or isinstance(handle, Line2D):
            merged.setdefault(label or text, []).append(handle)
    return [(tuple(parts[:2]), text) for text, parts in merged.items()]


def _size(texts: list[Text]) -> tuple[float, float]:
    """Of a legend, in inches. It is estimated, since there is no renderer yet."""
    lines, em = [line for text in texts for line in text.get_text().split("\n")], _points(texts[0].get_fontsize()) / 72
    return em * (3.6 + 0.56 * max(map(len, lines))), em * (1.2 * len(lines) + 0.5 * len(texts))


def _legend(ax: Axes, corner: Corner) -> float:
    """Returns the inches that it takes beside the plot, where it goes if it would hide much of that."""
    if not (entries := _entries(ax)):
        return 0
    cell = state(ax).cell
    width, height = inches(ax) if cell is None else np.multiply(cell.size, ax.figure.bbox.size) / ax.figure.dpi
    # About six lines of the smallest legible type fit in an inch.
    if len(entries) > (most := max(6, int(6 * height))):
        entries = [*entries[: most - 1], (Line2D([], [], ls=""), f"and {len(entries) - most + 1} more")]
    handles, texts, small = [handle for handle, _ in entries], [text for _, text in entries], is_small(ax)
    if inches(ax)[0] < 4.8:
        texts = [re.sub(r"(% bounds) \(.*\)$", r"\1", text) for text in texts]

    def drawn(width: int, lines: int, size: str, **place: Any) -> tuple[float, float]:
        short = shortened(texts, width * lines)
        # A cut must not part a dollar sign from its backslash.
        shown = [re.sub(r"(?<!\\)\$", r"\\$", textwrap.fill(short[text], width)) for text in texts]
        return _size(ax.legend(handles, shown, fontsize=size, framealpha=0.9, **place).get_texts())

    if corner != "outside":
        size = drawn(24 if small else 48, 2, "x-small" if small else "small", loc=corner, edgecolor=ink(ax, 0.15))
        if size[0] * size[1] < 0.25 * width * height and size[1] < 0.5 * height:
            return 0
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "borderaxespad": 0.3}
    for lines, font in [(3, "small"), (2, "small"), (2, "x-small"), (1, "x-small")][2 * small :]:
        if (size := drawn(16 if small else 28, lines, font, **beside))[1] < height:
            break
    legend = ax.get_legend()
    assert legend is not None
    legend.set_gid("outside")
    return size[0]
