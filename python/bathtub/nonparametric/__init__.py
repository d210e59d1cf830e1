"""Estimates that assume no life distribution."""

from .bayes import BayesCurve
from .blending import DirichletCurve, concordance, dirichlet
from .curve import Curve
from .incidence import Incidence, cumulative_incidence
from .missions import GuaranteeCurve, guarantee_time, piecewise_hazard, wear_out
from .processes import LifeTable, RisingHazardCurve, life_table, neutral_to_right, rising_hazard
from .proportional import ProportionalHazards, proportional_hazards
from .steps import StepCurve, TurnbullCurve, kaplan_meier, nelson_aalen, turnbull
from .total_time import TotalTime, ttt

__all__ = [
    "BayesCurve",
    "Curve",
    "DirichletCurve",
    "GuaranteeCurve",
    "Incidence",
    "LifeTable",
    "ProportionalHazards",
    "RisingHazardCurve",
    "StepCurve",
    "TotalTime",
    "TurnbullCurve",
    "concordance",
    "cumulative_incidence",
    "dirichlet",
    "guarantee_time",
    "kaplan_meier",
    "life_table",
    "nelson_aalen",
    "neutral_to_right",
    "piecewise_hazard",
    "proportional_hazards",
    "rising_hazard",
    "ttt",
    "turnbull",
    "wear_out",
]
