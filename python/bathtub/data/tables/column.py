"""One column of a table. Its cells stay in Rust, and every question about them is answered for all rows at once."""

from __future__ import annotations

import datetime as dt
import numbers
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._arrays import Cells, Floats, is_missing
from ...errors import DataError

Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.int64]

_FEW = 50
_BLOCK = 1 << 16


class Kind(IntEnum):
    EMPTY = 0
    TEXT = 1
    NUMBER = 2
    BOOL = 3
    DATE = 4
    DURATION = 5
    UNUSABLE = 6


class Categories(NamedTuple):
    """The distinct cells of a column, in order of appearance."""

    codes: NDArray[np.uint32]
    first: list[int]
    texts: list[str]

    def rows(self, test: Callable[[str], object]) -> Mask:
        """Where the folded text passes the test."""
        return self.spread([bool(test(folded(text))) for text in self.texts]).view(np.bool_)

    def spread(self, values: Sequence[int]) -> NDArray[np.uint8]:
        """Each row's value, from one for each category."""
        table, found = np.array(values, np.uint8), np.empty(len(self.codes), np.uint8)
        # NumPy would copy all the codes into 64 bits.
        for start in range(0, len(found), _BLOCK):
            found[start : start + _BLOCK] = table.take(self.codes[start : start + _BLOCK])
        return found


class ByDecimalMark(NamedTuple):
    """The value of each cell with either decimal mark; NaN where it is no number with that mark."""

    point: Floats
    comma: Floats


class Column:
    def __init__(
        self, header: str, cells: _core.Cells, original: Callable[[], Cells] | None = None, merged: Mask | None = None
    ) -> None:
        """``original`` gives a frame's own values, for labels. ``merged`` marks the rows filled by a merged range."""
        self.header, self.cells, self.original, self.merged = header, cells, original, merged

    @staticmethod
    def of_array(header: str, values: Cells) -> Column:
        if values.dtype.kind in "bfiu":
            return NumberColumn(header, values)
        return Column(header, cells_of(values), lambda: values)

    @property
    def name(self) -> str:
        """For messages, in which it must not pass for a keyword or a quotation."""
        return self.header if self.header and not set(self.header) & set("='\"") else repr(self.header)

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Positions) -> Column:
        original, merged = self.original, None if self.merged is None else self.merged[rows]
        return Column(self.header, self.cells.take(rows), original and (lambda: original()[rows]), merged)

    def emptied(self, rows: Mask) -> Column:
        if not (rows & self.filled).any():
            return self
        return Column(self.header, self.cells.emptied(rows.astype(np.uint8)), merged=self.merged)

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        return self.cells.kinds()

    @cached_property
    def filled(self) -> Mask:
        return ~self.of_kind(Kind.EMPTY)

    def of_kind(self, kind: Kind) -> Mask:
        return np.asarray(self.kinds == np.uint8(kind))

    def text(self, row: int) -> str:
        return self.take(np.array([row], np.int64)).cells.texts()[0]

    def literal(self, row: int) -> str:
        return repr(self.text(row)) if self.kinds[row] in (Kind.TEXT, Kind.EMPTY) else self.text(row)

    def categories(self) -> Categories:
        found = self.few or self._categories(len(self))
        assert found is not None
        return found

    @cached_property
    def few(self) -> Categories | None:
        """The categories, unless there are too many for a column of codes."""
        return self._categories(_FEW)

    @cached_property
    def words(self) -> frozenset[str]:
        """The folded cells of a column of codes, with "" for an empty one; nothing for any other column."""
        return frozenset(folded(text).removesuffix(".0") for text in (self.few.texts if self.few else ()))

    @cached_property
    def numbers(self) -> ByDecimalMark:
        found = self.cells.numbers()
        return ByDecimalMark(found.point, found.comma)

    @cached_property
    def amounts(self) -> Floats:
        """The numbers by the likelier decimal mark, and NaN for other cells. Fit to judge a column, not to read it."""
        point, comma = self.numbers.point, self.numbers.comma
        return comma if np.count_nonzero(np.isnan(comma)) < np.count_nonzero(np.isnan(point)) else point

    @cached_property
    def is_numeric(self) -> bool:
        if len(self) > 1 and not self.first().is_numeric:
            return False
        return bool(self.filled.any() and (np.isnan(self.amounts) != self.filled).all())

    @cached_property
    def counts(self) -> Floats | None:
        """The numbers, if all are whole and none is negative. Empty cells are NaN."""
        for values in (self.numbers.point, self.numbers.comma) if self.is_numeric else ():
            given = values if self.filled.all() else values[self.filled]
            if ((given >= 0) & (given < np.inf) & (given == np.floor(given))).all():
                return values
        return None

    @cached_property
    def numbers_rows(self) -> bool:
        if len(self) < 3 or self.first().amounts[0] not in (0, 1):
            return False
        return bool((self.amounts[1:] == self.amounts[:-1] + 1).all())

    def mentions(self, phrases: Sequence[str]) -> Mask:
        """Which cells have one of these folded phrases, as whole words."""
        if self.is_numeric or not self.of_kind(Kind.TEXT).any():
            return np.zeros(len(self), np.bool_)
        if self.few and not self.take(np.array(self.few.first, np.int64)).cells.mentions(phrases).any():
            return np.zeros(len(self), np.bool_)
        return self.cells.mentions(phrases)

    def first(self) -> Column:
        """The first cell that is filled, or else the first."""
        return self.take(np.array([self.filled.argmax()] if len(self) else [], np.int64))

    def usable(self) -> Column:
        if (unusable := self.of_kind(Kind.UNUSABLE)).any():
            raise self.error(int(unusable.argmax()), "")
        return self

    def error(self, row: int, reason: str) -> DataError:
        return DataError(f"row {row}: {self.name} is {self.literal(row) if self.filled[row] else 'missing'}{reason}")

    def refuse(self, wrong: Mask, reason: str) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), reason)

    def _categories(self, most: int) -> Categories | None:
        found = self.cells.categories(most)
        return found and Categories(found.codes, found.first, self.cells.take(np.array(found.first, np.int64)).texts())


