"""So many failures in so many trials, or in so much exposure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, column, floats, real, whole
from .._core import CountRecord, Estimates, Life
from .._display import counted
from .._life import title_of
from .._record import Record
from .._sources import Sources, core_id, marginal_of, source_of_object
from .._spelling import did_you_mean
from .._warn import warn
from ..data import LifeData, Plan
from ..data.plan import required_plan
from ..distributions import Discrete, Exponential
from ..errors import DataError, NoEstimateError
from ..inference import Estimate, MeanLife, Quantity, Reliability, TestOutcome, Unreliability
from ..inference.model import LifeModel
from ..inference.summarised import Summarised
from .prior import CountPrior, hazard_prior, sources_of_prior, stored_prior

if TYPE_CHECKING:
    import pandas as pd


class _Counted(Summarised, Record):
    failures: int
    prior: CountPrior | None
    _core: _core.CountRecord

    def _forecast(self, amounts: ArrayLike, argument: str) -> Estimate:
        values = np.array(floats(amounts, argument))
        again = self._forecast, (values, argument)
        core = self._core.forecast(values.ravel())
        return Estimate(core, count_name(values, argument), again, argument, values, kind="count")

    def _sources(self) -> Sources:
        return source_of_object(self) | marginal_of(sources_of_prior(self.prior), self)

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        if self.prior is None:
            return super()._remarks(key, estimate)
        return {"statistic": estimate._core.statistic().removeprefix("posterior ")}

    def _heading(self) -> list[str]:
        return [self._title(), *([] if self.prior is None else [f"Prior: {title_of(self.prior)}"])]

    def _title(self) -> str:
        raise NotImplementedError


class PassFail(_Counted):
    """Pass/fail (attribute, or binomial) test results: reliability and its confidence bounds from a count.

    ``trials`` is the number of units or demands tested, and ``failures`` is how many of them failed. The bounds are the
    exact binomial ones (Clopper-Pearson), unless ``bounds="wald-linear"`` asks for the normal approximation.

    A ``prior`` makes the analysis Bayesian. It is ``{"reliability": ...}`` or ``{"unreliability": ...}`` with a
    distribution, or one of the names ``"uniform"``, ``"jeffreys"``, ``"haldane"`` and ``"zellner"``. With a prior,
    ``trials`` may be a ``bt.Discrete``, if the number was not recorded.

    >>> record = bt.counts.PassFail(trials=20, failures=2, prior={"reliability": bt.Beta(a=9, b=1)})
    >>> round(record.reliability().value, 6), round(record.reliability().lower(0.90), 4)
    (0.9, 0.8267)
    """

    trials: int | Discrete
    _not_a_life = "pass/fail trials have no ages, so give a system this record under reliability= or tests="

    def __init__(
        self,
        *,
        trials: int | Discrete,
        failures: int,
        prior: CountPrior | None = None,
        bounds: Literal["wald-linear"] | None = None,
    ) -> None:
        trials = trials if isinstance(trials, Discrete) else whole(trials, "trials")
        super().__init__(trials=trials, failures=whole(failures, "failures"), prior=stored_prior(prior), bounds=bounds)
        cases = sorted(zip(trials.values, trials.probabilities, strict=True)) if isinstance(trials, Discrete) else None
        core_prior = None if prior is None else hazard_prior(prior, chances=True, unit=None)
        self._core = _core.CountRecord.of_trials(
            self.failures, cases or [(real(trials, ""), 1)], core_prior, _wald(bounds)
        )
        warn(self._core.warnings())

    def reliability(self) -> Estimate:
        """The probability of passing one trial."""
        return self["reliability"]

    def unreliability(self) -> Estimate:
        """The probability of failing one trial, with all its digits however small."""
        return self["unreliability"]

    def forecast(self, trials: ArrayLike) -> Estimate:
        """The failures in so many further trials, such as the defectives in the rest of a lot."""
        return self._forecast(trials, "trials")

    def likely_trials(self) -> Discrete:
        """What the failures say of a number of trials that was not recorded."""
        found = self._core.trials()
        return Discrete(values=found.values, weights=found.weights)

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The reliability and the unreliability, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def __getitem__(self, key: str) -> Estimate:
        if key not in self._summarised():
            raise DataError(
                f'pass/fail data give "reliability" and "unreliability", not {key!r}'
                f"{did_you_mean(key, self._summarised())}"
            )
        quantity = Reliability if key == "reliability" else Unreliability
        core, recipe = self._core.estimates(quantity._kind(), np.ones(1)), (self.__getitem__, (key,))
        variables = None if self.prior is None else lambda _: self._variable(quantity)
        return Estimate(core, key, recipe, kind=quantity._measures, variables=variables)

    def _variable(self, quantity: type[Quantity]) -> _core.Variable:
        failing = _core.Variable(self.unreliability()._core, 0, core_id(self._sources()))
        return failing if quantity is Unreliability else failing.complement()

    def _summarised(self) -> list[str | Quantity]:
        return ["reliability", "unreliability"]

    def _title(self) -> str:
        trials = f"{self.trials!r} trials" if isinstance(self.trials, Discrete) else counted(self.trials, "trial")
        return f"{counted(self.failures, 'failure')} in {trials}"


class Rate(_Counted, LifeModel):
    """Constant failure rate, MTBF or FIT, with chi-squared confidence bounds, from a count of failures.

    ``failures`` is the number of failures, which may be 0. ``exposure`` is the total operating time of all the units,
    such as device-hours. Give ``stopped_at_failure=True`` if the test ended at a failure (failure-terminated) and not
    at a set time (time-terminated). ``bounds="wald-linear"`` asks for the normal approximation instead. The result
    answers the same questions as a fit: ``mean_life()``, for example, is the MTBF.

    A ``prior`` makes the analysis Bayesian. It is a dict with one entry, as for ``bt.posterior`` with an exponential
    distribution, or one of the names ``"uniform"`` and ``"jeffreys"``.

    >>> record = bt.counts.Rate(failures=6, exposure=1500)
    >>> round(record.mean_life().value), round(record.mean_life().lower(0.99))
    (250, 103)
    """

    exposure: float
    stopped_at_failure: bool
    _core: CountRecord  # type: ignore[assignment]  # Its ``_estimates`` deals with ``given``.
    _family = Exponential

    def __init__(
        self,
        *,
        failures: int,
        exposure: float,
        stopped_at_failure: bool = False,
        prior: CountPrior | None = None,
        bounds: Literal["wald-linear"] | None = None,
    ) -> None:
        counts = whole(failures, "failures"), real(exposure, "exposure"), bool(stopped_at_failure)
        given = dict(zip(("failures", "exposure", "stopped_at_failure"), counts, strict=True))
        super().__init__(**given, prior=stored_prior(prior), bounds=bounds)
        core_prior = None if prior is None else hazard_prior(prior, chances=False, unit=1.0)
        self._core = _core.CountRecord.of_exposure(*counts, core_prior, _wald(bounds))
        warn(self._core.warnings())

    @classmethod
    def from_clock_times(cls, times: ArrayLike, plan: Plan, *, prior: CountPrior | None = None) -> Rate:
        """From a test with replacement, of which only the ``times`` of the failures on the test's own clock are known.

        >>> plan = bt.Plan(units=3, duration=200, replace=True)
        >>> bt.counts.Rate.from_clock_times([30, 80, 120, 180], plan).exposure
        600.0
        """
        clock = column(times, "times")
        exposure, stopped = required_plan(plan).end_of(clock) * plan.units, len(clock) == plan.stop_failures
        return cls(failures=len(clock), exposure=exposure, stopped_at_failure=stopped, prior=prior)

    def rate(self) -> Estimate:
        """Failures per unit of exposure."""
        return self["rate"]

    @property
    def unbiased_rate(self) -> float:
        """The estimate that is right on average; the usual one runs high if the test stopped at a failure."""
        return self._core.unbiased_rate()

    def forecast(
        self, exposure: ArrayLike, fleet: LifeData | ArrayLike | None = None, *, draws: int = 4000, seed: int = 0
    ) -> Estimate:
        """The failures in so much further exposure. Its upper bound is the number of spares to hold.

        With a ``fleet``, as for a fit, each of its units has this exposure and is not replaced.
        """
        if fleet is None:
            return self._forecast(exposure, "exposure")
        return super().forecast(exposure, fleet, draws=draws, seed=seed)

    def rate_test(self, other: Rate, alternative: Literal["less", "greater", "different"] = "different") -> TestOutcome:
        """The exact test that both have one rate, against this one's being less, greater or different."""
        if not isinstance(other, Rate) or not self.exposure * other.exposure:
            raise TypeError("compare a rate with another bt.counts.Rate, each with some exposure")
        lower, higher = (self._core.rate_test(other._core, higher) for higher in (False, True))
        count, less, greater = lower.statistic, lower.p_value, higher.p_value
        p_values = {"less": less, "greater": greater, "different": min(1.0, 2 * less, 2 * greater)}
        return TestOutcome(
            "Conditional binomial test", f"a {sided(alternative)} rate", count, p_values[alternative], 0.0
        )

    def _make_life(self) -> Life:
        if self.prior is None and not self.failures:
            raise NoEstimateError(
                "with no failures there is no estimate of the rate; give the record a prior"
                ', such as prior="jeffreys", or ask for a confidence bound with .rate().upper(0.90)'
            )
        return self._core.life(self._source_id())

    def _is_memoryless(self) -> bool:
        return True

    def _plug_in(self) -> Exponential | None:
        return Exponential(rate=float(self.rate().value)) if self.prior is None and self.failures else None

    def _is_bayesian(self) -> bool:
        return self.prior is not None

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> Estimates:
        if given is not None and not (given >= 0 and (at >= given).all()):
            raise DataError(
                f"t is an age, not a further time, so it cannot be below given={given:g}"
                "; for a further time, add it to that age"
            )
        return self._core.estimates(kind, at - (given or 0))

    def _summarised(self) -> list[str | Quantity]:
        return ["rate", MeanLife()]

    def _title(self) -> str:
        ending = ", stopped at the last" * self.stopped_at_failure
        return f"{counted(self.failures, 'failure')} in an exposure of {self.exposure:,.12g}{ending}"


def count_name(amounts: Floats, argument: str) -> str:
    if amounts.ndim:
        return "failures"
    return f"failures in {counted(float(amounts), 'trial') if argument == 'trials' else f'{float(amounts):,.12g}'}"


def sided(alternative: str) -> str:
    words = {"less": "lower", "greater": "higher", "different": "different"}
    if alternative not in words:
        raise DataError(
            f'alternative must be "less", "greater" or "different", not {alternative!r}'
            f"{did_you_mean(alternative, words)}"
        )
    return words[alternative]


def _wald(bounds: str | None) -> bool:
    if bounds not in (None, "wald-linear"):
        raise DataError(f'bounds must be None, for exact ones, or "wald-linear", not {bounds!r}')
    return bounds is not None
