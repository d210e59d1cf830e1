"""The power law process, fitted to a history."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, real
from .._display import percent
from .._life import forecast_label
from .._record import Reduced, rebuild
from .._spelling import did_you_mean
from .._warn import issue_warning, warn
from ..distributions import Distribution, Weibull
from ..errors import DataError, NoEstimateError
from ..inference import Estimate, Hazard, Quantity, TestOutcome
from ..inference.fitting import Bounds
from ..inference.posteriors import checked_prior, core_priors, describe
from ..inference.summarised import Summarised
from ..loss import Loss, Squared
from ..plots.inputs import Band, Points
from .answers import WithIntensity
from .history import History, core_of
from .process import PowerLawProcess

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

GrowthPrior: TypeAlias = Mapping[Any, Distribution | float | Literal["plug-in"]]


def fit(
    history: History | ArrayLike,
    *,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    end: float | None = None,
) -> GrowthFit:
    """Crow-AMSAA (NHPP) analysis of reliability growth or of repairable systems, by maximum likelihood.

    ``history`` is a ``bt.growth.History`` of the failure times. The model is the power law process: a shape (beta)
    below 1 means that failures are becoming rarer, and one above 1 that they are becoming more frequent. If the scale
    is known, give it as ``fixed={"scale": ...}``.

    A plain list in place of the history is the cumulative times of one system. It was watched until ``end``, or else
    until its last failure.

    ``bounds`` chooses the kind of confidence bound. By default each answer gets exact bounds where the history allows
    them, and likelihood-ratio bounds otherwise.

    >>> fit = bt.growth.fit(bt.growth.History(bt.datasets.crow_growth().time))
    >>> [round(end, 4) for end in fit["shape"].interval(0.95)]
    [0.3396, 0.6386]
    """
    is_list = isinstance(history, list | tuple | np.ndarray) or getattr(history, "ndim", 0) == 1
    if end is not None and not is_list:
        raise TypeError("end= goes with a list of times; a History has its own")
    history = History(cast("ArrayLike", history), end) if is_list else cast("History", history)
    scale = fixed_scale(fixed)
    core = _core.Growth.fit(core_of(history), scale, bounds)
    history._warn_of_grouping()
    return GrowthFit(core, history, {"fixed": dict(fixed or {}), "bounds": bounds})


def posterior(history: History | None, prior: GrowthPrior | None = None) -> GrowthPosterior:
    """Bayesian Crow-AMSAA (NHPP) analysis: combine a ``history`` of failures with what you knew beforehand.

    ``prior`` is a dict that gives the ``"shape"`` (beta) and the ``"scale"`` each a distribution, or a number if it is
    known. A scale that is left out is estimated from the data, with a prior of 1 / scale. A scale of ``"plug-in"``
    treats its maximum-likelihood estimate as known, which makes the bounds too narrow and gives a warning.

    >>> history = bt.growth.History(bt.datasets.crow_growth().time)
    >>> post = bt.growth.posterior(history, {"shape": bt.Gamma(shape=4, rate=6)})
    >>> round(post["shape"].probability_below(1), 6)
    1.0
    """
    priors, plugged = split_prior(prior)
    core = _core.Growth.posterior(None if history is None else core_of(history), core_priors(priors), plugged)
    warn(core.warnings())
    if history is not None:
        history._warn_of_grouping()
    return GrowthPosterior(core, history, {"prior": priors | ({"scale": "plug-in"} if plugged else {})})


def fixed_scale(fixed: Mapping[str, float] | None) -> float | None:
    if others := set(fixed or ()) - {"scale"}:
        raise DataError(f"only the scale can be fixed in a growth fit, not {others.pop()!r}; use bt.growth.posterior")
    return real(fixed["scale"], "scale") if fixed else None


def split_prior(prior: GrowthPrior | None) -> tuple[dict[str | Quantity, Distribution | float], bool]:
    """The priors, and whether the scale is to be plugged in."""
    plugged = isinstance(prior, Mapping) and isinstance(prior.get("scale"), str)
    if prior is not None and plugged and prior["scale"] != "plug-in":
        raise DataError(f'the scale\'s prior must be a distribution, a number or "plug-in", not {prior["scale"]!r}')
    rest: Any = {key: value for key, value in prior.items() if key != "scale"} if prior and plugged else prior
    priors = checked_prior(rest, Weibull)
    for key in priors:
        if key not in ("shape", "scale") and not isinstance(key, Hazard):
            raise DataError(
                f'a growth prior is on "shape", "scale" or the intensity bt.Hazard(t), not on {key!r}'
                f"{did_you_mean(key, ('shape', 'scale'))}"
            )
    return priors, plugged


class _Options(TypedDict, total=False):
    fixed: dict[str, float]
    bounds: Bounds | None
    prior: GrowthPrior


class GrowthModel(WithIntensity, Summarised):
    """What fits and posteriors of the process both answer. All figures are for one system."""

    __slots__ = ("_core", "_history", "_options")
    _not_a_life = "it describes a system that is repaired, so give the .first_failure of its .process"

    def __init__(self, core: _core.Growth, history: History | None, options: _Options) -> None:
        self._core, self._history, self._options = core, history, options

    @property
    def history(self) -> History | None:
        """The history that was fitted."""
        return self._history

    def __getitem__(self, key: str | Hazard) -> Estimate:
        """``"shape"`` (or ``"beta"``), ``"scale"`` or the current ``"mtbf"``."""
        if isinstance(key, Hazard):
            return self.intensity(key.t)
        if key == "mtbf":
            return self.mtbf()
        if (key := "shape" if key == "beta" else key) not in ("shape", "scale", "theta") and isinstance(key, str):
            raise self._no_such_parameter(
                key, DataError(f"there is no parameter {key!r}; there are shape, scale, mtbf")
            )
        return Estimate(self._core.estimates(key, np.zeros(1), 0), key, (self.__getitem__, (key,)), kind="parameter")

    def forecast(self, period: ArrayLike, *, start: float | None = None) -> Estimate:
        """The number of failures within the next ``period``, from the end of the history or from the age ``start``.

        ``value`` is the expected number. Bounds are prediction limits, which allow both for chance and for the
        uncertain parameters.
        """
        periods, age = np.array(floats(period, "period")), self._end() if start is None else real(start, "start")
        again = functools.partial(self.forecast, start=age), (periods,)
        return Estimate(
            self._core.forecast(periods.ravel(), age), forecast_label(periods), again, "period", periods, kind="count"
        )

    def _ages(self) -> str:
        return "" if self._history is None else self._history._ages()

    def _age_unit(self) -> str | None:
        return None if self._history is None else self._history._unit

    def _symbols(self) -> Mapping[str, str]:
        return {"shape": "beta"}

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The parameters and the current MTBF, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["cumulative", "duane", "intensity"] = "cumulative",
        confidence: float = 0.90,
        label: str | None = None,
    ) -> Axes:
        """Draw cumulative failures, the Duane plot or the intensity, with the two-sided band, and return the Axes."""
        from ..plots import growth

        if kind not in ("cumulative", "duane", "intensity"):
            raise DataError(
                f'kind must be "cumulative", "duane" or "intensity", not {kind!r}'
                f"{did_you_mean(kind, ('cumulative', 'duane', 'intensity'))}"
            )
        end, history = self._end(), self.history
        assert history is not None
        times, ages = history._plotted_times(), np.linspace(0, 1.1 * end, 121)[1:]
        counts = np.asarray(history.mean_cumulative(times).value)
        note = f"{history._description()}\nshape {self['shape'].value:.3g}, current MTBF {self.mtbf().value:.4g}"
        if kind == "cumulative":
            band = self.expected_failures(ages)._plotted(confidence)
            return growth.cumulative(ax, ages, band, Points(times, counts), history._age_axis(), note, label)
        if kind == "intensity":
            edges = np.linspace(0, history.end, int(np.clip(np.sqrt(history.failures), 2, 20)) + 1)
            periods = Points(edges, np.asarray(history.mean_cumulative(edges).value))
            return growth.intensity(
                ax, ages, self.intensity(ages)._plotted(confidence), periods, history._age_axis(), note, label
            )
        if not len(times):
            raise NoEstimateError("a Duane plot needs a failure")
        ages = np.geomspace(0.8 * times[0], 1.3 * end, 81)
        expected = self.expected_failures(ages)
        fewest, most = expected.interval(confidence)
        band = Band(
            ages / expected.value, (ages / most, ages / fewest), "Cumulative MTBF", f"{percent(confidence)} band"
        )
        return growth.duane(ax, ages, band, self.mtbf(ages).value, Points(times, times / counts), note, label)

    def _end(self) -> float:
        if self._history is None:
            raise DataError("a prior alone has no current age; give one, as in .mtbf(1000)")
        return self._history.end

    def _answers(self, kind: str, ages: Floats, start: float) -> _core.Estimates:
        return self._core.estimates(kind, ages, start)

    def _summarised(self) -> list[str | Quantity]:
        return ["shape", "scale"] if self._history is None else ["shape", "scale", "mtbf"]


class GrowthFit(GrowthModel):
    """The result of ``bt.growth.fit``.

    >>> fit = bt.growth.fit(bt.growth.History(bt.datasets.crow_growth().time))
    >>> round(fit.mtbf().value), round(fit.forecast(1000).value)
    (166, 5)
    """

    __slots__ = ()
    _history: History

    @property
    def process(self) -> PowerLawProcess:
        """The fitted process, without its uncertainty."""
        return PowerLawProcess(shape=float(self["shape"]), scale=float(self["scale"]))

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, and the scale if it was fixed."""
        return self.process.parameters

    @property
    def unbiased_shape(self) -> float:
        """The shape with the small-sample bias taken out. It makes no use of a fixed scale."""
        if not (shape := self._history._core.unbiased_shape()):
            issue_warning("with one failure before the end this formula gives 0, and no unbiased estimate exists")
        return shape

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates."""
        return float(self._core.log_likelihood() or 0)

    def goodness_of_fit(self, *, draws: int = 9999, seed: int = 0) -> TestOutcome:
        """Crow's Cramer-von Mises test of the power law, with a simulated p value."""
        return self._history._goodness_of_fit(draws, seed)

    def __reduce__(self) -> Reduced:
        return rebuild, (fit, {"history": self._history, **self._options})

    def _is_fixed(self, key: str | Quantity) -> bool:
        return key in self._options["fixed"]

    def _heading(self) -> list[str]:
        return ["Power law process by maximum likelihood", self._history._description()]


