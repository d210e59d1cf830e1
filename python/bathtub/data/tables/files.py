"""The tables in a text file or a workbook."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ... import _core
from ...errors import DataError, LimitError
from .delimited import decoded, text_table
from .formats import content_of, is_workbook
from .header import Layout, Recogniser
from .numerals import Notation
from .table import Table

CODE_PAGE = 'the file is not UTF-8; give its code page, such as encoding="cp1252" (Western Europe)'


@dataclass(frozen=True)
class Sheet:
    title: str
    hidden: bool
    layout: Layout
    notation: Notation
    from_1904: bool

    def table(self) -> Table:
        return replace(self.layout.table("row"), notation=self.notation, from_1904=self.from_1904)


class Contents(NamedTuple):
    """A text file has a table, and a workbook has sheets."""

    table: Table | None
    sheets: list[Sheet]


@contextmanager
def opened(
    path: str | os.PathLike[str],
    recognise: Recogniser,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Iterator[Contents]:
    """Errors in the block start with the file's name."""
    where, guessed = os.fspath(path), False
    try:
        notation = Notation(decimal, point_is_usual=False)
        content = content_of(Path(path).expanduser())
        if is_workbook(content):
            found = [(sheet, Layout.of(sheet.grid, recognise)) for sheet in _core.read_workbook(content)]
            sheets = [Sheet(sheet.title, sheet.hidden, layout, notation, sheet.from_1904) for sheet, layout in found]
            contents = Contents(None, sheets)
        else:
            text, guessed = decoded(content, encoding)
            del content
            contents = Contents(replace(text_table(text, delimiter, decimal, recognise), code_page_guessed=guessed), [])
            del text
        yield contents
    except MemoryError:
        problem = "there is not enough memory to read it; keep only the rows and columns that you need"
        raise LimitError(f"{where}: {problem}") from None
    except UnicodeEncodeError:
        raise DataError(f"{where}: it holds something that is no character; check encoding= and delimiter=") from None
    except (DataError, LimitError) as error:
        message = str(error)
        if guessed and not message.isascii() and CODE_PAGE not in message:
            message += f". If letters look wrong: {CODE_PAGE}"
        raise type(error)(f"{where}{',' if message.startswith('sheet ') else ':'} {message}") from None
