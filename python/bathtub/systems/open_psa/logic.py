"""The gates and Boolean formulas of an Open-PSA model, as structures."""

from __future__ import annotations

import functools
import math

from ..building import and_gate, at_least, house_event, not_gate, or_gate, xor_gate
from ..function import Input
from ..structure import Structure
from .definitions import EVENTS, Definitions, Located, Settings, arguments, bottom_up, content, only_child, truth
from .elements import Element

_CONNECTIVES: dict[str, tuple[int, float]] = {
    **dict.fromkeys(["and", "or", "nand", "nor", "xor", "iff", "atleast", "cardinality"], (1, math.inf)),
    **{"not": (1, 1), "imply": (2, 2), "constant": (0, 0)},
}


class Logic:
    """Builds every gate at once, so that a fault in one that is not asked for is still reported."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._made: dict[Settings, dict[Element, Input]] = {}
        self._used: set[Element] = set()
        made = self._made.setdefault((), {})
        for event in definitions.all:
            if event.kind in ("gate", "house-event") and event.element not in made:
                self.structure(event.element, event.scope)
        self.tops = [gate for gate in definitions.of_kind("gate") if gate.element not in self._used]

    def structure(self, formula: Element, scope: str, settings: Settings = ()) -> Input:
        own = tuple(pair for pair in settings if pair[0].tag in ("define-gate", "define-house-event"))
        replaced = dict(own)
        below, make = functools.partial(self._inputs, replaced), functools.partial(self._gate, replaced)
        return bottom_up(formula, scope, self._made.setdefault(own, {}), below, make)

    def _inputs(self, replaced: dict[Element, Element], element: Element, scope: str) -> list[Located]:
        if element in self._definitions.by_element:
            holder, scope = (replaced[element], "") if element in replaced else (element, scope)
            if element.tag == "define-gate":
                return [(only_child(holder, "formula"), scope)]
            if element.tag == "define-house-event" and content(holder):
                if (value := only_child(holder, "constant")).tag != "constant":
                    value.fail(f"a house event holds a <constant>, not <{value.tag}>")
                return [(value, scope)]
            if element.tag == "define-house-event" or self._definitions.by_element[element].kind == "basic-event":
                return []
        if element.tag in (*EVENTS, "event"):
            found = self._definitions.find(element, scope)
            self._used.add(found.element)
            return [(found.element, found.scope)]
        return arguments(element, scope, _CONNECTIVES, "a formula")

    def _gate(self, replaced: dict[Element, Element], element: Element, _: str, inputs: list[Input]) -> Input:
        if definition := self._definitions.by_element.get(element):
            if definition.kind == "basic-event":
                return definition.name
            # The format makes a house event false unless it says otherwise.
            inner = inputs[0] if inputs else house_event(False)
            if element in replaced and definition.kind == "house-event":
                return inner  # With no name, no phase can set it again.
            if isinstance(inner, str) or inner.name or (definition.kind == "gate" and not inner._inputs):
                return or_gate(inner, name=definition.name)
            return Structure(inner._kind, inner._inputs, inner._numbers, definition.name)
        match element.tag:
            case "and" | "nand":
                gate = and_gate(inputs)
            case "or" | "nor":
                gate = or_gate(inputs)
            case "xor":
                return functools.reduce(xor_gate, inputs)
            case "iff":
                return functools.reduce(lambda first, second: not_gate(xor_gate(first, second)), inputs)
            case "not":
                gate = not_gate(inputs[0])
            case "imply":
                gate = or_gate(not_gate(inputs[0]), inputs[1])
            case "constant":
                gate = house_event(truth(element))
            case "atleast" | "cardinality":
                gate = _counting(element, inputs)
            case _:
                return inputs[0]
        return not_gate(gate) if element.tag in ("nand", "nor") else gate


def _counting(element: Element, inputs: list[Input]) -> Structure:
    if len({item if isinstance(item, str) else id(item) for item in inputs}) < len(inputs):
        element.fail(f"<{element.tag}> has the same argument twice, which would count twice")
    limits = [element["min"], element["max"] if element.tag == "cardinality" else str(len(inputs))]
    least, most = (int(limit) if limit.isascii() and limit.isdigit() and len(limit) < 10 else -1 for limit in limits)
    if not (element.tag == "atleast") <= least <= most <= len(inputs):
        asked = limits[0] if element.tag == "atleast" else " to ".join(limits)
        element.fail(f"<{element.tag}> cannot ask for {asked} of its {len(inputs)} arguments")
    enough = at_least(least, inputs) if least else house_event(True)
    return enough if most == len(inputs) else and_gate(enough, not_gate(at_least(most + 1, inputs)))
