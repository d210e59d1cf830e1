"""Accelerated tests, and load against strength."""

import math

import bathtub as bt
from bathtub import accelerated, strength
from bathtub.accelerated import Profile, Step, Stress, kelvin

from .translate import FAMILIES, distribution_of, limits, moments, registry, sample

METHODS, method = registry()
OMITTED = {}
LIFE_STRESS_MODELS = {
    "power": accelerated.Power,
    "arrhenius": accelerated.Arrhenius,
    "power_arrhenius": accelerated.PowerArrhenius,
    "thermofluctuation": accelerated.Thermofluctuation,
}
SLOPES = {"power": {"c"}, "arrhenius": {"ea"}, "power_arrhenius": {"c", "ea"}, "thermofluctuation": {"ea", "gamma"}}
NAMES = {"a": "constant", "c": "exponent", "ea": "activation_temperature", "gamma": "load_coefficient"}


def used(name, given):
    """The stresses that a life-stress model takes."""
    heat = {} if name == "power" else {"temperature": kelvin(given["temperature"])}
    return heat if name == "arrhenius" else {"load": given["load"], **heat}


def known(name, params):
    return LIFE_STRESS_MODELS[name](**{NAMES[key]: params[key] for key in ("a", *SLOPES[name])})


def coefficients(name, found):
    return {key: getattr(found, NAMES[key]) for key in ("a", *SLOPES[name])}


def rows(name, cells):
    table = []
    for cell in cells:
        failures, survivors = cell.get("failures", []), cell.get("right_censored", [])
        if "units" in cell:
            survivors = [*survivors, *[max(failures)] * (cell["units"] - len(failures) - len(survivors))]
        table += [(age, failed, cell) for ages, failed in ((failures, True), (survivors, False)) for age in ages]
    stresses = {key: [cell.get(key) for *_, cell in table] for key in ("load", "temperature")}
    return bt.LifeData([row[0] for row in table], [row[1] for row in table]), used(name, stresses)


@method
def life_stress_acceleration(law, params, use, test, baseline=None, t=None, transform="time"):
    found, use, test = known(law, params), Stress(**used(law, use)), Stress(**used(law, test))
    answer = {"life_use": found.life(use), "life_test": found.life(test), "factor": found.factor(test=test, use=use)}
    if baseline is not None:
        answer["reliability"] = found.reliability(t, test, life=distribution_of(baseline), at=use, acts_on=transform)
    return answer


@method
def alt_likelihood_fit(law, distribution, cells, use, p, confidence, sides="two", nested_law=None):
    data, stresses = rows(law, cells)
    model = accelerated.fit(data, LIFE_STRESS_MODELS[law], FAMILIES[distribution], bounds="wald", **stresses)
    life = model.at(**used(law, use)).b_life(p)
    answer = {key: model[NAMES[key]].value for key in SLOPES[law]} | limits(life, confidence, sides)
    if nested_law is not None:
        dropped = [NAMES[key].replace("_temperature", "_energy") for key in SLOPES[law] - SLOPES[nested_law]]
        test = model.slope_test(*dropped)
        answer |= {"lr_statistic": test.statistic, "p_value": test.p_value}
    return answer | {
        "log_a": model["log_constant"].value,
        "sigma": model["spread"].value,
        "log_likelihood": model.log_likelihood,
        "estimate": life.value,
    }


@method
def alt_least_squares_fit(law, cells, use, confidence, sides="two", p=None):
    data, stresses = rows(law, cells)
    found = accelerated.least_squares(data, LIFE_STRESS_MODELS[law], fraction=p, **stresses)
    life = found.life(**used(law, use))
    figures = {
        "r2_adjusted": found.adjusted_r_squared,
        "estimate": life.value,
        "relative_sd_bound": found.percentile_error,
    }
    return coefficients(law, found.law) | figures | limits(life, confidence, sides)


@method
def cumulative_damage_life(law, params, steps, repeat=False, p=None, shape=None):
    def step(given):
        end = Stress(**used(law, given | {"load": given["load_end"]})) if "load_end" in given else None
        return Step(given["duration"], Stress(**used(law, given)), to=end)

    found, profile = known(law, params), Profile(map(step, steps), repeat=repeat)
    answer = {"damage": found.damage(profile.duration, profile), "life": found.life(profile)}
    if p is not None:
        answer["reliability"] = found.reliability(
            profile.duration, profile, life=bt.Weibull(shape=shape, scale=1), fraction=p
        )
    return answer


