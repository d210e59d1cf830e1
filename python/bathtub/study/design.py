"""The design of a study, and the ways to run it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from .. import _core
from .._arrays import Floats, optional_real, seed_or_random, whole
from .._life import Life, as_life
from .._progress import progress_bar
from .._record import Record
from ..counts import Rate
from ..data import Plan
from ..degradation import FirstPassage
from ..distributions import Discrete, Distribution, Jeffreys
from ..errors import DataError, NoEstimateError
from ..estimators import Accelerated, Estimator, baseline_index
from ..growth import GrowthFit, GrowthPosterior, PowerLawProcess
from ..inference import CompetingModes, Defective, MixedPopulation, Mixture, Posterior, Predictive, Quantity
from ..inference.quantities import core_key, label_of
from ..planning import AcceleratedPlan, PlanningValues, Requirement
from ..planning.designs import planning_values
from ..priors import Truncated
from . import accelerated, custom, running
from .result import StudyResult

if TYPE_CHECKING:
    from concurrent.futures import Executor

Truth: TypeAlias = Life | PowerLawProcess | GrowthFit | GrowthPosterior | PlanningValues
_NO_FAMILY = (Defective, Discrete, Jeffreys, MixedPopulation, Mixture, CompetingModes, Predictive, Truncated)


class Study(Record):
    """Simulate a test ``plan`` under a known ``truth``, and score each of the ``estimators`` on the same samples.

    The truth is a distribution or a ``PowerLawProcess``; a fit stands for the one it found. A posterior, such as
    ``bt.posterior(None, family, prior)``, draws the parameters afresh for each replication, and so does any other
    uncertain life, such as a curve or a system.

    The ``target`` is a quantity, a parameter's name, ``bt.ReliabilityCurve()`` for the integrated error, or a list of
    them. Relative efficiency is an estimator's mean squared error over the ``baseline``'s, by default the first's.

    To check an accelerated test, give a ``bt.planning.AcceleratedPlan``. The truth is then ``PlanningValues``, with or
    without priors, or an earlier test's ``model.at(...)`` at the stress of use. The estimator is by default
    ``bt.accelerated.fit`` with the true model. The result also has the real precision ``factor``, the chance of no
    estimate and, with a ``requirement`` on the target, the chance of passing.

    >>> study = bt.Study(
    ...     truth=bt.Weibull(shape=1.8, scale=1000),
    ...     plan=bt.Plan(units=30, stop_failures=21),
    ...     estimators={"mle": bt.estimators.MaximumLikelihood(bt.Weibull)},
    ...     target="shape",
    ... )
    >>> round(float(study.run(100_000, seed=1).to_frame().bias[0]), 1)
    0.2
    """

    truth: Truth
    plan: Plan | AcceleratedPlan
    baseline: str | None
    _defaults: ClassVar = {"baseline": None, "requirement": None}

    def __init__(
        self,
        *,
        truth: Truth,
        plan: Plan | AcceleratedPlan,
        estimators: Mapping[str, Estimator | custom.UserEstimator] | None = None,
        target: str | Quantity | Sequence[str | Quantity],
        baseline: str | None = None,
        requirement: Requirement | None = None,
    ) -> None:
        if not isinstance(plan, Plan | AcceleratedPlan):
            advice = "; give its .plan" * hasattr(plan, "plan")
            raise TypeError(f"plan must be a bt.Plan or an AcceleratedPlan, not {type(plan).__name__}{advice}")
        if not isinstance(requirement, Requirement | None):
            raise TypeError("requirement must be one such as bt.planning.Requirement(at_least=5000, confidence=0.90)")
        self._values, self._requirement = None, requirement
        if isinstance(plan, AcceleratedPlan):
            self._values = planning_values(truth, "truth")
            estimators = accelerated.usual_estimators(self._values) if estimators is None else estimators
        elif requirement is not None or isinstance(truth, PlanningValues):
            raise TypeError(
                "planning values and a requirement go with a bt.planning.AcceleratedPlan; for the chance of passing a "
                "test at one stress, see bt.planning.Demonstration"
            )
        if not isinstance(estimators, Mapping):
            raise TypeError(
                'estimators must map names to estimators, as in {"mle": bt.estimators.MaximumLikelihood(bt.Weibull)}'
            )
        with contextlib.suppress(NoEstimateError):
            truth = truth.process if isinstance(truth, GrowthFit) else truth if self._values else _fitted(truth)
        given = (target,) if isinstance(target, str | Quantity) else tuple(target)
        given = tuple({"beta": "shape", "eta": "scale"}.get(key, key) if isinstance(key, str) else key for key in given)
        # Left out unless it is given, so that other studies save as they always have.
        required = {} if requirement is None else {"requirement": requirement}
        super().__init__(
            truth=truth, plan=plan, estimators=dict(estimators), target=given, baseline=baseline, **required
        )
        self._estimators, self._growth = dict(estimators), isinstance(truth, PowerLawProcess | GrowthPosterior)
        self._targets = list(dict.fromkeys(single for key in given for single in _one_by_one(key)))
        keys = [(kind, float(at)) for kind, at in map(core_key, self._targets)]
        first = baseline_index(estimators, baseline)
        if isinstance(plan, Plan):
            cores = [self._core_estimator(name, estimator, plan) for name, estimator in self._estimators.items()]
            self._core = _core.Study(_core_truth(truth), self._growth, plan._core, cores, keys, first)
        elif values := self._values:
            drawn = accelerated.stress_truth(truth, values, _core_truth(_fitted(values.life)))
            model, analyses = (drawn, values.law._slopes, values.use._core), accelerated.analyses(estimators, values)
            limit = None if requirement is None else requirement._core
            self._core = _core.Study.accelerated(model, plan._levels, analyses, keys, first, limit)

    def run(
        self,
        replications: int,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        confidence: float | None = None,
    ) -> StudyResult:
        """Simulate. With a ``confidence``, the coverage and width of two-sided intervals are measured too.

        One seed gives the same bits on any number of ``threads``, and on any ``concurrent.futures.Executor``, such as
        Dask's ``client.get_executor()``. Memory does not grow with the replications.
        """
        return self._simulate([self], replications, seed, threads, executor, confidence)

    def sweep(
        self,
        sizes: Iterable[int | Plan | AcceleratedPlan],
        replications: int,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        confidence: float | None = None,
    ) -> StudyResult:
        """``run`` at each sample size, or for each whole plan. The table gains a column ``n``.

        A size is the number of units, with ``stop_failures`` kept in proportion. Where the plan replaces units and
        stops at a failure, as a growth test does, it is the number of failures. An accelerated plan keeps the share
        of the units at each level. Whole accelerated plans are described in a column ``plan``.
        """
        sizes = list(sizes)
        plans = [x if isinstance(x, Plan | AcceleratedPlan) else self._resized(whole(x, "each size", 1)) for x in sizes]
        if not plans:
            raise DataError("a sweep needs at least one size")
        studies = [self._replaced(plan=plan) for plan in plans]
        compared = any(isinstance(x, AcceleratedPlan) for x in sizes)
        described = [plan._described() for plan in plans if isinstance(plan, AcceleratedPlan)] if compared else None
        return self._simulate(
            studies, replications, seed, threads, executor, confidence, [_size(plan) for plan in plans], described
        )

    def exact(self) -> StudyResult:
        """The metrics in closed form, with no simulation error.

        They exist for the Dirichlet estimator on complete samples of a fixed truth, and for the growth
        maximum-likelihood estimates after a set number of failures. Anything else raises ``NoEstimateError``.
        """
        return StudyResult(self, self._core.exact(), None, None, None, None)

    def _simulate(
        self,
        studies: list[Study],
        replications: int,
        seed: int | None,
        threads: int | None,
        executor: Executor | None,
        confidence: float | None,
        sizes: list[int] | None = None,
        plans: list[str] | None = None,
    ) -> StudyResult:
        count, seed = whole(replications, "replications", 2), seed_or_random(seed)
        level = optional_real(confidence, "confidence")
        job = running.Job(count, seed, level, None if threads is None else whole(threads, "threads", 1))
        with progress_bar(count * len(studies), "replications") as advance:
            metrics: list[Floats] = [running.run(study, job, executor, advance) for study in studies]
        result = StudyResult(self, np.concatenate(metrics), count, seed, level, sizes, plans)
        result._warn()
        return result

    def _resized(self, size: int) -> Plan | AcceleratedPlan:
        plan = self.plan
        if isinstance(plan, AcceleratedPlan):
            return plan._resized(size)
        if plan.replace and plan.stop_failures:
            return plan._replaced(stop_failures=size)
        stop = plan.stop_failures and max(1, round(plan.stop_failures * size / plan.units))
        return plan._replaced(units=size, stop_failures=stop)

    def _core_estimator(self, name: str, estimator: Estimator | custom.UserEstimator, plan: Plan) -> _core.Estimator:
        if isinstance(estimator, Accelerated):
            raise TypeError(f"the estimator {name!r} is for an accelerated test; give a bt.planning.AcceleratedPlan")
        if isinstance(estimator, Estimator):
            return estimator._core
        if isinstance(estimator, type) or not callable(estimator):
            raise TypeError(f"the estimator {name!r} must be one made by bt.estimators, or a function of the data")
        return custom.as_estimator(estimator, self._targets, plan)

    def _metric_names(self) -> list[str]:
        return _core.METRICS + (_core.DESIGN_METRICS if self._values else [])

    def _labels(self) -> list[tuple[str, str, str]]:
        """(estimator, target, what the estimator was told) for each row."""
        truth = _fitted(self._values.life) if self._values else self.truth
        family = PowerLawProcess if self._growth else truth.family if isinstance(truth, Posterior) else type(truth)
        known = truth.prior if isinstance(truth, Posterior | GrowthPosterior) else getattr(truth, "parameters", {})
        if values := self._values:
            known = {**known, **values.law._fields, **values.prior}
        return [
            (name, label_of(target), estimator._told(family, known) if isinstance(estimator, Estimator) else "unknown")
            for name, estimator in self._estimators.items()
            for target in self._targets
        ]


def _size(plan: Plan | AcceleratedPlan) -> int:
    if isinstance(plan, AcceleratedPlan):
        return sum(plan.units)
    return plan.stop_failures if plan.replace and plan.stop_failures else plan.units


def _one_by_one(key: str | Quantity) -> list[str | Quantity]:
    _, at = core_key(key)
    return [type(key)(value) for value in at.ravel()] if at.ndim else [key]


def _fitted(truth: Truth) -> Truth:
    return (truth._plug_in() or truth) if isinstance(truth, Rate) else getattr(truth, "distribution", truth)


def _core_truth(truth: object) -> _core.Truth:
    if isinstance(truth, PowerLawProcess):
        return _core_truth(truth.first_failure)
    if isinstance(truth, Posterior | GrowthPosterior):
        return _core.Truth.random(truth._core if isinstance(truth, Posterior) else truth._core.as_lives())
    if isinstance(truth, Distribution) and not isinstance(truth, (_NO_FAMILY, FirstPassage)):
        return _core.Truth.parametric(truth._core_name(truth.parameters), list(truth.parameters.values()))
    return _core.Truth.of_life(as_life(truth, "truth")._passed_on())
