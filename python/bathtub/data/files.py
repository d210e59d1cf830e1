"""Life data from a file."""

from __future__ import annotations

import datetime as dt
import operator
import os
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import Literal

import numpy as np

from .. import _core
from ..errors import DataError
from .ages import recogniser
from .life import LifeData, from_rows, kept_warnings, wrap
from .plan import Plan, core_plan
from .rows import Reading, Rows
from .sheets import read_sheets
from .status import Statuses
from .tables.files import opened
from .tables.table import listed


def read_life_data(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    failed: str | Literal[True] | None = None,
    censored: str | Literal[True] | None = None,
    count: str | Literal[False] | None = None,
    entry: str | Literal[False] | None = None,
    lower: str | None = None,
    upper: str | None = None,
    start: str | None = None,
    end: str | None = None,
    as_of: str | dt.date | np.datetime64 | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    statuses: Statuses | None = None,
    mode: str | None = None,
    group: str | None = None,
    plan: Plan | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    failures: str | None = None,
    survivors: str | None = None,
    excel_dates: bool = False,
    ignore: str | Sequence[str] | None = None,
) -> LifeData:
    r"""Read a CSV or TSV file, which may be compressed, or an xlsx, xls or ods workbook.

    The header, ``sheet`` (a name, a position from 0, or a list of them), ``encoding``, ``delimiter`` and ``decimal``
    mark are found from the file. Where it leaves one in doubt, a ``DataError`` names the line and the option that
    settles it. The other keywords are those of ``LifeData.from_frame``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "returns.csv")
    ...     _ = path.write_text("Pump returns\n\nHours;Status;Qty\n410,5;F;1\n1.400;S;7\n")
    ...     bt.read_life_data(path)
    LifeData: 8 units (1 failed, 7 still working)
    Read 'Hours' as ages, 'Status' as status (F = failed, S = still working), 'Qty' as counts
    Skipped as a title: the text above line 3
    """
    named: dict[str, Hashable] = {"time": time, "lower": lower, "upper": upper, "start": start, "end": end}
    named |= {"failed": failed, "censored": censored, "count": count, "entry": entry, "mode": mode, "group": group}
    named |= {"failures": failures, "survivors": survivors}
    reading = Reading(named, as_of, unit, dayfirst, statuses, excel_dates, ignore)
    with (
        kept_warnings() as keep,
        opened(path, recogniser(named), encoding=encoding, delimiter=delimiter, decimal=decimal) as contents,
    ):
        if contents.table is None:
            return keep(of_sheets(*read_sheets(contents.sheets, sheet, reading), plan))
        if sheet is not None:
            raise DataError("sheet= applies only to xlsx, xls and ods workbooks, and this is text")
        return keep(from_rows(reading.rows(contents.table), plan))


def of_sheets(read: dict[str, Rows], others: list[str], plan: Plan | None) -> LifeData:
    parts, notes = [], []
    for title, rows in read.items():
        try:
            parts.append(from_rows(rows, plan if len(read) == 1 else None))
        except DataError as error:
            raise DataError(f"sheet {title!r}: {error}") from None
        notes += [f"Sheet {title!r}: {parts[-1]._description()}", *rows.notes]
    data = reduce(operator.add, parts)
    if len(read) > 1 and plan is not None:
        lower, upper, count, entry = data._core.columns()
        data = wrap(
            _core.LifeData.from_intervals(lower, upper, count, entry, core_plan(plan)), plan, data._labels, data._names
        )
    data._notes = (*notes, *([f"Sheets not read: {listed([repr(title) for title in others])}"] if others else []))
    return data
