"""Accelerated fits against a likelihood written out with SciPy."""

import functools
import math
import pickle

import bathtub as bt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bathtub import accelerated as alt
from bathtub.accelerated import Profile, Step, Stress, celsius, fahrenheit, kelvin
from bathtub.systems import parallel, series
from scipy import constants, integrate, optimize, stats

close = functools.partial(pytest.approx, rel=1e-5, abs=0)
PER_EV = constants.e / constants.k
HEAT, VOLTS = np.repeat([100.0, 100, 150, 150], 15), np.repeat([5.0, 8, 5, 8], 15)
USE = Stress(temperature=celsius(70), load=4)
COLUMNS = {
    alt.Arrhenius: lambda t, x: [0 * t, PER_EV / t],
    alt.Eyring: lambda t, x: [-np.log(t), PER_EV / t],
    alt.Power: lambda t, x: [0 * t, -np.log(x)],
    alt.PowerArrhenius: lambda t, x: [0 * t, PER_EV / t, -np.log(x)],
    alt.Thermofluctuation: lambda t, x: [0 * t, PER_EV / t, -x / t],
    alt.TemperatureHumidity: lambda t, x: [0 * t, PER_EV / t, -np.log(x / 10)],
}


def lives(seed=1):
    return 1e-3 * np.exp(0.55 * PER_EV / (HEAT + 273.15)) * VOLTS**-2 * np.random.default_rng(seed).weibull(2, 60)


def stopped(seed=1, end=1000):
    return bt.LifeData(np.minimum(lives(seed), end), lives(seed) < end)


def fitted(data=None, make=alt.fit, **options):
    return make(data or stopped(), alt.PowerArrhenius, temperature=celsius(HEAT), load=VOLTS, **options)


def ln_likelihood(family, ln_life, spread, lower, upper, entry=0):
    distribution = (
        stats.lognorm(spread, scale=np.exp(ln_life))
        if family is bt.Lognormal
        else stats.weibull_min(1 / spread, scale=np.exp(ln_life))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = np.where(
            lower == upper, distribution.logpdf(lower), np.log(distribution.sf(lower) - distribution.sf(upper))
        )
    return (ends - distribution.logsf(entry)).sum(axis=-1)


@pytest.mark.parametrize("family", [bt.Weibull, bt.Lognormal, bt.Exponential])
@pytest.mark.parametrize("life_stress", COLUMNS)
def test_the_fit_is_the_maximum_under_any_censoring(life_stress, family):
    ages, kind = lives(), np.arange(60) % 5
    lower, upper = (
        np.choose(kind, [ages, 0 * ages, 0.7 * ages, 0.8 * ages, ages]),
        np.choose(kind, [ages, 1.5 * ages, 1.2 * ages, np.inf, ages]),
    )
    entry = np.where(kind == 4, 0.3 * ages, 0)
    stresses = {} if life_stress is alt.Power else {"temperature": celsius(HEAT)}
    if life_stress not in (alt.Arrhenius, alt.Eyring):
        stresses |= {"humidity": VOLTS / 10} if life_stress is alt.TemperatureHumidity else {"load": VOLTS}
    model = alt.fit(bt.LifeData.from_intervals(lower, upper, entry=entry), life_stress, family, **stresses)
    offset, *columns = COLUMNS[life_stress](HEAT + 273.15, VOLTS)
    slopes = [getattr(model.law, name) for name in list(vars(model.law)["_fields"])[1:]]
    ln_life, spread = offset + model["log_constant"].value + np.dot(slopes, columns), model["spread"].value
    log_likelihood = functools.partial(ln_likelihood, family, lower=lower, upper=upper, entry=entry)
    assert model.log_likelihood == close(log_likelihood(ln_life, spread), rel=1e-11)
    for way in [np.ones(60), *stats.zscore(columns, axis=1)]:
        assert abs(log_likelihood(ln_life + 1e-5 * way, spread) - log_likelihood(ln_life - 1e-5 * way, spread)) < 1e-9
    assert (
        family is bt.Exponential
        or abs(log_likelihood(ln_life, spread + 1e-6) - log_likelihood(ln_life, spread - 1e-6)) < 1e-10
    )


def test_a_bound_is_where_the_profile_likelihood_falls_and_a_test_is_its_depth():
    model, ages = fitted(bounds="likelihood-ratio"), lives()
    lower, upper = np.minimum(ages, 1000), np.where(ages < 1000, ages, np.inf)
    rises = np.array([PER_EV / (HEAT + 273.15) - PER_EV / 343.15, -np.log(VOLTS / 4)])
    b10 = model.at(USE).b_life(0.1).lower(0.95)

    def depth(x):
        return -ln_likelihood(bt.Weibull, np.log(b10) - x[2] * np.log(-np.log(0.9)) + x[:2] @ rises, x[2], lower, upper)

    best = optimize.minimize(depth, [0.5, 2, 0.5], method="Nelder-Mead", options={"fatol": 1e-9}).fun
    assert 2 * (model.log_likelihood + best) == close(stats.norm.ppf(0.95) ** 2)
    simple = alt.fit(stopped(), alt.Arrhenius, temperature=celsius(HEAT))
    assert model.slope_test("exponent").statistic == close(2 * (model.log_likelihood - simple.log_likelihood))
    apart = sum(bt.fit(data, bt.Weibull).log_likelihood for data in model.levels.values())
    assert model.shape_test().statistic + model.law_test().statistic == close(2 * (apart - model.log_likelihood))
    assert model.law_test().p_value == close(stats.chi2.sf(model.law_test().statistic, 1))


def test_bounds_cover():
    truth = 1e-3 * np.exp(0.55 * PER_EV / 343.15) / 16 * np.sqrt(-np.log(0.9))
    covered = [fitted(stopped(seed)).at(USE).b_life(0.1).lower(0.9) < truth for seed in range(300)]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.05)


