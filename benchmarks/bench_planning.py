"""One answer of each kind, from its inputs, as a share of the 50 ms in which it should come."""

import warnings

import bathtub as bt
import numpy as np
from bathtub import counts, planning
from timing import within

BUDGET = 0.05


def stopped(family, units, failures, **deadline):
    lives = np.sort(bt.Weibull(shape=1.5, scale=1).sample(units, seed=1))
    plan = bt.Plan(units=units, stop_failures=failures, **deadline)
    data = bt.LifeData(np.minimum(lives, lives[failures - 1]), np.arange(units) < failures, plan=plan)
    return lambda: bt.fit(data, family).reliability(0.2).lower(0.9)


def main():
    rng, prior = np.random.default_rng(1), {"reliability": bt.Uniform(lower=0.9, upper=1)}
    parts, looks = rng.binomial(2, 0.1, (30, 4)).cumsum(axis=0), 2 * np.arange(1, 31)
    cycles, lives = np.column_stack([looks] * 2), bt.LifeData(rng.weibull(2, 30))
    guess, system = bt.Gamma(shape=1, rate=5), {"groups": [[0, 1], [2, 3]]}
    answers = {
        "Exponential, 40 of 50 failed before a deadline": stopped(bt.Exponential, 50, 40, duration=1.5),
        "Weibull pivot, 20 of 30 failed": stopped(bt.Weibull, 30, 20),
        "Normal pivot, 30 units": stopped(bt.Normal, 30, 30),
        "Lognormal pivot, 20 of 30 failed": stopped(bt.Lognormal, 30, 20),
        "Clopper-Pearson, 10 million trials": lambda: counts.PassFail(trials=10**7, failures=3).reliability().lower(),
        "Pass/fail under Zellner's prior": lambda: (
            counts.PassFail(trials=50, failures=3, prior="zellner").reliability().lower()
        ),
        "Units to show 1e-12": lambda: planning.Demonstration(unreliability=1e-12, confidence=0.9, failures=2),
        "Units with a prior, and assurance": lambda: planning.Demonstration(
            reliability=0.97, confidence=0.9, prior=prior
        ).assurance(),
        "Duration with a prior": lambda: planning.Demonstration(
            reliability=0.97, mission=1, shape=2, units=9, confidence=0.9, prior=prior
        ),
        "Two-risk plan of 10 million trials": lambda: planning.FixedTest("pass-fail", good=0.1, bad=0.10025),
        "Exact sequential risks, ratio 1.25": lambda: planning.SequentialTest(
            "poisson", good=1, bad=1.25
        ).actual_risks(),
        "Exact sequential length at 1e-12": lambda: planning.SequentialTest(
            "pass-fail", good=1e-12, bad=2e-12
        ).mean_length(1.4e-12),
        "Calibrated sequential test": lambda: planning.SequentialTest("poisson", good=1, bad=1.5, calibrate=True),
        "Any-stop upper limit, 4 parts, 30 looks": lambda: planning.watch(parts, trials=looks, **system).upper(),
        "Any-stop lower limit, 4 parts, 30 looks": lambda: planning.watch(parts, trials=looks, **system).lower(),
        "Any-stop availability, 30 looks": lambda: planning.watch(
            cycles, exposure=cycles * [95, 5], prior=guess, of="availability"
        ).lower(),
        "Any-stop Weibull, 30 units": lambda: planning.watch_weibull(lives, 0.3, prior=guess).lower(),
        "Spares for an uncertain rate": lambda: counts.spares(
            1e5, rate=counts.Rate(failures=6, exposure=2e4, prior="jeffreys")
        ),
        "Defectives in a lot of 10 million": lambda: (
            counts.PassFail(trials=200, failures=9, prior="uniform").forecast(10**7).upper()
        ),
        "One rate against another": lambda: (
            counts.Rate(failures=6, exposure=9, prior="uniform")
            .rate()
            .probability_below(counts.Rate(failures=9, exposure=8, prior="uniform").rate())
        ),
        "A share, with 500 unreported": lambda: counts.Categories([30, 50, 9], unreported=500).share(0).upper(),
        "A batch's average life": lambda: counts.Batch(lives, size=100).mean_life().lower(),
    }
    warnings.simplefilter("error")
    print("\nPlanning and counts, against a budget of 50 ms")
    for name, answer in answers.items():
        within(name, answer, BUDGET)


if __name__ == "__main__":
    main()
