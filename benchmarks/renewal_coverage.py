"""How often one-sided 90% bounds from a Weibull fit hold, for the renewal function and for block replacement.

python benchmarks/renewal_coverage.py [RUNS]
"""

import sys
import warnings

import bathtub as bt
import numpy as np
from bathtub import decisions

LIFE, COSTS, DRAWS = bt.Weibull(shape=2.5, scale=1000), {"planned_cost": 1, "failure_cost": 9}, 256
TESTS = {"10 units, all failed": (10, np.inf), "30 units timed, 7 failures": (30, 600)}
NAMES = ["M(500)", "M(3000)", "Density at 500", "Density at 3000", "Cost at 400"]


def answers(life):
    renewals = decisions.renewal_function(life, [500, 3000], draws=DRAWS)
    block = decisions.block_replacement(life, **COSTS, draws=DRAWS)
    return [renewals.renewals, renewals.density, block.true_cost(400)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    truth = np.hstack([getattr(one, "value", one) for one in answers(LIFE)])
    for title, (units, end) in TESTS.items():
        held = []
        for seed in range(runs):
            lives = LIFE.sample(units, seed=seed)
            try:
                found = answers(bt.fit(bt.LifeData(np.minimum(lives, end), lives <= end), bt.Weibull))
                lower, upper = (
                    np.hstack([one.lower(0.9) for one in found]),
                    np.hstack([one.upper(0.9) for one in found]),
                )
            except bt.BathtubError:
                continue
            held.append([lower <= truth, truth <= upper])
        print(f"\n{title}: {len(held)} of {runs} answered")
        for name, (lower, upper) in zip(NAMES, 100 * np.mean(held, axis=0).T, strict=True):
            print(f"  {name:<18}{lower:>5.0f}{upper:>5.0f}", flush=True)
