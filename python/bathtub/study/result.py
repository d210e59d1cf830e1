"""What a study found."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from .. import _core
from .._arrays import Floats
from .._display import Report, Reported, figure, percent
from .._record import Reduced
from .._warn import issue_warning
from ..accelerated import LifeAtStress
from ..data import Plan
from ..inference import Posterior
from ..planning import AcceleratedPlan, PlanningValues, Requirement

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from matplotlib.axes import Axes

_OF_INTERVALS = ("coverage", "coverage_se", "width", "width_se", "no_interval")
_OF_PASSING = ("pass_probability", "pass_probability_se", "meets_probability", "false_pass_probability")
USUAL_CONFIDENCE = 0.90
"""That of an accelerated test's precision factor, where a run states none."""


Row: TypeAlias = dict[str, Any]
"""Labels and metrics by column; which there are depends on the study."""


class StudyDesign(Protocol):
    """A ``bt.Study``, as its results and its workers see it."""

    plan: Plan | AcceleratedPlan
    baseline: str | None
    _core: _core.Study
    _requirement: Requirement | None

    @property
    def truth(self) -> object: ...
    @property
    def _estimators(self) -> Mapping[str, object]: ...
    def run(
        self,
        replications: int,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        confidence: float | None = None,
    ) -> StudyResult: ...
    def sweep(
        self,
        sizes: Iterable[int | Plan | AcceleratedPlan],
        replications: int,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        confidence: float | None = None,
    ) -> StudyResult: ...
    def exact(self) -> StudyResult: ...
    def _metric_names(self) -> list[str]: ...
    def _labels(self) -> list[tuple[str, str, str]]: ...


