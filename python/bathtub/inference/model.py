"""The questions that every fitted life model answers."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, drawing, floats, optional_real
from ..data.labels import distinct
from ..data.life import LifeData, core_of
from ..distributions import Distribution
from ..errors import DataError
from ..plots.inputs import NO_POINTS, Band
from .estimate import Estimate
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability, conditional, core_key
from .summarised import Summarised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def ask(
    quantity: type[Quantity],
    at: ArrayLike,
    given: float | None,
    estimates: Callable[[Floats], _core.Estimates],
    again: Callable[[type[Quantity], Floats, float | None], Estimate],
) -> Estimate:
    """A quantity at some points, with its name. It pickles as a call of ``again``."""
    points = np.array(floats(at, quantity._argument))
    name = conditional(quantity._label_at(points), given)
    return Estimate(estimates(points.ravel()), name, (again, (quantity, points, given)), quantity._argument, points)


class LifeModel(Summarised):
    """The base of fits and posteriors."""

    __slots__ = ()
    _core: Any
    _family: type[Distribution]

    def reliability(self, t: ArrayLike, *, given: float | None = None) -> Estimate:
        """The probability of surviving beyond age ``t``, for a new unit or one that has reached the age ``given``."""
        return self._ask(Reliability, t, given)

    def unreliability(self, t: ArrayLike, *, given: float | None = None) -> Estimate:
        """The probability of failing by age ``t``, with all its digits however small. ``given`` is as above."""
        return self._ask(Unreliability, t, given)

    def hazard(self, t: ArrayLike) -> Estimate:
        """The failure rate of units that have reached age ``t``."""
        return self._ask(Hazard, t)

    def b_life(self, p: ArrayLike) -> Estimate:
        """The age by which the fraction ``p`` has failed: B10 is ``b_life(0.10)``."""
        return self._ask(BLife, p)

    def mean_life(self) -> Estimate:
        """The mean age at failure."""
        return self._ask(MeanLife, 0.0)

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A parameter by its name, or any quantity."""
        kind, at = core_key(key)
        if isinstance(key, Quantity):
            return self._ask(type(key), at)
        return Estimate(self._estimates(kind, at.ravel()), key, (self.__getitem__, (key,)))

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

    def _own_data(self) -> LifeData | None:
        """The lives that belong on its curves, which those under other stresses do not."""
        return None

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

    def _ask(self, quantity: type[Quantity], at: ArrayLike, given: float | None = None) -> Estimate:
        age = optional_real(given, "given")
        return ask(quantity, at, age, lambda points: self._estimates(quantity._kind(), points, age), self._ask)

    def _title(self) -> str:
        raise NotImplementedError

    def _sampler(self) -> _core.DistributionSampler:
        """Draws of the distribution, which carry its uncertainty into another model."""
        raise TypeError(f"a {type(self).__name__} is no life distribution that another model can draw from")

    def _plug_in(self) -> Distribution | None:
        """The one distribution that stands for a model with no prior, if there is such a distribution."""
        return getattr(self, "distribution", None)

    def _origin(self) -> object:
        """Models of one origin are sampled together."""
        return self

    def _is_bayesian(self) -> bool:
        return False

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> _core.Estimates:
        estimates: _core.Estimates = self._core.estimates(kind, at, given)
        return estimates


def forecast_label(periods: Floats) -> str:
    return f"failures in the next {'period' if periods.ndim else f'{float(periods):.12g}'}"


class Forecasting(LifeModel):
    """A model that can count the failures to come."""

    __slots__ = ()
    _data: Any

    def forecast(
        self, period: ArrayLike, fleet: LifeData | ArrayLike | None = None, *, draws: int = 4000, seed: int = 0
    ) -> Estimate:
        """The number of units now working that will fail within the next ``period``, with no replacements.

        The ``fleet`` is a list of their ages, or life data whose survivors they are; by default, this model's own
        survivors. ``value`` is the expected number. Bounds are prediction limits, which allow for chance and for the
        uncertain parameters; a maximum-likelihood fit weighs those by its likelihood and the reference prior.

        >>> data = bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
        >>> round(bt.fit(data, bt.Weibull).forecast(100).value)
        2
        """
        if fleet is None and self._data is None:
            raise DataError("a prior has no units of its own; give their ages as fleet=")
        if fleet is None and len(distinct(self._data._labels.get("mode", ()))) == 1:
            raise DataError(
                "in the data of one mode, units that failed in another look like survivors; give the units that are "
                "really working, or the data of all modes, as fleet="
            )
        if fleet is None and (age := self._data._resumed_at()) is not None:
            raise DataError(
                f"some units were working at {age:g} and others entered at {age:g}, so they may be the same ones, "
                "counted twice; give the ages of the units that are working now as fleet="
            )
        if fleet is not None and not isinstance(fleet, LifeData):
            if not (ages := floats(fleet, "fleet")).ndim:
                raise DataError("fleet is a list of ages, one for each unit; for 50 new units give [0] * 50")
            fleet = LifeData(ages, np.zeros(len(ages), np.bool_))
        periods, sampling = np.array(floats(period, "period")), drawing(draws, seed, 2)
        core = _core.fleet_forecast(
            self._core, core_of(self._data if fleet is None else fleet), periods.ravel(), sampling
        )
        again = functools.partial(self.forecast, draws=draws, seed=seed)
        return Estimate(core, forecast_label(periods), (again, (periods, fleet)), "period", periods)
