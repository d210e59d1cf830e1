"""Numbers from cells, however their decimals and thousands are marked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats
from ...errors import DataError
from .column import Column, Kind, NumberColumn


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
        mark = self._mark([c for c in columns.values() if not (isinstance(c, NumberColumn) and c.is_numeric)])
        return {role: _values(column, mark) for role, column in columns.items()}

    def counts(self, columns: dict[str, Column]) -> dict[str, Floats]:
        """As ``numbers``, where all must be whole. Beside a plain 7, 1,800 or 1.800 can then only be in thousands."""
        point, comma = (np.concatenate([column.numbers[i] for column in columns.values()]) for i in (0, 1))
        if self.decimal is None and (np.isnan(point) == np.isnan(comma)).all():
            for mark, larger, smaller in ((".", point, comma), (",", comma, point)):
                is_plain = (larger == smaller).any() or (smaller > np.floor(smaller)).any()
                if is_plain and (larger > smaller).any() and not (larger < smaller).any():
                    return Notation(mark).numbers(columns)
        return self.numbers(columns)

    def _mark(self, columns: list[Column]) -> str:
        mark, witness = self.decimal, f'decimal="{self.decimal}"'
        for column in columns:
            no_point, no_comma = np.isnan(column.numbers.point), np.isnan(column.numbers.comma)
            column.usable().refuse(no_point & no_comma & column.filled, ", which is not a number")
            if mark is None and (telling := no_point != no_comma).any():
                row = int(telling.argmax())
                mark, witness = "," if no_point[row] else ".", f"that of {column.literal(row)}"
            if mark is not None:
                wrong = (no_point if mark == "." else no_comma) & column.filled
                column.refuse(wrong, f", whose decimal mark does not agree with {witness}")
        if mark is None:
            self._refuse_ambiguous(columns)
        return mark or "."

    def _refuse_ambiguous(self, columns: list[Column]) -> None:
        trusted = self.point_is_usual and not any(map(_looks_grouped, columns))
        for column in columns:
            point, comma = column.numbers.point, column.numbers.comma
            # A comma that may mark thousands makes the value larger with a decimal point.
            unclear = np.abs(point) > np.abs(comma) if trusted else (point != comma) & column.filled
            if unclear.any():
                row = int(unclear.argmax())
                either = f'{point[row]:g} with decimal="." or {comma[row]:g} with decimal=","'
                raise column.error(row, f", which is ambiguous: {either} in read_life_data")


def _values(column: Column, mark: str) -> Floats:
    return column.numbers.point if mark == "." else column.numbers.comma


def _looks_grouped(column: Column) -> bool:
    """Decimals would be 410.000 and 1.150, or 410 and 1.15, but hardly 410 and 1.150."""
    text = column.of_kind(Kind.TEXT)
    point, comma = column.numbers.point[text], column.numbers.comma[text]
    return bool(
        ((point == comma) & np.isfinite(point)).any() and (comma[np.abs(point) < np.abs(comma)] % 10 == 0).any()
    )
