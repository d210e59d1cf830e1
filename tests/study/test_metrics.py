"""Simulated metrics against closed forms, and the plans against their known distributions."""

import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub import estimators
from bathtub.growth import PowerLawProcess
from scipy import integrate, stats

LIFE = bt.Weibull(shape=1.8, scale=1000)
MLE = estimators.MaximumLikelihood(bt.Weibull)
PROCESS = PowerLawProcess(shape=0.7, scale=2)
TWENTY_FAILURES = bt.Plan(units=1, stop_failures=20, replace=True)


def run(truth, plan, chosen, target, replications=4000, **options):
    chosen = chosen if isinstance(chosen, dict) else {"only": chosen}
    return (
        bt.Study(truth=truth, plan=plan, estimators=chosen, target=target)
        .run(replications, seed=7, **options)
        .to_frame()
    )


def assert_within(row, metric, exact):
    assert row[metric] == pytest.approx(exact, abs=4 * row[f"{metric}_se"])
    assert row[f"{metric}_se"] < 0.2 * max(abs(exact), abs(row[metric]))


@pytest.mark.parametrize("replace", [False, True])
def test_the_exponential_mean_life_has_its_gamma_distribution(replace):
    plan, fitted = bt.Plan(units=12, stop_failures=5, replace=replace), estimators.MaximumLikelihood(bt.Exponential)
    row = run(bt.Exponential(mean=100), plan, fitted, bt.MeanLife(), 40_000).iloc[0]
    exact = stats.gamma(5, scale=20)
    assert_within(row, "mean", 100)
    assert_within(row, "variance", exact.var())
    assert_within(row, "mse", exact.var())
    fourth = exact.expect(lambda x: (x - 100) ** 4)
    assert [row.bias_se, row.mean_se] == pytest.approx([exact.std() / 200] * 2, rel=0.03)
    assert [row.mse_se, row.variance_se] == pytest.approx([math.sqrt(fourth - exact.var() ** 2) / 200] * 2, rel=0.15)


def test_metrics_are_those_of_the_estimates_one_by_one():
    seen = {"a": [], "b": []}

    def recorded(name, statistic):
        return lambda data: seen[name].append(statistic(data.to_frame().lower)) or seen[name][-1]

    table = run(
        LIFE, bt.Plan(units=5), {"a": recorded("a", np.mean), "b": recorded("b", np.median)}, bt.MeanLife(), 700
    )
    a, b = (np.array(seen[name]) - LIFE.mean for name in "ab")
    row, ratio = table.iloc[1], np.mean(b**2) / np.mean(a**2)
    assert [row.bias, row.variance, row.mse, row.mse_se] == pytest.approx(
        [b.mean(), b.var(ddof=1), np.mean(b**2), stats.sem(b**2)], rel=1e-10
    )
    assert [row.relative_efficiency, row.relative_efficiency_se] == pytest.approx(
        [ratio, stats.sem(b**2 - ratio * a**2) / np.mean(a**2)], rel=1e-9
    )


@pytest.mark.parametrize("life", [LIFE, bt.Gamma(shape=3, scale=300)])
def test_each_plan_fails_the_right_number(life):
    def failures(**plan):
        return run(life, bt.Plan(units=10, **plan), lambda data: data.failures, bt.MeanLife(), 1500).iloc[0]

    by_time, withdrawal = stats.binom(10, life.cdf(700)), bt.Uniform(lower=0, upper=2000)
    assert_within(failures(duration=700), "mean", by_time.mean())
    assert_within(failures(duration=700, stop_failures=4), "mean", by_time.expect(lambda k: np.minimum(k, 4)))
    randomly = stats.binom(10, integrate.quad(life.cdf, 0, 2000)[0] / 2000)
    assert_within(failures(censoring=withdrawal), "mean", randomly.mean())
    assert_within(failures(censoring=withdrawal, stop_failures=5), "mean", randomly.expect(lambda k: np.minimum(k, 5)))
    third = run(
        life,
        bt.Plan(units=10, stop_failures=3),
        lambda data: life.cdf(max(data._core.columns()[0])),
        bt.MeanLife(),
        1500,
    )
    assert_within(third.iloc[0], "mean", 3 / 11)


def test_replacement_keeps_every_position_running():
    plan = bt.Plan(units=4, duration=3000, replace=True)
    table = run(
        bt.Gamma(shape=2, rate=0.002),
        plan,
        lambda data: [data.total_time, data.failures],
        [bt.MeanLife(), "rate"],
        1500,
    )
    assert table["mean"][0] == pytest.approx(12_000, rel=1e-12)
    assert_within(table.iloc[1], "mean", 4 * (3 - 0.25 + math.exp(-12) / 4))


def test_replications_without_an_estimate_are_counted():
    row = run(
        bt.Exponential(rate=1), bt.Plan(units=5, duration=0.2), estimators.MaximumLikelihood(bt.Exponential), "rate"
    ).iloc[0]
    assert row.no_estimate == pytest.approx(4000 / math.e, abs=125)
    with pytest.warns(bt.ApproximationWarning, match="no replication"):
        assert run(LIFE, bt.Plan(units=1), MLE, "shape", 10).no_estimate[0] == 10


