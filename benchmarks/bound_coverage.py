"""How often the default one-sided 90% bounds hold, by simulation. It prints the table in docs/bounds.md.

    python benchmarks/bound_coverage.py [RUNS] [TEXT]

Only the cases whose names hold TEXT are run. The data come from NumPy and SciPy. A run that is refused makes no claim,
so it counts as no miss; the last column shows how many were answered.
"""

import sys
import warnings
import zlib

import bathtub as bt
import numpy as np
from bathtub import accelerated, nonparametric, regression, systems
from scipy import stats

TRUTHS = {
    bt.Weibull: stats.weibull_min(1.7, scale=1000),
    bt.Lognormal: stats.lognorm(0.9, scale=1000),
    bt.Loglogistic: stats.fisk(2.5, scale=1000),
    bt.Gamma: stats.gamma(2.2, scale=450),
    bt.Exponential: stats.expon(scale=1000),
}
WEIBULL = TRUTHS[bt.Weibull]


def censored(lives, ends, **more):
    return bt.LifeData(np.minimum(lives, ends), lives <= ends, **more)


# Each design gives the data of n units from a truth, about so many of which fail.


def timed(rng, truth, n, failures):
    end, count = truth.ppf(failures / n), rng.binomial(n, failures / n)
    ages = truth.ppf(rng.random(count) * failures / n)
    return bt.LifeData([*ages, end], [True] * count + [False], count=[1] * count + [n - count])


def stopped(rng, truth, n, failures):
    lives = np.sort(truth.rvs(n, random_state=rng))
    return censored(lives, lives[failures - 1])


def field(rng, truth, n, failures):
    return censored(truth.rvs(n, random_state=rng), 1.7 * truth.ppf(failures / n) * rng.random(n))


def late(rng, truth, n, failures):
    """Half the units are first seen at some age, and all are then watched for the same time."""
    entry = np.where(np.arange(n) % 2, truth.ppf(0.4 * rng.random(n)), 0)
    return censored(truth.isf(truth.sf(entry) * rng.random(n)), entry + 0.75 * truth.ppf(failures / n), entry=entry)


