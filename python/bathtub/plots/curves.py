"""Reliability and hazard against age."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import _core
from .._arrays import Floats
from ..data import LifeData
from ..distributions import Discrete, Distribution
from ..errors import DataError
from ..inference import Fit, Posterior
from ..inference.composite import CompositeFit
from ..inference.model import LifeModel
from ..inference.posteriors import describe_all
from .style import axes, finish, line_and_band, literal, named

_NAMES = {
    "density": "Probability density",
    "reliability": "Reliability",
    "hazard": "Hazard (failures per unit of time)",
}


def distribution_curve(distribution: Distribution, ax: Axes | None, kind: str, label: str | None) -> Axes:
    if kind not in _NAMES:
        raise DataError(f'kind must be "density", "reliability" or "hazard", not {kind!r}')
    low, high = np.asarray(distribution.quantile([0.001, 0.995]))
    margin = 0.05 * (high - low)
    x = np.linspace(max(low - margin, distribution.support[0]), high + margin, 400)
    curve: Any = {"density": distribution.pdf, "reliability": distribution.reliability, "hazard": distribution.hazard}[
        kind
    ]
    ax, words = axes(ax), literal(repr(distribution) if label is None else label)
    if isinstance(distribution, Discrete) and kind != "reliability":
        colour = ax.plot(distribution.values, curve(distribution.values), "o", label=words)[0].get_color()
        ax.vlines(distribution.values, 0, curve(distribution.values), color=colour)
    else:
        ax.plot(x, curve(x), linewidth=1.8, label=words)
    ax.set_ylim(bottom=0, auto=None)
    return finish(ax, _NAMES[kind].split(" (")[0], "Value" if kind == "density" else "Age", _NAMES[kind])


def model_curve(model: LifeModel, ax: Axes | None, kind: str, confidence: float, label: str | None) -> Axes:
    low, high = age_range(model)
    start = 0 if is_lifetime(model) and low < 0.5 * high else low - 0.3 * (high - low)
    ages = np.linspace(start, high + 0.1 * (high - start), 161)[int(kind == "hazard") :]
    estimate = model.reliability(ages) if kind == "reliability" else model.hazard(ages)
    ax = axes(ax)
    colour = line_and_band(ax, ages, estimate, confidence, label)
    if kind == "reliability":
        points, failed = observed(model)
        draw_points(ax, points, 1 - failed, colour, label)
        ax.set_ylim(0, 1.02)
    else:
        # A band that shoots up at either end must not flatten the curve.
        top = 2.5 * np.quantile(np.asarray(ax.lines[-1].get_ydata(), dtype=float), 0.97)
        if 0 < top < np.inf and len(ax.lines) == 1:
            ax.set_ylim(0, min(top, ax.get_ylim()[1]))
    ax.set_xlim(start, ages[-1])
    return finish(ax, model._title(), "Age", _NAMES[kind], note_on(model))


def is_lifetime(model: LifeModel) -> bool:
    return not _core.takes_any_sign(model._family.__name__)


def note_on(model: LifeModel) -> str:
    """The data, and the parameters or the prior."""
    if not isinstance(model, Fit | Posterior | CompositeFit):
        return "\n".join(model._heading()[1:])
    data = "No data" if model.data is None else model.data._description()
    if isinstance(model, Posterior):
        return f"{data}\nPrior: {describe_all(model)}"
    values = model.parameters
    return f"{data}\n" + ", ".join(f"{name} = {values[str(name)]:.5g}" for name in model._summarised())


def own_data(model: LifeModel) -> LifeData | None:
    """Lives under other stresses do not belong on a model's curve."""
    return model.data if isinstance(model, Fit | Posterior | CompositeFit) else None


def observed(model: LifeModel) -> tuple[Floats, Floats]:
    return plotted(own_data(model))


def plotted(data: LifeData | None) -> tuple[Floats, Floats]:
    """Ages and fractions failed, thinned to what a plot can show."""
    ages, failed = map(np.array, ([], []) if data is None else _core.plotted_points(data._core))
    if len(ages) > 600:
        # Every point at both ends, where they stand apart.
        steps = np.geomspace(1, len(ages) / 2, 300).astype(int)
        kept = np.unique(np.concatenate([steps - 1, len(ages) - steps]))
        return ages[kept], failed[kept]
    return ages, failed


def draw_points(ax: Axes, x: Floats, y: Floats, colour: object, label: str | None) -> None:
    if len(x):
        size = 5 if len(x) < 80 else 3
        ax.plot(
            x,
            y,
            "o",
            color=colour,
            markersize=size,
            markeredgecolor="white",
            markeredgewidth=size / 10,
            label=named(label, "Observed"),
        )


def age_range(model: LifeModel) -> tuple[float, float]:
    """From the first to the last age in the data or, with too few of those, across the bulk of the distribution."""
    data = own_data(model)
    ages = np.ravel([] if data is None else data._core.columns()[:2])
    ages = ages[np.isfinite(ages) & ((ages > 0) | (not is_lifetime(model)))]
    if len(ages) and data is not None and data.failures > 1 and ages.min() < ages.max():
        return float(ages.min()), float(ages.max())
    bulk = model.b_life([0.02, 0.8])
    # With no failures and no prior, lives have only a lower bound.
    ages = np.concatenate([ages, bulk.value if np.isfinite(bulk.value).any() else bulk.lower()])
    return float(ages.min()), float(ages[np.isfinite(ages)].max())
