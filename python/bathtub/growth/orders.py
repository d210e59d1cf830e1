"""A history from a table of work orders and a list of the fleet."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._spelling import check_keywords
from .._warn import issue_warning
from ..data import headers, status
from ..data.dated import Day
from ..data.labels import Label, coded, label_cells
from ..data.tables.column import Column, Kind, Mask, Positions, folded, objects
from ..data.tables.dates import Calendar, dates, holds_dates, holds_packed_dates
from ..data.tables.source import FileOptions, Source, recogniser, table_of
from ..data.tables.table import Table, listed
from ..data.tables.totals import without_totals
from ..data.tables.units import stated_unit, unit_length, unit_name
from ..errors import DataError
from .completeness import warn_of_incomplete_records
from .history import History

_DAY = 86_400e6
_THING = (
    "system|machine|unit|asset|equipment|vehicle|engine|truck|pump|aircraft|locomotive|turbine|serial|sn|s n|vin|tag"
)
_SYSTEM = rf"({_THING})( (id|no|nr|number|name|tag|serial))*"
_AGE = rf"{headers.POSSIBLE['time']}|t|.*\b(meter|hourmeter)\b.*"
_INSTALLED = r"(date )?(of )?(install\w*|commission\w*|in service|deliver\w*)( (date|on|since))?"
_RETIREMENT = r"retire\w*|scrapped|decommission\w*|dispos\w*|withdraw\w*|(out of|removed from) service"
_RETIRED = rf"(date )?(of )?({_RETIREMENT})( (date|on|at))?"
_WATCH = r"(watched|observed|observation|records?|monitored|window)"
_FROM = rf"{_WATCH} (from|start|since|begin)|(age at )?entry( (age|date))?"
_UNTIL = rf"{_WATCH} (to|until|end)"
_DATED = rf"(?!.*\bto date\b).*\bdate\b.*|{_INSTALLED}|{_RETIRED}"
_COST = r".*\b(costs?|price|amount|usd|eur|gbp|kosten)\b.*"
_CURRENCY = re.compile(r"[$€£¥₹]|USD|EUR|GBP")
_SEVERAL = "counts?|n|(number|no|num) of (failures|repairs|orders|events)|failures|repairs"
_KIND = r"(.* )?(type|kind|class|category|status|state)"
_NO_FAILURE = re.compile(r"^(pm|prevent(at)?ive|planned|scheduled|inspection|cancell?ed)\b")
_FLAGS = status.ANSWERS | {word: outcome == status.Outcome.FAILED for word, outcome in status.OUTCOMES.items()}
_FLAGS |= {"repair": True, "end": False}


class _Options(NamedTuple):
    named: Mapping[str, Hashable]
    """The user's keyword for each role: a column's name, None if left out, or False if there is no such column."""
    dayfirst: bool | None
    excel_dates: bool


class _Reader:
    """The columns of one table that have a role so far. Dates are read as microseconds, and empty cells as NaN."""

    def __init__(self, table: Table, options: _Options) -> None:
        self.table, self.options = without_totals(table, ()), options
        self.roles: dict[str, int] = {}
        self.zoned: set[bool] = set()

    def __getitem__(self, role: str) -> Column:
        return self.table.column(self.roles[role])

    def is_dated(self, i: int) -> bool:
        column = self.table.column(i)
        # Whether numbers under such a header may be days is settled when they are read.
        is_day_number = column.is_numeric and headers.reads(_DATED, self.table.names[i])
        is_day_number |= column.is_numeric and self.options.excel_dates and i in self.roles.values()
        return is_day_number or holds_dates(column) or holds_packed_dates(column)

    def headed(self, pattern: str) -> list[int]:
        return [i for i in self.free() if headers.reads(pattern, self.table.names[i])]

    def free(self) -> list[int]:
        named = {
            i for name in self.options.named.values() if name not in (None, False) for i in self.table.matches(name)
        }
        return [i for i in range(len(self.table.names)) if i not in named and i not in self.roles.values()]

    def ages(self) -> list[int]:
        """Hours of labour or of downtime are no age."""
        others = set(self.headed(headers.NOT_A_LIFE)) - set(self.headed(r".*\b(at|to) repair"))
        return [i for i in self.headed(_AGE) if i not in others and not self.is_dated(i) and not self.is_text(i)]

    def is_text(self, i: int) -> bool:
        column = self.table.column(i)
        return bool(2 * np.isnan(column.amounts[column.filled]).sum() > column.filled.sum())

    def take(self, role: str, candidates: list[int], needed: str = "") -> None:
        """The column that the user named, or else the only candidate. ``needed`` says what it holds, if it must be."""
        if (name := self.options.named[role]) is not None:
            self.roles |= {} if name is False else {role: self.table.position(role, name)}
        elif len(candidates) == 1:
            self.roles[role] = candidates[0]
        elif candidates:
            raise DataError(
                f"cannot tell which column is meant; give {role}= as one of {self.table.listed(candidates)}"
            )
        if needed and role not in self.roles:
            raise DataError(f"no column was recognised as {needed}; give {role}= as one of {self.table.listed()}")

    def read(self, roles: list[str], *, dated: bool) -> dict[str, Floats]:
        columns = {role: self[role] for role in roles if role in self.roles}
        if not dated:
            return self.table.notation.numbers(columns)
        zero = ("1904-01-01" if self.table.from_1904 else "1899-12-30") if self.options.excel_dates else None
        found, zoned = dates(columns, Calendar(self.options.dayfirst, zero))
        self.zoned |= zoned
        return {role: _microseconds(moments) for role, moments in found.items()}

    def costs(self) -> Floats | None:
        """They may all bear the sign of one currency."""
        if "cost" not in self.roles:
            return None
        if not (column := self["cost"]).is_numeric:
            texts = column.usable().cells.texts()
            if len(signs := sorted({sign for text in texts for sign in _CURRENCY.findall(text)})) > 1:
                raise DataError(f"{column.name} has both {signs[0]} and {signs[1]}; convert the costs to one currency")
            if signs:
                column = Column.of_array(column.header, objects([text.replace(signs[0], "").strip() for text in texts]))
        return self.table.notation.numbers({"cost": column})["cost"]

    def warn_of_counts(self, pattern: str, thing: str) -> None:
        for i in self.headed(pattern):
            if (counts := self.table.column(i).counts) is not None and (counts > 1).any() and counts.min() > 0:
                issue_warning(
                    f"the column {self.table.names[i]!r} looks like a count, but each row is taken as one {thing}; "
                    f"give each {thing} a row of its own, or else rename the column"
                )

    def systems(self) -> tuple[list[Label], Positions]:
        self["system"].refuse(~self["system"].filled, "; name the system, or remove its row")
        found = coded(label_cells(self["system"], self.table), self["system"].name, len(self.table))
        return found.names, found.codes.astype(np.int64)

    def unit(self, role: str) -> str | None:
        i = self.roles[role]
        return unit_name(self.table.unit(i)) or stated_unit(str(self.table.names[i]))

    def notes(self, kept: list[int]) -> list[str]:
        read = ", ".join(f"{self.table.names[i]!r} as {role}" for role, i in self.roles.items())
        unused = [i for i in range(len(self.table.names)) if i not in [*self.roles.values(), *kept]]
        return [f"Read {read}" + f"; not used: {self.table.listed(unused)}" * bool(unused), *self.table.notes]


def _microseconds(moments: NDArray[np.datetime64]) -> Floats:
    return np.where(np.isnat(moments), np.nan, moments.view(np.int64))


class _Orders(NamedTuple):
    names: list[Label]
    owners: Positions
    when: Floats
    is_order: Mask
    """The other rows only name a system, or end its record."""
    cost: Floats | None
    dated: bool


class _Fleet(NamedTuple):
    names: list[Label]
    origins: Floats
    """Each system's date of age 0; 0 where the table holds ages."""
    windows: Floats
    """A row for each: its system, start and end, in the terms of the table."""
    covariates: dict[int, list[object]]


