"""Accelerated failure time models, against closed forms, SciPy and bathtub's own single fits."""

import bathtub as bt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bathtub import accelerated, regression
from scipy import integrate, optimize, stats


def sample(n=30, seed=1, end=2500.0):
    rng = np.random.default_rng(seed)
    load, maker = rng.uniform(10, 30, n), np.resize(["A", "B", "C"], n)
    lives = 4e5 / load**2 * np.where(maker == "B", 1.5, 1) * rng.weibull(2.5, n)
    return pd.DataFrame({"hours": np.minimum(lives, end), "failed": lives < end, "load": load, "maker": maker})


FRAME, FORMULA = sample(), "log(load) + maker"


def values(model):
    return [x.value for x in model._estimated().values()]


def test_a_complete_lognormal_is_least_squares_and_its_default_bounds_are_students():
    frame = sample(10, end=np.inf)
    line = stats.linregress(np.log(frame.load), np.log(frame.hours))
    slope = regression.fit(frame, "lognormal", "log(load)")["log(load)"]
    assert slope.value == pytest.approx(line.slope, rel=1e-9)
    assert slope.method == "modified likelihood root"
    assert (slope.upper(0.95) - slope.value) / line.stderr == pytest.approx(stats.t.ppf(0.95, 8), rel=0.02)
    flat = regression.posterior(frame, "lognormal", "log(load)")["log(load)"]
    assert (flat.upper(0.95) - line.slope) / line.stderr == pytest.approx(stats.t.ppf(0.95, 8), rel=0.03)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_a_scale_and_a_shape_for_each_group_are_separate_fits(family):
    model = regression.fit(FRAME, family, "maker", sigma="maker", bounds="likelihood-ratio")
    alone = bt.fit(FRAME.drop(columns="load"), family, by="maker", bounds="likelihood-ratio")
    assert model.log_likelihood == pytest.approx(sum(fit.log_likelihood for fit in alone.values()))
    assert model.at(maker="B").b_life(0.1).interval() == pytest.approx(alone["B"].b_life(0.1).interval(), rel=1e-5)


def test_many_rows_solve_the_score_equations():
    frame = sample(9000)
    model = regression.fit(frame, "weibull", FORMULA)
    z = model["shape"].value * (
        np.log(frame.hours)
        - (x := np.c_[np.ones(9000), np.log(frame.load), frame.maker == "B", frame.maker == "C"]) @ values(model)[:4]
    )
    assert (frame.failed - np.exp(z)) @ x == pytest.approx(0, abs=1e-6)
    assert model.residuals().lower.to_numpy() == pytest.approx(z.to_numpy())
    assert "summary()" in repr(model)


@pytest.mark.parametrize("seed", range(4))
def test_answers_do_not_depend_on_units_origins_or_the_order_of_rows(seed):
    frame = sample(seed=seed)
    other = frame.assign(hours=frame.hours * 1e6, load=1e-3 * frame.load + 500).sample(frac=1, random_state=seed)
    first = regression.fit(frame, "weibull", "load * maker").at(load=15, maker="B").b_life(0.1)
    second = regression.fit(other, "weibull", "load * maker").at(load=500.015, maker="B").b_life(0.1)
    assert [second.value, second.lower()] == pytest.approx([1e6 * first.value, 1e6 * first.lower()], rel=1e-4)


def test_frames_files_and_life_data_agree(tmp_path):
    frame = FRAME.rename(columns={"load": "Load (kN)"})
    (tmp_path / "test.csv").write_text("Rig 4\n\n" + frame.to_csv(sep=";", decimal=",", index=False))
    frame.to_excel(tmp_path / "test.xlsx", index=False)
    expected, formula = values(regression.fit(FRAME, "weibull", FORMULA)), "log(`Load (kN)`) + maker"
    for source in (tmp_path / "test.csv", tmp_path / "test.xlsx", pl.from_pandas(frame)):
        assert values(regression.fit(source, "weibull", formula)) == pytest.approx(expected)
    data = bt.LifeData(frame.hours, frame.failed)
    assert values(regression.fit(data, "weibull", formula, covariates=frame[::-1])) == pytest.approx(expected)


def test_covariates_follow_rows_that_the_reader_doubles():
    counted = {"hours": [5, 9, 3, 7], "failures": [2, 1, 3, 2], "survivors": [0, 4, 1, 2], "size": [1, 1, 2, 2]}
    long = {"hours": [5, 9, 9, 3, 3, 7, 7], "failed": [1, 1, 0, 1, 0, 1, 0], "count": [2, 1, 4, 3, 1, 2, 2]}
    expected = values(regression.fit(long | {"size": [1, 1, 1, 2, 2, 2, 2]}, "weibull", "size"))
    assert values(regression.fit(counted, "weibull", "size")) == pytest.approx(expected)


