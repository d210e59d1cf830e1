"""Assertions for your own test suite."""

from __future__ import annotations

import contextlib
import math
import os
import re
from collections.abc import Iterator, Mapping
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import complete, floats, one_each, real, real_or_nan
from ._display import Report, percent
from ._files import read_json, write_json
from .degradation import FirstPassage
from .distributions import Distribution
from .errors import DataError, NoEstimateError
from .inference import Estimate, Predictive, Sensitivity, TestOutcome
from .inference.quantities import label_of
from .inference.summarised import Summarised
from .nonparametric import Curve, StepCurve, TotalTime, TurnbullCurve
from .study import StudyResult
from .systems import System

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["assert_demonstrated", "assert_matches"]

_FORMAT, _VERSION = "bathtub baseline", 1
_UPDATE = "BATHTUB_UPDATE_BASELINES"
_CORRECTED = re.compile("modified|pivot|fiducial|of each fit|prediction|chi-squared|gamma, with")
"""The methods that have taken the place of a default of the first release, whose baselines record no methods."""


class _Figure(NamedTuple):
    name: str
    value: float
    error: float = 0
    """The Monte Carlo standard error."""
    method: str = ""
    """Of a figure that depends on how bounds are made."""


_Figures = Iterator[_Figure]


def assert_demonstrated(
    estimate: Estimate, *, at_least: ArrayLike | None = None, at_most: ArrayLike | None = None, confidence: float = 0.90
) -> None:
    """Assert that the one-sided bound meets a requirement, at every point. With both limits, the interval must.

    >>> fit = bt.fit(bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed"), bt.Weibull)
    >>> bt.testing.assert_demonstrated(fit.b_life(0.10), at_least=500, confidence=0.90)
    """
    __tracebackhide__ = True
    if not isinstance(estimate, Estimate):
        raise TypeError(f"expected an estimate such as fit.reliability(500), not {type(estimate).__name__}")
    if at_least is None and at_most is None:
        raise TypeError("state the requirement with at_least= or at_most=")
    names, rows = _point_names(estimate), []
    if not names:
        raise DataError("the estimate has no points, so nothing would be checked")
    both = estimate.interval(confidence) if at_least is not None and at_most is not None else None
    for side, (sign, limit) in enumerate([(">=", at_least), ("<=", at_most)]):
        if limit is None:
            continue
        limits = np.array(one_each(complete(limit, "the limit").ravel().squeeze(), "the limit", len(names), "points"))
        estimate._check_limits(limits)
        bounds = np.ravel(both[side] if both else (estimate.lower, estimate.upper)[side](confidence))
        for i in np.flatnonzero(~(bounds <= limits if side else bounds >= limits)).tolist():
            rows.append([names[i], f"{sign} {limits[i]:.10g}", f"{bounds[i]:.10g}", _value_or_none(estimate, i)])
    if rows:
        heading = f"Not demonstrated at {percent(confidence)} confidence ({estimate.method}; {estimate.coverage}):"
        raise AssertionError(_table([heading], ["quantity", "required", "bound", "value"], rows))


def assert_matches(
    result: object,
    baseline: str | os.PathLike[str],
    *,
    rel: float = 1e-5,
    standard_errors: float = 4.0,
    confidence: float = 0.90,
    update: bool | None = None,
) -> None:
    """Assert that a result still has the figures stored in the file ``baseline``.

    The result is an estimate, a fitted model, a curve, a system, a test, a study result, a number, or a dict or list
    of them. Each figure may move by the fraction ``rel`` and, if simulated, by ``standard_errors`` of the difference.

    ``update=True``, or BATHTUB_UPDATE_BASELINES=1 in the environment, writes the file instead. A missing file fails.

    >>> path, fit = getfixture("tmp_path") / "pump.json", bt.fit(bt.LifeData([12, 30, 48]), bt.Weibull)
    >>> bt.testing.assert_matches(fit, path, update=True)
    >>> bt.testing.assert_matches(fit, path)
    """
    __tracebackhide__ = True
    if not (0 <= real(rel, "rel") < 1 and 0 <= real(standard_errors, "standard_errors") < math.inf):
        raise DataError("rel must be a fraction below 1, and standard_errors a finite number; neither can be negative")
    path, now = Path(baseline), dict[str, _Figure]()
    for name, value, error, method in _figures(result, confidence):
        while name in now:
            name += " again"
        now[name] = _Figure(name, float(value), float(error), method)
    if not now:
        raise DataError("the result has no figures, so nothing would be checked")
    if os.environ.get(_UPDATE) == "1" if update is None else update:
        if path.exists():
            _stored(path)  # Never write over a file of another kind.
        path.parent.mkdir(parents=True, exist_ok=True)
        figures = {
            name: {"value": _json(x), "se": _json(error), **({"method": method} if method else {})}
            for name, x, error, method in now.values()
        }
        return write_json(path, _FORMAT, _VERSION, {"figures": figures}, indent=1)
    advice = f"To accept the present figures, run once with {_UPDATE}=1."
    if not path.exists():
        raise AssertionError(f"There is no baseline at {path}. {advice}")
    before, rows, changed = _stored(path), [], set[str]()
    for name in before | now:
        if name not in before or name not in now:
            shown = [f"{side[name].value:.8g}" if name in side else "absent" for side in (before, now)]
            rows.append([name, *shown, "", ""])
            continue
        (_, old, old_error, old_method), (_, new, new_error, method) = before[name], now[name]
        noise = math.hypot(old_error, new_error)
        allowed = rel * _scale(old) + (standard_errors * noise if math.isfinite(noise) else 0)
        if not (old == new or abs(new - old) <= allowed < math.inf or (math.isnan(old) and math.isnan(new))):
            rows.append([name, f"{old:.8g}", f"{new:.8g}", f"{new - old:+.3g}", f"{allowed:.3g}"])
            is_new = _kind_of(method) != _kind_of(old_method) and (old_method or _CORRECTED.search(method))
            if is_new or not method:
                changed.add(method)
    if rows:
        heading = f"{len(rows)} of {len(before | now)} figures moved from {path}. {advice}"
        # Where an estimate has moved too, the bounds are not the cause.
        methods = [] if "" in changed else sorted(changed)
        option = "wald" if any("gamma, with" in method for method in methods) else "exact-or-likelihood-ratio"
        corrected = (
            f"The baseline was made with other bounds than these: {'; '.join(methods)}. The default bounds have been "
            f'corrected since the first release, to hold with few failures; bounds="{option}" gives the old ones, or '
            '"likelihood-ratio" for an accelerated test.'
        )
        columns = ["figure", "baseline", "now", "change", "allowed"]
        raise AssertionError(_table([heading, *[corrected] * bool(methods)], columns, rows))


