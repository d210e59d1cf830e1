"""The accuracy, calls and time of limit_state, beside OpenTURNS where it is installed.

Both call the same NumPy function. The error is the root mean square of the relative error over some seeds. Each
OpenTURNS method is sized to use about as many calls as bathtub does.
"""

import contextlib
import importlib.util
import math
import sys
import time
import warnings
from pathlib import Path

import bathtub as bt
import numpy as np
from timing import duration

# Importance weights are so skewed that five seeds can show under half of a method's real error.
SEEDS = 25


def problems():
    spec = importlib.util.spec_from_file_location("problems", Path(__file__).parents[1] / "tests/strength/problems.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.PROBLEMS


def marginal(ot, x):
    return {
        bt.Normal: lambda: ot.Normal(x.mu, x.sigma),
        bt.Lognormal: lambda: ot.LogNormal(x.mu, x.sigma),
        bt.Weibull: lambda: ot.WeibullMin(x.scale, x.shape),
        bt.Exponential: lambda: ot.Exponential(x.rate),
        bt.Gamma: lambda: ot.Gamma(x.shape, x.rate),
        bt.Uniform: lambda: ot.Uniform(x.lower, x.upper),
        bt.Discrete: lambda: ot.UserDefined([[value] for value in x.values], list(x.pdf(x.values))),
        bt.Mixture: lambda: ot.Mixture([marginal(ot, part) for part in x.parts], list(x.weights)),
    }[type(x)]()


def form_and_sampling(ot, event, centre, levels, left):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(centre)
    form = ot.FORM(solver, event)
    form.run()
    sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampler.setBlockSize(100)
    sampler.setMaximumOuterSampling(left() // 100)
    return sampler


def subset_simulation(ot, event, centre, levels, left):
    sampler = ot.SubsetSampling(event)
    sampler.setBlockSize(100)
    sampler.setMaximumOuterSampling(max(1, left() // (100 * math.ceil(levels))))
    return sampler


def cross_entropy(ot, event, centre, levels, left):
    sampler = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.1)
    sampler.setBlockSize(100)
    sampler.setMaximumOuterSampling(max(1, left() // (100 * math.ceil(0.5 + 0.7 * levels))))
    return sampler


def by_openturns(ot, method, function, inputs, right, budget, seed):
    calls = 0

    def on_sample(sample):
        nonlocal calls
        columns = np.array(sample).T
        if (calls := calls + columns.shape[1]) > 3 * budget:
            raise RuntimeError("too many calls")
        return function(**dict(zip(inputs, columns, strict=True)))[:, None]

    ot.RandomGenerator.SetSeed(seed)
    joint = ot.JointDistribution([marginal(ot, x) for x in inputs.values()])
    margin = ot.CompositeRandomVector(ot.PythonFunction(len(inputs), 1, func_sample=on_sample), ot.RandomVector(joint))
    with contextlib.suppress(RuntimeError, TypeError, ValueError):
        event = ot.ThresholdEvent(margin, ot.LessOrEqual(), 0)
        sampler = method(ot, event, joint.getMean(), -math.log10(right), lambda: budget - calls)
        sampler.setMaximumCoefficientOfVariation(0)
        sampler.run()
        return sampler.getResult().getProbabilityEstimate(), calls
    return math.nan, calls


def by_bathtub(function, inputs, right, budget, seed):
    with contextlib.suppress(bt.ConvergenceError), warnings.catch_warnings(action="ignore"):
        found = bt.strength.limit_state(function, inputs, max_calls=budget, seed=seed)
        return found.unreliability(), found.calls
    return math.nan, budget


def main(budget=100_000):
    runners = {"bathtub": by_bathtub}
    with contextlib.suppress(ImportError):
        import openturns as ot

        ot.Log.Show(ot.Log.NONE)
        for method in (form_and_sampling, subset_simulation, cross_entropy):
            runners[method.__name__.replace("_", " ")] = lambda *given, method=method: by_openturns(ot, method, *given)
    print(
        f"\nError, calls, and time: bathtub's, and the others' as a ratio to it\n{'':38}",
        *(f"{x:>24}" for x in runners),
    )
    for problem in problems():
        (function, inputs, right), cells, times = problem(), [], []
        for run in runners.values():
            start = time.process_time()
            risks, calls = np.array([run(function, inputs, right, budget, seed) for seed in range(SEEDS)]).T
            times.append((time.process_time() - start) / SEEDS)
            error = np.sqrt(np.mean((risks / right - 1) ** 2))
            taken = f"{times[-1] / times[0]:.1f}x" if cells else duration(times[0])
            cells.append(f"{'failed' if np.isnan(error) else f'{error:.2%}':>8}{calls.mean():>8.0f}{taken:>8}")
        print(f"{problem.__name__:30}{right:8.0e}", *cells, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
