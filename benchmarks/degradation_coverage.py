"""How often the bounds of degradation models hold, by simulation.

    python benchmarks/degradation_coverage.py [RUNS] [WORDS IN THE CASES' NAMES ...]

Each figure is the percentage of runs in which a one-sided 90% bound held, lower and then upper. A bound on B10 holds
exactly when that on the reliability at the true B10 does, and the latter is quicker to find.
"""

import sys
import warnings
from functools import partial

import bathtub as bt
import numpy as np
from bathtub import degradation
from bathtub.accelerated import celsius

LIMIT, USE, ENERGY = 10.0, 40.0, 0.6
TIMES = np.arange(6.0)


def acceleration(ovens):
    return np.exp(11604.518 * ENERGY * (1 / celsius(USE).to("kelvin") - 1 / celsius(ovens).to("kelvin")))


def in_rows(values, **others):
    return degradation.Readings(
        np.tile(TIMES, len(values)), values.ravel(), np.repeat(np.arange(len(values)), len(TIMES)), **others
    )


def paths(rng, units, noise, intercept_sd=0.0, ovens=None):
    """The readings, the options of the fit, the truth, and the first unit's true remaining life."""
    factors = np.ones(units) if ovens is None else acceleration(np.resize(ovens, units))
    slope = 1 / factors.max()
    truth = {"slope": slope, "slope_sd": 0.2 * slope, "noise_sd": noise, "intercept_sd": intercept_sd}
    a, b = rng.normal(0, intercept_sd, units), rng.normal(slope, 0.2 * slope, units) * factors
    values = a[:, None] + b[:, None] * TIMES + rng.normal(0, noise, (units, len(TIMES)))
    readings = in_rows(values, celsius=None if ovens is None else np.repeat(np.resize(ovens, units), len(TIMES)))
    options = {"intercept": "random" if intercept_sd else "common", "use": None if ovens is None else USE}
    return readings, "path", options, truth, (LIMIT - a[0]) / b[0] - TIMES[-1] if b[0] > 0 else np.inf


def wiener(rng, units, diffusion):
    drifts = rng.normal(1, 0.2, units)
    steps = rng.normal(drifts[:, None], diffusion, (units, len(TIMES) - 1))
    values = np.c_[np.zeros(units), steps.cumsum(axis=1)]
    left = LIMIT - values[0, -1]
    remaining = rng.wald(left / drifts[0], (left / diffusion) ** 2) if min(left, drifts[0]) > 0 else None
    return in_rows(values), "wiener", {}, {"drift": 1, "drift_sd": 0.2, "diffusion": diffusion}, remaining


def gamma(rng, units, shape):
    rates, fine = rng.gamma(25, shape / 25, units), 200
    values = np.c_[np.zeros(units), rng.gamma(shape, 1 / rates[:, None], (units, len(TIMES) - 1)).cumsum(axis=1)]
    future = values[0, -1] + rng.gamma(shape / fine, 1 / rates[0], 50 * fine).cumsum()
    remaining = (np.searchsorted(future, LIMIT) + 0.5) / fine if values[0, -1] < LIMIT else None
    return in_rows(values), "gamma", {}, {"shape_rate": shape, "rate": shape, "rate_cv": 0.2}, remaining


def destructive(rng, each, highest=np.inf):
    time, ovens = np.repeat([0, 3, 6, 3, 6, 3, 6], each), np.repeat([60, 60, 60, 75, 75, 90, 90], each)
    slope = 1 / acceleration(90)
    value = slope * acceleration(ovens) * time + rng.normal(0, 0.4, len(time))
    readings = degradation.Readings(time, np.minimum(value, highest), celsius=ovens, censored=value > highest)
    return readings, "destructive", {"use": USE}, {"slope": slope, "sigma": 0.4}, None


CASES = {
    "Paths, 3 units": partial(paths, units=3, noise=0.2),
    "Paths, 6 units": partial(paths, units=6, noise=0.2),
    "Paths, 6 units, much noise": partial(paths, units=6, noise=1.5),
    "Paths, 5 units, random intercepts": partial(paths, units=5, noise=0.2, intercept_sd=0.5),
    "Paths, 9 units at 3 temperatures": partial(paths, units=9, noise=0.1, ovens=[90, 75, 60]),
    "Wiener, 4 units": partial(wiener, units=4, diffusion=0.2),
    "Wiener, 8 units, much diffusion": partial(wiener, units=8, diffusion=0.6),
    "Gamma, 4 units": partial(gamma, units=4, shape=20),
    "Gamma, 8 units, rough steps": partial(gamma, units=8, shape=3),
    "Destructive, 14 specimens": partial(destructive, each=2),
    "Destructive, 21 specimens, censored": partial(destructive, each=3, highest=5.5),
    "Paths, 600 units": partial(paths, units=600, noise=0.2),
    "Gamma, 600 units": partial(gamma, units=600, shape=20),
}
SPREADS = {"path": "slope_sd", "wiener": "drift_sd", "gamma": "rate_cv", "destructive": "sigma"}


def held(estimate, truth):
    lower, upper = estimate.interval(0.80)
    return lower <= truth, truth <= upper


def trial(case, rng):
    readings, model, options, truth, remaining = case(rng)
    b10 = degradation.FirstPassage(model, truth, limit=LIMIT).b_life(0.10)
    fit = partial(degradation.fit, readings, model, limit=LIMIT, **options)
    default, found = fit(), {}
    found["B10"] = held(default.reliability(b10), 0.9)
    found["spread"] = held(default[SPREADS[model]], truth[SPREADS[model]])
    if remaining is not None and remaining > 0:
        found["remaining life"] = held(default.remaining_life(0), remaining)
    found["B10, likelihood ratio"] = held(fit(bounds="likelihood-ratio").b_life(0.10), b10)
    if model == "path" and options["use"] is None:
        found["B10, pseudo-failures"] = held(degradation.pseudo_failures(readings, limit=LIMIT).fit().b_life(0.10), b10)
    return found


def main(runs="1000", *words):
    warnings.simplefilter("ignore", bt.BathtubWarning)
    columns = ["B10", "spread", "remaining life", "B10, likelihood ratio", "B10, pseudo-failures"]
    print(f"| Case | {' | '.join(columns)} | Answered |")
    for number, (name, case) in enumerate(CASES.items()):
        if words and not any(word in name for word in words):
            continue
        results = []
        for run in range(int(runs)):
            try:
                results.append(trial(case, np.random.default_rng([number, run])))
            except bt.BathtubError as error:
                print(f"{name}, run {run}: {error}", file=sys.stderr)
        each = ([found[column] for found in results if column in found] for column in columns)
        cells = ["{:.0f}, {:.0f}".format(*100 * np.mean(ends, axis=0)) if ends else "" for ends in each]
        print(f"| {name} | {' | '.join(cells)} | {100 * len(results) / int(runs):.0f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
