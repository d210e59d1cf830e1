"""Before a test, how large? During it, may it stop? After it, what can be claimed?

>>> bt.planning.Demonstration(reliability=0.90, confidence=0.90).units
22
"""

from .claims import WearOutBounds, mean_test
from .demonstration import Demonstration
from .risks import FixedTest, SequentialTest, Verdict
from .watching import Watch, watch, watch_length, watch_weibull

__all__ = [
    "Demonstration",
    "FixedTest",
    "SequentialTest",
    "Verdict",
    "Watch",
    "WearOutBounds",
    "mean_test",
    "watch",
    "watch_length",
    "watch_weibull",
]
