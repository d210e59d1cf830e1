"""One of everything that can be saved."""

import math

import bathtub as bt
from bathtub import estimators, growth, nonparametric

FIRST_BOUNDS = "exact-or-likelihood-ratio"
"""What the fits in files of the first release reopen with."""


def _mean(data):
    return data.total_time / data.units


def samples():
    time = [12, 19, 23, 31, 38, 44, 410, 520, 560, 610, 640, 700, 730, 790, 800, 800]
    data = bt.LifeData(time, [True] * 14 + [False] * 2, mode=["seal"] * 6 + ["Öl"] * 10, group=[1, 2] * 8)
    stopped = bt.LifeData([3, 8, 10], [True, True, False], [1, 1, 4], plan=bt.Plan(units=6, duration=10))
    inspected = bt.LifeData.from_intervals([0, 5, 9, 9], [5, 9, 9, math.inf], count=[2, 3, 1, 7], entry=[0, 1, 0, 2])
    life, prior = bt.Weibull(shape=1.8, scale=1000), {"shape": bt.Gamma(shape=4, rate=2), bt.BLife(0.1): bt.Jeffreys()}
    history = growth.History([5, 40, 90, 30, 200], end={"a": 250, "b": 300}, system=list("aaabb"))
    rivals = {
        "mle": estimators.MaximumLikelihood(bt.Weibull, fixed={"shape": 2}),
        "ranks": estimators.RankRegression(bt.Weibull, regress="time"),
        "bayes": estimators.Bayes(bt.Weibull, {"shape": 2}, loss=bt.loss.Linex(asymmetry=3)),
        "dp": estimators.Dirichlet(guess=life, weight=5),
    }
    study = bt.Study(
        truth=life, plan=bt.Plan(units=8, stop_failures=5), estimators=rivals, target=bt.Reliability([100, 500])
    )
    own = bt.Study(truth=life, plan=bt.Plan(units=8), estimators={"own": _mean}, target=bt.MeanLife())
    systems = bt.systems
    links = systems.network([((0, 0), 1, "a"), (1, 2, systems.k_of_n(2, "b", "c", "Öl"))], [(0, 0), 2], directed=True)
    plant = systems.or_gate(links, systems.and_gate("a", systems.house_event(True)), name="plant")
    return {
        "data": [data, stopped, inspected, history],
        "distributions": [
            life,
            bt.Uniform(lower=0, upper=math.inf),
            bt.Discrete(values=[1, 2, 4], weights=[1, 1, 1]),
            bt.Mixture(parts=[life, bt.Exponential(mean=3)], weights=[0.9, 0.1]),
            bt.CompetingModes(modes=[life, bt.Lognormal(mu=7, sigma=1)]),
            bt.MixedPopulation(bt.Weibull, {"shape": 1, "theta": bt.InverseGamma(shape=3, scale=40)}),
            growth.PowerLawProcess(shape=0.5, scale=2),
        ],
        "fits": [
            bt.fit(inspected, bt.Lognormal, bounds="wald"),
            bt.fit(stopped, bt.Weibull, fixed={"shape": 2}, bounds=FIRST_BOUNDS),
            bt.fit(data, bt.Weibull, method="rank-regression", bounds="bootstrap", draws=200, seed=5),
            bt.fit(data, {"seal": bt.Exponential, "Öl": bt.Weibull}, by="mode", bounds=FIRST_BOUNDS),
            bt.fit(data, bt.Weibull, by="group", bounds=FIRST_BOUNDS),
            bt.fit(data, bt.Weibull, populations=2),
            growth.fit(history),
        ],
        "posteriors": [
            bt.posterior(stopped, bt.Weibull, prior),
            bt.posterior(None, bt.Exponential, {bt.MeanLife(): bt.InverseGamma(shape=3, scale=40)}),
            bt.sensitivity(stopped, bt.Weibull, {"ours": prior}, of=bt.Reliability(2)),
            growth.posterior(history, {"shape": bt.Gamma(shape=4, rate=5)}),
        ],
        "curves": [
            nonparametric.kaplan_meier(data),
            nonparametric.nelson_aalen(data),
            nonparametric.kaplan_meier(data, bounds="band", lower_tuning=3),
            nonparametric.kaplan_meier(stopped, bounds="kolmogorov"),
            nonparametric.turnbull(inspected),
            nonparametric.ttt(data),
            nonparametric.dirichlet(data, guess=life, weight=2),
        ],
        "planning": [
            bt.counts.PassFail(
                trials=20, failures=2, prior={"unreliability": bt.priors.Truncated(bt.Beta(a=1, b=9), upper=0.5)}
            ),
            bt.counts.Rate(failures=3, exposure=900, stopped_at_failure=True),
            bt.counts.Categories({"seal": 4, 7: 2}, unreported=3),
            bt.counts.Batch(stopped, size=10),
            bt.planning.Demonstration(mtbf=1000, confidence=0.9, prior="jeffreys"),
            bt.planning.FixedTest("normal", good=3, bad=4, sd=2),
            bt.planning.SequentialTest("poisson", good=1, bad=2, max_failures=9),
            bt.planning.Verdict(decision="accept", length=13, failures=0),
            bt.planning.WearOutBounds(bt.LifeData([3, 8], plan=bt.Plan(units=2))),
            bt.planning.watch({"a": [0, 1], "b": [1, 1]}, trials=[5, 10], groups=[["a", "b"]]),
            bt.planning.watch([0, 2], exposure=[50, 90], prior=bt.Gamma(shape=1, rate=40)),
        ],
        "beliefs": [
            nonparametric.neutral_to_right(data, guess=life, weight=2, process="simple"),
            nonparametric.rising_hazard(stopped, jump=0.1, rate=2),
            nonparametric.life_table([1, 2], [3, 4], [0, 5], prior_counts=[1, 1, 2]),
            nonparametric.proportional_hazards(bt.LifeData([3, 5, 8, 9]), {"hot": [1, 0, 1, 0]}, guess=life, weight=2),
            nonparametric.wear_out(stopped, 1, prior=bt.priors.Kernel(estimates=[0.9], bandwidth=0.1)),
            nonparametric.wear_out(stopped, 1, steps=(2, 200)),
            nonparametric.wear_out(stopped, 1, slope=0.1),
            nonparametric.piecewise_hazard(stopped, [1], between=[(0.5, 0.99)]),
            nonparametric.guarantee_time(stopped, longest=2, exposure=9, power=3),
            bt.priors.empirical([bt.counts.PassFail(trials=n, failures=1) for n in (5, 9, 12)], order=2),
            bt.priors.empirical([(0.7, 0.1), (0.9, 0.1), stopped], 2, model="two-piece"),
        ],
        "values": values(),
        "families": [
            x
            for family in (bt.Logistic, bt.LargestExtremeValue)
            for x in (family(mu=1, sigma=2), bt.fit(inspected, family))
        ],
        "lives": [
            bt.posterior(stopped, bt.Exponential).predictive(),
            bt.posterior(stopped, bt.Weibull, prior="matching"),
            bt.Mixture(parts=[bt.fit(data, bt.Weibull), life], weights=[0.25, 0.75]),
            nonparametric.proportional_hazards(data, {"x": [0, 1] * 8}, guess=life, weight=3, draws=64).at([1]),
            systems.series("a").given(life=systems.parallel("b", "c").given(life=life)),
            systems.series("a").given(reliability=bt.posterior(stopped, bt.Exponential).reliability(4, given=1)),
        ],
        "populations": [
            *(family(shape=2, scale=9) for family in (bt.Frechet, bt.BirnbaumSaunders)),
            bt.InverseGaussian(mean=9, shape=20),
            bt.Gompertz(rate=0.1, growth=0.2),
            bt.GeneralizedGamma(mu=1, sigma=2, q=-0.5),
            bt.Lognormal(mu=1, sigma=2, location=3),
            bt.inference.Defective(life, fraction=0.25, dead_fraction=0.125),
            bt.fit(data, bt.Weibull, bathtub={"defect": "seal", "wear": "Öl"}).modes["wear"],
            bt.fit(time[:6], bt.Weibull, truncation=[60, 70, 80] * 2),
            bt.fit(time, bt.Weibull).bias_adjusted("ross"),
            nonparametric.cumulative_incidence(data),
        ],
        "named": [
            bt.fit({"Life (days)": [3, 5, 9, 12], "lot": list("aabb")}, "exponential", by="lot"),
            nonparametric.kaplan_meier(data, by="group"),
            bt.fit([3, 5, 9], "exponential", unit="days").hazard(1).in_unit("FIT"),
        ],
        "stress": stress(),
        "regression": regressions(),
        "repairable": repairable(),
        "degradation": degradations(),
        "risks": [
            bt.strength.limit_state(lambda x: x - 1, {"x": bt.Normal(mu=4, sigma=1)}, method="form"),
            bt.planning.Demonstration(b_life=500, fraction=0.05, shape=2, confidence=0.9, units=8),
            bt.planning.FixedTest("poisson", bad_mtbf=1000, discrimination_ratio=2, size=9000),
            bt.planning.WearOutBounds(failures=2, exposure=900, units=5),
        ],
        "decisions": decisions(),
        "plants": plants(),
        "designs": designs(),
        "fleets": fleets(),
        "systems": [
            plant,
            plant.given(
                life={"x": life}, reliability=0.9, types={"a": "x", "b": "x"}, common_causes={"fire": (["a", "b"], 0.1)}
            ),
            plant.given(life=life, repair=bt.Lognormal(mu=1, sigma=1), spares={"a": 1}, crews=2, shut_off={"a": ["b"]}),
            systems.Redundancy({"a": systems.Stage(cost=2, life=life, needed=2)}, mission=1).best(9),
        ],
        "studies": [study.sweep([8, 16], 200, seed=1, confidence=0.9), own.run(50, seed=2)],
    }


