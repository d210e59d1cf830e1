"""A user's Python function as an estimator."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats
from .._warn import captured_warnings
from ..data import Plan, life
from ..distributions import Distribution
from ..errors import ConvergenceError, DataError, NoEstimateError
from ..growth import PowerLawProcess, history
from ..inference import BLife, Estimate, Fit, Hazard, MeanLife, Quantity, Reliability, ReliabilityCurve, Unreliability

_METHODS = {
    Reliability: "reliability",
    Unreliability: "unreliability",
    Hazard: "hazard",
    BLife: "b_life",
    MeanLife: "mean_life",
}
_NOTHING = (math.nan, math.nan, math.nan)


Sample: TypeAlias = life.LifeData | history.History
UserEstimator: TypeAlias = Callable[[Any], object]
"""A function of life data or, in a growth study, of a history."""


def as_estimator(function: UserEstimator, targets: Sequence[str | Quantity], plan: Plan) -> _core.Estimator:
    def call(
        core: _core.LifeData | _core.History, ages: list[float], confidence: float | None
    ) -> list[tuple[float, float, float]]:
        sample = history.wrap(core) if isinstance(core, _core.History) else life.wrap(core, plan)
        curves = sum(isinstance(target, ReliabilityCurve) for target in targets)
        # One sample in a thousand will warn, and the metrics already show what that costs.
        with captured_warnings():
            try:
                result = function(sample)
                if result is not None:
                    return _answers(result, sample, targets, ages, confidence)
            except (NoEstimateError, ConvergenceError):
                pass
        return [_NOTHING] * (len(targets) - curves + len(ages))

    return _core.Estimator.custom(call)


def _answers(
    result: Any, sample: Sample, targets: Sequence[str | Quantity], ages: list[float], confidence: float | None
) -> list[tuple[float, float, float]]:
    if not hasattr(result, "reliability") and not hasattr(result, "intensity"):
        figures = [result] if isinstance(result, Estimate) or np.ndim(result) == 0 else list(result)
        if ages or len(figures) != len(targets):
            raise DataError(
                f"an estimator must return a model, or one figure for each of the {len(targets)} point targets"
            )
        return [row for figure in figures for row in _rows(figure, confidence)]
    rows = []
    for target in targets:
        curve = isinstance(target, ReliabilityCurve)
        try:
            rows += _rows(result.reliability(ages), None) if curve else _rows(_ask(result, sample, target), confidence)
        except (NoEstimateError, ConvergenceError):
            rows += [_NOTHING] * (len(ages) if curve else 1)
    # As for the built-in estimators, a rate of 0 is no estimate, but its interval is scored.
    only_bounds = isinstance(result, Fit) and result._has_only_bounds()
    return [(math.nan, *row[1:]) for row in rows] if only_bounds else rows


def _ask(model: Any, sample: Any, target: str | Quantity) -> Any:
    if isinstance(target, Quantity):
        method = "intensity" if hasattr(model, "intensity") else _METHODS[type(target)]
        return getattr(model, method)(*target._fields.values())
    if target == "mtbf":
        return model.mtbf(sample.end)
    if target == "adjusted_scale":
        return sample._core.scale_for(float(_ask(model, sample, "shape")))
    return getattr(model, target) if isinstance(model, Distribution | PowerLawProcess) else model[target]


def _rows(figure: Estimate | ArrayLike, confidence: float | None) -> list[tuple[float, float, float]]:
    try:
        values = floats(figure.value if isinstance(figure, Estimate) else figure, "an estimator's result").ravel()
    except (NoEstimateError, ConvergenceError):
        return [_NOTHING] * math.prod(figure._shape if isinstance(figure, Estimate) else ())
    if isinstance(figure, Estimate) and confidence is not None:
        try:
            return list(zip(values, *(np.ravel(end).tolist() for end in figure.interval(confidence)), strict=True))
        except (NoEstimateError, ConvergenceError):
            pass
    return [(value, math.nan, math.nan) for value in values]
