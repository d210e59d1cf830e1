"""The table in a pandas or polars frame."""

from __future__ import annotations

import re
from functools import cache
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np

from ..._arrays import Cells
from ..._types import Frame
from .column import Column, cells_of, objects
from .table import Table

if TYPE_CHECKING:
    import pandas as pd


class _PolarsSeries(Protocol):
    name: str
    dtype: object

    def to_list(self) -> list[object]: ...
    def to_numpy(self) -> Cells: ...


def frame_table(frame: Frame) -> Table:
    given: object = frame
    if hasattr(given, "iloc") and hasattr(given, "to_frame") and not hasattr(given, "columns"):
        given = _series_frame(cast("pd.Series[float]", given))
    if hasattr(given, "iloc") and hasattr(given, "columns") and hasattr(given, "index"):
        return _of_pandas(cast("pd.DataFrame", given)).without_units_row()
    if hasattr(given, "to_series") and hasattr(given, "columns") and hasattr(given, "height"):
        read = cache(lambda i: _of_polars(given.to_series(i)))
        return Table(list(given.columns), read, "row {}".format, given.height).without_units_row()
    raise TypeError(f"expected a pandas or polars DataFrame, not {type(frame).__name__}")


def _series_frame(series: pd.Series[float]) -> pd.DataFrame:
    """``groupby().size()`` gives counts with no name, and their keys as a named index."""
    if series.name is None and None not in series.index.names:
        return series.to_frame("count")
    return series.to_frame()


def _of_pandas(frame: pd.DataFrame) -> Table:
    labels, names = frame.index, frame.columns.tolist()
    # A status kept in the index, as after a groupby, must not go unnoticed.
    levels = [i for i, name in enumerate(labels.names) if name is not None and name not in names]
    headers = [*names, *(labels.names[i] for i in levels)]

    def locate(row: int) -> str:
        label = labels[row : row + 1].tolist()[0]
        return f"row {row}" if type(label) is int and label == row else f"row {row} (index {label!r})"

    def series_at(i: int) -> pd.Series[float] | pd.Index[float]:
        if i >= len(names):
            return labels.get_level_values(levels[i - len(names)])
        # Finding a column by its name is several times quicker.
        return frame[names[i]] if isinstance(names[i], str) and frame.columns.is_unique else frame.iloc[:, i]

    @cache
    def read(i: int) -> Column:
        series = series_at(i)
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "bfiu":
            return Column.of_array(str(headers[i]), np.asarray(series.values))
        zoned = getattr(series.dtype, "tz", None) is not None
        values = np.asarray(series.to_numpy("datetime64[us]") if zoned else series.to_numpy())
        if values.dtype.kind == "O":
            values = np.where(series.isna(), np.array(None), values)
        return Column(str(headers[i]), cells_of(values, zoned=zoned), lambda: np.asarray(series.to_numpy()))

    return Table(list(headers), read, locate, len(frame))


def _of_polars(series: _PolarsSeries) -> Column:
    if getattr(series.dtype, "time_zone", None):
        return Column(series.name, cells_of(series.to_numpy(), zoned=True), lambda: objects(series.to_list()))
    # NumPy has no counterpart of some other types, such as Int128.
    native = re.match(r"U?Int(8|16|32|64)$|Float(32|64)|Boolean|Date|Duration", str(series.dtype))
    return Column.of_array(series.name, np.asarray(series.to_numpy()) if native else objects(series.to_list()))
