"""The MTBF to come: projected from a test whose fixes were delayed, or planned before the test."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, aligned, column, floats, mapping, real, shaped
from .._display import Report, Reported, counted, figure, percent
from .._record import Record, Reduced, rebuild
from .._spelling import did_you_mean
from .._types import Labelled
from ..data.labels import Label, distinct, labels
from ..data.tables.column import objects
from ..errors import DataError
from ..plots.inputs import Band

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Projection(Reported):
    """The result of ``bt.growth.projection``. Its figures are estimates with no confidence bounds.

    >>> found = bt.growth.projection([10, 30, 50, 80], list("abac"), end=100, effectiveness={"a": 0.8, "b": 0.7})
    >>> round(found.demonstrated_mtbf, 1), round(found.potential_mtbf, 1)
    (25.0, 58.8)
    """

    __slots__ = ("_core", "_corrected", "_delayed", "_end", "_modes", "_times")

    def __init__(
        self, times: list[float], modes: list[Label], end: float, delayed: dict[Label, float], corrected: list[Label]
    ) -> None:
        self._times, self._modes, self._end, self._delayed, self._corrected = times, modes, end, delayed, corrected
        places, fixed = {name: i for i, name in enumerate(dict.fromkeys(modes))}, set(corrected)
        fixes = [(name in fixed, delayed.get(name)) for name in places]
        self._core = _core.GrowthProjection(times, [places[name] for name in modes], fixes, end)

    @property
    def demonstrated_mtbf(self) -> float:
        """At the end of the test, before the delayed fixes."""
        return self._core.demonstrated_mtbf

    @property
    def projected_mtbf(self) -> float:
        """After the delayed fixes, allowing for the modes that have not been seen yet."""
        return self._core.projected_mtbf

    @property
    def potential_mtbf(self) -> float:
        """The growth potential: the most that finding and fixing modes in this way can reach."""
        return self._core.potential_mtbf

    @property
    def new_mode_rate(self) -> float:
        """New modes with delayed fixes per unit of time, at the end of the test."""
        return self._core.new_mode_rate

    def to_frame(self) -> pd.DataFrame:
        """For each mode, its failures, when it is fixed, and the effectiveness of a delayed fix."""
        import pandas as pd

        counts = Counter(self._modes)
        fixes = dict.fromkeys(self._corrected, "during the test") | dict.fromkeys(self._delayed, "delayed")
        rows = [(count, fixes.get(name, "never"), self._delayed.get(name, 0.0)) for name, count in counts.items()]
        return pd.DataFrame(rows, pd.Index(list(counts), name="mode"), ["failures", "fix", "effectiveness"])

    def __reduce__(self) -> Reduced:
        fixes = {"effectiveness": self._delayed, "corrected": self._corrected}
        return rebuild, (projection, {"time": self._times, "mode": self._modes, "end": self._end, **fixes})

    def _report(self) -> Report:
        delayed, corrected = len(self._delayed), len(self._corrected)
        kinds = f"{delayed} with delayed fixes, {corrected} fixed during the test, "
        kinds += f"{len(set(self._modes)) - delayed - corrected} not to be fixed"
        heading = ["Crow's projection", f"{counted(len(self._times), 'failure')} by {self._end:.6g}; modes: {kinds}"]
        rows = [(name, getattr(self, f"{name}_mtbf")) for name in ("demonstrated", "projected", "potential")]
        return Report(heading, ["", "MTBF"], rows)


def projection(
    time: ArrayLike,
    mode: Sequence[Label] | ArrayLike,
    *,
    end: float,
    effectiveness: Labelled[Any, float],
    corrected: Collection[Label] = (),
) -> Projection:
    """Project the MTBF that follows delayed fixes, by Crow's extended model (test-find-test or test-fix-find-test).

    Each failure has a cumulative test ``time`` and a ``mode``, and the test ran until ``end``. ``effectiveness`` maps
    each mode that will be fixed afterwards (a BD mode) to the share of its failures that the fix removes. ``corrected``
    lists the modes that were fixed during the test (BC modes). Any other mode (an A mode) is never fixed.

    >>> found = bt.growth.projection([10, 30, 50, 80], list("abac"), end=100, effectiveness={"a": 0.8, "b": 0.7})
    >>> round(found.projected_mtbf, 1)
    47.0
    """
    time, mode = aligned(time=time, mode=mode)
    times, shares = column(time, "time"), mapping(effectiveness, "effectiveness")
    if isinstance(corrected, str) or not isinstance(corrected, Collection):
        raise TypeError(f"corrected must be a list of modes, not {type(corrected).__name__}")
    modes = _labels(mode, "mode", len(times))
    names = _labels(objects(list(shares)), "a mode in effectiveness", len(shares))
    delayed = {name: real(share, "effectiveness") for name, share in zip(names, shares.values(), strict=True)}
    fixed = distinct(tuple(_labels(objects(list(corrected)), "a mode in corrected", len(corrected))))
    seen = set(modes)
    if unseen := [name for name in [*delayed, *fixed] if name not in seen]:
        raise DataError(
            f"no failure has the mode {unseen[0]!r}; list only modes that were seen{did_you_mean(unseen[0], seen)}"
        )
    if both := [name for name in fixed if name in delayed]:
        raise DataError(f"the mode {both[0]!r} is in both effectiveness= and corrected=; it is fixed at only one time")
    return Projection(times.tolist(), modes, real(end, "end"), delayed, fixed)


def _labels(values: Any, name: str, count: int) -> list[Label]:
    found: Any = labels(values, name, np.ones(count, np.bool_))
    return list(found)


class GrowthPlan(Record):
    """A PM2 planning curve (MIL-HDBK-189C): the MTBF that a growth test should have reached by each time.

    It rises from ``initial_mtbf`` to ``goal_mtbf`` at the test time ``end``. ``strategy`` is the share of the initial
    failure intensity that is due to modes that will be fixed, and ``effectiveness`` is the share of such a mode that
    its fix removes, on average.

    >>> plan = bt.growth.GrowthPlan(initial_mtbf=40, goal_mtbf=100, end=6000, strategy=0.95, effectiveness=0.75)
    >>> round(plan.mtbf(3000)), round(plan.potential_mtbf)
    (83, 139)
    """

    initial_mtbf: float
    goal_mtbf: float
    end: float
    strategy: float
    effectiveness: float

    def __init__(
        self, *, initial_mtbf: float, goal_mtbf: float, end: float, strategy: float, effectiveness: float
    ) -> None:
        super().__init__(
            initial_mtbf=real(initial_mtbf, "initial_mtbf"),
            goal_mtbf=real(goal_mtbf, "goal_mtbf"),
            end=real(end, "end"),
            strategy=real(strategy, "strategy"),
            effectiveness=real(effectiveness, "effectiveness"),
        )
        self._core = _core.GrowthPlan(*self._fields.values())

    @property
    def potential_mtbf(self) -> float:
        """The growth potential, which the curve approaches but never reaches."""
        return self._core.potential()

    def mtbf(self, t: ArrayLike) -> Numbers:
        """The planned MTBF once the modes that were seen by the test time ``t`` have been fixed."""
        times = floats(t, "t")
        return shaped(self._core.evaluate(False, times.ravel()), times.shape)

    def modes(self, t: ArrayLike) -> Numbers:
        """The expected number of correctable modes (B modes) that have been seen by the test time ``t``."""
        times = floats(t, "t")
        return shaped(self._core.evaluate(True, times.ravel()), times.shape)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the planning curve with the goal and the growth potential, and return the Axes."""
        from ..plots import growth

        times, heights = (
            np.linspace(0, self.end, 201),
            {"Goal": self.goal_mtbf, "Growth potential": self.potential_mtbf},
        )
        note = f"Management strategy {percent(self.strategy)}, fix effectiveness {percent(self.effectiveness)}"
        note += f"\n{figure(float(self.modes(self.end)))} correctable modes are expected by the end"
        return growth.plan(ax, times, Band(self.mtbf(times), centre_name="Plan"), heights, note, label)

    def _report(self) -> Report:
        rows = [(t, self.mtbf(t), self.modes(t)) for t in np.linspace(0, self.end, 5).tolist()]
        heading = [
            "Reliability growth plan (PM2)",
            repr(self),
            f"The growth potential is {figure(self.potential_mtbf)}",
        ]
        return Report(heading, ["test time", "MTBF", "modes seen"], rows)

    def _repr_html_(self) -> str:
        return self._report().html()
