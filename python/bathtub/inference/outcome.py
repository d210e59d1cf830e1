"""The outcome of a significance test."""

from __future__ import annotations

from typing import ClassVar

from .. import _core
from .._display import Report, Reported, figure
from .._record import Figures


class TestOutcome(Reported, Figures):
    """A small ``p_value`` is evidence for the ``alternative``.

    ``simulation_error`` is the Monte Carlo error of the p value; it is 0 where nothing was simulated.

    >>> bt.growth.History(bt.datasets.crow_growth().time).trend_test().p_value < 0.001
    True
    """

    __test__: ClassVar = False  # Not for pytest to collect, in spite of its name.

    method: str
    alternative: str
    statistic: float
    p_value: float
    simulation_error: float

    def __init__(
        self, method: str, alternative: str, statistic: float, p_value: float, simulation_error: float
    ) -> None:
        super().__init__(
            method=method,
            alternative=alternative,
            statistic=statistic,
            p_value=p_value,
            simulation_error=simulation_error,
        )

    @classmethod
    def _of(cls, method: str, alternative: str, found: _core.Test) -> TestOutcome:
        return cls(method, alternative, found.statistic, found.p_value, found.simulation_error)

    def _report(self) -> Report:
        error = f" (simulation error {self.simulation_error:.2g})" if self.simulation_error else ""
        found = f"statistic {figure(self.statistic)}, p value {self.p_value:.3g}{error}"
        return Report([f"{self.method}: {found}", f"A small p value is evidence of {self.alternative}."])
