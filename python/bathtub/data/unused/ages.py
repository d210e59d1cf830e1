"""Whether a column that was not read may hold a second age, or the unit of the first."""

from __future__ import annotations

import numpy as np

from ...errors import DataError
from .. import headers
from ..ages import open_ends
from ..columns import AGE_ROLES, holds_units
from ..headers import POSSIBLE
from ..roles import Roles
from ..status import ANSWERS
from ..tables.dates import holds_dates, holds_durations
from ..tables.totals import unlabelled_total
from ..tables.units import stated_unit, unit_name
from .candidate import AsRead, Candidate


def doubt(candidate: Candidate) -> str | None:
    roles, name, column = candidate.roles, candidate.name, candidate.column
    dated, numbering = holds_dates(column), column.numbers_rows and len(column) > 4
    is_age = dated or holds_durations(column) or column.first().is_numeric
    if dated and "start" not in roles:
        # A date of entry, with no date to count it from, is that of the record.
        is_age = any(holds_dates(other) for other in roles.table.columns() if other is not column)
    if roles.is_open("entry") and candidate.says(headers.ENTRY) and is_age and not numbering:
        meaning = "the age at which each unit came under observation"
        raise DataError(f"column {name} may be {meaning}; give entry={name} if so, or else entry=False")
    if dated:
        is_inspection = "start" in roles and candidate.says(headers.LAST_INSPECTION)
        if is_inspection and (column.filled & candidate.read.failed).any():
            meaning = "the failures may be known only to lie between it and the end date"
            return candidate.doubt(meaning, "give both as ages with lower= and upper=")
        return _other_end_date(candidate) if "end" in roles else None
    if holds_units(column):
        return _mixed_units(candidate)
    return _second_age(candidate) if np.isfinite(column.amounts).any() and not is_derived(candidate) else None


def _other_end_date(candidate: Candidate) -> str | None:
    """A unit with no end date is counted up to ``as_of``, which is too long if it left service before."""
    has_date, has_end = candidate.column.filled, candidate.roles["end"].filled
    fills_gaps = has_end.any() and not (has_date & has_end).any()
    if not (has_date & ~has_end).any() or not (fills_gaps or candidate.says(headers.RETIREMENT)):
        return None
    meaning = "units with no end date may have left service on its dates"
    return candidate.doubt(meaning, "put both dates in one column and add a status")


def guessed(read: AsRead) -> str | None:
    """Whether a column that was taken for the ages, by its header alone, may hold something else."""
    roles = read.roles
    if "time" not in roles or roles.named["time"] is not None:
        return None
    position = roles.found["time"]
    name = repr(roles.table.names[position])
    cure = f"give time={name} to confirm it, or name another column"
    if roles.says(position, headers.LOGARITHM) and read.ages.max() < 30:
        return f"column {name} was read as the ages, but may hold their logarithms; {cure}"
    if roles.reads(position, headers.CALENDAR):
        for i in roles.free(lambda column: column.is_numeric and bool((column.amounts > read.ages).all())):
            other = Candidate(read, i)
            if not (other.is_label or other.is_measurement or other.says(f"{headers.MAYBE_COUNT}|{headers.AT_RISK}")):
                return f"column {name} was read as the ages, but they may be in {other.name}; {cure}"
    return None


def repairs(read: AsRead) -> str | None:
    """Whether the rows are the events of repaired systems: for each, its failures and then the end of observation."""
    roles = read.roles
    if "time" not in roles or not roles.is_open("count", "entry", "failures") or not read.has_status:
        return None
    for i in roles.headed(headers.SYSTEM):
        found = roles.table.column(i).cells.categories(len(read.ages) - 3) if len(read.ages) > 4 else None
        if not found:
            continue
        sizes = np.bincount(found.codes)
        ends = np.zeros(len(sizes))
        ends[found.codes[~read.failed]] = read.ages[~read.failed]
        each_ends_once = (np.bincount(found.codes[~read.failed], minlength=len(sizes)) == 1).all()
        if each_ends_once and (sizes > 1).sum() > 1 and (read.ages <= ends[found.codes]).all():
            name = repr(roles.table.names[i])
            return (
                f"each row was read as a unit, but column {name} shows systems that failed and ran on. If the ages are "
                f"those of the system, analyse them with bt.growth; if they are the lives of parts, give ignore={name}"
            )
    return None


