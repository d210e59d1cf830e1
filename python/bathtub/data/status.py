"""Which units failed, from booleans, 0 and 1, or words."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import is_missing, plain
from .._types import Labelled
from ..errors import DataError
from .table import folded

# These answer the column's own question, so they turn with `censored=`.
_ANSWERS = dict.fromkeys(["1", "true", "yes", "y"], True) | dict.fromkeys(["0", "false", "no", "n"], False)
_FAILED = ["f", "fail", "failed", "failure", "dead", "died", "event", "broken", "uncensored"]
_SURVIVED = ["s", "c", "suspended", "suspension", "susp", "censored", "right censored", "survived", "survivor"]
_SURVIVED += ["running", "working", "alive", "operating", "in service", "unfailed", "not failed", "pass", "passed"]
_OUTCOMES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_SURVIVED, False)


def failed_flags(
    values: ArrayLike, name: str = "failed", *, censored: bool = False, statuses: Labelled[Hashable, bool] | None = None
) -> NDArray[np.bool_]:
    """True for each failure. ``statuses`` maps the user's own codes to True (failed) or False."""
    cells = values if type(values) is np.ndarray else plain(values, name)
    if cells.ndim != 1:
        raise DataError(f"{name} must be a list or column with one value for each row, but has shape {cells.shape}")
    if not statuses:
        if cells.dtype.kind == "b":
            flags = np.asarray(cells, np.bool_)
            return ~flags if censored else flags
        if cells.dtype.kind in "fiu" and ((cells == 0) | (cells == 1)).all():
            return np.asarray(cells == (0 if censored else 1))
    listed = cells.tolist()
    texts = {cell: _word(cell) for cell in {cell for cell in listed if type(cell) is str}}
    words = [texts[cell] if type(cell) is str else _word(cell) for cell in listed]
    meanings = _OUTCOMES | {word: answer != censored for word, answer in _ANSWERS.items()}
    if "t" in words or "true" in words:
        del meanings["f"]  # Beside T, it may mean false.
    meanings |= _own(statuses or {})
    if "" in words:
        raise DataError(f"row {words.index('')}: {name} is missing; say whether that unit failed, or remove its row")
    if unknown := [word for word in dict.fromkeys(words) if word not in meanings]:
        shown = ", ".join(repr(listed[words.index(word)]) for word in unknown[:12])
        first = words.index(unknown[0])
        raise DataError(
            f"row {first}: {name} has values that mean neither failed nor survived: {shown}"
            f"{', ...' if len(unknown) > 12 else ''}. Say which they mean, True being a failure, with "
            f"statuses={{{listed[first]!r}: True, ...}} in LifeData.from_frame or read_life_data"
        )
    return np.array([meanings[word] for word in words], dtype=np.bool_)


def is_outcome(word: str) -> bool:
    """Whether a folded word says by itself, under any header, what became of a unit."""
    return word in _OUTCOMES


def looks_like_status(words: set[str]) -> bool:
    """Whether a column of these folded words may mark some units as survivors."""
    known = all(word in _OUTCOMES or word in _ANSWERS for word in words - {""})
    return (known and words not in ({""}, {"1"})) or any(len(word) > 1 and word in _SURVIVED for word in words)


def _own(statuses: Labelled[Hashable, bool]) -> dict[str, bool]:
    for code, failed in statuses.items():
        if not isinstance(failed, bool | np.bool_ | int) or failed not in (0, 1):
            raise DataError(f"statuses must map each code to True (failed) or False, but {code!r} maps to {failed!r}")
    return {_word(code): bool(failed) for code, failed in statuses.items()}


def _word(cell: object) -> str:
    if is_missing(cell):
        return ""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return re.sub(r"^([01])(?:[.,]0+)?(?:e\+?0+)?$", r"\1", folded(text))
