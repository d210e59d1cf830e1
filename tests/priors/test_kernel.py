"""The kernel prior and its posteriors at any bandwidth, against mpmath's sine integral and QUADPACK's cosine rule."""

import functools
import itertools
import math

import bathtub as bt
import mpmath
import numpy as np
import pytest
from bathtub.counts import PassFail
from bathtub.priors import Kernel
from scipy import integrate, stats

close = functools.partial(pytest.approx, rel=1e-6, abs=0)
pytestmark = pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")

KERNELS = [
    ([0.3, 0.9], 50.0),
    ([0.2, 0.95], 0.004),
    ([0.9992, 0.9995, 0.9997], 3e-4),
    ([0.999_998_5, 0.999_999, 1.0], 3e-7),
    ([0.0, 0.4, 0.97], 1e-6),
    ([0.2, 0.6, 0.999], 1e-9),
    ([0.5], 1e-10),
]


def weighted(prior, f, low=0.0, high=1.0, around=()):
    """The integral of f times the sum of the kernels. ``around`` holds places where f changes quickly."""
    h, total = prior.bandwidth, 0.0
    steps = [sign * 4 * h * 2.0**k for sign in (-1, 1) for k in range(40)]
    quad = functools.partial(integrate.quad, epsabs=0, epsrel=1e-10, limit=200, full_output=True)
    for e in prior.estimates:
        inner = [d for d in steps + [x - e for x in around] if low - e < d < high - e]
        for a, b in itertools.pairwise(sorted({low - e, high - e, *inner})):
            if b - a <= 20 * h:
                total += quad(lambda d, e=e: f(e + d) * np.sinc(d / (2 * math.pi * h)) ** 2, a, b)[0]
            else:
                mean = functools.partial(lambda e, d: 2 * f(e + d) * (h / d) ** 2, e)
                smooth = quad(mean, a, b)[0]
                total += smooth - quad(mean, a, b, weight="cos", wvar=1 / h, epsabs=1e-11 * abs(smooth))[0]
    return total


def agrees(found, prior, likelihood, around=()):
    """Checks the posterior of the quantity that the prior is on."""
    of = functools.partial(weighted, prior, around=around)
    total = of(likelihood)
    shortfall = of(lambda r: (1 - r) * likelihood(r)) / total
    assert (found.mean, 1 - found.mean) == close((1 - shortfall, shortfall))
    assert found.sd == close(math.sqrt(of(lambda r: (1 - r - shortfall) ** 2 * likelihood(r)) / total))
    for p in (1e-5, 0.05, 0.5, 0.9):
        # On a narrow peak the last bits of x are worth more than 1e-6 of the probability.
        x = found.quantile(p)
        before, after = (of(likelihood, high=x + step) / total for step in (-1e-15, 1e-15))
        assert before * (1 - 1e-6) < p < after * (1 + 1e-6)
    x = found.quantile(0.7) - 2.5 * prior.bandwidth % found.sd
    assert found.probability_above(x) == close(of(likelihood, low=x) / total)


@pytest.mark.parametrize(("estimates", "bandwidth"), KERNELS)
def test_tails_and_moments_follow_the_sine_integral(estimates, bandwidth):
    prior, unit = Kernel(estimates=estimates, bandwidth=bandwidth), 2 * mpmath.mpf(bandwidth)

    def antiderivative(x, e):
        y = (mpmath.mpf(x) - e) / unit
        zeroth = mpmath.si(2 * y) - (mpmath.sin(y) ** 2 / y if y else 0)
        first = unit * (mpmath.euler + mpmath.log(abs(2 * y)) - mpmath.ci(abs(2 * y))) / 2 if y else 0
        second = unit**2 * (y / 2 - mpmath.sin(2 * y) / 4)
        return np.array([zeroth, first + e * zeroth, second + e * (2 * first + e * zeroth)])

    def between(a, b):
        return sum(antiderivative(b, e) - antiderivative(a, e) for e in map(mpmath.mpf, estimates))

    with mpmath.workdps(60):
        total, first, second = between(0, 1)
        mean, sd = first / total, mpmath.sqrt(second / total - (first / total) ** 2)
        assert (prior.mean, prior.sd) == close((float(mean), float(sd)), rel=1e-12)
        near = [estimates[0] + k * bandwidth for k in (-30, -5, 0.3, 4.5, 13)]
        for x in [x for x in [1e-13, 1e-4, 0.45, 1 - 1e-7, 1 - 1e-14, *near] if 0 < x < 1]:
            # Rounding shifts the phase of a distant lobe, which shows only over a stretch shorter than the lobe.
            rel = 1e-12 + 1e-15 / max(bandwidth, min(x, 1 - x))
            assert prior.cdf(x) == close(float(between(0, x)[0] / total), rel=rel)
            assert prior.reliability(x) == close(float(between(x, 1)[0] / total), rel=rel)
    assert prior.cdf(prior.quantile([1e-12, 0.1, 0.6])) == close([1e-12, 0.1, 0.6])


@pytest.mark.parametrize(("estimates", "bandwidth"), KERNELS)
@pytest.mark.parametrize(("trials", "failures"), [(4, 1), (3000, 1), (3000, 900), (2_000_000, 3)])
def test_pass_fail_posteriors(estimates, bandwidth, trials, failures):
    prior = Kernel(estimates=estimates, bandwidth=bandwidth)
    beta = stats.beta(trials - failures + 1, failures + 1)
    best = 1 - failures / trials

    def likelihood(r):
        if not 0 < r < 1:
            return 0.0
        return math.exp((trials - failures) * math.log(r / best) + failures * math.log((1 - r) / (1 - best)))

    found = PassFail(trials=trials, failures=failures, prior={"reliability": prior}).reliability()
    agrees(found, prior, likelihood, around=beta.ppf([1e-40, 1e-15, 1e-4, 0.5, 1 - 1e-4, 1 - 1e-15]))


