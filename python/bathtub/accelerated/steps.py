"""Tests in steps of stress or of time, with a life-stress model or without one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import aligned, floats, one_each, real
from .._record import Reduced, rebuild
from .._sources import Sources, source_of_data
from .._warn import issue_warning
from ..data.life import LifeData, core_of
from ..distributions import Distribution, Exponential, Uniform, core_distribution
from ..errors import DataError, NoEstimateError
from ..inference import Quantity
from ..inference.model import LifeModel
from ..inference.quantities import model_key
from .laws import StressLaw, life_stress_name
from .stresses import Profile

if TYPE_CHECKING:
    import pandas as pd


def step_stress(runs: Iterable[tuple[Profile, float]], law: type[StressLaw]) -> StressLaw:
    """Step-stress ALT: fit a life-stress model, ``law``, to runs under different stress profiles.

    Each of the ``runs`` is a pair: a profile, and the age by which a fraction had failed. The fraction must be the same
    in every run.

    The model's life is then that percentile. It brings the damage at those ages nearest to 1, in logarithms.

    >>> from bathtub.accelerated import Power, Profile, Step, Stress
    >>> rising = lambda hours: Profile([Step(hours, Stress(load=load)) for load in (1, 2, 4)], repeat=False)
    >>> law = bt.accelerated.step_stress([(rising(8), 17.5), (rising(16), 28), (rising(32), 40)], Power)
    >>> round(law.constant, 3), round(law.exponent, 3)
    (64.0, 2.0)
    """
    given = list(runs)
    if not all(len(run) == 2 and isinstance(run[0], Profile) for run in given):
        raise TypeError("each run is a pair: a bt.accelerated.Profile, and an age")
    name, profiles = life_stress_name(law), len({profile for profile, _ in given})
    found = _core.Accelerated.step_stress(name, [(profile._core, real(age, "an age")) for profile, age in given])
    if profiles <= len(law._slopes):
        raise NoEstimateError(
            f"the {name} life-stress model needs more than {len(law._slopes)} different profiles, not {profiles}"
        )
    fitted: StressLaw = law._of(found)
    return fitted


class _Arguments(TypedDict):
    data: LifeData
    changes: ArrayLike
    mission: float
    prior: Distribution | None


class OrderedHazards(LifeModel):
    """The result of ``ordered_hazards``: an exponential life at the stress of use, with an uncertain ``"rate"``.

    >>> post = bt.accelerated.ordered_hazards(bt.LifeData([135, 142, 148, 160]), [100], mission=100)
    >>> post["rate"].upper(0.90) < 0.01
    True
    """

    __slots__ = ("_arguments", "_core")
    family = _family = Exponential

    def __init__(self, core: _core.OrderedHazards, arguments: _Arguments) -> None:
        self._core, self._arguments = core, arguments

    def __reduce__(self) -> Reduced:
        return rebuild, (ordered_hazards, self._arguments)

    def _sources(self) -> Sources:
        known = {key: value for key, value in self._arguments.items() if key != "data"}
        return source_of_data(self._arguments["data"]._core, model_key(OrderedHazards, known), self)

    def _make_life(self) -> _core.Life:
        return _core.Life.of_rate(self["rate"]._core, self._source_id())

    def _is_bayesian(self) -> bool:
        return True

    def _summarised(self) -> list[str | Quantity]:
        return ["rate"]

    def _title(self) -> str:
        return "Step-stress test with ordered hazards"

    def _heading(self) -> list[str]:
        prior = f"R({self._arguments['mission']:g}) ~ {self._arguments['prior'] or Uniform(lower=0, upper=1)!r}"
        return [self._title(), f"{self._arguments['data']._description()}; prior {prior}"]


def ordered_hazards(
    data: LifeData, changes: ArrayLike, *, mission: float, prior: Distribution | None = None
) -> OrderedHazards:
    """A step-stress test with no life-stress model: from the stress of use, the hazard rises at each of ``changes``.

    The hazard is constant within a step. ``prior`` is a prior on the reliability over the ``mission`` at the stress
    of use; by default, any is as likely.

    >>> data = bt.LifeData.from_failures([410, 760, 1150, 1320], [1400] * 6)
    >>> post = bt.accelerated.ordered_hazards(data, [500, 1000], mission=500, prior=bt.Uniform(lower=0.7, upper=1))
    >>> 0.75 < post.reliability(500).lower(0.90) < 0.9
    True
    """
    ages, mission = np.atleast_1d(floats(changes, "changes")).ravel().tolist(), real(mission, "mission")
    core_prior = None if prior is None else core_distribution(prior, "the prior")
    core = _core.OrderedHazards(core_of(data), ages, mission, core_prior)
    return OrderedHazards(core, {"data": data, "changes": ages, "mission": mission, "prior": prior})


def interval_hazards(
    at_risk: ArrayLike, failures: ArrayLike, *, prior_failures: float, prior_survivals: ArrayLike
) -> pd.DataFrame:
    """The chance of failing in each interval at each level, from tables with a row for each level, harshest first.

    Each chance has a beta prior. Give the milder levels more ``prior_survivals``; that orders the levels on average
    only, so the estimates can cross, which warns.

    >>> at_risk, failures = [[20, 12], [20, 16]], [[8, 7], [4, 5]]
    >>> table = bt.accelerated.interval_hazards(at_risk, failures, prior_failures=1, prior_survivals=[3, 8])
    >>> table.loc[0, "reliability"].round(4).tolist()
    [0.625, 0.3125]
    """
    import pandas as pd

    at_risk, failures = aligned(at_risk=at_risk, failures=failures)
    units, lost = floats(at_risk, "at_risk"), floats(failures, "failures")
    if units.ndim != 2 or units.shape != lost.shape or not units.size:
        raise DataError(
            "at_risk and failures must be tables of one shape: a row for each level, a column for each interval"
        )
    survivals = one_each(prior_survivals, "prior_survivals", len(units), "levels")
    if survivals != sorted(survivals):
        raise DataError("prior_survivals must not fall from the harshest level to the mildest")
    levels = zip(units.tolist(), lost.tolist(), survivals, strict=True)
    found = np.array(
        [_core.Accelerated.interval_hazards(n, d, real(prior_failures, "prior_failures"), b) for n, d, b in levels]
    )
    if (np.diff(found[..., 0], axis=0) > 0).any():
        issue_warning("in some interval a milder level has the higher estimate of the hazard", approximate=True)
    index = pd.MultiIndex.from_product([range(size) for size in units.shape], names=["level", "interval"])
    return pd.DataFrame(found.reshape(-1, 3), index=index, columns=["hazard", "sd", "reliability"])
