"""Kaplan-Meier and its kin, against SciPy, closed forms and simulation."""

import math
import pickle
import warnings

import bathtub as bt
import numpy as np
import pytest
from bathtub.nonparametric import kaplan_meier, nelson_aalen, ttt, turnbull
from scipy import optimize, special, stats


def with_band(data):
    return kaplan_meier(data, bounds="band")


CURVES = [kaplan_meier, nelson_aalen, with_band, turnbull]


def tied(seed, n=60):
    rng = np.random.default_rng(seed)
    return np.ceil(20 * rng.weibull(1.5, n)), rng.random(n) < 0.7


@pytest.mark.parametrize("seed", range(5))
def test_kaplan_meier_and_greenwood_agree_with_scipy(seed):
    time, failed = tied(seed)
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    ages = np.arange(time[failed].min(), time.max(), 0.5)
    ours = kaplan_meier(bt.LifeData(time, failed), bounds="wald").reliability(ages)
    np.testing.assert_allclose(ours.value, theirs.evaluate(ages), rtol=1e-12)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        band = theirs.confidence_interval(0.9, method="log-log")
    np.testing.assert_allclose(ours.interval(0.9), [band.low.evaluate(ages), band.high.evaluate(ages)], rtol=1e-9)


@pytest.mark.parametrize("seed", range(1, 5))
def test_late_entry_counts_only_the_units_then_watched(seed):
    time, failed = tied(seed)
    entry = np.floor(time * np.random.default_rng(seed).random(60)) * (np.arange(60) % 2)
    ages = np.unique(time[failed])
    at_risk = np.array([((entry < t) & (time >= t)).sum() for t in ages])
    died = np.array([(failed & (time == t)).sum() for t in ages])
    data = bt.LifeData(time, failed, entry=entry)
    table = kaplan_meier(data).to_frame()
    assert table.at_risk.tolist() == at_risk.tolist()
    np.testing.assert_allclose(table.reliability, np.cumprod(1 - died / at_risk))
    np.testing.assert_allclose(nelson_aalen(data).cumulative_hazard(ages).value, np.cumsum(died / at_risk))
    np.testing.assert_allclose(turnbull(data).reliability(ages).value, table.reliability, atol=1e-7)


def test_a_gap_in_the_watch_warns():
    with pytest.warns(bt.ApproximationWarning, match="cannot lift the curve"):
        assert kaplan_meier(bt.LifeData([1, 9], entry=[0, 1])).reliability(7).value == 0


@pytest.mark.parametrize("estimate", [kaplan_meier, bt.nonparametric.nelson_aalen, bt.nonparametric.turnbull])
@pytest.mark.parametrize(("entry", "span"), [([2, 2, 2], "0 to 2"), ([0, 5, 4], "3 to 4")])
def test_ages_at_which_no_unit_was_watched_warn(estimate, entry, span):
    with pytest.warns(bt.ApproximationWarning, match=f"no unit was watched from age {span},"):
        estimate(bt.LifeData([3, 7, 9], [0, 1, 1], entry=entry))


def test_the_default_bounds_are_clopper_pearson_without_censoring():
    r = kaplan_meier(bt.LifeData(range(1, 21))).reliability([0.5, 7, 20])
    expected = [stats.binomtest(k, 20).proportion_ci(0.9) for k in (20, 13, 0)]
    np.testing.assert_allclose(np.transpose(r.interval(0.9)), expected, rtol=1e-9)
    assert r.coverage == "conservative"


def test_beyond_a_final_withdrawal_there_are_bounds_but_no_value(engines):
    r = kaplan_meier(engines).reliability(5000)
    assert r.lower(0.9) == 0 < r.upper(0.9) < 1
    for estimate in (r, kaplan_meier(engines).mean_life(), kaplan_meier(engines).b_life(0.9)):
        with pytest.raises(bt.NoEstimateError):
            _ = estimate.value


def test_wald_bounds_warn_where_they_collapse(engines):
    with pytest.warns(bt.ApproximationWarning, match="collapse"):
        assert nelson_aalen(engines).reliability(10).lower(0.9) == 1


def test_lives_and_conditional_reliability_follow_from_the_curve():
    time, _ = tied(1)
    curve = kaplan_meier(bt.LifeData(time))
    assert (curve.mean_life().value, curve.mean_life().sd) == pytest.approx((time.mean(), time.std() / 60**0.5))
    assert curve.b_life(0.25).value == np.quantile(time, 0.25, method="inverted_cdf")
    assert curve.reliability(20, given=10).value == pytest.approx((time > 20).sum() / (time > 10).sum())
    with pytest.raises(bt.DataError, match="not a further time"):
        curve.reliability(5, given=10)


