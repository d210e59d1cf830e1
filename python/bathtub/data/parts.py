"""Life data split by group. A group's own data are made only when they are asked for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from .. import _core
from ..errors import DataError
from .labels import Coded, Label, coded
from .life import LifeData, wrap
from .tables.column import objects


class Parts(Mapping[Label, LifeData]):
    def __init__(self, data: LifeData) -> None:
        if (found := data._labels.get("group")) is None:
            raise DataError("these data have no groups; give group= when making or reading them")
        groups = found if isinstance(found, Coded) else coded(objects([*found]), "group", len(data))
        self.data, self.core = data, _core.Grouped(data._core, groups.codes, len(groups.names))
        self.positions = dict(zip(groups.names, range(len(groups.names)), strict=True))
        self.units, self.failures = self.core.counts()
        self._made: dict[Label, LifeData] = {}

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

    def __contains__(self, label: object) -> bool:
        return label in self.positions

    def __iter__(self) -> Iterator[Label]:
        return iter(self.positions)

    def __len__(self) -> int:
        return len(self.positions)
