"""The Dirichlet process: a guess at the life distribution, blended with data."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable
from typing import NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, aligned, column, drawing, floats, pair, real, shaped, whole
from .._core import Estimates
from .._display import counted
from ..data.accepted import Data, Keywords, life_data
from ..distributions import Distribution, core_distribution
from ..errors import DataError, LimitError, NoEstimateError
from ..inference import BLife, Estimate, Fit, MeanLife, Quantity
from ..inference.groups import Groups, by_group
from .bayes import BayesCurve, optional
from .curve import Curve


@overload
def dirichlet(
    data: Data | None,
    *,
    guess: Distribution | Fit,
    weight: float,
    draws: int = 10_000,
    seed: int = 0,
    **columns: Unpack[Keywords],
) -> DirichletCurve: ...
@overload
def dirichlet(
    data: Data,
    *,
    guess: Distribution | Fit,
    weight: float,
    draws: int = 10_000,
    seed: int = 0,
    by: Hashable,
    **columns: Unpack[Keywords],
) -> Groups[DirichletCurve]: ...
def dirichlet(
    data: Data | None,
    *,
    guess: Distribution | Fit,
    weight: float,
    draws: int = 10_000,
    seed: int = 0,
    by: Hashable | None = None,
    **columns: Unpack[Keywords],
) -> DirichletCurve | Groups[DirichletCurve]:
    """Blend a ``guess`` at the life distribution, worth ``weight`` units, with exact and right-censored data.

    The curve goes on beyond the last observation, and tends to Kaplan-Meier as the weight falls to 0. Means and
    standard deviations are exact. So are intervals up to the first censoring time; later ones use
    ``draws`` and ``seed``.

    >>> curve = bt.nonparametric.dirichlet(bt.LifeData([3, 7, 12]), guess=bt.Uniform(lower=0, upper=20), weight=2)
    >>> round(curve.reliability(10).value, 6)
    0.4
    """
    guess, weight, (draws, seed) = getattr(guess, "distribution", guess), real(weight, "weight"), drawing(draws, seed)
    data = None if data is None and by is None and not columns else life_data(data, columns, dirichlet, by)
    if data is not None and by is not None:
        return by_group(dirichlet, data, by, {"guess": guess, "weight": weight, "draws": draws, "seed": seed})
    core = _core.Dirichlet(optional(data), core_distribution(guess, "guess"), weight, draws, seed)
    return DirichletCurve._made(
        core, "Dirichlet-process estimate", dirichlet, data=data, guess=guess, weight=weight, draws=draws, seed=seed
    )


class LifeMoments(NamedTuple):
    """The posterior means of the life distribution's moments."""

    mean: float
    variance: float
    third_central_moment: float


class NextTest(NamedTuple):
    """The curve's integrated variance, what one more test would take from it on average, and whether to stop."""

    risk: float
    expected_gain: float
    stop: bool


class Concordance(NamedTuple):
    """The chance that two pairs are in the same order, and the same as a correlation."""

    probability: float
    kendall_tau: float


class AgeEstimate(Estimate):
    """An age from a Dirichlet curve. Each of its bounds is a quantile of the posterior mean curve."""

    __slots__ = ("_curve", "_units")
    _curve: _core.Dirichlet
    _units: float | None

    def level(self, confidence: float = 0.90) -> Numbers:
        """The mean fraction failed at which ``lower(confidence)`` stands."""
        assert self._at is not None
        return shaped(
            [self._curve.level(at, self._units, real(confidence, "confidence")) for at in self._at.flat], self._shape
        )


class DirichletCurve(BayesCurve):
    """The result of ``dirichlet``. ``next_lives`` ends at the first censoring time; moments need complete data.

    >>> curve = bt.nonparametric.dirichlet(None, guess=bt.Weibull(shape=2, scale=400), weight=10)
    >>> round(curve.b_life(0.10).value), round(curve.next_lives(3).lower(0.90))
    (146, 78)
    """

    __slots__ = ()
    _core: _core.Dirichlet

    @property
    def guess(self) -> Distribution:
        """The prior guess at the life distribution."""
        guess: Distribution = self.prior["guess"]
        return guess

    @property
    def weight(self) -> float:
        """What the guess is worth, in units."""
        return float(self.prior["weight"])

    def b_life(self, p: ArrayLike) -> AgeEstimate:
        """The age by which the fraction ``p`` has failed. Past the first censoring time it comes from draws."""
        return self._age(floats(p, "p"), None)

    def next_lives(self, units: int = 1, *, at_least: int | None = None) -> AgeEstimate:
        """The age that ``at_least`` so many of the next ``units`` outlive; by default, all of them."""
        count = whole(units, "units", 1)
        return self._age(np.array(float(count if at_least is None else whole(at_least, "at_least", 1))), count)

    def _answers(self, quantity: type[Quantity], at: Floats, given: float | None) -> Estimates:
        drawn = super()._answers(quantity, at, given)
        with contextlib.suppress(NoEstimateError):
            return self._core.life_moments().mean.with_bounds(drawn) if quantity is MeanLife else drawn
        return drawn

    def life_moments(self) -> LifeMoments:
        """The mean, the variance and the third central moment of life."""
        found = self._core.life_moments()
        return LifeMoments(float(found.mean.value()[0]), found.variance, found.third_central_moment)

    def next_test(self, *, horizon: float, cost: float) -> NextTest:
        """Whether one more test is worth its ``cost``, under squared error in the curve up to ``horizon``."""
        if not real(cost, "cost") >= 0:
            raise DataError(f"the cost cannot be {cost}")
        found = self._core.risk(real(horizon, "horizon"))
        return NextTest(found.risk, found.expected_gain, bool(found.expected_gain <= cost))

    def _age(self, at: ArrayLike, units: int | None) -> AgeEstimate:
        points = np.array(at, dtype=np.float64)
        name = BLife._label_at(points) if units is None else f"age that {float(points):g} of the next {units} outlive"
        core = self._core.ages(points.ravel(), units)
        try:
            core.bound(1 - 1e-6, True, False)
        except NoEstimateError:
            with contextlib.suppress(LimitError):
                core = core.or_else(super()._answers(BLife, points.ravel(), None)) if units is None else core
        found = AgeEstimate(
            core,
            name,
            (self._age, (points, units)),
            "p" * (units is None),
            points,
            kind="life",
            variables=(lambda i: self._variable(BLife, float(points.flat[i]), None)) if units is None else None,
        )
        found._curve, found._units = self._core, units
        return found

    def _notes(self) -> list[str]:
        return [*Curve._notes(self), f"Guess: {self.guess!r}, worth {counted(self.weight, 'unit')}"]


def concordance(
    x: ArrayLike,
    y: ArrayLike,
    *,
    means: tuple[float, float],
    sds: tuple[float, float],
    correlation: float,
    weight: float,
) -> Concordance:
    """How far paired measurements rise together, blended with a bivariate normal guess that is worth ``weight`` pairs.

    >>> x, y = [1.2, 0.4, -0.3, 2.0, 0.9], [0.8, 0.9, -1.0, 1.1, 0.2]
    >>> round(bt.nonparametric.concordance(x, y, means=(0, 0), sds=(1, 1), correlation=0.5, weight=3).kendall_tau, 3)
    0.409
    """
    first, second = zip(pair(means, "means"), pair(sds, "sds"), strict=True)
    guess = (first, second), real(correlation, "correlation"), real(weight, "weight")
    x, y = aligned(x=x, y=y)
    found = _core.concordance(column(x, "x").tolist(), column(y, "y").tolist(), *guess)
    return Concordance(found.probability, found.kendall_tau)
