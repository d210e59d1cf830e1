"""What was observed, and under what plan."""

from .life import LifeData
from .plan import Plan

__all__ = ["LifeData", "Plan"]
