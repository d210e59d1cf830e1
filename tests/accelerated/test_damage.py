"""Damage, steps and shocks against closed forms and plain integration."""

import functools
import math

import bathtub as bt
import numpy as np
import pytest
from bathtub import accelerated as alt
from bathtub.accelerated import Profile, Step, Stress, kelvin
from bathtub.systems import series
from scipy import integrate, stats

close = functools.partial(pytest.approx, rel=1e-9, abs=0)


@pytest.mark.parametrize("exponent", [0.3, 3.5, 60])
def test_a_ramp_from_rest(exponent):
    life_stress, ramp = (
        alt.Power(constant=2, exponent=exponent),
        Profile([Step(10, Stress(load=0), to=Stress(load=5))], repeat=False),
    )
    assert life_stress.damage([1, 10, 99], ramp) == close(
        [(t / 2) ** (exponent + 1) / (exponent + 1) for t in (1, 10, 10)]
    )
    assert life_stress.life(ramp) == close(2 * (exponent + 1) ** (1 / (exponent + 1)))


def test_cycles_with_rest():
    life_stress, steps = (
        alt.Power(constant=8, exponent=1),
        [Step(3, Stress(load=0)), Step(1, Stress(load=2)), Step(6, Stress(load=0))],
    )
    assert life_stress.life(Profile(steps, repeat=True)) == close(34)
    assert (
        life_stress.life(Profile(steps, repeat=False)) == life_stress.life(Profile(steps[:1], repeat=True)) == math.inf
    )
    assert life_stress.damage([0, 23.5, 1e13], Profile(steps, repeat=True)) == close([0, 0.625, 2.5e11])


def test_a_ramp_of_heat_and_a_tiny_chance():
    life_stress, cool = alt.Eyring(constant=1e-6, activation_temperature=9000), Stress(temperature=kelvin(300))
    ramp = Profile([Step(200, cool, to=Stress(temperature=kelvin(500)))], repeat=True)
    assert life_stress.damage(200, ramp) == close(integrate.quad(lambda t: 1e6 * t * math.exp(-9000 / t), 300, 500)[0])
    assert life_stress.unreliability(1e-9, cool, life=bt.Weibull(shape=2, scale=1), at=cool) == close(1e-18)


def test_a_step_stress_fit_recovers_its_life_stress_model():
    truth = alt.Thermofluctuation(constant=1e-12, activation_temperature=14_000, load_coefficient=9)
    plans = [(380, 5), (380, 50), (400, 2), (420, 9), (360, 40)]
    profiles = [
        Profile([Step(hours, Stress(temperature=kelvin(t), load=20 * i)) for i in range(40)], repeat=False)
        for t, hours in plans
    ]
    found = alt.step_stress([(profile, truth.life(profile)) for profile in profiles], alt.Thermofluctuation)
    assert (found.activation_energy, found.load_coefficient) == close((truth.activation_energy, 9), rel=1e-6)
    with pytest.raises(bt.NoEstimateError, match="activation_energy"):
        alt.step_stress([(profile, truth.life(profile)) for profile in profiles[:2] * 2], alt.Thermofluctuation)


@pytest.mark.parametrize("prior", [None, bt.Beta(a=8, b=2)])
def test_ordered_hazards_against_weighted_draws(prior):
    ages, rng = np.array([40, 100, 130, 170, 210, 220, 260, 300]), np.random.default_rng(1)
    post = alt.ordered_hazards(bt.LifeData(ages, ages < 300), [100, 200], mission=100, prior=prior)
    first = -np.log(rng.beta(*(prior.parameters.values() if prior else (1, 1)), 400_000))
    hazards = np.cumsum([first, *rng.exponential(size=(2, 400_000))], axis=0).T
    weights = (hazards ** [2, 2, 3] * np.exp(-hazards * [7.4, 5.0, 1.9])).prod(axis=1)
    assert post.reliability(50).value == close(np.average(np.exp(-first / 2), weights=weights), rel=1e-3)
    assert np.average(100 / first < post.mean_life().lower(0.9), weights=weights) == pytest.approx(0.1, abs=0.005)
    assert post.b_life(0.1).lower() == close(-math.log(0.9) / post["rate"].upper(), rel=1e-7)
    assert series("a").given(life={"a": post}).reliability(50).lower() == close(post.reliability(50).lower(), rel=1e-3)
    assert post.plot(kind="reliability").lines[0].get_ydata()[0] == 1


def test_ordered_hazards_with_thousands_of_failures():
    data = bt.LifeData([50, 150, 200], [1, 1, 0], [1000, 3000, 6000])
    assert alt.ordered_hazards(data, [100], mission=100)["rate"].mean == close(1001 / 950_000, rel=1e-3)


def test_shocks_with_exponential_damage_are_a_race_of_two_poisson_counts():
    shocks = alt.Shocks(rate=2, damage=bt.Exponential(mean=0.5), threshold=15)
    assert shocks.unreliability([1e-3, 3, 15]) == close(stats.skellam.cdf(-1, 30, [2e-3, 6, 30]), rel=1e-7)
    assert shocks.reliability([0, 90]) == close([1, stats.skellam.cdf(0, 180, 30)], rel=1e-7)


def test_similarity_and_interval_hazards():
    samples = [np.random.default_rng(n).lognormal(n, 0.1 * n, n) for n in (4, 7, 9)]
    found = alt.similarity(samples)
    assert (found.bartlett.statistic, found.bartlett.p_value) == close(tuple(stats.bartlett(*map(np.log, samples))))
    assert found.line is None
    with pytest.warns(bt.ApproximationWarning, match="milder"):
        table = alt.interval_hazards([[9], [9]], [[1], [6]], prior_failures=1, prior_survivals=[2, 3])
    assert table.loc[1, "sd"].item() == close(stats.beta.std(7, 6))


def test_least_squares_refuses_to_drop_survivors_and_counts_its_rank():
    ages = np.r_[np.arange(1, 101), np.arange(1, 101) / 8]
    data, load = bt.LifeData(ages, np.arange(200) % 100 < 50), np.repeat([1, 2], 100)
    with pytest.raises(bt.DataError, match="survivors"):
        alt.least_squares(data, alt.Power, load=load)
    found = alt.least_squares(data, alt.Power, load=load, fraction=0.07)
    assert (found.law.constant, found.law.exponent) == close((7, 3))
    with pytest.raises(bt.NoEstimateError, match="one more level"):
        found.life(load=1).lower()


def test_a_life_stress_model_without_its_constant_gives_only_ratios():
    life_stress, life = bt.accelerated.Power(exponent=2), bt.Exponential(mean=400)
    low, high = bt.accelerated.Stress(load=1), bt.accelerated.Stress(load=2)
    assert life_stress.reliability(100, high, life=life, at=low) == pytest.approx(life.reliability(400))
    for ask in (
        lambda: life_stress.life(low),
        lambda: life_stress.damage(9, low),
        lambda: life_stress.reliability(9, low, life=life, fraction=0.1),
    ):
        with pytest.raises(bt.DataError, match="only ratios"):
            ask()


def test_runs_under_one_profile_give_no_life_stress_model():
    steps = [bt.accelerated.Step(8, bt.accelerated.Stress(load=load)) for load in (1, 2, 4)]
    with pytest.raises(bt.NoEstimateError, match="different profiles"):
        bt.accelerated.step_stress([(bt.accelerated.Profile(steps, repeat=False), 17.5)] * 3, bt.accelerated.Power)
