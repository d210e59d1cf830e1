"""The failure history of one repairable system, or of a fleet."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, aligned, column, drawing, floats, is_missing, optional_real
from .._display import Report, Reported, counted, figure, percent
from .._record import Reduced, rebuild
from .._spelling import did_you_mean
from .._types import Labelled
from .._warn import issue_warning
from ..errors import DataError
from ..inference import Estimate, TestOutcome
from ..plots.inputs import Band

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class History(Reported):
    """Recurrent failures of repairable systems, for Crow-AMSAA, a Duane plot or a mean cumulative function (MCF).

    ``time`` is the cumulative operating time at each failure, in order; it is not the time between failures.

    ``end`` is when watching stopped; without it, that was at the last failure. For a fleet, ``system`` names the owner
    of each failure, and ``end`` is one time for all or maps each system to its own. A system that never failed
    appears only in ``end``, and must not be left out.

    >>> bt.growth.History([90, 400, 210], system=["A", "A", "B"], end={"A": 500, "B": 500, "C": 300})
    History: 3 failures of 3 systems, watched to 500 at most
    """

    __slots__ = ("_core", "_names")

    def __init__(
        self,
        time: ArrayLike,
        end: float | Labelled[Hashable, float | None] | None = None,
        system: Iterable[Hashable] | None = None,
    ) -> None:
        time, system = aligned(time=time, system=system)
        times = column(time, "time")
        owners = (
            [0] * len(times)
            if system is None
            else [name.item() if isinstance(name, np.generic) else name for name in system]
        )
        if missing := [row for row, name in enumerate(owners) if is_missing(name)]:
            raise DataError(f"row {missing[0]}: system is missing; name the system that had this failure")
        if isinstance(end, Labelled):
            if system is None:
                raise DataError("end names systems, so give the system of each failure too, in system=")
            ends = _ends(end, system, owners)
        else:
            ends = dict.fromkeys(owners or [0], end)
        index = {name: i for i, name in enumerate(ends)}
        if unknown := [row for row, name in enumerate(owners) if name not in index]:
            raise DataError(
                f"row {unknown[0]}: end has no time for system {owners[unknown[0]]!r}"
                "; add its total operating time to end="
            )
        stops = [optional_real(stop, "end") for stop in ends.values()]
        self._core, self._names = _core.History(times, [index[name] for name in owners], stops), list(ends)

    @property
    def failures(self) -> int:
        """The number of failures of all systems."""
        return self._core.failures()

    @property
    def systems(self) -> int:
        """The number of systems."""
        return len(self._names)

    @property
    def end(self) -> float:
        """The latest age that any system was watched to."""
        return self._core.end()

    def mean_cumulative(self, t: ArrayLike, *, bounds: Literal["wald"] | None = None) -> Estimate:
        """Mean cumulative function (MCF): the failures per system by age ``t``, with no model assumed.

        From five systems on, the bounds allow for systems that differ; with fewer they assume a Poisson process.
        They are never narrower than a Poisson process gives. ``bounds="wald"`` gives the textbook ones, which may be.
        """
        if bounds not in (None, "wald"):
            raise DataError(f'bounds must be None or "wald", not {bounds!r}{did_you_mean(bounds, ["wald"])}')
        ages = np.array(floats(t, "t"))
        name = "failures per system" + ("" if ages.ndim else f" by {ages:.12g}")
        again = functools.partial(self.mean_cumulative, bounds=bounds), (ages,)
        return Estimate(self._core.mean_cumulative(ages.ravel(), bounds == "wald"), name, again, "t", ages)

    def trend_test(
        self,
        alternative: Literal["different", "improving", "worsening"] = "different",
        *,
        method: Literal["chi-squared", "laplace"] = "chi-squared",
    ) -> TestOutcome:
        """Test a constant failure intensity. The chi-squared test is exact; Laplace's is a normal approximation."""
        found = self._core.trend(alternative, method)
        self._warn_of_grouping()
        words = {"different": "a trend", "improving": "improvement", "worsening": "deterioration"}[alternative]
        return TestOutcome._of(f"{method.capitalize()} trend test", words, found)

    def duane(self) -> Duane:
        """The Duane line, and the course of the test failure by failure."""
        return Duane(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each failure, and one for the end of each system."""
        import pandas as pd

        rows = []
        for name, system in zip(self._names, self._core.systems(), strict=True):
            rows += [(name, time, True) for time in system.failures] + [(name, system.end, False)]
        return pd.DataFrame(rows, columns=["system", "time", "failed"])

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the mean cumulative function with its band, and return the Axes."""
        from ..plots import growth

        ages = np.concatenate([[0], self._plotted_times(), [self.end]])
        found = self.mean_cumulative(ages)
        band = Band(
            found.value, found.interval(confidence), "Observed", f"{percent(confidence)} bounds ({found.method})"
        )
        return growth.mean_cumulative(ax, ages, band, self._description(), label)

    def _warn_of_grouping(self) -> None:
        """A system does not fail twice at one instant, so many ties show that the times are the ends of periods."""
        tied = sum(len(system.failures) - len(set(system.failures)) for system in self._core.systems())
        if tied >= max(3, 0.2 * self.failures):
            issue_warning(
                f"{tied} of the {self.failures} failures come at the very time of another in the same system, so these "
                "look like counts by period. Taken as exact times they make every failure late, and so hide "
                "improvement; give the real times, or spread each count evenly over its period",
                approximate=True,
            )

    def _plotted_times(self) -> Floats:
        """At most 600 of the ages at failure."""
        times = np.unique(np.concatenate([system.failures for system in self._core.systems()]))
        return np.asarray(
            times[np.unique(np.linspace(0, len(times) - 1, min(len(times), 600)).astype(int))], dtype=float
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and (self._names, self._arguments()) == (other._names, other._arguments())

    def __hash__(self) -> int:
        return hash((self.failures, self.end))

    def __reduce__(self) -> Reduced:
        return rebuild, (History, self._arguments())

    def _arguments(self) -> dict[str, object]:
        systems = dict(zip(self._names, self._core.systems(), strict=True))
        return {
            "time": [time for system in systems.values() for time in system.failures],
            "end": {name: None if system.stopped else system.end for name, system in systems.items()},
            "system": [name for name, system in systems.items() for _ in system.failures],
        }

    def _description(self) -> str:
        count, systems = counted(self.failures, "failure"), self._core.systems()
        if len(systems) > 1:
            shared = all(system.end == self.end for system in systems)
            return f"{count} of {len(systems):,} systems, watched to {self.end:.6g}{'' if shared else ' at most'}"
        return f"{count} of one system, watched to {'its last failure, at ' * systems[0].stopped}{self.end:.6g}"

    def _report(self) -> Report:
        return Report([f"History: {self._description()}"])

    def _goodness_of_fit(self, draws: int, seed: int) -> TestOutcome:
        found = self._core.goodness_of_fit(*drawing(draws, seed))
        return TestOutcome._of("Cramer-von Mises test", "a departure from the power law", found)


def _ends(
    end: Labelled[Hashable, float | None], system: object, owners: Sequence[Hashable]
) -> dict[Hashable, float | None]:
    """By system. A Series may instead be a column beside the failures, whose index only numbers the rows."""
    pairs = [(name, optional_real(stop, "end")) for name, stop in end.items()]
    names, ends = [name for name, _ in pairs], dict(pairs)
    rows = list(system.index) if hasattr(system, "iloc") and hasattr(system, "index") else list(range(len(owners)))
    if hasattr(end, "iloc") and names == rows != owners:
        raise DataError("end looks like a column, but must map each system to its end, as dict(zip(system, end)) does")
    if clash := [name for name, stop in pairs if stop != ends[name]]:
        raise DataError(f"end gives system {clash[0]!r} two different times")
    return ends


class Duane(Reported):
    """The least-squares line of log cumulative failure rate on log time. Its ``slope`` estimates shape - 1.

    >>> round(bt.growth.History(bt.datasets.crow_growth().time).duane().slope, 3)
    -0.538
    """

    __slots__ = ("_columns", "_history", "_intercept", "_slope")

    def __init__(self, history: History) -> None:
        self._history = history
        self._line = history._core.track()

    @property
    def slope(self) -> float:
        """Negative for an improving system; minus it is Duane's growth rate."""
        return self._line.slope

    @property
    def intercept(self) -> float:
        """The natural logarithm of the line's cumulative rate at time 1."""
        return self._line.intercept

    def to_frame(self) -> pd.DataFrame:
        """At each failure, the cumulative rate per system and the shape as estimated then.

        That is NaN at the first failure, and once any system's record has ended.
        """
        import pandas as pd

        return pd.DataFrame({name: getattr(self._line, name) for name in ("time", "cumulative_rate", "running_shape")})

    def __reduce__(self) -> Reduced:
        return rebuild, (Duane, {"history": self._history})

    def _report(self) -> Report:
        return Report([f"Duane line: slope {figure(self.slope)}, intercept {figure(self.intercept)}"])


def wrap(core: _core.History) -> History:
    history = object.__new__(History)
    history._core, history._names = core, list(range(len(core.systems())))
    return history


def core_of(history: object) -> _core.History:
    if not isinstance(history, History):
        raise TypeError(f"expected a bt.growth.History, not {type(history).__name__}; try bt.growth.History(times)")
    return history._core