@pytest.mark.parametrize("make", CURVES)
def test_unit_order_counts_and_pickling_change_nothing(make):
    time, failed = tied(3)
    ages, order = np.array([5.0, 12, 25]), np.random.default_rng(0).permutation(60)
    rows, count = np.unique(np.column_stack([time, failed]), axis=0, return_counts=True)
    curve = make(bt.LifeData(time, failed))
    expected = curve.reliability(ages).to_frame().select_dtypes("number").drop(columns="t")
    for other in (
        make(bt.LifeData(time[order] * 2.0**40, failed[order])).reliability(ages * 2.0**40),
        make(bt.LifeData(rows[:, 0], rows[:, 1], count)).reliability(ages),
        pickle.loads(pickle.dumps(curve.reliability(ages))),
    ):
        np.testing.assert_allclose(other.to_frame()[expected.columns], expected, rtol=1e-7)


@pytest.mark.parametrize("make", CURVES[:3])
def test_bounds_nest(make):
    r = make(bt.LifeData(*tied(4))).reliability([5, 12, 25])
    ends = [r.lower(0.99), r.lower(0.9), r.value, r.upper(0.9), r.upper(0.99)]
    assert (np.diff(ends, axis=0) >= 0).all()


@pytest.mark.parametrize("n", [1, 3, 10, 141, 1000, 6000])
def test_the_kolmogorov_width_agrees_with_scipy(n):
    band = kaplan_meier(bt.LifeData(np.arange(1, n + 1)), bounds="kolmogorov")
    for confidence in (0.5, 0.9, 0.999):
        assert band.half_width(confidence) == pytest.approx(stats.kstwo.ppf(confidence, n), rel=2e-5)


def test_the_exact_band_covers_the_whole_curve():
    rng, life, missed = np.random.default_rng(5), bt.Exponential(rate=1), 0
    for _ in range(400):
        lives, stops = rng.exponential(1, 25), rng.exponential(2, 25)
        time = np.minimum(lives, stops)
        ages = np.concatenate([time, time * (1 - 1e-12)])
        lower, upper = kaplan_meier(bt.LifeData(time, lives < stops), bounds="band").reliability(ages).interval(0.8)
        missed += ((life.reliability(ages) < lower) | (life.reliability(ages) > upper)).any()
    assert 0 < missed <= 0.2 * 400


@pytest.mark.parametrize("seed", range(4))
def test_turnbull_on_one_inspection_each_is_isotonic_regression(seed):
    rng = np.random.default_rng(seed)
    seen = np.sort(rng.uniform(0.1, 3, 80))
    failed = rng.exponential(1, 80) < seen
    data = bt.LifeData.from_intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    expected = optimize.isotonic_regression(failed.astype(float)).x
    np.testing.assert_allclose(turnbull(data).unreliability(seen).value, expected, atol=1e-7)


def test_intervals_are_sent_to_turnbull():
    data = bt.LifeData.from_intervals([0, 100, 200], [100, 200, math.inf], count=[2, 5, 13])
    with pytest.raises(bt.DataError, match="turnbull"):
        kaplan_meier(data)
    np.testing.assert_allclose(turnbull(data).to_frame(), [[0, 100, 0.9], [100, 200, 0.65]])


def test_the_wear_out_p_value_is_the_tail_of_a_sum_of_uniforms(engines):
    test = ttt(engines).wear_out_test()
    assert test.p_value == pytest.approx(stats.irwinhall(11).sf(test.statistic), rel=1e-9)


def test_a_weibull_has_the_incomplete_gamma_as_its_ttt_curve():
    fractions = np.array([0, 1e-6, 0.3, 0.999])
    expected = special.gammainc(1 / 0.7, -np.log1p(-fractions))
    np.testing.assert_allclose(bt.Weibull(shape=0.7, scale=9).scaled_ttt(fractions), expected, rtol=1e-8)


@pytest.mark.parametrize("make", [*CURVES, ttt])
def test_plots_show_the_curve(make, engines):
    ax = make(engines).plot(label="$lot_1$")
    ordinates = next(line for line in ax.lines if "lot_1" in line.get_label()).get_ydata()
    assert ordinates[-1] == pytest.approx(1 if make is ttt else make(engines).reliability(1500).value)


def test_no_failures_still_plot():
    assert set(kaplan_meier(bt.LifeData([5, 9], [False, False])).plot().lines[0].get_ydata()) == {1}


@pytest.mark.parametrize("digits", [0, 2, 12])
def test_a_long_table_with_ties_and_zeros_agrees_with_scipy(digits):
    rng = np.random.default_rng(digits)
    time, failed = np.append(rng.lognormal(0, 2, 100_000).round(digits), [-0.0, 0.0]), rng.random(100_002) < 0.6
    ours = kaplan_meier(bt.LifeData(time, failed)).to_frame(confidence=None)
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf.evaluate(ours.time)
    np.testing.assert_allclose(ours.reliability, theirs, rtol=1e-9)
    assert ours.equals(kaplan_meier(bt.LifeData(time, failed, count=np.ones(len(time)))).to_frame(confidence=None))


def test_ages_rounded_up_to_inspections_warn_the_wear_out_test():
    ages = np.ceil(bt.Exponential(mean=100).sample(50, seed=1) / 25) * 25
    with pytest.warns(bt.ApproximationWarning, match="share an age"):
        ttt(bt.LifeData(ages)).wear_out_test()
