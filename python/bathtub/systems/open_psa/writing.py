"""Writes a model in the Open-PSA Model Exchange Format."""

from __future__ import annotations

import os
import re
import unicodedata
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._files import write_text
from ..._life import title_of
from ...distributions import Beta, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull
from ...errors import DataError
from ..alignments import Alignment
from ..causes import MODELS
from ..event_trees import EventTreeModel
from ..formula import TIME, Formula, call, is_deviate
from ..function import Input, Row
from ..model import System
from ..parts import PartType
from ..structure import Structure

_DEEPEST = 30
_FOLDS = ("add", "sub", "mul", "div", "min", "max", "mean")


def write_open_psa(model: System | EventTreeModel | Alignment, path: str | os.PathLike[str]) -> None:
    """Write a fault tree, a block diagram or an event tree with its numbers, for ``read_open_psa`` or another program.

    A name that the format does not allow is changed, and kept as a label. What it cannot express, such as a fit or
    standby, is a ``DataError``, and then no file is written.

    >>> path = getfixture("tmp_path") / "pair.xml"
    >>> bt.systems.write_open_psa(bt.systems.parallel("a", "b").given(unreliability=0.5), path)
    >>> bt.systems.read_open_psa(path).unreliability()
    0.25
    """
    inner = model.model if isinstance(model, Alignment) else model
    if not isinstance(inner, System | EventTreeModel):
        raise TypeError(f"the model must be a System, an EventTreeModel or an Alignment, not {type(model).__name__}")
    writer = _Writer(inner if isinstance(inner, System) else inner._whole, with_top=isinstance(inner, System))
    if isinstance(inner, EventTreeModel):
        writer.event_tree(inner)
    if isinstance(model, Alignment):
        writer.alignment(model)
    ET.indent(writer.root)
    write_text(
        Path(path).expanduser(), f'<?xml version="1.0" encoding="UTF-8"?>\n{ET.tostring(writer.root, "unicode")}\n'
    )


class _Names:
    """Identifiers that the format allows, one for each key."""

    def __init__(self, wanted: Iterable[str] = ()) -> None:
        self._given: dict[Hashable, str] = {name: name for name in wanted if _allowed(name) == name}
        self._taken = set(self._given.values())
        self._tries: Counter[str] = Counter()

    def of(self, key: Hashable, wanted: str) -> str:
        if key not in self._given:
            name = stem = _allowed(wanted)
            while name in self._taken:
                self._tries[stem] += 1
                name = f"{stem}-{self._tries[stem] + 1}"
            self._given[key] = name
            self._taken.add(name)
        return self._given[key]


def _allowed(name: str) -> str:
    """XML allows only some of the letters of each script, but all of ASCII's and Latin-1's."""
    words = re.findall(r"[A-Za-z0-9_\xc0-\xd6\xd8-\xf6\xf8-\xff]+", unicodedata.normalize("NFC", name))
    return ("_" * (not words or words[0][0].isdigit())) + "-".join(words)


def _element(parent: ET.Element, tag: str, *children: ET.Element, **attributes: str) -> ET.Element:
    (made := ET.SubElement(parent, tag, attributes)).extend(children)
    return made


def _holder(tag: str, children: Iterable[ET.Element], **attributes: str) -> ET.Element:
    (made := ET.Element(tag, attributes)).extend(children)
    return made


def _define(parent: ET.Element, kind: str, name: str, original: str | None, *children: ET.Element) -> ET.Element:
    made = _element(parent, f"define-{kind}", name=name)
    if original and original != name and (text := "".join(filter(str.isprintable, original)).strip()):
        ET.SubElement(made, "label").text = text
    made.extend(children)
    return made


def _constant(value: object) -> ET.Element:
    return ET.Element("constant", value="true" if value else "false")


