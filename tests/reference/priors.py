"""Partial priors, empirical Bayes, process priors and wear-out models."""

import sys

import bathtub as bt
from bathtub import nonparametric, priors
from bathtub.counts import PassFail, Rate

from .translate import distribution_of, moments, registry, sample

METHODS, method = registry()
OMITTED = {}


def _bounded(reliability, confidence):
    return moments(reliability) | {"lower": reliability.lower(confidence)}


def _curve(curve, t):
    return {"mean": curve.reliability(t).value, "sd": curve.reliability(t).sd}


@method
def beta_prior_from_belief(mean, sd=None, weight=None, trials=None, n_failures=None):
    if sd is None:
        return priors.from_information(mean, weight=weight, trials=trials, failures=n_failures).parameters
    return priors.from_moments(bt.Beta, mean=mean, sd=sd).parameters


def _known(kind, reliability=None, lower=None, upper=None, t0=None, **others):
    stated = {"lower_bound": {"at_least": reliability}, "interval": {"between": (lower, upper)}, "rate": {}}
    return stated.get(kind, {"reliability": reliability}) | others | {"t": t0}


@method
def minimax_pass_fail(trials, n_failures, prior, confidence):
    if prior["kind"] == "mean_sd":
        beta = priors.from_moments(bt.Beta, mean=prior["reliability"], sd=prior["sd"])
        record = PassFail(trials=trials, failures=n_failures, prior={"reliability": beta})
    else:
        no_data = (
            {"prior": {"reliability": priors.from_bound(prior["reliability"], probability=prior["probability"])}}
            if not trials and prior["kind"] == "lower_bound"
            else None
        )
        record = (
            PassFail(trials=0, failures=0, **no_data)
            if no_data
            else priors.minimax(PassFail(trials=trials, failures=n_failures), **_known(**prior))
        )
    shapes = {"a": 0, "b": 0} if record.prior == "haldane" else record.prior["reliability"].parameters
    return _bounded(record.reliability(), confidence) | {
        "prior_a": shapes["a"],
        "prior_b": shapes["b"],
        "failure_upper": record.unreliability().upper(confidence),
        "failure_probability": record.unreliability().value,
        "lower_power": priors.bound_from_mean(record.reliability(), confidence),
    }


@method
def minimax_exponential(n_failures, total_time, t, prior, confidence):
    record = priors.minimax(
        Rate(failures=n_failures, exposure=total_time or sys.float_info.min), **_known(**prior), mission=t
    )
    return _bounded(record.reliability(t), confidence) | {
        "prior_shape": record.prior["rate"].shape,
        "prior_rate": record.prior["rate"].rate,
        "rate_mean": record.rate().mean,
        "rate_sd": record.rate().sd,
        "rate_upper": record.rate().upper(confidence),
        "failure_probability": record.unreliability(t).value,
        "failure_upper": record.unreliability(t).upper(confidence),
    }


@method
def reliability_bound_from_moments(mean, sd, confidence):
    beta = priors.from_moments(bt.Beta, mean=mean, sd=sd)
    record = PassFail(trials=0, failures=0, prior={"reliability": beta})
    return beta.parameters | {
        "lower": record.reliability().lower(confidence),
        "failure_upper": record.unreliability().upper(confidence),
        "lower_power": priors.bound_from_mean(mean, confidence),
    }


def _series(series):
    return [
        PassFail(trials=one["trials"], failures=one["n_failures"])
        if "trials" in one
        else sample(one.get("failures", ()), one.get("right_censored", ()))
        for one in series
    ]


@method
def eb_discrete_prior(model, series, order=1, t=None, shape_range=None):
    name = {"binomial": "exponential", "linear_hazard": "linear-hazard", "piecewise_ifr": "two-piece"}.get(model, model)
    between = [one.get("bounds") for one in series] if name == "two-piece" else None
    shapes = shape_range if name in ("weibull", "linear-hazard") else None
    found = priors.empirical(_series(series), t, model=name, shapes=shapes, between=between, order=order)
    rate = {"rate_mean": found.rate().mean, "rate_sd": found.rate().sd} if model == "exponential" else {}
    table = {"atoms": found.to_frame()["reliability"].tolist(), "weights": found.to_frame()["weight"].tolist()}
    return moments(found.reliability()) | rate | table | {"failure_probability": found.unreliability().mean}


@method
def eb_from_summaries(history, t, failures=(), right_censored=(), bounds=(0, 1)):
    series = [*((one["mean"], one["sd"]) for one in history), sample(failures, right_censored)]
    found = priors.empirical(series, t, model="two-piece", between=[None] * len(history) + [bounds])
    table = found.to_frame()
    own = {"own_mean": table["reliability"].iloc[-1], "own_sd": table["sd"].iloc[-1]}
    return moments(found.reliability()) | own | {"weights": table["weight"].tolist()}


@method
def eb_kernel_prior(estimates, bandwidth, confidence, trials=None, n_failures=None, t=None, **data):
    prior = priors.Kernel(estimates=estimates, bandwidth=bandwidth)
    if trials is None:
        return _bounded(nonparametric.wear_out(sample(**data), t, prior=prior).reliability(t), confidence)
    return _bounded(
        PassFail(trials=trials, failures=n_failures, prior={"reliability": prior}).reliability(), confidence
    )


