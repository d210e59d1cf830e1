"""Whether a column that was not read may say that some of the failures did not fail."""

from __future__ import annotations

import re

import numpy as np

from ...errors import DataError
from .. import headers
from ..ages import open_ends
from ..columns import holds_units
from ..status import ANSWERS, CENSORED, OUTCOMES, SIDES, SURVIVED, UNHARMED, Outcome, word
from ..tables.column import Kind
from ..tables.dates import holds_dates
from .candidate import Candidate

_INEXACT = {"left censored", "interval censored"}
_REMARKS = [*CENSORED, *_INEXACT, "unfailed", "runout", "run out", "no failure", "not failed", "did not fail"]
_REMARKS += [f"still {state}" for state in ("running", "working", "operating", "in", "ok", "alive", "on")]
_REMARKS += ["no fault", "scheduled", "planned", "preventive", "preventative", "test ended", "test stopped"]


def doubt(candidate: Candidate) -> str | None:
    roles, column, failed = candidate.roles, candidate.column, candidate.read.failed
    if not failed.any() or roles.named["failed"] is True:
        return None
    if candidate.read.has_status and column.is_numeric and not candidate.says(headers.STATUS):
        return None
    # What a column says of the survivors cannot turn one of them into a failure.
    present = np.flatnonzero(np.bincount(column.few.codes[failed])) if column.few else ()
    words = {word(column.few.texts[code]) for code in present if column.few}
    if candidate.read.has_status:
        return _second_status(candidate, words)
    question = _question(candidate, words)
    if "lower" in roles and (words & CENSORED or not failed.all()):
        # Open ends already tell the survivors from the failures.
        return question if words & CENSORED else None
    if len(words) == 1 and not failed.all() and not words & set(SURVIVED):
        return None
    if _is_headed_as_status(candidate, words) or _has_status_words(candidate, words):
        if "lower" in roles:
            return question
        raise DataError(question)
    if candidate.reads(headers.FAILURE_MODE) and "0" in words:
        return question
    if (remarks := failed & column.mentions(_REMARKS)).any():
        row = int(remarks.argmax())
        return f"{roles.table.place(row)} was read as a failure, but says {column.text(row)[:60]!r}: {question}"
    if not (
        _has_some_status_words(candidate, words) or _marks_the_last(candidate, words) or _is_two_codes(candidate, words)
    ):
        return None
    # Where the user has named nothing, two codes are too likely a status for a warning.
    is_text = column.of_kind(Kind.TEXT).any() and not column.is_numeric
    if is_text and _is_two_codes(candidate, words) and "lower" not in roles and not any(roles.named.values()):
        raise DataError(question)
    return question


def _question(candidate: Candidate, words: set[str]) -> str:
    name, roles = candidate.name, candidate.roles
    if candidate.reads(headers.FAILURE_MODE) and "time" in roles and (codes := _marks_of_survivors(words)):
        return _mode_question(candidate, codes)
    every = "every end date is a failure" if "end" in roles else "every unit failed"
    every = "the intervals are right as they stand" if "lower" in roles else every
    blanks = '. If an empty cell marks a survivor, give statuses={"": False, ...} too' if "" in words else ""
    return (
        f"column {name} may say which units failed; give failed={name} or censored={name} if so, or failed=True if "
        f"{every}{blanks}"
    )


def _marks_of_survivors(words: set[str]) -> list[str]:
    """The failure modes that may stand for none."""
    return sorted(words & {"", "0", "-", "none", *CENSORED})


def _mode_question(candidate: Candidate, codes: list[str]) -> str:
    name, mapping = candidate.name, ", ".join(f'"{code}": False' for code in codes)
    marks = " or ".join(repr(code) if code else "an empty cell" for code in codes)
    return (
        f"column {name} may say which units failed; give failed=True if every unit failed. If {marks} marks a "
        f"survivor, give failed={name} and say so, True being a failure, with statuses={{{mapping}}}"
    )


