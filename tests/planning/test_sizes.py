"""Demonstrations and fixed tests, against SciPy and exhaustive search."""

import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub.planning import Demonstration, FixedTest
from scipy import stats

TESTS = [
    {"reliability": 0.95},
    {"reliability": 0.9, "mission": 100, "duration": 250, "shape": 2.5},
    {"mtbf": 5000, "duration": 700},
    {"reliability": 0.95, "prior": {"reliability": bt.Beta(a=20, b=1)}},
    {"reliability": 0.9, "mission": 100, "duration": 60, "shape": 2, "prior": "uniform"},
    {"mtbf": 5000, "duration": 700, "prior": {bt.MeanLife(): bt.InverseGamma(shape=2, scale=6000)}},
]


@pytest.mark.parametrize("failures", [0, 1, 7, 3000])
@pytest.mark.parametrize("q", [0.3, 1e-3, 1e-12])
def test_the_units_are_the_fewest_that_give_the_confidence(q, failures):
    test = Demonstration(unreliability=q, confidence=0.95, failures=failures)
    assert stats.binom.sf(failures, test.units, q) == pytest.approx(test.confidence, rel=1e-9)
    assert test.confidence >= 0.95 - 1e-12
    assert stats.binom.sf(failures, test.units - max(1, test.units // 10**9), q) < 0.95


def test_known_closed_forms():
    assert Demonstration(reliability=0.5, confidence=0.875).units == 3
    assert Demonstration(mtbf=1000, confidence=0.9, failures=2).duration == pytest.approx(500 * stats.chi2.ppf(0.9, 6))
    weibull = Demonstration(reliability=0.95, mission=10, shape=2, confidence=0.9, units=8)
    assert weibull.duration == pytest.approx(10 * (math.log(0.1) / (8 * math.log(0.95))) ** 0.5)
    bayes = Demonstration(mtbf=1000, confidence=0.9, failures=1, prior={"rate": bt.Gamma(shape=2, rate=3000)})
    assert bayes.duration == pytest.approx(1000 * stats.gamma.ppf(0.9, 3) - 3000)
    assert bayes.assurance() == pytest.approx(stats.nbinom.cdf(1, 2, 3000 / (3000 + bayes.duration)))


@pytest.mark.parametrize("given", TESTS, ids=str)
def test_each_unknown_solves_back_to_the_same_test(given):
    test = Demonstration(**given, confidence=0.9, failures=2)
    whole = given | {"units": test.units, "failures": 2, "confidence": test.confidence}
    for unknown in whole.keys() & {"reliability", "mtbf", "duration", "confidence", "units", "failures"}:
        again = Demonstration(**{name: value for name, value in whole.items() if name != unknown})
        assert getattr(again, unknown) == pytest.approx(whole[unknown], rel=1e-8), unknown
    assert pickle.loads(pickle.dumps(test)).units == test.units
    assert max(test.plot().lines[-1].get_ydata()) > 0.9


def test_a_prior_saves_trials_and_shows_the_classical_size():
    test = Demonstration(reliability=0.95, confidence=0.9, failures=1, prior={"reliability": bt.Beta(a=30, b=1)})
    shown = stats.beta.sf(0.95, 30 + np.arange(test.units - 2, test.units), 2)
    assert shown[0] < 0.9 <= shown[1]
    assert test.assurance() == pytest.approx(stats.betabinom.cdf(1, test.units, 1, 30))
    assert test.classical.units == 77
    assert "77" in repr(test)


def test_a_prior_that_needs_no_test_warns():
    with pytest.warns(bt.ApproximationWarning, match="wholly on belief"):
        assert Demonstration(reliability=0.9, confidence=0.9, prior={"reliability": bt.Beta(a=99, b=1)}).units == 0


def test_a_passed_test_supports_its_claim():
    test = Demonstration(reliability=0.95, mission=1000, shape=2, confidence=0.9, units=10, failures=1)
    data = bt.LifeData([700, test.duration], [True, False], [1, 9], plan=test.plan)
    assert bt.fit(data, bt.Weibull, fixed={"shape": 2}).reliability(1000).lower(0.9) == pytest.approx(0.95)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"reliability": 0.9}, "missing: confidence, units"),
        ({"reliability": 0.9, "confidence": 90}, r"write 0\.9"),
        ({"reliability": 1, "confidence": 0.9}, "strictly between"),
        ({"reliability": 0.9, "confidence": 0.9, "units": 5, "failures": 0}, "everything is given"),
        ({"reliability": 0.9, "confidence": 0.9, "units": 5}, "raise units"),
        ({"reliability": 0.9, "units": 5, "failures": 5}, "lower failures"),
        ({"reliability": 0.9, "confidence": 0.9, "duration": 5}, "need the mission"),
        ({"unreliability": 1e-18, "confidence": 0.9}, "ease the requirement"),
        (
            {"reliability": 0.9, "confidence": 0.9, "prior": {"reliability": bt.Uniform(lower=0, upper=0.8)}},
            "no chance",
        ),
        ({"mtbf": 9, "confidence": 0.9, "prior": {"rate": bt.Jeffreys()}}, "improper"),
    ],
)
def test_an_impossible_request_says_what_to_change(given, message):
    with pytest.raises(bt.BathtubError, match=message):
        Demonstration(**given)


