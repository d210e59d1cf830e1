"""Cox regression, log-rank tests, comparisons and S-N curves."""

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from bathtub import regression
from scipy import integrate, optimize, stats


def tied(seed):
    rng = np.random.default_rng(seed)
    x, hours = rng.normal(size=40), np.ceil(6 * rng.weibull(1.5, 40))
    columns = {"failed": rng.random(40) < 0.8, "x": x - hours / 6, "lot": np.resize(["a", "b"], 40)}
    return pd.DataFrame({"hours": hours, **columns})


@pytest.mark.parametrize("seed", range(3))
def test_cox_maximises_efrons_likelihood_with_strata_and_late_entry(seed):
    frame = tied(seed).assign(entry=lambda own: np.floor(own.hours / 2) * (own.index % 3 == 0))

    def ln_likelihood(b):
        total = 0
        for _, own in frame.groupby("lot"):
            hours, entry, failed, x = (own[name].to_numpy() for name in ("hours", "entry", "failed", "x"))
            for age in set(hours[failed]):
                dead, risk = failed & (hours == age), np.exp(b * x)
                left = risk[(entry < age) & (age <= hours)].sum() - np.arange(dead.sum()) * risk[dead].mean()
                total += b * x[dead].sum() - np.log(left).sum()
        return total

    model, best = regression.cox(frame, "x", strata="lot"), optimize.minimize_scalar(lambda b: -ln_likelihood(b))
    assert [model["x"].value, model.log_likelihood] == pytest.approx([best.x, -best.fun], rel=1e-5)
    assert 2 * (-best.fun - ln_likelihood(model["x"].upper(0.95))) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-5)


