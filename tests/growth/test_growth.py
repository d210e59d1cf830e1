import math
import pickle

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from bathtub.growth import History, PowerLawProcess
from scipy import integrate, optimize, special, stats

TIMES = bt.datasets.crow_growth().time.to_numpy()
PROCESS = PowerLawProcess(shape=0.7, scale=2)
FLEET = History([5, 40, 90, 12, 30, 77], system=list("AAABBC"), end={"A": 100, "B": 60, "C": None, "D": 80})


@pytest.mark.parametrize(
    ("plan", "targets", "exact"),
    [
        (bt.Plan(units=1, stop_failures=5, replace=True), ["shape", "scale", "mtbf"], True),
        (bt.Plan(units=3, stop_failures=5, replace=True), ["shape", "mtbf"], True),
        (bt.Plan(units=2, duration=20), ["shape"], True),
        (bt.Plan(units=2, duration=20), ["mtbf"], False),
    ],
)
@pytest.mark.filterwarnings("ignore:a few replications")
def test_exact_bounds_keep_their_coverage(plan, targets, exact):
    study = bt.Study(
        truth=PROCESS, plan=plan, estimators={"mle": bt.estimators.MaximumLikelihood(PowerLawProcess)}, target=targets
    )
    for _, row in study.run(2500, seed=2, confidence=0.8).to_frame().iterrows():
        assert row.coverage == pytest.approx(0.8, abs=3.5 * row.coverage_se) if exact else 0.8 < row.coverage < 0.9
    fit = bt.growth.fit(PROCESS.sample(plan, seed=1))
    assert {fit[target].coverage for target in targets} == {"exact" if exact else "conservative"}


def test_current_mtbf_after_a_failure_rests_on_two_gammas():
    fit, n = bt.growth.fit(History(TIMES)), 40
    product = n * n * fit.mtbf().value / fit.mtbf().lower(0.9)
    assert integrate.quad(lambda g: stats.gamma.pdf(g, n) * stats.gamma.cdf(product / g, n - 1), 5, 120)[
        0
    ] == pytest.approx(0.9, abs=1e-7)
    assert fit.intensity().upper(0.9) == pytest.approx(1 / fit.mtbf().lower(0.9))
    assert fit.mtbf(5000).coverage == "approximate"


def test_current_mtbf_at_a_set_time_is_crows():
    fit, counts = bt.growth.fit(History(TIMES[:10], end=170)), np.arange(1, 200)

    def chances(mtbf):
        x = 100 * fit.mtbf().value / mtbf
        return np.exp(
            (counts - 0.5) * math.log(x) - special.gammaln(counts + 1) - special.gammaln(counts)
        ) / special.i1(2 * math.sqrt(x))

    low, high = fit.mtbf().interval(0.9)
    assert [chances(low)[:10].sum(), chances(high)[9:].sum()] == pytest.approx([0.05, 0.05])


def test_a_fleet_with_unequal_ends():
    times, ends = np.array([5, 40, 90, 12, 30, 77]), np.array([100, 60, 77, 80])
    shape = optimize.brentq(
        lambda b: 6 / b + np.log(times).sum() - 6 * (ends**b * np.log(ends)).sum() / (ends**b).sum(), 0.1, 5
    )
    fit = bt.growth.fit(FLEET)
    assert fit.process.parameters == pytest.approx({"shape": shape, "scale": ((ends**shape).sum() / 6) ** (1 / shape)})
    assert fit.log_likelihood == pytest.approx(np.log(fit.process.intensity(times)).sum() - 6)
    assert fit["shape"].method == "likelihood ratio"
    assert pickle.loads(pickle.dumps(fit)).summary().equals(fit.summary())


def test_a_forecast_with_the_shape_known_is_negative_binomial():
    post = bt.growth.posterior(History(TIMES), {"shape": 0.5})
    exact, found = stats.nbinom(40, math.sqrt(TIMES[-1] / 9000)), post.forecast(9000 - TIMES[-1])
    assert (found.median, *found.interval(0.95)) == (exact.median(), *exact.interval(0.95))
    assert (found.value, found.pdf(20)) == pytest.approx((exact.mean(), exact.pmf(20)), rel=1e-6)
    assert found.sd == pytest.approx(exact.std())
    assert post.expected_failures(9000, start=TIMES[-1]).mean == pytest.approx(exact.mean())
    assert post.forecast(0).interval(0.9) == (0, 0)
    assert np.ptp(bt.growth.fit(History(TIMES)).forecast(9000 - TIMES[-1]).interval(0.95)) > np.ptp(
        exact.interval(0.95)
    )


def test_a_plugged_in_scale_warns_of_its_overconfidence():
    with pytest.warns(bt.ApproximationWarning, match="too narrow"):
        plugged = bt.growth.posterior(History(TIMES), {"scale": "plug-in"})
    assert plugged["shape"].sd < bt.growth.posterior(History(TIMES))["shape"].sd / 3
    assert "plugged in" in repr(pickle.loads(pickle.dumps(plugged)))


