"""Chooses the sheets of a workbook that hold life data, and accounts for the others."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._spelling import did_you_mean
from .._warn import captured_warnings, issue_warning
from ..errors import DataError
from . import headers
from .rows import Reading, Rows
from .status import is_understood
from .tables.column import Column, folded
from .tables.files import Sheet
from .tables.table import Table, listed

_SURVIVORS = (
    r".*\b(susp\w*|censored|surviv(ors?|ed|ing)|unfailed|(not|non|no) ?fail\w*|running|working|operating|in service"
    r"|runouts?|active)\b.*"
)
_FAILURES = r"(?!.*\b(not|non|no)\b).*\b(fail(s|ed|ures?)?|returns|returned)\b.*"
_BACKGROUND = (
    r".*\b(notes?|summary|read ?me|info|about|cover|results?|analysis|fit|pivot|charts?|plots?|lookups?|lists?|codes"
    r"|legend|key|settings|parameters|instructions|prices?|costs?|revisions?|contacts)\b.*"
)


def read_sheets(
    sheets: list[Sheet], wanted: str | int | Sequence[str | int] | None, reading: Reading
) -> tuple[dict[str, Rows], list[str]]:
    """The rows of each sheet that is read, and the titles of the others that are not empty."""
    chosen = _found(sheets) if wanted is None else _named(sheets, wanted)
    read = {sheet.title: _rows(sheet, reading, len(chosen) > 1) for sheet in chosen}
    units = {rows.unit: title for title, rows in read.items() if rows.unit}
    if len(units) > 1:
        stated = " and ".join(f"sheet {title!r} is in {unit}" for unit, title in units.items())
        raise DataError(f"the ages cannot be pooled, since {stated}; put them in one unit")
    others = [sheet for sheet in sheets if sheet.title not in read and len(sheet.layout.grid)]
    all_failed = reading.named["failed"] is not True and all((rows.upper < np.inf).all() for rows in read.values())
    for sheet in others:
        together = f"give sheet={[*read, sheet.title]!r} to read them together"
        if all_failed and _outcome(sheet) == "censored" and _has_values(sheet):
            cure = f"{together}, or failed=True if every unit failed"
            issue_warning(f"sheet {sheet.title!r} was not read, but may hold survivors; {cure}")
        elif wanted is None and not sheet.hidden and _may_hold_lives(sheet):
            cure = f"{together}, or sheet={list(read) if len(read) > 1 else chosen[0].title!r} to leave it out"
            issue_warning(f"sheet {sheet.title!r} was not read, but may hold more units; {cure}")
    has_status = reading.named["failed"] is not None or reading.named["censored"] is not None
    if len(chosen) == 1 and all_failed and _outcome(chosen[0]) == "censored" and not has_status:
        issue_warning(
            f"every unit on sheet {chosen[0].title!r} was read as failed; give censored=True if none did, or "
            "failed=True if all did"
        )
    return read, [sheet.title for sheet in others]


def _named(sheets: list[Sheet], wanted: str | int | Sequence[str | int]) -> list[Sheet]:
    chosen: dict[str, Sheet] = {}
    for name in wanted if isinstance(wanted, list | tuple) and wanted else [wanted]:
        is_title = isinstance(name, str)
        found = [
            sheet for i, sheet in enumerate(sheets) if (folded(sheet.title) == folded(name) if is_title else i == name)
        ]
        if not found:
            raise DataError(
                f"there is no sheet {name!r}; give sheet= as one of {_titles(sheets)}"
                f"{did_you_mean(name, [sheet.title for sheet in sheets])}"
            )
        sheet = next((sheet for sheet in found if sheet.title == name), found[0])
        chosen[sheet.title] = sheet
    return list(chosen.values())


def _found(sheets: list[Sheet]) -> list[Sheet]:
    visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not visible:
        raise DataError("there are no data: it has no sheets")
    likely = [sheet for sheet in visible if sheet.layout.keys and sheet.layout.first < len(sheet.layout.grid)]
    pair = [sheet for sheet in visible if _outcome(sheet) and _has_values(sheet)]
    if sorted(map(_outcome, pair)) == ["censored", "failed"] and all(sheet in pair for sheet in likely):
        return sorted(pair, key=_outcome, reverse=True)
    likely = likely or [sheet for sheet in visible if _has_values(sheet) and not headers.says(_BACKGROUND, sheet.title)]
    likely = likely or [sheet for sheet in visible if len(sheet.layout.grid)] or visible[:1]
    if len(likely) > 1:
        raise DataError(
            f"several sheets may hold the data; give sheet= as one of {_titles(likely)}, or as a list of them"
        )
    return likely


def _outcome(sheet: Sheet) -> str:
    """What the title says became of all the sheet's units: "failed", "censored" or nothing."""
    survived, failed = headers.says(_SURVIVORS, sheet.title), headers.says(_FAILURES, sheet.title)
    if survived == failed or headers.says(f"{_BACKGROUND}|.*\\b(modes?|conditions?)\\b.*", sheet.title):
        return ""
    return "censored" if survived else "failed"


def _rows(sheet: Sheet, reading: Reading, is_one_of_several: bool) -> Rows:
    try:
        table = sheet.table()
        if not is_one_of_several:
            return reading.rows(table)
        rows = _for_sheet(reading, table, _outcome(sheet)).rows(table)
    except DataError as error:
        raise DataError(f"sheet {sheet.title!r}: {error}") from None
    if "mode" not in rows.labels and reading.named["mode"] is not None:
        rows.labels["mode"] = np.full(len(rows.lower), None)
    return rows


def _for_sheet(reading: Reading, table: Table, outcome: str) -> Reading:
    """A sheet of survivors need not have every column of the failures, nor head its ages in the same way."""
    named = dict(reading.named)
    if outcome == "censored":
        absent = [role for role in ("time", "end", "mode", "failed") if not table.matches(named[role])]
        named |= dict.fromkeys(absent)
    has_status = any(map(_is_status, table.columns()))
    if outcome == "censored" and not has_status and named["failed"] is None and named["censored"] is None:
        named["censored"] = True
    ignore = [name for name in reading.ignored(table) if table.matches(name)]
    statuses = None if named["censored"] is True else reading.statuses
    return replace(reading, named=named, ignore=ignore, statuses=statuses)


def _has_values(sheet: Sheet) -> bool:
    return any(any(row.values) for row in sheet.layout.top)


def _may_hold_lives(sheet: Sheet) -> bool:
    if headers.says(_BACKGROUND, sheet.title) or not _has_values(sheet):
        return False
    with suppress(DataError), captured_warnings():
        return any(_is_status(column) or _may_be_ages(column) for column in sheet.table().columns())
    return sum(any(row.values) for row in sheet.layout.top) > 2


def _is_status(column: Column) -> bool:
    return headers.says(headers.STATUS, column.header) and is_understood(column)


def _may_be_ages(column: Column) -> bool:
    if not column.is_numeric or column.numbers_rows or headers.says(headers.NOT_A_LIFE, column.header):
        return False
    other = f"{headers.LABEL}|{headers.MEASUREMENT}|{headers.NUMBERED}|{headers.MAYBE_COUNT}|value"
    return headers.says(headers.AGE, column.header) or (
        column.filled.sum() > 2 and not headers.says(other, column.header)
    )


def _titles(sheets: list[Sheet]) -> str:
    return listed([repr(sheet.title) for sheet in sheets], most=40)
