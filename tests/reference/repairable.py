"""Repairable fleets, and reliability growth."""

from bathtub import growth

from .translate import limits, registry

METHODS, adapter = registry()
OMITTED = {}


def history_of(windows, events, covariates=()):
    watched = {}
    for system, start, end in windows:
        watched.setdefault(system, []).append((start, end))
    events = sorted(events)
    return growth.History(
        [event[1] for event in events],
        system=[event[0] for event in events],
        windows=watched,
        cost=[event[2] for event in events] if events and len(events[0]) > 2 else None,
        covariates={
            f"x{j}": dict(zip(sorted(watched), column, strict=True))
            for j, column in enumerate(zip(*covariates, strict=True))
        },
    )


def has_costs(events):
    return any(len(event) > 2 for event in events)


@adapter
def mean_cumulative_function(windows, events, t, confidence):
    found = history_of(windows, events).mean_cumulative(t, cost=has_costs(events), bounds="lawless-nadeau")
    return {"mcf": found.value, "se": found.sd, **limits(found, confidence)}


@adapter
def mean_cumulative_difference(first, second, t, weight="constant"):
    cost = has_costs(first["events"])
    both = growth.compare(history_of(**first), history_of(**second), cost=cost, bounds="lawless-nadeau")
    found, test = both.difference(t), both.test(weight)
    return {"difference": found.value, "se": found.sd, "statistic": test.statistic, "p_value": test.p_value}


@adapter
def intensity_regression(windows, events, covariates, baseline, at, t):
    history, names = history_of(windows, events, covariates), [f"x{j}" for j in range(len(at))]
    model, robust = (
        growth.regression(history, " + ".join(names) or "1", baseline=baseline.replace("_", "-"), bounds=bounds)
        for bounds in ("wald", "sandwich")
    )
    return {
        **{
            name: model[name].value
            for name in (("shape", "scale") if baseline == "power_law" else ("intercept", "slope"))
        },
        "coefficients": [model[name].value for name in names],
        "se": [model[name].sd for name in names],
        "robust_se": [robust[name].sd for name in names],
        "log_likelihood": model.log_likelihood,
        "expected": model.at(dict(zip(names, at, strict=True))).expected_failures(t).value,
    }


@adapter
def imperfect_repair_fit(times, end, kijima, mission, confidence, q_max=1):
    owners = [system for system, own in enumerate(times) for _ in own]
    history = growth.History([time for own in times for time in own], dict(enumerate(end)), owners)
    fit = growth.imperfect_repair(history, kijima=kijima, q_max=q_max, bounds="likelihood-ratio")
    return {
        **fit.parameters,
        **limits(fit["q"], confidence, prefix="q_"),
        "log_likelihood": fit.log_likelihood,
        "reliability": [fit.reliability(mission, system=system).value for system in range(len(end))],
    }


@adapter
def growth_grouped_fit(ends, failures, confidence):
    fit = growth.fit_grouped(ends, failures, bounds="likelihood-ratio")
    return {
        **fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "mtbf": fit.mtbf().value,
        "mtbf_lower": fit.mtbf().interval(confidence)[0],
        "chi_squared": fit.goodness_of_fit(draws=1).statistic,
    }


@adapter
def growth_one_shot_fit(trials, failures):
    fit = growth.fit_one_shot(trials, failures)
    each = fit.reliability(range(1, len(trials) + 1))
    return {**fit.parameters, "log_likelihood": fit.log_likelihood, "reliability": each.value}


@adapter
def growth_projection(**inputs):
    found = growth.projection(**inputs)
    return {
        name: getattr(found, name)
        for name in ("demonstrated_mtbf", "potential_mtbf", "projected_mtbf", "new_mode_rate")
    }


@adapter
def growth_plan_pm2(t, **terms):
    plan = growth.GrowthPlan(**terms)
    return {"potential_mtbf": plan.potential_mtbf, "mtbf": plan.mtbf(t), "modes": plan.modes(t)}
