"""Priors from what is known: a stated belief, one handbook figure, or the records of earlier products."""

from .beliefs import Truncated, from_bound, from_estimates, from_information, from_moments, from_quantiles
from .history import EmpiricalBayes, Kernel, count_ratio, empirical, from_history, from_series, summaries
from .partial import minimax, power_bound

__all__ = [
    "EmpiricalBayes",
    "Kernel",
    "Truncated",
    "count_ratio",
    "empirical",
    "from_bound",
    "from_estimates",
    "from_history",
    "from_information",
    "from_moments",
    "from_quantiles",
    "from_series",
    "minimax",
    "power_bound",
    "summaries",
]
