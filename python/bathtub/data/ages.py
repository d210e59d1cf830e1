"""Finds the columns that give the ages."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from ..errors import DataError
from . import headers
from .headers import POSSIBLE
from .roles import AGES, Named, Roles, named_forms
from .status import OUTCOMES, Outcome, is_understood, words_of
from .tables.column import Column, Kind, Mask
from .tables.dates import holds_dates, holds_durations, holds_packed_dates
from .tables.header import Recogniser
from .tables.table import matches
from .tables.units import stated_unit

_OPEN_MARKS = {"*", ".", "•", "-", "--", "\u2013", "\u2014", "na", "n/a", "nan", "null", "none"}


def recogniser(named: Named) -> Recogniser:
    """Tells the header of a table of life data from the other rows of a file."""
    wanted = [name for name in named.values() if name is not None and not isinstance(name, bool)]

    def having(role: str, names: Sequence[Hashable]) -> list[int]:
        if named[role] is not None:
            return matches(names, named[role])
        usual = [i for i, name in enumerate(names) if name and headers.is_usual(role, name)]
        if usual or role == "time":
            return usual
        return [i for i, name in enumerate(names) if name and headers.reads(POSSIBLE[role], name)]

    @cache
    def keys(names: tuple[str, ...]) -> list[int]:
        for form in named_forms(named) or AGES:
            if all(found := [having(role, names) for role in form]):
                return [positions[0] for positions in found]
        lists = [name for name in (named["failures"], named["survivors"]) if name is not None]
        return [] if named_forms(named) else [i for name in lists for i in matches(names, name)]

    # Rows of data then look alike, and are judged once.
    numeric = any(str(name)[:1].isdigit() for name in wanted)
    return lambda names: keys(names if numeric else tuple("" if _is_figure(name) else name for name in names))


def find_ages(roles: Roles, *, dated: bool) -> None:
    """``dated`` prefers dates where there are ages too."""
    if forms := named_forms(roles.named):
        _complete(roles, forms[0])
    elif not (_usual_form(roles, dated) or _two_lists(roles) or _possible_pair(roles) or _one_column(roles)):
        raise _cannot_tell(roles)
    if "time" in roles:
        _other_end(roles)
    if "start" in roles and not dated and _are_numbers(roles["start"]):
        _numbers_headed_as_dates(roles)


def open_ends(column: Column) -> Mask:
    """The cells with which Minitab, JMP, SAS or R say that an interval has no such end."""
    found = ~column.filled
    if column.is_numeric:
        return found
    marked = np.flatnonzero(column.of_kind(Kind.TEXT) & np.isnan(column.amounts))
    found[marked] = column.take(marked).categories().rows(_OPEN_MARKS.__contains__)
    return found


def _is_figure(text: str) -> bool:
    return text[:1].isdigit() and text[-1:].isdigit()


def _are_numbers(column: Column) -> bool:
    if holds_dates(column) or holds_packed_dates(column):
        return False
    return bool((open_ends(column) | ~np.isnan(column.amounts)).all())


def _are_ages(column: Column) -> bool:
    """Most cells are enough, so that a stray word gets an error of its own."""
    numbers = int(np.count_nonzero(~np.isnan(column.amounts)))
    return 0 < int(np.count_nonzero(column.filled)) <= 2 * numbers or holds_durations(column) or _is_unusable(column)


def _is_unusable(column: Column) -> bool:
    return bool(column.of_kind(Kind.UNUSABLE).any())


def _are_dates(column: Column) -> bool:
    return holds_dates(column) or holds_packed_dates(column) or not column.filled.any()


def _complete(roles: Roles, form: tuple[str, ...]) -> None:
    for role in form:
        if role not in roles:
            test = _are_dates if role in AGES[2] else _are_numbers
            found = roles.usual(role) or roles.headed(POSSIBLE[role], test)
            if role == "upper" and not found:
                found = _times(roles)
            if found or role != "end" or roles.named["censored"] is not True:
                roles.take(role, found)


def _times(roles: Roles) -> list[int]:
    """The columns that may hold the ages, the usual ones first."""
    usual = [i for i in roles.usual("time") if _are_ages(roles.table.column(i))]
    others = roles.headed(headers.AGE if usual else POSSIBLE["time"], _are_ages)
    others = [i for i in others if i not in usual and not roles.says(i, headers.NOT_A_LIFE)]
    if usual:
        others = [i for i in others if not roles.says(i, headers.EARLIER_AGE)]
    if usual and _has_intervals(roles):
        others = [i for i in others if not roles.reads(i, f"{POSSIBLE['lower']}|{POSSIBLE['upper']}")]
    return usual + others


def _usual_form(roles: Roles, dated: bool) -> bool:
    forms = [form for form in AGES if all(map(roles.usual, form))]
    if not forms and roles.named["censored"] is True and roles.usual("start") and dated:
        forms = [AGES[2]]
    if len(forms) > 1 and AGES[2] in forms:
        forms = [AGES[2]] if dated else forms[:-1]
    if len(forms) > 1:
        raise _cannot_tell(roles)
    if forms == [AGES[0]]:
        if not (_two_lists(roles) or _inspected(roles)):
            usual = roles.usual("time")
            roles.take("time", _times(roles) if any(_are_ages(roles.table.column(i)) for i in usual) else usual)
    elif forms:
        _complete(roles, forms[0])
    return bool(forms)


def _inspected(roles: Roles) -> bool:
    """Weibull++'s last inspection, where it is not the only column headed with a unit of time."""
    lower = [i for i in roles.headed(POSSIBLE["lower"], _are_numbers) if roles.says(i, headers.INSPECTION)]
    upper = [i for i in _times(roles) if i not in lower]
    if len(lower) == len(upper) == 1 and any(headers.reads(headers.WEIBULL_PLUS, name) for name in roles.table.names):
        roles.found |= {"lower": lower[0], "upper": upper[0]}
    return "lower" in roles


