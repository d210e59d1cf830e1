"""Event trees: what follows an initiating event, as its barriers work or fail."""

from __future__ import annotations

import functools
import graphlib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, mapping
from .._display import Report, Reported, counted
from .._estimate import Answer, Estimate
from .._life import title_of
from .._record import Record, Reduced, rebuild
from .._sources import Sources, check_together
from .._warn import captured_warnings
from ..distributions import Distribution
from ..errors import BathtubError, DataError, LimitError, NoEstimateError
from .base import label, one_time, times
from .building import and_gate, house_event, not_gate, or_gate
from .formula import Formula
from .function import Input
from .inputs import Number, answer, within
from .model import System
from .structure import Known, Structure
from .substitutions import checked, substituted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_PATHS = 100_000
Sequences = str | Iterable[str]


class Path(NamedTuple):
    """One way through a tree. It is taken if all of its ``logic`` occurs, times the product of its ``factors``."""

    states: tuple[tuple[str, str], ...]
    sequence: str
    logic: tuple[Input, ...]
    factors: tuple[object, ...]
    changes: tuple[tuple[str, object], ...] = ()
    """Basic events that have another probability on this path."""


class Term(NamedTuple):
    factors: tuple[object, ...]
    system: System | None


def event_tree(
    barrier: Input,
    *,
    works: str | EventTree | None = None,
    fails: str | EventTree | None = None,
    branches: Mapping[str, tuple[object, str | EventTree]] | None = None,
    name: str | None = None,
) -> EventTree:
    """A fork of an event tree: what follows if the ``barrier`` ``works``, and what if it ``fails``.

    The barrier is a component's name, or a structure with a ``name=``. Barriers may share components. What follows is
    the name of a sequence, or a further fork. For a fork of any other kind, give its ``branches`` as (probability, what
    follows) by state. The ``name`` of the first fork is that of the initiating event.

    >>> fire = bt.systems.event_tree("sprinkler", works="small fire", fails="large fire")
    >>> leak = bt.systems.event_tree("valve", works="safe", fails=fire)
    >>> model = leak.given(frequency=0.1, unreliability={"valve": 0.01, "sprinkler": 0.05})
    >>> round(model.frequency("large fire"), 8)
    5e-05
    """
    heading = barrier if isinstance(barrier, str) else or_gate(barrier)._inputs[0].name  # type: ignore[union-attr]
    if heading is None:
        raise DataError('a barrier needs a name for its heading, as in or_gate("a", "b", name="cooling")')
    forks: list[tuple[str, tuple[Input, ...], tuple[object, ...], object]]
    if branches is None:
        forks = [("works", (not_gate(barrier),), (), works), ("fails", (barrier,), (), fails)]
    elif works is not None or fails is not None or not isinstance(barrier, str):
        raise DataError("with branches=, the fork has only a name, and no works= or fails=")
    else:
        forks = [(state, (), (chance,), then) for state, (chance, then) in _branches(heading, branches).items()]
    paths: list[Path] = []
    for state, logic, factors, then in forks:
        if not isinstance(then, str | EventTree):
            raise TypeError(f"after {heading!r} {state} comes a sequence's name or another event_tree, not {then!r}")
        paths += [
            Path(
                ((heading, state), *rest.states),
                rest.sequence,
                logic + rest.logic,
                factors + rest.factors,
                rest.changes,
            )
            for rest in ([Path((), then, (), ())] if isinstance(then, str) else then._paths)
        ]
    return EventTree(paths=paths, name=name)


def _branches(heading: str, branches: object) -> dict[str, tuple[object, object]]:
    given: dict[str, Any] = mapping(branches, "branches")  # type: ignore[arg-type]
    if not all(isinstance(branch, tuple | list) and len(branch) == 2 for branch in given.values()):
        raise TypeError('branches gives (probability, what follows) by state, as in {"calm": (0.7, "pool fire"), ...}')
    if any(isinstance(x, Distribution | Estimate) for x, _ in given.values()):
        raise TypeError(
            f"branches= takes plain numbers; for an uncertain one, make the fork event_tree({heading!r}, works=..., "
            "fails=...) and give the probability of its second branch under unreliability="
        )
    chances = {str(state): (within(x, f"the probability of {state!r}", 1), then) for state, (x, then) in given.items()}
    if abs((total := sum(chance for chance, _ in chances.values())) - 1) > 1e-6:
        raise DataError(f"the branches of {heading!r} must have probabilities that sum to 1, not {total:g}")
    return dict(chances)


