"""Default bounds with few failures, against exact pivots and by simulation."""

import runpy
from pathlib import Path

import bathtub as bt
import numpy as np
import pytest
from bathtub import accelerated, systems
from bathtub.accelerated import Arrhenius, celsius
from scipy import integrate, special, stats

SIMULATION = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "bound_coverage.py"))


def timed(ages, units, end):
    return bt.LifeData([*ages, end], [True] * len(ages) + [False], count=[1] * len(ages) + [units - len(ages)])


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("10 units stopped at the 3rd failure: shape", 400),
        ("20 units timed, 4 failures: shape", 1000),
        ("1000 units timed, 4 failures: B10", 1000),
        ("Late entry, 7 failures: shape", 600),
        ("Inspected together, 8 failures: shape", 600),
        ("Accelerated test, 15 units: B10 in use", 600),
        ("Forecast from 5 failures in 400: count", 300),
        ("4 fits in series, 5 failures each: R", 60),
    ],
)
def test_a_seeded_sample_of_the_coverage_simulation(name, runs):
    lower, upper, answered = SIMULATION["coverage"](name, SIMULATION["FITS"][name](), runs)
    assert [lower, upper] == pytest.approx([0.905, 0.905], abs=0.015 + 3 * 0.3 / runs**0.5)
    assert answered > 0.9


@pytest.mark.parametrize("counts", [[1, 1, 8], [4, 4, 4]], ids=["stopped", "sudden death"])
def test_a_test_that_ended_at_failures_gets_lawless_pivot_without_a_plan(counts):
    ages, counts = np.array([410.0, 620.0, 790.0]), np.array(counts)
    data = bt.LifeData([*ages, *ages], [1, 1, 1, 0, 0, 0], count=[1, 1, 1, *(counts - 1)])
    b10 = bt.fit(data, bt.Weibull).b_life(0.10)
    scaled, bound = ages / 790, b10.lower(0.90) / 790

    def weight(b):
        return b * scaled.prod() ** b / (counts @ scaled**b) ** 3

    def above(b):
        return weight(b) * stats.gamma.cdf(-np.log(0.9) * (counts @ scaled**b) / bound**b, 3)

    held, total = (integrate.quad(f, 0, 100, points=[1, 5, 20])[0] for f in (above, weight))
    assert (held / total, b10.coverage) == (pytest.approx(0.90, rel=1e-5), "exact")


def test_ages_that_coincide_by_rounding_are_not_taken_for_such_a_test():
    months = bt.LifeData([1, 2, 3, 1, 2, 3], [1, 1, 1, 0, 0, 0], count=[2, 3, 2, 40, 40, 40])
    assert bt.fit(months, bt.Weibull)["shape"].method == "modified likelihood root"


@pytest.mark.parametrize("ages", [[520.0, 830.0], [310.0, 550.0, 700.0, 840.0, 950.0]])
@pytest.mark.parametrize("confidence", [0.05, 0.10, 0.90, 0.99])
def test_with_a_tiny_fraction_failed_the_shapes_pivot_is_gamma(ages, confidence):
    data, log_sum = timed(ages, 50_000, 1000), np.log(1000 / np.array(ages)).sum()
    for model in (bt.fit(data, bt.Weibull), bt.posterior(data, bt.Weibull, prior="matching")):
        held = stats.gamma.cdf(model["shape"].upper(confidence) * log_sum, len(ages))
        assert held == pytest.approx(confidence, abs=0.003)
    with pytest.warns(bt.ApproximationWarning, match='prior="matching"'):
        bt.posterior(data, bt.Weibull)


@pytest.mark.parametrize("family", [bt.Weibull, bt.Lognormal, bt.Gamma, bt.Loglogistic, bt.Normal])
@pytest.mark.parametrize("seed", range(6))
def test_bounds_are_monotone_in_the_confidence(family, seed):
    rng = np.random.default_rng(seed)
    fit = bt.fit(timed(100 * rng.random(1 + seed % 3), int(rng.integers(4, 400)), 100), family)
    for estimate in (fit.reliability(30), fit.b_life(0.5), fit.hazard(100), fit[fit.free[0]]):
        bounds = np.array([estimate.upper(p) for p in stats.norm.cdf(np.linspace(-3.3, 3.3, 45))])
        assert (bounds[1:] >= bounds[:-1] - 1e-7 * np.abs(np.nan_to_num(bounds[:-1]))).all()


