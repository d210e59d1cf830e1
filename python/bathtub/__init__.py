"""Reliability engineering: from few failures and prior knowledge to answers with honest bounds.

>>> import bathtub as bt
>>> data = bt.LifeData.from_failures([410, 760, 1150], right_censored=[1400] * 7)
>>> post = bt.posterior(data, bt.Weibull, prior={"shape": bt.Gamma(shape=4, rate=2)})
>>> post.reliability(500).lower(0.90) > 0.8
True
"""

import typing as _typing

from ._core import __version__ as __version__
from .distributions import (
    Beta,
    BirnbaumSaunders,
    Discrete,
    Distribution,
    Exponential,
    Frechet,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    Gumbel,
    InverseGamma,
    InverseGaussian,
    Jeffreys,
    JohnsonSB,
    LargestExtremeValue,
    LinearHazard,
    Logistic,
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

_MODULES = (
    "nonparametric",
    "counts",
    "planning",
    "growth",
    "regression",
    "accelerated",
    "degradation",
    "strength",
    "systems",
    "decisions",
    "pooling",
    "warranty",
)
_JOBS = {
    "weibayes": 'fit(data, "weibull", fixed={"beta": 2})',
    "successrun": "planning.Demonstration",
    "sprt": "planning.SequentialTest",
    "crowamsaa": "growth.fit",
    "mcf": "growth.History",
    "nevada": "warranty.read_chart",
    "rul": "degradation.fit",
    "alt": "accelerated.fit",
    "rbd": "systems.series",
    "fta": "systems.or_gate",
}

# The rest is imported on first use, so that importing bathtub costs little more than importing NumPy.
if _typing.TYPE_CHECKING:
    from . import (
        accelerated,
        counts,
        datasets,
        decisions,
        degradation,
        estimators,
        growth,
        loss,
        nonparametric,
        planning,
        pooling,
        priors,
        regression,
        strength,
        systems,
        testing,
        warranty,
    )
    from .data import LifeData, Plan
    from .data.files import read_life_data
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
    from .reporting import report
    from .saving import load, save
    from .study import Study
else:

    def __getattr__(name):
        from importlib import import_module
        from importlib.util import find_spec

        if name not in (*__all__, "inference", "study"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}{_instead_of(name)}")
        if name.islower() and find_spec(f"{__name__}.{name}"):
            return import_module(f".{name}", __name__)
        homes = {"LifeData": "data", "Plan": "data", "read_life_data": "data.files", "Study": "study"}
        home = (homes | {"load": "saving", "save": "saving", "report": "reporting"}).get(name, "inference")
        return globals().setdefault(name, getattr(import_module(f".{home}", __name__), name))


def _instead_of(name: str) -> str:
    from importlib import import_module

    from ._spelling import did_you_mean

    if name.startswith("_"):
        return ""
    if call := _JOBS.get(name.lower().replace("_", "")):
        return f"; for that job use bt.{call}"
    modules = [import_module(f".{module}", __name__) for module in _MODULES]
    inner = {own: f"{module.__name__.rpartition('.')[2]}.{own}" for module in modules for own in module.__all__}
    return did_you_mean(name, __all__) or did_you_mean(inner.get(name, name), inner.values())


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


__all__ = [
    "ApproximationWarning",
    "BLife",
    "BathtubError",
    "BathtubWarning",
    "Beta",
    "BirnbaumSaunders",
    "CompetingModes",
    "ConvergenceError",
    "DataError",
    "Discrete",
    "Distribution",
    "Estimate",
    "Exponential",
    "Fit",
    "Frechet",
    "Gamma",
    "GeneralizedGamma",
    "Gompertz",
    "Gumbel",
    "Hazard",
    "ImproperPosteriorError",
    "InverseGamma",
    "InverseGaussian",
    "Jeffreys",
    "JohnsonSB",
    "LargestExtremeValue",
    "LifeData",
    "LimitError",
    "LinearHazard",
    "Logistic",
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
    "degradation",
    "estimators",
    "fit",
    "growth",
    "load",
    "loss",
    "nonparametric",
    "planning",
    "pooling",
    "posterior",
    "priors",
    "read_life_data",
    "regression",
    "report",
    "save",
    "sensitivity",
    "strength",
    "systems",
    "testing",
    "warranty",
]
