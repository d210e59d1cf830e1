"""The structure function: how a system's failure follows from that of its components."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from .. import _core
from .._arrays import Floats, mapping, whole
from .._display import counted
from .._record import Immutable
from ..errors import DataError
from ..inference import Estimate
from .sets import MinimalSets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Input: TypeAlias = "str | StructureFunction"
NODE_BUDGET = 30_000_000
GATES = ("or_gate", "and_gate", "at_least", "not_gate", "xor_gate", "house_event", "priority_and")


class Row(NamedTuple):
    """One block or gate of a table, in which an input is a component's name or the number of an earlier row."""

    kind: str
    inputs: tuple[str | int, ...]
    numbers: tuple[int, ...]
    name: str | None
    nodes: tuple[str, ...]

    @property
    def is_gate(self) -> bool:
        return self.kind in GATES

    def in_failures(self) -> tuple[str, Sequence[int]]:
        """The row as one of the few gates that the core knows."""
        size = len(self.inputs)
        if self.kind == "k_of_n":
            return "at_least", [size + 1 - k for k in self.numbers]
        failures = {"series": 1, "or_gate": 1, "parallel": size, "and_gate": size}.get(self.kind)
        return (
            ("at_least", [failures])
            if failures
            else (self.kind.removesuffix("_gate").removesuffix("_event"), self.numbers)
        )


