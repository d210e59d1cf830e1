"""The calls that an engineer tries before she has read anything."""

import json
import pickle

import bathtub as bt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bathtub import accelerated, nonparametric
from scipy import stats

HOURS, FAILED = [900, 150, 1000, 420, 1000, 610, 1000, 1000], [1, 1, 0, 1, 0, 1, 0, 0]
FRAME = pd.DataFrame({"hours": HOURS, "failed": FAILED})
SHAPE, _, SCALE = stats.weibull_min.fit(stats.CensoredData([900, 150, 420, 610], right=[1000] * 4), floc=0)
LOTS = pd.DataFrame({"km": [10, 30, 50, 70, 90, 5], "status": list("FFFFSS"), "lot": list("aabbbc")})


def test_every_form_of_data_gives_the_same_fit(tmp_path):
    FRAME.rename(columns={"hours": "x", "failed": "y"}).to_csv(tmp_path / "a.csv", index=False, sep="|")
    fits = [
        bt.fit(FRAME, bt.Weibull),
        bt.fit(pl.from_pandas(FRAME), "Weibull"),
        bt.fit({"hours": HOURS, "failed": FAILED}, "weibull"),
        bt.fit(tmp_path / "a.csv", "weibull", time="x", failed="y", delimiter="|"),
        bt.fit(HOURS, "weibull", failed=FAILED),
        bt.fit(np.array(HOURS), "weibull", censored=1 - np.array(FAILED)),
        bt.fit([900, 150, 420, 610], "weibull", survivors=[1000] * 4),
        bt.fit(FRAME.hours.sort_values(), "weibull", failed=FRAME.failed),
        bt.fit(FRAME.hours.sort_values(), "weibull", censored=FRAME.failed == 0),
        bt.fit(FRAME.groupby(["hours", "failed"]).size(), "weibull"),
    ]
    for fit in fits:
        assert [fit["beta"].value, fit["eta"].value] == pytest.approx([SHAPE, SCALE], rel=1e-4)


def test_the_other_verbs_take_a_frame():
    data, guess = bt.LifeData(HOURS, FAILED), {"guess": bt.Exponential(mean=900), "weight": 2}
    for make in (nonparametric.kaplan_meier, nonparametric.nelson_aalen, nonparametric.turnbull):
        assert make(FRAME).reliability(500).value == make(data).reliability(500).value
    for make in (nonparametric.dirichlet, nonparametric.neutral_to_right):
        assert make(FRAME, **guess).reliability(500).value == make(data, **guess).reliability(500).value
    assert bt.posterior(FRAME, "exponential")["rate"].mean == pytest.approx(4 / sum(HOURS))
    assert bt.posterior(HOURS[:2], "exponential").update(FRAME[2:])["rate"].mean == pytest.approx(4 / sum(HOURS))
    assert set(bt.compare(FRAME, ["weibull", "log-normal"], draws=0).family) == {"Weibull", "Lognormal"}


def test_by_gives_a_row_for_each_group():
    fits = bt.fit(LOTS, "exponential", by="lot")
    table = fits.to_frame(b_life=0.10, t=[20], confidence=0.80)
    assert (table.index.name, list(table.index), list(table.failures)) == ("lot", list("abc"), [2, 2, 0])
    assert list(table.rate) == pytest.approx([2 / 40, 2 / 210, 0])
    assert table.loc["a", "R(20)"] == pytest.approx(np.exp(-1))
    assert table.loc["a", "B10 lower"] == pytest.approx(-np.log(0.9) * 80 / stats.chi2.ppf(0.9, 4))
    assert "km" in repr(table)


def test_a_group_with_no_fit_has_a_note_in_its_row():
    with pytest.warns(bt.BathtubWarning, match="group 'c' has no fit"):
        table = bt.fit(LOTS, "weibull", by="lot").to_frame()
    assert list(table.columns) == ["units", "failures", "shape", "scale", "note"]
    assert list(table["shape"].isna()) == list(table.note != "") == [False, False, True]


def test_posteriors_curves_and_rankings_by_group(tmp_path):
    posts = bt.posterior(LOTS, "exponential", {"rate": bt.Gamma(shape=1, rate=10)}, by="lot")
    assert [post["rate"].mean for post in posts.values()] == pytest.approx([3 / 50, 3 / 220, 1 / 15])
    curves = nonparametric.kaplan_meier(LOTS, by="lot").to_frame(t=60)
    assert list(curves["R(60)"]) == pytest.approx([0, 2 / 3, np.nan], nan_ok=True)
    assert "R(60)" in curves.note["c"]
    assert list(bt.compare(LOTS[:5], ["exponential"], by="lot", criterion="bic", draws=0).index.levels[0]) == ["a", "b"]
    bt.save(posts, tmp_path / "a.json")
    for again in (bt.load(tmp_path / "a.json"), pickle.loads(pickle.dumps(posts))):
        assert repr(again.to_frame()) == repr(posts.to_frame())


