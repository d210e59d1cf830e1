"""What the functions of this package take: priors, measurements, and the inputs of a limit state."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, column, floats, pair, real, whole
from .._life import Life, as_life, is_life
from .._record import Record
from .._sources import check_together
from ..distributions import Discrete, Distribution, Uniform, certain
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
    if found is None:
        return None
    return Measurements(count=int(found.count), mean=found.mean, population_sd=found.population_sd)


def mean_and_sd(given: object, name: str) -> tuple[float, float]:
    if hasattr(given, "reliability"):
        return (distribution := certain(given, name)).mean, distribution.sd
    return real(given, name), 0.0


def matrix(values: ArrayLike, name: str) -> Floats:
    if (found := np.atleast_2d(floats(values, name))).ndim != 2:
        raise DataError(f"{name} must be a matrix")
    return found


def life_or_number(given: object, name: str) -> Life | float:
    if is_life(given) or isinstance(given, type) or hasattr(given, "_not_a_life"):
        return as_life(given, name)
    if not isinstance(given, numbers.Number | np.ndarray):
        raise TypeError(f"{name} must be a number, a distribution, a fit or a posterior, not {type(given).__name__}")
    if not math.isfinite(number := real(given, name)):
        raise DataError(f"{name} must be finite, not {number}")
    return number


def checked_inputs(inputs: Mapping[str, object]) -> dict[str, Life | float]:
    if not all(isinstance(name, str) for name in inputs):
        raise TypeError("each input's name must be text: that of an argument of the function")
    found = {name: life_or_number(given, name) for name, given in inputs.items()}
    lives = {name: x for name, x in found.items() if not isinstance(x, float)}
    check_together((name, life._sources()) for name, life in lives.items())
    return found


def core_input(given: Life | float) -> _core.Life | float:
    return given if isinstance(given, float | int) else given._passed_on()


def refuse_uncertainty(inputs: Mapping[str, Life | float], method: str) -> None:
    """For the approximations, which need one continuous distribution for each input."""
    for name, given in inputs.items():
        if is_life(given) and given._sources():
            raise TypeError(
                f'uncertainty is not carried by method="{method}"; leave out method=, or give {name} as a fit\'s '
                ".distribution or a .predictive()"
            )
        if method == "form" and isinstance(given, Discrete):
            raise DataError(
                f"FORM needs continuous inputs, unlike {name}; leave out method= to use importance sampling"
            )
