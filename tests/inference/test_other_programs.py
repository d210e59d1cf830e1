"""What is needed to match another program's sheet: thresholds, the Anderson-Darling figure and the adjusted shape."""

import bathtub as bt
import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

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


@pytest.mark.parametrize("unit", [1, 1e3, 3.6e6])
def test_a_threshold_on_a_sharply_curved_ridge_is_found_in_any_unit(unit):
    lives = np.random.default_rng(4).lognormal(0, 0.6, 8) + 1.5
    ages = lives.clip(max=np.quantile(lives, 0.6) * 1.0001)

    def loss(x):
        life = stats.lognorm(x[0], loc=x[1], scale=x[2])
        return -np.where(ages == lives, life.logpdf(ages), life.logsf(ages)).sum()

    wanted = optimize.minimize(loss, [0.3, 0.6, 2], method="Nelder-Mead", options={"xatol": 1e-6})
    found = bt.fit(ages * unit, "lognormal", failed=ages == lives, free="location")
    assert found.log_likelihood + found.data.failures * np.log(unit) == pytest.approx(-wanted.fun, abs=1e-6)
    assert abs(found["location"].value - wanted.x[1] * unit) < 0.002 * found["location"].sd


def test_a_mean_life_with_no_upper_bound_has_inf():
    fit = bt.fit(np.random.default_rng(0).weibull(1.8, 8), "inverse gaussian")
    assert fit.mean_life().upper(0.95) == fit["mean"].upper(0.95) == np.inf


def test_each_group_has_its_own_threshold():
    ages = stats.lognorm(0.6, loc=2).ppf(LEVELS)
    table = bt.fit(np.r_[ages, ages + 1], "lognormal", by=[0] * 40 + [1] * 40, free="location").to_frame()
    alone = bt.fit(ages, "lognormal", free="location")["location"].value
    assert table.location.tolist() == pytest.approx([alone, alone + 1], rel=1e-4)
