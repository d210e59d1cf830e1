"""Reads fault trees in the Open-PSA Model Exchange Format."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

from .. import _core
from .._warn import issue_warning
from ..errors import DataError
from .building import and_gate, at_least, house_event, not_gate, or_gate, xor_gate
from .definitions import EVENTS, Definition, Definitions, bottom_up, content, only_child
from .elements import Element, read_elements
from .formula import Formula, Step
from .function import NODE_BUDGET, Input
from .model import System
from .structure import Structure

_ANY = math.inf
_CONNECTIVES = {"and": (1, _ANY), "or": (1, _ANY), "nand": (1, _ANY), "nor": (1, _ANY), "atleast": (1, _ANY)}
_CONNECTIVES |= {
    "cardinality": (1, _ANY),
    "not": (1, 1),
    "xor": (2, 2),
    "iff": (2, 2),
    "imply": (2, 2),
    "constant": (0, 0),
}
_LEAVES = dict.fromkeys(("float", "int", "bool", "system-mission-time"), (0, 0.0))
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TIME_UNITS = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years", "fit": "fit"}

File = str | os.PathLike[str]


def read_open_psa(path: File | Sequence[File], *, top: str | None = None, node_budget: int = NODE_BUDGET) -> System:
    """A fault tree and its basic events' probabilities, from one Open-PSA file or from several that make one model.

    ``top`` names the top gate, if more than one gate is used by no other. A random deviate stands for its mean.
    Whatever is not supported, not defined or circular is a ``DataError`` that gives the file and the line.

    >>> path = getfixture("tmp_path") / "tree.xml"
    >>> _ = path.write_text('''<opsa-mef><define-fault-tree name="Cooling">
    ...   <define-gate name="top"><or><basic-event name="pump"/><basic-event name="leak"/></or></define-gate>
    ...   <define-basic-event name="leak"><float value="0.001"/></define-basic-event>
    ...   <define-basic-event name="pump"><exponential><float value="1e-5"/><system-mission-time/></exponential>
    ...   </define-basic-event></define-fault-tree></opsa-mef>''')
    >>> round(bt.systems.read_open_psa(path).unreliability(8760), 5)
    0.08479
    """
    files = [Path(file) for file in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not files:
        raise DataError("give at least one file")
    reader = _Reader(Definitions([read_elements(file, "label") for file in files]))
    structure = reader.top(top, files[0])
    chances, causes = reader.chances(set(structure.components))
    if len(reader.units) > 1:
        issue_warning(f"{files[0]} mixes the units {sorted(reader.units)}, and none is converted")
    model: System = structure.given(unreliability=chances, common_causes=causes or None, node_budget=node_budget)
    return model


class _Reader:
    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.by_element = {definition.element: definition for definition in definitions.all}
        self.used: set[Element] = set()
        self.units: set[str] = set()
        self.functions = _LEAVES | {
            one.name: (one.fewest_arguments, one.most_arguments) for one in _core.PartModel.functions()
        }

    def top(self, name: str | None, file: Path) -> Structure:
        """Builds every gate, so that a fault in one that the top does not use is still reported."""
        made: dict[Element, Input] = {}
        gates = [definition for definition in self.definitions.all if definition.kind == "gate"]
        for event in self.definitions.all:
            if event.kind in ("gate", "house-event"):
                bottom_up(event.element, event.scope, made, self._inputs, self._gate)
        tops = [gate for gate in gates if (gate.element not in self.used if name is None else gate.name == name)]
        if len(tops) != 1:
            names = [gate.name for gate in gates if gate.element not in self.used]
            problem = (
                "no gate is defined"
                if not gates
                else f"there is no gate {name!r}"
                if name
                else "there are several top gates"
            )
            raise DataError(f"{file}: {problem}" + f"; choose with top=, as from {names[:10]}" * bool(gates))
        structure = made[tops[0].element]
        assert isinstance(structure, Structure)
        return structure

    def _inputs(self, element: Element, scope: str) -> list[tuple[Element, str]]:
        if element in self.by_element:
            if element.tag == "define-gate":
                return [(only_child(element, "formula"), scope)]
            if element.tag == "define-house-event" and content(element):
                if (value := only_child(element, "constant")).tag != "constant":
                    value.fail(f"a house event holds a <constant>, not <{value.tag}>")
                return [(value, scope)]
            return []
        if element.tag in (*EVENTS, "event"):
            found = self.definitions.find(element, scope)
            self.used.add(found.element)
            return [(found.element, found.scope)]
        return _arguments(element, scope, _CONNECTIVES, "a formula")

    def _gate(self, element: Element, _: str, inputs: list[Input]) -> Input:
        if definition := self.by_element.get(element):
            if definition.kind == "basic-event":
                return definition.name
            # The format makes a house event false unless it says otherwise.
            inner = inputs[0] if inputs else house_event(False)
            if isinstance(inner, str) or inner.name is not None:
                return or_gate(inner, name=definition.name)
            return Structure(inner._kind, inner._inputs, inner._numbers, definition.name)
        match element.tag:
            case "and" | "nand":
                gate = and_gate(inputs)
            case "or" | "nor":
                gate = or_gate(inputs)
            case "xor" | "iff":
                gate = xor_gate(*inputs)
            case "not":
                gate = not_gate(inputs[0])
            case "imply":
                gate = or_gate(not_gate(inputs[0]), inputs[1])
            case "constant":
                gate = house_event(_truth(element))
            case "atleast" | "cardinality":
                gate = _counting(element, inputs)
            case _:
                return inputs[0]
        return not_gate(gate) if element.tag in ("nand", "nor", "iff") else gate

    def chances(self, wanted: set[str]) -> tuple[dict[str, float | Formula], dict[str, tuple[list[str], float]]]:
        chances: dict[str, float | Formula] = {}
        groups: dict[Element, tuple[float | Formula, float]] = {}
        causes: dict[str, tuple[list[str], float]] = {}
        checked: dict[Element, None] = {}
        for definition in self.definitions.all:
            kind, name, scope, element, group = definition
            if kind == "parameter":
                bottom_up(element, scope, checked, self._operands, lambda *_: None)
            elif kind == "CCF-group":
                groups[element] = self._group(definition)
            elif group is not None and name in wanted:
                chances[name], beta = groups[group.element]
                causes.setdefault(f"[{group.name}]", ([], beta))[0].append(name)
            elif kind == "basic-event" and group is None and (name in wanted or content(element)):
                chances[name] = self._chance(only_child(element, "probability"), scope, f"the probability of {name!r}")
        return {name: chance for name, chance in chances.items() if name in wanted}, causes

    def _group(self, group: Definition) -> tuple[float | Formula, float]:
        element, children = group.element, content(group.element)
        if element["model"] != "beta-factor":
            element.fail(f'the common-cause model {element["model"]!r} is not supported; only "beta-factor" is')
        if [child.tag.removesuffix("s") for child in children] != ["member", "distribution", "factor"]:
            element.fail("a group needs <members>, <distribution> and <factor>, in that order and nothing else")
        members, distribution, factor = children
        factor = only_child(factor, "factor") if factor.tag == "factors" else factor
        size = len(members.children)
        if (
            factor.tag != "factor"
            or members.tag != "members"
            or size < 2
            or factor.attributes.get("level", str(size)).strip() != str(size)
        ):
            factor.fail(
                f"a beta-factor group needs two or more members, and one <factor> at the level of their number, {size}"
            )
        beta = self._chance(only_child(factor, "expression"), group.scope, f"the factor of {group.name!r}")
        if not isinstance(beta, float):
            factor.fail("a factor that changes with the mission time is not supported")
        return self._chance(
            only_child(distribution, "expression"), group.scope, f"the probability of {group.name!r}"
        ), beta

    def _operands(self, element: Element, scope: str) -> list[tuple[Element, str]]:
        self.units.update([_TIME_UNITS[unit]] if (unit := element.attributes.get("unit")) in _TIME_UNITS else [])
        if element.tag == "define-parameter" and element in self.by_element:
            return [(only_child(element, "expression"), scope)]
        if element.tag == "parameter":
            found = self.definitions.find(element, scope)
            return [(found.element, found.scope)]
        if element.tag in ("float", "int", "bool"):
            _number(element)
        return _arguments(element, scope, self.functions, "an expression")

    def _chance(self, expression: Element, scope: str, what: str) -> float | Formula:
        steps: list[Step] = []

        def step(element: Element, _: str, operands: list[int]) -> int:
            if element.tag in ("parameter", "define-parameter"):
                return operands[0]
            if element.tag in _LEAVES:
                steps.append(
                    ("time", (), 0.0) if element.tag == "system-mission-time" else ("number", (), _number(element))
                )
            else:
                steps.append((element.tag, tuple(operands), 0.0))
            return len(steps) - 1

        bottom_up(expression, scope, {}, self._operands, step)
        value = _core.PartModel.value_of_formula(steps, 0.0)
        if any(name == "time" for name, _, _ in steps):
            # A formula may have no value at one time, such as 0, but with an argument out of range it has none at all.
            if not any(0 <= _core.PartModel.value_of_formula(steps, t) <= 1 for t in (0.0, 1e-3, 1.0, 8760.0)):
                expression.fail(f"{what} is never between 0 and 1; is an argument negative?")
            return Formula(steps=steps)
        if not 0 <= value <= 1:
            expression.fail(f"{what} is {value}, which is not between 0 and 1")
        return value


def _arguments(
    element: Element, scope: str, allowed: dict[str, tuple[int, float]], within: str
) -> list[tuple[Element, str]]:
    if element.tag not in allowed:
        element.fail(f"<{element.tag}> is not supported in {within}")
    least, most = allowed[element.tag]
    if not least <= len(element.children) <= most:
        counts = f"{least}" if least == most else f"{least} or more" if most > 99 else f"{least} to {most}"
        element.fail(f"<{element.tag}> is supported with {counts} arguments, but has {len(element.children)}")
    return [(child, scope) for child in element.children]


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


def _truth(element: Element) -> bool:
    if element["value"] not in ("true", "false", "1", "0"):
        element.fail(f'the value must be "true" or "false", not {element["value"]!r}')
    return element["value"] in ("true", "1")


def _number(element: Element) -> float:
    if element.tag == "bool":
        return float(_truth(element))
    text = element["value"]
    if (
        not _NUMBER.fullmatch(text)
        or math.isinf(float(text))
        or (element.tag == "int" and not float(text).is_integer())
    ):
        element.fail(f"{text!r} is not a valid <{element.tag}>")
    return float(text)
