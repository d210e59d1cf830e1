"""Limit states whose risk is known in closed form or by one integral. Each gives (function, inputs, risk)."""

import functools
import itertools
import math

import bathtub as bt
import numpy as np
from scipy import integrate, stats

UNIT = bt.Normal(mu=0, sigma=1)
beyond = stats.norm.sf


def mean_of(function, distribution):
    """The expectation of a function of one variable, out to far tails."""
    tails = np.array([1e-22, 1e-15, 1e-9, 1e-5, 0.01])
    knots = [*distribution.ppf(tails), distribution.median(), *distribution.isf(tails[::-1])]
    return sum(
        integrate.quad(lambda x: function(x) * distribution.pdf(x), a, b, epsabs=0, epsrel=1e-6)[0]
        for a, b in itertools.pairwise(knots)
    )


def units(count):
    return {f"x{i}": UNIT for i in range(count)}


def weibull_strength():
    inputs = {"capacity": bt.Weibull(shape=14, scale=520), "load": bt.Normal(mu=190, sigma=22)}
    risk = mean_of(stats.weibull_min(14, scale=520).cdf, stats.norm(190, 22))
    return lambda capacity, load: capacity - load, inputs, risk


def utilisation():
    inputs = {"capacity": bt.Normal(mu=410, sigma=30), "load": bt.Normal(mu=240, sigma=14)}
    return lambda capacity, load: 1 - load / capacity, inputs, beyond(170 / math.hypot(30, 14))


def lognormal_beam():
    """In logarithms the margin is normal."""
    logs = {"y": (5.8, 0.07), "width": (3.0, 0.02), "depth": (3.7, 0.02), "force": (7.0, 0.25), "span": (6.2, 0.03)}
    mean, sd = 5.8 + 3.0 + 2 * 3.7 - math.log(6) - 7.0 - 6.2, math.hypot(0.07, 0.02, 0.04, 0.25, 0.03)
    inputs = {name: bt.Lognormal(mu=mu, sigma=sigma) for name, (mu, sigma) in logs.items()}
    return lambda y, width, depth, force, span: y * width * depth**2 / 6 - force * span, inputs, beyond(mean / sd)


def two_skewed_loads(capacity=25):
    """Either load can be the large one, so there are two design points."""
    load, inputs = stats.lognorm(0.8), dict.fromkeys(("wind", "snow"), bt.Lognormal(mu=0, sigma=0.8))
    one = integrate.quad(lambda x: load.pdf(x) * load.sf(capacity - x), 0, capacity / 2, epsabs=0, points=[1, 5])[0]
    return lambda wind, snow: capacity - wind - snow, inputs, 2 * one + load.sf(capacity / 2) ** 2


def two_skewed_loads_far_out():
    return two_skewed_loads(270)


def two_sided_tolerance():
    """The margin is flat at the mean."""
    return lambda offset: 4.2**2 - offset**2, {"offset": UNIT}, 2 * beyond(4.2)


def weaker_of_two_modes():
    inputs = {
        "bolt": bt.Normal(mu=50, sigma=5),
        "weld": bt.Weibull(shape=9, scale=75),
        "load": bt.Normal(mu=25, sigma=3),
    }
    bolt, weld = stats.norm(50, 5), stats.weibull_min(9, scale=75)
    risk = mean_of(lambda x: bolt.cdf(x) + bolt.sf(x) * weld.cdf(x), stats.norm(25, 3))
    return lambda bolt, weld, load: np.minimum(bolt, weld) - load, inputs, risk


def modes_in_different_units():
    """Following the margin down leads to the mode that matters least."""
    risk = beyond(6.5) + beyond(5.5) + beyond(5.6)

    def margin(x0, x1, x2, **rest):
        return np.minimum(6.5 - x0, 1e6 * np.minimum(5.5 - 0.6 * x1 + 0.8 * x2, 5.6 - sum(rest.values()) / 3))

    return margin, units(12), risk