def designs():
    a, p, life = bt.accelerated, bt.planning, bt.Weibull(shape=2, scale=9000)
    prior = {"exponent": bt.Normal(mu=4, sigma=0.2)}
    values = p.PlanningValues(life, a.Power(exponent=4), use=a.Stress(load=12), prior=prior)
    plan = p.AcceleratedPlan(stresses=[a.Stress(load=22), a.Stress(load=30)], units=[40, 20], duration=500)
    study = bt.Study(truth=values, plan=plan, target=bt.BLife(0.1), requirement=p.Requirement(at_least=1000))
    return [
        p.precision(life, [bt.Plan(units=40, duration=4000), bt.Plan(units=10, stop_failures=5)]),
        p.accelerated_plan(values, high=a.Stress(load=30), units=140, duration=500),
        study.run(50, seed=1),
        bt.decisions.renewal_function(life, [5000, 20_000]),
        bt.decisions.block_replacement(life, planned_cost=1, failure_cost=5),
    ]


def fleets():
    w, p = bt.warranty, bt.pooling
    chart = w.Chart([900, 800, 950, 700], [[2, 6, 9, 12], [1, 7, 8], [3, 5], [2]], start="2025-11", limit=12)
    terms = {"sales_lag": [0.6, 0.4], "usage": bt.Lognormal(mu=7, sigma=0.5), "usage_limit": 9000, "reported": [0.8]}
    model = w.fit(chart)
    table = {"hours": [410, 760, 900, 300, 900, 650], "failed": [1, 1, 0, 1, 0, 0], "part": [*"aaab", "Öl", "Öl"]}
    lives = p.fit(table, by="part")
    rates = p.rates({"site": [*"abc"], "failures": [0, 3, 9], "years": [9, 11, 8]})
    return [
        w.Chart(chart.shipped, chart.returns, lead=1, convention="spread", **terms),
        model.forecast(3, future=800, cost=140),
        model.back_test(),
        w.posterior(chart, "lognormal", {"sigma": 1, bt.BLife(0.01): bt.Lognormal(mu=1, sigma=1)}),
        lives["Öl"],
        lives.population,
        p.posterior(table, "weibull", {"spread": bt.Normal(mu=0, sigma=0.5), "shape": 2}, by="part").new,
        rates,
    ]