def is_derived(candidate: Candidate) -> bool:
    """Whether the ages are the difference of this column and another, as of two readings of an hour meter."""
    if not candidate.reads(f"{POSSIBLE['lower']}|{POSSIBLE['upper']}|{headers.EARLIER_AGE}"):
        return False
    roles, values = candidate.roles, candidate.column.amounts
    others = [roles.table.column(i).amounts for i in roles.free(lambda column: column.is_numeric)]
    return any(np.allclose(np.abs(other - values), candidate.read.ages, rtol=1e-3) for other in others)


def total(read: AsRead) -> str | None:
    # With no status to be found missing, nothing else would expose a total that has no label.
    if "time" not in read.roles or read.has_status:
        return None
    if (row := unlabelled_total(read.roles.table, read.roles["time"])) is None:
        return None
    return f"the age on {read.roles.table.place(row)} is the sum of those above; if it is a total, remove it"


def two_units(roles: Roles) -> str | None:
    ages = [roles.found[role] for role in AGE_ROLES if role in roles and not holds_durations(roles[role])]
    units = {unit: i for i in ages if (unit := stated_unit(roles.header(i)))}
    if len(units) < 2:
        return None
    stated = " and ".join(f"column {roles.table.names[i]!r} is in {unit}" for unit, i in units.items())
    return f"{stated}, but numbers are not converted; put them in one unit"


def _second_age(candidate: Candidate) -> str | None:
    """That of a survivor, of entry, or of the other end of an interval."""
    roles, name, column, read = candidate.roles, candidate.name, candidate.column, candidate.read
    is_survivors = candidate.says(headers.SURVIVOR_AGES) and not candidate.reads("s")
    if is_survivors and not read.has_status and not column.words & ANSWERS.keys():
        return candidate.doubt("may hold the ages of survivors", f"give failures= and survivors={name}")
    values = column.amounts
    earlier, later = (values < read.ages) & read.failed, values > read.ages
    if earlier.any() and not later.any():
        if roles.is_open("entry") and (values > 0).any() and candidate.says(headers.EARLIER_AGE):
            return candidate.doubt("may be the age at which observation began", f"give entry={name}")
        if "lower" not in roles and (candidate.reads(POSSIBLE["lower"]) or _are_chained(candidate)):
            cure = f"give lower={name} and upper=, or entry={name} if observation began then,"
            return candidate.doubt("may be the age at which each unit was last seen working", cure)
    is_upper = "time" in roles and candidate.reads(POSSIBLE["upper"]) and not (values < read.ages).any()
    if is_upper and (later | open_ends(column)).any():
        return candidate.doubt("may be the other end of an interval", f"give lower= and upper={name}")
    return None


def _are_chained(candidate: Candidate) -> bool:
    """Whether most values are the age in the row above, as where each interval starts at the last inspection."""
    values, ages = candidate.column.amounts[1:], candidate.read.ages
    follows = (values == ages[:-1]) & (values < ages[1:])
    return bool(
        follows.sum() >= max(2, values.size / 2) and not candidate.is_label and not candidate.column.numbers_rows
    )


def _mixed_units(candidate: Candidate) -> str | None:
    roles, before = candidate.roles, candidate.position - 1
    if "start" in roles or len({unit_name(text) for text in candidate.column.words - {""}}) < 2:
        return None
    if before in roles.free(lambda column: column.is_numeric) and not roles.says(before, headers.LABEL):
        return None  # They are the units of that column.
    return candidate.doubt("the ages may be in the different units that it names", "convert them to one")
