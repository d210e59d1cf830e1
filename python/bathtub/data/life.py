"""Life data."""

from __future__ import annotations

import contextlib
import datetime as dt
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, aligned, column, in_order, index_of
from .._display import Report, Reported, as_code, counted
from .._record import Reduced, rebuild
from .._types import Frame
from .._warn import captured_warnings, issue_warning, warn
from ..distributions import core_of as core_of
from ..errors import DataError
from ..plots.inputs import Points
from .labels import Label, Labels, coded, distinct, labels
from .plan import Plan, core_plan, required_plan
from .rows import Reading, Rows
from .status import CENSORED, Statuses, failed_flags, word
from .tables.column import Positions
from .tables.frames import frame_table
from .tables.units import stated_unit, unit_name

if TYPE_CHECKING:
    import pandas as pd


class Columns(TypedDict, total=False):
    """The keywords of ``LifeData.from_frame``, for functions that pass them on."""

    time: Hashable | None
    failed: Hashable | None
    censored: Hashable | None
    count: Hashable | None
    entry: Hashable | None
    lower: Hashable | None
    upper: Hashable | None
    start: Hashable | None
    end: Hashable | None
    as_of: str | dt.date | np.datetime64 | None
    unit: str | None
    dayfirst: bool | None
    statuses: Statuses | None
    mode: Hashable | None
    group: Hashable | None
    plan: Plan | None
    failures: Hashable | None
    survivors: Hashable | None
    excel_dates: bool
    ignore: Hashable | Sequence[Hashable]


class Names(NamedTuple):
    """What the user calls the ages, their unit and the groups."""

    age: str | None = None
    unit: str | None = None
    group: str | None = None


_NO_NAMES = Names()
_PLAIN = (np.ndarray, list, type(None))


