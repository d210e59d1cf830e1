"""A safety function's probability of failure on demand, against the bands of the safety integrity levels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats, Numbers
from ..errors import LimitError, NoEstimateError
from .inputs import Band
from .labelling import finish
from .style import axes, ink, line_and_band, named, note_font, series, state

MOST_TESTS = 10_000


def ages_between(breaks: Sequence[float], count: int) -> Floats:
    """About so many times, crowded just after each break, where a curve on a log scale is steepest."""
    if len(breaks) > MOST_TESTS:
        raise LimitError(f"a plot can show {MOST_TESTS:,} tests, and there are {len(breaks):,}; give a shorter t")
    starts, lengths = np.array(breaks[:-1])[:, None], np.diff(breaks)[:, None]
    shares = np.linspace(0.01, 1, int(np.clip(count // len(starts), 3, 200))) ** 2
    return np.ravel(starts + lengths * shares)


def pfd_curve(
    ax: Axes | None,
    ages: Floats,
    values: Band | Numbers,
    average: float,
    limits: Sequence[float],
    title: str,
    label: str | None,
) -> Axes:
    """The ``limits`` are the upper ones of SIL 1, SIL 2 and so on."""
    if not average > 0:
        raise NoEstimateError("this system cannot fail by then, so there is nothing to draw on a log scale")
    ax = axes(ax)
    earlier = ax.get_ylim() if state(ax).title_text else (np.inf, 0)
    if isinstance(values, Band):
        colour, highest = line_and_band(ax, ages, values, label), np.max((values.limits or [values.centre])[-1])
    else:
        line = ax.plot(ages, values, linewidth=1.4, linestyle=series(ax, label), label=named(label, "PFD"))[0]
        colour, highest = line.get_color(), np.max(values)
    ax.axhline(average, color=colour, linestyle="--", linewidth=1.2, label=named(label, f"PFDavg {average:.3g}"))
    ax.set_yscale("log")
    low, high = 10 ** (np.floor(np.log10(average)) - 1), 10 ** np.ceil(np.log10(highest) + 0.2)
    ax.set(xlim=(0, ages[-1]), ylim=(min(low, earlier[0]), max(high, earlier[1])))
    for level, limit in enumerate(limits if earlier[1] == 0 else (), 1):
        ax.axhspan(limit / 10, limit, color=ink(ax, 0.03 + 0.06 * (level % 2)), linewidth=0, zorder=0)
        place = 1, limit / 10**0.5
        ax.annotate(
            f"SIL {level}",
            place,
            (4, 0),
            ("axes fraction", "data"),
            "offset points",
            va="center",
            annotation_clip=True,
            **note_font(ax),
        )
    return finish(ax, title, "Time", "Probability of failure on demand")
