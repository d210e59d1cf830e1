"""The rows of life data that a table holds."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Cells, Floats
from .._warn import issue_warning
from ..errors import DataError
from . import headers, intervals, status
from .ages import open_ends
from .columns import AGE_ROLES, find_roles
from .dated import Day, service
from .grouped import survivors_removed
from .labels import label_cells
from .roles import Named, Roles, check
from .status import Outcome, Outcomes, Statuses
from .tables.column import Column, Mask, Positions
from .tables.dates import Calendar, durations, holds_dates, holds_durations
from .tables.table import Table, listed
from .tables.totals import without_totals
from .tables.units import is_time, stated_unit, unit_length, unit_name
from .unused import check_unused
from .unused.candidate import AsRead

_COUNTS = ("count", "failures", "survivors", "at_risk")
_MEANINGS = {
    "time": "ages",
    "lower": "last seen working",
    "upper": "found failed",
    "failure_ages": "ages of failures",
    "survivor_ages": "ages of survivors",
    "start": "start dates",
    "end": "end dates",
    "units": "units of age",
    "failed": "status",
    "censored": "status",
    "count": "counts",
    "failures": "numbers failed",
    "survivors": "numbers of survivors",
    "at_risk": "numbers at risk",
    "entry": "entry",
    "mode": "modes",
    "group": "groups",
    "truncation": "truncation ages",
}


class Rows(NamedTuple):
    """The arguments of life data, and where they came from."""

    lower: Floats
    upper: Floats
    counts: Floats | None
    entry: Floats | None
    labels: dict[str, Cells]
    table: Table
    source: Positions | None
    """The row of the table that gave each row, if they are not one for one."""
    unit: str | None
    """The unit of the ages, if the table states it."""
    notes: list[str]
    """What was read as what."""
    header: str | None = None
    """Of the ages, if they are in one column."""
    group: str | None = None
    """The header of the groups."""


@dataclass(frozen=True)
class Truncated:
    """Given as ``group=``, it has the truncation ages read too. They come with the data, as the label "truncation"."""

    column: str | None
    """Of ages, durations or dates."""
    date: Day | None
    """In place of a column, the date on which the records end."""
    group: Hashable | None


@dataclass(frozen=True)
class Reading:
    """How the user asked for a table to be read."""

    named: Named
    as_of: Day | None
    unit: str | None
    dayfirst: bool | None
    statuses: Statuses | None
    excel_dates: bool
    ignore: Hashable | Sequence[Hashable]
    truncation_date: Day | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if isinstance(self.named, dict) and isinstance(given := self.named.get("group"), Truncated):
            self.named.update(group=given.group, truncation=given.column)
            object.__setattr__(self, "truncation_date", given.date)
        check(self.named)
        if self.excel_dates not in (True, False):
            raise DataError(f"excel_dates must be True or False, not {self.excel_dates!r}")

    @property
    def is_dated(self) -> bool:
        return self.unit is not None or self.as_of is not None or self.excel_dates

    def ignored(self, table: Table) -> list[Hashable]:
        if self.ignore is None:
            return []
        if isinstance(self.ignore, str) or not isinstance(self.ignore, Iterable):
            return [self.ignore]
        # A frame's columns may be named by tuples.
        return [self.ignore] if isinstance(self.ignore, tuple) and self.ignore in table.names else list(self.ignore)

    def rows(self, table: Table) -> Rows:
        if not len(table):
            raise DataError("the data have no rows; for the prior alone, pass None as the data")
        ignored = self.ignored(table)
        # The columns that are only judged may hold any numbers, infinite ones too.
        with np.errstate(all="ignore"):
            table = without_totals(table, status.OUTCOMES, {i for name in ignored for i in table.matches(name)})
            with table.placed():
                return self._rows(find_roles(table, self.named, ignored, dated=self.is_dated))

    def _rows(self, roles: Roles) -> Rows:
        outcomes = self._outcomes(roles)
        values, outcomes, unit = self._values(roles, outcomes)
        _check_merged(roles)
        source = None
        if "failure_ages" in roles or "survivor_ages" in roles:
            lower, upper, source = _two_lists(roles, values)
            failed = ~np.isnan(values.get("failure_ages", np.full(len(roles.table), np.nan)))
            ages = np.where(failed, values.get("failure_ages", 0), values.get("survivor_ages", 0))
            count = None if "count" not in values else values["count"][source]
        else:
            lower, upper = _ends(roles, values, outcomes)
            failed, count = upper < np.inf, values.get("count")
            ages = values["time"] if "time" in values else np.where(failed, upper, lower)
        if "failures" in roles:
            failed &= values["failures"] > 0
            lower, upper, count, source = _two_counts(roles, lower, upper, values)
        check_unused(AsRead(roles, ages, failed))
        self._check_codes(roles, ages, failed, values.get("count"))
        kept = slice(None) if source is None else source
        entry = values["entry"][kept] if "entry" in values else None
        labels = {role: label_cells(roles[role], roles.table)[kept] for role in ("mode", "group") if role in roles}
        if "truncation" in values:
            labels["truncation"] = values["truncation"][kept]
        notes = self._notes(roles, outcomes, unit, bool((upper < np.inf).all()))
        stated = (stated_unit(roles.header(roles.found[role])) for role in AGE_ROLES if role in roles)
        titled = {role: roles.table.names[i] for role, i in roles.found.items() if roles.table.has_header}
        names = [str(titled[role]) if isinstance(titled.get(role), str) else None for role in ("time", "group")]
        names[0] = None if unit else names[0]
        return Rows(lower, upper, count, entry, labels, roles.table, source, unit or next(stated, None), notes, *names)

    def _outcomes(self, roles: Roles) -> Outcomes | None:
        for role in ("failed", "censored"):
            if role in roles:
                return status.outcomes(roles[role], censored=role == "censored", statuses=self.statuses)
        if self.statuses:
            raise DataError("the codes of a status were given, but not its column; name that with failed=")
        return np.zeros(len(roles.table), np.uint8) if self.named["censored"] is True else None

    def _values(self, roles: Roles, outcomes: Outcomes | None) -> tuple[dict[str, Floats], Outcomes | None, str | None]:
        """The ages and the counts, the outcomes that dates imply, and the unit to which the ages were converted."""
        ages = {role: _without_marks(roles[role], role) for role in (*AGE_ROLES, "truncation") if role in roles}
        spans = {role: durations(column) for role, column in ages.items() if holds_durations(column)}
        if "start" in roles:
            day_zero = ("1904-01-01" if roles.table.from_1904 else "1899-12-30") if self.excel_dates else None
            failed = None if outcomes is None else outcomes != Outcome.SURVIVED
            found = service(roles, failed, self.as_of, Calendar(self.dayfirst, day_zero), self.truncation_date)
            spans, outcomes = spans | found.spans, found.failed.astype(np.uint8) if outcomes is None else outcomes
        elif self.truncation_date is not None:
            raise DataError("truncation= can be a date only where the ages come from dates, with start= and end=")
        elif self.as_of is not None or self.excel_dates:
            raise DataError(
                f"{'excel_dates' if self.excel_dates else 'as_of'}= applies only to dates given with start= and end="
            )
        plain = {role: column for role, column in ages.items() if role not in spans}
        for column in plain.values():
            if holds_dates(column):
                raise DataError(f"{column.name} holds dates, not ages; ages from dates need start=, end= and unit=")
        counts = {role: _without_marks(roles[role], role) for role in _COUNTS if role in roles}
        values, unit = roles.table.notation.numbers(plain | counts), None
        if spans:
            values |= {role: span / unit_length(self.unit) for role, span in spans.items()}
            unit = unit_name(self.unit)
        elif "units" in roles:
            unit, factors = _one_unit(roles["units"], self.unit)
            values |= {role: values[role] * factors for role in plain}
        elif self.unit is not None:
            unit = unit_name(self.unit) or stated_unit(str(self.unit)) or str(self.unit)
        if spans or "units" not in roles:
            _check_units(roles, plain, unit)
        for role in ("time", "entry", "count", "at_risk", "truncation"):
            if role in roles:
                cure = "write 0 for a unit watched from new" if role == "entry" else "fill it in, or remove its row"
                if role == "time" and roles.says(roles.found[role], headers.FAILURE_AGES):
                    cure += ". A unit that has not failed must stay, with its age so far and a status"
                roles[role].refuse(np.isnan(values[role]), f"; {cure}")
        return values, outcomes, unit

    def _check_codes(self, roles: Roles, ages: Floats, failed: Mask, counts: Floats | None) -> None:
        """Programs disagree on whether 1 marks a failure or a survivor."""
        role = "failed" if "failed" in roles else "censored"
        if role not in roles or self.statuses:
            return
        column, other = roles[role], "censored" if role == "failed" else "failed"
        name = repr(roles.table.names[roles.found[role]])
        if status.legend(column.header, []):
            return
        is_guess = self.named[role] is None and roles.reads(roles.found[role], headers.CENSOR) and column.is_numeric
        meaning = f"1 in column {name} was read as a {'failure' if role == 'failed' else 'survivor'}"
        if status.seems_reversed(column, ages, failed, counts):
            doubt = "every failure then has the greatest age, as survivors would"
            if is_guess:
                raise DataError(
                    f"{meaning}, but {doubt}; give failed={name} if 1 is a failure, or else censored={name}"
                )
            issue_warning(f"{meaning}, but {doubt}; give {other}={name} if it is the other way round")
        elif is_guess and failed[ages == ages.max()].all() and not failed.all():
            issue_warning(
                f"{meaning}, as in JMP; give censored={name} to confirm it, or failed={name} if 1 is a failure"
            )

    def _notes(self, roles: Roles, outcomes: Outcomes | None, unit: str | None, all_failed: bool) -> list[str]:
        table, parts = roles.table, []
        for role, meaning in _MEANINGS.items():
            if role in roles:
                is_status = role in ("failed", "censored")
                codes = f" ({status.key(roles[role], outcomes)})" if is_status and outcomes is not None else ""
                parts.append(f"{table.names[roles.found[role]]!r} as {meaning}{codes}")
        notes = [f"Read {', '.join(parts)}"]
        if unit:
            notes.append(
                f"Ages are in {unit}" + (f", up to {self.as_of} for survivors" if self.as_of is not None else "")
            )
        if all_failed and not {"failed", "censored", "lower", "end"} & roles.found.keys():
            notes.append("No column marks survivors, so every unit failed")
        unused = [i for i in range(len(table.names)) if i not in roles.found.values()]
        if names := [repr(table.names[i]) for i in unused if table.names[i] != "" or table.column(i).filled.any()]:
            notes.append(f"Not used: {listed(names)}")
        return [*notes, *table.notes]


def _without_marks(column: Column, role: str) -> Column:
    """Where a cell may be empty, it may also hold a mark such as *."""
    if role in ("time", "entry", "count", "at_risk"):
        return column
    return column.emptied(open_ends(column))


def _check_units(roles: Roles, plain: Iterable[str], unit: str | None) -> None:
    """Ages that are plain numbers are not converted, so their headers must not state another unit."""
    stated = {role: own for role in plain if (own := stated_unit(roles.header(roles.found[role])))}
    for role, own in stated.items():
        if unit is not None and own != unit:
            raise DataError(
                f"unit= converts only dates and durations; the ages in {roles[role].name} are numbers in {own}, which "
                "are not converted"
            )
        if stated.get("truncation", own) != own:
            raise DataError(
                f"{roles[role].name} is in {own} and {roles['truncation'].name} is in {stated['truncation']}, but "
                "numbers are not converted; put them in one unit"
            )


def _one_unit(column: Column, wanted: str | None) -> tuple[str, Floats]:
    """The unit for all rows, which is the shortest unless the user gave one, and each row's factor."""
    codes, first, texts = column.categories()
    # A unit that is stated on only some rows, and never differs, is that of all.
    stated = {unit_name(text) for text in texts if text}
    units = [unit_name(text) if text or len(stated) > 1 else next(iter(stated)) for text in texts]
    for row, unit in zip(first, units, strict=True):
        if unit is None or (unit != units[0] and not (is_time(unit) and is_time(units[0] or ""))):
            reason = (
                f"which cannot be converted to {units[0]}" if unit and units[0] else "but must be a unit such as hours"
            )
            raise column.error(row, f", {reason}; put the ages in one unit, or give ignore={column.header!r}")
    if wanted is None and len(set(units)) == 1:
        return str(units[0]), np.ones(len(codes))
    lengths = np.array([unit_length(unit) for unit in units])
    wanted = wanted or units[lengths.argmin()]
    return str(unit_name(wanted)), (lengths / unit_length(wanted))[codes]


