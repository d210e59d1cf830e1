"""Designs, whose true risk is found afresh by integration."""

import functools
import math

import bathtub as bt
import numpy as np
import pytest
from bathtub import strength
from bathtub.strength import Dimension
from scipy import optimize, stats
from strength.problems import UNIT, beyond, mean_of

close = functools.partial(pytest.approx, rel=1e-6, abs=0)

INPUTS = {"a": Dimension(1, 30), "b": Dimension(1, 30), "c": Dimension(9, 30), "load": bt.Normal(mu=3, sigma=1)}
MODES = [lambda a, load: a - load, lambda b, load: b - 2 * load, lambda c, load: c - load / 2]


@pytest.mark.parametrize("method", ["mean-value", "form"])
def test_a_design_shares_its_risk_as_a_general_optimiser_does(method):
    def miss(x):
        return math.log(1e-6) - math.log(-math.expm1(stats.norm.logcdf([x[0] - 3, x[1] / 2 - 3]).sum()))

    best = optimize.minimize(lambda x: 5 * x[0] + x[1], [9, 18], constraints={"type": "ineq", "fun": miss}, tol=1e-12).x
    found = strength.best_design(MODES, INPUTS, cost=lambda a, b, c: 5 * a + b + c, reliability=1 - 1e-6, method=method)
    assert list(found.dimensions.values()) == close([*best, 9], rel=1e-5)
    assert found.unreliability <= 1e-6
    same = strength.best_design(MODES, INPUTS, cost=lambda a, b, c: 5 * a + b + c, budget=found.cost, method=method)
    assert same.dimensions == close(found.dimensions, rel=1e-5)
    assert same.cost <= found.cost


def test_designs_at_and_beyond_the_limits():
    inputs = {"a": Dimension(5, 6), "load": INPUTS["load"]}
    assert strength.best_design(MODES[0], inputs, cost=lambda a: a, reliability=0.9).cost == close(5)
    assert strength.best_design(MODES[0], inputs, cost=lambda a: a, budget=50).cost == close(6)
    with pytest.raises(bt.NoEstimateError, match=r"0\.99865"):
        strength.best_design(MODES[0], inputs, cost=lambda a: a, reliability=0.9999)
    with pytest.raises(ZeroDivisionError):
        strength.best_design(MODES[0], inputs, cost=lambda a: a / (abs(a - 5.3263) > 1e-3), reliability=0.99)


def test_a_design_warns_where_its_limit_state_bends():
    inputs = {"h": bt.strength.Dimension(10, 100, cv=0.15), "y": bt.Normal(mu=300, sigma=15)}
    with pytest.warns(bt.ApproximationWarning, match="bends"):
        bt.strength.best_design(
            lambda h, y: y - 3e5 / h**2, inputs, cost=lambda h: h, reliability=0.999, method="mean-value"
        )


@pytest.mark.parametrize(("shape", "goal"), [(15, 1e-5), (12, 1e-4), (25, 1e-11)])
def test_a_design_with_a_weibull_strength_meets_its_goal_and_wastes_little(shape, goal):
    inputs = {"y": bt.Weibull(shape=shape, scale=350), "area": Dimension(50, 900), "f": bt.Normal(mu=30e3, sigma=3e3)}
    found = strength.best_design(lambda y, area, f: y * area - f, inputs, cost=lambda area: area, reliability=1 - goal)
    risk = mean_of(stats.weibull_min(shape, scale=350 * found.dimensions["area"]).cdf, stats.norm(30e3, 3e3))
    assert 0.9 * goal < risk <= goal
    assert found.unreliability == pytest.approx(risk, abs=4 * found.simulation_error)


def test_the_spring_of_savchuk_and_tsokos_gets_the_risk_that_is_asked_for():
    def stress(force, coil, wire):
        return 8 / np.pi * force * ((4 * coil - wire) / (4 * coil + wire) * coil / wire**3 + 0.615 / wire**2)

    def risk(mean):
        nodes, weights = np.polynomial.hermite_e.hermegauss(120)
        each = stress(1, 0.04 + 1e-3 * nodes[:, None], mean + 6.67e-5 * nodes)
        return weights @ beyond((0.95e9 - 500 * each) / np.hypot(0.95e7, 10 * each)) @ weights / (2 * np.pi)

    inputs = {"limit": bt.Normal(mu=0.95e9, sigma=0.95e7), "force": bt.Normal(mu=500, sigma=10)}
    inputs |= {"coil": bt.Normal(mu=0.04, sigma=1e-3), "wire": Dimension(0.003, 0.006, sd=6.67e-5)}
    design = functools.partial(
        strength.best_design,
        lambda limit, **x: limit - stress(**x),
        inputs,
        cost=lambda wire: wire**2,
        reliability=1 - 1e-6,
    )
    assert 0.9e-6 < risk(design().dimensions["wire"]) <= 1e-6
    assert risk(design(method="mean-value").dimensions["wire"]) == close(1.6e-5, rel=0.05)


