"""What is known of the parameters: prior against posterior, and joint contours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._arrays import Floats, Numbers
from .._display import percent
from .labelling import finish
from .style import axes, ink, named, series
from .ticks import plain_log_ticks

_POINTS = 121


class Belief(Protocol):
    """The distribution of one quantity."""

    def pdf(self, x: ArrayLike) -> Numbers: ...
    def quantile(self, p: ArrayLike) -> Numbers: ...


class Unknown(NamedTuple):
    """One axis of a contour plot."""

    name: str
    grid: Floats
    estimate: Numbers


def discrete_prior_and_posterior(
    ax: Axes | None, values: Floats, before: Numbers, after: Floats, name: str, note: str, label: str | None
) -> Axes:
    ax = axes(ax)
    ax.plot(values, before, "o", color=ink(ax, 0.55), fillstyle="none", markersize=9, label=named(label, "Prior"))
    ax.vlines(values, 0, after, color=ax.plot(values, after, "o", label=named(label, "Posterior"))[0].get_color())
    ax.set_ylim(bottom=0)
    return finish(ax, "Prior and posterior", name, "Probability", note)


def prior_and_posterior(
    ax: Axes | None,
    before: Belief | None,
    after: Belief,
    interval: tuple[Numbers, Numbers],
    confidence: float,
    *,
    name: str,
    improper: str,
    bounded: bool,
    note: str,
    label: str | None,
) -> Axes:
    """``improper`` describes a prior that has no density to draw. A ``bounded`` quantity is a probability."""
    low, high = interval
    first, last = np.asarray(after.quantile([0.002, 0.99]))
    reach = last - first
    ends = [first - 0.1 * reach, last + 0.15 * reach]
    if before is not None:
        # Show the prior too, but never so wide that the posterior becomes a spike.
        ends += np.clip(before.quantile([0.01, 0.95]), first - 1.5 * reach, last + 1.5 * reach).tolist()
    x = np.linspace(max(min(ends), 0) if first > 0 else min(ends), min(max(ends), 1) if bounded else max(ends), 302)[
        1:-1
    ]
    density, shaded = np.asarray(after.pdf(x)), np.linspace(float(low), float(high), 100)
    ax = axes(ax)
    if before is not None:
        ax.plot(x, before.pdf(x), "--", color=ink(ax, 0.55), label=named(label, "Prior"))
    elif improper:
        ax.plot([], [], " ", label=named(label, f"Prior is improper ({improper})"))
    colour = ax.plot(x, density, linewidth=1.8, label=named(label, "Posterior"))[0].get_color()
    words = named(label, f"{percent(confidence)} credible interval")
    ax.fill_between(shaded, 0, after.pdf(shaded), color=colour, alpha=0.18, linewidth=0, label=words)
    ax.set_ylim(bottom=0, auto=None)
    return finish(ax, "Prior and posterior", name, "Probability density", note)


def posterior_contours(
    ax: Axes | None,
    unknowns: Sequence[Unknown],
    log_density: Floats,
    thresholds: Sequence[float],
    confidence: float,
    title: str,
    note: str,
    label: str | None,
) -> Axes:
    """``thresholds`` are the log densities at the edges of the regions of ``contour_levels``."""
    ax, z = axes(ax), -np.maximum(log_density, thresholds[-1] - 50)
    levels = dict(zip((-threshold for threshold in thresholds), contour_levels(confidence), strict=True))
    _contours(ax, unknowns, z, levels, label, "Credible regions", "Posterior medians")
    return finish(ax, title, unknowns[0].name, unknowns[1].name, note)


def likelihood_contours(
    ax: Axes | None,
    unknowns: Sequence[Unknown],
    region_confidence: Callable[[Floats, Floats], Floats],
    confidence: float,
    title: str,
    note: str,
    label: str | None,
) -> Axes:
    x, y = np.meshgrid(unknowns[0].grid, unknowns[1].grid)
    # Interpolation is truer on the scale of the log likelihood than on one that levels off at 1.
    z = -np.log1p(-np.minimum(region_confidence(x.ravel(), y.ravel()).reshape(x.shape), 1 - 1e-15))
    ax, levels = axes(ax), {float(-np.log1p(-level)): level for level in contour_levels(confidence)}
    _contours(ax, unknowns, z, levels, label, "Likelihood-ratio regions", "Estimate")
    return finish(ax, title, unknowns[0].name, unknowns[1].name, note)


def contour_levels(confidence: float) -> list[float]:
    return sorted({0.5, confidence, 0.99})


def contour_grid(
    middle: float, interval: Callable[[float], tuple[Numbers, Numbers]], confidence: float, *, bounded: bool
) -> Floats:
    """Values of an unknown that span the outermost contour. A ``bounded`` one is a probability."""
    low, high = map(float, interval(1 - (1 - contour_levels(confidence)[-1]) / 40))
    if low >= 0 and middle > 0 and high > 8 * low and not bounded:
        return np.geomspace(max(low, middle / 1e3), min(high, middle * 1e3), _POINTS)
    return np.linspace(max(low, middle - 1e3 * abs(middle)), min(high, middle + 1e3 * abs(middle)), _POINTS)


def _contours(
    ax: Axes,
    unknowns: Sequence[Unknown],
    z: Floats,
    levels: dict[float, float],
    label: str | None,
    name: str,
    centre: str,
) -> None:
    """Shades where ``z`` is below each key of ``levels``, names each edge by its value, and marks the estimate."""
    x, y = (unknown.grid for unknown in unknowns)
    dashes = series(ax, label)
    colour = ax.plot([], [], linestyle=dashes, label=named(label, name))[0].get_color()
    for grid, axis, scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        if grid[-1] - grid[-2] > 1.5 * (grid[1] - grid[0]):
            scale("log")
            plain_log_ticks(axis)
    for edge in levels:
        ax.contourf(x, y, z, [z.min() - 1, edge], colors=[colour], alpha=0.12)
    lines = ax.contour(x, y, z, list(levels), colors=[colour], linewidths=1.2, linestyles=dashes)
    ax.clabel(lines, fmt={edge: percent(level) for edge, level in levels.items()}, fontsize="small")
    ax.plot(*(unknown.estimate for unknown in unknowns), "+", color=colour, markersize=10, label=named(label, centre))
