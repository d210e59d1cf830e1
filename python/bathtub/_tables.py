"""The DataFrame that summaries return. Importing this imports pandas."""

from __future__ import annotations

import pandas as pd

from ._display import figure


class EstimateTable(pd.DataFrame):
    """A DataFrame whose cells are estimates, each shown with its 90% interval. ``astype(float)`` gives their values."""

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame(self.iloc[:60]).map(
            lambda cell: "{} ({} to {})".format(*map(figure, (cell.value, *cell._band(0.90))))
        )

    def _cut(self, form: str) -> str:
        return form.format(f"The first 60 of {len(self):,} rows") if len(self) > 60 else ""

    def __repr__(self) -> str:
        return self._shown().to_string() + self._cut("\n{}")

    def _repr_html_(self) -> str:
        return self._shown().to_html(classes="tex2jax_ignore mathjax_ignore") + self._cut("<p>{}</p>")


class Summary(pd.DataFrame):
    """A DataFrame that prints every column, and never rounds a reliability to 1. Anything made from it is plain."""

    def __repr__(self) -> str:
        return self.to_string(float_format=figure, max_rows=60)

    def _repr_html_(self) -> str:
        return self.to_html(float_format=figure, max_rows=60, classes="tex2jax_ignore mathjax_ignore")
