"""Life data from the columns of a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._arrays import column
from ..errors import DataError
from .life import LifeData
from .plan import Plan
from .status import failed_flags


@dataclass(frozen=True)
class Columns:
    """The name of the column in each role."""

    time: Hashable | None = None
    failed: Hashable | None = None
    censored: Hashable | None = None
    count: Hashable | None = None
    entry: Hashable | None = None
    lower: Hashable | None = None
    upper: Hashable | None = None


@dataclass(frozen=True)
class Table:
    names: list[Hashable]
    cells: Callable[[int], NDArray[Any]]
    place: Callable[[int], str]
    """Where the user will find a row."""

    @classmethod
    def of_frame(cls, frame: Any) -> Table:
        if hasattr(frame, "iloc") and hasattr(frame, "columns"):
            labels = frame.index

            def place(row: int) -> str:
                label = labels[row : row + 1].tolist()[0]
                return f"row {row}" if type(label) is int and label == row else f"row {row} (index {label!r})"

            return cls(list(frame.columns), lambda i: frame.iloc[:, i].to_numpy(), place)
        if hasattr(frame, "to_series") and hasattr(frame, "columns"):
            return cls(list(frame.columns), lambda i: frame.to_series(i).to_numpy(), "row {}".format)
        raise TypeError(f"expected a pandas or polars DataFrame, not {type(frame).__name__}")

    def life_data(self, columns: Columns, statuses: Mapping[Any, bool] | None, plan: Plan | None) -> LifeData:
        def numbers(name: Hashable | None) -> Any:
            return None if name is None else column(self.cells(self.names.index(name)), str(name))

        try:
            if columns.time is None:
                lower, upper = numbers(columns.lower), numbers(columns.upper)
                return LifeData.from_intervals(lower, upper, numbers(columns.count), numbers(columns.entry), plan)
            status = columns.censored if columns.failed is None else columns.failed
            failed = None
            if status is not None:
                failed = failed_flags(
                    self.cells(self.names.index(status)),
                    str(status),
                    censored=columns.failed is None,
                    statuses=statuses,
                )
            return LifeData(numbers(columns.time), failed, numbers(columns.count), numbers(columns.entry), plan)
        except DataError as error:
            raise DataError(re.sub(r"^row (\d+)", lambda row: self.place(int(row[1])), str(error))) from None