def _kind_of(method: str) -> str:
    return re.sub(r"\d", "", method)


def _scale(value: float) -> float:
    """What matters in a reliability of 0.999999 is its distance from 1."""
    return max(1 - value, 1e-10) if 0.99 < value < 1 else abs(value)


def _json(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def _stored(path: Path) -> dict[str, _Figure]:
    document = read_json(path, _FORMAT, _VERSION)
    try:
        return {
            name: _Figure(name, float(entry["value"]), float(entry["se"]), str(entry.get("method", "")))
            for name, entry in document["figures"].items()
        }
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DataError(f"{path} is damaged: every figure needs a value and an se") from error


def _table(heading: list[str], columns: list[str], rows: list[list[str]]) -> str:
    return Report(heading, columns, rows[:40]).text() + f"\n  and {len(rows) - 40} more" * (len(rows) > 40)


def _value_or_none(estimate: Estimate, point: int) -> str:
    try:
        return f"{np.ravel(estimate.value)[point]:.6g}"
    except NoEstimateError:
        return "none"


def _point_names(estimate: Estimate) -> list[str]:
    if not estimate._shape or estimate._at is None:
        return [estimate._name]
    return [f"{estimate._name} at {estimate._argument}={at:.12g}" for at in estimate._at.ravel()]


def _is_pandas_frame(result: object) -> TypeGuard[pd.DataFrame]:
    return hasattr(result, "select_dtypes")


def _figures(result: object, confidence: float) -> _Figures:
    if isinstance(result, Estimate):
        yield from _of_estimate(result, confidence)
    elif isinstance(result, Summarised):
        for key in result._summarised():
            estimate = result[key]
            for found in _of_estimate(estimate, confidence):
                yield found._replace(name=label_of(key) + found.name.removeprefix(estimate._name))
    elif isinstance(result, StudyResult):
        for row in result._rows():
            place = f"{row['estimator']}, {row['target']}" + (f", n={row['n']}" if "n" in row else "")
            place += f" ({row['plan']})" if "plan" in row else ""
            for name in ("mean", "mse", "coverage", "width"):
                if name in row:
                    yield _Figure(f"{place}: {name}", row[name], row[f"{name}_se"])
            if runs := result.replications:
                lost = row["no_estimate"] / runs
                yield _Figure(f"{place}: share without an estimate", lost, math.sqrt(lost * (1 - lost) / runs))
    elif isinstance(result, TestOutcome):
        yield from [_Figure("statistic", result.statistic), _Figure("p value", result.p_value, result.simulation_error)]
    elif isinstance(result, StepCurve | TurnbullCurve | TotalTime | Sensitivity):
        yield from _figures(result.to_frame(), confidence)
    elif isinstance(result, Curve | System | Predictive | FirstPassage):
        yield from _figures({"B10": result.b_life(0.10), "B50": result.b_life(0.50)}, confidence)
    elif isinstance(result, Distribution):
        yield from _figures({type(result).__name__: result.parameters}, confidence)
    elif _is_pandas_frame(result):
        labels = result.get("family", result.get("prior", result.index))
        for column in result.select_dtypes("number"):
            errors = result.get(f"{column}_se", np.zeros(len(result)))
            if not str(column).endswith("_se"):
                values = floats(result[column], str(column))
                methods = result["method"] if column in ("lower", "upper") and "method" in result else repeat("")
                yield from map(_Figure, (f"{label}: {column}" for label in labels), values, errors, map(str, methods))
    elif isinstance(result, Mapping | list | tuple):
        for part, item in result.items() if isinstance(result, Mapping) else enumerate(result):
            for found in () if isinstance(item, type) else _figures(item, confidence):
                yield found._replace(name=f"{part}: {found.name}" if found.name else str(part))
    elif isinstance(result, np.ndarray):
        yield from _figures(result.tolist(), confidence)
    else:
        yield _Figure("", real_or_nan(result, "a result that is no estimate, fit, curve, test, table or study result"))


def _of_estimate(estimate: Estimate, confidence: float) -> _Figures:
    names = _point_names(estimate)
    with contextlib.suppress(NoEstimateError):
        method = repeat(estimate.method if estimate._kind == "count" else "")
        yield from map(_Figure, names, np.ravel(estimate.value), np.ravel(estimate.simulation_error), method)
    with contextlib.suppress(NoEstimateError):
        for side, ends in zip(["lower", "upper"], estimate.interval(confidence), strict=True):
            named = [f"{name}, {side} end of {percent(confidence)} interval" for name in names]
            errors = estimate._core.bound_error(confidence, side == "upper")
            yield from map(_Figure, named, np.ravel(ends), errors, repeat(estimate.method))
