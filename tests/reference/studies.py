"""Mixed populations, growth, Johnson SB and Monte Carlo studies."""

from math import inf

import bathtub as bt
from bathtub import estimators
from bathtub.growth import History, PowerLawProcess

from .translate import FAMILIES, distribution_of, limits, loss_of, moments, or_inf, registry, sample

METHODS, method = registry()
OMITTED = {}
SEED = 1


def population(life, mixing):
    family, fixed, varying = {
        "weibull": lambda: (bt.Weibull, {"shape": life["shape"]}, "theta"),
        "gamma": lambda: (bt.Gamma, {"shape": life["shape"]}, "scale"),
        "lognormal": lambda: (bt.Lognormal, {"mu": life["log_mean"]}, "variance"),
        "extreme_value": lambda: (bt.Gumbel, {"mu": 0}, "rate"),
    }[life["kind"]]()
    return bt.MixedPopulation(family, fixed | {varying: distribution_of(mixing)})


def table(study, replications):
    return (study.run(replications, seed=SEED) if replications else study.exact()).to_frame()


@method
def mixture_life_reliability(life, mixing, t):
    mixed = population(life, mixing)
    return {name: getattr(mixed, name)(t) for name in ("reliability", "unreliability", "pdf", "hazard")}


@method
def dirichlet_process_reliability(failures, prior_guess, prior_weight, t, confidence):
    curve = bt.nonparametric.dirichlet(sample(failures), guess=population(**prior_guess), weight=prior_weight)
    reliability = curve.reliability(t)
    shortest = dict(zip(("hpd_lower", "hpd_upper"), reliability.shortest_interval(confidence), strict=True))
    return moments(reliability) | limits(reliability, confidence) | shortest


@method
def dirichlet_robustness_study(truth, prior_guess, prior_weight, n, t, replications=None):
    guesses = {"wrong": population(**prior_guess), "right": population(**truth)}
    blends = {name: estimators.Dirichlet(guess=guess, weight=prior_weight) for name, guess in guesses.items()}
    study = bt.Study(truth=guesses["right"], plan=bt.Plan(units=n), estimators=blends, target=bt.Reliability(t))
    wrong, right = (rows for _, rows in table(study, replications).groupby("estimator", sort=False))
    return {
        "true_reliability": wrong.truth,
        **wrong[["mean", "variance", "mse"]],
        "mse_ratio": right.relative_efficiency,
    }


@method
def weibull_reliability_study(theta, shape, n, n_failures, estimator, t, replications, baseline=None):
    def made(spec):
        if spec["kind"] == "mle":
            return estimators.MaximumLikelihood(bt.Weibull, fixed={"shape": shape})
        return estimators.Bayes(
            bt.Weibull, {"shape": shape, "theta": distribution_of(spec["prior"])}, loss=loss_of(spec["loss"])
        )

    study = bt.Study(
        truth=bt.posterior(None, bt.Weibull, {"shape": shape, "theta": distribution_of(theta)}),
        plan=bt.Plan(units=n, stop_failures=n_failures),
        estimators={"own": made(estimator)} | ({"baseline": made(baseline)} if baseline else {}),
        target=[bt.ReliabilityCurve(), bt.Reliability(t)],
        baseline="baseline" if baseline else None,
    )
    rows = table(study, replications).query("estimator == 'own'")
    return {**rows[["mean", "mse"]][1:], "imse": rows.mse[0], "relative_efficiency": rows.relative_efficiency[0]}


@method
def power_law_process_mle(failures, confidence, end_time=None):
    fit = bt.growth.fit(History(failures, end_time))
    return {
        **fit.process.parameters,
        "shape_unbiased": fit.unbiased_shape,
        **limits(fit["shape"], confidence),
        "intensity": fit.intensity().value,
        "mtbf": fit.mtbf().value,
    }


@method
def power_law_growth_track(failures):
    duane = History(failures).duane()
    track = duane.to_frame()
    return {
        "running_shape": track.running_shape[1:].fillna(inf),
        "cumulative_rate": track.cumulative_rate,
        "duane_slope": duane.slope,
        "duane_intercept": duane.intercept,
    }


@method
def power_law_process_predict(shape, scale, start, t, count):
    process = PowerLawProcess(shape=shape, scale=scale)
    return {
        "coefficient": process.intensity(1),
        "intensity": process.intensity(t),
        "expected_failures": process.expected_failures(t, start=start),
        "reliability": process.reliability(t, given=start),
        "count_probability": process.count_probability(count, t, start=start),
    }


def growth_prior(shape, scale):
    return {"shape": distribution_of(shape)} | (
        {} if scale == "integrated" else {"scale": "plug-in" if scale == "plug_in" else scale}
    )


