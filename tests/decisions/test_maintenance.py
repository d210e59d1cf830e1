"""Replacement, cash flows and inspection against direct minimisation and summation."""

import functools
import math
import warnings

import bathtub as bt
import numpy as np
import pytest
from bathtub.decisions import age_replacement, cash_flows, lot_inspection, overhaul_interval
from scipy import integrate, optimize, special, stats

close = functools.partial(pytest.approx, rel=1e-7, abs=0)


@pytest.mark.parametrize("discount", [0, 1e-9, 0.4])
@pytest.mark.parametrize(
    ("life", "peer"),
    [
        (bt.Weibull(shape=40, scale=2), stats.weibull_min(40, scale=2)),
        (bt.Weibull(shape=1.3, scale=2), stats.weibull_min(1.3, scale=2)),
        (bt.Lognormal(mu=0, sigma=0.5), stats.lognorm(0.5)),
        (bt.Loglogistic(shape=3, scale=1), stats.fisk(3)),
        (bt.Uniform(lower=0, upper=3), stats.uniform(0, 3)),
    ],
)
def test_the_age_is_the_cheapest(life, peer, discount):
    def cost(age):
        length, failing = (
            integrate.quad(lambda x, f=f: math.exp(-discount * x) * f(x), 0, age, epsabs=0)[0]
            for f in (peer.sf, peer.pdf)
        )
        return (math.exp(-discount * age) * peer.sf(age) + 9 * failing) / length / (discount or 1)

    found = age_replacement(life, planned_cost=1, failure_cost=9, discount_rate=discount)
    assert (found.cost, found.cost_at(1.7)) == close((cost(found.age), cost(1.7)))
    assert found.cost < min(cost(found.age * 0.9995), cost(found.age * 1.0005), found.run_to_failure_cost)
    failing = peer.expect(lambda x: math.exp(-discount * x)) if discount > 0.1 else None
    assert found.run_to_failure_cost == close(
        9 * failing / (1 - failing) if failing else 9 / peer.mean() / (discount or 1), rel=1e-6
    )


def test_extreme_costs_corners_and_units():
    assert age_replacement(bt.Weibull(shape=2, scale=1e-9), planned_cost=1, failure_cost=1e24).age == close(1e-21)
    assert age_replacement(bt.Weibull(shape=0.7, scale=1, location=2), planned_cost=1, failure_cost=5).age == 2
    with pytest.warns(bt.BathtubWarning, match="own time"):
        age_replacement(bt.Weibull(shape=2, scale=9000), planned_cost=1, failure_cost=5, discount_rate=0.05)
    with pytest.warns(bt.BathtubWarning, match="whole cost"):
        assert age_replacement(bt.Weibull(shape=2, scale=1), planned_cost=5, failure_cost=5).age == math.inf


@pytest.mark.parametrize(
    "life", [bt.Weibull(shape=0.2, scale=1), bt.Exponential(mean=3), bt.Lognormal(mu=0, sigma=0.95)]
)
def test_running_to_failure_can_win_even_over_a_local_trough(life):
    found = age_replacement(life, planned_cost=1, failure_cost=9)
    assert (found.age, found.cost, found.saving) == (math.inf, close(9 / life.mean), 0)
    assert found.plot().get_title(loc="left") == "Run to failure"


def test_a_posterior_and_the_value_of_a_test_by_enumeration():
    shapes, ages = np.array([[1.0], [4.0]]), np.geomspace(0.1, 6, 4000)
    post = bt.posterior(None, bt.Weibull, {"shape": bt.Discrete(values=[1, 4], weights=[1, 1]), "scale": 1})
    costs = (5 - 4 * np.exp(-(ages**shapes))) / (
        special.gamma(1 + 1 / shapes) * special.gammainc(1 / shapes, ages**shapes)
    )
    found, least = age_replacement(post, planned_cost=1, failure_cost=5, draws=256), costs.mean(axis=0).min()
    assert (found.age, found.cost) == (close(ages[costs.mean(axis=0).argmin()], rel=1e-3), close(least, rel=1e-6))
    assert found.best_age().interval() == (close(ages[costs[1].argmin()], rel=1e-3), math.inf)
    assert found.value_of_information().value == close(least - (5 + costs[1].min()) / 2, rel=1e-5)
    lives = (np.arange(600) + 0.5) / 1000
    chances = np.c_[shapes * lives ** (shapes - 1) * np.exp(-(lives**shapes)) / 1000, np.exp(-(0.6**shapes))] / 2
    test = found.value_of_information(bt.Plan(units=1, duration=0.6), draws=20_000)
    assert test.value == pytest.approx(least - (chances.T @ costs).min(axis=1).sum(), abs=4 * test.simulation_error)
    assert found.plot().lines[2].get_xdata() == [found.age]


def test_the_lower_bound_on_a_fits_best_age_holds():
    # Here the quantiles of the draws hold in about 60% of samples.
    life, options = bt.Weibull(shape=1.5, scale=1), {"planned_cost": 1, "failure_cost": 50, "draws": 256}
    truth = age_replacement(life, **options).age
    fits = (bt.fit(life.sample(6, seed=seed), "weibull") for seed in range(60))
    with warnings.catch_warnings(action="ignore"):
        found = [age_replacement(fit, **options).best_age() for fit in fits]
    assert 0.8 < np.mean([best.lower(0.9) <= truth for best in found]) < 0.99
    assert (found[0].coverage, found[0].median) == ("approximate", found[0].value)


