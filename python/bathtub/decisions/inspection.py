"""How much of a lot to inspect."""

from __future__ import annotations

import math
from typing import Literal

from .. import _core
from .._arrays import real, whole
from .._display import Report, Reported, figure
from .._record import Figures
from ..distributions import Beta, Distribution
from ..errors import DataError


class InspectionPlan(Reported, Figures):
    """The result of ``lot_inspection``: inspect ``sample_size`` items, which may be 0, at an expected ``cost`` in all.

    Then inspect the rest if the defectives found number from ``continue_from`` to ``continue_to``; None means never.

    >>> bt.decisions.lot_inspection(1000, defective=0.02, inspection_cost=1, defect_cost=10)
    Inspect none
    Expected cost 200; of inspecting none 200, and all 1000
    """

    sample_size: int
    continue_from: int | None
    continue_to: float | None
    cost: float
    cost_of_none: float
    cost_of_all: float

    def _report(self) -> Report:
        rule = "Inspect none" if self.continue_from is None else "Inspect all"
        if self.sample_size and self.continue_to is not None:
            open_ended = self.continue_to in (self.sample_size, math.inf)
            most = "or more" if open_ended else f"to {self.continue_to:.0f}"
            rule = f"Inspect {self.sample_size}, and the rest if {self.continue_from} {most} are defective"
        elif self.sample_size:
            rule = f"Inspect {self.sample_size}, and no more whatever is found"
        plain = f"of inspecting none {figure(self.cost_of_none)}, and all {figure(self.cost_of_all)}"
        return Report([rule, f"Expected cost {figure(self.cost)}; {plain}"])


def lot_inspection(
    lot_size: int,
    *,
    defective: float | Beta,
    inspection_cost: float,
    defect_cost: float,
    replace: Literal["none", "all", "caught"] = "none",
    sample_size: int | None = None,
) -> InspectionPlan:
    """Incoming inspection: is it cheapest to inspect none of a lot, all of it, or a sample first?

    ``lot_size`` is the number of items in the lot. ``inspection_cost`` is the cost of inspecting one item, and
    ``defect_cost`` is the cost of a defective one that gets through.

    The fraction ``defective`` is known, when no sample can pay, or has a beta prior. ``replace`` says which defectives
    are replaced, by inspecting spares until one is good: "none", "all", or only those "caught" at inspection. Bad
    spares count among a sample's defectives. Given a ``sample_size``, it finds the best rule after that sample.

    >>> bt.decisions.lot_inspection(100, defective=bt.Beta(a=1, b=9), inspection_cost=1, defect_cost=9.7)
    Inspect 15, and the rest if 2 or more are defective
    Expected cost 75.84; of inspecting none 97, and all 100
    """
    if isinstance(defective, Distribution) and not isinstance(defective, Beta):
        raise TypeError("defective must be a number or a bt.Beta; bt.priors.from_moments makes one")
    fraction = (defective.a, defective.b) if isinstance(defective, Beta) else real(defective, "defective")
    size, sample = whole(lot_size, "lot_size", 1), None if sample_size is None else whole(sample_size, "sample_size")
    if sample is not None and sample > size:
        raise DataError(f"sample_size ({sample}) cannot exceed lot_size ({size})")
    prices = real(inspection_cost, "inspection_cost"), real(defect_cost, "defect_cost")
    found = _core.Decisions.inspection(replace, size, prices, fraction, sample)
    return InspectionPlan(**{name: getattr(found, name) for name in InspectionPlan.__annotations__})
