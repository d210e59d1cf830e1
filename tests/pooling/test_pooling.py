"""Pooled lives and rates, against grids and closed forms."""

import pickle
import warnings

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from bathtub import pooling
from scipy import special, stats


def parts(groups=8, units=12, seed=1, spread=0.5, end=500):
    rng, part = np.random.default_rng(seed), np.repeat(np.arange(groups), units)
    lives = 1000 * np.exp(spread * rng.normal(size=groups))[part] * rng.weibull(1.8, len(part))
    return pd.DataFrame({"hours": np.minimum(lives, end), "failed": lives < end, "part": part})


def quantiles(grid, density, p):
    return np.interp(p, (np.cumsum(density) - density / 2) / density.sum(), grid)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_default_posterior_agrees_with_a_grid(family):
    table = parts()
    standard, name, prior = (stats.gumbel_l, "shape", 0.7) if family == "weibull" else (stats.norm, "sigma", 0.4)
    x, ln_k, spread = np.linspace(1, 12, 441), np.linspace(-0.8, 1.5, 47), np.arange(0.025, 3.5, 0.05)
    centre, k = x[60:-100:2], np.exp(ln_k)[:, None, None]
    own = []
    for _, rows in table.groupby("part"):
        z = k * (np.log(rows.hours.to_numpy()) - x[:, None]) + standard.ppf(0.1)
        with np.errstate(over="ignore"):
            own.append(np.exp(np.where(rows.failed, standard.logpdf(z) + np.log(k), standard.logsf(z)).sum(-1)))
    kernel = stats.norm.pdf(x, centre[:, None, None], spread[:, None])
    each = [kernel @ likelihood.T for likelihood in own]
    joint = np.prod(each, axis=0) * (spread * np.exp(-2 * spread))[:, None] * stats.norm.pdf(ln_k, prior, 1)
    joint *= np.sqrt(standard.cdf(k.T * (np.log(500) - centre[:, None, None]) + standard.ppf(0.1)))
    pool, p = pooling.fit(table, family, by="part"), [0.05, 0.5, 0.95]
    for group in (table.groupby("part").failed.sum().idxmin(), 0):
        density = (np.einsum("csk,csx->kx", joint / (each[group] + 1e-300), kernel, optimize=True) * own[group]).sum(0)
        assert np.log(pool[group].b_life(0.1).quantile(p)) == pytest.approx(quantiles(x, density, p), abs=0.01)
    assert pool.population["spread"].quantile(p) == pytest.approx(quantiles(spread, joint.sum((0, 2)), p), abs=0.01)
    assert np.log(pool.population["centre"].quantile(p)) == pytest.approx(
        quantiles(centre, joint.sum((1, 2)), p), abs=0.01
    )
    shape = np.sort(np.log(pool.population[name].quantile(p)) * (1 if family == "weibull" else -1))
    assert shape == pytest.approx(quantiles(ln_k, joint.sum((0, 1)), p), abs=0.01)


def test_the_default_rates_agree_with_a_grid():
    failures, exposure = np.array([0, 3, 9, 1, 0, 4]), np.array([900, 1100, 800, 1000, 50, 2500])
    cv, mean = np.meshgrid(np.arange(0.01, 8, 0.02), np.geomspace(1e-5, 10, 400))
    a = cv**-2
    weights = np.exp(
        np.log(cv)
        - 2 * cv
        + sum(stats.nbinom.logpmf(n, a, a / (a + mean * t)) for n, t in zip(failures, exposure, strict=True))
    )
    weights *= np.sqrt(sum(mean * t / (1 + mean * t) for t in exposure))
    pool = pooling.rates(failures=failures, exposure=exposure)
    for group, n, t in [(pool[0], 0, 900), (pool[2], 9, 800), (pool.new, 0, 0)]:
        below = special.gammainc(a + n, (a / mean + t) * group["rate"].upper(0.95))
        assert np.average(below, weights=weights) == pytest.approx(0.95, abs=1e-3)
    assert pool.new["rate"].mean == np.inf


