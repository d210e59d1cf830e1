"""A system whose components are repaired."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, real, shaped
from .._estimate import Answer
from .._life import as_life, is_life, known_distribution
from .._warn import captured_warnings, issue_warning
from ..distributions import Discrete, Distribution
from ..errors import DataError, NoEstimateError
from ..inference import Estimate
from .base import KINDS, MAX_EVENTS, Model, label, times
from .function import StructureFunction
from .parts import PartType, is_memoryless
from .tested import record, tested
from .uncertain import is_uncertain, monte_carlo, plug_in, unknowns

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["substitution", "simultaneous", "fiducial"]
QUICK = 0.05
Simulated = Literal[
    "availability",
    "unavailability",
    "average_availability",
    "average_unavailability",
    "reliability",
    "unreliability",
    "mean_life",
    "failures",
]


class RepairableSystem(Model):
    """A structure with its components' lives and repair times, from ``Structure.given(life=..., repair=...)``.

    A repair makes a unit as good as new. Under separate repair the steady state depends only on the mean times. With
    fits or posteriors, or with ``tests=`` in place of ``life=``, the answers are ``Estimate``s; ``method`` then chooses
    among the bounds from tests.

    >>> model = bt.systems.parallel("a", "b").given(life=bt.Exponential(mean=90), repair=10)
    >>> round(model.availability(), 6), round(model.mean_up_time(), 6), round(model.mean_down_time(), 6)
    (0.99, 495.0, 5.0)
    """

    _not_a_life = "a system that is repaired has many lives; nest its structure in the larger one"

    def __init__(self, structure: StructureFunction, known: Mapping[str, object]) -> None:
        super().__init__(structure, known)
        parts = self._parts
        parts.refuse(
            "reliability unreliability",
            "gives a probability, as a fault tree's file does, but a repaired part needs a life=",
        )
        parts.refuse("common_causes", "does not apply with repair=; add the cause as a repeated component")
        parts.refuse("subsystem_tests", "does not apply with repair=")
        memoryless = [(is_memoryless(kind.value), is_memoryless(kind.repair)) for kind in parts.kinds]
        assembly, repairs = parts.assembly(), [_repair(kind) for kind in parts.kinds]
        self._repair_kinds = repairs
        known_repairs = [None if is_uncertain(kind) else known_distribution(kind.value) for kind in repairs]
        self._core = _core.RepairModel(assembly, self._stops(), parts.spares, parts.crews, memoryless, known_repairs)
        self._redundant = not assembly.is_series() or any(size for size, _ in parts.spares)
        self._tested = tested(parts, assembly) if "tests" in parts.known else None
        if self._tested is not None:
            self._repairs = [
                found or record(kind.name, kind.value) for kind, found in zip(repairs, known_repairs, strict=True)
            ]
        elif self._sources():
            self._monte_carlo = monte_carlo(parts, assembly, parts.kinds + repairs)
        else:
            lives = [known_distribution(as_life(kind.value, f"the life of {kind.name!r}")) for kind in parts.kinds]
            self._distributions = lives, [known_distribution(kind.value) for kind in repairs]

    def availability(self, t: ArrayLike | None = None, *, method: Method | None = None) -> Answer:
        """The steady-state fraction of time that the system is up; or the chance that it is at ``t``, from all new."""
        return self._ask("availability", t, method)

    def unavailability(self, t: ArrayLike | None = None, *, method: Method | None = None) -> Answer:
        """The same for being down, with all its digits however small."""
        return self._ask("unavailability", t, method)

    def failure_frequency(self, *, method: Method | None = None) -> Answer:
        """The steady-state number of system failures in a unit of calendar time."""
        return self._ask("failure_frequency", None, method)

    def mean_up_time(self, *, method: Method | None = None) -> Answer:
        """The mean time from the system's coming back up to its next failure."""
        return self._ask("mean_up_time", None, method)

    def mean_down_time(self, *, method: Method | None = None) -> Answer:
        """The mean length of an outage."""
        return self._ask("mean_down_time", None, method)

    def mean_cycle_time(self, *, method: Method | None = None) -> Answer:
        """The mean time from one system failure to the next: an up time and a down time together."""
        return self._ask("mean_cycle_time", None, method)

    def reliability(self, t: ArrayLike, *, method: Method | None = None) -> Answer:
        """The chance of never being down by time ``t``, from all new, for a series of blocks.

        This and the next two treat the time to failure as exponential, and so warn unless repair is quick.
        """
        return self._ask("reliability", t, method)

    def interval_reliability(self, t: ArrayLike, *, method: Method | None = None) -> Answer:
        """The chance of staying up for a further ``t``, from a moment in the steady state at which the system is up."""
        return self._ask("interval_reliability", t, method)

    def operational_availability(self, t: ArrayLike, *, method: Method | None = None) -> Answer:
        """The chance of being up at a moment in the steady state, and of staying so for a further ``t``."""
        return self._ask("operational_availability", t, method)

    def by_component(self) -> pd.DataFrame:
        """For each component: the system failures that it causes in unit time, and its share of time down."""
        import pandas as pd

        index = pd.Index(self._parts.names, name="component")
        self._warn_of_negative_times()
        found = self._core.by_part(*self._known_distributions())
        return pd.DataFrame(
            {"failure_frequency": found.failure_frequency, "unavailability": found.unavailability}, index
        )

    def simulate(
        self,
        of: Simulated = "availability",
        t: ArrayLike | None = None,
        *,
        replications: int = 100_000,
        seed: int = 0,
        max_events: int = MAX_EVENTS,
    ) -> Estimate:
        """An estimate from histories that start with all units new, for any structure, distributions, spares and crews.

        ``"availability"`` is at time ``t``, and ``"average_availability"`` from 0 to ``t``. ``"reliability"`` is the
        chance of never being down by ``t``, ``"failures"`` the mean number of outages by then, and ``"mean_life"``
        the mean time to the first. ``sd`` and the bounds are the error of simulation alone, unless parts are uncertain:
        then the replications are shared among draws of those, and the bounds carry their uncertainty.

        >>> unit = bt.systems.series("pump").given(life=bt.Weibull(shape=2, scale=100), repair=40, spares={"pump": 1})
        >>> round(unit.simulate("mean_life").value, -1)
        690.0
        """
        options: dict[str, object] = {"replications": replications, "seed": seed, "max_events": max_events}
        return self._history(self._core, [] if self._monte_carlo else self._known_distributions()[1], of, t, options)

    def _drawn_kinds(self) -> list[PartType]:
        return self._parts.kinds + self._repair_kinds

    def _known_distributions(self) -> tuple[list[_core.Distribution], list[_core.Distribution]]:
        if self._tested is not None or self._monte_carlo is not None:
            raise NoEstimateError("this needs parts whose distributions are known; give a fit's .distribution")
        return self._distributions

    def _ask(self, name: str, t: ArrayLike | None, method: str | None) -> Answer:
        at = times(t)
        index = "point " * (at is not None and name in ("availability", "unavailability")) + name.replace("_", " ")
        points = np.zeros(1) if at is None else at.ravel()
        if at is not None and "point" not in index:
            self._warn_if_slow(name, points)
        self._warn_of_negative_times()
        if self._tested is not None:
            core = self._tested.index((self._core, self._repairs), index, points, (method, None))
            recipe = self._ask, (name, at, method)
            return Estimate(core, label(name.replace("_", " "), at), recipe, "t", at, kind=KINDS[name])
        if method is not None:
            raise DataError("method= chooses a confidence bound, and applies only with tests=")
        if self._monte_carlo is not None:
            core = self._monte_carlo.index(self._core, index, points)
            return self._estimate(core, name, at, variables=functools.partial(self._variable, index, points))
        return shaped(self._core.index(*self._distributions, index, points), () if at is None else at.shape)

    def _variable(self, index: str, points: Floats, i: int) -> _core.Variable:
        with captured_warnings():  # They were issued when the system was made.
            parts = unknowns(self._drawn_kinds(), final=False)
        return _core.UncertainSystem.index(self._core, parts, index, points[i : i + 1])

    def _warn_if_slow(self, name: str, ages: Floats) -> None:
        kinds = self._parts.kinds
        if not all(is_memoryless(kind.value) for kind in kinds) and name == "reliability":
            raise NoEstimateError(
                'with repair, reliability has a formula only for exponential lives; use simulate("reliability", t)'
            )
        lives, repairs = np.array(
            [[float(x.mean_life()) for x in (kind.value, _repair(kind).value)] for kind in kinds]
        ).T
        ratios = repairs / np.maximum(lives, np.finfo(float).tiny)
        slow = [kind.name for kind, x in zip(kinds, ratios, strict=True) if x > QUICK or not is_memoryless(kind.value)]
        if slow:
            problem = f"the life of {slow[0]!r} is not exponential, or its repair takes over {QUICK:.0%} as long"
        elif self._redundant and ratios[self._parts.kind_of].sum() > 2 * QUICK:
            problem = "with so many parts, one or more is often under repair"
        elif self._redundant and name == "reliability" and ((ages > 0) & (ages < 10 * repairs.max())).any():
            problem = "this mission is shorter than ten repairs"
        else:
            return
        issue_warning(f"{problem}, so this approximation may be poor; simulate() needs none", approximate=True)

    def _warn_of_negative_times(self) -> None:
        for kind in self._parts.kinds:
            for distribution in map(plug_in, (kind.value, kind.repair)):
                if (
                    isinstance(distribution, Distribution)
                    and distribution.support[0] < 0
                    and (share := distribution.unreliability(0)) > 1e-3
                ):
                    issue_warning(
                        f"{distribution!r} gives {kind.name!r} a negative time with probability {share:.2g}, which "
                        "lowers its mean here, though simulate() counts it as 0; use a Lognormal, "
                        "or bt.priors.Truncated",
                        approximate=True,
                    )

    def _stops(self) -> bool | list[tuple[int, int]]:
        rules = self._parts.known.get("shut_off")
        if not isinstance(rules, dict):
            if rules not in (None, "all"):
                raise DataError(f'shut_off must be "all", or a dict such as {{"motor": ["pump"]}}, not {rules!r}')
            return rules is not None
        pairs = [
            (first, then)
            for first, stopped in rules.items()
            for then in ([stopped] if isinstance(stopped, str) else stopped)
        ]
        return [(self._parts.place(i, "shut_off"), self._parts.place(j, "shut_off")) for i, j in pairs] or False

    def _title(self) -> str:
        return "Repairable system"


def _repair(kind: PartType) -> PartType:
    """A type's repair time, as if it were a life."""
    repair = kind.repair
    if not is_life(repair):
        if not 0 <= (time := real(repair, f"the repair time of {kind.name!r}")) < np.inf:
            raise DataError(f"the repair time of {kind.name!r} must be finite and not negative, not {time}")
        repair = Discrete(values=[time], weights=[1])
    return PartType(kind.name, "life", repair, None)