def twenty_modes():
    return lambda **x: 6 - functools.reduce(np.maximum, x.values()), units(20), 20 * beyond(6)


def three_members_must_all_fail():
    """The design point is a corner."""
    return lambda x0, x1, x2: np.maximum(np.maximum(3.5 - x0, 4 - x1), 9 - 3 * x2), units(3), beyond([3.5, 4, 3]).prod()


def circle():
    return lambda x0, x1: 7.4 - np.hypot(x0, x1), units(2), math.exp(-(7.4**2) / 2)


def sphere_of_ten():
    return lambda **x: 60 - sum(one * one for one in x.values()), units(10), stats.chi2(10).sf(60)


def many_small_reserves(total=3):
    """The surface is so curved that a plane through the design point is far out."""
    inputs = {f"x{i}": bt.Exponential(rate=1) for i in range(12)}
    return lambda **x: sum(x.values()) - total, inputs, stats.gamma(12).cdf(total)


def many_small_reserves_far_out():
    return many_small_reserves(0.55)


def sum_of_gamma_loads():
    inputs = {f"x{i}": bt.Gamma(shape=0.8, rate=1) for i in range(8)}
    return lambda **x: 40 - sum(x.values()), inputs, stats.gamma(6.4).sf(40)


def curved_towards_the_mean():
    """The six small terms add up to a chi-squared variable."""
    risk = mean_of(lambda q: beyond(4.8 - 0.08 * q), stats.chi2(6))
    return lambda x0, **rest: 4.8 - x0 - 0.08 * sum(x * x for x in rest.values()), units(7), risk


def fifty_loads():
    inputs = {f"x{i}": bt.Gamma(shape=4, rate=1) for i in range(50)}
    return lambda **x: 290 - sum(x.values()), inputs, stats.gamma(200).sf(290)


def resonance():
    """It fails only in a narrow band."""
    return lambda x0, x1: abs(0.6 * x0 + 0.8 * x1 - 4) - 0.005, units(2), beyond(3.995) - beyond(4.005)


def pass_or_fail():
    """The margin has no slope."""
    return lambda x0, x1, x2: np.where((x0 + x1 + x2) / 3**0.5 > 5, -1.0, 1.0), units(3), beyond(5)


def bounded_inputs():
    inputs = {"capacity": bt.Uniform(lower=9.999, upper=15), "load": bt.Uniform(lower=5, upper=10)}
    return lambda capacity, load: capacity - load, inputs, 0.5e-6 / 5.001 / 5


def rare_overload():
    inputs = {"capacity": bt.Normal(mu=100, sigma=10), "load": bt.Discrete(values=[30, 90], weights=[1 - 1e-7, 1e-7])}
    return lambda capacity, load: capacity - load, inputs, beyond(7) + 1e-7 * beyond(1)


def flawed_batch():
    weak = bt.Mixture(parts=[bt.Normal(mu=100, sigma=5), bt.Normal(mu=60, sigma=5)], weights=[1 - 1e-4, 1e-4])
    risk = beyond(55 / 50**0.5) + 1e-4 * beyond(15 / 50**0.5)
    return lambda capacity, load: capacity - load, {"capacity": weak, "load": bt.Normal(mu=45, sigma=5)}, risk


PROBLEMS = [
    weibull_strength,
    utilisation,
    lognormal_beam,
    two_skewed_loads,
    two_skewed_loads_far_out,
    two_sided_tolerance,
    weaker_of_two_modes,
    modes_in_different_units,
    twenty_modes,
    three_members_must_all_fail,
    circle,
    sphere_of_ten,
    many_small_reserves,
    many_small_reserves_far_out,
    sum_of_gamma_loads,
    curved_towards_the_mean,
    fifty_loads,
    resonance,
    pass_or_fail,
    bounded_inputs,
    rare_overload,
    flawed_batch,
]
