"""What was observed, and under what plan."""

from .files import read_life_data
from .life import LifeData
from .plan import Plan

__all__ = ["LifeData", "Plan", "read_life_data"]