def read_work_orders(
    orders: Source,
    fleet: Source | None = None,
    *,
    system: Hashable | list[Hashable] | None = None,
    time: Hashable | None = None,
    cost: Hashable | Literal[False] | None = None,
    failed: Hashable | Literal[False] | None = None,
    installed: Hashable | None = None,
    start: Hashable | Literal[False] | None = None,
    end: Hashable | Literal[False] | None = None,
    as_of: Day | None = None,
    since: Day | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    excel_dates: bool = False,
    **options: Unpack[FileOptions],
) -> History:
    """Read the repairs of many machines from a table of work ``orders`` and a list of the ``fleet``: frames or files.

    Each order has its ``system``, its ``time`` (a date, or an age such as a meter reading) and perhaps a ``cost``. The
    fleet has a row for every system, including those that never failed, or one for each window in which it was watched.
    A row may give the ``start`` and the ``end`` of the watch. With dates it also has the date on which the system was
    ``installed``, which is age 0. Its other columns are kept as covariates.

    Dated records are complete from the date ``since`` up to the date ``as_of``, and their ages are in ``unit``, by
    default days. Orders outside those dates are left out. Columns that are not named are recognised by their headers,
    and ``False`` says that there is none. If the two tables head their systems differently, give ``system`` both names.

    With no ``fleet``, the orders hold its columns too, or else a column ``failed`` that is false on each row that ends
    a record. The ``options`` are as for ``bt.read_life_data``; for one workbook, give ``sheet=`` a pair of names.

    >>> orders = {"machine": ["A", "A"], "date": ["2025-02-03", "2025-03-20"], "cost": [120, 300]}
    >>> fleet = {"machine": ["A", "B"], "installed": ["2025-01-01", "2025-01-15"]}
    >>> bt.growth.read_work_orders(orders, fleet, as_of="2025-06-30").mean_cumulative(100, cost=True).value
    210.0
    """
    check_keywords(read_work_orders, options, FileOptions.__annotations__)
    is_pair = fleet is not None and isinstance(system, list | tuple) and len(system) == 2
    systems: Any = system if is_pair else (system, system)
    named = {
        "system": systems[0],
        "time": time,
        "cost": cost,
        "failed": failed,
        "installed": installed,
        "start": start,
        "end": end,
    }
    if odd := [x for x in [*named.items(), ("system", systems[1])] if x[1] is True or not isinstance(x[1], Hashable)]:
        raise TypeError(f"{odd[0][0]}= must be the name of a column, not a {type(odd[0][1]).__name__}")
    own = _Options(named, dayfirst, bool(excel_dates))
    limits, zoned = _limits({"since": since, "as_of": as_of}, dayfirst)
    first, second = _file_options(orders, fleet, options)
    with table_of(orders, _recogniser(named["system"], named["time"]), first) as table:
        of_orders = of_fleet = _Reader(table, own)
        with of_orders.table.placed():
            found = _orders(of_orders, alone=fleet is None)
            if not found.dated and (limits or installed is not None):
                raise DataError(
                    f"{[*limits, 'installed'][0]}= goes with dates, but {of_orders['time'].name} holds ages"
                )
            if fleet is None:
                listing = _fleet(of_orders, found, limits, alone=True)
    if fleet is not None:
        with table_of(fleet, _recogniser(systems[1], named["installed"], named["end"]), second) as table:
            of_fleet = _Reader(table, own._replace(named=named | {"system": systems[1]}))
            with of_fleet.table.placed():
                listing = _fleet(of_fleet, found, limits, alone=False)
    if len(zoned | of_orders.zoned | of_fleet.zoned) > 1:
        raise DataError("some dates have a time zone and others have none; give one to all (as_of= too) or to none")
    unit = _unit(unit, of_orders, of_fleet, dated=found.dated)
    try:
        history, remarks = _history(of_orders, found, of_fleet, listing, unit, limits)
    except DataError as error:
        raise DataError(f"{orders}: " * _is_file(orders) + str(error)) from None
    kept = list(listing.covariates)
    history._notes = (*(of_orders.notes([]) if fleet is not None else ()), *of_fleet.notes(kept), *remarks)
    if fleet is None and found.is_order.all():
        issue_warning(
            "every system in this table has failed. If others have not, the failure rate is too high; list all the "
            "systems in fleet=, which may be this same table if it is complete"
        )
    return history


