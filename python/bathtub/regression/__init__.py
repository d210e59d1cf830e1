"""How life depends on conditions and design: regression, comparing groups, step-stress tests and S-N curves."""

from .fatigue import SNCurve, sn_curve
from .groups import GroupComparison, LogRankTest, compare, log_rank
from .lives import LifeAt
from .models import RegressionFit, RegressionPosterior, fit, posterior
from .proportional import CoxCurve, CoxFit, cox

__all__ = [
    "CoxCurve",
    "CoxFit",
    "GroupComparison",
    "LifeAt",
    "LogRankTest",
    "RegressionFit",
    "RegressionPosterior",
    "SNCurve",
    "compare",
    "cox",
    "fit",
    "log_rank",
    "posterior",
    "sn_curve",
]
