"""Claims that need no fitted distribution."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats, real, whole
from .._display import Report, Reported, figure
from .._record import Record
from ..counts.records import Rate, sided
from ..data.life import LifeData, core_of
from ..distributions import Exponential
from ..inference import BLife, Estimate, MeanLife, Quantity, Reliability, TestOutcome, Unreliability, fit


class WearOutBounds(Reported, Record):
    """Bounds, on the safe side only, that hold for every life distribution whose hazard does not fall.

    The data's plan must stop at a failure without replacement, or at a set time with it. Up to the ``horizon`` the
    bound on reliability is the exponential one, and beyond it 0; so a short test proves little of mean life.

    In place of data, give the ``failures``, the total ``exposure`` and the ``units`` that began the test; and say if it
    ``stopped_at_failure``, without replacement, and not at a set time with it.

    >>> data = bt.LifeData.from_failures([50, 75, 125, 250, 300], [300] * 5, bt.Plan(units=10, stop_failures=5))
    >>> bounds = bt.planning.WearOutBounds(data)
    >>> round(bounds.reliability(40).lower(0.90), 3), round(bounds.mean_life().lower(0.90))
    (0.87, 158)
    >>> bounds = bt.planning.WearOutBounds(failures=5, exposure=2300, units=10, stopped_at_failure=True)
    >>> round(bounds.mean_life().lower(0.90))
    158
    """

    data: LifeData | None
    _not_a_life = "it has bounds on one side, and no distribution; use bt.nonparametric.wear_out"

    def __init__(
        self,
        data: LifeData | None = None,
        *,
        failures: int | None = None,
        exposure: float | None = None,
        units: int | None = None,
        stopped_at_failure: bool = False,
    ) -> None:
        self._tested: LifeData | Rate
        if data is not None and failures is exposure is units is None and not stopped_at_failure:
            super().__init__(data=data)
            self._core, self._tested = _core.IfrBounds(core_of(data)), data
        elif data is None and failures is not None and exposure is not None and units is not None:
            self._tested = Rate(failures=failures, exposure=exposure, stopped_at_failure=stopped_at_failure)
            totals = {name: self._tested._fields[name] for name in ("failures", "exposure", "stopped_at_failure")}
            super().__init__(**totals, units=(count := whole(units, "units", 1)))
            self._core = _core.IfrBounds.of_totals(
                totals["failures"], totals["exposure"], count, bool(stopped_at_failure)
            )
            vars(self).update(data=None)
        else:
            raise TypeError(
                "give life data with their plan; or failures=, exposure= and the units= that began the test"
            )

    @property
    def horizon(self) -> float:
        """The age beyond which the test shows nothing."""
        return self._core.horizon()

    def reliability(self, t: ArrayLike) -> Estimate:
        """The probability of surviving beyond age ``t``. Its lower bounds hold at all ages at once."""
        return self._ask(Reliability, t)

    def unreliability(self, t: ArrayLike) -> Estimate:
        """The probability of failing by age ``t``."""
        return self._ask(Unreliability, t)

    def b_life(self, p: ArrayLike) -> Estimate:
        """The age by which the fraction ``p`` has failed."""
        return self._ask(BLife, p)

    def mean_life(self) -> Estimate:
        """The mean age at failure."""
        return self._ask(MeanLife, 0.0)

    def mean_life_ratio(self, confidence: float = 0.90) -> float:
        """The share of the exponential lower bound on mean life that is left once wear-out is allowed."""
        exponential = self._tested if isinstance(self._tested, Rate) else fit(self._tested, Exponential)
        return float(self.mean_life().lower(confidence) / exponential.mean_life().lower(confidence))

    def _ask(self, quantity: type[Quantity], at: ArrayLike) -> Estimate:
        points = np.array(floats(at, quantity._argument))
        core, recipe = self._core.estimates(quantity._kind(), points.ravel()), (self._ask, (quantity, points))
        return Estimate(core, quantity._label_at(points), recipe, quantity._argument, points, kind=quantity._measures)

    def _report(self) -> Report:
        rows = [[estimate._name, estimate.lower(0.90)] for estimate in (self.b_life(0.10), self.mean_life())]
        tested = self._tested._title() if isinstance(self._tested, Rate) else self._tested._description()
        heading = [f"Bounds for any wear-out distribution, up to the age {figure(self.horizon)}", tested]
        return Report(heading, ["", "90% lower bound"], rows)


def mean_test(
    sample: LifeData | ArrayLike,
    against: float | LifeData | ArrayLike,
    *,
    alternative: Literal["less", "greater", "different"] = "different",
    sd: ArrayLike | None = None,
) -> TestOutcome:
    """Test a normal sample's mean against a number, or against another sample's.

    ``alternative`` is ``"less"``, ``"greater"`` or ``"different"``. With a known ``sd``, one or a pair, it is the z
    test; otherwise Student's, which takes two samples to have one variance.

    >>> round(bt.planning.mean_test([104, 95, 93, 101, 107], 95, alternative="greater").p_value, 4)
    0.0659
    """
    single = not isinstance(against, LifeData) and np.ndim(against) == 0
    samples = [x if isinstance(x, LifeData) else LifeData(x) for x in ([sample] if single else [sample, against])]
    sds = None if sd is None else floats(sd, "sd")
    known = None if sds is None else sds.ravel().tolist() * (1 if sds.ndim else len(samples))
    found = _core.mean_test([x._core for x in samples], real(against, "against") if single else 0, known)
    words, name = f"a {sided(alternative)} mean", "Student's t test" if sd is None else "z test"
    return TestOutcome(name, words, found.statistic, getattr(found, alternative), 0.0)
