"""The precision that a test should give, the size that it needs, and the best accelerated plans."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import _core
from .._arrays import Floats, real, whole
from .._display import Report, Reported, counted, figure, percent
from .._record import Immutable, Reduced, rebuild
from .._warn import issue_warning
from ..accelerated import LifeAtStress, Stress, kelvin
from ..accelerated.stresses import Temperature, steady
from ..data import Plan
from ..distributions import Distribution
from ..inference import BLife
from ..inference.quantities import label_of
from .designs import AcceleratedPlan, PlannedLife, PlanningValues, central, planning_values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FEW_FAILURES = 5
_KINDS = {"compromise": "Compromise", "optimum": "Optimum", "4:2:1": "4:2:1"}


class Precision(Reported, Immutable):
    """The result of ``precision``: how well a ``plan`` should estimate a B-life, by the formula for large samples.

    The two-sided interval should run from the estimate over ``factor`` to the estimate times it. ``standard_error``
    is that of the logarithm of the B-life. ``expected_failures`` has a figure for each group or level.

    >>> found = bt.planning.precision(bt.Weibull(shape=2, scale=1000), bt.Plan(units=40, duration=470))
    >>> round(found.factor, 2), found.units_for(1.2)
    (1.42, 149)
    """

    plan: Plan | tuple[Plan, ...] | AcceleratedPlan
    factor: float
    standard_error: float
    expected_failures: tuple[float, ...]

    def __init__(
        self,
        core: _core.Precision,
        plan: Plan | tuple[Plan, ...] | AcceleratedPlan,
        groups: Mapping[str, Sequence[object]],
        assumed: Distribution | PlanningValues,
        recipe: tuple[Callable[..., object], Mapping[str, object]],
    ) -> None:
        self._core, self._groups, self._assumed, (self._maker, self._arguments) = core, groups, assumed, recipe
        self._units = sum(whole(units, "units") for units in groups["units"])
        self._target = label_of(BLife(real(self._arguments["p"], "p")))
        self._confidence = real(self._arguments["confidence"], "confidence")
        failures = tuple(core.expected_failures)
        vars(self).update(
            plan=plan, factor=core.factor(self._units), standard_error=core.standard_error, expected_failures=failures
        )
        self._warn_of_few_failures(self._units)

    def units_for(self, factor: float) -> int:
        """The sample size that gives this ``factor``, with the units shared among any groups or levels as now."""
        units = self._core.units_for(real(factor, "factor"))
        self._warn_of_few_failures(units)
        return units

    def to_frame(self) -> pd.DataFrame:
        """A row for each group or level of stress, with its units and expected failures."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the precision factor against the number of units."""
        from ..plots.planning import precision_curve

        def factors(sizes: Floats) -> Floats:
            return np.array([self._core.factor(size) for size in sizes.tolist()])

        title = f"Precision of {self._target}, at {percent(self._confidence)} confidence"
        return precision_curve(ax, factors, self._units, self.factor, title)

    def __reduce__(self) -> Reduced:
        return rebuild, (self._maker, self._arguments)

    def _warn_of_few_failures(self, units: int) -> None:
        failures, groups = [count * units / self._units for count in self.expected_failures], self._groups
        counts = zip(groups["stress"], failures, strict=True) if "stress" in groups else [("", sum(failures))]
        if few := [f"{count:.2g}" + f" at {at}" * bool(at) for at, count in counts if 0 < count < _FEW_FAILURES]:
            size = f" with {counted(units, 'unit')}" * (units != self._units)
            issue_warning(
                f"few failures are expected{size} ({'; '.join(few)}), and with under {_FEW_FAILURES} the formula for "
                "large samples can be far off; check the plan by simulation, with bt.Study",
                approximate=True,
            )

    def _columns(self) -> dict[str, Sequence[object]]:
        return {**self._groups, "expected_failures": self.expected_failures}

    def _title(self) -> str:
        return f"{'Accelerated' if 'stress' in self._groups else 'Life'} test of {counted(self._units, 'unit')}"

    def _report(self) -> Report:
        assumed, columns = self._assumed, self._columns()
        values = repr(assumed)
        if isinstance(assumed, PlanningValues):
            values = f"{central(assumed.life)!r} at {(assumed.at or assumed.use)._label()}; {assumed.law!r}"
        where = f" at {assumed.use._label()}" if isinstance(assumed, PlanningValues) else ""
        heading = [
            self._title(),
            f"{self._target}{where} to within a factor of {figure(self.factor)}, at {percent(self._confidence)} "
            "confidence (large-sample formula)",
            f"Planning values: {values}" + "; the shape is taken as known" * bool(self._arguments["known_shape"]),
        ]
        return Report(heading, [name.replace("_", " ") for name in columns], list(zip(*columns.values(), strict=True)))


