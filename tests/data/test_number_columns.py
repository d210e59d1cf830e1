"""A frame's numbers are read by NumPy, and must mean what the same cells do as Python objects."""

import warnings

import bathtub as bt
import numpy as np
import pandas as pd
import pytest

AGES = ["hours", "Time", "Failure time", "Time (h)", "t", "Month", "x"]
FLAGS = ["failed", "Status", "censored", "Survived", "Censor", "event", "Suspension", "y"]
OTHERS = ["count", "lot", "load", "n", "entry", "Running", "z"]


def outcome(frame, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = bt.LifeData.from_frame(frame, **options)
        except bt.DataError as error:
            return str(error)
    return data.to_frame().to_dict("list"), data.reading, [str(warning.message) for warning in caught]


def test_numbers_read_as_objects_do():
    random, read = np.random.default_rng(20), 0
    for _ in range(400):
        n = random.choice([1, 2, 5, 70])
        age, flag, other = (str(random.choice(names)) for names in (AGES, FLAGS, OTHERS))
        ages = random.integers(0, random.choice([2, 9, 900]), n).astype(random.choice(["f8", "f4", "i8", "u2"]))
        frame = pd.DataFrame({age: ages, flag: (random.random(n) < 0.6).astype(random.choice(["?", "i1", "f8"]))})
        if random.random() < 0.3:
            frame[other] = random.choice([1, 1, 1, 2, 30, np.nan if random.random() < 0.3 else 1], n)
        options = [{}, {}, {"time": age}, {"failed": flag}, {"time": age, "censored": flag}][random.integers(5)]
        found = outcome(frame, **options)
        assert found == outcome(frame.astype(object), **options), (frame, options)
        read += not isinstance(found, str)
    assert read > 200


@pytest.mark.parametrize("kind", [bool, int, float])
@pytest.mark.parametrize("share", [0, 0.6, 1])
def test_a_long_frame(kind, share):
    random = np.random.default_rng(1)
    hours, failed = random.weibull(2, 70_000), random.random(70_000) < share
    rows = bt.LifeData.from_frame(pd.DataFrame({"hours": hours, "failed": failed.astype(kind)})).to_frame()
    assert np.array_equal(rows["lower"], hours)
    assert np.array_equal(rows["upper"], np.where(failed, hours, np.inf))


def test_a_third_code_at_the_end_of_a_long_frame():
    failed = np.append(np.arange(70_000) % 2, 2)
    with pytest.raises(bt.DataError, match="row 70000"):
        bt.LifeData.from_frame(pd.DataFrame({"hours": 5.0, "failed": failed}))
