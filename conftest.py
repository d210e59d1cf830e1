"""Shared by the tests and by the examples in docstrings."""

import bathtub as bt
import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _bt_in_examples(doctest_namespace):
    doctest_namespace["bt"] = bt


@pytest.fixture
def engines():
    return bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