def test_grouping_by_the_cause_of_failure_is_pointed_out():
    table = FRAME.assign(why=["seal", "seal", "none", "shaft", "none", "shaft", "none", "none"])
    with pytest.warns(bt.BathtubWarning, match='by="mode"'):
        bt.fit(table, "exponential", by="why")
    with pytest.raises(bt.DataError, match='by="mode"'):
        bt.fit(table.replace("none", None), "exponential", by="why")
    assert bt.fit(table, "exponential", by="mode", mode="why")["seal: rate"].value == pytest.approx(2 / sum(HOURS))


def test_beta_and_eta_stand_for_shape_and_scale():
    life = bt.Weibull(beta=2, eta=100, gamma=5)
    assert life == bt.Weibull(shape=2, scale=100, location=5)
    assert (life.beta, life.eta, life.gamma) == (2, 100, 5)
    scale = np.sqrt(np.square(HOURS).sum() / 4)
    assert bt.fit(FRAME, "weibull", fixed={"beta": 2})["eta"].value == pytest.approx(scale)
    assert bt.posterior(FRAME, "weibull", {"beta": 2}).prior == {"shape": 2}
    fit = bt.fit(FRAME, "weibull")
    assert "shape (beta)" in repr(fit)
    assert "scale is eta" in repr(fit.summary())
    with pytest.raises(TypeError, match="another name"):
        bt.Weibull(shape=2, beta=3, eta=1)


def test_results_keep_the_name_and_unit_of_the_ages(tmp_path):
    bt.save(bt.fit(FRAME.rename(columns={"hours": "Time to failure (days)"}), "exponential"), tmp_path / "a.json")
    fit = bt.load(tmp_path / "a.json")
    assert fit.plot().get_xlabel() == "Time to failure (days)"
    assert "days" in repr(fit.b_life(0.1))
    assert fit.hazard(1).in_unit("FIT").value == pytest.approx(4e9 / (24 * sum(HOURS)))
    assert nonparametric.kaplan_meier(HOURS, unit="km").plot().get_xlabel() == "Age (km)"
    with pytest.raises(bt.DataError, match="km"):
        bt.fit(HOURS, "exponential", unit="km").hazard(1).in_unit("FIT")
    with pytest.raises(bt.DataError, match="days"):
        _ = fit.data + bt.LifeData(FRAME.hours)


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda: bt.fit(FRAME, "wiebull"), "'weibull'"),
        (lambda: bt.fit(FRAME, "weibull 3P"), 'free="location"'),
        (lambda: bt.fit(FRAME, "weibull", time="huors"), "did you mean 'hours'"),
        (lambda: bt.fit(FRAME, "weibull", by="lott"), "for by="),
        (lambda: bt.fit(FRAME, "weibull", bonds="wald"), "'bounds'"),
        (lambda: bt.fit(FRAME, "weibull", bounds="walt"), "'wald'"),
        (lambda: bt.fit(HOURS, "weibull", suspensions=[5]), "'survivors'"),
        (lambda: bt.fit(FRAME, "weibull")["shap"], "did you mean 'shape'"),
        (lambda: bt.fit(FRAME, "weibull").mttf, "'mean_life'"),
        (lambda: bt.fit(FRAME, "weibull").beta, "['beta']"),
        (lambda: bt.fit(FRAME, "weibull").b_life(0.1).ci, "'interval'"),
        (lambda: bt.fit(FRAME, "weibull").plot("reliability"), "kind='reliability'"),
        (lambda: bt.fit(FRAME, "weibull").plot(kind="reliabilty"), "did you mean 'reliability'"),
        (lambda: bt.fit(bt.Weibull, FRAME), "data come first"),
        (lambda: bt.Weibul, "'Weibull'"),
        (lambda: bt.kaplan_meier, "nonparametric.kaplan_meier"),
        (lambda: bt.Weibull(2, 100), "shape=, scale="),
        (lambda: bt.Weibull(beta=2, alpha=100), "'scale'"),
        (lambda: bt.Exponential(mtbf=100), "'mean'"),
    ],
)
def test_a_wrong_name_gets_the_right_one(call, hint):
    with pytest.raises((bt.DataError, TypeError, AttributeError)) as error:
        call()
    assert hint in str(error.value)


def test_series_are_paired_by_their_index():
    table = FRAME.assign(volts=[1, 3, 1, 2, 1, 3, 2, 1], unit=list("AABBAABB"))
    mixed = table.sample(frac=1, random_state=1)
    right = accelerated.fit(table, accelerated.Power, load="volts", ignore="unit")["exponent"].value
    for data in (bt.LifeData(table.hours, mixed.failed), FRAME):
        assert accelerated.fit(data, accelerated.Power, load=mixed.volts)["exponent"].value == pytest.approx(right)
    heats = [accelerated.celsius(50 * x.volts) for x in (table, mixed)]
    assert len({accelerated.fit(FRAME, accelerated.Arrhenius, temperature=x).log_likelihood for x in heats}) == 1
    assert bt.Discrete(values=table.hours, weights=mixed.volts).mean == pytest.approx(np.average(HOURS, 0, table.volts))
    for call in (bt.LifeData, bt.LifeData.from_intervals, lambda a, b: bt.growth.History(a, system=b)):
        with pytest.raises(bt.DataError, match="different indexes"):
            call(table.hours[:4], table.hours[4:])


