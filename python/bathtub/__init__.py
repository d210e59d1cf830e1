"""Reliability engineering: from few failures and prior knowledge to answers with honest bounds.

>>> import bathtub as bt
>>> data = bt.LifeData.from_failures([410, 760, 1150], right_censored=[1400] * 7)
>>> post = bt.posterior(data, bt.Weibull, prior={"shape": bt.Gamma(shape=4, rate=2)})
>>> post.reliability(500).lower(0.90) > 0.8
True
"""

from . import datasets, loss
from ._core import __version__
from .data import LifeData, Plan
from .distributions import (
    Beta,
    Burr,
    Discrete,
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    InverseGamma,
    Jeffreys,
    LinearHazard,
    Loglogistic,
    Lognormal,
    Nakagami,
    Normal,
    PowerUniform,
    Uniform,
    Weibull,
)
from .errors import (
    ApproximationWarning,
    BathtubError,
    BathtubWarning,
    ConvergenceError,
    DataError,
    ImproperPosteriorError,
    LimitError,
    NoEstimateError,
    PriorConflictWarning,
)
from .inference import (
    BLife,
    Estimate,
    Fit,
    Hazard,
    HazardRatio,
    MeanLife,
    Posterior,
    Reliability,
    Unreliability,
    fit,
    posterior,
)

__all__ = [
    "ApproximationWarning",
    "BLife",
    "BathtubError",
    "BathtubWarning",
    "Beta",
    "Burr",
    "ConvergenceError",
    "DataError",
    "Discrete",
    "Distribution",
    "Estimate",
    "Exponential",
    "Fit",
    "Gamma",
    "Gumbel",
    "Hazard",
    "HazardRatio",
    "ImproperPosteriorError",
    "InverseGamma",
    "Jeffreys",
    "LifeData",
    "LimitError",
    "LinearHazard",
    "Loglogistic",
    "Lognormal",
    "MeanLife",
    "Nakagami",
    "NoEstimateError",
    "Normal",
    "Plan",
    "Posterior",
    "PowerUniform",
    "PriorConflictWarning",
    "Reliability",
    "Uniform",
    "Unreliability",
    "Weibull",
    "__version__",
    "datasets",
    "fit",
    "loss",
    "posterior",
]
