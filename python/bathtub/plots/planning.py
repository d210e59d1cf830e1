"""Operating characteristics, and the course of a sequential test."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._arrays import Numbers
from .._display import counted, percent
from .inputs import Function
from .labelling import finish
from .style import axes, ink, literal, named

_PASSING = "Probability of passing"


class Demonstration(Protocol):
    units: int
    failures: int
    duration: float | None
    unreliability: float | None
    shape: float


class TwoRisks(NamedTuple):
    """The two levels as the test was stated: for an MTBF, the good one is the greater."""

    model: str
    good: float
    bad: float


class SequentialTest(Protocol):
    model: str
    slope: float
    accept_intercept: float
    reject_intercept: float
    max_length: float | None
    max_failures: int | None


class Course(NamedTuple):
    """A sequential test so far: when its failures came, and its verdict."""

    failures: Sequence[float]
    decision: str
    stop: float
    counted: int


def demonstration_plot(
    ax: Axes | None, test: Demonstration, kind: str, required: float, passing: Function, note: str, label: str | None
) -> Axes:
    if kind not in ("reliability", "unreliability"):
        levels = required * np.linspace(0.02, (3 + 20 / (1 + test.failures) ** 1.5) ** (1 / max(test.shape, 1)), 300)
    else:
        levels = np.linspace(0, min(1, 1.5 * (test.unreliability or 0)), 300)
        levels = 1 - levels if kind == "reliability" else levels
    lasting = "" if test.duration is None else f" for {test.duration:.5g}"
    words = f"{counted(test.units, 'unit')}{lasting}, {counted(test.failures, 'failure')} allowed"
    ax = axes(ax)
    if not ax.lines:
        ax.axvline(required, linestyle="--", color=ink(ax, 0.55), linewidth=1.2, label="Requirement")
    ax.plot(levels, passing(levels), linewidth=1.8, label=named(label, words))
    ax.set_ylim(0, 1.02)
    return finish(ax, "Operating characteristic", f"True {kind}", _PASSING, note)


def risk_plot(
    ax: Axes | None,
    test: TwoRisks,
    curve: Function,
    *,
    name: str,
    level: str,
    note: str,
    label: str | None,
    length: str = "",
) -> Axes:
    """The ``curve`` is the probability of passing or, where ``length`` names a measure of it, the mean length."""
    low, high = sorted([test.good, test.bad])
    ends = np.array([low - 0.6 * (high - low), high + 0.6 * (high - low)])
    ends = ends if test.model == "normal" else np.clip(ends, 0.02 * low, 1 if "pass" in test.model else None)
    levels, marks = np.linspace(ends[0], ends[1], 81), np.array([test.good, test.bad])
    title, y = ("Length of the test", f"Mean {length}") if length else ("Operating characteristic", _PASSING)
    ax, words = axes(ax), label or name
    colour = ax.plot(levels, curve(levels), linewidth=1.8, label=literal(words))[0].get_color()
    ax.plot(marks, curve(marks), "o", color=colour, label=named(label, "Good and bad levels"))
    ax.set_ylim(0, None if length else 1.02, auto=None)
    return finish(ax, title, f"True {level}", y, note)


def chart(ax: Axes | None, test: SequentialTest, path: Course | None, note: str, label: str | None) -> Axes:
    _, decision, stop, count = path or Course([], "", 0.0, 0)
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
        steps, words = [0, *path.failures[:count], stop], named(label, f"The test so far: {decision}")
        line = ax.step(steps, [*range(count + 1), count], where="post", linewidth=1.8, label=words)[0]
        ax.plot(stop, count, "o", color=line.get_color(), clip_on=False)
    ax.set(xlim=(0, end), ylim=(-0.02 * top, top))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    across = "Trials" if test.model == "pass-fail" else "Total time on test"
    return finish(
        ax, f"Sequential {test.model.replace('poisson', 'Poisson')} test", across, "Failures", note, "upper left"
    )


def watch_plot(
    ax: Axes | None, limits: tuple[Numbers, Numbers], confidence: float, name: str, label: str | None
) -> Axes:
    lower, upper = map(np.asarray, limits)
    ax, looks = axes(ax), np.arange(1, len(lower) + 1)
    upper = np.minimum(upper, 2 * upper[np.isfinite(upper)].max(initial=0))
    colour = ax.step(looks, upper, where="post", linewidth=1.4)[0].get_color()
    ax.step(looks, lower, where="post", color=colour, linewidth=1.4)
    words = named(label, f"{percent(confidence)} limits")
    ax.fill_between(looks, lower, upper, step="post", color=colour, alpha=0.18, linewidth=0, label=words)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return finish(ax, "Limits that hold whenever the test stops", "Look", name.capitalize())


def precision_curve(ax: Axes | None, factors: Function, units: int, factor: float, title: str) -> Axes:
    ax, sizes = axes(ax), np.linspace(0.25 * units, 4.0 * units, 151)
    colour = ax.plot(sizes, np.minimum(factors(sizes), 1e300), linewidth=1.8)[0].get_color()
    mark = min(factor, 1e300)
    ax.plot(float(units), mark, "o", color=colour, markersize=8, markeredgecolor=ink(ax, 0), label="This plan")
    ax.set_xlim(left=0)
    ax.set_ylim(1, max(1 + 3 * (mark - 1), 1 + 1e-9))
    note = "By the formula for large samples"
    return finish(ax, title, "Units on test", "Upper bound over the estimate", note, legend="upper right")
