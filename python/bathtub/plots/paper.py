"""Probability paper: axes on which a family's distributions are straight lines."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .. import _core
from .._arrays import Floats
from .._display import percent
from ..distributions import Distribution
from ..errors import LimitError
from ..inference.model import LifeModel
from .curves import age_range, draw_points, is_lifetime, note_on, observed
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


def probability_plot(model: LifeModel, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    points, failed = observed(model)
    low, high = age_range(model)
    spaced: Any = np.geomspace if is_lifetime(model) else np.linspace
    # Reach down to about B1, where decisions are made, but no further than the data span again.
    early = float(model.b_life(0.01).value)
    if is_lifetime(model):
        if not high / 1e100 < low <= high < 1e300:
            raise LimitError(f"ages from {low:g} to {high:g} span too much to draw on probability paper")
        ratio = high / low
        low, high = max(min(low, early), low / max(ratio, 3)) / ratio**0.08, high * ratio**0.12
    else:
        span = high - low
        low, high = max(min(low, early), low - span) - 0.08 * span, high + 0.12 * span
    ages = spaced(low, high, 121)
    estimate = model.unreliability(ages)
    ax = axes(ax)
    earlier = (ax.get_xlim(), ax.get_ylim()) if ax.get_yscale() == "function" else None
    colour = line_and_band(ax, ages, estimate, confidence, label)
    line = np.asarray(ax.lines[-1].get_ydata(), dtype=float)
    if not line.any():  # No failures: all there is to show is the bound.
        line = np.asarray(estimate.interval(confidence)[1])
    draw_points(ax, points, failed, colour, label)
    bottom = max(min(max(line[0], 0.005), *(0.6 * failed), 0.1 * line[-1]), 1e-15)
    top = max([min(line[-1], 0.99), *(1 - 0.6 * (1 - failed) if line[-1] > 0.3 else 1.5 * failed)])
    top = min(max(top, 10 * bottom), 1 - 1e-9)
    if earlier:
        low, high = min(low, earlier[0][0]), max(high, earlier[0][1])
        bottom, top = min(bottom, earlier[1][0]), max(top, earlier[1][1])
    else:
        ax.set_xscale("log" if is_lifetime(model) else "linear")
        set_paper(ax, model._family)
    ax.set(xlim=(low, high), ylim=(bottom, top))
    mark_fractions(ax, bottom, top)
    if ax.get_xscale() == "log":
        plain_log_ticks(ax.xaxis, low, high)
        ax.grid(True, which="minor", axis="x", color="0.94", linewidth=0.5)
    return finish(ax, model._title(), "Age", "Fraction failed", note_on(model), legend="upper left")


def set_paper(ax: Axes, family: type[Distribution]) -> None:
    """Families without a paper of their own are drawn on Weibull paper."""
    # Partial functions of a name, so that the figure can be pickled.
    ax.set_yscale("function", functions=(partial(_quantile, family.__name__), partial(_cdf, family.__name__)))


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


def _quantile(family: str, p: Any) -> Floats:
    inside = np.clip(np.nan_to_num(np.asarray(p, dtype=float), nan=0.5), 1e-300, 1 - 1e-16)
    return _core.Distribution.of_paper(family).evaluate("quantile", inside.ravel()).reshape(inside.shape)


def _cdf(family: str, z: Any) -> Floats:
    finite = np.nan_to_num(np.asarray(z, dtype=float))
    return _core.Distribution.of_paper(family).evaluate("below", finite.ravel()).reshape(finite.shape)
