"""Fits, posteriors, priors and losses."""

from math import inf

import bathtub as bt

from .translate import FAMILIES, distribution_of, limits, loss_of, moments, or_inf, registry, sample

METHODS, method = registry()
OMITTED = {}


@method
def life_mle(distribution, lower, upper, count=None, entry=None):
    fit = bt.fit(bt.LifeData.from_intervals(lower, upper, count, entry), FAMILIES[distribution])
    scale = {"scale": fit["scale"].value} if distribution == "gamma" else {}
    return fit.distribution.parameters | scale | {"log_likelihood": fit.log_likelihood}


@method
def life_posterior(distribution, lower, upper, prior, t, confidence, count=None, entry=None):
    data = bt.LifeData.from_intervals(lower, upper, count, entry)
    post = bt.posterior(data, FAMILIES[distribution], {name: distribution_of(spec) for name, spec in prior.items()})
    reliability = post.reliability(t)
    return {
        "reliability_mean": reliability.mean,
        **limits(reliability, confidence, prefix="reliability_"),
        "b10_median": post.b_life(0.10).median,
        **{f"{name}_mean": post[name].mean for name in prior},
    }


@method
def life_model_likelihood(distribution, failures, t, right_censored=()):
    life = distribution_of(distribution)
    return {
        "log_likelihood": life.log_likelihood(sample(failures, right_censored)),
        **moments(life),
        "reliability": life.reliability(t),
        "hazard": life.hazard(t),
    }


@method
def censored_fit_delta_limits(
    distribution, failures, index, confidence, sides, right_censored=(), t=None, survival=None
):
    fit = bt.fit(sample(failures, right_censored), FAMILIES[distribution], bounds="wald-linear")
    found = (
        fit.reliability(t)
        if index == "reliability"
        else fit.b_life(1 - survival)
        if index == "life"
        else fit.mean_life()
    )
    return fit.parameters | {"estimate": found.value, "sd": found.sd} | limits(found, confidence, sides)


@method
def censored_weibull_normal_approximation(failures, right_censored=()):
    fit = bt.fit(sample(failures, right_censored), bt.Weibull)
    return fit.parameters | {
        "log_likelihood": fit.log_likelihood,
        "sd_shape": fit["shape"].sd,
        "sd_scale": fit["scale"].sd,
        "correlation": fit.correlation[0, 1],
    }


@method
def weibull_known_shape_bayes(failures, shape, prior, loss, t, confidence, right_censored=(), location=0):
    priors = {"shape": shape, "location": location, "theta": distribution_of(prior)}
    post = bt.posterior(sample(failures, right_censored), bt.Weibull, priors)
    reliability = post.reliability(t)
    # An overestimate of reliability is an underestimate of unreliability.
    mirrored = loss | {"f1": loss["f2"], "f2": loss["f1"]} if "f1" in loss else loss
    return {
        "estimate": reliability.under(loss_of(loss)),
        "unreliability": post.unreliability(t).under(loss_of(mirrored)),
        **moments(reliability),
        **limits(reliability, confidence),
        "theta_estimate": or_inf(lambda: post["theta"].under(loss_of(loss))),
    }


@method
def weibull_known_shape_posterior(failures, shape, prior, t, confidence, right_censored=()):
    data = sample(failures, right_censored)
    if prior["kind"] == "flat_rate":
        scale_prior = {"scale": bt.PowerUniform(lower=0, upper=inf, power=2)}
    else:
        scale_prior = {
            "theta": distribution_of({"kind": "inverse_gamma", "shape": prior["shape"], "scale": prior["rate"]})
        }
    post = bt.posterior(data, bt.Weibull, {"shape": shape} | scale_prior)
    return {
        "scale_mle": or_inf(lambda: bt.fit(data, bt.Weibull, fixed={"shape": shape})["scale"].value),
        "mean_life_mle": or_inf(lambda: bt.fit(data, bt.Weibull, fixed={"shape": shape}).mean_life().value),
        "mean": post["scale"].mean,
        **limits(post["scale"], confidence),
        "predictive_reliability": post.reliability(t).mean,
    }


