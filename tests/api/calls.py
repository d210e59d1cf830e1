"""A sound call of every public function and constructor, and sound arguments for the methods of what they return."""

from functools import partial as call

import bathtub as bt
import pandas as pd
from bathtub import accelerated as alt
from bathtub import counts, decisions, estimators, growth, loss, planning, priors, regression, strength, systems
from bathtub import nonparametric as free

AGES, FAILED = [3.0, 5.0, 8.0, 9.0, 12.0, 12.0], [1, 1, 1, 1, 1, 0]
DATA, WHOLE = bt.LifeData(AGES, FAILED), bt.LifeData([3, 5, 8, 9, 12, 14])
STOPPED = bt.LifeData(AGES, FAILED, plan=bt.Plan(units=6, stop_failures=5))
NAMED = bt.LifeData([2, 3, 5, 8, 9, 12], mode=list("aabbab"), group=list("ababab"))
LIFE, SHAPE, CHANCE = bt.Weibull(shape=2, scale=10), bt.Gamma(shape=4, rate=2), bt.Beta(a=9, b=1)
FEW = {"draws": 256, "seed": 1}
HISTORY = growth.History([1, 3, 4, 7, 11], end=12)
FLEET = growth.History([1, 3, 6, 2], 8, list("aaab"), cost=[2, 1, 4, 3], covariates={"load": {"a": 2, "b": 1}})
PROCESS = growth.PowerLawProcess(shape=1.5, scale=2)
TRIALS, RATE = counts.PassFail(trials=20, failures=2), counts.Rate(failures=3, exposure=90)
STRESS, USE = (
    alt.Stress(temperature=alt.celsius(90), load=2, humidity=0.5),
    alt.Stress(temperature=alt.celsius(50), load=1, humidity=0.5),
)
LOADS = [2.0, 2.0, 2.0, 1.0, 1.0, 1.0]
BY_LOAD = {"covariates": {"load": [2.0, 1.0, 2.0, 2.0, 1.0, 1.0]}}
FATIGUE = bt.LifeData([9e4, 2e5, 6e5, 3e6, 1e7, 1e7, 3e4, 6e4, 4e5, 1.3e5], [1, 1, 1, 1, 0, 0, 1, 1, 1, 1])
AMPLITUDES = {"stress": [350, 350, 310, 290, 290, 270, 450, 450, 310, 350]}
ERROR = strength.ExponentialError(unsafe=(0, 0.06), safe=0.01)
RENEWING = bt.Plan(units=2, duration=5, replace=True)
MARGIN_PRIOR = strength.MarginBelief(mean=4.7, mean_error=0.3, sd=0.4, sd_error=0.03)
PLANT = systems.series("a", systems.parallel("b", "c"))
FORK = systems.event_tree("b", works="safe", fails="fire")
STAGES = {"a": systems.Stage(cost=2, life=LIFE), "b": systems.Stage(cost=3, life=bt.Exponential(mean=30))}
CHART = bt.warranty.Chart([90, 80, 70], [[1, 3, 4], [2, 2], [1]], start="2025-01")
CLAIMS = {"shipped": ["2025-01-09"], "returned": ["2025-02-03"]}
POWER, HIGH = alt.Power(exponent=2), alt.Stress(load=4)
EXPECTED = planning.PlanningValues(LIFE, POWER, use=alt.Stress(load=1))
OVENS = planning.AcceleratedPlan(stresses=[alt.Stress(load=2), HIGH], units=[20, 10], duration=2)
WEAR = {
    "time": [0.0, 1, 2, 3] * 3,
    "value": [0.1, 1.2, 2, 3.3, 0.5, 1.4, 3, 4.2, 0.2, 0.8, 1.9, 2.4],
    "unit_id": [*"aaaabbbbcccc"],
}
WORN = bt.degradation.Readings(**WEAR)
RISKS = {"good": 0.05, "bad": 0.2, "producer_risk": 0.1, "consumer_risk": 0.1}


def rising(hours):
    return alt.Profile([alt.Step(hours, alt.Stress(load=load)) for load in (1, 2, 4)], repeat=False)


def pump(chances, bills):
    diagram = decisions.Diagram().chance("seal", chances, states=["sound", "worn"]).decision("act", ["run", "change"])
    return diagram.chance("drip", [[0.9, 0.1], [0.2, 0.8]], given="seal", states=["dry", "wet"]).cost(
        "bill", bills, given=["seal", "act"]
    )


def study(estimator, truth=LIFE, plan=bt.Plan(units=6, stop_failures=4), target=bt.Reliability(5)):  # noqa: B008
    return call(bt.Study, truth=truth, plan=plan, estimators={"only": estimator}, target=target)


