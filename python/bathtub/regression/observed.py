"""Life data with the covariates of each row, from a frame, a file, or data that have been read already."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Cells, mapping
from .._spelling import check_keywords, did_you_mean
from .._types import Frame, is_frame
from ..data import headers, status
from ..data.accepted import Keywords, life_data
from ..data.ages import recogniser
from ..data.files import of_sheets
from ..data.labels import Label, label_cells
from ..data.life import LifeData, from_rows, kept_warnings
from ..data.rows import Reading, Rows
from ..data.sheets import read_sheets
from ..data.tables.column import Column, Kind, NumberColumn
from ..data.tables.files import opened
from ..data.tables.frames import frame_table
from ..data.tables.table import Table, listed
from ..data.tables.totals import without_totals
from ..errors import DataError, NoEstimateError
from .covariates import Covariate, Factor, as_given, covariate, one_value

Source: TypeAlias = "Frame | str | os.PathLike[str] | LifeData | Mapping[str, ArrayLike]"
Values: TypeAlias = "Mapping[str, ArrayLike] | Frame"
Levels: TypeAlias = Mapping[str, Sequence[Label]]

_ROLES = ("time", "lower", "upper", "start", "end", "entry", "failed", "censored", "count", "mode", "group")
_OF_FILES = ("encoding", "delimiter", "decimal")


class Observed:
    def __init__(self, data: LifeData, values: dict[str, Covariate]) -> None:
        self.data, self.values = data, values
        self.levels = {name: x.levels for name, x in values.items() if isinstance(x, Factor)}

    def arguments(self) -> dict[str, object]:
        """What repeats a call without the table."""
        covariates = {name: as_given(x) for name, x in self.values.items()}
        return {"data": self.data, "covariates": covariates, "levels": self.levels}

    def factor(self, name: str | None) -> Factor:
        """With no name, one level for all rows."""
        found = Factor(np.zeros(len(self.data), np.intp), [""]) if name is None else self.values[name]
        assert isinstance(found, Factor)
        return found

    def tally(self, name: str) -> tuple[list[int], list[int]]:
        """The units and the failures of each level."""
        (codes, levels), (_, upper, count, _) = self.factor(name), self.data._core.columns()
        units, failures = (
            np.bincount(codes, x, len(levels)).astype(int).tolist() for x in (count, count * (upper < np.inf))
        )
        return units, failures

    def require_failures(self, name: str, advice: str) -> None:
        if self.data.failures and 0 in (failures := self.tally(name)[1]):
            level = self.levels[name][failures.index(0)]
            raise NoEstimateError(f"no unit with {name} {level!r} failed, so its life has no estimate. {advice}")


def conditions(
    given: object, named: Mapping[str, object], like: Mapping[str, Covariate], units: Mapping[str, str] | None = None
) -> dict[str, Covariate]:
    """One row of covariates, from a mapping or from keywords. A temperature is converted to its column's ``units``."""
    stated: Any = given
    values: dict[str, Any] = mapping(stated, "the conditions") | dict(named)
    for name, unit in (units or {}).items():
        if type(values.get(name)).__name__ == "Temperature":
            values[name] = values[name].to(unit)
    if unknown := [name for name in values if name not in like]:
        known = f"it has {listed(list(like))}" if like else "it has none"
        raise DataError(f"the model has no covariate {unknown[0]!r}; {known}{did_you_mean(unknown[0], like)}")
    if missing := [name for name in like if name not in values]:
        raise DataError(f"{missing[0]} is missing; give a value for each of {listed(list(like))}")
    return {name: one_value(values[name], name, like[name]) for name in like}


