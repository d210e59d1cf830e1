"""The table in CSV or TSV text."""

from __future__ import annotations

import codecs
import re
from dataclasses import replace

import numpy as np

from ... import _core
from ...errors import DataError
from .header import SEARCHED, Layout, Recogniser
from .numerals import Notation
from .table import Table

# UTF-32's mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 1 << 20


def decoded(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    start = content[:_SAMPLE]
    if encoding is None and start.count(0) > len(start) / 8:
        odd, even = start[1::2].count(0), start[::2].count(0)
        if min(odd, even) < max(odd, even) / 4:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is None:
        _refuse_binary(start.decode("latin-1"))
    try:
        text, guessed = content.decode(encoding or "utf-8").lstrip("\ufeff"), False
    except UnicodeDecodeError as error:
        if encoding is not None:
            before = content[: error.start].decode(encoding, "replace")
            line = 1 + before.count("\n") + before.count("\r") - before.count("\r\n")
            problem = f"line {line} is not valid {encoding}; the file is damaged, or needs another encoding="
            raise DataError(problem) from None
        # Digits and delimiters are the same in every code page.
        text, guessed = content.decode("cp1252", "replace"), True
    except (LookupError, ValueError):
        raise DataError(f'{encoding!r} is not a known encoding; try, for example, encoding="cp1252"') from None
    if encoding is not None:
        _refuse_binary(text)
    return text, guessed


def text_table(text: str, delimiter: str | None, decimal: str | None, recognise: Recogniser) -> Table:
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise DataError(f"delimiter= must be one character, such as ';', not {delimiter!r}")
    text = text.rstrip("\x1a")
    if hint := re.match(r'"?sep=([^"\r\n])"?[ \t,;]*(?=[\r\n]|\Z)', text, re.IGNORECASE):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    guessed = delimiter is None
    delimiter = delimiter or _likeliest(text, decimal, recognise)
    split = _core.split_text(text, delimiter, None)
    layout = Layout.of(split.grid, recognise)
    for row in split.long_rows:
        if row.width >= len(layout.names):
            raise DataError(
                f"line {row.first_line}: a quote is not closed until line {row.last_line}, and swallows rows"
            )
    if layout.names:
        _check_widths(layout, delimiter)
    table = layout.table("line")
    if len(layout.names) == 1:
        _check_one_column(table, split, layout.first, guessed and decimal is None)
    return replace(table, notation=Notation(decimal, point_is_usual=delimiter == ","))


def _refuse_binary(text: str) -> None:
    start = text[:4096]
    if len(re.findall("[\x00-\x08\x0e-\x19\x1c\x1d]", start)) > max(1, len(start) / 20):
        raise DataError("it is a binary file, not text or a workbook; export the table as CSV or xlsx")


def _likeliest(text: str, decimal: str | None, recognise: Recogniser) -> str:
    def score(delimiter: str) -> tuple[bool, bool, bool, int]:
        layout = Layout.of(_core.split_text(text, delimiter, SEARCHED).grid, recognise)
        if layout.keys:
            return True, layout.has_data(), layout.is_even(), sum(name != "" for name in layout.names)
        if layout.has_header:
            return False, False, False, sum(name != "" for name in layout.names)
        # With no header, only rows of equal length show that a mark is the delimiter.
        splits = layout.is_even() and delimiter != decimal and any(any(row.values) for row in layout.top)
        return False, False, False, len(layout.names) if splits else 0

    scores = {mark: score(mark) for mark in "\t;|," if mark in text}
    # A tab that is absent stands for a table of one column, which cannot beat a whole table of more.
    if "\t" not in scores and max(scores.values(), default=()) < (True, True, True, 2):
        scores = {"\t": score("\t")} | scores
    # A comma comes last, to lose a tie: it is also a decimal mark.
    return max(scores, key=scores.__getitem__)


def _check_one_column(table: Table, split: _core.Delimited, first: int, guessed: bool) -> None:
    column = table.column(0)
    # The texts are made only if the first cell calls for it.
    texts = column.cells.texts() if guessed and re.fullmatch(r"\d+,[01]", column.text(0)) else []
    if texts and all(re.fullmatch(r"\d+,[01]", text) for text in texts):
        raise DataError(
            f"{table.place(0)}: {column.literal(0)} may be an age and a status with no header; add the header, or "
            'give delimiter=";" if it is one number'
        )
    if guessed and not table.has_header and re.fullmatch(r"[\d.,]+( +[\d.,]+)+", column.text(0)):
        raise DataError(
            f'{table.place(0)}: {column.literal(0)} may be several numbers; add a header, or give delimiter=" "'
        )
    lines, blanks = split.grid.lines(), split.quoted_blanks
    if (missing := blanks[(blanks > lines[max(first - 1, 0)]) & (blanks < lines[-1])]).size:
        raise DataError(f"line {missing[0]}: {column.name} is missing; fill it in, or remove its row")


def _check_widths(layout: Layout, delimiter: str) -> None:
    """A row with a cell more or fewer, even an empty one, may have its cells under the wrong names."""
    names, grid = layout.names, layout.grid
    least = max((i + 1 for i, name in enumerate(names) if name != ""), default=len(names))
    if ((widths := grid.widths()[layout.first :]) == len(names)).all():
        return
    beyond = grid.extents()[layout.first :] > len(names)
    fitting = widths[(widths >= least) & ~beyond]
    width = len(names) if not fitting.size or (fitting == len(names)).any() else np.bincount(fitting).argmax()
    if (ragged := (widths != width) | beyond).any():
        row = int(ragged.argmax())
        cells = grid.row(layout.first + row).texts()
        hint = f"put quotes round a cell that holds {delimiter!r}" if len(cells) > least else "complete or remove it"
        raise DataError(
            f"line {grid.lines()[layout.first + row]} is ragged: the {'header' if layout.has_header else 'first row'} "
            f"has {len(names)} cells, but it has {len(cells)}, starting {cells[0][:30]!r}; {hint}, or give "
            f"delimiter= if {delimiter!r} is not the one"
        )
