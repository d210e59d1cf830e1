"""A system's curves, its components' importance, and what redundancy buys."""

from __future__ import annotations

import contextlib

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .._display import percent
from .._warn import captured_warnings
from ..errors import BathtubError, DataError, NoEstimateError
from ..systems.model import Measure, System
from ..systems.redundancy import Redundancy
from ..systems.tested import Method, TestedSystem
from .style import axes, finish, line_and_band, literal, plain_log_ticks

MOST_BARS = 20
_MEASURES = {"birnbaum": "Birnbaum importance", "fussell_vesely": "Fussell-Vesely importance"}


def curve(model: System, ax: Axes | None, kind: str, t: float | None, confidence: float, label: str | None) -> Axes:
    uncertain = model._monte_carlo is not None
    if uncertain and "draws" not in model._parts.known:
        model = model.given(draws=1 << 13)
    if t is None:
        with contextlib.suppress(BathtubError):
            t = float(model.b_life(0.95))
    ages, ax = _ages(t, 81 if uncertain else 801), axes(ax)
    if uncertain:
        line_and_band(ax, ages, getattr(model, kind)(ages), confidence, label)
    else:
        ax.plot(ages, getattr(model, kind)(ages), linewidth=1.8, label=None if label is None else literal(label))
    ax.set_xlim(0, ages[-1])
    ax.set_ylim(*((0, 1.02) if kind == "reliability" else (0, None)))
    return finish(ax, model.structure.name or "System", "Time", kind.capitalize())


def _ages(t: float | None, count: int) -> Floats:
    if t is None or not 0 < t < 1e300:
        raise DataError("give t, the time up to which to draw")
    return np.linspace(0, t, count)


def claim_curve(
    model: TestedSystem, ax: Axes | None, t: float | None, confidence: float, method: Method | None
) -> Axes:
    ages, ax = _ages(t, 41), axes(ax)
    claim = model.reliability(ages, method=method)
    colour = ax.plot(ages, claim.value, linewidth=1.8, label="Estimate")[0].get_color()
    words = f"{percent(confidence)} lower bound ({claim.method}; {claim.coverage})"
    ax.plot(ages, claim.lower(confidence), "--", color=colour, label=words)
    ax.set_xlim(0, ages[-1])
    return finish(ax, model.structure.name or "System", "Mission time", "Reliability")


def coverage_curves(
    model: TestedSystem, ax: Axes | None, t: float | None, confidence: float, method: Method | None
) -> Axes:
    # From a quarter of the least unreliability that the tests could show, to where they are sure to meet failures.
    with captured_warnings():
        shown = float(model.unreliability(t).upper(confidence))
    shown = max(shown, 1e-12)
    chances = np.geomspace(min(shown / 12, 0.02), min(0.6, 8 * shown), 120 if len(model._kinds) < 4 else 50)
    curves = model._core.coverage_curves((1 - chances).tolist(), t, (method, None), confidence)
    if np.isnan([coverage for _, coverage in curves]).all():
        raise NoEstimateError("the parts that were not tested decide this system's reliability, so no curve is drawn")
    ax = axes(ax)
    for blamed, coverage in curves:
        words = "All types alike" if blamed is None else f"Mostly due to {literal(model._kinds[blamed].name)}"
        ax.plot(chances, coverage, linewidth=1.4, label=words)
    ax.axhline(confidence, color="0.2", linestyle="--", linewidth=1, label=f"Promised: {percent(confidence)}")
    ax.set_xscale("log")
    plain_log_ticks(ax.xaxis, chances[0], chances[-1])
    note = f"Method: {method or 'the default'}. Lowest coverage drawn: {np.nanmin([c for _, c in curves]):.3f}"
    return finish(ax, "How often the lower bound holds", "True unreliability of the system", "Coverage", note)


def importance_chart(model: System, ax: Axes | None, t: float | None, measure: Measure, confidence: float) -> Axes:
    ranked = model.importance(t, measures=measure)[measure]
    cells, ax = ranked.iloc[:MOST_BARS][::-1], axes(ax)
    values, places = np.array([float(cell) for cell in cells]), np.arange(len(cells))
    # A component that is in every cut set has an infinite reduction worth.
    longest = 1.1 * max((abs(x) for x in values if np.isfinite(x)), default=1.0)
    bars = ax.barh(places, np.minimum(values, longest), height=0.7, alpha=0.85)
    notes = [f"The first {MOST_BARS} of {len(ranked):,} components."] * (len(ranked) > MOST_BARS)
    if model._monte_carlo is None:
        ax.bar_label(bars, [f"{x:.3g}" for x in values], padding=3, fontsize="small")
    else:
        ax.hlines(places, *np.minimum([cell._band(confidence) for cell in cells], 3 * longest).T, color="0.1")
        notes.append(f"Lines are {percent(confidence)} intervals.")
    ax.set_yticks(places, [literal(name) for name in cells.index])
    ax.margins(x=0.12)
    words = _MEASURES.get(measure, measure.replace("_", " ").capitalize())
    finish(ax, "Importance" + ("" if t is None else f" at {t:,.12g}"), words, "", " ".join(notes))
    ax.grid(False, axis="y")
    return ax


def trade_off(problem: Redundancy, ax: Axes | None, budget: float, label: str | None) -> Axes:
    designs, ax = problem.curve(budget), axes(ax)
    designs = designs[designs["unreliability"] > 0]
    style = "o-" if len(designs) <= 120 else "-"
    words = None if label is None else literal(label)
    ax.plot(designs["cost"], designs["unreliability"], style, drawstyle="steps-post", markersize=3.5, label=words)
    ax.set_yscale("log")
    return finish(ax, "What redundancy buys", "Cost", "Least unreliability")
