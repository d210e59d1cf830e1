import bathtub as bt
import numpy as np
import pytest
from scipy import stats


@pytest.mark.parametrize(
    "family", [bt.Beta, bt.Gamma, bt.InverseGamma, bt.Lognormal, bt.Normal, bt.PowerUniform, bt.Uniform]
)
@pytest.mark.parametrize("sd", [1e-4, 0.01, 0.35])
def test_moments_are_matched(family, sd):
    prior = bt.priors.from_moments(family, mean=0.2, sd=sd)
    assert (prior.mean, prior.sd) == pytest.approx((0.2, sd), rel=1e-8)


def test_impossible_moments_are_refused():
    for family, mean, sd in [(bt.Beta, 0.9, 0.4), (bt.Gamma, -1, 1), (bt.Gamma, 1, 0), (bt.priors.Burr, 1, 1)]:
        with pytest.raises(bt.DataError):
            bt.priors.from_moments(family, mean=mean, sd=sd)


def test_a_prior_from_estimates_is_the_best_fit():
    estimates = bt.InverseGamma(shape=9, scale=4).sample(30, seed=1)
    prior = bt.priors.from_estimates(bt.InverseGamma, estimates)
    shape, _, scale = stats.gamma.fit(1 / estimates, floc=0)
    assert (prior.shape, prior.scale) == pytest.approx((shape, 1 / scale))
    assert prior.kolmogorov_distance(bt.LifeData(estimates)) == pytest.approx(
        stats.kstest(estimates, prior.cdf).statistic
    )


def test_running_estimates_warn():
    running = np.cumsum(bt.Exponential(rate=1).sample(40, seed=1)) / np.arange(1, 41)
    with pytest.warns(bt.ApproximationWarning, match="not independent"):
        bt.priors.from_estimates(bt.Gamma, running)


def test_a_prior_on_a_prior():
    """Given the gamma's own rate b, the posterior is gamma again, and the evidence is b^2 / (b + 2000)^5."""
    b = np.linspace(500, 4000, 3501)[:-1] + 0.5
    belief = bt.MixedPopulation(bt.Gamma, {"shape": 2, "rate": bt.Uniform(lower=500, upper=4000)})
    found = bt.counts.Rate(failures=3, exposure=2000, prior={"rate": belief}).rate().mean
    assert found == pytest.approx(np.average(5 / (b + 2000), weights=b**2 / (b + 2000) ** 5), rel=1e-5)
