"""Standby, load sharing, priority gates and phased missions, against closed forms and simulation."""

import functools
import math
import pickle
import random

import bathtub as bt
import pytest
from bathtub.systems import k_of_n, or_gate, parallel, phased_mission, priority_and, series
from scipy import integrate, stats

close = functools.partial(pytest.approx, rel=1e-9, abs=0)
LIVES = {"a": bt.Exponential(rate=1e-3), "b": bt.Exponential(rate=2e-3)}
PAIR = parallel("a", "b")


@pytest.mark.parametrize(("dormant", "switch"), [(0, 1), (0.25, 1), (0, 0.9), (0.75, 0.8)])
def test_an_unlike_standby_unit(dormant, switch):
    gap = 1e-3 + 2e-3 * dormant - 2e-3
    expected = math.exp(-0.5) + switch * 1e-3 * math.exp(-1) * -math.expm1(-gap * 500) / gap
    model = PAIR.given(life=LIVES, standby={"b": "a"}, dormant=dormant, switch=switch)
    assert model.reliability(500) == close(expected)
    assert model.mean_life() == pytest.approx(1000 + switch * 500 / (1 + 2 * dormant))


def test_warm_and_shared_spares():
    warm = series("a").given(life=LIVES["a"], spares={"a": 2}, dormant=0.5)
    assert warm.mean_life() == pytest.approx(1000 * (1 / 2 + 1 / 1.5 + 1))
    worn, types = bt.Weibull(shape=2, scale=900), {"a": "x", "b": "x"}
    shared = series("a", "c", "b").given(life={"x": LIVES["a"], "c": worn}, types=types, spares={"x": 3})
    assert shared.reliability(500) == close(stats.poisson.cdf(3, 1) * worn.reliability(500))
    assert set(shared.importance(500).index) == {"a + b", "c"}
    assert shared.given(life={"c": LIVES["a"]}).unreliability(1e-30) == close(1e-33)


def test_load_sharing():
    model = k_of_n(1, "a", "b", "c").given(life=LIVES["a"], load_sharing={"fans": (["a", "b", "c"], [2, 5])})
    assert model.mean_life() == pytest.approx(1000 * (1 / 3 + 1 / 4 + 1 / 5))


def test_priority_and():
    expected = integrate.quad(lambda t: LIVES["a"].unreliability(t) * LIVES["b"].pdf(t), 0, 700)[0]
    assert priority_and("a", "b").given(life=LIVES).unreliability(700) == close(expected)
    either = or_gate(priority_and("a", "b"), priority_and("b", "a"))
    assert either.given(life=LIVES).unreliability(700) == close(PAIR.given(life=LIVES).unreliability(700))
    assert priority_and("a", "b").given(life=LIVES).mean_life() == math.inf


def test_standby_units_that_wear_out_are_simulated():
    lives = {"a": bt.Gamma(shape=2, rate=0.01), "b": bt.Gamma(shape=3, rate=0.01)}
    model = PAIR.given(life=lives, standby={"b": "a"})
    found = model.simulate("unreliability", [5, 400], replications=8000)
    assert all(abs(found.value - stats.gamma.cdf([0.05, 4], 5)) < 4 * found.sd)
    assert all(found.sd < 0.05 * found.value)