def test_large_data_keep_the_likelihood_ratio():
    fit = bt.fit(timed(np.linspace(1, 99, 1500), 9000, 100), bt.Weibull)
    assert fit["shape"].method == "likelihood ratio"


def test_an_oven_tests_bound_is_nearly_the_noncentral_t_one():
    ovens, lives = np.repeat([110.0, 130.0, 150.0], 3), np.array([2100, 3300, 4700, 640, 1150, 1480, 260, 350, 590])
    model = accelerated.fit(bt.LifeData(lives), Arrhenius, bt.Lognormal, temperature=celsius(ovens))
    bound = model.at(temperature=celsius(85)).b_life(0.10).lower(0.90)
    design, use = np.c_[np.ones(9), 1000 / (ovens + 273.15)], np.array([1, 1000 / 358.15])
    slopes, squares = np.linalg.lstsq(design, np.log(lives), rcond=None)[:2]
    lever = np.sqrt(use @ np.linalg.inv(design.T @ design) @ use)
    held = stats.nct.cdf((use @ slopes - np.log(bound)) / np.sqrt(squares[0] / 7) / lever, 7, 1.2816 / lever)
    assert held == pytest.approx(0.90, abs=0.015)


def test_two_exponential_fits_have_the_f_bounds_on_their_interference():
    fits = [bt.fit(bt.LifeData(ages), bt.Exponential) for ages in ([90, 200, 310, 400], [3, 5, 11])]
    odds = stats.f.ppf([0.05, 0.95], 8, 6) * (4 / 1000) / (3 / 19)
    assert bt.strength.interference(*fits).unreliability().interval() == pytest.approx(odds / (1 + odds), rel=5e-3)


def test_rates_in_series_with_one_exposure_are_bounded_as_their_sum():
    records = {f"part {i}": bt.counts.Rate(failures=count, exposure=1000) for i, count in enumerate([1, 2, 1, 3, 1, 2])}
    lower, upper = systems.series(*records).given(life=records).hazard(1).interval(0.90)
    assert stats.gamma.ppf(0.05, 9) < 1000 * lower < stats.gamma.ppf(0.05, 12)
    assert stats.gamma.ppf(0.95, 10) < 1000 * upper < stats.gamma.ppf(0.95, 14)


def test_several_fits_that_must_be_drawn_apart_say_what_their_bounds_are_worth():
    fits = {x: bt.fit(bt.LifeData(ord(x) + np.arange(9.0)), bt.Weibull, bounds="likelihood-ratio") for x in "abc"}
    with pytest.warns(bt.ApproximationWarning, match="biases add up"):
        systems.series(*fits).given(life=fits, draws=256).reliability(90).upper(0.90)


@pytest.mark.parametrize("failures", [0, 1])
def test_an_oven_test_with_a_known_activation_energy_has_chi_squared_bounds_in_fit(failures):
    ovens, counts = np.array([125.0, 150.0, 150.0]), np.array([77, 77 - failures, failures])
    data = bt.LifeData([1000, 1000, 400], [False, False, True], count=counts)
    hours = (counts * [1000, 1000, 400]) @ np.exp(11604.518 * 0.7 * (1 / 328.15 - 1 / (ovens + 273.15)))
    fixed = {"activation_energy": 0.7}
    model = accelerated.fit(data, Arrhenius, bt.Exponential, temperature=celsius(ovens), fixed=fixed)
    life = model.at(temperature=celsius(55))
    rate = life.hazard(1).in_unit("FIT")
    assert rate.value == pytest.approx(1e9 * failures / hours, rel=1e-5)
    assert rate.upper(0.60) == pytest.approx(1e9 * stats.chi2.ppf(0.60, 2 * failures + 2) / (2 * hours), rel=1e-5)
    assert life.mean_life().lower(0.60) == pytest.approx(1e9 / rate.upper(0.60))
    assert "conservative" in repr(life)