class NumberColumn(Column):
    """A frame's numbers or booleans. NumPy answers most questions, so the cells are made only if they are needed."""

    def __init__(self, header: str, values: Cells) -> None:
        self.header, self.original, self.merged = header, lambda: values, None
        self._values, self._kind = values, Kind.BOOL if values.dtype.kind == "b" else Kind.NUMBER
        self.filled = values == values
        self.is_numeric = self._kind == Kind.NUMBER and bool(np.count_nonzero(self.filled))

    @cached_property
    def amounts(self) -> Floats:
        return np.asarray(self._values, np.float64) if self.is_numeric else np.full(len(self), np.nan)

    @cached_property
    def numbers(self) -> ByDecimalMark:
        return ByDecimalMark(self.amounts, self.amounts)

    @cached_property
    def cells(self) -> _core.Cells:  # type: ignore[override]
        return cells_of(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def take(self, rows: Positions) -> Column:
        return NumberColumn(self.header, self._values[rows])

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        return self.filled.view(np.uint8) * np.uint8(self._kind)

    def of_kind(self, kind: Kind) -> Mask:
        if kind == Kind.EMPTY:
            return ~self.filled
        return self.filled.copy() if kind == self._kind else np.zeros(len(self), np.bool_)

    def usable(self) -> Column:
        return self

    @property
    def are_flags(self) -> bool:
        return self._kind == Kind.BOOL or bool(((self._values == 0) | (self._values == 1)).all())

    def _categories(self, most: int) -> Categories | None:
        values = self._values
        if len(set(values[: 2 * _FEW].tolist())) > most and self.filled[: 2 * _FEW].all():
            return None
        if len(self) > _BLOCK and self.filled.all():
            other = values != values[0]
            first = sorted({0, int(other.argmax())})
            if len(first) <= most and (~other | (values == values[first[-1]])).all():
                return Categories(other.astype(np.uint32), first, cells_of(values[first]).texts())
        return super()._categories(most)


def folded(text: object) -> str:
    """Without the differences of case, width and spacing that a reader would overlook."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().replace("_", " ").split())


def objects(cells: list[object]) -> Cells:
    return np.fromiter(cells, dtype=object, count=len(cells))


def cells_of(values: Cells, *, zoned: bool = False) -> _core.Cells:
    """``zoned`` says that NumPy's dates are in UTC."""
    match values.dtype.kind:
        case "b":
            return _core.Cells.of_flags(values.astype(np.uint8))
        case "f" | "i" | "u":
            return _core.Cells.of_numbers(values.astype(np.float64))
        case "M":
            return _core.Cells.of_dates(values.astype("datetime64[us]").view(np.int64), zoned)
        case "m" if np.datetime_data(values.dtype.str)[0] not in ("Y", "M"):
            return _core.Cells.of_durations(np.asarray(np.true_divide(values, np.timedelta64(1, "us")), np.float64))
        case "m":
            return cells_of(values.astype("timedelta64[s]"))
    # Dates repeat, so each is converted once.
    remembered = cache(_converted)
    return _core.Cells.of_objects(
        values.tolist(), lambda cell: remembered(cell) if isinstance(cell, dt.date) else _converted(cell)
    )


def _converted(cell: object) -> _core.Cells | str | float | None:
    if is_missing(cell):
        return None
    if isinstance(cell, dt.datetime) and (offset := cell.utcoffset()) is not None:
        return cells_of(np.array([np.datetime64(cell.replace(tzinfo=None), "us") - np.timedelta64(offset)]), zoned=True)
    if isinstance(cell, dt.date):
        return cells_of(np.array([np.datetime64(cell, "us")]))
    if isinstance(cell, dt.timedelta):
        return _core.Cells.of_durations(np.array([cell / dt.timedelta(microseconds=1)]))
    if isinstance(cell, np.datetime64 | np.timedelta64 | np.bool_):
        return cells_of(np.array([cell]))
    if isinstance(cell, numbers.Real | Decimal):
        try:
            return float(cell)
        except (OverflowError, ValueError):
            return str(cell)
    # pandas reads the text of a SAS file as bytes.
    return cell.decode("utf-8", "replace") if isinstance(cell, bytes) else str(cell)