def inspected(rng, truth, n, failures, own_schedules=False):
    step = truth.ppf(failures / n) / 5 * (rng.uniform(0.5, 1.5, n) if own_schedules else 1)
    visits = np.minimum(truth.rvs(n, random_state=rng) // step, 5)
    return bt.LifeData.from_intervals(visits * step, np.where(visits < 5, (visits + 1) * step, np.inf))


def irregular(rng, truth, n, failures):
    return inspected(rng, truth, n, failures, own_schedules=True)


def once(rng, truth, n, failures):
    ages = truth.ppf(2 * failures / n * rng.random(n))
    failed = truth.rvs(n, random_state=rng) < ages
    return bt.LifeData.from_intervals(np.where(failed, 0, ages), np.where(failed, ages, np.inf))


# Each case takes a generator, and gives an estimate and its truth.


def b10(design, family, n, failures, make=bt.fit, **options):
    truth = TRUTHS[family]
    return lambda rng: (make(design(rng, truth, n, failures), family, **options).b_life(0.1), truth.ppf(0.1))


def shape(design, n, failures, **options):
    return lambda rng: (bt.fit(design(rng, WEIBULL, n, failures), bt.Weibull, **options)["shape"], 1.7)


def hazard(design, n, failures, **options):
    truth = WEIBULL.pdf(200) / WEIBULL.sf(200)
    return lambda rng: (bt.fit(design(rng, WEIBULL, n, failures), bt.Weibull, **options).hazard(200), truth)


def ovens(rng, **options):
    """Three ovens of five units, stopped at one time. Life doubles from each to the next, and is 8000 in use."""
    loads = np.repeat([4.0, 8.0, 16.0], 5)
    data = censored(WEIBULL.rvs(15, random_state=rng) * 8 / loads, 1300)
    return accelerated.fit(data, accelerated.Power, load=loads, **options).at(load=1)


def regressed(rng, ask, make=regression.fit, **options):
    """Twenty units from two makers, each at its own load. About 12 fail. Life is 1.5 times as long from maker B."""
    covariates = {"load": np.linspace(1, 3, 20), "maker": np.resize(["A", "B"], 20)}
    data = censored(WEIBULL.rvs(20, random_state=rng) * np.resize([1, 1.5], 20) / covariates["load"], 650)
    family = [bt.Weibull] * (make is regression.fit)
    return ask(make(data, *family, "log(load) + maker", covariates=covariates, **options))


def two_designs(rng, **options):
    data = censored(WEIBULL.rvs(20, random_state=rng) * np.repeat([1, 1.5], 10), 1300, group=np.repeat([0, 1], 10))
    return regression.compare(data, **options).ratio(1), 1.5


def stepped(rng, **options):
    """Sixteen units on two schedules. Life is 1000 / load ** 2, and the load steps from 1 to 2 to 3."""
    hold, damage = np.resize([60.0, 300.0], 16), WEIBULL.rvs(16, random_state=rng)
    lives = np.minimum(damage, hold) + np.clip((damage - hold) / 4, 0, hold) + np.maximum(damage - 5 * hold, 0) / 9
    profiles = {h: {"time": [0, h, h, 2 * h, 2 * h], "load": [1, 1, 2, 2, 3]} for h in (60, 300)}
    given = {"profiles": profiles, "profile": "hold", "covariates": {"hold": hold}}
    model = regression.fit(censored(lives, 3 * hold), bt.Weibull, "log(load)", **given, **options)
    return model.at(load=1).b_life(0.1), WEIBULL.ppf(0.1)


def fatigue(rng, **options):
    """Forty specimens at four stresses. The truth is the 10% point of the fatigue limit."""
    stress, limit = np.repeat([290.0, 310, 350, 450], 10), stats.lognorm(0.04, scale=285)
    lives = rng.lognormal(20, 0.3, 40) / np.maximum(stress - limit.rvs(40, random_state=rng), 1e-9) ** 2
    curve = regression.sn_curve(censored(lives, 1e7), covariates={"stress": stress}, **options)
    return curve.strength(np.inf, 0.1), limit.ppf(0.1)


def forecast(rng, **options):
    data, end = timed(rng, WEIBULL, 400, 5), WEIBULL.ppf(5 / 400)
    coming = rng.binomial(400 - data.failures, 1 - WEIBULL.sf(2.5 * end) / WEIBULL.sf(end))
    return bt.fit(data, bt.Weibull, **options).forecast(1.5 * end, draws=400), coming


def system(rng, structure, parts, design, n, failures, t, **options):
    fits = {f"part {i}": bt.fit(design(rng, WEIBULL, n, failures), bt.Weibull, **options) for i in range(parts)}
    truth = WEIBULL.sf(t) ** parts if structure is systems.series else 1 - WEIBULL.cdf(t) ** parts
    return structure(*fits).given(life=fits, draws=512).reliability(t), truth


def rates(rng):
    records = {f"part {i}": bt.counts.Rate(failures=rng.poisson(5), exposure=5000) for i in range(6)}
    return systems.series(*records).given(life=records, draws=512).reliability(20), np.exp(-6 * 20 / 1000)


def modes(rng, **options):
    lives = WEIBULL.rvs((2, 40), random_state=rng)
    data = censored(lives.min(axis=0), 350, mode=np.where(lives.min(axis=0) > 350, None, lives.argmin(axis=0)))
    return bt.fit(data, bt.Weibull, by="mode", **options).reliability(120), WEIBULL.sf(120) ** 2


def interference(rng, **options):
    strength, load = (bt.fit(bt.LifeData(rng.normal(mean, 10, 7)), bt.Normal, **options) for mean in (100, 65))
    return bt.strength.interference(strength, load, draws=256).reliability(), stats.norm.cdf(35 / np.hypot(10, 10))


def in_a_system(life, t):
    return systems.series("a").given(life=life, draws=1024).reliability(t)


def mixture(rng):
    lives = np.where(rng.random(80) < 0.3, 150 * rng.weibull(2, 80), 1000 * rng.weibull(4, 80))
    truth = 0.3 * np.exp(-((100 / 150) ** 2)) + 0.7 * np.exp(-(0.1**4))
    return in_a_system(bt.fit(bt.LifeData(lives), bt.Weibull, populations=2), 100), truth


def free_location(rng):
    fit = bt.fit(bt.LifeData(400 + 600 * rng.weibull(3, 50)), bt.Weibull, free="location")
    return in_a_system(fit, 700), np.exp(-(0.5**3))


def all_late(rng):
    entry = rng.uniform(400, 1000, 80)
    data = censored(WEIBULL.isf(WEIBULL.sf(entry) * rng.random(80)), entry + 200, entry=entry)
    return in_a_system(bt.fit(data, bt.Weibull), 600), WEIBULL.sf(600)


def mean_cumulative(rng):
    ends = dict(enumerate([500] * 4 + [700, 1000]))
    counts = [rng.poisson(end / 400) for end in ends.values()]
    times = np.concatenate([np.sort(end * rng.random(count)) for end, count in zip(ends.values(), counts, strict=True)])
    return bt.growth.History(times, end=ends, system=np.repeat(list(ends), counts)).mean_cumulative(1000), 2.5


def defective(rng, question, expected, watched, **options):
    """Of 2000 units so many are expected to have a defect, and the test would find the share ``watched`` of those."""
    truth, fraction = stats.weibull_min(0.8, scale=50), expected / 2000
    ages = truth.ppf(watched * rng.random(rng.binomial(2000, fraction * watched)))
    failed, counts = [True] * len(ages) + [False], [1] * len(ages) + [2000 - len(ages)]
    fit = bt.fit(bt.LifeData([*ages, truth.ppf(watched)], failed, counts), bt.Weibull, defective=True, **options)
    if question == "system":
        return in_a_system(fit, 200), 1 - fraction * truth.cdf(200)
    return (fit["fraction"], fraction) if question == "fraction" else (fit["shape"], 0.8)


def returns_only(rng, **options):
    seen_until = rng.uniform(600, 2500, 20)
    ages = WEIBULL.ppf(WEIBULL.cdf(seen_until) * rng.random(20))
    return bt.fit(ages, bt.Weibull, truncation=seen_until, **options).b_life(0.1), WEIBULL.ppf(0.1)


def with_causes(rng, lives, end, names, unknown):
    causes = np.where(rng.random(lives.shape[1]) < unknown, "unknown", np.array(names)[lives.argmin(axis=0)])
    return censored(lives.min(axis=0), end, mode=causes)


def masked(rng, **options):
    data = with_causes(rng, WEIBULL.rvs((2, 40), random_state=rng), 500, ["seal", "shaft"], 0.3)
    return bt.fit(data, bt.Weibull, by="mode", masked="unknown", **options)["seal: shape"], 1.7


def bathtub(rng, question, unknown, **options):
    early, late = stats.weibull_min(0.8, scale=30), stats.weibull_min(3.5, scale=3000)
    lives = np.array(
        [np.where(rng.random(120) < 0.1, early.rvs(120, random_state=rng), np.inf), late.rvs(120, random_state=rng)]
    )
    data = with_causes(rng, lives, 1800, ["defect", "wear"], unknown)
    fit = bt.fit(data, bt.Weibull, bathtub=True, masked="unknown", **options)
    if question == "hazard":
        return fit.hazard(1000), 0.1 * early.pdf(1000) / (1 - 0.1 * early.cdf(1000)) + late.pdf(1000) / late.sf(1000)
    return (fit.burn_in(), early.ppf(0.9)) if question == "burn-in" else (fit.wear_out_onset(), late.ppf(0.01))


def three_populations(rng):
    parts = [stats.weibull_min(shape, scale=scale) for shape, scale in [(2, 30), (4, 250), (5, 900)]]
    lives = np.choose(rng.choice(3, 90, p=[0.2, 0.3, 0.5]), [part.rvs(90, random_state=rng) for part in parts])
    return bt.fit(lives, bt.Weibull, populations=3).reliability(200), np.dot(
        [0.2, 0.3, 0.5], [part.sf(200) for part in parts]
    )


def incidence(rng):
    data = with_causes(rng, WEIBULL.rvs((2, 30), random_state=rng), rng.uniform(200, 1500, 30), ["seal", "shaft"], 0)
    return nonparametric.cumulative_incidence(data, modes=["seal"]).incidence("seal", 500), (
        1 - WEIBULL.sf(500) ** 2
    ) / 2


def called(case, *arguments):
    return lambda **options: lambda rng: case(rng, *arguments, **options)


def made(case, *arguments):
    return lambda **options: case(*arguments, **options)


# These are also run with the first release's bounds.
FITS = {
    "10 units stopped at the 3rd failure: shape": made(shape, stopped, 10, 3),
    "The same: hazard": made(hazard, stopped, 10, 3),
    "20 units timed, 4 failures: shape": made(shape, timed, 20, 4),
    "1000 units timed, 4 failures: B10": made(b10, timed, bt.Weibull, 1000, 4),
    "Lognormal, 15 units timed, 5 failures: B10": made(b10, timed, bt.Lognormal, 15, 5),
    "Gamma, field data, 6 failures: B10": made(b10, field, bt.Gamma, 30, 6),
    "Loglogistic, field data, 6 failures: B10": made(b10, field, bt.Loglogistic, 30, 6),
    "Exponential, field data, 3 failures: B10": made(b10, field, bt.Exponential, 30, 3),
    "Late entry, 7 failures: shape": made(shape, late, 30, 7),
    "Inspected together, 8 failures: shape": made(shape, inspected, 30, 8),
    "Inspected each on its own schedule, 8 failures: shape": made(shape, irregular, 30, 8),
    "Inspected once each, 15 failures: shape": made(shape, once, 40, 15),
    "Two failure modes, 12 failures: R": called(modes),
    "Accelerated test, 15 units: B10 in use": lambda **options: (
        lambda rng: (ovens(rng, **options).b_life(0.1), 8 * WEIBULL.ppf(0.1))
    ),
    "The same fit in a system: R": lambda **options: (
        lambda rng: (in_a_system(ovens(rng, **options), 2000), WEIBULL.sf(250))
    ),
    "Regression, 20 units, 12 failures: B10": called(
        regressed, lambda model: (model.at(load=1, maker="A").b_life(0.1), WEIBULL.ppf(0.1))
    ),
    "Regression, the same: life ratio": called(regressed, lambda model: (model.life_ratio("maker[B]"), 1.5)),
    "Regression, the same: shape": called(regressed, lambda model: (model["shape"], 1.7)),
    "Regression of two designs, 10 units each, separate shapes: ratio of B10": called(two_designs),
    "Regression under step stress, 16 units: B10": called(stepped),
    "S-N curve, 40 specimens: 10% point of the fatigue limit": called(fatigue),
    "Forecast from 5 failures in 400: count": called(forecast),
    "4 fits in series, 5 failures each: R": called(system, systems.series, 4, timed, 200, 5, 40),
    "12 fits in series, 6 failures each: R": called(system, systems.series, 12, timed, 200, 6, 40),
    "3 fits in series, each stopped at its 5th failure: R": called(system, systems.series, 3, stopped, 12, 5, 150),
    "2 fits in parallel, each stopped at its 3rd failure: R": called(system, systems.parallel, 2, stopped, 10, 3, 100),
    "3 fits in parallel, 8 failures each: R": called(system, systems.parallel, 3, field, 25, 8, 700),
    "Interference of two fits, 7 values each: R": called(interference),
    "Defective fraction, 12 failures, levelled off: fraction": called(defective, "fraction", 12, 0.99),
    "Defective fraction, 20 failures, still rising: fraction": called(defective, "fraction", 25, 0.8),
    "Defective fraction, 12 failures: shape": called(defective, "shape", 12, 0.99),
    "Returns only, 20 failures: B10": called(returns_only),
    "Masked modes, 18 failures: shape": called(masked),
    "Bathtub, 30 failures, half masked: burn-in": called(bathtub, "burn-in", 0.5),
    "Bathtub, 30 failures, half masked: onset of wear-out": called(bathtub, "onset", 0.5),
    "Bathtub, 30 failures, no causes known: hazard": called(bathtub, "hazard", 1),
}
OTHERS = {
    "Matching prior, 5 failures in 500: B10": b10(timed, bt.Weibull, 500, 5, bt.posterior, prior="matching"),
    "Reference prior, 5 failures in 500: B10": b10(timed, bt.Weibull, 500, 5, bt.posterior),
    "Regression by Cox's model, 12 failures: hazard ratio": lambda rng: regressed(
        rng, lambda model: (model.hazard_ratio("maker[B]"), 1.5**-1.7), regression.cox
    ),
    "Regression by Cox's model, the same: R": lambda rng: regressed(
        rng, lambda model: (model.at(load=2, maker="A").reliability(300), WEIBULL.sf(600)), regression.cox
    ),
    "6 rates in series, 5 failures each: R": rates,
    "A mixture fit of 80 lives in a system: R": mixture,
    "A fit of 50 lives with a free location in a system: R": free_location,
    "A fit with late entry for all 80 units in a system: R": all_late,
    "Kaplan-Meier, 10 failures, in a system: R": lambda rng: (
        in_a_system(nonparametric.kaplan_meier(field(rng, WEIBULL, 30, 10)), 350),
        WEIBULL.sf(350),
    ),
    "Kaplan-Meier, 8 lives: mean life": lambda rng: (
        nonparametric.kaplan_meier(bt.LifeData(WEIBULL.rvs(8, random_state=rng))).mean_life(),
        WEIBULL.mean(),
    ),
    "Turnbull, 40 units on their own schedules: R": lambda rng: (
        nonparametric.turnbull(irregular(rng, WEIBULL, 40, 24)).reliability(450),
        WEIBULL.sf(450),
    ),
    "The same curve in a system: R": lambda rng: (
        in_a_system(nonparametric.turnbull(irregular(rng, WEIBULL, 40, 24)), 450),
        WEIBULL.sf(450),
    ),
    "Defective fraction, 20 failures, in a system: R": lambda rng: defective(rng, "system", 25, 0.8),
    "Three populations, 90 lives: R": three_populations,
    "Cumulative incidence, 30 units": incidence,
    "Mean cumulative function as 6 systems thin to 1": mean_cumulative,
}
# Each run of these takes a large part of a second, so they get a fifth of the runs.
COSTLY = ("12 fits", "in a system", "Interference", "S-N", "Three populations")


def coverage(name, case, runs):
    """The shares of the runs in which the lower and the upper bound held, and in which there was an answer."""
    rng, misses, answered = np.random.default_rng(zlib.crc32(name.encode())), np.zeros(2), 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bt.BathtubWarning)
        for _ in range(runs):
            try:
                estimate, truth = case(rng)
                misses += [estimate.lower(0.90) > truth, estimate.upper(0.90) < truth]
            except bt.BathtubError:
                continue
            answered += 1
    return *(1 - misses / runs), answered / runs


def main(runs="1000", text=""):
    print("| Case | Lower | Upper | Answered | Lower and upper by likelihood ratio |\n|---|---|---|---|---|")
    for name in (name for name in FITS | OTHERS if text in name):
        count = int(runs) // (5 if any(word in name for word in COSTLY) else 1)
        figures = [f"{100 * x:.0f}" for x in coverage(name, FITS[name]() if name in FITS else OTHERS[name], count)]
        plain = coverage(name, FITS[name](bounds="likelihood-ratio"), count)[:2] if name in FITS else ()
        print("|", " | ".join([name, *figures, ", ".join(f"{100 * x:.0f}" for x in plain)]), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
