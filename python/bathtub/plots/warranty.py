"""Warranty returns on the calendar."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats, Numbers
from .._display import counted, percent
from .labelling import finish
from .style import axes, inches, ink, literal


def _calendar(ax: Axes, labels: Sequence[str]) -> None:
    room = max(2, int(inches(ax)[0] / (0.1 * max(map(len, labels)) + 0.25)))
    ax.set_xlim(-0.7, len(labels) - 0.3)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(room, steps=[1, 1.2, 2, 2.4, 3, 6, 10], integer=True))
    ax.xaxis.set_major_formatter(lambda x, _: literal(labels[int(x)]) if x == int(x) and 0 <= x < len(labels) else "")


def returns_and_forecast(
    ax: Axes | None,
    labels: Sequence[str],
    period: str,
    past: tuple[Sequence[float], Sequence[float]],
    ahead: tuple[Numbers, Numbers, Numbers],
    confidence: float,
    note: str,
) -> Axes:
    """The past is the actual and the fitted returns; ahead are the expected ones and their limits."""
    ax, then, coming = axes(ax), np.arange(len(past[0])), np.arange(len(past[0]), len(labels))
    ax.bar(then, past[0], color=ink(ax, 0.35), label="Returned")
    colour = ax.plot(then, past[1], linewidth=1.4, linestyle="--", label="Fitted")[0].get_color()
    ax.plot(coming, ahead[0], color=colour, linewidth=1.8, marker="o", markersize=3, label="Forecast")
    edges, words = np.append(coming, len(labels)) - 0.5, f"{percent(confidence)} prediction limits"
    ax.stairs(ahead[2], edges, baseline=ahead[1], fill=True, color=colour, alpha=0.2, label=words)
    ax.set_ylim(0, None)
    _calendar(ax, labels)
    return finish(ax, "Warranty returns", period.capitalize(), f"Returns in each {period}", note, "upper left")


def back_test(
    ax: Axes | None,
    labels: Sequence[str],
    period: str,
    horizon: int,
    actual: Floats,
    forecasts: tuple[Floats, Floats, Floats],
    confidence: float,
    note: str,
) -> Axes:
    ax, x, (expected, lower, upper) = axes(ax), np.arange(len(labels)), forecasts
    colour = ax.plot(x, expected, linewidth=1.6, label="Forecast")[0].get_color()
    words = f"{percent(confidence)} prediction limits"
    ax.bar(x, upper - lower, 1, lower, color=colour, alpha=0.2, linewidth=0, label=words)
    _points(ax, actual, (actual < lower) | (actual > upper), ("Returned", "Returned, outside the limits"))
    # The first forecasts rest on little, and their limits would dwarf the rest.
    usual = upper[~np.isnan(upper)]
    ax.set_ylim(0, 1.1 * max(1.3 * actual.max(), np.median(usual) if usual.size else 0, *usual[-1:], 1))
    _calendar(ax, labels)
    y = f"Returns in the next {counted(horizon, period).removeprefix('1 ')}"
    return finish(ax, "Back-test", f"{period.capitalize()} at whose end the forecast was made", y, note, "upper left")


def cohorts(
    ax: Axes | None,
    labels: Sequence[str],
    period: str,
    ratios: tuple[Floats, Floats, Floats],
    unusual: NDArray[np.bool_],
    confidence: float,
    note: str,
) -> Axes:
    ax, (ratio, lower, upper) = axes(ax), ratios
    top = 1.3 * max(2.0, *ratio[np.isfinite(ratio)], *lower[np.isfinite(lower)])
    ax.axhline(1, color=ink(ax, 0.6), linewidth=1)
    words = f"{percent(confidence)} limits"
    ax.vlines(np.arange(len(labels)), lower, np.minimum(upper, top), color=ink(ax, 0.4), linewidth=1.2, label=words)
    _points(ax, np.minimum(ratio, top), unusual, ("Like the rest", "Unusual"))
    ax.set_ylim(0, top)
    _calendar(ax, labels)
    return finish(
        ax, "Each cohort against the rest", f"{period.capitalize()} of shipment", "Ratio of return rates", note
    )


def _points(ax: Axes, y: ArrayLike, marked: NDArray[np.bool_], names: tuple[str, str]) -> None:
    for chosen, name, marker, colour in zip((~marked, marked), names, "oD", (ink(ax, 0.8), "C3"), strict=True):
        if chosen.any():
            x = np.flatnonzero(chosen)
            ax.plot(x, np.asarray(y)[x], marker, color=colour, markersize=4.5, label=name, clip_on=False, zorder=3)
