"""Exact limits, test plans, sequential tests and counts."""

from math import inf

import bathtub as bt
import numpy as np
from bathtub import counts, planning

from .translate import distribution_of, limits, moments, or_inf, registry, sample, stopped

METHODS, method = registry()
OMITTED = {}
_BOUNDS = {"exact": None, "normal": "wald-linear"}
_MODELS = {"binomial": "pass-fail", "binomial_normal": "pass-fail-normal"}
_limits = limits


def _test_data(plan, units, failures, n_failures, duration, stop_failures=None):
    """With replacement only the number of failures and the end matter, so all failures go to one position."""
    count = len(failures) if failures is not None else n_failures
    stop = (stop_failures or count) if "r" in plan else None
    described = bt.Plan(
        units=units, duration=duration if "T" in plan else None, stop_failures=stop, replace="R" in plan
    )
    end = max(failures) if count == stop else duration
    if described.replace:
        clock = np.linspace(0, end, count + 2)[1:-1] if failures is None else sorted(failures)
        ages = [*np.diff([0, *clock, end]), end]
        return bt.LifeData(ages, [True] * count + [False] * 2, [1] * (count + 1) + [units - 1], plan=described)
    if failures is None:
        return bt.LifeData.from_intervals([0, end], [end, inf], [count, units - count], plan=described)
    return bt.LifeData([*failures, end], [True] * count + [False], [1] * count + [units - count], plan=described)


@method
def exponential_plan_limits(
    plan,
    units,
    confidence,
    t=None,
    failures=None,
    n_failures=None,
    duration=None,
    stop_failures=None,
    sides="two",
    limits="exact",
):
    data = _test_data(plan, units, failures, n_failures, duration, stop_failures)
    found = {}
    if failures is not None or "R" in plan:
        record = counts.Rate(
            failures=data.failures,
            exposure=data.total_time,
            stopped_at_failure=plan in ("NUr", "NRr"),
            bounds=_BOUNDS[limits],
        )
        found = {"total_time": data.total_time, "estimate": record.rate().value}
        found |= {"unbiased": record.unbiased_rate} if record.stopped_at_failure and data.failures > 1 else {}
    model = bt.fit(data, bt.Exponential) if limits == "exact" else record
    found |= _limits(model["rate"], confidence, sides) | _limits(model.mean_life(), confidence, sides, "mttf_")
    return found | ({} if t is None else _limits(model.reliability(t), confidence, sides, "reliability_"))


@method
def binomial_unit_limits(trials, n_failures, confidence, sides="two", limits="exact"):
    q = counts.PassFail(trials=trials, failures=n_failures, bounds=_BOUNDS[limits]).unreliability()
    return {"estimate": q.value, **_limits(q, confidence, sides)}


def _risks(good, bad, alpha, beta):
    return {"good": good, "bad": bad, "producer_risk": alpha, "consumer_risk": beta}


@method
def demonstration_plan_size(model, sigma=None, **levels):
    test = planning.FixedTest(_MODELS.get(model, model), sd=sigma, **_risks(**levels))
    alpha, beta = test.actual_risks()
    return {"n": test.size, "threshold": test.threshold, "alpha_actual": alpha, "beta_actual": beta}


@method
def ifr_unit_bounds(plan, units, confidence, t, survival, failures=None, n_failures=None, duration=None):
    data = _test_data(plan, units, failures, n_failures, duration)
    bounds = planning.WearOutBounds(data)
    return {
        "horizon": bounds.horizon,
        "reliability_lower": bounds.reliability(t).lower(confidence),
        "life_lower": bounds.b_life(1 - survival).lower(confidence),
        "mttf_lower": bounds.mean_life().lower(confidence),
        "mttf_ratio": bounds.mean_life_ratio(confidence),
    }


@method
def weibull_exact_limits(units, failures, t, confidence, sides="two"):
    data = bt.LifeData(*stopped(units, failures), plan=bt.Plan(units=units, stop_failures=len(failures)))
    return limits(bt.fit(data, bt.Weibull).reliability(t), confidence, sides)


@method
def normal_sample_limits(failures, confidence, sides="two", t=None, known_sigma=None, known_mean=None, limits="exact"):
    data = bt.LifeData(failures, plan=bt.Plan(units=len(failures)))
    fixed = {name: value for name, value in {"sigma": known_sigma, "mu": known_mean}.items() if value is not None}
    fit = bt.fit(data, bt.Normal, fixed=fixed)
    mean = bt.fit(data, bt.Normal, fixed=fixed, bounds=_BOUNDS[limits])["mu"]
    found = _limits(mean, confidence, sides, "mean_") | _limits(fit["sigma"], confidence, sides, "sd_")
    return found | ({} if t is None else _limits(fit.reliability(t), confidence, sides, "reliability_"))


