"""Fits and posteriors carried through a structure."""

import functools
import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub.counts import PassFail, Rate
from bathtub.systems import not_gate, or_gate, parallel, series
from processes import run
from scipy import stats

close = functools.partial(pytest.approx, rel=1e-3, abs=0)
FEW = bt.LifeData.from_failures([410, 760], [900] * 5)


def gamma_rate(shape, exposure):
    return Rate(failures=shape - 1, exposure=exposure, prior="uniform")


@pytest.mark.parametrize(
    "make",
    [
        lambda data: bt.posterior(data, bt.Weibull),
        lambda data: bt.posterior(data, bt.Lognormal),
        lambda data: bt.posterior(
            FEW,
            bt.Weibull,
            {"shape": bt.Uniform(lower=1, upper=4), bt.Reliability(500): bt.Uniform(lower=0.7, upper=1)},
        ),
        lambda data: bt.posterior(data, bt.Weibull, {"shape": bt.Discrete(values=[1, 2, 3.5])}),
        lambda data: bt.posterior(data, bt.Exponential),
    ],
)
def test_a_system_of_one_part_has_that_parts_bounds(engines, make):
    post = make(engines)
    model = series("a").given(life=post)
    for ask in (
        lambda m: m.unreliability(400),
        lambda m: m.b_life(0.1),
        lambda m: m.hazard(600),
        lambda m: m.mean_life(),
    ):
        ours, exact = ask(model), ask(post)
        assert (ours.value, ours.lower(0.9), ours.upper(0.9)) == close(
            (exact.value, exact.lower(0.9), exact.upper(0.9))
        )
    assert (ours.coverage, ours.method) == ("credible", "131072 draws")


def test_rates_in_series_add_to_a_gamma():
    model, distribution = (
        series("a", "b", "c").given(life={n: gamma_rate(k, 1e12) for n, k in zip("abc", (1, 2, 4), strict=True)}),
        stats.gamma(7),
    )
    assert model.unreliability(1).interval(0.8) == close(distribution.ppf([0.1, 0.9]) * 1e-12)
    assert model.mean_life().lower(0.9) == close(1e12 / distribution.ppf(0.9))
    assert model.b_life(0.1).lower(0.9) == close(-1e12 * math.log(0.9) / distribution.ppf(0.9))
    assert model.reliability([0, 1e12]).value == close([1, 2.0**-7])


def test_one_posterior_is_one_draw_wherever_it_is_used(tmp_path):
    prior, distribution = bt.Beta(a=9, b=1), stats.beta(9, 1)
    shared = parallel("a", "b").given(reliability={"a": prior, "b": prior})
    apart = parallel("a", "b").given(reliability={"a": prior, "b": bt.Beta(a=9, b=1)})
    assert shared.unreliability().upper(0.9) == close((1 - distribution.ppf(0.1)) ** 2)
    assert apart.unreliability().value == close(0.01)
    bt.save([shared, apart], tmp_path / "models.json")
    for kept in (bt.load(tmp_path / "models.json"), pickle.loads(pickle.dumps([shared, apart]))):
        assert [model.unreliability().value for model in kept] == [
            model.unreliability().value for model in (shared, apart)
        ]


def test_a_mix_on_a_fault_tree_agrees_with_plain_sampling(engines):
    post, record = bt.posterior(engines, bt.Weibull), PassFail(trials=20, failures=2, prior="jeffreys")
    model = or_gate(parallel("a", "b"), not_gate("c"), "d").given(
        life={"a": post, "b": bt.Weibull(shape=2, scale=900)}, unreliability={"c": 0.99, "d": record}
    )
    draws = post.draws(20_000, seed=1)
    a = -np.expm1(-((1000 / draws["scale"]) ** draws["shape"]))
    plain = (1 - a * -math.expm1(-((10 / 9) ** 2))) * 0.99 * stats.beta(18.5, 2.5).rvs(20_000, random_state=1)
    assert (model.reliability(1000).value, model.reliability(1000).lower()) == pytest.approx(
        (plain.mean(), plain.quantile(0.1)), abs=0.003
    )
    assert 0 < model.reliability(1000).simulation_error < 0.001


