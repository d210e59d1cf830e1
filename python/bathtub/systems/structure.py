"""How a system's failure follows from that of its components."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, TypedDict, Unpack, overload

import numpy as np

from .. import _core
from .._arrays import Floats, whole
from .._display import counted
from .._record import Immutable, rebuild
from ..errors import DataError
from ..inference import Estimate
from .sets import MinimalSets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .model import System
    from .repairable import RepairableSystem
    from .tested import TestedSystem

Input: TypeAlias = "str | Structure"
NODE_BUDGET = 30_000_000
GATES = ("or_gate", "and_gate", "at_least", "not_gate", "xor_gate", "house_event")


class Row(NamedTuple):
    """One block or gate of a table, in which an input is a component's name or the number of an earlier row."""

    kind: str
    inputs: tuple[str | int, ...]
    numbers: tuple[int, ...]
    name: str | None
    nodes: tuple[str, ...]


class SetBounds(NamedTuple):
    """Upper bounds on the number of minimal sets, and on the size of the largest."""

    cut_sets: int
    cut_set_order: int
    path_sets: int
    path_set_order: int


class FailureModes(NamedTuple):
    """The probabilities that a protective system does not act when it should, and that it acts when it should not."""

    on_demand: float
    spurious: float


class Known(TypedDict, total=False):
    """The keywords of ``given`` that do not decide the kind of model."""

    life: Any
    reliability: Any
    unreliability: Any
    types: Mapping[str, str] | None
    common_causes: Mapping[str, tuple[Sequence[str], float]] | None
    spares: Mapping[str, int] | None
    crews: int | Mapping[str, int] | None
    shut_off: Literal["all"] | Mapping[str, Iterable[str]] | None
    subsystem_tests: Sequence[tuple[Any, ...]] | None
    draws: int | None
    seed: int
    node_budget: int