def _is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _recogniser(*names: Hashable) -> Any:
    """A header has a column of systems, but those may be words, so its values are looked for beside that."""
    by_name = recogniser("", *(name for name in names if name is not False))
    is_named = any(name not in (None, False) for name in names)

    def recognise(texts: tuple[str, ...]) -> list[int]:
        filled = [i for i, text in enumerate(texts) if text]
        systems = [i for i in filled if headers.reads(f"{_SYSTEM}|id", texts[i])]
        found = len(filled) > 1 and (systems or (is_named and by_name(texts)))
        return filled if found else []

    return recognise


def _file_options(orders: object, fleet: object, options: Mapping[str, Any]) -> list[dict[str, object]]:
    """One table may be in a file and the other in a frame."""
    sheet = options.get("sheet")
    sheets = [*sheet, None][:2] if isinstance(sheet, list | tuple) and sheet else [sheet, sheet]
    either = _is_file(orders) or _is_file(fleet)
    return [
        {**options, "sheet": own} if _is_file(x) or not either else {}
        for x, own in zip((orders, fleet), sheets, strict=True)
    ]


def _limits(given: Mapping[str, Day | None], dayfirst: bool | None) -> tuple[dict[str, float], set[bool]]:
    columns = {name: Column.of_array(name, objects([day])) for name, day in given.items() if day is not None}
    try:
        found, zoned = dates(columns, Calendar(dayfirst))
        for column in columns.values():
            column.refuse(~column.filled, ", but must be a date")
    except DataError as error:
        raise DataError(str(error).removeprefix("row 0: ")) from None
    limits = {name: float(_microseconds(moment)[0]) for name, moment in found.items()}
    if limits.get("since", -np.inf) >= limits.get("as_of", np.inf):
        raise DataError("since= must be before as_of=")
    return limits, zoned


