"""Degradation models against SciPy, closed forms and simulation."""

import pickle
import re

import bathtub as bt
import numpy as np
import pytest
from bathtub import degradation
from bathtub.degradation import FirstPassage, Readings
from scipy import integrate, optimize, stats

TIMES = np.arange(6.0) * 100


def table(values, times=TIMES, **others):
    return Readings(np.tile(times, len(values)), np.ravel(values), np.repeat(range(len(values)), len(times)), **others)


def lines(units=8, noise=0.2, seed=1):
    rng = np.random.default_rng(seed)
    return (
        rng.normal(1, 0.5, (units, 1)) + rng.normal(0.01, 0.002, (units, 1)) * TIMES + rng.normal(0, noise, (units, 6))
    )


def steps(units=8, seed=2):
    rng = np.random.default_rng(seed)
    return np.c_[np.zeros(units), rng.gamma(20, 1 / rng.gamma(16, 20 / 16, (units, 1)), (units, 5)).cumsum(axis=1)]


def arrhenius(energy, celsius, use):
    return np.exp(11604.518 * energy * (1 / (use + 273.15) - 1 / (np.asarray(celsius) + 273.15)))


def covariance(p):
    mixed = p["correlation"] * p["intercept_sd"] * p["slope_sd"]
    return np.array([[p["intercept_sd"] ** 2, mixed], [mixed, p["slope_sd"] ** 2]])


def is_maximum(fit, log_likelihood):
    best = fit.parameters
    assert fit.log_likelihood == pytest.approx(log_likelihood(best), abs=1e-5)
    assert all(
        log_likelihood(best | {name: x * by}) < log_likelihood(best)
        for name, x in best.items()
        for by in (0.999, 1.001)
    )


@pytest.mark.parametrize("seed", range(3))
def test_accelerated_paths_with_unequal_schedules_maximise_the_multivariate_normal(seed):
    rng, units = np.random.default_rng(seed), []
    for oven in [60, 80, 100] * 5:
        time = np.sort(rng.choice(TIMES, rng.integers(1, 7), replace=False))
        slope = rng.normal(0.001, 0.0002) * arrhenius(0.5, oven, 40)
        units.append((time, rng.normal(1, 0.5) + slope * time + rng.normal(0, 0.05, len(time)), oven))
    sizes = [len(unit[0]) for unit in units]
    time, value = (np.concatenate([unit[i] for unit in units]) for i in (0, 1))
    readings = Readings(time, value, np.repeat(range(15), sizes), celsius=np.repeat([60, 80, 100] * 5, sizes))

    def log_likelihood(p):
        total = 0
        for time, value, oven in units:
            design = np.c_[np.ones(len(time)), time * arrhenius(p["activation_energy"], oven, 40)]
            spread = design @ covariance(p) @ design.T + p["noise_sd"] ** 2 * np.eye(len(time))
            total += stats.multivariate_normal(design @ [p["intercept_mean"], p["slope"]], spread).logpdf(value)
        return total

    is_maximum(degradation.fit(readings, limit=20, use=40), log_likelihood)


def test_a_gamma_process_maximises_the_integral_over_its_rate():
    values = steps(4)

    def log_likelihood(p):
        rates = np.linspace(1, 60, 600)
        weights = stats.gamma(p["rate_cv"] ** -2, scale=p["rate"] * p["rate_cv"] ** 2).pdf(rates)
        each = stats.gamma.pdf(np.diff(values)[..., None], 100 * p["shape_rate"], scale=1 / rates).prod(axis=1)
        return np.log(integrate.trapezoid(each * weights, rates)).sum()

    is_maximum(degradation.fit(table(values), "gamma", limit=10), log_likelihood)


def test_with_little_noise_the_default_bound_is_the_exact_tolerance_bound():
    slopes = np.array([0.0100, 0.0121, 0.0093, 0.0108])
    values = slopes[:, None] * TIMES + np.random.default_rng(1).normal(0, 1e-4, (4, 6))
    life = degradation.fit(table(values), limit=10, intercept="zero").b_life(0.10)
    factors = stats.nct.ppf([0.95, 0.05], 3, 2 * stats.norm.ppf(0.9)) / 2
    assert life.interval(0.90) == pytest.approx(10 / (slopes.mean() + factors * slopes.std(ddof=1)), rel=0.012)
    assert (life.method, life.coverage) == ("matching prior", "approximate")