PRIOR = {"shape": bt.Gamma(shape=9, rate=5), "scale": bt.Lognormal(mu=7, sigma=0.5)}
KNOWN_SHAPE = PRIOR | {"shape": 1.8}
GUESS = bt.Exponential(mean=900)
TILT = bt.loss.HigginsTsokos(f1=2, f2=5)
WITHDRAWN = bt.Plan(units=12, censoring=bt.Uniform(lower=300, upper=3000))
R, CURVE = bt.Reliability([20, 500]), bt.ReliabilityCurve()


@pytest.mark.parametrize(
    ("truth", "plan", "built_in", "function", "target"),
    [
        (LIFE, WITHDRAWN, MLE, lambda data: bt.fit(data, bt.Weibull), [R, CURVE, "shape", bt.BLife(0.1)]),
        (
            LIFE,
            WITHDRAWN,
            estimators.MaximumLikelihood(bt.Gamma),
            lambda data: bt.fit(data, bt.Gamma),
            [R, bt.MeanLife()],
        ),
        (
            LIFE,
            WITHDRAWN,
            estimators.Bayes(bt.Weibull, PRIOR),
            lambda data: bt.posterior(data, bt.Weibull, PRIOR),
            [R, "shape"],
        ),
        (
            LIFE,
            WITHDRAWN,
            estimators.Bayes(bt.Weibull, KNOWN_SHAPE),
            lambda data: bt.posterior(data, bt.Weibull, KNOWN_SHAPE),
            CURVE,
        ),
        (
            LIFE,
            WITHDRAWN,
            estimators.Bayes(bt.Weibull, PRIOR, loss=TILT),
            lambda data: bt.posterior(data, bt.Weibull, PRIOR)[R].under(TILT),
            R,
        ),
        (
            LIFE,
            WITHDRAWN,
            estimators.Dirichlet(guess=GUESS, weight=5),
            lambda data: bt.nonparametric.dirichlet(data, guess=GUESS, weight=5),
            [R, CURVE],
        ),
        (
            LIFE,
            WITHDRAWN,
            estimators.RankRegression(bt.Weibull),
            lambda data: bt.fit(data, bt.Weibull, method="rank-regression"),
            "scale",
        ),
        (
            bt.JohnsonSB(gamma=0, delta=0.8, range=80),
            bt.Plan(units=40),
            estimators.Wheeler(),
            lambda data: bt.fit(data, bt.JohnsonSB, method="wheeler"),
            "range",
        ),
        (
            PROCESS,
            TWENTY_FAILURES,
            estimators.MaximumLikelihood(PowerLawProcess),
            bt.growth.fit,
            ["shape", "mtbf", "adjusted_scale", bt.Hazard(9)],
        ),
        (
            PROCESS,
            bt.Plan(units=3, duration=40),
            estimators.Bayes(PowerLawProcess, {"shape": bt.Gamma(shape=4, rate=6), "scale": 2}),
            lambda history: bt.growth.posterior(history, {"shape": bt.Gamma(shape=4, rate=6), "scale": 2}),
            ["shape", "adjusted_scale"],
        ),
        (PROCESS, TWENTY_FAILURES, estimators.Bayes(PowerLawProcess), bt.growth.posterior, ["shape", "mtbf"]),
    ],
)
@pytest.mark.filterwarnings("ignore:every replication gave the same estimate")
def test_a_built_in_estimator_is_the_public_function(truth, plan, built_in, function, target):
    table = run(truth, plan, {"built in": built_in, "function": function}, target, 30)
    ours, theirs = (
        rows[["mean", "mse", "no_estimate"]].to_numpy(dtype=float) for _, rows in table.groupby("estimator")
    )
    np.testing.assert_allclose(ours, theirs, rtol=3e-5)


def test_counting_survivors_sees_the_same_samples():
    blend = estimators.Dirichlet(guess=GUESS, weight=5)
    alone, beside = (run(LIFE, bt.Plan(units=10), chosen, R) for chosen in ({"dp": blend}, {"dp": blend, "mle": MLE}))
    np.testing.assert_allclose(alone.mse, beside.mse[:2], rtol=1e-12)


@pytest.mark.parametrize(
    ("truth", "plan", "chosen", "target"),
    [
        (
            LIFE,
            bt.Plan(units=10),
            estimators.Dirichlet(guess=GUESS, weight=5),
            [bt.Reliability(500), bt.Unreliability(90), CURVE],
        ),
        (PROCESS, TWENTY_FAILURES, estimators.MaximumLikelihood(PowerLawProcess), ["shape", "scale"]),
        (
            bt.growth.posterior(None, {"shape": bt.Uniform(lower=0.3, upper=2), "scale": 1}),
            TWENTY_FAILURES,
            estimators.MaximumLikelihood(PowerLawProcess),
            "shape",
        ),
    ],
)
def test_simulation_agrees_with_the_closed_forms(truth, plan, chosen, target):
    study = bt.Study(truth=truth, plan=plan, estimators={"only": chosen}, target=target)
    for (_, row), exact in zip(
        study.run(50_000, seed=3).to_frame().iterrows(), study.exact().to_frame().mse, strict=True
    ):
        assert_within(row, "mse", exact)


