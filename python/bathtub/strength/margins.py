"""Normal margins, which must stay positive."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, column, floats, mapping, optional_real, real
from .._display import Report, Reported
from .._estimate import Answer, Kind
from .._record import Record
from .._types import Frame, is_frame
from .._warn import issue_warning, warn
from ..distributions import Distribution
from ..errors import DataError
from ..inference import Estimate
from .inputs import by_position, mean_and_sd
from .model_error import ModelError, core_error


class Margin(Record):
    """A normal margin, such as strength less load. The item works while it is positive.

    Under a stationary random load, ``crossing_scale`` is the sd of the margin's rate of change, over 2 pi.

    >>> margin = bt.strength.Margin(mean=0.1488, sd=0.05109)
    >>> round(margin.reliability(), 4), round(margin.reliability(error=bt.strength.ExponentialError(unsafe=0.04)), 3)
    (0.9982, 0.946)
    """

    mean: float
    sd: float
    crossing_scale: float | None
    _defaults: ClassVar = {"crossing_scale": None}

    def __init__(self, *, mean: float, sd: float, crossing_scale: float | None = None) -> None:
        super().__init__(
            mean=real(mean, "mean"), sd=real(sd, "sd"), crossing_scale=optional_real(crossing_scale, "crossing_scale")
        )
        self._over(None if crossing_scale is None else 0)

    @staticmethod
    def under_loads(
        capacity: Distribution | float,
        *,
        means: ArrayLike,
        covariance: ArrayLike,
        rate_covariance: ArrayLike,
        weights: ArrayLike | None = None,
    ) -> Margin:
        """A ``capacity`` less a weighted sum of stationary normal loads, with ``rate_covariance`` of their slopes.

        >>> margin = bt.strength.Margin.under_loads(100, means=[40], covariance=[[100]], rate_covariance=[[400]])
        >>> f"{margin.unreliability(1000):.2g}"
        '4.8e-06'
        """
        loads = column(means, "means").tolist()
        coefficients = [1.0] * len(loads) if weights is None else column(weights, "weights").tolist()
        matrices = [_matrix(covariance, "covariance"), _matrix(rate_covariance, "rate_covariance")]
        mean, sd, scale = _core.Strength.of_loads(mean_and_sd(capacity, "capacity"), coefficients, loads, matrices)
        return Margin(mean=mean, sd=sd, crossing_scale=scale)

    def reliability(self, t: float | None = None, *, error: ModelError | None = None, initial: bool = True) -> Answer:
        """The probability that the margin plus the ``error`` is positive: an estimate, if that has priors.

        Over a time ``t`` it is a lower bound: one less the chance of failing at the start, and less the expected
        number of crossings of zero. ``initial=False`` leaves the start out, and is then no bound.
        """
        return self._chance(True, error, t, initial)

    def unreliability(self, t: float | None = None, *, error: ModelError | None = None, initial: bool = True) -> Answer:
        """One minus ``reliability``, with all its digits."""
        return self._chance(False, error, t, initial)

    def crossings(self, t: float, *, error: ModelError | None = None) -> float:
        """The expected number of times that the margin falls through zero, by Rice's formula."""
        return self._over(real(t, "t")).crossings(core_error(error))

    def corner_bound(
        self, t: float | None = None, confidence: float = 0.90, *, error: ModelError, initial: bool = True
    ) -> float:
        """A cautious lower bound to check by hand: the reliability at one corner of an exponential error's prior."""
        if (core := core_error(error)) is None:
            raise TypeError("a corner bound needs an ExponentialError")
        return self._over(t, initial).corner(core, real(confidence, "confidence"))

    def _over(self, t: float | None, initial: bool = True) -> _core.Margin:
        if t is None:
            return _core.Margin(self.mean, self.sd, None)
        if self.crossing_scale is None:
            raise DataError("a time needs a margin with a crossing_scale; see Margin.under_loads")
        return _core.Margin(self.mean, self.sd, (self.crossing_scale, real(t, "t"), bool(initial)))

    def _chance(self, works: bool, error: ModelError | None, t: float | None, initial: bool) -> Answer:
        margin, core = self._over(t, initial), core_error(error)
        if core is not None and not core.is_certain():
            recipe = (self._chance, (works, error, t, initial))
            kind: Kind = "reliability" if works else "unreliability"
            return Estimate(margin.estimate(core, works), kind, recipe, kind=kind)
        probability, warnings = margin.chance(core, works)
        warn(warnings)
        return probability


