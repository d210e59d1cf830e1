"""Readings of wear, their limit, and the life that they imply."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from .._arrays import Floats
from .inputs import Marker, Measured, Points
from .labelling import finish
from .style import axes, ink, literal

_MOST_UNITS, _MOST_POINTS, _MOST_TEMPERATURES = 200, 5000, 6


def paths(ax: Axes | None, measured: Measured, title: str, note: str) -> Axes:
    ax = axes(ax)
    _readings(ax, measured)
    return finish(ax, title, measured.x, measured.y, note)


def extrapolated(
    ax: Axes | None, measured: Measured, lines: Points, failed: NDArray[np.bool_], limit: float, note: str
) -> Axes:
    """``lines`` has a column for each unit."""
    ax = axes(ax)
    _readings(ax, measured)
    shown = np.stack([lines.x.T, lines.y.T], axis=-1)[:_MOST_UNITS]
    ax.add_collection(LineCollection(list(shown), colors=[ink(ax, 0.45)], linewidths=0.7, zorder=1))
    _limit(ax, limit)
    ages = lines.x[-1][failed][:_MOST_POINTS]
    ax.plot(ages, np.full(len(ages), limit), "x", color=ink(ax, 0.95), label="Pseudo-failures")
    return finish(ax, "Pseudo-failures", measured.x, measured.y, note, "outside")


def paths_and_life(
    ax: Axes | None,
    measured: Measured,
    limit: float,
    typical: Points,
    density: Points,
    markers: Sequence[Marker],
    title: str,
    note: str,
) -> Axes:
    """The density stands on the limit, on its far side. The markers' ages count from the start of the typical path."""
    ax = axes(ax)
    _readings(ax, measured)
    rising, (now, end) = limit > typical.y[0], typical.x[[0, -1]]
    low, high = min(measured.value.min(), limit, typical.y[0]), max(measured.value.max(), limit, typical.y[0])
    height = 0.25 * ((high - low) or 1) * (1 if rising else -1)
    short = (typical.y <= limit) == rising
    ax.plot(typical.x[short], typical.y[short], color=ink(ax, 0.8), linestyle="--", linewidth=1.3, label="Typical path")
    _limit(ax, limit)
    if density.y.max() > 0:
        top = limit + height * density.y / density.y.max()
        ax.fill_between(density.x, limit, top, color="C3", alpha=0.25, linewidth=0, label="Life distribution")
    for marker, symbol in zip(markers, "Dso^v" * len(markers), strict=False):
        ax.plot(
            now + marker.age,
            limit,
            symbol,
            color=ink(ax, 0.95),
            markersize=6,
            zorder=5,
            label=literal(marker.text.replace("\n", "; ")),
        )
        if marker.limits is not None:
            ends = np.minimum(np.add(marker.limits, now), 2 * end)
            ax.plot(ends, [limit] * 2, "|-", color=ink(ax, 0.95), linewidth=2, markersize=9, zorder=4)
    low, high = min(low, limit + height), max(high, limit + height)
    ax.set(xlim=(-0.01 * end, end), ylim=(low - 0.03 * (high - low), high + 0.03 * (high - low)))
    return finish(ax, title, measured.x, measured.y, note, "lower right" if rising else "upper right")


def _limit(ax: Axes, limit: float) -> None:
    ax.axhline(limit, color="C3", linewidth=1.3, label=f"Limit, {limit:g}")


def _readings(ax: Axes, measured: Measured) -> None:
    """A colour for each temperature. Of very many units, only the first are drawn."""
    time, value, units, celsius, censored = measured[:5]
    ovens = np.zeros(len(time)) if celsius is None else _temperatures(celsius, time, units)
    levels = np.unique(ovens[~np.isnan(ovens)])
    named = celsius is not None and 0 < len(levels) <= _MOST_TEMPERATURES
    groups = {f"{x:g} °C": ovens == x for x in levels} if named else {"Readings": np.ones(len(time), np.bool_)}
    groups |= {"Not aged": np.isnan(ovens)} if named and np.isnan(ovens).any() else {}
    # The limit has C3.
    for (name, own), colour in zip(groups.items(), ["C0", "C1", "C2", "C4", "C5", "C6", "C7"], strict=False):
        rows = np.flatnonzero(own)
        if units is not None:
            rows = rows[np.isin(units[rows], np.unique(units[rows])[:_MOST_UNITS])]
            rows = rows[np.lexsort((time[rows], units[rows]))]
            lines = np.split(np.column_stack([time[rows], value[rows]]), np.flatnonzero(np.diff(units[rows])) + 1)
            ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.8, alpha=0.6))
        rows = rows[:: len(rows) // _MOST_POINTS + 1]
        hidden = np.zeros(len(rows), np.bool_) if censored is None else censored[rows]
        ax.plot(
            time[rows[~hidden]], value[rows[~hidden]], "o", color=colour, markersize=2.5 + (units is None), label=name
        )
        ax.plot(time[rows[hidden]], value[rows[hidden]], "^", color=colour, markersize=5, fillstyle="none")
    if censored is not None and censored.any():
        ax.plot([], [], "^", color=ink(ax, 0.6), markersize=5, fillstyle="none", label="True value is higher")


def _temperatures(celsius: Floats, time: Floats, units: NDArray[np.uint32] | None) -> Floats:
    """A reading at time 0 belongs with the rest of its unit's."""
    if units is None:
        return np.where(time > 0, celsius, np.nan)
    own = np.full(int(units.max()) + 1, np.nan)
    own[units[time > 0]] = celsius[time > 0]
    return np.where(time > 0, celsius, own[units])
