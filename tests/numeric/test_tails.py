"""The special functions, through the distributions that use them, against mpmath."""

import bathtub as bt
import mpmath as mp
import numpy as np
import pytest

SHAPES = [1e-3, 0.1, 0.5, 1, 2.5, 9.9, 30, 1e3, 1e5, 1e7]
LEVELS = [1e-300, 1e-100, 1e-12, 1e-6, 0.05, 0.5]


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(40):
        yield


def tail(log_density, edge, way):
    """The integral of a log-concave density from `edge` to infinity on one side."""
    top = log_density(edge)
    slope, bend = abs(mp.diff(log_density, edge)), abs(mp.diff(log_density, edge, 2))
    step = min(1 / (slope + mp.sqrt(bend)), 1)
    points = [mp.mpf(0), step]
    while log_density(edge + way * points[-1]) > top - 90:
        points.append(points[-1] * 2)
    if step == 1:
        points = sorted({*points, *(way * (y - edge) for y in range(-30, 30, 2) if way * (y - edge) > 0)})
    return mp.exp(top) * mp.quad(
        lambda s: mp.exp(log_density(edge + way * s) - top), points, method="gauss-legendre", maxdegree=3
    )


def gamma_tail(shape, x, way):
    if shape < 100:
        return mp.gammainc(shape, *((0, x) if way < 0 else (x, mp.inf)), regularized=True)
    constant = mp.loggamma(shape)
    return tail(lambda z: shape * z - mp.exp(z) - constant, mp.log(x), way)


def beta_tail(a, b, x, way):
    constant = mp.log(mp.beta(a, b))
    return tail(
        lambda y: a * y - (mp.mpf(a) + b) * mp.log1p(mp.exp(y)) - constant, mp.log(x) - mp.log1p(-mp.mpf(x)), way
    )


@pytest.mark.parametrize("z", [-37, -20.01, -8, -0.7071, 0, 0.5, 3, 19.99, 20.01, 37, 1e3, 1e8])
def test_normal_tails_and_hazard(z):
    distribution = bt.Normal(mu=0, sigma=1)
    assert distribution.cdf(z) == pytest.approx(float(mp.ncdf(z)), rel=1e-12, abs=0)
    assert distribution.cumulative_hazard(z) == pytest.approx(
        float(-mp.log(mp.ncdf(-z)) if z > 0 else -mp.log1p(-mp.ncdf(z))), rel=1e-12, abs=0
    )
    assert distribution.hazard(z) == pytest.approx(float(mp.npdf(z) / mp.ncdf(-z)), rel=1e-12, abs=0)


@pytest.mark.parametrize("p", [5e-324, *LEVELS[:-1]])
def test_normal_quantile(p):
    z = bt.Normal(mu=0, sigma=1).quantile(p)
    assert float(mp.ncdf(z) / p) == pytest.approx(1, rel=1e-11)
    assert bt.Normal(mu=0, sigma=1).quantile(p, above=True) == -z


@pytest.mark.parametrize("shape", SHAPES)
def test_gamma_tails_and_quantiles(shape):
    distribution = bt.Gamma(shape=shape, rate=1)
    for p in LEVELS:
        for way, side in ((-1, distribution.cdf), (1, distribution.reliability)):
            x = distribution.quantile(p, above=way > 0)
            if x < 1e-300:
                assert (gamma_tail(shape, 1e-300, way) > p) == (way < 0)
                continue
            exact = float(gamma_tail(shape, x, way))
            assert side(x) == pytest.approx(exact, rel=2e-9, abs=0)
            assert exact == pytest.approx(p, rel=2e-9, abs=0)


@pytest.mark.parametrize(("shape", "x"), [(0.5, 1e4), (3, 2e3), (1e4, 5e4), (1e7, 1.1e7)])
def test_gamma_hazard_where_the_tail_underflows(shape, x):
    distribution, survival = bt.Gamma(shape=shape, rate=1), gamma_tail(shape, x, 1)
    assert distribution.cumulative_hazard(x) == pytest.approx(float(-mp.log(survival)), rel=1e-12)
    assert distribution.hazard(x) == pytest.approx(
        float(mp.exp((shape - 1) * mp.log(x) - x - mp.loggamma(shape)) / survival), rel=1e-12
    )


@pytest.mark.parametrize("a", [1e-3, 0.5, 2, 30, 1e7])
@pytest.mark.parametrize("b", [1e-3, 0.5, 2, 1e6, 1e7])
def test_beta_tails_and_quantiles(a, b):
    distribution = bt.Beta(a=a, b=b)
    for p in (1e-250, 1e-12, 0.05):
        for way, side in ((-1, distribution.cdf), (1, distribution.reliability)):
            x = distribution.quantile(p, above=way > 0)
            if not 1e-300 < x < 1:
                inside = min(max(x, 1e-300), 1 - 2e-16)
                assert (side(inside) > p) == ((way < 0) == (x < 0.5))
                continue
            assert side(x) == pytest.approx(float(beta_tail(a, b, x, way)), rel=2e-9, abs=0)
            near = side([x * (1 - 1e-11), min(x * (1 + 1e-11), 1)])
            assert near.min() <= p <= near.max()


def test_values_that_other_libraries_get_wrong():
    assert bt.Beta(a=1e7, b=1e7).cdf(0.5) == pytest.approx(0.5, rel=1e-11)
    assert bt.Beta(a=2, b=1e6).quantile(0.95) == pytest.approx(4.74385e-6, rel=1e-5)
    assert bt.Gamma(shape=0.5, rate=1).quantile(1e-6) == pytest.approx(float(mp.erfinv(1e-6) ** 2), rel=1e-12, abs=0)
    assert bt.Gamma(shape=2, rate=1).cdf([0, np.inf]).tolist() == [0, 1]


@pytest.mark.parametrize("shape", [0.02, 1, 50, 1e4, 1e6])
def test_weibull_sd_does_not_cancel(shape):
    exact = mp.sqrt(mp.gamma(1 + mp.mpf(2) / shape) - mp.gamma(1 + mp.mpf(1) / shape) ** 2)
    assert bt.Weibull(shape=shape, scale=1).sd == pytest.approx(float(exact), rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [0.5, 9, 3740, 1e9])
def test_nakagami_sd_does_not_cancel(shape):
    exact = mp.sqrt(1 - mp.exp(2 * (mp.loggamma(mp.mpf(shape) + 0.5) - mp.loggamma(shape))) / shape)
    assert bt.priors.Nakagami(shape=shape, spread=1).sd == pytest.approx(float(exact), rel=1e-11, abs=0)
