"""Studies of accelerated plans, against exact theory."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import bathtub as bt
import numpy as np
import pytest
from bathtub.accelerated import Power, Stress
from bathtub.estimators import Accelerated
from bathtub.planning import AcceleratedPlan, PlanningValues, Requirement, precision
from scipy import stats

USE, LEVELS, LAW = Stress(load=1), [Stress(load=2), Stress(load=4)], Power(exponent=3)
LOGNORMAL = PlanningValues(bt.Lognormal(mu=7, sigma=0.5), LAW, use=USE)
WEIBULL = PlanningValues(bt.Weibull(shape=2, scale=1000), LAW, use=USE)
COMPLETE = AcceleratedPlan(stresses=LEVELS, units=[16, 8], duration=np.inf)
TIMED = AcceleratedPlan(stresses=LEVELS, units=[30, 10], duration=25)
# With no censoring a lognormal fit is least squares, and the median in use is twice the low mean less the high one.
LEVERAGE = np.sqrt(4 / 16 + 1 / 8)


def first_row(runs, truth, plan, target=bt.BLife(0.5), confidence=None, **options):  # noqa: B008
    study = bt.Study(truth=truth, plan=plan, target=target, **options)
    return study.run(runs, seed=1, confidence=confidence).to_frame().iloc[0]


def test_the_precision_of_least_squares():
    row = first_row(6000, LOGNORMAL, COMPLETE)
    assert abs(row.factor - np.exp(stats.norm.ppf(0.95) * 0.5 * LEVERAGE)) < 3 * row.factor_se < 0.04
    assert (row.log_sd, row.no_estimate) == (pytest.approx(0.5 * LEVERAGE, rel=0.03), 0)


@pytest.mark.parametrize("life", [bt.Weibull(shape=2, scale=1000), bt.Exponential(mean=1000)])
def test_a_large_test_has_the_precision_of_the_formula(life):
    values, plan = PlanningValues(life, LAW, use=USE), AcceleratedPlan(stresses=LEVELS, units=[700, 300], duration=50)
    row = first_row(2000, values, plan, bt.BLife(0.1))
    assert row.log_sd == pytest.approx(precision(values, plan).standard_error, rel=0.05)


def test_there_is_no_estimate_when_a_level_has_no_failure():
    row = first_row(4000, WEIBULL, TIMED)
    # One failure at the low level is enough, since the high one gives the shape.
    assert abs(row.no_estimate_probability - np.exp(-30 * (25 / 125) ** 2)) < 3 * row.no_estimate_probability_se


def test_the_chance_of_passing_is_that_of_a_t_test():
    limit = np.exp(7 - 0.5)
    exact = stats.nct.sf(stats.t.ppf(0.9, 22), 22, 1 / LEVERAGE)
    row = first_row(600, LOGNORMAL, COMPLETE, requirement=Requirement(at_least=limit))
    assert abs(row.pass_probability - exact) < 3 * row.pass_probability_se
    assert (row.meets_probability, row.false_pass_probability) == (1, 0)


def test_one_requirement_stated_three_ways():
    ways = [
        (bt.BLife(0.2), Requirement(at_least=400)),
        (bt.Reliability(400), Requirement(at_least=0.8)),
        (bt.Unreliability(400), Requirement(at_most=0.2)),
    ]
    chances = {first_row(60, LOGNORMAL, COMPLETE, x, requirement=needed).pass_probability for x, needed in ways}
    assert len(chances) == 1
    assert 0.2 < chances.pop() < 0.9


def test_the_chance_of_passing_under_priors():
    life = bt.posterior(None, bt.Lognormal, {"mu": bt.Normal(mu=5, sigma=0.3), "sigma": 0.5})
    values = PlanningValues(life, LAW, use=USE, at=LEVELS[0], prior={"exponent": bt.Normal(mu=3, sigma=0.6)})
    known = {"known": Accelerated(Power, bt.Lognormal, fixed={"sigma": 0.5}, bounds="likelihood-ratio")}
    row = first_row(4000, values, COMPLETE, estimators=known, requirement=Requirement(at_least=np.exp(6.5)))
    margin, spread, error = 5 + 3 * np.log(2) - 6.5, np.hypot(0.3, 0.6 * np.log(2)), 0.5 * LEVERAGE
    exact = stats.norm.cdf((margin - stats.norm.ppf(0.9) * error) / np.hypot(spread, error))
    assert abs(row.pass_probability - exact) < 3 * row.pass_probability_se
    assert row.meets_probability == pytest.approx(stats.norm.cdf(margin / spread), abs=0.02)
    assert 0 < row.false_pass_probability < 0.1 * (1 - row.meets_probability)


def test_with_everything_else_known_a_test_with_no_failures_can_pass():
    values = PlanningValues(bt.Exponential(mean=1e4), LAW, use=USE)
    plan, known = AcceleratedPlan(stresses=LEVELS[:1], units=50, duration=25), Accelerated(Power, "exponential")
    with pytest.raises(bt.DataError, match="add a level"):
        first_row(2, values, plan, estimators={"": known})
    options = {"estimators": {"": known._replaced(fixed={"exponent": 3})}, "requirement": Requirement(at_least=4000)}
    # No failures in 10,000 hours show 4,343, and one shows less than 2,571.
    row = first_row(1000, values, plan, bt.MeanLife(), **options)
    assert row.pass_probability == row.no_estimate_probability == pytest.approx(np.exp(-1), abs=0.05)


def test_an_earlier_test_is_the_truth():
    loads = np.repeat([2.0, 4.0], 10)
    data = bt.LifeData(WEIBULL.life.sample(20, seed=1) / loads**3)
    fit, post = (
        bt.accelerated.fit(data, Power, load=loads),
        bt.accelerated.posterior(data, Power, load=loads, draws=4000),
    )
    assert first_row(9, fit.at(USE), COMPLETE).truth == pytest.approx(fit.at(USE).b_life(0.5).value)
    needed = Requirement(at_least=post.at(USE).b_life(0.5).quantile(0.3))
    quick = {"": bt.estimators.MaximumLikelihood(bt.Weibull, bounds="likelihood-ratio")}
    row = first_row(1000, post.at(USE), COMPLETE, requirement=needed, estimators=quick)
    assert row.meets_probability == pytest.approx(0.7, abs=0.05)


def test_a_truth_of_another_family_and_the_coverage_of_a_coefficient():
    values = PlanningValues(bt.Gamma(shape=3, rate=0.003), LAW, use=USE)
    row = first_row(200, values, COMPLETE, "exponent", 0.9, estimators={"": Accelerated(Power, bt.Lognormal)})
    assert abs(row.bias) < 3 * row.bias_se
    assert abs(row.coverage - 0.9) < 3 * row.coverage_se


def test_the_same_bits_anywhere():
    study = bt.Study(truth=WEIBULL, plan=TIMED, target=[bt.BLife(0.1), "shape"])
    tables = [study.sweep([40, 90], 1100, seed=5, threads=threads).to_frame() for threads in (1, 3)]
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with pool:
            tables.append(study.sweep([40, 90], 1100, seed=5, executor=pool).to_frame())
    assert all(table.equals(tables[0]) for table in tables)
    assert tables[0].n.tolist() == [40, 40, 90, 90]


def test_plans_of_one_size_can_be_told_apart(tmp_path):
    plans = [TIMED, TIMED._replaced(units=[20, 20])]
    result = bt.Study(truth=WEIBULL, plan=TIMED, target=bt.BLife(0.1)).sweep(iter(plans), 50, seed=1)
    bt.save(result, tmp_path / "plans.json")
    for kept in (result, bt.load(tmp_path / "plans.json"), pickle.loads(pickle.dumps(result))):
        assert [plan[:5] for plan in kept.to_frame().plan] == ["30 at", "20 at"]
    assert result.plot(metric="factor").lines[0].get_xdata().tolist() == [0, 1]


def test_a_reliability_that_rounds_to_one_has_the_precision_of_its_complement():
    working, failed = (first_row(50, WEIBULL, COMPLETE, target(1e-6)) for target in (bt.Reliability, bt.Unreliability))
    assert working.log_sd == failed.log_sd < 10


def test_parts_that_do_not_go_together_are_refused():
    with pytest.raises(TypeError, match="PlanningValues"):
        bt.Study(truth=WEIBULL.life, plan=TIMED, target="shape")
    with pytest.raises(TypeError, match="AcceleratedPlan"):
        bt.Study(truth=WEIBULL, plan=bt.Plan(units=9), target="shape")
    with pytest.raises(TypeError, match=r"estimators\.Accelerated"):
        bt.Study(truth=WEIBULL, plan=TIMED, target="shape", estimators={"": bt.estimators.Bayes(bt.Weibull)})
    with pytest.raises(bt.DataError, match=r"0\.9"):
        bt.Study(truth=WEIBULL, plan=TIMED, target=bt.Reliability(9), requirement=Requirement(at_least=90))
