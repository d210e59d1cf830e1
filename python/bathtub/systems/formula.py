"""A probability that changes with the mission time, as a fault tree's file gives it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .. import _core
from .._record import Record

Step = tuple[str, tuple[int, ...], float]


class Formula(Record):
    """Steps of (function, the earlier steps that are its arguments, number). It is data: no text is run as code."""

    steps: tuple[Step, ...]

    def __init__(self, *, steps: Iterable[tuple[str, Sequence[int], float]]) -> None:
        super().__init__(steps=tuple((name, tuple(arguments), number) for name, arguments, number in steps))
        self._part_model = _core.PartModel.formula(self.steps)

    def __repr__(self) -> str:
        return f"<{self.steps[-1][0]} formula>"
