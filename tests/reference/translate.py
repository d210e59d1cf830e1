"""The cases' descriptions of data, distributions and losses, as bathtub's objects."""

import sys
from math import inf

import bathtub as bt

FAMILIES = {
    "weibull": bt.Weibull,
    "exponential": bt.Exponential,
    "lognormal": bt.Lognormal,
    "normal": bt.Normal,
    "gamma": bt.Gamma,
    "loglogistic": bt.Loglogistic,
    "gumbel": bt.Gumbel,
    "logistic": bt.Logistic,
    "largest_extreme_value": bt.LargestExtremeValue,
    "generalized_gamma": bt.GeneralizedGamma,
    "birnbaum_saunders": bt.BirnbaumSaunders,
    "inverse_gaussian": bt.InverseGaussian,
    "gompertz": bt.Gompertz,
    "frechet": bt.Frechet,
    "beta": bt.Beta,
    "uniform": bt.Uniform,
    "inverse_gamma": bt.InverseGamma,
    "inverted_gamma": bt.InverseGamma,
    "general_uniform": bt.PowerUniform,
    "jeffreys": bt.Jeffreys,
    "burr": bt.priors.Burr,
    "nakagami": bt.priors.Nakagami,
    "discrete": bt.Discrete,
}
_KEYS = {"low": "lower", "high": "upper", "alpha": "shape", "kappa": "tail", "m": "shape", "omega": "spread"}


def registry():
    """A dictionary of adapters by method, and the decorator that fills it."""
    methods = {}
    return methods, lambda adapter: methods.setdefault(adapter.__name__, adapter)


def sample(failures=(), right_censored=()):
    return bt.LifeData.from_failures(failures, right_censored) if len(failures) + len(right_censored) else None


def stopped(units, failures, end=None):
    survivors = [max(failures) if end is None else end] * (units - len(failures))
    return [*failures, *survivors], [True] * len(failures) + [False] * len(survivors)


def distribution_of(spec):
    """A distribution, or the number that a prior fixes."""
    if not isinstance(spec, dict):
        return spec
    kind, given = spec["kind"], {_KEYS.get(key, key): value for key, value in spec.items() if key != "kind"}
    if kind == "fixed":
        return given["value"]
    if kind == "uniform" and given["lower"] == given["upper"]:
        return given["lower"]
    if kind in ("loguniform", "inverse_square"):
        return bt.PowerUniform(**given, power=1 if kind == "loguniform" else 2)
    if kind == "normal" and "mean" in given:
        return bt.Normal(mu=given["mean"], sigma=given["sd"])
    if kind == "gamma" and given.get("rate") == 0:
        return bt.PowerUniform(lower=0, upper=inf, power=1 - given["shape"])
    if FAMILIES[kind] is bt.InverseGamma and given["scale"] == 0:
        return bt.PowerUniform(lower=0, upper=inf, power=1 + given["shape"])
    if FAMILIES[kind] in (bt.Gamma, bt.InverseGamma) and given["shape"] == 0:
        given["shape"] = sys.float_info.min
    return FAMILIES[kind](**given)


def loss_of(spec):
    match spec:
        case None | {"kind": "squared"}:
            return bt.loss.Squared()
        case {"kind": "linear", "p": p}:
            return bt.loss.Linear(quantile=p)
        case {"kind": "power", "k": k}:
            return bt.loss.Power(power=k)
        case {"kind": "weighted_power", "alpha": alpha, "beta": beta}:
            return bt.loss.WeightedPower(weight=alpha, power=beta)
        case {"kind": "log"}:
            return bt.loss.Log()
        case {"kind": "inverse_unreliability", "k": k}:
            return bt.loss.InverseUnreliability(power=k)
        case {"kind": "linex", "a": a}:
            return bt.loss.Linex(asymmetry=a)
        case {"kind": "higgins_tsokos", "f1": f1, "f2": f2}:
            return bt.loss.HigginsTsokos(f1=f1, f2=f2)
        case {"kind": "asymmetric_relative", "k1": k1, "k2": k2}:
            return bt.loss.Relative(under=k1, over=k1 + k2)
        case {"kind": "step", "b": b}:
            return bt.loss.Step(tolerance=b)
    raise KeyError(spec)


def limits(estimate, confidence, sides="two", prefix=""):
    ends = estimate.interval(confidence) if sides == "two" else (estimate.lower(confidence), estimate.upper(confidence))
    return {f"{prefix}lower": ends[0], f"{prefix}upper": ends[1]}


def moments(estimate):
    return {"mean": estimate.mean, "sd": estimate.sd}


def or_inf(compute):
    """The cases write inf for an estimate that does not exist."""
    try:
        return compute()
    except bt.NoEstimateError:
        return inf
