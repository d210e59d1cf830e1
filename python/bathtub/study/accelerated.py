"""The parts of a study of an accelerated test, as the core takes them."""

from __future__ import annotations

from collections.abc import Mapping

from .. import _core
from ..accelerated import LifeAtStress
from ..distributions import Exponential, Lognormal, Weibull
from ..errors import DataError
from ..estimators import Accelerated, MaximumLikelihood
from ..inference import Posterior
from ..planning import PlanningValues


def family_of(values: PlanningValues) -> type:
    life = values.life
    return life.family if isinstance(life, Posterior) else type(getattr(life, "distribution", life))


def usual_estimators(values: PlanningValues) -> dict[str, Accelerated]:
    if (family := family_of(values)) not in (Weibull, Lognormal, Exponential):
        raise DataError(
            f"an accelerated test is not fitted with a {family.__name__}; say how it will be, as in estimators="
            f'{{"mle": bt.estimators.Accelerated(bt.accelerated.{type(values.law).__name__}, bt.Weibull)}}'
        )
    return {"mle": Accelerated(type(values.law), family)}


def analyses(estimators: Mapping[str, object], values: PlanningValues) -> list[_core.StressAnalysis]:
    """A plain ``MaximumLikelihood`` is fitted with the true form of life-stress model."""

    def one(name: str, given: object) -> _core.StressAnalysis:
        if isinstance(given, MaximumLikelihood) and not (fields := given._fields)["free"]:
            given = Accelerated(type(values.law), fields["family"], fixed=fields["fixed"], bounds=fields["bounds"])
        if not isinstance(given, Accelerated):
            raise TypeError(
                f"the test is accelerated, so the estimator {name!r} must be one such as "
                f"bt.estimators.Accelerated(bt.accelerated.{type(values.law).__name__}, bt.Weibull)"
            )
        return given._analysis

    return [one(name, given) for name, given in estimators.items()]


def stress_truth(given: object, values: PlanningValues, life: _core.Truth) -> _core.StressTruth:
    if isinstance(given, LifeAtStress) and given._is_bayesian():
        return _core.StressTruth.of_posterior(given._model._core)
    law, prior = values.law, values.prior
    slopes = [prior[name]._core if name in prior else law._fields[name] for name in law._slopes]
    return _core.StressTruth(life, values._reference, law._core, slopes)