DISTRIBUTIONS = [
    call(bt.Weibull, shape=2, scale=10, location=1),
    call(bt.Exponential, rate=0.1),
    call(bt.Exponential, mean=10),
    *(
        call(family, mu=2, sigma=1)
        for family in (bt.Lognormal, bt.Normal, bt.Gumbel, bt.LargestExtremeValue, bt.Logistic)
    ),
    *(call(family, shape=3, scale=10) for family in (bt.Loglogistic, bt.InverseGamma, bt.Gamma)),
    *(call(family, shape=0.5, scale=10) for family in (bt.Frechet, bt.BirnbaumSaunders)),
    call(bt.InverseGaussian, mean=10, shape=30),
    call(bt.Gompertz, rate=0.05, growth=0.125),
    call(bt.GeneralizedGamma, mu=2, sigma=0.5, q=0.5),
    call(bt.Lognormal, mu=2, sigma=1, location=1),
    call(bt.inference.Defective, LIFE, fraction=0.5, dead_fraction=0.125),
    call(bt.LinearHazard, rate=0.05, slope=0.01),
    call(bt.JohnsonSB, gamma=0.5, delta=1, location=1, range=20),
    call(bt.Beta, a=2, b=3),
    call(bt.Uniform, lower=1, upper=9),
    call(bt.PowerUniform, lower=1, upper=9, power=2),
    call(bt.Jeffreys),
    call(bt.Discrete, values=[1, 4, 9], weights=[1, 2, 1]),
    call(bt.Discrete, values=[1, 4], probabilities=[0.25, 0.75]),
    call(bt.Mixture, parts=[LIFE, SHAPE], weights=[0.25, 0.75]),
    call(bt.CompetingModes, modes=[LIFE, SHAPE]),
    call(bt.CompetingModes, modes=[LIFE, bt.fit(DATA, bt.Weibull)]),
    call(bt.inference.Predictive, bt.posterior(DATA, bt.Weibull)),
    call(bt.MixedPopulation, bt.Weibull, {"shape": 2, "scale": SHAPE}),
    call(priors.Burr, shape=3, tail=2, scale=10, location=1),
    call(priors.Nakagami, shape=2, spread=50),
    call(priors.Truncated, LIFE, lower=1, upper=9),
    call(priors.Kernel, estimates=[0.75, 0.875], bandwidth=0.125),
    call(strength.YieldEnergy, coefficient=1, exponent=2, mean_energy=90, threshold=1, population=50),
]
LIFE_FAMILIES = [
    *(bt.Exponential, bt.Weibull, bt.Lognormal, bt.Normal, bt.Gumbel, bt.Loglogistic, bt.Gamma, bt.LinearHazard),
    *(bt.InverseGamma, priors.Nakagami, bt.LargestExtremeValue, bt.Logistic),
    *(bt.Frechet, bt.Gompertz),
]
# These have no proper reference posterior.
FITTED_ONLY = [bt.BirnbaumSaunders, bt.InverseGaussian]
LOSSES = [
    call(loss.Squared),
    call(loss.Log),
    call(loss.Linear, quantile=0.25),
    call(loss.Power, power=3),
    call(loss.WeightedPower, weight=1, power=2),
    call(loss.InverseUnreliability, power=2),
    call(loss.Linex, asymmetry=2),
    call(loss.HigginsTsokos, f1=1, f2=2),
    call(loss.Relative, under=1, over=2),
    call(loss.Cautious, weight=2, power=2),
    call(loss.Step, tolerance=0.125),
]
CALLS = [
    *DISTRIBUTIONS,
    *LOSSES,
    call(bt.LifeData, AGES, FAILED, count=[1, 1, 2, 1, 1, 3], entry=[0, 0, 1, 0, 0, 2]),
    call(bt.LifeData.from_failures, [3, 5, 8], [9, 9]),
    call(bt.LifeData.from_intervals, [0, 2, 5], [2, 5, 9], count=[1, 2, 3]),
    call(lambda time, count: bt.LifeData.from_frame(pd.DataFrame({"time": [time, 9], "count": [1, count]})), 3, 2),
    call(bt.Plan, units=6, duration=12, stop_failures=4, censoring=LIFE),
    *(call(quantity, 5) for quantity in (bt.Reliability, bt.Unreliability, bt.Hazard, priors.HazardRatio)),
    call(bt.BLife, 0.25),
    call(bt.MeanLife),
    call(bt.ReliabilityCurve),
    *(call(bt.fit, DATA, family) for family in LIFE_FAMILIES + FITTED_ONLY),
    *(call(bt.fit, STOPPED, family) for family in (bt.Exponential, bt.Weibull, bt.Normal)),
    call(bt.fit, DATA, bt.Weibull, fixed={"shape": 2}, bounds="wald"),
    call(bt.fit, DATA, bt.Weibull, method="rank-regression", bounds="bootstrap", **FEW),
    call(bt.fit, bt.LifeData(bt.Weibull(shape=3, scale=9, location=2).sample(30, seed=3)), bt.Weibull, free="location"),
    call(bt.fit, bt.LifeData(bt.Beta(a=2, b=3).sample(60, seed=1)), bt.JohnsonSB, method="wheeler", rank=58),
    call(bt.fit, NAMED, bt.Exponential, by="mode"),
    call(bt.fit, NAMED, bt.Exponential, by="mode", masked={"b": ["b"]}),
    call(bt.fit, bt.LifeData([0, 1, 2, 4, 90], FAILED[1:]), bt.Exponential, defective=True, dead_on_arrival=True),
    call(bt.fit, WHOLE, bt.Weibull, truncation=30),
    call(bt.compare, WHOLE, [bt.Exponential], truncation=30, defective=False, dead_on_arrival=False),
    call(bt.fit, NAMED, bt.Exponential, bathtub={"defect": "a", "wear": "b"}),
    call(bt.posterior, DATA, bt.Exponential, {"rate": SHAPE}, defective=True, draws=2000, seed=1),
    call(
        bt.posterior,
        DATA,
        bt.Exponential,
        {"defect": {"rate": SHAPE}, "wear": {"rate": 0.125}},
        bathtub=True,
        draws=2000,
    ),
    call(lambda mode: bt.fit(DATA, bt.Exponential, defective=True).modes.get(str(mode)), "defect"),
    call(bt.inference.AdjustedShape, "ross", 0.75, 1.5, 10, 0),
    call(free.cumulative_incidence, NAMED, modes=["c"]),
    call(bt.fit, NAMED, bt.Weibull, by="group"),
    call(bt.fit, bt.LifeData([1, 1.1, 1.3, 1.6, 9, 10, 12, 13, 15]), bt.Lognormal, populations=2),
    call(bt.posterior, DATA, bt.Weibull, {"shape": SHAPE}),
    call(bt.posterior, DATA, bt.Weibull, {"shape": 2, bt.Reliability(3): CHANCE}),
    call(bt.posterior, DATA, bt.Exponential),
    call(bt.posterior, WHOLE, bt.Lognormal),
    call(
        bt.posterior,
        DATA,
        bt.Weibull,
        {"shape": SHAPE, "scale": LIFE, "location": bt.Uniform(lower=0, upper=2)},
        draws=4000,
    ),
    call(bt.compare, DATA, [bt.Exponential, bt.Weibull], draws=20, seed=1),
    call(bt.sensitivity, DATA, bt.Weibull, {"ours": {"shape": 2}}, of=bt.BLife(0.1), confidence=0.9),
    *(call(free.kaplan_meier, DATA, bounds=bounds) for bounds in ("beta-product", "wald", "kolmogorov")),
    call(free.kaplan_meier, DATA, bounds="band", lower_tuning=2, upper_tuning=3),
    *(call(curve, DATA) for curve in (free.nelson_aalen, free.turnbull, free.ttt)),
    call(free.dirichlet, WHOLE, guess=LIFE, weight=2, **FEW),
    call(free.dirichlet, DATA, guess=LIFE, weight=2, **FEW),
    call(free.neutral_to_right, DATA, guess=LIFE, weight=2, **FEW),
    call(free.neutral_to_right, DATA, guess=LIFE, weight=2, process="simple", **FEW),
    call(free.rising_hazard, DATA, mean_slope=0.02, variance_slope=0.002, **FEW),
    call(free.rising_hazard, DATA, jump=0.05, rate=0.5, **FEW),
    call(free.life_table, [5, 10], [2, 3], [1, 4], prior_counts=[1, 1, 2], **FEW),
    call(free.proportional_hazards, DATA, {"hot": [1, 0, 1, 0, 1, 0]}, guess=LIFE, weight=2, **FEW),
    call(free.wear_out, DATA, 5, prior=CHANCE, max_slope=1),
    call(free.wear_out, DATA, 5, steps=(2, 4)),
    call(free.wear_out, DATA, 5, slope=0.01),
    call(free.piecewise_hazard, DATA, [4, 8], between=[(0.5, 1), (0.25, 0.875)], prior=[(1, 1)] * 3, **FEW),
    call(free.guarantee_time, DATA, longest=2, exposure=9, power=3, units=1),
    call(free.concordance, [1, 2, 4], [2, 1, 5], means=(2, 2), sds=(1, 1), correlation=0.5, weight=2),
    *(
        call(priors.from_moments, family, mean=0.5, sd=0.125)
        for family in (bt.Beta, bt.InverseGamma, bt.Lognormal, bt.PowerUniform)
    ),
    *(call(priors.from_quantiles, family, {0.1: 0.25, 0.9: 0.75}) for family in (bt.Beta, bt.Gamma, bt.Weibull)),
    call(priors.from_estimates, bt.Gamma, [2, 1, 4, 3]),
    call(priors.from_bound, 0.875, probability=0.75),
    call(priors.from_information, 0.25, weight=1, trials=50, failures=8),
    call(priors.from_history, DATA, smoothing=1),
    call(priors.from_series, [TRIALS, counts.PassFail(trials=9, failures=2), counts.PassFail(trials=30, failures=1)]),
    call(priors.empirical, [TRIALS, counts.PassFail(trials=9, failures=2)], order=2),
    call(priors.empirical, [WHOLE, DATA], 5),
    call(priors.empirical, [WHOLE, DATA], 5, model="weibull", shapes=(1, 3)),
    call(priors.empirical, [(0.75, 0.125), (0.875, 0.125), DATA], 5, model="two-piece"),
    call(priors.robbins_estimate, [0, 1, 2, 1], size=3),
    call(priors.bound_from_mean, 0.875, 0.9),
    call(priors.minimax, TRIALS, reliability=0.75),
    call(priors.minimax, TRIALS, between=(0.5, 0.875), probability=0.75),
    call(priors.minimax, RATE, rate=0.05),
    call(priors.minimax, RATE, reliability=0.75, t=5, mission=8),
    call(priors.minimax, RATE, between=(0.5, 0.875), probability=0.75, t=5),
    call(priors.minimax, RATE, at_least=0.75, probability=0.75, t=5),
    call(counts.PassFail, trials=20, failures=2),
    call(counts.PassFail, trials=20, failures=2, prior={"reliability": CHANCE}),
    call(counts.Rate, failures=3, exposure=90, stopped_at_failure=True),
    call(counts.Rate, failures=3, exposure=90, prior={"rate": bt.Gamma(shape=2, rate=50)}),
    call(counts.Categories, [3, 5], prior=[1, 2], unreported=2, prior_unreported=1),
    call(counts.Batch, DATA, size=12, prior=LIFE),
    call(counts.forecast, 5, unreliability=0.25),
    call(counts.forecast, [5, 9], unreliability=CHANCE),
    call(counts.forecast, 5, rate=SHAPE),
    call(counts.spares, 50, rate=0.125, service=0.9),
    call(counts.defectives_in_sample, 5, lot_size=20, defectives=8),
    call(counts.partial_total, 35, periods=10, of=50),
    call(counts.diagnosis, sensitivity=0.875, specificity=CHANCE, prevalence=0.125),
    call(planning.Demonstration, reliability=0.875, confidence=0.9, failures=1),
    call(planning.Demonstration, reliability=0.875, mission=5, shape=2, confidence=0.9, units=4),
    call(planning.Demonstration, unreliability=0.125, confidence=0.9, units=50, prior={"reliability": CHANCE}),
    call(planning.Demonstration, mtbf=5, duration=40, failures=2),
    call(planning.Demonstration, confidence=0.9, units=9, failures=1),
    *(
        call(planning.FixedTest, model, **RISKS)
        for model in ("pass-fail", "poisson", "exponential", "pass-fail-normal")
    ),
    call(planning.FixedTest, "normal", **RISKS, sd=1),
    *(
        call(planning.SequentialTest, model, **RISKS, max_length=90, max_failures=9)
        for model in ("pass-fail", "poisson", "exponential")
    ),
    call(planning.SequentialTest, "poisson", **RISKS, calibrate=True),
    call(planning.WearOutBounds, STOPPED),
    call(planning.mean_test, [3, 5, 8], [4, 9, 9]),
    call(planning.mean_test, [3, 5, 8], 4, sd=2),
    call(planning.watch, {"a": [0, 1], "b": [1, 1]}, trials=[10, 20], prior=(1, 9), groups=[["a", "b"]]),
    call(planning.watch, [0, 2], exposure=[50, 90], prior=(1, 40), of="unreliability", mission=5),
    call(planning.watch, [[1, 1], [3, 3]], exposure=[[50, 2], [90, 5]], prior=(1, 40), of="availability"),
    call(planning.watch_weibull, DATA, 5, prior=(1, 5), shapes=[1, 2]),
    call(planning.watch_length, [0.125, 0.125], trials=2, groups=[[0, 1]], **RISKS),
    call(growth.History, [1, 3, 4, 7, 11], end=12),
    call(growth.History, [1, 3, 2], end={"a": 5, "b": 6}, system=list("aab")),
    call(growth.PowerLawProcess, shape=1.5, scale=2),
    call(growth.fit, HISTORY),
    call(growth.fit, HISTORY, fixed={"scale": 2}),
    call(growth.posterior, HISTORY, {"shape": SHAPE, "scale": 2}),
    call(growth.posterior, HISTORY),
    call(
        growth.History,
        [1, 5],
        system=list("aa"),
        windows={"a": [[0, 2], [4, 6]]},
        cost=[2, 3],
        covariates={"load": {"a": 2}},
    ),
    call(growth.read_work_orders, {"unit": [1, 1], "age": [2, 5], "cost": [3, 4]}, {"unit": [1, 2], "end": [6, 7]}),
    call(growth.compare, FLEET, HISTORY, cost=False),
    call(growth.regression, FLEET, "load", baseline="log-linear"),
    call(growth.regression, HISTORY, "1"),
    call(growth.IntensityAt, growth.regression(FLEET, "load"), {"load": 2}),
    call(growth.imperfect_repair, growth.History([20, 30, 42, 48, 58, 63, 70, 73], end=76), kijima=2, q_max=2),
    call(growth.fit_grouped, [2, 4, 8], [5, 2, 3]),
    call(growth.fit_one_shot, [8, 8, 16], [5, 2, 3]),
    call(growth.projection, [1, 3, 5], list("abc"), end=8, effectiveness={"a": 0.75, "b": 0.5}, corrected=["c"]),
    call(growth.GrowthPlan, initial_mtbf=4, goal_mtbf=6, end=90, strategy=0.875, effectiveness=0.75),
    *(call(unit, 300) for unit in (alt.celsius, alt.kelvin, alt.fahrenheit)),
    call(alt.Temperature, values=[20, 40], unit="celsius"),
    call(alt.Stress, temperature=alt.celsius(50), load=2, humidity=0.5),
    call(alt.Step, 2, STRESS, to=USE),
    call(alt.Profile, [alt.Step(2, STRESS, to=USE), alt.Step(1, USE)], repeat=True),
    *(call(model, constant=1e-6, activation_energy=0.5) for model in (alt.Arrhenius, alt.Eyring)),
    call(alt.Power, constant=20, exponent=2),
    call(alt.PowerArrhenius, constant=1e-6, activation_temperature=6000, exponent=2),
    call(alt.Thermofluctuation, constant=1e-6, activation_energy=0.5, load_coefficient=2),
    call(alt.TemperatureHumidity, constant=1e-6, activation_energy=0.5, humidity_exponent=2),
    call(alt.fit, DATA, alt.Power, load=LOADS),
    call(alt.fit, DATA, alt.Arrhenius, bt.Lognormal, temperature=alt.celsius([90] * 3 + [50] * 3), fixed={"sigma": 1}),
    call(alt.posterior, DATA, alt.Power, bt.Weibull, {"exponent": SHAPE, "shape": 2}, load=LOADS, draws=2000),
    call(regression.fit, DATA, bt.Weibull, "load", **BY_LOAD),
    call(regression.fit, DATA, bt.Weibull, "load", profiles={"time": [0, 6, 6], "load": [1, 1, 2]}, fixed={"shape": 2}),
    call(regression.posterior, DATA, bt.Weibull, "load", {"shape": SHAPE}, draws=2000, **BY_LOAD),
    call(bt.degradation.Readings, **WEAR, celsius=[80.0] * 12, censored=[0] * 12),
    call(bt.degradation.read, WEAR | {"new": [0.0] * 12}, time="time", start="new", unit="hours"),
    call(bt.degradation.fit, WEAR | {"celsius": [80.0] * 12}, limit=9, time_power=1, use=60, activation_energy=0.5),
    call(bt.degradation.fit, WEAR, "gamma", limit=9, initial=0, bounds="likelihood-ratio"),
    call(bt.degradation.fit, WEAR, "destructive", ignore="unit_id", limit=9, log_value=True, time_power=0.5),
    call(bt.degradation.posterior, WORN, "wiener", {"drift": SHAPE}, limit=9, draws=2000, seed=1),
    call(bt.degradation.pseudo_failures, WEAR, limit=9, time_power=1),
    call(bt.degradation.FirstPassage, "wiener", {"drift": 1, "drift_sd": 0.125, "diffusion": 0.5}, limit=9, initial=1),
    call(regression.cox, DATA, "load", **BY_LOAD),
    call(regression.compare, NAMED),
    call(regression.log_rank, NAMED, weights="peto"),
    call(regression.sn_curve, FATIGUE, bounds="wald", covariates=AMPLITUDES),
    call(alt.least_squares, WHOLE, alt.Power, load=LOADS),
    call(alt.least_squares, WHOLE, alt.Power, load=LOADS, fraction=0.5),
    call(alt.similarity, [[3, 5, 9], [1, 2, 4]]),
    call(alt.step_stress, [(rising(8), 17.5), (rising(16), 28), (rising(32), 40)], alt.Power),
    call(alt.ordered_hazards, DATA, [4, 8], mission=2, prior=CHANCE),
    call(alt.interval_hazards, [[20, 12], [20, 16]], [[8, 7], [4, 5]], prior_failures=1, prior_survivals=[3, 8]),
    call(alt.Shocks, rate=1, damage=SHAPE, threshold=9),
    call(strength.interference, LIFE, SHAPE),
    call(strength.interference, bt.fit(DATA, bt.Weibull), SHAPE, **FEW),
    call(
        strength.interference,
        bt.Normal(mu=5, sigma=1),
        bt.Normal(mu=2, sigma=1),
        correlation=(-0.5, 0.75),
        pairs=[[5, 2], [4, 0]],
    ),
    call(strength.Pairs, count=9, strength_squares=9, load_squares=8, products=4),
    call(strength.Margin, mean=0.25, sd=0.125, crossing_scale=0.0625),
    call(
        strength.Margin.under_loads,
        9,
        means=[2, 3],
        covariance=[[1, 0], [0, 1]],
        rate_covariance=[[2, 0], [0, 2]],
        weights=[1, 1],
    ),
    *(
        call(strength.limit_state, lambda x, y, z: x - y * z, {"x": LIFE, "y": SHAPE, "z": 2}, **options)
        for options in ({"max_calls": 4000, "seed": 1}, {"method": "form"}, {"method": "mean-value"})
    ),
    call(bt.LifeData.from_clock_times, [1, 3, 4], RENEWING, position=["a", "b", "a"]),
    call(counts.Rate.from_clock_times, [1, 3, 4], RENEWING),
    call(planning.Demonstration, b_life=5, fraction=0.125, shape=2, confidence=0.9, units=8),
    call(planning.Demonstration, mttf=5, shape=2, confidence=0.9, duration=4),
    call(planning.FixedTest, "poisson", bad_mtbf=2, discrimination_ratio=3, size=20, keep="producer_risk"),
    call(planning.SequentialTest, "poisson", good_mtbf=6, bad_mtbf=2),
    call(planning.WearOutBounds, failures=2, exposure=9, units=5, stopped_at_failure=True),
    call(decisions.lot_inspection, 20, defective=CHANCE, inspection_cost=1, defect_cost=2, sample_size=4),
    call(strength.Measurements, count=5, mean=2, population_sd=1),
    call(strength.posterior, [2, 3, 5], mean=(1, 5), sd=(0.5, 3)),
    call(strength.posterior, [2, 3, 5]),
    call(strength.MarginBelief, mean=4.75, mean_error=0.25, sd=0.5, sd_error=0.0625),
    call(strength.NormalError, bias=(-1, 1), sd=0.5, survived=[0.125], measured=[0.25, -0.25]),
    call(strength.ExponentialError, unsafe=(0, 0.5), safe=0.125, failed_at=[0.125], failed_before=[0.25]),
    call(strength.ExponentialError.from_safety_factor, 1.25, probability=0.9),
    call(strength.safety_factor, 0.9, strength_cv=0.125, load_cv=0.125),
    call(
        strength.safety_factor,
        0.9,
        strength_cv=0.125,
        load_cv=0.125,
        error=strength.NormalError(bias=(-0.1, 0.1), sd=0.05),
    ),
    call(strength.control_chart, [4.75, 5], limit=3.5, prior=MARGIN_PRIOR, reliability=0.9, confidence=0.9),
    call(strength.Dimension, 1, 9, sd=0.125),
    *(
        call(
            strength.best_design,
            lambda d, load: d - load,
            {"d": strength.Dimension(1, 20), "load": SHAPE},
            cost=lambda d: d,
            **goal,
        )
        for goal in ({"reliability": 0.9, "max_calls": 4000}, {"budget": 6, "method": "mean-value"})
    ),
    call(strength.StressState, x=3, y=1, shear=2, z=1),
    *(
        call(block, "a", "b")
        for block in (systems.series, systems.parallel, systems.or_gate, systems.and_gate, systems.xor_gate)
    ),
    *(call(block, 2, "a", "b", "c") for block in (systems.k_of_n, systems.at_least)),
    call(systems.not_gate, "a"),
    call(systems.house_event, True),
    call(systems.network, [(0, 1, "a"), (1, 2, "b"), (0, 2, "c")], [0, 2]),
    call(
        PLANT.given,
        reliability={"a": 0.875},
        unreliability=0.25,
        common_causes={"fire": (["b", "c"], 0.125)},
        node_budget=900,
    ),
    call(PLANT.given, life={"a": bt.Exponential(mean=20), "b": LIFE, "c": LIFE}, spares={"a": 1}),
    call(PLANT.given, life={"a": bt.posterior(DATA, bt.Weibull)}, reliability=CHANCE, **FEW),
    call(PLANT.given, life=bt.Exponential(mean=20), repair=0.5),
    call(PLANT.given, life=bt.Exponential(mean=20), repair=bt.Exponential(mean=0.5), crews={"a": 1}, spares={"a": 1}),
    call(PLANT.given, life=LIFE, repair=RATE, **FEW),
    call(PLANT.given, tests={"a": TRIALS, "t": counts.PassFail(trials=9, failures=1)}, types={"b": "t", "c": "t"}),
    call(PLANT.given, tests={"a": RATE}, life=LIFE, **FEW),
    call(systems.priority_and, "a", "b"),
    call(PLANT.given, life=bt.Exponential(mean=20), standby={"c": "b"}, dormant=0.25, switch={"c": 0.875}),
    call(PLANT.given, life=bt.Exponential(mean=20), load_sharing={"pair": (["b", "c"], [2])}),
    call(PLANT.given, unreliability=0.25, common_causes={"all": (["a", "b", "c"], {"alpha": [0.75, 0.25]})}),
    call(systems.proof_tested, 0.125, 2, first=1, coverage=0.75, overhaul=4, repair_time=0.5, detected_rate=0.25),
    call(systems.monitored, 0.125, 2, on_demand=0.25),
    call(systems.phased_mission, {"up": (1, PLANT, 2), "down": (2, "b")}, life=LIFE),
    call(systems.MarkovModel, {("new", "worn"): 0.25, ("worn", "out"): 0.5, ("out", "new"): 2}, ["out"], start="new"),
    call(systems.event_tree, "a", works="safe", fails=FORK, name="leak"),
    call(systems.event_tree, "wind", branches={"calm": (0.75, "safe"), "gale": (0.25, FORK)}),
    call(systems.EventTree, paths=FORK.paths, name="leak"),
    call(systems.EventTreeModel, FORK, 2, {"unreliability": 0.25}),
    call(systems.Alignment, FORK.given(unreliability=0.25, frequency=2), {"on": (0.75, {}), "off": (0.25, {})}),
    call(systems.Stage, cost=2, reliability=0.75, needed=2),
    call(systems.Redundancy, STAGES, mission=5),
    call(systems.Allocation, systems.Redundancy(STAGES, mission=5), {"a": 2, "b": 3}),
    call(decisions.renewal_function, LIFE, [2, 30]),
    call(decisions.renewal_function, bt.fit(DATA, bt.Weibull), 12, **FEW),
    call(decisions.block_replacement, LIFE, planned_cost=1, failure_cost=5),
    call(decisions.block_replacement, bt.fit(DATA, bt.Weibull), planned_cost=1, failure_cost=5, **FEW),
    call(planning.PlanningValues, LIFE, POWER, use=alt.Stress(load=1), at=HIGH, prior={"exponent": SHAPE}),
    call(planning.AcceleratedPlan, stresses=[alt.Stress(load=2), HIGH], units=[8, 4], duration=2),
    call(planning.Requirement, at_least=2, confidence=0.75),
    call(planning.precision, LIFE, bt.Plan(units=40, duration=8), p=0.25, confidence=0.75),
    call(planning.precision, EXPECTED, OVENS, p=0.25),
    call(planning.accelerated_plan, EXPECTED, high=HIGH, units=60, duration=2, p=0.25, kind="optimum", confidence=0.75),
    call(estimators.Accelerated, alt.Power, bt.Weibull, fixed={"exponent": 2}),
    call(bt.Study, truth=EXPECTED, plan=OVENS, target=bt.BLife(0.25), requirement=planning.Requirement(at_least=2)),
    call(decisions.age_replacement, LIFE, planned_cost=1, failure_cost=5),
    call(
        decisions.age_replacement, bt.fit(DATA, bt.Weibull), planned_cost=1, failure_cost=5, discount_rate=0.0625, **FEW
    ),
    call(decisions.overhaul_interval, PROCESS, overhaul_cost=9, repair_cost=1),
    call(decisions.overhaul_interval, growth.fit(HISTORY), overhaul_cost=9, repair_cost=1, **FEW),
    call(decisions.cash_flows, {"keep": [-1, -3], "change": [-5, 2]}, interest_rate=0.125),
    call(decisions.cash_flows, {"keep": [-1, -3]}, interest_rate=CHANCE),
    call(decisions.lot_inspection, 60, defective=bt.Beta(a=1, b=9), inspection_cost=1, defect_cost=9),
    call(decisions.lot_inspection, 60, defective=0.125, inspection_cost=1, defect_cost=9, replace="all"),
    call(pump, (0.75, 0.25), [[0, 2], [9, 2]]),
    call(
        decisions.Diagram, [decisions.Node(name="bill", kind="cost", states=(), parents=(), table=[2])], max_entries=90
    ),
    call(decisions.Node, name="seal", kind="chance", states=["sound", "worn"], parents=(), table=[0.75, 0.25]),
    call(decisions.Choice, {"run": decisions.Chance({"a": (0.5, 1), "b": (0.5, 9)}), "change": 4}),
    call(decisions.Chance, {"a": (0.5, 1), "b": (0.5, 9)}),
    call(estimators.MaximumLikelihood, bt.Weibull, fixed={"shape": 2}),
    call(estimators.RankRegression, bt.Weibull, fixed={"shape": 2}),
    call(estimators.Bayes, bt.Weibull, {"shape": 2}),
    call(estimators.Dirichlet, guess=LIFE, weight=2),
    call(estimators.Wheeler, rank=5),
    call(estimators.curve_errors, LIFE, {"other": SHAPE}, start=1, end=9),
    study(estimators.MaximumLikelihood(bt.Weibull)),
    study(estimators.Dirichlet(guess=LIFE, weight=2), plan=bt.Plan(units=6)),
    study(estimators.Bayes(growth.PowerLawProcess), PROCESS, bt.Plan(units=1, stop_failures=5, replace=True), "shape"),
    call(bt.warranty.Chart, [90, 80], [[1, 3], [2]], start="2025-01", lead=1, limit=12, reported=[0.5]),
    call(bt.warranty.Chart, [90, 80], [[1, 3], [2]], sales_lag=[0.5, 0.5], usage=SHAPE, usage_limit=9),
    call(bt.warranty.read_chart, CHART.to_frame(), shipped="shipped", as_of="2025-03", limit=12),
    call(bt.warranty.read_claims, {"month": ["2025-01"], "units": [9]}, CLAIMS, as_of="2025-02", period="month"),
    call(bt.warranty.fit, CHART, bt.Weibull, fixed={"shape": 2}, defective=False),
    call(bt.warranty.posterior, CHART, bt.Weibull, {"shape": SHAPE}, draws=1000, seed=1),
    call(bt.pooling.fit, NAMED, bt.Weibull, p=0.25, method="maximum-likelihood", fixed={"shape": 2}),
    call(bt.pooling.posterior, NAMED, bt.Weibull, {"shape": 2, "spread": SHAPE}, p=0.25),
    call(bt.pooling.rates, failures=[0, 3, 9], exposure=[9, 11, 8], by=[*"abc"], prior={"cv": SHAPE}),
    call(bt.testing.assert_demonstrated, TRIALS.reliability(), at_least=0.5, confidence=0.9),
]

