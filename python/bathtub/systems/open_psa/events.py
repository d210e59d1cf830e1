"""The probabilities of an Open-PSA model's basic events, with their common-cause groups."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ...errors import BathtubError
from ..causes import MODELS, Group, group_of
from ..formula import Formula
from .definitions import Definition, Definitions, content, only_child
from .elements import Element
from .expressions import Context, Expressions


class BasicEvents:
    """Reads every probability at once, so that a fault in one that is not asked for is still reported."""

    def __init__(self, definitions: Definitions, expressions: Expressions) -> None:
        self._expressions = expressions
        self._events = {event.name: event for event in definitions.of_kind("basic-event")}
        members: dict[Element, list[str]] = {}
        for event in self._events.values():
            if event.group:
                members.setdefault(event.group.element, []).append(event.name)
        self._groups = [self._group(x, members.get(x.element, [])) for x in definitions.of_kind("CCF-group")]
        self._chances = {
            name: self.chance(name, Context()) for name, x in self._events.items() if x.group or content(x.element)
        }

    def chance(self, name: str, context: Context) -> float | Formula:
        event, replaced = self._events[name], dict(context.settings)
        if event.group:
            expression = only_child(content(event.group.element)[1], "expression")
            return self._expressions.probability(
                expression, event.scope, f"the probability of {event.group.name!r}", context
            )
        holder, scope = (replaced[event.element], "") if event.element in replaced else (event.element, event.scope)
        return self._expressions.probability(
            only_child(holder, "probability"), scope, f"the probability of {name!r}", context
        )

    def usual(self, name: str) -> float | Formula:
        return self._chances[name] if name in self._chances else self.chance(name, Context())

    def known(self, components: Collection[str]) -> dict[str, Any]:
        """The keywords of ``given`` for a structure with these components."""
        wanted = set(components)
        causes = {group.name: group.among(wanted) for group in self._groups if not wanted.isdisjoint(group.members)}
        return {"unreliability": {name: self.usual(name) for name in components}, "common_causes": causes or None}

    def _group(self, group: Definition, members: list[str]) -> Group:
        element, children = group.element, content(group.element)
        if not (model := next((key for key, name in MODELS.items() if name == element["model"]), None)):
            element.fail(f"the common-cause model {element['model']!r} is not one of {', '.join(MODELS.values())}")
        if [child.tag for child in children] not in (["members", "distribution", x] for x in ("factor", "factors")):
            element.fail("a group needs <members>, <distribution> and <factors>, in that order and nothing else")
        if len(members) < 2:
            children[0].fail("a common-cause group needs two or more members")
        lowest = {"beta": len(members), "mgl": 2}.get(model, 1)
        level, factors = lowest - 1, {}
        for factor in children[2].children if children[2].tag == "factors" else children[2:]:
            text = factor.get("level", str(level + 1))
            level = int(text) if text.isascii() and text.isdigit() and len(text) < 10 else -1
            if factor.tag != "factor" or level in factors or not lowest <= level <= len(members):
                factor.fail(f"this group takes one <factor> for each level from {lowest} to {len(members)}")
            what = f"a factor of {group.name!r}"
            factors[level] = self._expressions.probability(only_child(factor, "expression"), group.scope, what)
        if missing := [level for level in range(lowest, max([lowest, *factors]) + 1) if level not in factors]:
            children[2].fail(f"{group.name!r} has no factor for level {missing[0]}")
        try:
            found = group_of(f"[{group.name}]", (tuple(members), {model: tuple(factors[i] for i in sorted(factors))}))
            found.share(1)
        except BathtubError as error:
            children[2].fail(str(error))
        return found
