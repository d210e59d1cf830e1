"""A system whose components are repaired."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, real, shaped
from .._estimate import Answer
from .._life import as_life, is_life, known_distribution
from .._warn import captured_warnings, issue_warning
from ..counts import Rate
from ..distributions import Discrete, Distribution, Exponential
from ..errors import DataError, LimitError, NoEstimateError
from ..inference import Estimate
from ..inference.passing import Derived
from .base import KINDS, MAX_EVENTS, Model, index_name, label, times
from .dependencies import Dependencies
from .function import StructureFunction
from .parts import PartType, is_memoryless
from .tested import record, tested
from .uncertain import is_uncertain, monte_carlo, plug_in, unknowns

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["substitution", "simultaneous", "fiducial"]
_FIRST_RUNS, _MOST_RUNS, _AFFORDABLE_EVENTS, _TARGET_ERROR = 4096, 400_000, 100_000_000, 0.005
_UNCERTAIN_RUNS, _QUICK_REPAIR_ERROR = 256_000, 0.05
Simulated = Literal[
    "availability",
    "unavailability",
    "average_availability",
    "average_unavailability",
    "reliability",
    "unreliability",
    "mean_life",
    "interval_reliability",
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
        self._core = Dependencies(parts).repair_model(assembly, memoryless, known_repairs, self._stops())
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

    def reliability(self, t: ArrayLike, *, method: Method | None = None, quick_repair: bool = False) -> Answer:
        """The chance of never being down by time ``t``, from all new.

        This and the next four are exact for exponential lives and repair times. Otherwise they are simulated, with a
        warning that gives the error; with uncertain parts, an approximation that a simulation bears out serves instead.
        ``quick_repair=True`` takes the time to a failure to be exponential, as handbooks do, which can be far
        off.

        >>> pair = bt.systems.parallel("a", "b").given(life=bt.Exponential(mean=1000), repair=bt.Exponential(mean=20))
        >>> round(pair.reliability(100), 5), round(pair.mean_life())
        (0.99694, 26500)
        """
        return self._first_passage("reliability", floats(t, "t"), method, quick_repair)

    def unreliability(self, t: ArrayLike, *, method: Method | None = None, quick_repair: bool = False) -> Answer:
        """The chance of having been down by then, with all its digits however small."""
        return self._first_passage("unreliability", floats(t, "t"), method, quick_repair)

    def mean_life(self, *, method: Method | None = None, quick_repair: bool = False) -> Answer:
        """The mean time to the first failure of the system (MTTFF), from all new."""
        return self._first_passage("mean_life", None, method, quick_repair)

    def interval_reliability(self, t: ArrayLike, *, method: Method | None = None, quick_repair: bool = False) -> Answer:
        """The chance of staying up for a further ``t``, from a moment in the steady state at which the system is up."""
        return self._first_passage("interval_reliability", floats(t, "t"), method, quick_repair)

    def operational_availability(
        self, t: ArrayLike, *, method: Method | None = None, quick_repair: bool = False
    ) -> Answer:
        """The chance of being up at a moment in the steady state, and of staying so for a further ``t``."""
        return self._first_passage("operational_availability", floats(t, "t"), method, quick_repair)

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
        scheme: Literal["crude", "accelerated"] | None = None,
        replications: int = 100_000,
        seed: int = 0,
        max_events: int = MAX_EVENTS,
    ) -> Estimate:
        """An estimate from histories that start with all units new, for any structure, distributions, spares and crews.

        ``"availability"`` is at time ``t``, and ``"average_availability"`` from 0 to ``t``. ``"reliability"`` is the
        chance of never being down by ``t``, ``"failures"`` the mean number of outages by then, and ``"mean_life"``
        the mean time to the first. ``sd`` and the bounds are the error of simulation alone, unless parts are uncertain:
        then the replications are shared among draws of those, and the bounds carry their uncertainty.

        A reliability or a mean life can be ``"accelerated"`` by importance sampling. By default it is if ``"crude"``
        histories see too few failures.

        >>> unit = bt.systems.series("pump").given(life=bt.Weibull(shape=2, scale=100), repair=40, spares={"pump": 1})
        >>> round(unit.simulate("mean_life").value, -1)
        690.0
        """
        if scheme not in (None, "crude", "accelerated"):
            raise DataError(f'scheme must be "crude" or "accelerated", not {scheme!r}')
        options: dict[str, object] = {
            "scheme": scheme,
            "replications": replications,
            "seed": seed,
            "max_events": max_events,
        }
        return self._history(self._core, [] if self._monte_carlo else self._known_distributions()[1], of, t, options)

    def _drawn_kinds(self) -> list[PartType]:
        return self._parts.kinds + self._repair_kinds

    def _known_distributions(self) -> tuple[list[_core.Distribution], list[_core.Distribution]]:
        if self._tested is not None or self._monte_carlo is not None:
            raise NoEstimateError("this needs parts whose distributions are known; give a fit's .distribution")
        return self._distributions

    def _ask(self, name: str, t: ArrayLike | None, method: str | None) -> Answer:
        at = times(t)
        index = index_name(name, at)
        points = np.zeros(1) if at is None else at.ravel()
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

    def _first_passage(self, name: str, t: Floats | None, method: str | None, quick_repair: bool) -> Answer:
        if quick_repair not in (True, False):
            raise TypeError(f"quick_repair must be True or False, not {quick_repair!r}")
        if quick_repair:
            return self._approximated(name, t, method)
        try:
            return self._ask(name, t, method)
        except (NoEstimateError, LimitError) as error:
            if "simulate(" not in str(error):
                raise
            if self._tested is None and self._monte_carlo is None:
                with contextlib.suppress(LimitError, DataError):
                    return self._by_simulation(name, t)
                raise type(error)(f"{error}; or approximate it with quick_repair=True") from None
            return self._by_checked_approximation(name, t, method, error)

    def _by_checked_approximation(self, name: str, t: Floats | None, method: str | None, error: Exception) -> Answer:
        """For uncertain parts: the quick-repair approximation, if a simulation at their central values bears it out."""
        try:
            found = self._approximated(name, t, method)
            with captured_warnings():
                central = self._central()
                quick, right = central._approximated(name, t, None), central._first_passage(name, t, None, False)
            excess = _excess_risk(name, np.ravel(quick), np.ravel(right))
        except (NoEstimateError, LimitError):
            excess = np.array([np.inf])
        worst = float(excess[np.argmax(np.abs(excess))])
        if abs(worst) > _QUICK_REPAIR_ERROR and self._tested is None and name != "operational_availability":
            return self._simulated_passage(name, t, _UNCERTAIN_RUNS)
        if not np.isfinite(worst):
            raise type(error)(f"{error}{', with the records under life=' * (self._tested is not None)}") from None
        # Test records cannot be simulated, but a bound that overstates the risk still holds.
        if excess.min() < -_QUICK_REPAIR_ERROR or (self._tested is None and abs(worst) > _QUICK_REPAIR_ERROR):
            raise NoEstimateError(
                f"there is no exact answer, and the quick-repair approximation is off by {worst:+.0%} of the risk; "
                "use simulate() with the parts under life=, or accept that with quick_repair=True"
            )
        issue_warning(
            "there is no exact answer, so this is the quick-repair approximation; at the parts' central values its "
            f"risk differs by {worst:+.1%} from a simulation's. quick_repair=True accepts it without that check",
            approximate=True,
        )
        return found

    def _central(self) -> RepairableSystem:
        """The same system, with a known distribution for each that is uncertain."""
        parts = self._parts
        lives, repairs = (
            {name: distributions[kind] for name, kind in zip(parts.names, parts.kind_of, strict=True)}
            for distributions in ([_central(kind.value) for kind in x] for x in (parts.kinds, self._repair_kinds))
        )
        others = {key: value for key, value in parts.known.items() if key not in ("tests", "draws", "seed")}
        return RepairableSystem(self._structure, others | {"life": lives, "repair": repairs})

    def _approximated(self, name: str, t: Floats | None, method: str | None) -> Answer:
        if name in ("reliability", "unreliability", "mean_life") and not all(
            is_memoryless(kind.value) for kind in self._parts.kinds
        ):
            raise NoEstimateError('from new, quick_repair needs exponential lives; use simulate("reliability", t)')
        found = self._with_quick_repair._ask(name, t, method)
        if isinstance(found, Estimate):
            found._recipe = self._approximated, (name, t, method)
        return found

    @functools.cached_property
    def _with_quick_repair(self) -> RepairableSystem:
        with captured_warnings():  # They were issued when the system was made.
            model = RepairableSystem(self._structure, self._parts.known)
            for one in filter(None, [model, model._plugged_in]):
                one._core = one._core.with_quick_repair()
        return model

    def _simulated_passage(self, of: str, t: Floats | None, replications: int) -> Estimate:
        options: dict[str, object] = {"replications": replications, "seed": 0, "max_events": _AFFORDABLE_EVENTS}
        repairs = [] if self._monte_carlo else self._distributions[1]
        try:
            return self._history(self._core, repairs, of, t, options | {"scheme": "accelerated"})
        except DataError:
            return self._history(self._core, repairs, of, t, options | {"scheme": None})

    def _by_simulation(self, name: str, t: Floats | None) -> Answer:
        """With as many replications as bring the error down to its target, or as can be afforded."""
        of = "interval_reliability" if name == "operational_availability" else name
        factor = self.availability() if of != name else 1.0

        def run(replications: int) -> tuple[Estimate, float]:
            with captured_warnings():
                found = self._simulated_passage(of, t, replications)
            value = np.ravel(found.value)
            size = value if t is None else np.minimum(value, 1 - value)
            return found, float(np.max(np.ravel(found.sd) / np.where(size > 0, size, np.inf), initial=0))

        found, error = run(_FIRST_RUNS)
        most = _MOST_RUNS // max(1, 1 if t is None else t.size)
        if (wanted := int(min(most, _FIRST_RUNS * (error / _TARGET_ERROR) ** 2))) > _FIRST_RUNS:
            with contextlib.suppress(LimitError):
                found, error = run(wanted)
        issue_warning(
            f"there is no exact answer, so this is simulated, with a standard error of {error:.1%} of the "
            f'{"mean" if t is None else "risk"}; simulate("{of}"{"" if t is None else ", t"}) gives it with bounds',
            approximate=True,
        )
        return factor * found.value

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


def _central(life: Any) -> Distribution:
    if isinstance(life, Distribution):
        return life
    if isinstance(life, Rate):
        return Exponential(rate=max(life.failures, 1) / life.exposure)
    core = life._passed_on().typical()
    return Exponential(mean=Derived(core, "").mean) if is_memoryless(life) else Derived(core, "a central estimate")


def _excess_risk(name: str, approximate: Floats, right: Floats) -> Floats:
    """By how much of itself an approximation overstates the risk, or the rate of failure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if name == "mean_life":
            ratio = right / approximate
        else:
            ratio = approximate / right if name == "unreliability" else (1 - approximate) / (1 - right)
    return np.where(approximate == right, 0.0, ratio - 1)


def _repair(kind: PartType) -> PartType:
    """A type's repair time, as if it were a life."""
    repair = kind.repair
    if not is_life(repair):
        if not 0 <= (time := real(repair, f"the repair time of {kind.name!r}")) < np.inf:
            raise DataError(f"the repair time of {kind.name!r} must be finite and not negative, not {time}")
        repair = Discrete(values=[time], weights=[1])
    return PartType(kind.name, "life", repair, None)