def test_trend_tests():
    history, fractions = History(TIMES), TIMES[:-1] / TIMES[-1]
    statistic = -2 * np.log(fractions).sum()
    assert history.trend_test("improving").p_value == pytest.approx(stats.chi2.sf(statistic, 78), rel=1e-9, abs=0)
    assert history.trend_test().p_value == pytest.approx(2 * stats.chi2.sf(statistic, 78), rel=1e-9, abs=0)
    z = (fractions.mean() - 0.5) * math.sqrt(12 * 39)
    assert history.trend_test("worsening", method="laplace").p_value == pytest.approx(stats.norm.sf(z))


def test_the_fit_test_has_uniform_p_values_and_sees_a_jump():
    histories = [PROCESS.sample(bt.Plan(units=2, duration=50), seed) for seed in range(200)]
    assert (
        stats.kstest(
            [bt.growth.fit(history).goodness_of_fit(draws=500).p_value for history in histories], "uniform"
        ).pvalue
        > 0.005
    )
    burst = History(np.concatenate([np.linspace(1, 30, 30), np.linspace(900, 930, 30)]))
    assert bt.growth.fit(burst).goodness_of_fit().p_value < 0.001


def test_mean_cumulative_function_against_its_definition():
    history = PROCESS.sample(bt.Plan(units=8, censoring=bt.Uniform(lower=5, upper=60)), seed=4)
    rows = history.to_frame()
    ends, failures = rows[~rows.failed].time.to_numpy(), rows[rows.failed & (rows.time <= 30)]
    watched = ends[:, None] >= failures.time.to_numpy()
    own = np.arange(8)[:, None] == failures.system.to_numpy()
    departures = (watched / watched.sum(0) * (own - 1 / watched.sum(0))).sum(1)
    found = history.mean_cumulative(30, bounds="wald")
    assert (found.value, found.sd) == pytest.approx(((1 / watched.sum(0)).sum(), math.sqrt((departures**2).sum())))
    assert History(TIMES).mean_cumulative(0.1).interval(0.9) == pytest.approx((0, -math.log(0.05)))
    with pytest.raises(bt.NoEstimateError, match="no system was watched"):
        history.mean_cumulative(61)


def test_short_periods_and_large_counts_keep_their_digits():
    assert PROCESS.expected_failures(1e6 + 2**-20, start=1e6) == pytest.approx(
        PROCESS.intensity(1e6) * 2**-20, rel=1e-9, abs=0
    )
    mean = PROCESS.expected_failures(1e9)
    assert PROCESS.count_probability(int(mean), 1e9) == pytest.approx(stats.poisson.pmf(int(mean), mean), rel=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([5, 3, 9],), "row 1.*not the times between"),
        (([0, 3],), "row 0"),
        (([1, math.nan],), "row 1"),
        (([5, 9], 7), "row 1.*after the end"),
        (([],), "needs an end"),
        (([5], {"A": 9}, ["B"]), "no time for system 'B'"),
        (([5], 9, [None]), "system is missing"),
        (([5, 6], 9, ["A"]), "2 times but 1"),
    ],
)
def test_a_bad_history_is_named(arguments, message):
    with pytest.raises(bt.DataError, match=message):
        History(*arguments)


@pytest.mark.parametrize("history", [History([5]), History([5, 5]), History([], end=9)])
def test_no_spread_of_failures_gives_no_estimate(history):
    with pytest.raises(bt.NoEstimateError):
        bt.growth.fit(history)
    with pytest.raises(bt.ImproperPosteriorError):
        bt.growth.posterior(history)


@pytest.mark.parametrize("history", [History(TIMES), FLEET])
def test_plots_show_the_failures(history):
    fit = bt.growth.fit(history)
    for kind in ("cumulative", "duane"):
        assert len(fit.plot(kind=kind).lines[-1].get_xdata()) == history.failures
    ages, rates = fit.plot(kind="intensity").lines[0].get_xydata().T
    np.testing.assert_allclose(rates, fit.process.intensity(ages))
    assert history.plot().lines[0].get_ydata()[-1] == history.mean_cumulative(history.end).value


def test_a_column_of_ends_is_not_read_as_names_of_systems():
    frame = pd.DataFrame({"unit": [1, 1, 2, 2], "t": [90, 200, 110, 450], "end": [500, 500, 600, 600]})
    with pytest.raises(bt.DataError, match="looks like a column"):
        bt.growth.History(frame.t, frame.end, frame.unit)
    assert bt.growth.History(frame.t, frame.set_index("unit").end, frame.unit).systems == 2
    with pytest.raises(bt.DataError, match="two different times"):
        bt.growth.History(frame.t, pd.Series([500, 900, 600], [1, 1, 2]), frame.unit)
