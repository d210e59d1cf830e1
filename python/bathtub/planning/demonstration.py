"""Tests that show a requirement at a confidence."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, floats, real, shaped, whole
from .._display import Report, Reported, figure
from .._life import is_life, title_of
from .._record import Record
from .._warn import captured_warnings, issue_warning, warn
from ..counts.prior import CountPrior, hazard_prior, stored_prior
from ..data import Plan
from ..errors import DataError, NoEstimateError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_CHANCES, _LIVES = ("reliability", "unreliability"), ("mtbf", "mttf", "b_life")
_LEVELS = _CHANCES + _LIVES


class Demonstration(Reported, Record):
    """Reliability demonstration test (RDT): plan a success run, or a test that allows some failures.

    Give what you know and leave out what you want to know. One of the requirement, ``confidence``, ``units``,
    ``duration`` and ``failures`` is solved for. All are then attributes of the result, where ``confidence`` is the one
    that the test achieves.

    State the requirement in one way. It may be a ``reliability`` or an ``unreliability``, either of one pass/fail trial
    or over a ``mission`` time. It may be an ``mtbf`` or an ``mttf``. Or it may be a ``b_life``, the age by which a
    ``fraction`` has failed; that fraction is 0.10 (B10) by default.

    ``units`` is the sample size, and ``duration`` is how long each unit runs, which pass/fail trials do not need. The
    test is passed with no more than ``failures`` failures, which is 0 unless it is given or solved for. ``confidence``
    is a fraction, such as 0.90. ``shape`` is the Weibull beta that you assume, and is 1 (a constant failure rate) by
    default. ``replace`` says that failed units are replaced, and is the default for an MTBF; the failure rate is then
    constant, and only units times duration counts.

    ``prior`` gives credit for earlier knowledge, and is written as for ``bt.counts.PassFail`` or ``Rate``. The
    confidence is then the Bayesian probability that the requirement is met. The prior may also be a fit or a posterior
    from earlier tests, or one of its estimates, as in ``{"reliability": post.reliability(500)}``.

    >>> test = bt.planning.Demonstration(reliability=0.95, mission=1000, shape=2, confidence=0.90, units=10)
    >>> round(test.duration), round(test.probability_of_passing(reliability=0.99), 2)
    (2119, 0.64)
    >>> bt.planning.Demonstration(b_life=1000, shape=2, confidence=0.90, duration=1500).units
    10
    """

    reliability: float | None
    unreliability: float | None
    mtbf: float | None
    mttf: float | None
    b_life: float | None
    fraction: float | None
    mission: float | None
    confidence: float
    units: int
    duration: float | None
    failures: int
    shape: float
    replace: bool
    prior: CountPrior | None

    def __init__(
        self,
        *,
        reliability: float | None = None,
        unreliability: float | None = None,
        mtbf: float | None = None,
        mttf: float | None = None,
        b_life: float | None = None,
        fraction: float | None = None,
        mission: float | None = None,
        confidence: float | None = None,
        units: int | None = None,
        duration: float | None = None,
        failures: int | None = None,
        shape: float = 1,
        replace: bool | None = None,
        prior: CountPrior | None = None,
    ) -> None:
        numbers = {"reliability": reliability, "unreliability": unreliability, "mtbf": mtbf, "mission": mission}
        numbers |= {"mttf": mttf, "b_life": b_life, "fraction": fraction}
        numbers |= {"confidence": confidence, "duration": duration, "shape": real(shape, "shape")}
        given = {name: real(x, name) for name, x in numbers.items() if x is not None}
        given |= {name: whole(x, name) for name, x in [("units", units), ("failures", failures)] if x is not None}
        super().__init__(**given, replace=replace, prior=stored_prior(prior))
        stated = [name for name in _LEVELS if name in given]
        kind = _kind(given, stated)
        timed, replace = kind in _LIVES or mission is not None, kind == "mtbf" if replace is None else bool(replace)
        if not timed and (duration is not None or shape != 1 or replace):
            raise DataError(
                "duration, shape and replace need the mission over which the reliability is required"
                "; for a reliability at 1000 hours, add mission=1000"
            )
        for name in given.keys() & {"mission", "duration", *_LIVES}:
            if not 0 < given[name] < math.inf:
                raise DataError(f"{name} must be positive and finite, not {given[name]}")
        self._unit = next((given[name] for name in ("mission", *_LIVES, "duration") if name in given), 1.0)
        unknown = _unknown(given.keys() | ({"requirement"} if stated else set()), timed=timed, replace=replace)
        test = [given.get("units", 1), given.get("duration", self._unit) / self._unit, given.get("failures", 0)]
        self._timed, self._kind, self._unknown, self._fraction = timed, kind, unknown, given.get("fraction", 0.10)
        self._core = _core.Demonstration(
            unknown,
            (kind, 1.0 if kind in _LIVES else given.get(kind, 0.5), self._fraction),
            [*test, given.get("confidence", 0.5)],
            given["shape"],
            replace,
            None if prior is None else self._hazard_prior(prior),
        )
        found = self._core.test()
        levels = {name: self._core.requirement(name, self._fraction) * self._scale() for name in self._measures()}
        vars(self).update(dict.fromkeys([*_LEVELS, "mission"]) | levels)
        vars(self).update(
            duration=found.missions * self._unit if timed else None,
            fraction=self._fraction if kind == "b_life" else None,
        )
        vars(self).update(given, units=int(found.units), failures=int(found.failures))
        vars(self).update(confidence=found.confidence, replace=replace)
        warn(self._core.warnings())
        if is_life(prior) and shape == 1 and self.duration != self._unit and not prior._is_memoryless():
            issue_warning(
                "the prior gives only the reliability over the mission, and a test of another length is judged at a "
                "constant failure rate; state the Weibull shape= to assume, or test for one mission",
                approximate=True,
            )

    @property
    def classical(self) -> Demonstration:
        """The same question without the prior."""
        return self._replaced(prior=None)

    @property
    def plan(self) -> Plan:
        """The test as a ``bt.Plan``, to give with its data so that the fit's bounds are exact."""
        if not self.duration or not self.units:
            raise NoEstimateError(
                "only a test with units and a duration has a plan; judge trials with bt.counts.PassFail"
            )
        return Plan(units=self.units, duration=self.duration, replace=self.replace)

    def probability_of_passing(
        self,
        *,
        reliability: ArrayLike | None = None,
        unreliability: ArrayLike | None = None,
        mtbf: ArrayLike | None = None,
        mttf: ArrayLike | None = None,
        b_life: ArrayLike | None = None,
    ) -> Numbers:
        """The operating characteristic, at a true level stated as the requirement is."""
        every = zip(_LEVELS, (reliability, unreliability, mtbf, mttf, b_life), strict=True)
        given = [(name, x) for name, x in every if x is not None]
        if len(given) != 1 or given[0][0] not in self._measures():
            raise DataError(f"give the true {', or the true '.join(self._measures())}")
        levels = floats(given[0][1], given[0][0])
        return shaped(self._core.passing(given[0][0], self._fraction, levels.ravel() / self._scale()), levels.shape)

    def to_frame(self, failures: Iterable[int] | None = None) -> pd.DataFrame:
        """The same question for each number of ``failures`` allowed: by default 0 to 5, where there is such a test.

        If the failures were solved for, the confidence is what changes.

        >>> bt.planning.Demonstration(reliability=0.90, confidence=0.90).to_frame(range(3))["units"].tolist()
        [22, 38, 52]
        """
        import pandas as pd

        if failures is not None and not isinstance(failures, Iterable):
            raise TypeError("failures must be several numbers, such as range(6)")
        left_out = {"confidence": None} if self._unknown == "failures" else {}
        tests = []
        for count in sorted({*range(6), self.failures}) if failures is None else failures:
            # A table shows by its zeros what a single test warns of.
            with captured_warnings(), contextlib.suppress(*[DataError, NoEstimateError] * (failures is None)):
                tests.append(self._replaced(failures=whole(count, "failures"), **left_out))
        columns = ["failures", "units", *["duration"] * self._timed, "confidence", self._kind]
        rows = [[getattr(test, column) for column in columns] for test in tests]
        return pd.DataFrame(rows, columns=columns).set_index("failures")

    def assurance(self, prior: CountPrior | None = None) -> float:
        """The probability of passing, averaged over a prior: by default, the test's own."""
        if (chosen := self.prior if prior is None else stored_prior(prior)) is None:
            raise DataError('assurance needs a prior, such as prior={"reliability": bt.Beta(a=98, b=2)}')
        return self._core.assurance(self._hazard_prior(chosen))

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the operating characteristic, and return the Axes."""
        from ..plots import planning

        def passing(levels: Floats) -> Numbers:
            return self.probability_of_passing(**{self._kind: levels})

        note = f"Shows {self._claim()} at {100 * self.confidence:.4g}% confidence"
        return planning.demonstration_plot(ax, self, self._name(), getattr(self, self._kind), passing, note, label)

    def _hazard_prior(self, prior: CountPrior) -> _core.HazardPrior:
        constant = self._timed and self._fields["shape"] == 1
        unit, mission = self._unit if constant else None, self._fields.get("mission")
        if self._kind not in _LIVES:
            return hazard_prior(prior, chances=True, unit=unit, mission=mission)
        # A stated B-life is the mission of a reliability; any other life has none.
        chances = "b_life" in self._fields
        if not (constant or chances or is_life(prior)):
            raise DataError(
                "with this requirement and a shape, the prior must be a fit or a posterior of earlier tests"
            )
        return hazard_prior(prior, chances=chances, unit=unit, mission=None if self._kind == "mtbf" else self._unit)

    def _measures(self) -> tuple[str, ...]:
        """What a level may be stated in."""
        return (self._kind,) if self._kind in _LIVES else _CHANCES

    def _scale(self) -> float:
        return self._unit if self._kind in _LIVES else 1.0

    def _name(self) -> str:
        return {"mtbf": "MTBF", "mttf": "MTTF", "b_life": f"B{100 * self._fraction:.6g} life"}.get(
            self._kind, self._kind
        )

    def _claim(self) -> str:
        over = "" if self.mission is None else f" over {self.mission:.6g}"
        side = "at most" if self._kind == "unreliability" else "at least"
        return f"{self._name()}{over} {side} {figure(getattr(self, self._kind))}"

    def _report(self) -> Report:
        assumption = "a constant failure rate" if self.shape == 1 else f"a Weibull shape of {self.shape:g}"
        notes = [f"Assumes {assumption}{'; failed units are replaced' * self.replace}"] * self._timed
        tests = {"": self}
        if self.prior is not None:
            notes.append(f"Prior: {title_of(self.prior)}")
            try:
                tests = {"with the prior": self, "without": self.classical}
            except NoEstimateError as error:
                notes.append(f"Without it, {error}")
            try:
                notes.append(f"Assurance, the probability of passing under that prior: {figure(self.assurance())}")
            except DataError as error:
                notes.append(str(error))
        columns = ["units", *["duration"] * self._timed, "failures", "confidence", self._kind]
        rows = [[name, *(getattr(test, column) for column in columns)] for name, test in tests.items()]
        return Report([f"Demonstration of {self._claim()}", *notes], ["", *columns], rows)


def _kind(given: dict[str, float], stated: list[str]) -> str:
    """What the requirement is stated in, or is to be found in."""
    if stated:
        kind = stated[0]
    elif "fraction" in given:
        kind = "b_life"
    elif "duration" in given and "mission" not in given:
        kind = "mtbf" if given["shape"] == 1 else "mttf"
    else:
        kind = "reliability"
    if len(stated) > 1 or (kind in _LIVES and "mission" in given):
        raise DataError(
            "give one requirement: reliability or unreliability, with any mission; mtbf; mttf; or b_life"
            ". For example, write reliability=0.95, mission=1000 or else mtbf=5000"
        )
    if kind == "mtbf" and given["shape"] != 1:
        raise DataError("an mtbf needs a constant failure rate; for a mean life with a Weibull shape, give mttf=")
    if "fraction" in given and kind != "b_life":
        raise DataError("fraction belongs to a b_life, as in b_life=1000, fraction=0.01 for a B1 life")
    return kind


def _unknown(given: set[str], *, timed: bool, replace: bool) -> str:
    missing = [name for name in ("requirement", "confidence", "units", *["duration"] * timed) if name not in given]
    if replace and "units" in missing and len(missing) > 1:
        missing.remove("units")  # One position, so that the duration is the total time on test.
    if len(missing) > 1:
        raise DataError(
            f"only one thing can be solved for, but these are missing: {', '.join(missing)}"
            ". Give all but one of them, as in Demonstration(reliability=0.90, confidence=0.95), which finds "
            "the number of units"
        )
    if not missing and "failures" in given:
        raise DataError("everything is given; leave out the one that you want to know")
    return missing[0] if missing else "failures"
