"""Curves that step down at the failures."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Literal, TypeAlias, Unpack, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, optional_real, real
from .._core import Estimates
from .._record import rebuild
from .._spelling import refuse
from .._warn import captured_warnings, issue_warning, warn
from ..data.accepted import Data, Keywords, life_data
from ..data.life import LifeData, core_of
from ..errors import DataError
from ..inference import BLife, Estimate, MeanLife, Quantity
from ..inference.groups import Groups, by_group
from ..plots.inputs import NO_POINTS, Banded, Points
from .curve import Curve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Bounds: TypeAlias = Literal["beta-product", "wald", "wald-linear"]


class _Options(Keywords, total=False):
    bounds: Bounds | Literal["band", "kolmogorov", "kolmogorov-limit"]
    lower_tuning: float | None
    upper_tuning: float | None


@overload
def kaplan_meier(data: Data, **options: Unpack[_Options]) -> StepCurve: ...
@overload
def kaplan_meier(data: Data, *, by: Hashable, **options: Unpack[_Options]) -> Groups[StepCurve]: ...
def kaplan_meier(
    data: Data,
    *,
    bounds: Bounds | Literal["band", "kolmogorov", "kolmogorov-limit"] = "beta-product",
    lower_tuning: float | None = None,
    upper_tuning: float | None = None,
    by: Hashable | None = None,
    **columns: Unpack[Keywords],
) -> StepCurve | Groups[StepCurve]:
    """Kaplan-Meier (product-limit) estimate: reliability against age, with no distribution assumed.

    It takes failures at known ages and suspensions, with or without late entry (left truncation).

    ``data``, ``by`` and the ``columns`` are as for ``bt.fit``.

    The default bounds are Clopper and Pearson's until the first censoring, and do not collapse before the first
    failure. ``"wald"`` is Greenwood's variance on the log-log scale, and ``"wald-linear"`` on the log scale.

    The others hold at all ages at once. ``"band"`` does so for any number of units and any right censoring. Each of
    its tuning constants is by default the square root of the number of units; choose it before seeing the data. A
    larger ``lower_tuning`` tightens the lower bound early on, but drops it to 0 once fewer units than that remain.
    ``"kolmogorov"`` has one width, for a sample that is complete or stopped at one age; ``"kolmogorov-limit"`` takes
    that width from the limiting distribution.

    >>> data = bt.LifeData.from_failures([0.8, 3.1, 5.4, 9.2], right_censored=[1.0, 2.7, 7.0, 12.1])
    >>> round(bt.nonparametric.kaplan_meier(data).reliability(6).value, 6)
    0.525
    >>> data = bt.LifeData([1000], failed=[False], count=[22])
    >>> round(bt.nonparametric.kaplan_meier(data, bounds="band", lower_tuning=22).reliability(500).lower(0.90), 4)
    0.9006
    """
    tuning = optional_real(lower_tuning, "lower_tuning"), optional_real(upper_tuning, "upper_tuning")
    title, options = "Kaplan-Meier estimate", {"bounds": bounds, "lower_tuning": tuning[0], "upper_tuning": tuning[1]}
    data = life_data(data, columns, kaplan_meier, by)
    if by is not None:
        return by_group(kaplan_meier, data, by, options)
    if bounds == "band":
        core, title = _core.StepCurve.martingale(core_of(data), *tuning), f"{title} with an exact band"
    elif tuning != (None, None):
        raise DataError('lower_tuning and upper_tuning apply only with bounds="band"')
    elif bounds in ("kolmogorov", "kolmogorov-limit"):
        core = _core.StepCurve.kolmogorov(core_of(data), bounds == "kolmogorov")
        title += " with a Kolmogorov band"
    elif bounds in get_args(Bounds):
        core = _core.StepCurve(core_of(data), False, bounds)
    else:
        refuse("bounds", bounds, [*get_args(Bounds), "band", "kolmogorov", "kolmogorov-limit"])
    return _curve(core, title, kaplan_meier, data, **options)


@overload
def nelson_aalen(data: Data, *, bounds: Bounds = "wald", **columns: Unpack[Keywords]) -> StepCurve: ...
@overload
def nelson_aalen(
    data: Data, *, bounds: Bounds = "wald", by: Hashable, **columns: Unpack[Keywords]
) -> Groups[StepCurve]: ...
def nelson_aalen(
    data: Data, *, bounds: Bounds = "wald", by: Hashable | None = None, **columns: Unpack[Keywords]
) -> StepCurve | Groups[StepCurve]:
    """Nelson-Aalen estimate: the cumulative hazard against age, with no distribution assumed.

    At each failure it rises by the number that failed over the number still at risk. ``data``, ``by`` and the
    ``columns`` are as for ``bt.fit``. The ``bounds`` are approximate: ``"wald"``, the default, or ``"wald-linear"``.

    >>> bt.nonparametric.nelson_aalen(bt.LifeData([2, 5, 6, 9])).cumulative_hazard(2).value
    0.25
    """
    data = life_data(data, columns, nelson_aalen, by)
    if by is not None:
        return by_group(nelson_aalen, data, by, {"bounds": bounds})
    core = _core.StepCurve(core_of(data), True, bounds)
    return _curve(core, "Nelson-Aalen estimate", nelson_aalen, data, bounds=bounds)


@overload
def turnbull(data: Data, **columns: Unpack[Keywords]) -> TurnbullCurve: ...
@overload
def turnbull(data: Data, *, by: Hashable, **columns: Unpack[Keywords]) -> Groups[TurnbullCurve]: ...
def turnbull(
    data: Data, *, by: Hashable | None = None, **columns: Unpack[Keywords]
) -> TurnbullCurve | Groups[TurnbullCurve]:
    """Turnbull estimate: reliability from inspection (interval-censored) data, with no distribution assumed.

    ``data``, ``by`` and the ``columns`` are as for ``bt.fit``.

    >>> data = bt.LifeData.from_intervals([0, 100, 200], [100, 200, float("inf")], count=[2, 5, 13])
    >>> round(bt.nonparametric.turnbull(data).reliability(200).value, 6)
    0.65
    """
    data = life_data(data, columns, turnbull, by)
    if by is not None:
        return by_group(turnbull, data, by, {})
    core = _core.Turnbull(core_of(data))
    _warn_of_gap(data)
    curve = TurnbullCurve(core, data, "Turnbull estimate", (rebuild, (turnbull, {"data": data})))
    emptied = core.intervals().upper[-1:]
    is_late = data._core.tally()["late"] > 0
    if is_late and emptied and emptied[0] < core.last() and not curve.reliability(emptied[0]).value:
        issue_warning(
            f"every unit watched before {emptied[0]:g} may have failed by then, so the units that entered later cannot "
            "lift the curve from 0; ask with given= for an age after that, or fit a family",
            approximate=True,
        )
    return curve


def _warn_of_gap(data: LifeData) -> None:
    if gap := data._core.unwatched():
        issue_warning(
            f"no unit was watched from age {gap.lower:g} to {gap.upper:g}, so the curve misses what fails then and is "
            f"too high afterwards; use it only for units that have reached {gap.upper:g}, or fit a family",
            approximate=True,
        )


def _curve(
    core: _core.StepCurve, title: str, make: Callable[..., StepCurve], data: LifeData, **options: object
) -> StepCurve:
    warn(core.warnings())
    _warn_of_gap(data)
    curve = StepCurve(core, data, title, (rebuild, (make, {"data": data, **options})))
    curve._remade = functools.partial(make, **options)
    return curve


class StepCurve(Curve):
    """The result of ``kaplan_meier`` and ``nelson_aalen``.

    Beyond a final withdrawal an estimate has bounds, but its ``value`` raises ``NoEstimateError``.

    >>> bt.nonparametric.kaplan_meier(bt.LifeData([2, 5, 6, 9])).to_frame().at_risk.tolist()
    [4.0, 3.0, 2.0, 1.0]
    """

    __slots__ = ("_remade",)
    _remade: Callable[[LifeData], StepCurve]
    _core: _core.StepCurve
    _data: LifeData
    _exact = (*Curve._exact, BLife, MeanLife)

    def b_life(self, p: ArrayLike) -> Estimate:
        """The first age by which the fraction ``p`` has failed."""
        return self._ask(BLife, p)

    def mean_life(self) -> Estimate:
        """The area under the curve. It has a value only where the longest life ended in failure."""
        return super().mean_life()

    def half_width(self, confidence: float = 0.90) -> float:
        """How far a Kolmogorov band reaches on either side of the curve."""
        return float(self._core.half_width(real(confidence, "confidence")))

    def to_frame(self, confidence: float | None = 0.90) -> pd.DataFrame:
        """A row for each age at failure, with the two-sided interval unless ``confidence`` is None."""
        import pandas as pd

        table: dict[str, Numbers] = dict(
            zip(("time", "at_risk", "failures", "reliability", "sd"), self._core.columns(), strict=True)
        )
        if confidence is not None:
            table["lower"], table["upper"] = self.reliability(table["time"]).interval(confidence)
        return pd.DataFrame(table, copy=False)

    def _plot(self, ax: Axes | None, confidence: float | None, label: str | None, note: str) -> Axes:
        from ..plots.steps import step_curve

        (lower, upper, _, _), failures = self._data._core.columns(), self._core.ages()
        failures = failures[np.unique(np.linspace(0, len(failures) - 1, min(len(failures), 500)).round().astype(int))]
        withdrawn = np.unique(lower[upper == np.inf])
        marks = withdrawn if len(withdrawn) <= 100 else withdrawn[:0]
        corners = np.concatenate([failures, np.nextafter(failures, -np.inf), marks, np.nextafter(marks, np.inf)])
        censored = Points(marks, np.asarray(self.reliability(marks).value)) if len(marks) else NO_POINTS
        return step_curve(
            ax,
            _banded(self, confidence),
            corners,
            lower.max(),
            self._name,
            note=note,
            label=label,
            age=self._age_axis(),
            censored=censored,
        )

    def _answers(self, quantity: type[Quantity], at: Floats, given: float | None) -> Estimates:
        if given is None:
            return super()._answers(quantity, at, None)
        return _from_age(self._data, self._remade, given, at)._answers(quantity, at, None)

    def _model_key(self) -> str:
        return self._name.split(" with")[0]


class TurnbullCurve(Curve):
    """The result of ``turnbull``. Its bounds on the reliability are by likelihood ratio.

    The data do not say where in an interval the curve falls, so inside one it is a straight line between the ends,
    and its bounds are the wider of theirs.

    >>> round(bt.nonparametric.turnbull(bt.LifeData.from_intervals([0, 10], [10, 20])).reliability(10).value, 6)
    0.5
    """

    __slots__ = ()
    _core: _core.Turnbull

    def to_frame(self, confidence: float | None = None) -> pd.DataFrame:
        """A row for each interval over which the curve falls, with the reliability at its end, and any bounds."""
        import pandas as pd

        falls = self._core.intervals()
        start, end = np.array(falls.lower), np.array(falls.upper)
        table = {"start": start, "end": end, "reliability": self.reliability(end).value}
        if confidence is not None:
            table["lower"], table["upper"] = self.reliability(end).interval(confidence)
        return pd.DataFrame(table)

    def _answers(self, quantity: type[Quantity], at: Floats, given: float | None) -> Estimates:
        assert self._data is not None
        lower, upper = self._data._core.columns()[:2]
        if given is None or ((lower < given) & (given < upper) & (upper < np.inf)).any():
            return super()._answers(quantity, at, given)
        return _from_age(self._data, turnbull, given, at)._answers(quantity, at, None)

    def _model_key(self) -> str:
        return self._name

    def _plot(self, ax: Axes | None, confidence: float | None, label: str | None, note: str) -> Axes:
        from ..plots.steps import step_curve

        # Only the ends of each fall are known; the line between them is a guide.
        falls = self._core.intervals()
        corners = np.concatenate([np.minimum(falls.lower, np.nextafter(falls.upper, -np.inf)), falls.upper])
        return step_curve(
            ax,
            _banded(self, confidence),
            corners,
            self._core.last(),
            self._name,
            note=note,
            label=label,
            age=self._age_axis(),
        )


def _banded(curve: Curve, confidence: float | None) -> Banded:
    return lambda ages: curve.reliability(ages)._plotted(confidence, curve._name.split(" with")[0])


def _from_age(data: LifeData, make: Callable[[LifeData], Curve], given: float, t: Floats) -> Curve:
    """The same estimate from the units that outlived an age, as if they had entered then."""
    if not (t >= given).all():
        raise DataError(
            f"t is an age, not a further time, so it cannot be below given={given:g}"
            "; for a further time, add it to that age"
        )
    lower, upper, count, entry = data._core.columns()
    if not (kept := (lower > given) | ((lower == given) & (given < upper) & (upper < np.inf))).any():
        raise DataError(
            f"no unit was watched beyond the age {given:g}"
            '; to extrapolate, fit a distribution, as in bt.fit(data, "weibull")'
        )
    rows = LifeData.from_intervals(lower[kept], upper[kept], count[kept], np.maximum(entry[kept], given))
    with captured_warnings() as found:
        curve = make(rows)
    # The curve itself has told of any gap, and the one before this age is meant.
    warn(warning for warning in found if not warning[1].startswith("no unit was watched"))
    return curve