def test_a_life_with_kinks_and_a_chance_of_failing_at_once():
    model = series("a", "b", "c").given(
        life={"a": gamma_rate(5, 10), "b": bt.Uniform(lower=1, upper=3)}, reliability={"c": 0.3}, draws=4096
    )
    known = model.given(life={"a": bt.Exponential(rate=stats.gamma.ppf(0.9, 5) / 10)})
    assert (model.mean_life().lower(), model.b_life(0.8).lower()) == close((known.mean_life(), known.b_life(0.8)))
    assert model.b_life(0.5).upper() == 0


def test_a_prior_with_two_modes_keeps_its_gap():
    prior = bt.Mixture(parts=[bt.Beta(a=5000, b=5000), bt.Beta(a=9900, b=100)], weights=[0.2, 0.8])
    assert series("a").given(reliability=prior).reliability().probability_between(0.6, 0.9) < 0.01


def test_fits_give_their_own_values_and_approximate_bounds(engines):
    fit = bt.fit(engines, bt.Weibull)
    found = series("a", "b").given(life=fit).reliability(500)
    assert (found.value, found.coverage) == (pytest.approx(fit.reliability(500).value ** 2), "approximate")
    assert found.lower() == close(bt.posterior(engines, bt.Weibull, "matching").reliability(500).lower() ** 2)
    modes = bt.fit(
        bt.LifeData([3, 5, 8, 13, 20], mode=list("ababa")), bt.Exponential, by="mode", bounds="likelihood-ratio"
    )
    assert series("a").given(life=modes).mean_life().lower() == close(49 / stats.gamma.ppf(0.9, 5))


def test_a_subsystems_test_reweights_the_draws():
    # The product of these two is Beta(3, 3), and so stays a beta.
    parts = {"a": bt.Beta(a=3, b=1), "b": bt.Beta(a=4, b=2)}
    model = series("a", "b").given(
        reliability=parts, subsystem_tests=[(series("a", "b"), PassFail(trials=20, failures=3))]
    )
    found = model.reliability()
    assert (found.value, found.lower()) == close((20 / 26, stats.beta.ppf(0.1, 20, 6)))
    assert "worth" in found.method
    with pytest.raises(bt.ConvergenceError, match="contradict"):
        model.given(subsystem_tests=[(series("a"), PassFail(trials=10**6, failures=10**6))]).reliability()


def test_importance_and_availability_are_estimates():
    model = series("a", "b").given(reliability={"a": bt.Beta(a=9, b=1), "b": 0.5})
    table = model.importance()
    assert table.loc["b", "birnbaum"].lower() == close(stats.beta.ppf(0.1, 9, 1))
    assert pickle.loads(pickle.dumps(table.loc["a", "birnbaum"])).value == close(0.5)
    assert " to " in repr(table)
    assert model.cut_sets().to_frame()["probability"].tolist() == close([0.5, 0.1])
    repaired = series("a").given(life=gamma_rate(4, 100), repair=2)
    assert repaired.availability().lower() == close(1 / (1 + 2 * stats.gamma.ppf(0.9, 4) / 100))


def test_a_mean_that_rests_on_one_draw_is_refused():
    with pytest.raises(bt.NoEstimateError, match="may be infinite"):
        _ = series("a").given(life=gamma_rate(1, 10)).mean_life().mean


def test_draws_are_the_same_on_any_number_of_threads():
    code = """
        post = bt.posterior(bt.LifeData([3, 5, 8, 13]), bt.Weibull)
        model = bt.systems.parallel("a", "b").given(life={"a": post}, reliability={"b": bt.Beta(a=1, b=3)}, draws=9000)
        print(model.reliability(4).value.hex(), model.b_life(0.2).lower().hex())
    """
    assert run(code, RAYON_NUM_THREADS="1") == run(code, RAYON_NUM_THREADS="3")


def test_a_long_table_says_that_it_is_cut():
    parts = [f"part {i}" for i in range(70)]
    table = bt.systems.series(*parts).given(reliability=bt.Beta(a=900, b=1), draws=256).importance()
    assert "60 of 70 rows are shown" in repr(table)
    assert "60 of 70 rows are shown" in table._repr_html_()
