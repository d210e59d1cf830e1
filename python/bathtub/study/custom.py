"""A user's Python function as an estimator."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._arrays import floats
from ..data import life
from ..distributions import Distribution
from ..errors import BathtubWarning, ConvergenceError, DataError, NoEstimateError
from ..growth import PowerLawProcess, history
from ..inference import BLife, Estimate, Hazard, MeanLife, Quantity, Reliability, ReliabilityCurve, Unreliability

_VERBS = {
    Reliability: "reliability",
    Unreliability: "unreliability",
    Hazard: "hazard",
    BLife: "b_life",
    MeanLife: "mean_life",
}
_NOTHING = (math.nan, math.nan, math.nan)


def as_estimator(function: Callable[[Any], Any], targets: Sequence[str | Quantity]) -> _core.Estimator:
    def call(core: Any, ages: list[float], confidence: float | None) -> list[tuple[float, float, float]]:
        sample = history.wrap(core) if isinstance(core, _core.History) else life.wrap(core, None)
        curves = sum(isinstance(target, ReliabilityCurve) for target in targets)
        with warnings.catch_warnings():
            # One sample in a thousand will warn, and the metrics already show what that costs.
            warnings.simplefilter("ignore", BathtubWarning)
            try:
                result = function(sample)
                if result is not None:
                    return _answers(result, sample, targets, ages, confidence)
            except (NoEstimateError, ConvergenceError):
                pass
        return [_NOTHING] * (len(targets) - curves + len(ages))

    return _core.Estimator.custom(call)


def _answers(
    result: Any, sample: Any, targets: Sequence[str | Quantity], ages: list[float], confidence: float | None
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
        if isinstance(target, ReliabilityCurve):
            rows += _rows(result.reliability(ages), None)
        else:
            rows += _rows(_ask(result, sample, target), confidence)
    return rows


def _ask(model: Any, sample: Any, target: str | Quantity) -> Any:
    if isinstance(target, Quantity):
        verb = "intensity" if hasattr(model, "intensity") else _VERBS[type(target)]
        return getattr(model, verb)(*target._fields.values())
    if target == "mtbf":
        return model.mtbf(sample.end)
    if target == "adjusted_scale":
        return sample._core.scale_for(float(_ask(model, sample, "shape")))
    return getattr(model, target) if isinstance(model, Distribution | PowerLawProcess) else model[target]


def _rows(figure: Any, confidence: float | None) -> list[tuple[float, float, float]]:
    values = floats(figure.value if isinstance(figure, Estimate) else figure, "an estimator's result").ravel().tolist()
    if isinstance(figure, Estimate) and confidence is not None:
        try:
            return list(zip(values, *(np.ravel(end).tolist() for end in figure.interval(confidence)), strict=True))
        except (NoEstimateError, ConvergenceError):
            pass
    return [(value, math.nan, math.nan) for value in values]
