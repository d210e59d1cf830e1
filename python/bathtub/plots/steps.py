"""Nonparametric curves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._display import percent
from ..nonparametric import BayesCurve, Curve, LifeTable, TurnbullCurve, kaplan_meier
from .style import axes, finish, line_and_band, named


def reliability_curve(curve: Curve, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    ax = axes(ax)
    earlier = ax.get_xlim()[1] if ax.lines else -np.inf
    draw = _table if isinstance(curve, LifeTable) else _process if isinstance(curve, BayesCurve) else _staircase
    start, end = draw(curve, ax, confidence, label)
    ax.set(xlim=(start, max(end, earlier)), ylim=(0, 1.02))
    return finish(ax, curve._title, "Age", "Reliability", "\n".join(curve._notes()))


def _staircase(curve: Any, ax: Axes, confidence: float, label: str | None) -> tuple[float, float]:
    lower, upper, _, _ = curve.data._core.columns()
    if isinstance(curve, TurnbullCurve):
        # Only the ends of each fall are known; the line between them is a guide.
        last = curve._core.last()
        falls = np.reshape(curve._core.intervals(), (-1, 2))
        corners = np.concatenate([np.minimum(falls[:, 0], np.nextafter(falls[:, 1], -np.inf)), falls[:, 1]])
    else:
        last, failures = lower.max(), curve._core.ages()
        failures = failures[np.unique(np.linspace(0, len(failures) - 1, min(len(failures), 500)).round().astype(int))]
        withdrawn = np.unique(lower[upper == np.inf])
        marks = withdrawn if len(withdrawn) <= 100 else withdrawn[:0]
        corners = np.concatenate([failures, np.nextafter(failures, -np.inf), marks, np.nextafter(marks, np.inf)])
    ages = np.unique(np.clip([0, *corners, last], 0, last))
    colour = line_and_band(ax, ages, curve.reliability(ages), confidence, label, curve._title.split(" with")[0])
    if not isinstance(curve, TurnbullCurve) and len(marks):
        ax.plot(marks, curve.reliability(marks).value, "|", color=colour, markersize=8, label=named(label, "Censored"))
    return 0, 1.03 * last


def _process(curve: Any, ax: Axes, confidence: float, label: str | None) -> tuple[float, float]:
    seen, prior = np.unique([] if curve.data is None else curve.data._core.columns()[0]), curve.prior
    guess, mission = prior.get("guess"), prior.get("mission", prior.get("longest", max(prior.get("knots", [1]))))
    low, high = (0, 1.5 * mission) if guess is None else np.asarray(guess.quantile([0.001, 0.9]))
    start = min(0 if guess is None or guess.support[0] >= 0 else low, *seen[:1], np.inf)
    end = 1.2 * seen[-1] if len(seen) and seen[-1] > 0 else high
    end = min(end, mission * (1 + prior["steps"][1] / prior["steps"][0])) if "steps" in prior else end
    # Both sides of each jump, where the curve has them and there are few enough to see.
    jumps = seen if len(seen) <= 100 and (guess is not None or not prior) else seen[:0]
    first = mission if prior.get("start") == "any" else start
    ages = np.unique(
        np.concatenate(
            [np.linspace(first, end, 121 if len(jumps) else 61), jumps, np.nextafter(jumps, -np.inf).clip(start)]
        )
    )
    fresh = not any(line.get_label() == "Kaplan-Meier" for line in ax.lines)
    line_and_band(ax, ages, curve.reliability(ages), confidence, label, "Posterior mean" if prior else "Fit")
    if guess is not None:
        ax.plot(ages, guess.reliability(ages), "--", color="0.45", linewidth=1.2, label=named(label, "Guess"))
    if len(seen) and start == 0 and fresh:
        corners = np.append(0, seen[np.unique(np.linspace(0, len(seen) - 1, 500).round().astype(int))])
        steps = kaplan_meier(curve.data).reliability(corners).value
        ax.step(corners, steps, where="post", color="0.15", linewidth=1, label="Kaplan-Meier")
    return start, end


def _table(curve: Any, ax: Axes, confidence: float, label: str | None) -> tuple[float, float]:
    edges = np.array([0, *curve.prior["edges"]])
    reliability = curve.reliability(edges)
    colour = ax.plot(edges, reliability.value, "o:", label=named(label, "Posterior mean"))[0].get_color()
    ax.vlines(
        edges, *reliability._band(confidence), color=colour, label=named(label, f"{percent(confidence)} intervals")
    )
    return 0, 1.05 * edges[-1]
