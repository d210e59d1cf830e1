"""Pass/fail records, rates, predictions and categories, against SciPy, mpmath and enumeration."""

import math
import pickle

import bathtub as bt
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from bathtub import counts
from scipy import special, stats

SIZES = [(7, 0), (7, 7), (50, 6), (10**7, 3), (10**7, 4_000_000), (10**13, 10)]


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(("n", "d"), SIZES)
def test_pass_fail_bounds_are_clopper_pearson(n, d):
    q = counts.PassFail(trials=n, failures=d).unreliability()
    assert (stats.binom.sf(d - 1, n, q.lower(0.95)) if d else 0.05 + q.lower(0.95)) == close(0.05)
    assert (stats.binom.cdf(d, n, q.upper(0.95)) if d < n else 0.05 * q.upper(0.95)) == close(0.05)


def test_classical_bounds_and_prediction_limits_keep_their_coverage():
    seen, q = np.arange(16), np.linspace(0.005, 0.995, 100)[:, None]
    records = [counts.PassFail(trials=15, failures=d) for d in seen]
    chances, future = stats.binom.pmf(seen, 15, q), stats.binom(25, q)
    for covered in (
        q <= [record.unreliability().upper(0.8) for record in records],
        q >= [record.unreliability().lower(0.8) for record in records],
        future.cdf([record.forecast(25).upper(0.8) for record in records]),
        future.sf([record.forecast(25).lower(0.8) - 1 for record in records]),
    ):
        assert 0.8 <= (chances * covered).sum(axis=1).min() < 0.88


def test_bounds_on_a_rate_keep_their_coverage():
    seen, rates = np.arange(60), np.linspace(0.05, 20, 400)[:, None]
    lower, upper = np.transpose([counts.Rate(failures=d, exposure=1).rate().interval(0.6) for d in seen])
    for covered in (rates >= lower, rates <= upper):
        assert 0.8 <= (stats.poisson.pmf(seen, rates) * covered).sum(axis=1).min() < 0.82


def test_spares_without_a_prior_keep_their_service_level():
    seen, rates = np.arange(60), np.linspace(0.05, 20, 100)[:, None]
    stock = [counts.spares(2, rate=counts.Rate(failures=d, exposure=1), service=0.9) for d in seen]
    assert 0.9 <= (stats.poisson.pmf(seen, rates) * stats.poisson.cdf(stock, 2 * rates)).sum(axis=1).min() < 0.94


@pytest.mark.parametrize(("n", "d"), SIZES)
def test_quadrature_under_a_flat_prior_gives_the_beta_posterior(n, d):
    record = counts.PassFail(trials=n, failures=d, prior={"unreliability": bt.Uniform(lower=0, upper=1)})
    q, distribution = record.unreliability(), stats.beta(d + 1.0, n - d + 1.0)
    assert [q.mean, q.sd, record.reliability().sd] == close(
        [distribution.mean(), distribution.std(), distribution.std()]
    )
    assert [distribution.cdf(q.quantile(1e-9)), distribution.sf(q.upper(0.9))] == close([1e-9, 0.1], 1e-6)


def test_a_truncated_prior_that_the_data_contradict():
    prior = {"unreliability": bt.priors.Truncated(bt.Beta(a=2, b=9), upper=0.01)}
    with pytest.warns(bt.PriorConflictWarning):
        q = counts.PassFail(trials=2000, failures=900, prior=prior).unreliability()
    with mp.workdps(40):
        mass, first, second = (mp.betainc(902 + k, 1109, 0, 0.01) for k in range(3))
        assert [q.mean, q.sd] == close([float(first / mass), float(mp.sqrt(second / mass - (first / mass) ** 2))])


def test_a_truncated_distribution_agrees_with_scipy():
    for lower, upper in [(-1, 2), (9, math.inf), (-math.inf, -30)]:
        distribution, reference = (
            bt.priors.Truncated(bt.Normal(mu=0, sigma=1), lower=lower, upper=upper),
            stats.truncnorm(lower, upper),
        )
        x = reference.ppf([0.01, 0.5, 0.99])
        assert [distribution.mean, distribution.sd] == close([reference.mean(), reference.std()], 1e-6)
        np.testing.assert_allclose(
            [distribution.quantile([0.01, 0.5, 0.99]), distribution.cdf(x), distribution.pdf(x)],
            [x, reference.cdf(x), reference.pdf(x)],
            1e-8,
        )


