"""Priors from what is known. Each is a distribution that ``bt.posterior`` takes."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _core
from ._arrays import column, real
from ._warn import warn
from .data import LifeData
from .distributions import Distribution, family_name
from .inference import fit

__all__ = ["from_estimates", "from_moments"]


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
