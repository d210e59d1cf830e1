"""What the functions of this package take: priors, measurements, and users' own functions."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, pair, real, real_or_nan, whole
from .._record import Record
from ..distributions import Distribution, Uniform, certain
from ..errors import DataError

PriorLike: TypeAlias = "float | tuple[float, float] | Distribution"
"""A known number, a range within which any value is as likely, or a prior."""


def as_prior(given: object, name: str) -> float | Distribution:
    if isinstance(given, Distribution):
        return given
    if not isinstance(given, tuple | list):
        return real(given, name)
    low, high = pair(given, name)
    return low if low == high else Uniform(lower=low, upper=high)


def core_prior(given: float | Distribution) -> _core.Distribution | float:
    return given._core if isinstance(given, Distribution) else given


class Measurements(Record):
    """Stands for measurements of which only a summary is left. ``population_sd`` has the divisor n, not n - 1.

    >>> bt.strength.posterior([1, 3], mean=(0, 5), sd=1).measured
    Measurements(count=2, mean=2, population_sd=1)
    """

    count: int
    mean: float
    population_sd: float

    def __init__(self, *, count: int, mean: float, population_sd: float) -> None:
        super().__init__(
            count=whole(count, "count", 1), mean=real(mean, "mean"), population_sd=real(population_sd, "population_sd")
        )
        _core.Strength.summarise([self._core()])

    def _core(self) -> tuple[float, float, float]:
        return self.count, self.mean, self.population_sd


def core_summary(measured: Measurements | None) -> tuple[float, float, float] | None:
    return None if measured is None else measured._core()


def summarised(*batches: Measurements | ArrayLike | None) -> Measurements | None:
    each: list[tuple[float, float, float]] = []
    for batch in batches:
        if isinstance(batch, Measurements):
            each.append(batch._core())
        elif batch is not None:
            values = column(np.atleast_1d(batch), "the measurements")
            if (wrong := np.flatnonzero(~np.isfinite(values))).size:
                raise DataError(f"row {wrong[0]}: the measurement is {values[wrong[0]]}")
            each.extend((1, value, 0) for value in values.tolist())
    found = _core.Strength.summarise(each)
    return None if found is None else Measurements(count=int(found[0]), mean=found[1], population_sd=found[2])


def mean_and_sd(given: object, name: str) -> tuple[float, float]:
    if hasattr(given, "reliability"):
        return (distribution := certain(given, name)).mean, distribution.sd
    return real(given, name), 0.0


def by_position(function: Callable[..., float], names: Sequence[str]) -> Callable[[list[float]], float]:
    """A function of all the inputs in order, from one that takes those it needs by name."""
    if not callable(function):
        raise TypeError(f"expected a function such as lambda strength, load: strength - load, not {function!r}")
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for parameter in named:
        if parameter.name not in names and parameter.default is parameter.empty:
            raise DataError(f"the function takes {parameter.name!r}, but the inputs are {', '.join(map(repr, names))}")
    takes_all, own = any(p.kind is p.VAR_KEYWORD for p in parameters), {p.name for p in named}
    places = [(name, i) for i, name in enumerate(names) if takes_all or name in own]
    return lambda x: real_or_nan(function(**{name: x[i] for name, i in places}), "the function's result")
