"""Probability paper: axes on which a family's distributions are straight lines."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnchoredText
from matplotlib.transforms import Bbox
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats
from ..errors import LimitError
from .curves import draw_points, thinned
from .inputs import NO_POINTS, Banded, Marker, Points
from .labelling import finish
from .style import axes, ink, is_small, line_and_band, literal, named, shortened, state
from .ticks import percent_ticks, plain_log_ticks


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
    age: str = "Age",
    observed: Points = NO_POINTS,
    suspensions: ArrayLike = (),
    markers: Sequence[Marker] = (),
    parameters: Sequence[str] = (),
    boxed: bool | None = None,
) -> Axes:
    """Draws on the paper of the ``family``, a little beyond the ``span`` of ages. ``observed`` are fractions failed.

    The ``parameters`` are ``boxed``, or else in the caption. By default they are boxed on a large plot of one model.
    """
    (low, high), (points, failed), positive = span, thinned(observed), not _core.takes_any_sign(family)
    marked = [x for mark in markers for x in (mark.age, *(mark.limits or ())) if 0 < x < 30 * mark.age or not positive]
    low, high = min([low, *filter(np.isfinite, marked)]), max([high, *filter(np.isfinite, marked)])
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
    colour, line = line_and_band(ax, ages, band, label, unreliability), np.asarray(band.centre)
    draw_points(ax, points, failed, colour, label)
    failed = np.append(failed, [share * mark.fraction for mark in markers for share in (0.5, 1)])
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
    percent_ticks(ax.yaxis)
    if ax.get_xscale() == "log":
        plain_log_ticks(ax.xaxis)
        ax.grid(True, which="minor", axis="x", color=ink(ax, 0.07), linewidth=0.5)
    _draw_suspensions(ax, np.unique(suspensions), colour, label)
    for mark in markers:
        _draw_marker(ax, mark if label is None else Marker(mark.fraction, mark.age, mark.limits, ""), colour)
    # The words of several models' markers would hide each other.
    if markers and label is not None:
        parameters, boxed = [*(parameters if boxed else ()), *(mark.text.split("\n")[0] for mark in markers)], True
    if boxed is None and not (earlier or label or is_small(ax)):
        boxed = True
    _draw_box(ax, parameters if boxed else (), label)
    note = note if boxed or not parameters else f"{note}\n{', '.join(parameters)}"
    return finish(ax, title, age, "Fraction failed", note, legend="upper left")


def _draw_suspensions(ax: Axes, ages: Floats, colour: ColorType, label: str | None) -> None:
    """Along the foot of the paper, a row for each model."""
    if len(ages):
        ages = ages[np.unique(np.linspace(0, len(ages) - 1, 300).round().astype(int))]
        heights = np.full(len(ages), 0.015 + 0.022 * (max(len(state(ax).labels) - 1, 0) % 6))
        words, across = named(label, "Suspensions"), ax.get_xaxis_transform()
        ax.scatter(ages, heights, 24, marker=">", transform=across, facecolors="none", edgecolors=[colour], label=words)


def _draw_marker(ax: Axes, mark: Marker, colour: ColorType) -> None:
    ax.axhline(mark.fraction, color=ink(ax, 0.5), linewidth=0.7, linestyle=":")
    if mark.limits is not None:
        ends = np.clip(mark.limits, 1e-300 if ax.get_xscale() == "log" else -1e300, 1e300)
        ax.plot(ends, [mark.fraction] * 2, "|-", color=colour, linewidth=1.2, markersize=8)
    place = mark.age if np.isfinite(mark.age) or mark.limits is None else mark.limits[0]
    if np.isfinite(mark.age):
        ax.plot(place, mark.fraction, "D", color=colour, markersize=6, markeredgecolor=ink(ax, 1))
    if not mark.text:
        return
    # Under the line there is room to the right, and over it to the left.
    right = ax.transLimits.transform(ax.transScale.transform([(place, mark.fraction)]))[0, 0] < 0.6
    ax.annotate(
        literal(mark.text),
        (place, mark.fraction),
        (8, -8) if right else (-8, 8),
        textcoords="offset points",
        ha="left" if right else "right",
        va="top" if right else "bottom",
        fontsize="small",
        in_layout=False,
        bbox={"boxstyle": "round,pad=0.2", "facecolor": ink(ax, 0), "edgecolor": colour, "alpha": 0.85},
    )


def _draw_box(ax: Axes, parameters: Sequence[str], label: str | None) -> None:
    """A second model adds its line to the box, or removes the box, which described only the first."""
    for box in [artist for artist in ax.artists if isinstance(artist, AnchoredText)]:
        box.remove()
    if label is None or not parameters:
        state(ax).parameters = list(parameters)
    else:
        state(ax).parameters.append(f"{shortened([label], 18)[str(label)]}: {', '.join(parameters)}")
    if lines := state(ax).parameters:
        size = "x-small" if is_small(ax) or len(lines) > 6 else "small"
        box = AnchoredText(literal("\n".join(lines)), "lower right", prop={"fontsize": size}, borderpad=0.6)
        # Clear of the suspensions.
        box.set_bbox_to_anchor(Bbox.from_bounds(0, 0.04, 1, 0.96), ax.transAxes)
        box.patch.set(facecolor=ink(ax, 0), edgecolor=ink(ax, 0.15), alpha=0.9)
        ax.add_artist(box).set_in_layout(False)


def set_paper(ax: Axes, family: str) -> None:
    """Families without a paper of their own are drawn on Weibull paper."""
    # Partial functions of a name, so that the figure can be pickled.
    ax.set_yscale("function", functions=(partial(_quantile, family), partial(_cdf, family)))


def _quantile(family: str, p: ArrayLike) -> Floats:
    inside = np.clip(np.nan_to_num(np.asarray(p, dtype=float), nan=0.5), 1e-300, 1 - 1e-16)
    return _core.Distribution.of_paper(family).evaluate("quantile", inside.ravel()).reshape(inside.shape)


def _cdf(family: str, z: ArrayLike) -> Floats:
    finite = np.nan_to_num(np.asarray(z, dtype=float))
    return _core.Distribution.of_paper(family).evaluate("below", finite.ravel()).reshape(finite.shape)
