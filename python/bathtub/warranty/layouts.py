"""A Nevada chart from a table, however it is laid out."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np

from .._arrays import Floats, optional_real, whole
from .._spelling import check_keywords, refuse
from .._warn import issue_warning
from ..data.tables.column import Column, Positions, folded, objects
from ..data.tables.source import FileOptions, Source, column_for, holding_numbers, table_of
from ..data.tables.table import Table, listed
from ..data.tables.totals import without_totals
from ..errors import DataError
from .chart import Chart, Terms
from .periods import Moment, Period, checked_period, is_dated, moment, names_period, read_periods, written

SHIPPED = r"ship|sold|sales|units|qty|quantity|produc|volume|built|install|\bcount|size|pieces|pcs"
_TOTAL = r"(grand )?(totals?|sum|all)( returns| returned| claims)?|returns|returned|claims"
_AGES = r"\b(age|mis|service)|mis\b"
_AGE_UNITS = {"day": "day", "week": "week|wk", "month": r"month|mis\b", "quarter": "quarter", "year": "year"}
_BLANKS = ("-", "--", "\N{EN DASH}", "\N{EM DASH}", "*", "x", "n/a", "na", "#n/a", "nan", "null")
_MANY_CLOSE = 20


class Options(Terms, FileOptions, total=False):
    pass


class Reading(Options, total=False):
    """The keywords of ``read_chart``, for functions that pass them on."""

    shipped: Hashable | None
    cohort: Hashable | None
    layout: Literal["calendar", "ages"] | None
    lead: int | None
    cumulative: bool | None
    as_of: object
    period: Period | None
    dayfirst: bool | None
    ignore: Hashable | Sequence[Hashable]


def read_chart(
    data: Source,
    *,
    shipped: Hashable | None = None,
    cohort: Hashable | None = None,
    layout: Literal["calendar", "ages"] | None = None,
    lead: int | None = None,
    cumulative: bool | None = None,
    as_of: object = None,
    period: Period | None = None,
    dayfirst: bool | None = None,
    ignore: Hashable | Sequence[Hashable] = None,
    **options: Unpack[Options],
) -> Chart:
    """Read a Nevada chart from a frame, a CSV file or a workbook.

    The table has a row for each period of shipment, named in the column ``cohort``, with the units in the column
    ``shipped``. The columns of returns are periods of the "calendar", or "ages" such as months in service. Those two
    columns, the ``layout``, the ``period`` and the ``lead`` are found from the table unless they are given. Totals are
    checked and skipped. ``cumulative=True`` says that each row holds running totals, and ``as_of`` names the latest
    period where the table does not show it. List in ``ignore`` any other columns of numbers.

    The ``options`` are the terms of a ``Chart``, such as ``convention`` and ``limit``, and the ``sheet``, ``encoding``,
    ``delimiter`` and ``decimal`` of ``bt.read_life_data``. The result's ``reading`` says what was read as what.

    >>> table = {"month": ["Jun 2025", "Jul 2025"], "shipped": [100, 140], "Jun 2025": [3, None], "Jul 2025": [3, 2]}
    >>> bt.warranty.read_chart(table, limit=12).returns
    ((3.0, 3.0), (2.0,))
    """
    check_keywords(read_chart, options, Options.__annotations__)
    checked_period(period)
    if layout not in (None, "calendar", "ages"):
        refuse("layout", layout, ["calendar", "ages"])
    lead = None if lead is None else whole(lead, "lead")
    if not (isinstance(shipped, Hashable) and isinstance(cohort, Hashable)):
        raise TypeError("shipped= and cohort= are the names of columns; add the shipments to the table as one")
    with table_of(data, lambda texts: _recognise(texts, shipped), options) as table:
        names = [] if ignore is None else ignore if isinstance(ignore, list | tuple) else [ignore]
        ignored = [table.position("ignore", name) for name in names]
        table = without_totals(table, (), ignored)
        with table.placed():
            grid = _grid(table, _roles(table, shipped, cohort, ignored), layout, period, dayfirst, bool(cumulative))
        latest = None if as_of is None else _latest(as_of, grid.first)
        terms: Any = {name: value for name, value in options.items() if name in Terms.__annotations__}
        by_age = grid.layout == "ages"
        lead, lengths = _by_age(grid, lead, latest, terms) if by_age else _by_calendar(grid, lead, latest)
        rows = _rows(grid, lengths, lead, bool(cumulative), _covered(lead, terms))
        chart = Chart(grid.shipped, rows, start=str(grid.first), lead=lead, **terms)
        if cumulative is None and not grid.has_totals:
            _warn_of_running_totals(rows)
    chart._notes = (*grid.notes, *table.notes)
    return chart


def _recognise(texts: tuple[str, ...], shipped: Hashable) -> list[int]:
    cells = [folded(text) for text in texts]
    found = [
        i for i, cell in enumerate(cells) if (re.search(SHIPPED, cell) if shipped is None else cell == folded(shipped))
    ]
    if found and any(map(names_period, texts[found[0] + 1 :])):
        return found
    dated = [i for i, text in enumerate(texts) if not text.isdigit() and is_dated(text)]
    return list(range(dated[0])) if shipped is None and len(dated) > 1 else []


class _Roles(NamedTuple):
    shipped: int
    cohort: int | None
    returns: list[int]
    totals: list[int]
    unused: list[int]


def _roles(table: Table, shipped: Hashable, cohort: Hashable, ignored: list[int]) -> _Roles:
    label = None if cohort is None else table.position("cohort", cohort)
    rest = [i for i in range(len(table.names)) if i not in ignored and i != label]
    returns = [i for i in rest if names_period(str(table.names[i])) and table.matches(shipped) != [i]]
    # Beside headers such as "Jan-25", one such as "Shipped 2025" is no period.
    returns = [i for i in returns if is_dated(str(table.names[i]))] or [
        i for i in returns if not re.match(rf"total|{SHIPPED}", folded(table.names[i]))
    ]
    rest = [i for i in rest if i not in returns]
    if not returns:
        raise DataError(
            f'no column is headed by a period or an age, such as "2025-03" or "3"; the columns are {table.listed()}. '
            "For a list of dated claims use bt.warranty.read_claims"
        )
    totals = [i for i in rest if re.fullmatch(_TOTAL, folded(table.names[i]))]
    rest = [i for i in rest if i not in totals]
    dated = r"month|date|period|week|quarter|year|cohort|^index$|^$"
    numbers = holding_numbers(table, rest)
    plain = [i for i in numbers if not re.search(dated, folded(table.names[i]))]
    units = column_for(table, "shipped", shipped, SHIPPED if len(plain) != 1 else "", plain or numbers)
    rest = [i for i in rest if i != units]
    if label is None:
        # The first cell may be mistyped, which must be an error and not leave the rows undated.
        firsts = {i: next(filter(names_period, table.column(i).categories().texts[:3]), "") for i in rest}
        periods = [i for i in rest if names_period(firsts[i])]
        headed = [i for i in periods if re.search(dated, folded(table.names[i]))]
        label = next(iter([i for i in periods if is_dated(firsts[i])] or headed or periods), None)
    unused = [i for i in rest if i != label]
    for i in unused:
        if table.column(i).is_numeric and not re.match(r"unnamed|$", folded(table.names[i])):
            raise DataError(f"column {table.names[i]!r} is no period; correct it, or give ignore={table.names[i]!r}")
    return _Roles(units, label, returns, [i for i in totals if i != units], unused)


class _Grid(NamedTuple):
    """The cells in order, with NaN for blanks."""

    shipped: Floats
    cells: Floats
    first: Moment
    layout: str
    offset: int
    """In a calendar, the first column's period less the first cohort's. Otherwise, the first age."""
    has_totals: bool
    headers: list[str]
    places: list[str]
    notes: list[str]

    def cell(self, row: int, column: int) -> str:
        return f"{self.places[row]}, column {self.headers[column]!r}"


def _grid(
    table: Table, roles: _Roles, layout: str | None, period: str | None, dayfirst: bool | None, cumulative: bool
) -> _Grid:
    def numbers(i: int) -> Column:
        column = table.column(i)
        return column.emptied(column.categories().rows(lambda text: text in _BLANKS))

    used = [roles.shipped, *roles.returns, *roles.totals]
    values = list(table.notation.counts({str(i): numbers(i) for i in used}).values())
    table.column(roles.shipped).refuse(np.isnan(values[0]), "; write 0 if nothing was shipped")
    headers = [str(table.names[i]).removesuffix(" 00:00:00") for i in roles.returns]
    across, places = Column.of_array("the header", objects([*headers])), [*map(table.place, range(len(table)))]
    is_numbered = (first := written(headers[0])) is not None and first.unit == "period"
    down = [] if roles.cohort is None else [table.column(roles.cohort)]
    if is_numbered:
        unit, found = read_periods(down, period, dayfirst) if down else ("period", [np.arange(len(table)) + 1])
        cohorts, columns = found[0], read_periods([across], None, None)[1][0]
        stated = [name for name, words in _AGE_UNITS.items() if re.search(words, folded(headers[0]))]
        if stated and unit != "period" and unit.removesuffix(" name") not in stated:
            raise DataError(
                f"column {headers[0]!r} counts {stated[0]}s, but the cohorts are by {unit}; a chart needs one period "
                "for both, so add up the shorter ones"
            )
    elif layout == "ages" or not down:
        raise DataError("the columns are dates, so the layout is a calendar; name the dates of shipment with cohort=")
    else:
        unit, (cohorts, columns) = read_periods([*down, across], period, dayfirst)
    if unit == "month name":
        cohorts = _unwrapped(cohorts, cohorts[0])
        columns = columns if is_numbered else _unwrapped(columns, cohorts[0])
    rows = _consecutive(cohorts, unit, places, "add a row with 0 shipped")
    order = _consecutive(columns, "period" if is_numbered else unit, [f"column {h!r}" for h in headers], "add it")
    cells = np.column_stack(values[1 : 1 + len(headers)])[:, order]
    for i, total in zip(roles.totals, values[1 + len(headers) :], strict=True):
        sums = np.nan_to_num(np.fmax.reduce(cells, axis=1)) if cumulative else np.nansum(cells, axis=1)
        hint = ", which is not the total of its row; correct it, or give cumulative=True if the rows are running totals"
        table.column(i).refuse(~np.isnan(total) & (total != sums), hint)
    cells = cells[rows]
    layout = layout or (_layout(cells, headers) if is_numbered else "calendar")
    offset = int(columns.min() - (0 if layout == "ages" else cohorts.min()))
    if layout == "calendar" and is_numbered and (unit != "period" or not down):
        offset = 0
    if layout == "ages" and columns.min() > 1:
        raise DataError(f"the ages start at column {headers[order[0]]!r}; add the earlier ones, from 0 or 1")
    read = [f"{table.names[roles.shipped]!r} as shipments", *(f"{column.header!r} as cohorts" for column in down)]
    kind = "ages" if layout == "ages" else "calendar periods"
    notes = [f"Read {', '.join(read)}, and {headers[order[0]]!r} to {headers[order[-1]]!r} as {kind}"]
    notes += [f"Checked and skipped as totals: {table.listed(roles.totals)}"] * bool(roles.totals)
    notes += [f"Not used: {table.listed(roles.unused)}"] * bool(roles.unused)
    start, ordered, places = Moment(unit, int(cohorts.min())), [headers[i] for i in order], [places[i] for i in rows]
    return _Grid(values[0][rows], cells, start, layout, offset, bool(roles.totals), ordered, places, notes)


def _unwrapped(months: Positions, start: int) -> Positions:
    """Months with no year, each being the first of its name from the one before."""
    return np.asarray(start + np.cumsum(np.diff(months, prepend=start) % 12), np.int64)


def _consecutive(numbers: Positions, unit: str, places: list[str], cure: str) -> list[int]:
    """The order of some periods, none of which may be missing or repeated."""
    order: list[int] = np.argsort(numbers, kind="stable").tolist()
    for before, after in itertools.pairwise(order):
        last, step = Moment(unit, int(numbers[before])), numbers[after] - numbers[before]
        if step == 0:
            raise DataError(f"{places[after]} repeats {last}, as in {places[before]}; add them up, or split the table")
        if step > 1:
            raise DataError(
                f"there is a gap in the calendar before {places[after]}: {last.after(1)} is missing; {cure}"
            )
    return order


def _layout(cells: Floats, headers: list[str]) -> str:
    """A calendar has nothing in its lower left corner, and ages have nothing in the lower right."""
    if re.search(_AGES, folded(headers[0])) or len(cells) == 1:
        return "ages"
    row, column = np.indices(cells.shape)
    reach = np.minimum(len(cells), cells.shape[1]) - len(cells) + row
    for used in (~np.isnan(cells), cells > 0):
        left, right = used[column < row].any(), used[cells.shape[1] - 1 - column < reach].any()
        if left != right:
            return "ages" if left else "calendar"
    raise DataError('the numbered columns may be ages or calendar periods; give layout="ages" or layout="calendar"')


def _latest(as_of: object, first: Moment) -> int:
    """In periods from the first cohort's."""
    if (found := moment(as_of, "as_of", first.unit)).unit != first.unit or first.unit == "month name":
        raise DataError(f"as_of must be a period like the cohorts', such as {str(first)!r}, and those need their years")
    return found.number - first.number


