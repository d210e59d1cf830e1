"""Tests that tell a good level from a bad one, with a stated risk of each wrong verdict."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, Numbers, column, floats, optional_real, plain, real, shaped, whole
from .._display import Report, Reported, counted, figure
from .._record import Figures, Record
from .._spelling import did_you_mean
from ..data.status import Outcome, failed_flags, outcomes
from ..data.tables.column import Column
from ..errors import DataError, LimitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Decision: TypeAlias = Literal["accept", "reject", "continue"]
Levels: TypeAlias = tuple[float, float, float, float]
_NAMES = ("good", "bad", "producer_risk", "consumer_risk")
_OF_RATES = ("poisson", "exponential")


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
    good_mtbf: float | None
    bad_mtbf: float | None
    discrimination_ratio: float | None
    _core: _core.FixedTest | _core.Sequential

    def __init__(
        self, model: str, stated: dict[str, float | None], risks: tuple[float, float], **others: object
    ) -> None:
        given = {name: real(x, name) for name, x in stated.items() if x is not None}
        self._in_mtbf = bool(given.keys() & {"good_mtbf", "bad_mtbf"})
        self._levels = good, bad, *_ = levels(*_good_and_bad(model, given), *risks)
        super().__init__(model=model, **given, **dict(zip(_NAMES[2:], self._levels[2:], strict=True)), **others)
        rates = model in _OF_RATES and good > 0 and bad > 0
        found = {"good": good, "bad": bad, "discrimination_ratio": bad / good if model != "normal" and good else None}
        found |= {"good_mtbf": 1 / good if rates else None, "bad_mtbf": 1 / bad if rates else None}
        vars(self).update(found | given)

    def probability_of_passing(self, level: ArrayLike | None = None, *, mtbf: ArrayLike | None = None) -> Numbers:
        """The operating characteristic: the probability of acceptance at each true ``level``, or ``mtbf``."""
        at = self._true_levels(level, mtbf)
        return shaped(self._core.verdicts(at.ravel(), True), at.shape)

    def actual_risks(self) -> tuple[float, float]:
        """The probabilities of rejecting at ``good`` and of accepting at ``bad``, which differ from those asked for."""
        rejecting = self._core.verdicts(np.array([self.good]), False)[0]
        return float(rejecting), float(self._core.verdicts(np.array([self.bad]), True)[0])

    def _true_levels(self, level: ArrayLike | None, mtbf: ArrayLike | None) -> Floats:
        if level is not None and mtbf is None:
            if self._in_mtbf:
                raise DataError("this test is stated in MTBF, so give the true one by name, as in mtbf=1500")
            return floats(level, "level")
        if mtbf is None or level is not None:
            raise TypeError(
                "give the true level, or mtbf="
                "; the level is the failure probability or rate that the product really has"
            )
        if self.model not in _OF_RATES or not ((lives := floats(mtbf, "mtbf")) > 0).all():
            raise DataError('mtbf must be positive, and belongs to the models "poisson" and "exponential"')
        with np.errstate(over="ignore"):
            return np.asarray(1 / lives)

    def _as_stated(self, level: ArrayLike) -> dict[str, ArrayLike]:
        return {"mtbf" if self._in_mtbf else "level": level}

    def _stated_levels(self) -> tuple[float, float]:
        return (1 / self.good, 1 / self.bad) if self._in_mtbf else (self.good, self.bad)

    def _level_name(self) -> str:
        if self._in_mtbf:
            return "MTBF"
        return "mean" if self.model == "normal" else f"failure {'probability' if 'pass' in self.model else 'rate'}"

    def _risk_rows(self) -> list[tuple[str, float, float, float]]:
        return list(zip(_NAMES[:2], self._stated_levels(), self._levels[2:], self.actual_risks(), strict=True))


def _good_and_bad(model: str, given: dict[str, float]) -> tuple[float, float]:
    """The levels as the core takes them, from any two of themselves, their MTBFs and their ratio."""
    lives = given.keys() & {"good_mtbf", "bad_mtbf"}
    if len(given) != 2 or (lives and given.keys() & {"good", "bad"}):
        raise TypeError(
            "give good= and bad=, or good_mtbf= and bad_mtbf=, or one of them and discrimination_ratio="
            ". The test should pass at the good level and fail at the bad one, as in good_mtbf=2000, "
            "bad_mtbf=1000"
        )
    if lives and model not in _OF_RATES:
        raise DataError(f'an MTBF belongs to the models "poisson" and "exponential", not {model!r}')
    for name in lives:
        if not 0 < given[name] < math.inf:
            raise DataError(f"{name} must be positive and finite, not {given[name]}")
    if len(lives) == 2 and given["good_mtbf"] <= given["bad_mtbf"]:
        raise DataError("good_mtbf must be above bad_mtbf: it is the MTBF at which the test should be passed")
    found = {name.removesuffix("_mtbf"): 1 / x if name in lives else x for name, x in given.items()}
    if (ratio := found.get("discrimination_ratio")) is None:
        return found["good"], found["bad"]
    if model == "normal" or not 1 < ratio < math.inf:
        raise DataError("discrimination_ratio is the good MTBF over the bad, above 1; a normal test needs good and bad")
    return (found["good"], found["good"] * ratio) if "good" in found else (found["bad"] / ratio, found["bad"])


class FixedTest(_TwoRisks):
    """Acceptance sampling plan, or fixed-length MTBF test: the smallest test that keeps both risks.

    ``good`` is the level at which the product should be accepted, and ``producer_risk`` is the greatest chance of
    rejecting it there. ``bad`` is the level at which it should be rejected, and ``consumer_risk`` is the greatest
    chance of accepting it there. The ``model`` says what the levels are.

    =====================  =====================  ============  ===============================================
    ``model``              Levels                 ``size``      Accept if
    =====================  =====================  ============  ===============================================
    ``"pass-fail"``        Failure probabilities  Trials        At most ``threshold`` fail
    ``"poisson"``          Failure rates          Total time    At most ``threshold`` fail
    ``"exponential"``      Failure rates          Failures      The total time is at least ``threshold``
    ``"normal"``           Means, with ``sd``     Measurements  Their sum is on the good side of ``threshold``
    =====================  =====================  ============  ===============================================

    ``"pass-fail-normal"`` is the textbook approximation to the first, and its risks are approximate too.

    Rates may be given as ``good_mtbf`` and ``bad_mtbf``. The ``discrimination_ratio``, the good MTBF over the bad, can
    stand for either level. With a ``size`` only one risk can be kept, which ``keep`` names; see ``actual_risks``.

    >>> test = bt.planning.FixedTest("pass-fail", good=0.01, bad=0.05, producer_risk=0.05, consumer_risk=0.05)
    >>> test.size, test.threshold
    (181, 4)
    >>> test = bt.planning.FixedTest("poisson", bad_mtbf=1000, discrimination_ratio=3)
    >>> round(test.size), test.threshold
    (9275, 5)
    """

    size: float
    threshold: float

    def __init__(
        self,
        model: Literal["pass-fail", "poisson", "exponential", "normal", "pass-fail-normal"],
        *,
        good: float | None = None,
        bad: float | None = None,
        good_mtbf: float | None = None,
        bad_mtbf: float | None = None,
        discrimination_ratio: float | None = None,
        producer_risk: float = 0.10,
        consumer_risk: float = 0.10,
        sd: float | None = None,
        size: float | None = None,
        keep: Literal["consumer_risk", "producer_risk"] = "consumer_risk",
    ) -> None:
        stated = {"good": good, "bad": bad, "good_mtbf": good_mtbf, "bad_mtbf": bad_mtbf}
        stated["discrimination_ratio"] = discrimination_ratio
        sd, size = optional_real(sd, "sd"), optional_real(size, "size")
        if size is None and keep == "producer_risk":
            raise DataError("keep= needs a size; without one, the test keeps both risks")
        sized = {} if size is None else {"size": size, "keep": keep}
        super().__init__(model, stated, (producer_risk, consumer_risk), sd=sd, **sized)
        self._core = _core.FixedTest(model, self._levels, sd, size, keep)
        size, threshold = self._core.rule().size, self._core.rule().threshold
        counts = model in ("pass-fail", "poisson")
        vars(self).update(
            size=size if model == "poisson" else int(size), threshold=int(threshold) if counts else threshold
        )

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the operating characteristic, and return the Axes."""
        from ..plots import planning

        return planning.risk_plot(
            ax,
            planning.TwoRisks(self.model, *self._stated_levels()),
            lambda levels: self.probability_of_passing(**self._as_stated(levels)),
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
        rows = self._risk_rows()
        missed = [
            whose for whose, row in zip(("producer", "consumer"), rows, strict=True) if row[3] > 1.000001 * row[2]
        ]
        notes = [
            f"At this size the {whose}'s risk is above that asked for" for whose in missed if "size" in self._fields
        ]
        return Report([self._rule(), *notes], ["", self._level_name(), "risk asked", "actual"], rows)


class SequentialTest(_TwoRisks):
    """Sequential probability ratio test (SPRT, or Wald's test): stop as soon as the results are clear.

    The levels and the risks are as for ``FixedTest``. The ``model`` is ``"pass-fail"`` for trials, ``"poisson"`` for a
    timed test that can stop at any moment, or ``"exponential"`` for one that is judged only at failures. The test stops
    when the number of failures reaches the accept line or the reject line. Each line is ``slope`` times the length of
    the test so far, plus ``accept_intercept`` or ``reject_intercept``.

    To truncate the test, give ``max_length``, the number of trials or the total time at which it accepts, and
    ``max_failures``, the number of failures at which it rejects. ``calibrate`` moves the reject line of an untruncated
    Poisson test so that both risks are exact.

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
        good: float | None = None,
        bad: float | None = None,
        good_mtbf: float | None = None,
        bad_mtbf: float | None = None,
        discrimination_ratio: float | None = None,
        producer_risk: float = 0.10,
        consumer_risk: float = 0.10,
        max_length: float | None = None,
        max_failures: int | None = None,
        calibrate: bool = False,
    ) -> None:
        stated = {"good": good, "bad": bad, "good_mtbf": good_mtbf, "bad_mtbf": bad_mtbf}
        stated["discrimination_ratio"] = discrimination_ratio
        length = optional_real(max_length, "max_length")
        failures = None if max_failures is None else whole(max_failures, "max_failures", 1)
        others = {"max_length": length, "max_failures": failures, "calibrate": bool(calibrate)}
        super().__init__(model, stated, (producer_risk, consumer_risk), **others)
        self._core = _core.Sequential(model, self._levels, length, failures, bool(calibrate))
        lines = self._core.lines()
        vars(self).update({name: getattr(lines, name) for name in ("slope", "accept_intercept", "reject_intercept")})

    def mean_length(
        self, level: ArrayLike | None = None, *, mtbf: ArrayLike | None = None, exact: bool = True
    ) -> Numbers:
        """The mean trials or total time that the test takes at each true ``level``, or ``mtbf``.

        ``exact=False`` gives Wald's approximation, which ignores overshoot and truncation.
        """
        at = self._true_levels(level, mtbf)
        return shaped(self._core.mean(at.ravel(), exact, False), at.shape)

    def mean_failures(
        self, level: ArrayLike | None = None, *, mtbf: ArrayLike | None = None, exact: bool = True
    ) -> Numbers:
        """The mean number of failures by the end of the test. The arguments are as for ``mean_length``."""
        at = self._true_levels(level, mtbf)
        return shaped(self._core.mean(at.ravel(), exact, True), at.shape)

    def judge(self, failures: ArrayLike, *, elapsed: float | None = None) -> Verdict:
        """The verdict so far. What came after the test should have stopped is ignored.

        For ``"pass-fail"``, ``failures`` says of each trial, in order, whether it failed: as True and False,
        or as "P" and "F". Otherwise it is the total time on test at each failure, and ``elapsed`` the total now.
        """
        found = self._core.judge(*self._path(failures, elapsed))
        return Verdict(decision=found.decision, length=found.length, failures=found.failures)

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
                found = self._core.judge(*path)
                course = planning.Course(path[0], found.decision, found.length, found.failures)
            return planning.chart(ax, self, course, self._rule(), label)
        if kind not in ("passing", "length"):
            raise DataError(
                f'kind must be "chart", "passing" or "length", not {kind!r}'
                f"{did_you_mean(kind, ('chart', 'passing', 'length'))}"
            )

        def curve(levels: Floats) -> Numbers:
            at = self._true_levels(*((None, levels) if self._in_mtbf else (levels, None)))
            return self._core.mean(at, True, False) if kind == "length" else self._core.verdicts(at, True)

        return planning.risk_plot(
            ax,
            planning.TwoRisks(self.model, *self._stated_levels()),
            curve,
            name="Sequential test",
            level=self._level_name(),
            note=self._rule(),
            label=label,
            length=self._length_name() if kind == "length" else "",
        )

    def _path(self, failures: ArrayLike, elapsed: float | None) -> tuple[list[float], float]:
        if self.model != "pass-fail":
            times = column(failures, "failures").tolist()
            return times, max(times, default=0.0) if elapsed is None else real(elapsed, "elapsed")
        if elapsed is not None:
            raise DataError("a pass/fail test takes the outcome of every trial, and no elapsed time")
        failed = _outcomes(failures)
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
            lengths = self._core.mean(np.array([self.good, self.bad]), True, False).tolist()
            rows = [[*row, length] for row, length in zip(self._risk_rows(), lengths, strict=True)]
        except LimitError as error:
            return Report([*heading, str(error)])
        return Report(heading, ["", self._level_name(), "risk asked", "actual", f"mean {self._length_name()}"], rows)


def _outcomes(trials: ArrayLike) -> NDArray[np.bool_]:
    """Whether each trial failed. One string has a letter for each."""
    cells = plain(list("".join(trials.split())) if isinstance(trials, str) else trials, "failures")
    if cells.ndim != 1 or cells.dtype.kind == "b" or not cells.size:
        return failed_flags(cells, "failures")
    codes, advice = Column.of_array("failures", cells), 'Give each trial as "P" or "F", or as True if it failed'
    found = outcomes(codes, statuses={"P": False}, advice=advice)
    codes.refuse(found > Outcome.EXACT, f". {advice}")
    return np.asarray(found != Outcome.SURVIVED)
