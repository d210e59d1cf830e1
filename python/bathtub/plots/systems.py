"""A system's curves, its components' importance, and what redundancy buys."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arrays import Floats, Numbers
from .._display import percent
from ..errors import DataError, NoEstimateError
from .inputs import Band
from .labelling import finish
from .style import axes, ink, line_and_band, literal, wrapped
from .ticks import plain_log_ticks

MOST_BARS = 20
_MEASURES = {"birnbaum": "Birnbaum importance", "fussell_vesely": "Fussell-Vesely importance"}


def curve(ax: Axes | None, kind: str, ages: Floats, values: Band | Numbers, title: str, label: str | None) -> Axes:
    ax = axes(ax)
    if isinstance(values, Band):
        line_and_band(ax, ages, values, label)
    else:
        ax.plot(ages, values, linewidth=1.8, label=None if label is None else literal(label))
    ax.set_xlim(0, ages[-1])
    ax.set_ylim(*((0, 1.02) if kind == "reliability" else (0, None)))
    return finish(ax, title, "Time", kind.capitalize())


def ages_up_to(t: float | None, count: int) -> Floats:
    if t is None or not 0 < t < 1e300:
        raise DataError("give t, the time up to which to draw, as in plot(t=1000)")
    return np.linspace(0, t, count)


def claim_curve(ax: Axes | None, ages: Floats, estimate: Numbers, lower: Numbers, bound: str, title: str) -> Axes:
    ax = axes(ax)
    colour = ax.plot(ages, estimate, linewidth=1.8, label="Estimate")[0].get_color()
    ax.plot(ages, lower, "--", color=colour, label=bound)
    ax.set_xlim(0, ages[-1])
    return finish(ax, title, "Mission time", "Reliability")


def coverage_curves(
    ax: Axes | None,
    chances: Floats,
    curves: Sequence[tuple[str | None, Sequence[float]]],
    confidence: float,
    method: str | None,
) -> Axes:
    """Each curve comes with the type of component that is mostly to blame, if any is."""
    if np.isnan([coverage for _, coverage in curves]).all():
        raise NoEstimateError("the parts that were not tested decide this system's reliability, so no curve is drawn")
    ax = axes(ax)
    for blamed, coverage in curves:
        words = "All types alike" if blamed is None else f"Mostly due to {literal(blamed)}"
        ax.plot(chances, coverage, linewidth=1.4, label=words)
    ax.axhline(confidence, color=ink(ax, 0.8), linestyle="--", linewidth=1, label=f"Promised: {percent(confidence)}")
    ax.set_xscale("log")
    plain_log_ticks(ax.xaxis)
    note = f"Method: {method or 'the default'}. Lowest coverage drawn: {np.nanmin([c for _, c in curves]):.3f}"
    return finish(ax, "How often the lower bound holds", "True unreliability of the system", "Coverage", note)


def importance_chart(
    ax: Axes | None,
    first: Mapping[Hashable, float],
    intervals: Sequence[tuple[Numbers, Numbers]] | None,
    *,
    components: int,
    measure: str,
    t: float | None,
    confidence: float,
) -> Axes:
    """Bars for the ``first`` of so many ``components``, the most important at the top."""
    ax, values, places = axes(ax), np.array(list(first.values()))[::-1], np.arange(len(first))
    # A component that is in every cut set has an infinite reduction worth.
    longest = 1.1 * max((abs(x) for x in values if np.isfinite(x)), default=1.0)
    bars = ax.barh(places, np.minimum(values, longest), height=0.7, alpha=0.85)
    notes = [f"The first {MOST_BARS} of {components:,} components."] * (components > MOST_BARS)
    if intervals is None:
        ax.bar_label(bars, [f"{x:.3g}" for x in values], padding=3, fontsize="small")
    else:
        ax.hlines(places, *np.minimum(np.array(intervals[::-1]), 3 * longest).T, color=ink(ax, 0.9))
        notes.append(f"Lines are {percent(confidence)} intervals.")
    ax.set_yticks(places, wrapped(first, 28, 1 + (len(first) < 12))[::-1])
    ax.margins(x=0.12)
    words = _MEASURES.get(measure, measure.replace("_", " ").capitalize())
    finish(ax, "Importance" + ("" if t is None else f" at {t:,.12g}"), words, "", " ".join(notes), essential=True)
    ax.grid(False, axis="y")
    return ax


def trade_off(ax: Axes | None, designs: pd.DataFrame, label: str | None) -> Axes:
    ax = axes(ax)
    designs = designs[designs["unreliability"] > 0]
    style = "o-" if len(designs) <= 120 else "-"
    words = None if label is None else literal(label)
    ax.plot(designs["cost"], designs["unreliability"], style, drawstyle="steps-post", markersize=3.5, label=words)
    ax.set_yscale("log")
    return finish(ax, "What redundancy buys", "Cost", "Least unreliability")
