"""Groups' own estimates beside their pooled ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .labelling import finish
from .style import axes, ink, wrapped
from .ticks import plain_log_ticks


def own_and_pooled(
    ax: Axes | None, names: Sequence[object], own: Floats, pooled: Floats, typical: float, title: str, x: str, note: str
) -> Axes:
    """``own`` and ``pooled`` have a row for each group, from the top: the value and its two limits."""
    ax, y = axes(ax), np.arange(len(names))
    shown = np.concatenate([pooled.ravel(), own[:, 0], [typical]])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    low, high = (shown.min() / 1.6, shown.max() * 1.6) if shown.size else (0.1, 10)
    for figures, shift, colour, words in [(own, 0.18, ink(ax, 0.5), "Own data alone"), (pooled, -0.18, "C0", "Pooled")]:
        ax.hlines(y + shift, *np.clip(figures[:, 1:], low, high).T, color=colour, linewidth=1.3)
        values = np.where(np.isfinite(figures[:, 0]) & (figures[:, 0] > 0), figures[:, 0], np.nan)
        ax.plot(values, y + shift, "o", color=colour, markersize=4, label=words)
    ax.axvline(typical, color=ink(ax, 0.7), linestyle="--", linewidth=1, label="Typical group")
    ax.set(xscale="log", xlim=(low, high), ylim=(len(names) - 0.4, -0.6))
    ax.set_yticks(y, wrapped(names, 24, 1), fontsize="small")
    plain_log_ticks(ax.xaxis)
    return finish(ax, title, x, "", note, "outside")
