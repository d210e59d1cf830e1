"""Defective fractions, returns alone, masked modes, the bathtub curve and three populations."""

import pickle

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

PLAIN = {"bounds": "likelihood-ratio"}
EARLY = [0.4, 1.1, 2.0, 3.5, 5.0, 8.0, 12.0, 19.0]
LEVELLED = bt.LifeData([*EARLY, 5000], [1] * 8 + [0], [1] * 8 + [392])
HALF_DROP = stats.chi2.ppf(0.90, 1) / 2


def bathtub_data(seed, n=150, unknown=0.5, unit=1.0):
    rng = np.random.default_rng(seed)
    lives = np.array([np.where(rng.random(n) < 0.1, 30 * rng.weibull(0.8, n), np.inf), 3000 * rng.weibull(3.5, n)])
    causes = np.where(rng.random(n) < unknown, "?", np.array(["solder", "fan"])[lives.argmin(axis=0)])
    return bt.LifeData(unit * np.minimum(lives.min(axis=0), 2000), lives.min(axis=0) < 2000, mode=causes)


def labelled_bathtub(data, **options):
    return bt.fit(data, "weibull", bathtub={"defect": "solder", "wear": "fan"}, masked="?", **options)


def binomial_bounds(failures, units):
    def gap(p):
        return (
            stats.binom.logpmf(failures, units, failures / units) - stats.binom.logpmf(failures, units, p) - HALF_DROP
        )

    return [optimize.brentq(gap, failures / units, end, xtol=1e-14) for end in (1e-9, 0.9)]


def test_once_the_defects_are_spent_the_fraction_is_binomial_and_their_life_a_plain_fit():
    fit, alone = bt.fit(LEVELLED, "weibull", defective=True, **PLAIN), bt.fit(EARLY, "weibull", **PLAIN)
    assert fit["fraction"].value == pytest.approx(8 / 400)
    assert fit["fraction"].interval(0.90) == pytest.approx(binomial_bounds(8, 400), rel=1e-5)
    assert fit["fraction"].sd == pytest.approx(np.sqrt(0.02 * 0.98 / 400), rel=1e-4)
    assert fit["beta"].value == pytest.approx(alone["beta"].value)
    assert fit.modes["defect"].b_life(0.5).interval(0.90) == pytest.approx(alone.b_life(0.5).interval(0.90), rel=1e-4)
    assert fit.distribution.log_likelihood(LEVELLED) == pytest.approx(fit.log_likelihood)
    assert fit.forecast(1000).value < 1e-6


def test_lives_beyond_the_fraction_are_infinite_and_keep_their_bounds():
    fit = bt.fit(LEVELLED, "weibull", defective=True)
    assert fit.b_life(0.10).interval(0.90) == fit.mean_life().interval(0.90) == (np.inf, np.inf)
    assert (fit.b_life(0.025).value, fit.b_life(0.015).upper(0.90)) == (np.inf, np.inf)
    assert fit.unreliability(fit.b_life(0.025).lower(0.90)).upper(0.90) == pytest.approx(0.025, rel=1e-4)
    assert fit.summary().value["B10"] == np.inf


def test_a_fraction_of_one_is_an_answer():
    ages = stats.weibull_min(2, scale=100).ppf((np.arange(20) + 0.5) / 20)
    fit, plain = bt.fit(ages, "weibull", defective=True, dead_on_arrival=True), bt.fit(ages, "weibull")
    assert (fit["fraction"].value, fit["fraction"].upper(0.9), fit.fraction_test().p_value) == (1, 1, 1)
    assert fit["fraction"].lower(0.95) == pytest.approx(np.exp(-HALF_DROP / 20), rel=1e-5)
    assert fit["dead fraction"].interval(0.90) == pytest.approx((0, 1 - np.exp(-HALF_DROP / 20)), rel=1e-5)
    assert fit.mean_life().value == pytest.approx(plain.mean_life().value)
    assert fit.mean_life().lower(0.90) < fit.mean_life().value < fit.mean_life().upper(0.90) == np.inf