def test_units_frames_and_order_do_not_matter():
    energy, frame = (
        fitted()["activation_energy"],
        pd.DataFrame({"hours": np.minimum(lives(), 1000) * 1e-9, "failed": lives() < 1000}),
    )
    frame = frame.assign(oven=HEAT * 1.8 + 32, volts=VOLTS * 1e6).sample(frac=1, random_state=1)
    for table in (frame, pl.from_pandas(frame)):
        same = alt.fit(table, alt.PowerArrhenius, temperature=fahrenheit("oven"), load="volts", time="hours")
        assert (same["activation_energy"].value, same["activation_energy"].lower()) == close(
            (energy.value, energy.lower())
        )
    assert same["activation_temperature"].value == close(energy.value * PER_EV)
    assert pickle.loads(pickle.dumps(energy)).value == energy.value
    assert "eV" in repr(same)


def test_a_stress_for_each_unit_is_a_regression():
    rng = np.random.default_rng(2)
    load = rng.uniform(1, 3, 400)
    ages = np.exp(5 - 4 * np.log(load) + 0.01 * rng.normal(size=400))
    line = stats.linregress(-np.log(load), np.log(ages))
    assert alt.fit(bt.LifeData(ages), alt.Power, bt.Lognormal, load=load).law.exponent == close(line.slope, rel=1e-8)
    life = alt.least_squares(bt.LifeData(ages), alt.Power, load=load).life(load=1)
    assert life.upper(0.99) == close(np.exp(line.intercept + stats.t.ppf(0.99, 398) * line.intercept_stderr), rel=1e-9)


def test_a_flat_prior_gives_students_t():
    data, bounds = bt.LifeData(lives()), []
    post = fitted(data, alt.posterior, family=bt.Lognormal)
    for model in (post.at(USE).b_life(0.5), fitted(data, alt.least_squares).life(USE)):
        bounds.append(model.interval(0.9))
    assert bounds[0] == close(bounds[1], rel=0.01)
    assert 0 < post["exponent"].simulation_error < 0.005
    assert fitted(data, alt.posterior, family=bt.Lognormal)["exponent"].value == post["exponent"].value


