"""Empirical Bayes: the records of earlier, similar products serve as the prior."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, optional_real, pair, real, whole
from .._display import Report, Reported, figure
from .._estimate import Kind, Recipe
from .._record import Record, rebuild
from .._warn import issue_warning, warn
from ..data.life import LifeData, core_of
from ..distributions import Beta, Discrete, Distribution, Gamma
from ..errors import DataError, NoEstimateError
from ..inference import Estimate
from .beliefs import from_moments

if TYPE_CHECKING:
    import pandas as pd

    from ..counts import PassFail

Series = Sequence["PassFail"] | Sequence[LifeData]


def empirical(
    series: Sequence[PassFail | LifeData | tuple[float, float]],
    mission: float | None = None,
    *,
    model: Literal["exponential", "weibull", "linear-hazard", "two-piece"] = "exponential",
    shapes: tuple[float, float] | None = None,
    between: Sequence[tuple[float, float] | None] | None = None,
    order: Literal[1, 2] = 1,
) -> EmpiricalBayes:
    """The last product's reliability, with the estimates from all the test ``series`` as its possible values.

    The series, oldest first, are ``PassFail`` records, or life data with a ``mission`` and a ``model``. ``shapes`` is
    the range of the Weibull shape, or of a linear hazard's ratio over the mission. With ``order=2`` each estimate is
    first smoothed by those before it.

    For ``"two-piece"``, ``between`` may bound each series' reliability, and the earlier products may all be given as
    no more than the (mean, sd) of theirs.

    >>> tests = [bt.counts.PassFail(trials=n, failures=d) for n, d in [(20, 1), (35, 0), (15, 2), (50, 3), (12, 1)]]
    >>> found = bt.priors.empirical(tests).reliability()
    >>> round(found.value, 4), round(found.sd, 4)
    (0.9158, 0.0416)
    >>> data = bt.LifeData.from_failures([93, 103, 114, 120, 132, 181, 268, 300], [256, 308])
    >>> series = [(0.92, 0.03), (0.88, 0.05), (0.95, 0.02), data]
    >>> round(bt.priors.empirical(series, 100, model="two-piece").reliability().value, 3)
    0.916
    """
    given: list[PassFail | LifeData | tuple[float, float]] = [
        pair(one, "a (mean, sd)") if isinstance(one, tuple | list) else one for one in series
    ]
    of_lives, summaries = any(isinstance(one, LifeData) for one in given), [x for x in given if isinstance(x, tuple)]
    if (of_lives and mission is None) or (shapes is None) == (model in ("weibull", "linear-hazard")):
        raise DataError('life data need the mission; shapes=(low, high) belongs to "weibull" and "linear-hazard"')
    if (between is not None and (model != "two-piece" or len(between) != len(given))) or (
        not of_lives and model != "exponential"
    ):
        raise DataError('model= applies to life data; between= to "two-piece", with a range or None for each series')
    age, order = 1.0 if mission is None else real(mission, "mission"), whole(order, "order")  # type: ignore[assignment]
    options = {"mission": mission, "model": model, "shapes": shapes, "between": between, "order": order}
    recipe = rebuild, (empirical, {"series": given, **options})
    if not summaries:
        core = _core.EmpiricalBayes(
            _series(given, between), (model, *pair((1, 1) if shapes is None else shapes, "shapes")), age, order
        )
        return EmpiricalBayes(core, recipe, age if of_lives and model == "exponential" else None)
    *ranges, own = between or [None]
    if summaries != given[:-1] or model != "two-piece" or order != 1 or any(ranges):
        raise DataError('every series but the last must then be a (mean, sd), with no range; use model="two-piece"')
    found = _core.EmpiricalBayes.of_summaries(
        summaries, core_of(given[-1]), age, pair((0, 1) if own is None else own, "between")
    )
    return EmpiricalBayes(found.estimate, recipe, None, [*(earlier for _, earlier in summaries), found.own_sd])


class EmpiricalBayes(Reported):
    """The result of ``empirical``: a weighted mean of estimates, the present one last.

    Its ``sd`` is only their spread, so it gives no bound.

    >>> tests = [bt.counts.PassFail(trials=n, failures=d) for n, d in [(20, 1), (35, 0), (12, 1)]]
    >>> bt.priors.empirical(tests).to_frame()["weight"].round(2).tolist()
    [0.39, 0.42, 0.19]
    """

    def __init__(
        self, core: _core.EmpiricalBayes, recipe: Recipe, t: float | None, sds: list[float] | None = None
    ) -> None:
        self._core, self._recipe, self._t, self._sds = core, recipe, t, sds
        warn(core.warnings())

    @property
    def prior(self) -> Discrete:
        """The prior on the reliability that was used."""
        found = self._core.columns()
        return Discrete(values=found.reliability, weights=found.prior_weight)

    def reliability(self) -> Estimate:
        """The present product's reliability."""
        return self._ask("reliability")

    def unreliability(self) -> Estimate:
        """Its chance of failing, with all its digits however small."""
        return self._ask("unreliability")

    def rate(self) -> Estimate:
        """Its failure rate, under the exponential model."""
        if self._t is None:
            raise NoEstimateError('only life data with model="exponential" have one failure rate')
        return self._ask("rate")

    def to_frame(self) -> pd.DataFrame:
        """A row for each product: its estimate of the reliability, and its weight before the present data and after."""
        import pandas as pd

        found, sds = self._core.columns(), {"sd": self._sds} if self._sds else {}
        weights = {"prior_weight": found.prior_weight, "weight": found.weight}
        return pd.DataFrame({"reliability": found.reliability, **sds, **weights})

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _ask(self, kind: Kind) -> Estimate:
        return Estimate(self._core.estimates(kind, self._t or 1.0), kind, (self._ask, (kind,)), kind=kind)

    def _report(self) -> Report:
        found, atoms = self.reliability(), self._core.columns()
        rows = list(zip(atoms.reliability, atoms.prior_weight, atoms.weight, strict=True))
        heading = f"Empirical Bayes: reliability {figure(float(found.value))}, sd {figure(float(found.sd))}"
        return Report(
            [heading, *["The last 20:"] * (len(rows) > 20)], ["estimate", "prior weight", "weight"], rows[-20:]
        )


