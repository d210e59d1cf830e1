"""Load against strength, against closed forms."""

import functools
import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub import strength
from bathtub.strength import interference
from scipy import integrate, stats

close = functools.partial(pytest.approx, rel=1e-9, abs=0)


@pytest.mark.parametrize("index", [-9, 0, 3, 8, 30])
@pytest.mark.parametrize("spread", [1e-6, 0.3, 1, 1e5])
def test_two_normal_distributions_in_both_tails(index, spread):
    found = interference(bt.Normal(mu=index * math.hypot(1, spread), sigma=spread), bt.Normal(mu=0, sigma=1))
    assert (found.unreliability(), found.reliability()) == close((stats.norm.sf(index), stats.norm.cdf(index)))


@pytest.mark.parametrize(
    ("distributions", "chance"),
    [
        ((bt.Weibull(shape=5, scale=1000), bt.Weibull(shape=5, scale=1)), 1 / (1 + 1e15)),
        ((bt.Weibull(shape=0.2, scale=32), bt.Weibull(shape=0.2, scale=1)), 1 / 3),
        ((bt.Weibull(shape=1, scale=3, location=40), bt.Exponential(rate=1)), math.exp(-40) / 4),
        ((bt.Gamma(shape=9, rate=1), bt.Gamma(shape=2, rate=100)), stats.beta.cdf(1 / 101, 9, 2)),
        ((bt.Uniform(lower=1, upper=3), bt.Uniform(lower=0, upper=1.001)), 0.001**2 / 2 / 2.002),
        ((bt.Uniform(lower=2, upper=3), bt.Uniform(lower=0, upper=1)), 0),
        ((bt.Uniform(lower=0, upper=1), bt.Uniform(lower=2, upper=3)), 1),
        ((bt.Discrete(values=[1, 2], weights=[1, 1]), bt.Discrete(values=[0, 1], weights=[3, 1])), 1 / 8),
        ((bt.Discrete(values=[30], weights=[1]), bt.Exponential(rate=1)), math.exp(-30)),
    ],
)
def test_other_distributions(distributions, chance):
    found = interference(*distributions)
    assert found.unreliability() == close(chance)
    assert "Probability of failure" in found.plot().texts[0].get_text()


def test_posteriors_and_fits_carry_their_uncertainty():
    data = [bt.LifeData(ages) for ages in ([90, 200, 310, 400], [3, 5, 11])]
    found = interference(*(bt.posterior(sample, bt.Exponential) for sample in data))
    # The ratio of the two rates follows an F distribution.
    odds = stats.f.ppf(0.9, 8, 6) * (4 / 1000) / (3 / 19)
    assert found.unreliability().upper() == close(odds / (1 + odds), rel=0.01)
    fitted = interference(
        *(bt.fit(sample, bt.Exponential, bounds="likelihood-ratio") for sample in data)
    ).unreliability()
    assert (fitted.value, fitted.coverage) == (close(1 / (1 + 750 / 19)), "approximate")
    assert pickle.loads(pickle.dumps(fitted)).upper() == close(found.unreliability().upper())
    assert len(found.plot().lines) == 2


def test_a_correlation_from_pairs():
    distributions, pairs = (
        (bt.Normal(mu=9, sigma=2), bt.Normal(mu=4, sigma=1)),
        np.array([[10, 4.2], [7, 3.5], [12, 4.4], [8, 4.6]]),
    )

    def mean(f):
        def density(rho):
            return stats.multivariate_normal([9, 4], [[4, 2 * rho], [2 * rho, 1]]).pdf(pairs).prod()

        return integrate.quad(lambda rho: f(rho) * density(rho), -1, 1, epsabs=0)[0]

    found = interference(*distributions, correlation=(-1, 1), pairs=pairs)
    assert found.unreliability().value == close(
        mean(lambda rho: stats.norm.sf(5 / math.sqrt(5 - 4 * rho))) / mean(lambda _: 1), rel=1e-7
    )
    assert interference(*distributions, correlation=1).unreliability() == close(stats.norm.sf(5))
    assert interference(distributions[0], distributions[0], correlation=(-1, 1)).reliability().interval() == close(
        (0.5, 0.5)
    )
    twins = interference(distributions[0], bt.Normal(mu=4, sigma=2), correlation=(-1, 1)).unreliability()
    assert twins.upper(0.9) == close(stats.norm.sf(5 / math.sqrt(8 * 1.8)), rel=1e-7)
    with pytest.raises(bt.DataError, match="Normal"):
        interference(bt.Exponential(rate=1), distributions[1], correlation=0.5)


