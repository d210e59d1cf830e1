"""The rows of a sheet in an xlsx workbook."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable
from contextlib import closing
from typing import Protocol

from ..errors import DataError
from .columns import Named
from .grid import Grid, Row
from .table import Unusable, folded


class _Cell(Protocol):
    @property
    def data_type(self) -> str: ...
    @property
    def value(self) -> object: ...


class _Sheet(Protocol):
    """What is used of openpyxl's read-only worksheet."""

    def reset_dimensions(self) -> None: ...
    def iter_rows(self) -> Iterable[Iterable[_Cell]]: ...


def read_sheet(content: bytes, sheet: str | int | None, named: Named) -> tuple[Grid, str]:
    """The rows, and the name of the sheet."""
    try:
        titles, sheets = _sheets(content, sheet)
    except Exception as error:  # openpyxl passes on whatever zip and XML raise.
        raise DataError(f"it is damaged, or not an xlsx workbook ({error}); save it again as xlsx or CSV") from error
    if not sheets:
        raise DataError(f"there is no sheet {sheet!r}; give sheet= as one of {', '.join(map(repr, titles))}")
    grids = {title: Grid.of(rows, named) for title, rows in sheets.items()}
    likely = [title for title, grid in grids.items() if grid.age is not None and grid.body]
    likely = likely or [title for title, grid in grids.items() if grid.rows] or list(grids)[:1]
    if len(likely) > 1:
        raise DataError(f"several sheets may hold the data; give sheet= as one of {', '.join(map(repr, likely))}")
    return grids[likely[0]], likely[0]


def _sheets(content: bytes, wanted: str | int | None) -> tuple[list[str], dict[str, list[Row]]]:
    from openpyxl import load_workbook

    # A workbook gives either its formulas or their stored values. Its warnings are about styles and the like.
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(content), read_only=True)) as formulas,
    ):
        sheets = values.worksheets
        if wanted is None:
            chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        elif isinstance(wanted, str):
            chosen = [sheet for sheet in sheets if folded(sheet.title) == folded(wanted)]
        else:
            chosen = [sheet for position, sheet in enumerate(sheets) if position == wanted]
        return [sheet.title for sheet in sheets], {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in chosen}


def _rows(values: _Sheet, formulas: _Sheet) -> list[Row]:
    # Some programs record too small a size, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = [list(map(_cell, *pair)) for pair in zip(values.iter_rows(), formulas.iter_rows(), strict=True)]
    width = max((i + 1 for cells in rows for i, cell in enumerate(cells) if cell != ""), default=0)
    return [(number, (cells + [""] * width)[:width]) for number, cells in enumerate(rows, 1) if cells]


def _cell(stored: _Cell, written: _Cell) -> object:
    if stored.data_type == "e":
        return Unusable(f"the error {stored.value}")
    if stored.value is None:
        # A formula that gave empty text is marked as text.
        if written.data_type == "f" and stored.data_type not in ("s", "str"):
            return Unusable("a formula with no stored value; open the workbook in a spreadsheet and save it")
        return ""
    return stored.value.strip() if isinstance(stored.value, str) else stored.value
