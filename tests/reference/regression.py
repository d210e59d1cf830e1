"""Life regression, comparing groups, varying stress and S-N curves."""

import bathtub as bt
from bathtub import regression

from .translate import FAMILIES, distribution_of, limits, registry

METHODS, method = registry()
OMITTED = {}
PLAIN = {"bounds": "likelihood-ratio"}


def rows(lower, upper, count=None, entry=None):
    return bt.LifeData.from_intervals(lower, upper, count, entry)


def formula(terms, levels):
    """A formula takes a:a for a, where the cases mean its square."""

    def product(names):
        counts = {name: 1 if name in (levels or {}) else names.count(name) for name in names}
        return ":".join(f"`{name}`" if n == 1 else f"I(`{name}`**{n})" for name, n in counts.items())

    return " + ".join(product(term.split(":")) for term in terms) or "1"


def used(values, *terms):
    names = {name for term in terms for name in term.split(":")}
    return {name: x for name, x in (values or {}).items() if name in names}


def b_life(life, p, confidence):
    return {"b_life": life.b_life(p).value, **limits(life.b_life(p), confidence, prefix="b_life_")}


def three(estimate, confidence):
    lower, upper = estimate.interval(confidence)
    return [lower, estimate.value, upper]


def figures(estimates, prefix=""):
    return {
        f"{prefix}coefficients": [x.value for x in estimates],
        f"{prefix}standard_errors": [x.sd for x in estimates],
    }


@method
def life_regression_mle(distribution, columns, terms, at, p, t, confidence, levels=None, sigma_terms=(), **data):
    sigma_terms = sigma_terms or ()
    model = regression.fit(
        rows(**data),
        FAMILIES[distribution],
        formula(terms, levels),
        sigma=formula(sigma_terms, levels),
        covariates=columns,
        levels=used(levels, *terms, *sigma_terms),
        **PLAIN,
    )
    names = ["log sigma: Intercept" if name == "sigma" else name for name in model.summary().index if name != "shape"]
    spread, life = [name for name in names if name.startswith("log sigma")], model.at(used(at, *terms, *sigma_terms))
    found = figures([model[name] for name in names if name not in spread])
    found |= figures([model[name] for name in spread], "sigma_")
    found |= {"log_likelihood": model.log_likelihood, "reliability": life.reliability(t).value}
    return found | b_life(life, p, confidence)


@method
def life_regression_posterior(distribution, columns, terms, prior, at, p, confidence, levels=None, **data):
    levels = used(levels, *terms)
    design = regression.formula.Design(regression.formula.terms_of(formula(terms, levels)), levels)
    names = ["Intercept", *(x.name for x in design.coefficients), "sigma"]
    priors = dict(zip(names, map(distribution_of, [*prior["coefficients"], prior.get("sigma", 1)]), strict=True))
    if distribution == "exponential":
        del priors["sigma"]
    model = regression.posterior(
        rows(**data), FAMILIES[distribution], formula(terms, levels), priors, covariates=columns, levels=levels
    )
    return {
        "life_ratios": [three(model.life_ratio(name), confidence) for name in names[1:-1]],
        "sigma": three(model["sigma"], confidence) if "sigma" in priors else [1, 1, 1],
        "b_life": three(model.at(used(at, *terms)).b_life(p), confidence),
    }


@method
def cox_regression(columns, terms, at, t, levels=None, stratum=None, at_stratum=None, **data):
    model = regression.cox(
        bt.LifeData(**data),
        formula(terms, levels),
        strata=stratum and "stratum",
        covariates=columns | {"stratum": stratum},
        levels=used(levels, *terms),
    )
    curve, test = model.at(used(at, *terms) | ({"stratum": at_stratum} if stratum else {})), model.test()
    return figures([model[name] for name in model.summary().index]) | {
        "log_partial_likelihood": model.log_likelihood,
        "statistic": test.statistic,
        "p_value": test.p_value,
        "reliability": curve.reliability(t).value,
    }


@method
def log_rank_test(group, groups, weights="log-rank", stratum=None, **data):
    covariates = {"group": group, "stratum": stratum}
    test = regression.log_rank(
        bt.LifeData(**data), strata=stratum and "stratum", weights=weights, levels=groups, covariates=covariates
    )
    table = test.to_frame().reindex(groups, fill_value=0)
    found = {name: getattr(test, name) for name in ("statistic", "degrees_of_freedom", "p_value")}
    return found | {name: table[name].tolist() for name in ("observed", "expected")}


@method
def life_group_comparison(distribution, group, groups, p, confidence, **data):
    covariates = {"group": group}
    found = regression.compare(rows(**data), FAMILIES[distribution], levels=groups, p=p, covariates=covariates, **PLAIN)
    return {
        "log_likelihoods": [fit.log_likelihood for fit in (found.pooled, found.common, found.separate)],
        "statistics": found.tests().statistic.tolist(),
        "p_values": found.tests().p_value.tolist(),
        **{
            f"ratio_{shapes}": [three(found.ratio(later, shapes=shapes), confidence) for later in groups[1:]]
            for shapes in ("common", "separate")
        },
    }


@method
def varying_stress_mle(distribution, profiles, profile, relation, use_stress, p, confidence, **data):
    term = {"power": "log(s)", "arrhenius": "arrhenius(kelvin(s))", "exponential": "s"}[relation]
    tables = {i: dict(zip(("time", "s"), zip(*knots, strict=True), strict=True)) for i, knots in enumerate(profiles)}
    model = regression.fit(
        rows(**data), FAMILIES[distribution], term, profiles=tables, profile="rig", covariates={"rig": profile}, **PLAIN
    )
    found = {
        "sigma": 1 if distribution == "exponential" else model["sigma"].value,
        "log_likelihood": model.log_likelihood,
    }
    return found | figures([model["Intercept"], model[term]]) | b_life(model.at(s=use_stress), p, confidence)


@method
def random_fatigue_limit_mle(distribution, limit_distribution, stress, at, p, **data):
    families = FAMILIES[distribution], FAMILIES[limit_distribution]
    curve = regression.sn_curve(rows(**data), families[0], limit=families[1], covariates={"stress": stress})
    return {name: curve[name].value for name in ("sigma", "limit_mu", "limit_sigma")} | {
        "coefficients": [curve["Intercept"].value, curve["slope"].value],
        "log_likelihood": curve.log_likelihood,
        "fraction_failing": curve.fraction_failing(at).value,
        "b_life": [curve.at(level).b_life(p).value for level in at],
    }
