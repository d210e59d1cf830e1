"""Nonparametric curves, moments and the bootstrap."""

import bathtub as bt

from .translate import FAMILIES, distribution_of, limits, registry, sample, stopped

METHODS, method = registry()
OMITTED = {}


@method
def product_limit_reliability(times, confidence, failures=(), right_censored=(), sides="two"):
    data = sample(failures, right_censored)
    curve = bt.nonparametric.nelson_aalen(data, bounds="wald-linear")
    hazard = curve.cumulative_hazard(times)
    return {
        "estimate": bt.nonparametric.kaplan_meier(data).reliability(times).value,
        "cum_hazard": hazard.value,
        "hazard_variance": hazard.sd**2,
        **limits(curve.reliability(times), confidence, sides),
    }


@method
def product_limit_survival(t, failures=(), right_censored=()):
    return {"estimate": bt.nonparametric.kaplan_meier(sample(failures, right_censored)).reliability(t).value}


@method
def censored_exact_band(times, confidence, a, b, survival=None, failures=(), right_censored=(), sides="two"):
    band = bt.nonparametric.kaplan_meier(
        sample(failures, right_censored), bounds="band", lower_tuning=b, upper_tuning=a
    )
    return {
        **limits(band.reliability(times), confidence, sides),
        "mttf_lower": limits(band.mean_life(), confidence, sides)["lower"],
        **({} if survival is None else limits(band.b_life(1 - survival), confidence, sides, "life_")),
    }


@method
def kolmogorov_reliability_band(units, failures, times, confidence, end=None, limits="exact"):
    band = bt.nonparametric.kaplan_meier(
        bt.LifeData(*stopped(units, failures, end)), bounds="kolmogorov" if limits != "normal" else "kolmogorov-limit"
    )
    lower, upper = band.reliability(times).interval(confidence)
    return {"half_width": band.half_width(confidence), "lower": lower, "upper": upper}


@method
def ttt_plot_points(failures, right_censored=()):
    found = bt.nonparametric.ttt(sample(failures, right_censored))
    test = found.wear_out_test()
    return {
        "total_time": found.total_time,
        "scaled_ttt": found.scaled,
        "n_crossings": found.crossings,
        "statistic": test.statistic,
        "p_wearout": test.p_value,
    }


@method
def ttt_transform_curve(distribution, u):
    return {"scaled_ttt": distribution_of(distribution).scaled_ttt(u)}


@method
def sample_moment_fit(values, counts=None):
    found = bt.LifeData(values, count=counts).describe()
    gamma = bt.priors.from_moments(bt.Gamma, mean=found["mean"], sd=found["population_sd"])
    return {
        "mean": found["mean"],
        "variance": found["population_variance"],
        "sd": found["population_sd"],
        "variance_unbiased": found["variance"],
        "range": found["range"],
        "gamma_shape": gamma.shape,
        "gamma_rate": gamma.rate,
    }


@method
def parametric_bootstrap_limits(distribution, units, failures, confidence, replications, sides="two", t=None):
    data = bt.LifeData(*stopped(units, failures), plan=bt.Plan(units=units, stop_failures=len(failures)))
    fit = bt.fit(data, FAMILIES[distribution], bounds="bootstrap", draws=replications)
    estimate = fit.reliability(t) if distribution == "weibull" else fit.mean_life()
    return {"estimate": estimate.value, **limits(estimate, confidence, sides)}