def test_intervals_and_late_entry_agree_with_a_sum_over_a_grid():
    table = parts(groups=10, units=25, spread=0.7)
    entry = np.where((table.hours > 200) & (table.index % 3 == 0), 100, 0)
    floor = np.where(table.failed, table.hours // 100 * 100, 500)
    for lower, upper in [
        (floor, np.where(table.failed, floor + 100, np.inf)),
        (table.hours, table.hours.where(table.failed, np.inf)),
    ]:
        data = bt.LifeData.from_intervals(lower, upper, entry=entry, group=table.part)
        pool = pooling.fit(data, method="maximum-likelihood")
        centre, spread, shape = (pool.population[name].value for name in ("centre", "spread", "shape"))
        u = np.linspace(-7, 7, 701)[:, None]
        life = stats.weibull_min(shape, scale=centre * np.exp(spread * u) / (-np.log(0.9)) ** (1 / shape))
        with np.errstate(all="ignore"):
            rows = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper)) / life.sf(entry)
        groups = np.nan_to_num(rows).reshape(701, 10, 25).prod(2)
        assert pool.log_likelihood == pytest.approx(np.log(0.02 * stats.norm.pdf(u.T) @ groups).sum(), abs=1e-6)


def test_the_frame_matches_each_group_and_does_not_depend_on_the_unit():
    table = parts()
    pool = pooling.fit(table, by="part")
    frame = pool.to_frame(t=300)
    assert frame.loc[3, ["R(300) lower", "R(300) upper"]].tolist() == pytest.approx(pool[3].reliability(300).interval())
    own = bt.fit(table[table.part == 1], "weibull", fixed={"shape": pool.population["beta"].value}, ignore="part")
    assert frame.loc[1, "own B10"] == pytest.approx(own.b_life(0.1).value)
    assert np.isfinite(frame["B10 lower"]).all()
    scaled = pooling.fit(table.assign(hours=table.hours * 1e6), by="part").to_frame()
    assert scaled["B10 lower"].to_numpy() == pytest.approx(1e6 * frame["B10 lower"].to_numpy(), rel=1e-3)
    drawn = pool[3].reliability(300, given=0)
    assert drawn.interval() == pytest.approx(pool[3].reliability(300).interval(), abs=2e-3)


def test_groups_stay_dependent_through_their_population():
    pool = pooling.posterior(parts(), prior={"spread": 0.01}, by="part")
    both = bt.systems.series("a", "b").given(life={"a": pool[0], "b": pool[1]}).reliability(300)
    assert both.interval() == pytest.approx(np.square(pool[0].reliability(300).interval()), abs=3e-3)


def test_a_pool_is_a_prior_for_a_new_part():
    table = parts(groups=30)
    pool, new = (
        pooling.fit(table, by="part"),
        pd.DataFrame({"hours": [300.0, 500, 500], "failed": [True, False, False]}),
    )
    joined = pooling.fit(pd.concat([table, new.assign(part=99)], ignore_index=True), by="part")
    assert bt.posterior(new, "weibull", prior=pool).b_life(0.1).interval() == pytest.approx(
        joined[99].b_life(0.1).interval(), rel=0.04
    )
    rates = pooling.rates(failures=[0, 3, 9, 1], exposure=[900, 1100, 800, 1000])
    assert bt.counts.Rate(failures=0, exposure=1e-6, prior={"rate": rates.new["rate"]}).rate().upper() == pytest.approx(
        rates.new["rate"].upper(), rel=0.02
    )


def test_pooled_rates_as_a_prior_give_what_joining_the_pool_would():
    failures, exposure, prior = (
        [0, 3, 9, 1, 0, 40],
        [900, 1100, 800, 1000, 5, 8e4],
        {"mean_rate": bt.Lognormal(mu=-6, sigma=2)},
    )
    pool = pooling.rates(failures=failures, exposure=exposure, prior=prior)
    joined = pooling.rates(failures=[*failures, 0], exposure=[*exposure, 3000], prior=prior)[6]["rate"]
    after = bt.posterior(bt.LifeData([3000], [False]), "exponential", prior=pool)
    for rate in (after["rate"], bt.counts.Rate(failures=0, exposure=3000, prior=pool).rate()):
        assert rate.quantile([0.5, 0.95]) == pytest.approx(joined.quantile([0.5, 0.95]), rel=5e-3)
    assert len(repr(after)) < 1000


def test_a_pooled_rate_gives_its_lives_in_closed_form():
    pool = pooling.rates(
        failures=[0, 3], exposure=[900, 1100], prior={"cv": 0.5, "mean_rate": bt.Lognormal(mu=-6, sigma=1)}
    )
    mean = np.exp(-6 + np.linspace(-7, 7, 701))
    weights = stats.norm.pdf(np.log(mean), -6) * stats.nbinom.pmf(0, 4, 4 / (4 + 900 * mean))
    weights *= stats.nbinom.pmf(3, 4, 4 / (4 + 1100 * mean))
    group, rate = pool[1], 4 / mean + 1100
    assert group.reliability(200).value == pytest.approx(np.average((1 + 200 / rate) ** -7, weights=weights), rel=1e-4)
    assert group.mean_life().mean == pytest.approx(np.average(rate / 6, weights=weights), rel=1e-3)
    assert group.b_life(0.1).lower() == pytest.approx(-np.log(0.9) / group["rate"].upper())
    moments = [np.average((1 + t / rate) ** -7, weights=weights) for t in (200, 400)]
    assert group.reliability(200).sd == pytest.approx(np.sqrt(moments[1] - moments[0] ** 2), rel=1e-3)
    assert group.unreliability(200).upper() == pytest.approx(-np.expm1(-200 * group["rate"].upper()))