def _by_calendar(grid: _Grid, lead: int | None, latest: int | None) -> tuple[int, Positions]:
    """The lead, and the number of cells that each cohort has had."""
    cohorts, width = grid.cells.shape
    age, filled = np.add.outer(-np.arange(cohorts), np.arange(width)) + grid.offset, ~np.isnan(grid.cells)
    if grid.offset > 1:
        missing = listed([str(grid.first.after(i)) for i in range(1, grid.offset)])
        raise DataError(
            f"there is a gap in the calendar before column {grid.headers[0]!r}: add the returns of {missing}"
        )
    if lead is None:
        has_zeros = bool((grid.cells[age >= 0] == 0).any())
        lead = int(not filled[age == 0].any() and (grid.offset == 1 or has_zeros or filled[age > 0].all()))
    if lead == 0 and grid.offset == 1:
        raise DataError(f"the returns of {grid.first} have no column; add it, or leave out lead=")
    if (early := (age < lead) & (grid.cells > 0)).any():
        i, j = np.argwhere(early)[0]
        when = "before" if age[i, j] < 0 else "with lead=1, in the very period of"
        raise DataError(f"{grid.cell(i, j)}: {grid.cells[i, j]:g} returned {when} shipment in {grid.first.after(i)}")
    last = int(np.flatnonzero(filled.any(axis=0)).max(initial=0))
    if latest is None and last < len(grid.headers) - 1:
        _blank_end(grid, f"the columns after {grid.headers[last]!r} are blank, and were read as still to come")
    if latest is not None and latest - grid.offset >= len(grid.headers):
        raise DataError(f"as_of is later than the last column, {grid.headers[-1]!r}; add the columns since")
    return lead, (last + grid.offset if latest is None else latest) + 1 - lead - np.arange(len(grid.cells))


