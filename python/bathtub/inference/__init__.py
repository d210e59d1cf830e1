"""From data to estimates."""

from .estimate import Estimate
from .fits import Fit, fit
from .posteriors import Posterior, posterior
from .quantities import BLife, Hazard, HazardRatio, MeanLife, Quantity, Reliability, Unreliability

__all__ = [
    "BLife",
    "Estimate",
    "Fit",
    "Hazard",
    "HazardRatio",
    "MeanLife",
    "Posterior",
    "Quantity",
    "Reliability",
    "Unreliability",
    "fit",
    "posterior",
]