def test_units_dead_on_arrival_are_binomial():
    data = bt.LifeData([0, *EARLY], count=[2] + [1] * 8)
    fit, alive = bt.fit(data, "lognormal", dead_on_arrival=True, **PLAIN), bt.fit(EARLY, "lognormal")
    assert fit["dead fraction"].interval(0.90) == pytest.approx(binomial_bounds(2, 10), rel=1e-5)
    assert fit.unreliability(0).interval(0.90) == pytest.approx(binomial_bounds(2, 10), rel=1e-5)
    assert fit.reliability(4).value == pytest.approx(0.8 * alive.reliability(4).value)
    assert fit.reliability(4, given=0).value == pytest.approx(alive.reliability(4).value)
    assert fit.b_life(0.1).value == fit.b_life(0.1).lower(0.90) == 0
    with pytest.raises(bt.DataError, match="dead_on_arrival=True"):
        bt.fit(data, "weibull", defective=True)


def test_the_posterior_of_a_spent_fraction_is_beta():
    prior = {"fraction": bt.Beta(a=2, b=50), "beta": 1, bt.MeanLife(): bt.InverseGamma(shape=3, scale=10)}
    post = bt.posterior(LEVELLED, "weibull", prior, defective=True, draws=20_000)
    assert post["fraction"].interval(0.90) == pytest.approx(stats.beta(10, 442).interval(0.90), rel=0.02)
    mean = post.modes["defect"].mean_life()
    assert mean.interval(0.90) == pytest.approx(stats.invgamma(11, scale=10 + sum(EARLY)).interval(0.90), rel=0.02)
    with pytest.raises(bt.ImproperPosteriorError, match="give one for scale"):
        bt.posterior(LEVELLED, "weibull", {"shape": 1}, defective=True)


@pytest.mark.parametrize("family", ["gamma", "birnbaum saunders"])
def test_a_family_with_no_derivatives_is_fitted_too(family):
    fit = bt.fit(LEVELLED, family, defective=True)
    assert fit.parameters == pytest.approx({"fraction": 0.02} | bt.fit(EARLY, family).parameters, rel=1e-5)


def test_truncation_comes_from_a_list_a_frame_or_a_file(tmp_path):
    frame = pd.DataFrame({"months": EARLY, "months since sale": [6, 9.5, 12, 30, 24, 18, 36, 40]})
    ages, limits = frame.to_numpy().T
    best = optimize.minimize_scalar(
        lambda x: -(stats.expon.logpdf(ages, scale=x) - stats.expon.logcdf(limits, scale=x)).sum(), (3, 9)
    )
    frame.to_csv(tmp_path / "returns.csv", index=False, sep=";", decimal=",")
    for fit in (
        bt.fit(EARLY, "exponential", truncation=limits),
        bt.fit(frame["months"], "exponential", truncation=frame["months since sale"][::-1]),
        bt.fit(frame, "exponential", time="months", truncation="months since sale"),
        bt.fit(tmp_path / "returns.csv", "exponential", time="months", truncation="months since sale"),
    ):
        assert (fit.mean_life().value, fit.log_likelihood) == pytest.approx((best.x, -best.fun), rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "exponential"])
def test_returns_that_have_not_slowed_down_have_no_estimate(family):
    with pytest.raises(bt.NoEstimateError, match="not begun to slow down"):
        bt.fit([1, 5, 8, 9, 9.5, 9.8, 9.9], family, truncation=10)


def test_masked_exponential_modes_share_the_unknown_failures():
    data = bt.LifeData([10, 20, 30, 40, 50, 50], mode=["seal", "seal", "seal", "shaft", "?", "?"])
    fit = bt.fit(data, "exponential", by="mode", masked="?")
    assert fit.parameters == pytest.approx({"seal: rate": 0.75 * 6 / 200, "shaft: rate": 0.25 * 6 / 200})