class LimitState(Reported, Margin):
    """The result of ``limit_state``: a margin whose ``mean`` is to second order and whose ``sd`` is to first.

    ``nominal`` is the function at the means. ``second_order_sd`` holds for normal inputs.

    >>> round(bt.strength.limit_state(lambda x: x * x, {"x": bt.Normal(mu=30, sigma=1)}).mean, 6)
    901.0
    """

    nominal: float
    second_order_sd: float

    def __init__(self, *, nominal: float, mean: float, sd: float, second_order_sd: float) -> None:
        given = {"nominal": nominal, "mean": mean, "sd": sd, "second_order_sd": second_order_sd}
        Record.__init__(self, **{name: real(x, name) for name, x in given.items()})
        vars(self).update(crossing_scale=None)
        self._over(None)

    def _report(self) -> Report:
        return Report(
            ["Margin from a limit state"],
            ["", "value"],
            [*self._fields.items(), ("unreliability", self.unreliability())],
        )


def limit_state(
    function: Callable[..., float], inputs: Mapping[str, Distribution | float], *, correlation: ArrayLike | None = None
) -> LimitState:
    """The margin that a ``function`` of random ``inputs`` gives, which it takes by name. It must be smooth.

    Only each input's mean and sd count, and the ``correlation``: a matrix in their order, or a frame labelled with
    their names. The margin is taken as normal, which far in its tail is a guess; a function that bends enough to show
    that warns.

    >>> inputs = {"yields": bt.Normal(mu=300, sigma=24), "area": 200, "force": bt.Normal(mu=40_000, sigma=6000)}
    >>> round(bt.strength.limit_state(lambda yields, area, force: yields * area - force, inputs).reliability(), 4)
    0.9954
    """
    inputs = mapping(inputs, "inputs")
    moments = [mean_and_sd(given, name) for name, given in inputs.items()]
    if is_frame(correlation):
        correlation = _in_order(correlation, list(inputs))
    matrix = None if correlation is None else _matrix(correlation, "correlation")
    means, sds = [mean for mean, _ in moments], [sd for _, sd in moments]
    nominal, (mean, sd, second) = _core.Strength.expand(by_position(function, list(inputs)), means, sds, matrix)
    if not sd:
        raise DataError("to first order the function does not vary at the inputs' means, so it gives no normal margin")
    if second > 1.02 * sd:
        text = f"the function bends (sd {sd:.4g}, or {second:.4g} to second order), so the margin is not normal"
        issue_warning(text, approximate=True)
    return LimitState(nominal=nominal, mean=mean, sd=sd, second_order_sd=second)


def _in_order(table: Frame, names: list[str]) -> Floats:
    """A frame of correlations is read by its labels."""
    columns, rows = list(table.columns), list(getattr(table, "index", table.columns))
    if all(isinstance(label, int) for label in columns):
        return _matrix(table, "correlation")
    rows = columns if all(isinstance(label, int) for label in rows) else rows
    if not len(rows) == len(columns) == len(names) or not set(rows) == set(columns) == set(names):
        raise DataError(f"the correlation's rows and columns must be labelled with the inputs, {names}")
    return _matrix(table, "correlation")[np.ix_([rows.index(x) for x in names], [columns.index(x) for x in names])]


def _matrix(values: ArrayLike, name: str) -> Floats:
    if (matrix := np.atleast_2d(floats(values, name))).ndim != 2:
        raise DataError(f"{name} must be a matrix")
    return matrix
