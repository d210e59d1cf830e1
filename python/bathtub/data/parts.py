"""Life data split by group. A group's own data are made only when they are asked for."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from ..errors import DataError
from .labels import Coded, Label, coded
from .life import LifeData, wrap
from .tables.column import objects

if TYPE_CHECKING:
    import pandas as pd


class Parts(Mapping[Label, LifeData]):
    def __init__(self, data: LifeData) -> None:
        if (found := data._labels.get("group")) is None:
            raise DataError("these data have no groups; give group= when making or reading them")
        groups = found if isinstance(found, Coded) else coded(objects([*found]), "group", len(data))
        self.data, self.core = data, _core.Grouped(data._core, groups.codes, len(groups.names))
        self._groups = groups
        self.units, self.failures = self.core.counts()
        self._made: dict[Label, LifeData] = {}

    @cached_property
    def positions(self) -> dict[Label, int]:
        return dict(zip(self._groups.names, range(len(self)), strict=True))

    def placed(self, label: Label, problem: str) -> str:
        """Names a row of one group by its position in all the data."""
        rows = self.core.positions(self.positions[label])
        return re.sub(r"^row (\d+)", lambda row: f"row {rows[int(row[1])]}", problem)

    def without(self, labels: Collection[Label]) -> Parts:
        names, codes = self._groups.names, self._groups.codes
        dropped = np.array([name in labels for name in names])
        core = _core.Grouped(self.data._core, dropped[codes].astype(np.uint32), 2).part(0)
        renumbered = (np.cumsum(~dropped) - 1)[codes[~dropped[codes]]].astype(np.uint32)
        kept = Coded([name for name in names if name not in labels], renumbered)
        return Parts(wrap(core, None, {"group": kept}, self.data._names))

    def __getitem__(self, label: Label) -> LifeData:
        if label not in self._made and self.data.plan is not None:
            self._made = self.data.by_group()
        if label not in self._made:
            data, position = self.data, self.positions[label]
            rows = self.core.positions(position) if len(data._labels) > 1 else []
            kept = {name: tuple(found[row] for row in rows) for name, found in data._labels.items() if name != "group"}
            self._made.setdefault(
                label, wrap(self.core.part(position), None, {**kept}, data._names._replace(group=None))
            )
        return self._made[label]

    def as_given(self) -> list[object]:
        """Flags and dates are kept as text, but a table's index must match the column that they came from."""
        import pandas as pd

        if all(group in ("True", "False") for group in self):
            return [group == "True" for group in self]
        if all(re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+", str(group)) for group in self):
            return [pd.Timestamp(group) for group in self]
        return list(self)

    def index(self) -> pd.Index:
        """For a table with a row for each group."""
        import pandas as pd

        given = self.as_given()
        # Left to itself, pandas would look at each label several times.
        is_whole = set(map(type, given)) == {int} and -(2**63) <= given[0] <= given[-1] < 2**63  # type: ignore[operator]
        return pd.Index(np.fromiter(given, np.int64) if is_whole else given, name=self.data._names.group or "group")

    def __contains__(self, label: object) -> bool:
        return label in self.positions

    def __iter__(self) -> Iterator[Label]:
        return iter(self._groups.names)

    def __len__(self) -> int:
        return len(self._groups.names)
