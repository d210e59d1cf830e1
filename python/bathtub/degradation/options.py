"""The keywords that say what the readings mean."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np

from .._arrays import optional_real, real
from .._display import as_code
from .._spelling import refuse

Model: TypeAlias = Literal["path", "wiener", "gamma", "destructive"]
Direction: TypeAlias = Literal["rising", "falling"]
Intercept: TypeAlias = Literal["zero", "common", "random"]

TITLES = {
    "path": "Degradation paths",
    "wiener": "Wiener process",
    "gamma": "Gamma process",
    "destructive": "Destructive degradation",
}


def checked(
    model: object,
    limit: object,
    direction: object,
    initial: object,
    log_value: object,
    time_power: object,
    intercept: object = None,
    unit_effect: object = True,
    use: object = None,
    activation_energy: object = None,
) -> dict[str, Any]:
    """As the core takes them, and as a file keeps them."""
    if not isinstance(model, str) or model.lower() not in TITLES:
        refuse("model", model, TITLES)
    for name, given, choices in [
        ("direction", direction, ("rising", "falling")),
        ("intercept", intercept, ("zero", "common", "random")),
    ]:
        if given is not None and (not isinstance(given, str) or given not in choices):
            refuse(name, given, choices)
    if hasattr(use, "to") and hasattr(use, "unit"):
        use = use.to("celsius")
    return {
        "model": model.lower(),
        "limit": real(limit, "limit"),
        "direction": direction,
        "intercept": intercept,
        "initial": optional_real(initial, "initial"),
        "log_value": _flag(log_value, "log_value"),
        "time_power": real(time_power, "time_power"),
        "unit_effect": _flag(unit_effect, "unit_effect"),
        "use": optional_real(use, "use"),
        "activation_energy": optional_real(activation_energy, "activation_energy"),
    }


def _flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def failure_rule(options: dict[str, Any], rising: bool) -> str:
    scales = ["ln value"] * options["log_value"] + [f"time^{options['time_power']:g}"] * (options["time_power"] != 1)
    text = f"A unit fails when its value {'rises' if rising else 'falls'} to {as_code(options['limit'])}"
    return text + f"; the model is linear in {' and '.join(scales)}" * bool(scales)
