"""Total time on test: do the units wear out?"""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import numpy as np

from .. import _core
from .._arrays import Floats
from .._display import Report, Reported
from .._estimate import Recipe
from .._record import rebuild
from .._warn import issue_warning
from ..data.accepted import Data, Keywords, life_data
from ..data.life import LifeData, core_of
from ..distributions import Distribution
from ..errors import DataError
from ..inference import Fit, TestOutcome

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def ttt(data: Data, **columns: Unpack[Keywords]) -> TotalTime:
    """The scaled total time on test at each failure. Above the diagonal means wear-out, and below it early failures.

    >>> data = bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
    >>> bt.nonparametric.ttt(data).wear_out_test().p_value < 0.001
    True
    """
    return TotalTime(life_data(data, columns, ttt))


class TotalTime(Reported):
    """The result of ``ttt``.

    >>> bt.nonparametric.ttt(bt.LifeData([1, 3])).scaled.tolist()
    [0.5, 1.0]
    """

    __slots__ = ("_core", "_data")

    def __init__(self, data: LifeData) -> None:
        self._core, self._data = _core.TotalTime(core_of(data)), data

    @property
    def total_time(self) -> float:
        """The time on test of all units, up to the last failure."""
        return self._core.total()

    @property
    def scaled(self) -> Floats:
        """The share of that time that had passed at each failure."""
        return self._core.scaled()

    @property
    def crossings(self) -> int:
        """How often the points cross the diagonal."""
        return self._core.crossings()

    def wear_out_test(self) -> TestOutcome:
        """The exact test of a constant failure rate against a rising one."""
        _, upper, _, _ = self._data._occupied()
        if len(np.unique(upper[upper < np.inf])) < 0.8 * self._data.failures:
            issue_warning(
                "many failures share an age, as when they are found at inspections, and that alone can look like "
                "wear-out; fit a Weibull to the intervals instead",
                approximate=True,
            )
        return TestOutcome._of("Total-time-on-test test", "wear-out", self._core.wear_out_test())

    def to_frame(self) -> pd.DataFrame:
        """The plotted points."""
        import pandas as pd

        scaled = self.scaled
        return pd.DataFrame({"share_of_failures": np.arange(1, len(scaled) + 1) / len(scaled), "scaled_ttt": scaled})

    def plot(
        self, ax: Axes | None = None, *, model: Distribution | Fit | None = None, label: str | None = None
    ) -> Axes:
        """Draw the points, and return the Axes. A ``model`` adds its own curve, which suits complete data only."""
        from ..plots import choosing

        if model is not None and self._data.failures < self._data.units:
            raise DataError("censored points do not follow a model's curve; check the model on its probability plot")
        life = model.distribution if isinstance(model, Fit) else model
        curve = None if life is None else (type(life).__name__, life.scaled_ttt)
        note = f"{self._data._description()}; p value of wear-out {self.wear_out_test().p_value:.2g}"
        return choosing.total_time_plot(ax, self.scaled, curve, note, label)

    def __reduce__(self) -> Recipe:
        return rebuild, (ttt, {"data": self._data})

    def _report(self) -> Report:
        return Report(["Total time on test", self._data._description(), *self.wear_out_test()._report().heading])
