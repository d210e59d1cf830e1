"""Warranty fits and forecasts, against sums and integrals done with SciPy."""

import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub.warranty import Chart, fit, posterior
from scipy import integrate, optimize, stats


def simulated(cdf, cohorts=10, units=2000, seed=1, **terms):
    """`cdf` gives the fraction returned by the close of each cell."""
    rng, chances = np.random.default_rng(seed), np.diff([0, *map(cdf, range(1, cohorts + 1))])
    rows = [rng.multinomial(units, [*chances[:n], 1 - chances[:n].sum()])[:-1] for n in range(cohorts, 0, -1)]
    return Chart([units] * cohorts, rows, **terms)


def weibull(t, shape=1.6, scale=60):
    return -np.expm1(-((np.maximum(t, 0) / scale) ** shape))


def log_likelihood(chart, cdf):
    chances, total = np.diff([0, *map(cdf, range(1, len(chart.returns[0]) + 1))]), 0
    for units, row in zip(chart.shipped, map(np.array, chart.returns), strict=True):
        seen = chances[: len(row)] * np.r_[chart.reported, np.ones(len(row))][: len(row)][::-1]
        total += row[row > 0] @ np.log(seen[row > 0]) + (units - row.sum()) * np.log1p(-seen.sum())
    return total


def averaged(f, distribution, kinks):
    low, high = distribution.ppf([1e-10, 1 - 1e-10])
    return integrate.quad(lambda x: f(x) * distribution.pdf(x), low, high, points=kinks)[0]


CHART = simulated(lambda k: weibull(k - 0.5), start="2025-01")
TERMS = {
    "shares": (
        {"sales_lag": [0.2, 0.5, 0.3], "limit": 6},
        lambda k, *x: np.dot([0.2, 0.5, 0.3], weibull(np.minimum(k - 0.5 - np.arange(3), 6), *x)),
    ),
    "lag": (
        {"sales_lag": bt.Gamma(shape=2, rate=1)},
        lambda k, *x: averaged(lambda s: weibull(k - 0.5 - s, *x), stats.gamma(2), [k - 0.5]),
    ),
    "usage": (
        {"usage": bt.Lognormal(mu=0.5, sigma=0.6), "usage_limit": 12},
        lambda k, *x: averaged(
            lambda u: weibull(min(u * (k - 0.5), 12), *x), stats.lognorm(0.6, 0, np.exp(0.5)), [12 / (k - 0.5)]
        ),
    ),
}


@pytest.mark.parametrize("name", TERMS)
def test_lags_and_usage_average_the_life(name):
    terms, cdf = TERMS[name]
    model = fit(chart := simulated(cdf, cohorts=8, **terms))
    found = tuple(model.parameters.values())
    assert model.log_likelihood == pytest.approx(log_likelihood(chart, lambda k: cdf(k, *found)), abs=0.01)
    expected = sum(
        (2000 - sum(row)) * (cdf(len(row) + 3, *found) - cdf(len(row), *found)) / (1 - cdf(len(row), *found))
        for row in chart.returns
    )
    assert model.forecast(3).total.value == pytest.approx(expected, rel=2e-3)


def test_late_reports_are_allowed_for_and_join_the_total():
    model = fit(CHART, reported=[0.5, 0.9])
    found = tuple(model.parameters.values())
    assert model.log_likelihood == pytest.approx(log_likelihood(model.chart, lambda k: weibull(k - 0.5, *found)))
    ahead, by_cell = model.forecast(2), weibull(np.arange(-1, 11) - 0.5, *found)
    late = 2000 * (0.5 * by_cell[-1] + 0.1 * by_cell[-2])
    assert ahead.unreported.value == pytest.approx(late, rel=0.01)
    assert ahead.total.value == pytest.approx(ahead.returns.value.sum() + ahead.unreported.value)
    assert len(model.back_test().to_frame()) == 7


def test_a_defective_fraction_is_the_maximum_and_caps_the_forecast():
    chart = simulated(lambda k: 0.03 * weibull(k - 0.5, 1.6, 4))
    model = fit(chart, defective=True)
    best = optimize.minimize(
        lambda x: -log_likelihood(chart, lambda k: x[2] * weibull(k - 0.5, x[0], x[1])),
        [1.6, 4, 0.03],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9},
    )
    assert list(model.parameters.values()) == pytest.approx(best.x, rel=1e-4)
    assert model["defective"].lower(0.99) < 0.03 < model["defective"].upper(0.99)
    assert model.forecast(100).total.value == pytest.approx(20_000 * best.x[2] - chart.failures, rel=0.02)
    assert model.b_life(0.10).value == np.inf
    assert posterior(chart, prior={"defective": bt.Beta(a=1, b=20)}, draws=4000)["defective"].value == pytest.approx(
        best.x[2], rel=0.05
    )


def test_a_fit_agrees_with_that_of_its_life_data():
    model, plain = fit(CHART), bt.fit(CHART.life_data(), "weibull")
    assert model.log_likelihood == pytest.approx(plain.log_likelihood)
    assert model.b_life(0.01).interval() == pytest.approx(plain.b_life(0.01).interval(), rel=2e-3)
    assert fit(CHART, fixed={"beta": 1})["scale"].value == pytest.approx(1 / fit(CHART, "exponential")["rate"].value)