def plants():
    s, rate = bt.systems, bt.counts.Rate(failures=2, exposure=9000, prior="jeffreys")
    barrier = s.or_gate("a", s.house_event(False, name="out"), name="cooling")
    tree = s.event_tree(barrier, works="safe", fails=s.event_tree("b", works="safe", fails="melt"), name="trip")
    model = tree.given(frequency=rate, unreliability={"a": 0.2, "b": 0.1}, draws=256)
    return [
        s.Alignment(model, {"normal": (0.9, {}), "service": (0.1, {"out": True})}),
        s.MarkovModel({("up", "down"): 0.01, ("down", "up"): 0.5}, "down"),
        s.series("a").given(unreliability=s.proof_tested(rate, 720)),
        s.or_gate(s.priority_and("a", "b"), "c").given(life=bt.Exponential(mean=9), standby={"b": "c"}, dormant=0.5),
    ]


def values():
    """The calls that the other samples do not reach."""
    a, s, loss, lives = bt.accelerated, bt.strength, bt.loss, bt.LifeData([2, 3, 7])
    pump = {
        "leak": bt.systems.formula.Formula(steps=[("number", (), 0.001), ("time", (), 0), ("exponential", (0, 1), 0)])
    }
    return [
        *(family(mu=1, sigma=2) for family in (bt.Normal, bt.Gumbel)),
        bt.Loglogistic(shape=2, scale=3),
        bt.LinearHazard(rate=1, slope=2),
        bt.JohnsonSB(gamma=0, delta=1, range=9),
        bt.PowerUniform(lower=1, upper=9, power=2),
        bt.priors.Burr(shape=2, tail=3, scale=4),
        bt.priors.Nakagami(shape=2, spread=3),
        *(quantity([5, 6]) for quantity in (bt.Unreliability, bt.Hazard, bt.priors.HazardRatio)),
        bt.ReliabilityCurve(),
        *(loss.Squared(), loss.Log(), loss.Linear(quantile=0.2), loss.Power(power=3), loss.Step(tolerance=1)),
        *(loss.WeightedPower(weight=1, power=2), loss.InverseUnreliability(), loss.HigginsTsokos(f1=1, f2=2)),
        *(loss.Relative(over=2), loss.Cautious(weight=2)),
        estimators.Wheeler(rank=40),
        growth.History([1, 3, 9]).duane(),
        bt.planning.mean_test(lives, 1),
        a.Eyring(activation_energy=0.5),
        a.PowerArrhenius(activation_energy=0.5, exponent=2),
        a.TemperatureHumidity(activation_energy=0.5, humidity_exponent=2),
        s.Dimension(1, 9, cv=0.1),
        s.Pairs(count=9, strength_squares=9, load_squares=8, products=4),
        bt.systems.series("leak").given(unreliability=pump),
        bt.systems.series("a").given(tests={"a": bt.counts.PassFail(trials=9, failures=1)}),
        bt.decisions.InformationValue(value=1, simulation_error=0.5),
    ]


