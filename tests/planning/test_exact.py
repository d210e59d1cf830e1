"""Exact bounds from a plan: against closed forms, and their coverage by simulation."""

import math

import bathtub as bt
import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

PLANS = {
    "NUr": bt.Plan(units=8, stop_failures=3),
    "NRr": bt.Plan(units=3, stop_failures=4, replace=True),
    "NUT": bt.Plan(units=8, duration=0.3),
    "NRT": bt.Plan(units=3, duration=0.7, replace=True),
    "NUrT": bt.Plan(units=6, stop_failures=4, duration=1),
    "NRrT": bt.Plan(units=3, stop_failures=3, duration=0.9, replace=True),
}


def coverage(truth, plan, target, runs, **options):
    estimators = {"mle": bt.estimators.MaximumLikelihood(type(truth), **options)}
    study = bt.Study(truth=truth, plan=plan, estimators=estimators, target=target)
    table = study.run(runs, seed=1, confidence=0.8).to_frame()
    assert not table.no_interval.any()
    return table.coverage.to_numpy(), 4 * math.sqrt(0.16 / runs)


def stopped(failures, units, duration=None):
    plan = bt.Plan(units=units, stop_failures=len(failures), duration=duration)
    count = [1] * len(failures) + [units - len(failures)]
    return bt.LifeData([*failures, max(failures)], [True] * len(failures) + [False], count, plan=plan)


@pytest.mark.filterwarnings("ignore:a few replications")
@pytest.mark.parametrize("name", PLANS)
def test_each_exponential_plan_keeps_its_coverage(name):
    found, error = coverage(bt.Exponential(rate=1), PLANS[name], [bt.Reliability(0.2), bt.MeanLife()], 6000)
    assert (found > 0.8 - error).all()
    assert (found < (0.97 if "T" in name else 0.8 + error)).all()


@pytest.mark.filterwarnings("ignore:a few replications")
@pytest.mark.parametrize(
    ("truth", "options", "runs"),
    [
        (bt.Weibull(shape=2, scale=1), {}, 800),
        (bt.Weibull(shape=3, scale=1), {"fixed": {"shape": 3}}, 4000),
        (bt.Lognormal(mu=0, sigma=1), {"fixed": {"sigma": 1}}, 2000),
        (bt.Normal(mu=1, sigma=1), {}, 200),
        (bt.Gumbel(mu=1, sigma=1), {}, 200),
        (bt.LargestExtremeValue(mu=1, sigma=1), {}, 200),
        (bt.Logistic(mu=1, sigma=1), {}, 200),
        (bt.Loglogistic(shape=2, scale=1), {}, 200),
    ],
    ids=repr,
)
def test_pivots_cover_exactly_with_three_failures(truth, options, runs):
    found, error = coverage(truth, PLANS["NUr"], bt.BLife(0.1), runs, **options)
    assert found == pytest.approx(0.8, abs=error)


def test_the_plan_decides_the_method_and_says_so():
    data = stopped([50, 75, 125, 250, 300], 10)
    fit = bt.fit(data, bt.Weibull)
    assert (fit.reliability(40).method, fit.b_life(0.1).coverage) == ("conditional pivot", "exact")
    assert fit.hazard(40).coverage == fit.mean_life().coverage == "approximate"
    assert bt.fit(data, bt.Weibull, bounds="likelihood-ratio").reliability(40).method == "likelihood ratio"
    assert bt.fit(data, bt.Gamma).reliability(40).coverage == "approximate"
    assert "chi-squared" in repr(bt.fit(data, bt.Exponential))


def test_data_that_left_their_plan_get_no_exact_bound():
    withdrawn = bt.LifeData([20, 5, 100], [True, False, False], plan=bt.Plan(units=3, duration=100))
    assert bt.fit(withdrawn, bt.Exponential)["rate"].coverage == "approximate"


def test_no_failures_give_bounds_but_no_distribution():
    data = bt.LifeData([500], [False], [20], plan=bt.Plan(units=20, duration=500))
    fit = bt.fit(data, bt.Weibull, fixed={"shape": 2})
    assert fit.reliability([250, 0]).lower(0.9) == pytest.approx([0.1 ** (1 / 80), 1])
    assert fit.b_life(0.1).interval(0.8) == pytest.approx((500 * (20 * math.log(0.9) / math.log(0.1)) ** 0.5, math.inf))
    assert (fit.reliability(250).value, fit.hazard(9).value, fit["scale"].value) == (1, 0, math.inf)
    for ask in (lambda: fit.distribution, lambda: fit.plot(kind="contour"), lambda: bt.fit(data, bt.Weibull)):
        with pytest.raises(bt.NoEstimateError):
            ask()


@pytest.mark.parametrize("confidence", [0.3, 0.5, 0.6])
def test_conservative_bounds_lean_outwards_at_any_confidence(confidence):
    data = bt.LifeData([500], [False], [20], plan=bt.Plan(units=20, duration=500))
    for q in (
        bt.fit(data, bt.Exponential).unreliability(500),
        bt.counts.PassFail(trials=20, failures=0).unreliability(),
        bt.nonparametric.kaplan_meier(data).unreliability(500),
    ):
        assert (q.lower(confidence), q.upper(confidence)) == pytest.approx((0, 1 - (1 - confidence) ** (1 / 20)))


