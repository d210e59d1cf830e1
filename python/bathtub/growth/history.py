"""The failure history of one repairable system, or of a fleet."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, aligned, column, drawing, floats, is_missing, mapping, optional_real, shaped
from .._display import Report, Reported, counted, figure, percent
from .._record import Reduced, rebuild
from .._spelling import did_you_mean
from .._types import Labelled
from .._warn import issue_warning
from ..data.labels import Label, distinct, labels
from ..data.tables.column import objects
from ..data.tables.table import listed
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

    For records that start late or have gaps, give ``windows`` in place of ``end``: for each system, the ages
    ``(start, end)`` between which it was watched, or a list of such pairs. ``cost`` is the cost, or any other amount,
    of each failure. ``covariates`` is a frame indexed by system, or ``{"load": {"A": 70, "B": 55}}``. ``unit`` names
    the unit of age. ``bt.growth.read_work_orders`` makes a history from tables.

    >>> bt.growth.History([90, 400, 210], system=["A", "A", "B"], end={"A": 500, "B": 500, "C": 300})
    History: 3 failures of 3 systems, watched to 500 at most
    """

    __slots__ = ("_core", "_covariates", "_has_costs", "_names", "_notes", "_unit")

    def __init__(
        self,
        time: ArrayLike,
        end: float | Labelled[Hashable, float | None] | None = None,
        system: Iterable[Hashable] | None = None,
        *,
        windows: Labelled[Hashable, ArrayLike] | ArrayLike | None = None,
        cost: ArrayLike | None = None,
        covariates: Labelled[str, Labelled[Hashable, object]] | None = None,
        unit: str | None = None,
    ) -> None:
        time, system, cost = aligned(time=time, system=system, cost=cost)
        if not isinstance(unit, str | None):
            raise TypeError(f'unit must be text, such as "hours", not {type(unit).__name__}')
        times = column(time, "time")
        owners = (
            [0] * len(times)
            if system is None
            else [name.item() if isinstance(name, np.generic) else name for name in system]
        )
        if missing := [row for row, name in enumerate(owners) if is_missing(name)]:
            raise DataError(f"row {missing[0]}: system is missing; name the system that had this failure")
        watched = None if windows is None else _windows(windows, end, system, owners)
        if watched is not None:
            ends: dict[Hashable, float | None] = dict.fromkeys(watched)
        elif isinstance(end, Labelled):
            if system is None:
                raise DataError("end names systems, so give the system of each failure too, in system=")
            ends = _ends(end, system, owners)
        else:
            ends = dict.fromkeys(owners or [0], end)
        index = {name: i for i, name in enumerate(ends)}
        if unknown := [row for row, name in enumerate(owners) if name not in index]:
            keyword, wanted = ("end", "total operating time") if watched is None else ("windows", "(start, end)")
            raise DataError(
                f"row {unknown[0]}: {keyword} has no time for system {owners[unknown[0]]!r}"
                f"; add its {wanted} to {keyword}="
            )
        stops = [optional_real(stop, "end") for stop in ends.values()]
        self._names, self._unit, self._has_costs = list(ends), unit, cost is not None
        self._notes: tuple[str, ...] = ()
        self._covariates = {
            name: _for_each_system(values, name, self._names)
            for name, values in mapping(covariates, "covariates").items()
        }
        with self._named():
            self._core = _core.History(
                times,
                [index[name] for name in owners],
                stops,
                None if watched is None else list(watched.values()),
                None if cost is None else column(cost, "cost"),
            )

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

    def watched(self, t: ArrayLike) -> Numbers:
        """The number of systems that were being watched at age ``t``."""
        ages = floats(t, "t")
        return shaped(self._core.watched(ages.ravel()), ages.shape)

    def mean_cumulative(
        self, t: ArrayLike, *, bounds: Literal["gamma", "wald", "lawless-nadeau"] | None = None, cost: bool = False
    ) -> Estimate:
        """Mean cumulative function (MCF): the failures per system by age ``t``, or with ``cost=True`` their cost.

        No model is assumed. From five systems on, the bounds allow for systems that differ, and widen as the fleet
        thins; with fewer they assume a Poisson process. They are never narrower than a Poisson process gives.
        ``bounds="lawless-nadeau"`` gives the textbook ones, which may be. ``"wald"`` is the same from five systems on.
        """
        ages = np.array(floats(t, "t"))
        name = self._amount(cost) + ("" if ages.ndim else f" by {ages:.12g}")
        again = functools.partial(self.mean_cumulative, bounds=bounds, cost=cost), (ages,)
        found = Estimate(self._core.mean_cumulative(ages.ravel(), cost, bounds), name, again, "t", ages)
        self._warn_of_unwatched(ages)
        return found

    def split(self, by: str) -> dict[Label, History]:
        """A history for each value of the covariate ``by``, such as each site, for ``bt.growth.compare``."""
        with self._named(rows=True):
            found = labels(objects(self._covariate(by)), by, np.ones(self.systems, np.bool_))
        members: dict[Label | None, list[int]] = {level: [] for level in distinct(found)}
        for i, level in enumerate(found):
            members[level].append(i)
        systems = self._core.systems()
        return {level: History(**self._arguments(members[level], systems)) for level in distinct(found)}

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
        """A row for each failure, and one for the end of each window, with any ``start`` of that and any ``cost``."""
        import pandas as pd

        rows = []
        for name, system in zip(self._names, self._core.systems(), strict=True):
            times, (starts, ends) = system.failures, np.transpose(system.windows)
            own = starts[np.searchsorted(ends, times)].tolist(), system.costs or [0.0] * len(times)
            rows += [(name, time, True, *more) for time, *more in zip(times, *own, strict=True)]
            rows += [(name, end, False, start, 0.0) for start, end in system.windows]
        table = pd.DataFrame(rows, columns=["system", "time", "failed", "start", "cost"])
        return table.drop(columns=["start"] * (not self._core.has_gaps()) + ["cost"] * (not self._has_costs))

    def plot(
        self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None, cost: bool = False
    ) -> Axes:
        """Draw the mean cumulative function of failures, or of their ``cost``, with its band, and return the Axes."""
        from ..plots import growth

        ages = np.concatenate([[0], self._plotted_times(), [self.end]])
        found = self.mean_cumulative(ages, cost=cost)
        band = Band(
            found.value, found.interval(confidence), "Observed", f"{percent(confidence)} bounds ({found.method})"
        )
        titles = self._age_axis(), self._amount(cost).capitalize()
        return growth.mean_cumulative(ax, ages, band, titles, self._description(), label)

    @property
    def _reported_plots(self) -> list[dict[str, object]]:
        return [{}, {"cost": True}] if self._has_costs else [{}]

    def _age_axis(self) -> str:
        return "Age" if self._unit is None else f"Age ({self._unit})"

    def _ages(self) -> str:
        return "" if self._unit is None else f"ages are in {self._unit}"

    def _age_unit(self) -> str | None:
        return self._unit

    def _amount(self, cost: bool) -> str:
        if not isinstance(cost, bool):
            raise TypeError(f"cost must be True or False here, not {type(cost).__name__}")
        if cost and not self._has_costs:
            raise DataError("this history has no costs; give cost= when you make or read it")
        return "cost per system" if cost else "failures per system"

    def _covariate(self, name: str) -> list[object]:
        if name not in list(self._covariates):
            known = f"it has {listed([*map(repr, self._covariates)])}" if self._covariates else "give covariates="
            raise DataError(f"this history has no covariate {name!r}; {known}{did_you_mean(name, self._covariates)}")
        return self._covariates[name]

    @contextlib.contextmanager
    def _named(self, *, rows: bool = False) -> Iterator[None]:
        """Errors give a system by its number, or as one of the ``rows`` of the covariates; say its name instead."""
        try:
            yield
        except DataError as error:
            pattern = r"^row (\d+)" if rows else r"system #(\d+)"
            raise DataError(
                re.sub(pattern, lambda found: f"system {self._names[int(found[1])]!r}", str(error))
            ) from None

    def _warn_of_unwatched(self, ages: Floats) -> None:
        if ranges := [f"{a:.6g} to {b:.6g}" for a, b in self._core.unwatched() if a < ages.max(initial=0)]:
            issue_warning(
                f"no system was watched at ages {listed(ranges, most=3)}, so the mean cumulative function leaves out "
                "the failures there and is too low; bt.growth.fit can bridge them"
            )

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

    def _arguments(
        self, chosen: Sequence[int] | None = None, known: Sequence[_core.SystemHistory] = ()
    ) -> dict[str, Any]:
        """What makes it again, or only some of its systems."""
        chosen, known = range(self.systems) if chosen is None else chosen, known or self._core.systems()
        systems = {self._names[i]: known[i] for i in chosen}
        ends = {"end": {name: None if system.stopped else system.end for name, system in systems.items()}}
        optional = {
            "cost": [x for system in systems.values() for x in system.costs] if self._has_costs else None,
            "covariates": {name: {self._names[i]: x[i] for i in chosen} for name, x in self._covariates.items()}
            or None,
            "unit": self._unit,
        }
        return {
            "time": [time for system in systems.values() for time in system.failures],
            **({"windows": {name: x.windows for name, x in systems.items()}} if self._core.has_gaps() else ends),
            "system": [name for name, system in systems.items() for _ in system.failures],
            **{name: value for name, value in optional.items() if value is not None},
        }

    def _description(self) -> str:
        count, systems = counted(self.failures, "failure"), self._core.systems()
        if len(systems) > 1:
            shared = all(system.end == self.end for system in systems)
            return f"{count} of {len(systems):,} systems, watched to {self.end:.6g}{'' if shared else ' at most'}"
        return f"{count} of one system, watched to {'its last failure, at ' * systems[0].stopped}{self.end:.6g}"

    def _report(self) -> Report:
        lines = [
            f"History: {self._description()}",
            *["Some were not watched from new, or not throughout"] * self._core.has_gaps(),
            *[f"Ages are in {self._unit}"] * (self._unit is not None),
            *[f"Covariates: {listed(list(self._covariates))}"] * bool(self._covariates),
        ]
        return Report([*lines, *self._notes])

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