def test_a_fit_is_averaged_over_its_uncertainty():
    data = bt.LifeData([4, 6, 7, 9, 10, 12, 13, 15])
    draws = bt.posterior(data, bt.Weibull).draws(4000, seed=1)
    shape, scale = draws["shape"].to_numpy(), draws["scale"].to_numpy()
    found = age_replacement(bt.fit(data, bt.Weibull), planned_cost=1, failure_cost=9, draws=1024)
    hazard = (found.age / scale) ** shape
    costs = (9 - 8 * np.exp(-hazard)) / (scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard))
    assert found.cost == close(costs.mean(), rel=0.03)
    assert found.cost < min(found.cost_at([found.age * 0.999, found.age * 1.001]))


def test_overhauls():
    prices = {"overhaul_cost": 900, "repair_cost": 100}
    assert overhaul_interval(bt.growth.PowerLawProcess(shape=1.001, scale=5), **prices).age == close(
        5 * 9000 ** (1 / 1.001)
    )
    assert overhaul_interval(bt.growth.PowerLawProcess(shape=1, scale=5), **prices).cost == close(20)
    assert overhaul_interval(bt.growth.PowerLawProcess(shape=0.8, scale=5), **prices).age == math.inf
    post = bt.growth.posterior(None, {"shape": bt.Uniform(lower=0.8, upper=3), "scale": 5})
    best = optimize.minimize_scalar(
        lambda t: (900 + 100 * ((t / 5) ** 3 - (t / 5) ** 0.8) / (2.2 * math.log(t / 5))) / t, (6, 10, 90)
    )
    found = overhaul_interval(post, **prices)
    assert (found.age, found.cost, found.run_to_failure_cost) == close((best.x, best.fun, math.inf), rel=1e-3)
    assert "Overhaul every" in found.plot().get_title(loc="left")


def test_cash_flows_under_an_uncertain_rate():
    table = cash_flows({"a": [-100, 0, 150]}, interest_rate=bt.Uniform(lower=-0.1, upper=0.3))
    annual = integrate.quad(lambda g: (150 - 100 * g * g) / (1 + g), 0.9, 1.3)[0] / 0.4
    assert table.loc["a"].tolist() == close([-100 + 150 / (0.9 * 1.3), 150 - 100 * (1.3**3 - 0.9**3) / 1.2, annual])
    with pytest.warns(bt.ApproximationWarning, match="date"):
        cash_flows({"now": [100, 0], "later": [0, 140]}, interest_rate=bt.Discrete(values=[0, 1], weights=[1, 1]))
    with pytest.warns(bt.BathtubWarning, match=r"write 0\.12"):
        cash_flows({"a": [1, 2]}, interest_rate=12)
    with pytest.raises(bt.DataError, match="same later periods"):
        cash_flows({"a": [1, 2], "b": [1, 2, 3]}, interest_rate=0.1)


@pytest.mark.parametrize("replace", ["none", "all", "caught"])
@pytest.mark.parametrize("seed", range(8))
def test_inspection_against_every_sample_size(replace, seed):
    a, b = np.random.default_rng(seed).uniform([0.3, 7], [3, 20])
    defect = (a + b) / a * np.random.default_rng(seed + 9).uniform(0.6, 1.9)

    def each(a, b):
        spares = 0 if replace == "none" else a / (b - 1)
        return defect * a / (a + b) + spares * (replace == "all"), 1 + spares + 0 * a

    def plan(n):
        y = np.arange(n + 1 if replace == "none" or not n else 6000)
        chances = (
            (stats.betabinom(n, a, b) if replace == "none" else stats.betanbinom(n, b, a)).pmf(y) if n else np.ones(1)
        )
        none, every = each(a + y, b + n - y * (replace == "none"))
        return n * each(a, b)[1] + (50 - n) * chances @ np.minimum(none, every), n, next(iter(y[every < none]), None)

    found = lot_inspection(50, defective=bt.Beta(a=a, b=b), inspection_cost=1, defect_cost=defect, replace=replace)
    cost, size, first = min(map(plan, range(50)))
    assert (found.cost, found.sample_size, found.continue_from) == (close(cost), size, first)


def test_a_huge_lot_nears_the_cost_under_certainty():
    found = lot_inspection(10**6, defective=bt.Beta(a=1, b=9), inspection_cost=1, defect_cost=10)
    assert 1 < found.cost / 1e6 / (1 - 0.9**10) < 1.005
    with pytest.raises(bt.NoEstimateError, match="infinite"):
        lot_inspection(9, defective=bt.Beta(a=1, b=1), inspection_cost=1, defect_cost=10, replace="all")


def test_a_dear_and_rare_defect():
    found = lot_inspection(5000, defective=bt.Beta(a=0.5, b=500), inspection_cost=1, defect_cost=1000, replace="caught")
    n, y = found.sample_size, np.arange(2000)
    rest = np.minimum(1000 * (0.5 + y) / (500.5 + n + y), 1 + (0.5 + y) / (499 + n))
    assert found.cost == close(n * (1 + 0.5 / 499) + (5000 - n) * stats.betanbinom(n, 500, 0.5).pmf(y) @ rest)
    assert found.cost < min(found.cost_of_none, found.cost_of_all)


@pytest.mark.parametrize("shape", [0.3, 0.5, 0.7, 1, 2])
@pytest.mark.parametrize("location", [30, 300, 1000])
def test_no_age_beats_the_best_when_nothing_fails_at_first(shape, location):
    life = bt.Weibull(shape=shape, scale=1000, location=location)
    found = bt.decisions.age_replacement(life, planned_cost=100, failure_cost=900)
    assert found.cost <= 100 / location * (1 + 1e-9)
    assert found.cost <= found.cost_at(location * np.geomspace(0.5, 100, 200)).min() * (1 + 1e-6)
