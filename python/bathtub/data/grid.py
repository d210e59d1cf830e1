"""Finds the table among the rows of a file."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeAlias

from ..errors import DataError
from .columns import Named, age_column
from .dates import parse_date
from .numerals import parse_number
from .table import Table, Unusable, folded, objects

Row: TypeAlias = tuple[int, list[object]]
"""A line's number, and its cells; empty ones are ""."""

SEARCHED = 200
"""The header is among this many rows."""

_TOTAL = re.compile(
    r"(.* )?(sub)?totals?:?|totals?( (of|for|hours|time|units|cycles|count)\b.*|:.*)"
    r"|(sum|mean|average|avg|median|summe|gesamt|totale|totaal|suma|итого|合计|合計):?"
)


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty."""

    rows: list[Row]
    header: int
    age: int | None
    """A column of ages, if the header was recognised."""

    @classmethod
    def of(cls, rows: list[Row], named: Named) -> Grid:
        rows = [row for row in rows if _filled(row[1])]
        top = rows[:SEARCHED]
        ages = ((i, age_column(_names(cells), named)) for i, (_, cells) in enumerate(top))
        found = [cls(rows, i, age) for i, age in ages if age is not None]
        if found:
            # A note such as "Unit, hours" above the table is seldom followed by a row that fits it.
            return max(found, key=lambda grid: (grid.has_data(), grid.is_even()))
        worded = [i for i, (_, cells) in enumerate(top) if not any(map(is_value, cells))]
        return cls(rows, max(worded, key=lambda i: _filled(top[i][1]), default=0), None)

    @property
    def names(self) -> list[Hashable]:
        return _names(self.rows[self.header][1]) if self.rows else []

    @property
    def body(self) -> list[Row]:
        return self.rows[self.header + 1 :]

    def has_data(self) -> bool:
        return self.header + 1 < len(self.rows) and self._has_age(self.rows[self.header + 1][1])

    def is_even(self) -> bool:
        return all(len(cells) == len(self.names) for _, cells in self.rows[self.header + 1 : self.header + 4])

    def table(self, word: str) -> Table:
        """``word`` is what the file calls a line."""
        if not self.rows:
            raise DataError("there are no data: it is empty")
        (line, header), body = self.rows[self.header], self.body
        if all(is_value(cell) for cell in header if cell != "") or (self.age is None and any(map(is_value, header))):
            raise DataError(f"{word} {line} holds data, not names; add a header such as hours,status above it")
        if not body:
            raise DataError(f"there are no data below the header on {word} {line}")
        for above, cells in self.rows[: self.header]:
            # A note such as "Units tested, 30" has a label first, and is narrower than the table or set apart.
            as_wide = _filled(cells) >= _filled(header) and (_filled(cells) > 2 or above == line - 1)
            if self._has_age(cells) and (self.age == 0 or as_wide):
                raise DataError(
                    f"{word} {above} looks like data, but is above the header on {word} {line}; move or remove it"
                )
        for number, cells in body:
            filled = [cell for cell in cells if cell != ""]
            for cell in filled if number == body[-1][0] else filled[:1]:
                # A remark such as "average" at the end of a complete row is no total.
                suspect = cell is filled[0] or len(filled) < _filled(header) or "total" in folded(cell)
                if isinstance(cell, str) and suspect and _TOTAL.fullmatch(folded(cell)):
                    raise DataError(f"{word} {number}: {cell!r} marks a summary, not a unit; remove that {word}")
        return Table(
            self.names,
            lambda i: objects([cells[i] if i < len(cells) else "" for _, cells in body]),
            lambda row: f"{word} {body[row][0]}",
        )

    def _has_age(self, cells: list[object]) -> bool:
        return self.age is not None and self.age < len(cells) and is_value(cells[self.age])


def is_value(cell: object) -> bool:
    """Whether it is a number, a date or a duration."""
    if isinstance(cell, str):
        return bool(parse_number(cell) or re.fullmatch(r"\d+ days?.*|\d+:\d\d:\d\d", cell) or parse_date(cell))
    return isinstance(cell, int | float | dt.date | dt.timedelta | Unusable)


def _names(cells: list[object]) -> list[Hashable]:
    return [str(cell) for cell in cells]


def _filled(cells: list[object]) -> int:
    return len(cells) - cells.count("")
