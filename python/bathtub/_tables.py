"""Tables that print well. Importing this imports pandas."""

from __future__ import annotations

import html
from collections.abc import Mapping

import pandas as pd

from ._display import figure

_MOST_ROWS = 60
# They keep a notebook from reading dollar signs in users' labels as mathematics.
_CLASSES = "tex2jax_ignore mathjax_ignore"


def _cut(table: pd.DataFrame) -> list[str]:
    return [f"{_MOST_ROWS} of {len(table):,} rows are shown."] * (len(table) > _MOST_ROWS)


def _text(table: str, notes: list[str]) -> str:
    return "\n".join([table, *notes])


def _html(table: str, notes: list[str]) -> str:
    return table + "".join(f'<p class="{_CLASSES}"><small>{html.escape(note)}</small></p>' for note in notes)


class EstimateTable(pd.DataFrame):
    """A DataFrame whose cells are estimates, each shown with its 90% interval. ``astype(float)`` gives their values."""

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame(self.iloc[:_MOST_ROWS]).map(
            lambda cell: "{} ({} to {})".format(*map(figure, (cell.value, *cell._band(0.90))))
        )

    def __repr__(self) -> str:
        return _text(self._shown().to_string(), _cut(self))

    def _repr_html_(self) -> str:
        return _html(self._shown().to_html(classes=_CLASSES), _cut(self))


class Summary(pd.DataFrame):
    """A DataFrame that prints every column, and never rounds a reliability to 1. Anything made from it is plain."""

    _footnote = ""

    def _notes(self) -> list[str]:
        return _cut(self) + [self._footnote] * bool(self._footnote)

    def __repr__(self) -> str:
        return _text(self.to_string(float_format=figure, max_rows=_MOST_ROWS), self._notes())

    def _repr_html_(self) -> str:
        return _html(self.to_html(float_format=figure, max_rows=_MOST_ROWS, classes=_CLASSES), self._notes())


def summary_of(table: pd.DataFrame, symbols: Mapping[str, str], ages: str) -> Summary:
    """With a footnote on the parameters' symbols, and on the unit of age."""
    named = " and ".join(f"{name} is {symbol}" for name, symbol in symbols.items())
    summary = Summary(table)
    summary._footnote = " ".join(f"{part[0].upper()}{part[1:]}." for part in (named, ages) if part)
    return summary