def test_modes_that_share_a_load_are_not_counted_twice():
    inputs = {"a": Dimension(1, 30), "b": Dimension(1, 30), "load": INPUTS["load"]}
    found = strength.best_design(MODES[:2], inputs, cost=lambda a, b: 2 * a + b, reliability=1 - 1e-6).dimensions
    assert 0.9e-6 < beyond(min(found["a"], found["b"] / 2) - 3) <= 1e-6


def test_two_dimensions_share_skewed_risks_as_a_general_optimiser_does():
    wind, snow = stats.lognorm(0.5), stats.gumbel_r(2, 0.4)
    inputs = {"a": Dimension(1, 60), "b": Dimension(1, 60), "wind": bt.Lognormal(mu=0, sigma=0.5)}
    inputs["snow"] = bt.LargestExtremeValue(mu=2, sigma=0.4)
    rule = {"type": "ineq", "fun": lambda x: math.log(1e-5 / (wind.sf(x[0]) + snow.sf(x[1])))}
    best = optimize.minimize(lambda x: x[0] + 9 * x[1], [10, 7], bounds=[(5, 30), (4, 12)], constraints=rule).fun
    modes = [lambda a, wind: a - wind, lambda b, snow: b - snow]
    for given in (modes, lambda a, b, wind, snow: np.minimum(a - wind, b - snow)):
        found = strength.best_design(given, inputs, cost=lambda a, b: a + 9 * b, reliability=1 - 1e-5)
        assert rule["fun"](list(found.dimensions.values())) >= 0
        assert found.cost == close(best, rel=0.005)
    within = strength.best_design(modes, inputs, cost=lambda a, b: a + 9 * b, budget=best)
    assert within.cost <= best
    assert wind.sf(within.dimensions["a"]) + snow.sf(within.dimensions["b"]) == close(1e-5, rel=0.03)


def test_a_margin_that_is_flat_at_the_mean():
    inputs = {"gap": Dimension(1, 9), "offset": UNIT}
    found = strength.best_design(
        lambda gap, offset: gap**2 - offset**2, inputs, cost=lambda gap: gap, reliability=1 - 1e-6
    )
    assert 0.9e-6 < 2 * beyond(found.cost) <= 1e-6


def test_loads_that_are_bounded_or_discrete():
    design = functools.partial(strength.best_design, lambda a, x, y: a - x - y, cost=lambda a: a, max_calls=20_000)
    flat = dict.fromkeys("xy", bt.Uniform(lower=0, upper=1))
    assert 0.8e-6 < (2 - design(flat | {"a": Dimension(1, 9)}, reliability=1 - 1e-6).cost) ** 2 / 2 <= 1e-6
    steps = {"x": bt.Discrete(values=[1, 3, 7], weights=[0.9, 0.09999, 0.00001]), "y": 0, "a": Dimension(1, 9)}
    assert 3 < design(steps, reliability=0.999).cost < 3.001


def test_a_posterior_gives_the_design_whose_predicted_risk_meets_the_goal():
    loads = np.array([9.1, 10.4, 9.8, 11.2, 10.0, 8.7, 10.9, 9.5, 10.3, 9.9])
    inputs = {"a": Dimension(10, 30), "load": bt.posterior(bt.LifeData(loads), bt.Normal)}
    found = strength.best_design(MODES[0], inputs, cost=lambda a: a, reliability=1 - 1e-4)
    assert 0.85e-4 < stats.t.sf((found.cost - loads.mean()) / (loads.std(ddof=1) * 1.1**0.5), 9) < 1.01e-4


def test_uncertain_ranges_agree_with_the_mean_value_method_for_a_normal_margin():
    inputs = {"a": Dimension(4, 12), "load": INPUTS["load"]}
    design = functools.partial(
        strength.best_design, MODES[0], inputs, cost=lambda a: a, reliability=0.999, relative_width=0.2
    )
    assert design(max_calls=5000).cost == close(design(method="mean-value").cost, rel=1e-5)
