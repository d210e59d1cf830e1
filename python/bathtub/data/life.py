"""Life data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, column
from .._display import Report, Reported, counted
from .plan import Plan, core_plan
from .status import failed_flags

if TYPE_CHECKING:
    import pandas as pd


class LifeData(Reported):
    """Ages at failure, and of units that have not failed. Validated once, then immutable.

    ``failed`` is true where the unit failed at that ``time`` and false where it was still working; without it, all
    failed. ``count`` is the number of units in each row. ``entry`` is the age at which a unit came under
    observation (0: from new); units that failed before then never entered the records.

    >>> data = bt.LifeData([410, 760, 1000], failed=[True, True, False], count=[1, 1, 8])
    >>> data.units, data.failures
    (10, 2)
    """

    __slots__ = ("_core", "_plan")

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        plan: Plan | None = None,
    ) -> None:
        flags = None if failed is None else failed_flags(failed).view(np.uint8)
        self._core = _core.LifeData(
            column(time, "time"), flags, _optional(count, "count"), _optional(entry, "entry"), core_plan(plan)
        )
        self._plan = plan

    @classmethod
    def from_failures(cls, failures: ArrayLike, right_censored: ArrayLike = (), plan: Plan | None = None) -> LifeData:
        """From the ages at failure, and the ages of the units still working.

        >>> bt.LifeData.from_failures([50, 75], right_censored=[300, 300, 300]).total_time
        1025.0
        """
        failed, survived = column(failures, "failures"), column(right_censored, "right_censored")
        time = np.concatenate([failed, survived])
        return cls(time, np.arange(len(time)) < len(failed), plan=plan)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        plan: Plan | None = None,
    ) -> LifeData:
        """From units that failed after ``lower`` and by ``upper``.

        Equal ends give an exact failure, and an ``upper`` of ``inf`` a survivor. A unit found failed at its first
        inspection has a ``lower`` of 0, or of ``-inf`` where values may be negative.

        >>> bt.LifeData.from_intervals([0, 100, 200], [100, 200, float("inf")], count=[2, 5, 13]).failures
        7
        """
        ends = column(lower, "lower"), column(upper, "upper")
        return wrap(
            _core.LifeData.from_intervals(*ends, _optional(count, "count"), _optional(entry, "entry"), core_plan(plan)),
            plan,
        )

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: Hashable | None = None,
        failed: Hashable | None = None,
        censored: Hashable | None = None,
        count: Hashable | None = None,
        entry: Hashable | None = None,
        lower: Hashable | None = None,
        upper: Hashable | None = None,
        statuses: Mapping[Any, bool] | None = None,
        plan: Plan | None = None,
    ) -> LifeData:
        """From the named columns of a pandas or polars frame.

        >>> bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed").failures
        12
        """
        from .frames import Columns, Table

        columns = Columns(
            time=time, failed=failed, censored=censored, count=count, entry=entry, lower=lower, upper=upper
        )
        return Table.of_frame(frame).life_data(columns, statuses, plan)

    @property
    def units(self) -> int:
        """The number of units."""
        return int(self._core.tally()["units"])

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known age or within an interval."""
        return int(self._core.tally()["failures"])

    @property
    def total_time(self) -> float:
        """The time on test of all units, from entry until each was last seen working."""
        return self._core.total_time()

    @property
    def plan(self) -> Plan | None:
        """The plan of the test, if one was given."""
        return self._plan

    def to_frame(self) -> pd.DataFrame:
        """The rows in their given order, as the arguments of ``from_intervals``."""
        import pandas as pd

        lower, upper, count, entry = self._core.columns()
        return pd.DataFrame({"lower": lower, "upper": upper, "count": count.astype(np.int64), "entry": entry})

    def __len__(self) -> int:
        """The number of rows."""
        return len(self._core)

    def __add__(self, other: LifeData) -> LifeData:
        """Both sets of units together."""
        return wrap(self._core.joined(other._core), None) if isinstance(other, LifeData) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        return self._plan == other._plan and all(map(np.array_equal, self._core.columns(), other._core.columns()))

    def __hash__(self) -> int:
        return hash((len(self), self.units, self.failures))

    def __reduce__(self) -> tuple[Any, ...]:
        return LifeData.from_intervals, (*self._core.columns(), self._plan)

    def _description(self) -> str:
        tally = self._core.tally()
        words = {"exact": "failed", "left": "left censored", "interval": "interval censored", "right": "still working"}
        kinds = ", ".join(
            f"{tally[kind]:,.0f} {word}" for kind, word in words.items() if tally[kind] or kind == "exact"
        )
        late = f"; {tally['late']:,.0f} entered late" if tally["late"] else ""
        return f"{counted(self.units, 'unit')} ({kinds}{late})"

    def _report(self) -> Report:
        return Report([f"LifeData: {self._description()}", *([repr(self._plan)] if self._plan else [])])


def wrap(core: _core.LifeData, plan: Plan | None) -> LifeData:
    data = object.__new__(LifeData)
    data._core, data._plan = core, plan
    return data


def core_of(data: object) -> _core.LifeData:
    if not isinstance(data, LifeData):
        raise TypeError(f"data must be a bt.LifeData, not {type(data).__name__}; try bt.LifeData(time, failed)")
    return data._core


def _optional(values: ArrayLike | None, name: str) -> Floats | None:
    return None if values is None else column(values, name)
