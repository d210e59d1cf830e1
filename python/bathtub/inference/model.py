"""The questions that every fitted life model answers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats
from .estimate import Estimate
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability, core_key
from .summarised import Summarised

if TYPE_CHECKING:
    import pandas as pd


class LifeModel(Summarised):
    """The base of fits and posteriors."""

    __slots__ = ()

    def reliability(self, t: ArrayLike) -> Estimate:
        """The probability of surviving beyond age ``t``."""
        return self._ask(Reliability, t)

    def unreliability(self, t: ArrayLike) -> Estimate:
        """The probability of failing by age ``t``, with all its digits however small."""
        return self._ask(Unreliability, t)

    def hazard(self, t: ArrayLike) -> Estimate:
        """The failure rate of units that have reached age ``t``."""
        return self._ask(Hazard, t)

    def b_life(self, p: ArrayLike) -> Estimate:
        """The age by which the fraction ``p`` has failed: B10 is ``b_life(0.10)``."""
        return self._ask(BLife, p)

    def mean_life(self) -> Estimate:
        """The mean age at failure."""
        return self._ask(MeanLife, 0.0)

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A parameter by its name, or any quantity."""
        kind, at = core_key(key)
        if isinstance(key, Quantity):
            return self._ask(type(key), at)
        return Estimate(self._estimates(kind, at.ravel()), key, (self.__getitem__, (key,)))

    def summary(self, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, B10, the mean life and the reliability at each ``t``, with two-sided intervals."""
        ages = map(Reliability, floats(t, "t").ravel())
        return self._table([*self._summarised(), BLife(0.10), MeanLife(), *ages], confidence)

    def _ask(self, quantity: type[Quantity], at: ArrayLike) -> Estimate:
        values = np.array(floats(at, quantity._argument))
        core, name = (
            self._estimates(quantity._kind(), values.ravel()),
            quantity._label(None if values.ndim else float(values)),
        )
        return Estimate(core, name, (self._ask, (quantity, values)), quantity._argument, values)

    def _estimates(self, kind: str, at: Floats) -> _core.Estimates:
        raise NotImplementedError
