"""The risk of a limit state, against closed forms and plain integration."""

import copy
import functools
import math
import os
import pickle
import subprocess
import sys

import bathtub as bt
import numpy as np
import pytest
from bathtub import strength
from bathtub.strength import ExponentialError, NormalError, limit_state
from scipy import optimize, stats
from strength.problems import UNIT, beyond, mean_of, units

from strength import problems

close = functools.partial(pytest.approx, abs=0)
WEIBULL = {"capacity": bt.Weibull(shape=10, scale=400), "load": bt.Normal(mu=150, sigma=15)}
COUPONS = bt.LifeData([402, 431, 455, 468, 490, 512, 447, 476])


def holds(capacity, load):
    return capacity - load


def weibull_risk(load=(150, 15)):
    return mean_of(stats.weibull_min(10, scale=400).cdf, stats.norm(*load))


@pytest.mark.parametrize("problem", problems.PROBLEMS)
def test_the_risk_is_right_and_its_error_is_honest(problem):
    function, inputs, right = problem()
    found = limit_state(function, inputs)
    assert found.unreliability() == close(right, rel=0.10)
    assert abs(found.unreliability() - right) < 4 * found.simulation_error + 1e-5 * right
    assert found.calls <= 100_000


@pytest.mark.parametrize("seed", range(12))
def test_random_planes_in_series_in_any_units(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(3, 15), rng.integers(1, 4)
    normals = np.linalg.qr(rng.normal(size=(size, size)))[0][:count]
    indices, scales = rng.uniform(3, 7) + rng.uniform(0, 0.5, count), 10 ** rng.uniform(-6, 6, count)

    def margin(**x):
        scores = np.log(np.array(list(x.values()))).T
        return (scales * np.sinh((indices - scores @ normals.T) / 3)).min(axis=-1)

    inputs = dict.fromkeys(units(size), bt.Lognormal(mu=0, sigma=1))
    right = -math.expm1(stats.norm.logcdf(indices).sum())
    assert limit_state(margin, inputs, seed=seed, max_calls=40_000).unreliability() == close(right, rel=0.06)


def test_the_standard_error_is_the_scatter_between_seeds():
    found = [limit_state(holds, WEIBULL, seed=seed, max_calls=4000) for seed in range(40)]
    scores = [(one.unreliability() - weibull_risk()) / one.simulation_error for one in found]
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.4


def test_a_seed_gives_the_same_bits_on_any_number_of_threads():
    code = (
        "import bathtub as bt; fit = bt.fit(bt.LifeData([4, 5, 5.5, 6, 7]), bt.Lognormal); "
        "inputs = {'x': fit, 'y': bt.Gamma(shape=9, rate=6)}; "
        "found = bt.strength.limit_state(lambda x, y: x - y, inputs, max_calls=20_000); "
        "print(found.unreliability().value.hex(), found.unreliability().upper().hex())"
    )
    runs = [
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"RAYON_NUM_THREADS": count})
        for count in "13"
    ]
    assert runs[0] == runs[1]


@pytest.mark.parametrize("index", [-9, -0.3, 1, 5, 12, 30])
def test_a_normal_margin_keeps_all_its_digits(index):
    inputs = {"capacity": bt.Normal(mu=100 + 5 * index, sigma=3), "load": bt.Normal(mu=100, sigma=4)}
    found = limit_state(holds, inputs)
    assert (found.unreliability(), found.reliability()) == close((beyond(index), beyond(-index)), rel=1e-6)
    assert (found.nominal, found.mean, found.sd, found.second_order_sd) == close((5 * index, 5 * index, 5, 5), rel=1e-9)
    assert found.unreliability(error=NormalError(bias=-2, sd=12)) == close(beyond((5 * index - 2) / 13), rel=1e-6)


def test_the_way_that_a_margin_is_written_does_not_matter():
    ways = [holds, lambda capacity, load: 1 - load / capacity, lambda capacity, load: math.atan(capacity - load) ** 3]
    assert [limit_state(way, WEIBULL).unreliability() for way in ways] == close([weibull_risk()] * 3, rel=0.02)
    assert limit_state(holds, WEIBULL, method="mean-value").unreliability() == close(8.5e-7, rel=0.01)


