"""Distributions. One set serves as life distributions, priors and truths."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Numbers, aligned, column, floats, real, seed_or_random, shaped, whole
from ._core import Life as CoreLife
from ._estimate import Estimate
from ._life import fleet_forecast, is_life, life_summary
from ._record import Record
from ._sources import Sources
from ._spelling import did_you_mean, refuse
from ._types import Key
from .errors import DataError
from .plots.inputs import Function

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_Value = TypeVar("_Value")


class LifeDataLike(Protocol):
    """A ``bt.LifeData``, which cannot be named here because its plan holds a distribution."""

    _core: _core.LifeData


def core_of(data: object) -> _core.LifeData:
    if not isinstance(core := getattr(data, "_core", None), _core.LifeData):
        raise TypeError(
            f"data must be a bt.LifeData, not {type(data).__name__}; write bt.LifeData(ages, failed), "
            "bt.LifeData.from_frame(frame) or bt.read_life_data(path)"
        )
    return core


class Distribution(Record):
    """What every distribution answers. Small probabilities keep all their digits.

    >>> life = bt.Weibull(shape=2, scale=1000)
    >>> round(life.reliability(500), 4), round(life.b_life(0.10), 1)
    (0.7788, 324.6)
    """

    _core: _core.Distribution
    _reciprocals: ClassVar[dict[str, str]] = {}
    """Other names for parameters: {name: the parameter that is one over it}."""
    _symbols: ClassVar[dict[str, str]] = {}
    """What the trade calls the parameters: {name: its symbol}."""

    def __init__(self, **parameters: object) -> None:
        values = {name: real(value, name) for name, value in parameters.items()}
        super().__init__(**values)
        self._core = _core.Distribution(self._core_name(values), list(values.values()))

    @classmethod
    def _core_name(cls, keys: Iterable[object]) -> str:
        """The core's name for the family that has these parameters."""
        return cls.__name__

    @classmethod
    def _own_name(cls, key: Key) -> Key | str:
        """The name of a parameter that was given by its symbol. Any other key stays."""
        if isinstance(key, str) and (symbol := key.lower()) in cls._symbols.values():
            return next(name for name, own in cls._symbols.items() if own == symbol)
        return key

    @classmethod
    def _own_names(cls, given: Mapping[Key, _Value]) -> dict[Key | str, _Value]:
        for name, symbol in cls._symbols.items():
            if name in given and symbol in given:
                raise TypeError(f"{symbol} is another name for {name}; give one of them")
        return {cls._own_name(key): value for key, value in given.items()}

    @classmethod
    def _canonical(cls, given: Mapping[str, float | None]) -> dict[str, float]:
        """The given parameters under their own names."""
        found = cls._own_names({name: value for name, value in given.items() if value is not None})
        for other, name in cls._reciprocals.items():
            if other in found:
                if name in found:
                    raise TypeError(f"give {name} or {other}, not both")
                value = real(found.pop(other), other)
                if not 0 < value < math.inf:
                    raise DataError(f"{other} must be positive and finite, not {value}")
                found[name] = 1 / value
        return found

    @property
    def parameters(self) -> dict[str, Any]:
        """The keyword arguments that rebuild this distribution."""
        return dict(self._fields)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return self._core.support()

    @property
    def mean(self) -> float:
        """The mean; ``inf`` where it diverges."""
        return self._core.mean()

    @property
    def sd(self) -> float:
        """The standard deviation; ``inf`` where it diverges."""
        return self._core.sd()

    @property
    def median(self) -> float:
        """The value that half lie below."""
        return float(self.quantile(0.5))

    def pdf(self, x: ArrayLike) -> Numbers:
        """The density at ``x``."""
        return self._evaluate("pdf", x)

    def log_pdf(self, x: ArrayLike) -> Numbers:
        """The logarithm of the density, which does not underflow."""
        return self._evaluate("log_pdf", x)

    def cdf(self, x: ArrayLike) -> Numbers:
        """The probability of a value up to ``x``: ``unreliability``, for things that are not lives."""
        return self._evaluate("below", x)

    def quantile(self, p: ArrayLike, *, above: bool = False) -> Numbers:
        """The value with probability ``p`` below it, or above it."""
        return self._evaluate("upper_quantile" if above else "quantile", p)

    def reliability(self, t: ArrayLike, *, given: float | None = None) -> Numbers:
        """The probability of surviving beyond age ``t``, for a new unit or one that has reached the age ``given``."""
        return self._evaluate("above", t) if given is None else self._conditional(t, given, reliability=True)

    def unreliability(self, t: ArrayLike, *, given: float | None = None) -> Numbers:
        """The probability of failing by age ``t``. ``given`` is as above."""
        return self._evaluate("below", t) if given is None else self._conditional(t, given, reliability=False)

    def hazard(self, t: ArrayLike) -> Numbers:
        """The failure rate of units that have reached age ``t``."""
        return self._evaluate("hazard", t)

    def cumulative_hazard(self, t: ArrayLike) -> Numbers:
        """Minus the logarithm of the reliability."""
        return self._evaluate("cumulative_hazard", t)

    def b_life(self, p: ArrayLike) -> Numbers:
        """The age by which the fraction ``p`` has failed: B10 is ``b_life(0.10)``."""
        return self._evaluate("quantile", p)

    def mean_life(self) -> float:
        """The mean, under the name that fits and posteriors use."""
        return self.mean

    def scaled_ttt(self, p: ArrayLike) -> Numbers:
        """The share of a population's total life that has been lived when the fraction ``p`` has failed."""
        return self._evaluate("scaled_total_time", p)

    def sample(self, n: int, seed: int | None = None) -> Floats:
        """``n`` random values. A seed gives the same ones on any number of threads."""
        return self._core.sample(whole(n, "n"), seed_or_random(seed))

    def forecast(
        self, period: ArrayLike, fleet: LifeDataLike | ArrayLike | None = None, *, draws: int = 4000, seed: int = 0
    ) -> Estimate:
        """The number in a ``fleet``, given by its ages, that will fail within the next ``period``, by chance alone."""
        return fleet_forecast(self._passed_on(), period, fleet, draws, seed, self.forecast)

    def summary(self, *, t: ArrayLike = ()) -> pd.DataFrame:
        """B10, the median and mean lives, and the reliability at each ``t``."""
        return life_summary(self, t, 0.90)

    def log_likelihood(self, data: LifeDataLike) -> float:
        """How well this distribution explains the data, with densities in the data's own unit of time."""
        return self._core.log_likelihood(core_of(data))

    def kolmogorov_distance(self, data: LifeDataLike) -> float:
        """The greatest gap between this distribution's unreliability and the nonparametric estimate from the data."""
        return self._core.kolmogorov_distance(core_of(data))

    def anderson_darling(self, data: LifeDataLike) -> float:
        """Minitab's adjusted Anderson-Darling statistic. Smaller is closer; compare it only on the same data."""
        return self._core.anderson_darling(core_of(data))

    def to_estimate(self) -> Estimate:
        """This distribution as a prior or posterior for one quantity, for intervals and for estimates under a loss.

        >>> round(bt.Beta(a=18, b=4).to_estimate().under(bt.loss.Linex(asymmetry=25)), 4)
        0.6989
        """
        return Estimate(self._core.to_estimates(), repr(self), (self.to_estimate, ()))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["density", "reliability", "hazard"] = "density",
        label: str | None = None,
    ) -> Axes:
        """Draw the density, the reliability or the hazard, and return the Axes."""
        from .plots.curves import distribution_curve

        curves: dict[str, Function] = {"density": self.pdf, "reliability": self.reliability, "hazard": self.hazard}
        if kind not in curves:
            refuse("kind", kind, curves)
        low, quartile, high = np.asarray(self.quantile(shares := np.array([0.001, 0.75, 0.995])))
        if high == np.inf:
            # Some units never fail, so the axis spans the lives of those that do.
            dead, ever = np.asarray(self.unreliability([0, np.finfo(float).max]))
            low, quartile, high = np.asarray(self.quantile(dead + (ever - dead) * shares))
        # A long tail must not squeeze the bulk into a spike.
        cut = bool(not isinstance(self, Discrete) and high > low + 6 * (quartile - low) > low)
        high = low + 6 * (quartile - low) if cut else high
        margin = 0.05 * (high - low)
        x, discrete = np.linspace(max(low - margin, self.support[0]), high + margin, 400), False
        if isinstance(self, Discrete) and kind != "reliability":
            x, discrete = np.array(self.values), True
        note = f"The axis stops short of the last {100 * self.reliability(x[-1]):.2g}% of the distribution." * cut
        name = repr(self) if label is None else label
        return distribution_curve(ax, kind, x, curves[kind](x), name, discrete=discrete, note=note)

    def _sources(self) -> Sources:
        return frozenset()

    def _passed_on(self) -> CoreLife:
        return _core.Life(self._core)

    def _is_memoryless(self) -> bool:
        return self._core.memoryless

    def _conditional(self, t: ArrayLike, given: float, *, reliability: bool) -> Numbers:
        ages = floats(t, "t")
        return shaped(self._core.conditional(ages.ravel(), real(given, "given"), reliability), ages.shape)

    def _evaluate(self, function: str, at: ArrayLike) -> Numbers:
        values = floats(at, "the argument")
        return shaped(self._core.evaluate(function, values.ravel()), values.shape)


