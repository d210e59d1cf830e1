"""Bayesian curves under a process prior."""

from __future__ import annotations

from .. import _core
from .._arrays import real, whole
from .._display import counted
from .._record import rebuild
from ..data.life import LifeData, core_of
from ..distributions import Distribution, law_of
from ..inference import Fit
from .curve import Curve


def dirichlet(
    data: LifeData | None, *, guess: Distribution | Fit, weight: float, draws: int = 20_000, seed: int = 0
) -> DirichletCurve:
    """Blend a ``guess`` at the life law, worth ``weight`` units, with exact and right-censored data.

    The curve goes on beyond the last observation, and tends to Kaplan-Meier as the weight falls to 0. Means and
    standard deviations are exact. So are intervals up to the first censoring time; later ones use
    ``draws`` and ``seed``.

    >>> curve = bt.nonparametric.dirichlet(bt.LifeData([3, 7, 12]), guess=bt.Uniform(lower=0, upper=20), weight=2)
    >>> round(curve.reliability(10).value, 6)
    0.4
    """
    guess = guess.distribution if isinstance(guess, Fit) else guess
    options = real(weight, "weight"), whole(draws, "draws", 1), whole(seed, "seed")
    core = _core.Dirichlet(None if data is None else core_of(data), law_of(guess, "guess"), *options)
    arguments = {"data": data, "guess": guess, "weight": options[0], "draws": options[1], "seed": options[2]}
    return DirichletCurve(core, data, "Dirichlet-process estimate", (rebuild, (dirichlet, arguments)))


class DirichletCurve(Curve):
    """The result of ``dirichlet``. Its estimates have the Bayesian verbs."""

    __slots__ = ()

    @property
    def guess(self) -> Distribution:
        """The prior guess at the life law."""
        guess: Distribution = self._recipe[1][1]["guess"]
        return guess

    @property
    def weight(self) -> float:
        """What the guess is worth, in units."""
        return float(self._recipe[1][1]["weight"])

    def _notes(self) -> list[str]:
        return [*super()._notes(), f"Guess: {self.guess!r}, worth {counted(self.weight, 'unit')}"]
