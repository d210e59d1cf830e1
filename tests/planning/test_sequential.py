"""Wald's tests, and limits for any stopping time."""

import itertools
import math
import pickle

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from bathtub.planning import SequentialTest, watch, watch_length, watch_weibull
from scipy import optimize, special, stats


@pytest.mark.parametrize("limits", [{"max_length": 11}, {"max_length": 11, "max_failures": 3}])
def test_exact_risks_agree_with_judging_every_sequence(limits):
    test = SequentialTest("pass-fail", good=0.15, bad=0.5, **limits)
    paths = np.array(list(itertools.product([False, True], repeat=11)))
    verdicts = [test.judge(path) for path in paths]
    for q in (0, 0.15, 0.4, 0.97, 1):
        chances = np.where(paths, q, 1 - q).prod(axis=1)
        assert test.probability_of_passing(q) == pytest.approx(
            chances @ [v.decision == "accept" for v in verdicts], rel=1e-10
        )
        assert test.mean_length(q) == pytest.approx(chances @ [v.length for v in verdicts], rel=1e-10)


def test_a_symmetric_test_is_the_gamblers_ruin():
    # The lines pass through lattice points, two steps away.
    test = SequentialTest("pass-fail", good=0.25, bad=0.75)
    assert test.actual_risks() == pytest.approx((0.1, 0.1), rel=1e-11)
    assert test.mean_length([0.5, 0.25, 0.4]) == pytest.approx(
        test.mean_length([0.5, 0.25, 0.4], exact=False), rel=1e-9
    )
    assert test.mean_length(0.5) == pytest.approx(4)


@pytest.mark.parametrize("model", ["poisson", "exponential"])
@pytest.mark.parametrize("limits", [{}, {"max_length": 4, "max_failures": 7}])
def test_timed_tests_agree_with_simulation(model, limits):
    test, rng = SequentialTest(model, good=1, bad=2.5, **limits), np.random.default_rng(1)
    verdicts = [test.judge(rng.exponential(1 / 1.6, 150).cumsum()) for _ in range(4000)]
    lengths, failures = [v.length for v in verdicts], [v.failures for v in verdicts]
    assert np.mean(failures) == pytest.approx(test.mean_failures(1.6), abs=4 * stats.sem(failures))
    assert np.mean([v.decision == "accept" for v in verdicts]) == pytest.approx(
        test.probability_of_passing(1.6), abs=0.03
    )
    assert np.mean(lengths) == pytest.approx(test.mean_length(1.6), abs=4 * stats.sem(lengths))


def test_tiny_failure_probabilities_give_the_poisson_test():
    trials, time = (SequentialTest(model, good=1e-12, bad=2e-12) for model in ("pass-fail", "poisson"))
    assert trials.actual_risks() == pytest.approx(time.actual_risks(), rel=1e-9)
    assert trials.mean_length(1.5e-12) == pytest.approx(time.mean_length(1.5e-12), rel=1e-9)


def test_calibration_makes_both_risks_exact():
    test = SequentialTest("poisson", good=3, bad=4, producer_risk=0.02, consumer_risk=0.2, calibrate=True)
    assert test.actual_risks() == pytest.approx((0.02, 0.2), rel=1e-8)


def test_judging_ignores_what_came_after_the_stop_and_checks_the_times():
    test = SequentialTest("poisson", good=0.001, bad=0.003)
    assert test.judge([5000, 5001, 5002]) == test.judge([], elapsed=5000)
    assert test.judge([], elapsed=5000).length == pytest.approx(math.log(9) / 0.002)
    with pytest.raises(bt.DataError, match="cumulative"):
        test.judge([400, 300])
    with pytest.raises(bt.DataError, match="before the last failure"):
        test.judge([400], elapsed=300)


def test_the_chart_shows_the_path_to_the_verdict():
    test = SequentialTest("pass-fail", good=0.05, bad=0.2, max_length=40, max_failures=5)
    path = test.plot(failures=[0, 1, 0, 0, 1, 0, 1]).lines[2]
    assert (list(path.get_xdata()), list(path.get_ydata())) == ([0, 2, 5, 5], [0, 1, 2, 2])
    assert test.plot(kind="length").get_ylabel() == "Mean trials"


def drop(failures, trials, q):
    return trials * (special.rel_entr(failures / trials, q) + special.rel_entr(1 - failures / trials, 1 - q))


