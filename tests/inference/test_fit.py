import math
import pickle

import bathtub as bt
import numpy as np
import oracle
import pytest
from scipy import optimize, stats

TRUTHS = [
    bt.Exponential(rate=0.002),
    bt.Weibull(shape=1.8, scale=1000),
    bt.Lognormal(mu=6, sigma=0.7),
    bt.Normal(mu=100, sigma=12),
    bt.Gumbel(mu=100, sigma=8),
    bt.LargestExtremeValue(mu=100, sigma=8),
    bt.Logistic(mu=100, sigma=8),
    bt.Gamma(shape=3, rate=0.01),
    bt.Loglogistic(shape=3, scale=400),
    bt.LinearHazard(rate=1e-3, slope=4e-6),
    bt.InverseGamma(shape=4, scale=900),
    bt.priors.Nakagami(shape=1.5, spread=1e4),
]
each_family = pytest.mark.parametrize("truth", TRUTHS, ids=lambda distribution: type(distribution).__name__)


def exact_and_right(truth, n, seed):
    life, stop = truth.sample(n, seed), truth.sample(n, seed + 1) + truth.sd
    return bt.LifeData(np.minimum(life, stop), life <= stop)


def independent_likelihood(fit):
    """As a function of the free parameters over their estimates."""

    def of(ratios):
        values = fit.parameters | {
            name: fit.parameters[name] * ratio for name, ratio in zip(fit.free, ratios, strict=True)
        }
        return float(oracle.log_likelihood(oracle.scipy_distribution(fit.family, **values), fit.data))

    return of


@each_family
@pytest.mark.parametrize("rows", [oracle.mixed_rows, exact_and_right])
def test_maximum_and_curvature_agree_with_an_independent_likelihood(truth, rows):
    fit = bt.fit(rows(truth, 25, 5), type(truth))
    of, size = independent_likelihood(fit), len(fit.free)
    assert fit.log_likelihood == pytest.approx(of(np.ones(size)), rel=1e-12)
    assert fit.distribution.log_likelihood(fit.data) == pytest.approx(fit.log_likelihood, rel=1e-12)
    steps = 2e-4 * np.eye(size)
    slope = np.array([of(1 + a) - of(1 - a) for a in steps]) / 4e-4
    bend = (
        np.array([[of(1 + a + b) - of(1 + a - b) - of(1 - a + b) + of(1 - a - b) for a in steps] for b in steps])
        / 16e-8
    )
    np.testing.assert_allclose(np.linalg.solve(bend, slope), 0, atol=1e-6)
    values = np.array([fit.parameters[name] for name in fit.free])
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(-bend) * np.outer(values, values), rtol=1e-3)
    np.testing.assert_allclose([fit[name].sd for name in fit.free], np.sqrt(np.diag(fit.covariance)), rtol=1e-9)


@each_family
def test_likelihood_ratio_bounds_are_the_extremes_over_the_region(truth):
    """The region is traced with the distributions alone, along rays from the estimate."""
    fit = bt.fit(oracle.mixed_rows(truth, 150, 5), type(truth), bounds="likelihood-ratio")
    centre, root = np.array([fit.parameters[name] for name in fit.free]), np.linalg.cholesky(fit.covariance)
    floor, t = fit.log_likelihood - stats.chi2.ppf(0.8, 1) / 2, truth.quantile(0.2)

    def distribution_on_edge(angle):
        direction = root @ [math.cos(angle), math.sin(angle)][: len(centre)] / centre

        def distribution(r):
            return fit.family(**dict(zip(fit.free, centre * np.exp(r * direction), strict=True)))

        return distribution(
            optimize.brentq(lambda r: distribution(r).log_likelihood(fit.data) - floor, 0, 6, xtol=1e-12)
        )

    questions = [lambda m: m.reliability(t), lambda m: m.hazard(t), lambda m: m.b_life(0.1), lambda m: m.mean_life()]
    angles = np.linspace(0, 2 * math.pi, 24, endpoint=False) if len(centre) == 2 else [0, math.pi]
    edge = [distribution_on_edge(angle) for angle in angles]
    for ask in questions:
        for sign, bound in zip((1, -1), ask(fit).interval(0.8), strict=True):
            best = angles[np.argmin([sign * ask(distribution) for distribution in edge])]
            if len(centre) == 2:
                best = optimize.minimize_scalar(
                    lambda a, ask=ask, sign=sign: sign * ask(distribution_on_edge(a)), bounds=(best - 0.3, best + 0.3)
                ).x
            assert bound == pytest.approx(ask(distribution_on_edge(best)), rel=1e-7)


@each_family
def test_any_parameter_can_be_fixed(truth):
    data = oracle.mixed_rows(truth, 20, 2)
    for name in bt.fit(data, type(truth)).free:
        fit = bt.fit(data, type(truth), fixed={name: truth.parameters[name]})
        assert fit.parameters[name] == truth.parameters[name]
        assert fit[name].interval(0.9) == pytest.approx((truth.parameters[name],) * 2, rel=1e-14)
        if fit.free:
            assert oracle.maximum(independent_likelihood(fit), [1.05])[1] == pytest.approx([1], abs=1e-6)
        low, high = fit.reliability(truth.quantile(0.2)).interval(0.9)
        assert low <= fit.reliability(truth.quantile(0.2)).value <= high


