"""Cumulative incidence by failure mode."""

import bathtub as bt
import numpy as np
import pytest
from bathtub.nonparametric import cumulative_incidence
from scipy import stats


def test_with_no_censoring_each_mode_is_binomial():
    curves = cumulative_incidence([1, 2, 2, 4, 5, 6, 7, 8], mode=list("abaabbab"), modes=["c"])
    for mode, count in {"a": 3, "b": 1, "c": 0}.items():
        found, exact = curves.incidence(mode, 4.5), stats.binomtest(count, 8).proportion_ci(0.90)
        assert (found.value, found.sd) == pytest.approx((count / 8, np.sqrt(count * (8 - count) / 8**3)))
        assert found.interval(0.90) == pytest.approx(tuple(exact))


@pytest.mark.parametrize("seed", range(3))
def test_the_modes_and_the_reliability_add_up_to_one(seed):
    rng = np.random.default_rng(seed)
    data = bt.LifeData(rng.integers(1, 20, 60), rng.random(60) < 0.7, mode=rng.choice(list("abc"), 60))
    curves, ages = cumulative_incidence(data), np.arange(17)
    total = sum(curves.incidence(mode, ages).value for mode in curves.modes) + curves.reliability(ages).value
    assert total == pytest.approx(np.ones(17))


def test_nothing_is_said_beyond_the_data_or_of_an_unknown_mode():
    curves = cumulative_incidence([1, 2, 9], failed=[1, 1, 0], mode=["seal", "shaft", None])
    with pytest.raises(bt.NoEstimateError, match="ends at 9"):
        curves.incidence("seal", 10)
    with pytest.raises(bt.DataError, match="did you mean 'seal'"):
        curves.incidence("Seal", 1)