def test_priors_must_say_what_they_are_on_and_be_made_proper_by_the_data():
    with pytest.raises(TypeError, match="say what the prior is on"):
        counts.PassFail(trials=5, failures=0, prior=bt.Beta(a=9, b=1))
    with pytest.raises(bt.ImproperPosteriorError):
        counts.PassFail(trials=5, failures=0, prior="haldane")
    with pytest.raises(bt.ImproperPosteriorError):
        counts.Rate(failures=0, exposure=5, prior={"rate": bt.Jeffreys()})
    with pytest.raises(bt.DataError, match="cannot exceed"):
        counts.PassFail(trials=5, failures=6)


def test_a_discrete_prior_is_bayes_rule():
    record = counts.PassFail(trials=10, failures=1, prior={"unreliability": bt.Discrete(values=[0.01, 0.2])})
    weights = stats.binom.pmf(1, 10, [0.01, 0.2])
    assert record.unreliability().probability_above(0.1) == close(weights[1] / weights.sum())


def test_an_unrecorded_number_of_trials():
    trials = np.array([1, 10, 300, 5000])
    record = counts.PassFail(trials=bt.Discrete(values=trials), failures=4, prior={"unreliability": bt.Beta(a=1, b=20)})
    weights = stats.betabinom.pmf(4, trials, 1, 20)
    assert record.likely_trials().pdf(trials) == close(weights / weights.sum())
    assert record.unreliability().mean == close(np.average(5 / (21 + trials), weights=weights))


@pytest.mark.parametrize(("d", "exposure"), [(0, 1e3), (12, 1e13), (10**7, 1e-3)])
def test_a_rate_under_a_gamma_prior(d, exposure):
    prior = {"rate": bt.Gamma(shape=0.5, rate=exposure / (d + 1))}
    record, distribution = (
        counts.Rate(failures=d, exposure=exposure, prior=prior),
        stats.gamma(d + 0.5, scale=1 / (exposure + prior["rate"].rate)),
    )
    rate, t = record.rate(), 1 / distribution.mean()
    assert [rate.mean, rate.sd, *rate.interval(0.9)] == close(
        [distribution.mean(), distribution.std(), *distribution.ppf([0.05, 0.95])]
    )
    assert record.mean_life().lower(0.9) == close(1 / distribution.ppf(0.9))
    assert record.reliability(3 * t, given=2 * t).value == close(math.exp(-(d + 0.5) * math.log1p(1 / (d + 0.5))))
    coming, future = record.forecast(exposure), stats.nbinom(d + 0.5, (d + 2) / (2 * d + 3))
    assert [coming.value, coming.sd, coming.pdf(d), coming.probability_above(d)] == close(
        [future.mean(), future.std(), future.pmf(d), future.sf(d)]
    )
    assert coming.interval(0.98) == tuple(future.ppf([0.01, 0.99]))


@pytest.mark.parametrize("failures", [(3, 9), (40, 900), (2500, 0)])
def test_one_rate_against_another(failures):
    first, second = (
        counts.Rate(failures=d, exposure=e, prior="uniform") for d, e in zip(failures, (2, 3), strict=True)
    )
    shapes = np.add(failures, 1)
    assert first.rate().probability_below(second.rate()) == close(special.betainc(*shapes, 0.4))
    assert first.mean_life().probability_below(second.mean_life()) == close(special.betaincc(*shapes, 0.4))
    assert first.rate_test(second, "less").p_value == close(stats.binom.cdf(failures[0], sum(failures), 0.4))


def test_two_tests_stopped_at_failures_are_compared_by_the_f_test():
    first, second = (counts.Rate(failures=d, exposure=e, stopped_at_failure=True) for d, e in [(4, 100), (9, 70)])
    below = stats.f.sf((100 / 4) / (70 / 9), 8, 18)
    assert [first.rate_test(second, side).p_value for side in ("less", "greater")] == close([below, 1 - below])


def test_posteriors_can_be_compared(engines):
    old = bt.posterior(engines, bt.Weibull)
    new = bt.posterior(bt.LifeData([900, 1300, 1700, 2100]), bt.Weibull, {"shape": 3})
    draws = [post.draws(20_000, seed=i).scale for i, post in enumerate((old, new))]
    assert new["scale"].probability_above(old["scale"]) == pytest.approx((draws[1] > draws[0]).mean(), abs=0.012)
    assert old.b_life(0.1).probability_above(old.b_life(0.2)) == 0
    with pytest.raises(bt.DataError, match="not independent"):
        old["shape"].probability_above(old["scale"])


