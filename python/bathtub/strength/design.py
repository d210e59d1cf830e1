"""Dimensions chosen for cost and reliability."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import mapping, real
from .._display import Report, Reported, figure
from .._life import Life
from .._record import Figures, Record
from .._warn import issue_warning, warn
from ..distributions import Distribution, Normal
from ..errors import DataError
from .functions import NamedFunction
from .inputs import Measurements, checked_inputs, core_input, core_summary, refuse_uncertainty, summarised
from .limit_states import Method, Options, limit_state


class Dimension(Record):
    """An input whose mean is to be chosen between two limits. As made, it has this ``sd``, or ``cv`` (sd / mean).

    >>> bt.strength.Dimension(8, 40, sd=0.1)
    Dimension(lower=8, upper=40, sd=0.1)
    """

    lower: float
    upper: float
    sd: float
    cv: float
    _defaults: ClassVar = {"sd": 0, "cv": 0}

    def __init__(self, lower: float, upper: float, *, sd: float = 0, cv: float = 0) -> None:
        if real(sd, "sd") and real(cv, "cv"):
            raise TypeError("give sd or cv, not both")
        super().__init__(lower=real(lower, "lower"), upper=real(upper, "upper"), sd=real(sd, "sd"), cv=real(cv, "cv"))

    def _at(self, mean: float) -> Distribution | float:
        sd = self.sd or self.cv * abs(mean)
        return Normal(mu=mean, sigma=sd) if sd else mean


class Design(Reported, Figures):
    """The result of ``best_design``: the chosen ``dimensions`` by name, with their cost and reliability.

    ``simulation_error`` is the standard error of that reliability, and 0 where nothing was simulated.

    >>> inputs = {"size": bt.strength.Dimension(1, 9), "load": bt.Normal(mu=3, sigma=1)}
    >>> design = bt.strength.best_design(lambda size, load: size - load, inputs, cost=lambda size: size, budget=5)
    >>> round(design.dimensions["size"], 6), round(design.reliability, 4)
    (5.0, 0.9772)
    """

    dimensions: dict[str, float]
    cost: float
    reliability: float
    unreliability: float
    simulation_error: float

    def __init__(self, *, simulation_error: float = 0, **fields: object) -> None:
        super().__init__(**fields, simulation_error=simulation_error)

    def _report(self) -> Report:
        heading = f"Design costing {figure(self.cost)}, with a reliability of {figure(self.reliability)}"
        risk = (
            f"Probability of failure {figure(self.unreliability)}, with a standard error of {self.simulation_error:.2g}"
        )
        return Report(
            [heading, *[risk] * bool(self.simulation_error)], ["dimension", "mean"], list(self.dimensions.items())
        )


def best_design(
    limit_states: Callable[..., ArrayLike] | Sequence[Callable[..., ArrayLike]],
    inputs: Mapping[str, Dimension | Life | float],
    *,
    cost: Callable[..., float],
    reliability: float | None = None,
    budget: float | None = None,
    relative_width: float = 0,
    measured: Sequence[Measurements | ArrayLike | None] | None = None,
    method: Method = "importance-sampling",
    max_calls: int = 100_000,
    seed: int = 0,
) -> Design:
    """The cheapest dimensions that meet a ``reliability``, or the most reliable within a ``budget``.

    The item fails if any limit state does. Each design that the search proposes is checked as by ``limit_state``, with
    up to ``max_calls`` calls, and the one returned meets the goal by two standard errors. With a fit or a posterior
    the reliability is the mean over its uncertainty. The search is local, from the best of many scattered designs.

    ``method="form"`` and ``"mean-value"`` are unchecked, and take the limit states as independent. With a
    ``relative_width``, each margin's mean and sd are uncertain over ranges so wide, and may be updated by margins
    ``measured`` for each limit state.

    >>> inputs = {"d": bt.strength.Dimension(8, 40, sd=0.1), "yields": bt.Normal(mu=300, sigma=24)}
    >>> inputs["force"] = bt.Normal(mu=40_000, sigma=6000)
    >>> holds = lambda d, yields, force: yields * 0.7854 * d**2 - force
    >>> round(bt.strength.best_design(holds, inputs, cost=lambda d: d**2, reliability=0.999).dimensions["d"], 1)
    16.6
    """
    if (reliability is None) == (budget is None):
        raise TypeError("give reliability= or budget=, not both")
    inputs, options = mapping(inputs, "inputs"), Options.checked(method, max_calls, seed)
    functions, names = list(limit_states) if isinstance(limit_states, Sequence) else [limit_states], list(inputs)
    summaries = [None] * len(functions) if measured is None else [summarised(batch) for batch in measured]
    if len(summaries) != len(functions):
        raise DataError(f"measured must have an entry, or None, for each of the {len(functions)} limit states")
    dimensions = {name: x for name, x in inputs.items() if isinstance(x, Dimension)}
    given = checked_inputs({name: x for name, x in inputs.items() if name not in dimensions})
    if method != "importance-sampling":
        refuse_uncertainty(given, method)
    constants = [name for name, x in given.items() if isinstance(x, float)]
    constants += [name for name, x in dimensions.items() if not (x.sd or x.cv)]
    states = [
        (NamedFunction(function, names, constants=constants, arrays=method == "importance-sampling"), core_summary(x))
        for function, x in zip(functions, summaries, strict=True)
    ]
    found = _core.LimitStates.design(
        NamedFunction(cost, names, title="the cost"),
        states,
        [(name, dimensions[name] if name in dimensions else core_input(given[name])) for name in names],
        (real(reliability, "reliability"), False) if budget is None else (real(budget, "budget"), True),
        real(relative_width, "relative_width"),
        options,
    )
    warn(found.warnings)
    if any(summaries):
        text = "the measured margins are held fixed while the design moves, which is sound only near the design tested"
        issue_warning(text, approximate=True)
    chosen = dict(zip(dimensions, found.means, strict=True))
    for function in functions if method == "mean-value" else []:
        as_made = given | {name: x._at(chosen[name]) for name, x in dimensions.items()}
        with contextlib.suppress(DataError):
            limit_state(function, as_made, method=method)  # Warns if it bends.
    return Design(
        dimensions=chosen,
        cost=found.cost,
        reliability=found.reliability,
        unreliability=found.unreliability,
        simulation_error=found.simulation_error,
    )