@method
def weibull_joint_posterior(
    failures, shape_range, scale_prior, t, confidence, region_probabilities=(), right_censored=()
):
    data = sample(failures, right_censored)
    prior = {
        "shape": bt.Uniform(lower=shape_range[0], upper=shape_range[1]),
        "scale": bt.PowerUniform(lower=0, upper=inf, power=2 if scale_prior == "flat_rate" else 1),
    }
    post = bt.posterior(data, bt.Weibull, prior)
    return {
        "shape_mle": or_inf(lambda: bt.fit(data, bt.Weibull)["shape"].value),
        "scale_mle": or_inf(lambda: bt.fit(data, bt.Weibull)["scale"].value),
        **moments(post["shape"]),
        **limits(post["shape"], confidence),
        "predictive_reliability": post.reliability(t).mean,
        "contour_levels": or_inf(lambda: post.likelihood_level(region_probabilities)),
    }


@method
def bayes_censored_index(failures, shape_prior, scale_prior, t, confidence, sides, right_censored=()):
    prior = {"shape": distribution_of(shape_prior), "scale": distribution_of(scale_prior)}
    reliability = bt.posterior(sample(failures, right_censored), bt.Weibull, prior).reliability(t)
    return moments(reliability) | {"median": reliability.median} | limits(reliability, confidence, sides)


@method
def mission_reliability_posterior(failures, t0, t, prior, hazard, confidence, right_censored=()):
    family, key = {
        "constant": (bt.Exponential, None),
        "linear": (bt.LinearHazard, bt.priors.HazardRatio(t0)),
        "weibull": (bt.Weibull, "shape"),
    }[hazard["kind"]]
    priors = {bt.Reliability(t0): distribution_of(prior)} | (
        {key: distribution_of(hazard | {"kind": "uniform"})} if key else {}
    )
    reliability = bt.posterior(sample(failures, right_censored), family, priors).reliability(t)
    return moments(reliability) | {"lower": reliability.lower(confidence)}


@method
def exponential_life_posterior(failures, prior, t, confidence, right_censored=()):
    data = sample(failures, right_censored)
    post = bt.posterior(data, bt.Exponential, {"rate": distribution_of(prior)})
    return {
        "total_time": data.total_time if data else 0,
        "mle": or_inf(lambda: bt.fit(data, bt.Exponential).mean_life().value) if data else inf,
        **moments(post.mean_life()),
        **limits(post.mean_life(), confidence),
        "predictive_reliability": post.reliability(t).mean,
    }


@method
def failure_rate_posterior(failures, prior, t, confidence, right_censored=()):
    post = bt.posterior(sample(failures, right_censored), bt.Exponential, {"rate": distribution_of(prior)})
    rate = post["rate"]
    return moments(rate) | {
        "upper": rate.upper(confidence),
        "probabilities": [rate.probability_between(value, value) for value in prior.get("values", [])],
        "reliability": post.reliability(t).mean,
    }


@method
def bayes_failure_rate_unit(n_failures, total_time, prior, t, confidence, sides):
    # At a constant rate only the totals matter, so any rows that have them will do.
    rows = (total_time, total_time), (True, False), (n_failures, 1), (total_time, 0)
    post = bt.posterior(bt.LifeData(*rows) if total_time else None, bt.Exponential, {"rate": distribution_of(prior)})
    return {
        **moments(post["rate"]),
        "median": post["rate"].median,
        **limits(post["rate"], confidence, sides),
        "mttf_mean": post.mean_life().mean,
        "reliability_mean": post.reliability(t).mean,
        **limits(post.reliability(t), confidence, sides, "reliability_"),
    }


@method
def posterior_loss_estimate(posterior, loss):
    return {"estimate": distribution_of(posterior).to_estimate().under(loss_of(loss))}


@method
def posterior_shortest_interval(posterior, confidence):
    return dict(
        zip(("lower", "upper"), distribution_of(posterior).to_estimate().shortest_interval(confidence), strict=True)
    )


@method
def higgins_tsokos_estimate(values, weights, f1, f2):
    estimate, loss = bt.Discrete(values=values, weights=weights).to_estimate(), bt.loss.HigginsTsokos(f1=f1, f2=f2)
    return {"estimate": estimate.under(loss), "expected_loss": estimate.expected_loss(loss)}


@method
def prior_density_summary(prior, x):
    distribution = distribution_of(prior)
    return moments(distribution) | {"pdf": distribution.pdf(x), "cdf": distribution.cdf(x)}


@method
def probability_plot_line(failures, family, positions, right_censored=()):
    options = {"method": "rank-regression", "positions": positions.removesuffix("_rank")}
    fit = bt.fit(sample(failures, right_censored), FAMILIES[family], **options)
    return {"parameters": [fit.parameters[name] for name in fit.free], "r_squared": fit.r_squared}
