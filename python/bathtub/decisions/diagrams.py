"""Influence diagrams, and Bayesian networks: those with no decisions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import mapping, whole
from .._display import Report, Reported, counted, figure
from .._record import Immutable, Reduced, rebuild
from .._spelling import did_you_mean
from ..errors import DataError
from .nodes import Node, Table, names_of, read

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Names: TypeAlias = str | Iterable[str]
Evidence: TypeAlias = Mapping[str, Hashable] | None


class Diagram(Reported):
    """Chance nodes, decisions, costs and gains. Adding a node returns the diagram, so that calls can be chained.

    A table is a dictionary by the states of the nodes ``given``, nested or in tuples; a data frame with a row for each
    combination; a function of those states; or an array. Decisions are added in the order in which they are made, and
    forget nothing. Work that needs more than ``max_entries`` numbers is refused.

    >>> diagram = bt.decisions.Diagram().chance("seal", {"sound": 0.9, "worn": 0.1})
    >>> _ = diagram.chance("drip", {"sound": {"no": 0.95, "yes": 0.05}, "worn": {"no": 0.2, "yes": 0.8}}, given="seal")
    >>> diagram.query("seal", given={"drip": "yes"}).round(2).to_dict()
    {'sound': 0.36, 'worn': 0.64}
    """

    def __init__(self, nodes: Iterable[Node] = (), *, max_entries: int = 50_000_000) -> None:
        self._nodes: dict[str, Node] = {}
        self._limit, self._compiled = whole(max_entries, "max_entries", 1), None
        for node in nodes:
            self._add(node)

    _compiled: tuple[_core.InfluenceDiagram, dict[str, int]] | None

    @property
    def nodes(self) -> dict[str, Node]:
        """The nodes by name."""
        return dict(self._nodes)

    def chance(self, name: str, table: Table, *, given: Names = (), states: Sequence[Hashable] | None = None) -> Self:
        """Add an uncertain node, with the probability of each of its states. A state left out of a row has none.

        A function may instead return the state itself, which makes the node deterministic.

        >>> diagram = bt.decisions.Diagram().chance("a", {0: 0.9, 1: 0.1}).chance("b", {0: 0.8, 1: 0.2})
        >>> diagram.chance("failed", lambda a, b: a + b, given=["a", "b"]).query("failed").round(2).to_dict()
        {0: 0.72, 1: 0.26, 2: 0.02}
        """
        return self._tabled(name, "chance", table, given, None if states is None else list(states))

    def decision(self, name: str, options: Iterable[Hashable], *, knowing: Names = ()) -> Self:
        """Add a choice, made ``knowing`` these nodes, and all that earlier decisions knew and chose."""
        if isinstance(options, str):
            raise TypeError(f"the options of {name!r} must be a list")
        parents = [parent.name for parent in self._parents(name, knowing)]
        return self._add(Node(name=name, kind="decision", states=options, parents=parents, table=()))

    def cost(self, name: str, table: Table, *, given: Names = ()) -> Self:
        """Add a cost. The best strategy has the greatest expected sum of gains less costs."""
        return self._tabled(name, "cost", table, given, None)

    def gain(self, name: str, table: Table, *, given: Names = ()) -> Self:
        """Add a gain, or a utility."""
        return self._tabled(name, "gain", table, given, None)

    def table(self, name: str) -> pd.DataFrame:
        """A node's table, with a row for each combination of its parents' states."""
        import pandas as pd

        if (node := self._node(name)).kind == "decision":
            raise DataError(f"{name!r} is a decision; solve() gives its policy")
        columns = pd.Index(node.states or [node.kind], name=name, tupleize_cols=False)
        return pd.DataFrame(
            node._table.reshape(-1, len(columns)), index=self._index(node.parents), columns=columns, copy=True
        )

    def query(self, names: Names, *, given: Evidence = None) -> pd.Series[float]:
        """The probability of each state of a node, or combination of several, ``given`` some states and options."""
        import pandas as pd

        asked = names_of(names)
        found = self._core().query(self._places(asked), self._evidence(given))
        return pd.Series(found, index=self._index(asked), name="probability")

    def marginals(self, *, given: Evidence = None) -> pd.Series[float]:
        """The probability of each state of every chance node, by node and state; far quicker than a query for each."""
        import pandas as pd

        names = [name for name, node in self._nodes.items() if node.kind == "chance"]
        found = self._core().marginals(self._places(names), self._evidence(given))
        labels = [(name, state) for name in names for state in self._nodes[name].states]
        return pd.Series(found, index=pd.MultiIndex.from_tuples(labels, names=["node", "state"]), name="probability")

    def probability(self, states: Mapping[str, Hashable]) -> float:
        """The probability that these nodes are in these states, if any decisions among them are so taken."""
        return self._core().probability(self._evidence(states))

    def independent(self, first: Names, second: Names, *, given: Names = ()) -> bool:
        """Whether the arcs alone, whatever the tables, make two sets of nodes independent ``given`` a third."""
        return self._core().independent(*(self._places(names_of(names)) for names in (first, second, given)))

    def reversed(self, tail: str, head: str) -> Diagram:
        """The same joint distribution with the arc from ``tail`` to ``head`` turned round, by Bayes's rule.

        Both nodes then have all the parents of either, sorted by name. A row that cannot occur is uniform.
        """
        names = list(self._nodes)
        rank = np.argsort(np.argsort(np.array(names, dtype=object))).tolist()
        arc = self._core().reversed(self._places([tail])[0], self._places([head])[0], rank)
        parents = [names[i] for i in arc.parents]
        changed = {
            head: self._nodes[head]._replaced(parents=parents, table=arc.head_table),
            tail: self._nodes[tail]._replaced(parents=[*parents, head], table=arc.tail_table),
        }
        return Diagram((self._nodes | changed).values(), max_entries=self._limit)

    def solve(self, *, given: Evidence = None) -> Strategy:
        """The best strategy. What is ``given`` is known from the start, and a decision that is given is forced."""
        return solve(self, given)

    def value_of_information(self, names: Names, *, before: str | None = None, given: Evidence = None) -> float:
        """What it is worth to learn some chance nodes ``before`` a decision, by default the first.

        For the unknown itself this is the value of perfect information; for the result of a test, the most to pay for
        it.
        """
        decisions = [name for name, node in self._nodes.items() if node.kind == "decision"]
        if not decisions:
            raise DataError(
                "information has a value only where there is a decision; add one with .decision(name, options)"
            )
        decision, evidence = self._places([decisions[0] if before is None else before])[0], self._evidence(given)
        shown = [(node, decision) for node in self._places(names_of(names))]
        return self._core().value_of_information(evidence, shown)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw chance nodes as ovals, decisions as boxes, and costs and gains as diamonds."""
        from ..plots import graphs

        return graphs.influence_diagram(ax, self.nodes, lambda: self._core().depths())

    def _tabled(self, name: str, kind: str, table: Table, given: Names, states: list[Hashable] | None) -> Self:
        node = read(name, kind, table, self._parents(name, given), states, self._limit)
        if kind == "chance":
            # Only a doubtful row is worth a call, which words the error.
            rows = node._table.reshape(-1, len(node.states))
            for i in np.flatnonzero(~((abs(rows.sum(axis=1) - 1) < 1e-9) & (rows >= 0).all(axis=1))).tolist():
                where = f" given {self._index(node.parents)[i]!r}" if node.parents else ""
                _core.Decisions.normalised(rows[i].tolist(), f"{name!r}{where}")
        return self._add(node)

    def _parents(self, name: str, given: Names) -> list[Node]:
        for parent in (parents := names_of(given)):
            if parent not in self._nodes:
                why = "that is a cycle" if parent == name else "add it first, which also rules out a cycle"
                raise DataError(f"{name!r} cannot depend on {parent!r}: {why}")
            if not self._nodes[parent].states:
                raise DataError(f"{name!r} cannot depend on {parent!r}, which is a {self._nodes[parent].kind}")
        return [self._nodes[parent] for parent in parents]

    def _add(self, node: Node) -> Self:
        if not isinstance(node, Node):
            raise TypeError(f"a diagram is made of nodes, not {type(node).__name__}")
        if node.name in self._nodes:
            raise DataError(f"there is already a node named {node.name!r}")
        self._nodes[node.name], self._compiled = node, None
        return self

    def _node(self, name: str) -> Node:
        if name not in self._nodes:
            raise DataError(f"there is no node named {name!r}{did_you_mean(name, self._nodes)}")
        return self._nodes[name]

    def _compile(self) -> tuple[_core.InfluenceDiagram, dict[str, int]]:
        if self._compiled is None:
            places = {name: i for i, name in enumerate(self._nodes)}
            rows = [
                (
                    name,
                    node.kind,
                    len(node.states) or 1,
                    [places[self._node(parent).name] for parent in node.parents],
                    node._table,
                )
                for name, node in self._nodes.items()
            ]
            self._compiled = _core.InfluenceDiagram(rows, self._limit), places
        return self._compiled

    def _core(self) -> _core.InfluenceDiagram:
        return self._compile()[0]

    def _places(self, names: Sequence[str]) -> list[int]:
        if len(set(names)) < len(names):
            raise DataError(f"a node is named twice in {list(names)}")
        return [self._compile()[1][self._node(name).name] for name in names]

    def _state(self, name: str, state: Hashable) -> int:
        if state not in (states := self._node(name).states):
            raise DataError(f"{name!r} has no state {state!r}; it has {list(states)}{did_you_mean(state, states)}")
        return states.index(state)

    def _states(self, given: Evidence) -> dict[str, int]:
        return {name: self._state(name, state) for name, state in mapping(given, "the states that are given").items()}

    def _evidence(self, given: Evidence) -> list[tuple[int, int]]:
        return [(self._places([name])[0], state) for name, state in self._states(given).items()]

    def _index(self, names: Sequence[str]) -> pd.Index:
        import pandas as pd

        if len(names) > 1:
            return pd.MultiIndex.from_product([list(self._nodes[name].states) for name in names], names=list(names))
        return pd.Index(self._nodes[names[0]].states, name=names[0], tupleize_cols=False) if names else pd.Index([""])

    def __reduce__(self) -> Reduced:
        return rebuild, (Diagram, {"nodes": list(self._nodes.values()), "max_entries": self._limit})

    def _report(self) -> Report:
        rows = [
            (name, node.kind, ", ".join(map(str, node.states)), ", ".join(node.parents))
            for name, node in self._nodes.items()
        ]
        return Report(
            [f"Influence diagram of {counted(len(rows), 'node')}"], ["node", "kind", "states", "given"], rows[:60]
        )


