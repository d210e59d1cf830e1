"""Imperfect repair, growth from counts, and projections."""

import math

import bathtub as bt
import numpy as np
import pytest
from bathtub import growth
from scipy import optimize, stats

pytestmark = pytest.mark.filterwarnings("ignore:.*the end of its range")


def simulated(seed, kijima):
    rng = np.random.default_rng(seed)
    shape, q, age, gaps = rng.choice([0.6, 1, 1.5, 3]), rng.choice([0, 0.1, 0.6, 1]), 0, []
    for _ in range(rng.integers(6, 30)):
        gaps.append((age**shape + rng.exponential()) ** (1 / shape) - age)
        age = age + q * gaps[-1] if kijima == 1 else q * (age + gaps[-1])
    return np.array(gaps)


def profile(gaps, kijima, q):
    """The last gap is open."""
    ages = [0.0]
    for gap in gaps[:-1]:
        ages.append(ages[-1] + q * gap if kijima == 1 else q * (ages[-1] + gap))
    start, end, n = np.array(ages), ages + gaps, len(gaps) - 1

    def loss(shape):
        return n + n * np.log((end**shape - start**shape).sum() / n / shape) - (shape - 1) * np.log(end[:-1]).sum()

    return -optimize.minimize_scalar(loss, bounds=(0.02, 60), method="bounded", options={"xatol": 1e-7}).fun


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kijima", [1, 2])
def test_no_q_is_likelier_and_none_beyond_the_limits_is_inside(seed, kijima):
    gaps = simulated(seed, kijima)
    history = growth.History(gaps.cumsum()[:-1], gaps.sum())
    fit = growth.imperfect_repair(history, kijima=kijima, bounds="likelihood-ratio")
    grid, (lower, upper) = np.r_[np.linspace(0, 1, 24), 1e-5, 0.002, 0.015], fit["q"].interval()
    deviances = 2 * (fit.log_likelihood - np.array([profile(gaps, kijima, q) for q in grid]))
    assert fit.log_likelihood == pytest.approx(profile(gaps, kijima, fit["q"].value), abs=1e-6)
    assert deviances.min() > -1e-6
    assert (deviances[(grid < lower) | (grid > upper)] > stats.chi2.ppf(0.9, 1)).all()
    for end in {lower, upper} - {0, 1}:
        assert 2 * (fit.log_likelihood - profile(gaps, kijima, end)) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)
    mission = fit.reliability(gaps.min())
    assert mission.lower() < mission.value < mission.upper()
    widened = growth.imperfect_repair(history, kijima=kijima)
    for plain, wide in [(mission, widened.reliability(gaps.min())), *((fit[x], widened[x]) for x in fit.parameters)]:
        assert wide.lower() <= plain.lower() * (1 + 1e-6)
        assert wide.upper() >= plain.upper() * (1 - 1e-6)


def test_the_lower_bound_on_the_shape_holds_with_twenty_failures():
    rng, held = np.random.default_rng(3), []
    for _ in range(250):
        age, gaps = 0, []
        for hazard in rng.exponential(size=20):
            gaps.append((age**2.5 + hazard) ** 0.4 - age)
            age += 0.3 * gaps[-1]
        held.append(growth.imperfect_repair(growth.History(np.cumsum(gaps)))["shape"].lower(0.95) <= 2.5)
    assert np.mean(held) == pytest.approx(0.95, abs=0.04)


def test_with_q_at_its_limit_the_shape_has_the_exact_bound_of_the_power_law():
    history = growth.History([178, 181, 188, 196, 215, 236, 247, 249, 286, 295])
    fit = growth.imperfect_repair(history)
    assert fit["q"].value == 1
    exact = stats.gamma.ppf(0.05, 9) / 10 * fit["shape"].value
    assert fit["shape"].lower(0.95) == pytest.approx(exact, rel=0.01)


def test_as_good_as_new_is_a_weibull_fit_of_the_gaps():
    gaps = np.array([8.0, 10, 9, 12, 11, 13])
    with pytest.warns(bt.BathtubWarning, match="as good as new"):
        fit = growth.imperfect_repair(growth.History(gaps.cumsum()))
    life = bt.fit(gaps, "weibull")
    assert fit.parameters == pytest.approx({"shape": life["shape"].value, "scale": life["scale"].value, "q": 0})
    assert fit.reliability(9).value == pytest.approx(life.reliability(9).value)


def test_repairs_that_say_nothing():
    with pytest.raises(bt.DataError, match="system 'A' has two failures at 5"):
        growth.imperfect_repair(growth.History([2, 5, 5, 9], system="AAAA"))
    with pytest.raises(bt.NoEstimateError, match="say nothing of q"):
        growth.imperfect_repair(growth.History([2, 5, 6, 9], system="ABCD"))
    with pytest.raises(bt.NoEstimateError, match="one virtual age"):
        growth.imperfect_repair(growth.History([2, 4, 6, 8]))


