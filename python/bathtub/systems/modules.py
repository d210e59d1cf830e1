"""Finds the independent modules of a structure that hold its dependent components, so that each can be one part."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .function import Input, Row, StructureFunction

_ASSOCIATIVE = ("series", "parallel", "or_gate", "and_gate")


class Module(NamedTuple):
    """These inputs of this row. ``mask`` has a bit for each component and each priority gate in them."""

    row: int
    inputs: tuple[str | int, ...]
    mask: int


def _union(masks: Iterable[int]) -> int:
    return functools.reduce(operator.or_, masks, 0)


class _Search:
    def __init__(self, structure: StructureFunction, tied: Iterable[Iterable[str]]) -> None:
        components, self.rows = structure._table
        self.bits = {name: 1 << i for i, name in enumerate(components)}
        self.gates = {i: 1 << (len(components) + i) for i, row in enumerate(self.rows) if row.kind == "priority_and"}
        self.below = self.masks(None)
        self.tied = [self.mask(group) for group in tied]

    def mask(self, names: Iterable[str]) -> int:
        return _union(self.bits[name] for name in names)

    def masks(self, without: Module | None) -> dict[str | int, int]:
        """What lies below each component and row, but for a module."""
        below: dict[str | int, int] = {name: bit for name, bit in self.bits.items()}
        for i, row in enumerate(self.rows):
            dropped = set(without.inputs) if without and without.row == i else set()
            own = 0 if dropped else self.gates.get(i, 0)
            below[i] = own | _union(below[item] for item in row.inputs if item not in dropped)
        return below

    def module(self, group: int) -> Module:
        """The least that holds the group, and shares nothing with the rest. The top always does."""
        for i, row in enumerate(self.rows):
            mask, before = group, 0
            while mask != before and not mask & ~self.below[i]:
                inputs = tuple(item for item in row.inputs if self.below[item] & mask or row.kind not in _ASSOCIATIVE)
                before, mask = mask, mask | self.gates.get(i, 0) | _union(self.below[item] for item in inputs)
                mask |= _union(other for other in self.tied if other & mask)
            if mask == before and not self.masks(found := Module(i, inputs, mask))[len(self.rows) - 1] & mask:
                return found
        raise AssertionError("the whole structure is a module")


def separate(
    structure: StructureFunction, dependent: Sequence[Iterable[str]], tied: Sequence[Iterable[str]]
) -> tuple[StructureFunction, dict[str, StructureFunction]]:
    """The structure with one new component for each module, and those modules by name.

    Each ``dependent`` group and each priority gate is in a module. A ``tied`` group is all in one, or all outside.
    """
    search, kind = _Search(structure, [*dependent, *tied]), type(structure)
    modules: list[Module] = []
    for group in [*map(search.mask, dependent), *(search.below[i] for i in search.gates)]:
        if all(group & ~module.mask for module in modules):
            found = search.module(group)
            modules = [module for module in modules if not module.mask & found.mask] + [found]

    def built(row: Row, inputs: Iterable[Input]) -> StructureFunction:
        return kind(row.kind, tuple(inputs), row.numbers, row.name, row.nodes)

    made: list[StructureFunction] = []
    named: dict[str, StructureFunction] = {}
    for i, row in enumerate(search.rows):
        inputs = [(item, item if isinstance(item, str) else made[item]) for item in row.inputs]
        for module in (module for module in modules if module.row == i):
            inner = built(row, (own for item, own in inputs if item in module.inputs))
            whole = len(module.inputs) == len(row.inputs)
            name = (whole and row.name) or " + ".join(inner.components[:4]) + " + ..." * (len(inner.components) > 4)
            while name in named or name in search.bits:
                name += "'"
            named[name] = inner
            inputs = [(name, name), *(pair for pair in inputs if pair[0] not in module.inputs)]
            row = Row("series", (name,), (), row.name, ()) if whole else row
        made.append(built(row, (own for _, own in inputs)))
    return made[-1], named
