"""Nonparametric curves."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..nonparametric import Curve, DirichletCurve
from .style import axes, finish, line_and_band, named


def reliability_curve(curve: Curve, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    assert isinstance(curve, DirichletCurve)
    seen = np.unique([] if curve.data is None else curve.data._core.columns()[0])
    low, high = np.asarray(curve.guess.quantile([0.001, 0.9]))
    start, end = (
        min(0 if curve.guess.support[0] >= 0 else low, *seen[:1], np.inf),
        1.2 * seen[-1] if len(seen) and seen[-1] > 0 else high,
    )
    # Both sides of each jump, where there are few enough to see.
    jumps = seen if len(seen) <= 100 else seen[:0]
    ages = np.unique(np.concatenate([np.linspace(start, end, 121), jumps, np.nextafter(jumps, -np.inf)]))
    ax = axes(ax)
    line_and_band(ax, ages, curve.reliability(ages), confidence, label, "Posterior mean")
    ax.plot(ages, curve.guess.reliability(ages), "--", color="0.45", linewidth=1.2, label=named(label, "Guess"))
    ax.set(xlim=(start, end), ylim=(0, 1.02))
    return finish(ax, curve._title, "Age", "Reliability", "\n".join(curve._notes()), legend="upper right")