class StructureFunction(Immutable):
    """The base of ``Structure``, and all that models need of it. ``Structure`` adds ``given``, which makes them."""

    given: Callable[..., Any]
    name: str | None

    def __init__(
        self,
        kind: str,
        inputs: tuple[Input, ...],
        numbers: tuple[int, ...] = (),
        name: str | None = None,
        nodes: tuple[str, ...] = (),
    ) -> None:
        vars(self)["name"] = None if name is None else str(name)
        self._kind, self._inputs, self._numbers, self._nodes = kind, inputs, numbers, nodes
        self._compiled: dict[int, _core.Structure] = {}

    @functools.cached_property
    def components(self) -> tuple[str, ...]:
        """The names of the components, or basic events, in order of first appearance."""
        return self._table[0]

    def cut_sets(self, *, node_budget: int = NODE_BUDGET) -> MinimalSets:
        """The least sets of components whose failure fails the system while all the others work, shortest first."""
        return self._sets(False, node_budget)

    def path_sets(self, *, node_budget: int = NODE_BUDGET) -> MinimalSets:
        """The least sets of components that keep the system working when all the others have failed."""
        return self._sets(True, node_budget)

    def irrelevant(self, *, node_budget: int = NODE_BUDGET) -> list[str]:
        """The components that can make no difference, which often show a mistake in the model."""
        return [
            name for name, used in zip(self.components, self._core(node_budget).relevant(), strict=True) if not used
        ]

    def polynomial(self, *, node_budget: int = NODE_BUDGET) -> list[int]:
        """The exact coefficients of p^0 to p^n in the reliability, when all n components have reliability p."""
        return self._core(node_budget).polynomial()

    def crossover(self, *, node_budget: int = NODE_BUDGET) -> float | None:
        """The p above which the system is more reliable than one component, and below which less; None if none is."""
        return self._core(node_budget).crossover()

    def spectrum(
        self, *, replications: int | None = None, seed: int = 0, node_budget: int = NODE_BUDGET
    ) -> Floats | Estimate:
        """For each k from 0 to n, the share of the ways for k components to fail in which the system does.

        It is exact or, with ``replications``, an ``Estimate`` from failing the components in random orders.
        """
        if replications is None:
            return self._core(node_budget).spectrum()
        core = self._core().simulated_spectrum(whole(replications, "replications"), whole(seed, "seed"))
        again = functools.partial(self.spectrum, replications=replications, seed=seed)
        return Estimate(core, "share failed", (again, ()), "failures", np.arange(len(self.components) + 1.0))

    def plot(
        self, ax: Axes | None = None, *, kind: Literal["blocks", "tree"] | None = None, depth: int | None = None
    ) -> Axes:
        """Draw a block diagram or a fault tree, by default as it was written, and return the Axes.

        Whatever lies more than ``depth`` levels down is one box; by default, as many levels are drawn as fit.
        """
        from ..plots.structures import draw

        return draw(ax, self._table[1], lambda: self._core().coherent(), kind, depth)

    @functools.cached_property
    def _table(self) -> tuple[tuple[str, ...], tuple[Row, ...]]:
        """The components, and a row for each block or gate. Nothing recurses, so nesting can be of any depth."""
        components: dict[str, None] = {}
        rows: dict[Row, int] = {}
        places: dict[int, int] = {}
        path = [(self, iter(self._inputs))]
        while path:
            structure, inputs = path[-1]
            for item in inputs:
                if isinstance(item, str):
                    components[item] = None
                elif id(item) not in places:
                    path.append((item, iter(item._inputs)))
                    break
            else:
                own = tuple(item if isinstance(item, str) else places[id(item)] for item in structure._inputs)
                row = Row(structure._kind, own, structure._numbers, structure.name, structure._nodes)
                places[id(path.pop()[0])] = rows.setdefault(row, len(rows))
        return tuple(components), tuple(rows)

    def _replaced(self, components: Mapping[str, Input], houses: Mapping[str, bool] | None = None) -> Self:
        """With other inputs in place of some components, and other values for some house events."""
        made: list[Self] = []
        for row in self._table[1]:
            inputs = tuple(components.get(item, item) if isinstance(item, str) else made[item] for item in row.inputs)
            value = (houses or {}).get(row.name or "") if row.kind == "house_event" else None
            made.append(type(self)(row.kind, inputs, row.numbers if value is None else (int(value),), *row[3:]))
        return made[-1]

    def _house_events(self) -> set[str]:
        return {row.name for row in self._table[1] if row.kind == "house_event" and row.name}

    def _switched(self, house_events: Mapping[str, bool]) -> Self:
        houses, names = mapping(house_events, "house_events"), self._house_events()
        for name, value in houses.items():
            if name not in names:
                raise DataError(f"there is no house event {name!r}; the model has {sorted(names)[:20]}")
            if value not in (True, False):
                raise TypeError(f"the house event {name!r} must be True or False, not {value!r}")
        return self._replaced({}, houses)

    def _sets(self, paths: bool, budget: int) -> MinimalSets:
        return MinimalSets(self._core(budget), self.components, paths=paths, recipe=(self._sets, (paths, budget)))

    def _core(self, node_budget: int = NODE_BUDGET) -> _core.Structure:
        if (budget := whole(node_budget, "node_budget", 1)) not in self._compiled:
            components, rows = self._table
            places: dict[str | int, int] = {name: i for i, name in enumerate(components)}
            places |= {i: len(components) + i for i in range(len(rows))}
            gates = [
                (kind, [places[item] for item in row.inputs], numbers)
                for row in rows
                for kind, numbers in [row.in_failures()]
            ]
            self._compiled[budget] = _core.Structure(len(components), gates, budget)
        return self._compiled[budget]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StructureFunction) and self._table == other._table

    def __hash__(self) -> int:
        return hash(self._table)

    def __repr__(self) -> str:
        components, rows = self._table
        texts: list[str] = []
        for row in rows:
            inputs = [repr(item) if isinstance(item, str) else texts[item] for item in row.inputs]
            if row.nodes or sum(map(len, inputs)) > 400:
                what = "network" if rows[-1].nodes else "fault tree" if self._kind in GATES else "block diagram"
                return f"<{what}{f' {self.name!r}' * bool(self.name)} of {counted(len(components), 'component')}>"
            numbers = [str(bool(n) if row.kind == "house_event" else n) for n in row.numbers]
            texts.append(f"{row.kind}({', '.join(numbers + inputs + [f'name={row.name!r}'] * bool(row.name))})")
        return texts[-1]
