"""Users' numbers in, as float64; floats or arrays out."""

from __future__ import annotations

import math
import numbers
import operator
import os
from typing import Any, SupportsFloat, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._types import Key, Labelled
from .errors import DataError

Floats: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = "float | Floats"
"""A float where a scalar was given, else an array of the argument's shape."""

Cells: TypeAlias = NDArray[np.generic]
"""A column as it came, of numbers, text, dates or objects."""
_Value = TypeVar("_Value")

_FLOAT = np.dtype(np.float64)


def floats(values: ArrayLike, name: str) -> Floats:
    """An aligned float64 array of any shape. Missing values become NaN, for the core to report."""
    if type(values) is np.ndarray and values.dtype is _FLOAT and values.flags.aligned:
        return values
    array = plain(values, name)
    if array.dtype.kind in "mM":
        raise DataError(f"{name} holds dates or durations; LifeData.from_frame turns them into ages in a stated unit")
    if array.dtype.kind in "fiub":
        return np.array(array, dtype=np.float64)
    converted = [_number(cell, name, row) for row, cell in enumerate(array.ravel().tolist())]
    return np.array(converted, dtype=np.float64).reshape(array.shape)


def complete(values: ArrayLike, name: str) -> Floats:
    """As ``floats``, for values that are kept for later, and so must be checked now."""
    if (missing := np.flatnonzero(np.isnan(array := floats(values, name)))).size:
        raise DataError(f"row {missing[0]}: " * bool(array.ndim) + f"{name} is missing (NaN)")
    return array


def mapping(given: Labelled[Key, _Value] | None, name: str) -> dict[Key, _Value]:
    """A copy of a dict, a Series or a frame's columns; empty for None."""
    if given is not None and not hasattr(given, "items"):
        raise TypeError(f"{name} must be a dict, not {type(given).__name__}")
    pairs = [] if given is None else list(given.items())
    if len(copy := dict(pairs)) < len(pairs):
        raise DataError(f"{name} has a name twice")
    return copy


def plain(values: ArrayLike, name: str) -> Cells:
    """A NumPy array in which masked cells are None, and numbers beside text stay numbers."""
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        masked, cells = np.ma.getmaskarray(values), np.asarray(values)
        if cells.dtype.kind in "mM":
            # As objects, nanoseconds would become plain integers.
            return np.where(masked, np.array("NaT", cells.dtype), cells)
        return np.where(masked, np.array(None), cells.astype(object))
    if hasattr(type(values), "simulation_error"):
        raise TypeError(f"{name} must be plain numbers, not an estimate; give its .value, or a bound such as .lower()")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise DataError(f"{name} is ragged: its rows differ in length") from error
    return np.array(values, dtype=object) if array.dtype.kind == "U" else array


def column(values: ArrayLike, name: str) -> Floats:
    array = floats(values, name)
    if array.ndim != 1:
        raise DataError(f"{name} must be a list or column with one value for each row, but has shape {array.shape}")
    return array


def index_of(values: object) -> Any:
    """That of a pandas Series or frame, and otherwise None."""
    return getattr(values, "index", None) if hasattr(values, "iloc") else None


def in_order(values: Any, name: str, index: Any, owner: str) -> Any:
    """A Series in the order of another's index, as pandas would pair them. Anything else stays as it is."""
    own = index_of(values)
    if own is None or index is None or own.equals(index):
        return values
    if len(own) == len(index) and own.is_unique and index.is_unique and (places := own.get_indexer(index)).min() >= 0:
        return values.iloc[places]
    raise DataError(
        f"{owner} and {name} have different indexes, so their rows cannot be paired; take both from one frame or, to "
        "pair them by position, add .to_numpy() to one"
    )


def aligned(**columns: Any) -> list[Any]:
    """The columns, with each pandas Series in the order of the first."""
    index, owner, found = None, "", []
    for name, values in columns.items():
        if hasattr(values, "iloc"):
            index, owner = (values.index, name) if index is None else (index, owner)
            values = in_order(values, name, index, owner)
        found.append(values)
    return found


def one_each(values: ArrayLike, name: str, count: int, of: str) -> list[float]:
    """A number for each of ``count`` things, from one for all or from as many."""
    array = floats(values, name)
    if array.shape not in ((), (count,)):
        raise DataError(f"{name} must be one number, or one for each of the {count} {of}")
    return list(np.broadcast_to(array, count).tolist())


def is_missing(cell: object) -> bool:
    return cell is None or type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell)


def _number(cell: object, name: str, row: int) -> float:
    if is_missing(cell):
        return math.nan
    if not _is_real(cell):
        raise DataError(f"row {row}: {name} is {cell!r}, which is not a number")
    return real_or_nan(cell, name)


def _is_real(value: object) -> TypeGuard[SupportsFloat]:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "fiu"
    if isinstance(value, np.timedelta64):
        return False
    return isinstance(value, numbers.Real) or (
        isinstance(value, numbers.Number) and not isinstance(value, numbers.Complex)
    )


def real(value: object, name: str) -> float:
    number: float = value if type(value) is float else real_or_nan(value, name)
    if number != number:
        raise DataError(f"{name} is missing (NaN)")
    return number


def real_or_nan(value: object, name: str) -> float:
    if not _is_real(value):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError as error:
        raise DataError(f"{name} is too large for floating point") from error


def optional_real(value: object, name: str) -> float | None:
    return None if value is None else real(value, name)


def pair(values: ArrayLike, name: str) -> tuple[float, float]:
    if (array := floats(values, name)).shape != (2,):
        raise DataError(f"{name} must be two numbers, such as (0.8, 0.99), not {values!r}")
    return float(array[0]), float(array[1])


def whole(value: Any, name: str, least: int = 0) -> int:
    """An integer, which may be written as 1e6."""
    try:
        number = operator.index(value)
    except TypeError:
        if not real(value, name).is_integer():
            raise DataError(f"{name} must be a whole number, not {value}") from None
        number = int(value)
    if not least <= number < 2**64:
        raise DataError(f"{name} must be a whole number from {least} to 2**64 - 1, not {value}")
    return number


def drawing(draws: int, seed: int, fewest: int = 1) -> tuple[int, int]:
    return whole(draws, "draws", fewest), whole(seed, "seed")


def seed_or_random(seed: int | None) -> int:
    return int.from_bytes(os.urandom(8)) if seed is None else whole(seed, "seed")


def shaped(values: ArrayLike, shape: tuple[int, ...]) -> Numbers:
    """Flat results in the shape of the argument."""
    if not shape and type(values) is np.ndarray:
        return float(values.item(0))
    array = np.asarray(values, dtype=np.float64)
    return array.reshape(shape) if shape else float(array[0])
