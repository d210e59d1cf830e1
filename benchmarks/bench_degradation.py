"""Degradation fits against surpyval, if it is installed, and their time against the number of readings.

    python benchmarks/bench_degradation.py [ROUNDS] [MOST READINGS]

Both start from the arrays of the reference cases. surpyval's processes have no unit effect, its paths are fitted by
REML with no temperature, and its destructive model has no temperature, so the races are on those models.
"""

import json
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from bathtub import degradation
from timing import duration, race

try:
    from surpyval import LogNormal, Normal
    from surpyval import degradation as peer
except ImportError:
    peer = None

FILE = Path(__file__).parents[1] / "tests" / "reference" / "cases" / "fleets.json"
CASES = {case["id"]: case["inputs"] for case in json.loads(FILE.read_text(encoding="utf-8"))["cases"]}


def columns(name):
    return [np.array(CASES[name][key]) for key in ("time", "value", "unit") if key in CASES[name]]


def median(data, model, **options):
    return degradation.fit(degradation.Readings(*data), model, **options).b_life(0.5).value


def pairs():
    """For each model: our call, surpyval's, and the ratio wanted. It is 1 where surpyval has a closed form."""
    lines, wiener, gamma = map(
        columns, ["pseudo-failure-fit-origin", "wiener-process-fit-plain", "gamma-process-fit-plain"]
    )
    x, y, unit = columns("degradation-path-fit-random")
    paths, logs = (np.sqrt(x), np.log(y), unit), {"limit": np.log(70)}
    bonds = CASES["destructive-degradation-fit-bond"]
    hot = (np.array(bonds["celsius"]) == max(bonds["celsius"])) | (np.array(bonds["time"]) == 0)
    age, strength = (column[hot] for column in columns("destructive-degradation-fit-bond"))
    specimens, hidden = (np.sqrt(age), np.minimum(strength, 85)), strength > 85

    def pseudo():
        return degradation.pseudo_failures(degradation.Readings(*lines), limit=10).fit("lognormal").b_life(0.5).value

    def destructive():
        readings = degradation.Readings(*specimens, censored=hidden)
        return degradation.fit(readings, "destructive", limit=40).b_life(0.5).value

    return {
        "Pseudo-failures": (pseudo, lambda: peer.DegradationAnalysis.fit(*lines, 10, distribution=LogNormal), 20),
        "Random paths": (
            partial(median, paths, "path", **logs),
            lambda: peer.DegradationAnalysis.fit(*paths, logs["limit"], population_method="reml"),
            20,
        ),
        "Wiener process": (
            partial(median, wiener, "wiener", limit=20, unit_effect=False),
            lambda: peer.WienerProcess.fit(*wiener, 20),
            1,
        ),
        "Gamma process": (
            partial(median, gamma, "gamma", limit=6, unit_effect=False),
            lambda: peer.GammaProcess.fit(*gamma, 6),
            20,
        ),
        "Destructive test": (
            destructive,
            lambda: peer.DestructiveDegradation.fit(*specimens, 40, c=hidden.astype(int), distribution=Normal),
            20,
        ),
    }


def fleet(count):
    """Ten readings of each unit, at times of its own, so that no two units can share their work."""
    rng, units = np.random.default_rng(1), count // 10
    steps = rng.uniform(0.5, 1.5, (units, 10))
    wear = rng.gamma(8 * steps, 1 / rng.gamma(25, 8 / 25, (units, 1))).cumsum(axis=1)
    return steps.cumsum(axis=1).ravel(), wear.ravel(), np.repeat(np.arange(units), 10)


def scaling(most):
    sizes = [most // 100, most // 10, most]
    print(f"\nTime for each reading, with {', '.join(f'{size:,}' for size in sizes)} readings")
    fits = {model: partial(median, model=model, limit=30) for model in ("path", "wiener", "gamma", "destructive")}
    fits["pseudo-failures"] = lambda data: degradation.pseudo_failures(degradation.Readings(*data), limit=30).fit()
    for name, fit in fits.items():
        times = []
        for size in sizes:
            data, start = fleet(size), time.process_time()
            fit(data)
            times.append((time.process_time() - start) / size)
        print(f"  {name:<18}" + "".join(f"{duration(taken):>12}" for taken in times))


def main(rounds="9", most="1000000"):
    warnings.simplefilter("ignore")
    for name, (ours, theirs, target) in pairs().items():
        runners = {"bathtub": ours} | ({} if peer is None else {"surpyval": lambda fit=theirs: fit().qf(0.5)})
        if peer is not None and name != "Random paths":
            np.testing.assert_allclose(ours(), runners["surpyval"](), rtol=1e-3)
        race(name, runners, target=target, rounds=int(rounds))
    scaling(int(most))


if __name__ == "__main__":
    main(*sys.argv[1:])