def test_a_posterior_against_a_grid():
    ages, load = np.array([90.0, 140, 200, 13, 19, 31]), np.repeat([1.0, 2], 3)
    prior = {"exponent": bt.Uniform(lower=2.8, upper=5), "shape": bt.Gamma(shape=6, rate=2)}
    post = alt.posterior(bt.LifeData(ages, ages < 200), alt.Power, prior=prior, load=load)
    a, c, k = np.meshgrid(np.linspace(3.5, 8, 90), 2.8 + 2.2 * (np.arange(100) + 0.5) / 100, np.linspace(0.2, 9, 60))
    z = k[..., None] * (np.log(ages * load ** c[..., None]) - a[..., None])
    weights = np.exp(((ages < 200) * z - np.exp(z)).sum(axis=-1)) * k**5 * stats.gamma.pdf(k, 6, scale=0.5)
    found = post.at(load=0.5).reliability(500)
    assert (
        abs(found.value - np.average(np.exp(-((500 * 0.5**c / np.exp(a)) ** k)), weights=weights))
        < 4 * found.simulation_error
    )
    assert post["exponent"].mean == close(np.average(c, weights=weights), rel=2e-3)


def test_parts_of_one_model_share_its_uncertainty():
    post = fitted(make=alt.posterior, prior={"shape": 2})
    hot, cool = post.at(temperature=celsius(90), load=5), post.at(USE)
    alone = series("a").given(life={"a": cool}).reliability(3000)
    assert (alone.lower(), alone.coverage) == (close(cool.reliability(3000).lower(), rel=2e-3), "credible")
    twins = parallel("a", "b").given(life={"a": cool, "b": post.at(USE)}).unreliability(3000)
    assert twins.upper() == close(cool.unreliability(3000).upper() ** 2, rel=0.02)
    with pytest.warns(bt.BathtubWarning, match="different models of the same data"):
        mixed = series("a", "b").given(life={"a": hot, "b": fitted().at(USE)})
    assert mixed.reliability(500).coverage == "approximate"


def test_life_under_a_duty_cycle():
    model = fitted()
    hot = Stress(temperature=celsius(120), load=6)
    cycle = Profile([Step(300, USE), Step(100, USE, to=hot)], repeat=True)
    life, shape = model.at(cycle), model["shape"].value
    assert life.reliability(1150).value == close(np.exp(-(model.law.damage(1150, cycle) ** shape)))
    assert life.unreliability(life.b_life(0.1).lower()).upper() == close(0.1, rel=1e-4)
    ages = np.linspace(0, 15_000, 1501)
    assert life.mean_life().value == close(integrate.simpson(life.reliability(ages).value, x=ages), rel=1e-4)
    assert life.hazard(100).value == close(shape * model.law.damage(100, USE) ** shape / 100)
    assert model.at(Profile([Step(7, USE)], repeat=True)).b_life(0.2).lower() == close(
        model.at(USE).b_life(0.2).lower()
    )


@pytest.mark.parametrize(
    ("heat", "volts", "name"),
    [(100, VOLTS, "activation_energy"), (HEAT, 5, "exponent"), (HEAT, np.where(HEAT > 120, 6, 5), "exponent")],
)
def test_a_slope_that_the_test_cannot_show_is_named(heat, volts, name):
    options = {"temperature": celsius(heat), "load": volts}
    with pytest.raises(bt.NoEstimateError, match=f"determine {name}"):
        alt.fit(stopped(), alt.PowerArrhenius, **options)
    assert alt.fit(stopped(), alt.PowerArrhenius, fixed={name: 0.5}, **options)[name].interval() == (0.5, 0.5)


def test_levels_that_say_nothing():
    with pytest.raises(bt.NoEstimateError, match="determine exponent"):
        alt.fit(bt.LifeData([5, 7, 9, 9], [1, 1, 0, 0]), alt.Power, load=[2, 2, 1, 1])
    with pytest.raises(bt.NoEstimateError, match="determine exponent"):
        alt.fit(bt.LifeData.from_intervals([5, 7, 9, 0], [5, 7, 9, 1]), alt.Power, load=[1, 1, 1, 2])
    with pytest.raises(bt.NoEstimateError, match="shape"):
        alt.fit(bt.LifeData([5, 2]), alt.Power, load=[1, 2])
    with pytest.raises(bt.NoEstimateError, match="no unit failed"):
        alt.fit(bt.LifeData([5, 2], [0, 0]), alt.Power, load=[1, 2])


