"""Substitutions: delete terms, recovery rules and exchange events."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from ..errors import DataError, LimitError
from .function import Input, StructureFunction

MOST_SETS = 100_000
_Structure = TypeVar("_Structure", bound=StructureFunction)


class Substitution(NamedTuple):
    hypothesis: Input
    source: tuple[str, ...]
    target: str | bool


def checked(rules: Iterable[object]) -> tuple[Substitution, ...]:
    found = []
    for rule in rules:
        match rule:
            case (str() | StructureFunction() as hypothesis, [*source], str() | bool() as target) if all(
                isinstance(name, str) for name in source
            ):
                found.append(Substitution(hypothesis, tuple(map(str, source)), target))
            case _:
                raise TypeError(
                    f'a substitution is (hypothesis, source, target), as in (and_gate("a", "b"), [], False): {rule!r}'
                )
    return tuple(found)


def substituted(structure: _Structure, rules: Iterable[Substitution]) -> _Structure:
    kind, rules = type(structure), list(rules)
    constraints: list[Input] = []
    for hypothesis, source, target in rules:
        if not source and target is not True:
            excluded = kind("not_gate", (hypothesis,))
            constraints.append(kind("or_gate", (excluded, target)) if target else excluded)
    result = kind("and_gate", (structure, *constraints), (), structure.name) if constraints else structure
    if not (rewrites := [rule for rule in rules if rule.source]):
        return result
    if (count := (sets := result.cut_sets()).count()) > MOST_SETS:
        raise LimitError(f"a substitution with a source rewrites each cut set, at most {MOST_SETS:,}, not {count:,}")
    gates: list[Input] = []
    for failed in map(set, sets.first()):
        applied = [rule for rule in rewrites if _holds(rule.hypothesis, failed)]
        if all(rule.target is not False for rule in applied):
            kept = failed.difference(*(rule.source for rule in applied))
            events = sorted(kept | {rule.target for rule in applied if isinstance(rule.target, str)})
            gates.append(kind("and_gate", tuple(events)) if events else kind("house_event", (), (1,)))
    return kind("or_gate", tuple(gates) or (kind("house_event", (), (0,)),), (), structure.name)


def _holds(hypothesis: Input, failed: set[str]) -> bool:
    if isinstance(hypothesis, str):
        return hypothesis in failed
    values: list[bool] = []
    for row in hypothesis._table[1]:
        count = sum(item in failed if isinstance(item, str) else values[item] for item in row.inputs)
        match row.in_failures():
            case "at_least", [least]:
                values.append(count >= least)
            case "not" | "xor" as gate, _:
                values.append(count == (gate == "xor"))
            case "house", [occurs]:
                values.append(bool(occurs))
            case _:
                raise DataError("the hypothesis of a substitution cannot hold a network or a priority gate")
    return values[-1]