def _possible_pair(roles: Roles) -> bool:
    for form, test in ((AGES[2], _are_dates), (AGES[1], _are_numbers)):
        first, second = (roles.headed(POSSIBLE[role], test) for role in form)
        if len(first) == len(second) == 1 and (form == AGES[1] or roles.table.column(first[0]).filled.any()):
            roles.found |= dict(zip(form, first + second, strict=True))
            if form == AGES[1] and not any(roles.says(i, headers.NAMES_AN_END) for i in first + second):
                _require_intervals(roles, *form)
            return True
    return _inspected(roles)


def _one_column(roles: Roles) -> bool:
    found = _times(roles)
    if not found:
        # The only column that is not a status or a count holds the ages, in whatever language it is headed.
        counts = roles.usual("count")
        found = [
            i for i in roles.free(lambda column: not is_understood(column) or column.is_numeric) if i not in counts
        ]
        found = [i for i in found if i not in roles.usual("failed") + roles.usual("censored")]
        if len(found) != 1 or not _are_ages(column := roles.table.column(found[0])) or column.numbers_rows:
            return False
        other = f"{headers.LABEL}|{headers.NOT_A_LIFE}|{headers.MEASUREMENT}|{headers.MAYBE_COUNT}|{headers.STATUS}"
        is_list = len(roles.table.names) == 1 and headers.reads(r"failures|0|", column.header)
        if not is_list and roles.table.has_header and (roles.says(found[0], other) or column.header[:1].isdigit()):
            return False
    if "failures" in roles or "survivors" in roles:
        name = roles.table.names[found[0]]
        raise DataError(f"column {name!r} may hold the ages; give time={name!r} if so, or else ignore={name!r}")
    roles.take("time", found)
    return True


def _two_lists(roles: Roles) -> bool:
    """The ages of failures in one column, and those of survivors in another."""
    if "failures" in roles or "survivors" in roles:
        if roles.usual("time") or _times(roles) or roles.headed(POSSIBLE["upper"], _are_numbers):
            return False
        for role in ("failure", "survivor"):
            if f"{role}s" in roles:
                roles.found[f"{role}_ages"] = roles.found.pop(f"{role}s")
        return True
    first = roles.headed(headers.FAILURE_AGES, _are_ages)
    plain = roles.headed(headers.SURVIVOR_AGES, _are_ages)
    second = plain or roles.headed(headers.CURRENT_AGES, _are_ages)
    if len(first) != 1 or len(second) != 1 or not roles.is_open("failed", "censored"):
        return False
    pair = first + second
    failures, survivors = map(roles.table.column, pair)
    if any(column.words and column.words <= {"", "0", "1", "2"} for column in (failures, survivors)):
        return False
    spans = [roles.says(i, POSSIBLE["time"]) or stated_unit(roles.header(i)) is not None for i in pair]
    others = [i for i in roles.free() if i not in pair and not roles.table.column(i).numbers_rows]
    if any(i in _times(roles) or roles.reads(i, POSSIBLE["upper"]) for i in others):
        return False
    # Counts of failures and survivors have zeros, or ages beside them.
    if not any(spans) and any(roles.table.column(i).is_numeric and not roles.says(i, headers.LABEL) for i in others):
        return False
    apart = not (failures.filled & survivors.filled).any()
    if not apart and all(spans) and _are_paired(failures, survivors):
        one, other = repr(failures.header), repr(survivors.header)
        raise DataError(
            f"columns {one} and {other} may give two ages of each unit. If so, make one column with the age at failure "
            "or else the other age, and a column with the status. If they are lists of different units, give "
            f"failures={one} and survivors={other}"
        )
    if not apart and (others or not plain or spans[0] != spans[1] or (failures.amounts == 0).any()):
        return False
    roles.found |= {"failure_ages": first[0], "survivor_ages": second[0]}
    return True