class _Writer:
    def __init__(self, system: System, *, with_top: bool) -> None:
        self.parts = parts = system._parts
        parts.refuse("spares standby load_sharing subsystem_tests", "cannot be written in Open-PSA; use bt.save")
        self.root = ET.Element("opsa-mef")
        self.tree = _element(self.root, "define-fault-tree", name="Logic")
        self.data = _element(self.root, "model-data")
        self.events, self.other = _Names(system.structure.components), _Names()
        self.parameters: dict[Hashable, str] = {}
        self.houses: dict[str, list[str]] = {}
        self.expanded: set[str] = set()
        self._basic_events()
        rows = _without_networks(system.structure)._table[1]
        self.rows: list[ET.Element] = []
        for i, row in enumerate(rows if with_top else rows[:-1]):
            self.rows.append(self._gate(i, row, top=with_top and i == len(rows) - 1))
        pairs = zip(system.structure._inputs, rows[-1].inputs, strict=False)
        self.formulas = {id(item): own for item, own in pairs if not isinstance(item, str)}

    def reference(self, item: str | int) -> ET.Element:
        if isinstance(item, int):
            return self.rows[item]
        return ET.Element("gate" if item in self.expanded else "basic-event", name=self.events.of(item, item))

    def formula(self, item: Input) -> ET.Element:
        return self.reference(item if isinstance(item, str) else self.formulas[id(item)])

    def _named_gate(self, key: Hashable, wanted: str | None, default: str, formula: ET.Element) -> ET.Element:
        _define(self.tree, "gate", name := self.events.of(key, wanted or default), wanted, formula)
        return ET.Element("gate", name=name)

    def _gate(self, i: int, row: Row, *, top: bool) -> ET.Element:
        kind, numbers = row.in_failures()
        if kind == "priority_and":
            raise DataError("Open-PSA has no priority gate; use bt.save")
        if kind == "house":
            name = self.events.of(("house", i), row.name or ("always" if numbers[0] else "never"))
            _define(self.data, "house-event", name, row.name, _constant(numbers[0]))
            self.houses.setdefault(row.name or "", []).append(name)
            house = ET.Element("house-event", name=name)
            return self._named_gate(i, None, "top", house) if top else house
        tag = kind if kind != "at_least" else {1: "or", len(row.inputs): "and"}.get(numbers[0], "atleast")
        items = list(dict.fromkeys(row.inputs)) if tag in ("and", "or") else row.inputs
        # An argument may not be repeated, so a repeat goes through a gate of its own.
        firsts = {item: j for j, item in reversed(list(enumerate(items)))}
        inputs = [
            self.reference(item) if firsts[item] == j else self._named_gate((i, j), None, "again", self.reference(item))
            for j, item in enumerate(items)
        ]
        formula = inputs[0] if len(inputs) == 1 and tag != "not" else _holder(tag, inputs)
        if tag == "atleast":
            formula.set("min", str(numbers[0]))
        return self._named_gate(i, row.name, "top" if top else "gate", formula)

    def _basic_events(self) -> None:
        parts, grouped = self.parts, set[str]()
        for group in parts.groups:
            if (kind := parts.described[parts.places[group.members[0]]]).has_life():
                self.expanded.update(group.members)
                continue
            grouped.update(group.members)
            everyone = [self.events.of(name, name) for name in group.members + group.others]
            everyone += [self.events.of((group.name,), "unused") for _ in range(2 - len(everyone))]
            lowest = {"beta": len(everyone), "mgl": 2}.get(group.model, 1)
            factors = [
                _holder("factor", [self.expression(x)], level=str(i)) for i, x in enumerate(group.factors, lowest)
            ]
            _define(
                self.root,
                "CCF-group",
                self.other.of(("group", group.name), group.name),
                group.name.strip("[]"),
                _holder("members", (ET.Element("basic-event", name=name) for name in everyone)),
                _holder("distribution", [self.expression(_chance(kind, 1.0))]),
                _holder("factors", factors),
            ).set("model", MODELS[group.model])
        # The format splits a probability, so the events that split a hazard are written one by one.
        causes: dict[str, list[ET.Element]] = {}
        for i, name in reversed(list(enumerate(parts.names))):
            members = [parts.names[j] for j in parts.causes[i - len(parts.places)]] if i >= len(parts.places) else []
            if not grouped.isdisjoint([name, *members]):
                continue
            alone = (
                self.events.of((name, "alone"), f"{name} alone")
                if name in self.expanded
                else self.events.of(name, name)
            )
            share = parts.effects[i][1] if parts.effects[i][0] == "hazard share" else 1.0
            _define(
                self.data, "basic-event", alone, name, self.expression(_chance(parts.kinds[parts.kind_of[i]], share))
            )
            for member in members:
                causes.setdefault(member, []).append(ET.Element("basic-event", name=alone))
            if name in self.expanded:
                inputs = [ET.Element("basic-event", name=alone), *causes.get(name, [])]
                self._named_gate(name, name, "", _holder("or", inputs) if inputs[1:] else inputs[0])

    def _parameter(self, key: Hashable, stem: str, value: ET.Element) -> ET.Element:
        if key not in self.parameters:
            self.parameters[key] = f"{stem}-{len(self.parameters) + 1}"
            _define(self.data, "parameter", self.parameters[key], None, value)
        return ET.Element("parameter", name=self.parameters[key])

    def expression(self, value: Any) -> ET.Element:
        """A deviate is a parameter, so that all that use it share one draw."""
        if isinstance(value, int | float):
            return ET.Element("float", value=repr(float(value)))
        if not isinstance(value, Formula):
            name, *arguments = _deviate(value)
            return self._parameter(("prior", id(value)), "random", _holder(name, map(self.expression, arguments)))
        uses = Counter(i for _, arguments, _ in value.steps for i in arguments)
        made: list[tuple[ET.Element, int]] = []
        for i, (name, places, number) in enumerate(value.steps):
            inputs, depth = [made[j][0] for j in places], 1 + max((made[j][1] for j in places), default=0)
            if name in ("number", "input"):
                element = self.expression(number if name == "number" else value._inputs[int(number)].given)
            else:
                element = _call("system-mission-time" if name == "time" else name, inputs)
            if is_deviate(name):
                element, depth = self._parameter((number or id(value), ET.tostring(element)), "random", element), 0
            elif places and (uses[i] > 1 or depth > _DEEPEST):
                element, depth = self._parameter(ET.tostring(element), "term", element), 0
            made.append((element, depth))
        return made[-1][0]

    def event_tree(self, model: EventTreeModel) -> None:
        tree, names = model.tree, _Names(model.sequences)
        initiator = _define(self.root, "initiating-event", _allowed(tree.name or "initiator"), tree.name)
        initiator.set("event-tree", "Tree")
        if model._frequency is not None and (isinstance(model._frequency, Formula) or model._own_sources()):
            initiator.append(self._parameter("frequency", "frequency", self.expression(model._frequency)))
        elif model._initiator is not None:
            value = repr(model._initiator.variable.central())
            _element(initiator, "attributes", ET.Element("attribute", name="frequency", value=value))
        holder, (headings, columns) = _element(self.root, "define-event-tree", name="Tree"), tree._columns
        forks = _Names()
        for column, heading in enumerate(headings):
            _define(holder, "functional-event", forks.of(column, heading), heading)
        for sequence in model.sequences:
            _define(holder, "sequence", names.of(sequence, sequence), sequence)
        branches: dict[Hashable, ET.Element] = {(): _element(holder, "initial-state")}
        for path, own in zip(tree._paths, columns, strict=True):
            for depth, (column, (_, state)) in enumerate(zip(own, path.states, strict=True)):
                if (key := path.states[: depth + 1]) not in branches:
                    if (fork := (parent := branches[key[:-1]]).find("fork")) is None:
                        fork = _element(parent, "fork", **{"functional-event": forks.of(column, "")})
                    branches[key] = _element(
                        fork, "path", state=_Names(x.attrib["state"] for x in fork).of(None, state)
                    )
            end = branches[path.states]
            for name, chance in path.changes:
                _element(end, "set-basic-event", self.expression(chance), name=self.events.of(name, name))
            end.extend([_holder("collect-formula", [self.formula(item)]) for item in path.logic])
            end.extend([_holder("collect-expression", [self.expression(factor)]) for factor in path.factors])
            _element(end, "sequence", name=names.of(path.sequence, path.sequence))
        for i, (hypothesis, source, target) in enumerate(tree._substitutions):
            rule = _element(self.root, "define-substitution", name=f"substitution-{i + 1}")
            _element(rule, "hypothesis", self._inline(self.formula(hypothesis)))
            rule.extend([_holder("source", map(self.reference, source))] * bool(source))
            _element(rule, "target", _constant(target) if isinstance(target, bool) else self.reference(target))

    def _inline(self, reference: ET.Element) -> ET.Element:
        """A gate's own formula, since a hypothesis is made of basic events."""
        gates = (gate for gate in self.tree if reference.tag == "gate" and gate.get("name") == reference.get("name"))
        return next((gate[-1] for gate in gates), reference)

    def alignment(self, alignment: Alignment) -> None:
        if not alignment.split_time and self.root.find(".//system-mission-time") is not None:
            raise DataError(
                "in Open-PSA each phase's mission time is only its fraction of t, which would change these answers; "
                "write each alignment[phase] on its own, or accept that with Alignment(..., split_time=True)"
            )
        holder, names = _element(self.root, "define-alignment", name="Phases"), _Names(alignment.phases)
        for phase, (fraction, houses) in alignment.phases.items():
            settings = [
                _holder("set-house-event", [_constant(value)], name=name)
                for house, value in houses.items()
                for name in self.houses[house]
            ]
            _define(holder, "phase", names.of(phase, phase), phase, *settings).set("time-fraction", repr(fraction))


