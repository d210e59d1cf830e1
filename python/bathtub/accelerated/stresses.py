"""Stresses, steady or varying. A temperature always carries its unit."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import ClassVar, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, aligned, complete, floats, index_of, optional_real, real
from .._display import as_code
from .._record import Record, rebuild
from .._spelling import did_you_mean
from .._types import Frame
from .._warn import issue_warning
from ..data.life import Columns, LifeData, core_of
from ..errors import DataError

NAMES = ("temperature", "load", "humidity")
Triple: TypeAlias = tuple[float, float, float]
# The symbol, the degrees above absolute zero at a reading of 0, and the kelvin in a degree.
UNITS = {"celsius": ("°C", 273.15, 1.0), "kelvin": ("K", 0.0, 1.0), "fahrenheit": ("°F", 459.67, 5 / 9)}


class Temperature(Record):
    """A temperature, several, or the name of a column of them. ``celsius``, ``kelvin`` and ``fahrenheit`` make one.

    >>> bt.accelerated.celsius(25).to("kelvin")
    298.15
    """

    values: float | tuple[float, ...] | str
    unit: str

    def __init__(self, *, values: ArrayLike | str, unit: str) -> None:
        if unit not in UNITS:
            raise DataError(
                f'unit must be "celsius", "kelvin" or "fahrenheit", not {unit!r}{did_you_mean(unit, UNITS)}'
            )
        kept = values if isinstance(values, str) else complete(values, "temperature").tolist()
        super().__init__(values=tuple(kept) if isinstance(kept, list) else kept, unit=unit)
        # A Series keeps its index, by which it is paired with the ages.
        self._given: ArrayLike = self.values if index_of(values) is None else copy.copy(values)

    def to(self, unit: str) -> Numbers:
        """The value, or an array of them, in another unit."""
        found = converted(floats(self.values, "temperature"), self.unit, Temperature(values=0, unit=unit).unit)
        return found if found.ndim else float(found)

    def __repr__(self) -> str:
        return f"{self.unit}({as_code(self.values)})"


def converted(values: Floats, unit: str, to: str) -> Floats:
    (_, zero, degree), (_, new_zero, new_degree) = UNITS[unit], UNITS[to]
    return values if unit == to else (values + zero) * degree / new_degree - new_zero


def celsius(values: ArrayLike | str) -> Temperature:
    """Degrees Celsius: a number, several, or the name of a column.

    >>> bt.accelerated.celsius(85)
    celsius(85)
    """
    return Temperature(values=values, unit="celsius")


def fahrenheit(values: ArrayLike | str) -> Temperature:
    """Degrees Fahrenheit.

    >>> round(bt.accelerated.fahrenheit(212).to("celsius"), 9)
    100.0
    """
    return Temperature(values=values, unit="fahrenheit")


def kelvin(values: ArrayLike | str) -> Temperature:
    """Kelvin. Below 200 they are used with a warning, since they are more often degrees Celsius.

    >>> round(bt.accelerated.kelvin(373.15).to("celsius"), 9)
    100.0
    """
    return Temperature(values=values, unit="kelvin")


def with_unit(temperature: object) -> Temperature:
    if not isinstance(temperature, Temperature):
        raise DataError(
            "a temperature needs its unit: write temperature=bt.accelerated.celsius(...), kelvin(...) or "
            "fahrenheit(...)"
        )
    return temperature


def in_kelvin(values: Floats, unit: str) -> Floats:
    if unit == "kelvin" and values.size and 0 < (least := values.min()) < 200:
        issue_warning(f"{least:g} K is {least - 273.15:.0f} °C; if degrees Celsius were meant, use celsius()")
    return converted(values, unit, "kelvin")


class Stress(Record):
    """A steady stress. The ``load`` is any other than heat and damp, such as a voltage; ``humidity`` is a fraction.

    >>> bt.accelerated.Stress(temperature=bt.accelerated.celsius(85), humidity=0.85)
    Stress(temperature=celsius(85), humidity=0.85)
    """

    temperature: Temperature | None
    load: float | None
    humidity: float | None
    _defaults: ClassVar = dict.fromkeys(NAMES)

    def __init__(
        self, *, temperature: Temperature | None = None, load: float | None = None, humidity: float | None = None
    ) -> None:
        super().__init__(
            temperature=temperature, load=optional_real(load, "load"), humidity=optional_real(humidity, "humidity")
        )
        heat = math.nan
        if temperature is not None:
            if isinstance(with_unit(temperature).values, tuple | str):
                raise TypeError(f"a stress has one temperature, not {temperature!r}")
            degrees = real(temperature.values, "temperature")
            heat = float(in_kelvin(np.array(degrees), temperature.unit))
        self._core: Triple = (heat, *(math.nan if x is None else x for x in (self.load, self.humidity)))  # type: ignore[assignment]

    def _label(self) -> str:
        heat = self.temperature and f"{self.temperature.values:.6g} {UNITS[self.temperature.unit][0]}"
        others = [f"{name} {value:.6g}" for name in NAMES[1:] if (value := self._fields[name]) is not None]
        return ", ".join([heat, *others] if heat else others)


def steady(stress: object, name: str) -> Stress:
    if not isinstance(stress, Stress):
        raise TypeError(f"{name} must be a bt.accelerated.Stress, not {type(stress).__name__}")
    return stress


class Step(Record):
    """A ``stress`` held for a ``duration``; or a ramp from it, straight ``to`` another.

    >>> from bathtub.accelerated import Step, Stress
    >>> Step(10, Stress(load=0), to=Stress(load=600)).duration
    10.0
    """

    duration: float
    stress: Stress
    to: Stress | None
    _defaults: ClassVar = {"to": None}

    def __init__(self, duration: float, stress: Stress, *, to: Stress | None = None) -> None:
        end = None if to is None else steady(to, "to")
        super().__init__(duration=real(duration, "duration"), stress=steady(stress, "stress"), to=end)


class Profile(Record):
    """Steps one after another: a duty cycle if they ``repeat``, and otherwise followed by rest.

    >>> from bathtub.accelerated import Profile, Step, Stress
    >>> Profile([Step(20, Stress(load=100)), Step(4, Stress(load=200))], repeat=True).duration
    24.0
    """

    steps: tuple[Step, ...]
    repeat: bool

    def __init__(self, steps: Iterable[Step], *, repeat: bool) -> None:
        super().__init__(steps=tuple(steps), repeat=bool(repeat))
        if not all(isinstance(step, Step) for step in self.steps):
            raise TypeError("each step must be a bt.accelerated.Step")
        self._core = _core.Profile(
            [(step.duration, step.stress._core, step.to._core if step.to else None) for step in self.steps], self.repeat
        )

    @property
    def duration(self) -> float:
        """The length of one pass."""
        return self._core.period()

    def _label(self) -> str:
        return f"a {'duty cycle' if self.repeat else 'profile'} of {len(self.steps)} steps"


class Steady(TypedDict, total=False):
    temperature: Temperature | None
    load: float | None
    humidity: float | None


class Stresses(TypedDict):
    """The stresses of each row, or the names of their columns."""

    temperature: Temperature | None
    load: ArrayLike | str | None
    humidity: ArrayLike | str | None


def condition(under: Stress | Profile | None, given: Steady) -> Stress | Profile:
    """From an object, or from the keywords of a steady stress."""
    if under is None:
        return Stress(**given)
    if not isinstance(under, Stress | Profile) or any(value is not None for value in given.values()):
        raise TypeError("give a Stress, or a Profile, or the keywords temperature=, load= and humidity=")
    return under


def _without(frame: Frame, names: list[str]) -> Frame:
    """A column of stresses must not be mistaken for one of counts or ages."""
    if not hasattr(frame, "columns") or not set(names) & set(frame.columns):
        return frame
    rest: Frame = frame[[name for name in dict.fromkeys(frame.columns) if name not in names]]
    return rest


class Tested:
    """Life data, with the stresses of each row."""

    def __init__(self, data: LifeData | Frame, stresses: Stresses, columns: Columns) -> None:
        frame = None if isinstance(data, LifeData) else data
        if frame is None and columns:
            raise TypeError(f"{next(iter(columns))}= is no option here; columns are named only with a data frame")
        heat = stresses["temperature"]
        self.unit = "kelvin" if heat is None else with_unit(heat).unit
        given: dict[str, ArrayLike | None] = {
            "temperature": None if heat is None else heat._given,
            "load": stresses["load"],
            "humidity": stresses["humidity"],
        }
        given = dict(zip(given, aligned(**given), strict=True))
        taken = [name for name in given.values() if isinstance(name, str) and name not in columns.values()]
        self.data: LifeData = (
            data
            if data is None or isinstance(data, LifeData)
            else LifeData.from_frame(_without(data, taken), **columns)
        )
        self.values = {name: self._column(name, x, frame) for name in NAMES if (x := given[name]) is not None}

    def _column(self, name: str, given: ArrayLike, frame: Frame | None) -> Floats:
        if isinstance(given, str):
            if frame is None:
                raise DataError(f"{name}={given!r} names a column, but the data are not a frame; give the values")
            names: list[Hashable] = list(frame.columns)
            if names.count(given) != 1:
                listed = ", ".join(map(repr, names)) + did_you_mean(given, names)
                raise DataError(f"{name} needs one column named {given!r}; there are {listed}")
            given = frame[given].to_numpy()
        if index_of(given) is not None:
            given = self.data._for_each_row(given, name)
        elif frame is not None and self.data._source is not None and np.shape(given) == np.shape(frame)[:1]:
            # The reader skipped some rows, or made two of one.
            given = np.asarray(given)[self.data._source]
        values = np.array(floats(given, name))
        if values.shape not in ((), (len(self.data),)):
            raise DataError(f"{name} must be one number, or one for each of the {len(self.data)} rows")
        return values if values.ndim else np.full(len(self.data), values)

    def core(self) -> tuple[_core.LifeData, tuple[Floats | None, ...]]:
        heat = self.values.get("temperature")
        return core_of(self.data), (
            None if heat is None else in_kelvin(heat, self.unit),
            *map(self.values.get, NAMES[1:]),
        )

    def arguments(self) -> dict[str, object]:
        """What repeats the call without the frame."""
        own = {
            name: Temperature(values=x, unit=self.unit) if name == "temperature" else x
            for name, x in self.values.items()
        }
        return {"data": self.data, **own}

    def stress(self, values: Sequence[float]) -> Stress:
        """The core's stress in the user's unit."""
        given: dict[str, float | Temperature] = {
            name: x for name, x in zip(NAMES, values, strict=True) if name in self.values
        }
        if "temperature" in given:
            degrees = round(float(converted(np.array(values[0]), "kelvin", self.unit)), 10)
            given["temperature"] = Temperature(values=degrees, unit=self.unit)
        return rebuild(Stress, given)
