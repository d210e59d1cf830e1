"""Simple forms of wear-out, for a belief about one mission or a few."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, drawing, pair, real, whole
from ..data.life import LifeData
from ..distributions import Distribution, Gamma, Uniform, law_of
from ..errors import DataError
from ..inference import Estimate
from .bayes import DRAWS, BayesCurve, optional


def two_piece(
    data: LifeData | None, mission: float, *, prior: Distribution | None = None, max_slope: float = float("inf")
) -> BayesCurve:
    """A hazard that is constant over the ``mission``, and then no lower: higher by at most ``max_slope`` * ``mission``.

    ``prior`` is a belief about the mission's reliability; by default, any is as likely. The model is meant for ages
    near the mission, and warns otherwise.

    >>> data = bt.LifeData.from_failures([410, 760, 1150], [1400] * 7)
    >>> curve = bt.nonparametric.two_piece(data, 1000, prior=bt.Uniform(lower=0.6, upper=1))
    >>> round(curve.reliability(1000).lower(0.90), 2)
    0.67
    """
    slope = real(max_slope, "max_slope")
    return _around_mission(two_piece, "Two-piece wear-out", data, mission, [slope], prior=prior, max_slope=slope)


def staircase(
    data: LifeData | None,
    mission: float,
    *,
    steps: int,
    steps_after: int,
    variant: Literal["upper", "lower"] = "upper",
    prior: Distribution | None = None,
) -> BayesCurve:
    """A hazard that rises in so many equal ``steps`` over the ``mission``, and by another amount in each step after.

    The steps must reach the last age. In the ``"lower"`` variant the first has no hazard. ``prior`` is as for
    ``two_piece``.

    >>> data = bt.LifeData.from_failures([410, 760, 1150], [1400] * 7)
    >>> round(bt.nonparametric.staircase(data, 1000, steps=4, steps_after=2).reliability(1000).value, 2)
    0.79
    """
    if variant not in ("upper", "lower"):
        raise DataError(f'variant must be "upper" or "lower", not {variant!r}')
    numbers: list[float] = [whole(steps, "steps", 1), whole(steps_after, "steps_after"), variant == "lower"]
    given = {"steps": steps, "steps_after": steps_after, "variant": variant, "prior": prior}
    return _around_mission(staircase, "Staircase wear-out", data, mission, numbers, **given)


def known_slope(data: LifeData | None, mission: float, *, slope: float, nonnegative: bool = True) -> BayesCurve:
    """A hazard that rises in a line of known ``slope``, from an unknown start. Any mission reliability is as likely.

    With ``nonnegative=False`` the start may be below 0, as in Savchuk and Tsokos (2011).

    >>> data = bt.LifeData.from_failures([410, 760, 1150], [1400] * 7)
    >>> round(bt.nonparametric.known_slope(data, 1000, slope=2e-7).reliability(1000).value, 2)
    0.76
    """
    numbers = [real(slope, "slope"), float(bool(nonnegative))]
    return _around_mission(
        known_slope, "Known slope of hazard", data, mission, numbers, slope=slope, nonnegative=nonnegative
    )


def _around_mission(
    maker: Callable[..., Any], title: str, data: LifeData | None, mission: float, numbers: list[float], **given: Any
) -> BayesCurve:
    prior = given.get("prior")
    law = None if prior is None or isinstance(prior, Uniform) else law_of(prior, "the prior")
    limits = prior.support if isinstance(prior, Uniform) else (0.0, 1.0)
    core = _core.Survival.wear_out(optional(data), (maker.__name__, numbers), real(mission, "mission"), limits, law)
    return BayesCurve._made(core, title, maker, data=data, mission=mission, **given)


def multi_interval(
    data: LifeData | None,
    knots: ArrayLike,
    *,
    between: Sequence[tuple[float, float]],
    priors: Sequence[Gamma | tuple[float, float]] | None = None,
    draws: int = DRAWS,
    seed: int = 0,
) -> BayesCurve:
    """A hazard that is constant between ``knots`` and rises on average, with each reliability ``between`` limits.

    ``priors`` are on the hazard up to each knot, and beyond the last: a ``Gamma``, or a (shape, rate) whose rate may be
    0. By default they are flat, except the last, whose mean is one failure in the time to the last knot.

    >>> data = bt.LifeData.from_failures([410, 760, 1150], [1400] * 7)
    >>> curve = bt.nonparametric.multi_interval(data, [500, 1000], between=[(0.85, 0.99), (0.6, 0.9)])
    >>> round(curve.reliability(800).value, 2)
    0.82
    """
    ages, ranges = tuple(column(knots, "knots").tolist()), tuple(pair(limits, "between") for limits in between)
    given = [*[(1, 0)] * len(ages), (1, max(ages, default=1))] if priors is None else priors
    kernels = tuple(
        (prior.shape, prior.rate) if isinstance(prior, Gamma) else pair(prior, "each prior") for prior in given
    )
    core = _core.Survival.intervals(optional(data), ages, ranges, kernels, drawing(draws, seed))
    return BayesCurve._made(
        core,
        "Wear-out in intervals",
        multi_interval,
        data=data,
        knots=ages,
        between=ranges,
        priors=kernels,
        draws=draws,
        seed=seed,
    )


def guarantee_time(
    data: LifeData | None, *, longest: float, exposure: float, power: float, units: float = 0
) -> GuaranteeCurve:
    """An exponential life that begins after a time g in which nothing can fail, and which is at most ``longest``.

    With m the mean life after g, the prior is m^-``power`` exp(-(``exposure`` + ``units`` (``longest`` - g)) / m): as
    if so many units had lived past ``longest``, by that much exposure in all, with about ``power`` failures.

    >>> data = bt.LifeData.from_failures([410, 760, 1150, 1320, 1680], [300, 900, 1400])
    >>> curve = bt.nonparametric.guarantee_time(data, longest=600, exposure=4000, power=5, units=2)
    >>> round(curve.b_life(0.10).lower(0.90), -2)
    300.0
    """
    stated = {"longest": longest, "units": units, "power": power, "exposure": exposure}
    given = {name: real(value, name) for name, value in stated.items()}
    return GuaranteeCurve._made(
        _core.Survival.guarantee(optional(data), *given.values()),
        "Guarantee-time model",
        guarantee_time,
        data=data,
        **given,
    )


class GuaranteeCurve(BayesCurve):
    """The result of ``guarantee_time``."""

    __slots__ = ()

    def b_life(self, p: ArrayLike) -> Estimate:
        """The age by which the fraction ``p`` has failed."""
        return self._ask("b_life", p)

    def mean_life(self) -> Estimate:
        """The mean age at failure."""
        return self._ask("mean_life", 0.0)

    def guarantee_time(self) -> Estimate:
        """The age before which nothing can fail."""
        return self._ask("guarantee_time", 0.0)