def _by_age(grid: _Grid, lead: int | None, latest: int | None, terms: Mapping[str, Any]) -> tuple[int, Positions]:
    (cohorts, width), filled = grid.cells.shape, ~np.isnan(grid.cells)
    # The calendar period of each cell, counted from the first cohort's first.
    period = np.add.outer(np.arange(cohorts), np.arange(width))
    if lead is None:
        # Ages that start from 1 leave the latest period's cells blank if none of them is the period of shipment.
        last = cohorts - 1 if latest is None else latest
        is_complete = (grid.cells == 0).any() or filled[period < last].all()
        lead = int(grid.offset == 1 and is_complete and period[filled].max(initial=0) == last - 1 > 0)
    if latest is not None:
        end = latest + 1 - lead
    elif filled.all() and cohorts > 1:
        if (grid.cells[period >= cohorts] > 0).any():
            raise DataError(
                'no blanks show which cells are still to come; name the latest period, as in as_of="2025-12"'
            )
        end = cohorts
        issue_warning(f"the zeros after {grid.first.after(end - 1 + lead)} were read as still to come; or give as_of=")
    else:
        end = max(int(period[filled].max(initial=0)) + 1, cohorts - lead)
        if end > cohorts:
            _blank_end(grid, f"the last entry is in {grid.first.after(end - 1 + lead)}, which was taken as the latest")
    if min(end, _covered(lead, terms)) > width:
        raise DataError(
            f"{grid.places[0]} has had {end} periods, but the columns end at {grid.headers[-1]!r}; add the others "
            "or, if they are whole periods in service and the warranty ends there, give "
            f'convention="interval", limit={width}'
        )
    return lead, end - np.arange(cohorts)