def _take_system(reader: _Reader) -> None:
    try:
        reader.take("system", reader.headed(_SYSTEM) or reader.headed("id"), "the system")
    except DataError as error:
        raise DataError(f"{error}. If the orders and the fleet head it differently, give system= both names") from None


def _orders(reader: _Reader, *, alone: bool) -> _Orders:
    _take_system(reader)
    reader.take("cost", [i for i in reader.headed(_COST) if not reader.is_text(i)] or reader.headed("costs?"))
    flags = [
        i
        for i in reader.headed(headers.USUAL["failed"])
        if (words := reader.table.column(i).words - {""}) and words <= _FLAGS.keys()
    ]
    reader.take("failed", flags)
    of_fleet = reader.headed(f"{_INSTALLED}|{_RETIRED}|{_FROM}|{_UNTIL}") if alone else []
    times = [i for i in reader.free() if i not in of_fleet and (reader.is_dated(i) or i in reader.ages())]
    reader.take("time", times, "the date or the age of each order")
    dated, (names, owners) = reader.is_dated(reader.roles["time"]), reader.systems()
    when = reader.read(["time"], dated=dated)["time"]
    is_order = ~np.isnan(when)
    if "failed" in reader.roles:
        cells = reader["failed"].categories()
        reader["failed"].refuse(
            cells.rows(lambda word: word.removesuffix(".0") not in _FLAGS), ", but must be true or false"
        )
        reader["time"].refuse(~is_order, "; fill it in, or remove its row")
        is_order = cells.rows(lambda word: _FLAGS[word.removesuffix(".0")])
    # In the list of the fleet itself, one row with no time stands for a system that never failed.
    reader["time"].refuse(
        np.isnan(when) & ((np.bincount(owners)[owners] > 1) | (not alone)), "; fill it in, or remove its row"
    )
    if (cost := reader.costs()) is not None:
        reader["cost"].refuse(is_order & ~(cost >= 0), "; give each order a cost from 0, or give cost=False")
        reader["cost"].refuse(
            ~is_order & (cost > 0) & alone, ", but the row is no failure; give it a time, or remove the cost"
        )
    reader.warn_of_counts(_SEVERAL, "failure")
    for i in reader.headed(_KIND) if reader.options.named["failed"] is None else []:
        other = reader.table.column(i).categories().rows(_NO_FAILURE.search) & is_order
        if other.any() and not other[is_order].all():
            name, example = reader.table.names[i], reader.table.column(i).text(int(other.argmax()))
            issue_warning(
                f"every order counts as a failure, though the {name!r} of {other.sum():,} of them is a word such as "
                f"{example!r}; remove those, or give failed=False to count them all"
            )
    return _Orders(names, owners, when, is_order, cost, dated)


def _fleet_roles(reader: _Reader, *, dated: bool, alone: bool) -> None:
    """Beside work orders, a date of start or end may be that of the job, so it must be named."""
    plain = not (alone and dated)
    starts, ends = (
        _FROM + "|start( (date|age))?|from" * plain + f"|{headers.EARLIER_AGE}" * (not dated),
        f"{_UNTIL}|{_RETIRED}" + "|(end|stop)( (date|age))?|to|until|removed" * plain,
    )
    if dated:
        reader.take(
            "installed", reader.headed(_INSTALLED) or reader.headed("start( date)?" * plain), "the date of installation"
        )

    def fitting(found: list[int]) -> list[int]:
        """Beside dates, a column of ages is refused when it is read, since to pass it over would lengthen a record."""
        return found if dated else [i for i in found if not reader.is_dated(i) and not reader.is_text(i)]

    reader.take("start", fitting(reader.headed(starts)))
    if "failed" not in reader.roles:
        found = fitting(reader.headed(ends)) or ([] if dated or alone else reader.ages())
        reader.take("end", found, "" if dated else "the age that each system has reached")
    elif reader.options.named["end"] not in (None, False):
        raise DataError("the rows that are not failures give each end, so leave out end=, or give failed=False")
    if dated and not {"end", "failed"} & reader.roles.keys() and reader.options.named["end"] is None:
        for i in reader.headed(headers.RETIREMENT):
            if reader.is_dated(i) and not reader.table.column(i).filled.all():
                issue_warning(
                    f"every system is taken to be still in service; if the dates in {reader.table.names[i]!r} end "
                    "their records, name that column in end=, and otherwise give end=False"
                )


