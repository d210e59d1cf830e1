"""Systems in time, common causes, spares and redundancy."""

import functools
import itertools
import math
import pickle
import random

import bathtub as bt
import numpy as np
import pytest
from bathtub.systems import Redundancy, Stage, k_of_n, parallel, series
from scipy import integrate, stats
from systems.brute import BRIDGE

close = functools.partial(pytest.approx, rel=1e-8, abs=0)


def test_a_series_of_weibulls_of_one_shape_is_a_weibull():
    for shape, unit in [(0.3, 1), (2.5, 1e-9), (12, 1e12)]:
        model = series("a", "b").given(
            life={"a": bt.Weibull(shape=shape, scale=unit), "b": bt.Weibull(shape=shape, scale=2 * unit)}
        )
        distribution = bt.Weibull(shape=shape, scale=unit * (1 + 2**-shape) ** (-1 / shape))
        # The last time is so late that the reliability underflows.
        t = np.append(distribution.b_life([1e-27, 0.3, 1 - 1e-12]), distribution.scale * 5000 ** (1 / shape))
        assert model.unreliability(t) == close(distribution.unreliability(t))
        assert model.hazard(t) == close(distribution.hazard(t))
        assert model.b_life([1e-20, 0.9]) == close(distribution.b_life([1e-20, 0.9]))
        assert model.mean_life() == close(distribution.mean)


def test_mean_lives_in_closed_form():
    rates = {"a": 1e-9, "b": 1.0, "c": 1e6}
    expected = sum(-((-1) ** n) / sum(some) for n in (1, 2, 3) for some in itertools.combinations(rates.values(), n))
    assert parallel(*rates).given(life={n: bt.Exponential(rate=r) for n, r in rates.items()}).mean_life() == close(
        expected
    )
    assert k_of_n(60, map(str, range(100))).given(life=bt.Exponential(rate=1)).mean_life() == close(
        sum(1 / i for i in range(60, 101))
    )
    assert parallel("a", "b", "c").given(life=bt.Uniform(lower=1, upper=5)).mean_life() == close(4)
    assert parallel("a", "b").given(life=bt.Discrete(values=[1, 3], weights=[1, 1])).mean_life() == close(2.5)
    # A rare long tail, behind a switch that seldom works, holds nearly all of the mean.
    lives = {"a": bt.Weibull(shape=5, scale=1), "b": bt.Weibull(shape=5, scale=1e12)}
    rare = parallel("a", series("b", "switch")).given(life=lives, reliability={"switch": 1e-9})
    assert rare.mean_life() == close(math.gamma(1.2) * (1001 - 1e-9))
    assert parallel("a", "b").given(life={"a": lives["a"]}, reliability={"b": 0.5}).mean_life() == math.inf
    heavy = bt.Loglogistic(shape=0.8, scale=1)
    assert parallel("a", "b").given(life=heavy).mean_life() == math.inf
    assert series("a", "b").given(life=heavy).mean_life() == close(1.25 * math.gamma(1.25) * math.gamma(0.75))


def test_the_hazard_at_the_start_is_its_limit():
    pair = parallel("a", "b")
    found = [pair.given(life=bt.Weibull(shape=shape, scale=1)).hazard(0) for shape in (0.3, 0.5, 0.8, 2)]
    assert found == close([math.inf, 1, 0, 0])


def test_a_common_cause_keeps_each_components_own_distribution():
    causes = {"flood": (["a", "b"], 0.1)}
    model = parallel("a", "b").given(life=bt.Exponential(rate=2), common_causes=causes)
    t = np.array([1e-9, 0.3, 5])
    assert model.reliability(t) == close(2 * np.exp(-2 * t) - np.exp(-3.8 * t))
    assert model.hazard(t) == close((4 * np.exp(-2 * t) - 3.8 * np.exp(-3.8 * t)) / model.reliability(t))
    assert model.cut_sets(0.01).first() == [("flood",), ("a", "b")]
    simulated = model.simulate("mean_life")
    assert abs(simulated.value - (1 - 1 / 3.8)) < 4 * simulated.sd
    fixed = parallel("a", "b").given(unreliability=0.2, common_causes=causes)
    assert fixed.unreliability() == close(0.02 + 0.98 * 0.18**2)
    with pytest.raises(bt.DataError, match="same distribution"):
        parallel("a", "b").given(unreliability={"a": 0.1, "b": 0.2}, common_causes=causes)


def test_cold_spares():
    model, distribution = series("a").given(life=bt.Exponential(rate=2), spares={"a": 3}), stats.gamma(4, scale=0.5)
    t = np.array([1e-6, 1, 30])
    assert model.unreliability(t) == close(distribution.cdf(t))
    assert model.hazard(t) == close(distribution.pdf(t) / distribution.sf(t))
    worn = series("a").given(life=bt.Weibull(shape=3, scale=1), spares={"a": 2})
    assert worn.mean_life() == pytest.approx(3 * math.gamma(4 / 3), rel=1e-7)
    assert abs((life := worn.simulate("mean_life")).value - 3 * math.gamma(4 / 3)) < 4 * life.sd
    shared = series("a", "b").given(life=bt.Exponential(rate=1), types={"a": "x", "b": "x"}, spares={"x": 2})
    assert shared.reliability(1) == close(stats.poisson.cdf(2, 2))
    with pytest.raises(bt.NoEstimateError, match="simulate"):
        shared.given(life=bt.Weibull(shape=3, scale=1)).reliability(1)
    assert abs((chance := shared.simulate("reliability", 1)).value - stats.poisson.cdf(2, 2)) < 4 * chance.sd


