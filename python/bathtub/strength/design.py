"""Dimensions chosen for cost and reliability."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import mapping, real
from .._display import Report, Reported, figure
from .._record import Figures, Record
from .._warn import issue_warning
from ..distributions import Distribution, Normal
from ..errors import DataError
from .inputs import Measurements, by_position, core_summary, mean_and_sd, summarised
from .margins import limit_state


class Dimension(Record):
    """An input whose mean is to be chosen between two limits. As made, it has this ``sd``, or ``cv`` (sd / mean).

    >>> bt.strength.Dimension(8, 40, sd=0.1)
    Dimension(lower=8, upper=40, sd=0.1)
    """

    _defaults: ClassVar = {"sd": 0, "cv": 0}

    def __init__(self, lower: float, upper: float, *, sd: float = 0, cv: float = 0) -> None:
        if real(sd, "sd") and real(cv, "cv"):
            raise TypeError("give sd or cv, not both")
        super().__init__(lower=real(lower, "lower"), upper=real(upper, "upper"), sd=real(sd, "sd"), cv=real(cv, "cv"))

    def _at(self, mean: float) -> Distribution | float:
        sd = self._fields["sd"] or self._fields["cv"] * abs(mean)
        return Normal(mu=mean, sigma=sd) if sd else mean


class Design(Reported, Figures):
    """The result of ``best_design``: the chosen ``dimensions`` by name, with their cost and reliability.

    >>> inputs = {"size": bt.strength.Dimension(1, 9), "load": bt.Normal(mu=3, sigma=1)}
    >>> design = bt.strength.best_design(lambda size, load: size - load, inputs, cost=lambda size: size, budget=5)
    >>> round(design.dimensions["size"], 6), round(design.reliability, 4)
    (5.0, 0.9772)
    """

    dimensions: dict[str, float]
    cost: float
    reliability: float
    unreliability: float

    def _report(self) -> Report:
        heading = f"Design costing {figure(self.cost)}, with a reliability of {figure(self.reliability)}"
        return Report([heading], ["dimension", "mean"], list(self.dimensions.items()))


def best_design(
    limit_states: Callable[..., float] | Sequence[Callable[..., float]],
    inputs: Mapping[str, Dimension | Distribution | float],
    *,
    cost: Callable[..., float],
    reliability: float | None = None,
    budget: float | None = None,
    relative_width: float = 0,
    measured: Sequence[Measurements | ArrayLike | None] | None = None,
) -> Design:
    """The cheapest dimensions that meet a ``reliability``, or the most reliable within a ``budget``.

    Each limit state is an independent mode with a normal margin, to first order. With a ``relative_width``, its mean
    and sd are uncertain over ranges so wide, and may be updated by margins ``measured`` for each limit state. The
    search is local, from the best of many scattered designs.

    >>> inputs = {"d": bt.strength.Dimension(8, 40, sd=0.1), "yields": bt.Normal(mu=300, sigma=24)}
    >>> inputs["force"] = bt.Normal(mu=40_000, sigma=6000)
    >>> holds = lambda d, yields, force: yields * 0.7854 * d**2 - force
    >>> round(bt.strength.best_design(holds, inputs, cost=lambda d: d**2, reliability=0.999).dimensions["d"], 2)
    16.56
    """
    if (reliability is None) == (budget is None):
        raise TypeError("give reliability= or budget=, not both")
    inputs = mapping(inputs, "inputs")
    functions, names = list(limit_states) if isinstance(limit_states, Sequence) else [limit_states], list(inputs)
    summaries = [None] * len(functions) if measured is None else [summarised(batch) for batch in measured]
    if len(summaries) != len(functions):
        raise DataError(f"measured must have an entry, or None, for each of the {len(functions)} limit states")
    states = [(by_position(function, names), core_summary(x)) for function, x in zip(functions, summaries, strict=True)]
    numbers = [
        list(x._fields.values() if isinstance(x, Dimension) else mean_and_sd(x, name)) for name, x in inputs.items()
    ]
    goal = (real(reliability, "reliability"), False) if budget is None else (real(budget, "budget"), True)
    means, price, failing, working = _core.Strength.design(
        by_position(cost, names), states, numbers, goal, real(relative_width, "relative_width")
    )
    if any(summaries):
        text = "the measured margins are held fixed while the design moves, which is sound only near the design tested"
        issue_warning(text, approximate=True)
    chosen = dict(zip((name for name in names if isinstance(inputs[name], Dimension)), means, strict=True))
    as_made = {name: x._at(chosen[name]) if isinstance(x, Dimension) else x for name, x in inputs.items()}
    for function in functions:
        with contextlib.suppress(DataError):
            limit_state(function, as_made)  # Warns if it bends.
    return Design(dimensions=chosen, cost=price, reliability=working, unreliability=failing)