def test_the_unit_of_age_is_kept():
    pool = pooling.rates({"site": [*"abc"], "failures": [0, 4, 2], "drive days": [5e4, 9e4, 7e4]})
    for one in (pool, pickle.loads(pickle.dumps(pool))):
        assert one["b"]["rate"].in_unit("FIT").value == pytest.approx(1e9 / 24 * pool["b"]["rate"].value)
    with pytest.raises(bt.DataError, match="the prior's ages are in hours, but these are in days"):
        bt.posterior({"days": [20, 30]}, "weibull", prior=pooling.fit(parts(), by="part"))


def test_rates_keep_their_labels_or_ask_for_them():
    table = pd.DataFrame({"site": [7, 7, 8, 9], "failures": [0, 1, 2, 3], "hours": [5, 6, 7, 8]})
    with pytest.warns(bt.BathtubWarning, match="if 'site' names the groups"):
        pooling.rates(table)
    sums = table.groupby("site").sum()
    assert list(pooling.rates(failures=sums["failures"], exposure=sums["hours"])) == [7, 8, 9]


@pytest.mark.parametrize("method", ["integrated", "maximum-likelihood"])
def test_a_group_with_impossible_data_never_stops_the_rest(method):
    table = parts(groups=40)
    table.loc[29, ["hours", "failed"]] = 0, True
    with pytest.warns(bt.BathtubWarning, match="group 2 was left out: row 29: a failure at 0"):
        pool = pooling.fit(table, by="part", method=method)
    frame, rest = pool.to_frame(), pooling.fit(table[table.part != 2], by="part", method=method).to_frame()
    assert frame.drop(index=2, columns="note").equals(rest)
    assert (frame.loc[2, "units"], frame.loc[2, "note"][:6], np.isnan(frame.loc[2, "B10"])) == (12, "row 29", True)
    assert pool[3].b_life(0.1).value == pytest.approx(rest.loc[3, "B10"])
    with pytest.raises(KeyError, match="left out"):
        pool[2]


def test_no_spread_and_no_failures():
    with pytest.warns(bt.BathtubWarning, match="spread is 0"):
        pool = pooling.rates(failures=[2, 2, 2], exposure=[1, 1, 1], method="maximum-likelihood")
    with pytest.raises(bt.NoEstimateError, match="leave out method"), pytest.warns(bt.ApproximationWarning):
        pool[0]["rate"].upper()
    with warnings.catch_warnings(action="ignore"):
        assert pool.to_frame()["note"].str.contains("no bounds").all()
    with pytest.raises(bt.ImproperPosteriorError, match="no group has a failure"):
        pooling.fit(parts(end=1), by="part")
    with pytest.raises(bt.ImproperPosteriorError, match="spread"):
        pooling.posterior(parts(), prior={"spread": bt.Jeffreys()}, by="part")


def test_rates_come_from_a_file_and_rows_of_one_group_add_up(tmp_path):
    (path := tmp_path / "plants.csv").write_text("Plant,Failures,Hours\nA,1,400\nB,7,900\nA,2,500\nTotal,10,1800\n")
    frame = pooling.rates(path).to_frame()
    assert (frame.index.name, frame["own rate"].to_dict()) == ("Plant", {"A": 3 / 900, "B": 7 / 900})
    path.write_text("Plant,Failures,Hours\nA,1,400\nB,7,0\n")
    with pytest.raises(bt.DataError, match="line 3: there are failures but no exposure"):
        pooling.rates(path)


def test_pools_are_saved_and_reported(tmp_path):
    lives, rates = (
        pooling.fit(parts(), by="part"),
        pooling.rates({"site": [*"ab"], "failures": [0, 4], "hours": [5, 9]}),
    )
    results = [lives, lives[2], lives.new, lives.population, rates, rates["a"]]
    bt.save(results, tmp_path / "all.json")
    for copies in (bt.load(tmp_path / "all.json"), pickle.loads(pickle.dumps(results))):
        assert list(map(repr, copies)) == list(map(repr, results))
    page = bt.report([lives, rates, lives[2]], tmp_path / "page.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "left out" in page) == (4, False)
