"""Tests that tell a good level from a bad one, with a stated risk of each wrong verdict."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, column, floats, optional_real, real, shaped, whole
from .._display import Report, Reported, counted, figure
from .._record import Figures, Record
from ..data.status import failed_flags
from ..errors import DataError, LimitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Decision: TypeAlias = Literal["accept", "reject", "continue"]
Levels: TypeAlias = tuple[float, float, float, float]
_NAMES = ("good", "bad", "producer_risk", "consumer_risk")


def levels(*given: float) -> Levels:
    good, bad, producer, consumer = map(real, given, _NAMES)
    return good, bad, producer, consumer


class Verdict(Figures):
    """The ``decision``, "accept", "reject" or "continue", and the ``length`` of test and the ``failures`` it took.

    >>> test = bt.planning.SequentialTest("pass-fail", good=0.05, bad=0.20)
    >>> test.judge([False] * 20)
    Verdict(decision='accept', length=13, failures=0)
    """

    decision: Decision
    length: float
    failures: int

    def __init__(self, *, decision: Decision, length: float, failures: int) -> None:
        super().__init__(decision=decision, length=length, failures=failures)


class _TwoRisks(Reported, Record):
    model: str
    good: float
    bad: float
    _core: _core.FixedTest | _core.Sequential

    def __init__(self, model: str, given: Levels, **others: object) -> None:
        super().__init__(model=model, **dict(zip(_NAMES, given, strict=True)), **others)

    def probability_of_passing(self, level: ArrayLike) -> Numbers:
        """The operating characteristic: the probability of acceptance at each true level."""
        at = floats(level, "level")
        return shaped(self._core.verdicts(at.ravel(), True), at.shape)

    def actual_risks(self) -> tuple[float, float]:
        """The probabilities of rejecting at ``good`` and of accepting at ``bad``, which differ from those asked for."""
        rejecting = self._core.verdicts(np.array([self.good]), False)[0]
        return float(rejecting), float(self.probability_of_passing(self.bad))

    def _level_name(self) -> str:
        return "mean" if self.model == "normal" else f"failure {'probability' if 'pass' in self.model else 'rate'}"

    def _risk_rows(self) -> list[tuple[str, float, float, float]]:
        asked = [self._fields[name] for name in _NAMES[2:]]
        return list(zip(_NAMES[:2], (self.good, self.bad), asked, self.actual_risks(), strict=True))


class FixedTest(_TwoRisks):
    """The smallest test that rejects a ``good`` level, or accepts a ``bad`` one, with no more than the given risks.

    =====================  =====================  ============  ===============================================
    ``model``              Levels                 ``size``      Accept if
    =====================  =====================  ============  ===============================================
    ``"pass-fail"``        Failure probabilities  Trials        At most ``threshold`` fail
    ``"poisson"``          Failure rates          Total time    At most ``threshold`` fail
    ``"exponential"``      Failure rates          Failures      The total time is at least ``threshold``
    ``"normal"``           Means, with ``sd``     Measurements  Their sum is on the good side of ``threshold``
    =====================  =====================  ============  ===============================================

    ``"pass-fail-normal"`` is the textbook approximation to the first, and its risks are approximate too.

    >>> test = bt.planning.FixedTest("pass-fail", good=0.01, bad=0.05, producer_risk=0.05, consumer_risk=0.05)
    >>> test.size, test.threshold
    (181, 4)
    """

    size: float
    threshold: float

    def __init__(
        self,
        model: Literal["pass-fail", "poisson", "exponential", "normal", "pass-fail-normal"],
        *,
        good: float,
        bad: float,
        producer_risk: float = 0.10,
        consumer_risk: float = 0.10,
        sd: float | None = None,
    ) -> None:
        given, sd = levels(good, bad, producer_risk, consumer_risk), optional_real(sd, "sd")
        super().__init__(model, given, sd=sd)
        self._core = _core.FixedTest(model, given, sd)
        size, threshold = self._core.rule()
        counts = model in ("pass-fail", "poisson")
        vars(self).update(
            size=size if model == "poisson" else int(size), threshold=int(threshold) if counts else threshold
        )

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the operating characteristic, and return the Axes."""
        from ..plots import planning

        return planning.risk_plot(
            ax,
            self,
            self.probability_of_passing,
            name="Fixed test",
            level=self._level_name(),
            note=self._rule(),
            label=label,
        )

    def _rule(self) -> str:
        limit = f"{self.threshold:,.7g}"
        if self.model == "exponential":
            return f"Test to {counted(self.size, 'failure')}; accept if the total time is at least {limit}"
        if self.model == "normal":
            return (
                f"Measure {self.size:,}; accept if the sum is at {'most' if self.good < self.bad else 'least'} {limit}"
            )
        size = f"a total time of {self.size:,.7g}" if self.model == "poisson" else counted(self.size, "trial")
        return f"Test for {size}; accept if at most {limit} fail"

    def _report(self) -> Report:
        return Report([self._rule()], ["", self._level_name(), "risk asked", "actual"], self._risk_rows())


