"""Reads a model in the Open-PSA Model Exchange Format."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..._warn import issue_warning
from ...errors import DataError
from ..alignments import Alignment
from ..event_trees import EventTree, EventTreeModel
from ..function import NODE_BUDGET
from ..model import System
from ..structure import Structure
from ..substitutions import Substitution, substituted
from .definitions import Definition, Definitions, bottom_up, content, only_child, truth
from .elements import Element, read_elements
from .events import BasicEvents
from .expressions import Context, Expressions, decimal
from .logic import Logic
from .paths import Paths

File = str | os.PathLike[str]


def read_open_psa(
    path: File | Sequence[File],
    *,
    top: str | None = None,
    alignment: str | None = None,
    uncertainty: bool = False,
    node_budget: int = NODE_BUDGET,
) -> Any:
    """A model from one Open-PSA file, or from several that make one model.

    ``top`` names a gate, for its fault tree as a ``System``, or an initiating event, for its ``EventTreeModel``. It can
    be left out if there is one initiating event, or none and one top gate. If the files define phases, that model comes
    within an ``Alignment``; ``alignment`` chooses among several. A random deviate stands for its mean or, with
    ``uncertainty=True``, is drawn, and the answers are then ``Estimate``s. Times are in hours, unless the mission time
    is declared in years. Whatever is not valid is a ``DataError`` that gives the file and the line.

    >>> path = getfixture("tmp_path") / "tree.xml"
    >>> _ = path.write_text('''<opsa-mef><define-fault-tree name="Cooling">
    ...   <define-gate name="top"><or><basic-event name="pump"/><basic-event name="leak"/></or></define-gate>
    ...   <define-basic-event name="leak"><float value="0.001"/></define-basic-event>
    ...   <define-basic-event name="pump"><exponential><float value="1e-5"/><system-mission-time/></exponential>
    ...   </define-basic-event></define-fault-tree></opsa-mef>''')
    >>> round(bt.systems.read_open_psa(path).unreliability(8760), 5)
    0.08479
    """
    files = [Path(file).expanduser() for file in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not files:
        raise DataError("give at least one file")
    if uncertainty not in (True, False):
        raise TypeError(f"uncertainty must be True or False, not {uncertainty!r}")
    reader = _Reader([read_elements(file) for file in files], uncertainty)
    model = reader.aligned(reader.model(top, node_budget), alignment)
    reader.expressions.warn()
    if uncertainty and not model._sources():
        issue_warning(f"this model of {files[0]} has no random deviate, so nothing in it is uncertain")
    return model


class _Reader:
    def __init__(self, roots: Sequence[Element], random: bool) -> None:
        self.file, self.definitions = roots[0].file, Definitions(roots)
        self.logic, self.expressions = Logic(self.definitions), Expressions(self.definitions, roots, random)
        self.events = BasicEvents(self.definitions, self.expressions)
        self.paths = Paths(self.definitions, self.logic, self.expressions, self.events)
        self.substitutions = [self._substitution(rule) for rule in self.definitions.of_kind("substitution")]
        self.trees = self._trees()

    def model(self, top: str | None, node_budget: int) -> System | EventTreeModel:
        if not isinstance(top, str | None):
            raise TypeError(f"top is the name of a gate or of an initiating event, not {top!r}")
        chosen = list(self.trees) or [gate.name for gate in self.logic.tops] if top is None else [top.strip()]
        if len(chosen) != 1:
            self._choose(f"there are several {'initiating events' if self.trees else 'top gates'}")
        if chosen[0] in self.trees:
            return self._event_tree(*self.trees[chosen[0]], node_budget)
        if (gate := self.definitions.lookup("event", chosen[0], "")) is None or gate.kind != "gate":
            self._choose(f"there is no gate {top!r}" + ", and no initiating event of that name" * bool(self.trees))
        structure = self.logic.structure(gate.element, gate.scope)
        assert isinstance(structure, Structure)
        structure = substituted(structure, self.substitutions)
        system: System = structure.given(**self.events.known(structure.components), node_budget=node_budget)
        return system

    def aligned(self, model: System | EventTreeModel, name: str | None) -> System | EventTreeModel | Alignment:
        defined = {alignment.name: alignment.element for alignment in self.definitions.of_kind("alignment")}
        if name is None and not defined:
            return model
        if (name is None and len(defined) > 1) or (name is not None and name not in defined):
            raise DataError(f"{self.file}: choose the phases with alignment=, as from {list(defined)[:10]}")
        element = defined[name or next(iter(defined))]
        if isinstance(model, System) and any(rule.source for rule in self.substitutions):
            element.fail("phases cannot be combined with a substitution that has a source, except in an event tree")
        used = (model.structure if isinstance(model, System) else model.tree._whole)._house_events()
        phases: dict[str, tuple[float, dict[str, bool]]] = {}
        for phase in content(element):
            if phase.tag != "define-phase" or phase["name"] in phases:
                phase.fail("an alignment holds <define-phase> elements, each with a name of its own")
            houses = {}
            for instruction in content(phase):
                if instruction.tag != "set-house-event" or only_child(instruction, "constant").tag != "constant":
                    instruction.fail("a phase can only hold <set-house-event> instructions, each with a <constant>")
                house = self.definitions.named("house-event", instruction, "name").name
                houses[house] = truth(only_child(instruction, "constant"))
            phases[phase["name"]] = (
                decimal(phase, "time-fraction"),
                {key: x for key, x in houses.items() if key in used},
            )
        try:
            return Alignment(model, phases, split_time=True)
        except DataError as error:
            element.fail(str(error))

    def _choose(self, problem: str) -> NoReturn:
        if not (names := [*self.trees, *(gate.name for gate in self.logic.tops)]):
            raise DataError(f"{self.file}: no gate is defined, and no initiating event with an event tree")
        more = f" and {len(names) - 50:,} more" * (len(names) > 50)
        raise DataError(f"{self.file}: {problem}; choose with top=, as from {names[:50]}{more}")

    def _trees(self) -> dict[str, tuple[Definition, Definition]]:
        """For each initiating event with a tree of its own or of its group: its definition and the tree's."""
        trees: dict[str, tuple[Definition, Definition]] = {}
        for holder in self.definitions.of_kind("initiating-event-group") + self.definitions.of_kind("initiating-event"):
            if "event-tree" in holder.element.attributes:
                tree = self.definitions.named("event-tree", holder.element, "event-tree")
                trees |= {event.name: (event, tree) for event in self._members(holder, "initiating-event")}
        return trees

    def _members(self, holder: Definition, kind: str) -> list[Definition]:
        """The definitions of one kind that a group holds at any depth, or the one that is given."""

        def below(element: Element, _: str) -> list[tuple[Element, str]]:
            children = content(element) if element.tag.endswith("-group") else []
            for child in children:
                if child.tag not in (kind, f"{kind}-group"):
                    child.fail(f"<{child.tag}> is not supported within <{element.tag}>")
            return [(self.definitions.named(child.tag, child, "name").element, "") for child in children]

        reached: dict[Element, None] = {}
        bottom_up(holder.element, "", reached, below, lambda *_: None)
        return [self.definitions.by_element[element] for element in reached if not element.tag.endswith("-group")]

    def _event_tree(self, initiator: Definition, tree: Definition, node_budget: int) -> EventTreeModel:
        paths = list(self.paths.of(initiator.name, tree))
        sequences, groups = {path.sequence for path in paths}, {}
        for holder in self.definitions.of_kind("consequence") + self.definitions.of_kind("consequence-group"):
            names = []
            for consequence in self._members(holder, "consequence"):
                if [child.tag for child in content(consequence.element)] != ["initiating-event", "sequence"]:
                    consequence.element.fail("a consequence needs an <initiating-event> and a <sequence>")
                event, sequence = content(consequence.element)
                if self.definitions.named("initiating-event", event, "name") is initiator:
                    if sequence["name"] not in sequences:
                        sequence.fail(f"{initiator.name!r} leads to no sequence {sequence['name']!r}")
                    names.append(sequence["name"])
            if holder.name not in sequences:
                groups[holder.name] = names
        made = EventTree(paths=paths, name=initiator.name, groups=groups, substitutions=self.substitutions)
        known = self.events.known(made._whole.components)
        return made.given(frequency=self._frequency(initiator), **known, node_budget=node_budget)

    def _frequency(self, initiator: Definition) -> object:
        element = initiator.element
        if content(element):
            if (holder := only_child(element, "frequency")).tag == "basic-event":
                event = self.definitions.find(holder, "")
                if event.group is None:
                    holder = only_child(event.element, "frequency")
                    return self.expressions.number(
                        holder, event.scope, "the frequency", Context(), math.inf, as_declared=True
                    )
            return self.expressions.number(holder, "", "the frequency", Context(), math.inf, as_declared=True)
        for attribute in (x for remark in element.children if remark.tag == "attributes" for x in remark.children):
            if attribute.get("name") == "frequency":
                if (frequency := decimal(attribute, "value")) < 0:
                    attribute.fail("a frequency cannot be negative")
                return frequency
        return None

    def _substitution(self, rule: Definition) -> Substitution:
        children = content(rule.element)
        if [x.tag for x in children] not in (["hypothesis", "target"], ["hypothesis", "source", "target"]):
            rule.element.fail("a substitution needs a <hypothesis>, perhaps a <source>, and a <target>, in that order")

        def event(reference: Element) -> str:
            if reference.tag != "basic-event":
                reference.fail(f"a substitution has a <basic-event> here, not <{reference.tag}>")
            return self.definitions.find(reference, rule.scope).name

        hypothesis = self.logic.structure(only_child(children[0], "formula"), rule.scope)
        source = tuple(event(reference) for holder in children[1:-1] for reference in holder.children)
        last = only_child(children[-1], "event")
        target = truth(last) if last.tag == "constant" else event(last)
        names = [*([hypothesis] if isinstance(hypothesis, str) else hypothesis.components), *source, target]
        found = [self.definitions.lookup("event", name, "") for name in names if isinstance(name, str)]
        if source and any(definition and definition.group for definition in found):
            rule.element.fail("a substitution with a source cannot use a member of a common-cause group")
        return Substitution(hypothesis, source, target)