def stress():
    a, s, lives = bt.accelerated, bt.strength, bt.LifeData([900, 1400, 2100, 130, 190, 310])
    heat, loads = a.celsius([125] * 3 + [175] * 3), [1, 1, 1, 2, 2, 2]
    model = a.fit(lives, a.Arrhenius, temperature=heat, bounds="wald")
    cycle = a.Profile([a.Step(2, a.Stress(load=0), to=a.Stress(load=2))], repeat=True)
    prior = s.MarginBelief(mean=4.7, mean_error=0.3, sd=0.4, sd_error=0.03)
    return [
        model.at(temperature=a.fahrenheit(212)),
        a.posterior(lives, a.Power, bt.Lognormal, {"exponent": bt.Normal(mu=3, sigma=1)}, load=loads, draws=2000).at(
            cycle
        ),
        a.least_squares(lives, a.Power, load=loads),
        a.ordered_hazards(lives, [150], mission=100, prior=bt.Beta(a=9, b=1)),
        a.similarity([[1, 2, 4], [3, 5, 9]]),
        a.Shocks(rate=1, damage=bt.Exponential(rate=1), threshold=5),
        a.Thermofluctuation(activation_temperature=9000, load_coefficient=2),
        s.interference(s.YieldEnergy(coefficient=1, exponent=2, mean_energy=90), bt.Normal(mu=1, sigma=1)),
        s.interference(
            bt.Normal(mu=5, sigma=1), bt.Normal(mu=1, sigma=1), correlation=(-0.5, 0.9), pairs=[[5, 2], [4, 0]]
        ),
        s.limit_state(lambda x: x - 1, {"x": bt.Normal(mu=4, sigma=1)}, method="mean-value"),
        s.Margin(mean=3, sd=1, crossing_scale=0.1),
        s.StressState(x=3, shear=1),
        s.NormalError(bias=(-1, 1), sd=0.5).update(survived=[0.1], measured=[0.2, -0.3]),
        s.ExponentialError(unsafe=(0, 0.1), failed_at=[0.02]),
        s.posterior([3, 4, 6], sd=(0.5, 3)),
        s.control_chart([4.9, 5], limit=3.5, prior=prior, reliability=0.99),
        s.Design(dimensions={"d": 2.0}, cost=4.0, reliability=0.75, unreliability=0.25),
    ]


