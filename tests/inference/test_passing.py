"""Uncertainty on its way from one model to another, against closed forms and sums over draws."""

import bathtub as bt
import numpy as np
import pytest
from bathtub import accelerated, counts, nonparametric
from bathtub.systems import parallel, series
from scipy import integrate, stats

DATA = bt.LifeData.from_failures([240, 400, 520, 620, 710, 800, 900, 1000], [1050] * 4)
ONE = series("a")


def test_the_next_units_life_under_a_gamma_posterior_is_lomax():
    post = bt.posterior(bt.LifeData([410, 760, 1150]), bt.Exponential)
    found, exact = post.predictive(), stats.lomax(3, scale=2320)
    ages = np.array([1, 300, 5000])
    assert found.pdf(ages) == pytest.approx(exact.pdf(ages), rel=1e-5)
    assert found.quantile([0.001, 0.5, 0.99]) == pytest.approx(exact.ppf([0.001, 0.5, 0.99]), rel=1e-5)
    assert found.mean == pytest.approx(exact.mean(), rel=1e-4)
    assert stats.kstest(found.sample(2000, seed=1), exact.cdf).pvalue > 0.01


def test_cold_spares_of_a_mixed_population_add_their_lives():
    life = bt.MixedPopulation(bt.Exponential, {"rate": bt.Gamma(shape=2, rate=1000)})
    assert ONE.given(life=life, spares={"a": 3}).mean_life() == pytest.approx(4000, rel=1e-4)


def test_a_unit_and_its_spare_share_one_posterior():
    post = bt.posterior(DATA, bt.Gamma, {"shape": 3})
    rates = post["rate"].quantile((np.arange(2000) + 0.5) / 2000)
    found = ONE.given(life=post, spares={"a": 1}).unreliability(700)
    assert found.value == pytest.approx(stats.gamma.cdf(700 * rates, 6).mean(), rel=5e-3)
    assert found.upper(0.9) == pytest.approx(stats.gamma.cdf(700 * post["rate"].upper(0.9), 6), rel=1e-2)


def test_one_crew_with_repair_times_from_a_mixed_population():
    rate, repair = 1 / 500, stats.lomax(2.5, scale=60)
    spared = integrate.quad(lambda t: np.exp(-rate * t) * repair.pdf(t), 0, np.inf)[0]
    mixed = bt.MixedPopulation(bt.Exponential, {"rate": bt.Gamma(shape=2.5, rate=60)})
    found = parallel("a", "b").given(life=bt.Exponential(rate=rate), repair=mixed, crews=1).unavailability()
    assert found == pytest.approx((40 - (1 - spared) / rate) / (40 + spared / (2 * rate)), rel=1e-5)


def test_a_free_location_is_uncertain_in_a_system_too():
    lives = np.round(stats.weibull_min.ppf((np.arange(25) + 0.5) / 25, 2.6, 420, 600), 1)
    fit = bt.fit(bt.LifeData(lives), bt.Weibull, free="location")
    shape, _, scale = stats.weibull_min.fit(lives - 400, floc=0)
    plausible = stats.weibull_min(shape, 400, scale)
    assert fit.log_likelihood - plausible.logpdf(lives).sum() < 0.2
    assert ONE.given(life=fit, draws=4096).unreliability(450).upper(0.95) > plausible.cdf(450)


def test_two_designs_from_one_posterior_are_compared_draw_by_draw():
    post = bt.posterior(DATA, bt.Weibull)
    one, two = ONE.given(life=post), parallel("a", "b").given(life=post)
    assert two.mean_life().probability_above(one.mean_life()) == 1
    assert post.hazard(900).probability_above(post.hazard(300)) == pytest.approx(
        post["shape"].probability_above(1), abs=1e-3
    )


def test_subsystems_built_on_one_rate_stay_dependent():
    rate = counts.Rate(failures=2, exposure=6000, prior="uniform")
    exact = 1 - 2 * (6000 / 6100) ** 3 + (6000 / 6200) ** 3
    trains = {name: series(*name).given(life=rate) for name in ("ab", "cd")}
    by_estimates = parallel(*trains).given(reliability={name: x.reliability(50) for name, x in trains.items()})
    assert by_estimates.unreliability().value == pytest.approx(exact, rel=5e-3)
    assert parallel(*trains).given(life=trains).unreliability(50).value == pytest.approx(exact, rel=5e-3)


def test_the_same_data_in_any_order_count_once():
    ages = [150, 420, 700, 1030, 1500, 2200]
    fits = {name: bt.fit(bt.LifeData(np.roll(ages, i)), bt.Exponential) for i, name in enumerate("abc")}
    exact = (-np.expm1(-50 * stats.gamma.ppf(0.95, 6, scale=1 / 6000))) ** 3
    assert parallel(*fits).given(life=fits).unreliability(50).upper(0.95) == pytest.approx(exact, rel=0.01)