def _check_merged(roles: Roles) -> None:
    for role in _COUNTS:
        if role in roles and (merged := roles[role].merged) is not None:
            roles[role].refuse(merged, ", merged with other cells; give each row its own count")
    copies = [merged for role in roles.found if (merged := roles[role].merged) is not None]
    if len(copies) == len(roles.found) and (rows := np.logical_and.reduce(copies)).any():
        issue_warning(
            f"{roles.table.place(int(rows.argmax()))} was read as a unit of its own, though its age is merged with the "
            "row above; if they are one unit, put it on one row"
        )


def _ends(roles: Roles, values: dict[str, Floats], outcomes: Outcomes | None) -> intervals.Ends:
    if "lower" in roles:
        return intervals.of_two_ages(roles, values["lower"], values["upper"], outcomes)
    time = values["time"]
    if "time" in roles:
        roles["time"].refuse(np.isinf(time), ", but must be a finite number; for a survivor, give the age it reached")
    if outcomes is None:
        return intervals.Ends(time, time)
    if outcomes.max() <= Outcome.EXACT:
        # Adding 0 or infinity takes no branch and no list of rows.
        upper = np.divide(outcomes == Outcome.SURVIVED.value, outcomes != Outcome.SURVIVED.value, dtype=np.float64)
        return intervals.Ends(time, np.add(upper, time, out=upper))
    return intervals.of_one_age(roles, time, outcomes)


