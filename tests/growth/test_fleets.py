"""Windows, costs, two fleets and covariates, against their definitions."""

import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub import growth
from scipy import integrate, optimize, stats


def random_fleet(seed, systems=9, unit=1.0):
    """Coarse ages give ties. The first system is always watched, and the others have a late entry and a gap."""
    rng, windows, events = np.random.default_rng(seed), {}, []
    for i in range(systems):
        a, b, c, d = np.sort(rng.choice(40, 4, replace=False)).tolist()
        windows[i] = [(a, b), (c, d)] if i else [(0, 40)]
        ages = np.sort(rng.integers(1, 41, rng.poisson(12)))
        events += [(i, t, rng.lognormal()) for t in ages if any(low < t <= high for low, high in windows[i])]
    owners, ages, costs = map(np.array, zip(*events, strict=True))
    covariates = {"x": dict(enumerate(rng.normal(50, 1, systems))), "site": {i: "ab"[i % 2] for i in range(systems)}}
    scaled = {i: unit * np.array(own) for i, own in windows.items()}
    history = growth.History(unit * ages, system=owners, windows=scaled, cost=costs, covariates=covariates)
    return history, windows, (owners, ages, costs), covariates


def tables(windows, owners, ages, amounts):
    """For each system and each whole age, whether it was watched, and its amount."""
    watched = np.array([[any(a < t <= b for a, b in own) for t in range(41)] for own in windows.values()])
    seen = np.zeros(watched.shape)
    np.add.at(seen, (owners, ages), amounts)
    n = watched.sum(0)
    mean = seen.sum(0) / np.maximum(n, 1)
    return n, mean, watched * (seen - mean) / np.maximum(n, 1)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("cost", [False, True])
def test_the_mean_and_its_variance_with_windows(seed, cost):
    history, windows, (owners, ages, costs), _ = random_fleet(seed, systems=3 + 2 * seed)
    n, mean, departures = tables(windows, owners, ages, costs if cost else 1)
    t = np.arange(1, 41)
    found, ours = (history.mean_cumulative(t, cost=cost, bounds=bounds) for bounds in ("lawless-nadeau", None))
    assert found.value == pytest.approx(mean.cumsum()[1:])
    assert found.sd**2 == pytest.approx((departures.cumsum(1) ** 2).sum(0)[1:], abs=1e-12)
    assert history.watched(t) == pytest.approx(n[1:])
    lower, upper = ours.interval()
    assert ((lower <= ours.value) & (ours.value < upper)).all()
    assert pickle.loads(pickle.dumps(history)) == history
    assert growth.read_work_orders(history.to_frame()).to_frame().equals(history.to_frame())


@pytest.mark.parametrize("weight", ["constant", "linear"])
def test_the_two_sample_statistic_with_windows(weight):
    fleets = [random_fleet(seed) for seed in (1, 2)]
    (n1, m1, r1), (n2, m2, r2) = (tables(windows, *events) for _, windows, events, _ in fleets)
    w = n1 * n2 / np.maximum(n1 + n2, 1) * (1 - np.arange(41) / 40 * (weight == "linear"))
    both = growth.compare(fleets[0][0], fleets[1][0], cost=True, bounds="lawless-nadeau")
    assert both.test(weight).statistic == pytest.approx(
        (w @ (m1 - m2)) ** 2 / (((r1 @ w) ** 2).sum() + ((r2 @ w) ** 2).sum())
    )
    forwards, backwards = (growth.compare(fleets[i][0], fleets[1 - i][0]) for i in (0, 1))
    assert forwards.difference(30).lower() == pytest.approx(-backwards.difference(30).upper())
    assert forwards.test(weight).p_value == pytest.approx(backwards.test(weight).p_value)


def test_equal_counts_and_a_fleet_with_none_claim_no_certainty():
    alike = growth.History([5] * 8, 10, range(8))
    assert alike.mean_cumulative(10, bounds="lawless-nadeau").sd == pytest.approx(0, abs=1e-7)
    assert alike.mean_cumulative(10).interval() == pytest.approx(stats.gamma.ppf([0.05, 0.95], [8, 9]) / 8)
    both = growth.compare(growth.History([], 10), alike)
    assert both.test().statistic == pytest.approx(8 * (1 / 9) / (8 / 9))
    assert both.difference(10).upper() > 0


def test_with_one_end_the_variance_is_that_of_the_mean_count():
    counts = np.array([0, 1, 9, 2, 14, 0, 3])
    history = growth.History(
        np.concatenate([np.arange(n) + 1 for n in counts]), dict.fromkeys(range(7), 20), np.repeat(range(7), counts)
    )
    ours, first = history.mean_cumulative(20), history.mean_cumulative(20, bounds="gamma")
    assert ours.sd == pytest.approx(stats.sem(counts))
    assert first.sd**2 == pytest.approx(counts.var() / 7 + counts.sum() / 7**3)
    assert ours.upper() > first.upper()


def test_ages_that_nobody_watched_are_named():
    history = growth.History([2, 7], windows=[(0, 3), (5, 9)])
    assert history.mean_cumulative(3).value == 1
    with pytest.warns(bt.BathtubWarning, match="ages 3 to 5"):
        history.mean_cumulative(8)


