"""What a location-scale family on the whole line gets with no code of its own, against SciPy."""

import json

import bathtub as bt
import numpy as np
import oracle
import pytest
from bathtub.command import main
from scipy import stats

pytestmark = pytest.mark.parametrize("family", [bt.Normal, bt.Gumbel, bt.Logistic, bt.LargestExtremeValue])
LIVES = np.array([-3.1, -0.4, 0.2, 1.5, 1.9, 2.8, 4.4, 7.0])
STOPPED = bt.LifeData(np.minimum(LIVES, 2.8), LIVES <= 2.8, plan=bt.Plan(units=8, stop_failures=6))


def standard(family):
    return oracle.scipy_distribution(family, mu=0, sigma=1)


def test_the_fit_is_scipys(family):
    censored = stats.CensoredData(LIVES[:6], right=[2.8, 2.8])
    found = bt.fit(STOPPED, family).parameters
    assert [found["mu"], found["sigma"]] == pytest.approx(standard(family).dist.fit(censored), abs=2e-4)


def test_the_posterior_agrees_with_brute_force(family):
    prior = {"mu": bt.Normal(mu=1, sigma=2), "sigma": bt.Lognormal(mu=0.7, sigma=0.4)}
    post = bt.posterior(STOPPED, family, prior)

    def distribution(u, mu):
        return oracle.scipy_distribution(family, mu=mu, sigma=np.exp(u))

    def log_density(u, mu):
        return (
            oracle.log_likelihood(distribution(u, mu), STOPPED)
            + stats.norm.logpdf(mu, 1, 2)
            + stats.norm.logpdf(u, 0.7, 0.4)
        )

    exact = oracle.BruteForce(log_density, (-2, 3.5), (-12, 14))
    assert post.log_evidence == pytest.approx(exact.log_total, abs=1e-7)
    assert post.unreliability(-2).value == pytest.approx(
        exact.mean(lambda u, mu: distribution(u, mu).cdf(-2)), rel=1e-6
    )
    assert post.mean_life().mean == pytest.approx(exact.mean(lambda u, mu: mu + distribution(u, 0).mean()), rel=1e-6)
    for p in (0.01, 0.5, 0.95):
        life, chance = post.b_life(0.1).quantile(p), post.reliability(-2).quantile(p)
        assert exact.share_below(lambda u, life=life: life - distribution(u, 0).ppf(0.1)) == pytest.approx(p, rel=1e-6)
        assert exact.share_below(lambda u, chance=chance: -2 - distribution(u, 0).isf(chance)) == pytest.approx(
            p, rel=1e-6
        )


def test_exact_bounds_are_quantiles_of_the_conditional_pivot(family):
    life = bt.fit(STOPPED, family).b_life(0.1)
    assert (life.method, life.coverage) == ("conditional pivot", "exact")

    # In ln sigma and (mu - 1) / sigma the mass lies within a rectangle.
    def log_density(u, v):
        return (
            oracle.log_likelihood(oracle.scipy_distribution(family, mu=1 + v * np.exp(u), sigma=np.exp(u)), STOPPED) + u
        )

    exact, z = oracle.BruteForce(log_density, (-2.5, 7), (-10, 10)), standard(family).ppf(0.1)
    assert exact.share_below(lambda u: (life.lower(0.9) - 1) / np.exp(u) - z) == pytest.approx(0.1, rel=1e-5)


def test_rank_regression_is_least_squares_on_the_familys_paper(family):
    line = stats.linregress(standard(family).ppf(np.arange(1, 9) / 9), LIVES)
    fit = bt.fit(bt.LifeData(LIVES), family, method="rank-regression", regress="time", positions="mean")
    assert fit.parameters == pytest.approx({"mu": line.intercept, "sigma": line.slope})


def test_two_populations_far_apart_are_fitted_as_if_apart(family):
    both, one = bt.fit(bt.LifeData([*LIVES, *(LIVES + 500)]), family, populations=2), bt.fit(bt.LifeData(LIVES), family)
    assert both.log_likelihood == pytest.approx(2 * one.log_likelihood + 16 * np.log(0.5))
    assert both["mu 2"].value == pytest.approx(one["mu"].value + 500)


def test_the_command_fits_it(family, tmp_path, capsys):
    (tmp_path / "a.csv").write_text("\n".join(["time", *map(str, LIVES)]))
    assert main(["fit", str(tmp_path / "a.csv"), "--family", family.__name__.lower(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"] == bt.fit(bt.LifeData(LIVES), family).parameters


def test_a_refusal_of_negative_times_names_it(family):
    with pytest.raises(bt.DataError, match=rf"\b{family.__name__}\b.*any sign"):
        bt.fit(STOPPED, bt.Weibull)
