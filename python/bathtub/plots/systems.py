"""A system's curves, its components' importance, and what redundancy buys."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..errors import BathtubError, DataError
from ..systems.model import Measure, System
from ..systems.redundancy import Redundancy
from .style import axes, finish, literal

MOST_BARS = 20
_MEASURES = {"birnbaum": "Birnbaum importance", "fussell_vesely": "Fussell-Vesely importance"}


def curve(model: System, ax: Axes | None, kind: str, t: float | None, label: str | None) -> Axes:
    if t is None:
        try:
            t = model.b_life(0.95)
        except BathtubError:
            t = None
    if t is None or not 0 < t < np.inf:
        raise DataError("give t, the time up to which to draw")
    ages, ax = np.linspace(0, t, 801), axes(ax)
    ax.plot(ages, getattr(model, kind)(ages), linewidth=1.8, label=None if label is None else literal(label))
    ax.set_xlim(0, t)
    ax.set_ylim(*((0, 1.02) if kind == "reliability" else (0, None)))
    return finish(ax, model.structure.name or "System", "Time", kind.capitalize())


def importance_chart(model: System, ax: Axes | None, t: float | None, measure: Measure) -> Axes:
    ranked = model.importance(t, measures=measure)[measure]
    shown, ax = ranked.iloc[:MOST_BARS][::-1], axes(ax)
    # A component that is in every cut set has an infinite reduction worth.
    longest = 1.1 * max((abs(x) for x in shown if np.isfinite(x)), default=1.0)
    bars = ax.barh(np.arange(len(shown)), np.minimum(shown.to_numpy(), longest), height=0.7)
    ax.bar_label(bars, [f"{x:.3g}" for x in shown], padding=3, fontsize="small")
    ax.set_yticks(np.arange(len(shown)), [literal(name) for name in shown.index])
    ax.margins(x=0.12)
    words = _MEASURES.get(measure, measure.replace("_", " ").capitalize())
    note = f"The first {MOST_BARS} of {len(ranked):,} components" * (len(ranked) > MOST_BARS)
    finish(ax, "Importance" + ("" if t is None else f" at {t:,.12g}"), words, "", note)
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
