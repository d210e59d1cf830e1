"""The DataFrame that summaries return. Importing this imports pandas."""

from __future__ import annotations

import pandas as pd

from ._display import figure


class Summary(pd.DataFrame):
    """A DataFrame that prints every column, and never rounds a reliability to 1. Anything made from it is plain."""

    def __repr__(self) -> str:
        return self.to_string(float_format=figure, max_rows=60)

    def _repr_html_(self) -> str:
        return self.to_html(float_format=figure, max_rows=60, classes="tex2jax_ignore mathjax_ignore")
