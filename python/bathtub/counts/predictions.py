"""Counts that are still to be seen. Each is an estimate whose ``pdf`` is the probability of exactly that count."""

from __future__ import annotations

import functools
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, floats, real, whole
from .._warn import issue_warning
from ..distributions import Discrete, Distribution, Exponential, Weibull
from ..errors import DataError
from ..inference import Estimate
from ..inference.summarised import Summarised
from ..priors.beliefs import Truncated
from .records import PassFail, Rate, count_name

Uncertain: TypeAlias = float | Distribution | Estimate


def forecast(
    amount: ArrayLike, *, unreliability: Uncertain | PassFail | None = None, rate: Uncertain | Rate | None = None
) -> Estimate:
    """The failures in an ``amount`` of trials with this ``unreliability``, or of exposure at this constant ``rate``.

    Either is a number, a distribution, a Bayesian estimate or a record.

    >>> round(bt.counts.forecast(3, unreliability=bt.Beta(a=2, b=3)).pdf(0), 4)
    0.2857
    >>> round(bt.counts.forecast(1000, rate=0.002).probability_above(4), 4)
    0.0527
    """
    if rate is None and unreliability is not None:
        if isinstance(unreliability, PassFail):
            return unreliability.forecast(amount)
        return _predicted(amount, unreliability, "trials")
    if unreliability is None and rate is not None:
        if isinstance(rate, Exponential | Weibull):
            issue_warning(
                f"{rate!r} is read as a prior on the rate, not as a life distribution; for a known rate give a number"
            )
        return rate.forecast(amount) if isinstance(rate, Rate) else _predicted(amount, rate, "exposure")
    raise TypeError("give either unreliability=, for trials, or rate=, for an exposure")


def spares(exposure: ArrayLike, *, rate: Uncertain | Rate, service: float = 0.95) -> Numbers:
    """The fewest spares that last through the ``exposure``, over all positions, with probability ``service``.

    >>> bt.counts.spares(32 * 1000, rate=1e-4, service=0.95)
    6.0
    """
    if not 0 < real(service, "service") < 1:
        raise DataError(f"service must lie between 0 and 1, not {service}: it is a fraction")
    return forecast(exposure, rate=rate).upper(service)


def defectives_in_sample(sample_size: int, *, lot_size: int, defectives: int) -> Estimate:
    """The defectives in a sample drawn, without replacement, from a lot that holds so many.

    >>> round(bt.counts.defectives_in_sample(5, lot_size=20, defectives=8).pdf(0), 4)
    0.0511
    """
    sizes = whole(lot_size, "lot_size"), whole(defectives, "defectives"), whole(sample_size, "sample_size")
    again = functools.partial(defectives_in_sample, lot_size=lot_size, defectives=defectives), (sample_size,)
    return Estimate(_core.count_in_sample(*sizes), f"defectives in a sample of {sizes[2]:,}", again)


def as_chance(value: Uncertain, name: str) -> Uncertain:
    """A prior on a probability, such as a lognormal one, is truncated to [0, 1]."""
    if not isinstance(value, Distribution) or 0 <= value.support[0] <= value.support[1] <= 1:
        return value
    if isinstance(value, Discrete) or value.unreliability(0) + value.reliability(1) > 0.01:
        raise DataError(f"{name} must lie between 0 and 1, but {value!r} often does not; use bt.priors.Truncated")
    return Truncated(value, lower=0, upper=1)


def as_estimate(value: Uncertain, name: str) -> Estimate:
    if isinstance(value, Estimate):
        return value
    if isinstance(value, Summarised):
        raise TypeError(
            f'{name} must be one quantity, such as a posterior\'s ["rate"], not a whole {type(value).__name__}'
        )
    return (value if isinstance(value, Distribution) else Discrete(values=[real(value, name)])).to_estimate()


def _predicted(amounts: ArrayLike, source: Uncertain, argument: str) -> Estimate:
    values, in_trials = np.array(floats(amounts, argument)), argument == "trials"
    meaning = "unreliability" if in_trials else "rate"
    estimate = as_estimate(as_chance(source, meaning) if in_trials else source, meaning)
    estimate._require(meaning)
    core = _core.predicted_count(estimate._core, values.ravel(), in_trials)
    return Estimate(core, count_name(values, argument), (_predicted, (values, source, argument)), argument, values)
