import math
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub.nonparametric import dirichlet
from scipy import integrate, stats

GUESS = bt.Weibull(shape=1.5, scale=8)
FAILED, CENSORED = np.array([0.8, 3.1, 3.1, 5.4, 9.2]), np.array([1.0, 3.1, 7.0, 7.0, 12.1])
DATA = bt.LifeData.from_failures(FAILED, CENSORED)


def moment(t, order, weight):
    """Susarla and Van Ryzin's product."""

    def beyond(age):
        return weight * GUESS.reliability(age) + (age < FAILED).sum() + (age < CENSORED).sum()

    ages, counts = np.unique(CENSORED[t >= CENSORED], return_counts=True)
    return math.prod(
        (beyond(t) + s)
        / (weight + 10 + s)
        * math.prod((beyond(c) + m + s) / (beyond(c) + s) for c, m in zip(ages, counts, strict=True))
        for s in range(order)
    )


@pytest.mark.parametrize("t", [0.5, 0.8, 1.0, 3.1, 6, 7, 12.1, 30])
def test_censored_moments(t):
    found = dirichlet(DATA, guess=GUESS, weight=4).reliability(t)
    assert found.value == found.mean == pytest.approx(moment(t, 1, 4), rel=1e-12)
    assert found.sd == pytest.approx(math.sqrt(moment(t, 2, 4) - moment(t, 1, 4) ** 2), rel=1e-10)


def test_a_light_guess_gives_kaplan_meier():
    times = [0.8, 4, 10]
    exact = stats.ecdf(stats.CensoredData(FAILED, right=CENSORED)).sf.evaluate(times)
    np.testing.assert_allclose(dirichlet(DATA, guess=GUESS, weight=1e-12).reliability(times).value, exact)


def test_simulated_bounds_are_those_of_a_product_of_betas():
    curve = dirichlet(bt.LifeData([2, 4, 6], [1, 0, 1]), guess=GUESS, weight=3, draws=200_000)
    at_four, at_five = 3 * GUESS.reliability([4, 5])
    first, second = stats.beta(at_four + 2, 4 - at_four), stats.beta(at_five + 1, at_four - at_five)
    found = curve.reliability(5)
    bound = found.lower(0.9)
    assert integrate.quad(lambda x: first.pdf(x) * second.sf(bound / x), bound, 1)[0] == pytest.approx(0.9, abs=0.003)
    assert "200000 draws" in found.method
    assert found.simulation_error > 0
    assert curve.reliability([9, 3, 5]).lower(0.9)[2] == bound == pickle.loads(pickle.dumps(found)).lower(0.9)
    assert curve.unreliability(5).upper(0.9) == pytest.approx(1 - bound, abs=1e-4)
    assert curve.reliability(4).interval(0.9) == pytest.approx(first.interval(0.9))


def test_the_tail_survives_a_guess_that_underflows():
    curve = dirichlet(bt.LifeData([5, 2000], [True, False]), guess=bt.Exponential(rate=1), weight=2)
    assert curve.reliability(2001).value == pytest.approx(0.25 / math.e)


def test_an_interval_that_rests_on_the_guess_alone_warns():
    found = dirichlet(DATA, guess=GUESS, weight=4).unreliability(1e-6)
    assert found.value == pytest.approx(4 * GUESS.cdf(1e-6) / 14, rel=1e-12, abs=0)
    with pytest.warns(bt.ApproximationWarning, match="guess alone"):
        assert found.upper(0.9) < found.value
    assert dirichlet(DATA, guess=GUESS, weight=4).reliability(0).interval(0.9) == (1, 1)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (bt.LifeData.from_intervals([1], [2]), {}),
        (bt.LifeData([5], entry=[1]), {}),
        (bt.LifeData([-1]), {}),
        (DATA, {"weight": 0}),
        (DATA, {"guess": bt.Jeffreys()}),
        (DATA, {"guess": bt.Uniform(lower=0, upper=10)}),
    ],
)
def test_what_it_cannot_take_is_refused(data, options):
    with pytest.raises(bt.DataError):
        dirichlet(data, **{"guess": GUESS, "weight": 4} | options)


def test_the_plot_shows_the_mean_and_the_guess():
    curve = dirichlet(DATA, guess=GUESS, weight=4, draws=2000)
    (ages, mean), (_, guess) = (line.get_xydata().T for line in curve.plot().lines[:2])
    np.testing.assert_allclose([mean, guess], [curve.reliability(ages).value, GUESS.reliability(ages)])
