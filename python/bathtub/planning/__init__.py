"""Before a test, how large? During it, may it stop? After it, what can be claimed?

>>> bt.planning.Demonstration(reliability=0.90, confidence=0.90).units
22
"""

from .claims import WearOutBounds, mean_test
from .demonstration import Demonstration
from .designs import AcceleratedPlan, PlanningValues, Requirement
from .risks import FixedTest, SequentialTest, Verdict
from .sizing import BestPlan, Precision, accelerated_plan, precision
from .watching import Watch, watch, watch_length, watch_weibull

__all__ = [
    "AcceleratedPlan",
    "BestPlan",
    "Demonstration",
    "FixedTest",
    "PlanningValues",
    "Precision",
    "Requirement",
    "SequentialTest",
    "Verdict",
    "Watch",
    "WearOutBounds",
    "accelerated_plan",
    "mean_test",
    "precision",
    "watch",
    "watch_length",
    "watch_weibull",
]
