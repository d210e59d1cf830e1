"""One battery for every family."""

import itertools
import math
import pickle

import bathtub as bt
import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from scipy import integrate, stats

IN_SCIPY = [
    bt.Exponential(rate=0.01),
    bt.Weibull(shape=1.8, scale=1000),
    bt.Weibull(shape=0.6, scale=3, location=20),
    bt.Lognormal(mu=7, sigma=0.8),
    bt.Normal(mu=-5, sigma=2),
    bt.Gumbel(mu=50, sigma=5),
    bt.LargestExtremeValue(mu=50, sigma=5),
    bt.Logistic(mu=50, sigma=5),
    bt.Gamma(shape=0.4, rate=2),
    bt.Gamma(shape=40, scale=3),
    bt.Loglogistic(shape=5, scale=100),
    bt.InverseGamma(shape=6, scale=2),
    bt.priors.Nakagami(shape=3, spread=50),
    bt.Frechet(shape=9, scale=100),
    bt.BirnbaumSaunders(shape=0.6, scale=400),
    bt.InverseGaussian(mean=100, shape=30),
    bt.InverseGaussian(mean=400, shape=20_000),
    bt.Gompertz(rate=0.001, growth=0.01),
    bt.GeneralizedGamma(mu=3, sigma=0.5, q=0.6),
    bt.GeneralizedGamma(mu=3, sigma=0.3, q=-0.4),
    bt.Lognormal(mu=3, sigma=0.5, location=10),
    bt.Gamma(shape=3, rate=0.1, location=10),
    bt.Beta(a=18, b=4),
    bt.Beta(a=0.7, b=12),
    bt.JohnsonSB(gamma=0.5, delta=1.2, location=-3, range=64),
    bt.Uniform(lower=-1, upper=4),
    bt.priors.Burr(shape=3.5, tail=1.7, scale=0.1, location=0.4),
]
DISTRIBUTIONS = [
    *IN_SCIPY,
    bt.Mixture(parts=[bt.Weibull(shape=1.5, scale=300), bt.Lognormal(mu=6, sigma=0.8)], weights=[0.25, 0.75]),
    bt.CompetingModes(modes=[bt.Weibull(shape=0.8, scale=1800), bt.Weibull(shape=4, scale=900)]),
    bt.Gompertz(rate=0.01, growth=0),
    bt.GeneralizedGamma(mu=3, sigma=0.5, q=0),
    bt.GeneralizedGamma(mu=3, sigma=0.5, q=-0.0004),
    bt.LinearHazard(rate=0.01, slope=0.002),
    bt.LinearHazard(rate=0.5, slope=0.001),
    bt.LinearHazard(rate=0, slope=3),
    bt.LinearHazard(rate=3, slope=0),
    bt.PowerUniform(lower=5, upper=50, power=2),
    bt.PowerUniform(lower=5, upper=50, power=1),
    bt.PowerUniform(lower=0, upper=2, power=-1.5),
    bt.PowerUniform(lower=1000, upper=1000.5, power=3),
    bt.PowerUniform(lower=2, upper=math.inf, power=7),
]
LEVELS = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999])
each_distribution = pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=repr)


def test_the_battery_covers_every_family():
    exported = {item for item in vars(bt).values() if isinstance(item, type) and issubclass(item, bt.Distribution)}
    assert exported - {type(distribution) for distribution in DISTRIBUTIONS} == {
        bt.Distribution,
        bt.Discrete,
        bt.Jeffreys,
        bt.MixedPopulation,
    }


@pytest.mark.parametrize("distribution", IN_SCIPY, ids=repr)
def test_agrees_with_scipy(distribution):
    reference, x = oracle.to_scipy(distribution), distribution.quantile(LEVELS)
    np.testing.assert_allclose(x, reference.ppf(LEVELS), rtol=1e-10)
    np.testing.assert_allclose(
        [distribution.pdf(x), distribution.cdf(x), distribution.reliability(x)],
        [reference.pdf(x), reference.cdf(x), reference.sf(x)],
        rtol=1e-9,
    )
    np.testing.assert_allclose([distribution.mean, distribution.sd], [reference.mean(), reference.std()], rtol=1e-10)


