"""The values of one covariate: numbers, or the levels of a factor."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, floats, is_missing, plain, real
from .._spelling import did_you_mean
from ..data.labels import Label, distinct, labels
from ..data.tables.table import listed
from ..errors import DataError


class Factor(NamedTuple):
    codes: NDArray[np.intp]
    levels: list[Label]


Covariate: TypeAlias = "Floats | Factor"


def _labels(values: Any, name: str, count: int) -> Sequence[Label]:
    found: Any = labels(values, name, np.ones(count, np.bool_))
    return list(found)


def _unknown(name: str, label: object, levels: Sequence[Label]) -> str:
    known = listed([*map(repr, levels)])
    return f"{name} is {label!r}, which is not among its levels {known}{did_you_mean(label, levels)}"


def covariate(values: Any, name: str, rows: int, *, is_factor: bool, order: Iterable[object] | None) -> Covariate:
    """Text makes a factor. Its levels are sorted unless they have an ``order``, whose unused ones are dropped."""
    cells = plain(values, name)
    if cells.shape != (rows,):
        raise DataError(f"{name} must have one value for each of the {rows} rows, but has shape {cells.shape}")
    if cells.dtype.kind in "mM" and not is_factor:
        raise DataError(f"{name} holds dates; turn them into numbers, or write C({name}) for a level for each")
    if not is_factor and (
        cells.dtype.kind in "bfiu" or all(isinstance(x, numbers.Number) or is_missing(x) for x in cells)
    ):
        found = np.array(floats(cells, name), np.float64, order="C")
        if not (finite := np.isfinite(found)).all():
            row = int(finite.argmin())
            problem = "missing" if np.isnan(found[row]) else found[row]
            raise DataError(f"row {row}: {name} is {problem}; give it a number, or remove its row")
        return found
    each = _labels(cells, name, rows)
    levels = distinct(tuple(each))
    if order is not None:
        if isinstance(order, str) or not isinstance(order, Iterable):
            raise TypeError(f"the levels of {name} must be a list, with the reference level first")
        order = list(order)
        seen, stated = set(levels), list(dict.fromkeys(_labels(order, f"a level of {name}", len(order))))
        if unknown := seen.difference(stated):
            row = next(row for row, label in enumerate(each) if label in unknown)
            raise DataError(f"row {row}: {_unknown(name, each[row], stated)}")
        levels = [level for level in stated if level in seen]
    places = {level: i for i, level in enumerate(levels)}
    return Factor(np.fromiter(map(places.__getitem__, each), np.intp, rows), levels)


def one_value(value: object, name: str, like: Covariate) -> Covariate:
    """A covariate of one row, of the same kind as another."""
    if is_missing(value):
        raise DataError(f"{name} is missing")
    if isinstance(like, Factor):
        if (label := _labels([value], name, 1)[0]) not in like.levels:
            raise DataError(_unknown(name, value, like.levels))
        return Factor(np.array([like.levels.index(label)]), like.levels)
    if not np.isfinite(number := real(bool(value) if isinstance(value, np.bool_) else value, name)):
        raise DataError(f"{name} must be finite, not {number}")
    return np.array([number])


def as_given(values: Covariate) -> Floats | list[Label]:
    return [values.levels[code] for code in values.codes.tolist()] if isinstance(values, Factor) else values