def test_the_reference_level_follows_levels_or_a_categorical():
    ratio = regression.fit(FRAME, "weibull", FORMULA).life_ratio("maker[B]")
    ordered = FRAME.assign(maker=pd.Categorical(FRAME.maker, ["B", "unused", "A", "C"]))
    for model in (
        regression.fit(ordered, "weibull", FORMULA),
        regression.fit(FRAME, "weibull", FORMULA, levels={"maker": list("BAC")}),
    ):
        assert model.life_ratio("maker[A]").lower() == pytest.approx(1 / ratio.upper(), rel=1e-4)


def test_a_term_is_tested_against_the_fit_without_it():
    model = regression.fit(FRAME, "weibull", FORMULA)
    statistic = 2 * (model.log_likelihood - regression.fit(FRAME, "weibull", "log(load)").log_likelihood)
    assert model.tests().loc["maker"].tolist() == pytest.approx([statistic, 2, stats.chi2.sf(statistic, 2)])
    assert list(regression.fit(FRAME, "weibull", "load * maker").tests().index) == ["load:maker"]


def test_accelerated_takes_any_number_of_stresses_and_agrees_with_its_named_laws():
    frame = FRAME.assign(oven=np.resize([120, 80], 30), amps=np.resize([1, 2, 2, 3, 5], 30))
    heat, plain = accelerated.celsius("oven"), {"bounds": "likelihood-ratio", "fixed": {"shape": 2}}
    named = accelerated.fit(frame, accelerated.PowerArrhenius, temperature=heat, load="load", **plain)
    laws = {heat: accelerated.Arrhenius, "load": accelerated.Power}
    general = accelerated.fit(frame, laws, **plain)
    assert general["inverse_power(load)"].interval() == pytest.approx(named["exponent"].interval(), rel=1e-5)
    assert general["arrhenius(celsius(oven))"].value == pytest.approx(named["activation_energy"].value)
    assert accelerated.fit(frame, laws | {"amps": accelerated.Power}, **plain).log_likelihood > general.log_likelihood


@pytest.mark.parametrize(
    ("change", "formula", "error", "message"),
    [
        ({"twice": 2 * FRAME.load + 1}, "load + twice", bt.NoEstimateError, "twice is collinear with load"),
        ({"rig": 4}, "load + rig", bt.NoEstimateError, "rig does not vary"),
        ({"failed": FRAME.maker != "A"}, FORMULA, bt.NoEstimateError, "no unit with maker 'A' failed"),
        (
            {"volts": np.resize([1, 2, 3], 30), "failed": FRAME.maker == "C"},
            "volts",
            bt.NoEstimateError,
            "determine volts",
        ),
        ({"hours": 9 * FRAME.load, "failed": True}, "log(load)", bt.NoEstimateError, "sigma"),
        ({"load": FRAME.load.mask(FRAME.index == 4)}, FORMULA, bt.DataError, "row 4: load is missing"),
        ({"maker": FRAME.maker.mask(FRAME.index == 5)}, FORMULA, bt.DataError, "row 5: maker is missing"),
        ({"load": FRAME.load.mask(FRAME.index == 6, -1)}, FORMULA, bt.DataError, "row 6: log.load. has no value"),
        (
            {"load": FRAME.load.astype(object).mask(FRAME.index == 7, "high")},
            "load",
            bt.DataError,
            "row 7: load is 'high'",
        ),
        ({}, "lode", bt.DataError, "did you mean 'load'"),
        ({}, "log(maker)", bt.DataError, "maker is a factor"),
        ({}, "load**2", bt.DataError, r"write I\(a\*\*2\)"),
        ({"rig": np.resize([0.1 + 0.2, 0.3], 30)}, "load + rig", bt.NoEstimateError, "rig does not vary"),
        ({"area": 2.0}, "load / area", bt.DataError, r"I\(load / area\)"),
        ({"cold": 2.0}, "load - cold", bt.DataError, "does no arithmetic"),
        ({}, "1/load", bt.DataError, "does no arithmetic"),
        ({}, "load + 273.15", bt.DataError, "does no arithmetic"),
        ({}, "load + load * load", bt.DataError, r"write I\(load\*\*2\)"),
        ({}, "log(load):log(load)", bt.DataError, "no square"),
        ({}, "I(load^2)", bt.DataError, r"write \*\* for a power"),
        ({}, "load + failed", bt.DataError, "says which units failed"),
        ({}, "hours ~ load", bt.DataError, "time="),
        ({}, "load - 1", bt.DataError, "intercept"),
        ({}, "arrhenius(load)", bt.DataError, "needs its unit"),
        ({}, "*".join(f"x{i}" for i in range(40)), bt.LimitError, "too many terms"),
    ],
)
def test_what_has_no_answer_is_refused_by_name(change, formula, error, message):
    with pytest.raises(error, match=message):
        regression.fit(FRAME.assign(**change), "weibull", formula)


