"""One table from a frame or a file, and its columns by name or by the words in their headers."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias, TypedDict

import numpy as np

from ..._spelling import did_you_mean
from ..._types import Frame
from ...errors import DataError
from .column import folded
from .files import Sheet, opened
from .frames import frame_table
from .header import Recogniser
from .table import Table, listed

Source: TypeAlias = "Frame | Mapping[Any, Any] | str | os.PathLike[str]"


class FileOptions(TypedDict, total=False):
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None


@contextmanager
def table_of(source: Source, recognise: Recogniser, options: Mapping[str, Any]) -> Iterator[Table]:
    """``options`` may hold the ``FileOptions``. Errors in the block start with any file's name."""
    given = {name: options[name] for name in FileOptions.__annotations__ if options.get(name) is not None}
    if not isinstance(source, str | os.PathLike):
        import pandas as pd

        if given:
            raise TypeError(f"{next(iter(given))}= is for a file, and these data are not in one")
        try:
            frame: Any = pd.DataFrame(dict(source)) if isinstance(source, Mapping) else source
        except ValueError:
            raise DataError("each column of the table must be a list, and all must have the same length") from None
        if isinstance(frame, pd.DataFrame) and frame.index.names == [None] and frame.index.dtype.kind not in "iu":
            frame = frame.rename_axis("index")
        if not len(table := frame_table(frame)):
            raise DataError("the table has no rows")
        yield table
        return
    sheet = given.pop("sheet", None)
    with opened(source, recognise, **given) as contents:
        if contents.table is not None and sheet is not None:
            raise DataError("sheet= applies only to xlsx, xls and ods workbooks, and this is text")
        yield _chosen(contents.sheets, sheet).table() if contents.table is None else contents.table


def _chosen(sheets: list[Sheet], wanted: str | int | None) -> Sheet:
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        filled = [sheet for sheet in sheets if not sheet.hidden and len(sheet.layout.grid)]
        found = [sheet for sheet in filled if sheet.layout.keys] or filled
    else:
        found = [sheet for i, sheet in enumerate(sheets) if wanted == i or folded(wanted) == folded(sheet.title)]
    if len(found) != 1:
        hint = "" if wanted is None else did_you_mean(wanted, titles)
        raise DataError(f"give sheet= as one of {listed([repr(title) for title in titles])}{hint}")
    return found[0]


def recogniser(words: str, *names: Hashable) -> Recogniser:
    """For a header that has one of the ``names``, or else a cell that matches ``words``, over numbers or dates."""
    wanted = {folded(name) for name in names if name is not None}

    def recognise(texts: tuple[str, ...]) -> Sequence[int]:
        cells = [folded(text) for text in texts]
        if sum(map(bool, cells)) < 2:
            return []
        return [i for i, cell in enumerate(cells) if (cell in wanted if wanted else re.search(words, cell))]

    return recognise


def holding_numbers(table: Table, among: Iterable[int]) -> list[int]:
    """A column with a few bad cells is among them, so that those are reported and no other column takes its place."""
    columns = {i: table.column(i) for i in among}
    return [i for i, one in columns.items() if 2 * np.isfinite(one.amounts).sum() >= max(1, one.filled.sum())]


def column_for(table: Table, keyword: str, name: Hashable, words: str, among: Sequence[int]) -> int:
    """The column of that ``name`` or, with none, the only one ``among`` some whose header matches ``words``."""
    if name is not None:
        return table.position(keyword, name)
    found = [i for i in among if re.search(words, folded(table.names[i]))]
    if len(found) != 1:
        raise DataError(f"name the column for {keyword}=, as one of {table.listed(found)}")
    return found[0]
