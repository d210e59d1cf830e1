"""Probability paper: axes on which a family's distributions are straight lines."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats
from .._display import percent
from ..errors import LimitError
from .curves import draw_points, thinned
from .inputs import NO_POINTS, Banded, Points
from .style import axes, finish, line_and_band, plain_log_ticks

# The most telling first: a tick is dropped if it would crowd one before it.
_TICKS = [
    0.1,
    0.5,
    0.9,
    0.99,
    *(10.0**-n for n in range(2, 16)),
    0.999,
    0.9999,
    0.05,
    0.2,
    0.02,
    0.3,
    0.7,
    0.005,
    0.002,
]


def probability_plot(
    ax: Axes | None,
    unreliability: Banded,
    span: tuple[float, float],
    title: str,
    *,
    family: str = "Weibull",
    b1: float = np.inf,
    note: str = "",
    label: str | None = None,
    observed: Points = NO_POINTS,
) -> Axes:
    """Draws on the paper of the ``family``, a little beyond the ``span`` of ages. ``observed`` are fractions failed."""
    (low, high), (points, failed), positive = span, thinned(observed), not _core.takes_any_sign(family)
    # Reach down to about B1, where decisions are made, but no further than the data span again.
    if positive:
        if not high / 1e100 < low <= high < 1e300:
            raise LimitError(f"ages from {low:g} to {high:g} span too much to draw on probability paper")
        ratio = high / low
        low, high = max(min(low, b1), low / max(ratio, 3)) / ratio**0.08, high * ratio**0.12
    else:
        width = high - low
        low, high = max(min(low, b1), low - width) - 0.08 * width, high + 0.12 * width
    ages = np.geomspace(low, high, 121) if positive else np.linspace(low, high, 121)
    band = unreliability(ages)
    ax = axes(ax)
    earlier = (ax.get_xlim(), ax.get_ylim()) if ax.get_yscale() == "function" else None
    colour = line_and_band(ax, ages, band, label)
    line = np.asarray(band.centre)
    if not line.any() and band.limits:  # No failures: all there is to show is the bound.
        line = np.asarray(band.limits[1])
    draw_points(ax, points, failed, colour, label)
    bottom = max(min(max(line[0], 0.005), *(0.6 * failed), 0.1 * line[-1]), 1e-15)
    top = max([min(line[-1], 0.99), *(1 - 0.6 * (1 - failed) if line[-1] > 0.3 else 1.5 * failed)])
    top = min(max(top, 10 * bottom), 1 - 1e-9)
    if earlier:
        low, high = min(low, earlier[0][0]), max(high, earlier[0][1])
        bottom, top = min(bottom, earlier[1][0]), max(top, earlier[1][1])
    else:
        ax.set_xscale("log" if positive else "linear")
        set_paper(ax, family)
    ax.set(xlim=(low, high), ylim=(bottom, top))
    mark_fractions(ax, bottom, top)
    if ax.get_xscale() == "log":
        plain_log_ticks(ax.xaxis, low, high)
        ax.grid(True, which="minor", axis="x", color="0.94", linewidth=0.5)
    return finish(ax, title, "Age", "Fraction failed", note, legend="upper left")


def set_paper(ax: Axes, family: str) -> None:
    """Families without a paper of their own are drawn on Weibull paper."""
    # Partial functions of a name, so that the figure can be pickled.
    ax.set_yscale("function", functions=(partial(_quantile, family), partial(_cdf, family)))


def mark_fractions(ax: Axes, bottom: float, top: float) -> None:
    height = ax.yaxis.get_transform().transform
    room = float(np.ptp(height(np.array([bottom, top])))) / 18
    ticks: list[float] = []
    for tick in _TICKS:
        if bottom <= tick <= top and (np.abs(height(np.array(ticks)) - height(np.array([tick]))) > room).all():
            ticks.append(tick)
    ax.yaxis.set_major_locator(ticker.FixedLocator(sorted(ticks)))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda fraction, _: percent(fraction)))
    ax.yaxis.set_minor_locator(ticker.NullLocator())


def _quantile(family: str, p: ArrayLike) -> Floats:
    inside = np.clip(np.nan_to_num(np.asarray(p, dtype=float), nan=0.5), 1e-300, 1 - 1e-16)
    return _core.Distribution.of_paper(family).evaluate("quantile", inside.ravel()).reshape(inside.shape)


def _cdf(family: str, z: ArrayLike) -> Floats:
    finite = np.nan_to_num(np.asarray(z, dtype=float))
    return _core.Distribution.of_paper(family).evaluate("below", finite.ravel()).reshape(finite.shape)