def _covered(lead: int, terms: Mapping[str, Any]) -> float:
    """The cells of a row in which some unit is under warranty."""
    if terms.get("sales_lag") is not None or not (limit := optional_real(terms.get("limit"), "limit")):
        return np.inf
    return float(np.ceil(limit - {"half": lead - 0.5, "spread": lead - 1}.get(str(terms.get("convention", "half")), 0)))


def _warn_of_running_totals(rows: list[Floats]) -> None:
    """Counts that are within chance of each other would often fall from one period to the next."""
    before, after = np.concatenate([row[:-1] for row in rows]), np.concatenate([row[1:] for row in rows])
    close = (before > 1) & (after - before <= np.sqrt(before + after))
    if (after >= before).all() and close.sum() >= _MANY_CLOSE:
        issue_warning(
            "no row ever falls from one period to the next, so the cells may be running totals; give cumulative=True "
            "if they are, and cumulative=False if they are not"
        )


def _blank_end(grid: _Grid, text: str) -> None:
    """Where blanks also stand for 0, nothing shows where the chart ends."""
    if (grid.cells == 0).any() or not np.isnan(grid.cells[0, : np.flatnonzero(grid.cells[0] > 0).max(initial=0)]).any():
        grid.notes.append(text[0].upper() + text[1:])
    else:
        issue_warning(f"{text}; name the latest period with as_of=")


