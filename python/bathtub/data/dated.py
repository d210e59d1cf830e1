"""Ages from the dates on which units entered and left service."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Floats
from .._warn import issue_warning
from ..errors import DataError
from .ages import two_numbers
from .roles import Roles
from .tables.column import Column, Mask, objects
from .tables.dates import Calendar, ReadDates, dates, holds_dates, holds_packed_dates

Day: TypeAlias = str | dt.date | np.datetime64

_MICROSECOND = np.timedelta64(1, "us")


class Service(NamedTuple):
    spans: dict[str, Floats]
    """``time``, and ``entry`` and ``truncation`` if they were dates, in microseconds."""
    failed: Mask


def service(
    roles: Roles, failed: Mask | None, as_of: Day | None, calendar: Calendar, truncation: Day | None = None
) -> Service:
    """With no status, the units that have an end date failed."""
    columns = {role: roles[role] for role in ("start", "end") if role in roles}
    for role in ("entry", "truncation"):
        if role in roles and _is_dated(roles[role], roles["start"], calendar):
            columns[role] = roles[role]
    first = columns["start"]
    if (
        "end" in roles
        and not calendar.day_zero
        and first.is_numeric
        and not holds_packed_dates(first)
        and not holds_dates(roles["end"])
    ):
        raise two_numbers(roles, "start", "end")
    found, zoned = dates(columns, calendar)
    start = found["start"]
    end = found.get("end", np.full(len(start), np.datetime64("NaT", "us")))
    running = np.isnat(end)
    first.refuse(np.isnat(start), "; fill it in, or remove its row")
    failed = ~running if failed is None else failed
    last = columns.get("end") or Column.of_array("the end date", end)
    last.refuse(running & failed, ", though that unit failed")
    last.refuse(end < start, f", which is before {first.name}")
    if as_of is None:
        last.refuse(running, "; if that unit is still working, give as_of=, the date when that was known")
    else:
        read = _one_date(as_of, "as_of", calendar)
        today, zoned = read.columns["as_of"][0], zoned | read.zoned
        first.refuse(running & (today < start), ", which is after as_of=")
        if running.any() and (failed & (end >= today + np.timedelta64(1, "D"))).any():
            issue_warning(
                "some failures are later than as_of=; unless survivors are counted as long, life seems shorter"
            )
        end = np.where(running, today, end)
    if truncation is not None:
        read = _one_date(truncation, "truncation", calendar)
        found, zoned = found | read.columns, zoned | read.zoned
    if len(zoned) > 1:
        raise DataError("some dates have a time zone and others have none; give one to all (as_of= too) or to none")
    spans = {"time": (end - start) / _MICROSECOND}
    if "entry" in found:
        # A unit that started after the records began was watched from new.
        spans["entry"] = (np.maximum(found["entry"], start) - start) / _MICROSECOND
    if "truncation" in found:
        last.refuse(
            failed & (end > found["truncation"]), ", which is after truncation=, so it could not have been seen"
        )
        spans["truncation"] = (found["truncation"] - start) / _MICROSECOND
    return Service(spans, failed)


def _is_dated(entry: Column, start: Column, calendar: Calendar) -> bool:
    # Beside a start date, 20250304 is a date too, and so is a day number if the start is one.
    is_day_number = bool(calendar.day_zero) and start.is_numeric and bool((entry.amounts > 20_000).any())
    return holds_dates(entry) or holds_packed_dates(entry) or is_day_number


def _one_date(day: Day, keyword: str, calendar: Calendar) -> ReadDates:
    column = Column.of_array(keyword, objects([day]))
    try:
        found = dates({keyword: column}, calendar)
        column.refuse(~column.filled, ", but must be a date")
    except DataError as error:
        raise DataError(str(error).replace(f"row 0: {keyword}", f"{keyword}=", 1)) from None
    return found