@pytest.mark.parametrize(
    ("stresses", "words"),
    [
        ({"temperature": HEAT}, "needs its unit"),
        ({"temperature": celsius(HEAT), "load": VOLTS}, "takes no load"),
        ({}, "temperature is missing"),
        ({"temperature": celsius([*HEAT[1:], np.inf])}, "row 59"),
        ({"temperature": celsius(-HEAT * 3)}, "absolute zero"),
        ({"temperature": celsius(HEAT[1:])}, "each of the 60"),
        ({"temperature": celsius("oven")}, "not a frame"),
    ],
)
def test_bad_stresses(stresses, words):
    with pytest.raises(bt.DataError, match=words):
        alt.fit(stopped(), alt.Arrhenius, **stresses)


def test_what_misleads_warns():
    with pytest.warns(bt.BathtubWarning, match="celsius"):
        alt.fit(stopped(), alt.Arrhenius, temperature=kelvin(HEAT))
    with pytest.warns(bt.ApproximationWarning, match="times the range"):
        fitted().at(temperature=celsius(20), load=5)
    with pytest.warns(bt.ApproximationWarning, match="longer life"):
        alt.fit(stopped(), alt.Arrhenius, temperature=celsius(250 - HEAT))
    with pytest.warns(bt.PriorConflictWarning):
        fitted(make=alt.posterior, prior={"activation_energy": bt.Normal(mu=1.2, sigma=0.05)}, draws=2000)
    with pytest.raises(bt.DataError, match=r"write 0\.85"):
        alt.TemperatureHumidity(constant=1, activation_energy=1, humidity_exponent=3).life(
            temperature=celsius(85), humidity=85
        )


def test_plots_show_the_models_own_lives():
    model = fitted()
    ages, fractions = model.plot(use=USE).lines[-1].get_xydata().T
    np.testing.assert_allclose(ages, model.at(USE).b_life(fractions).value)
    ax = model.plot(kind="life", use=USE, against="load")
    loads, b10 = ax.lines[2].get_xydata().T
    assert b10[0] == close(model.at(temperature=celsius(70), load=loads[0]).b_life(0.1).value)
    assert "70 °C" in model.at(USE).plot(kind="reliability").get_title(loc="left")


def test_sibling_calls_warn_alike():
    frame = pd.DataFrame(
        {"weight": [2, 2, 2, 3, 3, 3], "hours": [2900, 5000, 5000, 210, 400, 400], "failed": [1, 0, 0] * 2}
    )
    model = alt.fit(frame, alt.Power, bt.Exponential, load="weight", bounds="likelihood-ratio")
    with pytest.warns(bt.ApproximationWarning, match="with 2 failures"):
        bt.systems.series("a").given(life=model.at(load=2), draws=256)
    with pytest.warns(bt.ApproximationWarning, match="times the range"):
        model.factor(test=alt.Stress(load=3), use=alt.Stress(load=0.01))
    with pytest.warns(bt.ApproximationWarning, match="exponent is negative"):
        alt.least_squares(bt.LifeData([100, 150, 800, 1200]), alt.Power, load=[1, 1, 2, 2])
    once = model.at(alt.Profile([alt.Step(100, alt.Stress(load=2))], repeat=False))
    assert once.summary(t=100).value["R(100)"] == pytest.approx(math.exp(-100 / 12_900))


def test_a_fit_and_posteriors_of_one_test_are_not_silently_independent():
    given = bt.LifeData([900, 1400, 2100, 1700, 130, 190, 310, 250]), bt.accelerated.Power
    load = [10] * 4 + [20] * 4
    first, second = (bt.accelerated.posterior(*given, load=load, draws=4000, seed=seed) for seed in (0, 3))
    for other in (second, bt.accelerated.fit(*given, load=load)):
        with pytest.warns(bt.BathtubWarning, match="different models of the same data"):
            bt.systems.series("a", "b").given(life={"a": first.at(load=10), "b": other.at(load=10)}).reliability(700)
