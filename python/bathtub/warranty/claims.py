"""A Nevada chart from a table of shipments and a table of dated claims."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any, Literal, Unpack

import numpy as np

from .._arrays import Floats
from .._spelling import check_keywords
from .._warn import issue_warning
from ..data.tables.column import folded
from ..data.tables.dates import Calendar, dates
from ..data.tables.source import Source, column_for, holding_numbers, recogniser, table_of
from ..data.tables.table import Table
from ..data.tables.totals import without_totals
from ..errors import DataError, LimitError
from .chart import Chart, Terms
from .layouts import SHIPPED, Options
from .periods import Moment, Period, checked_period, moment, names_period, read_periods, written

_SHIP_DATE = r"ship|sold|sale|built|build|produc|manufact|install|cohort|start"
_RETURN_DATE = r"return|claim|fail|repair|rma"
_EVENTS = ("ship", "sold|sale", "built|build|produc|manufact", "install|start")
# Whole words only, since a "Cycle count" is no number of claims.
_COUNT = r"((claim|return)(s|ed)? )?(qty|quantity|count|units)\.?( returned| claimed)?|(.* )?(returns|claims)"
_MOST_PERIODS = 2000


def read_claims(
    shipments: Source,
    claims: Source,
    *,
    as_of: object,
    cohort: Hashable | None = None,
    shipped: Hashable | Literal[False] | None = None,
    sold: Hashable | None = None,
    returned: Hashable | None = None,
    count: Hashable | Literal[False] | None = None,
    period: Period = "month",
    dayfirst: bool | None = None,
    **options: Unpack[Options],
) -> Chart:
    """Make a Nevada chart from ``shipments`` and dated ``claims``, each a frame or a file.

    The shipments have a date in the column ``cohort`` and a quantity in ``shipped``; ``shipped=False`` says that each
    row is one unit. The claims have the dates on which the unit was ``sold`` or shipped and ``returned``, and may have
    a ``count``. Columns that are not named are recognised by their headers. The records are complete up to ``as_of``,
    which is a date or a period; a last period that is not yet over is left out.

    The ``options`` are as for ``read_chart``. For two sheets of one workbook, give ``sheet=`` a pair of names.

    >>> shipments = {"month": ["2025-01", "2025-02"], "units": [100, 140]}
    >>> claims = {"shipped": ["2025-01-09", "2025-02-20"], "returned": ["2025-02-03", "2025-02-27"]}
    >>> bt.warranty.read_claims(shipments, claims, as_of="2025-02-28").returns
    ((0.0, 1.0), (1.0,))
    """
    check_keywords(read_claims, options, Options.__annotations__)
    checked_period(period or "")
    sheet: Any = options.get("sheet")
    sheets = [*sheet, None][:2] if isinstance(sheet, list | tuple) and sheet else [sheet, sheet]
    if (latest := moment(as_of, "as_of", period)).unit != period:
        raise DataError(f'as_of must be a {period}, or a date such as "2025-03-31", not {as_of!r}')
    is_over = written(str(as_of)) is not None or moment(moment(as_of, "as_of").after(1), "as_of", period) != latest
    with table_of(
        shipments, recogniser(SHIPPED, cohort, shipped or None), _for(shipments, options, sheets[0])
    ) as table:
        table = without_totals(table, ())
        when = column_for(table, "cohort", cohort, "" if len(_dated(table)) == 1 else _SHIP_DATE, _dated(table))
        numbers = holding_numbers(table, (i for i in range(len(table.names)) if i != when))
        size = None if shipped is False else column_for(table, "shipped", shipped, SHIPPED, numbers)
        with table.placed():
            cohorts, units = read_periods([table.column(when)], period, dayfirst)[1][0], _counts(table, size)
            table.column(when).refuse(cohorts > latest.number, ", which is after as_of; give later sales as future=")
        first = Moment(period, int(cohorts.min()))
        if (width := latest.number - first.number + is_over) > _MOST_PERIODS:
            raise LimitError(
                f"a chart can have {_MOST_PERIODS} periods, but these start in {first}; give a longer period="
            )
        if (gaps := np.flatnonzero(np.bincount(cohorts - first.number) == 0)).size:
            after = table.place(int((cohorts == cohorts[cohorts > first.number + gaps[0]].min()).argmax()))
            raise DataError(
                f"there is a gap in the calendar before {after}: {first.after(gaps[0])} is missing; "
                "add a row with 0 shipped"
            )
        totals, notes = np.bincount(cohorts - first.number, units), [_read(table, {"dates": when, "shipments": size})]
        notes, header = [*notes, *table.notes], table.names[when]
    with table_of(claims, recogniser(_RETURN_DATE, sold, returned), _for(claims, options, sheets[1])) as table:
        table = without_totals(table, ())
        end = column_for(table, "returned", returned, _RETURN_DATE, _dated(table))
        others = [i for i in _dated(table) if i != end]
        alike = [i for i in others if _events(table.names[i]) & _events(header)]
        start = column_for(table, "sold", sold, _SHIP_DATE, alike or others)
        if sold is None and not alike and _events(header) and _events(table.names[start]):
            issue_warning(
                f"the units are dated by {header!r} but the claims by {table.names[start]!r}, so claims may be set "
                f"against the wrong cohorts; if the two dates are the same, give sold={table.names[start]!r}"
            )
        counted = [i for i, name in enumerate(table.names) if re.fullmatch(_COUNT, folded(name))]
        counted = [i for i in counted if i not in (start, end)]
        size = (
            None
            if count is False or (count is None and not counted)
            else column_for(table, "count", count, "", counted)
        )
        with table.placed():
            left, right = table.column(start), table.column(end)
            rows, columns = (x - first.number for x in read_periods([left, right], period, dayfirst)[1])
            early = columns < rows
            if all(written(column.text(0)) is None for column in (left, right)):
                days = dates({"sold": left, "returned": right}, Calendar(dayfirst)).columns
                early = days["returned"].astype("datetime64[D]") < days["sold"].astype("datetime64[D]")
            right.refuse(early, f", which is before the shipment in {left.name}")
            left.refuse((rows < 0) | (rows >= len(totals)), ", but the shipments have no such period")
            right.refuse(columns > latest.number - first.number, ", which is after as_of; correct one of them")
            cells = np.zeros((len(totals), width + 1))
            np.add.at(cells, (rows, columns), _counts(table, size))
        notes += [_read(table, {"dates of shipment": start, "dates of return": end, "counts": size}), *table.notes]
    terms: Any = {name: value for name, value in options.items() if name in Terms.__annotations__}
    chart = Chart(
        totals[:width], [cells[i, i:width] for i in range(min(width, len(totals)))], start=str(first), **terms
    )
    left_out = f"Left out {latest}, which is not over: {totals[width:].sum():,.0f} shipped, "
    left_out += f"{cells[:, width].sum():,.0f} returned"
    chart._notes = (*notes, *[left_out] * (not is_over))
    return chart


def _for(source: object, options: Options, sheet: object) -> dict[str, object]:
    """One table may be in a file and the other in a frame."""
    return {**options, "sheet": sheet} if isinstance(source, str) or hasattr(source, "__fspath__") else {}


def _events(header: Hashable) -> set[str]:
    """What a column's dates are the dates of."""
    return {words for words in _EVENTS if re.search(words, folded(header))}


def _dated(table: Table) -> list[int]:
    texts = [column.first().text(0) for column in table.columns()]
    found = [(i, written(text)) for i, text in enumerate(texts) if names_period(text)]
    # A quantity such as 2000 looks like a year.
    plain = [i for i, one in found if one is None or one.unit not in ("period", "year", "month name")]
    return plain or [i for i, one in found if one is not None and one.unit == "year"]


def _counts(table: Table, position: int | None) -> Floats:
    if position is None:
        return np.ones(len(table))
    values = table.notation.counts({"": table.column(position)})[""]
    whole = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
    table.column(position).refuse(~whole, ", but must be a whole number from 0")
    return values


def _read(table: Table, roles: dict[str, int | None]) -> str:
    read = ", ".join(f"{table.names[i]!r} as {role}" for role, i in roles.items() if i is not None)
    unused = [i for i in range(len(table.names)) if i not in roles.values()]
    return f"Read {read}" + f"; not used: {table.listed(unused)}" * bool(unused)