@pytest.mark.parametrize("formula", ["np.log(load) + maker", "ln(load) + maker", "log(load) * maker - log(load):maker"])
def test_other_spellings_of_a_formula_give_the_same_fit(formula):
    expected = values(regression.fit(FRAME, "weibull", FORMULA))
    assert values(regression.fit(FRAME, "weibull", formula)) == pytest.approx(expected)


def test_a_dict_of_laws_has_the_names_and_the_guards_of_one_law():
    frame = FRAME.assign(oven=np.where(FRAME.load > 20, 150, 110))
    heat, plain = accelerated.celsius("oven"), {"bounds": "likelihood-ratio"}
    named = accelerated.fit(frame, accelerated.Eyring, temperature=heat, **plain)
    general = accelerated.fit(frame, {heat: accelerated.Eyring}, **plain)
    assert general["activation_energy"].interval() == pytest.approx(named["activation_energy"].interval(), rel=1e-5)
    use = accelerated.fahrenheit(212)
    assert general.at(oven=use).b_life(0.1).value == pytest.approx(named.at(temperature=use).b_life(0.1).value)
    laws = {heat: accelerated.Eyring, "load": accelerated.Power}
    assert accelerated.fit(frame, laws, fixed={"activation_energy": 0, "exponent": 2})["inverse_power(load)"].value == 2
    with pytest.warns(bt.BathtubWarning, match="beyond any chemical bond"):
        accelerated.fit(frame, {heat: accelerated.Arrhenius}, fixed={"activation_energy": 12})
    with pytest.warns(bt.BathtubWarning, match="if oven is in degrees Celsius"):
        accelerated.fit(frame, {accelerated.kelvin("oven"): accelerated.Arrhenius})


@pytest.mark.parametrize("options", [{"levels": {"maker": list("BAC")}}, {"bounds": "wald"}])
def test_two_fits_of_the_same_data_are_not_silently_independent(options):
    first, second = (regression.fit(FRAME, "weibull", FORMULA, **own).at(load=15, maker="A") for own in ({}, options))
    with pytest.warns(bt.BathtubWarning, match="different models of the same data"):
        bt.systems.series("a", "b").given(life={"a": first, "b": second}).reliability(500)


def test_a_column_with_no_estimate_is_named_under_a_profile():
    frame = FRAME.drop(columns="load").assign(amps=np.resize([1, 2], 30), failed=np.resize([False, True], 30))
    with pytest.raises(bt.NoEstimateError, match="do not determine amps:"):
        regression.fit(frame, "weibull", "log(v) + amps", profiles={"time": [0, 500, 500], "v": [1, 1, 2]})


def test_residuals_under_a_profile_are_not_drawn_against_a_scale_that_depends_on_them():
    from matplotlib.figure import Figure

    profile = {"time": [0, 500, 500], "v": [1, 1, 2]}
    model = regression.fit(FRAME[["hours", "failed"]], "weibull", "log(v)", profiles=profile, fixed={"shape": 2})
    assert set(model.plot(Figure().add_subplot(), kind="residuals").lines[0].get_xdata()) == {0}


def test_failures_at_one_middle_stress_are_enough():
    frame = {"hours": [9, 3, 5, 8, 9], "failed": [0, 1, 1, 1, 0], "x": [-1, 0, 0, 0, 1]}
    assert regression.fit(frame, "weibull", "x")["x"].value == pytest.approx(0, abs=1e-8)


def test_conditions_are_checked():
    model = regression.fit(FRAME, "weibull", FORMULA)
    for given, message in [
        ({"load": 9, "maker": "D"}, "not among"),
        ({"load": 9}, "maker is missing"),
        ({"lode": 9}, "'load'"),
    ]:
        with pytest.raises(bt.DataError, match=message):
            model.at(given)
    with pytest.warns(bt.ApproximationWarning, match="times the range"):
        model.at(load=0.5, maker="A")


