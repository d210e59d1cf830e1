"""Results in files. A file holds the public call that made a result, with its data, and loading repeats that call."""

from __future__ import annotations

import json
import math
import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

import numpy as np

from . import (
    _core,
    accelerated,
    counts,
    decisions,
    degradation,
    estimators,
    growth,
    inference,
    loss,
    nonparametric,
    planning,
    pooling,
    priors,
    regression,
    strength,
    systems,
    warranty,
)
from ._arrays import optional_real, whole
from ._files import read_json, write_json
from ._record import Record, rebuild
from ._warn import issue_warning
from .data.life import restored
from .errors import BathtubError, DataError, LimitError
from .inference.passing import EstimatedLife
from .inference.summarised import Summarised
from .study import Study, StudyResult

FORMAT, VERSION = "bathtub", 1


def save(result: object, path: str | os.PathLike[str]) -> None:
    """Write data, a distribution, a fit, a posterior, a curve or a study result as JSON; or a list or dict of them.

    The file appears whole or not at all, so a failed save leaves an earlier one as it was.

    >>> path = getfixture("tmp_path") / "life.json"
    >>> bt.save(bt.Weibull(shape=1.8, scale=1000), path)
    >>> bt.load(path)
    Weibull(shape=1.8, scale=1000)
    """
    if isinstance(result, str | os.PathLike):
        raise TypeError("the result comes first and the path second, as in bt.save(fit, 'fit.json')")
    try:
        write_json(Path(path).expanduser(), FORMAT, VERSION, {"content": _encode(result, {})})
    except RecursionError:
        raise LimitError("this is nested too deeply to save; a decision tree can have about 100 levels") from None


def load(path: str | os.PathLike[str]) -> Any:
    """Read what ``save`` wrote. Nothing in the file is run as code.

    Fits are computed again from their data, with a warning if their parameters then differ from those saved.

    >>> path = getfixture("tmp_path") / "fit.json"
    >>> bt.save(bt.fit(bt.LifeData([12, 30, 48]), bt.Exponential), path)
    >>> round(bt.load(path).mean_life().value, 6)
    30.0
    """
    document = read_json(Path(path).expanduser(), FORMAT, VERSION)
    try:
        return _decode(document["content"], {})
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        if _release(writer := document.get("written_by")) > _release(_core.__version__):
            raise DataError(
                f"{path} was written by {writer}, which is newer than this one ({_core.__version__}); upgrade bathtub "
                f"to open it ({problem})"
            ) from error
        raise DataError(f"{path} is damaged: {problem}") from error


def _release(name: object) -> list[int]:
    return [int(part) for part in re.findall(r"[0-9]{1,9}", str(name))[:3]]


class SavedFunction(Record):
    """Stands for a user's own estimator, of which a file keeps only the name."""

    name: str

    def __init__(self, *, name: str) -> None:
        super().__init__(name=name)

    def __call__(self, *_: object) -> NoReturn:
        raise TypeError(f"the function {self.name} was saved by name only; make the study again with the function")


def _study_result(
    study: Study,
    metrics: Mapping[str, list[float]],
    replications: int | None,
    seed: int | None,
    confidence: float | None,
    sizes: list[int] | None,
    plans: list[str] | None = None,
) -> StudyResult:
    table = np.array([metrics[name] for name in study._metric_names()], dtype=np.float64).T
    if table.shape != (len(study._labels()) * len(sizes or [0]), len(study._metric_names())):
        raise DataError("the metrics do not match the study")
    count, seed = (None if x is None else whole(x, "a study's count or seed") for x in (replications, seed))
    sizes = None if sizes is None else [whole(size, "each size") for size in sizes]
    if plans is not None and len(plans := [str(plan) for plan in plans]) != len(sizes or []):
        raise DataError("the plans do not match the sizes")
    return StudyResult(study, table, count, seed, optional_real(confidence, "confidence"), sizes, plans)


_QUESTIONS: dict[object, str] = {
    inference.Reliability: "reliability",
    inference.Unreliability: "unreliability",
    inference.Hazard: "hazard",
    inference.BLife: "b_life",
    inference.MeanLife: "mean_life",
}


def _answer(model: object, question: str, at: list[object], given: float | None) -> object:
    if question not in _QUESTIONS.values():
        raise DataError(f"{question!r} is no question for a life")
    return getattr(model, question)(*at, **({} if given is None else {"given": given}))


def _in_unit(estimate: inference.Estimate, unit: Any) -> object:
    return inference.Estimate.in_unit(estimate, unit)


def _question_of(estimate: inference.Estimate) -> dict[str, object] | None:
    """The arguments of ``_answer``, for an estimate that is part of another model."""
    call, arguments = estimate._recipe
    model, question, given = getattr(call, "__self__", None), getattr(call, "__name__", ""), None
    if isinstance(model, EstimatedLife) and question == "_ask":
        question, given = _QUESTIONS.get(arguments[0], ""), arguments[2]
        arguments = () if question == "mean_life" else arguments[1:2]
    elif isinstance(model, counts.PassFail):
        question, arguments = str(arguments[0]), ()
    asked = {"model": model, "question": question, "at": list(arguments), "given": given}
    return asked if question in _QUESTIONS.values() else None


