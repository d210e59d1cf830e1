"""Repeated measurements of units."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, aligned, column, floats
from .._display import Report, Reported, counted, figure
from .._record import Immutable, Reduced, rebuild
from .._spelling import did_you_mean
from .._warn import issue_warning
from ..data.labels import Coded, Label, coded
from ..data.tables.table import listed
from ..data.tables.units import unit_name
from ..errors import DataError, NoEstimateError
from ..plots.inputs import Measured

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Readings(Reported, Immutable):
    """Measurements of wear: a ``time`` and a ``value`` for each, in any order. ``degradation.read`` takes a table.

    ``unit_id`` labels the unit that was measured; without it all readings are of one. ``celsius`` is the temperature at
    which it was aged, and may be NaN at time 0. ``censored`` marks a destructive reading whose true value is higher.
    The ``unit`` of time, the value's ``name`` and any ``notes`` are shown in plots and summaries.

    >>> bt.degradation.Readings([0, 100, 0, 100], [0.1, 0.9, 0.0, 1.2], ["a", "a", "b", "b"], unit="hours")
    4 readings of 2 units, up to 100 hours
    """

    time: Floats
    value: Floats
    celsius: Floats | None
    unit: str | None
    name: str
    notes: tuple[str, ...]

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike,
        unit_id: ArrayLike | None = None,
        *,
        celsius: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        unit: str | None = None,
        name: str = "Value",
        notes: Sequence[str] = (),
    ) -> None:
        if not isinstance(unit, str | None):
            raise TypeError('unit is that of time, such as "hours"; give the labels of the units as unit_id=')
        time, value, ids, celsius, censored = aligned(
            time=time, value=value, unit_id=unit_id, celsius=celsius, censored=censored
        )
        times, values = _frozen(column(time, "time")), _frozen(column(value, "value"))
        self._labelled = ids is not None
        self._units = Coded([1], np.zeros(len(times), np.uint32)) if ids is None else coded(ids, "unit_id", len(times))
        ovens = None if celsius is None else _frozen(_for_each(celsius, "celsius", len(times)))
        self._censored = None if censored is None else _flags(_for_each(censored, "censored", len(times)))
        hidden = [] if self._censored is None else np.flatnonzero(self._censored).tolist()
        self._core = _core.Readings(self._units.codes, times, values, ovens, hidden)
        vars(self).update(time=times, value=values, celsius=ovens, name=str(name), notes=tuple(map(str, notes)))
        vars(self).update(unit=None if unit is None else unit_name(unit) or unit)

    @property
    def units(self) -> list[Label]:
        """The labels of the units, sorted."""
        return list(self._units.names)

    def __len__(self) -> int:
        return len(self.time)

    def of_unit(self, unit_id: Label) -> Readings:
        """The readings of one unit."""
        if not isinstance(unit_id, str | int | float | np.number) or unit_id not in self._units.names:
            known = listed([repr(name) for name in self._units.names[:12]], len(self._units.names))
            hint = did_you_mean(unit_id, self.units[:1000])
            raise DataError(f"there is no unit {unit_id!r}; the units are {known}{hint}")
        position = self._units.names.index(unit_id)
        own = self._units.codes == position
        return Readings(
            self.time[own],
            self.value[own],
            [self._units.names[position]] * int(own.sum()),
            celsius=None if self.celsius is None else self.celsius[own],
            censored=None if self._censored is None else self._censored[own],
            unit=self.unit,
            name=self.name,
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each reading."""
        import pandas as pd

        return pd.DataFrame({name: given for name, given in self._columns().items() if given is not None})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each unit's readings against time. Returns the Axes."""
        from ..plots.degradation import paths

        return paths(ax, self._measured(self._labelled), "Readings", self._description())

    def __reduce__(self) -> Reduced:
        words = {"unit": self.unit, "name": self.name, "notes": self.notes}
        return rebuild, (Readings, self._columns() | words)

    def _columns(self) -> dict[str, object]:
        ids = list(self._units) if self._labelled else None
        return {"unit_id": ids, "time": self.time, "value": self.value, "celsius": self.celsius} | {
            "censored": self._censored
        }

    def _measured(self, joined: bool) -> Measured:
        units, x = self._units.codes if joined else None, "Time" + f" ({self.unit})" * bool(self.unit)
        return Measured(self.time, self.value, units, self.celsius, self._censored, x, self.name)

    def _check_for(self, model: str) -> None:
        """Paths need to know whose readings are whose, and a destructive test has one of each specimen."""
        last = self.time.max()
        if 0 < (before := self.time[self.time < last].max(initial=0)) < 1e-6 * last:
            raise DataError(f"the last time is {last:g} and the one before is {before:g}; correct or remove the last")
        if model != "destructive" and not self._labelled and len(np.unique(self.time)) < len(self):
            raise DataError(
                "several readings share a time, but nothing says which unit each is of; name the column of units with "
                'unit_id=. If each specimen is read once, the model is "destructive"'
            )
        if model == "destructive" and self._labelled and len(self._units.names) < len(self):
            issue_warning(
                "some units have several readings, but the destructive model takes each to be of another specimen. If "
                'units were measured again, its bounds are too narrow, so use the "path" model; if the labels do not '
                "name specimens, leave them out or list their column in ignore="
            )

    def _digest(self) -> int:
        """It does not depend on the order of the rows."""
        content = np.sort(self.time).tobytes() + np.sort(self.value).tobytes()
        return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), "little")

    @contextmanager
    def _naming_units(self) -> Iterator[None]:
        """The core's errors name a unit by its position."""

        def label(found: re.Match[str]) -> str:
            return f"unit {self._units.names[int(found[1])]!r}: " * self._labelled

        try:
            yield
        except (DataError, NoEstimateError) as error:
            raise type(error)(re.sub(r"^unit (\d+): ", label, str(error))) from None

    def _description(self) -> str:
        text = counted(len(self), "reading") + f" of {counted(len(self._units.names), 'unit')}" * self._labelled
        if self._censored is not None and self._censored.any():
            text += f" ({self._censored.sum():,} censored)"
        text += f", up to {figure(self.time.max())} {self.unit or ''}".rstrip()
        if self.celsius is not None and len(ovens := np.unique(self.celsius[self.time > 0])):
            text += f", at {listed([f'{x:g}' for x in ovens[:6]], len(ovens))} °C"
        return text

    def _report(self) -> Report:
        return Report([self._description(), *self.notes])


def _frozen(values: Floats) -> Floats:
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


def _for_each(values: ArrayLike, name: str, count: int) -> Floats:
    if (array := floats(values, name)).shape not in ((), (count,)):
        raise DataError(f"{name} must have one entry for each of the {count} readings, but has shape {array.shape}")
    return np.broadcast_to(array, count)


def _flags(values: Floats) -> np.typing.NDArray[np.bool_]:
    if (wrong := np.flatnonzero((values != 0) & (values != 1))).size:
        raise DataError(f"row {wrong[0]}: censored is {values[wrong[0]]:g}, but must be True or False")
    return np.asarray(values == 1)
