"""Mixed lots against their closed forms."""

import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from scipy import stats

LOTS = bt.InverseGamma(shape=3, scale=40)


@pytest.mark.parametrize(
    ("mixed", "exact"),
    [
        (bt.MixedPopulation(bt.Weibull, {"shape": 4, "theta": LOTS}), stats.burr12(4, 3, scale=40**0.25)),
        (bt.MixedPopulation(bt.Gamma, {"shape": 2, "scale": LOTS}), stats.betaprime(2, 3, scale=40)),
        (bt.MixedPopulation(bt.Exponential, {bt.MeanLife(): LOTS}), stats.lomax(3, scale=40)),
        (bt.MixedPopulation(bt.Normal, {"mu": -2, "variance": LOTS}), stats.t(6, -2, math.sqrt(40 / 3))),
        (bt.MixedPopulation(bt.Normal, {"mu": bt.Normal(mu=1, sigma=4), "sigma": 3}), stats.norm(1, 5)),
    ],
)
def test_closed_forms_hold_in_both_tails(mixed, exact):
    x = np.concatenate([exact.ppf([1e-12, 0.3]), exact.isf([0.1, 1e-12])])
    np.testing.assert_allclose(
        [mixed.cdf(x), mixed.reliability(x), mixed.pdf(x)], [exact.cdf(x), exact.sf(x), exact.pdf(x)], rtol=1e-8
    )
    np.testing.assert_allclose(mixed.quantile([0.001, 0.9]), exact.ppf([0.001, 0.9]), rtol=1e-8)
    assert (mixed.mean, mixed.sd) == pytest.approx((exact.mean(), exact.std()), rel=1e-8)
    assert stats.kstest(mixed.sample(3000, seed=1), exact.cdf).pvalue > 1e-3
    assert pickle.loads(pickle.dumps(mixed)) == mixed


def test_a_mixed_lognormal_has_no_mean():
    assert bt.MixedPopulation(bt.Lognormal, {"mu": 0, "variance": LOTS}).mean == math.inf


def test_a_varying_threshold_widens_the_support():
    mixed = bt.MixedPopulation(bt.Weibull, {"shape": 1, "scale": 2, "location": bt.Uniform(lower=3, upper=5)})
    assert mixed.support == (3, math.inf)
    assert mixed.reliability([3, 4]).tolist() == pytest.approx([1, 0.5 + 1 - math.exp(-0.5)])


def test_it_serves_as_a_prior():
    mixed = bt.MixedPopulation(bt.Exponential, {"rate": bt.Discrete(values=[1, 5])})
    post = bt.posterior(bt.LifeData([2], [False]), bt.Exponential, {"rate": mixed})
    assert post.log_evidence == pytest.approx(math.log((1 / 3 + 5 / 7) / 2))


@pytest.mark.parametrize("lots", [{"shape": 2}, {"shape": LOTS, "scale": LOTS}, {"shape": 2, "scale": bt.Jeffreys()}])
def test_exactly_one_proper_distribution_is_needed(lots):
    with pytest.raises(bt.DataError):
        bt.MixedPopulation(bt.Weibull, lots)
