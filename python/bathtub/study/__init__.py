"""How good is an estimator on my own test plan?"""

from . import estimators
from .design import Study
from .result import StudyResult

__all__ = ["Study", "StudyResult", "estimators"]