class LifeData(Reported):
    """Ages at failure, and of the suspensions: the units that have not failed. Validated once, then immutable.

    ``failed`` is true where the unit failed at that ``time`` and false where it was still working; without it, all
    failed. ``count`` is the number of units in each row. ``entry`` is the age at which a unit came under
    observation (0: from new); units that failed before then never entered the records. ``mode`` names the cause of each
    failure, and ``group`` the batch or site of each row, for ``bt.fit`` with ``by=``. The ``unit`` of age, such
    as "hours", labels tables and plots. Columns that are pandas Series are paired by their index.

    >>> data = bt.LifeData([410, 760, 1000], failed=[True, True, False], count=[1, 1, 8])
    >>> data.units, data.failures
    (10, 2)
    """

    __slots__ = ("_core", "_index", "_labels", "_names", "_notes", "_plan", "_source", "_warnings")
    _not_a_life = "fit these data first, as in bt.fit(data, bt.Weibull)"

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        plan: Plan | None = None,
        *,
        mode: ArrayLike | None = None,
        group: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        self._index, self._names = None, _NO_NAMES
        if unit is not None or not (
            type(time) in _PLAIN and type(failed) in _PLAIN and count is entry is mode is group is None
        ):
            columns = aligned(time=time, failed=failed, count=count, entry=entry, mode=mode, group=group)
            time, failed, count, entry, mode, group = columns
            self._index, self._names = _first_index(columns), _names_of(time, group, unit)
        flags = None if failed is None else failed_flags(failed).view(np.uint8)
        self._core = _core.LifeData(
            column(time, "time"), flags, _optional(count, "count"), _optional(entry, "entry"), core_plan(plan)
        )
        self._plan, self._labels = plan, {} if mode is group is None else _labelled(self._core, mode, group)
        self._notes: tuple[str, ...] = ()
        self._warnings: tuple[str, ...] = ()
        # The row of a frame that gave each row, if they are not one for one.
        self._source: Positions | None = None

    @classmethod
    def from_failures(
        cls, failures: ArrayLike, right_censored: ArrayLike = (), plan: Plan | None = None, *, unit: str | None = None
    ) -> LifeData:
        """From the ages at failure, and the ages of the suspensions: the units still working.

        >>> bt.LifeData.from_failures([50, 75], right_censored=[300, 300, 300]).total_time
        1025.0
        """
        failed, survived = column(failures, "failures"), column(right_censored, "right_censored")
        time = np.concatenate([failed, survived])
        return cls(time, np.arange(len(time)) < len(failed), plan=plan, unit=unit)

    @classmethod
    def from_clock_times(cls, times: ArrayLike, plan: Plan, *, position: ArrayLike | None = None) -> LifeData:
        """From a test with replacement: the failures' ``times`` on its clock, and the ``position`` of each.

        The rows are then the units' own ages. Without the positions those are unknown, and only a constant rate can be
        estimated: use ``bt.counts.Rate.from_clock_times``.

        >>> plan = bt.Plan(units=3, duration=200, replace=True)
        >>> data = bt.LifeData.from_clock_times([30, 80, 120], plan, position=["left", "right", "left"])
        >>> data.to_frame()["lower"].tolist()
        [30.0, 80.0, 90.0, 80.0, 120.0, 200.0]
        """
        times, position = aligned(times=times, position=position)
        clock, core = column(times, "times"), required_plan(plan)
        if position is None and plan.units > 1 and len(clock) > 1:
            core.end_of(clock)
            raise DataError(
                "the units' ages depend on where each failure happened; give position=, or for a constant rate use "
                "bt.counts.Rate.from_clock_times(times, plan)"
            )
        cure = (
            "the units' ages depend on where each failure happened, so do not make one up. If it is not known, "
            "estimate a constant rate with bt.counts.Rate.from_clock_times(times, plan)"
        )
        found = labels(
            [0] * len(clock) if position is None else position, "position", np.ones(len(clock), np.bool_), cure
        )
        places: dict[Label | None, int] = {label: i for i, label in enumerate(distinct(found))}
        return wrap(core.data_of(clock, [places[label] for label in found]), plan)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        plan: Plan | None = None,
        *,
        mode: ArrayLike | None = None,
        group: ArrayLike | None = None,
        unit: str | None = None,
    ) -> LifeData:
        """From units that failed after ``lower`` and by ``upper``.

        Equal ends give an exact failure, and an ``upper`` of ``inf`` a survivor. A unit found failed at its first
        inspection has a ``lower`` of 0, or of ``-inf`` where values may be negative.

        >>> bt.LifeData.from_intervals([0, 100, 200], [100, 200, float("inf")], count=[2, 5, 13]).failures
        7
        """
        columns = aligned(lower=lower, upper=upper, count=count, entry=entry, mode=mode, group=group)
        lower, upper, count, entry, mode, group = columns
        ends = column(lower, "lower"), column(upper, "upper")
        rows = _optional(count, "count"), _optional(entry, "entry")
        core = _core.LifeData.from_intervals(*ends, *rows, core_plan(plan))
        data = wrap(core, plan, _labelled(core, mode, group), _names_of(None, group, unit))
        data._index = _first_index(columns)
        return data

    @classmethod
    def from_frame(
        cls,
        frame: Frame,
        *,
        time: Hashable | None = None,
        failed: Hashable | None = None,
        censored: Hashable | None = None,
        count: Hashable | None = None,
        entry: Hashable | None = None,
        lower: Hashable | None = None,
        upper: Hashable | None = None,
        start: Hashable | None = None,
        end: Hashable | None = None,
        as_of: str | dt.date | np.datetime64 | None = None,
        unit: str | None = None,
        dayfirst: bool | None = None,
        statuses: Statuses | None = None,
        mode: Hashable | None = None,
        group: Hashable | None = None,
        plan: Plan | None = None,
        failures: Hashable | None = None,
        survivors: Hashable | None = None,
        excel_dates: bool = False,
        ignore: Hashable | Sequence[Hashable] = None,
    ) -> LifeData:
        """From the columns of a pandas or polars frame. Those not named are recognised by their headers and values.

        Ages come from ``time``, from ``lower`` and ``upper``, or from the dates ``start`` and ``end``; a unit with no
        ``end`` was still working on the date ``as_of``. Dates and durations need a ``unit``, such as "hours", and
        ``dayfirst`` says how to read 03/04/2025. With ``excel_dates=True``, numbers there are Excel's day numbers.

        ``censored`` is the opposite of ``failed``, and ``statuses`` maps other codes to True (failed) or False.
        ``failed=True`` states that all failed, and ``censored=True`` that none did; ``count=False`` and
        ``entry=False``, that there is no such column. ``failures`` and ``survivors`` name two columns of counts beside
        the ages, or, in a table with no other ages, two lists of ages.

        A column that is not used, but might change the answer, gets an error or a warning. List in ``ignore`` the
        columns that do not matter. The result's ``reading`` says what was read as what.

        >>> bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed").failures
        12
        """
        named = {"time": time, "lower": lower, "upper": upper, "start": start, "end": end, "entry": entry}
        named |= {"failed": failed, "censored": censored, "count": count, "mode": mode, "group": group}
        named |= {"failures": failures, "survivors": survivors}
        reading = Reading(named, as_of, unit, dayfirst, statuses, excel_dates, ignore)
        with kept_warnings() as keep:
            data = keep(from_rows(reading.rows(frame_table(frame)), plan))
        data._index = index_of(frame)
        return data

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

    @property
    def unit(self) -> str | None:
        """The unit of age, if it was given or the column's header states it.

        >>> bt.LifeData.from_frame(bt.datasets.jet_engines()).unit
        'hours'
        """
        return self._names.unit

    @property
    def reading(self) -> tuple[str, ...]:
        """For data from a frame or a file: what was read as what, and what was left out. It is not saved.

        >>> import pandas as pd
        >>> bt.LifeData.from_frame(pd.DataFrame({"Serial": ["A1", "A2"], "Hours": [410, 760]})).reading
        ("Read 'Hours' as ages", 'No column marks survivors, so every unit failed', "Not used: 'Serial'")
        """
        return self._notes

    def describe(self) -> dict[str, float]:
        """The mean, variances and range of ages at which every unit failed; censored data have none.

        ``variance`` and ``sd`` divide by n - 1, and their ``population_`` twins by n.

        >>> bt.LifeData([2, 4, 9]).describe()["variance"]
        13.0
        """
        mean, population, variance, spread = self._core.moments()
        found = {"mean": mean, "sd": variance**0.5, "variance": variance, "population_variance": population}
        return found | {"population_sd": population**0.5, "range": spread}

    def by_group(self) -> dict[Label, LifeData]:
        """The rows of each group. In a test that ran for a set time, each keeps its share of the plan.

        >>> bt.LifeData([5, 7, 9], group=["old", "new", "old"]).by_group()["old"].units
        2
        """
        lower, upper, count, entry = self._core.columns()
        whole = self._plan if self._plan and not (self._plan.stop_failures or self._plan.replace) else None
        groups = {}
        for label, rows in self._rows("group").items():
            units = int(count[rows].sum())
            # Where every unit failed, the set time played no part.
            ran_out = whole and count[rows][upper[rows] > lower[rows]].any()
            plan = whole._replaced(units=units) if whole and ran_out else None
            core = _core.LifeData.from_intervals(lower[rows], upper[rows], count[rows], entry[rows], core_plan(plan))
            kept: dict[str, Labels] = {
                name: tuple(found[row] for row in rows) for name, found in self._labels.items() if name != "group"
            }
            groups[label] = wrap(core, plan, kept, self._names._replace(group=None))
        return groups

    def by_mode(self) -> dict[Label, LifeData]:
        """All units, for each failure mode; one that failed in another mode counts as working until then.

        >>> bt.LifeData([5, 7, 9], mode=["seal", "shaft", "seal"]).by_mode()["seal"].failures
        2
        """
        lower, upper, count, entry = self._core.columns()
        modes = self._rows("mode")
        if len(modes) > 1 and (vague := np.flatnonzero((lower < upper) & (upper < np.inf))).size:
            raise DataError(
                f"row {vague[0]}: the age at failure is known only within an interval, so it is not known how long "
                "the other modes were survived; modes can be told apart only with exact ages"
            )
        found = {}
        for label, rows in modes.items():
            ends = np.full(len(self), np.inf)
            ends[rows] = upper[rows]
            kept = self._labels | {"mode": tuple(mode if mode == label else None for mode in self._labels["mode"])}
            found[label] = wrap(_core.LifeData.from_intervals(lower, ends, count, entry, None), None, kept, self._names)
        return found

    def to_frame(self) -> pd.DataFrame:
        """The rows in their given order, as the arguments of ``from_intervals``."""
        import pandas as pd

        columns = self._columns()
        return pd.DataFrame(columns | {"count": np.asarray(columns["count"], np.int64)})

    def __len__(self) -> int:
        """The number of rows."""
        return len(self._core)

    def __add__(self, other: LifeData) -> LifeData:
        """Both sets of units together."""
        if not isinstance(other, LifeData):
            return NotImplemented
        # A label that only one side has would leave rows without one.
        shared: dict[str, Labels] = {
            name: (*found, *other._labels[name]) for name, found in self._labels.items() if name in other._labels
        }
        if self.unit and other.unit and self.unit != other.unit:
            raise DataError(
                f"these ages are in {self.unit} and those in {other.unit}; convert one set, and read it again"
            )
        names = Names(*(a if a == b else None for a, b in zip(self._names, other._names, strict=True)))
        return wrap(self._core.joined(other._core), None, shared, names)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        same = (self._plan, self._labels) == (other._plan, other._labels)
        return same and all(map(np.array_equal, self._core.columns(), other._core.columns()))

    def __hash__(self) -> int:
        return hash((len(self), self.units, self.failures))

    def __reduce__(self) -> Reduced:
        names = {name: text for name, text in self._names._asdict().items() if text is not None}
        return rebuild, (restored, self._columns() | {"plan": self._plan} | ({"names": names} if names else {}))

    def _ages(self) -> str:
        age, unit, _ = self._names
        return f"ages are in {unit}" if unit else f"ages are from {age!r}" if age else ""

    def _age_axis(self) -> str:
        age, unit, _ = self._names
        if age is None or unit_name(age):
            return f"Age ({unit})" if unit else "Age"
        return age if unit is None or stated_unit(age) else f"{age} ({unit})"

    def _for_each_row(self, values: Any, name: str) -> Any:
        """Another column of the table that these data came from, in the order of their rows."""
        values = in_order(values, name, self._index, "the life data")
        if self._source is not None and self._index is not None and index_of(values) is not None:
            # The reader skipped some rows, or made two of one.
            return np.asarray(values)[self._source]
        return values

    def _suspensions(self) -> Floats:
        lower, upper, _, _ = self._occupied()
        return np.asarray(lower[upper == np.inf])

    def _columns(self) -> dict[str, Floats | Labels]:
        named = {name: tuple(found) for name, found in self._labels.items()}
        return {**dict(zip(("lower", "upper", "count", "entry"), self._core.columns(), strict=True)), **named}

    def _rows(self, name: str) -> dict[Label, list[int]]:
        if name not in self._labels:
            raise DataError(f"these data have no {name}s; give {name}= when making or reading them")
        rows: dict[Label, list[int]] = {label: [] for label in distinct(self._labels[name])}
        for row, label in enumerate(self._labels[name]):
            if label is not None:
                rows[label].append(row)
        return rows

    def _occupied(self) -> list[Floats]:
        """The columns, without the rows that hold no units."""
        columns = self._core.columns()
        return [values[columns[2] > 0] for values in columns]

    def _plotting_positions(self) -> Points:
        """Ages and the fractions failed by them."""
        found = _core.plotted_points(self._core)
        return Points(np.array(found.ages), np.array(found.unreliability))

    def _resumed_at(self) -> float | None:
        """An age at which one row's survivors stop and another row enters, as when a unit's record is continued."""
        lower, upper, _, entry = self._occupied()
        shared = np.intersect1d(lower[upper == np.inf], entry[entry > 0])
        return float(shared[0]) if shared.size else None

    def _description(self) -> str:
        tally = self._core.tally()
        words = {"exact": "failed", "left": "left censored", "interval": "interval censored", "right": "still working"}
        kinds = ", ".join(
            f"{tally[kind]:,.0f} {word}"
            for kind, word in words.items()
            if tally[kind] or (kind == "exact" and not tally["failures"])
        )
        late = f"; {tally['late']:,.0f} entered late" if tally["late"] else ""
        return f"{counted(self.units, 'unit')} ({kinds}{late})"

    def _report(self) -> Report:
        named = [f"{name}s: {as_code(tuple(distinct(found)))}" for name, found in self._labels.items()]
        plan = [repr(self._plan)] if self._plan else []
        return Report([f"LifeData: {self._description()}", *named, *plan, *self._notes])