@method
def power_law_process_bayes(failures, scale, prior, loss, confidence, end_time=None):
    post = bt.growth.posterior(History(failures, end_time), growth_prior(prior, scale))
    return {
        "estimate": or_inf(lambda: post["shape"].under(loss_of(loss))),
        **moments(post["shape"]),
        **limits(post["shape"], confidence),
        "adjusted_scale": or_inf(lambda: post.adjusted_scale(loss_of(loss))),
    }


@method
def power_law_estimator_study(shape, scale, n, estimator, replications=None):
    if estimator["kind"] == "bayes":
        prior = growth_prior(estimator["prior"], scale if estimator["scale"] == "known" else estimator["scale"])
        made = estimators.Bayes(PowerLawProcess, prior, loss=loss_of(estimator.get("loss")))
    else:
        made = estimators.MaximumLikelihood(
            PowerLawProcess, fixed={} if estimator["kind"] == "mle" else {"scale": scale}
        )
    random_shape = isinstance(shape, dict)
    study = bt.Study(
        truth=bt.growth.posterior(None, growth_prior(shape, scale))
        if random_shape
        else PowerLawProcess(shape=shape, scale=scale),
        plan=bt.Plan(units=1, stop_failures=n, replace=True),
        estimators={"only": made},
        target=["shape"] if random_shape else ["shape", "adjusted_scale"],
    )
    rows = zip(("shape", "scale"), table(study, replications).to_dict("records"), strict=False)
    return {f"{name}_{metric}": row[metric] for name, row in rows for metric in ("mean", "mse")}


@method
def johnson_sb_life(t, p, **parameters):
    life = bt.JohnsonSB(**parameters)
    return {
        "reliability": life.reliability(t),
        "pdf": life.pdf(t),
        "hazard": life.hazard(t),
        "quantile": life.quantile(p),
    }


@method
def johnson_sb_fit(failures, procedure, **given):
    options = {
        "mle_known_bounds": {"fixed": given},
        "regression": {"fixed": given, "method": "rank-regression", "positions": "midpoint"},
        "wheeler": {"method": "wheeler"} | given,
    }[procedure]
    try:
        return {"valid": True} | bt.fit(sample(failures), bt.JohnsonSB, **options).parameters
    except bt.NoEstimateError:
        if procedure != "wheeler":
            raise
        return {"valid": False}


@method
def johnson_sb_range_bayes(failures, prior, loss, t, confidence, **known):
    post = bt.posterior(sample(failures), bt.JohnsonSB, known | {"range": distribution_of(prior)})
    estimate = post["range"].under(loss_of(loss))
    return {
        "estimate": estimate,
        **moments(post["range"]),
        **limits(post["range"], confidence),
        "plug_in_reliability": bt.JohnsonSB(**known, range=estimate).reliability(t),
        "predictive_reliability": post.reliability(t).mean,
    }


@method
def johnson_sb_range_study(range, n, estimator, replications, **shape):
    if estimator["kind"] == "bayes":
        prior = shape | {"location": 0, "range": distribution_of(estimator["prior"])}
        made = estimators.Bayes(bt.JohnsonSB, prior, loss=loss_of(estimator["loss"]))
    else:
        made = estimators.RankRegression(bt.JohnsonSB, fixed=shape, positions="midpoint")
    truth = bt.posterior(None, bt.JohnsonSB, shape | {"location": 0, "range": distribution_of(range)})
    return table(
        bt.Study(truth=truth, plan=bt.Plan(units=n), estimators={"only": made}, target="range"), replications
    ).iloc[0]


@method
def curve_relative_efficiency(truth, first, second, t_min, t_max):
    def curve(kind, **parameters):
        kinds = {
            "weibull_reliability": bt.Weibull,
            "power_law_intensity": PowerLawProcess,
            "johnson_sb_reliability": bt.JohnsonSB,
        }
        return kinds[kind](**parameters)

    curves = {"first": curve(**first), "second": curve(**second)}
    errors = estimators.curve_errors(curve(**truth), curves, start=t_min, end=t_max, baseline="second")
    return {**errors.squared_error.add_prefix("ise_"), "relative_efficiency": errors.relative_efficiency["first"]}


@method
def mixing_prior_moment_match(mean, sd):
    inverse, uniform = (
        bt.priors.from_moments(family, mean=mean, sd=sd) for family in (bt.InverseGamma, bt.PowerUniform)
    )
    return {
        "inverted_gamma_shape": inverse.shape,
        "inverted_gamma_scale": inverse.scale,
        "uniform_lower": uniform.lower,
        "uniform_upper": uniform.upper,
    }


@method
def prior_fit_from_estimates(estimates, family):
    prior, data = bt.priors.from_estimates(FAMILIES[family], estimates), sample(estimates)
    order = ("shape", "tail", "location", "scale", "spread")
    return {
        "parameters": [prior.parameters[name] for name in order if name in prior.parameters],
        "mean": prior.mean,
        "log_likelihood": prior.log_likelihood(data),
        "ks_statistic": prior.kolmogorov_distance(data),
    }
