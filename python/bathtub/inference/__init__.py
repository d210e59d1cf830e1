"""From data to estimates."""

from .estimate import Estimate
from .fits import Fit, fit
from .outcome import TestOutcome
from .population import MixedPopulation
from .posteriors import Posterior, posterior
from .quantities import BLife, Hazard, HazardRatio, MeanLife, Quantity, Reliability, ReliabilityCurve, Unreliability

__all__ = [
    "BLife",
    "Estimate",
    "Fit",
    "Hazard",
    "HazardRatio",
    "MeanLife",
    "MixedPopulation",
    "Posterior",
    "Quantity",
    "Reliability",
    "ReliabilityCurve",
    "TestOutcome",
    "Unreliability",
    "fit",
    "posterior",
]