def test_a_destructive_slope_has_students_interval():
    time, value = np.tile(TIMES, 2), lines(2).ravel()
    line, found = (
        stats.linregress(time, value),
        degradation.fit(Readings(time, value), "destructive", limit=10)["slope"],
    )
    ends = stats.t.ppf([0.05, 0.95], 10)
    assert (np.array(found.interval(0.90)) - line.slope) / line.stderr == pytest.approx(ends, abs=0.06)


def test_a_posterior_with_known_spreads_is_the_conjugate_normal():
    values = steps(1)
    prior = {"drift": bt.Normal(mu=0.012, sigma=0.002), "drift_sd": 0.001, "diffusion": 0.02}
    drift = degradation.posterior(table(values), "wiener", prior, limit=10)["drift"]
    precisions = 1 / np.array([0.002**2, 0.001**2 + 0.02**2 / 500])
    assert drift.mean == pytest.approx(precisions @ [0.012, values[0, -1] / 500] / precisions.sum(), rel=3e-3)
    assert drift.sd == pytest.approx(precisions.sum() ** -0.5, rel=0.03)


def test_priors_are_on_the_parameters_as_shown():
    readings = table(-lines(6), celsius=80)
    prior = {"slope": bt.Uniform(lower=-0.0016, upper=-0.0015), "activation_energy": bt.Normal(mu=0.45, sigma=0.05)}
    found = degradation.posterior(readings, "path", prior | {"intercept_sd": 0.5}, limit=-10, use=40).parameters
    assert -0.0016 < found["slope"] < -0.0015
    assert found["intercept_sd"] == pytest.approx(0.5)
    at_test = degradation.fit(readings, limit=-10)["slope"].value
    assert found["slope"] * arrhenius(found["activation_energy"], 80, 40) == pytest.approx(at_test, rel=0.05)
    rate = degradation.posterior(table(steps()), "gamma", {"rate": 21}, limit=10, draws=4000)["rate"]
    assert rate.interval() == pytest.approx((21, 21))


def test_a_prior_far_from_the_readings_warns():
    with pytest.warns(bt.PriorConflictWarning):
        degradation.posterior(table(steps()), "wiener", {"drift": bt.Normal(mu=1, sigma=0.01)}, limit=10, draws=4000)


@pytest.mark.parametrize("model", ["path", "wiener", "gamma", "destructive"])
def test_no_result_depends_on_units_direction_or_order(model):
    values = steps() if model in ("wiener", "gamma") else lines()
    ignore = "unit_id" if model == "destructive" else None
    first = degradation.fit(table(values).to_frame(), model, limit=10, ignore=ignore)
    rows = table(3 - 1e-4 * values, TIMES * 1e6).to_frame().sample(frac=1, random_state=1)
    second = degradation.fit(rows, model, limit=3 - 1e-3, ignore=ignore)
    assert second.b_life(0.1).value == pytest.approx(1e6 * first.b_life(0.1).value, rel=1e-7)
    assert second.reliability(7e8).lower() == pytest.approx(first.reliability(700).lower(), rel=0.02)
    assert second.distribution.b_life(0.1) == pytest.approx(second.b_life(0.1).value, rel=1e-9)


def test_an_assumed_activation_energy_scales_the_life():
    hot = degradation.fit(table(lines(), celsius=80), limit=10, time_power=0.8, intercept="common")
    cool = degradation.fit(hot.readings, limit=10, time_power=0.8, intercept="common", use=40, activation_energy=0.7)
    assert cool.b_life(0.1).value / hot.b_life(0.1).value == pytest.approx(arrhenius(0.7, 80, 40) ** 1.25, rel=1e-6)
    assert cool.remaining_life(2).median == pytest.approx(hot.remaining_life(2).median, rel=0.01)


@pytest.mark.parametrize(("model", "spread"), [("path", "slope_sd"), ("wiener", "drift_sd"), ("gamma", "rate_cv")])
@pytest.mark.parametrize("bounds", ["matching", "likelihood-ratio"])
def test_units_that_look_alike_give_a_spread_of_0_and_bounds_that_allow_for_more(model, spread, bounds):
    rises = np.array([[0.8, 1.2, 1.0, 0.9, 1.1], [1.2, 0.8, 1.0, 1.1, 0.9], [1.0, 1.1, 0.8, 1.2, 0.9]])
    with pytest.warns(bt.ApproximationWarning, match=f"{spread} is 0"):
        fit = degradation.fit(table(np.c_[np.zeros(3), rises.cumsum(axis=1)]), model, limit=10, bounds=bounds)
    assert fit[spread].value == 0 < fit[spread].upper()
    assert fit.b_life(0.1).lower() < 0.995 * fit.b_life(0.1).value
    assert fit.reliability(985).lower() < 0.9


