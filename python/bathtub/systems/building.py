"""Builds structures. Blocks say what must work and gates what must fail; either can be an input of the other."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import TypeAlias

from .._arrays import is_missing, whole
from ..errors import DataError
from .function import Input
from .structure import Structure

Inputs: TypeAlias = "Input | Iterable[Input]"


def series(*parts: Inputs, name: str | None = None) -> Structure:
    """Series blocks of a reliability block diagram (RBD): the system works while all its parts do.

    Each part is a component's name or another structure. A name that is repeated stands for one and the same component.
    Add the components' reliabilities or life distributions afterwards, with ``.given()``.

    >>> bt.systems.series("pump", "valve").given(reliability=0.9).reliability()
    0.81
    """
    return Structure("series", _inputs(parts), name=name)


def parallel(*parts: Inputs, name: str | None = None) -> Structure:
    """Parallel blocks of a reliability block diagram (RBD), or active redundancy: it works while any part does.

    >>> round(bt.systems.parallel("a", "b").given(reliability=0.9).reliability(), 6)
    0.99
    """
    return Structure("parallel", _inputs(parts), name=name)


def k_of_n(k: int, *parts: Inputs, name: str | None = None) -> Structure:
    """A k-out-of-n block of a reliability block diagram (RBD): it works while at least ``k`` of its parts do.

    >>> round(bt.systems.k_of_n(2, "a", "b", "c").given(reliability=0.9).reliability(), 6)
    0.972
    """
    return _voting("k_of_n", k, parts, name)


def network(
    edges: Iterable[tuple[Hashable, Hashable, Input]],
    terminals: Iterable[Hashable],
    *,
    directed: bool = False,
    name: str | None = None,
) -> Structure:
    """A complex reliability block diagram (RBD), such as a bridge, given as a network.

    It works while the ``terminals`` are all joined or, if it is ``directed``, while the first reaches all the others.

    Each edge is (node, node, part), or a row of a DataFrame with those three columns. Nodes never fail. In a directed
    network, a link that works both ways is two edges with the same part.

    >>> edges = [("s", "u", "a"), ("s", "v", "b"), ("u", "v", "c"), ("u", "t", "d"), ("v", "t", "e")]
    >>> round(bt.systems.network(edges, ["s", "t"]).given(reliability=0.9).reliability(), 5)
    0.97848
    """
    nodes: dict[Hashable, int] = {}
    ends, parts = [], []
    rows: Iterable[tuple[Hashable, Hashable, Input]] = (
        edges.itertuples(index=False) if hasattr(edges, "itertuples") else edges
    )
    for row, edge in enumerate(rows):
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 3:
            raise DataError(f"edge {row} is {edge!r}, but must be (node, node, part)")
        if any(not isinstance(node, Hashable) or is_missing(node) for node in edge[:2]):
            raise DataError(f"edge {row} is {edge!r}, which lacks a node")
        ends += [nodes.setdefault(node, len(nodes)) for node in edge[:2]]
        parts.append(_input(edge[2]))
    if isinstance(terminals, str) or (directed and isinstance(terminals, Set)):
        raise TypeError("terminals must be a list of nodes" + ", with the source first" * directed)
    wanted = list(dict.fromkeys(terminals))
    if missing := [node for node in wanted if node not in nodes]:
        raise DataError(f"the terminal {missing[0]!r} is on no edge")
    if len(wanted) < 2:
        raise DataError("a network needs at least two different terminals")
    numbers = (*ends, *(nodes[node] for node in wanted))
    return Structure("directed" if directed else "network", tuple(parts), numbers, name, tuple(map(str, nodes)))


def or_gate(*events: Inputs, name: str | None = None) -> Structure:
    """OR gate for fault tree analysis (FTA): it occurs when any of its events does.

    Each event is a basic event's name or another gate. An event is a failure, so this is the same as ``series``.

    >>> bt.systems.or_gate("leak", bt.systems.and_gate("a", "b")).cut_sets().first()
    [('leak',), ('a', 'b')]
    """
    return Structure("or_gate", _inputs(events), name=name)


def and_gate(*events: Inputs, name: str | None = None) -> Structure:
    """AND gate for fault tree analysis (FTA): it occurs when all its events do.

    >>> round(bt.systems.and_gate("a", "b").given(unreliability=0.01).unreliability(), 8)
    0.0001
    """
    return Structure("and_gate", _inputs(events), name=name)


def at_least(k: int, *events: Inputs, name: str | None = None) -> Structure:
    """Voting gate for fault tree analysis (FTA): it occurs when at least ``k`` of its events do.

    It counts the parts that have failed, whereas ``k_of_n`` counts those that work.

    >>> bt.systems.at_least(3, "a", "b", "c", "d").cut_sets().count_by_order()
    {3: 4}
    """
    return _voting("at_least", k, events, name)


def priority_and(*events: Inputs, name: str | None = None) -> Structure:
    """Occurs when all its events have, in this order. Events at the same moment count as in order.

    A bare structure has no times, so its cut sets and polynomial are those of an AND gate.

    >>> gate = bt.systems.priority_and("switch", "main").given(life=bt.Exponential(mean=1000))
    >>> round(gate.unreliability(1000), 4)
    0.1998
    """
    if len(inputs := _inputs(events)) < 2:
        raise DataError("a priority gate needs at least two events")
    return Structure("priority_and", inputs, name=name)


def not_gate(event: Input, *, name: str | None = None) -> Structure:
    """NOT gate for fault tree analysis (FTA): it occurs when its ``event`` does not.

    >>> bt.systems.not_gate("a").given(unreliability=0.25).unreliability()
    0.75
    """
    return Structure("not_gate", (_input(event),), name=name)


def xor_gate(first: Input, second: Input, *, name: str | None = None) -> Structure:
    """Exclusive OR gate for fault tree analysis (FTA): it occurs when exactly one of its two events does.

    >>> round(bt.systems.xor_gate("a", "b").given(unreliability={"a": 0.1, "b": 0.3}).unreliability(), 6)
    0.34
    """
    return Structure("xor_gate", (_input(first), _input(second)), name=name)


def house_event(occurs: bool, *, name: str | None = None) -> Structure:
    """An event that is known to occur, or known not to: a switch for a branch of a fault tree.

    >>> bt.systems.or_gate("a", bt.systems.and_gate("b", bt.systems.house_event(False))).cut_sets().first()
    [('a',)]
    """
    if occurs not in (True, False):
        raise TypeError(f"occurs must be True or False, not {occurs!r}")
    return Structure("house_event", (), (int(occurs),), name)


def _voting(kind: str, k: int, given: tuple[Inputs, ...], name: str | None) -> Structure:
    count, inputs = whole(k, "k"), _inputs(given)
    if not 1 <= count <= len(inputs):
        raise DataError(f"k must be from 1 to {len(inputs)}, the number of inputs, not {count}")
    return Structure(kind, inputs, (count,), name)


def _inputs(given: tuple[Inputs, ...]) -> tuple[Input, ...]:
    inputs: list[Input] = []
    for item in given:
        if isinstance(item, Iterable) and not isinstance(item, str | bytes | Mapping):
            # A set has no order of its own, and results must not change from run to run.
            inputs += map(_input, sorted(item, key=str) if isinstance(item, Set) else item)
        else:
            inputs.append(_input(item))
    if not inputs:
        raise DataError("a block or a gate needs at least one input")
    return tuple(inputs)


def _input(item: object) -> Input:
    if isinstance(item, str):
        return str(item)
    if not isinstance(item, Structure):
        raise TypeError(f"a part is a name (a str) or a structure, not {item!r}; its numbers come later, in .given()")
    return item