class BestPlan(Precision):
    """The result of ``accelerated_plan``: the ``stresses``, rising, and the ``fractions`` of the units at each.

    ``plan`` has whole units, and is the one to run or to simulate. The other figures are for the exact fractions.

    >>> from bathtub.accelerated import Power, Stress
    >>> values = bt.planning.PlanningValues(bt.Weibull(shape=2, scale=9000), Power(exponent=4), use=Stress(load=12))
    >>> bt.planning.accelerated_plan(values, high=Stress(load=30), units=140, duration=500, kind="4:2:1").plan.units
    (80, 40, 20)
    """

    plan: AcceleratedPlan
    stresses: tuple[Stress, ...]
    fractions: tuple[float, ...]

    def _title(self) -> str:
        return f"{_KINDS[str(self._arguments['kind'])]} plan for {counted(self._units, 'unit')}"


def precision(
    life: PlannedLife | PlanningValues,
    plan: Plan | Sequence[Plan] | AcceleratedPlan,
    *,
    p: float = 0.10,
    confidence: float = 0.90,
    known_shape: bool = False,
) -> Precision:
    """Sample size for estimation: how precisely a test should give the age by which the fraction ``p`` fails.

    ``life`` is the distribution that you expect, or a fit. ``plan`` is a ``bt.Plan``, or a list of them for groups
    that stop at different ages. For an ``AcceleratedPlan``, give ``PlanningValues`` as the life. With ``known_shape``
    the analysis will assume beta or sigma. The result's ``units_for(factor)`` is the size for a given precision.

    >>> bt.planning.precision(bt.Weibull(shape=2, scale=1000), bt.Plan(units=40, duration=470))
    Life test of 40 units
    B10 to within a factor of 1.421, at 90% confidence (large-sample formula)
    Planning values: Weibull(shape=2, scale=1000)
      units  duration  expected failures
      40     470       7.928
    """
    p, confidence, known_shape = real(p, "p"), real(confidence, "confidence"), bool(known_shape)
    arguments = {"life": life, "p": p, "confidence": confidence, "known_shape": known_shape}
    groups: dict[str, Sequence[object]]
    if isinstance(plan, AcceleratedPlan):
        values = planning_values(life, "life")
        core = _planner(values, p, known_shape).precision(plan._levels, confidence)
        groups = {"stress": [one._label() for one in plan.stresses], "units": plan.units, "duration": plan.duration}
        return Precision(core, plan, groups, values, (precision, arguments | {"plan": plan}))
    plans = tuple(plan) if isinstance(plan, list | tuple) else (plan,)
    if not plans or len(parts := [one for one in plans if isinstance(one, Plan)]) < len(plans):
        raise TypeError(
            "plan must be a bt.Plan, such as bt.Plan(units=40, duration=500), a list of them, or an AcceleratedPlan"
            + "; give its .plan" * isinstance(plan, Precision)
        )
    assumed, kept = central(life), plan if isinstance(plan, Plan) else tuple(parts)
    core = _objective(assumed, p, known_shape).precision([one._core for one in parts], confidence)
    groups = {"units": [one.units for one in parts], "duration": [one.duration or math.inf for one in parts]}
    if any(one.stop_failures for one in parts):
        groups["stop_failures"] = [one.stop_failures or one.units for one in parts]
    return Precision(core, kept, groups, assumed, (precision, arguments | {"plan": kept}))