class StudyResult(Reported):
    """The result of ``Study.run``, ``sweep`` or ``exact``.

    >>> guess = bt.estimators.Dirichlet(guess=bt.Exponential(rate=1), weight=5)
    >>> plan, target = bt.Plan(units=10), bt.Reliability(1)
    >>> study = bt.Study(truth=guess.guess, plan=plan, estimators={"dp": guess}, target=target)
    >>> study.exact().to_frame()[["estimator", "target", "told"]]
      estimator target                         told
    0        dp   R(1)  the true law, worth 5 units
    """

    __slots__ = ("_confidence", "_metrics", "_plans", "_replications", "_seed", "_sizes", "_study")

    def __init__(
        self,
        study: StudyDesign,
        metrics: Floats,
        replications: int | None,
        seed: int | None,
        confidence: float | None,
        sizes: list[int] | None,
        plans: list[str] | None = None,
    ) -> None:
        self._study, self._sizes, self._plans = study, sizes, plans
        self._metrics = np.reshape(metrics, (-1, len(study._metric_names())))
        self._replications, self._seed, self._confidence = replications, seed, confidence

    @property
    def study(self) -> StudyDesign:
        """The design."""
        return self._study

    @property
    def replications(self) -> int | None:
        """The number of simulated samples, for each size; None for closed forms."""
        return self._replications

    @property
    def seed(self) -> int | None:
        """The seed that repeats this run, also where none was given."""
        return self._seed

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimator and target. Each ``_se`` column is the Monte Carlo error of its metric.

        The metrics are over the replications that gave an estimate, and ``no_estimate`` counts the rest. NaN marks a
        metric that does not apply, such as the bias of a whole curve.

        For an accelerated plan, 90% of the estimates, or the run's confidence, are within ``factor`` of the truth, and
        ``log_sd`` is the standard deviation of their logarithm. For a reliability both refer to the fraction failed.
        Under a requirement, ``pass_probability`` is the chance of passing, ``meets_probability`` that the truth meets
        it, and ``false_pass_probability`` that the test passes although the truth does not.
        """
        import pandas as pd

        frame = pd.DataFrame(self._rows())
        return frame.astype({name: "int64" for name in ("no_estimate", "no_interval") if name in frame})

    def plot(self, ax: Axes | None = None, *, metric: str = "mse", target: str | None = None) -> Axes:
        """Draw a metric with two standard errors: against n or by plan for a sweep, else by target. Returns the Axes.

        An accelerated plan also has ``"factor"``, ``"no_estimate_probability"`` and ``"pass_probability"``.
        """
        from ..plots import study

        note = "\n".join(self._heading()[:2]).replace(
            "\n", "; bars are two standard errors\n" if self.replications else "\n"
        )
        return study.metric_plot(ax, self.to_frame(), metric, target, self._confidence, note)

    def __reduce__(self) -> Reduced:
        run = self._replications, self._seed, self._confidence, self._sizes, self._plans
        return StudyResult, (self._study, self._metrics, *run)

    @property
    def _accelerated(self) -> bool:
        return isinstance(self._study.plan, AcceleratedPlan)

    @property
    def _reported_plots(self) -> list[dict[str, str]]:
        if not self._accelerated:
            return [{}]
        return [{"metric": name} for name in ["factor", *["pass_probability"] * bool(self._study._requirement)]]

    def _rows(self) -> list[Row]:
        labels, rows, names = self._study._labels(), [], self._study._metric_names()
        unasked = _OF_INTERVALS * (self._confidence is None) + _OF_PASSING * (self._study._requirement is None)
        for i, metrics in enumerate(self._metrics.tolist()):
            estimator, target, told = labels[i % len(labels)]
            row: Row = {"n": self._sizes[i // len(labels)]} if self._sizes else {}
            row |= {"plan": self._plans[i // len(labels)]} if self._plans else {}
            found = zip(names, metrics, strict=True)
            row |= {"estimator": estimator, "target": target}
            row |= {name: value for name, value in found if name not in unasked}
            rows.append(row | {"told": told})
        return rows

    def _warn(self) -> None:
        for row in self._rows():
            name, count = f"{row['estimator']} for {row['target']}", (self._replications or 0) - row["no_estimate"]
            if count == 0:
                problem = f"no replication gave an estimate by {name}; try it on one sample to see why"
            elif row["variance"] == 0 and row["bias"] ** 2 > 1e-20 * row["truth"] ** 2:
                problem = f"every replication gave the same estimate by {name}; a rare event may have been missed"
            elif count >= 1000 and row["mse_se"] > 0.3 * row["mse"] and not self._accelerated:
                problem = (
                    f"a few replications dominate the error of {name}, so its mse and standard errors are unreliable"
                )
            else:
                continue
            issue_warning(problem, approximate=True)

    def _heading(self) -> list[str]:
        how = (
            "in closed form"
            if self._replications is None
            else f"of {self._replications:,} replications, seed {self._seed}"
        )
        truth = self._study.truth
        described = (
            f"drawn from a {truth._heading()[0].split(' by ')[0]}" if hasattr(truth, "_heading") else repr(truth)
        )
        if isinstance(truth, PlanningValues):
            life = f"a {truth.life.family.__name__} life drawn afresh" if isinstance(truth.life, Posterior) else None
            known = life or repr(getattr(truth.life, "distribution", truth.life))
            drawn = "".join(f"; {name} drawn from {prior!r}" for name, prior in truth.prior.items())
            described = f"{known} at {(truth.at or truth.use)._label()}; {truth.law!r}{drawn}"
        elif isinstance(truth, LifeAtStress):
            described = truth._title()
        plan = self._study.plan
        stated = repr(plan) if isinstance(plan, Plan) else f"Plan: {plan._described()}"
        return [f"Study {how}", f"Truth: {described}", *([] if self._sizes else [stated])]

    def _report(self) -> Report:
        def shown(row: Row, name: str) -> str:
            if math.isnan(row[name]):
                return ""
            return figure(row[name]) + (
                f" \N{PLUS-MINUS SIGN} {row[name + '_se']:.2g}" if row.get(name + "_se", 0) > 0 else ""
            )

        rows = self._rows()
        keys = ["n"] * bool(self._sizes) + ["plan"] * bool(self._plans) + ["estimator", "target"]
        metrics = ["truth", "bias", "mse"] + ["relative_efficiency"] * (len(self._study._estimators) > 1)
        notes = []
        if self._accelerated:
            required = self._study._requirement
            metrics = ["truth", "factor", *["pass_probability"] * bool(required)]
            notes = [
                f"{percent(self._confidence or USUAL_CONFIDENCE)} of the estimates are within the factor of the truth"
            ]
            notes += [required._described()] if required else []
        metrics += ["coverage"] * (self._confidence is not None)
        cells = [
            [*(row[key] for key in keys), *(shown(row, name) for name in metrics), f"{row['no_estimate']:,.0f}"]
            for row in rows
        ]
        told = [f"{name} was told: {what}" for name, what in {row["estimator"]: row["told"] for row in rows}.items()]
        level = [] if self._confidence is None else [f"Coverage is of {percent(self._confidence)} intervals"]
        return Report([*self._heading(), *told, *notes, *level], [*keys, *metrics, "no_estimate"], cells)
