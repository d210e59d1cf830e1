"""Plots stay readable under a title, new limits, subplots, a dark style, many groups and long labels."""

import itertools
import pickle

import bathtub as bt
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from plots.test_labels import DRAWN


def drawn(ax):
    ax.figure.canvas.draw()
    return ax


def tick_boxes(axis):
    low, high = axis.get_view_interval()
    return [tick.label1.get_window_extent() for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]


def lots(count, name="Lot {}"):
    ages = np.outer(600 + 150 * np.arange(count), [0.3, 0.6, 0.8, 1, 1.5]).ravel()
    return bt.fit(ages, "weibull", by=np.repeat([name.format(i) for i in range(count)], 5), bounds="wald")


@pytest.mark.parametrize("name", DRAWN)
def test_any_plot_takes_a_title_and_a_dark_style(name):
    with plt.style.context("dark_background"):
        ax = DRAWN[name]()
        title = ax.set_title("Pump seal life, from the field data of the last three years")
        box = drawn(ax).title.get_window_extent()
    assert box.y1 <= ax.figure.bbox.y1
    others = [text for text in ax.figure.findobj(Text) if text is not title and text.get_visible() and text.get_text()]
    assert not [text for text in others if text.get_window_extent().overlaps(box.padded(-1))]
    assert all(max(to_rgb(line.get_color())) > 0.4 for line in ax.lines)


@pytest.mark.parametrize("limits", [(50, 5000), (1, 1e7), (900, 1100)])
def test_ticks_and_lines_follow_new_limits(engines, limits):
    fit = bt.fit(engines, "weibull", bounds="wald")
    ax = fit.plot()
    ax.set(xlim=limits, ylim=(1e-6, 0.999))
    for axis in (drawn(ax).xaxis, ax.yaxis):
        assert len(boxes := tick_boxes(axis)) >= 4
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    ages, failed = ax.lines[0].get_xydata().T
    assert ages[0] <= limits[0] < limits[1] <= ages[-1]
    np.testing.assert_allclose(failed, fit.distribution.unreliability(ages))
    drawn(pickle.loads(pickle.dumps(ax)))


@pytest.mark.parametrize("size", [(6.4, 4.8), (12, 9)])
def test_plain_subplots_do_not_run_into_each_other(engines, size):
    figure, grid = plt.subplots(2, 2, figsize=size)
    for ax, kind in zip(grid.flat, ["probability", "reliability", "hazard", "contour"], strict=True):
        bt.fit(engines, "weibull", bounds="wald").plot(ax, kind=kind)
    figure.canvas.draw()
    assert not any(a.get_tightbbox().overlaps(b.get_tightbbox()) for a, b in itertools.combinations(grid.flat, 2))


@pytest.mark.parametrize("count", [3, 12, 36])
def test_many_groups_with_long_names_can_be_told_apart(count):
    ax = drawn(lots(count, "Lot from the northern plant, {} of the second shift, as reworked in the spring").plot())
    legend, area = ax.get_legend(), ax.get_window_extent()
    names = [text.get_text() for text in legend.get_texts()]
    assert len(set(names)) == count or names[-1] == f"and {count - len(set(names)) + 1} more"
    assert len(names) >= min(count, 20)
    assert all(ax.figure.bbox.padded(1).contains(*corner) for corner in legend.get_window_extent().corners())
    assert area.width * area.height > 0.35 * ax.figure.bbox.width * ax.figure.bbox.height
    styles = {(line.get_color(), line.get_linestyle()) for line in ax.lines if line.get_label().endswith("Fit")}
    assert len(styles) == count


def test_b_lives_suspensions_and_parameters_are_marked(engines):
    fit = bt.fit(engines, "weibull")
    ax, life = fit.plot(b_life=0.10), fit.b_life(0.10)
    points = [line.get_xydata().ravel().tolist() for line in ax.lines]
    assert [life.value, 0.1] in points
    assert [life.interval()[0], 0.1, life.interval()[1], 0.1] in points
    table = bt.datasets.jet_engines()
    assert set(ax.collections[-1].get_offsets()[:, 0]) == set(table.hours[~table.failed])
    assert any("shape (beta) = 3.412" in text.get_text() for text in ax.findobj(Text))
    assert not fit.plot(confidence=None, suspensions=False).collections


def test_a_long_tail_does_not_squeeze_the_plot():
    load = bt.Lognormal(mu=5, sigma=1.7)
    for ax in (load.plot(), bt.strength.interference(bt.Weibull(shape=3, scale=250), load).plot()):
        assert ax.get_xlim()[1] < 4000
        assert "stops short" in ax.texts[0].get_text()
