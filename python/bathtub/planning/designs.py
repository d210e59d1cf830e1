"""What a test is designed from, and what is designed: planning values, an accelerated plan and a requirement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import mapping, one_each, optional_real, real, whole
from .._display import as_code, percent
from .._record import Record, rebuild
from .._spelling import refuse
from ..accelerated import LifeAtStress, Stress, StressLaw
from ..accelerated.laws import warn_of_coefficient
from ..accelerated.stresses import Triple, steady
from ..distributions import Distribution
from ..errors import DataError
from ..inference import Fit, Posterior

PlannedLife: TypeAlias = Distribution | Fit | Posterior | LifeAtStress


class PlanningValues(Record):
    """What you expect of an accelerated test before it is run: a ``life``, and a life-stress model, the ``law``.

    The life is that at the stress of ``use``, unless it is known ``at`` another. It is a distribution or a fit. For a
    ``bt.Study`` it may be a prior, made by ``bt.posterior(None, family, prior)``, and ``prior`` may give a distribution
    for a coefficient of the law. Formulas for large samples take the life's median parameters, and the law as it is.

    >>> from bathtub.accelerated import Power, Stress
    >>> bt.planning.PlanningValues(bt.Weibull(shape=2, scale=9000), Power(exponent=4), use=Stress(load=12)).use
    Stress(load=12)
    """

    life: PlannedLife
    law: StressLaw
    use: Stress
    at: Stress | None
    prior: dict[str, Distribution]
    _defaults: ClassVar = {"at": None, "prior": {}}

    def __init__(
        self,
        life: Distribution | Fit | Posterior,
        law: StressLaw,
        *,
        use: Stress,
        at: Stress | None = None,
        prior: Mapping[str, Distribution] | None = None,
    ) -> None:
        if not isinstance(life, Distribution | Fit | Posterior):
            advice = "; give model.at(...) in place of the planning values" * isinstance(life, LifeAtStress)
            raise TypeError(f"life must be a distribution, a fit or a posterior, not {type(life).__name__}{advice}")
        if not isinstance(law, StressLaw):
            raise TypeError(
                "law must be a life-stress model with its coefficients, such as "
                f"bt.accelerated.Arrhenius(activation_energy=0.7), not {as_code(law)}"
            )
        for name, given in (priors := mapping(prior, "prior")).items():
            if name not in law._slopes:
                refuse("each name in prior", name, list(law._slopes))
            if not isinstance(given, Distribution):
                raise TypeError(f"the prior on {name} must be a distribution; a known value goes in the law")
            warn_of_coefficient(name, given)
        law.factor(test=steady(use if at is None else at, "use" if at is None else "at"), use=use)
        super().__init__(life=life, law=law, use=use, at=at, prior=priors)

    @property
    def _reference(self) -> Triple:
        return (self.at or self.use)._core


def planning_values(given: object, name: str) -> PlanningValues:
    """Those given, or the central figures of an earlier accelerated test."""
    if isinstance(given, PlanningValues):
        return given
    if not isinstance(given, LifeAtStress) or not isinstance(given._under, Stress):
        raise TypeError(
            f"for an accelerated test, {name} must be bt.planning.PlanningValues(life, law, use=...), or an earlier "
            f"test's model.at(...) at the steady stress of use, not {type(given).__name__}"
        )
    form = given._model._life_stress
    law = rebuild(form, {slope: float(given._model[slope].value) for slope in form._slopes})
    return PlanningValues(central(given), law, use=given._under)


def central(life: object) -> Distribution:
    """A distribution itself, a fit's, or the one with a posterior's median parameters."""
    if isinstance(life, Posterior):
        return life.family(**{one.name: float(life[one.name].median) for one in life._prior_indices()})
    if isinstance(life, LifeAtStress) and life.family is not None:
        return life.family(**{str(name): float(life[name].value) for name in life._summarised()})
    if isinstance(found := getattr(life, "distribution", life), Distribution):
        return found
    advice = "; give an AcceleratedPlan with these, or their .life" * isinstance(life, PlanningValues)
    raise TypeError(
        f"life must be a distribution such as bt.Weibull(shape=2, scale=1000), a fit or a posterior, not "
        f"{type(life).__name__}{advice}"
    )


class AcceleratedPlan(Record):
    """How an accelerated life test (ALT) is run: so many ``units`` at each of the ``stresses``, for a ``duration``.

    ``units`` and ``duration`` are one number for all levels, or a list with one for each.

    >>> from bathtub.accelerated import Stress
    >>> bt.planning.AcceleratedPlan(stresses=[Stress(load=20), Stress(load=30)], units=[40, 20], duration=500).units
    (40, 20)
    """

    stresses: tuple[Stress, ...]
    units: tuple[int, ...]
    duration: tuple[float, ...]

    def __init__(self, *, stresses: Iterable[Stress], units: int | Sequence[int], duration: ArrayLike) -> None:
        if not isinstance(stresses, Iterable):
            raise TypeError("stresses must be a list, with a bt.accelerated.Stress for each level")
        if not (levels := tuple(steady(stress, "each of the stresses") for stress in stresses)):
            raise DataError("a plan needs at least one level of stress")
        counts = tuple(whole(count, "units", 1) for count in one_each(units, "units", len(levels), "stresses"))
        ends = tuple(one_each(duration, "duration", len(levels), "stresses"))
        if not np.all(np.greater(ends, 0)):
            raise DataError(f"duration must be positive, not {as_code(ends)}")
        super().__init__(stresses=levels, units=counts, duration=ends)

    @property
    def _levels(self) -> list[tuple[Triple, float, float]]:
        return list(zip([stress._core for stress in self.stresses], self.units, self.duration, strict=True))

    def _described(self) -> str:
        levels = zip(self.units, self.stresses, self.duration, strict=True)
        return "; ".join(f"{units:,} at {stress._label()} for {end:,.6g}" for units, stress, end in levels)

    def _resized(self, units: int) -> AcceleratedPlan:
        return self._replaced(units=_core.Planner.apportioned(self.units, units))


class Requirement(Record):
    """What a test must show: that its target is ``at_least``, or ``at_most``, a value, with one-sided ``confidence``.

    >>> bt.planning.Requirement(at_least=5000)
    Requirement(at_least=5000, confidence=0.9)
    """

    at_least: float | None
    at_most: float | None
    confidence: float
    _defaults: ClassVar = {"at_least": None, "at_most": None}

    def __init__(
        self, *, at_least: float | None = None, at_most: float | None = None, confidence: float = 0.90
    ) -> None:
        if (at_least is None) == (at_most is None):
            raise TypeError("give either at_least= or at_most=")
        if not 0 < (level := real(confidence, "confidence")) < 1:
            raise DataError(f"confidence is a fraction, such as 0.90, not {level:g}")
        least, most = optional_real(at_least, "at_least"), optional_real(at_most, "at_most")
        super().__init__(at_least=least, at_most=most, confidence=level)
        self._core = real(most if least is None else least, "the limit"), least is None, level

    def _described(self) -> str:
        limit, upper, level = self._core
        side = "upper bound is at most" if upper else "lower bound is at least"
        return f"A test passes if its one-sided {percent(level)} {side} {limit:,.12g}"