def test_form_gives_the_nearest_failure_in_tens_of_calls():
    capacity = stats.weibull_min(10, scale=400)
    best = optimize.minimize_scalar(
        lambda x: math.hypot(stats.norm.ppf(capacity.cdf(x)), (x - 150) / 15), (140, 160, 200), tol=1e-12
    )
    found = limit_state(holds, WEIBULL, method="form")
    assert found.calls < 50
    assert "unchecked" in repr(found)
    assert (found.reliability_index, found.unreliability()) == close((best.fun, beyond(best.fun)), rel=1e-4)
    for one in (found, limit_state(holds, WEIBULL)):
        assert one.design_point == close({"capacity": best.x, "load": best.x}, rel=1e-3)
        assert one.importance["load"] == close(((best.x - 150) / 15 / best.fun) ** 2, rel=0.02)
        assert one.to_frame().index.tolist() == ["capacity", "load"]
        assert [bar.get_width() for bar in one.plot().patches] == list(one.importance.values())


def test_form_says_when_it_cannot_work():
    with pytest.raises(bt.ConvergenceError, match="no design point"):
        limit_state(lambda x: 1 + x * x, {"x": UNIT}, method="form")
    with pytest.raises(bt.DataError, match="continuous"):
        limit_state(holds, WEIBULL | {"load": bt.Discrete(values=[1, 2])}, method="form")
    with pytest.raises(bt.DataError, match="importance-sampling"):
        limit_state(holds, WEIBULL, method="sorm")
    with pytest.raises(bt.NoEstimateError, match="design point"):
        limit_state(holds, WEIBULL, method="mean-value").plot()


@pytest.mark.parametrize("method", ["importance-sampling", "form"])
def test_correlations_are_those_of_the_inputs_and_not_of_their_scores(method):
    inputs = {"capacity": bt.Lognormal(mu=4, sigma=0.3), "k": 1, "load": bt.Lognormal(mu=1, sigma=0.9)}
    of_logs = math.log1p(0.6 * math.sqrt(math.expm1(0.09) * math.expm1(0.81)))
    found = limit_state(holds, inputs, correlation=[[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]], method=method)
    assert found.unreliability() == close(beyond(3 / math.sqrt(0.9 - 2 * of_logs)), rel=1e-3)
    assert found.importance == close({"capacity": 0.1, "load": 0.9}, rel=1e-3)
    with pytest.raises(bt.DataError, match="capacity and load can have a correlation only from"):
        limit_state(holds, inputs, correlation=[[1, 0, -0.9], [0, 1, 0], [-0.9, 0, 1]], method=method)


def test_correlations_at_and_beyond_their_limits():
    inputs = {"capacity": bt.Normal(mu=10, sigma=3), "load": bt.Normal(mu=2, sigma=1)}
    assert limit_state(holds, inputs, correlation=np.ones((2, 2))).unreliability() == close(beyond(4), rel=1e-4)
    skewed = dict.fromkeys("abc", bt.Lognormal(mu=0, sigma=0.7))
    with pytest.raises(bt.DataError, match="at once"):
        limit_state(lambda a, b, c: 30 - a - b - c, skewed, correlation=np.eye(3) * 1.45 - 0.45)


def test_a_function_is_called_on_arrays_if_it_takes_them():
    sizes = []

    def in_place(capacity, load, factor):
        sizes.append(np.size(load))
        capacity -= load * int(factor)
        return capacity

    found = limit_state(in_place, WEIBULL | {"factor": 1})
    assert len(sizes) < 300
    assert sum(sizes) == found.calls
    assert found.unreliability() == limit_state(holds, WEIBULL).unreliability()


@pytest.mark.parametrize(
    "function",
    [
        lambda capacity, load: capacity - max(load, 0),
        lambda capacity, load: capacity - np.max([load, 0 * load]),
        lambda capacity, load: np.sum([capacity, -load]),
        lambda capacity, load: (capacity - load)[:],
    ],
    ids=["numbers only", "mixes the points", "one result", "arrays only"],
)
def test_any_way_of_taking_inputs_gives_the_same_answer(function):
    found = limit_state(function, WEIBULL, max_calls=10_000)
    assert found.unreliability() == close(weibull_risk(), rel=0.05)
    assert found.calls <= 10_000