def test_equal_counts_are_separate_tests():
    records = {name: counts.PassFail(trials=8, failures=0, prior="uniform") for name in "ab"}
    assert parallel("a", "b").given(reliability=records).unreliability().value == pytest.approx(0.01, rel=1e-3)


def test_cut_sets_agree_with_the_systems_value():
    model = series("a", "b").given(life={"a": bt.fit(DATA, bt.Weibull), "b": bt.Weibull(shape=2, scale=30_000)})
    chances = model.cut_sets(100).to_frame()["probability"]
    assert 1 - np.prod(1 - chances) == pytest.approx(model.unreliability(100).value, rel=1e-9)


def test_a_scale_is_not_taken_for_a_rate():
    for belief in (bt.posterior(DATA, bt.Weibull)["scale"], bt.posterior(DATA, bt.Gamma)["rate"]):
        with pytest.raises(bt.DataError, match="which is no rate"):
            counts.spares(1000, rate=belief)


def test_renewals_of_a_gamma_life():
    """At least k units fail by t if the sum of k lives, which is gamma, is below t."""
    found = counts.forecast(1000, life=bt.Gamma(shape=3, scale=100), draws=20_000)
    at_least = stats.gamma.cdf(10, 3 * np.arange(1, 30))
    assert found.value == pytest.approx(at_least.sum(), abs=4 * found.simulation_error)
    assert found.probability_above(3) == pytest.approx(at_least[3], abs=0.01)


@pytest.mark.parametrize(
    "ask",
    [
        lambda curve: ONE.given(life=curve).reliability(1100),
        lambda curve: ONE.given(life=curve).mean_life(),
        lambda curve: ONE.given(life=curve).b_life(0.9),
        lambda curve: ONE.given(life=curve, repair=10).availability(),
        lambda curve: curve.forecast(100),
        lambda curve: curve.sample(5),
        lambda curve: counts.spares(5000, life=curve),
    ],
)
def test_a_curve_is_never_extrapolated(ask):
    with pytest.raises(bt.NoEstimateError, match="the curve ends at 1050"):
        float(ask(nonparametric.kaplan_meier(DATA)))


def test_turnbulls_bounds_at_one_inspection_are_the_binomial_likelihood_ratio_ones():
    curve = nonparametric.turnbull(bt.LifeData.from_intervals([0, 100], [100, np.inf], count=[6, 24]))
    for bound in curve.unreliability(100).interval(0.90):
        deviance = 2 * (stats.binom.logpmf(6, 30, 0.2) - stats.binom.logpmf(6, 30, bound))
        assert deviance == pytest.approx(stats.norm.ppf(0.95) ** 2, rel=1e-4)


def test_proper_priors_on_shape_and_location_give_a_posterior():
    """The density's pole at the first failure is integrable."""
    lives = np.array([238.0, 401, 516, 616, 710, 801, 894, 991])
    shape, gap = np.meshgrid(np.linspace(0.02, 9, 450), 238 * ((np.arange(400) + 0.5) / 400) ** 4)
    weights = stats.gamma.pdf(shape, 4, scale=0.5) * gap**0.75
    weights *= stats.weibull_min.pdf(lives[:, None, None] - 238 + gap, shape, scale=700).prod(axis=0)
    prior = {"shape": bt.Gamma(shape=4, rate=2), "scale": 700, "location": bt.Uniform(lower=0, upper=400)}
    found = bt.posterior(bt.LifeData(lives), bt.Weibull, prior)["shape"].mean
    assert found == pytest.approx(np.average(shape, weights=weights), rel=1e-4)
    with pytest.raises(bt.ImproperPosteriorError, match="meets the first failure"):
        bt.posterior(bt.LifeData([238, *lives]), bt.Weibull, prior | {"shape": 0.4})


@pytest.mark.parametrize(("family", "shape"), [(bt.Weibull, 3), (bt.Gamma, 0.7)])
def test_a_fit_with_late_entry_for_all_passes_on_bounds_like_its_own(family, shape):
    rng = np.random.default_rng(19)
    lives, entry = 1000 * rng.weibull(shape, 300), rng.uniform(400, 1000, 300)
    lives, entry = lives[lives > entry], entry[lives > entry]
    fit = bt.fit(bt.LifeData(np.minimum(lives, entry + 200), lives < entry + 200, entry=entry), family)
    own, passed = fit.reliability(900, given=600), bt.CompetingModes(modes=[fit]).reliability(900, given=600)
    assert passed.interval(0.90) == pytest.approx(own.interval(0.90), abs=0.02)