@pytest.mark.parametrize("population", [2, 7, math.inf])
def test_a_yield_strength_has_its_mean_energy(population):
    distribution = strength.YieldEnergy(
        coefficient=0.002, exponent=2, threshold=30, mean_energy=6, population=population
    )
    assert 0.002 * (distribution.mean**2 + distribution.sd**2) == close(6, rel=1e-8)
    assert integrate.quad(distribution.pdf, 30, distribution.quantile(0.7))[0] == close(0.7)


def test_a_stress_state_against_its_tensor():
    state, tensor = (
        strength.StressState(x=-40, y=90, shear=35, z=120),
        np.array([[-40, 35, 0], [35, 90, 0], [0, 0, 120]]),
    )
    assert state.principal == close(np.linalg.eigvalsh(tensor)[::-1])
    strain = (1.3 * tensor - 0.3 * np.trace(tensor) * np.eye(3)) / 2e5
    assert state.energies(youngs_modulus=2e5, poisson_ratio=0.3).total == close((tensor * strain).sum() / 2)
    assert strength.StressState(x=1e12 + 1, y=1e12, z=1e12).von_mises == close(1)
    assert strength.StressState(x=5, y=5).exceedance(3) == (1, 0)


def test_a_rate_record_passes_on_its_uncertainty():
    # With a load of exactly 10, the reliability is E exp(-10 rate), for a gamma rate.
    load, counts = bt.Discrete(values=[10]), {"failures": 4, "exposure": 200}
    believed = strength.interference(bt.counts.Rate(**counts, prior="uniform"), load).reliability()
    assert (believed.value, believed.coverage) == (pytest.approx((200 / 210) ** 5, rel=1e-3), "credible")
    plain = strength.interference(bt.counts.Rate(**counts), load).reliability()
    assert (plain.value, plain.coverage) == (pytest.approx(np.exp(-0.2)), "approximate")


def test_a_fit_against_a_posterior_gives_a_mean_and_says_so():
    fit, post = bt.fit(bt.LifeData([40, 50, 70]), bt.Weibull), bt.posterior(bt.LifeData([9, 14, 30]), bt.Lognormal)
    found = strength.interference(fit, post, draws=256).reliability()
    assert found.coverage == "approximate"
    assert "posterior mean" in repr(found)


def test_a_plain_number_is_a_load_or_a_strength():
    life, interference = bt.Weibull(shape=10, scale=400), bt.strength.interference
    assert interference(life, 150).unreliability() == pytest.approx(-np.expm1(-(0.375**10)), rel=1e-12)
    assert interference(600, life).unreliability() == pytest.approx(np.exp(-(1.5**10)), rel=1e-9, abs=0)
    post = bt.posterior(bt.LifeData([402, 431, 455, 468, 490, 512]), bt.Lognormal)
    assert interference(post, 350).unreliability().upper() == pytest.approx(post.unreliability(350).upper(), rel=0.03)


def specimens(count):
    return bt.LifeData(stats.zscore(np.random.default_rng(1).normal(size=count), ddof=1) + 100)


@pytest.mark.parametrize(("count", "ratio"), [(10, 20), (30, 8), (30, 12)])
def test_a_mean_from_a_posteriors_far_tail_is_students_prediction(count, ratio):
    post = bt.posterior(specimens(count), bt.Normal)
    right = stats.t.sf(ratio / math.sqrt(1 + 1 / count), count - 1)
    assert interference(post, 100 - ratio).unreliability().value == close(right, rel=0.03)
    assert interference(100 + ratio, post).unreliability().value == close(right, rel=0.03)
    assert interference(100 - ratio, post).reliability().value == close(right, rel=0.03)


def test_the_mean_for_two_posteriors_is_that_of_two_student_distributions():
    load = bt.posterior(bt.LifeData([79, 80, 81, 78.5, 81.5, 80, 79.5, 80.5]), bt.Normal)
    found = interference(bt.posterior(specimens(10), bt.Normal), load, draws=1024).unreliability()
    sides = stats.t(9, 100, math.sqrt(1.1)), stats.t(7, 80, math.sqrt(1.125))
    right = integrate.quad(lambda x: sides[0].cdf(x) * sides[1].pdf(x), 0, 200, points=[80, 100], epsabs=0)[0]
    assert found.value == close(right, rel=0.01)


def test_a_mean_that_rests_on_a_few_draws_warns():
    post = bt.posterior(specimens(10), bt.Normal)
    both = bt.systems.series("a", "b").given(life={"a": post, "b": post})
    with pytest.warns(bt.ApproximationWarning, match="few extreme draws"):
        interference(both, 80, draws=1024).unreliability()