def test_a_cox_curve_is_uncertain_before_the_first_failure_and_ends_with_the_data():
    curve = regression.cox(tied(0), "x").at(x=0)
    assert curve.reliability(0.5).lower() < 0.99 < curve.reliability(0.5).value == 1
    with pytest.raises(bt.NoEstimateError, match="the curve ends"):
        curve.reliability(99)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [("order", {}, "order"), ("x + order", {}, "order"), ("x + lot", {"strata": "lot"}, r"lot\[b\] does not vary")],
)
def test_cox_names_a_column_with_no_estimate(formula, options, message):
    frame = tied(0).assign(hours=np.arange(1.0, 41), order=np.arange(40) // 20)
    with pytest.raises(bt.NoEstimateError, match=message):
        regression.cox(frame, formula, **options)


@pytest.mark.parametrize("late", [False, True])
def test_cox_refuses_just_the_data_in_which_linear_programming_finds_no_maximum(late):
    outcomes = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x = np.c_[np.resize([0.0, 1, 2], 10), rng.normal(size=10)]
        hours = np.ceil(20 * rng.weibull(2, 10) * np.exp(-0.8 * x[:, 0]))
        failed, entry = hours <= np.sort(hours)[3], late * np.floor(hours * rng.uniform(0, 0.6, 10))
        pairs = np.vstack([x[i] - x[(entry < hours[i]) & (hours[i] <= hours)] for i in np.flatnonzero(failed)])
        is_open = optimize.linprog(-pairs.sum(axis=0), -pairs, np.zeros(len(pairs)), bounds=(-1, 1)).fun < -1e-7
        data, covariates = bt.LifeData(hours, failed, entry=entry), {"a": x[:, 0], "b": x[:, 1]}
        if is_open:
            with pytest.raises(bt.NoEstimateError, match="do not determine"):
                regression.cox(data, "a + b", covariates=covariates)
        else:
            assert regression.cox(data, "a + b", covariates=covariates)["a"].sd < 100
        outcomes.add(is_open)
    assert outcomes == {False, True}


@pytest.mark.parametrize(("age", "x"), [(0.5, 9999.0), (99.0, -9999.0)])
def test_an_outlying_unit_that_fails_in_its_turn_leaves_a_cox_fit_as_it_was(age, x):
    frame = tied(0).drop(columns="lot")
    more = pd.concat([frame, pd.DataFrame({"hours": [age], "failed": [True], "x": [x]})], ignore_index=True)
    first, second = (regression.cox(own, "x") for own in (frame, more))
    assert [second["x"].value, second["x"].sd] == pytest.approx([first["x"].value, first["x"].sd], rel=1e-5)
    assert second.at(x=0).reliability(4).value == pytest.approx(first.at(x=0).reliability(4).value, rel=1e-5)


def test_cox_refuses_a_column_of_rounding_and_warns_of_extrapolation():
    with pytest.raises(bt.NoEstimateError, match="rig does not vary"):
        regression.cox(tied(0).assign(rig=np.resize([0.1 + 0.2, 0.3], 40)), "x + rig")
    with pytest.warns(bt.ApproximationWarning, match="times the range"):
        regression.cox(tied(0), "x").at(x=-30)


def test_groups_are_named_by_either_keyword_and_by_one_column():
    assert regression.log_rank(tied(0), group="lot").p_value == regression.log_rank(tied(0), by="lot").p_value
    with pytest.raises(TypeError, match="strata= names one column"):
        regression.cox(tied(0), "x", strata=["lot", "x"])


@pytest.mark.parametrize("seed", range(3))
def test_the_log_rank_test_is_scipys(seed):
    frame = tied(seed).drop(columns="x")
    both = [stats.CensoredData.right_censored(own.hours, ~own.failed) for _, own in frame.groupby("lot")]
    assert regression.log_rank(frame, by="lot").p_value == pytest.approx(stats.logrank(*both).pvalue)


def test_the_bound_on_a_ratio_of_lognormal_medians_is_students():
    old, new = np.array([410.0, 520, 700, 760, 1150]), np.array([800.0, 950, 1400, 1500, 2600])
    found = regression.compare(
        bt.LifeData([*old, *new], group=["old"] * 5 + ["new"] * 5), "lognormal", levels=["old", "new"]
    )
    exact = stats.ttest_ind(np.log(new), np.log(old)).confidence_interval(0.90)
    assert found.ratio("new", shapes="common").interval(0.90) == pytest.approx(np.exp(exact), rel=0.01)


def test_a_group_with_one_failure_is_compared_with_a_common_shape():
    found = regression.compare({"hours": [3, 5, 8, 9, 12], "group": list("aaaab")})
    assert list(found.tests().index) == ["scale"]
    with pytest.raises(bt.NoEstimateError, match='shapes="common"'):
        found.ratio("b")
    with pytest.raises(bt.NoEstimateError, match="only one unit with g 'b' failed"):
        regression.fit({"hours": [3, 5, 8, 9, 12], "g": list("aaaab")}, "weibull", "g", sigma="g")


def test_an_sn_curve_matches_its_integral():
    rng, stress = np.random.default_rng(3), np.repeat([290.0, 310, 350, 450], 10)
    lives = rng.lognormal(20, 0.3, 40) / np.maximum(stress - rng.lognormal(5.65, 0.04, 40), 1e-9) ** 2
    curve = regression.sn_curve({"cycles": np.minimum(lives, 1e7), "failed": lives < 1e7, "stress": stress})
    b0, b1, sigma, mu, spread = (x.value for x in curve._estimated().values())
    limit, strength = stats.lognorm(spread, scale=np.exp(mu)), curve.strength(2e6, 0.1).value

    def failed(g):
        return limit.pdf(g) * stats.norm.cdf(np.log(2e6), b0 + b1 * np.log(strength - g), sigma)

    assert integrate.quad(failed, limit.ppf(1e-12), strength)[0] == pytest.approx(0.1, rel=1e-6)
    assert curve.at(strength).b_life(0.1).value == pytest.approx(2e6, rel=1e-6)
    assert curve.strength(np.inf, 0.2).value == pytest.approx(limit.ppf(0.2))
    assert curve.at(limit.ppf(0.2)).b_life(0.3).value == np.inf


def specimens():
    rng, stress = np.random.default_rng(3), np.repeat([290.0, 310, 350, 450], 6)
    lives = rng.lognormal(20, 0.3, 24) / np.maximum(stress - rng.lognormal(5.65, 0.04, 24), 1e-9) ** 2
    return pd.DataFrame({"cycles": np.minimum(lives, 1e7), "failed": lives < 1e7, "stress": stress})


def test_the_interpolated_band_of_an_sn_life_follows_its_bounds():
    from matplotlib.figure import Figure

    life = regression.sn_curve(specimens(), bounds="wald").at(350)
    ages, failed = life.plot(Figure().add_subplot()).collections[0].get_paths()[0].vertices.T
    age = np.unique(ages)[55]
    assert np.unique(failed[ages == age]) == pytest.approx(life.unreliability(age).interval(0.90), rel=0.02)


def test_a_life_that_rises_with_stress_is_no_sn_curve():
    rng, stress = np.random.default_rng(2), np.repeat([100.0, 150, 200, 300], 8)
    lives = 1e13 / stress**3 * rng.lognormal(0, 0.3, 32)
    with pytest.raises(bt.NoEstimateError, match="life does not fall as stress rises"):
        regression.sn_curve({"cycles": np.minimum(lives, 1e7), "failed": lives < 1e7, "stress": stress[::-1]})


def test_a_fatigue_limit_with_no_runout_is_questioned():
    rng, stress = np.random.default_rng(1), np.repeat([320.0, 350, 400, 500], 10)
    lives = rng.lognormal(20, 0.3, 40) / (stress - rng.lognormal(5.65, 0.04, 40)) ** 2
    with pytest.warns(bt.ApproximationWarning) as caught:
        regression.sn_curve({"cycles": lives, "stress": stress})
    assert any("no specimen ran out" in str(warning.message) for warning in caught)