def _records(module: ModuleType, prefix: str) -> dict[str, type[Record]]:
    """The public classes that are wholly described by their arguments, without the bases that only group them."""
    found = {name: getattr(module, name) for name in module.__all__ if name[0].isupper()}
    return {
        prefix + name: value
        for name, value in found.items()
        if isinstance(value, type) and issubclass(value, Record)
        if name not in ("Distribution", "Estimator", "Loss", "ModelError", "Quantity", "StressLaw")
    }


def _calls(module: ModuleType, prefix: str, names: str) -> dict[str, Callable[..., object]]:
    return {prefix + name: getattr(module, name) for name in names.split()}


# All that a file can ask for. A name, once released, stays.
_MAKERS: dict[str, Callable[..., object]] = {
    **_records(sys.modules[__package__], ""),
    **_records(loss, "loss."),
    **_records(estimators, "estimators."),
    **_records(priors, "priors."),
    **_records(counts, "counts."),
    **_records(planning, "planning."),
    **_records(growth, "growth."),
    **_records(accelerated, "accelerated."),
    **_records(strength, "strength."),
    **_records(systems, "systems."),
    **_records(decisions, "decisions."),
    **_calls(inference, "", "AdjustedShape Defective Predictive TestOutcome fit posterior sensitivity"),
    **_calls(nonparametric, "nonparametric.", "dirichlet guarantee_time kaplan_meier life_table nelson_aalen ttt"),
    **_calls(nonparametric, "nonparametric.", "neutral_to_right piecewise_hazard proportional_hazards rising_hazard"),
    **_calls(nonparametric, "nonparametric.", "cumulative_incidence turnbull wear_out"),
    **_calls(priors, "priors.", "empirical"),
    **_calls(planning, "planning.", "accelerated_plan precision watch"),
    **_calls(growth, "growth.", "Duane History fit posterior"),
    **_calls(growth, "growth.", "IntensityAt compare fit_grouped fit_one_shot imperfect_repair projection regression"),
    **_calls(regression, "regression.", "CoxCurve LifeAt compare cox fit log_rank posterior sn_curve"),
    **_calls(accelerated, "accelerated.", "LifeAtStress fit least_squares ordered_hazards posterior"),
    **_calls(degradation, "degradation.", "FirstPassage Readings RemainingLife fit posterior pseudo_failures"),
    **_calls(strength, "strength.", "control_chart interference posterior"),
    **_calls(decisions, "decisions.", "Diagram age_replacement block_replacement overhaul_interval renewal_function"),
    **_calls(pooling, "pooling.", "fit posterior"),
    **_calls(pooling.pool, "pooling.", "group population"),
    "pooling.rates": pooling.rate.restored,
    **_calls(warranty, "warranty.", "Chart fit posterior"),
    **_calls(warranty.models, "warranty.", "back_test forecast"),
    "decisions.solve": decisions.diagrams.solve,
    "decisions.roll_back": decisions.trees.roll_back,
    "nonparametric.curve_at": nonparametric.proportional.curve_at,
    "mode_of": inference.populations.mode_of,
    "systems.EventTreeModel": systems.EventTreeModel,
    "systems.Formula": systems.formula.Formula,
    "systems.Structure": systems.structure.from_rows,
    "systems.given": systems.base.given,
    "answer": _answer,
    "in_unit": _in_unit,
    "LifeData": restored,
    "Study": Study,
    "StudyResult": _study_result,
    "function": SavedFunction,
}
# The first release did not record a fit's default bounds. They were these.
_FIRST_BOUNDS = {"fit": "exact-or-likelihood-ratio", "accelerated.fit": "likelihood-ratio"}
_NAMES = {maker: name for name, maker in _MAKERS.items()}


def _call_of(value: object) -> tuple[str, Mapping[str, object]]:
    if isinstance(value, StudyResult):
        run = dict(zip(("replications", "seed", "confidence", "sizes"), value.__reduce__()[1][2:6], strict=True))
        run |= {"plans": value._plans} if value._plans else {}
        metrics = dict(zip(value.study._metric_names(), value._metrics.T, strict=True))
        return "StudyResult", {"study": value.study, "metrics": metrics, **run}
    if isinstance(value, Study):
        kept = {
            name: given
            if isinstance(given, estimators.Estimator | SavedFunction)
            else SavedFunction(name=getattr(given, "__name__", type(given).__name__))
            for name, given in value._estimators.items()
        }
        return "Study", value._fields | {"estimators": kept}
    if isinstance(value, inference.Estimate) and getattr(value._recipe[0], "__name__", "") == "in_unit":
        return "in_unit", {"estimate": value._model(), "unit": value._recipe[1][0]}
    if isinstance(value, inference.Estimate) and (asked := _question_of(value)):
        return "answer", asked
    recipe = value.__reduce__() if type(value).__module__.startswith(f"{__package__}.") else None
    if isinstance(recipe, tuple) and recipe[0] is rebuild:
        maker, arguments = recipe[1]
        if maker in _NAMES:
            return _NAMES[maker], arguments
    advice = (
        "save, or use in its place, the model that made it" if isinstance(value, inference.Estimate) else "see bt.save"
    )
    raise TypeError(f"cannot save an object of type {type(value).__name__}; {advice}")