@pytest.mark.parametrize(
    "life", [LIFE, bt.Weibull(shape=0.5, scale=1), bt.Normal(mu=-3, sigma=2), bt.Uniform(lower=2, upper=5)]
)
def test_the_integrated_error_is_an_integral(life):
    study = bt.Study(
        truth=life, plan=bt.Plan(units=9), estimators={"dp": estimators.Dirichlet(guess=life, weight=1)}, target=CURVE
    )
    exact = integrate.quad(lambda t: life.cdf(t) * life.reliability(t), *life.support)[0] * 9 / 100
    assert study.exact().to_frame().mse[0] == pytest.approx(exact, rel=1e-3)


def test_credible_intervals_are_calibrated_when_the_truth_comes_from_the_prior():
    truth = bt.posterior(None, bt.Weibull, PRIOR)
    table = run(
        truth,
        bt.Plan(units=6, duration=900),
        estimators.Bayes(bt.Weibull, PRIOR),
        [bt.Reliability(500), "shape"],
        3000,
        confidence=0.8,
    )
    for _, row in table.iterrows():
        assert_within(row, "coverage", 0.8)
        assert abs(row.bias) < 4 * row.bias_se or row.target == "shape"
    assert table.told[0] == "the true family; the law that shape is drawn from; the law that scale is drawn from"


def test_an_estimate_that_does_not_exist_is_never_a_number():
    heavy = estimators.Bayes(bt.Weibull, PRIOR, loss=bt.loss.Squared())
    with pytest.warns(bt.ApproximationWarning, match="no replication"):
        assert run(LIFE, bt.Plan(units=30), heavy, bt.MeanLife(), 20).no_estimate[0] == 20


def test_the_report_says_what_each_estimator_was_told():
    chosen = {
        "<b>": estimators.MaximumLikelihood(bt.Weibull, fixed={"shape": 1.8}),
        "off": estimators.Bayes(bt.Weibull, PRIOR | {"shape": 2}),
        "other": estimators.MaximumLikelihood(bt.Lognormal),
    }
    result = bt.Study(truth=LIFE, plan=bt.Plan(units=9), estimators=chosen, target=bt.BLife(0.1)).run(50)
    told = ["the true family; the true shape", "the true family; a wrong shape (2); a prior on scale", "a wrong family"]
    assert result.to_frame().told.tolist() == told
    assert told[0] in repr(result)
    assert "<b>" not in result._repr_html_()
    assert result.study.run(50, seed=result.seed).to_frame().equals(pickle.loads(pickle.dumps(result)).to_frame())


def test_a_sweep_is_a_run_at_each_size():
    study = bt.Study(truth=LIFE, plan=bt.Plan(units=10, stop_failures=7), estimators={"mle": MLE}, target="shape")
    result = study.sweep([20, 40], 4000, seed=7)
    assert result.to_frame().n.tolist() == [20, 40]
    assert result.to_frame().mse[1] == run(LIFE, bt.Plan(units=40, stop_failures=28), MLE, "shape").mse[0]
    assert result.plot().lines[0].get_ydata().tolist() == result.to_frame().mse.tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": "sigma"}, "no parameter"),
        ({"estimators": {"gamma": estimators.MaximumLikelihood(bt.Gamma)}}, "another family"),
        ({"estimators": {"dp": estimators.Dirichlet(guess=LIFE, weight=1)}}, "only reliabilities"),
        ({"estimators": {}}, "nothing to compare"),
        ({"baseline": "best"}, "baseline"),
        ({"truth": PROCESS}, "duration or stop_failures"),
        ({"truth": PROCESS, "plan": TWENTY_FAILURES}, "PowerLawProcess"),
        ({"truth": bt.Loglogistic(shape=1, scale=1), "target": bt.MeanLife()}, "infinite"),
        ({"truth": bt.Jeffreys(), "target": bt.MeanLife()}, "proper"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(bt.DataError, match=message):
        bt.Study(**{"truth": LIFE, "plan": bt.Plan(units=9), "estimators": {"mle": MLE}, "target": "shape"} | changes)


def test_errors_in_an_estimator_come_through():
    with pytest.raises(ZeroDivisionError):
        run(LIFE, bt.Plan(units=3), lambda data: 1 / 0, "shape")
    with pytest.raises(bt.DataError, match="no parameter"):
        run(LIFE, bt.Plan(units=3), estimators.MaximumLikelihood(bt.Weibull, fixed={"mu": 1}), "shape")
    with pytest.raises(bt.NoEstimateError, match="use run"):
        bt.Study(truth=LIFE, plan=bt.Plan(units=9), estimators={"mle": MLE}, target="shape").exact()
