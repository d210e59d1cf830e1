"""The rows of a CSV or TSV file."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ..errors import DataError
from .columns import Named
from .grid import SEARCHED, Grid, Row, is_value

# UTF-32's mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decoded(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    if encoding is None and content.count(0) > len(content) / 8:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), False
    except LookupError:
        raise DataError(f'{encoding!r} is not a known encoding; try, for example, encoding="cp1252"') from None
    except UnicodeDecodeError as error:
        if encoding is None:
            # Digits and delimiters are the same in every code page.
            return content.decode("cp1252", "replace"), True
        line = len(re.split("\r\n|\r|\n", content[: error.start].decode(encoding, "replace")))
        raise DataError(
            f"line {line} is not valid {encoding}; the file is damaged, or needs another encoding="
        ) from None


def read_text(text: str, delimiter: str | None, named: Named) -> tuple[Grid, str]:
    """The rows, and the delimiter that was used."""
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise DataError(f"delimiter= must be one character, such as ';', not {delimiter!r}")
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).readlines()
    if lines and (hint := re.fullmatch(r'"?sep=([^"\n])"?[\s,;]*', lines[0], re.IGNORECASE)):
        delimiter, lines[0] = delimiter or hint[1], "\n"
    guessed = delimiter is None
    # A comma comes last, to lose a tie: it is also a decimal mark.
    delimiter = delimiter or max("\t;|,", key=lambda mark: _delimiter_score(lines, mark, named))
    rows = list(_rows(lines, delimiter))
    grid = Grid.of(rows, named)
    for (first, _), (following, _) in zip(rows, [*rows[1:], (len(lines) + 1, [])], strict=True):
        if following > first + 1:
            split = [line.replace('"', "").split(delimiter) for line in lines[first - 1 : following - 1]]
            like_rows = [len(cells) >= len(grid.names) and any(is_value(c.strip()) for c in cells) for cells in split]
            if sum(like_rows) > 1:
                raise DataError(f"line {first}: a quote is not closed until line {following - 1}, and swallows rows")
    if grid.age is not None and len(grid.names) == 1:
        if guessed and grid.body and all(re.fullmatch(r"\d+,[01]", str(cells[0])) for _, cells in grid.body):
            raise DataError(
                f"line {grid.body[0][0]}: {grid.body[0][1][0]!r} may be an age and a status with no header; add the "
                'header, or give delimiter=";" if it is one number'
            )
        # With one column, this is how a writer tells a missing value from an empty row.
        for line in range(grid.rows[grid.header][0], grid.rows[-1][0]):
            if lines[line - 1].strip() == '""':
                raise DataError(f"line {line}: {grid.names[0]} is missing; fill it in, or remove its row")
    if grid.age is not None:
        _check_widths(grid, delimiter)
    return grid, delimiter


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    # Only an open quote runs on into the added line.
    reader, line = csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise DataError(f"line {line}: a quote is opened and never closed")
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"line {line} cannot be read ({error}); is a quote left open?") from None


def _delimiter_score(lines: list[str], delimiter: str, named: Named) -> tuple[bool, bool, bool, int]:
    rows = []
    with suppress(DataError):
        for row in islice(_rows(lines, delimiter), SEARCHED):
            rows.append(row)
    grid = Grid.of(rows, named)
    known = grid.age is not None
    return known, grid.has_data(), known and grid.is_even(), sum(name != "" for name in grid.names)


def _check_widths(grid: Grid, delimiter: str) -> None:
    """A row with a cell more or fewer, even an empty one, may have its cells under the wrong names."""
    names = grid.names
    least = max(i for i, name in enumerate(names) if name != "") + 1
    fitting = Counter(len(cells) for _, cells in grid.body if len(cells) >= least and not any(cells[len(names) :]))
    width = len(names) if len(names) in fitting or not fitting else fitting.most_common(1)[0][0]
    for line, cells in grid.body:
        if len(cells) != width or any(cells[len(names) :]):
            hint = (
                f"put quotes round a cell that holds {delimiter!r}" if len(cells) > least else "complete or remove it"
            )
            raise DataError(
                f"line {line} is ragged: the header has {len(names)} cells, but it has {len(cells)}, starting "
                f"{str(cells[0])[:30]!r}; {hint}, or give delimiter= if {delimiter!r} is not the one"
            )