@pytest.mark.parametrize(
    ("root", "problem"),
    [(math.sqrt, "raised ValueError"), (np.sqrt, "gives NaN"), (lambda x: float(x) ** 0.5, r"gives \(.*j\)")],
)
def test_a_function_with_no_value_is_an_error_that_shows_the_inputs(root, problem):
    inputs = {"area": bt.Normal(mu=9, sigma=3), "load": bt.Normal(mu=1, sigma=0.1)}
    with pytest.raises(bt.DataError, match=problem + r" at area=-[\d.e-]+, load=[\d.]+") as caught:
        limit_state(lambda area, load: root(area) - load, inputs)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_function_is_not_blamed_for_inputs_too_rare_to_matter():
    inputs = {"area": bt.Normal(mu=100, sigma=12), "load": bt.Normal(mu=6, sigma=1)}
    right = mean_of(lambda area: beyond(math.sqrt(max(area, 0)) - 6), stats.norm(100, 12))
    assert limit_state(lambda area, load: math.sqrt(area) - load, inputs).unreliability() == close(right, rel=0.02)


def test_results_that_are_no_margin():
    with pytest.raises(bt.DataError, match="strength - load"):
        limit_state(lambda capacity, load: load > capacity, WEIBULL)
    with pytest.raises(TypeError, match="must be a number"):
        limit_state(lambda capacity: None, WEIBULL)
    with pytest.raises(bt.DataError, match="no input varies"):
        limit_state(holds, {"capacity": 2, "load": 1})


def test_inputs_need_no_mean_and_no_value_at_it():
    heavy = limit_state(lambda x: 1e6 - x, {"x": bt.Loglogistic(shape=0.9, scale=1)})
    assert (heavy.unreliability(), heavy.sd) == (close(1 / (1 + 1e6**0.9), rel=1e-4), None)
    graded = {"grade": bt.Discrete(values=[1, 2], weights=[0.999, 0.001]), "load": UNIT}
    found = limit_state(lambda grade, load: {1: 5, 2: 3}[grade] - load, graded, max_calls=20_000)
    assert found.unreliability() == close(0.999 * beyond(5) + 0.001 * beyond(3), rel=0.05)


def test_what_cannot_fail_does_not_and_what_could_not_be_searched_warns():
    apart = limit_state(holds, {"capacity": bt.Uniform(lower=5, upper=6), "load": bt.Uniform(lower=1, upper=2)})
    assert (apart.unreliability(), apart.reliability()) == (0, 1)
    assert apart.unreliability(error=NormalError(bias=-3.5, sd=0)) == close(0.125, rel=0.02)
    with pytest.warns(bt.ApproximationWarning, match="no failure was found"):
        limit_state(lambda x: np.where(abs(x - 5) < 1e-9, -1, 1), {"x": UNIT})


@pytest.mark.parametrize(("bias", "sd"), [(0, 0), (0, 10), (-60, 5), (0, 80), (40, 5), (-300, 50)])
def test_a_model_error_is_added_to_the_real_margin(bias, sd):
    found = limit_state(holds, WEIBULL).unreliability(error=NormalError(bias=bias, sd=sd))
    assert found == close(weibull_risk((150 - bias, math.hypot(15, sd))), rel=0.04)


def test_a_model_error_with_a_prior():
    def risk(size):
        return mean_of(stats.weibull_min(10, scale=400).cdf, stats.exponnorm(size / 15, 150, 15))

    margin, error = limit_state(holds, WEIBULL), ExponentialError(unsafe=(5, 25))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    found = margin.unreliability(error=error)
    assert found.value == close(weights @ [risk(15 + 10 * node) for node in nodes] / 2, rel=0.04)
    assert found.upper(0.9) == close(risk(23), rel=0.04)
    assert 1 - margin.corner_bound(confidence=0.81, error=error) == close(risk(23), rel=0.04)
    with pytest.warns(bt.ApproximationWarning, match="beyond the margins that were sampled"):
        margin.unreliability(error=NormalError(bias=110, sd=1))


@pytest.mark.parametrize("make", [bt.fit, bt.posterior])
@pytest.mark.parametrize("family", [bt.Weibull, bt.Lognormal])
def test_a_fit_or_a_posterior_agrees_with_the_interference_of_the_same_draws(make, family):
    inputs = {"capacity": make(COUPONS, family), "load": bt.Lognormal(mu=5.5, sigma=0.1)}
    found, right = (
        limit_state(holds, inputs).unreliability(),
        strength.interference(*inputs.values(), draws=32768).unreliability(),
    )
    assert found.coverage == right.coverage
    assert found.value == close(right.value, rel=0.08)
    assert found.upper(0.9) == close(right.upper(0.9), rel=0.08)
    assert found.upper(0.5) == close(right.upper(0.5), rel=0.08)
    assert found.lower(0.9) == close(right.lower(0.9), rel=0.2)


