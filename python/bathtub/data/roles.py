"""Which column of a table has which role in life data."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeAlias

from ..errors import DataError
from . import headers
from .tables.column import Column
from .tables.table import Table

Named: TypeAlias = Mapping[str, Hashable]
"""The user's keyword for each role: a column's name, None if left out, or a bool that says there is no column."""

AGES = (("time",), ("lower", "upper"), ("start", "end"))
_STATEMENTS = {("failed", True), ("censored", True), ("count", False), ("entry", False)}


def check(named: Named) -> None:
    """Refuse keywords that contradict each other."""
    for role, name in named.items():
        if isinstance(name, bool) and (role, name) not in _STATEMENTS:
            raise DataError(f"{role}= must be the name of a column, not {name}")
        if not isinstance(name, Hashable):
            raise TypeError(f"{role}= must be the name of a column, not a {type(name).__name__}")
    given = {role for role, name in named.items() if name is not None}
    if {"failed", "censored"} <= given:
        raise DataError(
            "give failed= or censored=, not both; for two counts or two lists, give failures= and survivors="
        )
    if given & {"failures", "survivors"} and given & {"failed", "censored"}:
        raise DataError("failures= and survivors= say which units failed, so leave out failed= and censored=")
    if len(named_forms(named)) > 1:
        raise DataError("give the ages in one way only: time=, or lower= and upper=, or start= and end=")


def named_forms(named: Named) -> list[tuple[str, ...]]:
    return [form for form in AGES if any(named[role] is not None for role in form)]


class Roles:
    """The columns that have a role so far, and the means to look among the others.

    Besides the user's keywords, the roles are ``at_risk``, ``units``, ``failure_ages`` and ``survivor_ages``.
    """

    def __init__(self, table: Table, named: Named, ignore: Sequence[Hashable]) -> None:
        self.table, self.named = table, named
        self.found = {
            role: table.position(role, name)
            for role, name in named.items()
            if name is not None and not isinstance(name, bool)
        }
        self.ignored = {i for name in ignore for i in table.matches(name) or [table.position("ignore", name)]}

    def __contains__(self, role: str) -> bool:
        return role in self.found

    def __getitem__(self, role: str) -> Column:
        return self.table.column(self.found[role])

    def is_open(self, *roles: str) -> bool:
        """Whether the user has said nothing of these roles, and no column has one of them."""
        return all(self.named.get(role) is None and role not in self.found for role in roles)

    def free(self, test: Callable[[Column], object] = lambda column: column.filled.any()) -> list[int]:
        return [i for i in self.untaken() if test(self.table.column(i))]

    def untaken(self) -> list[int]:
        taken = self.found.values()
        return [i for i in range(len(self.table.names)) if i not in self.ignored and i not in taken]

    def usual(self, role: str) -> list[int]:
        free = self.untaken()
        by_name = [i for i in free if headers.is_usual(role, self.table.names[i])]
        return by_name or [i for i in free if self.table.units and headers.is_usual(role, self.table.unit(i))]

    def headed(self, pattern: str, test: Callable[[Column], object] = lambda column: column.filled.any()) -> list[int]:
        """The free columns whose header matches and whose values pass the test."""
        return [i for i in self.untaken() if self.reads(i, pattern) and test(self.table.column(i))]

    def reads(self, position: int, pattern: str) -> bool:
        unit = self.table.unit(position)
        return headers.reads(pattern, self.table.names[position]) or bool(unit and headers.reads(pattern, unit))

    def header(self, position: int) -> str:
        """With its unit, if that is in a row of its own."""
        unit = self.table.unit(position)
        return f"{self.table.names[position]} ({unit.strip('()[]')})" if unit else str(self.table.names[position])

    def says(self, position: int, pattern: str) -> bool:
        return self.reads(position, pattern) or headers.says(pattern, self.header(position))

    def take(self, role: str, candidates: Sequence[int]) -> None:
        """Give the role to the only candidate."""
        if len(candidates) != 1:
            if candidates:
                self.table.position(role, self.table.names[candidates[0]])
            keyword = "failed= or censored=" if role in ("failed", "censored") else f"{role}="
            choices = self.table.listed(sorted(candidates))
            raise DataError(f"cannot tell which column is meant; give {keyword} as one of {choices}")
        self.found[role] = candidates[0]
