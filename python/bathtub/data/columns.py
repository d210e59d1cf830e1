"""Gives the columns of a table their roles: as named, or else as their headers and values together make plain."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ..errors import DataError
from . import headers
from .ages import find_ages, open_ends
from .roles import Named, Roles
from .status import ANSWERS, OUTCOMES, SIDES, are_modes_and_survivors, is_understood, legend, words_of
from .tables.column import Column, NumberColumn
from .tables.dates import holds_dates
from .tables.table import Table
from .tables.units import stated_unit, unit_name

AGE_ROLES = ("time", "lower", "upper", "failure_ages", "survivor_ages", "entry")

_ASKS_IF_CENSORED = f"{headers.CENSOR}|{headers.RUNOUT}"
_OWN = ["lower", "upper", "count", "entry"]


def find_roles(table: Table, named: Named, ignore: Sequence[Hashable], *, dated: bool) -> Roles:
    """``dated`` prefers dates where there are ages too."""
    roles = Roles(table, named, ignore)
    if table.names[:4] == _OWN and set(table.names[4:]) <= {"mode", "group"} and not roles.found:
        # As `to_frame` wrote it.
        own = [str(name) for name in table.names if named[str(name)] is None]
        roles.found = {name: i for name in own if (i := table.position(name, name)) not in roles.ignored}
        if "lower" in roles and "upper" in roles:
            return roles
    if _is_plain(roles, dated):
        return roles
    # A column headed "Entry" may only number the rows.
    if roles.is_open("entry") and (usual := roles.usual("entry")) and not table.column(usual[0]).numbers_rows:
        roles.take("entry", usual)
    find_ages(roles, dated=dated)
    if "entry" in roles and named["entry"] is None and "start" not in roles and holds_dates(roles["entry"]):
        del roles.found["entry"]  # With no start, it gives no age.
    if "failure_ages" not in roles and "survivor_ages" not in roles:
        _two_counts(roles)
    if roles.is_open("failed", "censored", "failures", "survivors", "failure_ages", "survivor_ages"):
        _status(roles)
    if roles.is_open("count", "failures", "survivors"):
        _count(roles)
    if "start" not in roles:
        _units(roles)
    return roles


def _is_plain(roles: Roles, dated: bool) -> bool:
    """Gives the roles at once where a frame holds only ages and flags, each named or under a usual header."""
    found, free = dict(roles.found), roles.untaken()
    if dated or len(free) > 2 or roles.table.units:
        return False
    for i in free:
        name = roles.table.names[i]
        role = next((role for role in ("failed", "censored", "time") if headers.is_usual(role, name)), None)
        if role is None or not roles.is_open(role) or role in found:
            return False
        found[role] = i
    statuses = [role for role in ("failed", "censored") if role in found or roles.named[role] is not None]
    others = found.keys() - {"time", "failed", "censored", "mode", "group"}
    if "time" not in found or others or len(statuses) != 1 or statuses[0] not in found:
        return False
    ages, flags = roles.table.column(found["time"]), roles.table.column(found[statuses[0]])
    if not (isinstance(ages, NumberColumn) and ages.is_numeric and isinstance(flags, NumberColumn) and flags.are_flags):
        return False
    roles.found = found
    return True


def are_counts(column: Column) -> bool:
    """Most cells are enough, so that a stray word or fraction gets an error of its own."""
    if headers.has_measure(column.header) or holds_dates(column):
        return False
    if column.counts is not None:
        return True
    whole = np.count_nonzero(column.amounts == np.floor(column.amounts))
    return bool(2 * whole > np.count_nonzero(column.filled & ~open_ends(column)) + 1)


def are_several(column: Column) -> bool:
    is_whole = column.counts is not None or (not column.is_numeric and are_counts(column))
    return is_whole and bool((column.amounts > 1).any())


def _two_counts(roles: Roles) -> None:
    """The failures at each age in one column; in another the survivors, or the units at risk."""
    if not roles.is_open("failures", "survivors"):
        if "count" in roles:
            raise DataError("failures= and survivors= count the units beside their ages, so leave out count=")
    elif roles.named["count"] is False or True in (roles.named["failed"], roles.named["censored"]):
        return
    # The user may have named the number of failures as the status, or as the count.
    given = [
        role for role in ("failed", "count") if role in roles and roles.reads(roles.found[role], headers.FAILURE_COUNT)
    ]
    given = [role for role in given if are_counts(roles[role])]
    if "failures" in roles:
        failures = [roles.found["failures"]]
    else:
        failures = [roles.found[role] for role in given] or roles.headed(headers.FAILURE_COUNT, are_counts)
    survivors = [roles.found[role] for role in ("survivors", "censored") if role in roles and are_counts(roles[role])]
    survivors = survivors or roles.headed(headers.SURVIVOR_COUNT, are_counts)
    if not survivors and [roles.table.names[i] for i in failures] == ["F"]:
        # As a cross-table of ages and statuses heads them.
        survivors = roles.headed("s|c", are_counts)
    at_risk = roles.headed(headers.AT_RISK, are_counts)
    if roles.is_open("failures", "survivors"):
        columns = [roles.table.column(i) for i in failures + survivors + at_risk]
        # Two columns of 0 and 1 are flags, unless they are headed as counts.
        counted = any(map(are_several, columns)) or all(
            headers.says(r".*s|(n|no|number) .*", c.header) for c in columns
        )
        other = roles.usual("count") or any(
            role in roles and roles.found[role] not in failures + survivors for role in ("failed", "censored", "count")
        )
        if len(failures) == len(survivors) == 1 and survivors[0] in roles.usual("censored"):
            # Flags that are each other's opposite mean the same as counts.
            counted |= bool((columns[0].amounts + columns[1].amounts > 0).all())
        # Beside a flag of failure, "Running" or "Lost" need not count anything.
        if len(failures) == len(survivors) == 1 and columns[0].header != "F" and not are_several(columns[0]):
            counted &= roles.says(survivors[0], headers.PLAINLY_SURVIVORS)
        worded = roles.headed(headers.STATUS, lambda column: is_understood(column) and not column.is_numeric)
        if len(failures) == 1 and not (survivors or at_risk or worded) and roles.is_open("failed", "censored", "count"):
            _refuse_number_tested(roles, roles.table.column(failures[0]))
        if len(failures) != 1 or len(survivors) > 1 or not (survivors or at_risk) or not counted or other or worded:
            return
        for role in ("failed", "censored", "count"):
            roles.found.pop(role, None)
    for role, found in (("failures", failures), ("survivors", survivors), ("at_risk", at_risk)):
        if role not in roles and (found or role == "failures"):
            roles.take(role, found)


def _refuse_number_tested(roles: Roles, failures: Column) -> None:
    """The units tested at each age may be the same ones or others, and the table does not say when they failed."""
    for i in roles.headed(headers.TESTED_COUNT, are_counts) if are_several(failures) and "time" in roles else ():
        if (roles.table.column(i).amounts >= failures.amounts).all():
            raise DataError(
                f"columns {failures.header!r} and {roles.table.names[i]!r} count the units that failed and those "
                "tested. If the same units went on from row to row, head the second 'At risk'. If each was inspected "
                "once, give the numbers failed and not failed in columns headed 'Left censored' and 'Right censored'"
            )


def _status(roles: Roles) -> None:
    failed, censored = roles.usual("failed"), roles.usual("censored")
    if "lower" in roles:
        # Beside the ends of intervals, "Failed" counts the units. "Event" may hold R's codes from 0 to 3.
        failed = [i for i in failed if not (roles.reads(i, "failed|fail") and are_several(roles.table.column(i)))]
    if len(failed + censored) > 1:
        understood = [i for i in failed + censored if is_understood(roles.table.column(i))]
        failed, censored = ([i for i in found if i in understood or not understood] for found in (failed, censored))
    if failed or censored:
        roles.take("failed" if failed else "censored", failed + censored)
        return
    found = [i for i in roles.free(is_understood) if _is_status(roles, i)]
    if not found and "time" in roles:
        # Where a cause of failure reads "Censored", the column is the status too.
        modes = roles.headed(headers.FAILURE_MODE) + [i for role, i in roles.found.items() if role == "mode"]
        found = [i for i in modes if are_modes_and_survivors(roles.table.column(i))]
    if len(found) == 1:
        roles.found["censored" if roles.reads(found[0], _ASKS_IF_CENSORED) else "failed"] = found[0]


def _is_status(roles: Roles, position: int) -> bool:
    """Whether a column with no usual header is the status beyond doubt."""
    column = roles.table.column(position)
    words = words_of(column)
    if "" in words:
        return False
    if words <= legend(column.header, list(words)).keys():
        return True
    if words & ANSWERS.keys():
        # JMP and SAS write 1 for a censored unit. Intervals with open ends have no need of it.
        has_open_ends = "upper" in roles and (open_ends(roles["upper"]) | (roles["upper"].amounts == np.inf)).any()
        return roles.reads(position, _ASKS_IF_CENSORED) and not has_open_ends
    if words <= SIDES.keys():
        return roles.says(position, r".*\b(cens\w*|status)\b.*")
    if roles.says(position, headers.STATUS):
        return True
    kinds = {(OUTCOMES | SIDES).get(word) for word in words}
    if all(len(word) == 1 for word in words):
        return len(kinds) > 1 and roles.reads(position, headers.CODE)
    plain = any(word.startswith(("susp", "surviv", "interval", "right")) or "censored" in word for word in words)
    return len(kinds) > 1 and (plain or roles.reads(position, headers.CODE))


def _count(roles: Roles) -> None:
    found = roles.usual("count") or roles.headed(headers.COUNT, _has_numbers)
    if not found and "lower" in roles:
        found = roles.headed(headers.FREQUENCY, _has_numbers)
    if not found and roles.is_open("failed", "censored"):
        found = [i for i in roles.headed(headers.FAILURE_COUNT, _has_numbers) if _counts_failures(roles, i)]
    if not found:
        found = [i for i in roles.headed(headers.SHORT_COUNT, are_counts) if _counts_units(roles, i)]
        found = found if len(found) == 1 else []
    if found:
        roles.take("count", found)


def _has_numbers(column: Column) -> bool:
    return not headers.has_measure(column.header) and not np.isnan(column.amounts).all()


def _counts_failures(roles: Roles, position: int) -> bool:
    """Beside one age, "Failures" may be those of a system that was repaired, and 0 and 1 may be a status."""
    column = roles.table.column(position)
    if roles.reads(position, headers.LEFT_COUNT):
        return False
    if "lower" in roles:
        is_plural = roles.says(position, f"{headers.COUNTED}|failures")
        return are_several(column) or (is_plural and column.words != {"0", "1"})
    return roles.says(position, headers.COUNTED) and are_several(column) and bool((column.amounts > 0).all())


def _counts_units(roles: Roles, position: int) -> bool:
    """Whether the values under a header such as N, Size or Frequency are counts of units."""
    column = roles.table.column(position)
    if column.counts is None or not column.filled.all():
        return False
    counts, levels = column.counts, np.unique(column.counts).size
    if roles.reads(position, headers.FREQUENCY):
        # A test runs at one of a few frequencies, none of them very low.
        return not (levels <= 3 and levels < len(counts) and counts.min() >= 5)
    if counts.max() <= 1 or (column.numbers_rows and "lower" not in roles and column.header != "size"):
        return False
    if roles.reads(position, "size|0"):
        # As `groupby().size()` leaves it: after its keys, and with no group empty.
        is_last = position == len(roles.table.names) - 1 or not roles.table.is_file
        if column.header not in ("size", "0") or not is_last or counts.min() < 1 or has_twins(roles, position):
            return False
    elif levels == len(counts) and (len(counts) > 4 or roles.reads(position, "num|number")) and "lower" not in roles:
        return False  # They may number the units.
    return "lower" in roles or bool(counts.min() <= 3 or counts.max() >= 5 * np.median(counts))


def has_twins(roles: Roles, position: int) -> bool:
    """Whether two rows are alike in every other column, as they would not be if this one counted them."""
    others = [column for i, column in enumerate(roles.table.columns()) if i != position]
    # Only the rows that have had a twin in every column so far are looked at in the next.
    rows, keys = np.arange(len(roles.table)), np.zeros(len(roles.table), np.int64)
    for column in others:
        if isinstance(column, NumberColumn) and column.is_numeric and (np.diff(np.sort(column.amounts)) > 0).all():
            return False
        if found := column.take(rows).cells.categories(len(rows)):
            _, keys, sizes = np.unique(keys * len(found.first) + found.codes, return_inverse=True, return_counts=True)
            twinned = sizes[keys] > 1
            rows, keys = rows[twinned], keys[twinned]
    return len(rows) > 1


def holds_units(column: Column) -> bool:
    """Whether most of its distinct cells are units of age."""
    words = column.words - {""}
    units = [word for word in words if unit_name(word)]
    return 2 * len(units) > len(words) and (max(map(len, units)) > 1 or headers.reads(headers.UNIT, column.header))


def _units(roles: Roles) -> None:
    """A column that gives the unit of each row's age: headed as one, and not beside some other quantity."""
    ages = [roles.found[role] for role in AGE_ROLES if role in roles]
    if any(stated_unit(roles.header(i)) for i in ages):
        return
    others = roles.free(lambda column: column.is_numeric)
    found = [
        i
        for i in roles.free(holds_units)
        if i - 1 in ages or (roles.reads(i, headers.UNIT) and (i - 1 not in others or roles.says(i, headers.AGE)))
    ]
    if len(found) == 1:
        roles.found["units"] = found[0]
