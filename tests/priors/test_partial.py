"""Priors from quantiles, minimax priors and empirical Bayes, against searches and sums done plainly."""

import functools
import math
import random

import bathtub as bt
import numpy as np
import pytest
from bathtub import priors
from bathtub.counts import PassFail, Rate
from scipy import integrate, stats

close = functools.partial(pytest.approx, rel=1e-7, abs=0)
quiet = pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")


@pytest.mark.parametrize(
    "family", [bt.Beta, bt.Gamma, bt.InverseGamma, bt.Lognormal, bt.Normal, bt.Uniform, bt.Weibull]
)
def test_a_prior_has_the_quantiles_it_was_given(family):
    for points in [
        {0.05: 0.2, 0.95: 0.7},
        {0.5: 1e-9, 0.9: 1e-6},
        {0.9: 0.999_99, 0.01: 0.9999},
        {0.4: 0.01, 0.6: 0.99},
    ]:
        assert priors.from_quantiles(family, points).quantile(list(points)) == close(list(points.values()))
    with pytest.raises(bt.DataError, match="higher value"):
        priors.from_quantiles(family, {0.1: 0.9, 0.9: 0.1})


def _variance(a, b):
    return a * b / ((a + b) ** 2 * (a + b + 1))


@quiet
def test_no_beta_prior_with_that_mean_leaves_a_wider_posterior():
    sizes = np.geomspace(1e-7, 1e8, 30_000)
    for n in (1, 2, 5, 10, 400):
        for d in {0, 1, n // 3, n // 2, n - 1, n}:
            for mean in (0.05, 0.5, 0.6, 0.9, 0.9999):
                widest = _variance(mean * sizes + n - d, (1 - mean) * sizes + d).max()
                found = priors.minimax(PassFail(trials=n, failures=d), reliability=mean).reliability().sd ** 2
                assert found == pytest.approx(widest, rel=1e-5), (n, d, mean)


@quiet
@pytest.mark.parametrize("seed", range(8))
def test_no_prior_with_that_much_between_the_limits_leaves_a_wider_posterior(seed):
    rng = random.Random(seed)
    n, upper, mass = rng.choice([5, 40, 1000]), 1 - 10 ** -rng.uniform(1, 4), rng.choice([0.5, 0.9, 0.99])
    d, lower = rng.choice([0, 1, n // 5]), upper ** rng.choice([1.5, 5, 30])
    first, second = np.meshgrid(np.geomspace(0.2, 3000, 220), np.geomspace(0.1, 1e8, 500))
    found = priors.minimax(PassFail(trials=n, failures=d), between=(lower, upper), probability=mass)
    enough = stats.beta.cdf(upper, second, first) - stats.beta.cdf(lower, second, first) >= mass
    assert np.diff(found.prior["reliability"].cdf([lower, upper])) == close(mass)
    assert 1 <= found.reliability().sd ** 2 / _variance(second + n - d, first + d)[enough].max() < 1.3
    found = priors.minimax(Rate(failures=d, exposure=n), between=(lower, upper), probability=mass, t=1)
    enough = (
        stats.gamma.cdf(-math.log(lower) * second, first) - stats.gamma.cdf(-math.log(upper) * second, first) >= mass
    ) & (first >= 1)
    assert np.diff(found.prior["rate"].cdf(-np.log([upper, lower]))) >= mass - 1e-9
    assert 1 <= found.rate().sd ** 2 / ((first + d) / (second + n) ** 2)[enough].max() < 1.3


def test_a_minimax_prior_that_claims_too_much_or_is_dropped_warns():
    with pytest.warns(bt.ApproximationWarning, match="far too sure"):
        record = priors.minimax(PassFail(trials=6, failures=0), reliability=0.9996)
    assert record.unreliability().upper(0.9) < 1e-18
    assert priors.bound_from_mean(record.reliability(), 0.9) == pytest.approx(0.99952, abs=1e-5)
    with pytest.warns(bt.ApproximationWarning, match="dropped"):
        assert priors.minimax(PassFail(trials=10, failures=4), reliability=0.65).reliability().value == close(0.6)
    with pytest.raises(bt.DataError, match="chained"):
        priors.minimax(record, reliability=0.9)
    with pytest.raises(bt.DataError, match="probability="):
        priors.minimax(PassFail(trials=6, failures=0), at_least=0.9)


def test_information_has_its_larger_root_or_none():
    a, b = priors.from_information(0.5, weight=2, trials=10, failures=5).parameters.values()
    assert (a + b - 1) * (a + b - 2) * (a + b - 4) / ((a - 2) * (b - 2)) == close(80)
    with pytest.raises(bt.NoEstimateError, match="raise the weight"):
        priors.from_information(0.01, weight=1, trials=10, failures=5)


def test_an_empirical_spread_that_collapses_warns_and_gives_no_bound():
    for series in (
        [PassFail(trials=20, failures=1)],
        [PassFail(trials=20, failures=1)] * 3,
        [PassFail(trials=900, failures=d) for d in (5, 300)],
    ):
        with pytest.warns(bt.ApproximationWarning, match="only their spread"):
            found = priors.empirical(series)
    for ask in (lambda r: r.lower(), lambda r: r.quantile(0.5), lambda r: r.probability_above(0.5)):
        with pytest.raises(bt.NoEstimateError, match="two moments"):
            ask(found.reliability())
    assert list(found.reliability().to_frame())[:2] == ["value", "sd"]
    with pytest.raises(bt.NoEstimateError, match="differ"):
        priors.from_series([PassFail(trials=20, failures=1)] * 3)
    with pytest.warns(bt.ApproximationWarning, match="0 whatever"):
        assert priors.robbins_estimate([0, 1, 3]) == 0


@quiet
def test_two_piece_estimates_from_hundreds_of_failures_do_not_overflow():
    data = bt.LifeData(bt.Weibull(shape=3, scale=1).sample(600, seed=1))
    ages = data.to_frame().iloc[:, 0].to_numpy()
    # So many failures leave the order of the two hazards in no doubt, and then the first has a plain gamma posterior.
    expected = math.exp(-((ages <= 0.7).sum() + 1) / np.minimum(ages / 0.7, 1).sum())
    assert priors.empirical([data], 0.7, model="two-piece").reliability().value == close(expected)


def test_a_kernel_prior():
    prior, estimates = priors.Kernel(estimates=[0.2, 0.95], bandwidth=0.004), np.array([0.2, 0.95])
    x = np.linspace(0, 1, 40_001)
    density = (np.sinc((x[:, None] - estimates) / (0.008 * np.pi)) ** 2).sum(axis=1)
    below = integrate.cumulative_simpson(density, x=x, initial=0)
    assert prior.cdf([0.3, 0.96]) == close(below[[12_000, 38_400]] / below[-1])
    assert prior.quantile(prior.cdf(0.94)) == close(0.94)
    weights = density * x**3 * (1 - x)
    found = PassFail(trials=4, failures=1, prior={"reliability": prior}).reliability()
    assert found.value == close(integrate.simpson(weights * x, x=x) / integrate.simpson(weights, x=x))


def test_a_history_with_no_smoothing_is_kaplan_meier():
    data = bt.LifeData.from_failures([8, 31, 54, 92], [10, 27, 70, 121])
    t = [5, 10, 40, 100]
    assert priors.from_history(data, smoothing=0).reliability(t) == close(
        bt.nonparametric.kaplan_meier(data).reliability(t).value
    )


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        ([PassFail(trials=n, failures=1) for n in (20, 21, 22)], "worth more than all"),
        ([bt.LifeData([age, 1000], [1, 0], [1, 9]) for age in (400, 600, 700)], "worth more than all"),
        ([PassFail(trials=n, failures=0) for n in (20, 35, 15, 50, 12)], "too few failures"),
    ],
)
def test_a_prior_from_series_warns_when_it_overstates(series, reason):
    with pytest.warns(bt.ApproximationWarning, match=reason):
        priors.from_series(series)
