"""Reliability engineering: from few failures and prior knowledge to answers with honest bounds.

>>> import bathtub as bt
>>> data = bt.LifeData.from_failures([410, 760, 1150], right_censored=[1400] * 7)
>>> post = bt.posterior(data, bt.Weibull, prior={"shape": bt.Gamma(shape=4, rate=2)})
>>> post.reliability(500).lower(0.90) > 0.8
True
"""

import typing as _typing

from ._core import __version__ as __version__
from .data import LifeData, Plan
from .distributions import (
    Beta,
    Discrete,
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    InverseGamma,
    Jeffreys,
    JohnsonSB,
    LinearHazard,
    Loglogistic,
    Lognormal,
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
    CompetingModes,
    Estimate,
    Fit,
    Hazard,
    MeanLife,
    MixedPopulation,
    Mixture,
    Posterior,
    Reliability,
    ReliabilityCurve,
    Unreliability,
    compare,
    fit,
    posterior,
    sensitivity,
)

# The rest is imported on first use, so that importing bathtub costs little more than importing NumPy.
if _typing.TYPE_CHECKING:
    from . import (
        accelerated,
        counts,
        datasets,
        decisions,
        estimators,
        growth,
        loss,
        nonparametric,
        planning,
        priors,
        strength,
        systems,
        testing,
    )
    from .data.files import read_life_data
    from .saving import load, save
    from .study import Study
else:

    def __getattr__(name):
        from importlib import import_module

        homes = {"read_life_data": "data.files", "load": "saving", "save": "saving", "Study": "study"}
        if name not in (*__all__, "study"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f".{homes.get(name, name)}", __name__)
        return globals().setdefault(name, getattr(module, name) if name in homes else module)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


__all__ = [
    "ApproximationWarning",
    "BLife",
    "BathtubError",
    "BathtubWarning",
    "Beta",
    "CompetingModes",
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
    "ImproperPosteriorError",
    "InverseGamma",
    "Jeffreys",
    "JohnsonSB",
    "LifeData",
    "LimitError",
    "LinearHazard",
    "Loglogistic",
    "Lognormal",
    "MeanLife",
    "MixedPopulation",
    "Mixture",
    "NoEstimateError",
    "Normal",
    "Plan",
    "Posterior",
    "PowerUniform",
    "PriorConflictWarning",
    "Reliability",
    "ReliabilityCurve",
    "Study",
    "Uniform",
    "Unreliability",
    "Weibull",
    "accelerated",
    "compare",
    "counts",
    "datasets",
    "decisions",
    "estimators",
    "fit",
    "growth",
    "load",
    "loss",
    "nonparametric",
    "planning",
    "posterior",
    "priors",
    "read_life_data",
    "save",
    "sensitivity",
    "strength",
    "systems",
    "testing",
]
