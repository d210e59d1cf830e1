"""Lognormal fits, inspection intervals, a bound on long data and a mixture, against NumPy and surpyval."""

import contextlib
import warnings

import baselines
import bathtub as bt
import numpy as np
from timing import race


def checked_race(title, ours, theirs, target, *, rival="NumPy baseline", rtol=1e-5, rounds=9):
    np.testing.assert_allclose(ours(), theirs(), rtol=rtol)
    race(title, {"bathtub": ours, rival: theirs}, target=target, rounds=rounds)


def lognormal_fit(n, target):
    time, failed = baselines.sample(n)
    checked_race(
        f"Lognormal fit, n = {n:,}",
        lambda: bt.fit(bt.LifeData(time, failed), bt.Lognormal)["sigma"].value,
        lambda: baselines.lognormal_mle(time, failed)[1],
        target,
    )


def lognormal_posterior():
    time, failed = baselines.sample(30)
    checked_race(
        "Lognormal posterior and a bound on B10, n = 30",
        lambda: bt.posterior(bt.LifeData(time, failed), bt.Lognormal).b_life(0.1).lower(0.95),
        lambda: baselines.lognormal_posterior_bound(time, failed),
        6,
    )


def intervals():
    lower, upper = baselines.inspections(100_000)
    checked_race(
        "Weibull fit to 100,000 inspection intervals",
        lambda: bt.fit(bt.LifeData.from_intervals(lower, upper), bt.Weibull)["shape"].value,
        lambda: baselines.weibull_interval_mle(lower, upper)[0],
        2,
    )


def bound_in_fits():
    time, failed = baselines.sample(1_000_000)
    runners = {
        "the fit alone": lambda: bt.fit(bt.LifeData(time, failed), bt.Weibull),
        "with a bound on B10": lambda: bt.fit(bt.LifeData(time, failed), bt.Weibull).b_life(0.1).lower(),
    }
    race("Weibull, n = 1,000,000 (target: a bound costs under 10 fits)", runners, rounds=9)


def mixture():
    import surpyval

    rng = np.random.default_rng(1)
    lives = np.r_[100 * rng.weibull(1.5, 4000), 1000 * rng.weibull(4, 9000)]
    time, failed = np.minimum(lives, 1100), lives < 1100

    def theirs():
        model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
        model.fit(time, (~failed).astype(int))
        return min(model.w)

    def ours():
        return bt.fit(bt.LifeData(time, failed), bt.Weibull, populations=2)["weight 1"].value

    checked_race("Two Weibull populations, n = 13,000", ours, theirs, 10, rival="surpyval", rtol=0.01, rounds=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lognormal_fit(30, 8)
    lognormal_fit(1_000_000, 3)
    lognormal_posterior()
    intervals()
    bound_in_fits()
    with contextlib.suppress(ImportError):
        mixture()