def wrap(
    core: _core.LifeData, plan: Plan | None, named: dict[str, Labels] | None = None, names: Names = _NO_NAMES
) -> LifeData:
    data = object.__new__(LifeData)
    data._core, data._plan, data._labels, data._names = core, plan, named or {}, names
    data._notes, data._warnings, data._source, data._index = (), (), None, None
    return data


def restored(
    lower: ArrayLike,
    upper: ArrayLike,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    plan: Plan | None = None,
    *,
    mode: ArrayLike | None = None,
    group: ArrayLike | None = None,
    names: dict[str, str] | None = None,
) -> LifeData:
    data = LifeData.from_intervals(lower, upper, count, entry, plan, mode=mode, group=group)
    data._names = Names(**{name: str(text) for name, text in dict(names or {}).items()})
    return data


def _first_index(columns: Sequence[object]) -> Any:
    return next((index for index in map(index_of, columns) if index is not None), None)


def _names_of(ages: object, group: object, unit: str | None) -> Names:
    """Those of Series."""
    age, by = (name if isinstance(name := getattr(x, "name", None), str) and name else None for x in (ages, group))
    if unit is not None and not isinstance(unit, str):
        raise TypeError(f'unit must be text, such as "hours", not {type(unit).__name__}')
    stated = age and stated_unit(age)
    if not unit:
        return Names(age, stated or None, by)
    unit = unit_name(unit) or stated_unit(unit) or unit
    return Names(None if stated and stated != unit else age, unit, by)


