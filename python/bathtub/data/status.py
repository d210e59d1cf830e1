"""What became of each unit, from booleans, 0 and 1, or words."""

from __future__ import annotations

import re
from collections.abc import Hashable
from enum import IntEnum
from functools import lru_cache
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats, is_missing, plain
from .._types import Labelled
from ..errors import DataError
from . import headers
from .tables.column import Column, Mask, folded
from .tables.table import listed

Statuses: TypeAlias = Labelled[Hashable, bool | Literal["left", "interval"]]
"""The user's own codes, with True for a failure."""
Outcomes: TypeAlias = NDArray[np.uint8]


class Outcome(IntEnum):
    SURVIVED = 0
    FAILED = 1
    EXACT = 2
    LEFT = 3
    INTERVAL = 4


# These answer the column's own question, so they turn with `censored=`.
ANSWERS = dict.fromkeys(["1", "true", "yes", "y"], True) | dict.fromkeys(["0", "false", "no", "n"], False)
_FAILED = ["f", "fail", "failed", "failure", "dead", "died", "event", "broken", "uncensored"]
SURVIVED = ["s", "c", "suspended", "suspension", "susp", "censored", "right censored", "survived", "survivor"]
SURVIVED += ["running", "working", "alive", "operating", "in service", "unfailed", "not failed", "pass", "passed"]
SURVIVED += ["still running", "still working", "runout", "run out", "no failure"]
OUTCOMES = dict.fromkeys(_FAILED, Outcome.FAILED) | dict.fromkeys(SURVIVED, Outcome.SURVIVED)
OUTCOMES |= dict.fromkeys(["exact", "exact failure", "not censored"], Outcome.EXACT)
OUTCOMES |= {"left censored": Outcome.LEFT, "interval": Outcome.INTERVAL, "interval censored": Outcome.INTERVAL}
CENSORED = {"suspended", "censored", "right censored", "survived", "survivor"}
"""Words that no failure would carry."""
UNHARMED = {"ok", "good", "active", "none", "nff", "pm", "intact", "retired", "sold", "installed", "withdrawn"}
_NO_CAUSE = re.compile(
    r"^\W*$|\b(no|not|n/?a|nil|still|lost|left|interval|ended|stopped|planned|scheduled|cens\w*|susp\w*|remov\w*"
    r"|prevent\w*|replac\w*|scrap\w*|overhaul\w*|upgrad\w*|terminat\w*|end of)\b"
)
# By themselves, these may be the sides of a machine.
SIDES = {"left": Outcome.LEFT, "right": Outcome.SURVIVED}
_OF_CENSORING = {"l": Outcome.LEFT, "r": Outcome.SURVIVED, "i": Outcome.INTERVAL, "e": Outcome.EXACT}
_OF_CENSORING |= {"none": Outcome.EXACT, "complete": Outcome.EXACT, "observed": Outcome.EXACT}
_OF_ANSWERS = [{text: Outcome(answer != censored) for text, answer in ANSWERS.items()} for censored in (False, True)]
_NAMES = ["still working", "failed", "failed", "left censored", "interval censored"]


def failed_flags(values: ArrayLike, name: str = "failed") -> Mask:
    """True for each failure."""
    cells = values if type(values) is np.ndarray else plain(values, name)
    if cells.ndim != 1:
        raise DataError(f"{name} must be a list or column with one value for each row, but has shape {cells.shape}")
    if cells.dtype.kind == "b":
        return cast("Mask", cells)
    if cells.dtype.kind in "fiu" and ((cells == 0) | (cells == 1)).all():
        return np.asarray(cells == 1)
    column = Column.of_array(name, cells)
    found = outcomes(column, advice="Write True, 1 or F for a failure, and False, 0 or S for a survivor")
    column.refuse(found > Outcome.EXACT, "; give such failures to LifeData.from_intervals, with both their ends")
    return np.asarray(found != Outcome.SURVIVED)


def outcomes(column: Column, *, censored: bool = False, statuses: Statuses | None = None, advice: str = "") -> Outcomes:
    """The ``Outcome`` of each row."""
    _, first, texts = categories = column.usable().categories()
    words = [word(text) for text in texts]
    own = _own(statuses or {})
    meanings = _meanings(column.header, words, censored) | own
    is_mode = headers.reads(headers.FAILURE_MODE, column.header) and not censored and set(words) - meanings.keys()
    if is_mode and (Outcome.SURVIVED in map(own.get, words) or are_modes_and_survivors(column)):
        # Once the survivors are marked, the other codes are causes of failure. S may be for surge, but not beside F.
        unclear = {"s", "c", "n", "0"} if "f" in words else {"0"}
        meanings |= {text: Outcome.FAILED for text in words if _is_cause(text)}
        meanings = {text: meaning for text, meaning in meanings.items() if text not in unclear} | own
    if "" in words and "" not in meanings:
        cure = "; say whether that unit failed, or remove its row"
        marks = {meanings.get(text) for text in words if text}
        if not advice and not censored and marks in ({None}, {Outcome.FAILED}):
            cure += '. If an empty cell marks a survivor, give statuses={"": False, ...}'
        raise column.error(first[words.index("")], cure)
    if unknown := [row for row, found in zip(first, words, strict=True) if found not in meanings]:
        if folded(column.text(unknown[0])) == folded(column.header):
            raise column.error(unknown[0], ", as in the header; if the header is repeated there, remove that row")
        shown = [column.literal(row) for row in unknown[:12]]
        advice = advice or (
            f"Say which they mean, True being a failure, with statuses={{{shown[0]}: True, ...}} in "
            "LifeData.from_frame or read_life_data"
        )
        if column.counts is not None and np.nanmax(column.counts) > 2:
            advice = f"If they count failures, give failures={column.header!r}. {advice}"
        problem = f"has values that mean neither failed nor survived: {listed(shown, len(unknown))}"
        raise DataError(f"row {unknown[0]}: {column.name} {problem}. {advice}")
    return categories.spread([meanings[found] for found in words])