@dataclass(frozen=True)
class _WithCovariates(Reading):
    """Reads the lives without the covariates' columns, which could be mistaken for counts or ages."""

    covariates: Sequence[str]
    factors: Collection[str]

    def rows(self, table: Table) -> Rows:
        places = {name: _position(table, name) for name in self.covariates}
        ignored = {i for name in self.ignored(table) for i in table.matches(name)}
        if len(table) and not all(isinstance(table.column(i), NumberColumn) for i in places.values()):
            with np.errstate(all="ignore"):
                table = without_totals(table, status.OUTCOMES, ignored)
        named = {i for name in self.named.values() if not isinstance(name, bool | None) for i in table.matches(name)}
        kept = [i for i in range(len(table.names)) if i in named | ignored or i not in places.values()]
        names, units = [table.names[i] for i in kept], [table.units[i] for i in kept if table.units]
        rows = super().rows(replace(table, names=names, units=units, read=lambda i: table.read(kept[i])))
        self._refuse_outcomes(table, places, rows)
        table, found = table if rows.table.kept is None else replace(table, kept=rows.table.kept), {}
        with table.placed():
            for name, i in places.items():
                cells = self._cells(table.column(i), table, name in self.factors)
                found[f"covariate {name}"] = cells if rows.source is None else cells[rows.source]
        note = [f"Read {listed([repr(table.names[i]) for i in places.values()])} as covariates"] * bool(places)
        return rows._replace(labels=rows.labels | found, notes=[*rows.notes[:1], *note, *rows.notes[1:]])

    def _refuse_outcomes(self, table: Table, places: Mapping[str, int], rows: Rows) -> None:
        """A status that is taken for a covariate leaves every unit as a failure."""
        statuses = ("failed", "censored")
        stated = [self.named[role] for role in ("time", "lower", "upper", *statuses)]
        named = {i for name in stated if not isinstance(name, bool | None) for i in table.matches(name)}
        has_none = all(self.named[role] is None for role in statuses) and (rows.upper < np.inf).all()
        for name, i in places.items():
            if i in named or (has_none and any(headers.is_usual(role, table.names[i]) for role in statuses)):
                raise DataError(
                    f"{name} holds the ages or says which units failed, so it cannot explain them; leave it out. If it "
                    "is a condition, rename it"
                )

    def _cells(self, column: Column, table: Table, is_factor: bool) -> Cells:
        if not column.filled.all():
            column.refuse(~column.filled, "; fill it in, or remove its row")
        if is_factor or isinstance(column, NumberColumn):
            return label_cells(column, table)
        advice = f"; for a factor, write C({column.header}) in the formula"
        column.refuse(column.of_kind(Kind.DATE) | column.of_kind(Kind.DURATION), f", but must be a number{advice}")
        is_word = np.isnan(column.amounts) & ~column.of_kind(Kind.BOOL)
        if 2 * is_word.sum() > len(column) or column.of_kind(Kind.BOOL).all():
            return label_cells(column, table)
        column.refuse(is_word, f", though most of the column is numbers{advice}")
        if not table.is_file:
            column.refuse(
                column.of_kind(Kind.TEXT), f", a number written as text; convert it with astype(float){advice}"
            )
        return table.notation.numbers({"values": column})["values"]


def _position(table: Table, name: str) -> int:
    if not table.matches(name):
        raise DataError(
            f"there is no column {name!r}; the columns are {table.listed()}{did_you_mean(name, table.names)}"
        )
    return table.position("formula", name)


def _categories(source: Any, names: Sequence[str]) -> dict[str, list[Label]]:
    """The order of a pandas Categorical, or of a polars Enum."""
    if not names or not (is_frame(source) or isinstance(source, Mapping)):
        return {}
    own: Any = source
    kinds: dict[str, Any]
    if isinstance(source, Mapping):
        kinds = {name: getattr(x, "dtype", None) for name, x in own.items()}
    else:
        kinds = dict(zip(own.columns, own.dtypes, strict=True))
    ordered = {name: kinds[name] for name in names if type(kinds.get(name)).__name__ in ("CategoricalDtype", "Enum")}
    return {name: list(kind.categories) for name, kind in ordered.items()}


