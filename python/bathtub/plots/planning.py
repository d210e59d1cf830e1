"""Operating characteristics, and the course of a sequential test."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._display import counted, percent
from ..planning import Demonstration, FixedTest, SequentialTest, Watch
from .style import axes, finish, literal, named

_PASSING = "Probability of passing"


def demonstration_plot(test: Demonstration, ax: Axes | None, label: str | None) -> Axes:
    kind, required = test._kind, getattr(test, test._kind)
    if kind == "mtbf":
        levels = required * np.linspace(0.02, 3 + 20 / (1 + test.failures) ** 1.5, 300)
    else:
        levels = np.linspace(0, min(1, 1.5 * (test.unreliability or 0)), 300)
        levels = 1 - levels if kind == "reliability" else levels
    lasting = "" if test.duration is None else f" for {test.duration:.5g}"
    words = f"{counted(test.units, 'unit')}{lasting}, {counted(test.failures, 'failure')} allowed"
    ax = axes(ax)
    if not ax.lines:
        ax.axvline(required, linestyle="--", color="0.45", linewidth=1.2, label="Requirement")
    ax.plot(levels, test.probability_of_passing(**{kind: levels}), linewidth=1.8, label=named(label, words))
    ax.set_ylim(0, 1.02)
    name, note = kind.replace("mtbf", "MTBF"), f"Shows {test._claim()} at {100 * test.confidence:.4g}% confidence"
    return finish(ax, "Operating characteristic", f"True {name}", _PASSING, note)


def risk_plot(test: FixedTest | SequentialTest, ax: Axes | None, label: str | None, *, length: bool = False) -> Axes:
    gap = test.bad - test.good
    ends = np.array([test.good - 0.6 * gap, test.bad + 0.6 * gap])
    ends = ends if test.model == "normal" else np.clip(ends, 0.02 * test.good, 1 if "pass" in test.model else None)
    levels, marks = np.linspace(ends[0], ends[1], 81), [test.good, test.bad]
    curve, title, y = test.probability_of_passing, "Operating characteristic", _PASSING
    if length and isinstance(test, SequentialTest):
        curve, title, y = test.mean_length, "Length of the test", f"Mean {test._length_name()}"
    ax, words = axes(ax), label or ("Fixed test" if isinstance(test, FixedTest) else "Sequential test")
    colour = ax.plot(levels, curve(levels), linewidth=1.8, label=literal(words))[0].get_color()
    ax.plot(marks, curve(marks), "o", color=colour, label=named(label, "Good and bad levels"))
    ax.set_ylim(0, None if length else 1.02, auto=None)
    return finish(ax, title, f"True {test._level_name()}", y, test._rule())


def chart(test: SequentialTest, ax: Axes | None, path: tuple[list[float], float] | None, label: str | None) -> Axes:
    decision, stop, count = test._core.judge(*path) if path else ("", 0.0, 0)
    end = max(
        1.15 * stop, 1.1 * (test.max_length or 2.5 * (test.reject_intercept - test.accept_intercept) / test.slope)
    )
    most, last = test.max_failures or np.inf, test.max_length or np.inf
    x = np.unique(np.clip([*np.linspace(0, end, 400), last, np.nextafter(last, 0)], 0, end))
    reject = np.minimum(test.slope * np.minimum(x, last) + test.reject_intercept, most)
    accept = np.where(x >= last, reject, np.minimum(test.slope * x + test.accept_intercept, reject))
    top = 1.15 * max(reject[-1], count) + 0.5
    ax = axes(ax)
    if not ax.lines:
        for edge, far, colour, words in [(reject, top, "C3", "Reject"), (accept, -1, "C2", "Accept")]:
            ax.fill_between(
                x, edge, np.minimum(far, edge) if far < 0 else far, color=colour, alpha=0.15, linewidth=0, label=words
            )
            ax.plot(x, edge, color=colour, linewidth=1.4)
    if path:
        steps, words = [0, *path[0][:count], stop], named(label, f"The test so far: {decision}")
        line = ax.step(steps, [*range(count + 1), count], where="post", linewidth=1.8, label=words)[0]
        ax.plot(stop, count, "o", color=line.get_color(), clip_on=False)
    ax.set(xlim=(0, end), ylim=(-0.02 * top, top))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    across = "Trials" if test.model == "pass-fail" else "Total time on test"
    return finish(ax, f"Sequential {test.model} test", across, "Failures", test._rule(), "upper left")


def watch_plot(watch: Watch, ax: Axes | None, confidence: float, label: str | None) -> Axes:
    lower, upper = map(np.asarray, watch.interval(confidence))
    ax, looks = axes(ax), np.arange(1, len(lower) + 1)
    upper = np.minimum(upper, 2 * upper[np.isfinite(upper)].max(initial=0))
    colour = ax.step(looks, upper, where="post", linewidth=1.4)[0].get_color()
    ax.step(looks, lower, where="post", color=colour, linewidth=1.4)
    words = named(label, f"{percent(confidence)} limits")
    ax.fill_between(looks, lower, upper, step="post", color=colour, alpha=0.18, linewidth=0, label=words)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return finish(ax, "Limits that hold whenever the test stops", "Look", watch._name.capitalize())
