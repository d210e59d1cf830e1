"""Populations whose lots differ."""

from __future__ import annotations

from .. import _core
from .._record import Record
from ..distributions import Distribution, family_name
from .posteriors import Prior, checked_prior, core_beliefs


class MixedPopulation(Distribution):
    """The life of a unit drawn from mixed lots: a ``family`` with one parameter that varies from lot to lot.

    ``lots`` is written like a prior: a distribution for the key that varies, and numbers for the others.

    >>> mixed = bt.MixedPopulation(bt.Weibull, {"shape": 1, "theta": bt.InverseGamma(shape=3, scale=40)})
    >>> round(mixed.reliability(40), 9), round(mixed.mean, 6)
    (0.125, 20.0)
    """

    family: type[Distribution]

    def __init__(self, family: type[Distribution], lots: Prior) -> None:
        beliefs = checked_prior(lots)
        self._law = _core.Law.mixed(family_name(family), core_beliefs(beliefs))
        Record.__init__(self, family=family, lots=beliefs)