class Exponential(Distribution):
    """A constant failure rate. Give the ``rate`` or the ``mean`` life.

    >>> round(bt.Exponential(mean=2000).reliability(100), 4)
    0.9512
    """

    rate: float
    _reciprocals: ClassVar = {"mean": "rate"}

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        super().__init__(rate=self._canonical({"rate": rate, "mean": mean}).get("rate"))


class Weibull(Distribution):
    """R(t) = exp(-((t - location) / scale) ** shape).

    The shape is also called ``beta``. Above 1 it means wear-out, and below 1 early failures. The scale is also called
    ``eta``, or the characteristic life: 63.2% have failed at ``location + scale``. The ``location``, or ``gamma``, is a
    failure-free period.

    >>> bt.Weibull(beta=2, eta=100)
    Weibull(shape=2, scale=100)
    >>> bt.Weibull(shape=3, scale=100, location=20).reliability(20)
    1.0
    """

    shape: float
    scale: float
    location: float
    _defaults: ClassVar = {"location": 0}
    _symbols: ClassVar = {"shape": "beta", "scale": "eta", "location": "gamma"}

    def __init__(
        self,
        *,
        shape: float | None = None,
        scale: float | None = None,
        location: float = 0,
        beta: float | None = None,
        eta: float | None = None,
        gamma: float | None = None,
    ) -> None:
        if shape is None or scale is None or not beta is eta is gamma is None:
            own = {"shape": shape, "scale": scale, "location": location or None}
            given = self._canonical(own | {"beta": beta, "eta": eta, "gamma": gamma})
            if not given.keys() >= {"shape", "scale"}:
                raise TypeError("a Weibull needs a shape and a scale, as in bt.Weibull(beta=2, eta=1000)")
            shape, scale, location = given["shape"], given["scale"], given.get("location", 0)
        super().__init__(shape=shape, scale=scale, location=location)

    @property
    def beta(self) -> float:
        """The shape."""
        return self.shape

    @property
    def eta(self) -> float:
        """The scale, or characteristic life."""
        return self.scale

    @property
    def gamma(self) -> float:
        """The location."""
        return self.location