class Structure(Immutable):
    """A block diagram, network or fault tree, with no numbers. ``series``, ``or_gate`` and their kin make one.

    Exact answers come from a binary decision diagram (BDD) of at most ``node_budget`` nodes, built when first needed.

    >>> plant = bt.systems.series("pump", bt.systems.parallel("a", "b"))
    >>> plant.components, plant.cut_sets().first()
    (('pump', 'a', 'b'), [('pump',), ('a', 'b')])
    """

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

    @overload
    def given(
        self, *, repair: Any, tests: Mapping[str, Any] | None = None, **known: Unpack[Known]
    ) -> RepairableSystem: ...
    @overload
    def given(self, *, tests: Mapping[str, Any], **known: Unpack[Known]) -> TestedSystem: ...
    @overload
    def given(self, **known: Unpack[Known]) -> System: ...
    def given(
        self,
        *,
        life: Any = None,
        reliability: Any = None,
        unreliability: Any = None,
        tests: Mapping[str, Any] | None = None,
        types: Mapping[str, str] | None = None,
        common_causes: Mapping[str, tuple[Sequence[str], float]] | None = None,
        spares: Mapping[str, int] | None = None,
        repair: Any = None,
        crews: int | Mapping[str, int] | None = None,
        shut_off: Literal["all"] | Mapping[str, Iterable[str]] | None = None,
        subsystem_tests: Sequence[tuple[Any, ...]] | None = None,
        draws: int | None = None,
        seed: int = 0,
        node_budget: int = NODE_BUDGET,
    ) -> System | TestedSystem | RepairableSystem:
        """The ``System`` that follows from what is known of the components, which fail independently.

        ``life``, ``reliability``, ``unreliability`` and ``repair`` each take a mapping by component or type, or one
        value for every component not named elsewhere.

        - ``life``: distributions, fits or posteriors. One fit given for several components is one type.
        - ``reliability`` or ``unreliability``: probabilities that do not change with time, or posteriors of them.
        - ``tests``: ``bt.counts.PassFail`` or ``Rate`` records. They make the model a ``TestedSystem``.
        - ``types``: the type of each component that has one.
        - ``common_causes``: for each cause, by name, (the like components that it fails, its share beta).
        - ``spares``: the unpowered spares of a component, or those that a type shares.
        - ``repair``: the distribution of the repair time, or a fixed time. It makes the model a ``RepairableSystem``.
        - ``crews``: how many repairs can go on at once, in all or by type; by default, any number.
        - ``shut_off``: ``"all"`` if nothing ages while the system is down; or for a component, those that it stops.
        - ``subsystem_tests``: a list of (structure, ``PassFail``), with a trial's length if time matters.
        - ``draws`` and ``seed``: for uncertain parts. By default there are 131,072 draws, or fewer for a large model.

        >>> model = bt.systems.parallel("a", "b").given(life=bt.Exponential(mean=1000))
        >>> round(model.mean_life())
        1500
        """
        from .model import System
        from .repairable import RepairableSystem
        from .tested import TestedSystem

        seed, node_budget = whole(seed, "seed"), whole(node_budget, "node_budget", 1)
        known = {"life": life, "reliability": reliability, "unreliability": unreliability, "types": types}
        known |= {"common_causes": common_causes, "spares": spares, "repair": repair, "crews": crews}
        known |= {"shut_off": shut_off, "node_budget": None if node_budget == NODE_BUDGET else node_budget}
        known |= {"tests": tests, "subsystem_tests": subsystem_tests, "draws": draws, "seed": seed or None}
        kind = RepairableSystem if repair is not None else System if tests is None else TestedSystem
        return kind(self, {key: value for key, value in known.items() if value is not None})

    def cut_sets(self, *, node_budget: int = NODE_BUDGET) -> MinimalSets:
        """The least sets of components whose failure fails the system while all the others work, shortest first."""
        return self._sets(False, node_budget)

    def path_sets(self, *, node_budget: int = NODE_BUDGET) -> MinimalSets:
        """The least sets of components that keep the system working when all the others have failed."""
        return self._sets(True, node_budget)

    def set_bounds(self) -> SetBounds:
        """Bounds on the minimal sets that need no BDD, from multiplying out the gates with nothing simplified."""
        return SetBounds(*self._core().expansion(False), *self._core().expansion(True))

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

    def two_failure_modes(self, *, on_demand: Any, spurious: Any) -> FailureModes:
        """For a structure that acts when its components do: its chances of not acting on demand, and of acting unasked.

        >>> modes = bt.systems.k_of_n(2, "a", "b", "c").two_failure_modes(on_demand=0.01, spurious=0.02)
        >>> round(modes.on_demand, 6), round(modes.spurious, 6)
        (0.000298, 0.001184)
        """
        missed, false = (
            self.given(unreliability=on_demand).unreliability(),
            self.given(reliability=spurious).reliability(),
        )
        return FailureModes(missed, false)

    def plot(
        self, ax: Axes | None = None, *, kind: Literal["blocks", "tree"] | None = None, depth: int | None = None
    ) -> Axes:
        """Draw a block diagram or a fault tree, by default as it was written, and return the Axes.

        Whatever lies more than ``depth`` levels down is one box; by default, as many levels are drawn as fit.
        """
        from ..plots.structures import draw

        return draw(self, ax, kind, depth)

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
                for kind, numbers in [in_failures(row)]
            ]
            self._compiled[budget] = _core.Structure(len(components), gates, budget)
        return self._compiled[budget]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._table == other._table

    def __hash__(self) -> int:
        return hash(self._table)

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (from_rows, {"rows": [tuple(row) for row in self._table[1]]})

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


def in_failures(row: Row) -> tuple[str, Sequence[int]]:
    """The row as one of the few gates that the core knows."""
    size = len(row.inputs)
    if row.kind == "k_of_n":
        return "at_least", [size + 1 - k for k in row.numbers]
    failures = {"series": 1, "or_gate": 1, "parallel": size, "and_gate": size}.get(row.kind)
    return (
        ("at_least", [failures]) if failures else (row.kind.removesuffix("_gate").removesuffix("_event"), row.numbers)
    )


def from_rows(rows: Sequence[Sequence[Any]]) -> Structure:
    made: list[Structure] = []
    for kind, inputs, numbers, name, nodes in rows:
        if not all(isinstance(item, str) or (type(item) is int and 0 <= item < len(made)) for item in inputs):
            raise DataError("an input of a structure is neither a name nor an earlier row")
        if nodes and not all(0 <= number < len(nodes) for number in numbers):
            raise DataError("an edge of a network names no node")
        own = tuple(item if isinstance(item, str) else made[item] for item in inputs)
        made.append(Structure(str(kind), own, tuple(numbers), name, tuple(nodes)))
    if not made:
        raise DataError("a structure needs at least one row")
    made[-1]._core()
    return made[-1]
