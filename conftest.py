"""Shared by the tests and by the examples in docstrings."""

import io

import bathtub as bt
import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _bt_in_examples(doctest_namespace):
    doctest_namespace["bt"] = bt


@pytest.fixture(autouse=True)
def _draw_and_close_figures():
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), dpi=30)
    plt.close("all")


@pytest.fixture
def engines():
    return bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