def _two_lists(roles: Roles, values: dict[str, Floats]) -> tuple[Floats, Floats, Positions]:
    """The failures, and then the survivors."""
    failures, survivors = (values.get(role, np.full(len(roles.table), np.nan)) for role in AGE_ROLES[3:5])
    rows = np.flatnonzero(~np.isnan(failures)), np.flatnonzero(~np.isnan(survivors))
    either = roles["failure_ages" if "failure_ages" in roles else "survivor_ages"]
    if "failure_ages" in roles and "survivor_ages" in roles:
        either.refuse(
            np.isnan(failures) & np.isnan(survivors), ", as is a survivor's age; fill one in, or remove the row"
        )
    if roles.found.keys() & {"count", "entry", "group"}:
        either.refuse(~np.isnan(failures + survivors), " beside a survivor's age; give each a row of its own")
    lower = np.concatenate([failures[rows[0]], survivors[rows[1]]])
    return lower, np.where(np.arange(lower.size) < rows[0].size, lower, np.inf), np.concatenate(rows)


def _are_inspected_once(roles: Roles, counts: dict[str, Floats]) -> bool:
    """Whether the table seems to give the units that passed and failed an inspection at each age."""
    if "survivors" not in roles or roles.named["survivors"] is not None or "at_risk" in roles:
        return False
    passed = counts["survivors"]
    is_remainder = np.array_equal(passed[:-1], (passed + counts["failures"])[1:])
    is_usual = bool((passed > 0).mean() > 0.5)
    return roles.reads(roles.found["survivors"], headers.PASSED_COUNT) and is_usual and not is_remainder