class _MuSigma(Distribution):
    mu: float
    sigma: float

    def __init__(self, *, mu: float, sigma: float) -> None:
        super().__init__(mu=mu, sigma=sigma)


class _WithThreshold(Distribution):
    """Its location is among its parameters only if it is not 0."""

    location: float = 0

    def __init__(self, location: float, **parameters: object) -> None:
        super().__init__(**parameters, **({"location": location} if real(location, "location") else {}))

    @classmethod
    def _core_name(cls, keys: Iterable[object]) -> str:
        return f"three-parameter {cls.__name__}" if "location" in keys else cls.__name__


class Lognormal(_WithThreshold):
    """The natural logarithm is normal, with mean ``mu`` and standard deviation ``sigma``.

    With a ``location``, or threshold, it is the logarithm of the age beyond that.

    >>> round(bt.Lognormal(mu=7, sigma=1).median)
    1097
    """

    mu: float
    sigma: float

    def __init__(self, *, mu: float, sigma: float, location: float = 0) -> None:
        super().__init__(location, mu=mu, sigma=sigma)


class Normal(_MuSigma):
    """Mean ``mu`` and standard deviation ``sigma``. Values may be negative.

    >>> round(bt.Normal(mu=100, sigma=10).unreliability(80), 5)
    0.02275
    """


