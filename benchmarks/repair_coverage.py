"""How often the bounds for repaired fleets hold, in simulated fleets whose truth is known.

python benchmarks/repair_coverage.py [runs] [mcf difference regression imperfect counts]

Each pair is the percentage of runs in which the lower and the upper end of a 90% interval held; both should be 95.
"""

import sys
import warnings

import bathtub as bt
import numpy as np
from bathtub import growth


def fleet(rng, systems, spread, *, mean=4.0, late=False, levels=None, **extra):
    """Ends are uniform from 0.3 to 1, and by age 1 there are `mean` failures. `spread` is the variance of a frailty."""
    ends = np.r_[1, rng.uniform(0.3, 1, systems - 1)]
    starts = np.r_[0, rng.uniform(0, 0.9, systems - 1)] * ends * late
    rates = mean * (rng.gamma(1 / spread, spread, systems) if spread else 1) * (1 if levels is None else levels)
    owners = np.repeat(np.arange(systems), rng.poisson(rates * (ends**1.5 - starts**1.5)))
    times = rng.uniform(starts[owners] ** 1.5, ends[owners] ** 1.5) ** (1 / 1.5)
    windows, cost = dict(enumerate(np.c_[starts, ends])), rng.lognormal(-0.5, 1, len(times))
    return growth.History(times[np.lexsort((times, owners))], system=owners, windows=windows, cost=cost, **extra)


def held(estimate, truth):
    lower, upper = estimate.interval(0.90)
    return lower <= truth, truth <= upper


def show(title, runs, trial):
    rng, found, refused = np.random.default_rng(1), [], 0
    for _ in range(runs):
        try:
            found.append(trial(rng))
        except (bt.NoEstimateError, bt.ConvergenceError):
            refused += 1
    shares = {name: np.atleast_1d(100 * np.mean([one[name] for one in found], axis=0)) for name in found[0]}
    cells = [f"{name} {' / '.join(f'{x:.0f}' for x in own)}" for name, own in shares.items()]
    print(f"{title:<42}{'; '.join(cells)}" + f"; refused {refused}" * bool(refused), flush=True)


def mcf(runs):
    settings = [(10, 0, 4, False), (10, 0.5, 4, False), (8, 0.5, 40, False), (40, 0.5, 40, False), (20, 0.5, 4, True)]
    for systems, spread, mean, late in settings:

        def trial(rng, systems=systems, spread=spread, mean=mean, late=late):
            history, truth = fleet(rng, systems, spread, mean=mean, late=late), mean * 0.95**1.5
            return {
                "half way": held(history.mean_cumulative(0.5), mean * 0.5**1.5),
                "thinned": held(history.mean_cumulative(0.95), truth),
                "cost": held(history.mean_cumulative(0.95, cost=True), truth),
                "gamma": held(history.mean_cumulative(0.95, bounds="gamma"), truth),
                "textbook": held(history.mean_cumulative(0.95, bounds="lawless-nadeau"), truth),
            }

        show(f"MCF, {systems} systems, mean {mean}, spread {spread}{', late' * late}", runs, trial)


def difference(runs):
    for sizes, spread in [((6, 6), 0), ((6, 30), 0.5), ((20, 20), 0.5)]:

        def trial(rng, sizes=sizes, spread=spread):
            fleets = [fleet(rng, size, spread) for size in sizes]
            ours, plain = growth.compare(*fleets), growth.compare(*fleets, bounds="lawless-nadeau")
            return {
                "difference": held(ours.difference(0.8), 0),
                "textbook": held(plain.difference(0.8), 0),
                "false alarms at 5%": ours.test().p_value < 0.05,
                "for costs": growth.compare(*fleets, cost=True).test().p_value < 0.05,
                "textbook's": plain.test().p_value < 0.05,
            }

        show(f"Two fleets of {sizes}, spread {spread}", runs, trial)


def regression(runs):
    for systems, spread in [(12, 0), (12, 0.5), (40, 0.5)]:

        def trial(rng, systems=systems, spread=spread):
            x = np.arange(systems) % 2
            history = fleet(rng, systems, spread, levels=2.0**x, covariates={"x": dict(enumerate(x))})
            model = growth.regression(history, "x")
            return {
                "ratio": held(model.rate_ratio("x"), 2),
                "expected": held(model.at(x=1).expected_failures(1), 8),
                "Poisson": held(growth.regression(history, "x", bounds="likelihood-ratio").rate_ratio("x"), 2),
                "sandwich": held(growth.regression(history, "x", bounds="sandwich").rate_ratio("x"), 2),
            }

        show(f"Regression, {systems} systems, spread {spread}", runs, trial)


def repaired(rng, systems, failures, kijima, q, end, shape=2.5):
    """Each system up to a number of failures or to any `end`, and the virtual age that the first then has."""
    age, gaps, ages = np.zeros(systems), np.empty((systems, failures)), [0]
    for k in range(failures):
        gaps[:, k] = (age**shape + rng.exponential(size=systems)) ** (1 / shape) - age
        age = age + q * gaps[:, k] if kijima == 1 else q * (age + gaps[:, k])
        ages.append(age[0])
    times = gaps.cumsum(axis=1)
    if end is None:
        return growth.History(times.ravel(), system=np.repeat(np.arange(systems), failures)), age[0]
    seen = times < end
    history = growth.History(times[seen], dict.fromkeys(range(systems), end), seen.nonzero()[0])
    return history, ages[seen[0].sum()] + end - times[0, seen[0]].max(initial=0)


def imperfect(runs):
    settings = [(1, 20, 1, 0.3, None), (1, 20, 1, 0.9, None), (1, 20, 2, 0.6, None), (8, 30, 1, 0.3, 2)]
    for systems, failures, kijima, q, end in settings:

        def trial(rng, systems=systems, failures=failures, kijima=kijima, q=q, end=end):
            history, age = repaired(rng, systems, failures, kijima, q, end)
            fit = growth.imperfect_repair(history, kijima=kijima)
            return {
                "q": held(fit["q"], q),
                "shape": held(fit["shape"], 2.5),
                "plain": held(growth.imperfect_repair(history, kijima=kijima, bounds="likelihood-ratio")["shape"], 2.5),
                "reliability": held(fit.reliability(0.1, system=0), np.exp(age**2.5 - (age + 0.1) ** 2.5)),
            }

        show(f"Kijima {kijima}, {systems} x {f'age {end}' if end else f'{failures} failures'}, q {q}", runs, trial)


def counts(runs):
    edges, trials = np.linspace(0, 1, 6), np.cumsum([0, 10, 10, 15, 15])
    for total in (10, 40):

        def trial(rng, total=total):
            fit = growth.fit_grouped(edges[1:], rng.poisson(total * np.diff(edges**0.6)))
            return {"shape": held(fit["shape"], 0.6), "MTBF": held(fit.mtbf(), 1 / (0.6 * total))}

        show(f"Five periods, {total} failures", runs, trial)
    for size in (1, 4):

        def trial(rng, size=size):
            chances = 0.9 * np.diff(trials**0.6) / np.diff(trials)
            fit = growth.fit_one_shot(size * np.diff(trials), rng.binomial(size * np.diff(trials), chances))
            return {"shape": held(fit["shape"], 0.6), "reliability": held(fit.reliability(), 1 - chances[-1])}

        show(f"One-shot, {50 * size} trials", runs, trial)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bt.BathtubWarning)
    parts = {part.__name__: part for part in (mcf, difference, regression, imperfect, counts)}
    for name in sys.argv[2:] or parts:
        parts[name](int(sys.argv[1]) if sys.argv[1:] else 1000)
