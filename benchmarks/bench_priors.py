"""Each method for partial knowledge or no life distribution, on 100 units with 30 failures; and Dirichlet at size."""

import time
import warnings

import bathtub as bt
import numpy as np
from bathtub import nonparametric, priors
from bathtub.counts import PassFail, Rate
from timing import duration, within

guess, generator = bt.Weibull(shape=2, scale=1000), np.random.default_rng(1)


def units(count):
    return bt.LifeData(700 * generator.weibull(2, count), generator.permutation(count) < 0.3 * count)


data, earlier, hot = units(100), [units(100) for _ in range(10)], generator.normal(size=(100, 2))
complete = nonparametric.dirichlet(bt.LifeData(guess.sample(100, seed=1)), guess=guess, weight=5)
trials, exposure = PassFail(trials=100, failures=30), Rate(failures=30, exposure=60_000)
limits = {"between": (0.6, 0.9), "probability": 0.9}
curves = {
    "Dirichlet": lambda: nonparametric.dirichlet(data, guess=guess, weight=5),
    "Gamma process": lambda: nonparametric.neutral_to_right(data, guess=guess, weight=5),
    "Simple process": lambda: nonparametric.neutral_to_right(data, guess=guess, weight=5, process="simple"),
    "Proportional hazards": lambda: nonparametric.proportional_hazards(data, hot, guess=guess, weight=5).at([1, 0]),
    "Rising hazard": lambda: nonparametric.rising_hazard(data, mean_slope=1e-6, variance_slope=1e-9),
    "Rising hazard, by jumps": lambda: nonparametric.rising_hazard(data, jump=1e-4, rate=0.01),
    "Life table": lambda: nonparametric.life_table(
        [300, 600, 900], [5, 10, 15], [10, 20, 40], prior_counts=[1, 1, 1, 2]
    ),
    "Two pieces": lambda: nonparametric.wear_out(data, 600),
    "Two pieces, with a kernel prior": lambda: nonparametric.wear_out(
        data, 900, prior=priors.Kernel(estimates=[0.6, 0.7], bandwidth=0.03)
    ),
    "Staircase": lambda: nonparametric.wear_out(data, 600, steps=(4, 12)),
    "Intervals": lambda: nonparametric.piecewise_hazard(data, [300, 600], between=[(0.9, 0.99), (0.6, 0.9)]),
    "Known slope": lambda: nonparametric.wear_out(data, 600, slope=5e-7),
    "Guarantee time": lambda: nonparametric.guarantee_time(data, longest=200, exposure=3000, power=3),
}
answers = {name: lambda make=make: make().reliability(900).to_frame() for name, make in curves.items()} | {
    "Minimax, pass/fail between limits": lambda: priors.minimax(trials, **limits).reliability().lower(),
    "Minimax, a rate between limits": lambda: priors.minimax(exposure, **limits, t=600).reliability(600).lower(),
    "Empirical Bayes, 10 Weibull series": lambda: priors.empirical(
        earlier, 600, model="weibull", shapes=(1, 3), order=2
    ),
    "Empirical Bayes, 10 two-piece series": lambda: priors.empirical(earlier, 600, model="two-piece"),
    "Empirical Bayes from summaries": lambda: priors.empirical(
        [(0.8, 0.03), (0.7, 0.05), data], 600, model="two-piece"
    ),
    "Dirichlet B-life and prediction": lambda: (complete.b_life(0.1).interval(), complete.next_lives(20).lower()),
    "Dirichlet moments and next test": lambda: (complete.life_moments(), complete.next_test(horizon=2000, cost=1)),
    "Concordance": lambda: nonparametric.concordance(*hot.T, means=(0, 0), sds=(1, 1), correlation=0.5, weight=5),
}

warnings.simplefilter("ignore")
print("From the data to a value, an sd and an interval, against a budget of 100 ms")
for name, answer in answers.items():
    within(name, answer, 0.1)
print("\nThe censored Dirichlet estimate and its sd at 100 ages")
for count in (10**4, 10**5, 10**6):
    many, start = units(count), time.perf_counter()
    found = nonparametric.dirichlet(many, guess=guess, weight=5).reliability(np.linspace(0, 2000, 100))
    _, taken = (found.value, found.sd), time.perf_counter() - start
    print(f"  {count:>9,} rows{duration(taken):>10}{duration(taken / count):>10} a row")