def test_readings_that_are_equal_at_time_0_are_no_noise():
    values = 100 - (lines() - lines()[:, :1])
    fit = degradation.fit(table(values), limit=90, log_value=True)
    later = degradation.fit(table(values[:, 1:], TIMES[1:]), limit=90, log_value=True, initial=100)
    assert fit.parameters == pytest.approx(later.parameters)
    assert "starts from 100, so the readings at time 0 are left out" in repr(fit)


def test_the_remaining_life_of_a_path_is_that_of_normal_theory():
    fit, (time, value) = degradation.fit(table(lines()), limit=10), (np.array([50.0, 300, 420]), [1.9, 4.4, 6.1])
    p, design = fit.parameters, np.c_[np.ones(3), time]
    spread = np.linalg.inv(np.linalg.inv(covariance(p)) + design.T @ design / p["noise_sd"] ** 2)
    mean = spread @ (
        np.linalg.solve(covariance(p), [p["intercept_mean"], p["slope"]]) + design.T @ value / p["noise_sd"] ** 2
    )

    def failed(t):
        return stats.norm.cdf((mean @ [1, 420 + t] - 10) / np.sqrt([1, 420 + t] @ spread @ [1, 420 + t]))

    left = fit.remaining_life(time=time, value=value)
    assert left.b_life(0.05).value == pytest.approx(optimize.brentq(lambda t: failed(t) - 0.05, 0, 1e3), rel=1e-8)
    assert left.interval(0.90) == pytest.approx(left.predictive().b_life([0.05, 0.95]), rel=3e-3)
    assert left.lower(0.95) < left.b_life(0.05).value


@pytest.mark.parametrize("drift", [1.0, -0.2])
def test_a_wiener_life_is_the_inverse_gaussian_averaged_over_drifts(drift):
    life = FirstPassage("wiener", {"drift": drift, "drift_sd": 0.3, "diffusion": 0.8}, limit=3)
    drifts = np.linspace(drift - 2.4, drift + 2.4, 801)
    for t in (0.5, 3, 40):
        sd = 0.8 * np.sqrt(t)
        each = stats.norm.cdf((drifts * t - 3) / sd) + np.exp(6 * drifts / 0.64) * stats.norm.sf((drifts * t + 3) / sd)
        assert life.cdf(t) == pytest.approx(integrate.trapezoid(each * stats.norm.pdf(drifts, drift, 0.3), drifts))


def test_the_fraction_failed_never_falls():
    given = {"intercept_sd": 2, "slope": 0.1, "slope_sd": 0.5, "correlation": -0.9, "noise_sd": 1}
    failed = FirstPassage("path", given, limit=3).cdf(np.linspace(0, 50, 200))
    assert failed[0] == pytest.approx(stats.norm.sf(1.5))
    assert (np.diff(failed) >= 0).all()


def test_a_few_slopes_that_point_away_do_not_make_running_to_failure_free():
    fit = degradation.fit(table(lines()), limit=10)
    found = bt.decisions.age_replacement(fit, planned_cost=1, failure_cost=10, draws=256)
    assert 0.4 * fit.b_life(0.1).value < found.age < fit.b_life(0.1).value
    assert found.run_to_failure_cost == pytest.approx(10 / fit.mean_life().value, rel=0.1)


def test_many_slopes_that_point_away_warn_and_give_a_decision_that_agrees_with_the_mean():
    life = FirstPassage("path", {"slope": 1, "slope_sd": 0.5, "noise_sd": 1}, limit=10)
    mean = integrate.quad(lambda t: stats.norm.cdf((10 / t - 1) / 0.5), 0, 100, points=[10])[0]
    with pytest.warns(bt.ApproximationWarning, match="4% of units"):
        assert life.mean_life() == pytest.approx(mean)
    with pytest.warns(bt.ApproximationWarning, match="4% of units"):
        found = bt.decisions.age_replacement(life, planned_cost=1, failure_cost=2)
    assert (found.run_to_failure_cost, found.cost) == pytest.approx((2 / mean, 2 / mean), rel=0.03)


