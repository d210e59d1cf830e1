"""A system whose components are repaired."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats, real, shaped
from ..distributions import Discrete, Distribution
from ..errors import DataError
from ..inference import Estimate
from .base import MAX_EVENTS, Model
from .parts import Kind, is_exponential, source
from .structure import Structure

if TYPE_CHECKING:
    import pandas as pd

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

    A repair makes a unit as good as new. Under separate repair the long run depends only on the laws' means.

    >>> model = bt.systems.parallel("a", "b").given(life=bt.Exponential(mean=90), repair=10)
    >>> round(model.availability(), 6), round(model.mean_up_time(), 6), round(model.mean_down_time(), 6)
    (0.99, 495.0, 5.0)
    """

    def __init__(self, structure: Structure, known: Mapping[str, Any]) -> None:
        super().__init__(structure, known)
        parts = self._parts
        parts.refuse(
            "reliability unreliability", "gives a fixed probability, but a component that is repaired needs a life="
        )
        parts.refuse("common_causes", "does not apply with repair=; add the cause as a repeated component")
        for kind in parts.kinds:
            source(kind)
        self._laws = [kind.value._law for kind in parts.kinds], [_repair_law(kind) for kind in parts.kinds]
        memoryless = [(is_exponential(kind.value), is_exponential(kind.repair)) for kind in parts.kinds]
        self._core = _core.Upkeep(parts.assembly(), self._stops(), parts.spares, parts.crews, memoryless)

    def availability(self, t: ArrayLike | None = None) -> Any:
        """The long-run share of time that the system is up; or the chance that it is at time ``t``, from all new."""
        return self._index("availability") if t is None else self._at(t, up=True)

    def unavailability(self, t: ArrayLike | None = None) -> Any:
        """The same for being down, with all its digits however small."""
        return self._index("unavailability") if t is None else self._at(t, up=False)

    def failure_frequency(self) -> Any:
        """The long-run number of system failures in a unit of calendar time."""
        return self._index("failure frequency")

    def mean_up_time(self) -> Any:
        """The mean time from the system's coming back up to its next failure."""
        return self._index("mean up time")

    def mean_down_time(self) -> Any:
        """The mean length of an outage."""
        return self._index("mean down time")

    def mean_cycle_time(self) -> Any:
        """The mean time from one system failure to the next: an up time and a down time together."""
        return self._index("mean cycle time")

    def by_component(self) -> pd.DataFrame:
        """For each component: the system failures that it causes in unit time, and its share of time down."""
        import pandas as pd

        index = pd.Index(self._parts.names, name="component")
        return pd.DataFrame(self._core.by_part(*self._laws), index, ["failure_frequency", "unavailability"])

    def simulate(
        self,
        of: Simulated = "availability",
        t: ArrayLike | None = None,
        *,
        replications: int = 100_000,
        seed: int = 0,
        max_events: int = MAX_EVENTS,
    ) -> Estimate:
        """An estimate from histories that start with all units new, for any structure, laws, spares and crews.

        ``"availability"`` is at time ``t``, and ``"average_availability"`` from 0 to ``t``. ``"reliability"`` is the
        chance of never being down by ``t``, ``"failures"`` the mean number of outages by then, and ``"mean_life"``
        the mean time to the first. ``sd`` and the bounds are the error of simulation alone.

        >>> unit = bt.systems.series("pump").given(life=bt.Weibull(shape=2, scale=100), repair=40, spares={"pump": 1})
        >>> round(unit.simulate("mean_life").value, -1)
        690.0
        """
        options = {"replications": replications, "seed": seed, "max_events": max_events}
        return self._history(self._core, self._laws[1], of, t, options)

    def _index(self, name: str, t: ArrayLike = 0.0) -> Any:
        at = floats(t, "t")
        return shaped(self._core.long_run(*self._laws, name, at.ravel()), at.shape)

    def _at(self, t: ArrayLike, *, up: bool) -> Any:
        at = floats(t, "t")
        return shaped(self._core.at_times(*self._laws, np.ravel(at), up), at.shape)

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


def _repair_law(kind: Kind) -> _core.Law:
    if isinstance(kind.repair, Distribution):
        return kind.repair._law
    if not 0 <= (time := real(kind.repair, f"the repair time of {kind.name!r}")) < np.inf:
        raise DataError(f"the repair time of {kind.name!r} must be finite and not negative, not {time}")
    return Discrete(values=[time], weights=[1])._law