class SequentialTest(_TwoRisks):
    """Wald's test, which stops once failures = ``slope`` * length + ``accept_intercept`` or ``reject_intercept``.

    Levels are as for ``FixedTest``. A ``"poisson"`` test is watched throughout, and an ``"exponential"`` one judged
    only at failures. It accepts on reaching ``max_length`` trials or total time, and rejects on reaching
    ``max_failures``. ``calibrate`` moves the reject line of an untruncated Poisson test so that both risks are exact.

    >>> test = bt.planning.SequentialTest("poisson", good=0.001, bad=0.003)
    >>> test.judge([420, 1300], elapsed=1800).decision, round(test.mean_length(0.001))
    ('continue', 2077)
    """

    slope: float
    accept_intercept: float
    reject_intercept: float
    max_length: float | None
    max_failures: int | None
    _core: _core.Sequential

    def __init__(
        self,
        model: Literal["pass-fail", "poisson", "exponential"],
        *,
        good: float,
        bad: float,
        producer_risk: float = 0.10,
        consumer_risk: float = 0.10,
        max_length: float | None = None,
        max_failures: int | None = None,
        calibrate: bool = False,
    ) -> None:
        given = levels(good, bad, producer_risk, consumer_risk)
        length = optional_real(max_length, "max_length")
        failures = None if max_failures is None else whole(max_failures, "max_failures", 1)
        super().__init__(model, given, max_length=length, max_failures=failures, calibrate=bool(calibrate))
        self._core = _core.Sequential(model, given, length, failures, bool(calibrate))
        vars(self).update(zip(("slope", "accept_intercept", "reject_intercept"), self._core.lines(), strict=True))

    def mean_length(self, level: ArrayLike, *, exact: bool = True) -> Numbers:
        """The mean trials or total time that the test takes at each true level.

        ``exact=False`` gives Wald's approximation, which ignores overshoot and truncation.
        """
        at = floats(level, "level")
        return shaped(self._core.mean(at.ravel(), exact, False), at.shape)

    def mean_failures(self, level: ArrayLike, *, exact: bool = True) -> Numbers:
        """The mean number of failures by the end of the test. The arguments are as for ``mean_length``."""
        at = floats(level, "level")
        return shaped(self._core.mean(at.ravel(), exact, True), at.shape)

    def judge(self, failures: ArrayLike, *, elapsed: float | None = None) -> Verdict:
        """The verdict so far. What came after the test should have stopped is ignored.

        For ``"pass-fail"``, ``failures`` says of each trial, in order, whether it failed. Otherwise it is the total
        time on test at each failure, and ``elapsed`` the total now.
        """
        decision, length, count = self._core.judge(*self._path(failures, elapsed))
        return Verdict(decision=decision, length=length, failures=count)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        failures: ArrayLike | None = None,
        elapsed: float | None = None,
        kind: Literal["chart", "passing", "length"] = "chart",
        label: str | None = None,
    ) -> Axes:
        """Draw the chart with any path so far, the operating characteristic, or the mean length. Returns the Axes."""
        from ..plots import planning

        if kind == "chart":
            course = None
            if failures is not None or elapsed is not None:
                path = self._path([] if failures is None else failures, elapsed)
                course = planning.Course(path[0], *self._core.judge(*path))
            return planning.chart(ax, self, course, self._rule(), label)
        if kind not in ("passing", "length"):
            raise DataError(f'kind must be "chart", "passing" or "length", not {kind!r}')
        curve, length = (
            (self.mean_length, self._length_name()) if kind == "length" else (self.probability_of_passing, "")
        )
        return planning.risk_plot(
            ax,
            self,
            curve,
            name="Sequential test",
            level=self._level_name(),
            note=self._rule(),
            label=label,
            length=length,
        )

    def _path(self, failures: ArrayLike, elapsed: float | None) -> tuple[list[float], float]:
        if self.model != "pass-fail":
            times = column(failures, "failures").tolist()
            return times, max(times, default=0.0) if elapsed is None else real(elapsed, "elapsed")
        if elapsed is not None:
            raise DataError("a pass/fail test takes the outcome of every trial, and no elapsed time")
        failed = failed_flags(failures, "failures")
        return (np.flatnonzero(failed) + 1.0).tolist(), len(failed)

    def _rule(self) -> str:
        line = f"{figure(self.slope)} x {'trials' if self.model == 'pass-fail' else 'time'}"
        accept = f"Accept at failures <= {line} - {figure(-self.accept_intercept)}"
        reject = f"reject at failures >= {line} + {figure(self.reject_intercept)}"
        accept += "" if self.max_length is None else f", or at {self.max_length:,.7g}"
        return f"{accept}; {reject}" + ("" if self.max_failures is None else f", or at {self.max_failures}")

    def _length_name(self) -> str:
        return "trials" if self.model == "pass-fail" else "time"

    def _report(self) -> Report:
        heading = [f"Sequential {self.model} test", self._rule()]
        try:
            rows = [[*row, self.mean_length(row[1])] for row in self._risk_rows()]
        except LimitError as error:
            return Report([*heading, str(error)])
        return Report(heading, ["", self._level_name(), "risk asked", "actual", f"mean {self._length_name()}"], rows)
