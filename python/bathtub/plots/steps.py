"""Nonparametric curves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..nonparametric import Curve, DirichletCurve, TurnbullCurve
from .style import axes, finish, line_and_band, named


def reliability_curve(curve: Curve, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    ax = axes(ax)
    earlier = ax.get_xlim()[1] if ax.lines else -np.inf
    start, end = (_process if isinstance(curve, DirichletCurve) else _staircase)(curve, ax, confidence, label)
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
    seen = np.unique([] if curve.data is None else curve.data._core.columns()[0])
    low, high = np.asarray(curve.guess.quantile([0.001, 0.9]))
    start, end = (
        min(0 if curve.guess.support[0] >= 0 else low, *seen[:1], np.inf),
        1.2 * seen[-1] if len(seen) and seen[-1] > 0 else high,
    )
    # Both sides of each jump, where there are few enough to see.
    jumps = seen if len(seen) <= 100 else seen[:0]
    ages = np.unique(np.concatenate([np.linspace(start, end, 121), jumps, np.nextafter(jumps, -np.inf)]))
    line_and_band(ax, ages, curve.reliability(ages), confidence, label, "Posterior mean")
    ax.plot(ages, curve.guess.reliability(ages), "--", color="0.45", linewidth=1.2, label=named(label, "Guess"))
    return start, end
