"""Finite populations, of which only the total matters."""

from __future__ import annotations

import functools

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, floats, real, shaped, whole
from .._display import Report, Reported
from .._record import Record
from ..data.life import LifeData, core_of
from ..distributions import Distribution, Jeffreys, core_distribution
from ..inference import Estimate


class Batch(Reported, Record):
    """A one-off batch of ``size`` units, of which the ``data`` are some.

    ``prior`` is on its average life, by default 1/x. All ways to divide the batch's total life among its units are
    taken as equally likely.

    >>> batch = bt.counts.Batch(bt.LifeData([3.5, 4.2]), size=10)
    >>> round(batch.most_likely, 3), round(batch.reliability(4), 3)
    (3.465, 0.433)
    """

    data: LifeData
    size: int
    prior: Distribution

    def __init__(self, data: LifeData, *, size: int, prior: Distribution | None = None) -> None:
        super().__init__(data=data, size=whole(size, "size", 1), prior=Jeffreys() if prior is None else prior)
        self._core = _core.Batch(core_of(data), self.size, core_distribution(self.prior, "prior"))

    @property
    def most_likely(self) -> float:
        """The maximum-likelihood average life."""
        return self._core.most_likely()

    def mean_life(self) -> Estimate:
        """The average life of all the batch's units."""
        return Estimate(self._core.mean_life(), "mean life", (self.mean_life, ()), kind="life")

    def reliability(self, t: ArrayLike) -> Numbers:
        """The probability that an untested unit outlives ``t``."""
        ages = floats(t, "t")
        return shaped(self._core.reliability(ages.ravel()), ages.shape)

    def _report(self) -> Report:
        tested = f"Tested: {self.data._description()}"
        return Report([f"A batch of {self.size:,}", tested, f"Prior: {self.prior!r}", repr(self.mean_life())])


def partial_total(total: float, *, periods: int, of: int) -> Estimate:
    """The wear in so many ``periods`` out ``of`` more, where only the ``total`` over all of them is known.

    >>> round(bt.counts.partial_total(35, periods=10, of=50).probability_above(10), 4)
    0.0732
    """
    periods, of = whole(periods, "periods"), whole(of, "of", 1)
    core = _core.partial_total(real(total, "total"), periods, of)
    again = functools.partial(partial_total, periods=periods, of=of), (total,)
    return Estimate(core, f"total over {periods} of {of} periods", again)
