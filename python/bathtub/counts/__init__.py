"""Counts of failures: in trials, over an exposure, in a lot, by category.

>>> record = bt.counts.PassFail(trials=22, failures=0)
>>> round(record.reliability().lower(0.90), 4)
0.9006
"""

from .categories import Categories, diagnosis
from .finite import Batch, partial_total
from .predictions import defectives_in_sample, forecast, spares
from .records import PassFail, Rate

__all__ = [
    "Batch",
    "Categories",
    "PassFail",
    "Rate",
    "defectives_in_sample",
    "diagnosis",
    "forecast",
    "partial_total",
    "spares",
]