def test_with_nothing_masked_the_modes_are_those_fitted_apart():
    data = bathtub_data(1, unknown=0)
    together, apart = (
        bt.fit(data, "weibull", by="mode", masked=[], **PLAIN),
        bt.fit(data, "weibull", by="mode", **PLAIN),
    )
    assert together.b_life(0.2).interval(0.90) == pytest.approx(apart.b_life(0.2).interval(0.90), rel=1e-5)
    assert bt.compare(data, [together, apart]).weight.tolist() == pytest.approx([0.5, 0.5])


def test_modes_found_at_inspections_have_the_integral_for_their_likelihood():
    rows = [(0, 100, "a", 5), (0, 100, "b", 1), (100, 300, "a", 4), (100, 300, "b", 9), (300, 400, "b", 8)]
    lower, upper, mode, count = zip(*rows, (300, 400, "a", 1), (400, np.inf, None, 6), strict=True)
    fit = bt.fit(bt.LifeData.from_intervals(lower, upper, count, mode=mode), "weibull", by="mode")
    a, b = (stats.weibull_min(own["shape"].value, scale=own["scale"].value) for own in fit.modes.values())
    density = {"a": lambda t: a.pdf(t) * b.sf(t), "b": lambda t: b.pdf(t) * a.sf(t)}
    chances = [integrate.quad(density[m], *ends)[0] for *ends, m in zip(lower, upper, mode, strict=True) if m]
    assert fit.log_likelihood == pytest.approx(np.dot(count, np.log([*chances, a.sf(400) * b.sf(400)])), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_bathtub_is_found_without_labels_and_in_any_unit(seed):
    data, truth = bathtub_data(seed), bt.inference.Defective(bt.Weibull(shape=0.8, scale=30), fraction=0.1)
    fit, small = (bt.fit(bathtub_data(seed, unknown=1, unit=u), "weibull", bathtub=True, masked="?") for u in (1, 1e-9))
    assert fit.log_likelihood > bt.CompetingModes(modes=[truth, bt.Weibull(shape=3.5, scale=3000)]).log_likelihood(data)
    assert fit.log_likelihood == pytest.approx(fit.distribution.log_likelihood(data))
    assert fit["fraction"].value == pytest.approx(labelled_bathtub(data)["fraction"].value, rel=0.15)
    assert np.multiply(small.burn_in().interval(0.8), 1e9) == pytest.approx(fit.burn_in().interval(0.8), rel=1e-3)


def test_with_every_cause_known_burn_in_and_wear_out_are_those_of_each_mode():
    data = bathtub_data(2, unknown=0)
    fit, modes = bt.fit(data, "weibull", bathtub={"defect": "solder", "wear": "fan"}, **PLAIN), data.by_mode()
    defects = bt.fit(modes["solder"], "weibull", defective=True, **PLAIN).modes["defect"]
    assert fit.burn_in(0.8).interval(0.9) == pytest.approx(defects.b_life(0.8).interval(0.9), rel=1e-4)
    wear = bt.fit(modes["fan"], "weibull", **PLAIN)
    assert fit.wear_out_onset().interval(0.9) == pytest.approx(wear.b_life(0.01).interval(0.9), rel=1e-4)


def test_wear_out_that_was_not_seen_is_said_to_rest_on_its_prior():
    prior = {
        "defect": {"shape": 1, "scale": bt.Lognormal(mu=2, sigma=1)},
        "wear": {"shape": 4, bt.BLife(0.01): bt.Lognormal(mu=11, sigma=0.3)},
    }
    with pytest.warns(bt.ApproximationWarning, match='"wear" .* prior alone'):
        post = bt.posterior(LEVELLED, "weibull", prior, bathtub=True, draws=10_000)
    assert post.wear_out_onset().interval(0.9) == pytest.approx(
        stats.lognorm(0.3, scale=np.exp(11)).interval(0.9), rel=0.03
    )


def test_one_failure_of_doubtful_cause_does_not_narrow_the_default_bounds():
    defect = bt.inference.Defective(bt.Weibull(shape=0.7, scale=40), fraction=0.06)
    lives = bt.CompetingModes(modes=[defect, bt.Weibull(shape=3.5, scale=10_000)]).sample(300, seed=4)
    data = bt.LifeData(lives.clip(max=6000), lives <= 6000)
    default, plain = bt.fit(data, "weibull", bathtub=True), bt.fit(data, "weibull", bathtub=True, **PLAIN)
    assert default["defect: shape"].upper(0.95) >= plain["defect: shape"].upper(0.95) > 0.7
    assert default.wear_out_onset().lower(0.95) <= plain.wear_out_onset().lower(0.95)


def test_a_bathtub_in_data_of_one_mode_warns_or_is_refused():
    with pytest.warns(bt.ApproximationWarning, match="may be chance"):
        bt.fit(bt.Weibull(shape=2, scale=100).sample(40, seed=1), "weibull", bathtub=True)
    with pytest.raises(bt.NoEstimateError, match="defective=True"):
        bt.fit(LEVELLED, "weibull", bathtub=True)


def test_twelve_modes_are_the_most():
    def fit(modes):
        data = bt.LifeData(np.arange(1, 3 * modes + 2), mode=[*range(modes)] * 3 + ["?"])
        return bt.fit(data, "exponential", by="mode", masked="?")

    assert fit(12)["0: rate"].value == pytest.approx(37 / 12 / 703)
    with pytest.raises(bt.LimitError, match="at most 12"):
        fit(13)


def test_three_populations_far_apart_are_fitted_as_if_apart():
    ages = stats.lognorm(0.3).ppf((np.arange(10) + 0.5) / 10)
    fit = bt.fit(
        bt.LifeData(np.r_[ages * 1e4, ages, ages * 100], count=np.repeat([3, 1, 2], 10)),
        "lognormal",
        populations=3,
        **PLAIN,
    )
    assert fit.distribution.weights == pytest.approx([1 / 6, 2 / 6, 3 / 6])
    assert [fit[f"mu {k}"].value for k in (1, 2, 3)] == pytest.approx(np.log([1, 100, 1e4]), abs=1e-6)
    assert fit["weight 1"].interval(0.90) == pytest.approx(binomial_bounds(10, 60), rel=1e-4)


def test_compare_ranks_only_likelihoods_of_the_same_observations():
    table = bt.compare(LEVELLED, ["weibull", "gompertz", bt.fit(LEVELLED, "weibull", defective=True)], draws=0)
    assert (table.family[0], table.parameters[0]) == ("Weibull with a defective fraction", 3)
    with pytest.raises(bt.DataError, match="not of the same observations"):
        bt.compare(EARLY, ["weibull", bt.fit(EARLY, "weibull", truncation=40)])
    ranked = bt.compare(EARLY, [bt.fit(EARLY, family, truncation=40) for family in ("weibull", "exponential")])
    assert ranked.family[0] == "Right-truncated Exponential"


def test_groups_and_fixed_shapes():
    data = bt.LifeData([*EARLY, 900, 900], [1] * 8 + [0, 0], [1] * 8 + [36, 96], group=list("ab") * 5)
    fits = bt.fit(data, "weibull", by="group", defective=True, fixed={"beta": 1})
    assert [fit["fraction"].value for fit in fits.values()] == pytest.approx([0.1, 0.04])
    assert fits["a"].distribution.life.scale == pytest.approx(np.mean(EARLY[::2]))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: bt.fit(EARLY, "weibull", truncation=10), bt.DataError, "row 6: .* later than its truncation"),
        (lambda: bt.fit(LEVELLED, "weibull", truncation=6000), bt.DataError, "survivor"),
        (lambda: bt.fit(EARLY, "weibull", truncation=[30, 40]), bt.DataError, "each of the 8 rows"),
        (lambda: bt.fit(EARLY, "weibull", truncation=30, defective=True), bt.DataError, "cannot be combined"),
        (lambda: bt.fit(EARLY, "weibull", masked="?"), bt.DataError, "applies only"),
        (lambda: bt.fit(EARLY, "weibull", defective=0.1), TypeError, "True or False"),
        (lambda: bt.fit(EARLY, "weibull", defective=True, bounds="wald"), bt.DataError, "bounds for this model"),
        (lambda: bt.fit(bathtub_data(0), "weibull", bathtub=True), bt.DataError, "not among the modes"),
        (lambda: bt.fit([9], "weibull", failed=[0], defective=True), bt.NoEstimateError, "no failures"),
        (lambda: bt.fit([5, 5], "weibull", survivors=[9], defective=True), bt.NoEstimateError, "rising as shape grows"),
        (lambda: bt.fit(EARLY, "weibull", populations=3), bt.NoEstimateError, "three populations"),
    ],
)
def test_what_cannot_be_fitted_says_why(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    "make",
    [
        lambda: bt.fit(LEVELLED + bt.LifeData([0]), "weibull", defective=True, dead_on_arrival=True),
        lambda: bt.fit(EARLY, "weibull", truncation=np.arange(30, 38)),
        lambda: labelled_bathtub(bathtub_data(0)),
        lambda: bt.posterior(LEVELLED, "exponential", {"rate": bt.Gamma(shape=2, rate=9)}, defective=True, draws=4000),
        lambda: bt.nonparametric.cumulative_incidence(bathtub_data(0)),
    ],
)
def test_results_are_saved_and_reported(make, tmp_path):
    bt.save(result := make(), tmp_path / "result.json")
    assert repr(bt.load(tmp_path / "result.json")) == repr(pickle.loads(pickle.dumps(result))) == repr(result)
    page = bt.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<img" in page
    assert "left out" not in page


