"""Priors as a user writes them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from .. import _core
from .._arrays import real
from .._display import as_code
from .._life import unit_of
from ..distributions import Distribution, Jeffreys
from ..errors import DataError
from .quantities import Quantity, Reliability, Unreliability, core_key

Prior: TypeAlias = Mapping[Any, Distribution | float]
"""Keys are parameters' names or quantities; a plain number fixes its key."""
_MOST_PARTS_SHOWN = 8


def checked_prior(
    prior: Prior | None, family: type[Distribution] = Distribution
) -> dict[str | Quantity, Distribution | float]:
    if prior is not None and hasattr(prior, "_as_prior"):
        prior = prior._as_prior(family)
    if prior is not None and not isinstance(prior, Mapping):
        raise TypeError(
            f'prior must map names to distributions or numbers, as in {{"shape": bt.Gamma(shape=4, rate=2)}}, '
            f"not {prior!r}"
        )
    for key, value in (prior or {}).items():
        if isinstance(value, tuple | list) and len(value) == 2:
            raise TypeError(
                f"the prior on {key}, if not a distribution, must be a number, not {type(value).__name__}; "
                f"for a range write bt.Uniform(lower={value[0]!r}, upper={value[1]!r})"
            )
    return {
        key: value if isinstance(value, Distribution) else real(value, f"the prior on {key}, if not a distribution,")
        for key, value in family._own_names(prior or {}).items()
    }


def check_unit_of_prior(prior: object, unit: str | None) -> None:
    """A prior that was learnt from other data has their unit of age."""
    if unit and (own := unit_of(prior)) not in (None, unit):
        raise DataError(f"the prior's ages are in {own}, but these are in {unit}; convert one set of data")


def core_priors(prior: Prior) -> list[tuple[str, float, _core.Distribution | float]]:
    found: list[tuple[str, float, _core.Distribution | float]] = []
    for key, value in prior.items():
        kind, at = core_key(key)
        if at.ndim:
            raise DataError(f"a prior is on one quantity, but {key!r} names several")
        if isinstance(value, Jeffreys) and isinstance(key, Reliability | Unreliability):
            raise DataError("Jeffreys() is 1/x, for a scale or a rate; for a probability use bt.Beta(a=0.5, b=0.5)")
        found.append((kind, float(at), value._core if isinstance(value, Distribution) else value))
    return found


def describe(prior: Distribution | float | str | None) -> str:
    if isinstance(prior, float):
        return f"fixed at {as_code(prior)}"
    if prior is None or isinstance(prior, str):
        return "" if prior is None else f"{prior} (reference)"
    if (parts := len(getattr(prior, "parts", ()))) > _MOST_PARTS_SHOWN:
        return f"a mixture of {parts} distributions, with median {prior.b_life(0.5):.4g}"
    return re.sub(r"\d+\.\d{7,}", lambda number: f"{float(number[0]):.6g}", repr(prior))
