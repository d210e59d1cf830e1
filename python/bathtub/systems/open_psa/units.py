"""Follows the units of time through an expression, and converts to the unit of the mission time where they meet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..formula import Step
from .elements import Element

# The power of time in each unit, and its size in hours.
_UNITS = {"hours": (1, 1.0), "hours-1": (-1, 1.0), "years": (1, 8760.0), "years-1": (-1, 1 / 8760), "fit": (-1, 1e-9)}
_NO_TIME = ("", "bool", "int", "float", "demands")
_CONVERSIONS = (8760.0, 1 / 8760, 1e9, 1e-9)
_SAME_UNIT: tuple[str, ...] = ("neg", "abs", "add", "sub", "min", "max", "mean", "ite", "switch", "histogram")
_SAME_UNIT += ("uniform-deviate", "normal-deviate", "lognormal-deviate", "gamma-deviate")
_COMPARISONS = ("eq", "df", "lt", "gt", "leq", "geq")
# The arguments that are rates or times, by function and number of arguments.
_TIMED = {("exponential", 2): (0, 1), ("GLM", 4): (1, 2, 3), ("Weibull", 4): (0, 2, 3)}
_TIMED |= {("periodic-test", 4): (0, 1, 2, 3), ("periodic-test", 5): (0, 1, 2, 3, 4)}
_TIMED |= {("periodic-test", 11): (0, 1, 2, 3, 4, 6, 10)}


class Value(NamedTuple):
    """A step of a formula, in the unit in which the file has it."""

    step: int
    power: int | None = None
    """Of time; None for a plain number."""
    scale: float = 1.0
    """What it must be multiplied by, to be in the unit of the mission time."""
    by_hand: float = 1.0
    """The conversion factors, such as 8760, by which the file itself has multiplied it."""
    converted: bool = False


def unit_of(element: Element) -> str:
    """The unit of time that an element declares, if any."""
    if (unit := element.get("unit").lower()) not in (*_UNITS, *_NO_TIME):
        element.fail(f"the unit {element['unit']!r} is not one of {', '.join([*_UNITS, *_NO_TIME[1:]])}")
    return unit if unit in _UNITS else ""


def _near(a: float, b: float) -> bool:
    """A year may be taken as 8760 or 8766 hours, and its inverse typed with three digits."""
    return math.isclose(a, b, rel_tol=2e-3)


class Steps:
    """The steps of one formula, with the element that each came from."""

    def __init__(self, mission_unit: str, guessed: list[Element]) -> None:
        self.steps: list[Step] = []
        self.origins: list[Element] = []
        self._hours, self._guessed = _UNITS[mission_unit][1], guessed

    def add(self, element: Element, name: str, arguments: Sequence[int] = (), number: float = 0.0) -> int:
        self.steps.append((name, tuple(arguments), number))
        self.origins.append(element)
        return len(self.steps) - 1

    def declared(self, element: Element, value: Value) -> Value:
        """The value in the unit that the element declares."""
        if not (unit := unit_of(element)):
            return value
        power, scale = _UNITS[unit][0], _UNITS[unit][1] / self._hours ** _UNITS[unit][0]
        if value.power == power or value.converted:
            value = self._scaled(element, value, value.scale / scale)
        return Value(value.step, power, scale)

    def in_mission_unit(self, element: Element, value: Value) -> Value:
        return self._scaled(element, value, value.scale)._replace(scale=1.0)

    def result(self, element: Element, value: Value) -> None:
        """Ends the formula with a number that has no unit."""
        if value.power and self._is_yearly(value):
            self._guessed.append(element)
        if (last := self.in_mission_unit(element, value).step) != len(self.steps) - 1:
            self.add(element, "add", [last])

    def call(self, element: Element, values: Sequence[Value], number: float) -> Value:
        tag, timed = element.tag, [value for value in values if value.power is not None]
        if not timed:
            return Value(self.add(element, tag, [value.step for value in values], number))
        if tag in ("mul", "div"):
            return self._product(element, values)
        if tag in _SAME_UNIT + _COMPARISONS and timed[0].power and len({value[1:4] for value in timed}) == 1:
            step = self.add(element, tag, [value.step for value in values], number)
            return timed[0]._replace(step=step) if tag in _SAME_UNIT else Value(step)
        slots = [values[i] for i in _TIMED.get((tag, len(values)), ())]
        if any(map(self._is_yearly, slots)):
            if any(value.scale == 1 != value.by_hand for value in slots):
                element.fail(f"an argument of <{tag}> seems converted by hand; make it a parameter with a unit")
            if any(value.power is None and self.steps[value.step] != ("number", (), 0.0) for value in slots):
                self._guessed.append(element)
        own = [self.in_mission_unit(element, value) for value in values]
        step, converted = self.add(element, tag, [value.step for value in own], number), any(x.converted for x in own)
        if slots or tag in _COMPARISONS:
            return Value(step)
        return Value(step, timed[0].power if tag in _SAME_UNIT else 0, converted=converted)

    def _is_yearly(self, value: Value) -> bool:
        """Whether a plain number beside it might be meant in years, where it will be taken in hours, or the reverse."""
        return not _near(value.scale, value.by_hand) and any(_near(value.scale, x) for x in _CONVERSIONS[:2])

    def _scaled(self, element: Element, value: Value, factor: float) -> Value:
        if factor == 1:
            return value
        if _near(factor, value.by_hand):
            return value._replace(by_hand=1.0)
        step = self.add(element, "mul", [value.step, self.add(element, "number", number=factor)])
        return value._replace(step=step, converted=True)

    def _product(self, element: Element, values: Sequence[Value]) -> Value:
        power, scale, by_hand = 0, 1.0, 1.0
        for i, value in enumerate(values):
            sign, (name, _, number) = -1 if i and element.tag == "div" else 1, self.steps[value.step]
            literal = value.power is None and name == "number" and any(_near(number, x) for x in _CONVERSIONS)
            power, scale = power + sign * (value.power or 0), scale * value.scale**sign
            by_hand *= (number if literal else value.by_hand) ** sign
            if not (1e-100 < scale < 1e100 and 1e-100 < by_hand < 1e100):
                element.fail("the units of this product cannot be followed")
        step = self.add(element, element.tag, [value.step for value in values])
        scale = 1.0 if math.isclose(scale, 1, rel_tol=1e-12) else scale
        return Value(step, power, scale, by_hand, any(value.converted for value in values))