def test_a_defective_fraction_goes_into_a_system_and_a_forecast():
    fit = bt.fit(LEVELLED, "weibull", defective=True)
    pair = bt.systems.series("a", "b").given(life=fit, draws=512).unreliability(100)
    assert pair.value == pytest.approx(1 - 0.98**2, rel=1e-3)
    assert pair.interval(0.90) == pytest.approx(1 - (1 - np.array(binomial_bounds(8, 400))) ** 2, rel=0.2)
    assert fit.forecast(100, [0] * 1000, draws=512).value == pytest.approx(20, rel=1e-3)


def returns_table():
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"since": rng.integers(90, 600, 90), "age": np.ceil(200 * rng.weibull(1.5, 90))})
    table["sold"] = pd.Timestamp("2025-10-01") - pd.to_timedelta(table.since, "D")
    table["returned"] = table.sold + pd.to_timedelta(table.age, "D")
    return table.assign(lot=rng.choice(["x", "y"], 90)).query("age <= since")


def truncated_mean(rows):
    def loss(mean):
        return -(stats.expon.logpdf(rows.age, scale=mean) - stats.expon.logcdf(rows.since, scale=mean)).sum()

    return optimize.minimize_scalar(loss, (100, 300)).x


def test_truncation_is_a_date_or_a_duration(tmp_path):
    table, end = returns_table(), pd.Timestamp("2025-10-01")
    dated, options = table[["sold", "returned"]], {"start": "sold", "end": "returned", "unit": "weeks"}
    dated.to_csv(tmp_path / "returns.csv", index=False)
    for data, truncation in [
        (dated, end),
        (dated, end.date()),
        (tmp_path / "returns.csv", "2025-10-01"),
        (dated.assign(last=end), "last"),
        (dated.assign(window=end - dated.sold), "window"),
        (dated, (end - dated.sold)[::-1]),
    ]:
        fit = bt.fit(data, "exponential", truncation=truncation, **options)
        assert fit.mean_life().value == pytest.approx(truncated_mean(table) / 7, rel=1e-5)
    with pytest.raises(bt.DataError, match="after truncation="):
        bt.fit(dated, "exponential", truncation="2025-01-01", **options)
    with pytest.raises(bt.DataError, match="only where the ages come from dates"):
        bt.fit(table[["age"]], "exponential", truncation=end)


