"""What is known of the parameters: prior against posterior, and joint contours."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .._display import percent
from ..distributions import Discrete, Distribution
from ..errors import DataError, NoEstimateError
from ..inference import Fit, Posterior, Quantity, Reliability, Unreliability, posterior
from ..inference.posteriors import describe
from ..inference.quantities import label_of
from .curves import note_on
from .style import axes, finish, named, plain_log_ticks

_POINTS = 121


def prior_and_posterior(
    post: Posterior, ax: Axes | None, confidence: float, label: str | None, of: str | Quantity | None
) -> Axes:
    priors = post._all_priors()
    unknown = [key for key, prior in priors.items() if not isinstance(prior, float)]
    if of is None and not unknown:
        raise DataError("every parameter is fixed, so there is no distribution to draw")
    key = of or next((key for key in unknown if isinstance(priors[key], Distribution)), unknown[0])
    after, prior = post[key], priors.get(key)
    if np.ndim(after.median):
        raise DataError(f"of= must be one quantity, but {key!r} names several")
    low, high = after.interval(confidence)
    if isinstance(prior, Discrete):
        ax, values = axes(ax), np.unique(prior.values)
        ax.plot(
            values, prior.pdf(values), "o", color="0.45", fillstyle="none", markersize=9, label=named(label, "Prior")
        )
        chances = np.array([after.probability_between(value, value) for value in values])
        ax.vlines(
            values, 0, chances, color=ax.plot(values, chances, "o", label=named(label, "Posterior"))[0].get_color()
        )
        ax.set_ylim(bottom=0)
        return finish(ax, "Prior and posterior", label_of(key), "Probability", note_on(post))
    before = None
    with contextlib.suppress(NoEstimateError):
        own = isinstance(prior, Distribution) and prior._core.proper()
        before = (
            prior.to_estimate()
            if own and isinstance(prior, Distribution)
            else posterior(None, post.family, post.prior)[key]
        )
    first, last = np.asarray(after.quantile([0.002, 0.99]))
    reach = last - first
    ends = [first - 0.1 * reach, last + 0.15 * reach]
    if before is not None:
        # Show the prior too, but never so wide that the posterior becomes a spike.
        ends += np.clip(before.quantile([0.01, 0.95]), first - 1.5 * reach, last + 1.5 * reach).tolist()
    bounded = isinstance(key, Reliability | Unreliability)
    x = np.linspace(max(min(ends), 0) if first > 0 else min(ends), min(max(ends), 1) if bounded else max(ends), 302)[
        1:-1
    ]
    density, shaded = np.asarray(after.pdf(x)), np.linspace(float(low), float(high), 100)
    ax = axes(ax)
    if before is not None:
        ax.plot(x, before.pdf(x), "--", color="0.45", label=named(label, "Prior"))
    elif prior is not None:
        ax.plot([], [], " ", label=named(label, f"Prior is improper ({describe(prior)})"))
    colour = ax.plot(x, density, linewidth=1.8, label=named(label, "Posterior"))[0].get_color()
    words = named(label, f"{percent(confidence)} credible interval")
    ax.fill_between(shaded, 0, after.pdf(shaded), color=colour, alpha=0.18, linewidth=0, label=words)
    ax.set_ylim(bottom=0, auto=None)
    return finish(ax, "Prior and posterior", label_of(key), "Probability density", note_on(post))


def posterior_contours(post: Posterior, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    keys = [key for key, prior in post._all_priors().items() if not isinstance(prior, float)]
    first, second = _grids(post, keys, confidence)
    levels = _levels(confidence)
    log_density, thresholds = post._core.joint(first, second, levels)
    ax = axes(ax)
    levels_by_threshold = dict(zip((-threshold for threshold in thresholds), levels, strict=True))
    colour = _contours(
        ax,
        first,
        second,
        -np.maximum(log_density, thresholds[-1] - 50),
        levels_by_threshold,
        named(label, "Credible regions"),
    )
    ax.plot(
        *(post[key].median for key in keys), "+", color=colour, markersize=10, label=named(label, "Posterior medians")
    )
    return finish(ax, post._title(), label_of(keys[0]), label_of(keys[1]), note_on(post))


def likelihood_contours(fit: Fit, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    first, second = _grids(fit, list(fit.free), confidence)
    x, y = np.meshgrid(first, second)
    confidences = fit._core.region_confidence(x.ravel(), y.ravel()).reshape(x.shape)
    ax = axes(ax)
    # Interpolation is truer on the scale of the log likelihood than on one that levels off at 1.
    levels_by_threshold = {float(-np.log1p(-level)): level for level in _levels(confidence)}
    colour = _contours(
        ax,
        first,
        second,
        -np.log1p(-np.minimum(confidences, 1 - 1e-15)),
        levels_by_threshold,
        named(label, "Likelihood-ratio regions"),
    )
    ax.plot(
        *(fit.parameters[name] for name in fit.free), "+", color=colour, markersize=10, label=named(label, "Estimate")
    )
    return finish(ax, fit._title(), fit.free[0], fit.free[1], note_on(fit))


def _levels(confidence: float) -> list[float]:
    return sorted({0.5, confidence, 0.99})


def _grids(model: Fit | Posterior, keys: list[Any], confidence: float) -> list[Floats]:
    """Values of each of two unknowns that span the outermost contour."""
    if len(keys) != 2:
        raise DataError(f"joint contours need exactly two unknowns, but this model has {len(keys)}")
    grids = []
    for key in keys:
        model[key].interval(confidence)
        middle = float(model[key].value)
        low, high = map(float, model[key].interval(1 - (1 - _levels(confidence)[-1]) / 40))
        if low >= 0 and middle > 0 and high > 8 * low and not isinstance(key, Reliability | Unreliability):
            grids.append(np.geomspace(max(low, middle / 1e3), min(high, middle * 1e3), _POINTS))
        else:
            grids.append(
                np.linspace(max(low, middle - 1e3 * abs(middle)), min(high, middle + 1e3 * abs(middle)), _POINTS)
            )
    return grids


def _contours(ax: Axes, x: Floats, y: Floats, z: Floats, levels: dict[float, float], label: str) -> Any:
    """Shades where ``z`` is below each key of ``levels``, names each edge by its value, and returns the colour."""
    colour = ax.plot([], [], label=label)[0].get_color()
    for grid, axis, scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        if grid[-1] - grid[-2] > 1.5 * (grid[1] - grid[0]):
            scale("log")
            plain_log_ticks(axis, grid[0], grid[-1])
    for edge in levels:
        ax.contourf(x, y, z, [z.min() - 1, edge], colors=[colour], alpha=0.12)
    lines = ax.contour(x, y, z, list(levels), colors=[colour], linewidths=1.2, linestyles="solid")
    ax.clabel(lines, fmt={edge: percent(level) for edge, level in levels.items()}, fontsize="small")
    return colour
