"""Repairable systems against age."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .._display import percent
from ..errors import DataError, NoEstimateError
from ..growth.history import History
from ..growth.models import GrowthModel
from .curves import draw_points
from .style import axes, finish, line_and_band, named, plain_log_ticks


def mean_cumulative(history: History, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    ages = np.concatenate([[0], _failure_times(history), [history.end]])
    estimate = history.mean_cumulative(ages)
    low, high = estimate.interval(confidence)
    ax = axes(ax)
    colour = ax.step(ages, estimate.value, where="post", linewidth=1.6, label=named(label, "Observed"))[0].get_color()
    words = named(label, f"{percent(confidence)} bounds ({estimate.method})")
    ax.fill_between(ages, low, high, step="post", color=colour, alpha=0.18, linewidth=0, label=words)
    ax.set(xlim=(0, None), ylim=(0, None))
    return finish(
        ax, "Mean cumulative function", "Age", "Failures per system", history._description(), legend="upper left"
    )


def of_model(model: GrowthModel, ax: Axes | None, kind: str, confidence: float, label: str | None) -> Axes:
    if kind not in ("cumulative", "duane", "intensity"):
        raise DataError(f'kind must be "cumulative", "duane" or "intensity", not {kind!r}')
    end, history = model._end(), model.history
    assert history is not None
    times = _failure_times(history)
    counts = np.asarray(history.mean_cumulative(times).value)
    title, note = (
        "Power law process",
        f"{history._description()}\nshape {model['shape'].value:.3g}, current MTBF {model.mtbf().value:.4g}",
    )
    ax = axes(ax)
    if kind == "duane":
        _duane(ax, model, times, counts, confidence, label)
        return finish(ax, "Duane plot", "Age", "MTBF", note, legend="upper left")
    ages = np.linspace(0, 1.1 * end, 121)[1:]
    if kind == "cumulative":
        draw_points(ax, times, counts, line_and_band(ax, ages, model.expected_failures(ages), confidence, label), label)
    else:
        _observed_intensity(ax, history, line_and_band(ax, ages, model.intensity(ages), confidence, label), label)
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    return finish(ax, title, "Age", "Failures per system" + " per unit of time" * (kind == "intensity"), note)


def _failure_times(history: History) -> Floats:
    """At most 600 of them."""
    times = np.unique(np.concatenate([failures for failures, _, _ in history._core.systems()]))
    return np.asarray(times[np.unique(np.linspace(0, len(times) - 1, min(len(times), 600)).astype(int))], dtype=float)


def _duane(ax: Axes, model: GrowthModel, times: Floats, counts: Floats, confidence: float, label: str | None) -> None:
    if not len(times):
        raise NoEstimateError("a Duane plot needs a failure")
    ages = np.geomspace(0.8 * times[0], 1.3 * model._end(), 81)
    expected = model.expected_failures(ages)
    most, fewest = expected.interval(confidence)[::-1]
    colour = ax.plot(ages, ages / expected.value, linewidth=1.8, label=named(label, "Cumulative MTBF"))[0].get_color()
    ax.fill_between(
        ages,
        ages / most,
        ages / fewest,
        color=colour,
        alpha=0.18,
        linewidth=0,
        label=named(label, f"{percent(confidence)} band"),
    )
    ax.plot(ages, model.mtbf(ages).value, "--", color=colour, linewidth=1.2, label=named(label, "Instantaneous MTBF"))
    draw_points(ax, times, times / counts, colour, label)
    ax.set(xscale="log", yscale="log", xlim=(ages[0], ages[-1]))
    plain_log_ticks(ax.xaxis, *ax.get_xlim())
    plain_log_ticks(ax.yaxis, *ax.get_ylim())


def _observed_intensity(ax: Axes, history: History, colour: Any, label: str | None) -> None:
    edges = np.linspace(0, history.end, int(np.clip(np.sqrt(history.failures), 2, 20)) + 1)
    rates = np.diff(history.mean_cumulative(edges).value) / np.diff(edges)
    ax.stairs(
        rates,
        edges,
        baseline=None,
        color=colour,
        linewidth=1,
        linestyle="--",
        label=named(label, "Observed, by period"),
    )
