"""Structures, and the models that they make."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias, TypedDict, Unpack, overload

from .._arrays import whole
from .._record import Reduced, rebuild
from ..counts import PassFail, Rate
from ..errors import DataError, LimitError
from .function import NODE_BUDGET, Input, Row, StructureFunction
from .model import System
from .repairable import RepairableSystem
from .substitutions import checked, substituted
from .tested import TestedSystem

SubsystemTest: TypeAlias = tuple[StructureFunction, PassFail] | tuple[StructureFunction, PassFail, float]
_MOST_PATHS = 100_000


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

    life: object
    reliability: object
    unreliability: object
    types: Mapping[str, str] | None
    common_causes: Mapping[str, tuple[Sequence[str], object]] | None
    house_events: Mapping[str, bool] | None
    spares: Mapping[str, int] | None
    standby: Mapping[str, Input] | None
    dormant: float | Mapping[str, float] | None
    switch: float | Mapping[str, float] | None
    load_sharing: Mapping[str, tuple[Sequence[str], float | Sequence[float]]] | None
    crews: int | Mapping[str, int] | None
    shut_off: Literal["all"] | Mapping[str, Iterable[str]] | None
    subsystem_tests: Sequence[SubsystemTest] | None
    draws: int | None
    seed: int
    node_budget: int


class Structure(StructureFunction):
    """A block diagram, network or fault tree, with no numbers. ``series``, ``or_gate`` and their kin make one.

    Exact answers come from a binary decision diagram (BDD) of at most ``node_budget`` nodes, built when first needed.

    >>> plant = bt.systems.series("pump", bt.systems.parallel("a", "b"))
    >>> plant.components, plant.cut_sets().first()
    (('pump', 'a', 'b'), [('pump',), ('a', 'b')])
    """

    @overload
    def given(
        self, *, repair: object, tests: Mapping[str, PassFail | Rate] | None = None, **known: Unpack[Known]
    ) -> RepairableSystem: ...
    @overload
    def given(self, *, tests: Mapping[str, PassFail | Rate], **known: Unpack[Known]) -> TestedSystem: ...
    @overload
    def given(self, **known: Unpack[Known]) -> System: ...
    def given(
        self,
        *,
        life: object = None,
        reliability: object = None,
        unreliability: object = None,
        tests: Mapping[str, PassFail | Rate] | None = None,
        types: Mapping[str, str] | None = None,
        common_causes: Mapping[str, tuple[Sequence[str], object]] | None = None,
        house_events: Mapping[str, bool] | None = None,
        spares: Mapping[str, int] | None = None,
        standby: Mapping[str, Input] | None = None,
        dormant: float | Mapping[str, float] | None = None,
        switch: float | Mapping[str, float] | None = None,
        load_sharing: Mapping[str, tuple[Sequence[str], float | Sequence[float]]] | None = None,
        repair: object = None,
        crews: int | Mapping[str, int] | None = None,
        shut_off: Literal["all"] | Mapping[str, Iterable[str]] | None = None,
        subsystem_tests: Sequence[SubsystemTest] | None = None,
        draws: int | None = None,
        seed: int = 0,
        node_budget: int = NODE_BUDGET,
    ) -> System | TestedSystem | RepairableSystem:
        """The ``System`` that follows from what is known of the components. By default they fail independently.

        ``life``, ``reliability``, ``unreliability`` and ``repair`` each take a mapping by component or type, or one
        value for every component not named elsewhere.

        - ``life``: distributions, fits, posteriors, curves or systems. Those of one data set share its uncertainty.
        - ``reliability`` or ``unreliability``: probabilities that do not change with time, or posteriors of them.
          ``unreliability`` also takes ``proof_tested`` and ``monitored`` parts.
        - ``tests``: ``bt.counts.PassFail`` or ``Rate`` records. They make the model a ``TestedSystem``.
        - ``types``: the type of each component that has one.
        - ``common_causes``: for each cause, by name, (the like components that it fails, its share beta). In place
          of beta, ``{"alpha": [...]}``, ``{"mgl": [...]}`` or ``{"phi": [...]}`` gives the factors of that model.
        - ``house_events``: other values for the house events that have a name.
        - ``spares``: the unpowered spares of a component, or those that a type shares.
        - ``standby``: for a component that waits idle, the component or the structure whose failure starts it.
        - ``dormant``: how fast a standby unit or a spare ages while it waits, from 0 (cold, the default) to 1 (hot).
        - ``switch``: the probability that a standby unit or a spare starts when it is needed; by default 1.
        - ``load_sharing``: for each group, by name, (its components, how many times as fast the survivors age after one
          failure, two, and so on).
        - ``repair``: the distribution of the repair time, or a fixed time. It makes the model a ``RepairableSystem``.
        - ``crews``: how many repairs can go on at once, in all or by type; by default, any number.
        - ``shut_off``: ``"all"`` if nothing ages while the system is down; or for a component, those that it stops.
        - ``subsystem_tests``: a list of (structure, ``PassFail``), with a trial's length if time matters.
        - ``draws`` and ``seed``: for uncertain parts. By default there are 131,072 draws, or fewer for a large model.

        >>> model = bt.systems.parallel("a", "b").given(life=bt.Exponential(mean=1000))
        >>> round(model.mean_life())
        1500
        """
        seed, node_budget = whole(seed, "seed"), whole(node_budget, "node_budget", 1)
        known = {"life": life, "reliability": reliability, "unreliability": unreliability, "types": types}
        known |= {"common_causes": common_causes, "spares": spares, "repair": repair, "crews": crews}
        known |= {"shut_off": shut_off, "node_budget": None if node_budget == NODE_BUDGET else node_budget}
        known |= {"tests": tests, "subsystem_tests": subsystem_tests, "draws": draws, "seed": seed or None}
        known |= {"standby": standby, "dormant": dormant, "switch": switch, "load_sharing": load_sharing}
        structure = self if house_events is None else self._switched(house_events)
        kind = RepairableSystem if repair is not None else System if tests is None else TestedSystem
        return kind(structure, {key: value for key, value in known.items() if value is not None})

    def set_bounds(self) -> SetBounds:
        """Bounds on the minimal sets that need no BDD, from multiplying out the gates with nothing simplified."""
        cuts, paths = self._core().expansion(False), self._core().expansion(True)
        return SetBounds(cuts.sets, cuts.order, paths.sets, paths.order)

    def dual(self) -> Structure:
        """The structure whose cut sets are this one's path sets: series and parallel change places, as do AND and OR.

        A network becomes a block diagram of its minimal path sets. Names are left out, since they no longer apply.

        >>> bt.systems.series("pump", bt.systems.k_of_n(3, "a", "b", "c", "d")).dual()
        parallel('pump', k_of_n(2, 'a', 'b', 'c', 'd'))
        """
        made: list[Structure] = []
        for row in self._table[1]:
            made.append(_dual_of(row, tuple(item if isinstance(item, str) else made[item] for item in row.inputs)))
        return made[-1]

    def substitute(self, rules: Iterable[tuple[Input, Sequence[str], str | bool]]) -> Structure:
        """The fault tree under substitutions, each (hypothesis, source, target), as Open-PSA defines them.

        With no source, a rule says that the hypothesis implies the target event or, if that is ``False``, that it
        cannot occur. With a source, the target replaces those events in each cut set that meets the hypothesis.

        >>> trains = bt.systems.and_gate(bt.systems.or_gate("a", "a out"), bt.systems.or_gate("b", "b out"))
        >>> trains.substitute([(bt.systems.and_gate("a out", "b out"), [], False)]).cut_sets().count()
        3
        """
        return substituted(self, checked(rules))

    def two_failure_modes(self, *, on_demand: object, spurious: object) -> FailureModes:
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

    def __reduce__(self) -> Reduced:
        return rebuild, (from_rows, {"rows": [tuple(row) for row in self._table[1]]})


def _dual_of(row: Row, inputs: tuple[Input, ...]) -> Structure:
    """The ``inputs`` are already dual."""
    swapped = {"series": "parallel", "parallel": "series", "or_gate": "and_gate", "and_gate": "or_gate"}
    if row.kind == "priority_and":
        raise DataError("a priority gate has no dual")
    if row.nodes:
        places = {item: str(i) for i, item in reversed(list(enumerate(row.inputs)))}
        paths = Structure(
            row.kind, tuple(places[item] for item in row.inputs), row.numbers, None, row.nodes
        ).path_sets()
        if (count := paths.count()) > _MOST_PATHS:
            raise LimitError(f"the dual of this network has {count:,} blocks; its path_sets() are the dual's cut sets")
        blocks = [Structure("parallel", tuple(inputs[int(i)] for i in path)) for path in paths.first()]
        return Structure("series", tuple(blocks)) if blocks else Structure("house_event", (), (0,))
    if row.kind in ("k_of_n", "at_least"):
        return Structure(row.kind, inputs, (len(inputs) + 1 - row.numbers[0],))
    if row.kind == "house_event":
        return Structure(row.kind, (), (1 - row.numbers[0],))
    same = Structure(swapped.get(row.kind, row.kind), inputs)
    return Structure("not_gate", (same,)) if row.kind == "xor_gate" else same


def from_rows(rows: Iterable[tuple[str, Sequence[str | int], Sequence[int], str | None, Sequence[str]]]) -> Structure:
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