@pytest.mark.parametrize(("units", "stop"), [(2, 2), (12, 5), (60, 60), (150, 120)])
def test_a_test_with_a_deadline_agrees_with_the_alternating_sum(units, stop):
    failures = np.sort(bt.Exponential(rate=1).sample(units, seed=units))[:stop]
    deadline = 1.02 * failures[-1]
    data = stopped(failures, units, deadline)

    def phi(rate):
        rate, total, end = mp.mpf(rate), mp.mpf(data.total_time), mp.mpf(deadline)

        def cdf(x):
            return mp.gammainc(stop, 0, rate * x, regularized=True) if x > 0 else 0

        terms = (
            (-1) ** k * math.comb(stop - 1, k - 1) * mp.exp(-rate * m * end) / m * cdf(total - m * end)
            for k, m in enumerate(range(units - stop + 1, units + 1), 1)
        )
        return float(cdf(total) + stop * math.comb(units, stop) * mp.fsum(terms))

    with mp.workdps(120):
        assert list(map(phi, bt.fit(data, bt.Exponential)["rate"].interval(0.98))) == pytest.approx(
            [0.01, 0.99], rel=1e-9
        )


@pytest.mark.parametrize("n", [2, 5, 400])
def test_a_normal_sample_gets_student_chi_squared_and_noncentral_t(n):
    x = bt.Normal(mu=100, sigma=5).sample(n, seed=n)
    mean, s, tails = x.mean(), x.std(ddof=1), np.array([0.025, 0.975])
    for family, values in ((bt.Normal, x), (bt.Lognormal, np.exp(x))):
        fit = bt.fit(bt.LifeData(values, plan=bt.Plan(units=n)), family)
        assert fit["mu"].interval(0.95) == pytest.approx(stats.t.ppf(tails, n - 1, mean, s / n**0.5), rel=1e-7)
        assert fit["sigma"].interval(0.95) == pytest.approx(
            s * ((n - 1) / stats.chi2.isf(tails, n - 1)) ** 0.5, rel=1e-7
        )
        z = -special.ndtri(fit.unreliability(85 if family is bt.Normal else np.exp(85)).interval(0.95))
        assert stats.nct.cdf((mean - 85) * n**0.5 / s, n - 1, z * n**0.5) == pytest.approx(tails, rel=1e-6)


@pytest.mark.parametrize(("units", "stop", "t"), [(5, 2, 0.3), (40, 12, 1e-5)])
def test_a_weibull_bound_is_the_conditional_pivot(units, stop, t):
    x = np.sort(bt.Weibull(shape=2, scale=1).sample(units, seed=1))[:stop]
    logs = np.log([*x, *[x[-1]] * (units - stop)]) - np.log(t)

    def average(f):
        def term(ln_b):
            b, exposure = np.exp(ln_b), special.logsumexp(np.exp(ln_b) * logs)
            return np.exp((stop - 1) * ln_b + b * logs[:stop].sum() - stop * (exposure - np.log(units))) * f(exposure)

        return integrate.quad(term, -30, 12, points=np.arange(-5, 9, 0.5), limit=300, epsabs=0)[0]

    hazard = -np.log1p(-bt.fit(stopped(x, units), bt.Weibull).unreliability(t).upper(0.9))
    share = average(lambda exposure: special.gammainc(stop, np.exp(min(np.log(hazard) + exposure, 50))))
    assert share / average(lambda _: 1) == pytest.approx(0.9, rel=1e-6)


@pytest.mark.parametrize("shape", [1, 1.5, 6])
@pytest.mark.parametrize("plan", ["NUr", "NRT"])
def test_wear_out_bounds_hold_for_any_rising_hazard(shape, plan):
    truth, ages, covered = bt.Weibull(shape=shape, scale=1), np.linspace(0.01, 1.5, 50), []

    def note(data):
        rows = data.to_frame()
        bounds = bt.planning.WearOutBounds(
            bt.LifeData.from_intervals(rows.lower, rows.upper, rows["count"], plan=PLANS[plan])
        )
        curve = (bounds.reliability(ages).lower(0.8) <= truth.reliability(ages)).all()
        covered.append(
            curve and bounds.mean_life().lower(0.8) <= truth.mean and bounds.b_life(0.1).lower(0.8) <= truth.b_life(0.1)
        )
        return len(covered) % 2

    bt.Study(truth=truth, plan=PLANS[plan], estimators={"bounds": note}, target=bt.MeanLife()).run(400, seed=1)
    assert np.mean(covered) > 0.8 - 0.06


def test_wear_out_bounds_need_a_suitable_plan(engines):
    with pytest.raises(bt.DataError, match="plan"):
        bt.planning.WearOutBounds(engines)


def test_tests_of_a_mean_agree_with_scipy():
    x, y = bt.Normal(mu=-3, sigma=1).sample(9, seed=1), bt.Normal(mu=30, sigma=1).sample(14, seed=2)
    for ours, theirs in {"less": "less", "greater": "greater", "different": "two-sided"}.items():
        for found, expected in [
            (bt.planning.mean_test(x, -2.5, alternative=ours), stats.ttest_1samp(x, -2.5, alternative=theirs)),
            (bt.planning.mean_test(x, y, alternative=ours), stats.ttest_ind(x, y, alternative=theirs)),
        ]:
            assert (found.statistic, found.p_value) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_group_with_no_failures_keeps_its_share_of_the_plan():
    plan, groups = bt.Plan(units=20, duration=300), ["old", "old", "old", "new"]
    data = bt.LifeData([100, 200, 300, 300], [1, 1, 0, 0], [1, 1, 8, 10], plan=plan, group=groups)
    fits = bt.fit(data, bt.Exponential, by="group")
    assert fits["new"].reliability(300).lower(0.9) == pytest.approx(0.1 ** (1 / 10))
    with pytest.warns(bt.ApproximationWarning, match="fewer than 10"):
        assert fits.same_law_test().statistic == pytest.approx(4 * math.log(5700 / 2700))
    assert len(fits.plot().collections) == 2
    data = bt.LifeData([100, 250, 500], [1, 1, 0], plan=bt.Plan(units=3, duration=500), group=list("aab"))
    assert data.by_group()["a"] == bt.LifeData([100, 250])