def _second_status(candidate: Candidate, words: set[str]) -> str | None:
    roles, column = candidate.roles, candidate.column
    against = words & (CENSORED if "lower" in roles else CENSORED | _INEXACT)
    if candidate.reads(headers.USUAL["failed"]) and "f" in words:
        against |= words & {"s", "c"}
    if candidate.reads(f"{headers.CENSOR}|censored|suspended") and "lower" not in roles and len(words) > 1:
        against |= words & {"1", "true", "yes", "y", "c", "s", "left", "interval"}
    if not against or not column.few or "failures" in roles:
        return None
    row = int((candidate.read.failed & column.few.rows(lambda text: word(text) in against)).argmax())
    meaning = f"says {column.literal(row)} on {roles.table.place(row)}, a failure, and may be the true status"
    return candidate.doubt(meaning, "name it with failed= or censored=")


def _is_headed_as_status(candidate: Candidate, words: set[str]) -> bool:
    column = candidate.column
    if not candidate.says(headers.STATUS):
        return False
    is_mode = candidate.says(headers.MODE) or candidate.roles.found.get("mode") == candidate.position
    is_measured = column.is_numeric and (
        column.counts is None or (candidate.is_measurement and len(words) not in (1, 2, 3))
    )
    if is_mode or is_measured or holds_dates(column):
        # A mode, a load or a date of failure that some rows lack may be all that marks the survivors.
        return bool((candidate.read.failed & open_ends(column)).any())
    return True


def _has_status_words(candidate: Candidate, words: set[str]) -> bool:
    filled = words - {""}
    if candidate.is_label and filled & OUTCOMES.keys() == {"suspension"}:
        return False  # It is also a part of a vehicle.
    if any(len(text) > 1 and text in SURVIVED for text in filled):
        return True
    if filled <= ANSWERS.keys():
        return not candidate.is_label and words not in (set(), {""}, {"1"})
    outcomes = {OUTCOMES.get(text) for text in filled - ANSWERS.keys()}
    if None in outcomes:
        return False
    return len(outcomes) > 1 or (not candidate.is_label and (outcomes != {Outcome.FAILED} or "" in words))


def _has_some_status_words(candidate: Candidate, words: set[str]) -> bool:
    is_label = candidate.is_label and not candidate.reads("type")
    if candidate.column.of_kind(Kind.UNUSABLE).all():
        return not (is_label or candidate.is_measurement)
    if len(words) < 2 or words <= SIDES.keys():
        return False
    if words == {"p", "f"} or candidate.says(headers.OTHER_STATUS) or (words & UNHARMED and not is_label):
        return True
    # One odd code does not hide a status, but grades from A to F are none.
    known = words & OUTCOMES.keys()
    if {OUTCOMES[text] for text in known} >= {Outcome.FAILED, Outcome.SURVIVED} and not {"a", "b"} <= words:
        return 2 * len(known) >= len(words) - 1 and not is_label
    return any(len(text) > 1 and OUTCOMES[text] for text in known) and (len(words - {""}) in (2, 3) or not is_label)


def _marks_the_last(candidate: Candidate, words: set[str]) -> bool:
    """Survivors share the age at which the test was stopped, and have a code of their own."""
    column, ages = candidate.column, candidate.read.ages
    is_label = candidate.is_label and not candidate.reads("type|comments?|notes?|remarks?")
    if not column.few or not 2 <= len(words) <= 6 or is_label or candidate.is_measurement or holds_dates(column):
        return False
    last, codes = ages == ages.max(), column.few.codes
    is_code = not column.is_numeric or np.nanmax(column.amounts) < 10
    return bool(is_code and 1 < last.sum() < len(last) and ((codes == codes[last][0]) == last).all())


def _is_two_codes(candidate: Candidate, words: set[str]) -> bool:
    """Two values may be a status in another language, or in the user's own codes."""
    column = candidate.column
    if len(words) != 2 or candidate.read.failed.sum() < 3 or candidate.position in candidate.roles.found.values():
        return False
    if candidate.is_label or holds_dates(column) or holds_units(column) or words <= SIDES.keys():
        return False
    if column.is_numeric:
        return np.nanmin(np.abs(column.amounts)) < 3 and not candidate.is_measurement and "lower" not in candidate.roles
    # "Line 1" and "Line 2", or A and B, are labels.
    return len({re.sub(r"\d+|\b[ab]$", "", text) for text in words}) == 2 and not candidate.says(headers.MODE)