@each_distribution
def test_functions_agree_with_each_other(distribution):
    x = distribution.quantile(LEVELS)
    np.testing.assert_allclose(distribution.unreliability(x), LEVELS, rtol=1e-7)
    np.testing.assert_allclose(distribution.quantile(1 - LEVELS, above=True), x, rtol=1e-10)
    np.testing.assert_allclose(distribution.hazard(x), distribution.pdf(x) / distribution.reliability(x), rtol=1e-11)
    np.testing.assert_allclose(np.exp(-distribution.cumulative_hazard(x)), distribution.reliability(x), rtol=1e-12)
    np.testing.assert_allclose(np.exp(distribution.log_pdf(x)), distribution.pdf(x), rtol=1e-14)
    for (low, p), (high, q) in itertools.pairwise(zip(x[1:], LEVELS[1:], strict=True)):
        assert integrate.quad(distribution.pdf, low, high, epsrel=1e-11)[0] == pytest.approx(q - p, rel=1e-8)


@each_distribution
def test_moments_match_the_quantiles(distribution):
    z, weights = oracle.gauss(-12, 12)
    x = np.where(z < 0, distribution.quantile(stats.norm.cdf(z)), distribution.quantile(stats.norm.sf(z), above=True))
    weights *= stats.norm.pdf(z)
    assert distribution.mean == pytest.approx(weights @ x, rel=1e-9)
    assert distribution.sd == pytest.approx(math.sqrt(weights @ (x - distribution.mean) ** 2), rel=1e-8)
    assert distribution.to_estimate().expected_loss(bt.loss.Squared()) == pytest.approx(distribution.sd**2, rel=1e-7)


@each_distribution
def test_far_tails_keep_their_digits(distribution):
    low, high = distribution.support
    if low in (0, -math.inf):
        assert distribution.unreliability(distribution.b_life(1e-40)) == pytest.approx(1e-40, rel=1e-10, abs=0)
    if high == math.inf:
        assert distribution.reliability(distribution.quantile(1e-200, above=True)) == pytest.approx(
            1e-200, rel=1e-9, abs=0
        )
    assert distribution.quantile([0, 1]).tolist() == [low, high]


@each_distribution
def test_ends_and_outside(distribution):
    low, high = distribution.support
    x = [-math.inf, low - 1, low, high, high + 1, math.inf]
    assert distribution.cdf(x).tolist() == [0, 0, 0, 1, 1, 1]
    assert distribution.reliability(x).tolist() == [1, 1, 1, 0, 0, 0]
    assert distribution.pdf([low - 1, high + 1]).tolist() == [0, 0]
    extremes = [*x, 5e-324, 1e-300, 1e300, -1e300]
    assert not np.isnan(
        [distribution.pdf(extremes), distribution.hazard(extremes), distribution.cumulative_hazard(extremes)]
    ).any()


@each_distribution
def test_samples_follow_the_distribution_and_the_seed(distribution):
    values = distribution.sample(5000, seed=3)
    assert stats.kstest(values, distribution.cdf).pvalue > 1e-3
    assert np.array_equal(values[:700], distribution.sample(700, seed=3))
    assert not np.array_equal(values, distribution.sample(5000, seed=4))


@each_distribution
def test_is_an_immutable_value(distribution):
    assert (
        pickle.loads(pickle.dumps(distribution))
        == distribution
        == eval(repr(distribution), vars(bt) | vars(bt.priors) | {"inf": math.inf})
    )
    assert len({distribution, type(distribution)(**distribution.parameters)}) == 1
    with pytest.raises(AttributeError):
        setattr(distribution, next(iter(distribution.parameters)), 1)
    with pytest.raises(TypeError):
        type(distribution)(*distribution.parameters.values())


@each_distribution
def test_refuses_nonsense(distribution):
    for name in distribution.parameters.keys() - {"parts", "modes"}:
        with pytest.raises(bt.DataError, match=name):
            type(distribution)(**distribution.parameters | {name: math.nan})
    with pytest.raises(bt.DataError, match="NaN"):
        distribution.reliability([1, math.nan])
    with pytest.raises(bt.DataError, match=r"for 10% write 0\.1"):
        distribution.b_life(10)


