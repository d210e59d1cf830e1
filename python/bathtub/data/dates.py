"""Dates and durations from cells."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._warn import issue_warning
from ..errors import DataError
from .table import Column, folded, is_empty

Dates: TypeAlias = NDArray[np.datetime64]
Durations: TypeAlias = NDArray[np.timedelta64]

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_SECONDS |= {"months": 2629800, "years": 31557600}
_SHORT = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "hr": "hours", "d": "days"}
_ORDERS = ("dmy", "mdy", "ymd")
_DURATION = re.compile(r"(?=\d)(?:(\d{1,7}) days?,? ?)?(?:(\d{1,8}):([0-5]\d):([0-5]\d(?:\.\d+)?))?")
# Zones by name are left out: CST is three different ones, and dateutil reads UTC+3 as three hours behind.
_CLOCK = re.compile(r"(?:t|,? )(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?)$")
_DIGITS = re.compile(r"(\d{1,4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d{1,4})[.日]?")


def unit_length(unit: str | None) -> np.timedelta64:
    name = folded(unit)
    name = _SHORT.get(name, name.removesuffix("s") + "s")
    if name not in _SECONDS:
        problem = "ages from dates or durations need a unit" if unit is None else f"{unit!r} is not a unit of time"
        raise DataError(f"{problem}; give unit= as one of {', '.join(_SECONDS)}")
    return np.timedelta64(_SECONDS[name], "s")


def holds_durations(column: Column) -> bool:
    return _duration(_first(column)) is not None


def holds_dates(column: Column) -> bool:
    """Whether the first cell is plainly a date; 20250304 may be an age."""
    cell = _first(column)
    if isinstance(cell, str):
        return not cell.strip().isdigit() and bool(parse_date(cell))
    return isinstance(cell, dt.date | np.datetime64)


def durations(column: Column) -> Durations:
    if column.cells.dtype.kind == "m":
        return np.asarray(column.cells, column.cells.dtype.str)
    found = [_duration(cell) for cell in column.cells]
    for row, length in enumerate(found):
        if length is None:
            raise column.error(row, ", but must be a duration like the others")
    return np.array(found)


def dates(columns: dict[str, Column], dayfirst: bool | None) -> tuple[dict[str, Dates], set[bool]]:
    """Read together, since one cell such as 25/03/2025 settles the order for all.

    Empty cells are NaT, and those with a time zone are in UTC. The set says whether cells had a zone.
    """
    read = {role: _read(column) for role, column in columns.items() if column.cells.dtype.kind != "M"}
    order = _order([(columns[role], cells) for role, cells in read.items()], dayfirst)
    found, zoned = {}, set()
    for role, column in columns.items():
        if role in read:
            moments = [cell[order] if cell else None for cell in read[role]]
            zoned |= {moment.tzinfo is not None for moment in moments if moment}
            found[role] = np.array([_universal(moment) if moment else None for moment in moments], "datetime64[us]")
        else:
            found[role] = column.cells.astype("datetime64[us]")
            zoned |= set() if np.isnat(found[role]).all() else {False}
        # Databases write 9999-12-31 or 1900-01-01 where they have no date.
        odd = (found[role] < np.datetime64("1900-01-02")) | (found[role] >= np.datetime64("2099-12-31"))
        if odd.any():
            raise column.error(int(odd.argmax()), ", which looks like a stand-in for no date; correct or empty it")
    return found, zoned


def parse_date(cell: object) -> dict[str, dt.datetime]:
    """The date under each order of day, month and year with which the cell is one."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, dt.date):
        return dict.fromkeys(_ORDERS, cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time()))
    text, clock = folded(cell), dt.time()
    try:
        if timed := _CLOCK.search(text):
            text, clock = text[: timed.start()], _clock(timed[1].upper())
        return {order: dt.datetime.combine(day, clock) for order, day in _days(text).items()}
    except (ValueError, OverflowError):
        return {}


def _clock(text: str) -> dt.time:
    from dateutil import parser

    with suppress(ValueError):
        return dt.time.fromisoformat(text)
    return parser.parse(re.sub("UTC|GMT", "Z", text)).timetz()


@lru_cache(maxsize=2**14)
def _days(text: str) -> dict[str, dt.date]:
    from dateutil import parser

    parts = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text) or _DIGITS.fullmatch(text)
    if parts and len(parts[1]) == 4:
        return dict.fromkeys(_ORDERS, dt.date(*map(int, parts.groups())))
    found = {}
    if parts:
        for order in _ORDERS:
            year, month, day = (parts[1 + order.index(letter)] for letter in "ymd")
            century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
            with suppress(ValueError):
                if len(year) in (2, 4):
                    found[order] = dt.date(century + int(year), int(month), int(day))
    elif re.search("[a-z]{3}", text) and len(re.findall(r"\d+", text)) == 2:
        # dateutil fills a missing part from the default, so two defaults expose one.
        first, second = (parser.parse(text, default=dt.datetime(2000 + n, n, n), ignoretz=True) for n in (1, 3))
        if first == second and first.time() == dt.time():
            found = dict.fromkeys(_ORDERS, first.date())
    return found


def _read(column: Column) -> list[dict[str, dt.datetime]]:
    found = []
    for row, cell in enumerate(column.cells.tolist()):
        found.append({} if is_empty(cell) else parse_date(cell))
        if not found[-1] and not is_empty(cell):
            serial = re.fullmatch(r"\d{5}([.,]\d+)?", str(cell))
            hint = "if it is Excel's day number, format the column as dates" if serial else "write it as 2025-03-04"
            raise column.error(row, f", which is not a date; {hint}")
    typed = [cell.day for cell in column.cells if isinstance(cell, dt.date) and not is_empty(cell)]
    if typed and max(typed) <= 12 and any(0 < len(cell) < len(_ORDERS) for cell in found):
        message = f"{column.name} mixes date cells and text; a spreadsheet may have swapped the cells' days and months"
        issue_warning(message)
    return found


def _order(read: list[tuple[Column, list[dict[str, dt.datetime]]]], dayfirst: bool | None) -> str:
    if dayfirst not in (None, True, False):
        raise DataError(f"dayfirst must be True or False, not {dayfirst!r}")
    orders = list(_ORDERS) if dayfirst is None else ["dmy" if dayfirst else "mdy"]
    witness = f"dayfirst={dayfirst}"
    filled = [(column, row, cell) for column, cells in read for row, cell in enumerate(cells) if cell]
    for column, row, cell in filled:
        if not (left := [order for order in orders if order in cell]):
            raise column.error(row, f", whose order of day and month does not agree with {witness}")
        if left != orders:
            orders, witness = left, f"that of {column.cells[row]!r}"
    for column, row, cell in filled:
        if len(meanings := dict.fromkeys(cell[order] for order in orders)) > 1:
            either = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in meanings)
            reason = f", which is ambiguous: {either}; give dayfirst=True if the day comes first, or dayfirst=False"
            raise column.error(row, f"{reason} if the month does")
    return orders[0]


def _universal(moment: dt.datetime) -> np.datetime64:
    return np.datetime64(moment.replace(tzinfo=None), "us") - np.timedelta64(moment.utcoffset() or dt.timedelta())


def _first(column: Column) -> object:
    return None if column.cells.dtype.kind in "fiub" else next((c for c in column.cells if not is_empty(c)), None)


def _duration(cell: object) -> np.timedelta64 | None:
    if is_empty(cell):
        return None
    if isinstance(cell, str) and (parts := _DURATION.fullmatch(cell.strip())):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        cell = dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return np.timedelta64(cell) if isinstance(cell, dt.timedelta | np.timedelta64) else None
