"""The failure mode, or the group, of each row."""

from __future__ import annotations

import numbers
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import is_missing, plain
from .._warn import issue_warning
from ..errors import DataError

Label: TypeAlias = str | int | float
Labels: TypeAlias = "tuple[Label | None, ...]"


def labels(values: ArrayLike, name: str, needed: NDArray[np.bool_]) -> Labels:
    """A label for each row that needs one, and None for the others."""
    cells = plain(values, name)
    if cells.shape != needed.shape:
        raise DataError(f"{name} must have one value for each of the {len(needed)} rows, but has shape {cells.shape}")
    listed = cells.astype(str).tolist() if cells.dtype.kind in "mM" else cells.tolist()
    found = tuple(_label(cell) if wanted else None for cell, wanted in zip(listed, needed.tolist(), strict=True))
    for row in np.flatnonzero(needed).tolist():
        if found[row] is None:
            raise DataError(f'row {row}: {name} is missing; give it one, such as "unknown"')
    spellings: dict[str, Label] = {}
    for label in distinct(found):
        if (first := spellings.setdefault(" ".join(str(label).casefold().split()), label)) != label:
            issue_warning(f"{name} has both {first!r} and {label!r}, which are kept apart")
    return found


def distinct(found: Labels) -> list[Label]:
    """Sorted, so that nothing depends on the order of the rows."""
    return sorted({label for label in found if label is not None}, key=lambda label: (isinstance(label, str), label))


def _label(cell: object) -> Label | None:
    if is_missing(cell) or (isinstance(cell, str) and cell == "NaT"):
        return None
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return int(cell) if float(cell).is_integer() else float(cell)  # type: ignore[call-overload]
    return str(cell).strip() or None
