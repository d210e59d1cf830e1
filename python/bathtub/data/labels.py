"""The failure mode, or the group, of each row."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Cells, is_missing, plain
from .._warn import issue_warning
from ..errors import DataError
from .tables.column import Column, Kind, objects
from .tables.files import CODE_PAGE
from .tables.table import Table

Label: TypeAlias = str | int | float
Labels: TypeAlias = "tuple[Label | None, ...] | Coded"


class Coded:
    """A label for every row, held as its position among the sorted ``names``. It stands for the tuple of them."""

    def __init__(self, names: list[Label], codes: NDArray[np.uint32]) -> None:
        self.names, self.codes = names, codes

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Label:
        return self.names[int(self.codes[row])]

    def __iter__(self) -> Iterator[Label]:
        return map(self.names.__getitem__, self.codes.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coded | tuple) and tuple(self) == tuple(other)


def coded(values: ArrayLike, name: str, rows: int) -> Coded:
    """As ``labels``, where every row needs one. Whole numbers and text take no step of Python's for each row."""
    cells = plain(values, name)
    if cells.shape == (rows,) and rows and cells.dtype.kind in "iu":
        whole: NDArray[np.int64] = np.asarray(cells)
        low, high = int(whole.min()), int(whole.max())
        if not -(2**31) < low <= high < min(low + 8 * rows, 2**62):
            names, codes = np.unique(whole, return_inverse=True)
            return Coded(names.tolist(), codes.astype(np.uint32))
        offsets = np.subtract(whole, low, dtype=np.int64, casting="unsafe")
        present = np.zeros(high - low + 1, np.bool_)
        present[offsets] = True
        codes = offsets if present.all() else (np.cumsum(present) - 1)[offsets]
        return Coded([*(np.flatnonzero(present) + low).tolist()], codes.astype(np.uint32))
    listed = cells.tolist() if cells.shape == (rows,) and cells.dtype.kind == "O" else [None]
    try:
        texts = list(dict.fromkeys(listed))
    except TypeError:
        texts = [None]
    if all(isinstance(text, str) and _label(text) is not None for text in texts):
        found = labels(objects(texts), name, np.ones(len(texts), np.bool_))
    else:
        found = labels(values, name, np.ones(rows, np.bool_))
        listed = texts = list(found)
    positions: dict[Label | None, int] = {label: i for i, label in enumerate(distinct(found))}
    code = {text: positions[label] for text, label in zip(texts, found, strict=True)}
    return Coded(distinct(found), np.fromiter(map(code.__getitem__, listed), np.uint32, rows))


def labels(
    values: ArrayLike, name: str, needed: NDArray[np.bool_], cure: str = 'give it one, such as "unknown"'
) -> Labels:
    """A label for each row that needs one, and None for the others. The ``cure`` is offered for a missing one."""
    cells = plain(values, name)
    if cells.shape != needed.shape:
        raise DataError(f"{name} must have one value for each of the {len(needed)} rows, but has shape {cells.shape}")
    listed = cells.astype(str).tolist() if cells.dtype.kind in "mM" else cells.tolist()
    try:
        # Labels repeat, so each is worked out once.
        every = objects(list(map(lru_cache(maxsize=None, typed=True)(_label), listed)))
    except TypeError:
        every = objects(list(map(_label, listed)))
    if (missing := needed & np.equal(every, np.array(None))).any():
        raise DataError(f"row {missing.argmax()}: {name} is missing; {cure}")
    found: Labels = tuple(np.where(needed, every, np.array(None)).tolist())
    spellings: dict[str, Label] = {}
    for label in distinct(found):
        if (first := spellings.setdefault(" ".join(str(label).casefold().split()), label)) != label:
            issue_warning(f"{name} has both {first!r} and {label!r}, which are kept apart")
    return found


def label_cells(column: Column, table: Table) -> Cells:
    """In a file, batch 7 is a number, whether from text or from a workbook; batch 007 stays text."""
    if original := column.usable().original:
        return original()
    codes, first, texts = column.categories()
    for row, text in zip(first, texts, strict=True):
        if table.code_page_guessed and not text.isascii():
            raise column.error(row, f", which may be misread: {CODE_PAGE}")
    if all(re.fullmatch("|0|[1-9][0-9]{0,14}", text) for text in texts):
        return objects([int(text) if text else None for text in texts])[codes]
    numeric = (column.kinds[first] == Kind.NUMBER).tolist()
    return objects([float(text) if number else text for text, number in zip(texts, numeric, strict=True)])[codes]


def distinct(found: Labels) -> list[Label]:
    """Sorted, so that nothing depends on the order of the rows."""
    if isinstance(found, Coded):
        return list(found.names)
    return sorted(
        {label for label in set(found) if label is not None}, key=lambda label: (isinstance(label, str), label)
    )


def _label(cell: object) -> Label | None:
    if is_missing(cell) or (isinstance(cell, str) and cell == "NaT"):
        return None
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return int(cell) if float(cell).is_integer() else float(cell)  # type: ignore[call-overload]
    return str(cell).strip() or None