def test_a_gamma_posterior_with_a_belief_about_reliability_is_proper():
    shape, r = np.exp(np.linspace(-4.5, 5, 200))[:, None], (np.arange(300) + 0.5) / 300
    life = stats.gamma(shape, scale=800 / stats.gamma(shape).isf(r))
    with np.errstate(all="ignore"):
        likelihood = np.nan_to_num(life.pdf(410) * life.pdf(760) * life.sf(1000) ** 8, posinf=0)
    mass = likelihood * stats.beta.pdf(r, 18, 2) * shape * np.sqrt(special.polygamma(1, shape) - 1 / shape)
    post = bt.posterior(timed([410, 760], 10, 1000), bt.Gamma, {bt.Reliability(800): bt.Beta(a=18, b=2)})
    assert post.reliability(800).value == pytest.approx((mass * r).sum() / mass.sum(), abs=1e-3)


def test_a_mean_cumulative_function_is_never_surer_than_a_poisson_count():
    equal = bt.growth.History([120, 340, 410, 560, 700, 880], system=list("ABCDEF"), end=1000)
    assert equal.mean_cumulative(1000).interval(0.90) == pytest.approx(stats.gamma.ppf([0.05, 0.95], [6, 7]) / 6)
    ends = {"A": 1000, "B": 1000, "C": 1000, "D": 1000, "E": 2000}
    thinned = bt.growth.History([100, 250, 300, 1200, 1500, 1700, 1900], system=list("ABCEEEE"), end=ends)
    assert thinned.mean_cumulative(2000).sd > 2


@pytest.mark.parametrize("rounded", [np.round, np.ceil])
def test_rounding_is_no_evidence_against_a_family(rounded):
    shares = (np.arange(1000) + 0.5) / 1000
    right, wrong = (bt.LifeData(rounded(x.ppf(shares))) for x in (stats.weibull_min(2.5, 0, 12), stats.fisk(3, 0, 12)))
    assert bt.fit(right, bt.Weibull).goodness_of_fit(draws=199).p_value > 0.2
    assert bt.fit(wrong, bt.Weibull).goodness_of_fit(draws=199).p_value < 0.02


def test_turnbull_says_when_it_falls_to_zero_before_later_entries():
    data = bt.LifeData.from_intervals([0, 5, 6, 7, 8, 9], [4, 5, 6, np.inf, 8, np.inf], entry=[0, 3, 3, 3, 3, 3])
    with pytest.warns(bt.ApproximationWarning, match="cannot lift"):
        curve = bt.nonparametric.turnbull(data)
    assert curve.reliability(6.5, given=4).value == pytest.approx(3 / 5)


def test_levels_that_say_nothing_add_no_degrees_of_freedom():
    lives = [620, 810, 950, 1130, 1400, 1750, 390, 520, 610, 720, 900, 1120, 75, 100, 118, 140, 172, 215]
    data, ovens = bt.LifeData(lives + [100] * 3, [1] * 18 + [0] * 3), [*np.repeat([150, 175, 200], 6), 25, 40, 55]
    found = accelerated.fit(data, Arrhenius, bt.Lognormal, temperature=celsius(ovens)).law_test()
    assert found.p_value == pytest.approx(stats.chi2.sf(found.statistic, 1), rel=1e-6)


def test_counts_by_period_are_not_silently_taken_as_exact_times():
    with pytest.warns(bt.ApproximationWarning, match="counts by period"):
        bt.growth.fit(bt.growth.History(np.repeat([50, 100, 150, 200, 250], [14, 11, 7, 6, 5]), end=250))


def timed_fit(failures, end=450, units=25):
    count = [1] * len(failures) + [units - len(failures)]
    return bt.fit(bt.LifeData([*failures, end], [1] * len(failures) + [0], count=count), bt.Weibull)


def system_of(structure, **lives):
    return structure(*lives).given(life=lives)


def test_a_part_that_never_fails_leaves_a_stopped_tests_exact_bound_nearly_as_it_was():
    part = bt.fit(bt.LifeData([300, 700, 850, 850], [1, 1, 1, 0], count=[1, 1, 1, 7]), bt.Weibull)
    sound = bt.fit(bt.LifeData([9e5, 1e6, 1.1e6, 1.2e6, 0.95e6]), bt.Weibull)
    both, exact = system_of(bt.systems.series, a=part, b=sound).unreliability(200), part.unreliability(200)
    assert exact.coverage == "exact"
    assert both.upper(0.90) == pytest.approx(exact.upper(0.90), rel=0.1)


