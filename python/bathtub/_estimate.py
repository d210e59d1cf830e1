"""The one shape of every answer."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Numbers, floats, real, shaped
from ._display import Report, Reported, figure, percent
from ._record import Reduced
from ._sources import Sources, check_together, core_id, marginal_of, overlap, source_of_object
from ._spelling import refuse
from ._warn import warn
from .errors import BathtubError, DataError, NoEstimateError
from .loss import Loss, core_loss
from .plots.inputs import Band

if TYPE_CHECKING:
    import pandas as pd

Coverage: TypeAlias = Literal["exact", "conservative", "approximate", "credible"]
Answer: TypeAlias = Any
"""A float or an array where nothing is uncertain, and otherwise an ``Estimate``. The inputs decide, not their types."""
Recipe: TypeAlias = Reduced
Kind: TypeAlias = Literal["reliability", "unreliability", "rate", "life", "count", "parameter"]
"""What a quantity is. One of no stated kind, such as a prior, may stand for any."""
_RATE_UNITS = {"FIT": 1e9, "per million hours": 1e6, "percent per 1000 hours": 1e5}


class Estimate(Reported):
    """A figure with its uncertainty, at one point or many. Fits and posteriors make them.

    Every method gives a float where the question was a scalar, and an array otherwise. An estimate at many points also
    stands for its values, as in ``frame["R"] = fit.reliability(frame["age"])``.

    >>> fit = bt.fit(bt.LifeData.from_failures([50, 75, 125, 250, 300], [300] * 5), bt.Weibull)
    >>> r = fit.reliability(40)
    >>> round(r.value, 3), round(r.lower(0.90), 3), r.method, r.coverage
    (0.956, 0.802, 'conditional pivot', 'exact')
    """

    __slots__ = ("_argument", "_at", "_core", "_index", "_kind", "_name", "_recipe", "_shape", "_variables")

    def __init__(
        self,
        core: _core.Estimates,
        name: str,
        recipe: Recipe,
        argument: str = "",
        at: Floats | None = None,
        *,
        kind: Kind | None = None,
        variables: Callable[[int], _core.Variable] | None = None,
    ) -> None:
        self._core, self._name, self._recipe, self._argument, self._at = core, name, recipe, argument, at
        self._shape: tuple[int, ...] = () if at is None else at.shape
        self._kind, self._variables = kind, variables
        self._index: Any = None  # That of the Series of points, if there was one.

    @property
    def value(self) -> Numbers:
        """The maximum-likelihood figure; for a posterior, the mean of a probability and the median of all else."""
        return shaped(self._core.value(), self._shape)

    @property
    def sd(self) -> Numbers:
        """The standard error, or the posterior standard deviation; ``inf`` where that diverges."""
        return shaped(self._core.sd(), self._shape)

    @property
    def method(self) -> str:
        """How the bounds are computed."""
        return self._core.method()

    @property
    def coverage(self) -> Coverage:
        """What the confidence of a bound promises."""
        return self._core.coverage()

    @property
    def simulation_error(self) -> Numbers:
        """The Monte Carlo error of ``value`` or, if only they are simulated, of the bounds; else 0."""
        return shaped(self._core.simulation_error(), self._shape)

    def interval(self, confidence: float = 0.90) -> tuple[Numbers, Numbers]:
        """The two-sided, equal-tailed interval, as (lower, upper)."""
        self._warn(confidence, [False, True])
        return self._band(confidence)

    def lower(self, confidence: float = 0.90) -> Numbers:
        """The one-sided lower bound."""
        self._warn(confidence, [False])
        return self._bound(confidence, upper=False, two_sided=False)

    def upper(self, confidence: float = 0.90) -> Numbers:
        """The one-sided upper bound."""
        self._warn(confidence, [True])
        return self._bound(confidence, upper=True, two_sided=False)

    @property
    def mean(self) -> Numbers:
        """The posterior mean; ``inf`` where it diverges. Bayesian only."""
        return shaped(self._core.mean(), self._shape)

    @property
    def median(self) -> Numbers:
        """The posterior median. Bayesian only."""
        return self.quantile(0.5)

    def quantile(self, p: ArrayLike) -> Numbers:
        """The value with posterior probability ``p`` below it. Bayesian only."""
        return self._over(p, "p", self._core.quantile)

    def probability_above(self, limit: ArrayLike | Estimate) -> Numbers:
        """The posterior probability that the truth exceeds a limit, or another estimate. Bayesian only."""
        return self._beyond(limit, above=True)

    def probability_below(self, limit: ArrayLike | Estimate) -> Numbers:
        """The probability that the truth does not exceed a limit, or another estimate. Bayesian only."""
        return self._beyond(limit, above=False)

    def probability_between(self, lower: float, upper: float) -> Numbers:
        """The posterior probability that the truth lies between two limits, both included. Bayesian only."""
        limits = real(lower, "lower"), real(upper, "upper")
        self._check_limits(np.array(limits))
        return shaped(self._core.probability_between(*limits), self._shape)

    def pdf(self, x: ArrayLike) -> Numbers:
        """The posterior density at ``x``; of a predicted count, the probability of exactly that. Bayesian only."""
        return self._over(x, "x", self._core.pdf)

    def shortest_interval(self, confidence: float = 0.90) -> tuple[Numbers, Numbers]:
        """The narrowest credible interval, as (lower, upper). Bayesian only."""
        warn(self._core.warnings())
        found = self._core.shortest_interval(real(confidence, "confidence"))
        return shaped(found.lower, self._shape), shaped(found.upper, self._shape)

    def under(self, loss: Loss) -> Numbers:
        """The figure with the least expected loss; ``NoEstimateError`` if every figure's is infinite. Bayesian only."""
        return shaped(self._core.under(core_loss(loss)), self._shape)

    def expected_loss(self, loss: Loss) -> Numbers:
        """The posterior expected loss of ``under(loss)``. Bayesian only."""
        return shaped(self._core.expected_loss(core_loss(loss)), self._shape)

    def in_unit(self, unit: Literal["FIT", "per million hours", "percent per 1000 hours"]) -> Estimate:
        """A failure rate in another unit. A FIT is one failure in a billion hours.

        Ages are taken to be in hours, unless the data have another ``unit``.

        >>> round(bt.counts.Rate(failures=0, exposure=1e8).rate().in_unit("FIT").upper(0.60), 2)
        9.16
        """
        if self._kind != "rate":
            raise DataError(f"only a failure rate has these units, and {self._name} is none; ask for hazard(t)")
        if unit not in list(_RATE_UNITS):
            refuse("unit", unit, _RATE_UNITS)
        ages = self._age_unit() or "hours"
        if (length := _core.unit_length(ages)) is None:
            raise DataError(f"the ages were in {ages}, so this rate cannot be given by the hour")
        factor = _RATE_UNITS[unit] * ((_core.unit_length("hours") or 0) / length)
        core, name = self._core.scaled(factor), f"{self._name}, {'in ' * (unit == 'FIT')}{unit}"
        return Estimate(core, name, (self.in_unit, (unit,)), self._argument, self._at, kind="parameter")

    def to_frame(self, confidence: float = 0.90) -> pd.DataFrame:
        """A row for each point, with the two-sided interval. Columns that the method cannot give are left out.

        If a fit was asked about a pandas Series, the rows keep its index.
        """
        import pandas as pd

        table: dict[str, object] = {}
        if self._argument and self._at is not None:
            table[self._argument] = np.ravel(self._at)
        with contextlib.suppress(NoEstimateError):
            table["value"] = np.ravel(self.value)
        with contextlib.suppress(NoEstimateError):
            table["sd"] = np.ravel(self.sd)
        with contextlib.suppress(NoEstimateError):
            lower, upper = self.interval(confidence)
            table |= {"lower": np.ravel(lower), "upper": np.ravel(upper), "confidence": confidence}
        if not table.keys() & {"value", "lower"}:
            _ = self.value  # Nothing is known, so say why.
        coverage = "approximate" if self._coverage_warnings(confidence, [False, True]) else self.coverage
        return pd.DataFrame(table | {"method": self.method, "coverage": coverage}, index=self._index)

    @property
    def ndim(self) -> int:
        """0 at one point. At many, NumPy and pandas take the estimate for its values."""
        return len(self._shape)

    @property
    def __array__(self) -> Callable[..., Floats]:
        # At one point it must stay whole, as it does in the cells of a table.
        if not self._shape:
            raise AttributeError("__array__")
        return lambda dtype=None, copy=None: np.array(self.value, dtype=dtype)

    def __iter__(self) -> Iterator[Numbers]:
        return iter(np.reshape(self.value, (len(self), *self._shape[1:])))

    def __len__(self) -> int:
        if not self._shape:
            raise TypeError("this estimate has one point; its number is .value, and its bounds are .interval()")
        return self._shape[0]

    def __bool__(self) -> bool:
        return True

    def __float__(self) -> float:
        if self._shape:
            raise TypeError(
                "this estimate has several points; use its value"
                ". That is an array with a number for each point, and .to_frame() gives a table with bounds"
            )
        return float(self.value)

    def __format__(self, form: str) -> str:
        return format(float(self), form) if form else repr(self)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _require(self, kind: str) -> None:
        if self._kind not in (None, kind):
            raise DataError(f"{kind}= was given an estimate of {self._name}, which is no {kind}")

    def _check_limits(self, limits: Floats) -> None:
        percentages = limits[(limits > 1) & (limits <= 100)]
        if self._kind in ("reliability", "unreliability") and percentages.size:
            raise DataError(f"{self._name} is a fraction; for {percentages[0]:g}% write {percentages[0] / 100:g}")

    @property
    def _not_a_life(self) -> str:
        return f"{self._name} is one figure, so give the model that it came from"

    def _model(self) -> Any:
        call = self._recipe[0]
        return getattr(getattr(call, "func", call), "__self__", self)

    def _age_unit(self) -> str | None:
        model = self._model()
        return None if model is self or not hasattr(model, "_age_unit") else model._age_unit()

    def _sources(self) -> Sources:
        """Those of the model that made it."""
        model = self._model()
        sources: Sources = (
            model._sources() if model is not self and hasattr(model, "_sources") else source_of_object(model)
        )
        if not sources:
            return source_of_object(self)
        return marginal_of(sources, self) if self._variables is None else sources

    def _variable(self, point: int) -> _core.Variable:
        """One point, as a function of its sources."""
        if self._variables is None:
            return _core.Variable(self._core, point, core_id(self._sources()))
        return self._variables(point)

    def _coverage_warnings(self, confidence: float, ends: list[bool]) -> list[tuple[str, str]]:
        level = real(confidence, "confidence")
        return [found for upper in ends for found in self._core.coverage_warnings(level, upper, len(ends) == 2)]

    def _warn(self, confidence: float, ends: list[bool]) -> None:
        warn(self._core.warnings() + self._coverage_warnings(confidence, ends))

    def _band(self, confidence: float) -> tuple[Numbers, Numbers]:
        """The interval without its warnings, for a plot, which spans ages that nobody asked about."""
        return self._bound(confidence, upper=False, two_sided=True), self._bound(confidence, upper=True, two_sided=True)

    def _plotted(self, confidence: float | None, name: str = "") -> Band:
        """A Bayesian line is the median, which stays in its band, unless the value is given a ``name``."""
        bayesian = self.coverage == "credible"
        centre = self.median if bayesian and not name else self.value
        name = name or ("Posterior median" if bayesian else "Fit")
        if confidence is None:
            return Band(centre, None, name)
        try:
            limits = self._band(confidence)
        except NoEstimateError:
            return Band(centre, None, name)
        return Band(
            centre, limits, name, f"{percent(confidence)} {'credible band' if bayesian else f'bounds ({self.method})'}"
        )

    def _bound(self, confidence: float, *, upper: bool, two_sided: bool) -> Numbers:
        return shaped(self._core.bound(real(confidence, "confidence"), upper, two_sided), self._shape)

    def _beyond(self, limit: ArrayLike | Estimate, *, above: bool) -> Numbers:
        if not isinstance(limit, Estimate):
            self._check_limits(floats(limit, "limit"))
            return self._over(limit, "limit", lambda x: self._core.probability_beyond(x, above))
        if limit._shape not in ((), self._shape):
            raise DataError("the other estimate must have one point, or the same points as this one")
        if {self._kind, limit._kind} & {"reliability", "unreliability"} and {self._kind, limit._kind} & {
            "life",
            "rate",
        }:
            raise DataError(f"{self._name} and {limit._name} are different kinds of quantity")
        if self._kind in ("life", "rate") and len({self._age_unit(), limit._age_unit()} - {None}) > 1:
            raise DataError(
                f"one set of ages is in {self._age_unit()} and the other in {limit._age_unit()}; convert one"
            )
        sources = self._sources(), limit._sources()
        if self.coverage == limit.coverage == "credible" and overlap(*sources):
            if self._variables is None or limit._variables is None:
                raise DataError("two estimates from one model are not independent; compare them in its draws")
            pairs = [(i, i if limit._shape else 0) for i in range(math.prod(self._shape))]
            return shaped(
                [self._variable(i).probability_beyond(limit._variable(j), above) for i, j in pairs], self._shape
            )
        found = self._core.probability_beyond_other(limit._core, above)
        check_together(zip(("this estimate", "the other"), sources, strict=True))
        return shaped(found, self._shape)

    def _over(self, arguments: ArrayLike, name: str, function: Callable[[float], Floats]) -> Numbers:
        """A function at each argument. The result has the argument's shape, then the estimate's."""
        values = floats(arguments, name)
        return shaped(np.ravel([function(x) for x in values.ravel().tolist()]), values.shape + self._shape)

    def _report(self) -> Report:
        shown, size = 20, int(np.prod(self._shape))
        head = self._core.first(shown)
        try:
            values, problem = head.value().tolist(), []
        except BathtubError as error:
            values, problem = ["none"] * min(shown, size), [f"No value: {error}"]
        try:
            ends = [head.bound(0.90, upper, True).tolist() for upper in (False, True)]
            bounds = f"90% {self.coverage} interval"
        except BathtubError:
            ends, bounds = [], "no interval"
        how = f"({self._core.statistic()}; {self.method})"
        if not self._shape:
            interval = " " + " to ".join(figure(end[0]) for end in ends) if ends else ""
            unit = f" {self._age_unit()}" if self._kind == "life" and self._age_unit() else ""
            value = "" if problem else f" = {figure(values[0])}{unit}"
            return Report([f"{self._name}{value}, {bounds}{interval} {how}", *problem])
        heading = [f"{self._name} with {bounds} {how}", *([f"The first {shown} of {size:,} points:"] * (size > shown))]
        at = [f"{x:.6g}" for x in np.ravel(self._at if self._at is not None else [])[:shown]]
        return Report(
            heading + problem,
            [self._argument, "value", "lower", "upper"][: 2 + len(ends)],
            list(zip(at, values, *ends, strict=True)),
        )
