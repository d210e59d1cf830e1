"""Studies against vectorised NumPy and against a loop over scipy.integrate.quad, per replication."""

import math

import baselines
import bathtub as bt
import numpy as np
from bathtub import estimators
from bathtub.growth import PowerLawProcess
from scipy import integrate
from timing import race

LIFE = bt.Weibull(shape=baselines.SHAPE, scale=baselines.SCALE)
BURR = bt.priors.Burr(shape=3.58139, tail=0.769071, location=0.442581, scale=0.092761)
PROCESS = PowerLawProcess(shape=0.7054, scale=1.7441)


def quad_loop(replications, n=40):
    """Mean squared error of the Bayes shape with the scale known: sufficient statistics, scalar math, two integrals."""
    rng, total = np.random.default_rng(1), 0.0
    alpha, kappa, location, spread = BURR.shape, BURR.tail, BURR.location, BURR.scale
    for _ in range(replications):
        logs = np.log(np.cumsum(rng.exponential(size=n))) / PROCESS.shape
        log_sum, reach = float(logs.sum()), float(logs[-1])

        def log_density(b, log_sum=log_sum, reach=reach):
            z = (b - location) / spread
            return (
                n * math.log(b)
                + b * log_sum
                - math.exp(b * reach)
                + (alpha - 1) * math.log(z)
                - (kappa + 1) * math.log1p(z**alpha)
            )

        top = log_density(max(math.log(n) / reach, location + 0.01))
        mass = integrate.quad(lambda b, top=top, f=log_density: math.exp(f(b) - top), location, 2)[0]
        mean = integrate.quad(lambda b, top=top, f=log_density: b * math.exp(f(b) - top), location, 2)[0] / mass
        total += (mean - PROCESS.shape) ** 2
    return total / replications


def mse(study, replications, threads=None):
    return study.run(replications, seed=1, threads=threads).to_frame().mse[0]


def against(title, study, replications, name, baseline, theirs, target):
    np.testing.assert_allclose(mse(study, replications), baseline(theirs), rtol=8 / math.sqrt(theirs))
    runners = {"bathtub": lambda: mse(study, replications), name: lambda: baseline(theirs)}
    race(title, runners, target=target, rounds=21, per={"bathtub": replications, name: theirs})


def study_of(truth, plan, estimator, target):
    return bt.Study(truth=truth, plan=plan, estimators={"only": estimator}, target=target)


if __name__ == "__main__":
    weibull = study_of(LIFE, bt.Plan(units=30, stop_failures=21), estimators.MaximumLikelihood(bt.Weibull), "shape")
    against(
        "Weibull MLE, 30 units stopped at 21 failures",
        weibull,
        10**6,
        "NumPy baseline",
        baselines.weibull_study,
        100_000,
        6,
    )
    blend = estimators.Dirichlet(guess=bt.Exponential(mean=900), weight=5)
    dirichlet = study_of(LIFE, bt.Plan(units=10), blend, bt.Reliability(500))
    against("Dirichlet estimator, 10 units", dirichlet, 10**7, "NumPy baseline", baselines.dirichlet_study, 10**6, 8)
    bayes = estimators.Bayes(PowerLawProcess, {"shape": BURR, "scale": PROCESS.scale}, loss=bt.loss.Squared())
    growth = study_of(PROCESS, bt.Plan(units=1, stop_failures=40, replace=True), bayes, "shape")
    against("Bayes power law with the Burr prior, n = 40", growth, 100_000, "quad loop", quad_loop, 1000, 100)
    runners = {"two threads": lambda: mse(weibull, 500_000, 2), "one thread": lambda: mse(weibull, 500_000, 1)}
    race("Two threads against one, Weibull MLE", runners, target=1.7, rounds=21, per=dict.fromkeys(runners, 500_000))