def test_a_series_claims_no_more_than_a_part_and_a_parallel_pair_no_less():
    a, b = timed_fit([78, 132, 370, 378, 395, 439]), timed_fit([232, 260, 270])
    assert system_of(bt.systems.series, a=a, b=b).b_life(0.01).lower() <= min(x.b_life(0.01).lower() for x in (a, b))
    a, b = timed_fit([300, 700, 850], 1000, 21), timed_fit([200, 500, 650, 900], 1000, 22)
    pair = system_of(bt.systems.parallel, a=a, b=b)
    assert pair.mean_life().upper() >= 0.99 * max(x.mean_life().upper() for x in (a, b))
    a, b = timed_fit([233, 328, 341]), timed_fit([296, 298, 313])
    assert (np.diff(system_of(bt.systems.series, a=a, b=b).unreliability([30, 40, 80, 100]).upper()) > 0).all()


def oven_test(data, ovens):
    heat, known = bt.accelerated.celsius(ovens), {"activation_energy": 0.7}
    return bt.accelerated.fit(data, bt.accelerated.Arrhenius, bt.Exponential, temperature=heat, fixed=known)


def arrhenius_factor(test, use=55):
    return np.exp(0.7 / 8.617333262e-5 * (1 / (use + 273.15) - 1 / (test + 273.15)))


def test_the_acceleration_factor_needs_no_failure():
    model = oven_test(bt.LifeData([1000, 1000], [0, 0], count=[77, 77]), [125, 150])
    test, use = (bt.accelerated.Stress(temperature=bt.accelerated.celsius(x)) for x in (125, 55))
    factor = model.factor(test=test, use=use)
    assert [factor.value, *factor.interval()] == pytest.approx([arrhenius_factor(125)] * 3)


def test_a_failure_found_at_a_readout_has_the_chi_squared_bound():
    data = bt.LifeData.from_intervals([1000, 1000, 500], [np.inf, np.inf, 1000], count=[77, 76, 1])
    rate = oven_test(data, [125, 150, 150]).at(temperature=bt.accelerated.celsius(55)).hazard(1)
    hours = 77_000 * arrhenius_factor(125) + 76_500 * arrhenius_factor(150)
    assert rate.upper(0.60) == pytest.approx(stats.chi2.ppf(0.6, 4) / 2 / hours)
    assert rate.lower(0.60) == pytest.approx(stats.chi2.ppf(0.4, 2) / 2 / (hours + 500 * arrhenius_factor(150)))


def test_turnbull_has_bounds_before_a_gap_in_late_entry():
    data = bt.LifeData([50, 80, 200, 260, 300, 320, 400], [1, 1, 1, 0, 1, 1, 0], entry=[0, 0, 100, 100, 150, 150, 200])
    with pytest.warns(bt.ApproximationWarning):
        curve = bt.nonparametric.turnbull(data)
    # One of two has failed, and the binomial deviance is -2 ln(4 R (1 - R)).
    lower = curve.reliability(60).lower(0.90)
    assert -2 * np.log(4 * lower * (1 - lower)) == pytest.approx(stats.norm.ppf(0.9) ** 2, rel=1e-4)


def test_a_fit_with_no_failures_is_refused_wherever_a_life_is_needed():
    fit = bt.fit(bt.LifeData([800, 1000, 1300, 1300], [0] * 4), bt.Weibull, fixed={"shape": 2})
    for use in (
        lambda: bt.decisions.age_replacement(fit, planned_cost=1, failure_cost=10),
        lambda: fit.forecast(1000, fleet=[0] * 10),
        lambda: bt.strength.interference(fit, bt.Normal(mu=100, sigma=10)).reliability(),
        lambda: system_of(bt.systems.series, a=fit).reliability(10),
    ):
        with pytest.raises(bt.NoEstimateError, match="no fail"):
            use()


def test_the_matching_prior_can_be_studied():
    estimators = {name: bt.estimators.Bayes(bt.Weibull, name) for name in ("matching",)}
    estimators["reference"] = bt.estimators.Bayes(bt.Weibull)
    truth, plan = bt.Weibull(shape=2, scale=1000), bt.Plan(units=200, duration=200)
    table = bt.Study(truth=truth, plan=plan, estimators=estimators, target="shape").run(100, seed=1).to_frame()
    # With r of about 8 failures the shape's posterior is nearly Gamma(r), where the reference prior gives Gamma(r - 1).
    assert table["mean"][0] / table["mean"][1] == pytest.approx(7.7 / 6.7, abs=0.05)
