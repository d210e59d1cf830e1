"""The questions that every fitted life model answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats
from .._core import Estimates
from .._display import figure, percent
from .._estimate import Estimate
from .._spelling import refuse
from ..distributions import Distribution, Exponential, LinearHazard
from ..errors import DataError, NoEstimateError
from ..plots.inputs import NO_POINTS, Band, Marker
from .passing import EstimatedLife
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability, core_key, label_of
from .summarised import Summarised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class CoreModel(Protocol):
    def estimates(self, kind: str, at: Floats, given: float | None) -> Estimates: ...


class Extras(NamedTuple):
    """What a probability plot may show besides the line and the failures."""

    b_life: ArrayLike
    suspensions: bool | None
    parameters: bool | None

    def refuse(self) -> None:
        if np.size(self.b_life) or self.suspensions or self.parameters:
            raise DataError('b_life=, suspensions= and parameters= apply only with kind="probability"')


class LifeModel(EstimatedLife, Summarised):
    """The base of fits and posteriors."""

    __slots__ = ()
    _core: CoreModel
    _family: type[Distribution]

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A parameter by its name or symbol, as in ``fit["shape"]`` or ``fit["beta"]``; or any quantity."""
        kind, at = core_key(key := self._own_name(key))
        if isinstance(key, Quantity):
            return self._ask(type(key), at)
        try:
            core, recipe = self._estimates(kind, at.ravel()), (self.__getitem__, (key,))
        except DataError as error:
            raise self._no_such_parameter(key, error) from None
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
        confidence: float | None = 0.90,
        label: str | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw a probability plot or a curve, with its two-sided band unless ``confidence`` is None.

        A probability plot marks each fraction in ``b_life``. It shows the ``suspensions`` and a box of ``parameters``
        if asked, and by default when it has no ``label``. Returns the Axes.
        """
        return self._plot(ax, kind, confidence, label, Extras(b_life, suspensions, parameters))

    def _band_of(
        self, estimate: Estimate, ask: Callable[[Floats], Estimate], ages: Floats, confidence: float | None
    ) -> Band:
        """``ask`` gave the estimate at these ages. A model whose bounds are slow may ask again at fewer."""
        return estimate._plotted(confidence)

    def _plot(
        self, ax: Axes | None, kind: str, confidence: float | None, label: str | None, extras: Extras, *other_kinds: str
    ) -> Axes:
        from ..plots import curves, paper

        drawn = self._for_curves()
        questions: dict[str, Callable[[Floats], Estimate]] = {
            "probability": drawn.unreliability,
            "reliability": drawn.reliability,
            "hazard": drawn.hazard,
        }
        if kind not in list(questions):
            refuse("kind", kind, [*questions, *other_kinds])

        def curve(ages: Floats) -> Band:
            estimate = questions[kind](ages)
            band = self._band_of(estimate, questions[kind], ages, confidence)
            if kind == "probability" and confidence is not None and not np.any(band.centre):
                # With no failures the bound is all there is to draw, so its warnings and errors count.
                name = f"{percent((1 + confidence) / 2)} upper bound ({estimate.method})"
                return Band(estimate.interval(confidence)[1], band.limits, name, "Where the true line may be")
            return band

        data, family = self._own_data(), self._family.__name__
        observed = NO_POINTS if data is None or kind == "hazard" else data._plotting_positions()
        positive = not _core.takes_any_sign(family)
        span, title, note = self._age_range(positive), self._title(), self._note()
        if kind == "probability":
            shown = data is not None and (label is None if extras.suspensions is None else extras.suspensions)
            return paper.probability_plot(
                ax,
                curve,
                span,
                title,
                family=family,
                b1=float(self.b_life(0.01).value),
                note=note,
                label=label,
                age=self._age_axis(),
                observed=observed,
                suspensions=data._suspensions() if data is not None and shown else (),
                markers=[self._marker(p, confidence) for p in floats(extras.b_life, "b_life").ravel().tolist()],
                parameters=self._parameter_lines(),
                boxed=extras.parameters,
            )
        extras.refuse()
        return curves.life_curve(
            ax,
            "hazard" if kind == "hazard" else "reliability",
            curve,
            span,
            title,
            note=self._full_note(),
            label=label,
            age=self._age_axis(),
            observed=observed,
            positive=positive,
        )

    def _for_curves(self) -> LifeModel:
        """The model that answers for a plot's many ages."""
        return self

    def _marker(self, p: float, confidence: float | None) -> Marker:
        life = self.b_life(p)
        age, name = float(life.value), label_of(BLife(p))
        try:
            limits = None if confidence is None else life.interval(confidence)
        except NoEstimateError:
            limits = None
        text = f"{name} = {figure(age)}" if np.isfinite(age) else name
        if limits is None or confidence is None:
            return Marker(p, age, None, text)
        low, high = map(float, limits)
        ends = f"{percent(confidence)}: {figure(low)} to {figure(high)}"
        ends = ends if high < np.inf else f"{percent((1 + confidence) / 2)}: at least {figure(low)}"
        return Marker(p, age, (low, high), f"{text}\n{ends}")

    def _note(self) -> str:
        """The caption of a plot."""
        return "\n".join(self._heading()[1:])

    def _full_note(self) -> str:
        return f"{self._note()}\n{', '.join(self._parameter_lines())}".strip()

    def _parameter_lines(self) -> list[str]:
        return [
            f"{self._shown_name(name)} = {figure(float(self[name].value))}{' (fixed)' * self._is_fixed(name)}"
            for name in self._summarised()
            if isinstance(name, str) and np.isfinite(self[name].value)
        ]

    def _own_name(self, key: str | Quantity) -> str | Quantity:
        return self._family._own_name(key)

    def _symbols(self) -> Mapping[str, str]:
        return {name: symbol for name, symbol in self._family._symbols.items() if name in self._summarised()}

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

    def _contour_grids(self, keys: Sequence[str | Quantity], confidence: float, extras: Extras) -> list[Floats]:
        from ..plots.parameters import contour_grid

        extras.refuse()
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
