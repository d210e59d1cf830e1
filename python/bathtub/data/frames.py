"""Life data from the columns of a table."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats
from .._types import Labelled
from .._warn import issue_warning
from ..errors import DataError
from .columns import Named, check, roles
from .dates import Durations, dates, durations, holds_dates, holds_durations, unit_length
from .numerals import Notation
from .plan import Plan
from .status import failed_flags
from .table import Column, Table, objects


class Rows(NamedTuple):
    """The arguments of life data. ``numbers`` has ``time`` or ``lower`` and ``upper``, and any count and entry."""

    numbers: dict[str, Floats]
    failed: NDArray[np.bool_] | None
    mode: ArrayLike | None
    group: ArrayLike | None
    plan: Plan | None


@dataclass(frozen=True)
class Reading:
    """How the user asked for a table to be read."""

    named: Named
    as_of: str | dt.date | np.datetime64 | None
    unit: str | None
    dayfirst: bool | None
    statuses: Labelled[Hashable, bool] | None
    plan: Plan | None

    def __post_init__(self) -> None:
        check(self.named)

    def columns(self, table: Table) -> dict[str, Column]:
        found = roles(table, self.named, dated=self.unit is not None or self.as_of is not None)
        return {role: table.column(position) for role, position in found.items()}

    def rows(self, columns: dict[str, Column], notation: Notation) -> Rows:
        failed = self._failed(columns)
        ages: dict[str, Column] = {
            role: columns[role] for role in ("time", "lower", "upper", "entry") if role in columns
        }
        spans = {role: durations(column) for role, column in ages.items() if holds_durations(column)}
        if "start" in columns:
            failed = self._add_dated(spans, columns, failed)
        elif self.as_of is not None:
            raise DataError("as_of= applies only to dates given with start= and end=")
        plain = {role: column for role, column in ages.items() if role not in spans}
        for column in plain.values():
            if holds_dates(column):
                raise DataError(f"{column.name} holds dates, not ages; ages from dates need start=, end= and unit=")
        values = notation.numbers(plain | ({"count": columns["count"]} if "count" in columns else {}))
        if self.unit is not None and not spans:
            raise DataError(
                "unit= applies only to dates and durations; these ages are numbers, which are not converted"
            )
        values |= {role: span / unit_length(self.unit) for role, span in spans.items()}
        for role, found in values.items():
            if role in columns:
                hint = "; write inf for a unit that is still working" if role == "upper" else ""
                _refuse(np.isnan(found), columns[role], hint or "; fill it in, or remove its row")
        if "time" not in values and failed is not None:
            clash = failed != np.isfinite(values["upper"])
            _refuse(clash, columns["upper"], ", against its status: it must be inf for survivors, and only for them")
        mode, group = (columns[role].cells if role in columns else None for role in ("mode", "group"))
        return Rows(values, failed, mode, group, self.plan)

    def _failed(self, columns: dict[str, Column]) -> NDArray[np.bool_] | None:
        if status := columns.get("failed") or columns.get("censored"):
            return failed_flags(status.cells, status.name, censored="censored" in columns, statuses=self.statuses)
        if self.statuses:
            raise DataError("the codes of a status were given, but not its column; name that with failed=")
        return None

    def _add_dated(
        self, spans: dict[str, Durations], columns: dict[str, Column], failed: NDArray[np.bool_] | None
    ) -> NDArray[np.bool_]:
        """Add the ages that dates give to ``spans``, and return which units failed."""
        dated = {role: columns[role] for role in ("start", "end")}
        if "entry" in columns and _is_dated(columns["entry"]):
            dated["entry"] = columns["entry"]
        found, zoned = dates(dated, self.dayfirst)
        start, end, running = found["start"], found["end"], np.isnat(found["end"])
        _refuse(np.isnat(start), dated["start"], "; fill it in, or remove its row")
        failed = ~running if failed is None else failed
        _refuse(running & failed, dated["end"], ", though that unit failed")
        _refuse(end < start, dated["end"], f", which is before {dated['start'].name}")
        if self.as_of is None:
            _refuse(running, dated["end"], "; if that unit is still working, give as_of=, the date when that was known")
        else:
            as_of, zone = self._as_of()
            zoned |= zone
            _refuse(running & (as_of < start), dated["start"], ", which is after as_of=")
            if running.any() and (failed & (end >= as_of + np.timedelta64(1, "D"))).any():
                message = (
                    "some failures are later than as_of=; unless survivors are counted as long, life seems shorter"
                )
                issue_warning(message)
            end = np.where(running, as_of, end)
        if len(zoned) > 1:
            raise DataError("some dates have a time zone and others have none; give one to all (as_of= too) or to none")
        spans["time"] = end - start
        if "entry" in found:
            # A unit that started after the records began was watched from new.
            spans["entry"] = np.maximum(found["entry"], start) - start
        return failed

    def _as_of(self) -> tuple[np.datetime64, set[bool]]:
        column = Column("as_of=", objects([self.as_of]))
        try:
            found, zoned = dates({"as_of": column}, self.dayfirst)
            _refuse(np.isnat(found["as_of"]), column, ", but must be a date")
        except DataError as error:
            raise DataError(str(error).removeprefix("row 0: ")) from None
        return found["as_of"][0], zoned


@contextmanager
def placed(table: Table) -> Iterator[None]:
    """Errors name a row by its position; say instead where the user will find it."""
    try:
        yield
    except DataError as error:
        raise DataError(re.sub(r"^row (\d+)", lambda row: table.place(int(row[1])), str(error))) from None


def _is_dated(entry: Column) -> bool:
    # Beside a start date, 20250304 is a date too.
    return holds_dates(entry) or any(re.fullmatch(r"(19|20)\d{6}(\.0)?", str(cell)) for cell in entry.cells[:1])


def _refuse(wrong: NDArray[np.bool_], column: Column, reason: str) -> None:
    if wrong.any():
        raise column.error(int(wrong.argmax()), reason)
