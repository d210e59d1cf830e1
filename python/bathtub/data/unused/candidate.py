"""A column that has no role, beside what was read without it."""

from __future__ import annotations

from dataclasses import dataclass

from ..._arrays import Floats
from .. import headers
from ..roles import Roles
from ..tables.column import Column, Mask


@dataclass(frozen=True)
class AsRead:
    roles: Roles
    ages: Floats
    """For each row of the table, the last age that it gives."""
    failed: Mask
    """The rows that were read as failures."""

    @property
    def has_status(self) -> bool:
        return not self.roles.is_open("failed", "censored", "survivors", "at_risk", "survivor_ages")


@dataclass(frozen=True)
class Candidate:
    read: AsRead
    position: int

    @property
    def roles(self) -> Roles:
        return self.read.roles

    @property
    def column(self) -> Column:
        return self.roles.table.column(self.position)

    @property
    def name(self) -> str:
        return repr(self.roles.table.names[self.position])

    @property
    def is_measurement(self) -> bool:
        return self.says(headers.MEASUREMENT) or headers.has_measure(self.roles.header(self.position))

    @property
    def is_label(self) -> bool:
        return self.reads(headers.LABEL)

    def reads(self, pattern: str) -> bool:
        return self.roles.reads(self.position, pattern)

    def says(self, pattern: str) -> bool:
        return self.roles.says(self.position, pattern)

    def doubt(self, meaning: str, cure: str) -> str:
        return f"column {self.name} was not read, but {meaning}; {cure} if so, or else ignore={self.name}"
