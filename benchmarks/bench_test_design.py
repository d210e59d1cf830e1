"""A simulated accelerated test of 300 units against a loop over surpyval, if that is installed; and 200 such designs.

python benchmarks/bench_test_design.py [--cpu] [--designs N]

With --cpu the times are those of all threads together, which a busy machine disturbs less.
"""

import argparse
import itertools
import time
import warnings

import bathtub as bt
import numpy as np
from bathtub import planning
from bathtub.accelerated import Arrhenius, Stress, celsius
from timing import duration, race

DAYS, RUNS = 183, 2000
LAW, USE = Arrhenius(activation_energy=0.7265), Stress(temperature=celsius(50))
VALUES = planning.PlanningValues(bt.Weibull(shape=1 / 0.6, scale=11_543), LAW, use=USE)
OVENS = np.repeat([78.0, 98.0, 120.0], [155, 60, 85])
SCALES = np.array([11_543 / LAW.factor(test=Stress(temperature=celsius(oven)), use=USE) for oven in OVENS])


def design(low, units):
    stresses = [Stress(temperature=celsius(oven)) for oven in (low, (low + 118) / 2, 120)]
    return planning.AcceleratedPlan(stresses=stresses, units=[units, 60, 240 - units], duration=DAYS)


def sample(rng):
    lives = SCALES * rng.weibull(1 / 0.6, 300)
    return np.minimum(lives, DAYS), lives < DAYS


def surpyval_b10(ages, failed):
    import surpyval

    fitter = surpyval.AcceleratedLife(surpyval.Weibull, surpyval.life_models.Exponential)
    model = fitter.fit(x=ages, c=1 - failed, Z=OVENS[:, None] + 273.15)
    return float(np.ravel(model.qf(0.1, np.array([[323.15]])))[0])


def bathtub_b10(ages, failed):
    model = bt.accelerated.fit(bt.LifeData(ages, failed), Arrhenius, temperature=celsius(OVENS))
    return model.at(USE).b_life(0.1).value


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--designs", type=int, default=200)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.cpu:
        time.perf_counter = time.process_time
    rng, study = np.random.default_rng(1), bt.Study(truth=VALUES, plan=design(78, 155), target=bt.BLife(0.1))
    runners = {"bathtub, one thread": lambda: study.run(RUNS, seed=1, threads=1)}
    try:
        data = sample(rng)
        np.testing.assert_allclose(surpyval_b10(*data), bathtub_b10(*data), rtol=1e-2)
        runners["surpyval"] = lambda: surpyval_b10(*sample(rng))
    except ImportError:
        pass
    runners["a loop over accelerated.fit"] = lambda: bathtub_b10(*sample(rng))
    target = 5000 if "surpyval" in runners else None
    race(
        "One replication: 300 units to B10 in use", runners, target=target, rounds=5, per={"bathtub, one thread": RUNS}
    )

    grid = itertools.product(np.linspace(75, 100, 20), range(110, 210, 10))
    plans = [design(low, units) for low, units in grid][:: max(1, 200 // options.designs)]
    judged = bt.Study(
        truth=VALUES, plan=plans[0], target=bt.BLife(0.1), requirement=planning.Requirement(at_least=1200)
    )
    for title, work, count in [
        ("Precision and no estimate (target for 200: 60 s)", lambda: study.sweep(plans, RUNS, seed=1), len(plans)),
        ("With the chance of passing", lambda: judged.run(RUNS, seed=1), 1),
        ("With coverage", lambda: study.run(RUNS, seed=1, confidence=0.9), 1),
    ]:
        start = time.perf_counter()
        work()
        print(f"\n{title}\n  {count} x {RUNS:,} runs: {duration(time.perf_counter() - start)}")
