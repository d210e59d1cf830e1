"""Kaplan-Meier against NumPy and, where it is installed, lifelines."""

import contextlib

import baselines
import bathtub as bt
import numpy as np
from timing import race


def kaplan_meier(time, failed):
    return bt.nonparametric.kaplan_meier(bt.LifeData(time, failed)).to_frame(confidence=None)


def main():
    time, failed = baselines.sample(1_000_000)
    rivals = {"NumPy baseline": lambda: baselines.kaplan_meier(time, failed)[0]}
    with contextlib.suppress(ImportError):
        import lifelines

        rivals["lifelines"] = lambda: lifelines.KaplanMeierFitter().fit(time, failed).survival_function_.values[1:, 0]
    ours = kaplan_meier(time, failed).reliability
    for rival in rivals.values():
        np.testing.assert_allclose(ours, rival()[failed[np.argsort(time)]], rtol=1e-8, atol=1e-12)
    runners = {"bathtub": lambda: kaplan_meier(time, failed)} | rivals
    race("Kaplan-Meier with Greenwood's variance, n = 1,000,000", runners, target=1.5, rounds=7)


if __name__ == "__main__":
    main()
