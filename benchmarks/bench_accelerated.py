"""An Arrhenius-Weibull fit of 1,000 units against lifelines, if it is installed. Both start from the same frame."""

import bathtub as bt
import numpy as np
import pandas as pd
from bathtub.accelerated import Arrhenius, celsius
from timing import race


def frame(degrees):
    inverse = 11604.518121550082 / (degrees + 273.15)
    lives = 2e-6 * np.exp(0.7 * inverse) * np.random.default_rng(1).weibull(1.8, len(degrees))
    return pd.DataFrame({"hours": np.minimum(lives, 2000), "failed": lives < 2000, "oven": degrees, "inverse": inverse})


def ours(table):
    model = bt.accelerated.fit(table, Arrhenius, temperature=celsius("oven"), time="hours", failed="failed")
    return [model[name].value for name in ("activation_energy", "log_constant", "shape")]


def theirs(table):
    import lifelines

    found = lifelines.WeibullAFTFitter().fit(table, "hours", "failed").params_
    return [found["lambda_", "inverse"], found["lambda_", "Intercept"], np.exp(found["rho_", "Intercept"])]


def compare(title, degrees, target):
    table = frame(degrees)
    runners = {"bathtub": lambda: ours(table)}
    try:
        narrow = table.drop(columns="oven")
        np.testing.assert_allclose(ours(table), theirs(narrow), rtol=1e-4)
        runners["lifelines"] = lambda: theirs(narrow)
    except ImportError:
        pass
    race(title, runners, target=target, rounds=9)


if __name__ == "__main__":
    compare("Arrhenius-Weibull, 1,000 units in four ovens", np.repeat([110.0, 130, 150, 175], 250), 100)
    compare("The same, each unit at its own temperature", np.linspace(110, 175, 1000), None)
