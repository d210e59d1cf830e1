"""Readings from a table, long or wide."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, Unpack

import numpy as np

from .._arrays import Floats
from .._spelling import check_keywords, refuse
from .._warn import issue_warning
from ..data.headers import NOT_A_LIFE, POSSIBLE, USUAL, reads
from ..data.labels import label_cells
from ..data.tables.column import Column, folded, objects
from ..data.tables.dates import Calendar, dates, durations, holds_dates, holds_durations
from ..data.tables.source import FileOptions, Source, table_of
from ..data.tables.table import Table
from ..data.tables.totals import without_totals
from ..data.tables.units import stated_unit, unit_length, unit_name
from ..errors import DataError
from .readings import Readings

Data: TypeAlias = "Readings | Source"

_UNIT = (
    r"(test )?(unit|id|serial|sn|s n|specimen|sample|device|dut|item|part|asset|tag|subject|index)"
    r"( ?(id|no|nr|num|number|name))?"
)
_CELSIUS = r"celsius|°\s?c\b|\bdeg(rees?)? ?c\b|\btemp\w*\W+c\b|^(temp|degrees)c$"
_STRESS = r"\b(temp\w*|kelvin|volt\w*|load|stress|humidity|rh)\b"
_NO_UNIT = r"(grand )?(totals?|sum|mean|average|avg|median|min|max|minimum|maximum|sd|std|stdev|limit|spec|threshold)"
_TIME_HEADER = r"(?:([^\W\d]+)\s*=?\s*)?(\d[\d.,]*)\s*[(\[]?([^\W\d]+)?[)\]]?"
_ROLES = {
    "time": "times",
    "start": "starts",
    "value": "values",
    "unit_id": "units",
    "celsius": "°C",
    "censored": "censoring",
}
_OTHER_SCALE = r"kelvin|fahrenheit|(°\s?|\bdeg(rees?)? ?|[(\[]|\btemp\w*\W+)[kf]\b"
_BLANKS = ("-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "nan")
_FLAGS = {"1": 1, "1.0": 1, "true": 1, "yes": 1, "y": 1, "censored": 1, "right": 1}
_FLAGS |= dict.fromkeys(["0", "0.0", "false", "no", "n", "exact", ""], 0)


class Reading(FileOptions, total=False):
    """The keywords of ``read``, for functions that pass them on."""

    time: Hashable | None
    value: Hashable | None
    unit_id: Hashable | None
    start: Hashable | None
    unit: str | None
    dayfirst: bool | None
    celsius: Hashable | None
    censored: Hashable | None
    layout: Literal["long", "wide"] | None
    ignore: Hashable | Sequence[Hashable]


def read(
    data: Source,
    *,
    time: Hashable | None = None,
    value: Hashable | None = None,
    unit_id: Hashable | None = None,
    start: Hashable | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    celsius: Hashable | None = None,
    censored: Hashable | None = None,
    layout: Literal["long", "wide"] | None = None,
    ignore: Hashable | Sequence[Hashable] = None,
    **options: Unpack[FileOptions],
) -> Readings:
    """Read degradation data from a frame, a CSV file or a workbook.

    A "long" table has a row for each reading, with columns for its ``time``, its ``value`` and the ``unit_id`` of the
    unit measured. A "wide" one has a column of times and a column for each unit, or a row for each unit and a column
    for each time. ``celsius`` names a column of test temperatures, and ``censored`` one that marks destructive
    readings whose true value is higher. The columns and the ``layout`` are found from the table where that is safe.
    Blank readings are skipped, as are the columns in ``ignore``. The ``options`` are the ``sheet``, ``encoding``,
    ``delimiter`` and ``decimal`` of ``bt.read_life_data``. The result says what was read as what.

    Times may be numbers, durations or dates. Dates need a column that gives each unit's ``start`` in service, and take
    ``dayfirst`` as other readers do; a numerical ``start`` is the meter reading when the unit was new. ``unit`` is the
    unit of time, which for dates and durations is days unless it is given.

    >>> bt.degradation.read({"hours": [0, 500, 1000], "pump 1": [0.0, 0.4, 0.9], "pump 2": [0.1, 0.7, 1.2]})
    6 readings of 2 units, up to 1000 hours
    Read 'hours' as times, and 'pump 1', 'pump 2' as units
    """
    check_keywords(read, options, FileOptions.__annotations__)
    if layout not in (None, "long", "wide"):
        refuse("layout", layout, ["long", "wide"])
    if layout == "wide" and value is not None:
        raise DataError("a wide table has no one column of values; leave out value= or layout=")
    named = {"time": time, "value": value, "unit_id": unit_id, "start": start, "celsius": celsius, "censored": censored}
    with table_of(data, lambda texts: _recognise(texts, time), options) as table:
        names = [] if ignore is None else ignore if isinstance(ignore, list | tuple) else [ignore]
        ignored = [table.position("ignore", name) for name in names]
        if not isinstance(unit, str | None) or (unit in table.names and not unit_name(unit)):
            raise DataError(f'unit= is the unit of time, such as "hours"; for a column of labels give unit_id={unit!r}')
        clock = _Clock(None if unit is None else unit_name(unit) or unit, dayfirst)
        roles, rest = _roles(table, named, ignored)
        timed = [i for i in rest if _time_header(table.names[i])]
        if layout != "long" and value is None and "time" not in roles and len(timed) > 1:
            return _unit_in_each_row(table, roles, timed, [i for i in rest if i not in timed], clock)
        if "time" not in roles:
            raise DataError(f"name the column of times with time=, as one of {table.listed(rest)}")
        table = without_totals(table, (), ignored)
        if layout == "wide" or (layout is None and _looks_wide(table, roles, rest)):
            return _unit_in_each_column(table, roles, rest, clock)
        return _long(table, roles, rest, clock)


class _Clock(NamedTuple):
    """What the user says of the times."""

    unit: str | None
    dayfirst: bool | None

    def agreed(self, stated: str | None) -> str | None:
        if stated and self.unit and stated != self.unit:
            raise DataError(f"the times are in {stated}, and are not converted to {self.unit}; leave out unit=")
        return stated or self.unit


def as_readings(data: Data, columns: Mapping[str, Any], caller: Callable[..., object]) -> Readings:
    check_keywords(caller, columns, Reading.__annotations__)
    if not isinstance(data, Readings):
        return read(data, **columns)
    if columns:
        raise TypeError(f"{next(iter(columns))}= is for reading a table, and these readings have been read already")
    return data


def _is_time(header: Hashable) -> bool:
    return (reads(USUAL["time"], header) or reads(POSSIBLE["time"], header)) and not (
        reads(NOT_A_LIFE, header) or _time_header(header)
    )


def _time_header(header: Hashable) -> tuple[str, str | None] | None:
    """The number and any unit of time in a header such as 250, "250 h" or "week 4"."""
    found = re.fullmatch(_TIME_HEADER, folded(header))
    words = [word for word in (found[1], found[3]) if word and word not in ("t", "time")] if found else []
    if found is None or not all(map(unit_name, words)) or found[1] in ("s", "d", "h"):
        return None
    return found[2], unit_name(words[0]) if words else None


def _recognise(texts: tuple[str, ...], time: Hashable) -> list[int]:
    if sum(map(bool, texts)) < 2:
        return []
    found = [i for i, text in enumerate(texts) if (_is_time(text) if time is None else folded(text) == folded(time))]
    timed = [i for i, text in enumerate(texts) if _time_header(text)]
    # A row of readings is numbers too, but it has no units of time, and seldom starts with a plain word.
    is_header = reads(_UNIT, texts[0]) or not texts[0] or (texts[0].isalpha() and len(timed) > 2)
    return found or (timed if len(timed) > 1 and (is_header or any(map(stated_unit, texts[1:]))) else [])


def _roles(table: Table, named: Mapping[str, Hashable], ignored: list[int]) -> tuple[dict[str, int], list[int]]:
    """The columns that are named or plain, and the others."""
    roles = {role: table.position(role, name) for role, name in named.items() if name is not None}
    if len(set(roles.values())) < len(roles):
        raise DataError(f"one column is named for two of {', '.join(f'{role}=' for role in roles)}")
    rest = [i for i in range(len(table.names)) if i not in ignored and i not in roles.values()]
    tests: dict[str, Callable[[int], object]] = {
        "time": lambda i: _is_time(table.names[i]),
        "celsius": lambda i: re.search(_CELSIUS, folded(f"{table.names[i]} {table.unit(i)}")),
        "censored": lambda i: reads("(is |right )?censored", table.names[i]),
        "unit_id": lambda i: reads(_UNIT, table.names[i]),
        "value": lambda i: reads("value|reading|measurement|y", table.names[i]),
    }
    for role, test in tests.items():
        found = [] if role in roles else [i for i in rest if test(i)]
        if len(found) > 1:
            raise DataError(f"name the column for {role}=, as one of {table.listed(found)}")
        if found:
            roles[role] = found[0]
            rest.remove(found[0])
    if (oven := roles.get("celsius")) is not None and re.search(
        _OTHER_SCALE, folded(f"{table.names[oven]} ({table.unit(oven)})")
    ):
        raise DataError(f"column {table.names[oven]!r} is not in degrees Celsius; convert it, and use= too")
    return roles, rest


def _is_measured(table: Table, position: int) -> bool:
    """Whether most of a column is numbers, and it is not the row numbers that pandas writes."""
    column = table.column(position)
    if re.match(r"unnamed|$", folded(table.names[position])) and column.numbers_rows:
        return False
    return bool(2 * np.count_nonzero(~np.isnan(column.amounts)) > np.count_nonzero(_filled(column).filled))


def _filled(column: Column) -> Column:
    return column if column.is_numeric else column.emptied(column.categories().rows(_BLANKS.__contains__))


def _is_summary(text: object) -> bool:
    return bool(re.fullmatch(_NO_UNIT, folded(text)))


def _looks_wide(table: Table, roles: Mapping[str, int], rest: list[int]) -> bool:
    """Headers such as "pump 1" and "pump 2" name units, but "wear" and "load" do not."""
    headers = [folded(table.names[i]) for i in rest if _is_measured(table, i) and not _is_summary(table.names[i])]
    stems = {re.sub(r"\d+|\b[a-z]\b", "", header).strip() for header in headers}
    return not roles.keys() & {"unit_id", "value"} and len(headers) > 1 and len(stems) == 1


def _timed_numbers(
    table: Table, positions: Sequence[int], roles: Mapping[str, int], clock: _Clock
) -> tuple[dict[int, Floats], str | None]:
    """With the ages in place of the column of times, and their unit."""
    columns = {role: table.column(roles[role]) for role in ("time", "start") if role in roles}
    times, start = columns["time"], columns.get("start")
    if start is not None:
        start.refuse(~start.filled & times.filled, "; give the start of the unit in every row")
    if holds_durations(times) and start is None:
        spans = durations(times)
    elif holds_dates(times):
        if start is None:
            advice = "; give the time on test, or name the column of each unit's first day in service with start="
            raise times.error(int(times.filled.argmax()), advice)
        found = dates(columns, Calendar(clock.dayfirst))
        if len(found.zoned) > 1:
            raise DataError("some dates have a time zone and others have none; give all or none of them one")
        spans = (found.columns["time"] - found.columns["start"]) / np.timedelta64(1, "us")
    else:
        numbers = _numbers(table, [*positions, *(roles[role] for role in columns)], roles)
        if start is not None:
            numbers[roles["time"]] = numbers[roles["time"]] - numbers[roles["start"]]
            times.refuse(numbers[roles["time"]] < 0, ", which is before the unit's start")
        return numbers, clock.agreed(_stated(table, roles["time"]))
    if start is not None:
        times.refuse(spans < 0, ", which is before the unit's start")
    unit = clock.unit or _stated(table, roles["time"]) or "days"
    return _numbers(table, positions, roles) | {roles["time"]: spans / unit_length(unit)}, unit


def _numbers(table: Table, positions: Sequence[int], roles: Mapping[str, int]) -> dict[int, Floats]:
    wanted = [*positions, *([roles["celsius"]] if "celsius" in roles else [])]
    return dict(
        zip(wanted, table.notation.numbers({str(i): _filled(table.column(i)) for i in wanted}).values(), strict=True)
    )


def _stated(table: Table, position: int) -> str | None:
    return unit_name(table.unit(position)) or stated_unit(str(table.names[position]))


class _Cells(NamedTuple):
    """For each reading, blank or not."""

    rows: np.typing.NDArray[np.int64]
    time: Floats
    value: Floats
    unit: Any


def _long(table: Table, roles: dict[str, int], rest: list[int], clock: _Clock) -> Readings:
    if "value" not in roles:
        measured = [i for i in rest if _is_measured(table, i)]
        if len(measured) != 1:
            raise DataError(
                f"name the column of readings with value=, as one of {table.listed(measured or rest)}, and any "
                'column of units with unit_id=; or, if each column is a unit, give layout="wide"'
            )
        roles["value"] = measured[0]
    rest = [i for i in rest if i != roles["value"]]
    worded = [i for i in rest if table.column(i).filled.all() and not _is_measured(table, i) and _repeats(table, i)]
    if "unit_id" not in roles and len(worded) == 1 and not re.search(_STRESS, folded(table.names[worded[0]])):
        roles["unit_id"] = worded[0]
        rest.remove(worded[0])
    with table.placed():
        numbers, time_unit = _timed_numbers(table, [roles["value"]], roles, clock)
        unit = label_cells(table.column(roles["unit_id"]), table) if "unit_id" in roles else None
    cells = _Cells(np.arange(len(table)), numbers[roles["time"]], numbers[roles["value"]], unit)
    if "unit_id" in roles:
        _check_shared_labels(table, roles["unit_id"], cells, rest)
    name = str(table.names[roles["value"]]) + f" ({table.unit(roles['value'])})" * bool(table.unit(roles["value"]))
    return _readings(table, roles, rest, numbers, cells, time_unit, name, "")


def _check_shared_labels(table: Table, labels: int, cells: _Cells, unused: list[int]) -> None:
    """Each lot may have its own unit 1. Then a label is read twice at one time, and another column tells them apart."""
    if not unused:
        return
    codes = table.column(labels).categories().codes
    rows = np.flatnonzero(~np.isnan(cells.value))
    rows = rows[np.lexsort((cells.time[rows], codes[rows]))]
    twice = (np.diff(codes[rows]) == 0) & (np.diff(cells.time[rows]) == 0)
    for i in unused if twice.any() else []:
        other = table.column(i).categories()
        if 2 * len(other.first) <= len(table) and np.diff(other.codes[rows])[twice].all():
            issue_warning(
                f"readings with one {table.names[labels]!r} and one time differ in {table.names[i]!r}, but were "
                "taken to be of one unit. If they are of different units, join the two columns into one label; if they "
                f"are repeats, give ignore={table.names[i]!r}"
            )
            return


def _repeats(table: Table, position: int) -> bool:
    column = table.column(position)
    return len(column.categories().first) < len(table) and not holds_dates(column)


def _unit_in_each_column(table: Table, roles: dict[str, int], rest: list[int], clock: _Clock) -> Readings:
    if clash := roles.keys() & {"unit_id", "value", "censored", "start"}:
        raise DataError(f"column {table.listed([roles[clash.pop()]])} has no place in a wide table; list it in ignore=")
    units = [i for i in rest if _is_measured(table, i) and not _is_summary(table.names[i])]
    labels = [name if isinstance(name, int) else str(name) for name in (table.names[i] for i in units)]
    if len(set(labels)) < max(len(labels), 1):
        raise DataError(
            f"each unit needs a column of numbers with a header of its own; the columns are {table.listed()}"
        )
    with table.placed():
        numbers, time_unit = _timed_numbers(table, units, roles, clock)
    rows, values = np.tile(np.arange(len(table)), len(units)), np.concatenate([numbers[i] for i in units])
    cells = _Cells(rows, numbers[roles["time"]][rows], values, np.repeat(objects([*labels]), len(table)))
    unused, read = [i for i in rest if i not in units], f"{table.listed(units)} as units"
    return _readings(table, roles, unused, numbers, cells, time_unit, "Value", read)


def _unit_in_each_row(
    table: Table, roles: dict[str, int], timed: list[int], rest: list[int], clock: _Clock
) -> Readings:
    if clash := roles.keys() & {"value", "censored", "start"}:
        raise DataError(f"column {table.listed([roles[clash.pop()]])} has no place in a wide table; list it in ignore=")
    if stray := [i for i in rest if re.match(r"\W*\d|initial|start|baseline|new", folded(table.names[i]))]:
        raise DataError(f"column {table.listed(stray[:1])} is no time; head it with a number, or list it in ignore=")
    texts, units = zip(*(_time_header(table.names[i]) or ("", None) for i in timed), strict=True)
    if len(stated := set(units) - {None}) > 1:
        raise DataError(f"the columns' times are in {' and '.join(sorted(stated))}; write them all in one unit")
    given = [
        name if isinstance(name, int | float) else text
        for name, text in zip((table.names[i] for i in timed), texts, strict=True)
    ]
    try:
        times = table.notation.numbers({"time": Column.of_array("a header", objects(given))})["time"]
    except DataError as error:
        raise DataError(re.sub(r"^row \d+: ", "", str(error))) from None
    if "unit_id" not in roles and rest and not re.search(_STRESS, folded(table.names[rest[0]])):
        is_label = len(rest) == 1 and table.column(rest[0]).filled.all() and not _is_measured(table, rest[0])
        if rest[0] < timed[0] or (is_label and not _repeats(table, rest[0])):
            roles["unit_id"] = rest.pop(0)
    labels: Any = np.arange(len(table)) + 1
    if "unit_id" in roles:
        table = table.without(table.column(roles["unit_id"]).categories().rows(_is_summary), "as a summary")
        with table.placed():
            column = table.column(roles["unit_id"])
            first = np.zeros(len(table), np.bool_)
            first[column.categories().first] = True
            column.refuse(~first & column.filled, ", as in an earlier row; give each unit a label of its own")
            labels = label_cells(column, table)
    with table.placed():
        numbers = _numbers(table, timed, roles)
    rows = np.tile(np.arange(len(table)), len(timed))
    cells = _Cells(rows, np.repeat(times, len(table)), np.concatenate([numbers[i] for i in timed]), labels[rows])
    read = f"{table.names[timed[0]]!r} to {table.names[timed[-1]]!r} as times"
    return _readings(table, roles, rest, numbers, cells, clock.agreed(stated.pop() if stated else None), "Value", read)


def _readings(
    table: Table,
    roles: Mapping[str, int],
    unused: list[int],
    numbers: Mapping[int, Floats],
    cells: _Cells,
    time_unit: str | None,
    name: str,
    others: str,
) -> Readings:
    for i in unused:
        if re.search(_STRESS, folded(table.names[i])) and len(table.column(i).categories().first) > 1:
            issue_warning(
                f"column {table.names[i]!r} varies and may be a stress, but was not used. If it is the temperature in "
                f"degrees Celsius, give celsius={table.names[i]!r}; if it does not matter, ignore={table.names[i]!r}"
            )
    kept = ~np.isnan(cells.value)
    rows = cells.rows[kept]
    parts = [f"{table.names[roles[role]]!r} as {word}" for role, word in _ROLES.items() if role in roles]
    notes = ["Read " + ", and ".join(filter(None, [", ".join(parts), others])), *table.notes]
    notes += [f"Blank readings skipped: {len(kept) - len(rows):,}"] * (len(rows) < len(kept))
    notes += [f"Not used: {table.listed(unused)}"] * bool(unused)
    with table.placed():
        censored = _censored(table.column(roles["censored"]))[rows] if "censored" in roles else None
    with table.placed(rows):
        return Readings(
            cells.time[kept],
            cells.value[kept],
            None if cells.unit is None else cells.unit[kept],
            celsius=numbers[roles["celsius"]][rows] if "celsius" in roles else None,
            censored=censored,
            unit=time_unit,
            name=name,
            notes=notes,
        )


def _censored(column: Column) -> np.typing.NDArray[np.bool_]:
    categories = column.categories()
    column.refuse(categories.rows(lambda text: text not in _FLAGS), ", but must be True or False, 1 or 0, or yes or no")
    return categories.rows(_FLAGS.__getitem__)