def test_a_known_location_shifts_the_ages(engines):
    rows = engines.to_frame()
    shifted = bt.fit(
        bt.LifeData.from_intervals(rows.lower - 300, rows.upper - 300), bt.Weibull, bounds="likelihood-ratio"
    )
    fit = bt.fit(engines, bt.Weibull, fixed={"location": 300}, bounds="likelihood-ratio")
    assert fit.b_life(0.1).interval(0.9) == pytest.approx(np.add(shifted.b_life(0.1).interval(0.9), 300), rel=1e-8)
    assert fit.reliability(200).interval(0.9) == (1, 1)
    assert fit.hazard(200).interval(0.9) == (0, 0)
    with pytest.raises(bt.DataError, match="row 0: a failure at 389"):
        bt.fit(engines, bt.Weibull, fixed={"location": 400})


def test_wald_bounds(engines):
    z, shape = stats.norm.ppf(0.95), bt.fit(engines, bt.Weibull)["shape"]
    on_logs = shape.value * np.exp(np.array([-z, z]) * shape.sd / shape.value)
    assert bt.fit(engines, bt.Weibull, bounds="wald")["shape"].interval(0.9) == pytest.approx(on_logs)
    assert bt.fit(engines, bt.Weibull, bounds="wald-linear")["shape"].lower(0.95) == pytest.approx(
        shape.value - z * shape.sd
    )


def test_a_maximum_at_the_edge_keeps_its_bounds(engines):
    fit = bt.fit(engines, bt.LinearHazard)
    rows = engines.to_frame()
    assert fit.parameters == {"rate": 0, "slope": pytest.approx(2 * 12 / (rows.lower**2).sum())}
    low, high = fit["rate"].interval(0.9)
    assert low == 0
    restricted = bt.fit(engines, bt.LinearHazard, fixed={"rate": high})
    assert 2 * (fit.log_likelihood - restricted.log_likelihood) == pytest.approx(stats.chi2.ppf(0.9, 1))
    assert fit.reliability(500).lower(0.9) < fit.reliability(500).value < fit.reliability(500).upper(0.9)
    with pytest.raises(bt.NoEstimateError, match="rate = 0"):
        _ = fit.covariance


@pytest.mark.parametrize(
    "family",
    [bt.Weibull, bt.Lognormal, bt.Gamma, bt.Loglogistic, bt.Normal, bt.Gumbel, bt.Logistic, bt.LargestExtremeValue],
)
@pytest.mark.parametrize(
    "data",
    [
        bt.LifeData([5, 9], [False, False]),
        bt.LifeData([7]),
        bt.LifeData([7, 7, 7]),
        bt.LifeData([3, 7], [False, True]),
        bt.LifeData.from_intervals([1, 2], [5, 4]),
        bt.LifeData.from_intervals([-math.inf] * 2, [5, 4]),
        bt.LifeData.from_intervals([-math.inf, 5], [5, math.inf], count=[3, 7]),
        bt.LifeData.from_intervals([-math.inf, 5, -math.inf, 20], [5, math.inf, 20, math.inf], count=[6, 4, 3, 7]),
    ],
)
def test_no_maximum_is_an_error(data, family):
    with pytest.raises(bt.NoEstimateError, match=r"no maximum.*bt\.posterior"):
        bt.fit(data, family)


@each_family
@pytest.mark.parametrize("rows", [oracle.mixed_rows, exact_and_right])
def test_large_data_agree_with_the_row_by_row_likelihood(truth, rows):
    fit = bt.fit(rows(truth, 600 if rows is oracle.mixed_rows else 40_000, 1), type(truth))
    assert fit.distribution.log_likelihood(fit.data) == pytest.approx(fit.log_likelihood, rel=1e-12)
    for name in fit.free:
        step = 1e-3 * fit[name].sd
        up, down = (
            fit.family(**fit.parameters | {name: fit.parameters[name] + s}).log_likelihood(fit.data)
            for s in (step, -step)
        )
        assert abs(up - down) < 1e-2 * (2 * fit.log_likelihood - up - down)


@pytest.mark.parametrize("seed", range(40))
def test_a_maximum_close_to_the_edge_is_found(seed):
    data = bt.LifeData(bt.LinearHazard(rate=0.05, slope=2).sample(60, seed))
    fit, t = bt.fit(data, bt.LinearHazard), data.to_frame().lower.to_numpy()
    hazard = fit.distribution.hazard(t)
    assert (t / hazard).sum() == pytest.approx((t**2).sum() / 2, rel=1e-8)
    if fit.parameters["rate"] > 0:
        assert (1 / hazard).sum() == pytest.approx(t.sum(), rel=1e-8)
        scores = np.array([1 / hazard, t / hazard])
        np.testing.assert_allclose(fit.covariance, np.linalg.inv(scores @ scores.T), rtol=1e-5)
    else:
        assert (1 / hazard).sum() < t.sum()