# For a method's arguments, by their names; or by "Class.method", where that says more.
USUAL = {
    **dict.fromkeys(["t", "x", "age", "period", "exposure", "trials", "horizon", "limit"], 5),
    **dict.fromkeys(["p", "probability", "confidence", "on_demand", "spurious", "poisson_ratio"], 0.25),
    **{"n": 3, "count": 2, "seed": 1, "draws": 40, "replications": 40, "cost": 1, "budget": 20, "level": 0.125},
    **{"lower": 0.25, "upper": 0.75, "target": 0.875, "truth": 0.875, "youngs_modulus": 9, "units": 2, "sizes": [4, 6]},
    **{"data": DATA, "plan": bt.Plan(units=2, duration=5), "loss": loss.Squared(), "other": RATE, "fleet": [1, 4]},
    **{"test": STRESS, "use": USE, "under": USE, "life": LIFE, "unit": "kelvin", "leaves": "costs", **RISKS},
    **{"measured": [2, 3], "decision": "act", "names": "seal", "sequence": "safe"},
}
SPECIAL = {
    "Distribution.reliability": {"t": 5, "given": 2},
    "Distribution.unreliability": {"t": [3, 5], "given": 2},
    "LifeModel.unreliability": {"t": [3, 5], "given": 2},
    "StepCurve.unreliability": {"t": [3, 5], "given": 2},
    "GrowthModel.expected_failures": {"t": 5, "start": 2},
    "History.split": ["load"],
    "IntensityFit.at": {"conditions": {"load": 1.5}},
    "IntensityFit.rate_ratio": ["load"],
    "ImperfectRepairFit.reliability": {"mission": 2},
    "OneShotFit.reliability": {"configuration": [1, 3]},
    "GrowthModel.forecast": {"period": 5, "start": 2},
    "PowerLawProcess.reliability": {"t": 5, "given": 2},
    "Demonstration.probability_of_passing": {"reliability": 0.875},
    "Demonstration.assurance": {"prior": {"reliability": CHANCE}},
    "SequentialTest.judge": {"failures": [0, 1]},
    "WarrantyModel.forecast": {"period": 3, "future": [5, 5], "cost": 2},
    "WarrantyModel.back_test": {"period": 1, "confidence": 0.9},
    **{f"{kind}.remaining_life": {"time": [0, 2], "value": [1, 3]} for kind in ("DegradationModel", "FirstPassage")},
    "Readings.of_unit": ["a"],
    "Categories.share": [0],
    "ProportionalHazards.at": {"covariates": [1]},
    "StressLaw.reliability": {"t": 5, "under": STRESS, "life": LIFE, "at": USE},
    "StressLaw.unreliability": {"t": 5, "under": STRESS, "life": LIFE, "fraction": 0.5},
    "StressModel.at": {"load": 1.5, "temperature": alt.celsius(70)},
    **{f"{kind}.at": {"conditions": {"load": 1.5}} for kind in ("RegressionModel", "CoxFit")},
    **{name: ["load"] for name in ("RegressionModel.life_ratio", "RegressionFit.test")},
    **{f"CoxFit.{name}": ["load"] for name in ("hazard_ratio", "test")},
    "RegressionModel.ratio": {"of": {"load": 1}, "to": {"load": 2}, "p": 0.25},
    "GroupComparison.ratio": {"group": "b", "p": 0.25},
    **{f"SNCurve.{name}": {"stress": 300} for name in ("at", "fraction_failing")},
    "SNCurve.strength": {"cycles": 1e6, "p": 0.25},
    "StressFit.slope_test": ["exponent"],
    "Margin.unreliability": {"t": 5, "error": ERROR},
    "Margin.corner_bound": {"t": 5, "confidence": 0.9, "error": ERROR},
    "ModelError.update": {"survived": [0.125], "failed_at": [0.25]},
    "Structure.given": {"reliability": 0.875},
    "Structure.substitute": {"rules": [("a", [], False)]},
    "EventTree.given": {"unreliability": 0.25, "frequency": 2},
    "Model.given": {"seed": 2},
    "Redundancy.cheapest": {"reliability": 0.875},
    "Precision.units_for": {"factor": 1.25},
    "Replacement.value_of_information": {"draws": 4, "seed": 1},
    "Diagram.chance": {"name": "new", "table": [0.5, 0.5], "states": ["a", "b"]},
    "Diagram.decision": {"name": "next", "options": ["a", "b"]},
    "Diagram.cost": {"name": "fee", "table": 2},
    "Diagram.gain": {"name": "sale", "table": 2},
    "Diagram.table": {"name": "seal"},
    "Diagram.probability": {"states": {"seal": "worn"}},
    "Diagram.independent": {"first": "seal", "second": "drip"},
    "Diagram.reversed": {"tail": "seal", "head": "drip"},
    "Study.run": {"replications": 40, "seed": 1, "threads": 2, "confidence": 0.9},
}
