"""The questions that every fitted life model answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats
from .._core import Estimates
from .._estimate import Estimate
from ..distributions import Distribution, Exponential, LinearHazard
from ..errors import DataError
from ..plots.inputs import NO_POINTS, Band
from .passing import EstimatedLife
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability, core_key
from .summarised import Summarised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class CoreModel(Protocol):
    def estimates(self, kind: str, at: Floats, given: float | None) -> Estimates: ...


class LifeModel(EstimatedLife, Summarised):
    """The base of fits and posteriors."""

    __slots__ = ()
    _core: CoreModel
    _family: type[Distribution]

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A parameter by its name, or any quantity."""
        kind, at = core_key(key)
        if isinstance(key, Quantity):
            return self._ask(type(key), at)
        core, recipe = self._estimates(kind, at.ravel()), (self.__getitem__, (key,))
        if key != "rate" or self._family not in (Exponential, LinearHazard):
            return Estimate(core, key, recipe, kind="parameter")
        return Estimate(core, key, recipe, kind="rate", variables=lambda _: self._variable(Hazard, 0.0, None))

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, B10, the mean life and the reliability at each ``t``, with two-sided intervals."""
        ages = map(Reliability, floats(t, "t").ravel())
        return self._table([*self._summarised(), BLife(0.10), MeanLife(), *ages], confidence)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard"] = "probability",
        confidence: float = 0.90,
        label: str | None = None,
    ) -> Axes:
        """Draw probability paper or a curve, with its two-sided band, and return the Axes."""
        return self._plot(ax, kind, confidence, label)

    def _plot(self, ax: Axes | None, kind: str, confidence: float, label: str | None, other_kinds: str = "") -> Axes:
        from ..plots import curves, paper

        questions: dict[str, Callable[[Floats], Estimate]] = {
            "probability": self.unreliability,
            "reliability": self.reliability,
            "hazard": self.hazard,
        }
        if kind not in list(questions):
            raise DataError(f'kind must be one of "probability", "reliability", "hazard"{other_kinds}, not {kind!r}')

        def curve(ages: Floats) -> Band:
            estimate = questions[kind](ages)
            band = estimate._plotted(confidence)
            if kind == "probability" and not np.any(band.centre):
                estimate.interval(confidence)  # The bound is all there is to draw, so its warnings and errors count.
            return band

        data, family = self._own_data(), self._family.__name__
        observed = NO_POINTS if data is None or kind == "hazard" else data._plotting_positions()
        positive = not _core.takes_any_sign(family)
        span, title, note = self._age_range(positive), self._title(), self._note()
        if kind == "probability":
            b1 = float(self.b_life(0.01).value)
            return paper.probability_plot(
                ax, curve, span, title, family=family, b1=b1, note=note, label=label, observed=observed
            )
        return curves.life_curve(
            ax,
            "hazard" if kind == "hazard" else "reliability",
            curve,
            span,
            title,
            note=note,
            label=label,
            observed=observed,
            positive=positive,
        )

    def _note(self) -> str:
        """What a plot says under its title."""
        return "\n".join(self._heading()[1:])

    def _age_range(self, positive: bool) -> tuple[float, float]:
        """From the first to the last age in the data or, with too few of those, across the bulk of the distribution."""
        data = self._own_data()
        ages = np.ravel([] if data is None else data._core.columns()[:2])
        ages = ages[np.isfinite(ages) & ((ages > 0) | (not positive))]
        if len(ages) and data is not None and data.failures > 1 and ages.min() < ages.max():
            return float(ages.min()), float(ages.max())
        bulk = self.b_life([0.02, 0.8])
        # With no failures and no prior, lives have only a lower bound.
        ages = np.concatenate([ages, bulk.value if np.isfinite(bulk.value).any() else bulk.lower()])
        return float(ages.min()), float(ages[np.isfinite(ages)].max())

    def _contour_grids(self, keys: Sequence[str | Quantity], confidence: float) -> list[Floats]:
        from ..plots.parameters import contour_grid

        if len(keys) != 2:
            raise DataError(f"joint contours need exactly two unknowns, but this model has {len(keys)}")
        grids = []
        for key in keys:
            estimate, bounded = self[key], isinstance(key, Reliability | Unreliability)
            estimate.interval(confidence)  # Refuses a bad confidence.
            grids.append(contour_grid(float(estimate.value), estimate.interval, confidence, bounded=bounded))
        return grids

    def _title(self) -> str:
        raise NotImplementedError

    def _answers(self, quantity: type[Quantity], at: Floats, given: float | None) -> Estimates:
        return self._estimates(quantity._kind(), at, given)

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> Estimates:
        return self._core.estimates(kind, at, given)