class GrowthPosterior(GrowthModel):
    """The result of ``bt.growth.posterior``. Its estimates have the Bayesian methods too.

    >>> post = bt.growth.posterior(bt.growth.History(bt.datasets.crow_growth().time))
    >>> post.mtbf().probability_above(100) > 0.99
    True
    """

    __slots__ = ()

    @property
    def prior(self) -> dict[str | Quantity, Distribution | float | Literal["plug-in"]]:
        """The priors that were given."""
        return dict(self._options["prior"])

    def adjusted_scale(self, loss: Loss | None = None) -> float:
        """The scale at which the Bayes shape, by default the mean, expects just the failures seen (Molinares, 2011)."""
        return core_of(self._history).scale_for(float(self["shape"].under(loss or Squared())))

    def __reduce__(self) -> Reduced:
        return rebuild, (posterior, {"history": self._history, "prior": self.prior})

    def _summarised(self) -> list[str | Quantity]:
        return list(dict.fromkeys([*super()._summarised(), *self.prior]))

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        replaced = key == "scale" and any(isinstance(other, Hazard) for other in self.prior)
        prior = self.prior.get(key, None if key == "mtbf" or replaced else f"1/{key}")
        return {"statistic": "median", "prior": "plugged in" if prior == "plug-in" else describe(prior)}

    def _heading(self) -> list[str]:
        if self._history is None:
            return ["Power law process, prior"]
        return ["Power law process, posterior", self._history._description()]
