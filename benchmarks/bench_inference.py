"""Fits and posteriors against NumPy and, where they are installed, surpyval, lifelines, reliability and SciPy."""

import contextlib
import resource
import subprocess
import sys
import time as clock
import warnings

import baselines
import bathtub as bt
import numpy as np
from timing import duration, race


def fit(time, failed):
    found = bt.fit(bt.LifeData(time, failed), bt.Weibull)
    return found.parameters["shape"], found.covariance


def posterior_bound(time, failed):
    prior = {"shape": bt.Gamma(shape=4, rate=2), "scale": bt.Lognormal(mu=7, sigma=1)}
    return bt.posterior(bt.LifeData(time, failed), bt.Weibull, prior).reliability(500).lower(0.95)


def peers(time, failed):
    """Each installed package's Weibull fit, as a call that gives the shape."""
    found = {}
    with contextlib.suppress(ImportError):
        import surpyval

        found["surpyval"] = lambda: surpyval.Weibull.fit(time, (~failed).astype(int)).params[1]
    with contextlib.suppress(ImportError):
        import lifelines

        found["lifelines"] = lambda: lifelines.WeibullFitter().fit(time, failed).rho_
    with contextlib.suppress(ImportError):
        from reliability.Fitters import Fit_Weibull_2P

        quiet = {"show_probability_plot": False, "print_results": False}
        found["reliability"] = lambda: Fit_Weibull_2P(time[failed], time[~failed], **quiet).beta
    with contextlib.suppress(ImportError):
        from scipy import stats

        found["SciPy"] = lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~failed), floc=0)[0]
    return found


def race_fits(n, target, with_peers, rounds):
    time, failed = baselines.sample(n)
    rivals = {"NumPy baseline": lambda: baselines.weibull_mle(time, failed)[0]} | (
        peers(time, failed) if with_peers else {}
    )
    for rival in rivals.values():
        np.testing.assert_allclose(rival(), fit(time, failed)[0], rtol=1e-3)
    race(
        f"Weibull fit with covariance, n = {n:,}",
        {"bathtub": lambda: fit(time, failed)} | rivals,
        target=target,
        rounds=rounds,
    )


def race_posterior():
    time, failed = baselines.sample(30)
    np.testing.assert_allclose(posterior_bound(time, failed), baselines.posterior_lower_bound(time, failed), rtol=1e-5)
    runners = {
        "bathtub": lambda: posterior_bound(time, failed),
        "NumPy baseline": lambda: baselines.posterior_lower_bound(time, failed),
    }
    race("Posterior and a 95% lower bound on R(500), n = 30", runners, target=6)


def growth_of_one_size(n):
    """Runs in a fresh process, whose peak memory is then that of the fit."""
    time, failed = np.empty(n), np.empty(n, dtype=bool)
    for start in range(0, n, 10_000):
        time[start : start + 10_000], failed[start : start + 10_000] = baselines.sample(10_000, seed=start)
    before, times = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, []
    for _ in range(7):
        start = clock.perf_counter()
        fit(time, failed)
        times.append(clock.perf_counter() - start)
    extra = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / (time.nbytes + failed.nbytes)
    print(f"  n = {n:>10,}{duration(np.median(times) / n):>10} a row, extra memory {extra:.1f}x the input")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        growth_of_one_size(int(sys.argv[1]))
    else:
        print("Growth with the number of rows (target: linear time, extra memory under 4x)", flush=True)
        for size in (2_500_000, 5_000_000, 10_000_000):
            subprocess.run([sys.executable, __file__, str(size)], check=True)
        race_fits(30, target=6, with_peers=True, rounds=15)
        race_fits(1_000_000, target=7, with_peers=False, rounds=15)
        race_posterior()
        race_fits(100_000, target=None, with_peers=True, rounds=3)
