"""Shared by the tests and by the examples in docstrings."""

import matplotlib
import pytest

import bathtub as bt

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _bt_in_examples(doctest_namespace):
    doctest_namespace["bt"] = bt


@pytest.fixture
def engines():
    return bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