def test_a_tiny_unreliability_keeps_its_digits(engines):
    fit = bt.fit(engines, bt.Weibull)
    found = fit.unreliability(1e-5)
    assert found.value == pytest.approx((1e-5 / fit["scale"].value) ** fit["shape"].value, rel=1e-11, abs=0)
    assert 0 < found.lower(0.9) < found.value < found.upper(0.9) < 1e-15


def test_rank_regression_uses_johnsons_adjusted_ranks():
    data = bt.LifeData([10, 30, 45, 49, 82, 90, 96, 100], [0, 1, 0, 1, 1, 1, 1, 0])
    ranks = np.array([1.125, 2.4375, 3.75, 5.0625, 6.375])
    x, y = np.log([30, 49, 82, 90, 96]), np.log(-np.log(1 - (ranks - 0.3) / 8.4))
    fit, line = bt.fit(data, bt.Weibull, method="rank-regression"), stats.linregress(x, y)
    assert (fit["shape"].value, fit["scale"].value, fit.r_squared) == pytest.approx(
        (line.slope, math.exp(-line.intercept / line.slope), line.rvalue**2)
    )
    assert bt.fit(data, bt.Weibull, method="rank-regression", regress="time")["shape"].value == pytest.approx(
        1 / stats.linregress(y, x).slope
    )
    with pytest.raises(bt.NoEstimateError, match="maximum likelihood"):
        fit.reliability(50).lower(0.9)
    assert list(fit.summary()) == ["value", "method"]
    with pytest.raises(bt.DataError, match="probability paper"):
        bt.fit(data, bt.Gamma, method="rank-regression")


def test_bad_arguments_say_what_to_do(engines):
    fit = bt.fit(engines, bt.Weibull)
    for call, message in [
        (lambda: fit.reliability(500).lower(90), r"for 90% write 0\.9"),
        (lambda: fit.b_life(10), r"for 10% write 0\.1"),
        (lambda: fit.reliability(math.nan), "finite"),
        (lambda: fit.reliability(-1), "negative"),
        (lambda: fit["mu"], "it has shape, scale"),
        (lambda: bt.fit(engines, bt.Weibull, fixed={"mu": 1}), "it has shape, scale"),
        (lambda: bt.fit(engines, bt.Weibull, fixed={"shape": -1}), "positive"),
        (lambda: bt.fit(engines, bt.Weibull, bounds="fisher"), "likelihood-ratio"),
        (lambda: bt.fit(engines, bt.Beta), "prior"),
    ]:
        with pytest.raises(bt.DataError, match=message):
            call()
    with pytest.raises(bt.NoEstimateError, match="Bayesian"):
        fit.reliability(500).quantile(0.1)
    for call in (lambda: bt.fit(3, bt.Weibull), lambda: bt.fit(engines, bt.Weibull(shape=2, scale=1))):
        with pytest.raises(TypeError):
            call()


def test_results_pickle(engines):
    fit = bt.fit(engines, bt.Gamma, fixed={"scale": 200}, bounds="wald")
    assert pickle.loads(pickle.dumps(fit)).summary(t=500).equals(fit.summary(t=500))
    estimate = fit.reliability([300, 500])
    assert pickle.loads(pickle.dumps(estimate)).to_frame().equals(estimate.to_frame())


def test_a_complete_sample_needs_no_plan_for_exact_bounds():
    ages = [10, 20, 35, 50, 70]
    mean = bt.fit(bt.LifeData(ages), bt.Normal).mean_life()
    assert mean.interval(0.9) == pytest.approx(stats.t.interval(0.9, 4, np.mean(ages), stats.sem(ages)), rel=1e-6)
    assert mean.coverage == "exact"
    assert bt.fit(bt.LifeData(ages, entry=[0, 0, 0, 0, 5]), bt.Normal).mean_life().coverage == "approximate"


@pytest.mark.parametrize("plan", [None, bt.Plan(units=3), bt.Plan(units=3, duration=1200)])
def test_weibayes_with_no_failures_and_unequal_ages(plan):
    ages, fixed = np.array([800, 1000, 1200]), {"shape": 2}
    r = bt.fit(bt.LifeData(ages, [0, 0, 0], plan=plan), bt.Weibull, fixed=fixed).reliability(500)
    assert r.lower(0.9) == pytest.approx(0.1 ** (500**2 / (ages**2).sum()), rel=1e-9)
    with pytest.raises(bt.NoEstimateError, match="Assume a Weibull shape"):
        bt.fit(bt.LifeData(ages, [0, 0, 0]), bt.Weibull)


@pytest.mark.parametrize("family", [bt.Weibull, bt.Gamma, bt.Loglogistic])
def test_the_hazard_at_0_is_bounded_as_the_shape_is(family, engines):
    unsure = bt.fit(bt.LifeData([90, 400, 520, 210, 260, 700, 30], [1, 1, 1, 1, 1, 0, 1]), family)
    assert unsure["shape"].lower(0.95) < 1 < unsure["shape"].upper(0.95)
    assert unsure.hazard(0).interval(0.9) == (0, math.inf)
    assert bt.fit(engines, family).hazard(0).interval(0.9) == (0, 0)
