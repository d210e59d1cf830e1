"""Which column has which role: as named, or else as its header makes plain."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

from ..errors import DataError
from .status import is_outcome, looks_like_status
from .table import Table, folded, is_empty

Named: TypeAlias = Mapping[str, Hashable]
"""The user's keyword for each role: a column's name, None if left out, or a bool that says there is no column."""

AGES = (("time",), ("lower", "upper"), ("start", "end"))

_SPAN = (
    "time|times|age|ages|life|lifetime|duration|ttf|runtime|hours|hrs|cycles|minutes|seconds|days|weeks|months|years"
)
_SPAN += "|miles|mileage|km|kilometers|kilometres"
_QUALIFIER = "to|at|in|on|of|or|failure|event|test|service|operating|running|run|flight|survival|h|hr|s|min|d"
_USUAL = {
    "time": rf"t|(({_QUALIFIER}) )*({_SPAN})( ({_SPAN}|{_QUALIFIER}))*",
    "lower": "lower( bound)?",
    "upper": "upper( bound)?",
    "start": "(start|started|install|installed|installation|commissioned)( date| on| at)?|date installed",
    "end": "(end|ended|removed|removal)( date| on| at)?|date removed|(failure|fail) date|date failed",
    "failed": "status|state|(is )?failed|fail|failure|event|f s|f or s",
    "censored": "(is |right )?censored|suspended|suspension|survived",
    "count": "counts?|quantity|qty|number of units|number in state",
    "entry": f"entry( ({_SPAN}|date))?|({_SPAN}) at entry",
}
_COUNTING = "(n|no|num|number|count|qty|of|units|items|still)"
# Headers that may have the role: too ambiguous to use, too likely to ignore.
_AMBIGUOUS = {
    "time": rf".*\b({_SPAN})\b.*",
    "failed": r".*\b(fail\w*|cens\w*|susp\w*|surviv\w*|status|state|events?|outcome|result|observed|delta"
    r"|reason|condition|disposition|running|working|alive|dead)\b.*",
    "count": r".*\b(counts?|quantity|qty|freq|frequency|failures|suspensions)\b.*|(n|no|num|number) (of|units).*"
    "|n|num|number|units|weights?|anzahl",
    "entry": r".*\b(entry|truncat\w*)\b.*",
    "survivors": rf"({_COUNTING} )*(survivors?|surviv(ed|ing)|suspen(ded|sions?)|censored|withdraw(n|als?)"
    rf"|remov(ed|als?)|lost|unfailed|working|running|at risk)( {_COUNTING})*",
}


def check(named: Named) -> None:
    """Refuse keywords that contradict each other."""
    for role, name in named.items():
        if isinstance(name, bool) and (role, name) not in {("failed", True), ("count", False), ("entry", False)}:
            raise DataError(f"{role}= must be the name of a column, not {name}")
        if not isinstance(name, Hashable):
            raise TypeError(f"{role}= must be the name of a column, not a {type(name).__name__}")
    if named["failed"] is not None and named["censored"] is not None:
        raise DataError("give failed= or censored=, not both")
    if len(_named_forms(named)) > 1:
        raise DataError("give the ages in one way only: time=, or lower= and upper=, or start= and end=")


def age_column(names: Sequence[Hashable], named: Named) -> int | None:
    """A column that gives ages, if these could be the headers."""
    for form in _named_forms(named) or AGES:
        found = [_usual(names, role) if named[role] is None else _matches(names, named[role]) for role in form]
        if all(found):
            return found[0][0]
    return None


def roles(table: Table, named: Named, *, dated: bool) -> dict[str, int]:
    """The position of each role's column. ``dated`` prefers dates where there are ages too."""
    search = _Search(table, named)
    own = ["lower", "upper", "count", "entry"]
    if table.names[:4] == own and set(table.names[4:]) <= {"mode", "group"} and not search.found:
        # As `to_frame` wrote it.
        return {str(name): search.position(str(name), name) for name in table.names if named[str(name)] is None}
    search.optional("entry", "the age at which each unit came under observation")
    search.ages(dated)
    search.optional("count", "the number of units in each row")
    if named["failed"] is None and named["censored"] is None:
        search.status()
    if named["count"] is None:
        search.refuse_survivor_counts()
    return search.found