def test_the_mean_life_stops_at_ten_typical_lives_whatever_the_power_of_time():
    life = FirstPassage("path", {"slope": 1, "slope_sd": 0.18, "noise_sd": 1}, limit=10, time_power=0.25)
    mean = integrate.quad(lambda t: stats.norm.cdf((10 / t**0.25 - 1) / 0.18), 0, 1e5, points=[1e4])[0]
    assert life.mean_life() == pytest.approx(mean, rel=1e-6)


def test_a_wiener_unit_near_its_limit_keeps_the_long_tail_of_its_diffusion():
    life = FirstPassage("wiener", {"drift": 1, "drift_sd": 1e-3, "diffusion": 1}, limit=10)
    assert life.remaining_life(time=[9], value=[9.9]).mean_life() == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize("model", ["wiener", "gamma"])
def test_a_process_with_a_known_start_learns_a_units_rate_from_one_reading(model):
    fit = degradation.fit(table(steps()), model, limit=10)
    both = fit.remaining_life(time=[0, 200], value=[0, 4])
    assert fit.remaining_life(time=200, value=4).interval() == pytest.approx(both.interval())
    assert fit.distribution.remaining_life(time=200, value=4).median == pytest.approx(both.b_life(0.5).value)


def test_a_process_whose_units_start_apart_warns():
    values = 0.01 * TIMES + lines(20, noise=0.02) - lines(20, noise=0) + np.linspace(-1.5, 1.5, 20)[:, None]
    with pytest.warns(bt.ApproximationWarning, match="values at time 0 vary by 9%"):
        degradation.fit(table(values), "wiener", limit=10, unit_effect=False)


@pytest.mark.parametrize(("power", "words"), [(2, "speeds up.*too long"), (0.5, "slows down.*too short")])
def test_paths_that_bend_warn_until_they_are_straightened(power, words):
    values = np.linspace(4, 6, 8)[:, None] * (TIMES / 500) ** power + lines(noise=0.05) - lines(noise=0)
    for analyse in (degradation.fit, degradation.pseudo_failures):
        with pytest.warns(bt.ApproximationWarning) as caught:
            analyse(table(values), limit=10, intercept="zero")
        assert any(re.search(words, str(warning.message)) for warning in caught)
        analyse(table(values), limit=10, intercept="zero", time_power=power)


def test_a_destructive_model_of_repeated_readings_warns():
    with pytest.warns(bt.BathtubWarning, match="bounds are too narrow"):
        degradation.fit(table(lines()), "destructive", limit=10)


def irregular(units, readings):
    rng = np.random.default_rng(3)
    gaps = rng.uniform(0.1, 2, (units, readings))
    rises = rng.gamma(8 * gaps, rng.normal(1, 0.15, (units, 1)) / 8)
    return gaps, rises, Readings(gaps.cumsum(1).ravel(), rises.cumsum(1).ravel(), np.repeat(range(units), readings))


def test_a_gamma_process_with_many_distinct_steps_has_the_exact_likelihood():
    gaps, rises, readings = irregular(10, 80)
    fit = degradation.fit(readings, "gamma", limit=200, initial=0, unit_effect=False)
    each = stats.gamma.logpdf(rises, fit.parameters["shape_rate"] * gaps, scale=1 / fit.parameters["rate"])
    assert fit.log_likelihood == pytest.approx(each[:, 1:].sum(), abs=1e-6)


def test_a_large_fleet_passes_on_the_uncertainty_of_its_likelihood():
    fit = degradation.fit(irregular(3000, 5)[2], limit=20, initial=0)
    passed_on = bt.systems.series("a").given(life=fit, draws=4096).unreliability(17)
    assert passed_on.interval(0.90) == pytest.approx(fit.unreliability(17).interval(0.90), rel=0.006)


