"""Numbers and small tables as text and as HTML."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ._spelling import Suggesting


def figure(value: float) -> str:
    """Four significant digits, and as many more as keep a probability apart from 1."""
    if 0.99 < value < 1:
        return f"{value:.{min(16, 2 - math.floor(math.log10(1 - value)))}f}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def counted(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}{'s' * (number != 1)}"


def as_code(value: object) -> str:
    """A repr, with whole floats written as integers."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, tuple):
        shown = [as_code(item) for item in value[:12]]
        return f"[{', '.join(shown if len(value) <= 12 else [*shown, f'... {len(value)} in all'])}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {as_code(item)}' for key, item in value.items())}}}"
    return value.__name__ if isinstance(value, type) else repr(value)


class Report:
    """Lines of heading over a table. Every cell is text, and is escaped in HTML."""

    def __init__(
        self, heading: Sequence[str], columns: Sequence[str] = (), rows: Sequence[Sequence[object]] = ()
    ) -> None:
        self.heading = heading
        cells = [[figure(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
        self.table = [list(columns), *cells] if cells else []

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in self.table]
        return "\n".join([*self.heading, *lines])

    def html(self) -> str:
        import html

        title, *notes = map(html.escape, self.heading)
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for tag, row in zip(["th"] + ["td"] * len(self.table), self.table, strict=False)
        )
        heading = "<br>".join([f"<strong>{title}</strong>", *notes])
        # The classes keep a notebook from reading dollar signs in users' labels as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{heading}</p>{rows and f"<table>{rows}</table>"}</div>'


class Reported(Suggesting):
    """Gives a result its text and HTML reprs from one ``Report``."""

    def _report(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()