@method
def step_stress_fit(law, runs, use):
    def staircase(run):
        loads = [run["load"] + i * run["load_step"] for i in range(int(run["percentile"] / run["step_time"]) + 1)]
        return Profile(
            [Step(run["step_time"], Stress(**used(law, run | {"load": load}))) for load in loads], repeat=False
        )

    found = accelerated.step_stress([(staircase(run), run["percentile"]) for run in runs], LIFE_STRESS_MODELS[law])
    return coefficients(law, found) | {"estimate": found.life(**used(law, use))}


@method
def alt_similarity_check(samples):
    found = accelerated.similarity(samples)
    line = dict(zip(("qq_slope", "qq_intercept", "qq_correlation"), found.line or (), strict=False))
    test = {"bartlett": found.bartlett.statistic, "p_value": found.bartlett.p_value, "cochran": found.largest_share}
    return {"cv": list(found.cv), "log_variance": list(found.log_variance), **test, **line}


@method
def shock_damage_reliability(shock_rate, damage, threshold, times):
    return {
        "reliability": accelerated.Shocks(
            rate=shock_rate, damage=distribution_of(damage), threshold=threshold
        ).reliability(times)
    }


@method
def step_stress_ordered_hazards(change_times, t0, t, prior, confidence, **data):
    found = accelerated.ordered_hazards(
        sample(**data), change_times, mission=t0, prior=distribution_of(prior)
    ).reliability(t)
    return moments(found) | {"lower": found.lower(confidence)}


@method
def stress_level_interval_hazards(at_risk, failed, a, b):
    table = accelerated.interval_hazards(at_risk, failed, prior_failures=a, prior_survivals=b)
    return {name: table[name].unstack().to_numpy().tolist() for name in ("hazard", "reliability")}


@method
def load_strength_interference(**sides):
    found = strength.interference(distribution_of(sides["strength"]), distribution_of(sides["load"]))
    return {"reliability": found.reliability(), "failure_probability": found.unreliability()}


@method
def yield_energy_strength(stress, population_size, **given):
    return {"reliability": strength.YieldEnergy(population=population_size, **given).reliability(stress)}


@method
def multiaxial_stress_state(sigma_x, sigma_y, tau_xy, sigma_z, level, **elastic):
    state = strength.StressState(x=sigma_x, y=sigma_y, shear=tau_xy, z=sigma_z)
    return {
        "principal": list(state.principal),
        "mohr_center": state.mohr_centre,
        **{name: getattr(state, name) for name in ("mohr_radius", "max_shear", "von_mises")},
        **{f"{name}_energy": energy for name, energy in state.energies(**elastic)._asdict().items()},
        **{f"{name}_exceedance": chance for name, chance in state.exceedance(level)._asdict().items()},
    }


def function(expression):
    """The cases write a callable as text."""
    code, names = (
        compile(expression, "<case>", "eval"),
        {name: getattr(math, name) for name in ("sqrt", "exp", "log", "pi")},
    )
    return lambda **values: eval(code, {"__builtins__": {}, **names}, values)


def inputs(variables):
    def one(name, mean=None, sd=0, cv=0, bounds=None):
        if bounds is not None:
            return name, strength.Dimension(*bounds, sd=sd, cv=cv)
        return name, bt.Normal(mu=mean, sigma=sd or cv * abs(mean)) if sd or cv * mean else mean

    return dict(one(**variable) for variable in variables)


def measured(n=0, sample_mean=None, sample_sd=None):
    return strength.Measurements(count=n, mean=sample_mean, population_sd=sample_sd or 0) if n else None


def estimate(found):
    """Where nothing is uncertain, the answer is a plain number."""
    return bt.Discrete(values=[found], weights=[1]).to_estimate() if isinstance(found, float) else found


def chances(model, **options):
    reliability = estimate(model.reliability(**options))
    return reliability, moments(reliability) | {"failure_probability": estimate(model.unreliability(**options)).mean}