def test_the_released_methods_respect_windows():
    history = growth.History([2, 7, 8.5], windows=[(1, 3), (5, 9)])
    assert history.trend_test().statistic == pytest.approx(growth.History([1, 4, 5.5], 6).trend_test().statistic)
    fit, other = growth.fit(history), growth.regression(history, "1")
    assert (fit["shape"].value, fit.log_likelihood) == pytest.approx((other["shape"].value, other.log_likelihood))
    assert fit["shape"].coverage == "approximate"
    for refused in (lambda: fit.unbiased_shape, fit.goodness_of_fit, lambda: growth.imperfect_repair(history)):
        with pytest.raises(bt.NoEstimateError, match="watched from new"):
            refused()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"windows": {"A": [(0, 5), (4, 9)]}}, "system 'A' has windows that overlap"),
        ({"windows": {"A": (3, 9)}}, "row 0: system 'A' was not watched"),
        ({"windows": {"A": (0, 9)}, "end": 9}, "leave out end="),
        ({"windows": {"A": 9}}, "must be \\(start, end\\)"),
        ({"end": 9, "cost": [1, -1]}, "row 1: a cost"),
        ({"end": 9, "covariates": {"x": {"B": 1}}}, "no value for system 'A'"),
        ({"end": 9, "covariates": {"x": {"A": 1, "B": 1}}}, "'B', which has no end"),
    ],
)
def test_a_bad_history(extra, message):
    with pytest.raises(bt.DataError, match=message):
        growth.History([3, 6], system=["A", "A"], **extra)


@pytest.mark.parametrize("baseline", ["power-law", "log-linear"])
@pytest.mark.filterwarnings("ignore:.*counts by period")
def test_regression_against_a_general_optimiser_and_in_any_unit(baseline):
    history, windows, (owners, ages, _), covariates = random_fleet(3)
    x = np.array(list(covariates["x"].values())) - 50

    def intensity(t, a, b):
        return np.exp(a + b * (np.log(t) if baseline == "power-law" else t / 40))

    def log_likelihood(a, b, c):
        means = [np.exp(c * x[i]) * integrate.quad(intensity, *w, args=(a, b))[0] for i in windows for w in windows[i]]
        return (np.log(intensity(ages, a, b)) + c * x[owners]).sum() - sum(means)

    best = optimize.minimize(lambda p: -log_likelihood(*p), [-1, 0, 0], tol=1e-7)
    model = growth.regression(history, "x", baseline=baseline, bounds="likelihood-ratio")
    assert (model.log_likelihood, model["x"].value) == pytest.approx((-best.fun, best.x[2]), abs=1e-5)
    assert model.at(x=50).intensity(20).value == pytest.approx(intensity(20, *best.x[:2]), rel=1e-4)
    upper = model["x"].upper(0.95)
    there = optimize.minimize(lambda p: -log_likelihood(*p, upper), best.x[:2])
    assert 2 * (there.fun - best.fun) == pytest.approx(stats.norm.ppf(0.95) ** 2, abs=1e-4)
    own, scaled = (growth.regression(random_fleet(3, unit=u)[0], "x", baseline=baseline) for u in (1, 1e9))
    assert scaled.at(x=51).expected_failures(3e10).interval() == pytest.approx(
        own.at(x=51).expected_failures(30).interval(), rel=1e-5
    )
    assert own["x"].upper(0.95) >= upper


def by_counts(counts, **covariates):
    times = np.concatenate([np.linspace(1, 9, n) for n in counts])
    columns = {name: dict(enumerate(values)) for name, values in covariates.items()}
    return growth.History(
        times, dict.fromkeys(range(len(counts)), 10), np.repeat(range(len(counts)), counts), covariates=columns
    )


def test_a_rate_ratio_of_two_groups_has_the_jackknife_error():
    low, high = np.array([1, 9, 2, 0, 13]), np.array([30, 4, 9, 2, 20])
    history = by_counts([*low, *high], site="aaaaabbbbb")
    model = growth.regression(history, "site")
    assert model.rate_ratio("site[b]").value == pytest.approx(high.sum() / low.sum())
    assert model["site[b]"].sd ** 2 == pytest.approx(
        sum(((x - x.mean()) ** 2).sum() / (0.8 * x.sum()) ** 2 for x in (low, high))
    )
    assert model.to_frame()["expected"].tolist() == pytest.approx([5] * 5 + [13] * 5)
    assert {site: part.failures for site, part in history.split("site").items()} == {"a": 25, "b": 65}


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ("aabb", bt.NoEstimateError, "no system with x 'b' failed"),
        ([1, 1, 2, 5], bt.NoEstimateError, "effect of x has no estimate"),
        ([0.1] * 4, bt.NoEstimateError, "x does not vary"),
        ([1, 2, None, 3], bt.DataError, "system 2: x is missing"),
        ([1, 2, "n/a", 3], bt.DataError, "system 2: x is the text 'n/a'"),
    ],
)
def test_a_covariate_with_no_estimate(values, error, message):
    with pytest.raises(error, match=message):
        growth.regression(by_counts([3, 4, 0, 0], x=values), "x")


def test_systems_with_no_failures_on_both_sides_give_an_estimate():
    assert growth.regression(by_counts([3, 4, 0, 0], x=[1, 1, 0, 2]), "x")["x"].value == pytest.approx(0, abs=1e-8)
