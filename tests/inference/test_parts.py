"""Failure modes, mixtures, groups and thresholds, against SciPy's optimisers."""

import pickle

import bathtub as bt
import numpy as np
import pytest
from scipy import optimize, stats


@pytest.fixture
def returns():
    rng = np.random.default_rng(1)
    seal, shaft = 1800 * rng.weibull(0.8, 120), 900 * rng.weibull(4, 120)
    time = np.minimum(np.minimum(seal, shaft), 1000)
    return time, time < 1000, np.where(seal < shaft, "seal", "shaft")


def test_each_mode_is_fitted_with_the_others_as_survivors(returns):
    time, failed, mode = returns
    fit = bt.fit(bt.LifeData(time, failed, mode=mode), bt.Weibull, by="mode")
    surviving = 1
    for name in ("seal", "shaft"):
        sample = stats.CensoredData.right_censored(time, ~failed | (mode != name))
        shape, _, scale = stats.weibull_min.fit(sample, floc=0)
        assert [fit[f"{name}: shape"].value, fit.modes[name]["scale"].value] == pytest.approx([shape, scale], rel=1e-4)
        surviving *= stats.weibull_min.sf(600, shape, scale=scale)
    assert [fit.reliability(600).value, fit.distribution.reliability(600)] == pytest.approx([surviving] * 2, rel=1e-4)


def test_exponential_modes_have_the_bounds_of_one_exponential(returns):
    data = bt.LifeData(returns[0], returns[1], mode=returns[2])
    modes, whole = (bt.fit(data, bt.Exponential, by=by, bounds="likelihood-ratio") for by in ("mode", None))
    for key in (bt.Reliability(300), bt.BLife(0.1), bt.MeanLife(), bt.Hazard(5)):
        assert [*modes[key].interval(0.95), modes[key].sd] == pytest.approx(
            [*whole[key].interval(0.95), whole[key].sd], rel=1e-5
        )


def test_a_mode_without_a_maximum_is_named_and_can_have_its_own_family():
    data = bt.LifeData([10, 20, 30, 40], mode=["seal", "seal", "seal", "shaft"])
    with pytest.raises(bt.NoEstimateError, match="mode 'shaft'"):
        bt.fit(data, bt.Weibull, by="mode")
    assert bt.fit(data, {"seal": bt.Weibull, "shaft": bt.Exponential}, by="mode")["shaft: rate"].value == (
        pytest.approx(0.01)
    )


def test_labels_are_checked():
    with pytest.raises(bt.DataError, match="row 1: mode is missing"):
        bt.LifeData([1, 2, 3], [True, True, False], mode=["a", None, None])
    with pytest.warns(bt.BathtubWarning, match="'Seal' and 'seal'"):
        bt.LifeData([1, 2], mode=["seal", "Seal"])
    with pytest.raises(bt.DataError, match="group="):
        bt.fit(bt.LifeData([1, 2]), bt.Weibull, by="group")
    with pytest.raises(bt.DataError, match="exact ages"):
        bt.LifeData.from_intervals([1, 2], [3, 2], mode=["a", "b"]).by_mode()


def mixed(seed):
    parts = [bt.Weibull(shape=1.5, scale=50), bt.Weibull(shape=4, scale=1000)]
    lives = bt.Mixture(parts=parts, weights=[0.25, 0.75]).sample(200, seed=seed)
    return np.minimum(lives, 1100), lives < 1100


@pytest.mark.parametrize("seed", range(3))
def test_a_mixture_and_its_bound_agree_with_a_direct_search(seed):
    time, failed = mixed(seed)

    def deviance(logs, weight):
        first, second = (stats.weibull_min(shape, scale=scale) for shape, scale in np.exp(logs).reshape(2, 2))
        each = [np.where(failed, part.pdf(time), part.sf(time)) for part in (first, second)]
        return -2 * np.log(weight * each[0] + (1 - weight) * each[1]).sum()

    fit = bt.fit(bt.LifeData(time, failed), bt.Weibull, populations=2)
    start, weight = np.log([1.5, 50, 4, 1000]), fit["weight 1"]
    best = optimize.minimize(deviance, start, args=(weight.value,))
    assert best.fun == pytest.approx(-2 * fit.log_likelihood, abs=1e-6)
    assert np.exp(best.x) == pytest.approx(list(fit.parameters.values())[1:], rel=1e-4)
    at_bound = optimize.minimize(deviance, best.x, args=(weight.upper(0.95),))
    assert at_bound.fun - best.fun == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)
    assert fit.distribution.log_likelihood(fit.data) == pytest.approx(fit.log_likelihood)


