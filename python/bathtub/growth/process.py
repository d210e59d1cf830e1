"""The power law process with known parameters."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, floats, real, seed_or_random, shaped, whole
from .._record import Record
from ..data import Plan
from ..distributions import Weibull
from .history import History, wrap


class PowerLawProcess(Record):
    """Failures of a repaired system by age t are Poisson with mean (t / scale) ** shape.

    A shape below 1 means that the system improves, and above 1 that it wears out.

    >>> process = bt.growth.PowerLawProcess(shape=0.5, scale=4)
    >>> round(process.expected_failures(400, start=100), 6), round(process.mtbf(400), 6)
    (5.0, 80.0)
    """

    shape: float
    scale: float

    def __init__(self, *, shape: float, scale: float) -> None:
        super().__init__(shape=real(shape, "shape"), scale=real(scale, "scale"))
        self._core = _core.Process(self.shape, self.scale)

    @property
    def parameters(self) -> dict[str, float]:
        """The keyword arguments that rebuild this process."""
        return dict(self._fields)

    @property
    def first_failure(self) -> Weibull:
        """The distribution of the time to the first failure. Its hazard is this process's intensity."""
        return Weibull(shape=self.shape, scale=self.scale)

    def intensity(self, t: ArrayLike) -> Numbers:
        """Failures per unit of time at age ``t``."""
        return self._evaluate("intensity", t)

    def mtbf(self, t: ArrayLike) -> Numbers:
        """One over the intensity at age ``t``."""
        return self._evaluate("mtbf", t)

    def expected_failures(self, t: ArrayLike, *, start: float = 0) -> Numbers:
        """The mean number of failures from age ``start`` to ``t``."""
        return self._evaluate("expected_failures", t, start)

    def count_probability(self, count: int, t: ArrayLike, *, start: float = 0) -> Numbers:
        """The probability of exactly ``count`` failures from age ``start`` to ``t``."""
        ages = floats(t, "t")
        return shaped(
            self._core.count_probability(whole(count, "count"), ages.ravel(), real(start, "start")), ages.shape
        )

    def reliability(self, t: ArrayLike, *, given: float | None = None) -> Numbers:
        """The probability of no failure by age ``t``, from new or from the age ``given``."""
        return self.count_probability(0, t, start=0 if given is None else real(given, "given"))

    def sample(self, plan: Plan, seed: int | None = None) -> History:
        """A random history of ``plan.units`` systems."""
        if not isinstance(plan, Plan):
            raise TypeError(f"plan must be a bt.Plan, such as bt.Plan(units=1, duration=500), not {plan!r}")
        return wrap(self._core.sample(plan._core, seed_or_random(seed)))

    def _evaluate(self, kind: str, t: ArrayLike, start: float = 0) -> Numbers:
        ages = floats(t, "t")
        return shaped(self._core.evaluate(kind, ages.ravel(), real(start, "start")), ages.shape)
