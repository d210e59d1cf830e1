"""Estimators for ``bt.Study``. All run wholly in Rust.

A Python function can stand beside them. It gets each sample and returns a fit, a posterior, a distribution, or one
number for each target. That takes tens of microseconds a replication at least, on one thread.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, cast

from . import _core
from ._arrays import mapping, real
from ._display import as_code, counted
from ._record import Record
from ._spelling import did_you_mean
from ._types import Key
from .accelerated.laws import StressLaw, life_stress_name, warn_of_coefficient
from .distributions import Distribution, Family, JohnsonSB, Weibull, as_family, core_distribution
from .errors import DataError
from .growth import PowerLawProcess
from .growth.models import GrowthPrior, fixed_scale, split_prior
from .inference import Fit
from .inference.fitting import Bounds, Positions, Regress, make_fitter
from .inference.posteriors import checked_prior, core_priors
from .inference.quantities import label_of
from .loss import Loss, core_loss

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Accelerated",
    "Bayes",
    "Dirichlet",
    "Estimator",
    "MaximumLikelihood",
    "RankRegression",
    "Wheeler",
    "curve_errors",
]


class Estimator(Record):
    """The base of the built-in estimators.

    >>> isinstance(bt.estimators.Bayes(bt.Weibull), bt.estimators.Estimator)
    True
    """

    _core: _core.Estimator
    _defaults: ClassVar = {"fixed": {}, "free": (), "prior": {}} | dict.fromkeys(
        ["bounds", "loss", "positions", "regress", "rank"]
    )

    def _told(self, family: type | None, truth: Mapping[Key, object]) -> str:
        """What this estimator is given that real data would not give. ``truth`` has true values or distributions."""
        right = self._fields.get("family", JohnsonSB) is family
        parts = ["the true family" if right else "a wrong family"]
        known = self._fields.get("fixed") or self._fields.get("prior") or {}
        for key, given in () if isinstance(known, str) else known.items():
            name, true = label_of(key), truth.get(key) if right else None
            if isinstance(given, Distribution):
                parts.append(f"the law that {name} is drawn from" if given == true else f"a prior on {name}")
            elif isinstance(given, float) and isinstance(true, float):
                parts.append(f"the true {name}" if math.isclose(given, true) else f"a wrong {name} ({as_code(given)})")
            elif given != "plug-in":
                parts.append(f"{name} = {as_code(given)}")
        return "; ".join(parts)


class MaximumLikelihood(Estimator):
    """``bt.fit``, or ``bt.growth.fit`` where the family is ``bt.growth.PowerLawProcess``.

    >>> bt.estimators.MaximumLikelihood(bt.Weibull, fixed={"shape": 2})
    MaximumLikelihood(family=Weibull, fixed={'shape': 2})
    """

    def __init__(
        self,
        family: type[Distribution | PowerLawProcess] | str,
        *,
        fixed: Mapping[str, float] | None = None,
        free: str | Iterable[str] = (),
        bounds: Bounds | None = None,
    ) -> None:
        if isinstance(family, type) and issubclass(family, PowerLawProcess):
            scale = fixed_scale(fixed)
            self._core = _core.Estimator.growth_fit(scale, bounds)
            super().__init__(family=family, fixed={} if scale is None else {"scale": scale}, free=(), bounds=bounds)
        else:
            fitter, options = make_fitter(family := as_family(family), fixed, free, bounds)
            self._core = _core.Estimator.fitted(fitter)
            super().__init__(family=family, fixed=options["fixed"], free=options["free"], bounds=bounds)


class Accelerated(Estimator):
    """``bt.accelerated.fit``, for a study of an accelerated plan.

    >>> bt.estimators.Accelerated(bt.accelerated.Arrhenius, fixed={"activation_energy": 0.7})
    Accelerated(law=Arrhenius, family=Weibull, fixed={'activation_energy': 0.7})
    """

    def __init__(
        self,
        law: type[StressLaw],
        family: Family = Weibull,
        *,
        fixed: Mapping[str, float] | None = None,
        bounds: Literal["exact-or-modified-root", "modified-root", "likelihood-ratio", "wald"] | None = None,
    ) -> None:
        family = as_family(family)
        known = {name: real(x, name) for name, x in family._own_names(mapping(fixed, "fixed")).items()}
        self._analysis = _core.StressAnalysis(life_stress_name(law), family.__name__, list(known.items()), bounds)
        for name in known.keys() & law._slopes:
            warn_of_coefficient(name, known[name])
        super().__init__(law=law, family=family, fixed=known, bounds=bounds)


class RankRegression(Estimator):
    """``bt.fit`` with ``method="rank-regression"``.

    >>> bt.estimators.RankRegression(bt.Weibull, regress="time")
    RankRegression(family=Weibull, regress='time')
    """

    def __init__(
        self,
        family: Family,
        *,
        fixed: Mapping[str, float] | None = None,
        positions: Positions | None = None,
        regress: Regress | None = None,
    ) -> None:
        fitter, options = make_fitter(
            family := as_family(family), fixed, method="rank-regression", positions=positions, regress=regress
        )
        self._core = _core.Estimator.fitted(fitter)
        super().__init__(family=family, fixed=options["fixed"], positions=positions, regress=regress)


class Wheeler(Estimator):
    """``bt.fit`` of a ``JohnsonSB`` with ``method="wheeler"``.

    >>> bt.estimators.Wheeler(rank=40)
    Wheeler(rank=40)
    """

    def __init__(self, *, rank: int | None = None) -> None:
        fitter, options = make_fitter(JohnsonSB, method="wheeler", rank=rank)
        self._core = _core.Estimator.fitted(fitter)
        super().__init__(rank=options["rank"])


class Bayes(Estimator):
    """``bt.posterior``, or ``bt.growth.posterior``, to five digits. Without a ``loss`` it reports ``value``.

    >>> bt.estimators.Bayes(bt.Weibull, prior={"shape": 2}, loss=bt.loss.Squared())
    Bayes(family=Weibull, prior={'shape': 2}, loss=Squared())
    """

    def __init__(
        self,
        family: type[Distribution | PowerLawProcess] | str,
        prior: GrowthPrior | Literal["matching"] | None = None,
        *,
        loss: Loss | None = None,
    ) -> None:
        chosen, matching = None if loss is None else core_loss(loss), isinstance(prior, str) and prior == "matching"
        given = cast("GrowthPrior | None", None if matching and family is not PowerLawProcess else prior)
        if isinstance(family, type) and issubclass(family, PowerLawProcess):
            priors, plugged = split_prior(given)
            self._core = _core.Estimator.growth_bayes(core_priors(priors), plugged, chosen)
        else:
            priors, plugged = checked_prior(given, family := as_family(family)), False  # type: ignore[arg-type]
            self._core = _core.Estimator.bayes(family._core_name(priors), core_priors(priors), matching, chosen)
        stated = "matching" if matching else priors | ({"scale": "plug-in"} if plugged else {})
        super().__init__(family=family, prior=stated, loss=loss)


class Dirichlet(Estimator):
    """``bt.nonparametric.dirichlet``.

    >>> bt.estimators.Dirichlet(guess=bt.Exponential(rate=0.5), weight=5)
    Dirichlet(guess=Exponential(rate=0.5), weight=5)
    """

    guess: Distribution
    weight: float

    def __init__(self, *, guess: Distribution | Fit, weight: float) -> None:
        super().__init__(guess=guess.distribution if isinstance(guess, Fit) else guess, weight=real(weight, "weight"))
        self._core = _core.Estimator.dirichlet(core_distribution(guess, "guess"), self.weight)

    def _told(self, family: type | None, truth: Mapping[Key, object]) -> str:
        right = type(self.guess) is family and self.guess.parameters == truth
        return f"{'the true law' if right else 'a guess'}, worth {counted(self.weight, 'unit')}"


def curve_errors(
    truth: Distribution | PowerLawProcess,
    curves: Mapping[str, Distribution | Fit | PowerLawProcess],
    *,
    start: float = 0,
    end: float = math.inf,
    baseline: str | None = None,
) -> pd.DataFrame:
    """The integrated squared error of each curve, and its ratio to the ``baseline``'s, by default the first's.

    Life distributions are compared by reliability and processes by intensity. The latter needs a finite window: the
    integral diverges at 0 for shapes up to 1/2, and at infinity for the others.

    >>> table = bt.estimators.curve_errors(bt.Exponential(rate=1), {"high": bt.Exponential(rate=2)})
    >>> round(float(table.squared_error["high"]) * 12, 9)
    1.0
    """
    import pandas as pd

    growth = isinstance(truth, PowerLawProcess)

    def core_curve(curve: object) -> _core.Distribution:
        if isinstance(curve, PowerLawProcess) != growth:
            raise TypeError("compare life distributions with life distributions, and processes with processes")
        return core_distribution(curve.first_failure if isinstance(curve, PowerLawProcess) else curve, "each curve")

    window = real(start, "start"), real(end, "end")
    errors = pd.Series(
        {
            name: _core.integrated_squared_error(core_curve(truth), core_curve(curve), growth, *window)
            for name, curve in mapping(curves, "curves").items()
        }
    )
    return pd.DataFrame(
        {"squared_error": errors, "relative_efficiency": errors / errors.iloc[baseline_index(curves, baseline)]}
    )


def baseline_index(named: Mapping[str, object], baseline: str | None) -> int:
    if not named:
        raise DataError("there is nothing to compare")
    if baseline is not None and baseline not in named:
        raise DataError(
            f"the baseline must be one of {', '.join(map(repr, named))}, not {baseline!r}"
            f"{did_you_mean(baseline, named)}"
        )
    return 0 if baseline is None else list(named).index(baseline)
