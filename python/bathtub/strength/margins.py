"""Normal margins, which must stay positive."""

from __future__ import annotations

from typing import ClassVar

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, optional_real, real
from .._estimate import Answer, Kind
from .._record import Record
from .._warn import warn
from ..distributions import Distribution
from ..errors import DataError
from ..inference import Estimate
from .inputs import matrix, mean_and_sd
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
        matrices = [matrix(covariance, "covariance"), matrix(rate_covariance, "rate_covariance")]
        found = _core.Strength.of_loads(mean_and_sd(capacity, "capacity"), coefficients, loads, matrices)
        return Margin(mean=found.mean, sd=found.sd, crossing_scale=found.crossing_scale)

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
        found = margin.chance(core, works)
        warn(found.warnings)
        return found.value
