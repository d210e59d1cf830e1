"""The renewal function and block replacement, against sums of gamma distributions."""

import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub import decisions
from scipy import optimize, stats

COSTS = {"planned_cost": 100, "failure_cost": 900}
AGES = [420, 610, 790, 880, 1150, 530, 700, 960]


def gamma_sum(shape, t, of="cdf"):
    terms = np.arange(1, 200 + 3 * np.max(t) / shape + 60 / shape)[:, None]
    return getattr(stats.gamma, of)(np.atleast_1d(t), terms * shape).sum(axis=0)


@pytest.mark.parametrize("shape", [0.2, 0.7, 3, 40, 900])
def test_a_gamma_life_at_any_age_and_in_any_unit(shape):
    t = shape * np.array([0.01, 0.4, 0.97, 2.1, 7.3, 30.2, 1000.5])
    for unit in (1, 1e-40):
        found = decisions.renewal_function(bt.Gamma(shape=shape, rate=1 / unit), t * unit)
        assert found.renewals == pytest.approx(gamma_sum(shape, t), rel=1e-6)
        assert found.density * unit == pytest.approx(gamma_sum(shape, t, "pdf"), rel=1e-5)


def test_no_failure_before_a_threshold_and_one_at_most_before_twice_it():
    life = bt.Weibull(shape=1.5, scale=10, location=50)
    found = decisions.renewal_function(life, [0, 49, 70, 99])
    assert found.renewals == pytest.approx(life.unreliability([0, 49, 70, 99]), rel=1e-12)


def test_the_simulated_forecast_agrees():
    life = bt.Lognormal(mu=2, sigma=0.9)
    forecast = bt.counts.forecast(10 * 40, life=life, positions=10)
    assert abs(forecast.value - 10 * decisions.renewal_function(life, 40).renewals) < 4 * forecast.simulation_error


def test_a_posterior_carries_its_uncertainty():
    # With the shape known, the renewal function rises with the rate.
    post = bt.posterior(bt.LifeData(AGES), bt.Gamma, {"shape": 4})
    found = decisions.renewal_function(post, 2000, draws=1024).renewals
    assert found.interval(0.9) == pytest.approx(gamma_sum(4, 2000 * np.array(post["rate"].interval(0.9))), rel=3e-3)
    assert found.coverage == "credible"
    assert pickle.loads(pickle.dumps(found)).value == found.value


def test_a_fit_gives_its_own_figure_inside_its_bounds():
    fit = bt.fit(AGES, "weibull")
    table = decisions.renewal_function(fit, [500, 3000], draws=256).to_frame()
    known = decisions.renewal_function(fit.distribution, [500, 3000]).to_frame()
    for name in ("renewals", "density"):
        assert table[name].tolist() == pytest.approx(known[name].tolist(), rel=1e-12)
        assert (table[f"{name} lower"] < table[name]).all()
        assert (table[name] < table[f"{name} upper"]).all()


@pytest.mark.parametrize(("shape", "planned"), [(2, 0.24), (2, 0.01), (6, 0.3), (6, 1e-9), (300, 0.7), (1.2, 0.05)])
def test_the_block_interval_is_the_cheapest(shape, planned):
    def cost(t):
        return (planned + gamma_sum(shape, t)) / t

    grid = shape * np.geomspace(1e-3, 8, 300)
    best = np.argmin(cost(grid))
    exact = optimize.minimize_scalar(lambda t: cost(t)[0], bracket=tuple(grid[best - 1 : best + 2]), tol=1e-10)
    found = decisions.block_replacement(bt.Gamma(shape=shape, rate=1), planned_cost=planned, failure_cost=1)
    assert found.cost == pytest.approx(exact.fun, rel=1e-7)
    assert found.age == pytest.approx(exact.x, rel=1e-4)


def test_block_replacement_is_never_cheaper_than_age_replacement():
    rng = np.random.default_rng(1)
    for shape, planned in zip(rng.uniform(0.5, 9, 20), rng.uniform(0.01, 0.9, 20), strict=True):
        life, costs = bt.Weibull(shape=shape, scale=7), {"planned_cost": planned, "failure_cost": 1}
        block, age = decisions.block_replacement(life, **costs), decisions.age_replacement(life, **costs)
        assert age.cost <= block.cost <= block.run_to_failure_cost == pytest.approx(1 / life.mean)


def test_the_block_interval_minimises_the_cost_averaged_over_a_posterior():
    post = bt.posterior(bt.LifeData(AGES), bt.Gamma, {"shape": 4})
    rates = post["rate"].quantile((np.arange(200) + 0.5) / 200)
    exact = optimize.minimize_scalar(lambda t: (100 + 900 * gamma_sum(4, t * rates).mean()) / t, bounds=(50, 900))
    found = decisions.block_replacement(post, **COSTS, draws=512)
    assert (found.age, found.cost) == pytest.approx((exact.x, exact.fun), rel=3e-3)
    assert found.best_age().lower() < found.age < found.best_age().upper()
    assert 0 < found.value_of_information(bt.Plan(units=9), draws=64).value < found.value_of_information().value


@pytest.mark.filterwarnings("ignore::bathtub.ApproximationWarning")
def test_two_failures_are_enough_for_a_block_interval():
    fit = bt.fit([400, 900], "weibull")
    block, age = (
        policy(fit, **COSTS, draws=1024) for policy in (decisions.block_replacement, decisions.age_replacement)
    )
    assert age.cost <= block.cost <= block.run_to_failure_cost


def test_a_falling_hazard_gets_no_block_interval_from_rounding():
    found = decisions.block_replacement(bt.fit([4, 61, 790, 880, 3150, 200, 20], "weibull"), **COSTS)
    assert (found.age, found.saving) == (np.inf, 0)
    assert "no planned renewal would pay" in repr(found)


@pytest.mark.parametrize("lives", [50, 50.4])
def test_a_narrow_weibull_after_many_lives(lives):
    # The density of each sum of lives, by inverting its characteristic function.
    life, x, w = stats.weibull_min(60), np.linspace(0.5, 1.1, 1201), np.linspace(0, 120, 601)
    phi = np.exp(1j * np.outer(w, x)) @ life.pdf(x) * (x[1] - x[0])
    terms = (sum(phi**n for n in range(45, 57)) * np.exp(-1j * w * lives)).real
    exact = (terms.sum() - terms[0] / 2) * w[1] / np.pi
    assert decisions.renewal_function(bt.Weibull(shape=60, scale=1), lives).density == pytest.approx(exact, rel=1e-4)


def test_what_has_no_answer_is_refused():
    with pytest.raises(bt.DataError, match="negative"):
        decisions.renewal_function(bt.Exponential(mean=1), -1)
    with pytest.raises(bt.NoEstimateError, match="forecast"):
        decisions.renewal_function(bt.Discrete(values=[10]), 20)
    with pytest.raises(bt.ConvergenceError, match="forecast"):
        decisions.renewal_function(bt.Weibull(shape=1e9, scale=1), 3)
