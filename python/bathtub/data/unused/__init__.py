"""Looks for a status, a count or an age among the columns that have no role, and names each to the user.

A column whose header suggests a role is an error until the user decides. One whose values alone do gets a warning.
"""

from __future__ import annotations

from ..._warn import issue_warning
from . import ages, counts, statuses
from .candidate import AsRead, Candidate


def check_unused(read: AsRead) -> None:
    roles = read.roles
    checks = (counts.by_header, statuses.doubt, ages.doubt, counts.by_values)
    doubts = [next(filter(None, (check(Candidate(read, i)) for check in checks)), None) for i in roles.free()]
    # A mode or a group may hide a status too.
    labels = [roles.found[role] for role in ("mode", "group") if role in roles]
    labels = [i for i in labels if list(roles.found.values()).count(i) == 1 and i not in roles.ignored]
    doubts += [statuses.doubt(Candidate(read, i)) for i in labels]
    doubts += [ages.total(read), ages.two_units(roles), ages.guessed(read), ages.repairs(read)]
    for doubt in filter(None, doubts):
        issue_warning(doubt)