def test_pseudo_failures_are_least_squares_lines():
    values = np.exp(lines(4) / 10)
    found = degradation.pseudo_failures(table(values), limit=3, log_value=True, time_power=0.5)
    slopes, intercepts = np.polyfit(np.sqrt(TIMES), np.log(values).T, 1)
    ages = ((np.log(3) - intercepts) / slopes) ** 2
    assert found.to_frame()["age"].tolist() == pytest.approx(ages)
    assert found.posterior()["mu"].value == pytest.approx(np.log(ages).mean())
    with pytest.warns(bt.BathtubWarning, match="head away.*: 1[.]"):
        away = degradation.pseudo_failures(table([values[0], values[1, ::-1]]), limit=3).life_data()
    assert away.failures == 1


def test_two_lives_of_one_model_share_its_uncertainty():
    fit = degradation.fit(table(lines()), limit=10)
    both = bt.systems.series("a", "b").given(life={"a": fit, "b": pickle.loads(pickle.dumps(fit))})
    assert both.reliability(700).lower() == pytest.approx(fit.reliability(700).lower() ** 2, rel=0.03)


SPECIMENS = Readings(np.tile(TIMES, 8), lines().ravel(), celsius=80)
FALLING = np.where(np.arange(6) == 3, steps()[:, 2:3] - 0.1, steps())


@pytest.mark.parametrize(
    ("readings", "options", "error", "words"),
    [
        (table(lines(1)), {}, bt.NoEstimateError, "one unit"),
        (table(steps(1)), {"model": "wiener"}, bt.NoEstimateError, "one unit.*unit_effect=False"),
        (table(lines(), celsius=80), {"use": 40}, bt.NoEstimateError, "one temperature"),
        (SPECIMENS, {"model": "destructive", "use": 40}, bt.NoEstimateError, "one temperature"),
        (table(lines(), [0, 1, 2, 3, 4, 1e12]), {}, bt.DataError, "the last time"),
        (SPECIMENS, {}, bt.DataError, "unit_id="),
        (table(FALLING), {"model": "gamma"}, bt.DataError, "unit 0: the reading goes from .* at time 300"),
        (table(lines(), celsius=np.repeat([60, 80], 24)), {}, bt.DataError, "use=40"),
        (table(lines(), celsius=np.tile([60, 80], 24)), {"use": 40}, bt.DataError, "temperature changes"),
        (table(steps(), celsius=np.repeat([60, 80], 24)), {"model": "gamma"}, bt.DataError, "no term for temperature"),
        (table(lines()), {"use": 40}, bt.DataError, "celsius="),
        (table(lines()[:, :2], TIMES[:2]), {}, bt.NoEstimateError, "too few readings"),
        (table(lines()[:, :1], [5]), {"model": "destructive"}, bt.NoEstimateError, "two different times"),
        (table(lines(noise=0)), {}, bt.NoEstimateError, "exactly on straight lines"),
        (table(lines() - 5), {"log_value": True}, bt.DataError, "must be positive"),
        (table(steps(), [0, 1, 1, 2, 3, 4]), {"model": "wiener"}, bt.DataError, "two readings at time 1"),
        (table(30 - steps()[:, 1:], TIMES[1:]), {"model": "wiener"}, bt.DataError, "initial="),
        (table(steps()), {"model": "gamma", "direction": "falling"}, bt.DataError, "not short of the limit"),
        (table(lines(), censored=lines().ravel() > 6), {}, bt.DataError, "censored"),
    ],
)
def test_data_that_cannot_answer_get_the_named_error(readings, options, error, words):
    with pytest.raises(error, match=words):
        degradation.fit(readings, limit=10, **options)


def test_a_unit_at_its_limit():
    with pytest.raises(bt.DataError, match="has failed"):
        degradation.fit(table(steps()), "wiener", limit=10).remaining_life(time=[0, 5, 9], value=[0, 10.5, 9])
    with pytest.warns(bt.ApproximationWarning, match="already past the limit"):
        degradation.fit(table(lines()), limit=10).remaining_life(time=[0, 900], value=[1, 10.3])


def test_a_report_keeps_users_text_as_text(tmp_path):
    readings = Readings(np.tile(TIMES, 8), lines().ravel(), np.repeat([f"<i>${x}$" for x in range(8)], 6), name="<b>")
    fit = degradation.fit(readings, limit=10)
    results = [fit, fit.remaining_life("<i>$3$"), degradation.pseudo_failures(readings, limit=10), readings]
    page = bt.report(results, tmp_path / "wear.html").read_text(encoding="utf-8")
    assert page.count("<img") == 6
    assert "prediction interval" in page
    assert not any(text in page for text in ("<i>", "<b>", "left out"))
