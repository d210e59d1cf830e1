"""Defective fractions, returns alone, the bathtub curve, masked modes, mixtures and further families."""

import bathtub as bt

from .translate import FAMILIES, distribution_of, limits, registry

METHODS, method = registry()
OMITTED = {}
PLAIN = {"bounds": "likelihood-ratio"}


def _data(lower, upper, count=None, entry=None, causes=None):
    mode = causes and [" or ".join(map(str, own)) or None for own in causes]
    return bt.LifeData.from_intervals(lower, upper, count, entry, mode=mode)


def _masked(causes):
    return {" or ".join(map(str, own)): own for own in causes if len(own) > 1}


def _values(distribution):
    return [value for name, value in distribution.parameters.items() if name != "location"]


def _b_life(fit, p, confidence=None):
    life = fit.b_life(p)
    found = {"log_likelihood": fit.log_likelihood, "b_life": life.value}
    return found | ({} if confidence is None else limits(life, confidence, prefix="b_life_"))


def _points(estimate, confidence):
    lower, upper = estimate.interval(confidence)
    return [lower, estimate.median, upper]


@method
def defective_fraction_mle(distribution, t, confidence, dead_on_arrival=False, **rows):
    fit = bt.fit(_data(**rows), distribution, defective=True, dead_on_arrival=dead_on_arrival, **PLAIN)
    test = fit.fraction_test()
    return {
        "fraction": fit["fraction"].value,
        **limits(fit["fraction"], confidence, prefix="fraction_"),
        "dead_fraction": fit.distribution.dead_fraction,
        "parameters": _values(fit.modes["defect"].distribution),
        "log_likelihood": fit.log_likelihood,
        "unreliability": fit.unreliability(t).value,
        "statistic": test.statistic,
        "p_value": test.p_value,
    }


@method
def right_truncated_mle(distribution, truncation, p, confidence, **rows):
    fit = bt.fit(_data(**rows), distribution, truncation=truncation, **PLAIN)
    return {"parameters": _values(fit.distribution)} | _b_life(fit, p, confidence)


@method
def bathtub_glfp_mle(distributions, t, p, causes=None, **rows):
    families = dict(zip(("defect", "wear"), distributions, strict=True))
    fit = bt.fit(_data(**rows, causes=causes), families, bathtub=True, masked=causes and _masked(causes), **PLAIN)
    return {
        "fraction": fit["fraction"].value,
        "parameters": [_values(mode.distribution) for mode in fit.modes.values()],
        "unreliability": fit.unreliability(t).value,
        "hazard": fit.hazard(t).value,
    } | _b_life(fit, p)


@method
def bathtub_glfp_posterior(prior, t, p, confidence, **rows):
    priors = {"fraction": distribution_of(prior["fraction"])}
    for mode in ("defect", "wear"):
        own = prior[mode]
        priors[mode] = {"shape": distribution_of(own["shape"]), bt.BLife(own["p"]): distribution_of(own["b_life"])}
    post = bt.posterior(_data(**rows), bt.Weibull, priors, bathtub=True, draws=30_000)
    return {
        "fraction": _points(post["fraction"], confidence),
        "defect_shape": _points(post["defect: shape"], confidence),
        "wear_shape": _points(post["wear: shape"], confidence),
        "b_life": _points(post.b_life(p), confidence),
        "unreliability": [_points(post.unreliability(age), confidence) for age in t],
    }


@method
def masked_modes_mle(modes, distributions, causes, t, p, confidence, **rows):
    families = dict(zip(modes, distributions, strict=True))
    fit = bt.fit(_data(**rows, causes=causes), families, by="mode", masked=_masked(causes), **PLAIN)
    found = {"parameters": [_values(fit.modes[mode].distribution) for mode in modes]}
    return found | {"reliability": fit.reliability(t).value} | _b_life(fit, p, confidence)


@method
def life_mixture_mle(distribution, parts, t, p, **rows):
    fit = bt.fit(_data(**rows), distribution, populations=parts)
    found = {"weights": fit.distribution.weights, "parameters": list(map(_values, fit.distribution.parts))}
    return found | {"reliability": fit.reliability(t).value} | _b_life(fit, p)


@method
def cumulative_incidence(time, mode, modes, t, count=None, entry=None):
    data = bt.LifeData(time, [own is not None for own in mode], count, entry, mode=mode)
    curves = bt.nonparametric.cumulative_incidence(data, modes=modes)
    return {
        "incidence": [curves.incidence(own, t).value for own in modes],
        "standard_errors": [curves.incidence(own, t).sd for own in modes],
        "reliability": curves.reliability(t).value,
    }


@method
def further_family_mle(distribution, t, p, confidence=None, **rows):
    fit = bt.fit(_data(**rows), FAMILIES[distribution], **PLAIN)
    found = {"parameters": _values(fit.distribution), "reliability": fit.reliability(t).value}
    return found | _b_life(fit, p, confidence)


@method
def anderson_darling_adjusted(distributions, **rows):
    data = _data(**rows)
    return {"statistics": [bt.fit(data, family).distribution.anderson_darling(data) for family in distributions]}


@method
def weibull_shape_bias_adjusted(rule="pivotal", **rows):
    found = bt.fit(_data(**rows), bt.Weibull).bias_adjusted(rule)
    return {"factor": found.factor, "shape": found.shape, "scale": found.scale}