def test_an_accelerated_posterior_reaches_into_the_tail_of_small_shapes():
    """The reference is by quadrature over the shape and the slope, with the scale integrated in closed form."""
    data = bt.LifeData([1000, 300, 700, 1000], [False, True, True, False], count=[30, 1, 1, 8])
    ovens, prior = np.array([100, 150, 150, 150]), {"activation_energy": bt.Normal(mu=0.7, sigma=0.1)}
    post = accelerated.posterior(data, accelerated.Arrhenius, prior=prior, temperature=accelerated.celsius(ovens))
    shape, energy = np.meshgrid(np.linspace(0.0005, 12, 12_000), stats.norm.ppf((np.arange(50) + 0.5) / 50, 0.7, 0.1))
    factor = np.exp(11604.518 * energy * (1 / 423.15 - 1 / 373.15))
    weights = 0.21**shape / (30 * factor**shape + 0.3**shape + 0.7**shape + 8) ** 2
    assert post["shape"].probability_below(0.1) == pytest.approx(np.average(shape < 0.1, weights=weights), rel=0.1)


@pytest.mark.parametrize(
    "unit",
    [
        series("u", "v").given(life={"u": bt.Exponential(mean=1000)}, reliability={"v": 0.9}),
        series("u", "v").given(life={"u": bt.Weibull(shape=2, scale=1000), "v": bt.Discrete(values=[400])}),
        parallel("u", "v").given(life={"u": bt.Weibull(shape=2, scale=1000)}, reliability={"v": 0.5}),
    ],
)
def test_spares_of_a_life_with_an_atom_are_left_to_simulation(unit):
    with pytest.raises(bt.NoEstimateError, match="simulate"):
        ONE.given(life=unit, spares={"a": 1}).reliability(500)


def test_kaplan_meiers_draws_are_beta_at_each_failure_and_smooth_before_the_first():
    ages = stats.weibull_min.ppf((np.arange(50) + 0.5) / 50, 3, scale=1000)
    curve = nonparametric.kaplan_meier(bt.LifeData(ages))
    for i in (0, 24, 49):
        found = ONE.given(life=curve).unreliability(ages[i]).interval(0.80)
        assert found == pytest.approx(stats.beta(i + 1, 50 - i).interval(0.80), rel=0.08)
    assert curve.forecast(1e-6, [0] * 1000).value < 0.2
    assert curve.forecast(200, [1] * 1000).upper(0.95) > 40
    assert ONE.given(life=curve).reliability(1.1 * ages[-1]).upper(0.95) > 0.005


def test_a_dirichlet_curves_draws_follow_its_guess_beyond_the_data():
    curve = nonparametric.dirichlet(DATA, guess=bt.Exponential(mean=1000), weight=3)
    assert curve.forecast(100, [3000] * 100).value == pytest.approx(100 * -np.expm1(-0.1), rel=0.15)
    assert curve.predictive().reliability(2000) == pytest.approx(curve.reliability(2000).value, rel=0.04)


def test_turnbulls_bound_before_any_failure():
    curve = nonparametric.turnbull(bt.LifeData.from_intervals([200, 300, 400], [300, 400, np.inf], count=[3, 4, 13]))
    assert curve.reliability([100, 200]).lower(0.95) == pytest.approx([np.exp(-(stats.norm.ppf(0.95) ** 2) / 40)] * 2)


def test_simulation_does_not_pass_off_its_own_noise_as_uncertainty():
    found = parallel("a", "b").given(life=bt.posterior(DATA, bt.Weibull, {"shape": 3})).simulate("unreliability", 100)
    with pytest.raises(bt.ConvergenceError, match="raise replications"):
        found.upper(0.90)


def test_which_data_count_as_the_same():
    post = bt.posterior(DATA, bt.Weibull)
    with pytest.warns(bt.BathtubWarning, match="same data"):
        parallel("a", "b").given(life={"a": post, "b": post.update(bt.LifeData([1234]))})
    first, second = (
        bt.posterior(bt.LifeData.from_intervals([0, 1000], [1000, np.inf], count=[3, 7]), bt.Exponential) for _ in "ab"
    )
    assert first.reliability(1000).probability_above(second.reliability(1000)) == pytest.approx(0.5, abs=1e-4)


def test_an_infinite_predictive_mean_stays_infinite():
    next_unit = bt.posterior(DATA, bt.Weibull).predictive()
    assert next_unit.mean == ONE.given(life=next_unit).mean_life() == np.inf