def is_understood(column: Column) -> bool:
    """Whether every filled cell has a meaning as a status."""
    words = words_of(column) - {""}
    return bool(words) and words <= _meanings(column.header, list(words), False).keys()


def are_modes_and_survivors(column: Column) -> bool:
    """Whether a column of failure modes says plainly which units are survivors, and has nothing else but causes."""
    words = words_of(column)
    survivors = {text for text in words if len(text) > 1 and text in SURVIVED and text != "suspension"}
    others = words - survivors
    is_mode = headers.reads(headers.FAILURE_MODE, column.header)
    is_plain = not others & {"s", "c", "n", "0"} and all(map(_is_cause, others))
    return is_mode and bool(survivors) and is_plain


def _is_cause(text: str) -> bool:
    return (len(text) == 1 and text.isalnum()) or not (
        text in (*SURVIVED, *UNHARMED, "false") or _NO_CAUSE.search(text)
    )


def words_of(column: Column) -> set[str]:
    return {word(text) for text in column.words}


def legend(header: str, words: list[str]) -> dict[str, Outcome]:
    """The codes that a header such as "Status (1 = running)" explains. The other of two codes means the opposite."""
    if not set(folded(header[:200])) & set("=:"):
        return {}
    pairs = re.findall(r"(\w+) ?[=:] ?([a-z][a-z -]*[a-z]|[a-z])(?![\w=]| ?=)", folded(header[:200]))
    pairs += [(code, text) for text, code in re.findall(r"([a-z]+) ?= ?(\d)\b", folded(header[:200]))]
    found = {code: OUTCOMES[word(text)] for code, text in pairs if word(text) in OUTCOMES}
    others = set(words) - found.keys() - {""}
    if len(found) == len(others) == 1 and (code := next(iter(found))) in ANSWERS and others <= ANSWERS.keys():
        found[others.pop()] = Outcome.FAILED if found[code] == Outcome.SURVIVED else Outcome.SURVIVED
    return found


def key(column: Column, found: Outcomes) -> str:
    """How the codes were read, as in "F = failed, S = still working"."""
    _, first, texts = column.few or column.categories()
    meanings = {f"{text or 'empty'} = {_NAMES[found[row]]}": found[row] for row, text in zip(first, texts, strict=True)}
    return listed(sorted(meanings, key=lambda text: (meanings[text] == Outcome.SURVIVED, text)), most=6)


def seems_reversed(column: Column, ages: Floats, failed: Mask, counts: Floats | None) -> bool:
    """Whether 0 and 1 seem the other way round: a test stops with its survivors, not its failures, at one age."""
    if words_of(column) != {"0", "1"} or not np.array_equal(last := ages == ages.max(), failed):
        return False
    return bool((last if counts is None else counts[last]).sum() > 2 and np.unique(ages[~last]).size > 1)


def word(cell: object) -> str:
    return "" if is_missing(cell) else _word(str(cell))


@lru_cache(maxsize=1024)
def _word(cell: str) -> str:
    text = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", folded(cell))
    return re.sub(r"^(-?\d+)(?:[.,]0{1,2})?$|^([01])(?:[.,]0+)?(?:e\+?0+)?$", lambda found: found[1] or found[2], text)


def _meanings(header: str, words: list[str], censored: bool) -> dict[str, Outcome]:
    meanings = OUTCOMES | SIDES | (_OF_CENSORING if "cens" in folded(header) else {}) | _OF_ANSWERS[censored]
    if "t" in words or "true" in words:
        del meanings["f"]  # Beside T, it may mean false.
    return meanings | legend(header, words)


def _own(statuses: Statuses) -> dict[str, Outcome]:
    found = {}
    for code, meaning in statuses.items():
        if isinstance(meaning, str) and meaning in ("left", "interval"):
            found[word(code)] = Outcome[meaning.upper()]
        elif isinstance(meaning, bool | np.bool_ | int) and meaning in (0, 1):
            found[word(code)] = Outcome(int(meaning))
        else:
            raise DataError(
                f'statuses must map each code to True (failed), False, "left" or "interval", but {code!r} maps to '
                f"{meaning!r}"
            )
    return found