@contextlib.contextmanager
def observing(
    caller: Callable[..., object],
    data: object,
    names: Sequence[str],
    factors: Collection[str],
    covariates: Values | None,
    levels: Levels | None,
    keywords: Mapping[str, Any],
) -> Iterator[Observed]:
    """Within the block, an error that names a row says where the user will find it."""
    check_keywords(caller, keywords, Keywords.__annotations__)
    if not all(isinstance(name, str) for name in names):
        raise TypeError("a column is named by text; rename any whose name is a number")
    if isinstance(data, Mapping):
        import pandas as pd

        data = pd.DataFrame(dict(data))
    stated: Any = levels
    table = frame_table(data) if is_frame(data) else None
    # Asking a frame for its types takes as long as a small fit.
    worded = [x for x in names if table is None or not isinstance(table.column(_position(table, x)), NumberColumn)]
    orders = _categories(data if covariates is None else covariates, worded) | mapping(stated, "levels")
    if unused := [name for name in orders if name not in names]:
        raise DataError(f"levels= names {unused[0]!r}, which this model does not use{did_you_mean(unused[0], names)}")
    factors, placed = {*factors, *orders}, contextlib.ExitStack()
    if table is not None or isinstance(data, str | os.PathLike):
        if covariates is not None:
            raise TypeError("covariates= goes with a bt.LifeData; a frame or a file must hold its own")
        lives, parts = _read(data if table is None else table, names, factors, keywords)
        each = {name: [rows.labels[f"covariate {name}"] for rows in parts] for name in names}
        cells = {name: found[0] if len(found) == 1 else np.concatenate(found) for name, found in each.items()}
        if len(parts) == 1:
            placed.enter_context(parts[0].table.placed(parts[0].source))
    else:
        lives = life_data(data, keywords, caller)
        cells = {name: _beside(lives, covariates, name) for name in names}
    with placed:
        values = {
            name: covariate(x, name, len(lives), is_factor=name in factors, order=orders.get(name))
            for name, x in cells.items()
        }
        yield Observed(lives, values)


def one_column(name: object, keyword: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"{keyword}= names one column, by text; to use several, join them into a new column first")
    return name


def names_of(table: Any) -> list[str]:
    """The columns of a frame, or the keys of a dict."""
    return list(getattr(table, "columns", table))


def _beside(data: LifeData, covariates: Any, name: str) -> Any:
    if covariates is not None and not (is_frame(covariates) or isinstance(covariates, Mapping)):
        raise TypeError(f"covariates must be a dict or a frame, not {type(covariates).__name__}")
    if covariates is not None and name in names_of(covariates):
        return data._for_each_row(covariates[name], name)
    if name in ("group", data._names.group) and "group" in data._labels:
        return data._labels["group"]
    raise DataError(f"these data have no {name!r}; give the whole frame, or covariates={{{name!r}: [...]}}")


def _read(
    data: Any, names: Sequence[str], factors: Collection[str], given: Mapping[str, Any]
) -> tuple[LifeData, list[Rows]]:
    named, plan = {role: given.get(role) for role in (*_ROLES, "failures", "survivors")}, given.get("plan")
    as_of, unit, dayfirst, statuses, ignore = map(given.get, ("as_of", "unit", "dayfirst", "statuses", "ignore"))
    reading = _WithCovariates(
        named, as_of, unit, dayfirst, statuses, given.get("excel_dates", False), ignore, names, factors
    )
    with kept_warnings() as keep:
        if isinstance(data, Table):
            if unused := sorted(given.keys() & {"sheet", *_OF_FILES}):
                raise TypeError(f"{unused[0]}= is for a file, and these data are not in one")
            rows = reading.rows(data)
            return keep(from_rows(rows, plan)), [rows]
        with opened(data, recogniser(named), **{name: given.get(name) for name in _OF_FILES}) as contents:
            if contents.table is None:
                read, others = read_sheets(contents.sheets, given.get("sheet"), reading)
                return keep(of_sheets(read, others, plan)), list(read.values())
            if given.get("sheet") is not None:
                raise DataError("sheet= applies only to xlsx, xls and ods workbooks, and this is text")
            rows = reading.rows(contents.table)
            return keep(from_rows(rows, plan)), [rows]