class Strategy(Reported, Immutable):
    """The result of ``Diagram.solve``. ``expected_gain`` is gains less costs, and ``expected_cost`` its negative.

    Of equally good options the first is taken, as it is in a situation that cannot arise.

    >>> diagram = bt.decisions.Diagram().decision("act", ["run", "change"])
    >>> best = diagram.cost("bill", {"run": 9, "change": 2}, given="act").solve()
    >>> best.choice("act"), best.expected_cost
    ('change', 2.0)
    """

    expected_gain: float
    expected_cost: float

    def __init__(self, diagram: Diagram, given: dict[str, Hashable]) -> None:
        solved = diagram._core().solve(diagram._evidence(given))
        # The diagram may be added to later.
        self._diagram, self._given, names = (
            Diagram(diagram._nodes.values(), max_entries=diagram._limit),
            given,
            list(diagram._nodes),
        )
        self._policies = {
            names[one.node]: ([names[i] for i in one.scope], np.array(one.choices)) for one in solved.policies
        }
        vars(self).update(expected_gain=solved.gain + 0.0, expected_cost=0.0 - solved.gain)

    def policy(self, decision: str) -> pd.Series:
        """The best option, for each combination of the known nodes that can matter to it."""
        import pandas as pd

        (scope, table), options = self._policy(decision), self._diagram._nodes[decision].states
        return pd.Series([options[i] for i in table], index=self._diagram._index(scope), name=decision)

    def choice(self, decision: str, *, given: Evidence = None) -> Hashable:
        """The best option ``given`` the states that were seen, and the earlier options that were taken."""
        (scope, table), place = self._policy(decision), 0
        states, known = self._diagram._states(given), self._known_at(decision)
        if unseen := [name for name in states if name not in known]:
            raise DataError(
                f"{decision!r} is made without knowing {unseen[0]!r}; add that to its knowing=, or use solve(given=...)"
            )
        for name in scope:
            if name not in states:
                raise DataError(f"the best option of {decision!r} depends on {name!r}; say what was seen, in given=")
            place = place * len(self._diagram._nodes[name].states) + states[name]
        return self._diagram._nodes[decision].states[int(table[place])]

    def _known_at(self, decision: str) -> set[str]:
        decisions = [node for node in self._diagram._nodes.values() if node.kind == "decision"]
        so_far = decisions[: [node.name for node in decisions].index(decision) + 1]
        return {*self._given, *(name for node in so_far for name in (node.name, *node.parents))}

    def _policy(self, decision: str) -> tuple[list[str], NDArray[np.int64]]:
        if decision not in self._policies:
            raise DataError(
                f"{decision!r} is not among the decisions that were made: {list(self._policies)}"
                f"{did_you_mean(decision, self._policies)}"
            )
        return self._policies[decision]

    def __reduce__(self) -> Reduced:
        return rebuild, (solve, {"diagram": self._diagram, "given": self._given})

    def _report(self) -> Report:
        rows = [
            (
                name,
                f"depends on {', '.join(scope)}"
                if table.min() < table.max()
                else self._diagram._nodes[name].states[table[0]],
            )
            for name, (scope, table) in self._policies.items()
        ]
        worth = (
            f"gain {figure(self.expected_gain)}" if self.expected_gain >= 0 else f"cost {figure(self.expected_cost)}"
        )
        return Report([f"Best strategy: expected {worth}"], ["decision", "option"], rows)


def solve(diagram: Diagram, given: Evidence) -> Strategy:
    if not any(node.kind in ("cost", "gain") for node in diagram._nodes.values()):
        raise DataError("a diagram needs a cost or a gain to be solved; add one with .cost(name, table, given=...)")
    return Strategy(diagram, mapping(given, "given"))
