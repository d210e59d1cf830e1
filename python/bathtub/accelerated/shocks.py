"""Damage that comes in shocks."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, floats, real, shaped
from .._record import Record
from ..distributions import Exponential, Gamma


class Shocks(Record):
    """Shocks at a constant ``rate``, each adding a random ``damage``, until the total passes a ``threshold``.

    >>> shocks = bt.accelerated.Shocks(rate=0.02, damage=bt.Exponential(mean=2), threshold=10)
    >>> round(shocks.reliability(100), 4)
    0.9139
    """

    rate: float
    damage: Gamma | Exponential
    threshold: float

    def __init__(self, *, rate: float, damage: Gamma | Exponential, threshold: float) -> None:
        if not isinstance(damage, Gamma | Exponential):
            raise TypeError("damage must be a bt.Gamma or a bt.Exponential; bt.priors.from_moments makes a gamma")
        super().__init__(rate=real(rate, "rate"), damage=damage, threshold=real(threshold, "threshold"))
        self._chance(False, ())

    def reliability(self, t: ArrayLike) -> Numbers:
        """The probability of surviving beyond age ``t``."""
        return self._chance(True, t)

    def unreliability(self, t: ArrayLike) -> Numbers:
        """The probability of failing by age ``t``, with all its digits."""
        return self._chance(False, t)

    def _chance(self, works: bool, t: ArrayLike) -> Numbers:
        ages, damage = floats(t, "t"), (getattr(self.damage, "shape", 1.0), self.damage.parameters["rate"])
        found = _core.Accelerated.shocks(self.rate, damage, self.threshold, ages.ravel().tolist())
        return shaped(found.reliability if works else found.unreliability, ages.shape)