@pytest.mark.parametrize("seed", range(12))
def test_chains_and_histories_agree(seed):
    rng = random.Random(seed)
    structure = rng.choice([k_of_n(2, *"abcd"), or_gate(priority_and("a", "c"), parallel("b", "d", "a"))])
    known = {
        "life": {name: bt.Exponential(mean=rng.choice([10, 30])) for name in "cd"} | {"x": bt.Exponential(mean=15)}
    }
    known |= {"types": {"a": "x", "b": "x"}, "spares": {"x": rng.randint(0, 2)}, "standby": {"d": series("a", "c")}}
    known |= {"dormant": rng.choice([0, 0.4]), "switch": rng.choice([1, 0.7])}
    known |= rng.choice([{}, {"load_sharing": {"load": (["a", "b", "c"], [2, 3])}}])
    if seed % 3:
        known |= {"repair": bt.Exponential(mean=6), "crews": rng.randint(1, 2), "shut_off": rng.choice([None, "all"])}
    model = structure.given(**known)
    questions = [("unreliability", {}), ("unavailability", {}), ("unreliability", {"scheme": "accelerated"})]
    for of, options in questions if seed % 3 else questions[:1]:
        found = model.simulate(of, 25, replications=6000, seed=seed, **options)
        assert abs(found.value - getattr(model, of)(25)) < 4 * found.sd, (of, options)


def test_a_posterior_carries_through_standby():
    record = bt.counts.Rate(failures=4, exposure=4000, prior="jeffreys")
    found = PAIR.given(life=record, standby={"b": "a"}).reliability(500)
    assert found.lower(0.9) == pytest.approx(stats.poisson.cdf(1, 500 * record.rate().upper(0.9)), rel=2e-3)
    assert pickle.loads(pickle.dumps(found)).value == found.value


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ({"standby": {"a": "b", "b": "a"}}, "wait for each other"),
        ({"switch": 0.9}, "only with standby="),
        ({"standby": {"b": "a"}, "switch": {"a": 0.9}}, "not under standby="),
        ({"standby": {"b": "a"}, "switch": 90}, "fraction"),
    ],
)
def test_options_that_mean_nothing_are_refused(known, words):
    with pytest.raises(bt.DataError, match=words):
        PAIR.given(life=LIVES, **known)


def test_a_phased_mission():
    life = bt.Weibull(shape=2, scale=100)
    model = phased_mission({"climb": (10, series("a", "b"), 3), "cruise": (50, PAIR, {"b": 0.5})}, life=life)
    first, later = life.reliability(30), [life.reliability(30) - life.reliability(age) for age in (80, 55)]
    assert model.reliability() == close(first**2 - math.prod(later))
    fit = bt.fit(bt.LifeData([60, 85, 90, 120, 150]), bt.Weibull)
    whole = phased_mission({"out": (20, "a"), "back": (30, "a")}, life=fit, draws=1024).reliability()
    assert whole.value == close(fit.reliability(50).value)


@pytest.mark.parametrize("standby", [{"b": "a", "c": "b"}, {"c": "b", "b": "a"}])
def test_a_unit_that_fails_to_start_does_not_stop_its_own_standby(standby):
    """With a failed, b is repaired and at once fails to start. Then c, which runs, must not need its switch again."""
    model = parallel("a", "b", "c").given(
        life=bt.Exponential(rate=1), repair=bt.Exponential(rate=4), standby=standby, switch=0.8
    )
    # By the units that have failed. In the state "b", c runs as well as a.
    rates = {("", "a"): 0.8, ("", "ab"): 0.2 * 0.8, ("", "abc"): 0.2 * 0.2, ("a", ""): 4, ("a", "ab"): 0.8}
    rates |= {("a", "abc"): 0.2, ("ab", "abc"): 1, ("ab", "a"): 4 * 0.8, ("ab", "b"): 4, ("b", ""): 4, ("b", "ab"): 1}
    rates |= {("b", "bc"): 1, ("bc", "abc"): 1, ("bc", "c"): 4, ("bc", "b"): 4 * 0.8, ("c", ""): 4, ("c", "ac"): 0.8}
    rates |= {("c", "abc"): 0.2, ("ac", "abc"): 1, ("ac", "a"): 4, ("ac", "c"): 4}
    right = bt.systems.MarkovModel(rates, "abc").mean_life()
    assert model.mean_life() == pytest.approx(right, rel=1e-9)
    simulated = model.simulate("mean_life", replications=40_000)
    assert abs(simulated.value - right) < 4 * simulated.sd