def test_default_limits_are_those_of_the_matching_posterior():
    chart = simulated(lambda k: weibull(k - 0.5), cohorts=6, units=300, seed=4)
    model, rng = fit(chart), np.random.default_rng(0)
    shape, ln_hazard = np.meshgrid(np.geomspace(0.2, 8, 150), np.linspace(-7, -2, 150))
    cdf = -np.expm1(-np.exp(ln_hazard[..., None]) * (np.maximum(np.arange(19) - 0.5, 0) / 4) ** shape[..., None])
    with np.errstate(all="ignore"):
        log = sum(
            np.log(np.diff(cdf)[..., : len(row)]) @ row + (300 - sum(row)) * np.log1p(-cdf[..., len(row)])
            for row in chart.returns
        )
    log += 0.5 * np.log(cdf[..., 1:7].sum(-1)) - chart.failures / chart.units * np.log(shape)
    weights = np.nan_to_num(np.exp(log - np.nanmax(log))).ravel()
    drawn = cdf.reshape(-1, 19)[rng.choice(weights.size, 200_000, p=weights / weights.sum())]
    counts = sum(
        rng.binomial(300 - int(sum(row)), (drawn[:, len(row) + 12] - drawn[:, len(row)]) / (1 - drawn[:, len(row)]))
        for row in chart.returns
    )
    assert model.forecast(12).total.interval() == pytest.approx(np.quantile(counts, [0.05, 0.95]), rel=0.02, abs=1)
    assert model.forecast(12, uncertainty=False).total.upper(0.95) < 0.6 * np.quantile(counts, 0.95)


def test_a_back_test_is_the_forecasts_of_the_cut_charts():
    table = fit(CHART).back_test(2).to_frame()
    then = Chart(CHART.shipped[:7], [row[:-3] for row in CHART.returns[:7]])
    total = fit(then).forecast(2, future=2000).total
    assert table.loc["2025-07", ["expected", "lower", "upper"]].tolist() == pytest.approx(
        [total.value, *total.interval()]
    )
    assert table.loc["2025-07", "actual"] == CHART.to_frame()[["2025-08", "2025-09"]].sum().sum()
    assert table["note"].iloc[0]
    assert fit(CHART).back_test(2).held == table["held"].mean()


def test_with_a_lead_no_month_of_shipments_is_skipped():
    shipped, rows = [1000] * 3, [[30, 29, 28], [30, 29], [30]]
    for chart, first in [((shipped, rows), "2025-09"), (([*shipped, 1000], [*rows, []]), "2025-10")]:
        model = fit(Chart(*chart, start="2025-06", lead=1, convention="interval"), "exponential")
        ahead, chance = model.forecast(2, future=999.8), -np.expm1(-model["rate"].value)
        working = 4000 - 176
        assert ahead.returns.value == pytest.approx([working * chance, (working * (1 - chance) + 1000) * chance])
        assert f"shipped from {first}" in repr(ahead)


def test_zeros_that_are_not_survival_are_questioned():
    chart = simulated(lambda k: weibull(min(k - 0.5, 6)), cohorts=14)
    with pytest.warns(bt.ApproximationWarning, match=r"no unit was returned after age 6\.5.*limit="):
        fit(chart)
    assert fit(chart, limit=6)["shape"].value == pytest.approx(1.6, rel=0.1)
    with pytest.warns(bt.ApproximationWarning) as found:
        fit(Chart(CHART.shipped, [[*row, 0, 0] for row in CHART.returns]))
    assert "the last 2 of the chart's periods had no returns" in str(found[0].message)


def test_future_sales_cannot_be_taken_for_the_ages_of_a_fleet():
    with pytest.raises(TypeError, match="positional"):
        fit(CHART).forecast(12, [2400, 2400])


def test_a_bad_month_stands_out():
    rows = [np.array(row) * (3 if i == 3 else 1) for i, row in enumerate(CHART.returns)]
    table = fit(Chart(CHART.shipped, rows, start="2025-01")).cohorts()
    assert table["ratio"].idxmax() == "2025-04"
    bad, share = table.loc["2025-04"], table["expected"] / table["expected"].sum()
    exact = np.array(stats.binomtest(int(bad["returned"]), int(table["returned"].sum())).proportion_ci(0.90))
    assert [bad["lower"], bad["upper"]] == pytest.approx(exact / (1 - exact) * (1 / share["2025-04"] - 1))
    assert bad["unusual"]
    assert not fit(CHART).cohorts()["unusual"].any()


def test_every_result_names_its_convention_and_is_saved_and_reported(tmp_path):
    model = fit(CHART, convention="spread", limit=12)
    results = [model.chart, model, model.forecast(6, future=500, cost=140), model.back_test()]
    for shown in [*results, model.summary(), model.cohorts(), results[2].to_frame(), results[2].cost]:
        assert 'convention "spread"' in repr(shown)
    bt.save(results, tmp_path / "all.json")
    for copies in (bt.load(tmp_path / "all.json"), pickle.loads(pickle.dumps(results))):
        assert list(map(repr, copies)) == list(map(repr, results))
    page = bt.report(results, tmp_path / "page.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "left out" in page) == (5, False)
