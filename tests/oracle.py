"""An independent account of the life models: SciPy's distributions, and brute-force quadrature on fixed panels."""

import bathtub as bt
import numpy as np
from scipy import optimize, stats


def scipy_distribution(family, **p):
    """SciPy's version of a distribution of the family; parameters may be arrays."""
    return {
        bt.Exponential: lambda: stats.expon(scale=1 / p["rate"]),
        bt.Weibull: lambda: stats.weibull_min(p["shape"], p.get("location", 0), p["scale"]),
        bt.Lognormal: lambda: stats.lognorm(p["sigma"], p.get("location", 0), np.exp(p["mu"])),
        bt.Normal: lambda: stats.norm(p["mu"], p["sigma"]),
        bt.Gumbel: lambda: stats.gumbel_l(p["mu"], p["sigma"]),
        bt.LargestExtremeValue: lambda: stats.gumbel_r(p["mu"], p["sigma"]),
        bt.Logistic: lambda: stats.logistic(p["mu"], p["sigma"]),
        bt.Gamma: lambda: stats.gamma(p["shape"], p.get("location", 0), 1 / p["rate"]),
        bt.Frechet: lambda: stats.invweibull(p["shape"], scale=p["scale"]),
        bt.BirnbaumSaunders: lambda: stats.fatiguelife(p["shape"], scale=p["scale"]),
        bt.InverseGaussian: lambda: stats.invgauss(p["mean"] / p["shape"], scale=p["shape"]),
        bt.Gompertz: lambda: stats.gompertz(p["rate"] / p["growth"], scale=1 / p["growth"]),
        bt.GeneralizedGamma: lambda: stats.gengamma(
            p["q"] ** -2, p["q"] / p["sigma"], scale=np.exp(p["mu"]) * abs(p["q"]) ** (2 * p["sigma"] / p["q"])
        ),
        bt.Loglogistic: lambda: stats.fisk(p["shape"], scale=p["scale"]),
        bt.InverseGamma: lambda: stats.invgamma(p["shape"], scale=p["scale"]),
        bt.priors.Nakagami: lambda: stats.nakagami(p["shape"], scale=np.sqrt(p["spread"])),
        bt.JohnsonSB: lambda: stats.johnsonsb(p["gamma"], p["delta"], p["location"], p["range"]),
        bt.Beta: lambda: stats.beta(p["a"], p["b"]),
        bt.Uniform: lambda: stats.uniform(p["lower"], p["upper"] - p["lower"]),
        bt.priors.Burr: lambda: stats.burr12(p["shape"], p["tail"], p["location"], p["scale"]),
        bt.LinearHazard: lambda: _LinearHazard(p["rate"], p["slope"]),
    }[family]()


def to_scipy(distribution):
    return scipy_distribution(type(distribution), **distribution.parameters)


class _LinearHazard:
    def __init__(self, rate, slope):
        self.rate, self.slope = rate, slope

    def logsf(self, t):
        return -max(t, 0) * (self.rate + self.slope * max(t, 0) / 2)

    def logpdf(self, t):
        return np.log(self.rate + self.slope * t) + self.logsf(t)

    def sf(self, t):
        return np.exp(self.logsf(t))


def log_likelihood(distribution, data):
    total = 0.0
    with np.errstate(all="ignore"):
        for lower, upper, count, entry in data.to_frame().itertuples(index=False):
            start = max(lower, entry) if entry else lower
            if lower == upper:
                term = distribution.logpdf(lower)
            elif upper == np.inf:
                term = distribution.logsf(lower)
            else:
                term = distribution.logsf(start) + np.log(
                    -np.expm1(distribution.logsf(upper) - distribution.logsf(start))
                )
            total = total + count * (term - (distribution.logsf(entry) if entry else 0))
    return np.nan_to_num(total, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)


def mixed_rows(life, n, seed, late=True):
    """Exact, right, left and interval censored rows, some with counts and some entering late."""
    rng = np.random.default_rng(seed)
    entry = np.where(late & (rng.random(n) < 0.3), life.quantile(0.2 * rng.random(n)), 0)
    age = life.quantile(rng.random(n) * np.where(entry, life.reliability(entry), 1), above=True)
    stop = np.maximum(life.quantile(rng.uniform(0.4, 0.99, n)), entry)
    kind = np.where(age > stop, "right", rng.choice(["exact", "exact", "left", "interval"], n))
    floor = -np.inf if life.support[0] < 0 else 0
    lower = np.select(
        [kind == "right", kind == "left", kind == "interval"],
        [stop, floor, np.maximum(age - 0.3 * np.abs(age), entry)],
        age,
    )
    upper = np.select([kind == "right", kind == "exact"], [np.inf, age], age + 0.2 * np.abs(age))
    return bt.LifeData.from_intervals(lower, upper, rng.integers(1, 3, n), entry)


def gauss(low, high, panels=24, order=12):
    """Nodes and weights along the last axis, between limits that may be arrays."""
    x, w = np.polynomial.legendre.leggauss(order)
    unit = ((np.arange(panels)[:, None] + (x + 1) / 2) / panels).ravel()
    low, high = np.asarray(low)[..., None], np.asarray(high)[..., None]
    return low + (high - low) * unit, (high - low) * np.tile(w, panels) / (2 * panels)


class BruteForce:
    """A density of (u, v) on a rectangle, given by its logarithm."""

    def __init__(self, log_density, u_range, v_range, panels=24):
        self.log_density, self.v_range, self.panels = log_density, v_range, panels
        u, weights = gauss(*u_range, panels)
        self.u, self.u_weights = u[:, None], weights[:, None]
        self.v, self.v_weights = gauss(*v_range, panels)
        log_densities = log_density(self.u, self.v)
        self.log_max = log_densities.max()
        self.mass = self.u_weights * self.v_weights * np.exp(log_densities - self.log_max)
        self.log_total = self.log_max + np.log(self.mass.sum())

    def mean(self, f):
        return float((self.mass * f(self.u, self.v)).sum() / self.mass.sum())

    def share_below(self, edge):
        """The probability that v < edge(u)."""
        v, weights = gauss(self.v_range[0], np.clip(edge(self.u[:, 0]), *self.v_range), self.panels)
        return float((self.u_weights * weights * np.exp(self.log_density(self.u, v) - self.log_total)).sum())


def maximum(f, start):
    """The greatest value of f near `start`, and where it is."""
    found = optimize.minimize(lambda x: -f(x), start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    return -found.fun, found.x