@pytest.mark.parametrize(("count", "ratio"), [(5, 4), (5, 100), (30, 9), (5000, 5)])
def test_a_normal_posterior_gives_students_prediction_and_the_tolerance_bound(count, ratio):
    values = stats.zscore(np.random.default_rng(1).normal(size=count), ddof=1) + 20
    inputs = {"capacity": bt.posterior(bt.LifeData(values), bt.Normal), "load": 20 - ratio}
    found = limit_state(holds, inputs).unreliability()
    assert found.value == found.mean == close(stats.t.sf(ratio / math.sqrt(1 + 1 / count), count - 1), rel=0.02)
    if ratio == 100:  # The bound is too small for floating point.
        return
    index = stats.norm.isf(found.upper(0.9))
    assert stats.nct.cdf(ratio * count**0.5, count - 1, index * count**0.5) == pytest.approx(0.9, abs=0.015)


def test_one_posterior_for_two_correlated_inputs_with_a_model_error():
    """Given the parameters, the margin is normal."""
    post = bt.posterior(COUPONS, bt.Normal)
    mu, sigma = post.draws(400_000, seed=1)[["mu", "sigma"]].to_numpy().T
    found = limit_state(lambda a, b: a + b - 650, {"a": post, "b": post}, correlation=[[1, 0.5], [0.5, 1]])
    for error, sd in [(None, 0), (NormalError(sd=40), 40)]:
        risks, answer = beyond((2 * mu - 650) / np.sqrt(3 * sigma**2 + sd**2)), found.unreliability(error=error)
        assert (answer.value, answer.upper(0.9)) == close((risks.mean(), np.quantile(risks, 0.9)), rel=0.06)
    with pytest.raises(bt.NoEstimateError, match="call limit_state again"):
        copy.deepcopy(found).unreliability(error=NormalError(sd=40))


def test_two_fits_have_the_joint_bounds_of_their_interference(tmp_path):
    loads = bt.LifeData([250, 262, 271, 290, 301, 322])
    inputs = {"capacity": bt.fit(COUPONS, bt.Weibull), "load": bt.fit(loads, bt.Lognormal)}
    margin, right = limit_state(holds, inputs), strength.interference(*inputs.values(), draws=256).unreliability()
    found = margin.unreliability()
    assert "joint" in found.method
    assert found.interval(0.9) == close(right.interval(0.9), rel=0.15)
    bt.save(margin, tmp_path / "margin.json")
    again = bt.load(tmp_path / "margin.json").unreliability()
    assert (again.method, again.upper(0.9)) == (found.method, found.upper(0.9))


def test_three_fits_in_series_have_the_joint_bounds_of_their_system():
    rng = np.random.default_rng(2)
    fits = {name: bt.fit(bt.LifeData(rng.lognormal(5, 0.1, 8)), bt.Lognormal) for name in "abc"}
    found = limit_state(lambda a, b, c: np.minimum(np.minimum(a, b), c) - 110, fits).unreliability()
    right = bt.systems.series(*fits).given(life=fits).unreliability(110)
    assert found.interval(0.8) == close(right.interval(0.8), rel=0.15)


def test_a_mean_that_draws_cannot_reach_warns():
    post = bt.posterior(COUPONS, bt.Normal)
    with pytest.warns(bt.ApproximationWarning, match="last millionth"):
        limit_state(lambda a, b: a + b + 2000, {"a": post, "b": post}, max_calls=30_000)


def test_a_predictive_distribution_is_an_input_like_any_other():
    post, values = bt.posterior(COUPONS, bt.Normal), COUPONS.describe()
    found = limit_state(holds, {"capacity": post.predictive(), "load": 250}, method="form")
    assert found.unreliability() == close(stats.t.sf((values["mean"] - 250) / (values["sd"] * 1.125**0.5), 7), rel=0.01)


@pytest.mark.parametrize("capacity", [WEIBULL["capacity"], bt.fit(COUPONS, bt.Weibull)])
def test_a_result_survives_a_file_and_a_pickle(capacity, tmp_path):
    found = limit_state(holds, WEIBULL | {"capacity": capacity}, max_calls=20_000)
    bt.save(found, tmp_path / "margin.json")
    for other in (bt.load(tmp_path / "margin.json"), pickle.loads(pickle.dumps(found))):
        assert (other, hash(other), repr(other)) == (found, hash(found), repr(found))