@method
def normal_mean_test(x, alternative="two", mean0=None, y=None, known_sigmas=None):
    side = "different" if alternative == "two" else alternative
    test = planning.mean_test(x, mean0 if y is None else y, alternative=side, sd=known_sigmas)
    return {"statistic": test.statistic, "p_value": test.p_value}


@method
def normal_location_posterior(data, prior, confidence, sigma=None):
    priors = {"mu": distribution_of(prior), "sigma": sigma} if prior["kind"] == "normal" else None
    mean = bt.posterior(bt.LifeData(data), bt.Normal, priors)["mu"]
    return moments(mean) | limits(mean, confidence)


@method
def bayes_pass_fail_unit(trials, n_failures, prior, confidence, sides="two"):
    chosen = bt.Beta(a=prior["a"], b=prior["b"])
    chosen = bt.priors.Truncated(chosen, upper=prior["max"]) if "max" in prior else chosen
    q = counts.PassFail(trials=trials, failures=n_failures, prior={"unreliability": chosen}).unreliability()
    return {"median": q.median, **moments(q), **limits(q, confidence, sides)}


@method
def pass_fail_named_prior_posterior(trials, n_failures, prior, confidence):
    chosen = {"reliability": distribution_of(prior)} if prior["kind"] == "beta" else prior["kind"]
    r = counts.PassFail(trials=trials, failures=n_failures, prior=chosen).reliability()
    return {"lower": r.lower(confidence), **moments(r)}


@method
def mission_reliability_classical(exposure, n_failures, confidence):
    r = counts.Rate(failures=n_failures, exposure=exposure).reliability(1)
    return {"estimate": r.value, "sd": r.sd, "lower": r.lower(confidence)}


@method
def demonstration_exposure_with_prior(reliability, confidence, n_failures, prior):
    test = planning.Demonstration(
        reliability=reliability,
        mission=1,
        confidence=confidence,
        failures=n_failures,
        replace=True,
        prior={"reliability": distribution_of(prior)},
    )
    return {"exposure": test.duration, "classical_exposure": test.classical.duration}


def _sample_number(test):
    return test.mean_failures if test.model == "exponential" else test.mean_length


def _lines(test):
    return {"accept_intercept": test.accept_intercept, "reject_intercept": test.reject_intercept}


@method
def sprt_wald_plan(model, outcomes=None, failures=None, elapsed=None, **levels):
    test = planning.SequentialTest(_MODELS.get(model, model), **_risks(**levels))
    lengths = _sample_number(test)([test.good, test.bad, test.slope], exact=False)
    found = {
        "slope": test.slope,
        **_lines(test),
        **dict(zip(["asn_good", "asn_bad", "asn_indifferent"], lengths, strict=True)),
    }
    if outcomes is None and failures is None and elapsed is None:
        return found
    verdict = test.judge(outcomes or failures or [], elapsed=elapsed)
    return found | {
        "decision": verdict.decision,
        "stopped_at": verdict.failures if model == "exponential" else verdict.length,
    }


@method
def sprt_exact_performance(model, at, good, bad, alpha, beta, **options):
    test = planning.SequentialTest(_MODELS.get(model, model), **_risks(good, bad, alpha, beta), **options)
    return {"oc": test.probability_of_passing(at), "asn": _sample_number(test)(at), **_lines(test)}


@method
def anytime_pass_fail_limits(
    groups, units, outcomes, alpha, beta, good=None, bad=None, prior_failures=0.5, prior_trials=1
):
    trials = np.cumsum([units] * len(outcomes), axis=0)
    guesses = [guess[:2] for guess in np.broadcast(prior_failures, prior_trials, units)]
    watch = planning.watch(np.cumsum(outcomes, axis=0), trials=trials, groups=groups, prior=guesses)
    found = {"lower": watch.lower(1 - alpha)[-1], "upper": watch.upper(1 - beta)[-1]}
    if good is None:
        return found
    verdict = watch.judge(**_risks(good, bad, alpha, beta))
    return found | {"decision": verdict.decision, "stopped_at": verdict.length}


@method
def anytime_rate_limits(index, n_failures, exposure, priors, alpha, beta, groups=None, t=None):
    of = index.removeprefix("failure_")
    watch = planning.watch(
        n_failures, exposure=exposure, prior=list(map(distribution_of, priors)), of=of, groups=groups, mission=t
    )
    return {"lower": watch.lower(1 - alpha), "upper": watch.upper(1 - beta)}


@method
def anytime_weibull_limits(t, shapes, prior, alpha, beta, failures=(), right_censored=()):
    r = planning.watch_weibull(sample(failures, right_censored), t, prior=distribution_of(prior), shapes=shapes)
    return {"lower": r.lower(1 - alpha), "upper": r.upper(1 - beta)}


@method
def anytime_test_length(groups, units, q, **levels):
    return {"asn": planning.watch_length(q, groups=groups, trials=units, **_risks(**levels))}


