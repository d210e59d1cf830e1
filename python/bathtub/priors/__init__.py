"""Priors from what is known: an elicited judgement, one handbook figure, or the records of earlier products.

>>> bt.priors.from_moments(bt.InverseGamma, mean=20, sd=20)
InverseGamma(shape=3, scale=40)
"""

from ..distributions import Burr, Nakagami
from ..inference.quantities import HazardRatio
from .beliefs import Truncated, from_bound, from_estimates, from_information, from_moments, from_quantiles
from .history import EmpiricalBayes, Kernel, empirical, from_history, from_series, robbins_estimate
from .partial import bound_from_mean, minimax

__all__ = [
    "Burr",
    "EmpiricalBayes",
    "HazardRatio",
    "Kernel",
    "Nakagami",
    "Truncated",
    "bound_from_mean",
    "empirical",
    "from_bound",
    "from_estimates",
    "from_history",
    "from_information",
    "from_moments",
    "from_quantiles",
    "from_series",
    "minimax",
    "robbins_estimate",
]