def _windows(
    windows: Any, end: object, system: object, owners: Sequence[Hashable]
) -> dict[Hashable, list[tuple[float, float]]]:
    if end is not None:
        raise DataError("windows= holds the end of each system, so leave out end=")
    if hasattr(windows, "columns"):
        raise TypeError("windows must be a dict; to take them from a table, use bt.growth.read_work_orders")
    if isinstance(windows, Labelled) and system is None:
        raise DataError("windows names systems, so give the system of each failure too, in system=")
    given = mapping(windows, "windows") if isinstance(windows, Labelled) else dict.fromkeys(owners or [0], windows)
    found = {}
    for name, own in given.items():
        pairs = floats(own, "windows")
        if pairs.shape[-1:] != (2,) or pairs.ndim > 2:
            raise DataError(f"the window of system {name!r} must be (start, end), or a list of such pairs")
        found[name] = [(start, stop) for start, stop in pairs.reshape(-1, 2).tolist()]
    return found


def _for_each_system(values: Labelled[Hashable, object], name: object, systems: Sequence[Hashable]) -> list[object]:
    """A missing value is None. It matters only if the covariate is used."""
    if not isinstance(name, str) or not isinstance(values, Labelled):
        raise TypeError('covariates must be a frame indexed by system, or a dict such as {"load": {"A": 70, "B": 55}}')
    given = mapping(values, f"the covariate {name}")
    if absent := [system for system in systems if system not in given]:
        raise DataError(f"the covariate {name} has no value for system {absent[0]!r}; index the covariates by system")
    if len(given) > len(systems):
        known = set(systems)
        other = next(system for system in given if system not in known)
        raise DataError(f"the covariate {name} names system {other!r}, which has no end; add it to end= or windows=")
    cells = (x.item() if isinstance(x := given[system], np.number | np.bool_) else x for system in systems)
    return [None if is_missing(x) else x if _is_plain(x) else str(x) for x in cells]


def _is_plain(cell: object) -> bool:
    """Whether it can be saved and used as it is. A longer whole number can only be a label."""
    return isinstance(cell, str | float) or (isinstance(cell, int) and abs(cell) < 2**63)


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
    history._covariates, history._has_costs, history._notes, history._unit = {}, False, (), None
    return history


def core_of(history: object) -> _core.History:
    if not isinstance(history, History):
        raise TypeError(f"expected a bt.growth.History, not {type(history).__name__}; try bt.growth.History(times)")
    return history._core