@pytest.mark.parametrize(
    "term",
    ["open('{}', 'w')", "I(open('{}', 'w'))", "load.tofile('{}')", "C(load, levels=open('{}', 'w'))", "{{[load][0]}}"],
)
def test_a_formula_in_a_saved_file_is_never_run(term, tmp_path):
    path, made = tmp_path / "model.json", tmp_path / "made"
    bt.save(regression.fit(FRAME, "weibull", FORMULA), path)
    path.write_text(path.read_text().replace(FORMULA, term.format(made.as_posix())))
    with pytest.raises(bt.DataError, match="cannot be used"):
        bt.load(path)
    assert not made.exists()


def test_a_prior_that_alone_bounds_a_level_is_pointed_out():
    with pytest.warns(bt.ApproximationWarning, match=r"maker\[B\] on one side only"):
        regression.posterior(
            FRAME.assign(failed=FRAME.maker != "B"),
            "weibull",
            FORMULA,
            {"maker[B]": bt.Normal(mu=0, sigma=2)},
            draws=4000,
        )


def test_a_profile_that_holds_its_stress_is_a_steady_test():
    frame = FRAME.assign(rig=np.resize([10, 20], 30), entry=FRAME.hours / 3).drop(columns="load")
    profiles = {load: {"time": [0, 700], "load": [load, load]} for load in (10, 20)}
    varying = regression.fit(frame, "loglogistic", FORMULA, profiles=profiles, profile="rig")
    steady = regression.fit(frame.rename(columns={"rig": "load"}), "loglogistic", FORMULA)
    assert [varying.log_likelihood, *values(varying)] == pytest.approx([steady.log_likelihood, *values(steady)])


def test_a_ramp_after_a_rest_matches_its_closed_form():
    ages = np.array([31.0, 44, 52, 57, 63, 70, 74, 88, 95, 131])
    model = regression.fit(
        {"hours": ages}, "weibull", "log(v)", profiles={"time": [0, 10, 60], "v": [0, 0, 5]}, fixed={"shape": 1.5}
    )

    def ln_likelihood(a, n):
        volts = np.minimum((ages - 10) / 10, 5)
        damage = np.exp(-a) * (10 * volts ** (n + 1) / (n + 1) + 5**n * np.maximum(ages - 60, 0))
        return np.sum(stats.weibull_min.logpdf(damage, 1.5) - a + n * np.log(volts))

    best = optimize.minimize(lambda x: -ln_likelihood(*x), [5, 1], method="Nelder-Mead", tol=1e-10)
    assert [model["Intercept"].value, -model["log(v)"].value] == pytest.approx(best.x, rel=1e-5)
    with pytest.raises(bt.DataError, match="row 0: the unit failed while its stress was 0"):
        regression.fit({"hours": ages}, "weibull", "log(v)", profiles={"time": [0, 40, 60], "v": [0, 0, 5]})


@pytest.mark.parametrize("family", [bt.Weibull, bt.Lognormal])
@pytest.mark.parametrize("period", [0.01, 20, 300, 1e5])
def test_the_mean_life_under_a_duty_cycle_is_the_area_under_its_curve(family, period):
    stress = accelerated.Stress
    steps = [
        accelerated.Step(period / 2, stress(load=0), to=stress(load=30)),
        accelerated.Step(period / 2, stress(load=9)),
    ]
    model, cycle = (
        accelerated.fit(FRAME, accelerated.Power, family, load="load"),
        accelerated.Profile(steps, repeat=True),
    )
    n, life = model["exponent"].value, model.at(load=15).distribution
    ages = np.linspace(0, 40_000, 400_001)
    cycles, share = np.divmod(ages / period, 1)
    ramp, rest = 2**n / (n + 1) / 2, 0.6**n
    used = period * (
        cycles * (ramp + rest / 2) + ramp * np.minimum(2 * share, 1) ** (n + 1) + rest * np.maximum(share - 0.5, 0)
    )
    assert model.at(cycle).mean_life().value == pytest.approx(
        integrate.trapezoid(life.reliability(used), ages), rel=2e-6
    )


@pytest.mark.parametrize(
    "options", [{}, {"kind": "ratios"}, {"kind": "residuals"}, {"kind": "residuals", "against": "maker"}]
)
def test_plots_draw_on_the_given_axes(options):
    from matplotlib.figure import Figure

    ax = Figure().add_subplot()
    assert regression.fit(FRAME, "weibull", FORMULA).plot(ax, **options) is ax
    assert {len(line.get_xdata()) for line in ax.lines} & {FRAME.failed.sum(), 3}
