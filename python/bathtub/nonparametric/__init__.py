"""Estimates that assume no life law."""

from .bayes import BayesCurve
from .blending import DirichletCurve, concordance, dirichlet
from .curve import Curve
from .processes import LifeTable, RisingHazardCurve, life_table, neutral_to_right, rising_hazard
from .proportional import ProportionalHazards, proportional_hazards
from .steps import StepCurve, TurnbullCurve, exact_band, kaplan_meier, kolmogorov_band, nelson_aalen, turnbull
from .total_time import TotalTime, ttt
from .wear_out import GuaranteeCurve, guarantee_time, known_slope, multi_interval, staircase, two_piece

__all__ = [
    "BayesCurve",
    "Curve",
    "DirichletCurve",
    "GuaranteeCurve",
    "LifeTable",
    "ProportionalHazards",
    "RisingHazardCurve",
    "StepCurve",
    "TotalTime",
    "TurnbullCurve",
    "concordance",
    "dirichlet",
    "exact_band",
    "guarantee_time",
    "kaplan_meier",
    "known_slope",
    "kolmogorov_band",
    "life_table",
    "multi_interval",
    "nelson_aalen",
    "neutral_to_right",
    "proportional_hazards",
    "rising_hazard",
    "staircase",
    "ttt",
    "turnbull",
    "two_piece",
]