def from_series(series: Series) -> Distribution:
    """A conjugate prior with the mean and spread of several products' estimates.

    It is a Beta on the reliability for ``PassFail`` records, and a Gamma on the rate for life data. It ignores each
    estimate's own error, and so warns where the estimates agree too well or most tests had no failure.

    >>> tests = [bt.counts.PassFail(trials=n, failures=d) for n, d in [(20, 1), (35, 0), (15, 2), (50, 3), (12, 1)]]
    >>> round(bt.priors.from_series(tests).a, 2)
    23.48
    """
    rates = any(isinstance(one, LifeData) for one in series)
    spread = _core.EmpiricalBayes(_series(series, None), ("exponential", 1, 1), 1.0, 1).spread(rates)
    prior = from_moments(Gamma if rates else Beta, mean=spread.mean, sd=spread.sd)
    failures = sum(one.failures for one in series)
    if isinstance(prior, Beta):
        overstated = prior.a + prior.b > sum(float(getattr(one, "trials", 0)) for one in series)
    else:
        overstated = prior.parameters["shape"] > failures
    if overstated or failures < len(series):
        reason = "is worth more than all these tests together" if overstated else "rests on too few failures"
        issue_warning(
            f"this prior {reason}, so its bounds will mislead; pool the records into one instead", approximate=True
        )
    return prior


class Kernel(Distribution):
    """A smooth prior on a reliability, from earlier products' ``estimates``. Its ``bandwidth`` is about their error.

    >>> prior = bt.priors.Kernel(estimates=[0.91, 0.95, 0.88, 0.93, 0.96], bandwidth=0.02)
    >>> round(bt.counts.PassFail(trials=15, failures=1, prior={"reliability": prior}).reliability().lower(0.90), 4)
    0.8656
    """

    estimates: tuple[float, ...]
    bandwidth: float

    def __init__(self, *, estimates: ArrayLike, bandwidth: float) -> None:
        values, width = column(estimates, "estimates").tolist(), real(bandwidth, "bandwidth")
        self._core = _core.Priors.kernel(values, width)
        Record.__init__(self, estimates=tuple(values), bandwidth=width)


def from_history(history: LifeData, *, smoothing: float = 1.0) -> Discrete:
    """A guess for ``bt.nonparametric.dirichlet``, from earlier units. With no ``smoothing`` it is their Kaplan-Meier.

    It ends at their last age, and so rules out a longer life.

    >>> round(bt.priors.from_history(bt.LifeData.from_failures([8, 31, 54, 92], [10, 27, 70, 121])).reliability(60), 6)
    0.5
    """
    found = _core.Priors.history(core_of(history), real(smoothing, "smoothing"))
    return Discrete(values=found.values, weights=found.weights)


def robbins_estimate(counts: ArrayLike, *, size: float | None = None) -> float:
    """Robbins's estimate of the last unit's mean count of failures, from the ``counts`` of many like units.

    With ``size``, the counts are negative binomial, and it estimates that distribution's chance.

    >>> bt.priors.robbins_estimate([0] * 40 + [2] * 10 + [1] * 25)
    0.8
    """
    found = _core.Priors.count_ratio(column(counts, "counts").tolist(), optional_real(size, "size"))
    warn(found.warnings)
    return found.value


def _series(
    series: Sequence[PassFail | LifeData | tuple[float, float]], ranges: Sequence[tuple[float, float] | None] | None
) -> list[tuple[_core.LifeData, tuple[float, float]] | tuple[float, float]]:
    if all(isinstance(one, LifeData) for one in series):
        limits = [pair((0, 1) if own is None else own, "between") for own in ranges or [None] * len(series)]
        return list(zip(map(core_of, series), limits, strict=True))
    if not all(hasattr(one, "trials") and getattr(one, "prior", math.nan) is None for one in series):
        raise TypeError("the series must be all life data, or all bt.counts.PassFail records with no prior")
    return [(float(one.trials), float(one.failures)) for one in series]  # type: ignore[union-attr, arg-type]
