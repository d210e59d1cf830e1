"""Margins, model error, and safety factors, against closed forms and plain integration."""

import functools
import math

import bathtub as bt
import mpmath
import numpy as np
import pandas as pd
import pytest
from bathtub import strength
from bathtub.strength import ExponentialError, Margin, MarginBelief, Measurements, NormalError
from scipy import optimize, special, stats

close = functools.partial(pytest.approx, rel=1e-6, abs=0)


def rule(low, high, count=300):
    nodes, weights = special.roots_legendre(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def test_a_product_has_exact_moments_in_any_units():
    inputs = {"a": bt.Normal(mu=3e-9, sigma=2e-10), "b": bt.Normal(mu=5e12, sigma=4e11), "c": 9000}
    found = strength.limit_state(
        lambda a, b, c: a * b - c, inputs, correlation=[[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], method="mean-value"
    )
    first = 1000**2 + 1200**2 + 1000 * 1200
    assert (found.nominal, found.mean, found.sd**2, found.second_order_sd**2) == close(
        (6000, 6040, first, first + 1.25 * 80**2), rel=1e-9
    )


def test_a_users_function_is_called_and_never_read():
    inputs = {"x": bt.Normal(mu=1, sigma=0.5)}
    with pytest.raises(TypeError, match="expected a function"):
        strength.limit_state("x - 1", inputs)
    with pytest.raises(ZeroDivisionError):
        strength.limit_state(lambda x: 1 / (x - 1), inputs)
    with pytest.raises(bt.DataError, match="takes 'y'"):
        strength.limit_state(lambda y: y, inputs)
    with pytest.raises(bt.DataError, match="NaN"):
        strength.limit_state(lambda x: math.nan, inputs)
    with pytest.warns(bt.ApproximationWarning, match="bends"):
        strength.limit_state(lambda x: x**3, inputs, method="mean-value")


@pytest.mark.parametrize(
    ("mean", "unsafe", "safe"), [(9, 1e-4, 1e-3), (9, 0.2, 0), (40, 2, 5), (6, 0, 30), (-7, 1, 0.1)]
)
def test_an_exponential_error_in_far_tails(mean, unsafe, safe):
    def mixed(f):
        def side(size):
            return abs(size) * mpmath.quad(
                lambda e: mpmath.exp(-e) * f(mean + size * e), [0, 0.01, 0.1, *range(1, 40, 3), 200]
            )

        with mpmath.workdps(30):
            return float((side(-unsafe) + side(safe)) / (unsafe + safe))

    margin, error = Margin(mean=mean, sd=1, crossing_scale=1e-3), ExponentialError(unsafe=unsafe, safe=safe)
    found = margin.unreliability(error=error) if mean > 0 else margin.reliability(error=error)
    assert found == close(mixed(lambda m: mpmath.ncdf(-math.copysign(1, mean) * m)))
    assert margin.crossings(2, error=error) == close(mixed(lambda m: 2e-3 * mpmath.exp(-m * m / 2)))


def test_the_bound_over_time_holds_for_a_simulated_load():
    rng, times, frequency = np.random.default_rng(1), np.linspace(0, 10, 200), np.array([0.7, 1.3, 2.1])
    waves = np.concatenate([np.sin(frequency[:, None] * times), np.cos(frequency[:, None] * times)]) / math.sqrt(3)
    failed = ((rng.normal(size=(40_000, 6)) @ waves).max(axis=1) > 2.8).mean()
    margin = Margin.under_loads(2.8, means=[0], covariance=[[1]], rate_covariance=[[np.mean(frequency**2)]])
    assert failed < margin.unreliability(10) < 1.3 * failed
    with pytest.warns(bt.ApproximationWarning, match="not rare"):
        assert margin.reliability(1e4) == 0


@pytest.mark.parametrize("count", [3, 12, 10**6])
def test_flat_priors_give_the_classical_tolerance_bound(count):
    post = strength.posterior(Measurements(count=count, mean=3e-6, population_sd=1e-6))
    ratio = 3 * math.sqrt((count - 1) / count)
    assert post.unreliability().value == close(stats.t.sf(ratio / math.sqrt(1 + 1 / count), count - 1))
    index = stats.norm.isf(post.unreliability().upper(0.9))
    assert stats.nct.cdf(ratio * math.sqrt(count), count - 1, index * math.sqrt(count)) == close(0.9, rel=1e-5)


def test_data_far_outside_the_range_warn_and_do_not_underflow():
    with pytest.warns(bt.PriorConflictWarning):
        post = strength.posterior(Measurements(count=10_000, mean=1, population_sd=1), mean=(3, 4), sd=1)
    assert post["mean"].mean - 3 == close(stats.truncnorm.mean(200, 300, scale=0.01) - 2, rel=1e-4)
    with pytest.raises(bt.ImproperPosteriorError):
        strength.posterior([2.0, 2.0])


@pytest.mark.parametrize("sd_error", [0.01, 0.3, 0.9])
def test_a_conjugate_prior_predicts_by_students_t(sd_error):
    before = MarginBelief(mean=3, mean_error=0.5, sd=1, sd_error=sd_error)
    assert before.unreliability().value == close(stats.t.sf(3 / math.sqrt(1.25), 0.5 / sd_error**2))
    assert before.update([2]).update([3.5, 4]).sd == close(before.update([2, 3.5, 4]).sd, rel=1e-12)


def test_an_error_after_tests_against_a_grid():
    tests = {"survived": [0.05, -0.01], "failed_at": [0.03, -0.02], "failed_before": [0.01]}
    (u, across), (s, down) = rule(0, 0.06), rule(0, 0.04)
    u, weights = u[:, None], np.outer(across, down)
    weights = weights * (1 - u / (u + s) * np.exp(-0.05 / u)) * s * u / (u + s) ** 4 * np.exp(-0.04 / u - 0.03 / s)
    error = ExponentialError(unsafe=(0, 0.06), safe=(0, 0.04)).update(**tests)
    assert error["mean"].mean == close(np.average(s - u, weights=weights))
    # With so small an sd, the margin fails only by its error.
    chance, found = u / (u + s) * np.exp(-0.1 / u), Margin(mean=0.1, sd=1e-9).unreliability(error=error)
    assert found.value == close(np.average(chance, weights=weights))
    assert np.average(chance < found.upper(), weights=weights) == pytest.approx(0.9, abs=0.002)
    for power in (1, 2):
        cost = lambda e, k=power: np.average((e - chance) ** 2 + 0.1 * np.maximum(e - chance, 0) ** k, weights=weights)  # noqa: E731
        best = optimize.minimize_scalar(cost, (0.01, 0.05)).x
        assert found.under(bt.loss.Cautious(weight=0.1, power=power)) == close(best, rel=2e-3)


def test_errors_that_the_tests_cannot_give():
    with pytest.raises(bt.DataError, match="rules out"):
        ExponentialError(unsafe=(0, 0.1), survived=[-0.01])
    with pytest.raises(bt.ImproperPosteriorError):
        ExponentialError(unsafe=bt.Jeffreys(), safe=bt.Jeffreys(), failed_at=[0.01, 0.02])
    with pytest.raises(bt.ImproperPosteriorError):
        NormalError(sd=bt.Jeffreys(), survived=[0.1], failed_before=[0.01])
    assert NormalError(sd=bt.Jeffreys(), failed_at=[0.02])["sd"].mean == math.inf


def test_a_safety_factor_delivers_its_reliability():
    rng = np.random.default_rng(1)
    for vq, vs, bias, sd in rng.uniform([0, 0, -0.2, 0], [0.1, 0.4, 0.2, 0.1], (20, 4)):
        factor = strength.safety_factor(0.9999, strength_cv=vq, load_cv=vs, error=NormalError(bias=bias, sd=sd))
        assert stats.norm.sf((factor * (1 + bias) - 1) / math.hypot(factor * vq, factor * sd, vs)) == close(1e-4)


def test_no_factor_may_suffice():
    factor = functools.partial(strength.safety_factor, 0.999, strength_cv=0, load_cv=0.1)
    found = factor(error=NormalError(sd=(0, 0.4)))
    assert (found.mean, found.sd, found.upper(0.9)) == (math.inf,) * 3
    assert found.upper(0.6) == close(factor(error=NormalError(sd=0.24)))
    both = factor(error=NormalError(bias=(-0.1, 0.1), sd=(0.1, 0.35)))
    bias, sd = np.random.default_rng(2).uniform([-0.1, 0.1], [0.1, 0.35], (400_000, 2)).T
    enough = (both.upper(0.8) * (1 + bias) - 1) / np.hypot(both.upper(0.8) * sd, 0.1) > stats.norm.ppf(0.999)
    assert enough.mean() == pytest.approx(0.8, abs=0.003)


def test_control_charts():
    prior = MarginBelief(mean=4.7, mean_error=0.2, sd=0.4, sd_error=0.04)
    chart = strength.control_chart([5.2], limit=3.5, prior=prior, reliability=0.99)
    sd = math.sqrt((50 * 0.16 + 0.8 * 0.25) / 51)
    assert chart.plot().lines[0].get_ydata()[1] == close((4.8 - stats.norm.ppf(0.9) * sd / math.sqrt(5)) / 3.5)
    value, limit = (strength.posterior([x] * 4, mean=(0, 9), sd=sd) for x, sd in ((5, 0.3), (3, 0.2)))
    ratio = strength.control_chart(value, limit=limit, reliability=0.99).to_frame().loc[4, "lower_ratio"]
    assert (5 - 3 * ratio) / math.hypot(0.15, 0.1 * ratio) == close(stats.norm.ppf(0.9))


def test_a_frame_of_correlations_is_read_by_its_labels():
    inputs = {"a": bt.Normal(mu=9, sigma=1), "b": bt.Normal(mu=1, sigma=2), "c": bt.Normal(mu=1, sigma=3)}
    table = pd.DataFrame([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]], list("acb"), list("acb"))
    assert bt.strength.limit_state(lambda a, b, c: a - b - c, inputs, correlation=table).sd == pytest.approx(17**0.5)
    with pytest.raises(bt.DataError, match="labelled with the inputs"):
        bt.strength.limit_state(lambda a: a, inputs, correlation=table.rename(columns={"a": "x"}))


def test_a_model_error_says_when_it_cannot_follow_its_tests():
    with pytest.warns(bt.BathtubWarning, match="tests change nothing"):
        bt.strength.ExponentialError(unsafe=0.04).update(failed_at=[0.05])
    for error in (bt.strength.ExponentialError(unsafe=(0, 0.06)), bt.strength.NormalError(sd=(0.01, 0.06))):
        with pytest.warns(bt.PriorConflictWarning, match="far outside"):
            error.update(failed_before=[0.5, 0.6])


def test_a_margin_and_its_error_may_both_have_priors():
    """Savchuk and Tsokos (2011), section 9.4.4, against a product rule over the exponentially modified normal."""
    (mean, across), (size, down) = rule(0.1, 0.2, 200), rule(0.01, 0.05, 200)
    working = stats.exponnorm.cdf(mean[:, None], size / 0.05109, scale=0.05109)
    weights = np.outer(across, down)
    found = strength.posterior(mean=(0.1, 0.2), sd=0.05109).reliability(error=ExponentialError(unsafe=(0.01, 0.05)))
    assert found.value == found.mean == close(np.average(working, weights=weights))
    assert round(found.value, 4) == 0.9569
    assert np.average(working < found.lower(0.9), weights=weights) == pytest.approx(0.1, abs=0.003)


def test_a_measured_margin_with_an_uncertain_bias_keeps_its_far_tail():
    """Given the bias, the prediction is Student's. Draws alone would miss the margins that make up this mean."""
    post, (bias, weights) = strength.posterior(Measurements(count=30, mean=12, population_sd=1)), rule(-1, 0.5)
    expected = np.average(stats.t.sf((12 + bias) / math.sqrt(31 / 29), 29), weights=weights)
    assert post.unreliability(error=NormalError(bias=(-1, 0.5), sd=0)).value == close(expected, rel=0.01)


def test_the_spring_of_savchuk_and_tsokos_with_an_unsafe_error():
    """Section 9.4.5 prints the figure of the narrower range for the wider."""
    margin = Margin(mean=0.1488, sd=0.05109)
    found = [margin.reliability(error=ExponentialError(unsafe=(0.01, most))).value for most in (0.05, 0.04)]
    assert np.round(found, 4).tolist() == [0.9660, 0.9778]
