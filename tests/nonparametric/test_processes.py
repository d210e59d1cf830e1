"""Process priors against draws from the prior that are weighted by the likelihood, and against closed forms."""

import functools
import math
import pickle

import bathtub as bt
import mpmath
import numpy as np
import pytest
from bathtub import nonparametric as free
from scipy import special, stats

close = functools.partial(pytest.approx, rel=1e-6, abs=0)
DATA = bt.LifeData.from_failures([2, 2, 3.5, 6], [1, 3.5, 8])
GUESS = bt.Weibull(shape=1.5, scale=6)


def draws_match_moments(estimate, draws):
    """The band's draws are made apart from the exact moments, so each checks the other."""
    values = estimate.quantile((np.arange(400) + 0.5) / 400 * 0.998 + 0.001)
    assert np.all(np.abs(values.mean(axis=0) - estimate.value) < 5 * estimate.sd / draws**0.5 + 0.01 * estimate.sd)
    assert values.std(axis=0) == pytest.approx(estimate.sd, rel=0.05)


@pytest.mark.parametrize(
    "curve",
    [
        free.neutral_to_right(DATA, guess=GUESS, weight=0.7, draws=8000),
        free.neutral_to_right(DATA, guess=GUESS, weight=0.7, process="simple", draws=8000),
        free.rising_hazard(DATA, mean_slope=0.05, variance_slope=0.01, draws=8000),
        free.rising_hazard(DATA, jump=0.1, rate=0.5, draws=8000),
        free.piecewise_hazard(DATA, [1.5, 3], between=[(0.7, 0.99), (0.4, 0.9)], draws=8000),
        free.life_table([2, 5, 10], [2, 3, 1], [1, 0, 4], prior_counts=[1, 1, 1, 1], draws=8000),
    ],
    ids=lambda curve: curve._name,
)
def test_bands_agree_with_exact_moments(curve):
    draws_match_moments(curve.reliability([10, 2, 5]), 8000)
    if isinstance(curve, free.RisingHazardCurve):
        draws_match_moments(curve.hazard([5, 10]), 8000)
    assert pickle.loads(pickle.dumps(curve.reliability(5))).lower() == curve.reliability(5).lower()
    assert (curve.reliability(0).value, curve.reliability(0).lower()) == (1, 1)


@mpmath.workdps(120)
def test_the_gamma_process_with_many_ties():
    def phi(a):
        return sum((-1) ** (i + 1) * mpmath.binomial(150, i) * mpmath.log(a + 2 + i) for i in range(151))

    def moment(p):
        return mpmath.exp(-mpmath.log1p(p / mpmath.mpf(202)) / mpmath.log1p(0.5)) * phi(50 + p) / phi(50)

    found = free.neutral_to_right(
        bt.LifeData([1, 2], [1, 0], [150, 50]), guess=bt.Exponential(mean=1), weight=2
    ).reliability(1)
    assert (found.value, found.sd) == close((float(moment(1)), float(mpmath.sqrt(moment(2) - moment(1) ** 2))))


def test_a_rising_hazard_against_weighted_draws_of_the_prior():
    rng = np.random.default_rng(1)
    jumps = np.cumsum(rng.exponential(1 / 0.5, (200_000, 22)), axis=1)

    def lost(t):
        return 0.1 * np.maximum(t - jumps, 0).sum(axis=1)

    weights = np.exp(-sum(map(lost, [2, 2, 3.5, 6, 1, 3.5, 8]))) * math.prod(
        (jumps < t).sum(axis=1) for t in [2, 2, 3.5, 6]
    )
    found, plain = free.rising_hazard(DATA, jump=0.1, rate=0.5, draws=20_000).reliability(5), np.exp(-lost(5))
    assert found.value == pytest.approx(np.average(plain, weights=weights), abs=0.002)
    assert np.average(plain < found.lower(0.9), weights=weights) == pytest.approx(0.1, abs=0.012)


@mpmath.workdps(60)
def test_a_rising_hazard_keeps_the_digits_of_a_tiny_spread():
    for t in map(mpmath.mpf, [1e-5, 1e-2, 0.3]):
        # With no data, -ln E R^p is the integral of a ln(1 + b p s).
        first, second = (mpmath.exp(-0.5 * ((1 + p * t / 10) * mpmath.log1p(p * t / 10) * 10 / p - t)) for p in (1, 2))
        found = free.rising_hazard(None, mean_slope=0.05, variance_slope=0.005).unreliability(float(t))
        assert (found.value, found.sd) == close((float(1 - first), float(mpmath.sqrt(second - first**2))))


def test_a_rising_hazard_takes_hundreds_of_failures():
    data = bt.LifeData(bt.Weibull(shape=2, scale=1e4).sample(300, seed=1))
    found = free.rising_hazard(data, mean_slope=2e-8, variance_slope=1e-12).reliability(1e4)
    assert abs(found.value - math.exp(-1)) < 2.5 * found.sd < 0.07


