"""Units that have already aged."""

import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from scipy import stats


def test_conditional_reliability_keeps_its_digits():
    life = bt.Weibull(shape=2, scale=1)
    assert life.reliability(40.5, given=40) == pytest.approx(math.exp(-40.25), rel=1e-11)
    assert life.unreliability(1 + 2**-40, given=1) == pytest.approx(2**-39, rel=1e-9, abs=0)
    with pytest.raises(bt.DataError):
        life.reliability(1, given=2)


@pytest.mark.parametrize("analyse", [bt.fit, bt.posterior])
def test_an_exponential_has_no_memory(analyse, engines):
    model = analyse(engines, bt.Exponential)
    aged, new = model.reliability([900, 1500], given=700), model.reliability([200, 800])
    np.testing.assert_allclose([aged.value, *aged.interval()], [new.value, *new.interval()], rtol=1e-6)


def test_a_conditional_posterior_agrees_with_its_draws(engines):
    post = bt.posterior(engines, bt.Weibull)
    draws = post.draws(40_000, seed=1)
    chances = np.exp((700 / draws.scale) ** draws["shape"] - (900 / draws.scale) ** draws["shape"])
    r = post.reliability(900, given=700)
    assert [r.value, *r.interval(0.8)] == pytest.approx([chances.mean(), *np.quantile(chances, [0.1, 0.9])], abs=1e-3)


def test_a_forecast_is_beta_binomial_where_the_chance_is_beta():
    prior = bt.posterior(None, bt.Exponential, {bt.Unreliability(100): bt.Beta(a=3, b=12)})
    found, distribution = (
        prior.forecast(100, fleet=np.repeat([0, 300, 900, 5000], 50), draws=20_000),
        stats.betabinom(200, 3, 12),
    )
    assert found.value == pytest.approx(distribution.mean(), abs=4 * found.simulation_error)
    assert found.interval(0.9) == pytest.approx(distribution.ppf([0.05, 0.95]), abs=1)
    assert found.sd == pytest.approx(distribution.std(), rel=0.02)


def test_a_known_distribution_gives_the_sum_of_conditional_chances():
    ages = np.random.default_rng(0).uniform(0, 1500, 5000)
    expected = (1 - np.exp((ages / 1000) ** 3 - ((ages + 50) / 1000) ** 3)).sum()
    known = bt.posterior(None, bt.Weibull, {"shape": 3, "scale": 1000})
    assert known.forecast(50, fleet=ages, draws=10).value == pytest.approx(expected, rel=1e-4)


def test_prediction_limits_of_a_fit_cover_what_then_happens():
    rng, covered = np.random.default_rng(1), 0
    for seed in range(200):
        lives = rng.weibull(2, 300)
        fit = bt.fit(bt.LifeData(np.minimum(lives, 0.2), lives < 0.2), bt.Weibull)
        lower, upper = fit.forecast(0.2, draws=300, seed=seed).interval(0.9)
        covered += lower <= ((lives > 0.2) & (lives <= 0.4)).sum() <= upper
    assert 0.85 <= covered / 200 <= 0.97


def test_the_fleet_is_the_survivors_unless_given(engines):
    fit, rows = bt.fit(engines, bt.Weibull), engines.to_frame()
    own = fit.forecast([0, 100, 1e6])
    assert own.value[[0, 2]].tolist() == pytest.approx([0, 17])
    assert own.value.tolist() == fit.forecast([0, 100, 1e6], rows.lower[rows.upper == np.inf]).value.tolist()
    assert pickle.loads(pickle.dumps(own)).to_frame().equals(own.to_frame())
    with pytest.raises(bt.DataError, match="fleet="):
        bt.fit(bt.LifeData([1, 2, 4]), bt.Weibull).forecast(1)


def test_a_forecast_by_mode_counts_only_the_units_still_working():
    data = bt.LifeData([10, 20, 30, 40, 50], [True] * 4 + [False], [3, 2, 4, 1, 30], mode=["a", "b", "a", "b", None])
    modes = bt.fit(data, bt.Exponential, by="mode", bounds="likelihood-ratio")
    found = modes.forecast(60)
    assert found.value == pytest.approx(30 * (1 - (1730 / 1790) ** 10), abs=4 * found.simulation_error)
    assert modes.modes["a"].forecast(60).value == pytest.approx(30 * (1 - (1730 / 1790) ** 7), rel=0.03)
    alone = bt.fit(data.by_mode()["a"], bt.Exponential)
    with pytest.raises(bt.DataError, match="failed in another"):
        alone.forecast(60)
    with pytest.warns(bt.BathtubWarning, match="failed in another"):
        alone.forecast(60, alone.data)
