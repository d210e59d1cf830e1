"""Walks an Open-PSA event tree, carrying out its instructions, and gives every path through it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import LimitError
from ..event_trees import MOST_PATHS, Path
from ..formula import Formula
from ..function import Input
from .definitions import Definition, Definitions, Settings, content, only_child
from .elements import Element
from .events import BasicEvents
from .expressions import Context, Expressions
from .logic import Logic

MOST_STEPS = 5_000_000
MOST_NESTED = 1000
_SETS = {"set-gate": "gate", "set-house-event": "house-event", "set-basic-event": "basic-event"}
_SETS["set-parameter"] = "parameter"
_ENDS = ("fork", "sequence", "branch")
_PARTS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")


class _Pending(NamedTuple):
    """An element that is yet to be carried out, in a list that paths share."""

    element: Element
    tree: Definition
    within: tuple[Element, ...]
    """The rules, branches and trees that led to it."""
    rest: _Pending | None


class _Walk(NamedTuple):
    pending: _Pending | None
    context: Context
    """Its states are those of the tree that the walk is in now."""
    states: tuple[tuple[str, str], ...] = ()
    collected: tuple[tuple[Element, Context], ...] = ()
    sequence: str | None = None


class Paths:
    def __init__(self, definitions: Definitions, logic: Logic, expressions: Expressions, events: BasicEvents) -> None:
        self._definitions, self._logic, self._expressions, self._events = definitions, logic, expressions, events
        self._parts: dict[tuple[str, str, str], Element] = {}
        self._sequences: dict[str, Element] = {}
        self._factors: dict[tuple[Element, Context], float | Formula] = {}
        for tree in definitions.of_kind("event-tree"):
            for part in content(tree.element):
                if part.tag not in _PARTS:
                    part.fail(f"<{part.tag}> is not supported within <define-event-tree>")
                name = "" if part.tag == "initial-state" else part["name"]
                if (first := self._parts.setdefault((tree.name, part.tag, name), part)) is not part:
                    part.fail(f"{name or part.tag!r} is already defined at {first.where()}")
                if part.tag == "define-sequence":
                    self._sequences.setdefault(name, part)
            if (tree.name, "initial-state", "") not in self._parts:
                tree.element.fail(f"the event tree {tree.name!r} needs an <initial-state>")

    def of(self, initiator: str, tree: Definition) -> Iterator[Path]:
        start = self._branch(self._parts[tree.name, "initial-state", ""], tree, (tree.element,), None)
        walks, count = [_Walk(start, Context(initiator))], 0
        for _ in range(MOST_STEPS):
            if not walks:
                return
            if (walk := walks.pop()).pending:
                walks += reversed(self._step(walk._replace(pending=walk.pending.rest), *walk.pending[:3]))
            elif (count := count + 1) > MOST_PATHS:
                break
            else:
                yield self._path(walk)
        raise LimitError(
            f"{tree.element.where()}: an event tree can have {MOST_PATHS:,} paths and {MOST_STEPS:,} instructions"
        )

    def _branch(
        self, holder: Element, tree: Definition, within: tuple[Element, ...], rest: _Pending | None
    ) -> _Pending | None:
        children = content(holder)
        if not children or children[-1].tag not in _ENDS:
            holder.fail(f"<{holder.tag}> must end with a <fork>, a <sequence> or a <branch>")
        return _instructions(children[:-1], tree, within, _Pending(children[-1], tree, within, rest))

    def _step(self, walk: _Walk, element: Element, tree: Definition, within: tuple[Element, ...]) -> list[_Walk]:
        rest, context = walk.pending, walk.context
        match element.tag:
            case "fork":
                return self._fork(walk, element, tree, within)
            case "branch":
                if (branch := self._parts.get((tree.name, "define-branch", element["name"]))) is None:
                    element.fail(f"the branch {element['name']!r} is not defined")
                rest = self._branch(branch, tree, _entered(element, branch, within), rest)
            case "sequence":
                name = element["name"]
                if (end := self._parts.get((tree.name, "define-sequence", name), self._sequences.get(name))) is None:
                    element.fail(f"the sequence {name!r} is not defined")
                return [walk._replace(sequence=name, pending=_instructions(content(end), tree, within, rest))]
            case "event-tree":
                linked = self._definitions.named("event-tree", element, "name")
                if walk.sequence is None or rest is not None:
                    element.fail("a link to another event tree must be the last instruction of a sequence")
                start = self._parts[linked.name, "initial-state", ""]
                rest = self._branch(start, linked, _entered(element, linked.element, within), None)
                return [walk._replace(pending=rest, sequence=None, context=context._replace(states=()))]
            case "rule":
                rule = self._definitions.named("rule", element, "name").element
                rest = _instructions(content(rule), tree, _entered(element, rule, within), rest)
            case "block":
                rest = _instructions(element.children, tree, within, rest)
            case "if":
                if len(element.children) not in (2, 3):
                    element.fail("<if> needs a condition, and one or two instructions")
                chosen = element.children[1:2] if self._holds(element.children[0], context) else element.children[2:]
                rest = _instructions(chosen, tree, within, rest)
            case "collect-formula" | "collect-expression":
                return [walk._replace(collected=(*walk.collected, (element, context)))]
            case tag if tag in _SETS:
                return [self._set(walk, element)]
            case tag:
                element.fail(f"<{tag}> is not an instruction")
        return [walk._replace(pending=rest)]

    def _fork(self, walk: _Walk, fork: Element, tree: Definition, within: tuple[Element, ...]) -> list[_Walk]:
        name, states = fork["functional-event"], [path["state"] for path in fork.children if path.tag == "path"]
        if (tree.name, "define-functional-event", name) not in self._parts:
            fork.fail(f"the functional event {name!r} is not defined")
        if name in dict(walk.context.states):
            fork.fail(f"the functional event {name!r} comes twice on one path")
        if not states or len(set(states)) < len(fork.children):
            fork.fail("a <fork> holds one or more <path> elements, each with a state of its own")
        if len(walk.states) >= MOST_NESTED:
            raise LimitError(f"{fork.where()}: a path can have at most {MOST_NESTED:,} forks")
        return [
            walk._replace(
                pending=self._branch(path, tree, within, walk.pending),
                context=walk.context._replace(states=(*walk.context.states, (name, state))),
                states=(*walk.states, (name, state)),
            )
            for state, path in zip(states, fork.children, strict=True)
        ]

    def _holds(self, condition: Element, context: Context) -> bool:
        value = self._expressions.number(condition, "", "the condition", context, math.nan)
        if isinstance(value, Formula) and (value._core.timed or value._deviates):
            condition.fail("a condition cannot depend on the mission time or on a random deviate")
        return (value._core.value(0) if isinstance(value, Formula) else value) != 0

    def _set(self, walk: _Walk, element: Element) -> _Walk:
        target = self._definitions.named(_SETS[element.tag], element, "name")
        only_child(element, "value")
        if target.group:
            element.fail(f"{target.name!r} is in a common-cause group, so it cannot be set on its own")
        if (direction := element.get("direction", "forward")) not in ("forward", "backward", "both"):
            element.fail(f'the direction must be "forward", "backward" or "both", not {direction!r}')

        def changed(context: Context) -> Context:
            settings: Settings = tuple((dict(context.settings) | {target.element: element}).items())
            return context._replace(settings=settings)

        if direction != "forward":
            walk = walk._replace(collected=tuple((item, changed(context)) for item, context in walk.collected))
        return walk if direction == "backward" else walk._replace(context=changed(walk.context))

    def _path(self, walk: _Walk) -> Path:
        logic: list[Input] = []
        factors: list[object] = []
        chances: dict[str, object] = {}
        vary = self._expressions.has_tests or any(
            target.tag in ("define-basic-event", "define-parameter")
            for _, context in walk.collected
            for target, _ in context.settings
        )
        for element, context in walk.collected:
            if element.tag == "collect-expression":
                if (element, context) not in self._factors:
                    expression = only_child(element, "expression")
                    self._factors[element, context] = self._expressions.number(
                        expression, "", "this branch", context, math.inf
                    )
                factors.append(self._factors[element, context])
                continue
            logic.append(found := self._logic.structure(only_child(element, "formula"), "", context.settings))
            for name in ([found] if isinstance(found, str) else found.components) if vary else ():
                if chances.setdefault(name, chance := self._events.chance(name, context)) != chance:
                    element.fail(f'{name!r} has two probabilities on one path; set it with direction="both"')
        changes = tuple((name, chance) for name, chance in chances.items() if chance != self._events.usual(name))
        return Path(walk.states, walk.sequence or "", tuple(logic), tuple(factors), changes)


def _instructions(
    elements: list[Element], tree: Definition, within: tuple[Element, ...], rest: _Pending | None
) -> _Pending | None:
    for element in reversed(elements):
        if element.tag in _ENDS:
            element.fail(f"<{element.tag}> can only be the end of a branch")
        rest = _Pending(element, tree, within, rest)
    return rest


def _entered(reference: Element, target: Element, within: tuple[Element, ...]) -> tuple[Element, ...]:
    if target in within:
        reference.fail(
            f"there is a cycle: {' -> '.join(x['name'] for x in (*within[within.index(target) :][:8], target))}"
        )
    if len(within) >= MOST_NESTED:
        raise LimitError(f"{reference.where()}: rules, branches and links can be nested at most {MOST_NESTED:,} deep")
    return *within, target
