"""Repairable systems: is reliability growing, what is the MTBF now, and how many failures are to come?

>>> history = bt.growth.History(bt.datasets.crow_growth().time)
>>> fit = bt.growth.fit(history)
>>> round(fit["shape"].value, 3), round(fit.mtbf().value, 1), fit.mtbf().coverage
(0.49, 166.2, 'exact')
"""

from .history import Duane, History
from .models import GrowthFit, GrowthPosterior, fit, posterior
from .process import PowerLawProcess

__all__ = ["Duane", "GrowthFit", "GrowthPosterior", "History", "PowerLawProcess", "fit", "posterior"]