def _fleet(reader: _Reader, orders: _Orders, limits: Mapping[str, float], *, alone: bool) -> _Fleet:
    if not alone:
        _take_system(reader)
        reader.warn_of_counts(headers.USUAL["count"], "system")
    _fleet_roles(reader, dated=orders.dated, alone=alone)
    (names, owners), empty = orders[:2] if alone else reader.systems(), np.full(len(reader.table), np.nan)
    read, first = (
        reader.read(["installed", "start", "end"], dated=orders.dated),
        np.unique(owners, return_index=True)[1],
    )
    origin, start, end = read.get("installed", np.zeros(len(empty))), read.get("start", empty), read.get("end", empty)
    rows = ~orders.is_order if "failed" in reader.roles else np.ones(len(empty), np.bool_)
    if "failed" in reader.roles:
        end = orders.when
        reader["system"].refuse(
            np.bincount(owners, rows)[owners] == 0, ", which has no row that ends its record; add one"
        )
    last = reader["end"] if "end" in reader.roles else Column.of_array("the end date", empty)
    if orders.dated:
        reader["installed"].refuse(np.isnan(origin), "; fill it in, or remove its row")
        reader["installed"].refuse(
            origin != origin[first][owners], ", but an earlier row gives this system another date"
        )
    elif "start" in reader.roles:
        reader["start"].refuse(start < 0, ", but an age cannot be negative")
    if "as_of" not in limits:
        advice = "if that system is still watched, give as_of=, the date up to which the records are complete"
        last.refuse(np.isnan(end), f"; {advice if orders.dated else 'give the age that the system has reached'}")
    if "end" in reader.roles:
        last.refuse(end < np.fmax(origin, start), ", which is before the system's record starts")
    start, end = np.fmax(np.fmax(origin, start), limits.get("since", np.nan)), np.fmin(end, limits.get("as_of", np.nan))
    windows = np.unique(np.column_stack([owners, start, end])[rows & (start < end)], axis=0)
    if not len(windows):
        raise DataError("no system was watched for any time; check the ends of the records")
    return _Fleet(names, origin[first], windows, _covariates(reader, owners, first))


def _covariates(reader: _Reader, owners: Positions, first: Positions) -> dict[int, list[object]]:
    """The other columns that have one value for each system."""
    found: dict[int, list[object]] = {}
    for i, name in enumerate(reader.table.names):
        column = reader.table.column(i)
        is_odd = column.of_kind(Kind.UNUSABLE).any() or not column.filled.any() or holds_dates(column)
        if i in reader.roles.values() or is_odd or not isinstance(name, str) or reader.table.names.count(name) > 1:
            continue
        if ((codes := column.categories().codes) == codes[first][owners]).all():
            try:
                is_number = column.is_numeric and reader.table.is_file
                cells = (
                    reader.table.notation.numbers({"": column})[""] if is_number else label_cells(column, reader.table)
                )
            except DataError as error:
                issue_warning(f"the column {name!r} is not kept as a covariate: {str(error).partition(': ')[2]}")
                continue
            found[i] = [None if cell == "" else cell for cell in objects(cells[first].tolist())]
    return found


def _unit(unit: str | None, of_orders: _Reader, of_fleet: _Reader, *, dated: bool) -> str | None:
    if not isinstance(unit, str | None):
        raise TypeError(f'unit must be text, such as "hours", not {type(unit).__name__}')
    given = None if unit is None else unit_name(unit) or unit
    if dated:
        unit_length(given or "days")
        return given or "days"
    stated = [of_orders.unit("time"), *(of_fleet.unit(role) for role in ("start", "end") if role in of_fleet.roles)]
    if len(units := list(dict.fromkeys(x for x in [*stated, given] if x is not None))) > 1:
        raise DataError(
            f"some ages are in {units[0]} and others in {units[1]}, and ages are not converted; use one unit"
        )
    return units[0] if units else None