class EventTree(Record):
    """An event tree with no numbers for its components. ``event_tree`` makes one.

    >>> bt.systems.event_tree("valve", works="safe", fails="release").sequences
    ('safe', 'release')
    """

    name: str | None

    def __init__(
        self,
        *,
        paths: Iterable[Sequence[Any]],
        name: str | None = None,
        groups: Mapping[str, Sequence[str]] | None = None,
        substitutions: Iterable[object] = (),
    ) -> None:
        self._paths = tuple(map(_path, itertools.islice(paths, MOST_PATHS + 1)))
        if not 1 <= len(self._paths) <= MOST_PATHS:
            raise (LimitError if self._paths else DataError)(f"an event tree has from 1 to {MOST_PATHS:,} paths")
        self._groups = {key: tuple(members) for key, members in mapping(groups, "groups").items()}
        self._substitutions = checked(substitutions)
        super().__init__(
            paths=tuple(map(tuple, self._paths)),
            name=None if name is None else str(name),
            groups=self._groups,
            substitutions=tuple(map(tuple, self._substitutions)),
        )

    @functools.cached_property
    def sequences(self) -> tuple[str, ...]:
        """The names of its end states, from the top down."""
        return tuple(dict.fromkeys(path.sequence for path in self._paths))

    def given(self, *, frequency: object = None, **known: Unpack[Known]) -> EventTreeModel:
        """The model with the initiating event's ``frequency``, and whatever ``Structure.given`` takes but for repair.

        The frequency may be a ``bt.counts.Rate`` record, an exponential fit or posterior, or a prior.
        """
        houses = known.pop("house_events", None)
        return EventTreeModel(self if houses is None else self._switched(houses), frequency, dict(known))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the tree, and return the Axes."""
        return self._draw(ax, {})

    @functools.cached_property
    def _whole(self) -> Structure:
        """Has every formula of the tree as an input."""
        formulas = [item for path in self._paths for item in path.logic]
        formulas += [
            x for rule in self._substitutions for x in (rule.hypothesis, rule.target) if not isinstance(x, bool)
        ]
        distinct = {item if isinstance(item, str) else id(item): item for item in formulas}
        return or_gate([*distinct.values()] or [house_event(False)])

    def _switched(self, houses: Mapping[str, bool]) -> EventTree:
        new = dict(zip(map(id, self._whole._inputs), self._whole._switched(houses)._inputs, strict=True))
        return self._replaced(
            paths=[path._replace(logic=tuple(new.get(id(item), item) for item in path.logic)) for path in self._paths],
            substitutions=[(new.get(id(first), first), *rest) for first, *rest in self._substitutions],
        )

    @functools.cached_property
    def _columns(self) -> tuple[list[str], list[list[int]]]:
        """The headings in order, and for each path the column of each of its forks."""

        def by_name(path: Path) -> list[tuple[str, int]]:
            names = [heading for heading, _ in path.states]
            return [(heading, names[:i].count(heading)) for i, heading in enumerate(names)]

        keys, sorter = list(map(by_name, self._paths)), graphlib.TopologicalSorter[tuple[str, int]]()
        for own in keys:
            for i, key in enumerate(own):
                sorter.add(key, *own[max(i - 1, 0) : i])
        try:
            order = list(sorter.static_order())
        except graphlib.CycleError:
            keys = [[(heading, depth) for depth, (heading, _) in enumerate(path.states)] for path in self._paths]
            order = sorted(dict.fromkeys(itertools.chain(*keys)), key=lambda key: key[1])
        places = {key: i for i, key in enumerate(order)}
        return [heading for heading, _ in order], [[places[key] for key in own] for own in keys]

    def _draw(self, ax: Axes | None, figures: Mapping[str, Sequence[float]]) -> Axes:
        from ..plots.event_trees import draw

        headings, columns = self._columns
        forks = [
            [(column, state) for column, (_, state) in zip(own, path.states, strict=True)]
            for own, path in zip(columns, self._paths, strict=True)
        ]
        return draw(ax, self.name, headings, forks, [path.sequence for path in self._paths], figures)

    def __repr__(self) -> str:
        return f"<event tree{f' {self.name!r}' * bool(self.name)} of {counted(len(self.sequences), 'sequence')}>"


def _path(given: Sequence[Any]) -> Path:
    if len(given) != len(Path._fields) or not all(len(pair) == 2 for pair in (*given[0], *given[4])):
        raise TypeError("a path is (states, sequence, logic, factors, changes); event_tree() makes them")
    states, sequence, logic, factors, changes = given
    if not all(isinstance(item, str | Structure) for item in logic):
        raise TypeError("the logic of a path is made of names and structures")
    return Path(
        tuple((str(heading), str(state)) for heading, state in states),
        str(sequence),
        tuple(logic),
        tuple(x if isinstance(x, Formula) else within(x, "a factor of a path") for x in factors),
        tuple((name, value) for name, value in changes),
    )


class EventTreeModel(Reported):
    """An event tree with its numbers, from ``EventTree.given`` or ``read_open_psa``.

    Success branches and shared components are treated exactly. A ``sequence`` is a name, or a list of names for their
    total. ``model[sequence]`` is that sequence as a ``System``, with cut sets and importance. If anything is uncertain,
    the answers are ``Estimate``s.

    >>> model = bt.systems.event_tree("valve", works="safe", fails="release").given(unreliability=0.25)
    >>> model.probability("safe"), model["release"].cut_sets().first()
    (0.75, [('valve',)])
    """

    def __init__(self, tree: EventTree, frequency: object, known: Mapping[str, Any]) -> None:
        if not isinstance(tree, EventTree):
            raise TypeError("a model needs an event tree")
        known = mapping(known, "known")
        if refused := [key for key in ("repair", "tests", "subsystem_tests") if known.get(key) is not None]:
            raise DataError(
                f"{refused[0]}= does not apply to an event tree; give a repaired part as unreliability="
                "bt.systems.monitored(rate, repair_time), and a test record with a prior"
            )
        self._tree, self._frequency = tree, frequency
        self._whole: System = tree._whole.given(**known)
        for names in self._whole._dependent_names():
            for item in tree._whole._inputs:
                if 0 < len(inside := names & {*([item] if isinstance(item, str) else item.components)}) < len(names):
                    first, other = min(inside), min(names - inside)
                    raise DataError(
                        f"{first!r} and {other!r} depend on each other by standby, load sharing or shared spares, so "
                        f'they must be in one barrier, as in parallel({first!r}, {other!r}, name="supply")'
                    )
        self._initiator = (
            None if frequency is None or isinstance(frequency, Formula) else Number(frequency, "frequency")
        )
        check_together([("the frequency", self._own_sources()), ("a barrier", self._whole._sources())])
        self._systems: dict[tuple[int, ...], System] = {}

    @property
    def tree(self) -> EventTree:
        """The event tree."""
        return self._tree

    @property
    def sequences(self) -> tuple[str, ...]:
        """The names of its end states, from the top down."""
        return self._tree.sequences

    def probability(self, sequence: Sequences, t: ArrayLike | None = None) -> Answer:
        """The probability of the sequence, given that the initiating event occurs. ``t`` is the mission time."""
        return self._ask("probability", self._names(sequence), times(t))

    def frequency(self, sequence: Sequences, t: ArrayLike | None = None) -> Answer:
        """That times the initiating event's frequency, in the unit in which that was given."""
        return self._ask("frequency", self._names(sequence), times(t))

    def to_frame(self, t: float | None = None, confidence: float = 0.90) -> pd.DataFrame:
        """A row for each sequence: its probability and frequency, and the interval of the last if it is uncertain."""
        return sequence_table(self, self._frequency is not None, one_time(t), confidence)

    def given(self, **changes: Any) -> EventTreeModel:
        """The same model, with changes to what ``EventTree.given`` takes, as in ``System.given``."""
        frequency = changes.pop("frequency", self._frequency)
        return self._tree.given(frequency=frequency, **self._whole._merged(changes))

    def plot(self, ax: Axes | None = None, *, t: float | None = None) -> Axes:
        """Draw the tree with the probability and the frequency of each path, and return the Axes."""
        from ..plots.event_trees import check_size

        check_size(len(self._tree._paths))
        at, paths = times(one_time(t)), range(len(self._tree._paths))
        columns = ["probability", "frequency"][: 1 + (self._frequency is not None)]
        figures = {x.capitalize(): [float(self._of_paths(x, "", [[i]], at)) for i in paths] for x in columns}
        return self._tree._draw(ax, figures)

    def __getitem__(self, sequence: Sequences) -> System:
        chosen = tuple(itertools.chain(*self._paths_of(self._names(sequence))))
        paths = [self._tree._paths[i] for i in chosen]
        if any(path.factors or path.changes != paths[0].changes for path in paths):
            raise NoEstimateError(
                f"{sequence!r} has branches with probabilities of their own, so it is no fault tree; use probability()"
            )
        return self._system(chosen)

    def __reduce__(self) -> Reduced:
        return rebuild, (EventTreeModel, {"tree": self._tree, "frequency": self._frequency, "known": self._known})

    @property
    def _known(self) -> dict[str, Any]:
        return self._whole._parts.known

    def _own_sources(self) -> Sources:
        """Those of the frequency and of the branches' own probabilities."""
        values = [x for path in self._tree._paths for x in (*path.factors, *dict(path.changes).values())]
        formulas = {id(x): x for x in [self._frequency, *values] if isinstance(x, Formula)}.values()
        return (self._initiator.sources if self._initiator else Sources()).union(*(x._sources() for x in formulas))

    @functools.cached_property
    def _all_sources(self) -> Sources:
        return self._own_sources() | self._whole._sources()

    def _sources(self) -> Sources:
        return self._all_sources

    def _names(self, sequence: Sequences) -> tuple[str, ...]:
        asked = [sequence] if isinstance(sequence, str) else list(sequence)
        names = [name for key in asked for name in (self._tree._groups.get(key, [key]))]
        if (unknown := [name for name in names if name not in self.sequences]) or not asked:
            raise DataError(f"there is no sequence {(unknown or [''])[0]!r}; choose from {list(self.sequences[:20])}")
        return tuple(dict.fromkeys(names))

    def _paths_of(self, names: Iterable[str]) -> list[list[int]]:
        return [[i for i, path in enumerate(self._tree._paths) if path.sequence == name] for name in names]

    def _system(self, chosen: tuple[int, ...]) -> System:
        if chosen not in self._systems:
            paths = [self._tree._paths[i] for i in chosen]
            ways = [and_gate(path.logic) if path.logic else house_event(True) for path in paths]
            name = ", ".join(dict.fromkeys(path.sequence for path in paths))
            structure = substituted(or_gate(ways or [house_event(False)], name=name), self._tree._substitutions)
            with captured_warnings():  # They were issued when the model was made.
                system: System = structure.given(**self._whole._parts.restricted(structure.components))
                changes = {key: x for path in paths[:1] for key, x in path.changes if key in structure.components}
                self._systems[chosen] = system.given(unreliability=changes) if changes else system
        return self._systems[chosen]

    def _terms(self, chosen: Sequence[int]) -> list[Term]:
        """The paths of one sequence are joined by OR, but those with numbers of their own are added."""
        paths = self._tree._paths
        joined = tuple(i for i in chosen if not (paths[i].factors or paths[i].changes))
        added = [
            Term(paths[i].factors, self._system((i,)) if paths[i].logic else None) for i in chosen if i not in joined
        ]
        return [*added, Term((), self._system(joined))] if joined else added

    def _variable(self, what: str, groups: Sequence[Sequence[int]], t: float | None) -> _core.Variable:
        def of(value: object, probability: bool) -> _core.Variable:
            if not isinstance(value, Formula):
                return _core.Variable.constant(within(value, "a factor"))
            if value._core.timed and t is None:
                raise DataError("a branch of this tree depends on the time; give t")
            if not (value._sources() or 0 <= value._core.value(t or 0.0) <= (1 if probability else np.inf)):
                raise DataError(f"at t = {t} a formula of this tree gives {value._core.value(t or 0.0)}")
            return value._core.variable(t or 0.0, probability)

        if t is not None and not t >= 0:
            raise DataError(f"t must be a time from 0 on, not {t}")
        first = []
        if what == "frequency":
            if self._frequency is None:
                raise NoEstimateError("the initiating event has no frequency; give it one with .given(frequency=...)")
            first = [self._initiator.variable if self._initiator else of(self._frequency, False)]
        products = [
            [
                *first,
                *(of(x, False) for x in term.factors),
                *([term.system._uncertain.chance(t, False)] if term.system else []),
            ]
            for group in groups
            for term in self._terms(group)
        ]
        if not first and (total := _core.Variable.sum_of_products(products, False).central()) > 1 + 1e-6:
            raise DataError(
                f"these paths add up to {total:.6g}, which is no probability: they overlap, or a branch holds a "
                "frequency. For the sum itself, ask .given(frequency=1) for its frequency()"
            )
        return _core.Variable.sum_of_products(products, not first)

    def _ask(self, what: str, names: tuple[str, ...], at: Floats | None) -> Answer:
        found = self._of_paths(what, ", ".join(names), self._paths_of(names), at)
        if isinstance(found, Estimate):
            found._recipe = self._ask, (what, names, at)
        return found

    def _of_paths(self, what: str, name: str, groups: Sequence[Sequence[int]], at: Floats | None) -> Answer:
        variables = [self._variable(what, groups, t) for t in ([None] if at is None else at.ravel().tolist())]
        recipe = self._of_paths, (what, name, groups, at)
        words = label(f"{what} of {name}", at)
        if what == "frequency":
            return answer(variables, self._sources(), words, recipe, at, "rate", self._known)
        return answer(variables, self._sources(), words, recipe, at, "unreliability", self._known)

    def _title(self) -> str:
        return "Event tree" + f" {self._tree.name!r}" * bool(self._tree.name)

    def _report(self) -> Report:
        size = len(self._tree._whole.components)
        heading = [f"{self._title()} of {counted(len(self.sequences), 'sequence')} and {counted(size, 'component')}"]
        heading += [f"Frequency of the initiating event: {title_of(self._frequency)}"] * (self._frequency is not None)
        shown = self.sequences[:20]
        heading += ["The first 20 sequences:"] * (len(self.sequences) > 20)
        # A large tree may take long to solve, which a repr must not.
        if size <= 50 and not self._sources():
            try:
                return Report(heading, ["sequence", "probability"], [[x, self.probability(x)] for x in shown])
            except BathtubError:
                pass
        return Report(heading, ["sequence"], [[name] for name in shown])


def sequence_table(model: Any, with_frequency: bool, t: float | None, confidence: float) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for name in model.sequences:
        found = {what: getattr(model, what)(name, t) for what in ["probability", "frequency"][: 1 + with_frequency]}
        rows.append(with_interval(found, confidence))
    return pd.DataFrame(rows, pd.Index(model.sequences, name="sequence"))


def with_interval(answers: Mapping[str, Answer], confidence: float) -> dict[str, float]:
    """A row of a table, with the interval of the last answer if it has one."""
    *_, last = answers.values()
    ends = last.interval(confidence) if isinstance(last, Estimate) else ()
    return {key: float(x) for key, x in [*answers.items(), *zip(("lower", "upper"), ends, strict=False)]}
