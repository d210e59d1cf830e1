"""Prior elicitation. Each result is a distribution that ``bt.posterior`` takes.

Pickles of ``Truncated`` name this module, so its file name must stay.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, real, whole
from .._record import Record
from .._warn import warn
from ..data import LifeData
from ..distributions import Beta, Distribution, Family, as_family, core_distribution, family_name
from ..errors import DataError
from ..inference import fit


class Truncated(Distribution):
    """A distribution cut to the values from ``lower`` to ``upper``, and scaled up to match.

    >>> round(bt.priors.Truncated(bt.Exponential(mean=10), lower=5).mean, 6)
    15.0
    """

    whole: Distribution
    lower: float
    upper: float

    def __init__(self, whole: Distribution, *, lower: float = -math.inf, upper: float = math.inf) -> None:
        limits = {"lower": real(lower, "lower"), "upper": real(upper, "upper")}
        self._core = core_distribution(whole, "the distribution").truncated(*limits.values())
        Record.__init__(self, whole=getattr(whole, "distribution", whole), **limits)


def from_moments(family: Family, *, mean: float, sd: float) -> Distribution:
    """The distribution of a family with this mean and standard deviation.

    The families are Beta, Gamma, InverseGamma, Lognormal, Normal, Uniform, and PowerUniform with power 2.

    >>> bt.priors.from_moments(bt.InverseGamma, mean=20, sd=20)
    InverseGamma(shape=3, scale=40)
    """
    return as_family(family)(**dict(_core.Priors.from_moments(family_name(family), real(mean, "mean"), real(sd, "sd"))))


def from_estimates(family: Family, estimates: ArrayLike) -> Distribution:
    """The distribution of a family that best fits a parameter's estimates from earlier, separate products.

    It warns where each estimate follows the one before, as running estimates from one data set do.

    >>> round(bt.priors.from_estimates(bt.Gamma, [1.9, 2.6, 1.4, 2.2, 3.1, 1.8]).mean, 3)
    2.167
    """
    values = column(estimates, "estimates")
    prior = fit(LifeData(values), family).distribution
    warn(_core.Priors.dependence(values))
    return prior


def from_quantiles(family: Family, quantiles: Mapping[float, float]) -> Distribution:
    """The distribution of a family with two ``quantiles``, given as {probability: value}.

    The families are Beta, Gamma, InverseGamma, Lognormal, Normal, Uniform and Weibull.

    >>> bt.priors.from_quantiles(bt.Gamma, {0.05: 1.2, 0.95: 4}).quantile([0.05, 0.95]).round(9).tolist()
    [1.2, 4.0]
    """
    if not isinstance(quantiles, Mapping) or len(quantiles) != 2:
        raise DataError("give two quantiles, as in {0.05: 1.2, 0.95: 4}")
    first, second = sorted((real(p, "each probability"), real(x, "each value")) for p, x in quantiles.items())
    return as_family(family)(**dict(_core.Priors.from_quantiles(family_name(family), (first, second))))


def from_bound(at_least: float, *, probability: float) -> Beta:
    """A prior on a reliability, that it is ``at_least`` so much with this ``probability``.

    It is Beta(a, 1): what so many successes and no failure would show. That 1 is a convention.

    >>> round(bt.priors.from_bound(0.9, probability=0.8).a, 3)
    15.276
    """
    return Beta(a=_core.Priors.from_bound(real(at_least, "at_least"), real(probability, "probability")), b=1)


def from_information(unreliability: float, *, weight: float, trials: int, failures: int) -> Beta:
    """A prior on an unreliability, with that mean, whose Fisher information is ``weight`` times a test's.

    >>> round(bt.priors.from_information(0.2, weight=1, trials=50, failures=8).a, 3)
    10.534
    """
    test = whole(trials, "trials", 1), whole(failures, "failures")
    found = _core.Priors.from_information(real(unreliability, "unreliability"), real(weight, "weight"), *test)
    return Beta(a=found.a, b=found.b)
