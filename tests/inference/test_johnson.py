import bathtub as bt
import numpy as np
import pytest
from scipy import stats

LIFE = bt.JohnsonSB(gamma=0.4, delta=0.8, location=3, range=80)


def test_exact_quantiles_give_back_the_parameters():
    data = bt.LifeData(LIFE.quantile((np.arange(4001) + 0.5) / 4001))
    assert bt.fit(data, bt.JohnsonSB, method="wheeler").parameters == pytest.approx(LIFE.parameters, rel=1e-4)
    fit = bt.fit(data, bt.JohnsonSB, fixed={"gamma": 0.4, "delta": 0.8}, method="rank-regression", positions="midpoint")
    assert fit.parameters == pytest.approx(LIFE.parameters, rel=1e-12)


def test_known_limits_leave_a_normal_sample():
    ages = LIFE.sample(25, seed=1)
    fit, logits = (
        bt.fit(bt.LifeData(ages), bt.JohnsonSB, fixed={"location": 3, "range": 80}),
        np.log((ages - 3) / (83 - ages)),
    )
    normal = bt.fit(bt.LifeData(logits), bt.Normal, bounds="modified-root")
    assert fit.reliability(43).interval(0.9) == pytest.approx(normal.reliability(0).interval(0.9))
    with pytest.raises(bt.DataError, match="impossible"):
        bt.fit(bt.LifeData(ages), bt.JohnsonSB, fixed={"location": 3, "range": 20})


def test_all_four_parameters_by_likelihood():
    ages = LIFE.sample(200, seed=2)
    gamma, delta, location, width = stats.johnsonsb.fit(ages, 0.4, 0.8, loc=3, scale=80)
    found = bt.fit(bt.LifeData(ages), bt.JohnsonSB).parameters
    assert found == pytest.approx({"gamma": gamma, "delta": delta, "location": location, "range": width}, rel=1e-3)


def test_limits_that_exclude_a_life_warn():
    with pytest.warns(bt.ApproximationWarning, match="exclude"):
        bt.fit(
            bt.LifeData([1, 40, 41, 42, 43, 44, 45, 99]),
            bt.JohnsonSB,
            fixed={"gamma": 0, "delta": 0.3},
            method="rank-regression",
        )