def _are_paired(failures: Column, survivors: Column) -> bool:
    """Whether each row seems to be one unit, with its age at failure beside its age when observation ended."""
    if not survivors.filled.all():
        return False
    # A list has no gaps, and its length is seldom that of the other.
    has_gaps = bool((failures.filled[1:] & ~failures.filled[:-1]).any())
    return has_gaps or (bool(failures.filled.all()) and headers.says(r".*\bcensoring\b.*", survivors.header))


def _has_intervals(roles: Roles) -> bool:
    statuses = (column for column in roles.table.columns() if column.of_kind(Kind.TEXT).any())
    return any(OUTCOMES.get(word) == Outcome.INTERVAL for column in statuses for word in words_of(column))


def _other_end(roles: Roles) -> None:
    """Beside a column of ages, the other end of an interval is used where the table plainly has intervals."""
    lower, upper = (roles.headed(POSSIBLE[role], _are_numbers) for role in AGES[1])
    if len(lower + upper) != 1:
        return
    is_weibull_plus = roles.reads(roles.found["time"], headers.WEIBULL_PLUS) and roles.says(
        [*lower, *upper][0], headers.INSPECTION
    )
    if is_weibull_plus or _has_intervals(roles):
        time = roles.found.pop("time")
        roles.found |= {"lower": lower[0], "upper": time} if lower else {"lower": time, "upper": upper[0]}


def _numbers_headed_as_dates(roles: Roles) -> None:
    """Minitab heads the ends of an interval Start and End."""
    if "end" in roles and _are_numbers(roles["end"]):
        if named_forms(roles.named) or not (
            roles.reads(roles.found["start"], "start") and roles.reads(roles.found["end"], "end")
        ):
            raise two_numbers(roles, "start", "end")
        _require_intervals(roles, "start", "end")
        roles.found |= {"lower": roles.found.pop("start"), "upper": roles.found.pop("end")}


def _require_intervals(roles: Roles, first: str, second: str) -> None:
    """Start and End may also be hour-meter readings, the ages at entry and exit, or Excel's day numbers."""
    low, high = roles[first], roles[second]
    no_low, no_high = open_ends(low), open_ends(high) | (high.amounts == np.inf)
    if _has_intervals(roles) or no_low.any() or (no_high & high.filled).any():
        return
    ends = np.concatenate([low.amounts, high.amounts[~no_high]])
    may_be_days = bool(((ends > 25_000) & (ends < 60_000)).all() and (ends % 100).any())
    counted = not roles.is_open("count", "failures") or bool(
        roles.headed(f"{headers.USUAL['count']}|{headers.COUNT}|{headers.FREQUENCY}", lambda column: column.is_numeric)
        or roles.headed(f"{headers.SHORT_COUNT}|{headers.FAILURE_COUNT}", lambda column: (column.amounts > 1).any())
    )
    exact = low.amounts == high.amounts
    statuses = [column for column in roles.table.columns() if column not in (low, high) and is_understood(column)]
    # With a status beside them, only survivors that have no interval of their own show that these are intervals.
    has_status = not roles.is_open("failed", "censored") or any(column.words != {"1"} for column in statuses)
    has_status &= not (
        counted and all(column.is_numeric for column in statuses) and roles.headed(headers.SURVIVOR_COUNT)
    )
    shared = np.isin(low.amounts, high.amounts).any() and np.unique(high.amounts[~no_high]).size < (~no_high).sum()
    plausible = bool(counted or exact.any() or shared) and not (has_status and not (exact | no_high).any())
    if may_be_days or not plausible:
        raise two_numbers(roles, first, second)


def two_numbers(roles: Roles, first: str, second: str) -> DataError:
    low, high = (repr(roles.table.names[roles.found[role]]) for role in (first, second))
    advice = (
        f"columns {low} and {high} hold numbers, not dates. If each unit failed between these ages, give lower={low} "
        f"and upper={high}. If it was watched from one age to the other, give entry={low} and time={high}"
    )
    if np.nanmin(roles[first].amounts, initial=np.inf) >= 10_000 > np.nanmax(roles[first].amounts, initial=0) / 10:
        advice += ". If they are Excel's day numbers, give excel_dates=True and unit="
    return DataError(advice)


def _cannot_tell(roles: Roles) -> DataError:
    table = roles.table
    if not table.has_header:
        return DataError(
            "row 0 holds data, not names; add a header such as hours,status above it, or give time= as one "
            f'of {table.listed()}. If a comma is the decimal mark, give decimal=","'
        )
    if table.is_file and len(table.names) == 1 and len(table) and " " in table.column(0).text(len(table) - 1):
        return DataError(
            f'the only column is {table.listed()}; if spaces separate the columns, give delimiter=" " and remove any '
            "title above the header"
        )
    lists = roles.headed(headers.FAILURE_AGES, _are_ages) and roles.headed(headers.SURVIVOR_AGES, _are_ages)
    return DataError(
        "cannot tell which column holds the ages; name it with time=, or give start= and end=, or lower= and upper="
        f"{', or failures= and survivors= for two lists of ages' if lists else ''}. The columns are {table.listed()}"
    )
