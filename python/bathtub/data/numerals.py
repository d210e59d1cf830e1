"""Numbers from cells, however their decimals and thousands are marked."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from .._arrays import Floats, real
from ..errors import DataError
from .table import Column, is_empty

_PLAIN = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f", " ") | {"\u2019": "'", "\u2212": "-", "\uff0e": ".", "∞": "inf"}
)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{3}}(?P=gap))*\d{{3}}"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_AS_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse_number(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number."""
    text = text.translate(_PLAIN).strip()
    return {mark: float(text.translate(_AS_PYTHON[mark])) for mark, form in _PATTERNS.items() if form.fullmatch(text)}


@dataclass(frozen=True)
class Notation:
    decimal: str | None = None
    point_is_usual: bool = True
    """Whether 1.234 is a decimal when nothing says otherwise, as in a comma-separated file."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f'decimal= must be "." or ",", not {self.decimal!r}')

    def numbers(self, columns: dict[str, Column]) -> dict[str, Floats]:
        """Read together, since one cell such as 12,5 settles the mark for all. Empty cells are NaN."""
        texts = {text: parse_number(text) for column in columns.values() for text in _texts(column)}
        mark = self._mark(list(columns.values()), texts)
        return {role: _floats(column, texts, mark) for role, column in columns.items()}

    def _mark(self, columns: list[Column], texts: dict[str, dict[str, float]]) -> str:
        marks, witness = {self.decimal} if self.decimal else {".", ","}, f'decimal="{self.decimal}"'
        for text, values in texts.items():
            if not values:
                raise _error(columns, text, ", which is not a number")
            if not marks & values.keys():
                raise _error(columns, text, f", whose decimal mark does not agree with {witness}")
            if marks - values.keys():
                marks, witness = marks & values.keys(), f"that of {text!r}"
        if len(marks) == 1:
            return marks.pop()
        unclear = [text for text, values in texts.items() if values["."] != values[","]]
        if self.point_is_usual and not any(map(_looks_grouped, columns)):
            unclear = [text for text in unclear if "," in text]
        if unclear:
            point, comma = texts[unclear[0]].values()
            reason = f', which is ambiguous: {point:g} with decimal="." or {comma:g} with decimal=","'
            raise _error(columns, unclear[0], f"{reason} in read_life_data")
        return "."


def _texts(column: Column) -> Iterable[str]:
    cells = column.cells if column.cells.dtype.kind == "O" else ()
    return dict.fromkeys(cell for cell in cells if isinstance(cell, str) and cell.strip())


def _looks_grouped(column: Column) -> bool:
    """Decimals would be 410.000 and 1.150, or 410 and 1.15, but hardly 410 and 1.150."""
    texts = _texts(column)
    return any(text.isdigit() for text in texts) and any("." in text and text.endswith("0") for text in texts)


def _error(columns: list[Column], text: str, reason: str) -> DataError:
    column = next(column for column in columns if text in _texts(column))
    return column.error(next(i for i, cell in enumerate(column.cells) if str(cell) == text), reason)


def _floats(column: Column, texts: dict[str, dict[str, float]], mark: str) -> Floats:
    if column.cells.dtype.kind in "fiu":
        return column.cells.astype(np.float64)
    found = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        if is_empty(cell):
            continue
        if isinstance(cell, str):
            found[row] = texts[cell][mark]
        elif isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
            found[row] = real(cell, column.name)
        else:
            raise column.error(row, ", which is not a number")
    return found
