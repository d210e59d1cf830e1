"""One module's result given to another: its uncertainty is carried, or the call says that it cannot be."""

import math

import bathtub as bt
import numpy as np
import pytest
from bathtub import accelerated, counts, decisions, growth, strength, systems
from scipy import stats

LIFE = bt.Weibull(shape=2, scale=1000)
DATA = bt.LifeData.from_failures([420, 610, 790, 880, 1150], [500, 700, 900])
FIT, POST = bt.fit(DATA, bt.Weibull), bt.posterior(DATA, bt.Weibull, {"shape": bt.Gamma(shape=6, rate=2)})
OVENS = accelerated.fit(bt.LifeData([900, 1400, 2100, 130, 190, 310]), accelerated.Power, load=[10] * 3 + [20] * 3)
ONE = systems.series("a")


def test_a_forecast_after_an_update_counts_no_unit_twice():
    first = bt.posterior(bt.LifeData([100, 200, 300, 400], [1, 1, 1, 0], count=[1, 1, 1, 7]), bt.Weibull)
    later = first.update(bt.LifeData([600, 800], [1, 0], count=[1, 6], entry=[400, 400]))
    with pytest.raises(bt.DataError, match="counted twice"):
        later.forecast(300)
    at_once = bt.posterior(bt.LifeData([100, 200, 300, 600, 800], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 6]), bt.Weibull)
    assert later.forecast(300, [800] * 6).value == pytest.approx(at_once.forecast(300).value, rel=1e-4)
    with pytest.raises(bt.DataError, match="list of ages"):
        later.forecast(300, fleet=50)


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
@pytest.mark.parametrize("plan", [bt.Plan(units=10, stop_failures=3), bt.Plan(units=4, duration=500)])
def test_a_function_in_a_study_scores_as_the_built_in_estimator_does(plan):
    fixed = {"shape": 2}
    both = {
        "built in": bt.estimators.MaximumLikelihood(bt.Weibull, fixed=fixed),
        "function": lambda data: bt.fit(data, bt.Weibull, fixed=fixed),
    }
    study = bt.Study(truth=LIFE, plan=plan, estimators=both, target=bt.Reliability(300))
    table = study.run(300, seed=1, confidence=0.9).to_frame()[["mean", "no_estimate", "coverage", "width"]]
    np.testing.assert_allclose(table.iloc[1], table.iloc[0], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
@pytest.mark.parametrize("other", [bt.BLife(0.1), bt.Reliability(400), bt.ReliabilityCurve()])
def test_a_target_without_an_estimate_leaves_the_others_alone(other):
    def first_row(*targets):
        curve, plan = {"curve": bt.nonparametric.kaplan_meier}, bt.Plan(units=10, duration=300)
        table = bt.Study(truth=LIFE, plan=plan, estimators=curve, target=targets).run(200, seed=1).to_frame()
        return table["mean"][0], table["no_estimate"][0]

    assert first_row(bt.Reliability(200), other) == first_row(bt.Reliability(200))


def test_a_fit_at_a_stress_is_a_truth_with_parameters():
    mle = {"mle": bt.estimators.MaximumLikelihood(bt.Weibull)}
    study = bt.Study(truth=OVENS.at(load=15), plan=bt.Plan(units=9), estimators=mle, target="shape")
    assert study.run(10, seed=1).to_frame().truth[0] == pytest.approx(OVENS["shape"].value)


def test_rank_regression_does_not_turn_into_maximum_likelihood():
    ranked = bt.fit(DATA, bt.Weibull, method="rank-regression")
    assert ONE.given(life=ranked).reliability(500).value == pytest.approx(ranked.reliability(500).value)
    assert ranked.forecast(100, [0]).value == pytest.approx(ranked.unreliability(100).value)


@pytest.mark.parametrize("model", [FIT, POST])
def test_uncertainty_is_never_dropped_in_silence(model):
    with pytest.raises(TypeError, match="uncertainty is not carried"):
        strength.limit_state(lambda x: x - 100, {"x": model}, method="mean-value")


@pytest.mark.parametrize(("stopped", "shape"), [(True, 1), (False, 2)])
def test_a_rate_is_sampled_as_its_test_stopped(stopped, shape):
    model = ONE.given(life=counts.Rate(failures=1, exposure=1000, stopped_at_failure=stopped))
    assert model.reliability(100).lower(0.9) == pytest.approx(math.exp(-0.1 * stats.gamma.ppf(0.9, shape)), rel=1e-3)


def test_an_uncorrected_fit_of_few_failures_warns_unless_the_test_stopped_at_one():
    with pytest.warns(bt.ApproximationWarning, match="with 1 failure, in a test that did not stop at one"):
        ONE.given(
            life=bt.fit(bt.LifeData.from_failures([300], [1000] * 19), bt.Exponential, bounds="likelihood-ratio"),
            draws=256,
        )
    stopped = bt.fit(bt.LifeData.from_failures([300], [300] * 19), bt.Exponential)
    assert ONE.given(life=stopped).mean_life().lower(0.9) == pytest.approx(6000 / math.log(10), rel=1e-3)


def test_estimates_of_one_model_are_not_sampled_independently():
    pair, shared = systems.parallel("a", "b"), POST.reliability(500)
    both_fail = (1 - shared.mean) ** 2 + shared.sd**2
    for known in (
        {"reliability": {"a": shared, "b": POST.reliability(500)}},
        {"reliability": {"a": shared}, "life": {"b": POST}},
    ):
        assert pair.given(**known, draws=8192).unreliability(500).value == pytest.approx(both_fail, rel=3e-3)
    margin = strength.interference(POST, LIFE, draws=256).reliability()
    with pytest.raises(bt.DataError, match="not independent"):
        pair.given(reliability={"a": shared, "b": margin})
    assert pair.given(reliability=shared).unreliability().value == pytest.approx(both_fail, rel=1e-3)


def test_a_fit_under_a_profile_goes_into_a_system():
    steps = [accelerated.Step(hours, accelerated.Stress(load=15)) for hours in (18, 6)]
    cycled = ONE.given(life=OVENS.at(accelerated.Profile(steps, repeat=True)), draws=4096).reliability(300)
    steady = ONE.given(life=OVENS.at(load=15), draws=4096).reliability(300)
    assert cycled.interval() == pytest.approx(steady.interval(), rel=1e-6)


def test_a_life_distribution_is_not_taken_for_a_rate():
    with pytest.warns(bt.BathtubWarning, match="not as a life distribution"):
        counts.spares(1, rate=bt.Exponential(rate=0.5))
    with pytest.raises(TypeError, match="must be one quantity"):
        counts.spares(1000, rate=POST)


def test_one_over_x_is_no_prior_for_a_probability():
    with pytest.raises(bt.DataError, match='prior="jeffreys"'):
        counts.PassFail(trials=10, failures=1, prior={"reliability": bt.Jeffreys()})


def test_an_overhaul_that_rests_on_a_few_draws_warns():
    improving = growth.fit(growth.History([30, 90, 200, 420, 700], end=1000))
    assert improving.parameters["shape"] == pytest.approx(5 / np.log(1000 / np.array([30, 90, 200, 420, 700])).sum())
    with pytest.warns(bt.ApproximationWarning, match="rests on a few draws"):
        decisions.overhaul_interval(improving, overhaul_cost=10, repair_cost=1)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: ONE.given(reliability=POST.unreliability(500)),
        lambda: ONE.given(unreliability=POST.reliability(500)),
        lambda: counts.spares(1000, rate=POST.mean_life()),
        lambda: counts.spares(1000, rate=POST.reliability(100)),
        lambda: counts.forecast(9, unreliability=counts.PassFail(trials=9, failures=1, prior="uniform").reliability()),
    ],
)
def test_an_estimate_of_something_else_is_refused(slip):
    with pytest.raises(bt.DataError, match="was given an estimate of"):
        slip()


def test_a_lognormal_prior_on_a_probability():
    prior = bt.Lognormal(mu=-9.2, sigma=0.67)
    assert ONE.given(unreliability=prior).unreliability().upper(0.95) == pytest.approx(prior.quantile(0.95), rel=1e-3)
    assert counts.forecast(1000, unreliability=prior).value == pytest.approx(1000 * prior.mean, rel=1e-6)
    with pytest.raises(bt.DataError, match="often does not"):
        ONE.given(reliability=bt.Normal(mu=95, sigma=1))


def test_cut_sets_of_parts_that_share_an_estimate_warn():
    record = counts.PassFail(trials=100, failures=0, prior="jeffreys")
    with pytest.warns(bt.ApproximationWarning, match="multiply the parts' means"):
        systems.parallel("a", "b").given(unreliability=record).cut_sets().rare_event_sum()
    apart = systems.series("a", "b").given(unreliability=record)
    assert apart.cut_sets().rare_event_sum() == pytest.approx(1 / 101, rel=1e-3)
