"""Dates and durations from cells."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ..._warn import issue_warning
from ...errors import DataError
from .column import Column, Kind, Mask, NumberColumn

Dates: TypeAlias = NDArray[np.datetime64]

_NAT = np.iinfo(np.int64).min
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)


class Calendar(NamedTuple):
    """How dates are to be read."""

    dayfirst: bool | None = None
    day_zero: str | None = None
    """The date from which plain numbers count days, if they may."""


class ReadDates(NamedTuple):
    columns: dict[str, Dates]
    """Empty cells are NaT, and those with a time zone are in UTC."""
    zoned: set[bool]
    """Whether cells had a zone."""


def holds_durations(column: Column) -> bool:
    return not isinstance(column, NumberColumn) and not np.isnan(column.first().cells.durations()).all()


def holds_dates(column: Column) -> bool:
    """Whether the first cell is plainly a date; 20250304 may be an age."""
    if isinstance(column, NumberColumn):
        return False
    first = column.first()
    return not first.is_numeric and bool((_readings(first)[0] != _NAT).any())


def holds_packed_dates(column: Column) -> bool:
    """Whether the first cell is a number such as 20250304."""
    first = column.first()
    return first.is_numeric and 19e6 < first.amounts[0] < 21e6 and bool((_readings(first)[0] != _NAT).any())


def durations(column: Column) -> Floats:
    """In microseconds."""
    found = column.usable().cells.durations()
    column.refuse(np.isnan(found) & column.filled, ", but must be a duration like the others")
    return found


def dates(columns: dict[str, Column], calendar: Calendar) -> ReadDates:
    """Read together, since one cell such as 25/03/2025 settles the order for all."""
    if calendar.dayfirst not in (None, True, False):
        raise DataError(f"dayfirst must be True or False, not {calendar.dayfirst!r}")
    read, zoned = {}, set()
    for role, column in columns.items():
        read[role], has_zone = _checked(column.usable(), calendar)
        zoned |= {zone for zone in (False, True) if (column.filled & (has_zone == zone)).any()}
    order = _order(
        [(columns[role], readings) for role, readings in read.items() if len(readings) > 1], calendar.dayfirst
    )
    found = {role: readings[order % len(readings)].view("datetime64[us]") for role, readings in read.items()}
    for role, moments in found.items():
        # Databases write 9999-12-31 or 1900-01-01 where they have no date.
        odd = (moments < np.datetime64("1900-01-02")) | (moments >= np.datetime64("2099-12-31"))
        columns[role].refuse(odd, ", which looks like a stand-in for no date; correct or empty it")
    return ReadDates(found, zoned)


def _readings(column: Column) -> tuple[NDArray[np.int64], Mask]:
    """A row of microseconds for each order of day, month and year, or one for all, and which cells had a zone."""
    found = column.cells.dates()
    if found.month_first is None or found.year_first is None:
        return found.day_first[np.newaxis], found.zoned
    return np.stack([found.day_first, found.month_first, found.year_first]), found.zoned


def _checked(column: Column, calendar: Calendar) -> tuple[NDArray[np.int64], Mask]:
    readings, zoned = _readings(column)
    valid = readings != _NAT
    unread = column.filled & ~valid.any(axis=0)
    if unread.any() and calendar.day_zero:
        days = np.fmin(column.numbers.point, column.numbers.comma)
        # Before March 1900, Excel's count is a day out.
        counted = unread & (days > 60) & (days < 3e6)
        since = np.round(days[counted] * 86_400_000).astype(np.int64) * 1000
        readings[:, counted] = np.datetime64(calendar.day_zero, "us").astype(np.int64) + since
        unread &= ~counted
    if unread.any():
        row = int(unread.argmax())
        is_day_number = 10_000 <= column.amounts[row] < 100_000
        hint = "if it is Excel's day number, give excel_dates=True" if is_day_number else "write it as 2025-03-04"
        raise column.error(row, f", which is not a date; {hint}")
    if (typed := column.of_kind(Kind.DATE)).any() and (valid.any(axis=0) & ~valid.all(axis=0)).any():
        moments = readings[0, typed].view("datetime64[us]")
        if (moments - moments.astype("datetime64[M]") < np.timedelta64(12, "D")).all():
            issue_warning(
                f"{column.name} mixes date cells and text; a spreadsheet may have swapped the cells' days and months"
            )
    return readings, zoned


def _order(read: list[tuple[Column, NDArray[np.int64]]], dayfirst: bool | None) -> int:
    orders = [_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST] if dayfirst is None else [_DAY_FIRST if dayfirst else _MONTH_FIRST]
    witness = f"dayfirst={dayfirst}"
    for column, readings in read:
        while (telling := column.filled & (readings[orders] == _NAT).any(axis=0)).any():
            row = int(telling.argmax())
            if not (orders := [order for order in orders if readings[order, row] != _NAT]):
                raise column.error(row, f", whose order of day and month does not agree with {witness}")
            witness = f"that of {column.literal(row)}"
    for column, readings in read:
        if (unclear := (readings[orders[1:]] != readings[orders[0]]).any(axis=0)).any():
            row = int(unclear.argmax())
            meanings = dict.fromkeys(readings[orders, row].view("datetime64[us]").tolist())
            either = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in meanings)
            reason = f", which is ambiguous: {either}; give dayfirst=True if the day comes first, or dayfirst=False"
            raise column.error(row, f"{reason} if the month does")
    return orders[0]
