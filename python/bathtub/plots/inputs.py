"""The plain data that plots take. Importing this does not load matplotlib."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Floats, Numbers


class Band(NamedTuple):
    """A line, any (lower, upper) limits around it, and their names in the legend."""

    centre: Numbers
    limits: tuple[Numbers, Numbers] | None = None
    centre_name: str = "Fit"
    limits_name: str = ""


class Points(NamedTuple):
    x: Floats
    y: Floats


class Measured(NamedTuple):
    """Readings of wear, and the names of their axes. Those of one unit are joined, if ``units`` are given."""

    time: Floats
    value: Floats
    units: np.typing.NDArray[np.uint32] | None
    celsius: Floats | None
    censored: np.typing.NDArray[np.bool_] | None
    x: str
    y: str


class Marker(NamedTuple):
    """A B-life to point out: the fraction failed, the age, any bounds on that, and the words beside it."""

    fraction: float
    age: float
    limits: tuple[float, float] | None
    text: str


Banded: TypeAlias = Callable[[Floats], Band]
"""A curve at whichever ages a plot chooses."""
Function: TypeAlias = Callable[[Floats], Numbers]

NO_POINTS = Points(np.empty(0), np.empty(0))