@contextlib.contextmanager
def kept_warnings() -> Iterator[Callable[[LifeData], LifeData]]:
    """The reader's warnings are issued, and are also kept with the data, for a report."""

    def keep(data: LifeData) -> LifeData:
        data._warnings = tuple(message for _, message in found)
        return data

    with captured_warnings() as found:
        yield keep
    warn(found)


def _labelled(core: _core.LifeData, mode: ArrayLike | None, group: ArrayLike | None) -> dict[str, Labels]:
    found = {} if mode is None else {"mode": labels(mode, "mode", core.columns()[1] < np.inf)}
    if censored := [label for label in distinct(found.get("mode", ())) if word(label) in CENSORED]:
        issue_warning(
            f"the units with mode {censored[0]!r} count as failures; if they did not fail, say so with failed="
        )
    return found if group is None else found | {"group": coded(group, "group", len(core))}


def from_rows(rows: Rows, plan: Plan | None) -> LifeData:
    with rows.table.placed(rows.source):
        mode, group = rows.labels.get("mode"), rows.labels.get("group")
        if ((exact := rows.lower == rows.upper) != (rows.upper == np.inf)).all():
            data = LifeData(rows.lower, exact, rows.counts, rows.entry, plan, mode=mode, group=group)
        else:
            ends = rows.lower, rows.upper
            data = LifeData.from_intervals(*ends, rows.counts, rows.entry, plan, mode=mode, group=group)
    if "truncation" in rows.labels:
        data._labels["truncation"] = tuple(rows.labels["truncation"].tolist())
    data._notes, data._names = tuple(rows.notes), Names(rows.header, rows.unit, rows.group)
    if rows.source is not None or rows.table.notes:
        data._source = rows.table.rows[slice(None) if rows.source is None else rows.source]
    return data


def _optional(values: ArrayLike | None, name: str) -> Floats | None:
    return None if values is None else column(values, name)