class Gumbel(_MuSigma):
    """The smallest extreme value: R(t) = exp(-exp((t - mu) / sigma)). The logarithm of a Weibull life is one.

    >>> round(bt.Gumbel(mu=50, sigma=5).unreliability(50), 3)
    0.632
    """


class LargestExtremeValue(_MuSigma):
    """F(t) = exp(-exp(-(t - mu) / sigma)), the mirror image of ``Gumbel``: the greatest of many loads or pit depths.

    >>> round(bt.LargestExtremeValue(mu=50, sigma=5).unreliability(50), 3)
    0.368
    """


class Logistic(_MuSigma):
    """F(t) = 1 / (1 + exp(-(t - mu) / sigma)): like a normal, with longer tails. Values may be negative.

    >>> round(bt.Logistic(mu=100, sigma=10).unreliability(80), 4)
    0.1192
    """


class _ShapeScale(Distribution):
    shape: float
    scale: float

    def __init__(self, *, shape: float, scale: float) -> None:
        super().__init__(shape=shape, scale=scale)


class Loglogistic(_ShapeScale):
    """R(t) = 1 / (1 + (t / scale) ** shape); the scale is the median.

    >>> round(bt.Loglogistic(shape=2, scale=100).reliability(300), 6)
    0.1
    """


class Frechet(_ShapeScale):
    """F(t) = exp(-(t / scale) ** -shape), also called the inverse Weibull. Its upper tail is long.

    >>> round(bt.Frechet(shape=2, scale=100).unreliability(100), 3)
    0.368
    """


class BirnbaumSaunders(_ShapeScale):
    """Fatigue life: (sqrt(t / scale) - sqrt(scale / t)) / shape is standard normal. The scale is the median.

    >>> round(bt.BirnbaumSaunders(shape=0.5, scale=100).mean, 6)
    112.5
    """


class InverseGaussian(Distribution):
    """The age at which steady wear with random noise reaches a limit. The variance is mean ** 3 / shape.

    >>> round(bt.InverseGaussian(mean=100, shape=400).sd, 6)
    50.0
    """

    shape: float

    def __init__(self, *, mean: float, shape: float) -> None:
        super().__init__(mean=mean, shape=shape)


class Gompertz(Distribution):
    """hazard(t) = rate * exp(growth * t). A growth of 0 is a constant failure rate.

    >>> round(bt.Gompertz(rate=0.001, growth=0.01).hazard(100), 6)
    0.002718
    """

    rate: float
    growth: float

    def __init__(self, *, rate: float, growth: float) -> None:
        super().__init__(rate=rate, growth=growth)


class GeneralizedGamma(Distribution):
    """With w = (log(t) - mu) / sigma, exp(q * w) / q ** 2 is gamma with shape 1 / q ** 2.

    It is lognormal at q = 0, Weibull at q = 1, gamma at q = sigma and Frechet at q = -1. Weibull++ calls q lambda.

    >>> round(bt.GeneralizedGamma(mu=0, sigma=0.5, q=1).unreliability(1), 3)
    0.632
    """

    mu: float
    sigma: float
    q: float

    def __init__(self, *, mu: float, sigma: float, q: float) -> None:
        super().__init__(mu=mu, sigma=sigma, q=q)


