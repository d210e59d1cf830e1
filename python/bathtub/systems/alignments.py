"""A plant that spends its time in several configurations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, mapping
from .._display import Report, Reported, as_code, counted
from .._estimate import Answer
from .._record import Record
from .._sources import Sources
from .._warn import captured_warnings
from ..errors import DataError, NoEstimateError
from .base import label, one_time, times
from .event_trees import EventTreeModel, Sequences, sequence_table, with_interval
from .inputs import answer, within
from .model import System

if TYPE_CHECKING:
    import pandas as pd


class Alignment(Reported, Record):
    """A fault tree or event tree whose house events are set otherwise in each of its ``phases``, such as maintenance.

    ``phases`` gives (fraction of the time, house events) by name. The answers are averages, weighted by the fractions.
    The mission time is ``t`` in every phase or, with ``split_time=True``, the phase's fraction of ``t``, as in an
    Open-PSA file. ``alignment[phase]`` is the model in one phase.

    >>> a_out = bt.systems.house_event(False, name="a is out")
    >>> pumps = bt.systems.and_gate(bt.systems.or_gate("a", a_out), "b").given(unreliability=0.01)
    >>> plant = bt.systems.Alignment(pumps, {"normal": (0.98, {}), "service": (0.02, {"a is out": True})})
    >>> round(plant.unreliability(), 6)
    0.000298
    """

    model: Any
    phases: dict[str, tuple[float, dict[str, bool]]]
    split_time: bool

    def __init__(
        self,
        model: System | EventTreeModel,
        phases: Mapping[str, tuple[float, Mapping[str, bool]]],
        *,
        split_time: bool = False,
    ) -> None:
        if split_time not in (True, False):
            raise TypeError(f"split_time must be True or False, not {split_time!r}")
        if not isinstance(model, System | EventTreeModel):
            raise TypeError(f"the model must be a System or an EventTreeModel, not {type(model).__name__}")
        given = mapping(phases, "phases")
        if not all(isinstance(phase, tuple | list) and len(phase) == 2 for phase in given.values()):
            raise TypeError('phases gives (fraction, house events) by name, as in {"service": (0.02, {"out": True})}')
        own = {
            str(name): (within(fraction, f"the fraction of {name!r}", 1), mapping(houses, "house events"))
            for name, (fraction, houses) in given.items()
        }
        if abs((total := sum(fraction for fraction, _ in own.values())) - 1) > 1e-4:
            raise DataError(f"the fractions of the phases must sum to 1, not {total:g}")
        Record.__init__(self, model=model, phases=own, split_time=bool(split_time))
        with captured_warnings():  # They were issued when the model was made.
            self._models = {name: model.given(house_events=x) if x else model for name, (_, x) in own.items()}

    @property
    def sequences(self) -> tuple[str, ...]:
        """The event tree's sequences; a fault tree has none."""
        return self.model.sequences if isinstance(self.model, EventTreeModel) else ()

    def unreliability(self, t: ArrayLike | None = None) -> Answer:
        """The probability of a fault tree's top event."""
        return self._ask("unreliability", (), times(t))

    def probability(self, sequence: Sequences, t: ArrayLike | None = None) -> Answer:
        """The probability of an event tree's sequence."""
        return self._ask("probability", self._event_tree()._names(sequence), times(t))

    def frequency(self, sequence: Sequences, t: ArrayLike | None = None) -> Answer:
        """The frequency of an event tree's sequence."""
        return self._ask("frequency", self._event_tree()._names(sequence), times(t))

    def given(self, **changes: Any) -> Alignment:
        """The same phases, with changes to the model."""
        return Alignment(self.model.given(**changes), self.phases, split_time=self.split_time)

    def to_frame(self, t: float | None = None, confidence: float = 0.90) -> pd.DataFrame:
        """For a fault tree, a row for each phase. For an event tree, a row for each sequence, over all the phases."""
        import pandas as pd

        if self.sequences:
            return sequence_table(self, self.model._frequency is not None, one_time(t), confidence)
        time, rows = one_time(t), []
        for name, (fraction, _) in self.phases.items():
            found = self[name].unreliability(self._mission(time, fraction))
            rows.append(with_interval({"fraction": fraction, "unreliability": found}, confidence))
        return pd.DataFrame(rows, pd.Index(list(self.phases), name="phase"))

    def __getitem__(self, phase: str) -> Any:
        if phase not in self._models:
            raise DataError(f"there is no phase {phase!r}; choose from {list(self._models)}")
        return self._models[phase]

    def _mission(self, t: float | None, fraction: float) -> float | None:
        return t * fraction if self.split_time and t is not None else t

    def _event_tree(self) -> EventTreeModel:
        if not isinstance(self.model, EventTreeModel):
            raise NoEstimateError("a fault tree has no sequences; ask for unreliability()")
        return self.model

    def _sources(self) -> Sources:
        sources: Sources = self.model._sources()
        return sources

    def _ask(self, what: str, names: tuple[str, ...], at: Floats | None) -> Answer:
        if what == "unreliability" and self.sequences:
            raise NoEstimateError("an event tree has no top event; ask for probability(sequence)")

        def in_phase(model: Any, t: float | None) -> _core.Variable:
            found: _core.Variable = (
                model._variable(what, model._paths_of(names), t)
                if self.sequences
                else model._uncertain.chance(t, False)
            )
            return found

        def average(t: float | None) -> _core.Variable:
            terms = [
                [_core.Variable.constant(fraction), in_phase(self[name], self._mission(t, fraction))]
                for name, (fraction, _) in self.phases.items()
            ]
            return _core.Variable.sum_of_products(terms, what != "frequency")

        variables = [average(t) for t in ([None] if at is None else at.ravel().tolist())]
        words, recipe = label(what + f" of {', '.join(names)}" * bool(names), at), (self._ask, (what, names, at))
        known = self.model._known if self.sequences else self.model._parts.known
        return answer(
            variables, self._sources(), words, recipe, at, "rate" if what == "frequency" else "unreliability", known
        )

    def _report(self) -> Report:
        rows = [[name, fraction, as_code(houses)] for name, (fraction, houses) in self.phases.items()]
        heading = [f"{self.model._title()} in {counted(len(rows), 'phase')}"]
        heading += ["Each phase's mission time is its fraction of t"] * self.split_time
        return Report(heading, ["phase", "fraction", "house events"], rows)