def chance_limit(failures, trials, fall, upper):
    ends = (failures / trials, 1 - 1e-15) if upper else (1e-300, failures / trials)
    if failures == 0 and not upper:
        return 0.0
    return special.expit(
        optimize.brentq(
            lambda y: drop(failures, trials, special.expit(y)) - fall, *special.logit(np.maximum(ends, 1e-300))
        )
    )


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize(
    ("failures", "groups"), [((1, 4, 2), [[0, 1], [2]]), ((1, 1, 3), [[0, 1], [0, 2]]), ((0, 2, 0), [[0, 0], [1, 2]])]
)
def test_a_system_limit_is_the_extreme_over_all_shares_of_the_drop(failures, groups, upper):
    room, way = drop(np.array(failures), 30, 0.1).sum() - math.log(0.1), -1 if upper else 1

    def signed(angles):
        first, second = np.cos(angles) ** 2
        shares = room * np.array([first, (1 - first) * second, (1 - first) * (1 - second)]) + 1e-13
        q = np.array([chance_limit(d, 30, share, upper) for d, share in zip(failures, shares, strict=True)])
        return way * np.log(1 - np.prod([1 - q[group].prod() for group in groups]) + 1e-300)

    start = min(itertools.product(np.linspace(0, np.pi / 2, 13), repeat=2), key=signed)
    best = optimize.minimize(signed, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    seen = watch([failures], trials=[[30] * 3], groups=groups, prior=(1, 10))
    found = seen.upper(0.9) if upper else seen.lower(0.9)
    assert found[0] == pytest.approx(np.exp(way * best.fun), rel=1e-6)


def test_limits_on_a_system_hold_at_every_look():
    rng, q, missed = np.random.default_rng(0), np.array([0.2, 0.3]), 0
    for _ in range(200):
        seen = watch(
            rng.binomial(3, q, (25, 2)).cumsum(axis=0), trials=3 * np.arange(1, 26), groups=[[0, 1]], prior=(0.5, 2)
        )
        lower, upper = seen.interval(0.5)
        missed += lower[-1] > q.prod() or upper[-1] < q.prod()
        assert (np.diff(lower) >= 0).all()
    assert 0 < missed <= 100


def test_limits_on_availability_hold_at_every_look():
    rng, missed, priors = np.random.default_rng(1), 0, [bt.Gamma(shape=1, rate=50), bt.Gamma(shape=1, rate=10)]
    for _ in range(200):
        cycles = np.column_stack([np.arange(1, 31)] * 2)
        seen = watch(cycles, exposure=rng.exponential([95, 5], (30, 2)).cumsum(axis=0), prior=priors, of="availability")
        lower, upper = seen.interval(0.5)
        missed += not lower[-1] <= 0.95 <= upper[-1]
        assert upper[-1] - lower[-1] < 0.2
    assert missed <= 100


def test_weibull_limits_hold_when_the_test_stops_as_soon_as_they_look_good():
    rng, truth, fooled = np.random.default_rng(2), bt.Weibull(shape=1.5, scale=1), 0
    for _ in range(100):
        lives = rng.weibull(1.5, 20)
        looks = [bt.LifeData(np.minimum(lives, now), lives <= now) for now in (0.1, 0.3, 0.6, 1, 3)]
        limits = [watch_weibull(data, 0.4, prior=bt.Gamma(shape=1, rate=4)).interval(0.5) for data in looks]
        assert all(lower < upper for lower, upper in limits)
        fooled += any(not lower <= truth.reliability(0.4) <= upper for lower, upper in limits)
    assert fooled <= 25


def test_ten_million_trials_and_named_parts():
    failures = pd.DataFrame({"pump": [0, 0], "valve": [0, 0]})
    seen = watch(failures, trials=[10**6, 10**7], groups=[["pump", "valve"]], prior=(0, 1))
    assert seen.upper(0.9)[-1] == pytest.approx(math.expm1(math.log(0.1) / 2e7) ** 2, rel=1e-8, abs=0)
    assert seen.judge(good=1e-13, bad=1e-12) == bt.planning.Verdict(decision="accept", length=2, failures=0)
    assert pickle.loads(pickle.dumps(seen)).to_frame().equals(seen.to_frame())
    assert seen.plot().get_xlabel() == "Look"


def test_the_rough_length_for_one_part_is_the_log_risk_over_the_divergence():
    expected = -math.log(0.1) / stats.entropy([0.01, 0.99], [0.2, 0.8]) / 5
    assert watch_length(0.01, good=0.05, bad=0.2, trials=5) == pytest.approx(expected)


def test_totals_that_fall_are_refused():
    with pytest.raises(bt.DataError, match=r"row 2.*totals so far"):
        watch([0, 1, 0], trials=[1, 2, 3])