def _history(
    reader: _Reader, orders: _Orders, of_fleet: _Reader, fleet: _Fleet, unit: str | None, limits: Mapping[str, float]
) -> tuple[History, list[str]]:
    # One table may hold the number 7 where the other holds the text.
    places = {str(name): i for i, name in enumerate(fleet.names)}
    owners = np.array([places.get(str(name), -1) for name in orders.names], np.int64)[orders.owners]
    (systems, starts, ends), when, remarks = fleet.windows.T, orders.when, []
    with reader.table.placed():
        if (unknown := owners < 0).any():
            alike = [
                name for name in fleet.names if folded(name) == folded(reader["system"].text(int(unknown.argmax())))
            ]
            hint = f"; the fleet spells it {alike[0]!r}" if alike else "; add it there, or remove its orders"
            reader["system"].refuse(unknown, f", which is not in the fleet{hint}")
        if orders.dated:
            # A date stands for its whole day, so an order on the first or the last day of a window is within it.
            midnight = np.floor(when / _DAY) * _DAY
            when = np.where(np.isin(owners + 1j * midnight, systems + 1j * ends), midnight, when)
            early = orders.is_order & (when == midnight) & np.isin(owners + 1j * when, systems + 1j * starts)
            early &= ~np.isin(owners + 1j * when, systems + 1j * ends)
            when = when + 0.5 * _DAY * early
            remarks += [f"Orders on the first day of a record were put at its noon: {early.sum():,}"] * bool(
                early.any()
            )
        # Complex numbers sort by system, and then by time.
        inside = np.searchsorted(systems + 1j * starts, owners + 1j * np.nan_to_num(when)) - 1
        is_watched = (inside >= 0) & (systems[inside] == owners) & (when <= ends[inside])
    names, length = fleet.names, unit_length(unit) if orders.dated else 1.0
    windows: dict[Hashable, list[tuple[float, float]]] = {}
    for i, *pair in zip(
        codes := systems.astype(int),
        *((x - fleet.origins[systems.astype(int)]) / length for x in (starts, ends)),
        strict=True,
    ):
        windows.setdefault(names[i], []).append((pair[0], pair[1]))
    overlaps = ((codes[1:] == codes[:-1]) & (starts[1:] < ends[:-1])).any()
    with reader.table.placed():
        is_outside = orders.is_order & ((when < limits.get("since", -np.inf)) | (when > limits.get("as_of", np.inf)))
        is_kept = orders.is_order & ~is_outside
        if not orders.dated:
            reader["time"].refuse(
                is_kept & (when == 0), "; give an age above 0, or remove an order from before service"
            )
        reason = ", when that system was not being watched; correct its record, or remove the order"
        # Windows that overlap are the fault to report, which History does.
        reader["time"].refuse(is_kept & ~is_watched & ~overlaps, reason)
    if is_outside.any():
        remarks.append(f"Orders before since= or after as_of= were left out: {is_outside.sum():,}")
    if idle := [repr(name) for name in names if name not in windows]:
        remarks.append(f"Left out, as never watched: {listed(idle)}")
    if skipped := int((~orders.is_order).sum()) * (of_fleet is not reader):
        remarks.append(f"Rows of the orders that are not failures were skipped: {skipped:,}")
    rows = np.flatnonzero(is_kept)
    rows = rows[np.lexsort((when[rows], owners[rows]))]
    if tied := int(((np.diff(owners[rows]) == 0) & (np.diff(when[rows]) == 0)).sum()):
        remarks.append(f"Orders at the same time as another of their system, each counted as a failure: {tied:,}")
    covariates = {
        str(of_fleet.table.names[i]): {name: x for name, x in zip(names, values, strict=True) if name in windows}
        for i, values in fleet.covariates.items()
    }
    with reader.table.placed(rows):
        history = History(
            (when[rows] - fleet.origins[owners[rows]]) / length,
            system=[names[i] for i in owners[rows].tolist()],
            windows=windows,
            cost=None if orders.cost is None else orders.cost[rows],
            covariates=covariates,
            unit=unit,
        )
    if orders.dated:
        ages = when[rows] - fleet.origins[owners[rows]]
        warn_of_incomplete_records(when[rows], ages, fleet.origins[codes], starts, ends)
    return history, remarks
