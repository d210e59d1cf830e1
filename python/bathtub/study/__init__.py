"""How good is an estimator on my own test plan?"""

from .design import Study
from .result import StudyResult

__all__ = ["Study", "StudyResult"]