def error_of(spec):
    if spec["kind"] == "normal":
        return strength.NormalError(bias=spec["bias"], sd=spec["sd"])
    return strength.ExponentialError(unsafe=abs(spec["negative"]), safe=spec["positive"])


@method
def limit_state_moments(expression, variables, correlation=None):
    found = strength.limit_state(function(expression), inputs(variables), correlation=correlation, method="mean-value")
    return {
        "nominal": found.nominal,
        "mean": found.mean,
        "sd": found.sd,
        "sd_second": found.second_order_sd,
        "reliability": found.reliability(),
    }


@method
def margin_bayes_normal(mean_range, sd_range, confidence, **data):
    post = strength.posterior(measured(**data), mean=mean_range, sd=sd_range)
    (reliability, answer), plain = chances(post), post.plug_in()
    simple = {
        "margin_mean": plain.mean,
        "margin_sd": plain.sd,
        "plugin": plain.reliability(),
        "plugin_sd": post.plug_in_error(),
    }
    return answer | simple | {"lower": reliability.lower(confidence)}


@method
def stress_strength_correlation(ratio, cv_strength, cv_load, rho_range, n=0, ss_strength=0, ss_load=0, ss_cross=0):
    sides = bt.Normal(mu=ratio, sigma=ratio * cv_strength), bt.Normal(mu=1, sigma=cv_load)
    pairs = (
        strength.Pairs(count=n, strength_squares=ss_strength, load_squares=ss_load, products=ss_cross) if n else None
    )
    prior = (
        bt.Uniform(lower=rho_range[0], upper=rho_range[1])
        if rho_range[0] < rho_range[1]
        else bt.Discrete(values=rho_range[:1], weights=[1])
    )
    after = strength.interference(*sides, correlation=prior, pairs=pairs)
    return chances(after)[1] | {
        "at_zero": strength.interference(*sides).reliability(),
        "at_midpoint": strength.interference(*sides, correlation=prior.mean).reliability(),
        "prior_mean": strength.interference(*sides, correlation=prior).reliability().mean,
        "rho_mean": after.correlation().mean,
    }


@method
def reliability_design_optimum(cost, limit_states, variables, required=None, budget=None, relative_width=0, tests=None):
    batches = [measured(**test or {}) for test in tests] if tests and relative_width else None
    goal = {"reliability": required, "budget": budget, "relative_width": relative_width, "measured": batches}
    found = strength.best_design(
        list(map(function, limit_states)), inputs(variables), cost=function(cost), method="mean-value", **goal
    )
    return {
        "design": list(found.dimensions.values()),
        "cost": found.cost,
        "reliability": found.reliability,
        "failure_probability": found.unreliability,
    }


@method
def model_error_reliability(margin_mean, margin_sd, error, crossing_scale=None, duration=None):
    margin, error = strength.Margin(mean=margin_mean, sd=margin_sd, crossing_scale=crossing_scale), error_of(error)
    return {
        "reliability": margin.reliability(duration, error=error, initial=False),
        "failure_probability": margin.unreliability(error=error)
        if duration is None
        else margin.crossings(duration, error=error),
        "reliability_bound": margin.reliability(duration, error=error),
    }


@method
def load_process_margin(capacity_mean, capacity_sd, coefficients, load_means, load_covariance, derivative_covariance):
    capacity = bt.Normal(mu=capacity_mean, sigma=capacity_sd) if capacity_sd else capacity_mean
    found = strength.Margin.under_loads(
        capacity,
        weights=coefficients,
        means=load_means,
        covariance=load_covariance,
        rate_covariance=derivative_covariance,
    )
    return {"margin_mean": found.mean, "margin_sd": found.sd, "crossing_scale": found.crossing_scale}


@method
def model_error_from_safety_factor(safety_factor, probability):
    error = strength.ExponentialError.from_safety_factor(safety_factor, probability=probability)
    return {"error_limit": error.quantile(1 - probability), "negative": error["mean"].value}


