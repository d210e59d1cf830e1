"""Months, quarters and other periods, as people write them."""

from __future__ import annotations

import datetime as dt
import re
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._spelling import refuse
from ..data.tables.column import Column, Positions, folded, objects
from ..data.tables.dates import Calendar, Dates, dates, holds_dates
from ..errors import DataError

Period: TypeAlias = Literal["day", "week", "month", "quarter", "year"]
_NAMES = "january february march april may june july august september october november december"
_MONTHS = _NAMES.split()
_YEAR = r"(?P<year>(19|20)\d\d)"
_PATTERNS = [
    ("month", rf"{_YEAR} ?[-/.m]? ?(?P<part>0[1-9]|1[0-2])"),
    ("month", rf"{_YEAR}[-/m](?P<part>[1-9])"),
    ("month", rf"(?P<part>0?[1-9]|1[0-2])[-/.]{_YEAR}"),
    ("month", r"(?P<part>0?[1-9]|1[0-2])/(?P<year>\d\d)"),
    ("month", r"(?P<part>[a-z]{3,9})\.?[-/ ,']*(?P<year>(19|20)?\d\d)"),
    ("month", r"(?P<year>(19|20)?\d\d)[-/ ]?(?P<part>[a-z]{3,9})"),
    ("month name", r"(?P<part>[a-z]{3,9})\.?"),
    ("quarter", r"(fy ?)?(?P<year>(19|20)?\d\d)[- ]?q(?P<part>[1-4])"),
    ("quarter", r"q(?P<part>[1-4])[-/ ']*(fy ?)?(?P<year>(19|20)?\d\d)"),
    ("week", rf"{_YEAR}[- ]?w(?P<part>\d\d?)"),
    ("year", rf"{_YEAR}(\.0)?"),
    ("period", r"([a-z][-a-z. ]*)?(?P<part>\d{1,4})(\.0)?[a-z ]*"),
]
_PREFIX = r"^(returns|returned|claims)( in)? "
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


class Moment(NamedTuple):
    """One period. The ``unit`` is a ``Period``, "month name" where there is no year, or "period" for a plain number."""

    unit: str
    number: int

    def after(self, periods: int) -> Moment:
        return Moment(self.unit, self.number + periods)

    def __str__(self) -> str:
        number = int(self.number)
        if self.unit in ("day", "week"):
            day = dt.date(1970, 1, 1) + dt.timedelta(number if self.unit == "day" else 7 * number)
            return str(day) if self.unit == "day" else "{}-W{:02}".format(*day.isocalendar())
        return {
            "month": f"{1970 + number // 12}-{number % 12 + 1:02}",
            "month name": _MONTHS[number % 12][:3].title(),
            "quarter": f"{1970 + number // 4}-Q{number % 4 + 1}",
            "year": str(1970 + number),
        }.get(self.unit, str(number))


def written(text: str) -> Moment | None:
    """The period that a text names, unless it is a full date or no period at all."""
    word = re.sub(_PREFIX, "", folded(text))
    for unit, pattern in _PATTERNS:
        if not (found := re.fullmatch(pattern, word)):
            continue
        part, digits = found.groupdict().get("part", "1"), found.groupdict().get("year", "1970")
        year = int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 70 else 1900)
        months = [i + 1 for i, month in enumerate(_MONTHS) if month.startswith(part)]
        if not (part.isdigit() or months):
            continue
        number = int(part) if part.isdigit() else months[0]
        if unit == "week":
            try:
                return Moment(unit, (dt.date.fromisocalendar(year, number, 4) - dt.date(1970, 1, 1)).days // 7)
            except ValueError:
                return None
        return Moment(unit, number if unit == "period" else (year - 1970) * 12 // _MONTHS_IN.get(unit, 1) + number - 1)
    return None


def names_period(text: str) -> bool:
    return written(text) is not None or (bool(text) and holds_dates(Column.of_array("", objects([text]))))


def is_dated(text: str) -> bool:
    """Whether it names a period of the calendar. A code such as "X200", or a quantity such as 2000, does not."""
    return names_period(text) and ((found := written(text)) is None or found.unit not in ("period", "year"))


def moment(value: object, name: str, unit: str = "day") -> Moment:
    """One that the user typed. A full date becomes the period, of this ``unit``, that holds it."""
    if (found := written(str(value))) is not None:
        return found
    try:
        day = np.array([np.datetime64(str(value)[:10], "D")])
    except ValueError:
        day = np.array(["NaT"], "datetime64[D]")
    if np.isnat(day[0]) or not 1900 < day[0].astype("datetime64[Y]").astype(int) + 1970 < 2200:
        raise DataError(f'{name} must be a period such as "2025-03", or a date such as "2025-03-31", not {value!r}')
    return Moment(unit, int(_numbers(day, unit)[0]))


def checked_period(period: object) -> None:
    if period is not None and period not in get_args(Period):
        refuse("period", period, get_args(Period))


def read_periods(columns: list[Column], period: str | None, dayfirst: bool | None) -> tuple[str, list[Positions]]:
    """The unit, and the number of each cell's period. With no ``period`` given, the spacing of full dates shows it."""
    named: dict[int, list[Moment]] = {}
    for i, column in enumerate(columns):
        column.usable().refuse(~column.filled, "; give it a date")
        found = column.categories()
        like = next(filter(names_period, found.texts[:3]), "")
        if (example := written(like)) is not None:
            moments = [written(text) for text in found.texts]
            for row, one in zip(found.first, moments, strict=True):
                if one is None or one.unit != example.unit:
                    raise column.error(row, f", which is no period like {like!r}")
            named[i] = [one for one in moments if one is not None]
    full = {str(i): column for i, column in enumerate(columns) if i not in named and len(column)}
    days = {int(i): day.astype("datetime64[D]") for i, day in dates(full, Calendar(dayfirst)).columns.items()}
    units = list(dict.fromkeys(moments[0].unit for moments in named.values()))
    unit = period or (units[0] if units else _spacing(list(days.values())))
    numbers = {i: _numbers(day, unit) for i, day in days.items()}
    for i, each in named.items():
        own, values = each[0].unit, np.array([one.number for one in each])[columns[i].categories().codes]
        if own != unit and not _MONTHS_IN.get(own, 99) < _MONTHS_IN.get(unit, 0):
            raise DataError(f"{columns[i].name} is by {own}, but the chart is by {unit}; write all periods alike")
        numbers[i] = values if own == unit else values * _MONTHS_IN[own] // _MONTHS_IN[unit]
    return unit, [numbers.get(i, np.zeros(0, np.int64)) for i in range(len(columns))]


def _spacing(days: list[Dates]) -> str:
    gap = min((int(np.diff(np.unique(one)).astype(int).min(initial=9999)) for one in days), default=9999)
    lengths = [("month", 9999), ("year", 360), ("quarter", 85), ("month", 25), ("week", 7), ("day", 0)]
    return next(unit for unit, least in lengths if gap >= least)


def _numbers(days: Dates, unit: str) -> Positions:
    if unit in _MONTHS_IN:
        return days.astype("datetime64[M]").astype(np.int64) // _MONTHS_IN[unit]
    if unit not in ("day", "week"):
        raise DataError('some periods have no year, and others are dates; write them all alike, as in "2025-03"')
    # Weeks start on Monday, and 1970 started on a Thursday.
    return days.astype(np.int64) if unit == "day" else (days.astype(np.int64) + 3) // 7
