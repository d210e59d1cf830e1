"""Comparing families and priors, and the bootstrap."""

import math

import bathtub as bt
import numpy as np
import pytest
from scipy import special, stats


def test_families_are_ranked_by_criteria_that_agree_with_scipy():
    time = bt.Lognormal(mu=3, sigma=1).sample(80, seed=2)
    references = {"Lognormal": stats.lognorm, "Weibull": stats.weibull_min, "Gamma": stats.gamma}
    table = bt.compare(bt.LifeData(time), [bt.Gamma, bt.Weibull, bt.Lognormal], draws=199).set_index("family")
    for name, reference in references.items():
        distribution = reference(*reference.fit(time, floc=0))
        deviance = -2 * distribution.logpdf(time).sum()
        expected = [deviance + 4 + 12 / 77, deviance + 2 * math.log(80), stats.kstest(time, distribution.cdf).statistic]
        assert table.loc[name, ["aicc", "bic", "distance"]].tolist() == pytest.approx(expected, rel=1e-4)
    assert table.index[0] == "Lognormal"
    np.testing.assert_allclose(table.weight, special.softmax(-table.aicc / 2))


def test_a_family_that_cannot_be_fitted_gets_a_row_with_the_reason():
    table = bt.compare(bt.LifeData([4, 9], [False, True], count=[5, 1]), [bt.Weibull, bt.Exponential])
    assert table.family.tolist() == ["Exponential", "Weibull"]
    assert math.isnan(table.weight[1])
    assert "maximum" in table.note[1]


def test_the_evidence_ranks_with_proper_priors():
    time = np.array([3.0, 8, 20])
    priors = {bt.Weibull: {}, bt.Exponential: {"rate": bt.Gamma(shape=2, rate=10)}}
    table = bt.compare(bt.LifeData(time), by="evidence", priors=priors)
    assert table.log_evidence[0] == pytest.approx(math.log(10**2 * math.gamma(5) / 41**5))
    assert "proper" in table.note[1]
    with pytest.raises(bt.DataError, match="proper prior"):
        bt.compare(bt.LifeData(time), by="evidence")


def test_a_fit_can_be_compared_only_on_its_own_data(engines):
    shifted = bt.fit(engines, bt.Weibull, free="location")
    assert bt.compare(engines, [bt.Weibull, shifted], by="bic", draws=0).parameters.tolist() == [2, 3]
    with pytest.raises(bt.DataError, match="same data"):
        bt.compare(bt.LifeData([1, 2, 3]), [shifted])


def test_the_p_value_allows_for_the_fitting_as_scipy_does():
    time = bt.Weibull(shape=1.4, scale=5).sample(30, seed=4)
    ours = bt.fit(bt.LifeData(time), bt.Exponential).goodness_of_fit()
    theirs = stats.goodness_of_fit(stats.expon, time, known_params={"loc": 0}, statistic="ks", rng=1)
    assert ours.statistic == pytest.approx(theirs.statistic)
    assert ours.p_value == pytest.approx(theirs.pvalue, abs=6 * ours.simulation_error)


def test_p_values_are_about_uniform_under_random_censoring():
    rng, found = np.random.default_rng(0), []
    for seed in range(150):
        lives, stops = rng.weibull(2, 30), rng.uniform(0.3, 2, 30)
        fit = bt.fit(bt.LifeData(np.minimum(lives, stops), lives < stops), bt.Weibull)
        found.append(fit.goodness_of_fit(draws=199, seed=seed).p_value)
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_the_bootstrap_of_an_exponential_mean_is_a_gamma():
    data = bt.LifeData(bt.Exponential(mean=50).sample(12, seed=1))
    mean = bt.fit(data, bt.Exponential, bounds="bootstrap", draws=40_000).mean_life()
    assert mean.interval(0.9) == pytest.approx(stats.gamma(12, scale=mean.value / 12).ppf([0.05, 0.95]), rel=0.012)
    assert mean.interval(0.9) == bt.fit(data, bt.Exponential, bounds="bootstrap", draws=40_000).mean_life().interval()


def test_resampling_rows_gives_the_standard_error_of_a_mean():
    time = bt.Weibull(shape=3, scale=5).sample(50, seed=1)
    mean = bt.fit(bt.LifeData(time), bt.Exponential, bounds="bootstrap-rows").mean_life()
    assert mean.sd == pytest.approx(time.std() / 50**0.5, rel=0.03)


def test_the_bootstrap_warns_with_few_failures():
    with pytest.warns(bt.ApproximationWarning, match="too narrow"):
        bt.fit(bt.LifeData([30, 70]), bt.Exponential, bounds="bootstrap").mean_life().lower()


def test_sensitivity_lists_each_prior_and_none():
    data = bt.LifeData([100, 300, 600], [True, True, False])
    priors = {"<b>": {"rate": bt.Gamma(shape=2, rate=500)}, "wild": {"rate": bt.Gamma(shape=900, rate=1000)}}
    found = bt.sensitivity(data, bt.Exponential, priors, of="rate", confidence=0.8)
    table = found.to_frame().set_index("prior")
    for name, distribution in {
        "<b>": stats.gamma(4, scale=1 / 1500),
        "reference prior": stats.gamma(2, scale=1e-3),
    }.items():
        assert table.loc[name, ["lower", "value", "upper"]].tolist() == pytest.approx(distribution.ppf([0.1, 0.5, 0.9]))
    assert table.value["no prior"] == pytest.approx(0.002)
    assert "contradict" in table.note["wild"]
    assert "<b>" not in found._repr_html_()
    assert [label.get_text() for label in found.plot().get_yticklabels()] == table.index.tolist()


def test_with_no_failures_the_reference_prior_gives_no_answer():
    priors = {"handbook": {"rate": bt.Gamma(shape=2, rate=500)}}
    found = bt.sensitivity(bt.LifeData([600], [False]), bt.Exponential, priors, of=bt.Reliability(10))
    assert found.to_frame().value.isna().tolist() == [False, True, False]
    assert len(found.plot().texts) == 2