def _two_counts(
    roles: Roles, lower: Floats, upper: Floats, values: dict[str, Floats]
) -> tuple[Floats, Floats, Floats, Positions]:
    """A row for the failures in each of the table's rows, and one for its survivors, last seen at its later age."""
    counts = {role: np.nan_to_num(values[role], posinf=-1) for role in _COUNTS if role in values}
    for role, found in counts.items():
        roles[role].refuse((found < 0) | (found % 1 != 0), ", but must be a whole number of units")
    if "survivors" in roles:
        neither = np.isnan(values["failures"]) & np.isnan(values["survivors"])
        roles["failures"].refuse(neither, f", as is {roles['survivors'].name}; write 0 if the row has no units")
    are_left = roles.reads(roles.found["failures"], headers.LEFT_COUNT)
    if "time" in roles and not are_left and _are_inspected_once(roles, counts):
        issue_warning(
            f"the failures were read as happening at the ages in {roles['time'].name}; give "
            f"survivors={roles['survivors'].header!r} to confirm it. If each unit was inspected once, head the two "
            "counts 'Left censored' and 'Right censored'"
        )
    elif "time" in roles and not are_left and roles.says(roles.found["time"], headers.INSPECTION):
        issue_warning(
            f"the failures were read as happening at the ages in {roles['time'].name}; if they were only found then, "
            "add a column with the age at the inspection before, and give lower= and upper="
        )
    ages = np.where(upper < np.inf, upper, lower)
    pairs = np.column_stack([counts["failures"], survivors_removed(roles, ages, counts)]).ravel()
    kept = np.flatnonzero(pairs) if pairs.any() else np.arange(pairs.size)
    source, survived = kept // 2, kept % 2 == 1
    return (
        np.where(survived, ages[source], 0.0 if are_left else lower[source]),
        np.where(survived, np.inf, upper[source]),
        pairs[kept],
        source,
    )
