"""The survivors in a table that counts failures and survivors in one row."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .._warn import issue_warning
from ..errors import DataError
from . import headers
from .roles import Roles


def survivors_removed(roles: Roles, ages: Floats, counts: dict[str, Floats]) -> Floats:
    """The units last seen working at each row's age. A table may give instead how many are left, or are at risk."""
    failures, given = counts["failures"], counts.get("survivors")
    # Where the ages start again, so does another group of units.
    goes_on = np.append(ages[1:] > ages[:-1], False)
    if "at_risk" in counts:
        return _from_at_risk(roles, counts["at_risk"] - failures, np.roll(counts["at_risk"], -1) * goes_on, given)
    if given is None:
        return np.zeros(len(ages))
    if roles.named["survivors"] is not None or not (given[goes_on] > 0).any():
        return given
    name = repr(roles.table.names[roles.found["survivors"]])
    lost = given - np.roll(given + failures, -1) * goes_on
    is_remainder = roles.says(roles.found["survivors"], headers.REMAINING)
    if not lost[goes_on].any() and (is_remainder or goes_on.sum() > 2):
        return np.asarray(lost, np.float64)
    pairs = (given + failures)[goes_on]
    if is_remainder and ((lost >= 0).all() or (pairs == (given + failures)[-1]).all()):
        raise DataError(
            f"column {name} may count the units left on test, or those taken off it at each age. For the second, give "
            f"survivors={name}; for the first, give a column of the units taken off instead"
        )
    return given


def _from_at_risk(roles: Roles, unfailed: Floats, going_on: Floats, given: Floats | None) -> Floats:
    column, removed = roles["at_risk"], unfailed - going_on
    column.refuse(
        removed < 0, f", too few for its failures and the next row; correct it, or give ignore={column.header!r}"
    )
    inner = going_on > 0
    if given is None and removed[inner].any():
        issue_warning(
            f"the numbers in {column.name} show that some units left between rows; each was read as last seen working "
            "at the earlier age"
        )
    if given is not None:
        wrong = (given > removed) | (inner & (given != removed))
        column.refuse(wrong, f", which does not agree with the counts; correct it, or give ignore={column.header!r}")
    return removed
