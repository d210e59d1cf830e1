"""Priors on one probability of failure, or on one constant rate."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from .. import _core
from ..distributions import Beta, Discrete, Distribution, Jeffreys, PowerUniform
from ..errors import DataError
from ..inference import Reliability, Unreliability
from ..inference.posteriors import checked_prior
from ..inference.quantities import core_key

CountPrior: TypeAlias = str | Mapping[Any, Distribution | float]

_BETAS = {"uniform": 1.0, "jeffreys": 0.5, "haldane": 0.0}
_POWERS = {"uniform": 0.0, "jeffreys": 0.5}
_CHANCES = {"reliability": Reliability, "unreliability": Unreliability}


def stored_prior(prior: CountPrior | None) -> CountPrior | None:
    """A checked copy, to store."""
    if isinstance(prior, Distribution):
        raise TypeError(
            f'say what the prior is on, as in prior={{"reliability": {prior!r}}}, "unreliability" or "rate"'
        )
    return prior if prior is None or isinstance(prior, str) else checked_prior(prior)


def hazard_prior(prior: CountPrior, *, chances: bool, unit: float | None) -> _core.HazardPrior:
    """``chances`` allows a prior on a trial or mission. ``unit``, the time it lasts, allows one on a rate."""
    if isinstance(prior, str):
        if chances and prior == "zellner":
            return _core.HazardPrior.zellner()
        if chances and prior in _BETAS:
            return _core.HazardPrior.beta(_BETAS[prior], _BETAS[prior])
        if prior not in _POWERS:
            names = [*_BETAS, "zellner"] if chances else list(_POWERS)
            raise DataError(f"a named prior must be one of {', '.join(map(repr, names))}, not {prior!r}")
        prior = {"rate": PowerUniform(lower=0, upper=math.inf, power=_POWERS[prior])}
    priors = checked_prior(prior)
    if len(priors) != 1:
        raise DataError(f"there is one unknown, so the prior must have one key, not {len(priors)}")
    ((key, given),) = priors.items()
    distribution = given if isinstance(given, Distribution) else Discrete(values=[given])
    if isinstance(distribution, Jeffreys) and (key in _CHANCES or isinstance(key, Reliability | Unreliability)):
        raise DataError('Jeffreys() is 1/x, for a scale or a rate; for a probability use prior="jeffreys"')
    if chances and isinstance(key, str) and key in _CHANCES:
        if isinstance(distribution, Beta):
            return _core.HazardPrior.beta(
                *((distribution.b, distribution.a) if key == "reliability" else (distribution.a, distribution.b))
            )
        return _core.HazardPrior(distribution._core, _CHANCES[key]._kind(), 1.0, 1.0)
    if unit is None:
        raise DataError(f'the key of this prior must be "reliability" or "unreliability", not {key!r}')
    kind, at = core_key(key)
    if at.ndim:
        raise DataError(f"a prior is on one quantity, but {key!r} names several")
    return _core.HazardPrior(distribution._core, kind, float(at), unit)