class InverseGamma(_ShapeScale):
    """Density proportional to x ** (-shape - 1) * exp(-scale / x): the conjugate prior for a mean life.

    >>> round(bt.InverseGamma(shape=3, scale=40).mean, 6)
    20.0
    """


class Gamma(_WithThreshold):
    """Density proportional to x ** (shape - 1) * exp(-rate * x). Give the ``rate`` or the ``scale``, its reciprocal.

    With a ``location``, or threshold, x is the age beyond that.

    >>> round(bt.Gamma(shape=4, rate=2).mean, 6)
    2.0
    """

    shape: float
    rate: float
    _reciprocals: ClassVar = {"scale": "rate"}

    def __init__(
        self, *, shape: float, rate: float | None = None, scale: float | None = None, location: float = 0
    ) -> None:
        super().__init__(location, shape=shape, rate=self._canonical({"rate": rate, "scale": scale}).get("rate"))

    @property
    def scale(self) -> float:
        """One over the rate."""
        return 1 / self.rate


class LinearHazard(Distribution):
    """hazard(t) = rate + slope * t. Either may be 0.

    >>> round(bt.LinearHazard(rate=0.01, slope=0.002).hazard(5), 6)
    0.02
    """

    rate: float
    slope: float

    def __init__(self, *, rate: float, slope: float) -> None:
        super().__init__(rate=rate, slope=slope)


class JohnsonSB(Distribution):
    """A bounded life: gamma + delta * log((t - location) / (location + range - t)) is standard normal.

    >>> round(bt.JohnsonSB(gamma=0, delta=0.76, location=10, range=80).median, 6)
    50.0
    """

    gamma: float
    delta: float
    location: float
    range: float

    def __init__(self, *, gamma: float, delta: float, location: float = 0, range: float) -> None:
        super().__init__(gamma=gamma, delta=delta, location=location, range=range)


class Beta(Distribution):
    """Density proportional to x ** (a - 1) * (1 - x) ** (b - 1): a prior on a probability.

    >>> bt.Beta(a=18, b=2).mean
    0.9
    """

    a: float
    b: float

    def __init__(self, *, a: float, b: float) -> None:
        super().__init__(a=a, b=b)


class Uniform(Distribution):
    """Equally likely between two limits. With an infinite limit it is a flat, improper prior.

    >>> bt.Uniform(lower=1, upper=3).mean
    2.0
    """

    lower: float
    upper: float

    def __init__(self, *, lower: float, upper: float) -> None:
        super().__init__(lower=lower, upper=upper)


class PowerUniform(Distribution):
    """Density proportional to x ** -power between two limits.

    Power 1 makes log(x) uniform and power 2 makes 1 / x uniform. Limits of 0 and ``inf`` may make it improper.

    >>> round(bt.PowerUniform(lower=1, upper=100, power=1).median, 6)
    10.0
    """

    lower: float
    upper: float
    power: float

    def __init__(self, *, lower: float, upper: float, power: float) -> None:
        super().__init__(lower=lower, upper=upper, power=power)


class Jeffreys(Distribution):
    """The improper prior 1 / x, for a positive quantity of which not even the order of magnitude is known.

    >>> round(bt.Jeffreys().pdf(4), 6)
    0.25
    """

    def __init__(self) -> None:
        Record.__init__(self)
        self._core = _core.Distribution("PowerUniform", [0, math.inf, 1])


class Burr(Distribution):
    """Burr type XII: R(x) = (1 + ((x - location) / scale) ** shape) ** -tail.

    Moments exist below the order ``shape * tail``.

    >>> bt.priors.Burr(shape=2, tail=0.8, scale=1).sd
    inf
    """

    shape: float
    tail: float
    scale: float
    location: float
    _defaults: ClassVar = {"location": 0}

    def __init__(self, *, shape: float, tail: float, scale: float, location: float = 0) -> None:
        super().__init__(shape=shape, tail=tail, scale=scale, location=location)


