"""A Markov model of the user's own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats, mapping, shaped
from .._display import Report, Reported, counted
from .._estimate import Answer
from .._life import title_of
from .._record import Record
from .._sources import Sources, check_together
from ..errors import DataError, NoEstimateError
from ..inference.passing import DrawnLife
from .base import KINDS, index_name, label, times
from .inputs import Number, answer

if TYPE_CHECKING:
    import pandas as pd

State = str | int


def _plain(state: Any) -> Any:
    return int(state) if isinstance(state, Integral) else state


class MarkovModel(Reported, Record, DrawnLife):
    """A Markov chain, from its transitions' ``rates`` by (from, to) and the states that are ``down``.

    It begins in ``start``, by default the first state named that is not down. States are names or whole numbers. A
    rate may be a ``bt.counts.Rate`` record, an exponential fit or posterior, or a prior; the answers are then
    ``Estimate``s. The time until it is first down is a life, and so can be a part of a system.

    >>> rates = {("both", "one"): 0.002, ("one", "both"): 0.05, ("one", "none"): 0.001, ("none", "one"): 0.05}
    >>> pair = bt.systems.MarkovModel(rates, down=["none"])
    >>> round(pair.mean_life()), round(pair.unavailability(), 6)
    (26500, 0.000769)
    """

    rates: dict[tuple[State, State], object]
    down: tuple[State, ...]
    start: State

    def __init__(
        self, rates: Mapping[tuple[Any, Any], object], down: State | Iterable[State], *, start: State | None = None
    ) -> None:
        given = mapping(rates, "rates")
        for ends in given:
            if not (isinstance(ends, tuple) and len(ends) == 2 and all(isinstance(x, str | Integral) for x in ends)):
                raise TypeError(f'rates are given by the names of two states, as in {{("up", "down"): 0.01}}: {ends!r}')
            if ends[0] == ends[1]:
                raise DataError(f"{ends!r} leads back to its own state; give only the rates between different states")
        given = {(_plain(a), _plain(b)): rate for (a, b), rate in given.items()}
        states = list(dict.fromkeys(state for ends in given for state in ends))
        failed = tuple(dict.fromkeys(map(_plain, [down] if isinstance(down, str | int | Integral) else down)))
        if not states or not failed:
            raise DataError("a Markov model needs at least one rate, and one state that is down")
        start = next((x for x in states if x not in failed), states[0]) if start is None else _plain(start)
        if unknown := [state for state in (start, *failed) if state not in states]:
            raise DataError(f"the state {unknown[0]!r} is in no transition; the states are {states[:20]}")
        Record.__init__(self, rates=given, down=failed, start=start)
        self._states = {state: i for i, state in enumerate(dict.fromkeys([start, *states]))}
        self._numbers = [Number(rate, f"the rate from {a!r} to {b!r}") for (a, b), rate in given.items()]
        check_together((repr(ends), number.sources) for ends, number in zip(given, self._numbers, strict=True))
        is_down = set(failed).__contains__
        self._chain = _core.MarkovChain(
            list(map(is_down, self._states)),
            [(self._states[a], self._states[b]) for a, b in given],
            [number.variable for number in self._numbers],
        )

    def reliability(self, t: ArrayLike) -> Answer:
        """The probability of never being down by time ``t``."""
        return self._ask("reliability", floats(t, "t"))

    def unreliability(self, t: ArrayLike) -> Answer:
        """The probability of having been down by then, with all its digits however small."""
        return self._ask("unreliability", floats(t, "t"))

    def mean_life(self) -> Answer:
        """The mean time to the first failure (MTTF); ``inf`` if that may never come."""
        return self._ask("mean_life", None)

    def availability(self, t: ArrayLike | None = None) -> Answer:
        """The probability of being up: in the long run, or at time ``t``."""
        return self._ask("availability", t)

    def unavailability(self, t: ArrayLike | None = None) -> Answer:
        """The same for being down."""
        return self._ask("unavailability", t)

    def failure_frequency(self) -> Answer:
        """The long-run number of failures in a unit of time."""
        return self._ask("failure_frequency", None)

    def mean_up_time(self) -> Answer:
        """The mean time from coming back up to the next failure, in the long run."""
        return self._ask("mean_up_time", None)

    def mean_down_time(self) -> Answer:
        """The mean length of an outage, in the long run."""
        return self._ask("mean_down_time", None)

    def interval_reliability(self, t: ArrayLike) -> Answer:
        """The chance of staying up for a further ``t``, from a moment in the long run at which it is up."""
        return self._ask("interval_reliability", floats(t, "t"))

    def to_frame(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """The probability of each state: a row for each time ``t``, or one for the long run."""
        import pandas as pd

        if self._sources():
            raise NoEstimateError("this needs rates that are known; give each estimate's .value")
        at = np.array([np.inf]) if t is None else np.ravel(floats(t, "t"))
        table = self._chain.states(at).reshape(len(at), len(self._states))
        return pd.DataFrame(table, pd.Index(at, name="t"), list(self._states))

    def _ask(self, name: str, t: ArrayLike | None) -> Answer:
        at = times(t)
        index, points = index_name(name, at), np.zeros(1) if at is None else at.ravel()
        if not (sources := self._sources()):
            return shaped(self._chain.index(index, points), () if at is None else at.shape)
        variables, words = self._chain.variables(index, points), label(name.replace("_", " "), at)
        return answer(
            variables, sources, words, (getattr(self, name), () if at is None else (at,)), at, KINDS[name], {}
        )

    def _sources(self) -> Sources:
        return frozenset().union(*(number.sources for number in self._numbers))

    def _age_unit(self) -> str | None:
        return next(filter(None, (number.age_unit for number in self._numbers)), None)

    def _is_repaired(self) -> bool:
        return any(a in self.down and b not in self.down for a, b in self.rates)

    def _make_life(self) -> _core.Life:
        return self._chain.life()

    def _title(self) -> str:
        return f"Markov model of {counted(len(self._states), 'state')}"

    def _report(self) -> Report:
        rows = [[str(a), str(b), title_of(rate)] for (a, b), rate in list(self.rates.items())[:20]]
        heading = [self._title(), f"Starts in: {self.start}. Down: {', '.join(map(str, self.down[:20]))}"]
        heading += [f"The first 20 of {len(self.rates):,} transitions:"] * (len(self.rates) > 20)
        return Report(heading, ["from", "to", "rate"], rows)
