"""The ends of each row's interval, from its ages and its status."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._warn import issue_warning
from . import headers
from .roles import Roles
from .status import Outcome, Outcomes
from .tables.column import Mask


class Ends(NamedTuple):
    lower: Floats
    upper: Floats


def of_one_age(roles: Roles, time: Floats, outcomes: Outcomes) -> Ends:
    status = roles["failed" if "failed" in roles else "censored"]
    status.refuse(outcomes == Outcome.INTERVAL, ", which needs two ages; name their columns with lower= and upper=")
    lower = np.where(outcomes == Outcome.LEFT, _origin(time), time)
    return Ends(lower, np.where(outcomes == Outcome.SURVIVED, np.inf, time))


def of_two_ages(roles: Roles, lower: Floats, upper: Floats, outcomes: Outcomes | None) -> Ends:
    """An end that was left open is NaN."""
    low, high = roles["lower"], roles["upper"]
    no_low, no_high = np.isnan(lower), np.isnan(upper) | (upper == np.inf)
    low.refuse(no_low & no_high, f", and {high.name} gives no age either; fill one in, or remove the row")
    origin = _origin(np.fmin(np.where(lower == -np.inf, np.nan, lower), upper))
    if outcomes is None:
        _warn_of_stand_in(roles, lower, upper, ~no_high)
        return Ends(np.where(no_low, origin, lower), np.where(no_high, np.inf, upper))
    survived, left, interval = (outcomes == kind for kind in (Outcome.SURVIVED, Outcome.LEFT, Outcome.INTERVAL))
    # In a table that calls its other failures left or interval censored, a plain failure may give its one age once.
    one_age = no_low | no_high
    exact = (outcomes == Outcome.EXACT) | ((outcomes == Outcome.FAILED) & one_age & (left | interval).any())
    high.refuse(no_high & ~(survived | left | exact), ", against its status: a failure needs the age when it was found")
    high.refuse(exact & ~one_age & (lower != upper), f", but {low.name} differs, though the status says exact")
    low.refuse(left & ~no_high & (lower > 0) & (lower != upper), ", but a left censored unit was never seen working")
    high.refuse(survived & (upper < lower), f", which is less than {low.name}")
    _warn_of_stand_in(roles, lower, upper, survived & ~no_high)
    if (no_low & (outcomes == Outcome.FAILED) & ~exact).any() and roles.says(roles.found["lower"], headers.INSPECTION):
        issue_warning(
            f"a failure with no age in {low.name} was read as having happened at any time before {high.name}; write 0 "
            "to say so, or the same age in both for an exact failure"
        )
    age = np.where(no_high, lower, upper)
    from_new = (left & (lower != -np.inf)) | no_low
    return Ends(np.where(survived | exact, age, np.where(from_new, origin, lower)), np.where(survived, np.inf, age))


def _origin(ages: Floats) -> float:
    return -np.inf if (ages < 0).any() else 0.0


def _warn_of_stand_in(roles: Roles, lower: Floats, upper: Floats, used: Mask) -> None:
    """Where a program cannot write infinity, people write 99999 or 1e30."""
    largest = np.max(upper[used], initial=0)
    others = np.nanmax(np.concatenate([lower, upper[upper < largest]]), initial=0)
    if (set(f"{largest:.0f}") == {"9"} and largest >= max(999, 2 * others)) or largest > 1e6 * others > 0:
        place = roles.table.place(int((upper == largest).argmax()))
        issue_warning(f"{place}: {roles['upper'].name} is {largest:g}; if that stands for no end, write inf instead")
