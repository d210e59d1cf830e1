"""Priors from what is known. Each is a distribution that ``bt.posterior`` takes."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from . import _core
from ._arrays import column, real
from ._record import Record
from ._warn import warn
from .data import LifeData
from .distributions import Distribution, family_name, law_of
from .inference import fit

__all__ = ["Truncated", "from_estimates", "from_moments"]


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
        self._law = law_of(whole, "the distribution").truncated(*limits.values())
        Record.__init__(self, whole=getattr(whole, "distribution", whole), **limits)


def from_moments(family: type[Distribution], *, mean: float, sd: float) -> Distribution:
    """The member of a family with this mean and standard deviation.

    The families are Beta, Gamma, InverseGamma, Lognormal, Normal, Uniform, and PowerUniform with power 2.

    >>> bt.priors.from_moments(bt.InverseGamma, mean=20, sd=20)
    InverseGamma(shape=3, scale=40)
    """
    return family(**dict(_core.match_moments(family_name(family), real(mean, "mean"), real(sd, "sd"))))


def from_estimates(family: type[Distribution], estimates: ArrayLike) -> Distribution:
    """The member of a family that best fits a parameter's estimates from earlier, separate products.

    It warns where each estimate follows the one before, as running estimates from one data set do.

    >>> round(bt.priors.from_estimates(bt.Gamma, [1.9, 2.6, 1.4, 2.2, 3.1, 1.8]).mean, 3)
    2.167
    """
    values = column(estimates, "estimates")
    prior = fit(LifeData(values), family).distribution
    warn(_core.dependence(values))
    return prior