def test_shapes_follow_the_argument():
    distribution = bt.Weibull(shape=2, scale=10)
    assert type(distribution.reliability(5)) is type(distribution.reliability(np.float32(5))) is float
    for ages in ([5, 6], (5, 6), pd.Series([5, 6], index=[9, 3]), pl.Series([5, 6]), np.array([5.0, 0, 6])[::2]):
        assert distribution.reliability(ages).tolist() == [distribution.reliability(5), distribution.reliability(6)]
    assert distribution.reliability(np.ones((2, 3))).shape == (2, 3)
    assert distribution.reliability([]).shape == (0,)


@pytest.mark.parametrize(("shape", "at_zero", "at_infinity"), [(0.5, math.inf, 0), (1, 0.25, 0.25), (2, 0, math.inf)])
def test_hazard_takes_its_limits(shape, at_zero, at_infinity):
    assert bt.Weibull(shape=shape, scale=4).hazard([0, math.inf]).tolist() == pytest.approx([at_zero, at_infinity])
    assert bt.Gamma(shape=shape, scale=4).hazard([0, math.inf]).tolist() == pytest.approx([at_zero, 0.25])


def test_moments_that_diverge_are_infinite():
    assert bt.InverseGamma(shape=1, scale=1).mean == bt.Loglogistic(shape=1, scale=1).mean == math.inf
    assert bt.InverseGamma(shape=2, scale=1).sd == bt.Loglogistic(shape=2, scale=1).sd == math.inf
    assert bt.PowerUniform(lower=1, upper=math.inf, power=3).sd == math.inf


@pytest.mark.parametrize(
    "distribution", [bt.Jeffreys(), bt.Uniform(lower=0, upper=math.inf), bt.PowerUniform(lower=0, upper=1, power=1)]
)
def test_an_improper_prior_has_only_a_density(distribution):
    assert distribution.pdf(0.5) > 0
    for ask in (
        lambda: distribution.mean,
        lambda: distribution.cdf(1),
        lambda: distribution.sample(1),
        distribution.to_estimate,
    ):
        with pytest.raises(bt.DataError, match="improper"):
            ask()


def test_discrete():
    distribution = bt.Discrete(values=[4, 1, 2, 1], probabilities=[0.5, 0.1, 0.2, 0.2])
    assert distribution.pdf([1, 2, 3]).tolist() == pytest.approx([0.3, 0.2, 0])
    assert distribution.cdf([0.9, 1, 4]).tolist() == pytest.approx([0, 0.3, 1])
    assert distribution.quantile([0, 0.3, 0.31, 0.5, 0.51, 1]).tolist() == [1, 1, 2, 2, 4, 4]
    assert (distribution.mean, distribution.sd) == pytest.approx((2.7, math.sqrt(9.1 - 2.7**2)))
    assert np.mean(distribution.sample(20_000, seed=1) == 4) == pytest.approx(0.5, abs=0.015)
    assert pickle.loads(pickle.dumps(distribution)) == distribution
    for bad in ({"probabilities": [0.5, 0.6]}, {"probabilities": [1]}, {"weights": [1, -1]}, {"weights": [0, 0]}):
        with pytest.raises(bt.DataError):
            bt.Discrete(values=[1, 2], **bad)


def test_parameters_are_checked():
    for make in (
        lambda: bt.Weibull(shape=0, scale=1),
        lambda: bt.Weibull(shape=1, scale=-1),
        lambda: bt.Exponential(mean=0),
        lambda: bt.Uniform(lower=2, upper=1),
        lambda: bt.LinearHazard(rate=0, slope=0),
    ):
        with pytest.raises(bt.DataError):
            make()
    for make in (
        lambda: bt.Gamma(shape=1, rate=1, scale=1),
        lambda: bt.Gamma(shape=1),
        lambda: bt.Normal(mu="1", sigma=1),
    ):
        with pytest.raises(TypeError):
            make()
    with pytest.raises(bt.LimitError):
        bt.Normal(mu=0, sigma=1).sample(10**12)
