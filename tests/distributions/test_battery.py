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

WITH_TWINS = [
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
    bt.Beta(a=18, b=4),
    bt.Beta(a=0.7, b=12),
    bt.JohnsonSB(gamma=0.5, delta=1.2, location=-3, range=64),
    bt.Uniform(lower=-1, upper=4),
    bt.priors.Burr(shape=3.5, tail=1.7, scale=0.1, location=0.4),
]
LAWS = [
    *WITH_TWINS,
    bt.Mixture(parts=[bt.Weibull(shape=1.5, scale=300), bt.Lognormal(mu=6, sigma=0.8)], weights=[0.25, 0.75]),
    bt.CompetingModes(modes=[bt.Weibull(shape=0.8, scale=1800), bt.Weibull(shape=4, scale=900)]),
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
each_law = pytest.mark.parametrize("law", LAWS, ids=repr)


def test_the_battery_covers_every_family():
    exported = {item for item in vars(bt).values() if isinstance(item, type) and issubclass(item, bt.Distribution)}
    assert exported - {type(law) for law in LAWS} == {bt.Distribution, bt.Discrete, bt.Jeffreys, bt.MixedPopulation}


@pytest.mark.parametrize("law", WITH_TWINS, ids=repr)
def test_agrees_with_scipy(law):
    twin, x = oracle.twin(law), law.quantile(LEVELS)
    np.testing.assert_allclose(x, twin.ppf(LEVELS), rtol=1e-10)
    np.testing.assert_allclose(
        [law.pdf(x), law.cdf(x), law.reliability(x)], [twin.pdf(x), twin.cdf(x), twin.sf(x)], rtol=1e-9
    )
    np.testing.assert_allclose([law.mean, law.sd], [twin.mean(), twin.std()], rtol=1e-10)


@each_law
def test_functions_agree_with_each_other(law):
    x = law.quantile(LEVELS)
    np.testing.assert_allclose(law.unreliability(x), LEVELS, rtol=1e-7)
    np.testing.assert_allclose(law.quantile(1 - LEVELS, above=True), x, rtol=1e-10)
    np.testing.assert_allclose(law.hazard(x), law.pdf(x) / law.reliability(x), rtol=1e-11)
    np.testing.assert_allclose(np.exp(-law.cumulative_hazard(x)), law.reliability(x), rtol=1e-12)
    np.testing.assert_allclose(np.exp(law.log_pdf(x)), law.pdf(x), rtol=1e-14)
    for (low, p), (high, q) in itertools.pairwise(zip(x[1:], LEVELS[1:], strict=True)):
        assert integrate.quad(law.pdf, low, high, epsrel=1e-11)[0] == pytest.approx(q - p, rel=1e-8)


@each_law
def test_moments_match_the_quantiles(law):
    z, weights = oracle.gauss(-12, 12)
    x = np.where(z < 0, law.quantile(stats.norm.cdf(z)), law.quantile(stats.norm.sf(z), above=True))
    weights *= stats.norm.pdf(z)
    assert law.mean == pytest.approx(weights @ x, rel=1e-9)
    assert law.sd == pytest.approx(math.sqrt(weights @ (x - law.mean) ** 2), rel=1e-8)
    assert law.to_estimate().expected_loss(bt.loss.Squared()) == pytest.approx(law.sd**2, rel=1e-7)


@each_law
def test_far_tails_keep_their_digits(law):
    low, high = law.support
    if low in (0, -math.inf):
        assert law.unreliability(law.b_life(1e-40)) == pytest.approx(1e-40, rel=1e-10, abs=0)
    if high == math.inf:
        assert law.reliability(law.quantile(1e-200, above=True)) == pytest.approx(1e-200, rel=1e-9, abs=0)
    assert law.quantile([0, 1]).tolist() == [low, high]


@each_law
def test_ends_and_outside(law):
    low, high = law.support
    x = [-math.inf, low - 1, low, high, high + 1, math.inf]
    assert law.cdf(x).tolist() == [0, 0, 0, 1, 1, 1]
    assert law.reliability(x).tolist() == [1, 1, 1, 0, 0, 0]
    assert law.pdf([low - 1, high + 1]).tolist() == [0, 0]
    extremes = [*x, 5e-324, 1e-300, 1e300, -1e300]
    assert not np.isnan([law.pdf(extremes), law.hazard(extremes), law.cumulative_hazard(extremes)]).any()


@each_law
def test_samples_follow_the_law_and_the_seed(law):
    values = law.sample(5000, seed=3)
    assert stats.kstest(values, law.cdf).pvalue > 1e-3
    assert np.array_equal(values[:700], law.sample(700, seed=3))
    assert not np.array_equal(values, law.sample(5000, seed=4))


@each_law
def test_is_an_immutable_value(law):
    assert pickle.loads(pickle.dumps(law)) == law == eval(repr(law), vars(bt) | vars(bt.priors) | {"inf": math.inf})
    assert len({law, type(law)(**law.parameters)}) == 1
    with pytest.raises(AttributeError):
        setattr(law, next(iter(law.parameters)), 1)
    with pytest.raises(TypeError):
        type(law)(*law.parameters.values())


@each_law
def test_refuses_nonsense(law):
    for name in law.parameters.keys() - {"parts", "modes"}:
        with pytest.raises(bt.DataError, match=name):
            type(law)(**law.parameters | {name: math.nan})
    with pytest.raises(bt.DataError, match="NaN"):
        law.reliability([1, math.nan])
    with pytest.raises(bt.DataError, match=r"for 10% write 0\.1"):
        law.b_life(10)


def test_shapes_follow_the_argument():
    law = bt.Weibull(shape=2, scale=10)
    assert type(law.reliability(5)) is type(law.reliability(np.float32(5))) is float
    for ages in ([5, 6], (5, 6), pd.Series([5, 6], index=[9, 3]), pl.Series([5, 6]), np.array([5.0, 0, 6])[::2]):
        assert law.reliability(ages).tolist() == [law.reliability(5), law.reliability(6)]
    assert law.reliability(np.ones((2, 3))).shape == (2, 3)
    assert law.reliability([]).shape == (0,)


@pytest.mark.parametrize(("shape", "at_zero", "at_infinity"), [(0.5, math.inf, 0), (1, 0.25, 0.25), (2, 0, math.inf)])
def test_hazard_takes_its_limits(shape, at_zero, at_infinity):
    assert bt.Weibull(shape=shape, scale=4).hazard([0, math.inf]).tolist() == pytest.approx([at_zero, at_infinity])
    assert bt.Gamma(shape=shape, scale=4).hazard([0, math.inf]).tolist() == pytest.approx([at_zero, 0.25])


def test_moments_that_diverge_are_infinite():
    assert bt.InverseGamma(shape=1, scale=1).mean == bt.Loglogistic(shape=1, scale=1).mean == math.inf
    assert bt.InverseGamma(shape=2, scale=1).sd == bt.Loglogistic(shape=2, scale=1).sd == math.inf
    assert bt.PowerUniform(lower=1, upper=math.inf, power=3).sd == math.inf


@pytest.mark.parametrize(
    "law", [bt.Jeffreys(), bt.Uniform(lower=0, upper=math.inf), bt.PowerUniform(lower=0, upper=1, power=1)]
)
def test_an_improper_prior_has_only_a_density(law):
    assert law.pdf(0.5) > 0
    for ask in (lambda: law.mean, lambda: law.cdf(1), lambda: law.sample(1), law.to_estimate):
        with pytest.raises(bt.DataError, match="improper"):
            ask()


def test_discrete():
    law = bt.Discrete(values=[4, 1, 2, 1], probabilities=[0.5, 0.1, 0.2, 0.2])
    assert law.pdf([1, 2, 3]).tolist() == pytest.approx([0.3, 0.2, 0])
    assert law.cdf([0.9, 1, 4]).tolist() == pytest.approx([0, 0.3, 1])
    assert law.quantile([0, 0.3, 0.31, 0.5, 0.51, 1]).tolist() == [1, 1, 2, 2, 4, 4]
    assert (law.mean, law.sd) == pytest.approx((2.7, math.sqrt(9.1 - 2.7**2)))
    assert np.mean(law.sample(20_000, seed=1) == 4) == pytest.approx(0.5, abs=0.015)
    assert pickle.loads(pickle.dumps(law)) == law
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