@method
def eb_conjugate_fit(model, series, confidence, t=None):
    *_, last = series = _series(series)
    prior = priors.from_series(series)
    if model == "binomial":
        found = PassFail(trials=last.trials, failures=last.failures, prior={"reliability": prior}).reliability()
    else:
        found = bt.posterior(last, bt.Exponential, {"rate": prior}).reliability(t)
    return _bounded(found, confidence) | {"prior_parameters": list(prior.parameters.values())}


@method
def eb_count_ratio(counts, family, size=None):
    return {"estimate": priors.robbins_estimate(counts, size=None if family == "poisson" else size)}


@method
def eb_dirichlet_survival(current_time, current_failed, concentration, smoothing, times, **history):
    guess = priors.from_history(sample(**history), smoothing=smoothing)
    # The cases let a unit outlive the whole history only to that very age.
    unit = bt.LifeData([current_time], [current_failed or guess.reliability(current_time) == 0])
    curve = nonparametric.dirichlet(unit, guess=guess, weight=concentration)
    return {"prior_survival": guess.reliability(times), "estimate": curve.reliability(times).value}


@method
def wearout_two_piece_reliability(t0, t, prior, max_slope, confidence, **data):
    return _bounded(
        nonparametric.wear_out(sample(**data), t0, prior=distribution_of(prior), max_slope=max_slope).reliability(t),
        confidence,
    )


@method
def wearout_staircase_reliability(t0, t, prior, steps_before, steps_after, variant, confidence, **data):
    curve = nonparametric.wear_out(
        sample(**data),
        t0,
        prior=distribution_of(prior),
        steps=(steps_before, steps_after),
        start={"upper": "positive", "lower": "zero"}[variant],
    )
    return _bounded(curve.reliability(t), confidence)


@method
def wearout_multi_interval_reliability(knots, bounds, priors, t, **data):
    kernels = [(prior["shape"], prior["rate"]) for prior in priors]
    return _curve(nonparametric.piecewise_hazard(sample(**data), knots, between=bounds, prior=kernels), t)


@method
def known_slope_hazard_reliability(t, slope, nonnegative_hazard, **data):
    return _curve(
        nonparametric.wear_out(sample(**data), t, slope=slope, start="positive" if nonnegative_hazard else "any"), t
    )


def _guess(base, data):
    if base["kind"] == "pseudo_sample":
        return bt.Discrete(values=[*base["times"], sys.float_info.max])
    return bt.fit(data, bt.Exponential) if base["kind"] == "fitted_exponential" else distribution_of(base)


def _dirichlet(base, strength, failures=(), right_censored=()):
    data = sample(failures, right_censored)
    return nonparametric.dirichlet(data, guess=_guess(base, data), weight=strength)


@method
def dirichlet_survival_censored(t, **described):
    return _curve(_dirichlet(**described), t)


@method
def neutral_right_survival(t, base, strength, process, **data):
    return _curve(
        nonparametric.neutral_to_right(
            sample(**data), guess=_guess(base, sample(**data)), weight=strength, process=process
        ),
        t,
    )


@method
def gamma_process_proportional_hazards(times, failed, covariates, base, strength, t, at):
    model = nonparametric.proportional_hazards(
        bt.LifeData(times, failed), covariates, guess=distribution_of(base), weight=strength
    )
    return {
        "coefficients": model.summary()["value"].tolist(),
        "log_likelihood": model.log_likelihood,
        "cumulative_hazard": model.at().cumulative_hazard(t).value,
        "reliability": model.at(at).reliability(t).value,
    }


@method
def increasing_hazard_process_survival(t, prior, **data):
    curve = nonparametric.rising_hazard(sample(**data), **{key: value for key, value in prior.items() if key != "kind"})
    return _curve(curve, t) | {"hazard": curve.hazard(t).value}


@method
def life_table_dirichlet(edges, failed, withdrawn, prior_counts):
    table = nonparametric.life_table(edges, failed, withdrawn, prior_counts=prior_counts)
    return _curve(table, edges) | {"probability_increasing": table.probability_rising()}


@method
def dirichlet_life_quantile(q, p, **described):
    age = _dirichlet(**described).b_life(q)
    return {"level": age.level(1 - p), "estimate": age.under(bt.loss.Linear(quantile=p))}


@method
def dirichlet_prediction_limit(future, at_least, confidence, **described):
    age = _dirichlet(**described).next_lives(future, at_least=at_least)
    return {"level": age.level(confidence), "lower": age.lower(confidence)}


@method
def dirichlet_life_moments(**described):
    curve = _dirichlet(**described)
    return curve.life_moments()._asdict() | {"sd": curve.mean_life().sd}


@method
def dirichlet_concordance(x, y, base, strength):
    found = nonparametric.concordance(
        x, y, means=base["means"], sds=base["sds"], correlation=base["correlation"], weight=strength
    )
    return {"estimate": found.probability, "kendall_tau": found.kendall_tau}


@method
def dirichlet_stop_testing(horizon, cost, **described):
    return _dirichlet(**described).next_test(horizon=horizon, cost=cost)._asdict()


@method
def guarantee_time_life_quantile(prior, p, x, confidence, **data):
    keywords = {"longest": prior["t0"], "units": prior["c"], "power": prior["d0"], "exposure": prior["s0"]}
    age = nonparametric.guarantee_time(sample(**data), **keywords).b_life(p)
    return {"mean": age.mean, "probability": age.probability_above(x), "lower": age.lower(confidence)}
