"""The nodes of an influence diagram, and the reading of their labelled tables."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, complete, floats
from .._record import Record
from .._types import Labelled
from ..errors import DataError, LimitError


class Node(Record):
    """One node of a ``Diagram``, whose ``kind`` is "chance", "decision", "cost" or "gain".

    The ``table`` is flat: it runs over the ``parents`` in order, and then over a chance node's own ``states``.

    >>> bt.decisions.Diagram().chance("seal", {"sound": 0.9, "worn": 0.1}).nodes["seal"].states
    ('sound', 'worn')
    """

    name: str
    kind: str
    states: tuple[Hashable, ...]
    parents: tuple[str, ...]
    table: tuple[float, ...]

    def __init__(
        self, *, name: str, kind: str, states: Iterable[Hashable], parents: Iterable[str], table: ArrayLike
    ) -> None:
        self._table = np.array(complete(table, f"the table of {name!r}")).ravel()
        labels = tuple(tuple(state) if isinstance(state, list) else state for state in states)
        super().__init__(name=name, kind=kind, states=labels, parents=tuple(parents), table=tuple(self._table.tolist()))
        if not all(isinstance(word, str) for word in (name, kind, *self.parents)):
            raise TypeError("the name, the kind and the parents of a node must be text")
        for what, given in (("state", self.states), ("parent", self.parents)):
            if len(set(given)) < len(given):
                raise DataError(f"{name!r} has a {what} twice, among {list(given)}")
        if kind in ("chance", "decision") and not self.states:
            raise DataError(f"{name!r} needs at least one state or option")


def names_of(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


Table: TypeAlias = ArrayLike | Labelled[Hashable, object] | Callable[..., object]
"""An array, nested labels, or a function of the parents' states."""


def _labelled(table: object) -> bool:
    return isinstance(table, Mapping) or hasattr(table, "iloc")


def _as_mapping(name: str, table: Any) -> dict[Hashable, object]:
    """A frame has a row for each combination of the parents' states."""
    found = dict(table.iterrows() if hasattr(table, "iterrows") else table.items())
    if len(found) < len(table):
        raise DataError(f"the table of {name!r} has a label twice")
    return found


def _entries(name: str, table: object, parents: Sequence[Node], seen: tuple[Hashable, ...] = ()) -> list[object]:
    """The entry for each combination of the parents' states, from labels that are nested or in tuples."""
    if not parents:
        return [table]
    if not _labelled(table):
        raise DataError(f"the table of {name!r} needs labels for the states of {parents[0].name!r}{_at(seen)}")
    rows = _as_mapping(name, table)
    first = next(iter(rows), None)
    taken = len(first) if isinstance(first, tuple) and first not in parents[0].states else 0
    keys: list[Hashable] = list(
        itertools.product(*(parent.states for parent in parents[:taken])) if taken else parents[0].states
    )
    if unknown := rows.keys() - set(keys):
        expected = " and ".join(f"{parent.name!r} {list(parent.states)}" for parent in parents[: taken or 1])
        raise DataError(
            f"the table of {name!r} has an entry for {min(unknown, key=repr)!r}, but expects states of {expected}"
        )
    if missing := [key for key in keys if key not in rows]:
        raise DataError(f"the table of {name!r} has no entry for {missing[0]!r}{_at(seen)}")
    return [entry for key in keys for entry in _entries(name, rows[key], parents[taken or 1 :], (*seen, key))]


def _by_states(
    name: str, function: Callable[..., object], parents: Sequence[Node]
) -> Callable[[Sequence[Hashable]], object]:
    """The function gets the parents' states in order or, if its arguments bear their names, by name."""
    names = [parent.name for parent in parents]
    try:
        taken = list(inspect.signature(function).parameters)[: len(names)]
    except ValueError:
        taken = []
    if all(own == given for own, given in zip(taken, names, strict=False) if own in names):
        return lambda states: function(*states)
    if set(taken) != set(names):
        raise DataError(f"the function of {name!r} takes {taken}, which is not the order of given={names}")
    return lambda states: function(*(states[names.index(own)] for own in taken))


def _at(seen: tuple[Hashable, ...]) -> str:
    return f", under {', '.join(map(repr, seen))}" if seen else ""


def _with_certain_states(name: str, entries: list[object], states: Sequence[Hashable] | None) -> list[object]:
    """Where a function gives a state, and not probabilities, that state is certain."""

    def is_state(entry: object) -> bool:
        if isinstance(entry, tuple):
            return entry in states if states is not None else not all(isinstance(x, float) for x in entry)
        return isinstance(entry, Hashable) and not _labelled(entry)

    given = [entry for entry in entries if is_state(entry)]
    if states is None and None in given:
        raise DataError(f"the function of {name!r} gives None; it must return a state, or the probability of each")
    numbers = [x for x in given if isinstance(x, int | float)]
    if states is None and len(numbers) == len(given) and any(0 < x < 1 for x in numbers) and max(numbers) <= 1:
        return entries  # These look like probabilities that lack their labels.
    plain = [entry.item() if isinstance(entry, np.generic) else entry for entry in entries]
    return [{entry: 1.0} if is_state(entry) else entry for entry in plain]


def read(
    name: str, kind: str, table: Any, parents: Sequence[Node], states: Sequence[Hashable] | None, limit: int
) -> Node:
    """A chance node, a cost or a gain, from a table in any of its forms."""
    shape = tuple(len(parent.states) for parent in parents)
    if math.prod(shape) * len(states or [0]) > limit:
        raise LimitError(
            f"the table of {name!r} would pass {limit:,} entries; give it fewer parents, or raise max_entries"
        )
    if callable(table) or _labelled(table):
        function, combinations = callable(table), itertools.product(*(parent.states for parent in parents))
        table = (
            list(map(_by_states(name, table, parents), combinations))
            if callable(table)
            else _entries(name, table, parents)
        )
        shape = (len(table),)
        if kind == "chance" and function:
            table = _with_certain_states(name, table, states)
        if kind == "chance" and all(map(_labelled, table)):
            rows = [_as_mapping(name, row) for row in table]
            named = list(dict.fromkeys(state for row in rows for state in row))
            if states is not None and (unknown := [state for state in named if state not in states]):
                raise DataError(f"the table of {name!r} has {unknown[0]!r}, which is not among its states")
            states = named if states is None else states
            table = [[row.get(state, 0) for state in states] for row in rows]
    if kind == "chance" and states is None:
        raise DataError(f"label the probabilities of {name!r}, as in {{'sound': 0.9, 'worn': 0.1}}, or give states=")
    values: Floats = floats(table, f"the table of {name!r}")
    if values.shape != (shape := shape if states is None else (*shape, len(states))):
        raise DataError(f"the table of {name!r} has the shape {values.shape}, but its parents and states need {shape}")
    return Node(name=name, kind=kind, states=states or (), parents=[parent.name for parent in parents], table=values)
