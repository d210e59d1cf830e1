"""What shows whether a sampled posterior can be trusted."""

from __future__ import annotations

from typing import Literal

from .. import _core
from .._record import Figures


class Diagnostics(Figures):
    """How a posterior was sampled. A sample that fails its checks raises ``ConvergenceError`` instead.

    Importance sampling has a ``pareto_k`` of at most 0.7. NUTS has an ``r_hat`` of at most 1.01, and a count of
    ``divergences``. The figures of the other method are ``None``.

    >>> data, prior = bt.LifeData([130, 190, 310]), {"exponent": bt.Normal(mu=3, sigma=0.3)}
    >>> found = bt.accelerated.posterior(data, bt.accelerated.Power, prior=prior, load=20).diagnostics
    >>> found.method, found.pareto_k < 0.7
    ('importance sampling', True)
    """

    method: Literal["importance sampling", "NUTS"]
    draws: int
    effective_draws: float
    pareto_k: float | None
    r_hat: float | None
    divergences: int | None

    @classmethod
    def _of(cls, core: _core.Diagnostics) -> Diagnostics:
        return cls(**{name: getattr(core, name) for name in cls.__annotations__})

    def _checks(self) -> str:
        if self.pareto_k is not None:
            return f"Pareto k {self.pareto_k:.2f}"
        return f"R-hat {self.r_hat:.3f}, {self.divergences} divergent"

    def __str__(self) -> str:
        return f"{self.method}, {self.effective_draws:.0f} effective draws, {self._checks()}"