def error_prior(prior, tests):
    def sizes(side):
        values = [abs(value) for value in prior[side]]
        if f"{side}_weights" in prior or values[0] == values[-1]:
            return bt.Discrete(values=values, weights=prior.get(f"{side}_weights", [1] * len(values)))
        return tuple(sorted(values))

    match prior["kind"]:
        case "uniform_normal":
            return strength.NormalError(bias=prior["bias"], sd=prior["sd"], **tests)
        case "jeffreys_normal":
            return strength.NormalError(sd=bt.Jeffreys(), **tests)
        case "jeffreys_exponential":
            return strength.ExponentialError(unsafe=bt.Jeffreys(), safe=bt.Jeffreys(), **tests)
    return strength.ExponentialError(unsafe=sizes("negative"), safe=sizes("positive"), **tests)


@method
def model_error_bayes(
    margin_mean, margin_sd, prior, confidence, loss=None, crossing_scale=None, duration=None, **tests
):
    margin, error = (
        strength.Margin(mean=margin_mean, sd=margin_sd, crossing_scale=crossing_scale),
        error_prior(prior, tests),
    )
    over = {"t": duration, "initial": False}
    reliability, answer = chances(margin, error=error, **over)
    normal = isinstance(error, strength.NormalError)
    answer["parameter_means"] = (
        [error["bias"].mean, error["sd"].mean] if normal else [-error["unsafe"].mean, error["safe"].mean]
    )
    if prior["kind"] == "uniform_exponential" and not any(tests.values()):
        answer["lower_corner"] = margin.corner_bound(error=error, confidence=confidence, **over)
    if prior["kind"] == "discrete_exponential":
        table = error.weights().set_index(["unsafe", "safe"])["probability"]
        answer["weights"] = [[table.get((abs(a), b), 0.0) for b in prior["positive"]] for a in prior["negative"]]
    if loss is not None:
        answer["estimate"] = reliability.under(bt.loss.Cautious(weight=loss["k2"] / loss["k1"], power=loss["power"]))
    return answer | {
        "lower": reliability.lower(confidence),
        "error_mean": error["mean"].mean,
        "error_mean_sd": error["mean"].sd,
    }


@method
def margin_moments_update(prior_mean, prior_mean_se, prior_sd, prior_sd_se, margins, error):
    after = strength.MarginBelief(mean=prior_mean, mean_error=prior_mean_se, sd=prior_sd, sd_error=prior_sd_se).update(
        margins
    )
    error = error_of(error)
    return {
        "margin_mean": after.mean,
        "margin_sd": after.sd,
        "mean_count": after.count,
        "dof": after.degrees_of_freedom,
        "plugin": after.plug_in().reliability(error=error),
        "mean": after.reliability(error=error).mean,
        "failure_probability": after.unreliability(error=error).mean,
    }


@method
def margin_control_chart(values, limit, prior_mean, mean_halfwidth, prior_sd, sd_halfwidth, required, confidence):
    prior = strength.MarginBelief(
        mean=prior_mean, mean_error=mean_halfwidth / 3, sd=prior_sd, sd_error=sd_halfwidth / 3
    )
    table = strength.control_chart(
        values, limit=limit, prior=prior, reliability=required, confidence=confidence
    ).to_frame()
    return table.to_dict("list") | {"prior_required_ratio": table.loc[0, "required_ratio"]}


@method
def margin_control_random_limit(n, required, confidence, **given):
    value, limit = (
        strength.posterior(measured(n, given.get(f"{side}_mean")), mean=given[f"{side}_range"], sd=given[f"{side}_sd"])
        for side in ("value", "limit")
    )
    return (
        strength.control_chart(value, limit=limit, reliability=required, confidence=confidence)
        .to_frame()
        .to_dict("records")[0]
    )


@method
def safety_factor_required(cv_capacity, cv_load, required, error_mean=0, error_sd=0):
    error = strength.NormalError(bias=error_mean, sd=error_sd)
    return {"safety_factor": strength.safety_factor(required, strength_cv=cv_capacity, load_cv=cv_load, error=error)}


@method
def safety_factor_bayes(cv_capacity, cv_load, required, mean_range, sd_range, confidence, **data):
    error = strength.NormalError(bias=mean_range, sd=sd_range, measured=measured(**data))
    factor = estimate(strength.safety_factor(required, strength_cv=cv_capacity, load_cv=cv_load, error=error))
    return moments(factor) | {"upper": factor.upper(confidence)}
