"""Thousands of groups against batched NumPy, and a warranty back-test against surpyval, if that is installed.

python benchmarks/bench_fleets.py [--cpu]

With --cpu the times are those of all threads together, which a busy machine disturbs less.
"""

import sys
import time
import warnings

import bathtub as bt
import numpy as np
from timing import race


def numpy_shapes(ages, failed, group):
    """Newton's method on every group's profile score at once."""
    y = np.log(ages)
    y -= (np.bincount(group, y) / np.bincount(group))[group]
    mean, shape = np.bincount(group, y * failed) / np.bincount(group, failed), np.full(group.max() + 1, 1.5)
    while True:
        weights = np.exp(shape[group] * y)
        total, weighted = np.bincount(group, weights), weights * y
        tilted = np.bincount(group, weighted) / total
        step = (1 / shape + mean - tilted) / (shape**-2 + np.bincount(group, weighted * y) / total - tilted**2)
        if (abs(step) < 1e-10 * shape).all():
            return shape
        shape = np.maximum(shape + step, shape / 4)


def parts(groups, units, spread, stop):
    rng = np.random.default_rng(1)
    group = rng.permutation(groups * units) % groups
    lives = np.exp(spread * rng.normal(size=groups))[group] * rng.weibull(1.8, len(group))
    ends = stop * rng.weibull(1.8, len(group))
    return np.minimum(lives, ends), lives <= ends, group


def separate(ages, failed, group):
    return bt.fit(bt.LifeData(ages, failed, group=group), bt.Weibull, by="group").to_frame()["shape"].to_numpy()


def pooled(ages, failed, group):
    return bt.pooling.fit(bt.LifeData(ages, failed, group=group)).to_frame()


def surpyval_back_test(chart):
    import surpyval

    for back in range(1, len(chart.shipped)):
        rows = [row[:-back] for row in chart.returns[:-back]]
        if sum(map(sum, rows)) > sum(row[0] for row in rows):
            table = surpyval.NevadaTable(chart.shipped[:-back], [[None] * i + list(row) for i, row in enumerate(rows)])
            table.forecast(surpyval.Weibull.fit(table.to_data()), horizon=1, alpha_ci=0.10)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if "--cpu" in sys.argv:
        time.perf_counter = time.process_time
    many = parts(5000, 30, 0, 1.6)
    np.testing.assert_allclose(separate(*many), numpy_shapes(*many), rtol=1e-7)
    baseline = {"batched NumPy": lambda: numpy_shapes(*many)}
    race("5,000 separate Weibull fits", {"bathtub": lambda: separate(*many), **baseline}, target=1.5)
    few, alike, more = parts(5000, 40, 0.5, 0.15), parts(5000, 40, 0, 0.15), parts(50_000, 40, 0.5, 0.15)
    for title, data in [("5,000 pooled groups", few), ("The same with no real spread", alike)]:
        runners = {"bathtub, over 50": lambda data=data: pooled(*data), **baseline}
        race(f"{title}, with a bound for each", runners, target=1, rounds=3, per={"bathtub, over 50": 50})
    runners = {"50,000, over 10": lambda: pooled(*more), "5,000": lambda: pooled(*few)}
    race("Ten times the groups", runners, rounds=1, per={"50,000, over 10": 10})
    rng, chances = np.random.default_rng(1), np.diff(-np.expm1(-((np.arange(62) / 200) ** 1.5)))
    rows = [rng.multinomial(2000, [*chances[:n], 1 - chances[:n].sum()])[:-1] for n in range(61, 0, -1)]
    chart = bt.warranty.Chart([2000] * 61, rows, convention="interval")
    runners = {"bathtub": lambda: bt.warranty.fit(chart).back_test().to_frame()}
    try:
        surpyval_back_test(bt.warranty.Chart(chart.shipped[-3:], chart.returns[-3:]))
        runners["surpyval, plug-in limits"] = lambda: surpyval_back_test(chart)
    except ImportError:
        print("\nsurpyval is not installed")
    race("A back-test over 60 months", runners, target=3, rounds=3)
