"""Adapters from the reference cases to the public API. They translate keys and compute nothing."""

from . import (
    core,
    decisions,
    degradation,
    design,
    planning,
    pooling,
    populations,
    priors,
    regression,
    repairable,
    stress,
    studies,
    system_bounds,
    systems,
    warranty,
    workflow,
)

AREAS = {
    "core": core,
    "studies": studies,
    "workflow": workflow,
    "planning": planning,
    "systems": systems,
    "system-bounds": system_bounds,
    "priors": priors,
    "stress": stress,
    "regression": regression,
    "degradation": degradation,
    "decisions": decisions,
    "populations": populations,
    "warranty": warranty,
    "pooling": pooling,
    "repairable": repairable,
    "design": design,
}
METHODS = {name: adapter for area in AREAS.values() for name, adapter in area.METHODS.items()}
OMITTED = {method: outputs for area in AREAS.values() for method, outputs in area.OMITTED.items()}
DISPUTED = {}


def evaluate(method, inputs):
    return METHODS[method](**_with_infinities(inputs))


def _with_infinities(value):
    if isinstance(value, dict):
        return {key: _with_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_infinities(item) for item in value]
    return float(value) if value in ("inf", "-inf", "nan") else value
