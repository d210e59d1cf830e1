"""The Weibull shape, adjusted for the bias of maximum likelihood."""

from __future__ import annotations

from typing import Literal

from .._record import Figures


class AdjustedShape(Figures):
    """The result of ``Fit.bias_adjusted``. ``shape`` is the estimate times ``factor``, and ``scale`` is refitted to it.

    ``simulation_error`` is that of the factor.

    >>> round(bt.fit([410, 760, 1150, 1320, 1680], "weibull").bias_adjusted("ross").factor, 3)
    0.694
    """

    rule: Literal["pivotal", "ross"]
    factor: float
    shape: float
    scale: float
    simulation_error: float

    def __init__(
        self, rule: Literal["pivotal", "ross"], factor: float, shape: float, scale: float, simulation_error: float
    ) -> None:
        super().__init__(rule=rule, factor=factor, shape=shape, scale=scale, simulation_error=simulation_error)
