"""A life-stress model by least squares, with no life distribution assumed."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import optional_real
from .._display import Report, Reported, figure
from .._record import Immutable, Reduced, rebuild
from .._types import Frame
from .._warn import issue_warning
from ..data.life import Columns, LifeData
from ..errors import NoEstimateError
from ..inference import Estimate
from .laws import StressLaw, life_stress_name
from .stresses import Stress, Temperature, Tested, condition, steady


class LeastSquares(Reported, Immutable):
    """The result of ``least_squares``.

    ``percentile_error`` bounds the relative sd of the least certain level's percentile; it is None without
    ``fraction``.

    >>> data = bt.LifeData([800, 1250, 100, 156.25])
    >>> found = bt.accelerated.least_squares(data, bt.accelerated.Power, load=[1, 1, 2, 2])
    >>> round(found.law.exponent, 9), round(found.life(load=1).value)
    (3.0, 1000)
    """

    law: StressLaw
    percentile_error: float | None

    def __init__(self, tested: Tested, law: type[StressLaw], fraction: float | None) -> None:
        self._core = _core.StressSquares(*tested.core(), life_stress_name(law), fraction)
        found = self._core.figures()
        self._r_squared = found.adjusted_r_squared
        vars(self).update(
            law=law._of(found.coefficients), percentile_error=None if fraction is None else found.percentile_error
        )
        self._arguments = {**tested.arguments(), "law": law, "fraction": fraction}
        if found.percentile_error > 0.5:
            issue_warning(
                f"so few units make a level's percentile uncertain by up to {found.percentile_error:.0%}",
                approximate=True,
            )

    @property
    def adjusted_r_squared(self) -> float:
        """The share of the variance of ln life that the model explains, allowing for its coefficients."""
        if self._r_squared != self._r_squared:
            raise NoEstimateError("there are too few different points to judge the life-stress model by")
        return self._r_squared

    def life(
        self,
        under: Stress | None = None,
        *,
        temperature: Temperature | None = None,
        load: float | None = None,
        humidity: float | None = None,
    ) -> Estimate:
        """The geometric mean life at a stress, or the fitted percentile, with Student's bounds."""
        stress = steady(condition(under, {"temperature": temperature, "load": load, "humidity": humidity}), "under")
        return Estimate(
            self._core.life(stress._core), f"life at {stress._label()}", (self.life, (stress,)), kind="life"
        )

    def __reduce__(self) -> Reduced:
        return rebuild, (least_squares, self._arguments)

    def _report(self) -> Report:
        judged = [f"Adjusted R squared {figure(self._r_squared)}"] * (self._r_squared == self._r_squared)
        return Report(
            [f"{type(self.law).__name__} life-stress model by least squares", *judged],
            ["", "value"],
            list(self.law._fields.items()),
        )


def least_squares(
    data: LifeData | Frame,
    law: type[StressLaw],
    *,
    temperature: Temperature | None = None,
    load: ArrayLike | str | None = None,
    humidity: ArrayLike | str | None = None,
    fraction: float | None = None,
    **columns: Unpack[Columns],
) -> LeastSquares:
    """Regress ln life on stress: every life, if all units failed; or the age at which each level lost a ``fraction``.

    The data are given as for ``accelerated.fit``.

    >>> data = bt.LifeData([900, 1400, 2100, 130, 190, 310])
    >>> round(bt.accelerated.least_squares(data, bt.accelerated.Power, load=[1, 1, 1, 2, 2, 2]).adjusted_r_squared, 2)
    0.86
    """
    tested = Tested(data, {"temperature": temperature, "load": load, "humidity": humidity}, columns)
    return LeastSquares(tested, law, optional_real(fraction, "fraction"))
