import pickle
from math import inf, nan

import bathtub as bt
import numpy as np
import pandas as pd
import pytest


def test_every_constructor_gives_the_same_data():
    data = bt.LifeData([5, 7, 9], [True, True, False])
    assert (
        data == bt.LifeData(np.array([5, 7, 9], dtype=np.float32), [1, 1, 0]) == bt.LifeData([5, 7, 9], ["F", "f", "S"])
    )
    assert (
        data
        == bt.LifeData.from_failures([5, 7], right_censored=[9])
        == bt.LifeData.from_intervals([5, 7, 9], [5, 7, inf])
    )
    assert data == bt.LifeData.from_frame(pd.DataFrame({"t": [5, 7, 9], "c": [0, 0, 1]}), time="t", censored="c")
    assert data == bt.LifeData.from_intervals(**data.to_frame()) == pickle.loads(pickle.dumps(data))
    assert data == bt.LifeData([5, 7]) + bt.LifeData([9], [False])


def test_counts_of_each_kind():
    data = bt.LifeData.from_intervals([5, 0, 10, 30], [5, 8, 20, inf], count=[1, 2, 3, 4], entry=[0, 1, 0, 25])
    assert (len(data), data.units, data.failures, data.total_time) == (4, 10, 6, 5 + 3 * 10 + 4 * 5)
    assert "1 failed, 2 left censored, 3 interval censored, 4 still working; 6 entered late" in repr(data)


def test_later_changes_to_the_input_do_not_reach_the_data():
    time = np.array([1.0, 2.0])
    data = bt.LifeData(time)
    time[0] = 99
    rows = data.to_frame()
    rows.loc[0, "lower"] = 99
    assert data.total_time == 3
    with pytest.raises(AttributeError):
        data.units = 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, nan, 3],), "row 1: time is missing"),
        (([1, None],), "row 1: time is missing"),
        ((np.ma.array([1, 2], mask=[False, True]),), "row 1: time is missing"),
        (([1, inf],), "row 1: time is inf"),
        (([1, "2 h"],), "row 1: time is '2 h'"),
        (([1j],), "not a number"),
        (([],), "no rows"),
        (([[1, 2], [3, 4]],), "one value for each row"),
        ((pd.to_timedelta([1, 2], unit="h"),), "unit"),
        (([1, 2], [True]), "time has 2 values but failed has 1"),
        (([1, 2], [1, 2]), "row 1: failed has values that mean neither"),
        (([1, 2], [1, nan]), "row 1: failed is missing"),
        (([1, 2], None, [1, 1.5]), "row 1: count is 1.5"),
        (([1, 2], None, [-1, 1]), "row 0: count is -1"),
        (([1, 2], None, [0, 0]), "no units"),
        (([1, 2], None, None, [0, 3]), r"row 1: entry \(3\) is later"),
        (([1, 2], None, None, [0]), "entry has 1"),
    ],
)
def test_bad_rows_are_named(arguments, message):
    with pytest.raises(bt.DataError, match=message):
        bt.LifeData(*arguments)


@pytest.mark.parametrize(("lower", "upper"), [([3], [2]), ([nan], [2]), ([1], [nan]), ([-inf], [inf]), ([inf], [inf])])
def test_bad_intervals_are_named(lower, upper):
    with pytest.raises(bt.DataError, match="row 0"):
        bt.LifeData.from_intervals(lower, upper)


@pytest.mark.parametrize("analyse", [bt.fit, bt.posterior])
@pytest.mark.parametrize("failed", [True, False])
def test_negative_times_suit_only_a_signed_distribution(analyse, failed):
    data = bt.LifeData([4, -2, 7, 9], [True, failed, True, True])
    with pytest.raises(bt.DataError, match="row 1: the time -2 is negative"):
        analyse(data, bt.Weibull)
    assert analyse(data, bt.Normal)["sigma"].value > 0


def test_a_plan_must_fit_its_data():
    plan = bt.Plan(units=3, stop_failures=2)
    assert pickle.loads(pickle.dumps(bt.LifeData([5, 7, 7], [1, 1, 0], plan=plan))).plan == plan
    for wrong in (bt.Plan(units=4), bt.Plan(units=3, stop_failures=1), bt.Plan(units=3, duration=6)):
        with pytest.raises(bt.DataError, match="plan"):
            bt.LifeData([5, 7, 7], [1, 1, 0], plan=wrong)
    for impossible in (
        {"units": 0},
        {"units": 2, "stop_failures": 3},
        {"units": 2, "replace": True},
        {"units": 2, "duration": -1},
    ):
        with pytest.raises(bt.DataError):
            bt.Plan(**impossible)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("jet_engines", 29),
        ("kevlar_life", 100),
        ("kevlar_strength", 53),
        ("crow_growth", 40),
        ("hard_disks", 2),
        ("laser_components", 4),
    ],
)
def test_data_sets_carry_their_credit(name, rows):
    frame = getattr(bt.datasets, name)()
    assert len(frame) == rows
    assert "Table" in frame.attrs["credit"]
