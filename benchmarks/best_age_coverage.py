"""How often one-sided 90% bounds on the best age of replacement hold, for a Weibull fit and for its posterior.

python benchmarks/best_age_coverage.py [RUNS]
"""

import sys
import warnings

import bathtub as bt
import numpy as np
from bathtub import decisions

# The policy, beta, the cost of a failure over a planned one, the units, and the time at which the test ends.
CASES = [
    (decisions.age_replacement, 1.5, 50, 5, np.inf),
    (decisions.age_replacement, 2.5, 9, 10, np.inf),
    (decisions.age_replacement, 2.5, 3, 30, 600),
    (decisions.block_replacement, 2.5, 9, 10, np.inf),
    (decisions.block_replacement, 2.5, 9, 30, 600),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for policy, shape, ratio, units, end in CASES:
        life, held = bt.Weibull(shape=shape, scale=1000), []
        options = {"planned_cost": 1, "failure_cost": ratio, "draws": 256}
        truth = policy(life, **options).age
        for seed in range(runs):
            lives = life.sample(units, seed=seed)
            data = bt.LifeData(np.minimum(lives, end), lives <= end)
            try:
                models = bt.fit(data, bt.Weibull), bt.posterior(data, bt.Weibull, prior="matching")
                found = [policy(model, **options).best_age() for model in models]
                held.append([[best.lower(0.9) <= truth, truth <= best.upper(0.9)] for best in found])
            except bt.BathtubError:
                continue
        fit, posterior = (f"{lower:.0f}, {upper:.0f}" for lower, upper in 100 * np.mean(held, axis=0))
        print(
            f"{policy.__name__}, beta {shape}, cost ratio {ratio}, {units} units to {end}: fit {fit}; "
            f"posterior {posterior}; {len(held)} of {runs} answered",
            flush=True,
        )
