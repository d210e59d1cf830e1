"""If the truth is drawn from the prior, its posterior probability is uniform. SciPy draws the truths and the lives.

CALIBRATION_RUNS sets the number of simulated tests for each family.
"""

import os

import bathtub as bt
import numpy as np
import pytest
from oracle import scipy_distribution, to_scipy
from scipy import stats

RUNS = int(os.environ.get("CALIBRATION_RUNS", 40))
SHAPE, SCALE, PLACE = bt.Gamma(shape=8, rate=4), bt.Lognormal(mu=2, sigma=0.5), bt.Normal(mu=2, sigma=0.5)
SPREAD = bt.Gamma(shape=8, rate=12)
PRIORS = {
    bt.Exponential: {"rate": SHAPE},
    bt.Weibull: {"shape": SHAPE, "scale": SCALE},
    bt.Lognormal: {"mu": PLACE, "sigma": SPREAD},
    bt.Normal: {"mu": PLACE, "sigma": SPREAD},
    bt.Gumbel: {"mu": PLACE, "sigma": SPREAD},
    bt.LargestExtremeValue: {"mu": PLACE, "sigma": SPREAD},
    bt.Logistic: {"mu": PLACE, "sigma": SPREAD},
    bt.Loglogistic: {"shape": SHAPE, "scale": SCALE},
    bt.Gamma: {"shape": SHAPE, "rate": SPREAD},
    bt.InverseGamma: {"shape": SHAPE, "scale": SCALE},
    bt.LinearHazard: {"rate": SPREAD, "slope": SHAPE},
    bt.priors.Nakagami: {"shape": SHAPE, "spread": SCALE},
    bt.priors.Burr: {"shape": SHAPE, "tail": 1.5, "scale": SCALE, "location": 0},
    bt.JohnsonSB: {"gamma": bt.Normal(mu=0, sigma=0.5), "delta": 1.2, "location": 0, "range": SCALE},
}


def draw_lives(family, truth, rng):
    if family is not bt.LinearHazard:
        return scipy_distribution(family, **truth).rvs(8, random_state=rng)
    # The first of a constant hazard and a rising one.
    return np.minimum(rng.exponential(1 / truth["rate"], 8), np.sqrt(2 * rng.exponential(1, 8) / truth["slope"]))


@pytest.mark.filterwarnings("ignore::bathtub.PriorConflictWarning")
@pytest.mark.parametrize("family", PRIORS, ids=lambda family: family.__name__)
def test_credible_intervals_are_calibrated(family):
    rng, prior, levels = np.random.default_rng(1), PRIORS[family], []
    unknown = [name for name, value in prior.items() if isinstance(value, bt.Distribution)]
    for _ in range(RUNS):
        truth = prior | {name: to_scipy(prior[name]).rvs(random_state=rng) for name in unknown}
        lives = np.sort(draw_lives(family, truth, rng))
        post = bt.posterior(bt.LifeData(np.minimum(lives, lives[5]), lives <= lives[5]), family, prior)
        found = [post[name].probability_below(truth[name]) for name in unknown]
        levels.append([*found, post.b_life(0.10).probability_below(family(**truth).b_life(0.10))])
    levels = np.array(levels)
    covered = (abs(levels - 0.5) < 0.45).sum(axis=0)
    print(family.__name__, "90% intervals covered", covered / RUNS)
    assert stats.kstest(levels, "uniform").pvalue.min() > 1e-3
    assert min(stats.binomtest(count, RUNS, 0.9).pvalue for count in covered) > 1e-3
