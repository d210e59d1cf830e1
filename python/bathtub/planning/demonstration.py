"""Tests that show a requirement at a confidence."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, floats, real, shaped, whole
from .._display import Report, Reported, figure
from .._life import is_life, title_of
from .._record import Record
from .._warn import issue_warning, warn
from ..counts.prior import CountPrior, hazard_prior, stored_prior
from ..data import Plan
from ..errors import DataError, NoEstimateError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = ("reliability", "unreliability", "mtbf")


class Demonstration(Reported, Record):
    """A test that shows a requirement if it ends with no more than ``failures``. Leave out what you want to know.

    The requirement is a ``reliability`` or an ``unreliability``, of one trial or over a ``mission``; or an ``mtbf``.
    With a mission, each of the ``units`` runs for ``duration``, and life is Weibull with a known ``shape``, by default
    1. With ``replace``, the default for an MTBF, the rate is constant and only units times duration counts.

    One of the requirement, ``confidence``, ``units``, ``duration`` and ``failures`` is solved for; ``failures`` is
    otherwise 0. All are then attributes, and ``confidence`` is the one achieved. With a ``prior``, as for
    ``bt.counts.PassFail`` or ``Rate``, it is the posterior probability of meeting the requirement. The prior may be
    a fit or a posterior from earlier tests, or one of its estimates, as in ``{"reliability": post.reliability(500)}``.

    >>> test = bt.planning.Demonstration(reliability=0.95, mission=1000, shape=2, confidence=0.90, units=10)
    >>> round(test.duration), round(test.probability_of_passing(reliability=0.99), 2)
    (2119, 0.64)
    """

    reliability: float | None
    unreliability: float | None
    mtbf: float | None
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
        numbers |= {"confidence": confidence, "duration": duration, "shape": real(shape, "shape")}
        given = {name: real(x, name) for name, x in numbers.items() if x is not None}
        given |= {name: whole(x, name) for name, x in [("units", units), ("failures", failures)] if x is not None}
        super().__init__(**given, replace=replace, prior=stored_prior(prior))
        stated = [name for name in _LEVELS if name in given]
        self._by_mtbf = mtbf is not None or (duration is not None and mission is None and not stated)
        timed, replace = self._by_mtbf or mission is not None, self._by_mtbf if replace is None else bool(replace)
        if len(stated) > 1 or (self._by_mtbf and (mission is not None or shape != 1)):
            raise DataError("give one requirement: reliability or unreliability, with any mission and shape; or mtbf")
        if not timed and (duration is not None or shape != 1 or replace):
            raise DataError("duration, shape and replace need the mission over which the reliability is required")
        self._unit = given.get("mission") or given.get("mtbf") or given.get("duration") or 1.0
        for name in given.keys() & {"mission", "mtbf", "duration"}:
            if not 0 < given[name] < math.inf:
                raise DataError(f"{name} must be positive and finite, not {given[name]}")
        unknown = _unknown(given.keys() | ({"requirement"} if stated else set()), timed=timed, replace=replace)
        kind = "mtbf" if self._by_mtbf else next(iter(stated), "reliability")
        test = [given.get("units", 1), given.get("duration", self._unit) / self._unit, given.get("failures", 0)]
        self._timed, self._kind = timed, kind
        self._core = _core.Demonstration(
            unknown,
            (kind, 1.0 if self._by_mtbf else given.get(kind, 0.5)),
            [*test, given.get("confidence", 0.5)],
            given["shape"],
            replace,
            None if prior is None else self._hazard_prior(prior),
        )
        count, missions, allowed, achieved = self._core.test()
        surviving, failing, life = self._core.requirement()
        levels = {"mtbf": life * self._unit} if self._by_mtbf else {"reliability": surviving, "unreliability": failing}
        vars(self).update(
            dict.fromkeys([*_LEVELS, "mission"]) | levels | {"duration": missions * self._unit if timed else None}
        )
        vars(self).update(given, units=int(count), failures=int(allowed), confidence=achieved, replace=replace)
        warn(self._core.warnings())
        if is_life(prior) and shape == 1 and self.duration != self.mission and not prior._is_memoryless():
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
    ) -> Numbers:
        """The operating characteristic, at a true level stated as the requirement is."""
        given = [
            (name, x) for name, x in zip(_LEVELS, (reliability, unreliability, mtbf), strict=True) if x is not None
        ]
        if len(given) != 1 or (given[0][0] == "mtbf") != self._by_mtbf:
            raise DataError(f"give the true {'mtbf' if self._by_mtbf else 'reliability, or the true unreliability'}")
        levels = floats(given[0][1], given[0][0])
        scaled = levels.ravel() / (self._unit if self._by_mtbf else 1)
        return shaped(self._core.passing(given[0][0], scaled), levels.shape)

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
        return planning.demonstration_plot(ax, self, self._kind, getattr(self, self._kind), passing, note, label)

    def _hazard_prior(self, prior: CountPrior) -> _core.HazardPrior:
        constant = self._timed and self._fields["shape"] == 1
        unit, mission = self._unit if constant else None, self._fields.get("mission")
        return hazard_prior(prior, chances=not self._by_mtbf, unit=unit, mission=mission)

    def _claim(self) -> str:
        over = "" if self.mission is None else f" over {self.mission:.6g}"
        side = "at most" if self._kind == "unreliability" else "at least"
        return f"{self._kind.replace('mtbf', 'MTBF')}{over} {side} {figure(getattr(self, self._kind))}"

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


def _unknown(given: set[str], *, timed: bool, replace: bool) -> str:
    missing = [name for name in ("requirement", "confidence", "units", *["duration"] * timed) if name not in given]
    if replace and "units" in missing and len(missing) > 1:
        missing.remove("units")  # One position, so that the duration is the total time on test.
    if len(missing) > 1:
        raise DataError(f"only one thing can be solved for, but these are missing: {', '.join(missing)}")
    if not missing and "failures" in given:
        raise DataError("everything is given; leave out the one that you want to know")
    return missing[0] if missing else "failures"
