"""Priors on one probability of failure, or on one constant rate."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from .. import _core
from .._estimate import Estimate
from .._life import Life, is_life
from .._sources import Sources
from .._spelling import did_you_mean
from ..distributions import Beta, Discrete, Distribution, Exponential, Jeffreys, PowerUniform
from ..errors import DataError
from ..inference import Hazard, Quantity, Reliability, Unreliability
from ..inference.passing import Derived
from ..inference.posteriors import checked_prior
from ..inference.quantities import core_key

CountPrior: TypeAlias = str | Mapping[Any, Distribution | Estimate | float] | Life

_BETAS = {"uniform": 1.0, "jeffreys": 0.5, "haldane": 0.0}
_POWERS = {"uniform": 0.0, "jeffreys": 0.5}
_CHANCES = {"reliability": Reliability, "unreliability": Unreliability}


def stored_prior(prior: CountPrior | None) -> CountPrior | None:
    """A checked copy, to store."""
    if isinstance(prior, Distribution | Estimate) or (is_life(prior) and not prior._sources()):
        shown = repr(prior) if isinstance(prior, Distribution) else "..."
        raise TypeError(f'say what the prior is on, as in prior={{"reliability": {shown}}}, "unreliability" or "rate"')
    return prior if prior is None or isinstance(prior, str) or is_life(prior) else _checked(prior)


def sources_of_prior(prior: CountPrior | None) -> Sources:
    beliefs = prior.values() if isinstance(prior, Mapping) else [prior]
    return frozenset().union(*(one._sources() for one in beliefs if isinstance(one, Estimate) or is_life(one)))


def _checked(prior: CountPrior) -> dict[str | Quantity, Distribution | Estimate | float]:
    if hasattr(prior, "_as_prior"):
        prior = prior._as_prior(Exponential)
    if not isinstance(prior, Mapping):
        raise TypeError(f'prior must be a name, a life, or a dict such as {{"rate": bt.Gamma(...)}}, not {prior!r}')
    others = checked_prior({key: value for key, value in prior.items() if not isinstance(value, Estimate)})
    return {key: others.get(key, value) for key, value in prior.items()}


def _of_life(life: Life, unit: float | None, mission: float | None) -> _core.HazardPrior:
    """What a life says of a constant rate, or else of one mission."""
    if unit is not None and life._is_memoryless():
        rate = life._passed_on().variable(Hazard._kind(), 0.0, None)
        return _core.HazardPrior(_atoms(rate), "rate", 0.0, unit)
    if mission is None:
        raise DataError(
            "a life is a prior only for a mission of stated length or, if its rate is constant, for that rate; "
            'choose a quantity, as in prior={"reliability": life.reliability(500)}'
        )
    failing = life._passed_on().variable(Unreliability._kind(), mission, None)
    return _core.HazardPrior(_atoms(failing), Unreliability._kind(), 1.0, 1.0)


def _of_estimate(key: str | Quantity, estimate: Estimate) -> tuple[str | Quantity, Distribution]:
    """A reliability becomes an unreliability, which keeps its digits."""
    kind = key._measures if isinstance(key, Quantity) else {"mean": "life"}.get(key, key)
    estimate._require(str(kind))
    if estimate._shape:
        raise DataError(f"a prior is on one quantity, but this estimate of {estimate._name} has several points")
    if isinstance(key, Quantity) and estimate._at is not None and float(estimate._at) != float(key._at):
        raise DataError(f"the prior on {key!r} is an estimate of {estimate._name}, which is at another age")
    variable = estimate._variable(0)
    if estimate._kind == "reliability":
        key, variable = Unreliability(key.t) if isinstance(key, Reliability) else "unreliability", variable.complement()
    return key, Derived(_atoms(variable), estimate._name)


def _atoms(variable: _core.Variable) -> _core.Distribution:
    atoms = variable.atoms()
    return Discrete(values=atoms.values, weights=atoms.weights)._core


def hazard_prior(
    prior: CountPrior, *, chances: bool, unit: float | None, mission: float | None = None
) -> _core.HazardPrior:
    """``chances`` allows a prior on a trial or mission. ``unit``, the time it lasts, allows one on a rate."""
    if is_life(prior):
        return _of_life(prior, unit, mission)
    if isinstance(prior, str):
        if chances and prior == "zellner":
            return _core.HazardPrior.zellner()
        if chances and prior in _BETAS:
            return _core.HazardPrior.beta(_BETAS[prior], _BETAS[prior])
        if prior not in _POWERS:
            names = [*_BETAS, "zellner"] if chances else list(_POWERS)
            raise DataError(
                f"a named prior must be one of {', '.join(map(repr, names))}, not {prior!r}{did_you_mean(prior, names)}"
            )
        prior = {"rate": PowerUniform(lower=0, upper=math.inf, power=_POWERS[prior])}
    priors = _checked(prior)
    if len(priors) != 1:
        raise DataError(f"there is one unknown, so the prior must have one key, not {len(priors)}")
    ((key, given),) = priors.items()
    if isinstance(given, Estimate):
        key, given = _of_estimate(key, given)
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