def test_proportional_hazards_tends_to_the_exponential_regression():
    rng = np.random.default_rng(2)
    hot = np.repeat([0, 1e3], 30)
    ages = np.ceil(rng.exponential(np.exp(-hot / 1e3)) * 10) / 10
    model = free.proportional_hazards(bt.LifeData(ages), {"hot": hot}, guess=bt.Exponential(mean=1), weight=1e9)
    # So sure a baseline is known, and then the hot units have a plain constant rate, but for their ties.
    distinct = free.proportional_hazards(
        bt.LifeData(ages + 1e-9 * np.arange(60)), hot, guess=bt.Exponential(mean=1), weight=1e9
    )
    for fitted, name in [(model, "hot"), (distinct, "x1")]:
        assert (fitted[name].value, fitted[name].sd) == pytest.approx(
            (math.log(30 / ages[30:].sum()) / 1e3, 30**-0.5 / 1e3), rel=1e-5
        )
    rate = bt.fit(bt.LifeData(ages[30:]), bt.Exponential, bounds="likelihood-ratio")
    assert 1e3 * distinct["x1"].upper() == pytest.approx(math.log(rate["rate"].upper()), rel=1e-5)
    assert distinct.at(1e3).reliability(0.2).lower() == pytest.approx(rate.reliability(0.2).lower(), abs=0.01)
    with pytest.raises(bt.NoEstimateError, match="repeats another"):
        free.proportional_hazards(bt.LifeData(ages), np.c_[hot, hot], guess=GUESS, weight=2)


def test_the_chance_that_a_life_tables_hazard_rises():
    rng, table = (
        np.random.default_rng(3),
        free.life_table([1, 3, 3.5, 6], [0, 9, 2, 8], [1, 0, 2, 4], prior_counts=[0.2, 1, 1, 1, 1]),
    )
    hazards = -np.log(rng.beta([30, 19, 16, 5], [0.2, 10, 3, 9], (400_000, 4))) / [1, 2, 0.5, 2.5]
    assert table.probability_rising() == pytest.approx((np.diff(hazards) > 0).all(axis=1).mean(), abs=0.003)
    # With these counts each interval's hazard is exponential, at the rate 3, 2 or 1.
    assert free.life_table([1, 2, 3], [5, 0, 0], [0, 0, 0], prior_counts=[1] * 4).probability_rising(
        prior=True
    ) == close(1 / 3)
    with pytest.raises(bt.DataError, match="only at its edges"):
        table.reliability(2)


def test_dirichlet_ages_against_sampled_curves():
    rng, ages = np.random.default_rng(4), np.array([2.0, 3, 3, 7])
    curve = free.dirichlet(bt.LifeData(ages), guess=GUESS, weight=3)
    grid = np.linspace(0.02, 14, 700)
    counts = 3 * GUESS.cdf(grid) + (ages[:, None] <= grid).sum(axis=0)
    failed = np.cumsum(rng.dirichlet(np.diff([0, *counts, 7]), 8000), axis=1)[:, :-1]
    b20, place = curve.b_life(0.2), 60
    assert b20.probability_below(grid[place]) == pytest.approx((failed[:, place] >= 0.2).mean(), abs=0.015)
    assert b20.probability_below(b20.lower(0.95)) == close(0.05)
    limit = curve.next_lives(5, at_least=4).lower(0.97)
    assert stats.binom.sf(3, 5, 1 - failed[:, grid.searchsorted(limit)]).mean() == pytest.approx(0.97, abs=0.005)
    assert curve.next_lives(5, at_least=4).lower(0.9) == close(2)  # The chance jumps past 0.9 at the first failure.
    assert curve.next_test(horizon=14, cost=0).risk == pytest.approx(0.02 * failed.var(axis=0).sum(), rel=0.03)
    means = 0.02 * (1 - failed).sum(axis=1)
    assert curve.mean_life().lower(0.9) == pytest.approx(np.quantile(means, 0.1), rel=0.02)
    censored = free.dirichlet(bt.LifeData([2, 3, 3, 5], [1, 1, 1, 0]), guess=GUESS, weight=3)
    assert censored.b_life(0.2).lower() == b20.lower()
    late = censored.b_life(0.9).value
    assert censored.unreliability(late).probability_above(0.9) == pytest.approx(0.5, abs=0.02)
    with pytest.raises(bt.NoEstimateError, match="censor"):
        censored.life_moments()


def test_a_dirichlet_cumulative_hazard_has_its_own_moments():
    found = free.dirichlet(bt.LifeData([1, 2, 3, 4]), guess=bt.Uniform(lower=0, upper=5), weight=2).cumulative_hazard(
        2.5
    )
    assert (found.value, found.sd**2) == pytest.approx(
        (special.psi(6) - special.psi(3), -np.diff(special.polygamma(1, [3, 6]))[0]), rel=0.04
    )


def test_a_discrete_guess_with_small_steps():
    guess = bt.Discrete(values=np.arange(1, 5001))
    assert free.dirichlet(bt.LifeData([1.5], [0]), guess=guess, weight=4).reliability(3).value == close(
        (4 * 0.9994 + 0.9994 / 0.9998) / 5
    )
    assert guess.unreliability(3, given=1) == close(2 / 4999)