def test_numbers_in_another_unit_than_the_ages_are_refused():
    table = returns_table()
    named = pd.DataFrame({"age (weeks)": table.age / 7, "since (days)": table.since})
    dated = table[["sold", "returned"]].assign(**{"since (days)": table.since})
    dates = {"start": "sold", "end": "returned", "unit": "weeks"}
    for data, options in [
        (named, {"time": "age (weeks)", "truncation": "since (days)"}),
        (named["age (weeks)"], {"truncation": named["since (days)"]}),
        (dated, {"truncation": "since (days)", **dates}),
        (dated.assign(**{"since (days)": 0.1}), {"entry": "since (days)", **dates}),
    ]:
        with pytest.raises(bt.DataError, match="not converted"):
            bt.fit(data, "exponential", **options)


def test_each_group_keeps_its_own_truncation_ages(tmp_path):
    table = returns_table()[["age", "since", "lot"]]
    wanted = [truncated_mean(rows) for _, rows in table.groupby("lot")]
    options = {"time": "age", "by": "lot", "truncation": "since"}
    bt.save(fits := bt.fit(table, "exponential", **options), tmp_path / "fits.json")
    listed = bt.fit(table, "exponential", **options | {"truncation": table.since}, ignore="since")
    for found in (fits, listed, bt.load(tmp_path / "fits.json"), pickle.loads(pickle.dumps(fits))):
        assert (1 / found.to_frame().rate).tolist() == pytest.approx(wanted, rel=1e-5)
    ranked = bt.compare(table, ["exponential"], **options)
    assert ranked.log_likelihood.tolist() == pytest.approx([fit.log_likelihood for fit in fits.values()])
    both = bt.compare(table, ["exponential", fits], time="age", truncation="since").set_index("parameters")
    assert both.log_likelihood[2] == pytest.approx(ranked.log_likelihood.sum())


