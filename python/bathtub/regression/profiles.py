"""Stresses that change during a test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._arrays import Floats, column, mapping
from .._types import is_frame
from ..data.labels import Label
from ..errors import DataError
from .covariates import Covariate, Factor, covariate
from .formula import Design
from .observed import Observed, names_of


class Exposure(NamedTuple):
    """The covariates and the columns of the design at each node of the integrals of damage."""

    values: dict[str, Covariate]
    columns: list[Floats]
    nodes: tuple[list[int], list[float]]


def _table(given: Any) -> dict[str, list[float]]:
    if not (is_frame(given) or isinstance(given, Mapping)) or "time" not in (names := names_of(given)):
        raise DataError(
            'a profile is a table of times and stresses, as in {"time": [0, 100, 100], "volts": [20, 20, 28]}; for '
            "several, give a dict of those, and name the column that says which each unit followed with profile="
        )
    table: Any = given
    found = {name: column(table[name], f"a profile's {name}").tolist() for name in names}
    if len(set(map(len, found.values()))) > 1:
        raise DataError("a profile needs a value of each stress for each of its times")
    return found


class Profiles:
    def __init__(self, given: Any, by: str | None, used: Sequence[str]) -> None:
        self.by = by
        tables = {"": given} if by is None else mapping(given, "profiles")
        self.tables: dict[Label, dict[str, list[float]]] = {label: _table(table) for label, table in tables.items()}
        self.stresses = list(dict.fromkeys(name for table in self.tables.values() for name in table if name != "time"))
        if not self.stresses or any(len(table) <= len(self.stresses) for table in self.tables.values()):
            raise DataError("every profile must give the same stresses, and at least one")
        if unused := [name for name in self.stresses if name not in used]:
            raise DataError(f"the profiles give {unused[0]!r}, but the formula does not use it")

    def arguments(self) -> dict[str, object]:
        return {"profiles": self.tables[""] if self.by is None else self.tables, "profile": self.by}

    def exposure(self, observed: Observed, design: Design) -> Exposure:
        followed, labels = observed.factor(self.by), list(self.tables)
        known = (
            covariate(labels, "the profiles' names", len(labels), is_factor=True, order=labels) if self.by else followed
        )
        assert isinstance(known, Factor)
        for code, label in enumerate(followed.levels):
            if label not in known.levels:
                raise DataError(
                    f"row {(followed.codes == code).argmax()}: {self.by} is {label!r}, which has no profile"
                )
        tables = [self.tables[labels[known.levels.index(label)]] for label in followed.levels]
        knots = [(table["time"], list(zip(*(table[name] for name in self.stresses), strict=True))) for table in tables]
        found = _core.Regression.exposure_nodes(observed.data._core, knots, followed.codes.tolist())
        sums, stresses = np.array(found.sums, np.intp), np.reshape(found.stresses, (-1, len(self.stresses)))

        def at(kept: Any) -> dict[str, Covariate]:
            rows = sums[kept] // 4
            own = {
                name: x._replace(codes=x.codes[rows]) if isinstance(x, Factor) else x[rows]
                for name, x in observed.values.items()
            }
            return own | {name: np.array(stresses[kept, i]) for i, name in enumerate(self.stresses)}

        # Under a power law, a stress of 0 does no damage.
        active = ~((stresses == 0).any(axis=1) & np.isinf(design.columns(at(slice(None)))).any(axis=0))
        columns = design.columns(values := at(active))
        design.check(columns, values, by_row=False)
        return Exposure(values, columns, (sums[active].tolist(), np.array(found.ln_weights)[active].tolist()))
