"""The numerical expressions of an Open-PSA model, as numbers and formulas."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from ... import _core
from ..._warn import issue_warning
from ..causes import MODELS
from ..formula import Formula, is_deviate
from .definitions import Definitions, Located, Settings, arguments, bottom_up, only_child, truth
from .elements import Element, walk
from .units import Steps, Value, unit_of

_NUMBERS = ("float", "int", "bool")
_TESTS = ("test-initiating-event", "test-functional-event")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A formula may have no value at one time, such as 0, but with an argument out of range it has none at all.
_TRIAL_TIMES = (8760.0, 1.0, 1e-3, 0.0)


class Context(NamedTuple):
    """Where in an event tree an expression is evaluated."""

    initiator: str = ""
    states: tuple[tuple[str, str], ...] = ()
    settings: Settings = ()


@functools.cache
def _arities() -> dict[str, list[tuple[int, float]]]:
    found: dict[str, list[tuple[int, float]]] = {tag: [(0, 0)] for tag in (*_NUMBERS, *_TESTS, "system-mission-time")}
    for one in _core.Formula.functions():
        if one.name not in MODELS.values():
            found.setdefault(one.name, []).append((one.fewest_arguments, one.most_arguments))
    return found


class Expressions:
    def __init__(self, definitions: Definitions, roots: Iterable[Element], random: bool) -> None:
        self._definitions, self._random = definitions, random
        wanted = ("system-mission-time", *_TESTS)
        special = [element for root in roots for element in walk(root) if element.tag in wanted]
        self.has_tests = any(element.tag in _TESTS for element in special)
        units = {unit_of(element) for element in special if element.tag not in _TESTS}
        self._mission_unit = "years" if units - {""} == {"years"} else "hours"
        self._guessed: list[Element] = []
        self._clamped: list[Element] = []
        checked: dict[Element, None] = {}
        for parameter in definitions.of_kind("parameter"):
            bottom_up(
                parameter.element, parameter.scope, checked, functools.partial(self._operands, {}), lambda *_: None
            )

    def probability(self, expression: Element, scope: str, what: str, context: Context = Context()) -> float | Formula:  # noqa: B008
        return self.number(expression, scope, what, context, 1.0)

    def number(
        self, expression: Element, scope: str, what: str, context: Context, most: float, *, as_declared: bool = False
    ) -> float | Formula:
        """One from 0 to ``most``; or any, if that is NaN. A frequency stays in the unit that it is declared in."""
        if expression.tag == "float" and not expression.children and 0 <= (plain := _number(expression)) <= most:
            return plain
        steps = Steps(self._mission_unit, self._guessed)
        below, make = (
            functools.partial(self._operands, dict(context.settings)),
            functools.partial(self._step, steps, context),
        )
        value = bottom_up(expression, scope, {}, below, make)
        steps.result(expression, Value(value.step) if as_declared else value)
        formula = Formula(steps=steps.steps, random=self._random)
        core, rule = formula._core, "between 0 and 1" if most == 1 else "0 or more"
        values = [core.value(t) for t in (_TRIAL_TIMES if core.timed else [0.0])]
        if all(map(math.isnan, values)) and (fault := core.fault(_TRIAL_TIMES[0])):
            steps.origins[fault[0]].fail(fault[1])
        if not math.isnan(most) and not any(0 <= value <= most and value < math.inf for value in values):
            expression.fail(f"{what} is never {rule}" if core.timed else f"{what} is {values[0]}, which is not {rule}")
        if (
            most == 1
            and formula._deviates
            and core.clamped_share(1.0 if self._mission_unit == "years" else 8760) > 0.01
        ):
            self._clamped.append(expression)
        return formula if core.timed or any(is_deviate(name) for name, _, _ in steps.steps) else values[0]

    def warn(self) -> None:
        if self._guessed:
            issue_warning(
                f"{self._guessed[0].where()}: a number with no unit stands beside one that is converted, and is taken "
                f"to be in {self._mission_unit}; to say otherwise, make it a parameter with a unit"
            )
        if self._clamped:
            issue_warning(
                f"{self._clamped[0].where()}: over 1% of draws give a negative rate or a probability beyond 0 to 1, "
                f"and count as that limit ({len(set(self._clamped))} in all do so); use a lognormal or a beta deviate"
            )

    def _operands(self, replaced: dict[Element, Element], element: Element, scope: str) -> list[Located]:
        if element.tag == "define-parameter" and element in self._definitions.by_element:
            unit_of(element)
            return [(only_child(replaced.get(element, element), "expression"), "" if element in replaced else scope)]
        if element.tag == "parameter":
            found = self._definitions.find(element, scope)
            if len({unit_of(element), unit_of(found.element)} - {""}) > 1:
                element.fail(f"{found.name!r} is used in {element['unit']}, but defined in {found.element['unit']}")
            return [(found.element, found.scope)]
        if element.tag in ("switch", "histogram"):
            return [(child, scope) for child in _pairs(element)]
        if element.tag == "extern-function":
            element.fail("<extern-function> is not supported, since a model's file is never allowed to run a program")
        if element.tag in _NUMBERS:
            _number(element)
        choices = _arities().get(element.tag, [])
        fits = [choice for choice in choices if choice[0] <= len(element.children) <= choice[1]]
        if len(choices) > 1 and not fits:
            counts = " or ".join(str(least) for least, _ in choices)
            element.fail(f"<{element.tag}> takes {counts} arguments, but has {len(element.children)}")
        return arguments(element, scope, {element.tag: (fits or choices)[0]} if choices else {}, "an expression")

    def _step(self, steps: Steps, context: Context, element: Element, _: str, operands: list[Value]) -> Value:
        match element.tag:
            case "parameter" | "define-parameter":
                return steps.declared(element, operands[0])
            case "system-mission-time":
                return steps.declared(element, Value(steps.add(element, "time"), 1))
            case "test-initiating-event":
                number = float(element["name"] == context.initiator)
            case "test-functional-event":
                number = float(dict(context.states).get(element["name"]) == element["state"])
            case "float" | "int" | "bool":
                number = _number(element)
            case tag:
                return steps.call(element, operands, float(element.place) * is_deviate(tag))
        return Value(steps.add(element, "number", number=number))


def _pairs(element: Element) -> list[Element]:
    """The expressions of a switch or a histogram, without the cases or the bins that hold them in twos."""
    inner, children = ("case", element.children[:-1]) if element.tag == "switch" else ("bin", element.children[1:])
    if len(element.children) < 1 + (inner == "bin") or any(x.tag != inner or len(x.children) != 2 for x in children):
        where = "then its default" if inner == "case" else "after its lowest edge"
        element.fail(f"<{element.tag}> needs <{inner}> elements of two expressions each, {where}")
    pairs = [expression for child in children for expression in child.children]
    return [*pairs, element.children[-1]] if inner == "case" else [element.children[0], *pairs]


def decimal(element: Element, attribute: str) -> float:
    if not _NUMBER.fullmatch(text := element[attribute]) or math.isinf(float(text)):
        element.fail(f"{text!r} is not a valid number for <{element.tag}>")
    return float(text)


def _number(element: Element) -> float:
    if element.tag == "bool":
        return float(truth(element))
    if not (number := decimal(element, "value")).is_integer() and element.tag == "int":
        element.fail(f"{element['value']!r} is not a valid <int>")
    return number
