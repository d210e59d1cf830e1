"""How often warranty forecast limits and pooled bounds hold, by simulation.

    python benchmarks/fleet_coverage.py [RUNS]

Each figure is the percentage of runs in which a one-sided 90% bound held, lower and then upper. Counts are whole
numbers, so their limits hold a little more often than they claim.
"""

import sys
import warnings

import bathtub as bt
import numpy as np

LAGS = [0.3, 0.5, 0.2]
USAGE = bt.Lognormal(mu=0, sigma=0.5)


def warranty(rng, cohorts, units, shape, scale, fraction=1.0, lags=(1.0,), **options):
    """Units are shipped evenly through each month, and the next twelve months are forecast."""
    ages = np.arange(cohorts + 13)[:, None, None] - np.arange(len(lags))[:, None] - np.arange(0.01, 1, 0.02)
    rates = options["usage"].b_life(np.arange(0.0025, 1, 0.005)) if "usage" in options else np.ones(1)
    ages = np.clip(ages, 0, options.get("limit"))[..., None] * rates
    ages = np.minimum(ages, options.get("usage_limit", np.inf))
    chances = np.diff(fraction * -np.expm1(-((ages / scale) ** shape)).mean(axis=(2, 3)) @ lags).clip(0)
    rows = [
        rng.multinomial(units, [*chances[: n + 12], 1 - chances[: n + 12].sum()])[:-1] for n in range(cohorts, 0, -1)
    ]
    shares = np.r_[options.get("reported", []), np.ones(cohorts)]
    seen = [rng.binomial(row[:-12], shares[: len(row) - 12][::-1]) for row in rows]
    model = bt.warranty.fit(bt.warranty.Chart([units] * cohorts, seen), **options)
    ahead, month = model.forecast(12), sum(row[-12] for row in rows)
    year = sum(map(sum, rows)) - model.chart.failures
    (low, high), plug_in = ahead.returns.interval(0.80), model.forecast(12, uncertainty=False).total
    found = {"next month": (low[0] <= month, month <= high[0]), "next year": held(ahead.total, year)}
    return found | {"next year, plug-in": held(plug_in, year), "shape": held(model["shape"], shape)}


def held(estimate, truth):
    return estimate.lower(0.90) <= truth, truth <= estimate.upper(0.90)


def in_frame(table, name, truth):
    both, none = np.array([table[f"{name} lower"] <= truth, truth <= table[f"{name} upper"]]), table["failures"] == 0
    return {"each group": both.T, "groups with no failures": both.T[none]}


def lives(rng, groups, units, spread, end):
    b10, group = np.exp(spread * rng.normal(size=groups + 1)), np.repeat(np.arange(groups), units)
    ages = b10[group] * (rng.exponential(size=len(group)) / -np.log(0.9)) ** (1 / 1.8)
    pool = bt.pooling.fit(bt.LifeData(np.minimum(ages, end), ages < end, group=group))
    return in_frame(pool.to_frame(confidence=0.80), "B10", b10[:-1]) | {
        "a new group": held(pool.new.b_life(0.1), b10[-1])
    }


def rates(rng, groups, cv, expected):
    truth, exposure = rng.gamma(cv**-2, cv**2, groups + 1), expected * rng.uniform(0.2, 1.8, groups)
    pool = bt.pooling.rates(failures=rng.poisson(truth[:-1] * exposure), exposure=exposure)
    return in_frame(pool.to_frame(confidence=0.80), "rate", truth[:-1]) | {
        "a new group": held(pool.new["rate"], truth[-1])
    }


CASES = {
    "6 cohorts, about 7 returns": lambda rng: warranty(rng, 6, 300, 1.5, 130),
    "12 cohorts, about 100 returns": lambda rng: warranty(rng, 12, 800, 1.5, 130),
    "12 cohorts, falling hazard, spread": lambda rng: warranty(rng, 12, 800, 0.7, 4000, convention="spread"),
    "12 cohorts, sales lag": lambda rng: warranty(rng, 12, 800, 2, 50, lags=LAGS, sales_lag=LAGS),
    "18 cohorts, a limit and late reports": lambda rng: warranty(rng, 18, 800, 1.5, 130, limit=12, reported=[0.6, 0.9]),
    "12 cohorts, a usage limit": lambda rng: warranty(rng, 12, 800, 1.5, 130, usage=USAGE, usage_limit=12),
    "12 cohorts, 3% defective": lambda rng: warranty(rng, 12, 800, 1.5, 6, 0.03, defective=True),
    "5 groups of lives, about 2 failures each": lambda rng: lives(rng, 5, 15, 0.5, 1),
    "40 groups of lives, about half a failure each": lambda rng: lives(rng, 40, 10, 0.6, 0.5),
    "6 rates, about 2 failures each": lambda rng: rates(rng, 6, 0.8, 2),
    "30 rates, about half a failure each": lambda rng: rates(rng, 30, 1.2, 0.5),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bt.BathtubWarning)
    runs = int(sys.argv[1]) if sys.argv[1:] else 500
    for title, case in CASES.items():
        # A defective fraction is a third parameter to integrate over, at many times the cost.
        rng, outcomes, count = np.random.default_rng(1), [], runs // 2 if "defective" in title else runs
        for _ in range(count):
            try:
                outcomes.append(case(rng))
            except bt.NoEstimateError:
                continue
        print(f"{title}: {len(outcomes)} of {count} runs had an answer")
        for name in outcomes[0]:
            lower, upper = 100 * np.vstack([outcome[name] for outcome in outcomes]).mean(axis=0)
            print(f"  {name:<26}{lower:6.1f}{upper:6.1f}", flush=True)
