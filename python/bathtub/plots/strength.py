"""A load against a strength, and control charts."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..distributions import Discrete, Distribution
from ..strength import ControlChart, Interference
from .style import axes, finish


def densities(found: Interference, ax: Axes | None) -> Axes:
    """A posterior is drawn at its median hazard and reliability."""
    sides = {"Load": found.load, "Strength": found.strength}
    models = {name: getattr(side, "distribution", side) for name, side in sides.items()}
    ends: Any = [
        model.quantile([1e-4, 1 - 1e-4]) if isinstance(model, Distribution) else model.b_life([1e-4, 1 - 1e-4]).value
        for model in models.values()
    ]
    ax = axes(ax)
    x = np.unique(np.concatenate([np.linspace(low, high, 90) for low, high in [*ends, (np.min(ends), np.max(ends))]]))
    for name, model in models.items():
        if isinstance(model, Discrete):
            ax.vlines(
                model.values, 0, model.pdf(model.values), transform=ax.get_xaxis_transform(), color="0.2", label=name
            )
            continue
        density = _density(model, x)
        colour = ax.plot(x, density, linewidth=1.8, label=name)[0].get_color()
        ax.fill_between(x, density, color=colour, alpha=0.12, linewidth=0)
    ax.set_ylim(bottom=0)
    return finish(ax, "Load and strength", "Load, and strength", "Probability density", found._finding())


def _density(model: Any, x: Any) -> Any:
    if isinstance(model, Distribution):
        return model.pdf(x)
    inside = x > 0 if model.b_life(1e-12).value > 0 else np.isfinite(x)
    density = np.zeros_like(x)
    density[inside] = model.hazard(x[inside]).median * model.reliability(x[inside]).median
    return density


def control(chart: ControlChart, ax: Axes | None) -> Axes:
    tests, lower, required, passed = map(np.array, zip(*chart._rows, strict=True))
    ax = axes(ax)
    ax.plot(tests, lower, "o-", linewidth=1.8, label="Lower bound on the mean, over the limit")
    ax.plot(tests, required, "_--", color="0.3", markersize=12, label="Required")
    if not passed.all():
        ax.plot(tests[~passed], lower[~passed], "x", color="C3", markersize=11, markeredgewidth=2, label="Not shown")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return finish(ax, "Control chart", "Tests", "Ratio to the limit", chart._finding())
