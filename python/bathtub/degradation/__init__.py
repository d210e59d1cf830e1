"""Degradation analysis: life, and one unit's remaining life, from readings of wear before anything has failed."""

from .known import FirstPassage
from .layouts import read
from .models import DegradationModel, RemainingLife, fit, posterior
from .pseudo import PseudoFailures, pseudo_failures
from .readings import Readings

__all__ = [
    "DegradationModel",
    "FirstPassage",
    "PseudoFailures",
    "Readings",
    "RemainingLife",
    "fit",
    "posterior",
    "pseudo_failures",
    "read",
]
