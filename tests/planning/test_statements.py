"""Test plans as engineers state them, against SciPy's distributions."""

import functools
import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub.planning import Demonstration, FixedTest, SequentialTest, WearOutBounds
from scipy import stats

close = functools.partial(pytest.approx, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", [FixedTest, SequentialTest])
@pytest.mark.parametrize(
    "stated",
    [
        {"good_mtbf": 2000, "bad_mtbf": 1000},
        {"good_mtbf": 2000, "discrimination_ratio": 2},
        {"bad_mtbf": 1000, "discrimination_ratio": 2},
    ],
)
def test_mtbfs_give_the_test_of_their_rates(kind, stated):
    test, by_rates = kind("poisson", **stated), kind("poisson", good=0.0005, discrimination_ratio=2)
    assert (test.good, test.bad, test.good_mtbf, test.bad_mtbf, test.discrimination_ratio) == (
        5e-4,
        1e-3,
        2000,
        1000,
        2,
    )
    assert test.probability_of_passing(mtbf=[800, 1600]) == close(by_rates.probability_of_passing([1 / 800, 1 / 1600]))
    assert "MTBF" in repr(test)
    assert pickle.loads(pickle.dumps(test)) == test
    ax = test.plot() if kind is FixedTest else test.plot(kind="passing")
    assert ax.lines[1].get_xydata() == close(
        np.array([[2000, 1 - test.actual_risks()[0]], [1000, test.actual_risks()[1]]])
    )
    with pytest.raises(bt.DataError, match="mtbf="):
        test.probability_of_passing(1500)


def test_levels_that_do_not_make_a_test():
    with pytest.raises(bt.DataError, match="above bad_mtbf"):
        FixedTest("poisson", good_mtbf=1000, bad_mtbf=2000)
    with pytest.raises(bt.DataError, match="above 1"):
        FixedTest("poisson", bad_mtbf=1000, discrimination_ratio=0.5)
    with pytest.raises(bt.DataError, match="belongs to"):
        FixedTest("pass-fail", good_mtbf=2, bad_mtbf=1)
    with pytest.raises(TypeError, match="give good="):
        FixedTest("poisson", good=0.001, bad_mtbf=100)


@pytest.mark.parametrize("seed", range(8))
def test_a_given_size_keeps_one_risk_as_closely_as_it_can(seed):
    rng = np.random.default_rng(seed)
    size, good, (alpha, beta) = int(rng.integers(80, 900)), rng.uniform(0.02, 0.1), rng.uniform(0.02, 0.2, 2)
    test = functools.partial(FixedTest, good=good, bad=3 * good, producer_risk=alpha, consumer_risk=beta, size=size)
    for model, count in [("pass-fail", lambda q: stats.binom(size, q)), ("poisson", lambda q: stats.poisson(size * q))]:
        assert test(model).threshold == count(3 * good).ppf(beta) - 1
        assert test(model, keep="producer_risk").threshold == count(good).isf(alpha)
    assert test("exponential").threshold == close(stats.gamma.isf(beta, size) / (3 * good))
    for model, more in [("exponential", {}), ("normal", {"sd": 2}), ("pass-fail-normal", {})]:
        assert test(model, **more).actual_risks()[1] == close(beta)
        assert test(model, keep="producer_risk", **more).actual_risks()[0] == close(alpha)


def test_a_size_that_is_too_small_says_so():
    assert "producer's risk is above" in repr(FixedTest("pass-fail", good=0.01, bad=0.05, size=50))
    with pytest.raises(bt.NoEstimateError, match=r"0\.5987"):
        FixedTest("pass-fail", good=0.01, bad=0.05, size=10)
    falling = FixedTest("normal", good=10, bad=9, sd=2, size=16)
    assert falling.threshold == close(16 * stats.norm.isf(0.1, 9, 0.5))


@pytest.mark.parametrize("shape", [0.7, 1, 2.5])
@pytest.mark.parametrize("kind", ["mttf", "b_life"])
def test_a_life_with_a_weibull_shape(kind, shape):
    unit = stats.weibull_min(shape)
    at_unit_scale, more = (unit.mean(), {}) if kind == "mttf" else (unit.ppf(0.05), {"fraction": 0.05})

    def passing(life, duration):
        return stats.binom.cdf(1, 12, unit.cdf(duration * at_unit_scale / life))

    plan = functools.partial(Demonstration, shape=shape, confidence=0.9, failures=1, **more)
    test = plan(units=12, **{kind: 800})
    assert passing(800, test.duration) == close(0.1)
    assert test.probability_of_passing(**{kind: 1500}) == close(passing(1500, test.duration))
    assert plan(duration=test.duration * 1.001, **{kind: 800}).units == 12
    if shape != 1 or more:
        assert getattr(plan(units=12, duration=test.duration), kind) == close(800)
    assert test.plot().get_xlabel() == {"mttf": "True MTTF", "b_life": "True B5 life"}[kind]


def test_a_b_life_takes_a_prior_as_its_reliability_does():
    same = {"shape": 2, "confidence": 0.9, "duration": 700, "prior": {"reliability": bt.Beta(a=9, b=1)}}
    assert Demonstration(b_life=500, **same).units == Demonstration(reliability=0.9, mission=500, **same).units
    with pytest.raises(bt.DataError, match="fit or a posterior"):
        Demonstration(mttf=500, **same)
    with pytest.raises(bt.DataError, match="mttf="):
        Demonstration(mtbf=500, shape=2, confidence=0.9)


def test_a_table_over_the_failures_allowed():
    table = Demonstration(mtbf=1000, confidence=0.9).to_frame()
    assert table["duration"].to_numpy() == close(500 * stats.chi2.ppf(0.9, 2 * np.arange(1, 7)))
    table = Demonstration(reliability=0.5, confidence=0.6, units=4).to_frame()
    assert table["confidence"].to_dict() == close({k: stats.binom.sf(k, 4, 0.5) for k in range(4)})


@pytest.mark.parametrize(
    "trials", [list("PFPPFF"), "P F P P F F", ["pass", "Fail", "p", "P", "f", "F"], [0, 1, 0, 0, 1, 1]]
)
def test_trials_as_letters(trials):
    test = SequentialTest("pass-fail", good=0.1, bad=0.3)
    assert test.judge(trials) == test.judge([False, True, False, False, True, True])
    assert test.judge(trials).failures == 3


def test_a_sequential_test_advises_only_what_it_takes():
    with pytest.raises(bt.DataError, match=r"'X'\. Give each trial as"):
        SequentialTest("pass-fail", good=0.01, bad=0.1).judge(["P", "X"])
    for model in ("binomial", "normal"):
        with pytest.raises(bt.DataError, match='one of "pass-fail", "poisson", "exponential", not'):
            SequentialTest(model, good=0.01, bad=0.1)


@pytest.mark.parametrize(("stopped", "terms", "tested"), [(True, 5, 10), (False, 6, 15)])
def test_wear_out_bounds_from_totals(stopped, terms, tested):
    bounds = WearOutBounds(failures=5, exposure=2300, units=10, stopped_at_failure=stopped)
    rate = stats.gamma.ppf(0.9, terms) / 2300
    assert bounds.reliability([40, 2301 / tested]).lower(0.9) == close([math.exp(-40 * rate), 0])
    assert bounds.mean_life_ratio() == close(-math.expm1(-rate * 2300 / tested))
    with pytest.raises(TypeError, match="units="):
        WearOutBounds(failures=5, exposure=2300)