def accelerated_plan(
    values: PlanningValues | LifeAtStress,
    *,
    high: Stress,
    units: int,
    duration: float,
    p: float = 0.10,
    kind: Literal["compromise", "optimum", "4:2:1"] = "compromise",
    confidence: float = 0.90,
    known_shape: bool = False,
) -> BestPlan:
    """Accelerated life test (ALT) plan: the stresses, and the units at each, that best estimate a B-life in use.

    ``values`` are ``PlanningValues``, or an earlier test's ``model.at(...)`` at the stress of use. ``high`` is the
    highest stress that brings no new failure mode. ``p`` is the fraction failed at the B-life of interest.

    The ``"optimum"`` plan has two levels, and so cannot check the life-stress model. The ``"compromise"`` adds a fifth
    of the units midway, in 1/T or in the logarithm of the load. ``"4:2:1"`` fixes the shares of those three levels.

    >>> from bathtub.accelerated import Arrhenius, Stress, celsius
    >>> life, law = bt.Weibull(shape=1.8, scale=200_000), Arrhenius(activation_energy=0.7)
    >>> values = bt.planning.PlanningValues(life, law, use=Stress(temperature=celsius(45)))
    >>> oven = Stress(temperature=celsius(135))
    >>> best = bt.planning.accelerated_plan(values, high=oven, units=120, duration=2000, kind="optimum")
    >>> best.plan.units, round(best.stresses[0].temperature.to("celsius"))
    ((83, 37), 105)
    """
    assumed, high = planning_values(values, "values"), steady(high, "high")
    units, duration, p = whole(units, "units", 1), real(duration, "duration"), real(p, "p")
    confidence, known_shape = real(confidence, "confidence"), bool(known_shape)
    planner = _planner(assumed, p, known_shape)
    levels = planner.best((high._core, units, duration), kind)
    stresses = (*(_stress_like(high, stress, assumed.use) for stress, _, _ in levels[:-1]), high)
    fractions = tuple(share / units for _, share, _ in levels)
    counts = _core.Planner.apportioned(fractions, units)
    used = [(stress, count) for stress, count in zip(stresses, counts, strict=True) if count]
    plan = AcceleratedPlan(stresses=[one for one, _ in used], units=[count for _, count in used], duration=duration)
    if len(used) == 1:
        issue_warning("so many units fail in use that acceleration gains nothing; test them all at the stress of use")
    groups: dict[str, Sequence[object]] = {
        "stress": [stress._label() for stress in stresses],
        "fraction": fractions,
        "units": counts,
        "duration": [duration] * len(levels),
    }
    arguments = {"values": values, "high": high, "units": units, "duration": duration, "p": p, "kind": kind}
    arguments |= {"confidence": confidence, "known_shape": known_shape}
    found = BestPlan(planner.precision(levels, confidence), plan, groups, assumed, (accelerated_plan, arguments))
    vars(found).update(stresses=stresses, fractions=fractions)
    return found


def _objective(life: Distribution, p: float, known_shape: bool) -> _core.Objective:
    if not isinstance(life, Distribution) or not all(isinstance(x, float) for x in life.parameters.values()):
        raise TypeError(f"the formula is for one family, such as bt.Weibull, not a {type(life).__name__}; use bt.Study")
    return _core.Objective(life._core_name(life.parameters), list(life.parameters.values()), p, known_shape)


def _planner(values: PlanningValues, p: float, known_shape: bool) -> _core.Planner:
    objective = _objective(central(values.life), p, known_shape)
    return _core.Planner(objective, values.law._core, values.use._core, values._reference)


def _stress_like(high: Stress, found: Sequence[float], use: Stress) -> Stress:
    """In the unit of the high stress."""
    if np.array_equal(found, use._core, equal_nan=True):
        return use
    if high.temperature is None:
        return Stress(load=found[1])
    unit = high.temperature.unit
    return Stress(temperature=Temperature(values=kelvin(found[0]).to(unit), unit=unit))
