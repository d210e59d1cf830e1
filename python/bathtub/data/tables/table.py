"""Named columns of cells, and where the user will find each row."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ..._spelling import did_you_mean
from ...errors import DataError
from .column import Column, Mask, NumberColumn, Positions, folded
from .numerals import Notation
from .units import are_units


@dataclass(frozen=True, eq=False)
class Table:
    names: list[Hashable]
    read: Callable[[int], Column]
    """A column as it came, with any rows that were skipped since."""
    locate: Callable[[int], str]
    """Where the user will find one of the rows as they came."""
    height: int
    """The number of rows as they came."""
    kept: Positions | None = None
    """Those that were not skipped, if any were."""
    units: list[str] = field(default_factory=list)
    """The row of units under the header, if there is one."""
    notes: tuple[str, ...] = ()
    """What was skipped, and why."""
    notation: Notation = field(default_factory=Notation)
    is_file: bool = False
    has_header: bool = True
    from_1904: bool = False
    code_page_guessed: bool = False
    _columns: dict[int, Column] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.height if self.kept is None else len(self.kept)

    @property
    def rows(self) -> Positions:
        return np.arange(self.height) if self.kept is None else self.kept

    def column(self, position: int) -> Column:
        if position not in self._columns:
            whole = self.read(position)
            self._columns[position] = whole if len(whole) == len(self) else whole.take(self.rows)
        return self._columns[position]

    def columns(self) -> list[Column]:
        return [self.column(position) for position in range(len(self.names))]

    def unit(self, position: int) -> str:
        return self.units[position] if self.units else ""

    def matches(self, name: Hashable) -> list[int]:
        """The columns with this name; failing that, with one that looks the same, or with it as their unit."""
        return matches(self.names, name) or matches(self.units, name)

    def position(self, keyword: str, name: Hashable) -> int:
        found = self.matches(name)
        if not found:
            near = did_you_mean(name, self.names)
            raise DataError(f"there is no column {name!r} for {keyword}=; the columns are {self.listed()}{near}")
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are named {name!r}; rename the duplicates")
        return found[0]

    def listed(self, positions: Sequence[int] = ()) -> str:
        return listed([repr(self.names[i]) for i in positions or range(len(self.names))], most=40)

    def place(self, row: int) -> str:
        return self.locate(int(row if self.kept is None else self.kept[row]))

    def without(self, skipped: Mask, reason: str) -> Table:
        if not skipped.any():
            return self
        places = listed([self.place(row) for row in np.flatnonzero(skipped)[:5].tolist()], int(skipped.sum()))
        return replace(self, kept=self.rows[~skipped], notes=(*self.notes, f"Skipped {reason}: {places}"))

    def without_units_row(self) -> Table:
        if len(self) < 2 or any(
            isinstance(column := self.column(i), NumberColumn) and column.is_numeric and column.filled[0]
            for i in range(len(self.names))
        ):
            return self
        tops = [column.take(np.arange(min(len(self), 4))).cells for column in self.columns()]
        texts, values = [top.texts()[0] for top in tops], [top.are_values() for top in tops]
        if not are_units(texts, [top[0] for top in values], [any(top[1:]) for top in values]):
            return self
        return replace(self.without(np.arange(len(self)) == 0, "as a row of units"), units=texts)

    @contextmanager
    def placed(self, rows: Positions | None = None) -> Iterator[None]:
        """Errors name a row by its position, here or in ``rows``; say instead where the user will find it."""

        def place(found: re.Match[str]) -> str:
            return self.place(int(found[1]) if rows is None else int(rows[int(found[1])]))

        try:
            yield
        except DataError as error:
            raise DataError(re.sub(r"^row (\d+)", place, str(error))) from None


def matches(names: Sequence[Hashable], name: Hashable) -> list[int]:
    exact = [i for i, other in enumerate(names) if other == name]
    return exact or [i for i, other in enumerate(names) if folded(other) == folded(name)]


def listed(items: Sequence[str], total: int | None = None, *, most: int = 12) -> str:
    """``total`` is how many there are, if these are only the first."""
    shown = items[:most]
    more = (total or len(items)) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")
