"""The fraction of units that fail by each mode, with all modes acting."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats
from .._display import Report, Reported
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._spelling import did_you_mean
from ..data import LifeData
from ..data.accepted import Data, Keywords, life_data
from ..data.labels import Label
from ..errors import DataError
from .steps import kaplan_meier

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def cumulative_incidence(data: Data, *, modes: Iterable[Label] = (), **columns: Unpack[Keywords]) -> Incidence:
    """The fraction of units that have failed by each mode, with all modes acting (Aalen-Johansen).

    ``data`` and the ``columns`` are as for ``bt.fit`` with ``by="mode"``. ``modes`` may add modes that caused no
    failure, to bound them too.

    >>> data = bt.LifeData([2, 5, 6, 9], mode=["seal", "shaft", "seal", "seal"])
    >>> round(bt.nonparametric.cumulative_incidence(data).incidence("seal", 7).value, 6)
    0.5
    """
    return Incidence(
        life_data(data, columns, cumulative_incidence, "mode"), [modes] if isinstance(modes, str) else list(modes)
    )


class Incidence(Reported):
    """The result of ``cumulative_incidence``. The modes' fractions and the reliability add up to 1.

    >>> data = bt.LifeData([2, 5, 6, 9], mode=["seal", "shaft", "seal", "seal"])
    >>> bt.nonparametric.cumulative_incidence(data).modes
    ('seal', 'shaft')
    """

    __slots__ = ("_cores", "_data")

    def __init__(self, data: LifeData, modes: list[Label]) -> None:
        names = dict.fromkeys([*modes, *data._rows("mode")])
        if not names:
            raise DataError("no unit failed, so there are no modes; name them with modes=")
        self._data = data
        self._cores = {
            mode: _core.Incidence(data._core, [label == mode for label in data._labels["mode"]]) for mode in names
        }

    @property
    def data(self) -> LifeData:
        """The data behind the curves."""
        return self._data

    @property
    def modes(self) -> tuple[Label, ...]:
        """The failure modes."""
        return tuple(self._cores)

    def incidence(self, mode: Label, t: ArrayLike) -> Estimate:
        """The fraction of units that have failed by this ``mode`` by age ``t``."""
        if mode not in self._cores:
            raise DataError(f"the modes are {list(self._cores)}, not {mode!r}{did_you_mean(mode, self._cores)}")
        ages = np.array(floats(t, "t"))
        name = f"incidence of {mode} ({'t' if ages.ndim else f'{float(ages):.12g}'})"
        core, recipe = self._cores[mode].estimates(ages.ravel()), (self.incidence, (mode, ages))
        return Estimate(core, name, recipe, "t", ages, kind="unreliability")

    def reliability(self, t: ArrayLike) -> Estimate:
        """The fraction that have failed by no mode: the Kaplan-Meier estimate."""
        return kaplan_meier(self._data).reliability(t)

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """A row for each mode at each age ``t``, by default the last in the data, with two-sided intervals."""
        from .._tables import Summary

        rows = []
        for age in floats(t, "t").ravel().tolist() or [self._last()]:
            for mode in self._cores:
                found = self.incidence(mode, age)
                ends = dict(zip(("lower", "upper"), found.interval(confidence), strict=True))
                row = {"mode": mode, "t": age, "value": found.value, **ends, "confidence": confidence}
                rows.append(row | {"coverage": found.coverage})
        return Summary(rows)

    def plot(self, ax: Axes | None = None, *, confidence: float | None = 0.90) -> Axes:
        """Draw each mode's curve, with its two-sided band unless ``confidence`` is None, and return the Axes."""
        from ..plots.steps import incidence_curves

        lower, upper = self._data._occupied()[:2]
        steps = np.unique(upper[upper < np.inf])
        steps = steps[:: 1 + len(steps) // 400]
        ages = np.unique([min(0, lower.min()), *steps, *np.nextafter(steps, -np.inf), self._last()])
        bands = {str(mode): self.incidence(mode, ages)._plotted(confidence, "Estimate") for mode in self._cores}
        return incidence_curves(ax, ages, bands, self._data._description(), self._data._age_axis())

    def _last(self) -> float:
        return next(iter(self._cores.values())).last()

    def __reduce__(self) -> Reduced:
        return rebuild, (cumulative_incidence, {"data": self._data, "modes": list(self._cores)})

    def _report(self) -> Report:
        found = {mode: self.incidence(mode, self._last()) for mode in self._cores}
        return Report(
            [f"Cumulative incidence by age {self._last():g}", self._data._description()],
            ["", "value", "5% point", "95% point"],
            [[str(mode), own.value, *own.interval(0.90)] for mode, own in found.items()],
        )