def test_types_defaults_and_changes():
    model = series("a", "b", "c", "d").given(
        reliability={"x": 0.9, "b": 0.8}, unreliability=0.5, types={"a": "x", "b": "x"}
    )
    assert model.reliability() == close(0.9 * 0.8 * 0.25)
    assert model.given(reliability={"c": 0.7}).reliability() == close(0.9 * 0.8 * 0.7 * 0.5)
    assert model.given(life={"x": bt.Exponential(rate=1)}).reliability(1) == close(math.exp(-2) * 0.25)
    assert model.given(reliability={"a": 0.1}).reliability() == close(0.1 * 0.8 * 0.25)
    assert model.given(reliability=0.1).reliability() == close(1e-4)
    assert pickle.loads(pickle.dumps(model.cut_sets())).first() == [("c",), ("d",), ("b",), ("a",)]
    assert model.reliability([[1, 2]]).shape == (1, 2)


def test_names_stay_text():
    model = series("<b>", "a").given(reliability=0.9)
    assert all("<b>" not in shown._repr_html_() for shown in (model, model.cut_sets()))


@pytest.mark.parametrize("scheme", ["accelerated", "crude", "failure-order", "fixed-failure-count", "events"])
def test_simulation_reports_an_honest_error(scheme):
    model = BRIDGE.given(unreliability=0.2 if scheme in ("crude", "events") else 1e-9)
    runs = [model.simulate("unreliability", 0, scheme=scheme, replications=1500, seed=seed) for seed in range(150)]
    scores = [(run.value - model.unreliability()) / run.sd for run in runs]
    assert abs(np.mean(scores)) < 0.3
    assert 0.8 < np.std(scores) < 1.2
    assert pickle.loads(pickle.dumps(runs[3])).value == runs[3].value


def test_a_simulation_that_saw_nothing_says_so():
    with pytest.warns(bt.ApproximationWarning, match="no replication failed"):
        none = BRIDGE.given(unreliability=1e-6).simulate(scheme="crude", replications=1000)
    assert (none.value, none.upper(0.95)) == (0, close(1 - 0.05**0.001))
    assert none.sd > 0
    spectrum = BRIDGE.spectrum(replications=20_000)
    assert np.all(np.abs(spectrum.value - BRIDGE.spectrum()) < 4 * spectrum.sd)


def _stages(seed):
    rng = random.Random(seed)
    cost = rng.choice([lambda: rng.randint(2, 6), lambda: rng.uniform(2, 6)])
    return [(cost(), rng.randint(1, 2), rng.choice(["hot", "cold"]), rng.uniform(0.1, 1)) for _ in range(3)]


def _survival(stages, units, t):
    return math.prod(
        stats.poisson.cdf(x - k, k * rate * t) if standby == "cold" else stats.binom.sf(k - 1, x, np.exp(-rate * t))
        for (_, k, standby, rate), x in zip(stages, units, strict=True)
    )


@pytest.mark.parametrize("seed", range(5))
def test_redundancy_against_enumeration(seed):
    stages, t = _stages(seed), np.linspace(0, 40, 1601)
    named = {
        i: Stage(cost=c, needed=k, standby=s, life=bt.Exponential(rate=r)) for i, (c, k, s, r) in enumerate(stages)
    }
    problem, budget = Redundancy(named, mission=1), sum(cost * k for cost, k, *_ in stages) + 22
    designs = []
    for units in itertools.product(*(range(stage[1], 14) for stage in stages)):
        if (cost := sum(stage[0] * x for stage, x in zip(stages, units, strict=True))) <= budget:
            curve = _survival(stages, units, t)
            designs.append((cost, curve[40], integrate.simpson(curve, x=t), units))
    front = sorted(d[:2] for d in designs if not any(e[0] <= d[0] and e[1] > d[1] for e in designs))
    assert problem.curve(budget)[["cost", "reliability"]].to_numpy() == close(np.array(front))
    assert problem.best(budget).reliability == close(front[-1][1])
    assert problem.cheapest(reliability=front[-3][1] + 1e-9).cost == close(front[-2][0])
    target = 0.9 * max(d[2] for d in designs)
    best = min((d for d in designs if d[2] >= target), key=lambda d: (d[0], -d[2]))
    assert tuple(problem.cheapest(mean_life=target).units.values()) == best[3]


def test_redundancy_at_its_edges():
    problem = Redundancy({"a": Stage(cost=0.1, reliability=0.9)})
    assert [problem.cheapest(reliability=r).units["a"] for r in (0.9, 0.99, 0.999999)] == [1, 2, 6]
    assert problem.best(0.3).units == {"a": 3}
    with pytest.raises(bt.NoEstimateError, match="over the budget"):
        problem.best(0.05)
    with pytest.raises(bt.NoEstimateError, match="out of reach"):
        Redundancy({"a": Stage(cost=1, life=bt.Exponential(rate=1))}).cheapest(mean_life=100)


def test_a_change_leaves_the_entries_that_it_does_not_name():
    life = bt.Exponential(mean=1000)
    model = series("a", "b").given(life=life, spares={"a": 1, "b": 1})
    lasting = stats.poisson(0.5).cdf
    assert model.given(spares={"a": 2}).reliability(500) == close(lasting(2) * lasting(1))
    assert model.given(spares={"a": None}).reliability(500) == close(lasting(0) * lasting(1))
    assert model.given(spares=None).reliability(500) == close(lasting(0) ** 2)
    pairs = series(parallel("a", "b"), parallel("c", "d"))
    causes, change = {"x": (["a", "b"], 0.1), "y": (["c", "d"], 0.1)}, {"x": (["a", "b"], 0.2)}
    changed = pairs.given(life=life, common_causes=causes).given(common_causes=change)
    assert changed.unreliability(100) == pairs.given(life=life, common_causes=causes | change).unreliability(100)
