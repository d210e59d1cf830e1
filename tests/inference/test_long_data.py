"""Long data take shortcuts: a pilot fit, no sorting, condensed or grouped rows. None may change the answer."""

import bathtub as bt
import numpy as np
import pytest
from scipy import optimize, special, stats

STANDARDS = {bt.Weibull: stats.gumbel_l, bt.Lognormal: stats.norm}


def rows(kind, n=40_000):
    """Lower and upper ends, and ages at entry."""
    rng = np.random.default_rng(5)
    life, end = 900 * rng.weibull(1.7, n), rng.uniform(200, 2500, n)
    lower, upper = np.minimum(life, end), np.where(life < end, life, np.inf)
    if kind in ("intervals", "readouts"):
        step = 100 if kind == "readouts" else rng.uniform(20, 200, n)
        lower = np.where(life < end, life // step * step, end)
        upper = np.where(life < end, lower + step, np.inf)
    entry = rng.uniform(0, 400, n) * (kind == "late entry")
    seen = entry <= lower
    return lower[seen], upper[seen], entry[seen]


def ln_likelihood(standard, mu, sigma, lower, upper, entry):
    with np.errstate(divide="ignore"):
        low, high, start = ((np.log(t) - mu) / sigma for t in (lower, upper, entry))
    exact = lower == upper
    between = np.log(standard.sf(low[~exact]) - standard.sf(high[~exact])).sum()
    return (
        between + (standard.logpdf(low[exact]) - np.log(sigma * lower[exact])).sum() - np.log(standard.sf(start)).sum()
    )


@pytest.mark.parametrize("kind", ["suspensions", "intervals", "readouts", "late entry"])
@pytest.mark.parametrize("family", STANDARDS)
def test_the_maximum_and_a_bound_are_those_of_every_row(family, kind):
    ends, standard = rows(kind), STANDARDS[family]
    fit = bt.fit(bt.LifeData.from_intervals(*ends[:2], entry=ends[2]), family, bounds="likelihood-ratio")
    sigma = fit["sigma"].value if family is bt.Lognormal else 1 / fit["shape"].value

    def at(b10, sigma):
        return ln_likelihood(standard, np.log(b10) - sigma * standard.ppf(0.1), sigma, *ends)

    b10, step = fit.b_life(0.1), 1e-5
    assert fit.log_likelihood == pytest.approx(at(b10.value, sigma), abs=1e-6)
    assert at(b10.value * (1 + step), sigma) == pytest.approx(at(b10.value * (1 - step), sigma), abs=1e-7)
    assert at(b10.value, sigma * (1 + step)) == pytest.approx(at(b10.value, sigma * (1 - step)), abs=1e-7)
    bound = b10.lower(0.90)
    profile = optimize.minimize_scalar(lambda sigma: -at(bound, sigma), (sigma, 1.01 * sigma), tol=1e-6)
    assert 2 * (fit.log_likelihood + profile.fun) == pytest.approx(stats.norm.ppf(0.90) ** 2, abs=1e-4)


def test_a_bound_on_more_rows_than_one_thread_condenses():
    time = 900 * np.random.default_rng(2).weibull(1.7, 600_000)
    bound = bt.fit(time, bt.Weibull, bounds="likelihood-ratio")["shape"]
    y = np.log(time / 900)

    def profile(shape):
        return len(y) * (np.log(shape) + shape * y.mean() - special.logsumexp(shape * y))

    assert 2 * (profile(bound.value) - profile(bound.upper(0.90))) == pytest.approx(stats.norm.ppf(0.90) ** 2, abs=1e-5)


@pytest.mark.parametrize(("early", "shape"), [(4000, 1.5), (8, 30)])
def test_a_mixture_is_as_likely_as_a_search_from_the_truth_makes_it(early, shape):
    rng = np.random.default_rng(1)
    time = np.r_[20 * rng.weibull(shape, early), 1000 * rng.weibull(4, 6000)]

    def deviance(x):
        parts = [stats.weibull_min.logpdf(time, np.exp(x[i]), scale=np.exp(x[i + 1])) for i in (1, 3)]
        return -np.logaddexp(parts[0] + special.log_expit(x[0]), parts[1] + special.log_expit(-x[0])).sum()

    with np.errstate(over="ignore"):
        best = optimize.minimize(deviance, np.log([early / 6000, shape, 20, 4, 1000]))
    fit = bt.fit(time, bt.Weibull, populations=2)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert fit["weight 1"].value == pytest.approx(special.expit(best.x[0]), rel=1e-3)
