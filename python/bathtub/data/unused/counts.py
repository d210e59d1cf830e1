"""Whether a column that was not read may count the units in each row."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats
from ...errors import DataError
from .. import headers
from ..columns import are_several, has_twins
from .ages import is_derived
from .candidate import Candidate

_COUNTING = f"{headers.MAYBE_COUNT}|{headers.OTHER_COUNT}|{headers.MAYBE_SURVIVORS}|{headers.FAILURE_COUNT}"


def by_header(candidate: Candidate) -> str | None:
    roles, name, column = candidate.roles, candidate.name, candidate.column
    if roles.named["count"] is False or not (column.is_numeric or candidate.says(_COUNTING)):
        return None
    if candidate.reads(headers.MAYBE_SURVIVORS) and are_several(column):
        cure = f"give failures= and survivors={name}"
        if roles.named["count"] is not None or not roles.is_open("failures", "survivors"):
            return candidate.doubt("may count units that did not fail", cure)
        raise DataError(f"column {name} may count units that did not fail; if so, {cure}, or else ignore={name}")
    if candidate.is_measurement and not candidate.says(headers.QUANTITY):
        return None
    if not roles.is_open("count", "failures"):
        return _second_count(candidate) if are_several(column) else None
    if not candidate.says(_COUNTING):
        return None
    fractions = column.is_numeric and bool(np.mean(column.amounts[column.filled] % 1 > 0) > 0.5)
    fractions = fractions and not candidate.says("weights?")
    numbering = column.numbers_rows and (len(column) > 4 or not candidate.says(headers.MAYBE_COUNT))
    if fractions or numbering or column.words == {"1"} or np.isnan(column.amounts).all():
        return None
    # Neither the size of the whole sample nor a number for each assembly counts the units in a row.
    is_whole_sample = candidate.reads("sample size") and column.words == {str(len(column))}
    if is_whole_sample or candidate.says(r".* per (assembly|system|unit|machine|vehicle|hour|day|week|month|year)"):
        return None
    if candidate.says(r"cum\w*\b.*") and candidate.says(headers.MAYBE_COUNT):
        raise DataError(
            f"column {name} may be a running total of units; if so, give the number in each row in a column of its "
            f"own, or else ignore={name}"
        )
    if candidate.says(headers.MAYBE_COUNT):
        meaning = "the number of units in each row"
        raise DataError(f"column {name} may be {meaning}; give count={name} if so, or else count=False")
    # pandas heads its counts "size"; "Size" is more often that of the part.
    is_size = candidate.reads("size") and column.header != "size"
    is_count = candidate.reads(f"{headers.OTHER_COUNT}|{headers.FAILURE_COUNT}") and not is_size
    return _may_count(candidate) if is_count and are_several(column) else None


def by_values(candidate: Candidate) -> str | None:
    roles, column, read = candidate.roles, candidate.column, candidate.read
    if not roles.is_open("count", "failures") or column.counts is None or column.numbers_rows:
        return None
    if candidate.is_measurement or candidate.says(headers.POSSIBLE["time"]):
        return None
    counts = column.counts if column.filled.all() else np.nan_to_num(column.counts, nan=1)
    if counts.max() <= 1:
        return None
    failures, survivors = counts.compress(read.failed), counts.compress(~read.failed)
    if candidate.is_label or candidate.says(headers.NUMBERED):
        # Labels would not be 1 again and again for the failures, and far more for the survivors.
        is_count = (
            (failures == 1).sum() > 1
            and survivors.min(initial=np.inf) < np.inf
            and survivors.max() >= 10 * failures.max()
        )
    elif np.array_equal(counts, read.ages) or is_derived(candidate):
        is_count = False
    else:
        is_count = (counts.min() > 0 and _are_lopsided(failures, survivors)) or _are_grouped(candidate, counts)
    return _may_count(candidate) if is_count else None


def _may_count(candidate: Candidate) -> str:
    cure = f"give count={candidate.name} if so, or else count=False"
    return f"column {candidate.name} was not read, but may count the units in each row; {cure}"


def _second_count(candidate: Candidate) -> str | None:
    roles, read = candidate.roles, candidate.read
    role = "count" if "count" in roles else "failures"
    if role not in roles or np.array_equal(candidate.column.amounts, roles[role].amounts):
        return None
    if role == "count" and candidate.reads(f"{headers.USUAL['count']}|{headers.COUNT}|{headers.FREQUENCY}"):
        return candidate.doubt("may be the true count", f"give count={candidate.name}")
    if candidate.reads(headers.FAILURE_COUNT) and (read.has_status or "lower" in roles):
        return candidate.doubt("may count the failures in each row", "give failures= and survivors=")
    # Where only failures were counted, another count may be of the units that were tested.
    only_failures = read.failed[roles[role].amounts > 0].all() and roles.reads(roles.found[role], headers.FAILURE_COUNT)
    counting = candidate.says(f"{headers.OTHER_COUNT}|{headers.MAYBE_COUNT}|{headers.AT_RISK}")
    other = candidate.says(rf"cum\w*\b.*|{headers.AGE}") or (candidate.is_label and not counting)
    if only_failures and not read.has_status and not other:
        return candidate.doubt("may count units that did not fail", "give their number with survivors=")
    return None


def _are_lopsided(failures: Floats, survivors: Floats) -> bool:
    """Few units fail at any one age, and many survive to the last."""
    if not failures.size or not survivors.size:
        return False
    typical = np.median(failures)
    if failures.size > 1 and typical <= 100 and survivors.max() > (1.5 if survivors.size == 1 else 2) * failures.max():
        return True
    stands_out = failures.size < 5 or np.median(survivors) > typical or survivors.max() > 3 * failures.max()
    return bool(typical <= 20 and survivors.max() >= 5 * typical and stands_out)


def _are_grouped(candidate: Candidate, counts: Floats) -> bool:
    """Counts are mostly small, unless the ages are those of inspections. The levels of a factor are equally common."""
    roles = candidate.roles
    if roles.headed(headers.SERIAL) or (counts.min() == 0 and "lower" not in roles):
        return False
    levels = np.unique(counts, return_counts=True)[1]
    balanced = levels.min() > 1 and levels.max() - levels.min() <= 1
    steps = np.diff(np.unique(candidate.read.ages))
    periodic = "lower" in roles or (steps.size > 2 and np.allclose(steps, steps[0]))
    small = counts.min() <= 3 and (
        len(counts) < 12 or np.mean(counts == 1) > 0.6 or np.median(counts) < counts.max() / 5
    )
    likely = (small or (periodic and counts.min() < 1000)) and not balanced
    return bool(likely) and not has_twins(roles, candidate.position)
