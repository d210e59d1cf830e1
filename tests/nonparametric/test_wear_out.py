"""The wear-out models against plain integration of their likelihoods."""

import functools
import math

import bathtub as bt
import numpy as np
import pytest
from bathtub import nonparametric as free
from scipy import special, stats

close = functools.partial(pytest.approx, rel=1e-6, abs=0)
pytestmark = pytest.mark.filterwarnings("ignore::bathtub.ApproximationWarning")
FAILURES, SURVIVORS = np.array([410, 750, 1000, 1320, 1680]), np.array([300, 900, 1400, 2000, 2000])
DATA, AGES = bt.LifeData.from_failures(FAILURES, SURVIVORS), np.r_[FAILURES, SURVIVORS]


def rule(low, high, count=200):
    nodes, weights = special.roots_legendre(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def agrees(estimate, hazards, weights):
    weights, values = weights / weights.sum(), np.exp(-hazards)
    mean = (weights * values).sum()
    assert (estimate.value, estimate.sd) == close((mean, math.sqrt((weights * (values - mean) ** 2).sum())))
    assert (weights * (values < estimate.lower(0.9))).sum() == pytest.approx(0.1, abs=0.008)


@pytest.mark.parametrize("variant", ["upper", "lower"])
def test_a_staircase(variant):
    first = np.minimum(np.arange(1, 9), 4) - (variant == "lower")
    second = np.maximum(np.arange(1, 9) - 4, 0)
    (x, across), (y, down) = rule(-math.log(0.95), -math.log(0.3)), rule(0, 14)
    steps = (x[:, None, None] * first / first[:4].sum() + y[:, None] * second / second.sum()) / 250

    def lost(t):
        return steps @ np.clip(t - 250 * np.arange(8), 0, 250)

    weights = (
        np.outer(across * np.exp(-x), down * np.exp(-y))
        * steps[..., (FAILURES - 1) // 250].prod(axis=-1)
        * np.exp(-sum(map(lost, AGES)))
    )
    curve = free.wear_out(
        DATA,
        1000,
        prior=bt.Uniform(lower=0.3, upper=0.95),
        steps=(4, 4),
        start={"upper": "positive", "lower": "zero"}[variant],
    )
    for t in (600, 1900):
        agrees(curve.reliability(t), lost(t), weights)
    with pytest.raises(bt.DataError, match="more steps"):
        curve.reliability(2001).value  # noqa: B018


@pytest.mark.parametrize("slope", [0, 2e-7, math.inf])
def test_two_pieces_under_any_prior(slope):
    (x, across), (y, down) = rule(0, 4, 1200), rule(0, min(slope * 1e6, 14) or 1e-12)
    x, weights = x[:, None], np.outer(across * stats.beta.pdf(np.exp(-x), 6, 2) * np.exp(-x), down * np.exp(-y))
    weights = weights * x**3 * (x + y) ** 2 * np.exp(-x * AGES.sum() / 1000 - y * np.maximum(AGES / 1000 - 1, 0).sum())
    curve = free.wear_out(DATA, 1000, prior=bt.Beta(a=6, b=2), max_slope=slope)
    agrees(curve.reliability(1500), 1.5 * x + 0.5 * y, weights)
    agrees(curve.reliability(900), 0.9 * x + 0 * y, weights)


def test_data_far_outside_the_priors_range_and_a_tiny_chance():
    # 400 failures pile the posterior against a limit at which both gamma tails are below 1e-300.
    many = bt.LifeData([0.5, 1.5, 2], [1, 1, 0], [200, 200, 10])
    found = free.wear_out(many, 1, prior=bt.Uniform(lower=0.999, upper=1)).unreliability(1.05)
    assert 0.05 * 1.5 < found.lower() < found.value < found.upper() < 0.05 * 2
    sound = free.wear_out(bt.LifeData([1], [0], [10**12]), 1).unreliability(1)
    assert (sound.value, sound.sd, sound.upper(0.9)) == close((1e-12, 1e-12, 1e-12 * math.log(10)))


def test_a_known_slope_at_any_age():
    start, across = rule(0, 4e-3, 400)
    weights = across * np.exp(-start * (1000 + AGES.sum())) * (start[:, None] + 4e-7 * FAILURES).prod(axis=1)
    agrees(free.wear_out(DATA, 1000, slope=4e-7).reliability(1500), 1500 * start + 2e-7 * 1500**2, weights)
    with pytest.raises(bt.NoEstimateError, match="negative hazard"):
        free.wear_out(DATA, 1000, slope=4e-7, start="any")


@pytest.mark.parametrize(
    ("knots", "between", "copies"),
    [
        ([400, 800, 1200], [(0.5, 1), (0.6, 0.95), (0.2, 0.8)], 1),
        ([900, 1000, 1100], [(0, 1), (0, 1), (0, 1)], 1),
        ([500, 1000], [(0.8, 0.99), (0.5, 0.9)], 40),
    ],
)
def test_intervals_against_rejection_sampling(knots, between, copies):
    rng, starts, ends = np.random.default_rng(1), np.array([0, *knots]), np.array([*knots, np.inf])
    shapes = 0.5 + copies * ((FAILURES[:, None] > starts) & (FAILURES[:, None] <= ends)).sum(axis=0)
    hazards = rng.gamma(shapes, size=(600_000, len(starts))) / (
        100 + copies * (np.clip(AGES[:, None], starts, ends) - starts).sum(axis=0)
    )
    so_far, (low, high) = np.cumsum(hazards[:, :-1] * np.diff(starts), axis=1), np.transpose(between)
    kept = hazards[
        ((np.exp(-so_far) >= low) & (np.exp(-so_far) <= high) & (hazards[:, 1:] >= so_far / knots)).all(axis=1)
    ]
    data = bt.LifeData(AGES, np.arange(10) < 5, [copies] * 10)
    curve = free.piecewise_hazard(data, knots, between=between, prior=[(0.5, 100)] * len(starts))
    for t in (300, 950, 3000):
        plain, found = np.exp(-kept @ (np.clip(t, starts, ends) - starts)), curve.reliability(t)
        assert found.value == pytest.approx(plain.mean(), abs=4 * plain.std() / len(plain) ** 0.5)
        assert (found.sd, found.upper(0.9)) == pytest.approx((plain.std(), np.quantile(plain, 0.9)), rel=0.02)


def test_one_interval_is_two_pieces():
    # The prior on the second hazard already holds the first's, so that one is flat.
    one = free.piecewise_hazard(DATA, [1000], between=[(0.6, 1)]).reliability([700, 1500])
    two = free.wear_out(DATA, 1000, prior=bt.Uniform(lower=0.6, upper=1)).reliability([700, 1500])
    assert np.r_[one.value, one.sd] == close(np.r_[two.value, two.sd])
    with pytest.raises(bt.NoEstimateError, match="below its own range"):
        free.piecewise_hazard(DATA, [1, 10], between=[(0.8, 0.9), (0.5, 0.7)])


def test_a_guarantee_time_with_early_withdrawals():
    pieces = [rule(*ends) for ends in [(0, 200), (200, 300), (300, 410)]]
    start, across = (np.concatenate(part) for part in zip(*pieces, strict=True))
    lived = 4000 + 2 * (600 - start) + np.maximum(AGES[:, None] - start, 0).sum(axis=0)
    weights = across * lived**-9.0 / (across * lived**-9.0).sum()
    curve = free.guarantee_time(DATA, longest=600, exposure=4000, power=5, units=2)
    for t in (200, 1000):
        assert curve.unreliability(t).value == close(1 - weights @ (1 + np.maximum(t - start, 0) / lived) ** -9)
    assert curve.mean_life().mean == close(weights @ (start + lived / 8))
    assert curve.guarantee_time().probability_above(300) == close(weights[400:].sum())
    assert curve.reliability(200).upper(0.9) == 1
    assert weights @ stats.gamma.sf(
        lived * -math.log(0.9) / np.maximum(curve.b_life(0.1).lower() - start, 1e-9), 9
    ) == pytest.approx(0.1, abs=1e-4)


@pytest.mark.filterwarnings("error::bathtub.ApproximationWarning")
def test_units_that_never_reached_the_mission_warn():
    short = bt.LifeData([100], [0], [100])
    for make in (
        lambda: free.wear_out(short, 1000),
        lambda: free.wear_out(short, 1000, steps=(4, 0)),
        lambda: free.wear_out(short, 1000, slope=0),
        lambda: free.piecewise_hazard(short, [1000], between=[(0, 1)]),
    ):
        with pytest.warns(bt.ApproximationWarning, match="only 0 of the 100 units reached"):
            make()
    with pytest.warns(bt.ApproximationWarning, match="within 10%"):
        free.wear_out(DATA, 1000).reliability(1400).lower()
    assert free.wear_out(DATA, 1000).reliability(1100).lower() > 0


@pytest.mark.parametrize(
    "options",
    [
        {"steps": (2, 9), "slope": 0},
        {"slope": 0, "prior": bt.Beta(a=9, b=1)},
        {"start": "zero"},
        {"steps": (2, 9), "start": "any"},
    ],
)
def test_an_option_of_another_form_is_refused(options):
    with pytest.raises(bt.DataError, match="slope"):
        free.wear_out(DATA, 1000, **options)