@pytest.mark.parametrize("seed", range(25))
def test_a_pass_fail_plan_is_the_first_that_an_exhaustive_search_finds(seed):
    rng = np.random.default_rng(seed)
    good, (alpha, beta) = rng.uniform(0.01, 0.85), rng.uniform(0.01, 0.3, 2)
    bad = good + rng.uniform(0.025, 0.14)
    test = FixedTest("pass-fail", good=good, bad=bad, producer_risk=alpha, consumer_risk=beta)
    sizes = np.arange(1, test.size + 1)
    allowed = stats.binom.isf(alpha, sizes, good)
    assert np.flatnonzero(stats.binom.cdf(allowed, sizes, bad) <= beta).tolist() == [test.size - 1]
    assert test.threshold == allowed[-1]


@pytest.mark.parametrize(("good", "bad"), [(1e-12, 3e-12), (0.1, 0.10025)])
def test_extreme_pass_fail_plans_keep_both_risks(good, bad):
    test = FixedTest("pass-fail", good=good, bad=bad)
    expected = stats.binom.sf(test.threshold, test.size, good), stats.binom.cdf(test.threshold, test.size, bad)
    assert test.actual_risks() == pytest.approx(expected, rel=1e-8)
    assert 0.06 < min(expected) <= max(expected) <= 0.1 + 1e-9


def test_a_timed_plan_keeps_both_risks_and_no_shorter_one_does():
    test = FixedTest("poisson", good=0.001, bad=0.002)
    assert stats.poisson.cdf(test.threshold, 0.002 * test.size) == pytest.approx(0.1)
    assert stats.poisson.sf(test.threshold, 0.001 * test.size) <= 0.1
    assert stats.poisson.sf(test.threshold - 1, stats.gamma.ppf(0.9, test.threshold) / 2) > 0.1


def test_a_normal_plan_may_guard_either_side():
    low, high = (FixedTest("normal", good=10, bad=bad, sd=2) for bad in (9, 11))
    assert (low.size, low.actual_risks()) == (high.size, pytest.approx(high.actual_risks()))
    assert "at least" in repr(low)
    assert low.plot().get_xlabel() == "True mean"


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        ("pass-fail", {"good": 0.99, "bad": 0.95}, "not reliabilities"),
        ("exponential", {"good": 2000, "bad": 1000}, "not mean lives"),
        ("poisson", {"good": 1, "bad": 2, "producer_risk": 0.9, "consumer_risk": 0.9}, "not confidences"),
        ("exponential", {"good": 1, "bad": 1 + 1e-12}, "apart"),
        ("pass-fail", {"good": 0.5, "bad": 0.5 + 1e-12}, "apart"),
        ("normal", {"good": 1, "bad": 2}, "sd"),
    ],
)
def test_impossible_levels_say_what_to_change(model, given, message):
    with pytest.raises(bt.BathtubError, match=message):
        FixedTest(model, **given)
