"""Every kind of life in every use. A new model joins LIVES.

Each answer is checked against a sum over the life's own reliability curve, and must keep its uncertainty.
"""

import functools
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub import accelerated, counts, decisions, nonparametric, planning, regression, strength
from bathtub.systems import Redundancy, Stage, parallel, series
from scipy import integrate, stats

T, FEW = 600.0, {"draws": 512}


def quantiles(distribution, n):
    return np.round(distribution.ppf((np.arange(n) + 0.5) / n), 1)


AGES = quantiles(stats.weibull_min(2, scale=900), 40)
WHOLE, CENSORED = bt.LifeData(AGES), bt.LifeData(np.minimum(AGES, 1300), AGES <= 1300)
TWO = bt.LifeData(np.r_[quantiles(stats.weibull_min(3, scale=300), 25), quantiles(stats.weibull_min(5, 0, 1200), 35)])
LOADS, GUESS = np.repeat([1.0, 2.0], 20), {"guess": bt.Weibull(shape=2, scale=1000), "weight": 4, **FEW}
OVENS = bt.LifeData(np.r_[AGES[::2], AGES[1::2]] / LOADS**2)
MASKED = bt.LifeData(AGES, mode=["seal", "shaft", "seal", "?"] * 10)
EARLY = CENSORED + bt.LifeData(quantiles(stats.weibull_min(1, scale=4), 8))
BATHTUB_PRIOR = {
    "defect": {"shape": 1, "scale": bt.Lognormal(mu=1.5, sigma=1)},
    "wear": {"shape": bt.Gamma(shape=6, rate=3), bt.BLife(0.5): bt.Lognormal(mu=6.6, sigma=1)},
}
KNOWN = bt.Weibull(shape=2, scale=900)
DUTY = accelerated.Profile([accelerated.Step(300, accelerated.Stress(load=x)) for x in (1, 1.2)], repeat=True)
CHART = bt.warranty.Chart([20] * 4, [[1, 4, 6, 5], [0, 4, 6], [1, 3], [0]])
RATES = np.resize(stats.norm(1, 0.2).ppf(np.arange(0.5, 20) / 20), (5, 20)).T
STEPS_OF_WEAR = np.c_[np.zeros(20), np.random.default_rng(1).gamma(8, RATES / 8)]
WORN = bt.degradation.Readings(
    np.tile(range(0, 600, 100), 20), STEPS_OF_WEAR.cumsum(1).ravel(), np.repeat(range(20), 6)
)

