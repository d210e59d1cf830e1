"""When to renew."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, drawing, floats, real, shaped
from .._display import Report, Reported, figure, percent
from .._life import Life, as_life, unit_of
from .._record import Figures, Immutable, Reduced, rebuild
from .._warn import issue_warning
from ..data.plan import Plan, core_plan
from ..errors import DataError, NoEstimateError
from ..growth import PowerLawProcess
from ..growth.models import GrowthModel
from ..inference import Estimate, Predictive
from ..plots.inputs import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each policy: the advice, the advice never to renew, and the name of the age.
_WORDS = {
    "age": ("Replace at age", "Run to failure", "Age at replacement"),
    "block": ("Replace all every", "Run to failure", "Time between block replacements"),
    "overhaul": ("Overhaul every", "Never overhaul", "Time between overhauls"),
}


class InformationValue(Figures):
    """The expected fall in cost from learning something first, in the units of that cost, with its Monte Carlo error.

    >>> found = bt.decisions.age_replacement(bt.Weibull(shape=2, scale=1), planned_cost=1, failure_cost=2)
    >>> found.value_of_information()
    InformationValue(value=0, simulation_error=0)
    """

    value: float
    simulation_error: float

    def __float__(self) -> float:
        return self.value


class Replacement(Reported, Immutable):
    """The ``age`` of renewal with the least expected ``cost``; ``inf`` means that it is best to run to failure.

    The cost is per unit of time or, if discounted, a present value. ``saving`` is against the ``run_to_failure_cost``.
    For block replacement and overhauls, ``age`` is the interval between them.

    >>> found = bt.decisions.age_replacement(bt.Exponential(mean=100), planned_cost=1, failure_cost=5)
    >>> found.age, round(found.cost, 9), found.saving
    (inf, 0.05, 0.0)
    """

    age: float
    cost: float
    run_to_failure_cost: float
    saving: float
    simulation_error: float

    def __init__(
        self,
        life: _core.Life,
        prices: tuple[Literal["age", "block", "overhaul"], float, float, float],
        sampling: tuple[int, int],
        maker: Callable[..., object],
        arguments: Mapping[str, object],
    ) -> None:
        self._core, self._life = _core.Replacement(life, prices, *drawing(*sampling, 256)), life
        self._maker, self._arguments = maker, dict(arguments) | dict(zip(("draws", "seed"), sampling, strict=True))
        self._uncertain, self._policy, self._discount = not life.certain, prices[0], prices[3]
        age, error, negative = self._core.age, self._core.simulation_error(), self._core.dead_on_arrival()
        cost, never = self._core.costs(np.array([age, math.inf])).tolist()
        saving = 0.0 if cost == never else never - cost
        vars(self).update(age=age, cost=cost, run_to_failure_cost=never, saving=saving, simulation_error=error)
        if negative > 1e-3 and life.typical().support()[0] < 0:
            issue_warning(
                f"the distribution gives {negative:.2%} of parts a negative life; they count as failing at once"
                ". A Weibull or a lognormal distribution has no negative lives",
                approximate=True,
            )
        if self._uncertain and age < math.inf and self._core.share_renewed() < 0.05:
            issue_warning(
                "it is over 95% probable that no renewal ever pays, so this age rests on a few draws and moves with "
                "the seed; raise draws=",
                approximate=True,
            )
        elif self._uncertain and (share := self._core.share_of_extremes()) > 0.5:
            issue_warning(
                f"a hundredth of the draws make up {share:.0%} of the expected cost, so it and the age move with the "
                "seed; give a posterior whose prior rules out very short lives",
                approximate=True,
            )
        if self._policy != "overhaul" and prices[2] <= prices[1]:
            issue_warning(
                "failure_cost is the whole cost of a failure, the new part included, yet is no higher than planned_cost"
                ", so preventive replacement cannot pay. If you gave only the extra cost of a failure, add "
                "planned_cost to it"
            )

    def cost_at(self, age: ArrayLike) -> Numbers:
        """The expected cost of renewing at another age."""
        ages = floats(age, "age")
        return shaped(self._core.costs(ages.ravel()), ages.shape)

    def true_cost(self, age: ArrayLike | None = None) -> Estimate:
        """The cost at an age, by default the best one, with the uncertainty that the life distribution leaves in it."""
        ages = np.array(floats(self.age if age is None else age, "age"))
        return Estimate(self._core.true_costs(ages.ravel()), "cost", (self.true_cost, (ages,)), "age", ages)

    def best_age(self) -> Estimate:
        """The age that would be best if the life distribution were known. Its interval is the range of that age.

        For a two-parameter fit the bounds are confidence bounds; otherwise they are quantiles over the draws.
        """
        return Estimate(self._core.best_age(), "best age", (self.best_age, ()), kind="life")

    def value_of_information(self, test: Plan | None = None, *, draws: int = 1024, seed: int = 0) -> InformationValue:
        """The value of a life ``test`` before choosing the age; with none, of knowing the life distribution exactly.

        The test is simulated so many times. No test is worth more than certainty.
        """
        if test is not None and self._policy == "overhaul":
            raise DataError("only certainty can be valued for an overhaul; leave out the test")
        found = self._core.information(core_plan(test), *drawing(draws, seed, 2))
        return InformationValue(
            value=found.value if self._uncertain else 0.0,
            simulation_error=found.simulation_error if self._uncertain else 0.0,
        )

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90) -> Axes:
        """Draw the cost against the age of renewal."""
        from ..plots import decisions

        typical = self._life.typical()
        if self._policy != "overhaul":
            end = min(float(typical.evaluate("quantile", np.array([0.95]))[0]), 4 * self.age, self._life.end)
        else:
            end = 10 * float(typical.evaluate("quantile", np.array([-math.expm1(-1)]))[0])
            end = end if self.age == np.inf else 3 * self.age
        end = max(end, 1.5 * self.age) if self.age < np.inf else end

        def cost(ages: Floats) -> Band:
            if not self._uncertain:
                return Band(self.cost_at(ages), None, "Expected cost")
            return Band(
                self.cost_at(ages),
                self.true_cost(ages)._band(confidence),
                "Expected cost",
                f"{percent(confidence)} band",
            )

        best, unit = (self.age, self.cost), unit_of(self._arguments.get("life"))
        age = _WORDS[self._policy][2] + f" ({unit})" * bool(unit)
        return decisions.cost_curve(ax, cost, end, best, self.run_to_failure_cost, self._finding(), self._unit(), age)

    def __reduce__(self) -> Reduced:
        return rebuild, (self._maker, self._arguments)

    def _finding(self) -> str:
        verb, never, _ = _WORDS[self._policy]
        return (
            never
            if self.age == math.inf
            else f"{verb} {figure(self.age)} {unit_of(self._arguments.get('life')) or ''}".strip()
        )

    def _unit(self) -> str:
        return "Present value of all costs" if self._discount else "Cost per unit of time"

    def _report(self) -> Report:
        lines = [self._finding(), f"{self._unit()}: {figure(self.cost)}"]
        if self.age < math.inf and self.saving < math.inf:
            lines[1] += (
                f", against {figure(self.run_to_failure_cost)} without, a saving of "
                f"{self.saving / self.run_to_failure_cost:.1%}"
            )
        if self._uncertain:
            best = self.best_age()
            low, high = map(float, best.interval(0.90))
            if low == math.inf:
                finding = "no planned renewal would pay if the life were known"
            elif high == math.inf:
                finding = f"the truly best age is {figure(low)} or more, and it may be that none pays"
            else:
                finding = f"the truly best age lies from {figure(low)} to {figure(high)}"
            level = "probability" if best.coverage == "credible" else "confidence"
            lines.append(f"Costs allow for the uncertain life. With 90% {level}, {finding}.")
        return Report(lines)


def age_replacement(
    life: Life,
    *,
    planned_cost: float,
    failure_cost: float,
    discount_rate: float = 0,
    draws: int = 4096,
    seed: int = 0,
) -> Replacement:
    """Preventive maintenance (PM) interval: the cheapest age at which to replace a part that has not yet failed.

    ``life`` is a distribution, a fit or a posterior. ``planned_cost`` is the cost of a preventive replacement, and
    ``failure_cost`` is the whole cost of a replacement after failure, the new part included. ``discount_rate`` is a
    continuous interest rate per unit of the life's own time, so 8% a year is ``0.08 / 8760`` for a life in hours.

    With a fit or a posterior, the uncertainty in beta and eta is included: the cost is averaged over ``draws``
    plausible sets of parameters, and the same ``seed`` gives the same answer again. For a fit they come from the
    posterior under the matching prior. To use only the best estimates, pass ``fit.distribution``.

    >>> bt.decisions.age_replacement(bt.Weibull(shape=2, scale=1000), planned_cost=100, failure_cost=200)
    Replace at age 1091
    Cost per unit of time: 0.2182, against 0.2257 without, a saving of 3.3%
    """
    prices = (
        real(planned_cost, "planned_cost"),
        real(failure_cost, "failure_cost"),
        real(discount_rate, "discount_rate"),
    )
    arguments = {"life": life, **dict(zip(("planned_cost", "failure_cost", "discount_rate"), prices, strict=True))}
    core = _passed_on(life)
    found = Replacement(core, ("age", *prices), (draws, seed), age_replacement, arguments)
    if prices[2] and prices[2] * float(core.typical().evaluate("quantile", np.array([0.5]))[0]) > 20:
        issue_warning(
            "this discount_rate leaves nothing of a cost one life away; it is per unit of the life's own time"
            ". For 8% a year and a life in hours, write discount_rate=0.08 / 8760"
        )
    return found


def block_replacement(
    life: Life, *, planned_cost: float, failure_cost: float, draws: int = 4096, seed: int = 0
) -> Replacement:
    """Block replacement: the cheapest interval at which to replace every part, whatever its age.

    A part that fails is replaced at once, and is still replaced again on the next fixed date. The result's ``age`` is
    the interval, and its ``cost`` is for one position, per unit of time. ``planned_cost`` is the cost of one part's
    planned replacement. The other arguments are as for ``age_replacement``.

    >>> bt.decisions.block_replacement(bt.Weibull(shape=2.5, scale=1000), planned_cost=100, failure_cost=900)
    Replace all every 365.7
    Cost per unit of time: 0.4661, against 1.014 without, a saving of 54.0%
    """
    planned, failure = real(planned_cost, "planned_cost"), real(failure_cost, "failure_cost")
    arguments = {"life": life, "planned_cost": planned, "failure_cost": failure}
    return Replacement(_passed_on(life), ("block", planned, failure, 0), (draws, seed), block_replacement, arguments)


def _passed_on(life: Life) -> _core.Life:
    core = as_life(life, "life")._passed_on()
    if isinstance(life, Predictive) and life.mean == math.inf:
        raise NoEstimateError(
            "this predictive life has an infinite mean, so no cost is left; give the posterior itself"
        )
    return core


def overhaul_interval(
    process: PowerLawProcess | GrowthModel,
    *,
    overhaul_cost: float,
    repair_cost: float,
    draws: int = 4096,
    seed: int = 0,
) -> Replacement:
    """Optimum overhaul interval: how often to restore a repairable system to as good as new.

    ``process`` is a Crow-AMSAA model from ``bt.growth``: a ``PowerLawProcess``, a fit or a posterior. ``overhaul_cost``
    is the cost of one overhaul. ``repair_cost`` is the cost of one repair between overhauls, which leaves the system as
    worn as it was. With a shape (beta) of 1 or less, no overhaul pays. ``draws`` and ``seed`` are as for
    ``age_replacement``.

    >>> process = bt.growth.PowerLawProcess(shape=2, scale=500)
    >>> round(bt.decisions.overhaul_interval(process, overhaul_cost=900, repair_cost=100).age, 6)
    1500.0
    """
    if not isinstance(process, PowerLawProcess | GrowthModel):
        raise TypeError(
            f"process must be a bt.growth.PowerLawProcess, or a fit or posterior of one, not {type(process).__name__}"
        )
    prices = real(overhaul_cost, "overhaul_cost"), real(repair_cost, "repair_cost")
    arguments = {"process": process, "overhaul_cost": prices[0], "repair_cost": prices[1]}
    core = (
        process._core.life() if isinstance(process, GrowthModel) else _core.Life.weibull(process.shape, process.scale)
    )
    return Replacement(core, ("overhaul", *prices, 0), (draws, seed), overhaul_interval, arguments)
