"""The life that a regression gives under some conditions."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from .. import _core
from .._arrays import Floats
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._sources import Sources
from ..data.life import LifeData
from ..distributions import Distribution, Exponential
from ..errors import DataError, NoEstimateError
from ..inference import BLife, Quantity
from ..inference.fits import warn_of_few_failures
from ..inference.model import LifeModel
from ..plots.inputs import Band
from .base import WithCoefficients, label_of_values, plain_values
from .covariates import Covariate
from .observed import conditions as one_row

# Each bound of an S-N curve takes a fifth of a second, so its band is interpolated between so many ages.
_BOUNDED_AGES = 13


class LifeRegression(WithCoefficients):
    """A model that ends in a life."""

    __slots__ = ("_bounds", "_core", "_family")
    _core: _core.Regression
    _family: type[Distribution]
    _bounds: str | None
    """None for a posterior."""

    def _covariates(self) -> Mapping[str, Covariate]:
        return self._observed.values

    def _design_row(self, values: Mapping[str, Covariate]) -> list[float]:
        raise NotImplementedError

    def _life_parameters(self, row: list[float]) -> dict[str, tuple[list[float], bool]]:
        """The weights of the coefficients in each, and whether their sum is its logarithm. Empty for no family."""
        return {}


class LifeAt(LifeModel):
    """The life that a ``model`` gives under some ``conditions``. Make it with ``model.at``.

    >>> frame = {"hours": [900, 1400, 2100, 130, 190, 310], "load": [10, 10, 10, 20, 20, 20]}
    >>> life = bt.regression.fit(frame, "weibull", "log(load)").at(load=8)
    >>> life.b_life(0.10).lower(0.90) < life.distribution.b_life(0.10)
    True
    """

    __slots__ = ("_conditions", "_design_row", "_family", "_model", "_parameters")

    def __init__(self, model: LifeRegression, conditions: Mapping[str, object]) -> None:
        values = one_row(conditions, {}, model._covariates())
        self._model, self._conditions, self._family = model, plain_values(values), model._family
        self._design_row = model._design_row(values)
        self._parameters = model._life_parameters(self._design_row)

    @property
    def family(self) -> type[Distribution] | None:
        """The class of the life distribution; None for an S-N curve."""
        return self._family if self._parameters else None

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, without its uncertainty."""
        if self._is_bayesian() or self.family is None:
            raise NoEstimateError("only a fit of one family has one distribution")
        return self._family(**{name: float(self[name].value) for name in self._parameters})

    def __reduce__(self) -> Reduced:
        return rebuild, (LifeAt, {"model": self._model, "conditions": self._conditions})

    def _plug_in(self) -> Distribution | None:
        if self._is_bayesian():
            return None
        return super()._plug_in() if self.family is None else self.distribution

    def _band_of(
        self, estimate: Estimate, ask: Callable[[Floats], Estimate], ages: Floats, confidence: float | None
    ) -> Band:
        if self.family is not None or confidence is None:
            return estimate._plotted(confidence)
        knots = np.geomspace(ages[ages > 0].min(), ages.max(), _BOUNDED_AGES)
        few, centre = ask(knots)._plotted(confidence), np.asarray(estimate.value)
        if few.limits is None:
            return estimate._plotted(None)
        is_probability = estimate._kind != "rate"

        def spread(x: Floats) -> Floats:
            x = np.clip(x, 1e-300, 1 - 1e-16 if is_probability else None)
            return np.log(x / (1 - x) if is_probability else x)

        def interpolated(limit: Floats) -> Floats:
            gaps = spread(limit) - spread(np.asarray(few.centre))
            x = np.exp(spread(centre) + np.interp(np.log(np.maximum(ages, knots[0])), np.log(knots), gaps))
            return np.where(ages > 0, x / (1 + x) if is_probability else x, centre)

        lower, upper = (interpolated(np.asarray(limit)) for limit in few.limits)
        return few._replace(centre=centre, limits=(lower, upper))

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> _core.Estimates:
        if kind in self._parameters:
            return self._model._core.combination(*self._parameters[kind])
        if not kind.endswith("()"):
            raise DataError(f"this life has no parameter {kind!r}; it has {', '.join(self._parameters) or 'none'}")
        return self._model._core.estimates(self._design_row, kind, at, given)

    def _sources(self) -> Sources:
        return self._model._sources()

    def _make_life(self) -> _core.Life:
        return self._model._core.life(self._design_row, self._source_id())

    def _all_data(self) -> LifeData:
        return self._model._all_data()

    def _warn_of_scant_data(self) -> None:
        warn_of_few_failures(self._model._bounds, self._all_data())

    def _is_memoryless(self) -> bool:
        return self.family is Exponential or (self.family is not None and super()._is_memoryless())

    def _is_bayesian(self) -> bool:
        return self._model._bounds is None

    def _summarised(self) -> list[str | Quantity]:
        return [*self._parameters] or [BLife(0.50)]

    def _title(self) -> str:
        return self._model._title() + f", at {label_of_values(self._conditions)}" * bool(self._conditions)

    def _heading(self) -> list[str]:
        return [self._title(), self._all_data()._description()]
