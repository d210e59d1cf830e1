"""Life distributions made of other distributions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Self

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column
from .._core import Life as CoreLife
from .._estimate import Estimate
from .._life import Life, as_life, known_distribution, title_of, unit_of, warn_of_units
from .._record import Record, Reduced, rebuild
from .._sources import Sources, check_together
from ..distributions import Distribution, Family, Weibull, as_family
from ..errors import DataError
from .model import LifeModel
from .priors import Prior, checked_prior, core_priors
from .quantities import BLife, Quantity


class CombinedLife(LifeModel):
    """What ``bt.Mixture`` and ``bt.CompetingModes`` give if a part is uncertain. It answers as a fit does, from draws.

    >>> seal = bt.fit(bt.LifeData([410, 760, 1150, 1320, 1680]), bt.Weibull)
    >>> pump = bt.CompetingModes(modes=[seal, bt.Exponential(mean=5000)])
    >>> pump.reliability(500).lower(0.90) < pump.reliability(500).value < seal.reliability(500).value
    True
    """

    __slots__ = ("_core", "_name", "_parts", "_recipe")
    _core: CoreLife
    _family = Weibull  # For probability paper.

    def __init__(
        self, name: str, parts: Sequence[Life], combine: Callable[[list[CoreLife]], CoreLife], recipe: Reduced
    ) -> None:
        check_together((f"part {i + 1}", part._sources()) for i, part in enumerate(parts))
        warn_of_units((f"part {i + 1}", part) for i, part in enumerate(parts))
        self._name, self._parts, self._recipe = name, parts, recipe
        self._core = combine([part._passed_on() for part in parts])

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """Any quantity. The parameters belong to the parts."""
        if isinstance(key, str):
            raise DataError(f"a life made of others has no parameter {key!r}; ask the part that has")
        return super().__getitem__(key)

    def __reduce__(self) -> Reduced:
        return self._recipe

    def _sources(self) -> Sources:
        return frozenset().union(*(part._sources() for part in self._parts))

    def _age_unit(self) -> str | None:
        return next(filter(None, map(unit_of, self._parts)), None)

    def _make_life(self) -> CoreLife:
        return self._core

    def _summarised(self) -> list[str | Quantity]:
        return [BLife(0.50)]

    def _title(self) -> str:
        return self._name

    def _heading(self) -> list[str]:
        return [self._name, "; ".join(map(title_of, self._parts))]


class Mixture(Distribution):
    """Subpopulations: a unit belongs to one of the ``parts``, with probabilities ``weights`` that sum to 1.

    If a part is a fit, a posterior or a curve, the result is a ``CombinedLife`` that carries its uncertainty.

    >>> weak, strong = bt.Exponential(mean=10), bt.Exponential(mean=1000)
    >>> round(bt.Mixture(parts=[weak, strong], weights=[0.1, 0.9]).mean, 6)
    901.0
    """

    parts: tuple[Life, ...]
    weights: tuple[float, ...]

    def __new__(cls, *, parts: Iterable[Life], weights: ArrayLike) -> Self | CombinedLife:  # type: ignore[misc]
        given, shares = tuple(as_life(part, "each part") for part in parts), column(weights, "weights")
        fields = {"parts": given, "weights": tuple(shares.tolist())}
        if any(part._sources() for part in given):
            recipe = rebuild, (cls, fields)
            return CombinedLife("Mixture", given, lambda lives: _core.Life.mixture(lives, shares.tolist()), recipe)
        self = super().__new__(cls)
        self._core = _core.Distribution.mixture(list(map(known_distribution, given)), shares)
        Record.__init__(self, **fields)
        return self

    def __init__(self, *, parts: Iterable[Life], weights: ArrayLike) -> None:
        pass


class CompetingModes(Distribution):
    """Every unit is open to each of the independent failure ``modes``, and fails by the first to strike.

    If a mode is a fit, a posterior or a curve, the result is a ``CombinedLife`` that carries its uncertainty.

    >>> round(bt.CompetingModes(modes=[bt.Exponential(rate=1), bt.Exponential(rate=3)]).mean, 6)
    0.25
    """

    modes: tuple[Life, ...]

    def __new__(cls, *, modes: Iterable[Life]) -> Self | CombinedLife:  # type: ignore[misc]
        given = tuple(as_life(mode, "each mode") for mode in modes)
        if any(mode._sources() for mode in given):
            return CombinedLife("Competing modes", given, _core.Life.competing, (rebuild, (cls, {"modes": given})))
        self = super().__new__(cls)
        self._core = _core.Distribution.competing(list(map(known_distribution, given)))
        Record.__init__(self, modes=given)
        return self

    def __init__(self, *, modes: Iterable[Life]) -> None:
        pass


class MixedPopulation(Distribution):
    """The life of a unit drawn from mixed lots: a ``family`` with one parameter that varies from lot to lot.

    ``lots`` is written like a prior: a distribution for the key that varies, and numbers for the others.

    >>> mixed = bt.MixedPopulation(bt.Weibull, {"shape": 1, "theta": bt.InverseGamma(shape=3, scale=40)})
    >>> round(mixed.reliability(40), 9), round(mixed.mean, 6)
    (0.125, 20.0)
    """

    family: type[Distribution]

    def __init__(self, family: Family, lots: Prior) -> None:
        priors = checked_prior(lots, family := as_family(family))
        self._core = _core.Distribution.mixed(family._core_name(priors), core_priors(priors))
        Record.__init__(self, family=family, lots=priors)