def degradations():
    d, table = (
        bt.degradation,
        {"hours": [0, 100, 200], "<b> 1": [0, 1.1, 2], "<b> 2": [0, 1.4, 3.1], "<b> 3": [0, 1.2, 2.4]},
    )
    return [
        d.Readings([0, 5, 5], [9, 8, 7], celsius=[float("nan"), 60, 80], censored=[True, False, False]),
        d.pseudo_failures(table, limit=10),
        d.fit(table, limit=10).remaining_life("<b> 2"),
        d.posterior(table, "wiener", {"diffusion": 0.01, "drift": bt.Gamma(shape=4, rate=300)}, limit=10, draws=2000),
        d.fit(table, "gamma", limit=10).distribution.remaining_life(time=[0, 50], value=[0, 0.75]),
    ]


def regressions():
    r, lives = bt.regression, [900, 1400, 2100, 700, 130, 190, 310, 1000]
    frame = {"hours": lives, "load": [1, 1, 1, 2, 2, 2, 2, 1], "lot <b>": list("abababab")}
    steps = {lot: {"time": [0, t, t], "volts": [1, 1, 2]} for lot, t in (("a", 200), ("b", 800))}
    fatigue = {
        "cycles": [9e4, 2e5, 6e5, 3e6, 1e7, 1e7, 3e4, 6e4, 4e5, 1.3e5, 9e6, 2e5],
        "failed": [1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1],
        "stress": [350, 350, 310, 290, 290, 270, 450, 450, 310, 350, 310, 290],
    }
    return [
        r.fit(frame, "weibull", "log(load) + `lot <b>`", sigma="load").at({"load": 1.5, "lot <b>": "b"}),
        r.fit(frame, "lognormal", "log(volts)", profiles=steps, profile="lot <b>", fixed={"sigma": 1}),
        r.posterior(frame, "weibull", "load", {"load": bt.Normal(mu=-1, sigma=1), "shape": 2}, draws=2000),
        r.cox(frame, "`lot <b>`", strata="load").at({"load": 2, "lot <b>": "a"}),
        r.compare(frame, by="lot <b>", levels=["b", "a"]),
        r.log_rank(frame, by="lot <b>", strata="load"),
        r.sn_curve(fatigue, bounds="wald"),
    ]