def _encode(value: object, seen: dict[int, tuple[object, dict[str, object]]]) -> object:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value.tolist() if np.isfinite(value).all() else _encode(value.tolist(), seen)
    if isinstance(value, np.bool_ | np.integer | np.floating) and not isinstance(value, np.timedelta64):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        raise TypeError(f"a {type(value).__name__} would lose the names of its figures; save its ._asdict()")
    if isinstance(value, list | tuple):
        return [_encode(item, seen) for item in value]
    if isinstance(value, dict):
        return {"pairs": [[_encode(key, seen), _encode(item, seen)] for key, item in value.items()]}
    if isinstance(value, type) and value in _NAMES:
        return {"class": _NAMES[value]}
    # In a system, one record of counts used twice is one draw, where two equal ones are two.
    if id(value) in seen:
        return {"same": seen[id(value)][1].setdefault("id", list(seen).index(id(value)))}
    name, arguments = _call_of(value)
    found = {"found": _encode(figures, seen)} if (figures := _parameters(value)) else {}
    call: dict[str, object] = {
        "call": name,
        "arguments": {key: _encode(item, seen) for key, item in arguments.items()},
        **found,
    }
    seen[id(value)] = value, call
    return call


def _decode(value: object, shared: dict[int, object]) -> Any:
    if isinstance(value, list):
        return [item if type(item) is float else _decode(item, shared) for item in value]
    if not isinstance(value, dict):
        return value
    if "float" in value:
        return float(value["float"])
    if "same" in value:
        return shared[value["same"]]
    if "pairs" in value:
        return {_hashable(_decode(key, shared)): _decode(item, shared) for key, item in value["pairs"]}
    if (name := value["class"] if "class" in value else value["call"]) not in _MAKERS:
        raise DataError(f"{json.dumps(name)} is nothing that this version of bathtub can load")
    if "class" in value:
        return _MAKERS[name]
    arguments = {key: _decode(item, shared) for key, item in value["arguments"].items()}
    if isinstance(arguments.get("data"), str):
        raise DataError("it names another file in place of its data")
    if any(isinstance(arguments.get(key), str) for key in ("data", "history")):
        raise DataError("a saved result holds its own data, and cannot name another file")
    by_likelihood = arguments.get("method", "maximum-likelihood") == "maximum-likelihood"
    if name in _FIRST_BOUNDS and by_likelihood and arguments.get("bounds") is None:
        arguments["bounds"] = _FIRST_BOUNDS[name]
    made = _made(name, arguments)
    shared[value.get("id", -1)] = made
    before = _decode(value.get("found", {"pairs": []}), shared)
    moved = [
        f"{key} was {before[key]:.6g} and is now {now:.6g}"
        for key, now in _parameters(made).items()
        if key in before and not math.isclose(before[key], now, rel_tol=1e-4, abs_tol=1e-12 * (before[key] * now <= 0))
        if not abs(before[key] - now) <= _sampling_tolerance(made, key)
    ]
    if moved:
        issue_warning(f"computed again from its data, the saved {name} differs: {'; '.join(moved)}")
    return made


def _made(name: str, arguments: dict[str, object]) -> object:
    try:
        return rebuild(_MAKERS[name], arguments)
    except DataError as error:
        # Version 0.1.0 did not check rows against a plan with replacement, and its files must still open.
        if name != "LifeData" or not getattr(arguments.get("plan"), "replace", False):
            raise
        data = rebuild(_MAKERS[name], arguments | {"plan": None})
        issue_warning(f"the saved data do not fit their plan, which is left out; do not trust their results: {error}")
        return data


def _sampling_tolerance(result: object, key: str) -> float:
    """How far a sampled figure may move by chance. The file may come from a sampler with several times the error."""
    if getattr(result, "diagnostics", None) is None or not isinstance(result, Summarised):
        return 0.0
    return 30 * float(result[key].simulation_error)


def _hashable(key: object) -> object:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key


def _parameters(result: object) -> dict[str, float]:
    """The figures that a reader of the file would look for, and that loading checks."""
    if isinstance(result, inference.Groups):
        return {f"{group}: {key}": x for group, fit in result.items() for key, x in _parameters(fit).items()}
    if not isinstance(result, Summarised):
        return {}
    try:
        return {key: float(result[key].value) for key in result._summarised() if isinstance(key, str)}
    except BathtubError:
        return {}