class Nakagami(Distribution):
    """The square is gamma with this ``shape`` and with mean ``spread``.

    >>> round(bt.priors.Nakagami(shape=3740, spread=7326).mean, 2)
    85.59
    """

    shape: float
    spread: float

    def __init__(self, *, shape: float, spread: float) -> None:
        super().__init__(shape=shape, spread=spread)


class Discrete(Distribution):
    """Finitely many values, with ``probabilities`` that sum to 1 or relative ``weights``; equally likely by default.

    Its ``pdf`` is the probability of exactly that value.

    >>> bt.Discrete(values=[1, 2, 4], weights=[1, 1, 2]).mean
    2.75
    """

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(
        self, *, values: ArrayLike, probabilities: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> None:
        values, probabilities, weights = aligned(values=values, probabilities=probabilities, weights=weights)
        points = column(values, "values")
        if probabilities is None:
            masses = _core.normalised(column([1.0] * len(points) if weights is None else weights, "weights"))
        elif weights is None:
            masses = column(probabilities, "probabilities")
        else:
            raise TypeError("give probabilities or weights, not both")
        Record.__init__(self, values=tuple(points.tolist()), probabilities=tuple(masses.tolist()))
        self._core = _core.Distribution.discrete(points, masses)


def core_distribution(distribution: object, name: str) -> _core.Distribution:
    """The core's distribution, of a distribution or of a fit's."""
    distribution = getattr(distribution, "distribution", distribution)
    if is_life(distribution) and not isinstance(distribution, Distribution):
        raise TypeError(f"{name} must be one known distribution; give its .predictive()")
    if not isinstance(distribution, Distribution):
        raise TypeError(f"{name} must be a distribution, such as bt.Weibull(shape=2, scale=1000), not {distribution!r}")
    return distribution._core


def certain(distribution: object, name: str) -> Distribution:
    """For a call that cannot carry a fit's uncertainty, and must not seem to."""
    if not isinstance(distribution, Distribution):
        fitted = "; uncertainty is not carried here, so give a fit's .distribution, or a .predictive()"
        raise TypeError(f"{name} must be a distribution{fitted * is_life(distribution)}")
    return distribution


Family: TypeAlias = type[Distribution] | str
"""A class such as ``bt.Weibull``, or its name."""
_FAMILIES = {
    family.__name__.lower(): family
    for family in (
        *(Weibull, Lognormal, Exponential, Normal, Gamma, Loglogistic, Logistic, Gumbel, LargestExtremeValue),
        *(GeneralizedGamma, BirnbaumSaunders, InverseGaussian, Gompertz, Frechet),
        *(LinearHazard, JohnsonSB, Beta, InverseGamma, Uniform, Burr, Nakagami),
    )
} | {"smallestextremevalue": Gumbel, "sev": Gumbel, "lev": LargestExtremeValue, "generalisedgamma": GeneralizedGamma}


def as_family(family: object) -> type[Distribution]:
    if isinstance(family, type) and issubclass(family, Distribution):
        return family
    if isinstance(family, Distribution):
        raise TypeError(
            f"the family must be a class such as bt.{type(family).__name__}, without brackets; to assume a parameter's "
            'value, add fixed={"shape": 2}'
        )
    if not isinstance(family, str):
        raise TypeError(
            f'the family must be a name such as "weibull", or a class such as bt.Weibull, not {family!r:.60}'
        )
    word = "".join(filter(str.isalnum, family.lower()))
    if word not in _FAMILIES:
        advice = did_you_mean(word, _FAMILIES)
        if "weibull" in word and ("3" in word or "three" in word):
            advice = '; for three parameters write "weibull", free="location"'
        raise DataError(f"the family must be one of {', '.join(list(_FAMILIES)[:16])}, not {family!r}{advice}")
    return _FAMILIES[word]


def family_name(family: object) -> str:
    return as_family(family).__name__
