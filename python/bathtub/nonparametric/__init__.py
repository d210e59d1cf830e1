"""Estimates that assume no life law."""

from .curve import Curve
from .process import DirichletCurve, dirichlet
from .steps import StepCurve, TurnbullCurve, exact_band, kaplan_meier, kolmogorov_band, nelson_aalen, turnbull
from .total_time import TotalTime, ttt

__all__ = [
    "Curve",
    "DirichletCurve",
    "StepCurve",
    "TotalTime",
    "TurnbullCurve",
    "dirichlet",
    "exact_band",
    "kaplan_meier",
    "kolmogorov_band",
    "nelson_aalen",
    "ttt",
    "turnbull",
]