def test_a_mixture_does_not_depend_on_the_unit():
    time, failed = mixed(0)
    lives = [bt.fit(bt.LifeData(time * k, failed), bt.Lognormal, populations=2).b_life(0.1) for k in (1, 1e-9)]
    assert np.multiply(lives[0].interval(0.9), 1e-9) == pytest.approx(lives[1].interval(0.9), rel=1e-5, abs=0)


def test_one_population_is_not_passed_off_as_two():
    with pytest.warns(bt.ApproximationWarning, match="may be chance"):
        bt.fit(bt.LifeData(bt.Weibull(shape=2, scale=1).sample(100, seed=3)), bt.Weibull, populations=2)
    with pytest.raises(bt.NoEstimateError, match="do not separate"):
        bt.fit(bt.LifeData([3, 5, 9]), bt.Weibull, populations=2)


def test_groups_are_fitted_apart_and_tested_together():
    rng = np.random.default_rng(2)
    old, new = rng.exponential(100, 30), rng.exponential(180, 20)
    fits = bt.fit(bt.LifeData([*old, *new], group=["<old>"] * 30 + [7] * 20), bt.Exponential, by="group")
    assert {group: fit.mean_life().value for group, fit in fits.items()} == pytest.approx(
        {"<old>": old.mean(), 7: new.mean()}
    )
    statistic = 2 * (50 * np.log(np.mean([*old, *new])) - 30 * np.log(old.mean()) - 20 * np.log(new.mean()))
    assert fits.same_law_test().p_value == pytest.approx(stats.chi2.sf(statistic, 1))
    assert fits.summary().loc[(7, "mean life"), "value"] == pytest.approx(new.mean())
    assert "<old>" not in fits._repr_html_()
    assert len(fits.plot().get_legend().get_texts()) == 6


def test_a_group_without_a_fit_is_reported():
    data = bt.LifeData([3, 5, 9, 9], [True, True, True, False], group=list("aaab"))
    with pytest.warns(bt.BathtubWarning, match="group 'b' has no fit"):
        fits = bt.fit(data, bt.Weibull, by="group")
    assert list(fits) == ["a"]
    assert "failure" in fits.summary().loc["b"].problem.iloc[0]


@pytest.mark.parametrize("options", [{"by": "mode"}, {"by": "group"}, {"populations": 2}], ids=str)
def test_fits_in_parts_pickle_and_plot(options):
    time, failed = mixed(1)
    data = bt.LifeData(time, failed, mode=np.where(time < 200, "early", "late"), group=np.arange(200) % 2)
    fit = bt.fit(data, bt.Weibull, **options)
    assert pickle.loads(pickle.dumps(fit)).summary().equals(fit.summary())
    assert fit.plot(kind="reliability").get_ylabel() == "Reliability"


@pytest.mark.parametrize("seed", range(3))
def test_a_three_parameter_weibull_finds_the_local_maximum(seed):
    time = bt.Weibull(shape=3, scale=100, location=500).sample(200, seed=seed)
    fit = bt.fit(bt.LifeData(time), bt.Weibull, free="location")
    shape, location, scale = stats.weibull_min.fit(time, 3, loc=490, scale=100)
    assert list(fit.parameters.values()) == pytest.approx([shape, scale, location], rel=1e-3)
    assert fit.log_likelihood >= stats.weibull_min.logpdf(time, shape, location, scale).sum() - 1e-9


def test_an_unbounded_likelihood_gives_no_estimate_and_an_irregular_one_warns():
    with pytest.raises(bt.NoEstimateError, match="location"):
        bt.fit(bt.LifeData(bt.Weibull(shape=0.7, scale=9, location=50).sample(60, 1)), bt.Weibull, free="location")
    with pytest.warns(bt.ApproximationWarning):
        bt.fit(bt.LifeData(bt.Weibull(shape=1.5, scale=9, location=50).sample(200, 1)), bt.Weibull, free="location")