def test_two_populations_are_fitted_by_group_and_compared():
    ages = np.array([9, 11, 14, 16, 510, 620, 700, 760, 830, 940])
    table = pd.DataFrame({"hours": [*ages, *(3 * ages)], "lot": ["a"] * 10 + ["b"] * 10})
    fits = pickle.loads(pickle.dumps(bt.fit(table, "lognormal", populations=2, by="lot")))
    assert fits.to_frame()["mu 1"].tolist() == pytest.approx(np.log(ages[:4]).mean() + np.log([1, 3]))
    ranked = bt.compare(table, ["lognormal", fits], draws=0)
    assert (ranked.family[0], ranked.parameters[0]) == ("Mixture of two Lognormal populations by group", 10)


def test_compare_fits_each_family_with_the_options():
    data = LEVELLED + bt.LifeData([0])
    options = {"defective": True, "dead_on_arrival": True}
    table = bt.compare(data, ["normal", "lognormal"], **options)
    assert table.log_likelihood[0] == bt.fit(data, "lognormal", **options).log_likelihood
    assert "positive lives" in table.note[1]
    with pytest.raises(bt.DataError, match="later than its truncation"):
        bt.compare(EARLY, truncation=10)


def test_units_dead_on_arrival_are_a_binomial_factor_of_the_bathtub_curve():
    rows = bathtub_data(0).to_frame()
    alive = bt.LifeData.from_intervals(rows.lower, rows.upper)
    fit = bt.fit(alive + bt.LifeData([0] * 3), "weibull", bathtub=True, dead_on_arrival=True, **PLAIN)
    without, bounds = bt.fit(alive, "weibull", bathtub=True, **PLAIN), binomial_bounds(3, 153)
    assert fit.reliability(900).value == pytest.approx(150 / 153 * without.reliability(900).value)
    assert fit.distribution.reliability(900) == pytest.approx(fit.reliability(900).value)
    assert fit.distribution.mean == pytest.approx(150 / 153 * without.distribution.mean)
    assert fit.burn_in().interval(0.90) == pytest.approx(without.burn_in().interval(0.90), rel=1e-3)
    assert fit.unreliability(0).interval(0.90) == pytest.approx(bounds, rel=1e-4)
    assert fit.b_life(0.01).value == fit.b_life(0.03).lower(0.95) == 0
    assert fit.unreliability(fit.b_life(0.015).upper(0.95)).lower(0.95) == pytest.approx(0.015, rel=1e-3)


