"""The distribution of a population in which only a fraction can fail."""

from __future__ import annotations

from typing import ClassVar

from .._arrays import real
from .._record import Record
from ..distributions import Distribution, certain


class Defective(Distribution):
    """A limited failure population: only a ``fraction`` of units ever fail, and their ages follow ``life``.

    The ``dead_fraction`` is dead on arrival, and is part of the ``fraction``. Where the fraction is below 1, the mean
    and the B-lives beyond it are infinite.

    >>> bt.inference.Defective(bt.Exponential(mean=10), fraction=0.02).b_life([0.01, 0.10]).round(2).tolist()
    [6.93, inf]
    """

    life: Distribution
    fraction: float
    dead_fraction: float
    _defaults: ClassVar = {"dead_fraction": 0}

    def __init__(self, life: Distribution, *, fraction: float, dead_fraction: float = 0) -> None:
        shares = {"fraction": real(fraction, "fraction"), "dead_fraction": real(dead_fraction, "dead_fraction")}
        self._core = certain(life, "life")._core.defective(*shares.values())
        Record.__init__(self, life=life, **shares)
