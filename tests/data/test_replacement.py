"""Tests with replacement, whose failures are often recorded on the test's own clock; and failures at age 0."""

import functools
import math

import bathtub as bt
import numpy as np
import pytest
from scipy import stats

close = functools.partial(pytest.approx, rel=1e-7, abs=0)
TIMES = [30, 80, 120, 180]
TIMED, COUNTED = bt.Plan(units=3, duration=200, replace=True), bt.Plan(units=3, stop_failures=4, replace=True)


@pytest.mark.parametrize(
    ("failures", "survivors", "plan"),
    [
        (TIMES, [200] * 3, TIMED),
        (TIMES, [], TIMED),
        ([1], [200] * 3, TIMED),
        (TIMES, [180] * 3, COUNTED),
        (TIMES, [180] * 2, COUNTED),
        (TIMES, [], COUNTED),
        ([30, 30, 120, 180], [], COUNTED),
        ([30, 30, 120, 180], [180] * 2, COUNTED),
        ([24, 24, 48, 48, 48, 72], [72] * 99, bt.Plan(units=100, stop_failures=6, replace=True)),
    ],
)
def test_clock_times_are_not_taken_for_ages(failures, survivors, plan):
    with pytest.raises(bt.DataError, match="from_clock_times"):
        bt.LifeData.from_failures(failures, survivors, plan)


def test_ages_may_be_rounded_and_units_may_leave_early():
    assert bt.LifeData.from_failures([31, 170], [200, 200, 1], TIMED).total_time == 602
    assert bt.LifeData.from_failures([1, 1, 2, 2], [], COUNTED).total_time == 6
    assert bt.LifeData.from_failures([30], [170, 200, 50], TIMED).total_time == 450


@pytest.mark.parametrize(("plan", "exposure", "terms"), [(TIMED, 600, 5), (COUNTED, 540, 4)])
def test_clock_times_give_the_rate_and_its_exact_bound(plan, exposure, terms):
    data = bt.LifeData.from_clock_times(TIMES, plan, position=["b", "a", "b", "b"])
    assert data.to_frame()["lower"].tolist()[:4] == [30, 80, 90, 60]
    for rate in (bt.fit(data, bt.Exponential)["rate"], bt.counts.Rate.from_clock_times(TIMES, plan).rate()):
        assert (rate.value, rate.upper(0.9)) == close((4 / exposure, stats.gamma.ppf(0.9, terms) / exposure))


@pytest.mark.parametrize("seed", range(10))
def test_any_test_on_the_clock_adds_up(seed):
    rng = np.random.default_rng(seed)
    units, times = int(rng.integers(1, 6)), rng.uniform(0, 50, rng.integers(1, 12))
    for plan, end in [({"duration": 50}, 50), ({"stop_failures": len(times)}, times.max())]:
        plan = bt.Plan(units=units, replace=True, **plan)
        data = bt.LifeData.from_clock_times(times, plan, position=rng.integers(0, units, len(times)))
        assert (data.total_time, data.failures, data.units) == close((units * end, len(times), units + len(times)))


def test_clock_times_that_cannot_be_used():
    with pytest.raises(bt.DataError, match="position="):
        bt.LifeData.from_clock_times(TIMES, TIMED)
    with pytest.raises(bt.DataError, match="4 positions"):
        bt.LifeData.from_clock_times(TIMES, TIMED, position=[1, 2, 3, 4])
    with pytest.raises(bt.DataError, match="row 1: 250"):
        bt.counts.Rate.from_clock_times([30, 250], TIMED)
    with pytest.raises(bt.DataError, match="stops at failure 4"):
        bt.counts.Rate.from_clock_times([30], COUNTED)


def test_a_file_from_before_the_check_opens_with_a_warning(tmp_path):
    bt.save(bt.LifeData.from_failures(TIMES, [200] * 3, bt.Plan(units=3, duration=999, replace=True)), tmp_path / "a")
    (tmp_path / "a").write_text((tmp_path / "a").read_text().replace("999", "200"))
    with pytest.warns(bt.BathtubWarning, match="do not fit their plan"):
        assert bt.load(tmp_path / "a").plan is None


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_an_exponential_life_may_end_at_age_zero(unit):
    data = bt.LifeData(np.array([0, 100, 250, 450]) * unit)
    fit, total = bt.fit(data, bt.Exponential), 800 * unit
    assert (fit["rate"].value, fit["rate"].upper(0.9)) == close((4 / total, stats.gamma.ppf(0.9, 4) / total))
    assert fit.log_likelihood == close(4 * math.log(4 / total) - 4)
    assert bt.fit(data, bt.Weibull, fixed={"shape": 1})["scale"].value == close(total / 4)
    post = bt.posterior(data, bt.Exponential, {"rate": bt.Gamma(shape=2, rate=total)})
    assert post["rate"].mean == close(3 / total, rel=1e-6)
    assert all(np.isfinite(model.plot().get_xlim()).all() for model in (fit, post))
    with pytest.raises(bt.DataError, match="impossible"):
        bt.fit(data, bt.Weibull)
    with pytest.raises(bt.DataError, match="age 0"):
        bt.fit(data, bt.Exponential, method="rank-regression")
