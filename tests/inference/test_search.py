"""Searches that must not stop short, against SciPy's optimisers; and the ways in which they may end."""

import bathtub as bt
import numpy as np
import pytest
from oracle import log_likelihood, maximum
from scipy import stats

ONE_SIDED = stats.norm.ppf(0.90) ** 2


def mixture_log_likelihood(failures, survivors, weight, first, second):
    density = weight * first.pdf(failures) + (1 - weight) * second.pdf(failures)
    return np.log(density).sum() + np.log(weight * first.sf(survivors) + (1 - weight) * second.sf(survivors)).sum()


def weibull(log_shape, log_scale):
    return stats.weibull_min(np.exp(log_shape), scale=np.exp(log_scale))


def test_a_mixtures_bound_reaches_the_edge_of_its_region():
    failures = [20, 31, 43, 50, 66, 79, 79, 91, 101, 116, 137, 221, 246, 266, 385, 495, 540, 550, 602, 613, 641, 649]
    failures += [696, 716, 824, 844, 845, 862, 946, 950, 975, 988, 1014, 1052]
    fit = bt.fit(bt.LifeData.from_failures(failures, [1100] * 6), bt.Weibull, populations=2, bounds="likelihood-ratio")
    bound = fit["shape 2"].upper(0.90)
    assert bound == pytest.approx(3.821, abs=0.001)

    def profile(x):
        return mixture_log_likelihood(failures, [1100] * 6, x[0], weibull(*x[1:3]), weibull(np.log(bound), x[3]))

    assert 2 * (fit.log_likelihood - maximum(profile, [0.4, 0.2, 5, 6.8])[0]) == pytest.approx(ONE_SIDED, abs=1e-4)


@pytest.mark.parametrize(("early", "units", "seed"), [(4, 60, 1), (5, 500, 2), (8, 3000, 3)])
def test_a_mixture_finds_a_small_early_cluster(early, units, seed):
    rng = np.random.default_rng(seed)
    failures = np.r_[20 * rng.weibull(4, early), 1000 * rng.weibull(3, units - early)]
    fit = bt.fit(bt.LifeData(failures), bt.Weibull, populations=2)
    best, _ = maximum(
        lambda x: mixture_log_likelihood(failures, [], np.exp(x[0]), weibull(*x[1:3]), weibull(*x[3:])),
        np.log([early / units, 4, 20, 3, 1000]),
    )
    assert fit.log_likelihood == pytest.approx(best, abs=1e-5)
    assert fit["weight 1"].value == pytest.approx(early / units, rel=0.1)


def test_a_b_life_is_bounded_below_the_estimated_location():
    ends = [0, 78, 92, 100, 130, 155, 180, np.inf]
    data = bt.LifeData.from_intervals(ends[:-1], ends[1:], count=[1, 1, 1, 2, 1, 1, 1])
    with pytest.warns(bt.ApproximationWarning):
        fit = bt.fit(data, bt.Weibull, free="location")
    bound = fit.b_life(0.10).lower(0.95)

    def profile(x):
        shape, location = np.exp(x[0]), bound * np.sin(x[1]) ** 2
        scale = (bound - location) / (-np.log(0.9)) ** (1 / shape)
        return log_likelihood(stats.weibull_min(shape, location, scale), data)

    assert bound < 0.6 * fit["location"].value
    deviance = 2 * (fit.log_likelihood - maximum(profile, [0.5, 0.3])[0])
    assert deviance == pytest.approx(stats.norm.ppf(0.95) ** 2, abs=1e-4)


def test_a_bound_on_a_weight_takes_in_the_other_order_of_the_populations():
    """The medians are about equal, so either the narrow or the wide population may be the first."""
    rng = np.random.default_rng(0)
    fit = bt.fit(bt.LifeData(np.exp(rng.normal(0, [2] * 60 + [0.2] * 240))), bt.Lognormal, populations=2)
    lower, upper = fit["weight 1"].interval(0.90)
    assert 0.1 < lower < 0.2
    assert 0.8 < upper < 0.9


def test_a_locations_upper_bound_stops_before_the_first_failure():
    data = bt.LifeData(100 + 200 * np.random.default_rng(1).weibull(3.5, 80))
    fit = bt.fit(data, bt.Weibull, free="location")
    bound = fit["location"].upper(0.90)
    best, _ = maximum(lambda x: log_likelihood(stats.weibull_min(np.exp(x[0]), bound, np.exp(x[1])), data), [1, 5])
    assert 2 * (fit.log_likelihood - best) == pytest.approx(ONE_SIDED, abs=1e-4)


def test_a_mean_that_may_be_infinite_has_no_upper_bound():
    data = bt.LifeData([30, 70, 160, 300, 900, 1400])
    fit, heavy = bt.fit(data, bt.Loglogistic), bt.fit(data, bt.Loglogistic, fixed={"shape": 1})
    assert 2 * (fit.log_likelihood - heavy.log_likelihood) < ONE_SIDED
    assert fit.mean_life().value < fit.mean_life().upper(0.90) == np.inf


def test_a_boundary_and_a_ridge_have_their_own_messages():
    late = bt.LifeData([1.01, 1.02, 1.1, 1.3, 9, 400], entry=[1] * 6)
    with pytest.raises(bt.NoEstimateError, match="keeps rising as shape falls"):
        bt.fit(late, bt.Weibull)
    inspected_once = bt.LifeData.from_intervals([0, 100], [100, np.inf], count=[3, 7])
    with pytest.raises(bt.NoEstimateError, match="ridge"):
        bt.fit(inspected_once, bt.LinearHazard)


def already_in_service(seed, units):
    rng = np.random.default_rng(seed)
    life, entry = 1000 * rng.weibull(2.5, 4 * units), rng.uniform(0, 700, 4 * units)
    return bt.LifeData(life[life > entry][:units], entry=entry[life > entry][:units])


@pytest.mark.parametrize("family", [bt.Weibull, bt.Lognormal, bt.Loglogistic, bt.Gamma, bt.Normal])
def test_a_fit_with_late_entry_passes_on_its_uncertainty(family):
    fit = bt.fit(already_in_service(0, 300), family)
    expected = 100 * fit.distribution.unreliability(600, given=500)
    assert fit.forecast(100, fleet=[500] * 100).value == pytest.approx(expected, rel=0.02)
    alone = bt.systems.series("a").given(life=fit).reliability(700)
    assert alone.interval(0.90) == pytest.approx(fit.reliability(700).interval(0.90), abs=0.01)
