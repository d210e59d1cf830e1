"""What is needed to match another program's sheet: thresholds, the Anderson-Darling figure and the adjusted shape."""

import bathtub as bt
import mpmath
import numpy as np
import pytest
from scipy import stats

LEVELS = (np.arange(40) + 0.5) / 40


@pytest.mark.parametrize(("family", "peer", "shape"), [(bt.Lognormal, stats.lognorm, 0.6), (bt.Gamma, stats.gamma, 4)])
def test_a_threshold_is_the_local_maximum_that_scipy_finds(family, peer, shape):
    ages = peer(shape, 200, 50).ppf(LEVELS)
    fit, found = bt.fit(ages, family, free="location"), peer.fit(ages, shape, loc=200, scale=50)
    assert fit.log_likelihood == pytest.approx(peer.logpdf(ages, *found).sum(), abs=1e-5)
    assert fit.distribution.location == pytest.approx(found[1], rel=1e-3)
    assert fit["location"].lower(0.9) < 200 < fit["location"].upper(0.9) <= ages[0]
    shifted = bt.fit(ages, family, fixed={"location": 150})
    assert shifted.b_life(0.1).value == pytest.approx(150 + bt.fit(ages - 150, family).b_life(0.1).value)
    post = bt.posterior(ages, family, {"location": 150})
    assert post.b_life(0.1).value == pytest.approx(150 + bt.posterior(ages - 150, family).b_life(0.1).value, rel=1e-5)
    assert "location" not in bt.fit(ages, family).parameters


@pytest.mark.parametrize("q", [9e-4, -9e-4, 1.1e-3])
def test_the_generalized_gamma_keeps_its_digits_near_the_lognormal(q):
    with mpmath.workdps(40):
        k = 1 / mpmath.mpf(q) ** 2

        def density(w):
            return abs(q) * mpmath.exp(k * mpmath.log(k) - mpmath.loggamma(k) + k * (q * w - mpmath.exp(q * w)))

        wanted = float(mpmath.quad(density, [-14, -8, -5, -3]))
    assert bt.GeneralizedGamma(mu=0, sigma=1, q=q).cdf(np.exp(-3)) == pytest.approx(wanted, rel=1e-9)


def test_compare_ranks_by_the_anderson_darling_figure():
    ages = stats.lognorm(0.6).ppf(LEVELS)
    table = bt.compare(ages, ["weibull", "lognormal", "exponential"], criterion="anderson-darling", draws=0)
    assert table.family.tolist() == ["Lognormal", "Weibull", "Exponential"]
    assert table.anderson_darling[1] == bt.fit(ages, "weibull").distribution.anderson_darling(bt.LifeData(ages))


def test_the_pivotal_factor_is_that_of_the_published_table():
    # Thoman, Bain and Antle (1969) give 0.859 for ten lives.
    fit = bt.fit(stats.weibull_min(2).ppf(LEVELS[::4]), "weibull")
    found = fit.bias_adjusted(draws=20_000)
    assert found.factor == pytest.approx(0.859, abs=0.008)
    assert found.scale == pytest.approx(bt.fit(fit.data, "weibull", fixed={"shape": found.shape})["scale"].value)
    with pytest.warns(bt.ApproximationWarning, match="too small"):
        bt.fit([3, 5, 9], "weibull", survivors=[9] * 90).bias_adjusted("ross")
    with pytest.raises(bt.DataError, match="for a Weibull"):
        bt.fit([3, 5, 9], "lognormal").bias_adjusted()
