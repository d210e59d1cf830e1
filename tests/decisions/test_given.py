"""A sample size that is given, and a node whose state is given by a function."""

import bathtub as bt
import numpy as np
import pytest
from bathtub import decisions
from scipy import stats

LOT = {"lot_size": 100, "inspection_cost": 1, "defect_cost": 9.7}


@pytest.mark.parametrize("size", [0, 1, 15, 60, 100])
def test_the_cost_after_a_given_sample(size):
    found = decisions.lot_inspection(defective=bt.Beta(a=1, b=9), sample_size=size, **LOT)
    counts = np.arange(size + 1)
    passed_on = 9.7 * (1 + counts) / (10 + size)
    rest = stats.betabinom.pmf(counts, size, 1, 9) @ np.minimum(1, passed_on)
    assert (found.sample_size, found.cost) == (size, pytest.approx(size + (100 - size) * rest))
    assert found.continue_from == next(iter(counts[passed_on > 1]), None)


@pytest.mark.parametrize("replace", ["none", "all", "caught"])
def test_the_best_sample_is_the_cheapest_of_those_given(replace):
    lot = LOT | {"defective": bt.Beta(a=1, b=9), "replace": replace}
    each = [decisions.lot_inspection(sample_size=size, **lot) for size in range(100)]
    assert min(each, key=lambda plan: plan.cost) == decisions.lot_inspection(**lot)


def test_a_sample_of_a_known_fraction_only_costs():
    found = decisions.lot_inspection(defective=0.02, sample_size=10, **LOT)
    assert found.cost == pytest.approx(10 + 90 * 0.194)
    assert "no more" in repr(found)
    with pytest.raises(bt.DataError, match="exceed"):
        decisions.lot_inspection(defective=0.02, sample_size=101, **LOT)


def test_a_function_that_returns_a_state():
    diagram = decisions.Diagram().chance("a", {"up": 0.9, "down": 0.1}).chance("b", {"up": 0.8, "down": 0.2})
    diagram.chance("works", lambda b, a: "up" in (a, b), given=["a", "b"])
    diagram.chance("alarm", lambda works: "off" if works else {"on": 0.9, "off": 0.1}, given="works")
    diagram.chance("both", lambda a, b: (a, b), given=["a", "b"])
    assert diagram.probability({"alarm": "on"}) == pytest.approx(0.018)
    assert diagram.probability({"both": ("up", "down")}) == pytest.approx(0.18)
    with pytest.raises(bt.DataError, match="not among its states"):
        diagram.chance("c", lambda a: a, given="a", states=["up"])
    with pytest.raises(bt.DataError, match="label the probabilities"):
        diagram.chance("c", lambda a: 0.9 if a == "up" else 0.2, given="a")
