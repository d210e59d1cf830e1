"""From data to estimates."""

from .combined import CompetingModes, MixedPopulation, Mixture
from .comparing import compare
from .composite import GroupFits, MixtureFit, ModesFit
from .diagnostics import Diagnostics
from .estimate import Estimate
from .fits import Fit
from .fitting import fit
from .outcome import TestOutcome
from .posteriors import Posterior, posterior
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, ReliabilityCurve, Unreliability
from .sensitive import Sensitivity, sensitivity

__all__ = [
    "BLife",
    "CompetingModes",
    "Diagnostics",
    "Estimate",
    "Fit",
    "GroupFits",
    "Hazard",
    "MeanLife",
    "MixedPopulation",
    "Mixture",
    "MixtureFit",
    "ModesFit",
    "Posterior",
    "Quantity",
    "Reliability",
    "ReliabilityCurve",
    "Sensitivity",
    "TestOutcome",
    "Unreliability",
    "compare",
    "fit",
    "posterior",
    "sensitivity",
]
