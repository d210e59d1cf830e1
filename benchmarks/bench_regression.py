"""Weibull and Cox regression against lifelines, if it is installed. Both start from the same frame.

python benchmarks/bench_regression.py [ROUNDS] [LARGEST]
"""

import sys

import bathtub as bt
import numpy as np
import pandas as pd
from timing import race


def frame(rows, columns):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((rows, columns))
    lives, ends = (
        1000 * rng.weibull(1.8, rows) * np.exp(x @ np.linspace(-0.2, 0.2, columns)),
        rng.uniform(0, 3000, rows),
    )
    return pd.DataFrame(x, columns=[f"x{i}" for i in range(columns)]).assign(
        time=np.minimum(lives, ends), failed=lives < ends
    )


def compare(rows, columns, rounds):
    table = frame(rows, columns)
    formula = " + ".join(table.columns[:columns])
    pairs = {
        "Weibull": (
            lambda: bt.regression.fit(table, bt.Weibull, formula)["x0"].value,
            lambda: lifelines.WeibullAFTFitter().fit(table, "time", "failed").params_["lambda_", "x0"],
        ),
        "Cox": (
            lambda: bt.regression.cox(table, formula)["x0"].value,
            lambda: lifelines.CoxPHFitter().fit(table, "time", "failed").params_["x0"],
        ),
    }
    for name, (ours, theirs) in pairs.items():
        runners = {"bathtub": ours}
        if lifelines is not None:
            np.testing.assert_allclose(ours(), theirs(), rtol=2e-3)
            runners["lifelines"] = theirs
        race(f"{name} regression, {rows:,} rows by {columns} columns", runners, target=20, rounds=rounds)


try:
    import lifelines
except ImportError:
    lifelines = None


def main(rounds="5", largest="200000"):
    compare(100, 3, int(rounds))
    compare(int(largest), 20, int(rounds))


if __name__ == "__main__":
    main(*sys.argv[1:])
