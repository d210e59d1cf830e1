"""Life distributions made of other distributions."""

from __future__ import annotations

from collections.abc import Iterable

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column
from .._record import Record
from ..distributions import Distribution, certain, family_name
from .posteriors import Prior, checked_prior, core_priors


class Mixture(Distribution):
    """Subpopulations: a unit belongs to one of the ``parts``, with probabilities ``weights`` that sum to 1.

    >>> weak, strong = bt.Exponential(mean=10), bt.Exponential(mean=1000)
    >>> round(bt.Mixture(parts=[weak, strong], weights=[0.1, 0.9]).mean, 6)
    901.0
    """

    parts: tuple[Distribution, ...]
    weights: tuple[float, ...]

    def __init__(self, *, parts: Iterable[Distribution], weights: ArrayLike) -> None:
        given, proportions = tuple(parts), column(weights, "weights")
        self._core = _core.Distribution.mixture([certain(part, "each part")._core for part in given], proportions)
        Record.__init__(self, parts=given, weights=tuple(proportions.tolist()))


class CompetingModes(Distribution):
    """Every unit is open to each of the independent failure ``modes``, and fails by the first to strike.

    >>> round(bt.CompetingModes(modes=[bt.Exponential(rate=1), bt.Exponential(rate=3)]).mean, 6)
    0.25
    """

    modes: tuple[Distribution, ...]

    def __init__(self, *, modes: Iterable[Distribution]) -> None:
        given = tuple(modes)
        self._core = _core.Distribution.competing([certain(mode, "each mode")._core for mode in given])
        Record.__init__(self, modes=given)


class MixedPopulation(Distribution):
    """The life of a unit drawn from mixed lots: a ``family`` with one parameter that varies from lot to lot.

    ``lots`` is written like a prior: a distribution for the key that varies, and numbers for the others.

    >>> mixed = bt.MixedPopulation(bt.Weibull, {"shape": 1, "theta": bt.InverseGamma(shape=3, scale=40)})
    >>> round(mixed.reliability(40), 9), round(mixed.mean, 6)
    (0.125, 20.0)
    """

    family: type[Distribution]

    def __init__(self, family: type[Distribution], lots: Prior) -> None:
        priors = checked_prior(lots)
        self._core = _core.Distribution.mixed(family_name(family), core_priors(priors))
        Record.__init__(self, family=family, lots=priors)
