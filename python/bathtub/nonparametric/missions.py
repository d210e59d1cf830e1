"""Simple forms of wear-out, for a prior on one mission or a few."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, Unpack

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, drawing, optional_real, pair, real, whole
from ..data.accepted import Data, Keywords, life_data
from ..distributions import Distribution, Gamma, Uniform, core_distribution
from ..errors import DataError
from ..inference import BLife, Estimate, MeanLife
from .bayes import DRAWS, BayesCurve, optional
from .curve import GuaranteeTime


def wear_out(
    data: Data | None,
    mission: float,
    *,
    prior: Distribution | None = None,
    max_slope: float | None = None,
    steps: tuple[int, int] | None = None,
    slope: float | None = None,
    start: Literal["positive", "zero", "any"] = "positive",
    **columns: object,
) -> BayesCurve:
    """A hazard that does not fall, in a simple form around one ``mission``. It warns of ages far from that.

    ``prior`` is a prior on the mission's reliability; by default, any is as likely. The forms are:

    - Two pieces, the default: constant over the mission, and then higher by at most ``max_slope`` * ``mission``.
    - ``steps=(within, after)``: so many equal rises over the mission, and rises of another size after it, which must
      reach the last age. With ``start="zero"`` the first step has no hazard.
    - A line of known ``slope``, which takes no prior. With ``start="any"`` it may begin below 0, as in Savchuk and
      Tsokos (2011).

    >>> data = bt.LifeData.from_failures([410, 760, 1150], [1400] * 7)
    >>> curve = bt.nonparametric.wear_out(data, 1000, prior=bt.Uniform(lower=0.6, upper=1))
    >>> round(curve.reliability(1000).lower(0.90), 2)
    0.67
    >>> round(bt.nonparametric.wear_out(data, 1000, steps=(4, 2)).reliability(1000).value, 2)
    0.79
    """
    data = None if data is None and not columns else life_data(data, columns, wear_out)
    stated = {
        "max_slope": optional_real(max_slope, "max_slope"),
        "steps": steps,
        "slope": optional_real(slope, "slope"),
    }
    given: dict[str, object] = {name: value for name, value in stated.items() if value is not None}
    mission = real(mission, "mission")
    if len(given) > 1 or (slope is not None and prior is not None):
        raise DataError("give at most one of max_slope=, steps= and slope=; a known slope takes no prior")
    if start != "positive" and {"zero": steps, "any": slope}.get(start) is None:
        raise DataError(f'start must be "positive", or "zero" with steps=, or "any" with slope=; not {start!r}')
    if steps is not None:
        within, after = given["steps"] = tuple(whole(count, "each of the steps") for count in pair(steps, "steps"))
        title, form = "Staircase wear-out", ("staircase", [within, after, float(start == "zero")])
    elif slope is not None:
        title, form = "Known slope of hazard", ("known_slope", [real(slope, "slope"), float(start != "any")])
    else:
        title, form = (
            "Two-piece wear-out",
            ("two_piece", [math.inf if max_slope is None else real(max_slope, "max_slope")]),
        )
    core_prior = None if prior is None or isinstance(prior, Uniform) else core_distribution(prior, "the prior")
    limits = prior.support if isinstance(prior, Uniform) else (0.0, 1.0)
    core = _core.Survival.wear_out(optional(data), form, mission, limits, core_prior)
    given |= ({} if prior is None else {"prior": prior}) | ({} if start == "positive" else {"start": start})
    return BayesCurve._made(core, title, wear_out, data=data, mission=mission, **given)


def piecewise_hazard(
    data: Data | None,
    knots: ArrayLike,
    *,
    between: Sequence[tuple[float, float]],
    prior: Sequence[Gamma | tuple[float, float]] | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    **columns: Unpack[Keywords],
) -> BayesCurve:
    """A hazard that is constant between ``knots`` and rises on average, with each reliability ``between`` limits.

    ``prior`` is a list, on the hazard up to each knot, and beyond the last: a ``Gamma``, or a (shape, rate) whose
    rate may be 0. By default all are flat but the last, whose mean is one failure in the time to the last knot.

    >>> data = bt.LifeData.from_failures([410, 760, 1150], [1400] * 7)
    >>> curve = bt.nonparametric.piecewise_hazard(data, [500, 1000], between=[(0.85, 0.99), (0.6, 0.9)])
    >>> round(curve.reliability(800).value, 2)
    0.82
    """
    data = None if data is None and not columns else life_data(data, columns, piecewise_hazard)
    ages, ranges = tuple(column(knots, "knots").tolist()), tuple(pair(limits, "between") for limits in between)
    given = [*[(1, 0)] * len(ages), (1, max(ages, default=1))] if prior is None else prior
    kernels = tuple((one.shape, one.rate) if isinstance(one, Gamma) else pair(one, "each prior") for one in given)
    core = _core.Survival.intervals(optional(data), ages, ranges, kernels, drawing(draws, seed))
    return BayesCurve._made(
        core,
        "Wear-out in intervals",
        piecewise_hazard,
        data=data,
        knots=ages,
        between=ranges,
        prior=kernels,
        draws=draws,
        seed=seed,
    )


def guarantee_time(
    data: Data | None, *, longest: float, exposure: float, power: float, units: float = 0, **columns: Unpack[Keywords]
) -> GuaranteeCurve:
    """An exponential life that begins after a time g in which nothing can fail, and which is at most ``longest``.

    With m the mean life after g, the prior is m^-``power`` exp(-(``exposure`` + ``units`` (``longest`` - g)) / m): as
    if so many units had lived past ``longest``, by that much exposure in all, with about ``power`` failures.

    >>> data = bt.LifeData.from_failures([410, 760, 1150, 1320, 1680], [300, 900, 1400])
    >>> curve = bt.nonparametric.guarantee_time(data, longest=600, exposure=4000, power=5, units=2)
    >>> round(curve.b_life(0.10).lower(0.90), -2)
    300.0
    """
    data = None if data is None and not columns else life_data(data, columns, guarantee_time)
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
    """The result of ``guarantee_time``.

    >>> curve = bt.nonparametric.guarantee_time(bt.LifeData([410, 760, 1150]), longest=600, exposure=900, power=3)
    >>> curve.guarantee_time().upper(0.90) < 410
    True
    """

    __slots__ = ()
    _exact = (*BayesCurve._exact, BLife, MeanLife, GuaranteeTime)

    def guarantee_time(self) -> Estimate:
        """The age before which nothing can fail."""
        return self._ask(GuaranteeTime, 0.0)
