"""From data to estimates."""

from .._estimate import Estimate
from .._life import Life
from .adjusted import AdjustedShape
from .bathtubs import BathtubFit, BathtubPosterior
from .combined import CombinedLife, CompetingModes, MixedPopulation, Mixture
from .comparing import compare
from .composite import MixtureFit, ModesFit
from .defective import Defective
from .diagnostics import Diagnostics
from .fits import Fit
from .fitting import fit
from .groups import GroupFits, Groups
from .outcome import TestOutcome
from .passing import Predictive
from .populations import ModeLife, PopulationFit, PopulationPosterior
from .posteriors import Posterior, posterior
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, ReliabilityCurve, Unreliability
from .sensitive import Sensitivity, sensitivity

__all__ = [
    "AdjustedShape",
    "BLife",
    "BathtubFit",
    "BathtubPosterior",
    "CombinedLife",
    "CompetingModes",
    "Defective",
    "Diagnostics",
    "Estimate",
    "Fit",
    "GroupFits",
    "Groups",
    "Hazard",
    "Life",
    "MeanLife",
    "MixedPopulation",
    "Mixture",
    "MixtureFit",
    "ModeLife",
    "ModesFit",
    "PopulationFit",
    "PopulationPosterior",
    "Posterior",
    "Predictive",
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