LIVES = {
    "distribution": lambda: KNOWN,
    "mixed population": lambda: bt.MixedPopulation(bt.Exponential, {"rate": bt.Gamma(shape=5, rate=4000)}),
    "predictive": lambda: bt.posterior(CENSORED, bt.Exponential).predictive(),
    "fit": lambda: bt.fit(CENSORED, bt.Weibull),
    "gamma fit": lambda: bt.fit(CENSORED, bt.Gamma),
    "rank regression": lambda: bt.fit(WHOLE, bt.Weibull, method="rank-regression", bounds="bootstrap", **FEW),
    "free location": lambda: bt.fit(
        bt.LifeData(quantiles(stats.weibull_min(2.6, 150, 600), 60)), bt.Weibull, free="location"
    ),
    "mixture fit": lambda: bt.fit(TWO, bt.Weibull, populations=2),
    "modes": lambda: bt.fit(bt.LifeData(AGES, mode=["seal", "shaft"] * 20), bt.Weibull, by="mode"),
    "three populations": lambda: bt.fit(
        TWO + bt.LifeData(quantiles(stats.weibull_min(5, 0, 3500), 20)), "weibull", populations=3
    ),
    "masked modes": lambda: bt.fit(MASKED, bt.Weibull, by="mode", masked="?"),
    "one masked mode": lambda: life("masked modes").modes["seal"],
    "dead on arrival": lambda: bt.fit(CENSORED + bt.LifeData([0, 0]), bt.Weibull, dead_on_arrival=True),
    "returns only": lambda: bt.fit(AGES[AGES < 1800], bt.Weibull, truncation=1800),
    "bathtub": lambda: bt.fit(EARLY, bt.Weibull, bathtub=True),
    "bathtub posterior": lambda: bt.posterior(EARLY, bt.Weibull, BATHTUB_PRIOR, bathtub=True, draws=4000),
    "generalized gamma": lambda: bt.fit(quantiles(stats.weibull_min(2, scale=900), 80), bt.GeneralizedGamma),
    "posterior": lambda: bt.posterior(CENSORED, bt.Weibull, {"shape": bt.Gamma(shape=6, rate=3)}),
    "modes of posteriors": lambda: bt.CompetingModes(modes=[life("posterior"), bt.Exponential(mean=9000)]),
    "accelerated fit": lambda: accelerated.fit(OVENS, accelerated.Power, load=LOADS).at(load=1),
    "accelerated posterior": lambda: accelerated.posterior(OVENS, accelerated.Power, load=LOADS, draws=4000).at(load=1),
    "duty cycle": lambda: accelerated.fit(OVENS, accelerated.Power, load=LOADS).at(DUTY),
    "regression": lambda: regression.fit(OVENS, bt.Weibull, "log(load)", covariates={"load": LOADS}).at(load=1),
    "regression posterior": lambda: regression.posterior(
        OVENS, bt.Weibull, "C(load)", covariates={"load": LOADS}, draws=4000
    ).at(load=1),
    "step stress": lambda: regression.fit(
        WHOLE, bt.Weibull, "load", profiles={"time": [0, 700, 700], "load": [1, 1, 2]}, fixed={"shape": 2}
    ).at(load=1),
    "warranty fit": lambda: bt.warranty.fit(CHART, usage=bt.Discrete(values=[300])),
    "warranty posterior": lambda: bt.warranty.posterior(
        CHART, prior={"shape": bt.Gamma(shape=6, rate=3)}, usage=bt.Discrete(values=[300]), draws=4000
    ),
    "degradation paths": lambda: bt.degradation.fit(WORN, limit=6.5),
    "Wiener posterior": lambda: bt.degradation.posterior(WORN, "wiener", limit=6.5, draws=4000),
    "remaining life": lambda: bt.degradation.posterior(WORN, "gamma", limit=6.5, draws=2000).remaining_life(
        time=9, value=0
    ),
    "known degradation": lambda: bt.degradation.fit(WORN, "gamma", limit=6.5).distribution,
    "pooled life": lambda: bt.pooling.fit(bt.LifeData(AGES, group=[*"abcd"] * 10))["a"],
    "pooled rate": lambda: bt.pooling.rates(failures=[40, 25, 31], exposure=[36_000, 30_000, 21_000])[0],
    "Kaplan-Meier": lambda: nonparametric.kaplan_meier(WHOLE),
    "Turnbull": lambda: nonparametric.turnbull(bt.LifeData.from_intervals(AGES // 100 * 100, AGES // 100 * 100 + 100)),
    "Dirichlet": lambda: nonparametric.dirichlet(CENSORED, **GUESS),
    "proportional hazards": lambda: nonparametric.proportional_hazards(CENSORED, [0, 1] * 20, **GUESS).at([1]),
    "rising hazard": lambda: nonparametric.rising_hazard(CENSORED, mean_slope=2e-6, variance_slope=2e-9, **FEW),
    "guarantee time": lambda: nonparametric.guarantee_time(CENSORED, longest=100, exposure=2000, power=3),
    "rate": lambda: counts.Rate(failures=40, exposure=36_000),
    "rate with a prior": lambda: counts.Rate(failures=40, exposure=36_000, prior="jeffreys"),
    "system": lambda: parallel("p", "q").given(life=bt.Weibull(shape=2, scale=700)),
    "standby pair": lambda: parallel("p", "q").given(life=bt.Exponential(mean=450), standby={"q": "p"}, switch=0.9),
    "system of posteriors": lambda: series("p", "q").given(life=life("posterior"), **FEW),
}
CERTAIN = {"known degradation", "distribution", "mixed population", "predictive", "system", "standby pair"}
STEPS = {"Kaplan-Meier", "Turnbull", "Dirichlet", "proportional hazards"}
NOT_SMOOTH = STEPS | {"duty cycle", "rising hazard", "dead on arrival"}
NOT_SMOOTH |= {"degradation paths", "Wiener posterior"}


@functools.cache
def life(name):
    return LIVES[name]()


def survival(name, t):
    found = life(name).reliability(t)
    return getattr(found, "value", found)


@functools.cache
def mean_life(name):
    ages = np.r_[0, np.geomspace(10, 40_000, 150)]
    return integrate.trapezoid(np.r_[1, survival(name, ages[1:])], ages)


def hazard(name):
    if name in STEPS:
        with pytest.raises(bt.NoEstimateError, match="steps"):
            life(name).hazard(T + 50)
        return None
    return life(name).hazard(T + 50), np.log(survival(name, T + 49) / survival(name, T + 51)) / 2


def median(name):
    ages = np.linspace(1, 1250, 100)
    return life(name).b_life(0.5), np.interp(-0.5, -survival(name, ages), ages)


def cold_spare(name):
    model = series("a").given(life=life(name), spares={"a": 1}, **({} if name in CERTAIN else {"draws": 256}))
    failed = np.r_[0, 1 - survival(name, np.linspace(0, 2 * T, 61)[1:])]
    expected = np.diff(failed) @ (failed[1:] + failed[:-1])[::-1] / 2
    if name not in NOT_SMOOTH:
        return model.unreliability(2 * T), expected
    with pytest.raises(bt.NoEstimateError, match="simulate"):
        model.unreliability(2 * T)
    return model.simulate("unreliability", 2 * T, replications=200_000), expected


def one_crew(name):
    ratio = 100 / mean_life(name)
    model = parallel("a", "b").given(life=life(name), repair=bt.Exponential(mean=100), crews=1, draws=256)
    return model.failure_frequency(), 2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2) / 100


def replacement(name):
    ages = np.linspace(0, T, 61)
    alive = np.r_[1, survival(name, ages[1:])]
    found = decisions.age_replacement(life(name), planned_cost=1, failure_cost=3, draws=256)
    cost = found.cost_at(T) if name in CERTAIN else found.true_cost(T)
    return cost, (3 - 2 * alive[-1]) / integrate.trapezoid(alive, ages)


def renewals(name):
    if name in STEPS:
        with pytest.raises(bt.NoEstimateError, match="steps"):
            decisions.renewal_function(life(name), T)
        return None
    return decisions.renewal_function(life(name), T, draws=256).renewals, expected_renewals(name)


@functools.cache
def expected_renewals(name):
    failed = 1 - survival(name, np.linspace(1e-9, T, 121))
    chances = np.diff(np.r_[0, (failed[1:] + failed[:-1]) / 2, failed[-1]])
    total, each = 0, failed
    for _ in range(8):
        total, each = total + each[-1], np.convolve(each, chances)[:121]
    return total


def block_replacement(name):
    if name in STEPS:
        with pytest.raises(bt.NoEstimateError, match="steps"):
            decisions.block_replacement(life(name), planned_cost=1, failure_cost=3)
        return None
    found = decisions.block_replacement(life(name), planned_cost=1, failure_cost=3, draws=256)
    return found.cost_at(T) if name in CERTAIN else found.true_cost(T), (1 + 3 * expected_renewals(name)) / T


# Each gives an answer and what it should be near.
USES = {
    "hazard": hazard,
    "median": median,
    "mean life": lambda name: (life(name).mean_life(), mean_life(name)),
    "given": lambda name: (life(name).reliability(T, given=250), survival(name, T) / survival(name, 250)),
    "mixture": lambda name: (
        bt.Mixture(parts=[life(name), KNOWN], weights=[0.5, 0.5]).reliability(T),
        (survival(name, T) + KNOWN.reliability(T)) / 2,
    ),
    "system": lambda name: (series("a", "b").given(life=life(name), **FEW).reliability(T), survival(name, T) ** 2),
    "cold spare": cold_spare,
    "repair": lambda name: (
        series("a").given(life=life(name), repair=50, draws=256).unavailability(),
        50 / (50 + mean_life(name)),
    ),
    "one crew": one_crew,
    "redundancy": lambda name: (
        Redundancy({"a": Stage(cost=1, life=life(name))}, mission=T).best(2).reliability,
        1 - (1 - survival(name, T)) ** 2,
    ),
    "interference": lambda name: (
        strength.interference(life(name), bt.Normal(mu=T, sigma=50), draws=256).reliability(),
        survival(name, quantiles(stats.norm(T, 50), 40)).mean(),
    ),
    "replacement": replacement,
    "renewals": renewals,
    "block replacement": block_replacement,
}


@pytest.mark.filterwarnings("ignore:it is over 95% probable that no renewal")
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("name", LIVES)
def test_an_answer_is_right_and_keeps_its_uncertainty(name, use):
    if (found := USES[use](name)) is None:
        return
    answer, expected = found
    if name in CERTAIN:
        assert answer == pytest.approx(expected, rel=5e-3)
        return
    # The mean curve of a posterior is not the curve of its central figures.
    assert answer.value == pytest.approx(expected, rel=0.12)
    lower, upper = answer.interval(0.90)
    assert lower < 0.99 * answer.value < 1.01 * answer.value < upper


@pytest.mark.parametrize("name", LIVES)
def test_counts_and_samples(name):
    model, reliability = life(name), survival(name, T)
    assert model.forecast(T, fleet=[0] * 1000, **FEW).value == pytest.approx(1000 * (1 - reliability), rel=0.08)
    assert np.mean(model.sample(4000, seed=1) > T) == pytest.approx(reliability, abs=0.04)
    assert counts.spares(30_000, life=model, service=0.5, **FEW) == pytest.approx(30_000 / mean_life(name), rel=0.15)
    study = bt.Study(
        truth=model,
        plan=bt.Plan(units=2),
        estimators={"any": lambda data: data.total_time % 1},
        target=bt.Reliability(T),
    )
    assert study.run(300, seed=1).to_frame().truth[0] == pytest.approx(reliability, rel=0.05)


@pytest.mark.parametrize("name", LIVES)
def test_as_the_prior_of_a_demonstration(name):
    def test():
        return planning.Demonstration(reliability=0.3, mission=T, duration=T, units=2, failures=0, prior=life(name))

    if name in CERTAIN:
        with pytest.raises(TypeError, match="say what the prior is on"):
            test()
    else:
        assert test().assurance() == pytest.approx(survival(name, T) ** 2, rel=0.08)


@pytest.mark.parametrize("name", LIVES)
def test_summaries_files_and_baselines(name, tmp_path):
    model = life(name)
    assert isinstance(model, bt.inference.Life)
    assert model.summary(t=T).value["R(600)"] == survival(name, T)
    bt.save(model, tmp_path / "life.json")
    bt.testing.assert_matches(model, tmp_path / "baseline.json", update=True)
    for copy in (bt.load(tmp_path / "life.json"), pickle.loads(pickle.dumps(model))):
        assert repr(copy.reliability(T)) == repr(model.reliability(T))
        bt.testing.assert_matches(copy, tmp_path / "baseline.json", update=False)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (lambda: WHOLE, "fit these data first"),
        (lambda: bt.Weibull, "give it its parameters"),
        (lambda: life("fit").b_life(0.1), "give the model that it came from"),
        (lambda: accelerated.fit(OVENS, accelerated.Power, load=LOADS), "choose a stress"),
        (lambda: counts.PassFail(trials=9, failures=1), "no ages"),
        (lambda: series("a").given(life=KNOWN, repair=1), "repaired"),
    ],
)
def test_what_is_no_life_is_refused_with_advice(given, advice):
    for use in (
        lambda x: series("a").given(life=x),
        lambda x: bt.CompetingModes(modes=[x, KNOWN]),
        lambda x: Stage(cost=1, life=x),
        lambda x: counts.spares(1, life=x),
        lambda x: strength.interference(x, KNOWN),
        lambda x: decisions.age_replacement(x, planned_cost=1, failure_cost=3),
    ):
        with pytest.raises(TypeError, match=advice):
            use(given())