class _Search:
    def __init__(self, table: Table, named: Named) -> None:
        self.table, self.named = table, named
        self.found: dict[str, int] = {}
        for role, name in named.items():
            if name is not None and not isinstance(name, bool):
                self.found[role] = self.position(role, name)

    def position(self, role: str, name: Hashable) -> int:
        found = _matches(self.table.names, name)
        if not found:
            raise DataError(f"there is no column {name!r} for {role}=; the columns are {self.listed()}")
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are named {name!r}; rename the duplicates")
        return found[0]

    def ages(self, dated: bool) -> None:
        forms = _named_forms(self.named) or [form for form in AGES if all(map(self.usual, form))]
        if len(forms) > 1 and AGES[2] in forms:
            forms = [AGES[2]] if dated else forms[:-1]
        if len(forms) != 1:
            raise DataError(
                "cannot tell which column holds the ages; name it with time=, or give start= and end=, or lower= and "
                f"upper=. The columns are {self.listed()}"
            )
        for role in forms[0]:
            if role not in self.found:
                self.take(role, self.usual(role), self.ambiguous(role) if role == "time" else [])

    def optional(self, role: str, meaning: str) -> None:
        if self.named[role] is not None:
            return
        usual, ambiguous = self.usual(role), self.ambiguous(role)
        if role == "count":
            ambiguous = [i for i in ambiguous if any(word[:1].isdigit() for word in self.words(i))]
        # A column headed "Entry" may only number the rows.
        if usual and not (role == "entry" and self.numbers_rows(usual[0])):
            self.take(role, usual)
        elif ambiguous:
            name = self.table.names[ambiguous[0]]
            raise DataError(f"column {name!r} may be {meaning}; give {role}={name!r} if so, or else {role}=False")

    def status(self) -> None:
        failed, censored = self.usual("failed"), self.usual("censored")
        if failed or censored:
            self.take("failed" if failed else "censored", failed + censored)
            return
        if "lower" in self.found:
            return
        by_name = self.ambiguous("failed")
        used = {i for role, i in self.found.items() if role != "mode"}
        words = {i: set(self.words(i)) for i in range(len(self.table.names)) if i not in used}
        likely = [i for i in words if i in by_name or looks_like_status(words[i])]
        if len(likely) == 1 and likely == by_name and all(map(is_outcome, words[likely[0]])):
            self.found["failed"] = likely[0]
            return
        if not likely and all(name is None for name in self.named.values()):
            # With nothing named, a column of two values may be a status in another language.
            likely = [i for i in words if len(words[i]) == 2 < len(self.table.cells(i))]
        if likely:
            name = self.table.names[likely[0]]
            every = "every end date is a failure" if "end" in self.found else "every unit failed"
            raise DataError(
                f"column {name!r} may say which units failed; give failed={name!r} or censored={name!r} if so, or "
                f"failed=True if {every}"
            )

    def refuse_survivor_counts(self) -> None:
        for i in self.ambiguous("survivors"):
            words = set(self.words(i)) - {""}
            if all(map(str.isdigit, words)) and words - {"0", "1"}:
                raise DataError(
                    f"column {self.table.names[i]!r} may count units that did not fail; if so, give them rows of their "
                    "own, with a status and a count, or else say count=False"
                )

    def take(self, role: str, usual: list[int], ambiguous: Sequence[int] = ()) -> None:
        candidates = sorted({*usual, *ambiguous})
        if usual:
            self.position(role, self.table.names[usual[0]])
        if not usual or len(candidates) > 1:
            keyword = "failed= or censored=" if role in ("failed", "censored") else f"{role}="
            raise DataError(f"cannot tell which column is meant; give {keyword} as one of {self.listed(candidates)}")
        self.found[role] = usual[0]

    def usual(self, role: str) -> list[int]:
        return [i for i in _usual(self.table.names, role) if i not in self.found.values()]

    def ambiguous(self, role: str) -> list[int]:
        headers = (" ".join(re.findall(r"\w+", _spaced(name))) for name in self.table.names)
        return [i for i, h in enumerate(headers) if i not in self.found.values() and re.fullmatch(_AMBIGUOUS[role], h)]

    def words(self, position: int) -> list[str]:
        cells = dict.fromkeys("" if is_empty(cell) else str(cell) for cell in self.table.cells(position).tolist())
        return [folded(cell).removesuffix(".0") for cell in cells]

    def numbers_rows(self, position: int) -> bool:
        words = self.words(position)
        return len(words) > 2 and words == [str(row + 1) for row in range(len(self.table.cells(position)))]

    def listed(self, positions: Sequence[int] = ()) -> str:
        return ", ".join(repr(self.table.names[i]) for i in positions or range(len(self.table.names)))


def _named_forms(named: Named) -> list[tuple[str, ...]]:
    return [form for form in AGES if any(named[role] is not None for role in form)]


def _matches(names: Sequence[Hashable], name: Hashable) -> list[int]:
    exact = [i for i, other in enumerate(names) if other == name]
    return exact or [i for i, other in enumerate(names) if folded(other) == folded(name)]


def _usual(names: Sequence[Hashable], role: str) -> list[int]:
    # Brackets after an age give its unit, but after a status they may give a code, as in "Status (1 = running)".
    aside = r"\(.*?\)|\[.*?\]" if role not in ("failed", "censored") else "$^"
    headers = (" ".join(re.findall(r"\w+", re.sub(aside, " ", _spaced(name)))) for name in names)
    return [i for i, header in enumerate(headers) if re.fullmatch(_USUAL[role], header)]


def _spaced(name: Hashable) -> str:
    return folded(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", str(name)))
