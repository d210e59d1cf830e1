"""The default bound for 100 components, and posterior draws through 50."""

import random

import bathtub as bt
import numpy as np
from bathtub.systems import k_of_n, network, parallel, series
from timing import race, within

DRAWS = 100_000
rng = random.Random(1)
names = [f"x{i}" for i in range(100)]


def bridge(a, b, c, d, e):
    return network([("s", "u", a), ("s", "v", b), ("u", "v", c), ("u", "t", d), ("v", "t", e)], ["s", "t"])


STRUCTURES = {
    "series": lambda: series(names),
    "25 groups of 3-of-4": lambda: series(k_of_n(3, names[i : i + 4]) for i in range(0, 100, 4)),
    "20 bridges": lambda: series(bridge(*names[i : i + 5]) for i in range(0, 100, 5)),
    "4 chains in parallel": lambda: parallel(series(names[i : i + 25]) for i in range(0, 100, 25)),
}
RECORDS = {
    "no failures": lambda: bt.counts.PassFail(trials=rng.randint(200, 900), failures=0),
    "pass/fail": lambda: bt.counts.PassFail(trials=rng.randint(200, 900), failures=rng.randint(0, 2)),
    "to a failure": lambda: bt.counts.Rate(
        failures=rng.randint(1, 4), exposure=rng.uniform(1e3, 9e3), stopped_at_failure=True
    ),
}

print("The default 90% bound for 100 components, from the structure and the records")
for shape, make in STRUCTURES.items():
    for plan, record in RECORDS.items():
        tests = {name: record() for name in names}
        method = make().given(tests=tests).reliability(1).method
        within(
            f"{shape}, {plan} ({method})",
            lambda make=make, tests=tests: make().given(tests=tests).reliability(1).lower(0.90),
            0.1,
        )

failures, sizes = np.array([rng.randint(0, 3) for _ in range(50)]), np.array([rng.randint(30, 90) for _ in range(50)])
generator = np.random.default_rng(1)


def by_hand(reliability):
    """25 parallel pairs in series."""
    total = np.ones(DRAWS)
    for i in range(0, 50, 2):
        total *= 1 - (1 - reliability(i)) * (1 - reliability(i + 1))
    return np.quantile(total, 0.1)


def ours(way, parts):
    pairs = series(parallel(names[i : i + 2]) for i in range(0, 50, 2))
    return pairs.given(**{way: dict(zip(names, parts, strict=False))}, draws=DRAWS).reliability(1).lower(0.90)


betas = [bt.counts.PassFail(trials=n, failures=d, prior="uniform") for d, n in zip(failures, sizes, strict=True)]
gammas = [bt.counts.Rate(failures=d, exposure=n, prior="uniform") for d, n in zip(failures, sizes, strict=True)]
for kind, way, parts, draw in [
    ("beta", "reliability", betas, lambda i: generator.beta(1 + sizes[i] - failures[i], 1 + failures[i], DRAWS)),
    ("gamma", "life", gammas, lambda i: np.exp(generator.standard_gamma(1 + failures[i], DRAWS) * (-1 / sizes[i]))),
]:
    assert abs(ours(way, parts) - by_hand(draw)) < 5e-4
    runners = {"bathtub": lambda way=way, parts=parts: ours(way, parts), "NumPy": lambda draw=draw: by_hand(draw)}
    race(f"A bound from 100,000 {kind} draws of each of 50 components", runners, target=5, rounds=7)