def test_an_estimate_over_many_ages_is_a_numeric_column():
    fit = bt.fit(FRAME, "weibull")
    column = FRAME.assign(r=fit.reliability(FRAME.hours)).r
    assert list(column) == pytest.approx(stats.weibull_min.sf(HOURS, SHAPE, 0, SCALE), rel=1e-3)
    with pytest.raises(TypeError, match="not an estimate"):
        fit.reliability(fit.b_life([0.1, 0.2]))


def test_a_table_that_is_cut_short_says_so():
    fits = bt.fit(np.arange(1.0, 71), "exponential", by=np.arange(70))
    assert "60 of 70" in repr(fits)
    assert "60 of 70" in repr(fits.to_frame())
    assert "60 of 70" in fits.to_frame()._repr_html_()


def test_parts_in_different_units_are_pointed_out():
    lives = {"a": bt.fit(FRAME, "exponential"), "b": bt.fit([3, 5, 9], "exponential", unit="days")}
    with pytest.warns(bt.BathtubWarning, match="hours.*days"):
        bt.systems.series("a", "b").given(life=lives, draws=256).reliability(1)
    with pytest.warns(bt.BathtubWarning, match="hours.*days"):
        bt.CompetingModes(modes=lives.values())


def test_a_unit_names_plain_ages_but_never_converts_them():
    assert bt.fit({"age": HOURS}, "weibull", unit="h").data.unit == "hours"
    with pytest.raises(bt.DataError, match="not converted"):
        bt.fit(FRAME, "weibull", unit="days")


def test_units_are_kept_or_checked_wherever_lives_meet():
    days, hours = (bt.posterior([100, 200, 300], "exponential", unit=unit) for unit in ("days", "flight hours"))
    rate = bt.systems.series("a").given(life=bt.fit(days.data, "exponential"), draws=256).hazard(1)
    assert rate.in_unit("FIT").value == pytest.approx(3e9 / (600 * 24))
    assert hours.hazard(1).in_unit("FIT").upper(0.6) == pytest.approx(1e9 * stats.chi2.ppf(0.6, 6) / 1200)
    with pytest.raises(bt.DataError, match="convert"):
        days.b_life(0.1).probability_above(hours.b_life(0.1))
    with pytest.raises(bt.DataError, match="convert"):
        hours.forecast(500, fleet=bt.LifeData([60], [False], unit="days"))
    with pytest.warns(bt.BathtubWarning, match="converted"):
        hours.plot(days.plot())


@pytest.mark.parametrize("header", ["Hours (thousands)", "Age (1000 h)", "Hours x1000", "k hours", "Hours (000s)"])
def test_thousands_of_hours_are_not_hours(header):
    fit = bt.fit({header: [100, 200, 300]}, "exponential", time=header)
    assert header.lower() in repr(fit.b_life(0.1))
    with pytest.raises(bt.DataError, match="by the hour"):
        fit.hazard(1).in_unit("FIT")


def test_a_table_of_estimates_keeps_the_index_of_its_ages():
    fit, table = bt.fit(FRAME, "weibull"), FRAME.sort_values("hours")
    table["lower"] = fit.reliability(table.hours).to_frame()["lower"]
    assert list(table.lower) == list(fit.reliability(sorted(HOURS)).interval()[0])
    assert f"{fit['beta']:.2f}" == f"{SHAPE:.2f}"


@pytest.mark.parametrize("keys", [[True, False], pd.to_datetime(["2024-01-01", "2024-02-01"])])
def test_groups_of_flags_or_dates_are_found_by_their_own_values(keys):
    table = pd.DataFrame({"hours": [10, 30, 50, 70], "key": np.repeat(keys, 2)})
    fits = bt.fit(table, "exponential", by="key", failed=True)
    assert list(table.key.map(fits.to_frame().rate)) == pytest.approx([1 / 20, 1 / 20, 1 / 60, 1 / 60])
    assert fits[keys[0]].mean_life().value == pytest.approx(20)


def test_a_saved_file_cannot_make_loading_read_another(tmp_path):
    FRAME.to_csv(tmp_path / "a.csv")
    call = {"call": "fit", "arguments": {"data": str(tmp_path / "a.csv"), "family": "weibull"}}
    (tmp_path / "a.json").write_text(json.dumps({"format": "bathtub", "version": 1, "content": call}))
    with pytest.raises(bt.DataError, match="another file"):
        bt.load(tmp_path / "a.json")
