"""Repairable systems: is reliability growing, what is the MTBF now, and how many failures are to come?

>>> history = bt.growth.History(bt.datasets.crow_growth().time)
>>> fit = bt.growth.fit(history)
>>> round(fit["shape"].value, 3), round(fit.mtbf().value, 1), fit.mtbf().coverage
(0.49, 166.2, 'exact')
"""

from .comparison import FleetComparison, compare
from .grouped import GroupedFit, OneShotFit, fit_grouped, fit_one_shot
from .history import Duane, History
from .imperfect import ImperfectRepairFit, imperfect_repair
from .intensity import IntensityAt, IntensityFit, regression
from .models import GrowthFit, GrowthPosterior, fit, posterior
from .orders import read_work_orders
from .process import PowerLawProcess
from .projections import GrowthPlan, Projection, projection

__all__ = [
    "Duane",
    "FleetComparison",
    "GroupedFit",
    "GrowthFit",
    "GrowthPlan",
    "GrowthPosterior",
    "History",
    "ImperfectRepairFit",
    "IntensityAt",
    "IntensityFit",
    "OneShotFit",
    "PowerLawProcess",
    "Projection",
    "compare",
    "fit",
    "fit_grouped",
    "fit_one_shot",
    "imperfect_repair",
    "posterior",
    "projection",
    "read_work_orders",
    "regression",
]
