import math
import pickle

import bathtub as bt
import numpy as np
import oracle
import pytest
from scipy import integrate, special, stats

SHAPE = bt.Gamma(shape=9, rate=4)
FEW = bt.LifeData([270, 720, 900], [True, True, False], count=[1, 1, 14])
NONE_FAILED = bt.LifeData([1400], [False], count=[12])


def log_range(prior):
    """The logarithms of limits that hold all but a negligible part of the prior."""
    return tuple(np.log([prior.quantile(1e-13), prior.quantile(1e-13, above=True)]))


def log_prior(prior, y):
    return oracle.to_scipy(prior).logpdf(np.exp(y)) + y


@pytest.mark.parametrize(
    "data", [FEW, NONE_FAILED, oracle.mixed_rows(bt.Weibull(shape=2, scale=1500), 8, 1)], ids=["few", "none", "mixed"]
)
@pytest.mark.parametrize(
    ("family", "other", "prior", "position", "of_scale"),
    [
        (bt.Weibull, "shape", SHAPE, "scale", lambda v: np.exp(v)),
        (bt.Loglogistic, "shape", bt.Uniform(lower=1.2, upper=5), "scale", lambda v: np.exp(v)),
        (bt.Gamma, "shape", bt.Lognormal(mu=0.8, sigma=0.3), "rate", lambda v: np.exp(-v)),
        (bt.Lognormal, "sigma", bt.InverseGamma(shape=12, scale=8), "mu", lambda v: v),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_two_unknowns_agree_with_brute_force(data, family, other, prior, position, of_scale):
    scale = bt.Lognormal(mu=7.5, sigma=0.6)
    key = {"scale": "scale", "rate": "scale", "mu": "mu"}[position]
    post = bt.posterior(data, family, {other: prior, key: bt.Normal(mu=7.5, sigma=0.6) if key == "mu" else scale})

    def distribution(u, v):
        return oracle.scipy_distribution(family, **{other: np.exp(u), position: of_scale(v)})

    exact = oracle.BruteForce(
        lambda u, v: oracle.log_likelihood(distribution(u, v), data) + log_prior(prior, u) + log_prior(scale, v),
        log_range(prior),
        log_range(scale),
        16,
    )
    assert post.log_evidence == pytest.approx(exact.log_total, abs=1e-7)
    assert post[other].mean == pytest.approx(exact.mean(lambda u, v: np.exp(u)), rel=1e-7)
    for t in (5, 600):
        mean = exact.mean(lambda u, v, t=t: distribution(u, v).cdf(t))
        assert post.unreliability(t).value == pytest.approx(mean, rel=1e-6, abs=0)
    assert post.reliability(600).sd == pytest.approx(
        math.sqrt(exact.mean(lambda u, v: (distribution(u, v).cdf(600) - mean) ** 2)), rel=1e-6
    )
    for p in (1e-5, 0.05, 0.5, 0.99):
        life, chance = post.b_life(0.1).quantile(p), post.unreliability(600).quantile(1 - p)
        assert exact.share_below(lambda u, life=life: np.log(life / distribution(u, 0).ppf(0.1))) == pytest.approx(
            p, rel=1e-6
        )
        assert exact.share_below(
            lambda u, chance=chance: np.log(600 / distribution(u, 0).ppf(chance))
        ) == pytest.approx(p, rel=1e-6)


@pytest.mark.parametrize(
    ("key", "prior", "log_scale"),
    [
        (bt.BLife(0.1), bt.Gamma(shape=9, rate=0.015), lambda k, x: np.log(x) - np.log(-np.log(0.9)) / k),
        (bt.MeanLife(), bt.Uniform(lower=900, upper=2500), lambda k, x: np.log(x) - special.gammaln(1 + 1 / k)),
        (bt.Reliability(500), bt.Beta(a=18, b=3), lambda k, x: np.log(500) - np.log(-np.log(x)) / k),
        (
            bt.Unreliability(500),
            bt.Uniform(lower=0.02, upper=0.2),
            lambda k, x: np.log(500) - np.log(-np.log1p(-x)) / k,
        ),
        (bt.Hazard(500), bt.Lognormal(mu=-8, sigma=0.5), lambda k, x: np.log(500) + np.log(k / 500 / x) / k),
        ("theta", bt.Lognormal(mu=15, sigma=1), lambda k, x: np.log(x) / k),
    ],
    ids=lambda value: repr(value)[:12],
)
def test_a_prior_may_be_keyed_by_what_engineers_know(key, prior, log_scale):
    shape = bt.Uniform(lower=1, upper=4)

    def distribution(k, v):
        return stats.weibull_min(k, scale=np.exp(log_scale(k, np.exp(v))))

    exact = oracle.BruteForce(
        lambda k, v: oracle.log_likelihood(distribution(k, v), FEW) - math.log(3) + log_prior(prior, v),
        (1, 4),
        log_range(prior),
        60,
    )
    post = bt.posterior(FEW, bt.Weibull, {"shape": shape, key: prior})
    assert post.log_evidence == pytest.approx(exact.log_total, abs=1e-7)
    assert post.reliability(800).value == pytest.approx(exact.mean(lambda k, v: distribution(k, v).sf(800)), rel=1e-7)
    assert exact.share_below(lambda k: np.full_like(k, math.log(post[key].quantile(0.05)))) == pytest.approx(
        0.05, rel=1e-6
    )
    assert post["shape"].mean == pytest.approx(exact.mean(lambda k, v: k), rel=1e-7)


def test_quantiles_hold_where_a_box_prior_cuts_the_slices():
    post = bt.posterior(
        FEW, bt.Weibull, {"shape": bt.Uniform(lower=0.8, upper=4), "scale": bt.Uniform(lower=1500, upper=2500)}
    )

    def mass(limit):
        def inner(k):
            scale, weights = oracle.gauss(1500, np.clip(limit(k), 1500, 2500), 2)
            return weights @ np.exp(
                2 * np.log(k)
                + (k - 1) * math.log(270 * 720)
                - 2 * k * np.log(scale)
                - (270**k + 720**k + 14 * 900**k) / scale**k
            )

        return integrate.quad(inner, 0.8, 4, epsabs=0, epsrel=1e-9, limit=200, points=np.linspace(1, 3.8, 15))[0]

    for p in (0.02, 0.5, 0.95):
        life = post.b_life(0.01).quantile(p)
        assert mass(lambda k, life=life: life / (-math.log(0.99)) ** (1 / k)) / mass(lambda k: 2500) == pytest.approx(
            p, rel=1e-6
        )


@pytest.mark.parametrize("failures", [0, 1, 7, 5000])
def test_the_conjugate_case_is_exact_far_into_its_tails(failures):
    data = bt.LifeData([100, 1000], [True, False], count=[failures, 3])
    post = bt.posterior(data, bt.Exponential, {"rate": bt.Gamma(shape=0.5, rate=200)})
    shape, rate = 0.5 + failures, 200 + data.total_time
    exact = stats.gamma(shape, scale=1 / rate)
    levels = [1e-30, 1e-9, 1e-4, 0.3, 1 - 1e-9]
    np.testing.assert_allclose(post["rate"].quantile(levels), exact.ppf(levels), rtol=1e-7)
    assert post["rate"].probability_above(exact.isf(1e-40)) == pytest.approx(1e-40, rel=1e-8, abs=0)
    assert post["rate"].pdf(exact.median()) == pytest.approx(exact.pdf(exact.median()), rel=1e-8)
    for t in (1e-12, 1e3):
        assert post.reliability(t).value == pytest.approx((1 + t / rate) ** -shape, rel=1e-9, abs=0)
        assert post.unreliability(t).value == pytest.approx(-math.expm1(-shape * math.log1p(t / rate)), rel=1e-9, abs=0)
    assert post.mean_life().mean == (pytest.approx(rate / (shape - 1), rel=1e-9) if shape > 1 else math.inf)
    assert post.log_evidence == pytest.approx(
        0.5 * math.log(200) - math.lgamma(0.5) + math.lgamma(shape) - shape * math.log(rate), abs=1e-8
    )


def test_the_normal_reference_posterior_is_students():
    x = 1.7e6 + np.array([3.0, -1, 4, 1, -5])
    post = bt.posterior(bt.LifeData(x), bt.Normal)
    exact = stats.t(4, x.mean(), x.std(ddof=1) / math.sqrt(5))
    np.testing.assert_allclose(
        np.subtract(post["mu"].interval(0.99), 1.7e6), np.subtract(exact.interval(0.99), 1.7e6), rtol=1e-6
    )
    assert post["mu"].sd == pytest.approx(exact.std(), rel=1e-6)
    assert post["sigma"].upper(0.9) == pytest.approx(math.sqrt(4 * x.var(ddof=1) / stats.chi2.ppf(0.1, 4)), rel=1e-6)
    assert post.summary().prior.tolist()[:2] == ["flat (reference)", "1/sigma (reference)"]
    assert bt.posterior(bt.LifeData(x[:3]), bt.Normal)["mu"].sd == math.inf


def test_a_very_vague_prior_is_followed_beyond_floating_point():
    post = bt.posterior(NONE_FAILED, bt.Exponential, {"rate": bt.Gamma(shape=0.001, rate=0.001)})
    assert post["rate"].upper(0.99) == pytest.approx(stats.gamma.ppf(0.99, 0.001) / 16800.001, rel=1e-7, abs=0)


def test_moments_that_diverge_are_infinite(engines):
    post = bt.posterior(engines, bt.Weibull, {"shape": SHAPE, "scale": bt.Lognormal(mu=7, sigma=1)})
    # Gamma(1 + 1/shape) outgrows every power of the shape, however little mass lies there.
    assert post.mean_life().mean == post.mean_life().sd == math.inf
    assert post["scale"].sd < math.inf
    assert bt.posterior(engines, bt.Weibull)["scale"].mean == math.inf
    assert bt.posterior(engines, bt.Weibull, {"shape": bt.Uniform(lower=1, upper=8)}).mean_life().sd < math.inf
    assert [bt.posterior(bt.LifeData([5] * n), bt.Exponential).mean_life().sd for n in (2, 3)] == [
        math.inf,
        pytest.approx(7.5),
    ]


@pytest.mark.parametrize(
    ("data", "family", "prior"),
    [
        (NONE_FAILED, bt.Exponential, None),
        (NONE_FAILED, bt.Weibull, {"shape": SHAPE}),
        (NONE_FAILED, bt.Lognormal, {"sigma": 1}),
        (None, bt.Weibull, None),
        (bt.LifeData([5]), bt.Normal, None),
        (bt.LifeData([5, 9], [True, False]), bt.Weibull, None),
        (bt.LifeData([5, 5, 5]), bt.Weibull, None),
        (bt.LifeData([5, 5, 5]), bt.Gamma, None),
        (FEW, bt.Weibull, {"scale": bt.Lognormal(mu=7, sigma=1), "shape": bt.PowerUniform(lower=0, upper=9, power=3)}),
        (FEW, bt.LinearHazard, {"rate": bt.Jeffreys()}),
        (FEW, bt.Weibull, {"location": bt.Uniform(lower=0, upper=100)}),
    ],
)
def test_an_improper_posterior_is_an_error(data, family, prior):
    with pytest.raises(bt.ImproperPosteriorError, match="proper prior"):
        bt.posterior(data, family, prior)


def test_impropriety_is_found_far_from_the_mode(engines):
    prior = {"shape": bt.Uniform(lower=0, upper=10), "scale": bt.PowerUniform(lower=0, upper=math.inf, power=2)}
    with pytest.raises(bt.ImproperPosteriorError):
        bt.posterior(engines, bt.Weibull, prior)


def test_mass_piled_against_a_limit_is_found_and_warned_of():
    data = bt.LifeData([10], count=[2000])
    with pytest.warns(bt.PriorConflictWarning, match="contradict") as caught:
        post = bt.posterior(data, bt.Exponential, {"rate": bt.Uniform(lower=1e-4, upper=1e-3)})
    assert caught[0].filename == __file__
    rate, weights = oracle.gauss(0.97e-3, 1e-3)
    weights *= np.exp(2000 * np.log(rate / 1e-3) - 20_000 * rate)
    assert post["rate"].mean == pytest.approx(weights @ rate / weights.sum(), rel=1e-10)
    assert post["rate"].shortest_interval(0.9) == pytest.approx((post["rate"].lower(0.9), 1e-3), rel=1e-9)


def test_both_modes_are_found_when_prior_and_data_disagree():
    prior, data = bt.Loglogistic(shape=10, scale=1e-6), bt.LifeData([100], count=[12])
    with pytest.warns(bt.PriorConflictWarning):
        post = bt.posterior(data, bt.Exponential, {"rate": prior})
    y, weights = oracle.gauss(-18, 0, 100)
    weights *= np.exp(log_prior(prior, y) + 12 * y - 1200 * np.exp(y))
    assert post["rate"].mean == pytest.approx(weights @ np.exp(y) / weights.sum(), rel=1e-9)


@pytest.mark.parametrize(
    "prior",
    [
        {"shape": bt.Gamma(shape=100, rate=100)},
        {"shape": SHAPE, "scale": bt.Lognormal(mu=2, sigma=0.3)},
        {"shape": 3, bt.BLife(0.1): bt.Uniform(lower=5000, upper=9000)},
    ],
)
def test_a_conflict_warns_once(engines, prior):
    with pytest.warns(bt.PriorConflictWarning):
        post = bt.posterior(engines, bt.Weibull, prior)
    assert pickle.loads(pickle.dumps(post)).reliability(500).value == post.reliability(500).value


def test_a_vague_prior_is_no_conflict(engines):
    vague = {"shape": bt.Gamma(shape=0.001, rate=0.001), "scale": bt.Uniform(lower=0, upper=1e12)}
    assert 2 < bt.posterior(engines, bt.Weibull, vague)["shape"].value < 4


def test_discrete_priors_weigh_their_cases():
    shapes, scale = [1, 2, 3], bt.InverseGamma(shape=3, scale=4000)
    post = bt.posterior(FEW, bt.Weibull, {"shape": bt.Discrete(values=shapes), "scale": scale})
    parts = [bt.posterior(FEW, bt.Weibull, {"shape": shape, "scale": scale}) for shape in shapes]
    weights = special.softmax([part.log_evidence for part in parts])
    assert [post["shape"].probability_between(shape, shape) for shape in shapes] == pytest.approx(weights)
    bound = post.b_life(0.1).lower(0.9)
    assert weights @ [part.b_life(0.1).probability_above(bound) for part in parts] == pytest.approx(0.9)
    assert post["shape"].median == 2


def test_a_quantity_that_is_not_monotone_in_the_only_unknown():
    post = bt.posterior(None, bt.Weibull, {"shape": bt.Uniform(lower=1, upper=6), "scale": 1})
    mean_lives = special.gamma(1 + 1 / np.linspace(1, 6, 2_000_001))
    np.testing.assert_allclose(
        post.mean_life().quantile([0.02, 0.5, 0.95]), np.quantile(mean_lives, [0.02, 0.5, 0.95]), rtol=1e-6
    )


def test_three_unknowns_are_sampled_with_a_stated_error(engines):
    prior = {"shape": bt.Uniform(lower=1.5, upper=5), "scale": bt.Lognormal(mu=7, sigma=0.5)}
    post = bt.posterior(engines, bt.Weibull, prior | {"location": bt.Uniform(lower=0, upper=350)}, draws=40_000)
    locations, weights = oracle.gauss(0, 350, 2)
    parts = [bt.posterior(engines, bt.Weibull, prior | {"location": location}) for location in locations]
    weights *= np.exp([part.log_evidence for part in parts]) / 350
    found = post.reliability(600)
    assert "importance sampling" in found.method
    assert 0 < found.simulation_error < 5e-4
    assert found.value == pytest.approx(
        weights @ [part.reliability(600).value for part in parts] / weights.sum(), abs=4 * found.simulation_error
    )
    assert post.log_evidence == pytest.approx(math.log(weights.sum()), abs=0.02)
    assert pickle.loads(pickle.dumps(post)).reliability(600).value == found.value


def test_two_updates_equal_one():
    prior = {"shape": SHAPE, bt.BLife(0.1): bt.Lognormal(mu=6.8, sigma=0.5)}
    stepwise = bt.posterior(None, bt.Weibull, prior).update(NONE_FAILED).update(FEW)
    assert stepwise.reliability(500).lower(0.9) == pytest.approx(
        bt.posterior(FEW + NONE_FAILED, bt.Weibull, prior).reliability(500).lower(0.9), rel=1e-9
    )


def test_draws_follow_the_posterior(engines):
    post = bt.posterior(engines, bt.Weibull, {"shape": SHAPE})
    draws = post.draws(3000, seed=1)
    b10 = draws.scale * (-math.log(0.9)) ** (1 / draws["shape"])
    assert stats.kstest(b10[:1000], post.b_life(0.1).probability_below).pvalue > 1e-3
    assert draws["shape"].mean() == pytest.approx(post["shape"].mean, abs=4 * post["shape"].sd / math.sqrt(3000))
    assert draws.equals(post.draws(3000, seed=1))


def test_the_shortest_interval_has_equal_densities(engines):
    for estimate in (
        bt.posterior(engines, bt.Weibull).reliability(600),
        bt.posterior(FEW, bt.Lognormal, {"sigma": SHAPE}).b_life(0.05),
    ):
        low, high = estimate.shortest_interval(0.9)
        assert estimate.probability_between(low, high) == pytest.approx(0.9, rel=1e-7)
        assert estimate.pdf(low) == pytest.approx(estimate.pdf(high), rel=1e-5)
        assert high - low < np.ptp(estimate.interval(0.9))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"mu": SHAPE}, "no parameter"),
        ({"scale": SHAPE, bt.BLife(0.1): SHAPE}, "both set scale"),
        ({"shape": -1}, "positive"),
        ({"shape": math.nan}, "shape"),
        ({"shape": bt.Uniform(lower=-3, upper=-1)}, "no mass"),
        ({bt.Reliability(500): bt.Uniform(lower=90, upper=99)}, "no mass"),
        ({bt.Reliability(500): bt.Normal(mu=95, sigma=2)}, "percentages"),
        ({bt.Reliability(500): 1}, "exactly"),
        ({bt.Reliability(0): bt.Beta(a=1, b=1)}, "says nothing"),
        ({bt.Reliability([1, 2]): bt.Beta(a=1, b=1)}, "several"),
        ({bt.Reliability(500): bt.Jeffreys()}, "Beta"),
        ({bt.priors.HazardRatio(500): 2}, "LinearHazard"),
    ],
)
def test_a_bad_prior_is_named(prior, message):
    with pytest.raises(bt.DataError, match=message):
        bt.posterior(FEW, bt.Weibull, prior)


def test_evidence_needs_proper_priors(engines):
    with pytest.raises(bt.NoEstimateError, match="scale is improper"):
        _ = bt.posterior(engines, bt.Weibull, {"shape": SHAPE}).log_evidence