def test_a_prior_on_the_unreliability_mirrors_one_on_the_reliability():
    found, mirrored = (
        PassFail(trials=500, failures=2, prior={key: Kernel(estimates=estimates, bandwidth=1e-7)}).unreliability()
        for key, estimates in [("unreliability", [2**-10, 2**-4]), ("reliability", [1 - 2**-10, 1 - 2**-4])]
    )
    assert (found.mean, found.sd, found.upper(0.99)) == close((mirrored.mean, mirrored.sd, mirrored.upper(0.99)))


@pytest.mark.parametrize(("estimates", "bandwidth"), KERNELS)
def test_exponential_posteriors(estimates, bandwidth):
    prior, data = Kernel(estimates=estimates, bandwidth=bandwidth), bt.LifeData.from_failures([30, 80], [190])
    found = bt.posterior(data, bt.Exponential, {bt.Reliability(10): prior}).reliability(10)
    agrees(found, prior, lambda r: math.log(r) ** 2 * r**30 if r > 0 else 0.0, around=[0.5, 0.9])


@pytest.mark.parametrize(("estimates", "bandwidth"), [([0.9992, 0.9995, 0.9997], 3e-4), ([0.8, 0.97], 1e-9)])
def test_weibull_posteriors(estimates, bandwidth):
    prior, ages = Kernel(estimates=estimates, bandwidth=bandwidth), np.array([3.0, 8.0, 11.0, 19.0])
    data = bt.LifeData(10 * ages, [True, True, True, False])
    post = bt.posterior(data, bt.Weibull, {"shape": bt.Uniform(lower=1, upper=3), bt.Reliability(10): prior})
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def likelihood(r, least=1.0):
        if not 0 < r < 1 or least >= 3:
            return 0.0
        shape, hazard = least + (3 - least) * (nodes + 1) / 2, -math.log(r)
        exposure = (ages[:, None] ** shape).sum(axis=0)
        return (3 - least) * weights @ ((shape * hazard) ** 3 * ages[:3].prod() ** shape * np.exp(-hazard * exposure))

    agrees(post.reliability(10), prior, likelihood)
    total = weighted(prior, likelihood)
    assert post["shape"].probability_above(1.2) == close(weighted(prior, lambda r: likelihood(r, 1.2)) / total)
    # The reliability at 5 times the age is below x where the shape is above this.
    x = post.reliability(50).lower(0.9)
    below = weighted(
        prior,
        lambda r: likelihood(r, max(1.0, math.log(math.log(x) / math.log(r), 5))) if 0 < r < 1 else 0.0,
        around=[x ** (1 / 5), x ** (1 / 125)],
    )
    assert below / total == close(0.1)


def test_the_density_keeps_its_lobes_far_into_a_tail():
    prior, data = Kernel(estimates=[0.9], bandwidth=1e-7), bt.LifeData.from_failures([30, 80], [190])
    found = bt.posterior(data, bt.Exponential, {bt.Reliability(10): prior}).reliability(10)
    x = np.array([0.4, 0.4 + 1e-7, 0.89, 0.9])
    expected = prior.pdf(x) * np.log(x) ** 2 * x**30
    assert found.pdf(x) / found.pdf(0.9) == close(expected / expected[-1])


def test_a_very_narrow_kernel_acts_as_its_estimates_wherever_it_is_used():
    kernel, data = Kernel(estimates=[0.6, 0.9], bandwidth=1e-9), bt.LifeData.from_failures([3, 8], [12, 19])
    atoms = np.array(kernel.estimates)
    assert kernel.to_estimate().under(bt.loss.Linex(asymmetry=2)) == close(-math.log(np.exp(-2 * atoms).mean()) / 2)

    # The posterior under a flat prior is the likelihood.
    flat, found = (
        bt.nonparametric.wear_out(data, 5, prior=prior).reliability(5) for prior in (bt.Beta(a=1, b=1), kernel)
    )
    assert found.mean == close(np.average(atoms, weights=flat.pdf(atoms)))

    first, second = (PassFail(trials=5, failures=k, prior={"reliability": kernel}).reliability() for k in (0, 2))
    high = [np.average([0, 1], weights=atoms ** (5 - k) * (1 - atoms) ** k) for k in (0, 2)]
    assert first.probability_above(second) == close(0.5 + 0.5 * (high[0] - high[1]))
    uniform = bt.Beta(a=1, b=1).to_estimate()
    assert first.probability_above(uniform) == close(np.average(atoms, weights=atoms**5))


def test_what_cannot_be_computed_is_refused():
    narrow, data = Kernel(estimates=[0.6, 0.9], bandwidth=1e-6), bt.LifeData.from_failures([3, 8], [12, 19])
    with pytest.raises(bt.LimitError, match="1e-10 or more"):
        Kernel(estimates=[0.9], bandwidth=9e-11)
    with pytest.raises(bt.LimitError, match="too many separate peaks"):
        Kernel(estimates=np.linspace(0, 1, 5000), bandwidth=1e-9)
    with pytest.raises(bt.LimitError, match="while another is unknown"):
        bt.posterior(data, bt.Weibull, {"shape": narrow})
    with pytest.raises(bt.LimitError, match="as a component"):
        bt.Mixture(parts=[narrow, bt.Beta(a=1, b=1)], weights=[0.5, 0.5])
