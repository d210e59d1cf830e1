"""Counts that are still to be seen. Each is an estimate whose ``pdf`` is the probability of exactly that count."""

from __future__ import annotations

import functools
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, drawing, floats, real, whole
from .._life import Life, as_life, is_life, known_distribution
from .._warn import issue_warning
from ..distributions import Discrete, Distribution, Exponential, Weibull
from ..errors import DataError
from ..inference import Estimate
from ..inference.passing import DrawnLife, Predictive
from ..inference.summarised import Summarised
from ..priors.beliefs import Truncated
from .records import PassFail, Rate, count_name

Uncertain: TypeAlias = float | Distribution | Estimate


def forecast(
    amount: ArrayLike,
    *,
    unreliability: Uncertain | PassFail | None = None,
    rate: Uncertain | Rate | None = None,
    life: Life | None = None,
    positions: int = 1,
    draws: int = 4000,
    seed: int = 0,
) -> Estimate:
    """Failure forecast: how many failures to expect in future trials or operating time.

    For pass/fail trials, ``amount`` is their number and ``unreliability`` is the chance that each fails. For a constant
    failure ``rate``, ``amount`` is the total operating time. The unreliability or the rate may be a number, a
    distribution, a Bayesian estimate, or a ``PassFail`` or ``Rate`` record.

    For parts that wear out, give their ``life`` instead. The operating time is then shared equally by the ``positions``
    where the part is installed, each of which starts new and gets a new part at each failure. Those replacements are
    simulated: ``draws`` sets the size of the simulation, and the same ``seed`` gives the same answer again.

    >>> round(bt.counts.forecast(3, unreliability=bt.Beta(a=2, b=3)).pdf(0), 4)
    0.2857
    >>> round(bt.counts.forecast(1000, rate=0.002).probability_above(4), 4)
    0.0527
    >>> round(bt.counts.forecast(10 * 2000, life=bt.Weibull(shape=3, scale=1000), positions=10).value)
    18
    """
    if sum(given is not None for given in (unreliability, rate, life)) != 1:
        raise TypeError("give either unreliability=, for trials, or rate= or life=, for an exposure")
    if life is not None:
        return _renewals(amount, as_life(life, "life"), whole(positions, "positions", 1), *drawing(draws, seed, 2))
    if unreliability is not None:
        if isinstance(unreliability, PassFail):
            return unreliability.forecast(amount)
        return _predicted(amount, unreliability, "trials")
    if isinstance(rate, Exponential | Weibull):
        issue_warning(
            f"{rate!r} is read as a prior on the rate, not as a life distribution; give a life as life=, or a known "
            "rate as a number"
        )
    assert rate is not None
    return rate.forecast(amount) if isinstance(rate, Rate) else _predicted(amount, rate, "exposure")


def spares(
    exposure: ArrayLike,
    *,
    rate: Uncertain | Rate | None = None,
    life: Life | None = None,
    positions: int = 1,
    service: float = 0.95,
    draws: int = 4000,
    seed: int = 0,
) -> Numbers:
    """Spares provisioning: the fewest spare parts that are enough, with a stated probability.

    ``exposure`` is the total operating time to cover, summed over all the positions where the part is installed.
    ``service`` is the probability of not running out, as a fraction.

    Give a constant failure ``rate`` or, for parts that wear out, their ``life`` and the number of ``positions``. These,
    ``draws`` and ``seed`` are as for ``forecast``.

    >>> bt.counts.spares(32 * 1000, rate=1e-4, service=0.95)
    6.0
    """
    if not 0 < real(service, "service") < 1:
        raise DataError(
            f"service must lie between 0 and 1, not {service}: it is a fraction"
            ", so for a 95% chance of not running out write service=0.95"
        )
    if (rate is None) == (life is None):
        raise TypeError(
            "give either a constant rate= or a life=, as in rate=1 / mtbf or life=bt.Weibull(beta=2, eta=1000)"
        )
    return forecast(exposure, rate=rate, life=life, positions=positions, draws=draws, seed=seed).upper(service)


def defectives_in_sample(sample_size: int, *, lot_size: int, defectives: int) -> Estimate:
    """The defectives in a sample drawn, without replacement, from a lot that holds so many.

    >>> round(bt.counts.defectives_in_sample(5, lot_size=20, defectives=8).pdf(0), 4)
    0.0511
    """
    sizes = whole(lot_size, "lot_size"), whole(defectives, "defectives"), whole(sample_size, "sample_size")
    again = functools.partial(defectives_in_sample, lot_size=lot_size, defectives=defectives), (sample_size,)
    return Estimate(_core.count_in_sample(*sizes), f"defectives in a sample of {sizes[2]:,}", again, kind="count")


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
    if isinstance(value, Summarised | DrawnLife | Predictive):
        raise TypeError(
            f'{name} must be one quantity, such as a posterior\'s ["rate"], not a whole {type(value).__name__}'
            + "; give a life as life=" * is_life(value)
        )
    return (value if isinstance(value, Distribution) else Discrete(values=[real(value, name)])).to_estimate()


def _predicted(amounts: ArrayLike, source: Uncertain, argument: str) -> Estimate:
    values, in_trials = np.array(floats(amounts, argument)), argument == "trials"
    meaning = "unreliability" if in_trials else "rate"
    estimate = as_estimate(as_chance(source, meaning) if in_trials else source, meaning)
    estimate._require(meaning)
    core = _core.predicted_count(estimate._core, values.ravel(), in_trials)
    return Estimate(
        core, count_name(values, argument), (_predicted, (values, source, argument)), argument, values, kind="count"
    )


def _renewals(exposure: ArrayLike, life: Life, positions: int, draws: int, seed: int) -> Estimate:
    if life._is_memoryless() and not life._sources():
        return _predicted(exposure, 1 / known_distribution(life).mean(), "exposure")
    values = np.array(floats(exposure, "exposure"))
    core = life._passed_on().renewals(values.ravel() / positions, positions, draws, seed)
    recipe = _renewals, (values, life, positions, draws, seed)
    return Estimate(core, count_name(values, "exposure"), recipe, "exposure", values, kind="count")