def test_two_periods_have_a_closed_form_and_nearly_mid_p_bounds():
    fit = growth.fit_grouped([100, 400], [9, 6])
    assert fit["shape"].value == pytest.approx(np.log(15 / 9) / np.log(4))
    assert fit.log_likelihood == pytest.approx(stats.poisson.logpmf([9, 6], [9, 6]).sum())
    first = stats.binom(15, 4 ** -fit["shape"].upper(0.95))
    assert first.sf(9) + 0.5 * first.pmf(9) == pytest.approx(0.05, abs=0.005)
    assert fit.goodness_of_fit(draws=99).p_value == 1


def test_short_periods_approach_exact_times():
    times = np.array([3, 10, 42, 90, 260, 700])
    grouped = growth.fit_grouped(np.arange(1, 1001), np.bincount(times - 1, minlength=1000))
    assert grouped.mtbf().value == pytest.approx(growth.fit(times - 0.5, end=1000).mtbf().value, rel=1e-3)


def test_with_large_counts_the_simulated_p_value_is_the_chi_squared_one():
    for fit in (
        growth.fit_grouped([1, 2, 3, 4], [400, 190, 120, 125]),
        growth.fit_one_shot([900] * 4, [400, 190, 120, 125]),
    ):
        test = fit.goodness_of_fit()
        assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 2), abs=4 * test.simulation_error)


@pytest.mark.parametrize(
    ("trials", "failures"),
    [
        ([1, 4, 10], [1, 3, 3]),
        ([10, 5, 2], [2, 4, 2]),
        ([1, 6, 1], [1, 4, 1]),
        ([2, 9, 9], [2, 2, 3]),
        ([5, 5, 5], [0, 2, 0]),
    ],
)
def test_one_shot_trials_against_a_grid(trials, failures):
    fit, edges = growth.fit_one_shot(trials, failures), np.cumsum([0, *trials])
    shares = np.diff(edges ** np.exp(np.linspace(-3, 3, 601))[:, None]) / trials
    chances = (shares / shares.max(1, keepdims=True))[:, None] * np.linspace(0, 1, 401)[1:, None]
    grid = (stats.binom.logpmf(failures, trials, chances) - np.log([*map(math.comb, trials, failures)])).sum(2)
    assert grid.max() - 1e-9 <= fit.log_likelihood < grid.max() + 0.01
    inside = 1 - chances[grid > fit.log_likelihood - 0.5 * stats.chi2.ppf(0.9, 1)]
    found = growth.fit_one_shot(trials, failures, bounds="likelihood-ratio").reliability([1, 2, 3]).interval()
    assert np.ravel(found) == pytest.approx(np.r_[inside.min(0), inside.max(0)], abs=0.015)
    assert fit["scale"].lower() < fit["scale"].upper()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: growth.fit_grouped([100, 100, 100], [3, 2, 1]), bt.DataError, "row 1.*cumsum"),
        (lambda: growth.fit_grouped([1, 2], [0, 4]), bt.NoEstimateError, "last period"),
        (lambda: growth.fit_one_shot([3, 3], [4, 1]), bt.DataError, "4 failures in only 3"),
        (lambda: growth.projection([1, 2], ["a", "b"], end=3, effectiveness={"a": 70, "b": 60}), bt.DataError, "0.7"),
        (lambda: growth.projection([1, 2], ["a", "b"], end=3, effectiveness={"A": 0.7}), bt.DataError, "mode 'A'"),
        (lambda: growth.projection([1, 2], ["a", "b"], end=3, effectiveness={"a": 0.7}), bt.NoEstimateError, "2 modes"),
        (
            lambda: growth.projection([1, 2], ["a", "b"], end=3, effectiveness={"a": 1, "b": 1}),
            bt.NoEstimateError,
            "whole",
        ),
    ],
)
def test_bad_counts_and_fixes(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_plan_meets_its_goal_and_its_modes_explain_its_growth():
    plan = growth.GrowthPlan(initial_mtbf=25, goal_mtbf=60, end=900, strategy=0.9, effectiveness=0.8)
    assert plan.mtbf([0, 900, 1e18]) == pytest.approx([25, 60, 25 / 0.28])
    new_modes = np.diff(plan.modes([299.99, 300.01]))[0] / 0.02
    assert 1 / plan.mtbf(300) == pytest.approx(1 / plan.potential_mtbf + 0.8 * new_modes)
