"""Test plans."""

from __future__ import annotations

from typing import ClassVar

from .. import _core
from .._arrays import optional_real, whole
from .._record import Record
from ..distributions import Distribution, core_distribution


class Plan(Record):
    """How a life test is run: ``units`` start together, and by default all run to failure.

    The test stops at ``duration``, at failure number ``stop_failures``, or at the first of both. With ``replace``,
    a failed unit is at once replaced by a new one. ``censoring`` is the distribution of the age at withdrawal.

    >>> bt.Plan(units=30, stop_failures=21)
    Plan(units=30, stop_failures=21)
    """

    units: int
    duration: float | None
    stop_failures: int | None
    replace: bool
    censoring: Distribution | None
    _defaults: ClassVar = {"duration": None, "stop_failures": None, "replace": False, "censoring": None}

    def __init__(
        self,
        *,
        units: int,
        duration: float | None = None,
        stop_failures: int | None = None,
        replace: bool = False,
        censoring: Distribution | None = None,
    ) -> None:
        super().__init__(
            units=whole(units, "units", 1),
            duration=optional_real(duration, "duration"),
            stop_failures=None if stop_failures is None else whole(stop_failures, "stop_failures", 1),
            replace=bool(replace),
            censoring=censoring,
        )
        withdrawals = None if censoring is None else core_distribution(censoring, "censoring")
        self._core = _core.Plan(self.units, self.duration, self.stop_failures, self.replace, withdrawals)


def required_plan(plan: Plan) -> _core.Plan:
    if (core := core_plan(plan)) is None:
        raise TypeError("this needs the test's plan, such as bt.Plan(units=3, duration=200, replace=True)")
    return core


def core_plan(plan: Plan | None) -> _core.Plan | None:
    if plan is not None and not isinstance(plan, Plan):
        raise TypeError(
            f"plan must be a bt.Plan, not {type(plan).__name__}; write plan=bt.Plan(units=10, duration=1000)"
        )
    return None if plan is None else plan._core
