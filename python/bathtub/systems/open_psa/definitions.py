"""The names that an Open-PSA model defines, and what a reference to one means."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from .elements import Element

T = TypeVar("T")
Located = tuple[Element, str]
"""An element and its scope."""
Settings = tuple[tuple[Element, Element], ...]
"""Definitions, each with the instruction that gives it another value."""

EVENTS = ("gate", "basic-event", "house-event")
_REMARKS = ("label", "attributes")
_AT_TOP: tuple[str, ...] = (
    "event-tree",
    "initiating-event",
    "initiating-event-group",
    "rule",
    "alignment",
    "consequence",
)
_AT_TOP += ("consequence-group", "gate", "fault-tree", "CCF-group", "substitution")
_ANYWHERE = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREES = (*_ANYWHERE, "define-gate", "define-component", "define-CCF-group", "define-substitution")
_CONTENTS = {
    "opsa-mef": (*_ANYWHERE, "model-data", *(f"define-{kind}" for kind in _AT_TOP)),
    "model-data": _ANYWHERE,
    "define-fault-tree": _IN_TREES,
    "define-component": _IN_TREES,
}


class Definition(NamedTuple):
    """``name`` is unique: the plain name of what is public, and the whole path of what is private."""

    kind: str
    name: str
    scope: str
    element: Element
    group: Definition | None = None


def content(element: Element) -> list[Element]:
    """The children that mean something."""
    return [child for child in element.children if child.tag not in _REMARKS]


def only_child(element: Element, what: str) -> Element:
    if len(children := content(element)) != 1:
        name = f" {element.attributes['name']!r}" if "name" in element.attributes else ""
        element.fail(f"<{element.tag}>{name} needs one {what}, but has {len(children)}")
    return children[0]


class Definitions:
    def __init__(self, roots: Sequence[Element]) -> None:
        self.all: list[Definition] = []
        # Events share one set of names; parameters have another, and so does each other kind.
        self._public: dict[tuple[str, str], Definition] = {}
        self._paths: dict[tuple[str, str], Definition] = {}
        for root in roots:
            if root.tag != "opsa-mef":
                root.fail(f"an Open-PSA file begins with <opsa-mef>, not <{root.tag}>")
        waiting = [(root, "", False) for root in reversed(roots)]
        while waiting:
            container, scope, private = waiting.pop()
            for element in content(container):
                if element.tag.startswith("define-extern"):
                    element.fail(f"<{element.tag}> is not supported, since a model's file may never run a program")
                if element.tag not in _CONTENTS[container.tag]:
                    element.fail(f"<{element.tag}> is not supported within <{container.tag}>")
                if (role := element.get("role")) not in ("", "public", "private"):
                    element.fail(f'role must be "public" or "private", not {role!r}')
                hidden = role == "private" if role else private
                if element.tag == "model-data":
                    waiting.append((element, "", False))
                elif element.tag in _CONTENTS:
                    waiting.append((element, _joined(scope, element["name"]), hidden))
                else:
                    self._define(element.tag.removeprefix("define-"), element, scope, hidden)
        self.by_element = {definition.element: definition for definition in self.all}

    def of_kind(self, kind: str) -> list[Definition]:
        return [definition for definition in self.all if definition.kind == kind]

    def _define(self, kind: str, element: Element, scope: str, private: bool, group: Definition | None = None) -> None:
        name, family = element["name"], "event" if kind in EVENTS else kind
        made = Definition(kind, _joined(scope, name) if private else name, scope, element, group)
        for table, key in [(self._paths, _joined(scope, name)), (self._public, made.name)]:
            if (first := table.setdefault((family, key), made)) is not made:
                element.fail(f"{name!r} is already defined at {first.element.where()}")
        self.all.append(made)
        for members in (child for child in element.children if kind == "CCF-group" and child.tag == "members"):
            for member in members.children:
                if member.tag != "basic-event" or member.children:
                    member.fail(f"the members of a group are plain basic events, not <{member.tag}>")
                self._define("basic-event", member, scope, private, made)

    def lookup(self, family: str, name: str, scope: str) -> Definition | None:
        """A name means what its own container defines; else what is public; else it is a whole path."""
        return (
            self._paths.get((family, _joined(scope, name)))
            or self._public.get((family, name))
            or self._paths.get((family, name))
        )

    def named(self, kind: str, element: Element, attribute: str, scope: str = "") -> Definition:
        name = element[attribute]
        if (found := self.lookup("event" if kind in EVENTS else kind, name, scope)) is None:
            element.fail(f"the {kind.replace('-', ' ')} {name!r} is not defined")
        if kind not in ("event", found.kind):
            element.fail(f"{name!r} is used as a {kind}, but defined as a {found.kind} at {found.element.where()}")
        return found

    def find(self, reference: Element, scope: str) -> Definition:
        """What a reference to an event or a parameter means."""
        kind = reference.get("type", "event") if reference.tag == "event" else reference.tag
        if reference.tag == "event" and kind not in (*EVENTS, "event"):
            reference.fail(f"the type of an event is one of {', '.join(EVENTS)}, not {kind!r}")
        if reference.children:
            reference.children[0].fail(f"<{reference.children[0].tag}> is not supported within <{reference.tag}>")
        return self.named(kind, reference, "name", scope)


def arguments(element: Element, scope: str, allowed: Mapping[str, tuple[int, float]], within: str) -> list[Located]:
    if element.tag not in allowed:
        element.fail(f"<{element.tag}> is not supported in {within}")
    least, most = allowed[element.tag]
    if not least <= len(element.children) <= most:
        counts = f"{least}" if least == most else f"{least} or more" if most > 99 else f"{least} to {most}"
        element.fail(f"<{element.tag}> takes {counts} arguments, but has {len(element.children)}")
    return [(child, scope) for child in element.children]


def truth(element: Element) -> bool:
    if element["value"] not in ("true", "false", "1", "0"):
        element.fail(f'the value must be "true" or "false", not {element["value"]!r}')
    return element["value"] in ("true", "1")


def bottom_up(
    top: Element,
    scope: str,
    done: dict[Element, T],
    below: Callable[[Element, str], list[tuple[Element, str]]],
    make: Callable[[Element, str, list[T]], T],
) -> T:
    """Makes each element's value after those of the elements ``below`` it, without recursing, and refuses a cycle."""

    def opened(element: Element, scope: str) -> tuple[str, list[tuple[Element, str]], Iterator[tuple[Element, str]]]:
        inputs = below(element, scope)
        return scope, inputs, iter(inputs)

    path = {} if top in done else {top: opened(top, scope)}
    order = list(path)
    while order:
        scope, inputs, rest = path[element := order[-1]]
        for child, inner in rest:
            if child in path:
                names = [step["name"] for step in order[order.index(child) :] if step.tag.startswith("define-")]
                shown = names if len(names) <= 8 else [*names[:4], "...", *names[-3:]]
                element.fail(f"there is a cycle: {' -> '.join([*shown, names[0]])}")
            if child not in done:
                path[child] = opened(child, inner)
                order.append(child)
                break
        else:
            done[element] = make(element, scope, [done[child] for child, _ in inputs])
            del path[order.pop()]
    return done[top]


def _joined(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name