@pytest.mark.parametrize(("n", "d", "rest"), [(20, 1, 80), (0, 0, 3), (10**7, 2, 10**7), (50, 20, 10**7)])
def test_the_defectives_left_in_a_lot_are_beta_binomial(n, d, rest):
    left = counts.PassFail(trials=n, failures=d, prior="uniform").forecast(rest)
    distribution = stats.betabinom(rest, d + 1, n - d + 1)
    k = int(left.median)
    with mp.workdps(40):
        exact = mp.binomial(rest, k) * mp.beta(k + d + 1, rest - k + n - d + 1) / mp.beta(d + 1, n - d + 1)
    assert [left.mean, left.sd, left.pdf(k)] == close([distribution.mean(), distribution.std(), float(exact)])
    assert left.probability_below(k - 1) < 0.5 <= left.probability_below(k) + 1e-12
    assert left.probability_between(k, k + 1) == pytest.approx(left.pdf([k, k + 1]).sum(), abs=1e-10)


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize(("lot", "bad", "sample"), [(20, 8, 5), (20, 18, 19), (9, 0, 4), (9, 9, 9), (10**5, 300, 9000)])
def test_defectives_in_a_sample_are_hypergeometric(lot, bad, sample):
    found, distribution = (
        counts.defectives_in_sample(sample, lot_size=lot, defectives=bad),
        stats.hypergeom(lot, bad, sample),
    )
    k = np.arange(min(sample, 90) + 1)
    np.testing.assert_allclose(
        [found.pdf(k), found.probability_above(k)], [distribution.pmf(k), distribution.sf(k)], 1e-8
    )
    assert (found.upper(0.95), found.sd) == (distribution.ppf(0.95), pytest.approx(distribution.std()))


def test_counts_at_a_known_chance_or_rate():
    assert counts.forecast(10**7, unreliability=1e-12).probability_above(1) == close(stats.binom.sf(1, 10**7, 1e-12))
    assert counts.spares([0, 10, 1e9], rate=0.3, service=0.99).tolist() == [0, *stats.poisson.ppf(0.99, [3, 3e8])]
    assert counts.forecast(5, rate=0).pdf([0, 1]).tolist() == [1, 0]
    with pytest.raises(bt.DataError, match="between 0 and 1"):
        counts.forecast(5, unreliability=5)
    with pytest.raises(bt.DataError, match="negative"):
        counts.forecast(5, rate=bt.Normal(mu=1, sigma=1))


def test_shares_with_unreported_items_agree_with_simulation():
    rng = np.random.default_rng(0)
    modes = counts.Categories(
        pd.Series({"a": 1, "<b>": 3, "c": 9}), unreported=6, prior_unreported={"a": 2, "<b>": 1, "c": 1}
    )
    groups = rng.dirichlet([2, 4, 10, 10], 200_000)
    share = groups[:, 0] + groups[:, 3] * rng.beta(2, 2, 200_000)
    found = modes.share("a")
    assert [found.mean, found.sd, *found.interval(0.9)] == pytest.approx(
        [share.mean(), share.std(), *np.quantile(share, [0.05, 0.95])], abs=2e-3
    )
    assert modes.summary().value.sum() == pytest.approx(1)
    assert modes.share("a", "<b>", "c").interval() == (1, 1)
    assert "<b>" not in modes._repr_html_()


def test_diagnosis_is_bayes_rule():
    found = counts.diagnosis(sensitivity=bt.Beta(a=8, b=2), specificity=0.99, prevalence=1e-12)
    assert list(found) == close([8e-11, 0.2e-12 / 0.99])


@pytest.mark.parametrize("size", [4, 50, 10**7])
def test_a_batch_under_the_reference_prior_has_a_beta_pivot(size):
    batch = counts.Batch(bt.LifeData([3, 5, 12]), size=size)
    life, pivot = batch.mean_life(), stats.beta(3, size - 3)
    assert life.interval(0.9) == close(20 / size / pivot.ppf([0.95, 0.05]))
    assert life.mean == close(20 / size * (size - 1) / 2)
    assert batch.reliability([0, 7, 1e6]) == close((20 / np.array([20, 27, 1e6 + 20])) ** 3)


def test_records_pickle():
    for record in (counts.PassFail(trials=9, failures=1, prior="zellner"), counts.Rate(failures=2, exposure=9)):
        assert pickle.loads(pickle.dumps(record)) == record
        assert (
            pickle.loads(pickle.dumps(record.forecast([5, 50]))).to_frame().equals(record.forecast([5, 50]).to_frame())
        )
