"""Life data from a file."""

from __future__ import annotations

import datetime as dt
import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Literal

import numpy as np

from .._types import Labelled
from .._warn import issue_warning
from ..errors import DataError
from .delimited import decoded, read_text
from .frames import Reading, placed
from .life import LifeData, from_table
from .numerals import Notation
from .plan import Plan
from .table import Column, Table, objects
from .workbooks import read_sheet

_CODE_PAGE = 'the file is not UTF-8; give its code page, such as encoding="cp1252" (Western Europe)'


def read_life_data(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    failed: str | Literal[True] | None = None,
    censored: str | None = None,
    count: str | Literal[False] | None = None,
    entry: str | Literal[False] | None = None,
    lower: str | None = None,
    upper: str | None = None,
    start: str | None = None,
    end: str | None = None,
    as_of: str | dt.date | np.datetime64 | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    statuses: Labelled[Hashable, bool] | None = None,
    mode: str | None = None,
    group: str | None = None,
    plan: Plan | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> LifeData:
    r"""Read a CSV, TSV or xlsx file. The keywords up to ``plan`` are those of ``LifeData.from_frame``.

    The header, ``sheet`` (a name, or a position from 0), ``encoding``, ``delimiter`` and ``decimal`` mark are found
    from the file. Where it leaves one in doubt, a ``DataError`` names the line and the option that settles it.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "returns.csv")
    ...     _ = path.write_text("Pump returns\n\nHours;Status;Qty\n410,5;F;1\n1.400;S;7\n")
    ...     bt.read_life_data(path)
    LifeData: 8 units (1 failed, 7 still working)
    """
    named: dict[str, Hashable] = {"time": time, "lower": lower, "upper": upper, "start": start, "end": end}
    named |= {"failed": failed, "censored": censored, "count": count, "entry": entry, "mode": mode, "group": group}
    reading = Reading(named, as_of, unit, dayfirst, statuses, plan)
    content, where, guessed = Path(path).expanduser().read_bytes(), os.fspath(path), False
    try:
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError("it is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
        if content.startswith(b"PK\x03\x04"):
            grid, title = read_sheet(content, sheet, named)
            where += f", sheet {title!r}"
            return _life_data(grid.table("row"), reading, Notation(decimal, point_is_usual=False), guessed)
        if sheet is not None:
            raise DataError("sheet= applies only to xlsx workbooks, and this is text")
        text, guessed = decoded(content, encoding)
        grid, delimiter = read_text(text, delimiter, named)
        return _life_data(grid.table("line"), reading, Notation(decimal, point_is_usual=delimiter == ","), guessed)
    except DataError as error:
        message = str(error)
        if guessed and not message.isascii() and _CODE_PAGE not in message:
            message += f". If letters look wrong: {_CODE_PAGE}"
        raise DataError(f"{where}: {message}") from None


def _life_data(table: Table, reading: Reading, notation: Notation, guessed: bool) -> LifeData:
    with placed(table):
        columns = reading.columns(table)
        columns |= {role: _labels(columns[role], guessed) for role in ("mode", "group") if role in columns}
        data = from_table(reading.rows(columns, notation))
    # With no status to be found missing, nothing else would expose a total that has no label.
    if len(data) > 4 and not columns.keys() & {"failed", "censored", "start"}:
        ages = data._core.columns()[0]
        if ages[-1] > 0 and np.isclose(ages[:-1].sum(), ages[-1], rtol=1e-9, atol=0):
            message = f"the age on {table.place(len(data) - 1)} is the sum of those above; if it is a total, remove it"
            issue_warning(message)
    return data


def _labels(column: Column, guessed: bool) -> Column:
    """Batch 7 is a number, whether from text or from a workbook; batch 007 stays text."""
    for row, cell in enumerate(column.cells):
        if guessed and not cell.isascii():
            raise column.error(row, f", which may be misread: {_CODE_PAGE}")
    if all(re.fullmatch("|0|[1-9][0-9]{0,14}", str(cell)) for cell in column.cells):
        return Column(column.name, objects([None if cell == "" else int(cell) for cell in column.cells]))
    return column