def test_labels_the_wrong_way_round_warn():
    with pytest.warns(bt.ApproximationWarning, match="right way round"):
        bt.fit(bathtub_data(0), "weibull", bathtub={"defect": "fan", "wear": "solder"}, masked="?")


def test_a_prior_keeps_the_dead_fraction_below_the_fraction():
    prior = {"shape": 1, "scale": 10, "dead_fraction": bt.Beta(a=1, b=1)}
    before = bt.posterior(None, "weibull", prior, defective=True, dead_on_arrival=True, draws=10_000)
    assert [before[name].mean for name in ("dead fraction", "fraction")] == pytest.approx([1 / 3, 2 / 3], abs=0.02)


def test_a_posterior_is_updated():
    prior = {"shape": 1, "scale": bt.Lognormal(mu=2, sigma=1)}
    before = bt.posterior(None, "weibull", prior, defective=True, draws=10_000)
    after = before.update(LEVELLED).update([9000] * 100, failed=[False] * 100)
    assert after["fraction"].interval(0.90) == pytest.approx(stats.beta(9, 493).interval(0.90), rel=0.03)
    first = bt.posterior(EARLY[:4], "weibull", prior, truncation=6, draws=4000)
    whole = bt.posterior(EARLY, "weibull", prior, truncation=[6] * 4 + [30] * 4, draws=4000)
    assert first.update(EARLY[4:], truncation=30)["scale"].value == whole["scale"].value
    with pytest.raises(bt.DataError, match="give truncation="):
        first.update(EARLY[4:])


def test_long_data_have_the_maximum_of_the_whole_likelihood():
    rng, n = np.random.default_rng(0), 2500
    lives = np.minimum(np.where(rng.random(n) < 0.1, 30 * rng.weibull(0.8, n), np.inf), 3000 * rng.weibull(3.5, n))
    ends = rng.uniform(500, 3000, n)
    fit = bt.fit(np.minimum(lives, ends), "weibull", failed=lives < ends, bathtub=True)

    def loss(x):
        fraction, *own = np.exp(x)
        defect, wear = (stats.weibull_min(shape, scale=scale) for shape, scale in (own[:2], own[2:]))
        ages, failed = np.minimum(lives, ends), lives < ends
        sound = 1 - fraction * defect.cdf(ages)
        density = fraction * defect.pdf(ages) * wear.sf(ages) + sound * wear.pdf(ages)
        return -np.log(np.where(failed, density, sound * wear.sf(ages))).sum()

    best = optimize.minimize(loss, np.log([0.1, 0.8, 30, 3.5, 3000]), method="L-BFGS-B")
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


@pytest.mark.parametrize("dead_fraction", [0, 0.125])
def test_a_defective_distribution_is_drawn_across_the_lives_that_end(dead_fraction):
    life = bt.Weibull(shape=1.8, scale=1000)
    defective = bt.inference.Defective(life, fraction=0.25, dead_fraction=dead_fraction)
    ages, reliability = defective.plot(kind="reliability").lines[0].get_data()
    assert life.b_life(0.99) < ages[-1] < life.b_life(0.9999)
    assert reliability[-1] == pytest.approx(0.75, abs=0.002)
