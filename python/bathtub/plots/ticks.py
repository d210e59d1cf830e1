"""Ticks that follow the limits and the size of their axis, so that their labels never collide."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis, YAxis

from .._arrays import Floats
from .._display import percent

# The most telling first: a tick is dropped if it would crowd one before it.
_FRACTIONS = [0.1, 0.5, 0.9, 0.99, *(10.0**-n for n in range(2, 16)), 0.999, 0.9999]
_FRACTIONS += [0.05, 0.2, 0.02, 0.3, 0.7, 0.005, 0.002, 0.4, 0.6, 0.8, 0.95, 0.03]


class SpacedLocator(ticker.AutoLocator):
    """As many round numbers as have room for their labels."""

    axis: Axis

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self.axis.get_view_interval())
        ticks = np.empty(0)
        for ticks in self._candidates(low, high):
            shown = ticks[(low <= ticks) & (ticks <= high)]
            if len(shown) < 2 or self._have_room(shown):
                break
        return list(ticks)

    def _candidates(self, low: float, high: float) -> Iterator[Floats]:
        for bins in (8, 6, 5, 4, 3, 2, 1):
            yield np.asarray(ticker.MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1).tick_values(low, high))

    def _have_room(self, ticks: Floats) -> bool:
        places, em = _pixels(self.axis, ticks), _em(self.axis)
        if isinstance(self.axis, YAxis):
            return bool(np.abs(np.diff(places)).min() > 1.6 * em)
        widths = 0.66 * em * np.array([len(text) for text in self.axis.get_major_formatter().format_ticks(list(ticks))])
        return bool((np.abs(np.diff(places)) > (widths[1:] + widths[:-1]) / 2 + 0.8 * em).all())


class _LogLocator(SpacedLocator):
    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        own = ticker.LogLocator()
        own.set_axis(self.axis)
        return own.nonsingular(v0, v1)

    def view_limits(self, dmin: float, dmax: float) -> tuple[float, float]:
        return self.nonsingular(dmin, dmax)

    def _candidates(self, low: float, high: float) -> Iterator[Floats]:
        first, last = np.log10(np.clip([low, high], 1e-300, 1e300))
        if last - first < 0.95:
            yield from (ticks[ticks > 0] for ticks in super()._candidates(low, high))
            return
        powers = np.arange(np.floor(first), np.ceil(last) + 1)
        if last - first < 4:
            yield from (np.outer(10**powers, steps).ravel() for steps in ([1, 2, 5], [1, 3]))
        yield from (10 ** powers[powers % stride == 0] for stride in (1, 2, 3, 5, 10, 20, 50, 100))


class _FractionLocator(ticker.Locator):
    axis: Axis

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self.axis.get_view_interval())
        fractions = np.array([fraction for fraction in _FRACTIONS if low <= fraction <= high])
        if len(fractions) < 3:
            fractions = np.asarray(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
            fractions = fractions[(fractions > max(low, 0)) & (fractions < min(high, 1))]
        places, room = _pixels(self.axis, fractions), 1.9 * _em(self.axis)
        kept: list[int] = []
        for i, place in enumerate(places):
            if (np.abs(places[kept] - place) > room).all():
                kept.append(i)
        return sorted(fractions[kept])


def _pixels(axis: Axis, values: Floats) -> Floats:
    """Along the axis, from its lower limit."""
    assert axis.axes is not None
    scaled = axis.get_transform().transform(np.concatenate([axis.get_view_interval(), values]))
    length = axis.axes.bbox.width if not isinstance(axis, YAxis) else axis.axes.bbox.height
    return np.asarray((scaled[2:] - scaled[0]) / (scaled[1] - scaled[0]) * length)


def _em(axis: Axis) -> float:
    return float(axis.majorTicks[0].label1.get_fontsize()) * axis.figure.dpi / 72


def _plain(x: float, _: int | None) -> str:
    return f"{x:,.8g}" if 1e-4 <= x < 1e7 else f"{x:.6g}"


def _percent(fraction: float, _: int | None) -> str:
    return percent(fraction)


def plain_log_ticks(axis: Axis) -> None:
    """Ordinary numbers on a logarithmic axis."""
    axis.set_major_locator(_LogLocator())
    axis.set_major_formatter(ticker.FuncFormatter(_plain))
    axis.set_minor_formatter(ticker.NullFormatter())


def percent_ticks(axis: Axis) -> None:
    """Fractions failed, on probability paper."""
    axis.set_major_locator(_FractionLocator())
    axis.set_major_formatter(ticker.FuncFormatter(_percent))
    axis.set_minor_locator(ticker.NullLocator())
