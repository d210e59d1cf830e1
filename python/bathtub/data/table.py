"""Named columns of cells, from a frame or a file."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays import Cells, is_missing
from .._types import Frame
from ..errors import DataError


class _PolarsSeries(Protocol):
    dtype: object

    def to_list(self) -> list[object]: ...
    def to_numpy(self) -> Cells: ...


@dataclass(frozen=True)
class Table:
    names: list[Hashable]
    cells: Callable[[int], Cells]
    place: Callable[[int], str]
    """Where the user will find a row."""

    @classmethod
    def of_frame(cls, frame: Frame) -> Table:
        if hasattr(frame, "iloc") and hasattr(frame, "columns") and hasattr(frame, "index"):
            labels = frame.index

            def place(row: int) -> str:
                label = labels[row : row + 1].tolist()[0]
                return f"row {row}" if type(label) is int and label == row else f"row {row} (index {label!r})"

            # A status kept in the index, as after a groupby, must not go unnoticed.
            names = list(frame.columns)
            levels = [i for i, name in enumerate(labels.names) if name is not None and name not in names]

            def cells(i: int) -> Cells:
                found = frame.iloc[:, i] if i < len(names) else labels.get_level_values(levels[i - len(names)])
                return np.asarray(found.to_numpy())

            return cls(names + [labels.names[i] for i in levels], cells, place)
        if hasattr(frame, "to_series") and hasattr(frame, "columns"):
            return cls(list(frame.columns), lambda i: _of_polars(frame.to_series(i)), "row {}".format)
        raise TypeError(f"expected a pandas or polars DataFrame, not {type(frame).__name__}")

    def column(self, position: int) -> Column:
        found = Column(str(self.names[position]), self.cells(position))
        if found.cells.dtype.kind == "O":
            for row, cell in enumerate(found.cells):
                if type(cell) is Unusable:
                    raise DataError(f"row {row}: {found.name} is {cell.reason}")
        return found


@dataclass(frozen=True)
class Column:
    name: str
    cells: Cells

    def error(self, row: int, reason: str) -> DataError:
        cell = self.cells[row]
        shown = "missing" if is_empty(cell) else repr(cell) if isinstance(cell, str) else str(cell)
        return DataError(f"row {row}: {self.name} is {shown}{reason}")


@dataclass(frozen=True)
class Unusable:
    """A cell that is an error only if its column is read."""

    reason: str


def objects(cells: Sequence[object]) -> Cells:
    return np.fromiter(cells, dtype=object, count=len(cells))


def is_empty(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return bool(np.isnat(cell)) if isinstance(cell, np.datetime64 | np.timedelta64) else is_missing(cell)


def folded(text: object) -> str:
    """Without the differences of case, width and spacing that a reader would overlook."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().replace("_", " ").split())


def _of_polars(series: _PolarsSeries) -> Cells:
    # NumPy would drop the time zone.
    return objects(series.to_list()) if getattr(series.dtype, "time_zone", None) else np.asarray(series.to_numpy())