def repairable():
    fleet = growth.History(
        [2, 5, 7, 9, 4, 8],
        system=list("AAAABB"),
        windows={"A": (0, 10), "B": [(1, 5), (6, 9)]},
        cost=[3, 1, 4, 1, 5, 9],
        covariates={"site": {"A": "wet", "B": "dry"}},
        unit="days",
    )
    model = growth.regression(fleet, "site", baseline="log-linear")
    return [
        fleet,
        growth.compare(*fleet.split("site").values(), cost=True),
        model,
        model.at(site="wet"),
        growth.imperfect_repair(growth.History([100, 150, 210, 240, 290, 315, 350, 365], end=380), kijima=2),
        growth.fit_grouped([100, 200, 400], [9, 4, 5]),
        growth.fit_one_shot([10, 10, 20], [5, 2, 3]),
        growth.projection([10, 30, 50, 80], list("abac"), end=100, effectiveness={"a": 0.8, "b": 0.7}, corrected=["c"]),
        growth.GrowthPlan(initial_mtbf=40, goal_mtbf=100, end=6000, strategy=0.95, effectiveness=0.75),
    ]


def decisions():
    d, life = bt.decisions, bt.Weibull(shape=2, scale=10)
    diagram = d.Diagram().chance("seal", {"sound": 0.9, "worn": 0.1}).decision("act", ["run", "change"], knowing="seal")
    diagram.cost("bill", lambda seal, act: 2 if act == "change" else 9 * (seal == "worn"), given=["seal", "act"])
    tree = d.Choice({"paint": d.Chance({"sold": (0.6, 4600), "kept": (0.4, 3600)}), "leave": 4000})
    return [
        d.age_replacement(life, planned_cost=1, failure_cost=5, discount_rate=0.01),
        d.age_replacement(bt.fit(bt.LifeData([4, 6, 7, 9, 12]), bt.Weibull), planned_cost=1, failure_cost=5, draws=256),
        d.overhaul_interval(bt.growth.PowerLawProcess(shape=2, scale=5), overhaul_cost=9, repair_cost=1),
        d.lot_inspection(100, defective=bt.Beta(a=1, b=9), inspection_cost=1, defect_cost=9.7),
        diagram,
        diagram.solve(),
        tree.solve(leaves="gains"),
    ]


def pinned(bounds=FIRST_BOUNDS):
    """One of each kind of result that a baseline names its figures after."""
    data, mle = bt.LifeData([3, 5, 8, 9, 12]), {"mle": estimators.MaximumLikelihood(bt.Weibull)}
    fit, study = (
        bt.fit(data, bt.Weibull, bounds=bounds),
        bt.Study(truth=bt.Weibull(shape=2, scale=9), plan=bt.Plan(units=20), estimators=mle, target="scale"),
    )
    return {
        "fit": fit,
        "posterior": bt.posterior(data, bt.Weibull, {bt.BLife(0.1): bt.Gamma(shape=4, rate=1)}),
        "answers": [fit.reliability([2, 4]), fit.unreliability(4, given=2), fit.hazard(4), fit.forecast(3, [1, 2])],
        "growth": growth.fit(growth.History([1, 3, 9], end=10)).mtbf(),
        "system": bt.systems.series("a").given(life=fit, draws=4096).reliability(4),
        "curve": nonparametric.kaplan_meier(data),
        "test": nonparametric.ttt(data).wear_out_test(),
        "study": study.run(2000, seed=1),
    }
