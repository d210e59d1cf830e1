"""What the Bayesian curves share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

from .. import _core
from .._display import as_code
from .._record import rebuild
from .._warn import warn
from ..data.life import LifeData, core_of
from .curve import Curve

DRAWS = 4000


class BayesCurve(Curve):
    """A posterior for a reliability curve. Its estimates have the Bayesian methods, and it plots over Kaplan-Meier.

    >>> curve = bt.nonparametric.neutral_to_right(bt.LifeData([3, 7, 12]), guess=bt.Exponential(mean=10), weight=2)
    >>> round(curve.reliability(5).probability_above(0.5), 1)
    0.8
    """

    __slots__ = ()

    @classmethod
    def _made(cls, core: Any, title: str, maker: Callable[..., Any], **arguments: Any) -> Self:
        warn(getattr(core, "warnings", list)())
        return cls(core, arguments.get("data"), title, (rebuild, (maker, arguments)))

    @property
    def prior(self) -> dict[str, Any]:
        """What was assumed, by the names of the arguments."""
        given = self._recipe[1][1] if self._recipe[0] is rebuild else {}
        return {name: value for name, value in given.items() if name not in ("data", "draws", "seed")}

    def _notes(self) -> list[str]:
        assumed = ", ".join(f"{name}={as_code(value)}" for name, value in self.prior.items())
        return [*super()._notes(), *[f"Prior: {assumed}"] * bool(assumed)]


def optional(data: LifeData | None) -> _core.LifeData | None:
    return None if data is None else core_of(data)
