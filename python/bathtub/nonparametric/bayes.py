"""What the Bayesian curves share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import _core
from .._display import as_code
from .._record import rebuild
from .._warn import warn
from ..data.life import LifeData, core_of
from ..plots.inputs import Points
from .curve import CoreCurve, Curve
from .steps import kaplan_meier

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWS = 4000


class BayesCurve(Curve):
    """A posterior for a reliability curve. Its estimates have the Bayesian methods, and it plots over Kaplan-Meier.

    >>> curve = bt.nonparametric.neutral_to_right(bt.LifeData([3, 7, 12]), guess=bt.Exponential(mean=10), weight=2)
    >>> round(curve.reliability(5).probability_above(0.5), 1)
    0.8
    """

    __slots__ = ("_assumed",)
    _assumed: dict[str, Any]

    @classmethod
    def _made(cls, core: CoreCurve, title: str, maker: Callable[..., object], **arguments: Any) -> Self:
        warn(getattr(core, "warnings", list)())
        curve = cls(core, arguments.get("data"), title, (rebuild, (maker, arguments)))
        curve._assumed = {name: value for name, value in arguments.items() if name not in ("data", "draws", "seed")}
        return curve

    @property
    def prior(self) -> dict[str, Any]:
        """What was assumed, by the names of the arguments."""
        return dict(self._assumed)

    def _model_key(self) -> str:
        return f"{self._name} {as_code(self._assumed)}"

    def _plot(self, ax: Axes | None, confidence: float | None, label: str | None, note: str) -> Axes:
        from ..plots.steps import process_curve

        data, prior = self._data, self.prior
        seen = np.unique([] if data is None else data._core.columns()[0])
        guess, mission = prior.get("guess"), prior.get("mission", prior.get("longest", max(prior.get("knots", [1]))))
        low, high = (0, 1.5 * mission) if guess is None else np.asarray(guess.quantile([0.001, 0.9]))
        start = min(0 if guess is None or guess.support[0] >= 0 else low, *seen[:1], np.inf)
        end = 1.2 * seen[-1] if len(seen) and seen[-1] > 0 else high
        end = min(end, mission * (1 + prior["steps"][1] / prior["steps"][0])) if "steps" in prior else end
        # Both sides of each jump, where the curve has them and there are few enough to see.
        jumps = seen if len(seen) <= 100 and (guess is not None or not prior) else seen[:0]
        grid = np.linspace(mission if prior.get("start") == "any" else start, end, 121 if len(jumps) else 61)
        ages = np.unique(np.concatenate([grid, jumps, np.nextafter(jumps, -np.inf).clip(start)]))

        def steps() -> Points:
            assert data is not None
            corners = np.append(0, seen[np.unique(np.linspace(0, len(seen) - 1, 500).round().astype(int))])
            return Points(corners, np.asarray(kaplan_meier(data).reliability(corners).value))

        band = self.reliability(ages)._plotted(confidence, "Posterior mean" if prior else "Fit")
        return process_curve(
            ax,
            ages,
            band,
            (start, end),
            self._name,
            note=note,
            label=label,
            age=self._age_axis(),
            guess=None if guess is None else guess.reliability,
            kaplan_meier=steps if len(seen) and start == 0 else None,
        )

    def _notes(self) -> list[str]:
        assumed = ", ".join(f"{name}={as_code(value)}" for name, value in self.prior.items())
        return [*super()._notes(), *[f"Prior: {assumed}"] * bool(assumed)]


def optional(data: LifeData | None) -> _core.LifeData | None:
    return None if data is None else core_of(data)
