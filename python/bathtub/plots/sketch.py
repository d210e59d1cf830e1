"""A drawing of shapes and words with no axes. Its words are scaled with it, so that they stay inside their shapes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from .labelling import set_title
from .style import check_axes, is_dark, literal, shortened

INK, FILL, SHADE = "#27313b", "#e3eef8", "#f0f0f0"
_ON_DARK = {INK: "#e4e9ee", FILL: "#23405c", SHADE: "#3a3a3a", "#ffffff": "#101010"}
WIDEST, TALLEST = 22, 16


class Sketch:
    def __init__(self) -> None:
        self._lines: list[tuple[Sequence[float], Sequence[float]]] = []
        self._patches: list[Patch] = []
        self._texts: list[tuple[float, float, str, float, str, bool]] = []
        self._names: dict[int, list[str]] = {}

    def name(self, name: object, most: int) -> str:
        """In about so many characters at most, and unlike any other name in the drawing."""
        if len(text := str(name)) <= most:
            return text
        self._names.setdefault(most, []).append(text)
        return shortened(self._names[most], most)[text]

    def line(self, x: Sequence[float], y: Sequence[float]) -> None:
        self._lines.append((x, y))

    def add(self, patch: Patch) -> None:
        self._patches.append(patch)

    def text(self, x: float, y: float, words: str, size: float, *, colour: str = INK, boxed: bool = False) -> None:
        """``size`` is in points when a unit is an inch."""
        self._texts.append((x, y, words, size, colour, boxed))

    def show(self, ax: Axes | None, title: str) -> Axes:
        check_axes(ax)
        corners = np.concatenate([patch.get_extents().get_points() for patch in self._patches])
        low, high = corners.min(axis=0) - 0.2, corners.max(axis=0) + 0.2
        if ax is None:
            import matplotlib.pyplot as plt

            width, height = (high - low) * min(1.0, *np.array([WIDEST, TALLEST]) / (high - low))
            ax = plt.figure(figsize=(width, height + 0.4)).add_axes((0, 0, 1, height / (height + 0.4)))
        zoom = float(min(np.array(ax.bbox.size) / ax.figure.dpi / (high - low)))
        palette = _ON_DARK if is_dark(ax) else {}

        def shown(colour: ColorType) -> ColorType:
            return palette.get(to_hex(colour), colour)

        for x, y in self._lines:
            ax.plot(x, y, color=shown(INK), linewidth=max(zoom, 0.4), zorder=1)
        for patch in self._patches:
            patch.set(zorder=2, linewidth=max(zoom, 0.4))
            patch.set(facecolor=shown(patch.get_facecolor()), edgecolor=shown(patch.get_edgecolor()))
            ax.add_patch(patch)
        for *place, words, size, colour, boxed in self._texts:
            box = (
                {"boxstyle": "round,pad=0.25", "fc": shown(FILL), "ec": shown(INK), "lw": 0.8 * zoom} if boxed else None
            )
            ax.text(
                place[0],
                place[1],
                literal(words),
                size=size * zoom,
                color=shown(colour),
                ha="center",
                va="center",
                bbox=box,
                linespacing=1.0,
            )
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xticks=[], yticks=[])
        ax.set_axis_off()
        set_title(ax, " " + title)
        return ax