def _rows(grid: _Grid, lengths: Positions, lead: int, cumulative: bool, covered: float) -> list[Floats]:
    rows, blanks, has_zeros = [], [], False
    for i, length in enumerate(lengths.tolist()):
        if length < 0:
            raise DataError(
                f"{grid.places[i]} is after the latest returns; remove it, and give it to forecast as future="
            )
        first = 0 if grid.layout == "ages" else i + lead - grid.offset
        if (late := np.flatnonzero(grid.cells[i, first + length :] > 0)).size:
            raise DataError(f"{grid.cell(i, first + length + late[0])} is later than as_of; correct one of them")
        row = grid.cells[i, first : first + length]
        blanks += [(i, first + j) for j in np.flatnonzero(np.isnan(row)).tolist() if j < covered]
        has_zeros |= bool((row == 0).any())
        if cumulative:
            if (falls := np.flatnonzero(row < np.fmax.accumulate(row))).size:
                raise DataError(f"{grid.cell(i, first + falls[0])} is less than an earlier running total")
            row = np.diff(np.fmax.accumulate(np.append(0, row)))
        rows.append(np.append(np.where(np.isnan(row), 0, row), np.zeros(length - len(row))))
    if blanks and has_zeros:
        issue_warning(f"{grid.cell(*blanks[0])} is blank where others have 0, and was read as no returns; fill it in")
    grid.notes.extend([f"Read {len(blanks):,} blank cells as no returns"] * bool(blanks))
    return rows
