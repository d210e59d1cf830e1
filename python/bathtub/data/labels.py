"""The failure mode, or the group, of each row."""

from __future__ import annotations

import numbers
import re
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
Labels: TypeAlias = "tuple[Label | None, ...]"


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
    return sorted(
        {label for label in set(found) if label is not None}, key=lambda label: (isinstance(label, str), label)
    )


def _label(cell: object) -> Label | None:
    if is_missing(cell) or (isinstance(cell, str) and cell == "NaT"):
        return None
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return int(cell) if float(cell).is_integer() else float(cell)  # type: ignore[call-overload]
    return str(cell).strip() or None
