"""Finds the table among the rows of a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._warn import issue_warning
from ...errors import DataError
from .column import Column
from .table import Table
from .units import are_units, is_unit

Recogniser: TypeAlias = Callable[[tuple[str, ...]], Sequence[int]]
"""If these names could be the header, the columns in which values must follow; otherwise none."""

SEARCHED = 200
"""The header is among this many rows."""


class _Row(NamedTuple):
    texts: tuple[str, ...]
    values: list[bool]
    """Which cells hold a number, a date or a duration."""

    @property
    def filled(self) -> int:
        return len(self.texts) - self.texts.count("")

    def has_value(self, positions: Sequence[int]) -> bool:
        return any(i < len(self.values) and self.values[i] for i in positions)


@dataclass(frozen=True)
class Layout:
    """Where the header is."""

    grid: _core.Grid
    top: list[_Row]
    first: int
    """The first row under the header."""
    keys: Sequence[int] = ()
    """The columns by which the header was recognised."""
    has_header: bool = True

    @classmethod
    def of(cls, grid: _core.Grid, recognise: Recogniser) -> Layout:
        top: list[_Row] = []
        found = []
        for i in range(min(len(grid), SEARCHED)):
            # A header is judged by the few rows under it.
            cells = map(grid.row, range(len(top), min(len(grid), i + 6)))
            top += [_Row(tuple(row.texts()), row.are_values()) for row in cells]
            if keys := recognise(top[i].texts):
                found.append(layout := cls(grid, top, i + 1, keys))
                if layout.has_data() and layout.is_even():
                    break
        if found:
            # A note such as "Unit, hours" above the table is seldom followed by a row that fits it.
            return max(found, key=lambda layout: (layout.has_data(), layout.is_even()))._above_units(recognise)
        worded = [i for i, row in enumerate(top[:SEARCHED]) if not any(row.values)]
        if not worded:
            return cls._unworded(grid, top, 0)
        header = max(worded, key=lambda i: top[i].filled)
        below = top[header + 1].filled if header + 1 < len(top) else 0
        if top[header].filled == 1 < below and top[header].texts[0] != "":
            # It is only a title.
            return cls._unworded(
                grid, top, next((i for i in range(header, len(top)) if any(top[i].values)), header + 1)
            )
        return cls(grid, top, header + 1)

    @classmethod
    def _unworded(cls, grid: _core.Grid, top: list[_Row], row: int) -> Layout:
        """For a table whose first row has values in it."""
        return cls(grid, top, row + 1) if _starts_with_names(top[row:]) else cls(grid, top, row, has_header=False)

    @property
    def names(self) -> tuple[str, ...]:
        if self.has_header:
            return self.top[self.first - 1].texts
        return ("",) * len(self.top[self.first].texts) if self.first < len(self.top) else ()

    def has_data(self) -> bool:
        below = self.first + self._is_units(self.first)
        return below < len(self.top) and self.top[below].has_value(self.keys)

    def is_even(self) -> bool:
        rows = self.top[self.first :] if not self.has_header else self.top[self.first : self.first + 3]
        return all(len(row.texts) == len(self.names) for row in rows)

    def table(self, word: str) -> Table:
        """``word`` is what the file calls a line."""
        if not self.top:
            raise DataError("there are no data: it is empty")
        lines = self.grid.lines()
        if self.first == len(lines):
            raise DataError(f"there are no data below the header on {word} {lines[-1]}")
        self._refuse_data_above(word, lines[: self.first].tolist())
        filled, names = self.grid.filled(self.first), self.names
        kept = [i for i in range(max(len(names), len(filled))) if any(names[i : i + 1]) or any(filled[i : i + 1])]
        headers = [names[i] if i < len(names) else "" for i in kept]
        if not self.has_header:
            headers = [f"column {i + 1}" for i in range(len(kept))]
        height = len(lines) - self.first
        blank = cache(lambda: self.grid.column(max(len(names), len(filled)), self.first))

        @cache
        def read(i: int) -> Column:
            cells = self.grid.column(kept[i], self.first) if any(filled[kept[i] : kept[i] + 1]) else blank()
            merged = self.grid.merged(kept[i]).astype(np.int64) - self.first
            return Column(headers[i], cells, merged=np.isin(np.arange(height), merged) if merged.size else None)

        above = self.first - self.has_header
        notes = (f"Skipped as a title: the text above {word} {lines[above]}",) if above else ()
        table = Table(list(headers), read, lambda row: f"{word} {lines[self.first + row]}", height, notes=notes)
        table = replace(table, is_file=True, has_header=self.has_header)
        return _without_strays(table).without_units_row()

    def _is_units(self, row: int) -> bool:
        below = self.top[row + 1 : row + 4]
        if not below:
            return False
        texts, values = self.top[row]
        return are_units(texts, values, [any(other.has_value([i]) for other in below) for i in range(len(texts))])

    def _above_units(self, recognise: Recogniser) -> Layout:
        """A row such as "hours, pcs" looks like a header, but the header is the row above it."""
        row = self.first - 1
        if row == 0 or not self._is_units(row):
            return self
        own, above = self.top[row], self.top[row - 1]
        only_units = all(
            len(text) <= 4 or is_unit(text) or text[0] in "([" or text in above.texts for text in own.texts
        )
        recognised = self.top[self.first].has_value(recognise(above.texts))
        fits = all(i < len(above.texts) and above.texts[i] for i, text in enumerate(own.texts) if text)
        if fits and not any(above.values) and (recognised or (only_units and above.filled > 1)):
            return replace(self, first=row)
        return self

    def _refuse_data_above(self, word: str, lines: list[int]) -> None:
        keys = self.keys or [i for i, value in enumerate(self.top[self.first].values) if value]
        for row, line in zip(self.top, lines[:-1], strict=False):
            # A note such as "Units tested, 30" has a label first, and is narrower than the table or set apart.
            as_wide = row.filled >= self.top[self.first - 1].filled and (row.filled > 2 or line == lines[-1] - 1)
            if row.has_value(keys) and (as_wide or (0 in keys and row.values[0])):
                raise DataError(
                    f"{word} {line} looks like data, but is above the header on {word} {lines[-1]}; move or remove it"
                )


def _starts_with_names(top: list[_Row]) -> bool:
    """Some names, such as "100 Hours" or "0", look like values. A word that stands over values shows a header."""
    if len(top) < 3 or top[0].filled < 2:
        return False
    words = [i for i, text in enumerate(top[0].texts) if text[:4].isalpha() and len(text) > 3 and not top[0].values[i]]
    return any(top[1].has_value([i]) and top[2].has_value([i]) for i in words)


def _without_strays(table: Table) -> Table:
    """Skips the rows whose only cells are in columns that have no header and little else."""
    columns = table.columns()
    outside = [column for column in columns if not column.header or not table.has_header]
    outside = [column for column in outside if column.filled.sum() * 2 < len(table) or column.filled.sum() == 1]
    inside = [column.filled for column in columns if column not in outside]
    if not outside or not any(filled.any() for filled in inside):
        return table
    stray = ~np.logical_or.reduce(inside)
    for column in outside:
        if (numbers := np.flatnonzero(stray & ~np.isnan(column.amounts))).size > 1:
            place = table.place(numbers[0])
            issue_warning(
                f"the numbers beside the table from {place} were not read; give them a header, or remove them"
            )
    return table.without(stray, "as lying outside the table")