def _call(name: str, inputs: Sequence[ET.Element]) -> ET.Element:
    if name in _FOLDS and len(inputs) == 1:
        return inputs[0]
    if name == "switch":
        return _holder(name, [*(_holder("case", inputs[i : i + 2]) for i in range(0, len(inputs) - 1, 2)), inputs[-1]])
    if name == "histogram":
        return _holder(name, [inputs[0], *(_holder("bin", inputs[i : i + 2]) for i in range(1, len(inputs), 2))])
    return _holder(name, inputs)


def _chance(kind: PartType, share: float) -> object:
    """The probability that a part has failed, if it has this share of its type's hazard."""
    value: Any = kind.value
    if kind.keyword != "life":
        return value if kind.keyword == "unreliability" else call("sub", 1.0, value)
    if type(value) is Exponential:
        return call("exponential", value.rate * share, TIME)
    if type(value) is Weibull and value.location >= 0:
        return share and call("Weibull", value.scale * share ** (-1 / value.shape), value.shape, value.location, TIME)
    raise DataError(
        f"Open-PSA has only exponential and Weibull lives, and {kind.name!r} is {title_of(value)}; give a fit's "
        ".distribution, or use bt.save"
    )


def _deviate(prior: Any) -> tuple[Any, ...]:
    match prior:
        case Beta():
            return "beta-deviate", prior.a, prior.b
        case Gamma():
            return "gamma-deviate", prior.shape, 1 / prior.rate
        case Lognormal() | Normal() if not getattr(prior, "location", 0):
            return f"{type(prior).__name__.lower()}-deviate", prior.mu, prior.sigma
        case Uniform():
            return "uniform-deviate", *prior.support
    raise DataError(
        f"Open-PSA cannot hold {title_of(prior)}; give a number, or a Beta, Gamma, Lognormal, Normal or Uniform prior"
    )


def _without_networks(structure: Any) -> Structure:
    """With each network as the block diagram of its minimal path sets."""
    made: list[Structure] = []
    for row in structure._table[1]:
        inputs = tuple(item if isinstance(item, str) else made[item] for item in row.inputs)
        if row.nodes:
            links = Structure(row.kind, tuple(map(str, range(len(inputs)))), row.numbers, None, row.nodes)
            blocks = links.dual().dual()._replaced({str(i): item for i, item in enumerate(inputs)})
            made.append(Structure("series", (blocks,), (), row.name))
        else:
            made.append(Structure(row.kind, inputs, row.numbers, row.name))
    return made[-1]