@method
def poisson_rate_posterior(n_failures, positions, time, prior, confidence, future_exposure, max_count):
    record = counts.Rate(failures=n_failures, exposure=positions * time, prior={"rate": distribution_of(prior)})
    return {
        "exposure": record.exposure,
        "mle": counts.Rate(failures=n_failures, exposure=record.exposure).rate().value,
        **moments(record.rate()),
        **limits(record.rate(), confidence),
        "predictive_pmf": record.forecast(future_exposure).pdf(range(max_count + 1)),
    }


@method
def poisson_rate_comparison(n_failures, exposure, prior):
    pairs = zip(n_failures, exposure, strict=True)
    first, second = (
        counts.Rate(failures=d, exposure=time, prior={"rate": distribution_of(prior)}).rate() for d, time in pairs
    )
    normal = [bt.Normal(mu=rate.mean, sigma=rate.sd).to_estimate() for rate in (first, second)]
    return {
        "prob_first_lower": first.probability_below(second),
        "normal_approximation": normal[0].probability_below(normal[1]),
    }


@method
def lot_defectives_posterior(lot_size, trials, n_failures, prior, confidence, max_count):
    record = counts.PassFail(trials=trials, failures=n_failures, prior={"unreliability": distribution_of(prior)})
    q, left = record.unreliability(), record.forecast(lot_size - trials)
    rest = {"remaining_mean": left.mean, "remaining_sd": left.sd, "remaining_pmf": left.pdf(range(max_count + 1))}
    return moments(q) | limits(q, confidence) | rest


@method
def pass_fail_uncertain_trials(n_failures, trials, trials_probabilities, prior):
    possible = bt.Discrete(values=trials, probabilities=trials_probabilities)
    record = counts.PassFail(trials=possible, failures=n_failures, prior={"unreliability": distribution_of(prior)})
    return {"trials_posterior": record.likely_trials().pdf(trials), "mean": record.unreliability().mean}


@method
def inspection_diagnosis_posterior(table, sensitivity_prior, specificity_prior, prevalence):
    def right(row, wrong, prior):
        return counts.PassFail(
            trials=sum(row), failures=row[wrong], prior={"reliability": distribution_of(prior)}
        ).reliability()

    rates = {"sensitivity": right(table[0], 1, sensitivity_prior), "specificity": right(table[1], 0, specificity_prior)}
    flagged, passed = counts.diagnosis(**rates, prevalence=prevalence)
    return {name: rate.mean for name, rate in rates.items()} | {
        "faulty_if_positive": flagged,
        "faulty_if_negative": passed,
    }


@method
def categorical_chance_posterior(counts, prior_counts, subset, confidence):
    share = bt.counts.Categories(counts, prior=prior_counts).share(*subset)
    return moments(share) | limits(share, confidence)


@method
def unreported_mode_posterior(counts, n_unreported, prior_reported, prior_unreported):
    modes = bt.counts.Categories(
        counts, prior=prior_reported, unreported=n_unreported, prior_unreported=prior_unreported
    )
    return {"mean": [modes[i].mean for i in modes.counts], "sd": [modes[i].sd for i in modes.counts]}


@method
def finite_horizon_count_pmf(model, n_intervals, total, observed_intervals, max_count):
    seen, rest = observed_intervals, n_intervals - observed_intervals
    match model:
        case "hypergeometric":
            count = counts.defectives_in_sample(seen, lot_size=n_intervals, defectives=total)
        case "finite_geometric" if seen and rest:
            count = counts.forecast(total, unreliability=bt.Beta(a=seen, b=rest))
        case "finite_geometric" | "binomial":
            count = counts.forecast(total, unreliability=seen / n_intervals)
        case "negative_binomial" if seen:
            count = counts.forecast(total, rate=bt.Gamma(shape=seen, rate=n_intervals))
        case _:
            count = counts.forecast(seen, rate=total / n_intervals)
    return {"pmf": count.pdf(range(max_count + 1))}


@method
def finite_population_life_posterior(population_size, prior, t, confidence, failures=(), right_censored=()):
    flat = prior["kind"] == "flat"
    chosen = (
        bt.Uniform(lower=0, upper=inf)
        if flat
        else distribution_of({"kind": "inverse_gamma", "shape": prior["shape"], "scale": prior["rate"]})
    )
    batch = counts.Batch(sample(failures, right_censored), size=population_size, prior=chosen)
    life = batch.mean_life()
    return {
        "mle": or_inf(lambda: batch.most_likely),
        **moments(life),
        **limits(life, confidence),
        "predictive_reliability": batch.reliability(t),
    }


@method
def finite_horizon_deterioration(n_periods, mean_per_period, periods, threshold):
    wear = counts.partial_total(n_periods * mean_per_period, periods=periods, of=n_periods)
    return {"exceedance": wear.probability_above(threshold), **moments(wear)}
