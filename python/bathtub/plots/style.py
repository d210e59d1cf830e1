"""The look that all plots share. Nothing here changes matplotlib's global settings."""

from __future__ import annotations

import contextlib
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from matplotlib.typing import ColorType

from .._arrays import Floats
from .._warn import captured_warnings
from ..errors import BathtubError
from .inputs import Band, Banded

_DASHES, _MARKERS = ("-", "--", ":", "-."), ("o", "s", "^", "D")


class State(Artist):
    """What earlier plots have put on an Axes. When drawn, it removes our title if the user has set another."""

    def __init__(self) -> None:
        super().__init__()
        self.set(in_layout=False, zorder=-1e9)
        self.title: Text | None = None
        self.title_text = ""
        self.labels: list[str] = []
        self.parameters: list[str] = []
        self.cell: Bbox | None = None
        self.plotting = False
        self.small = False

    def draw(self, renderer: RendererBase) -> None:
        if self.title is not None and self.title.get_text() == self.title_text and isinstance(self.axes, Axes):
            theirs = self.axes.get_title("center") or self.axes.get_title("right")
            self.title.set_text("" if theirs else self.title_text)


def state(ax: Axes) -> State:
    found = next((artist for artist in ax.artists if isinstance(artist, State)), None)
    if found is None:
        ax.add_artist(found := State())
        width, height = inches(ax)
        found.small = width < 3.2 or height < 2.3
    return found


def check_axes(ax: object) -> None:
    if ax is not None and not isinstance(ax, Axes):
        advice = f"write plot(kind={ax!r})" if isinstance(ax, str) else "give one Axes, as in plot(axes[0])"
        raise TypeError(
            f"the first argument of plot is a matplotlib Axes to draw on, not {type(ax).__name__}; {advice}"
        )


def axes(ax: Axes | None) -> Axes:
    check_axes(ax)
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(7.5, 5), layout="constrained")
    state(ax).plotting = True
    return ax


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def is_small(ax: Axes) -> bool:
    """As in a grid of subplots, where there is room for little but the data."""
    return state(ax).small


def is_dark(ax: Axes) -> bool:
    return float(np.dot(_background(ax), [0.2126, 0.7152, 0.0722])) < 0.45


def ink(ax: Axes, strength: float) -> tuple[float, float, float]:
    """A grey between the background (0) and black or white (1), whichever stands out from it."""
    red, green, blue = (1 - strength) * np.array(_background(ax)) + strength * is_dark(ax)
    return float(red), float(green), float(blue)


def _background(ax: Axes) -> tuple[float, float, float]:
    for colour in (ax.patch.get_facecolor(), ax.figure.patch.get_facecolor()):
        if to_rgba(colour)[3]:
            return to_rgb(colour)
    # A transparent figure is meant for a page that suits the style's text.
    return (0.0, 0.0, 0.0) if sum(to_rgb(matplotlib.rcParams["text.color"])) > 1.5 else (1.0, 1.0, 1.0)


def note_font(ax: Axes) -> dict[str, Any]:
    return {"fontsize": "small", "color": ink(ax, 0.68)}


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or as a hidden legend entry."""
    escaped = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped


def named(label: str | None, part: str) -> str:
    return part if label is None else f"{literal(label)}: {part}"


def shortened(names: Iterable[object], most: int) -> dict[str, str]:
    """Each name in at most about so many characters, cut in the middle. Different names stay different."""
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(map(str, names)):
        end = most // 3
        alike.setdefault(name if len(name) <= most else f"{name[: most - end - 1]}…{name[-end:]}", []).append(name)
    short: dict[str, str] = {}
    for cut, same in alike.items():
        # Names that would look alike show the place where they differ.
        start = max(
            next((i for i, x in enumerate(zip(*same, strict=False)) if len(set(x)) > 1), 0) - most // 6, most // 3
        )
        for number, name in enumerate(same, 1):
            text = cut if len(same) == 1 else f"{name[: most // 3]}…{name[start : start + most // 2]}…"
            short[name] = f"{text[:-3]}… {number}" if text in short.values() else text
    return short


def wrapped(names: Iterable[object], width: int, lines: int) -> list[str]:
    """Names for the ticks of an axis."""
    every = [str(name) for name in names]
    short = shortened(every, width * lines)
    return [literal(textwrap.fill(short[name], width)) for name in every]


def series(ax: Axes, label: str | None) -> str:
    """Notes that one more model is being drawn, and returns its line style."""
    if label is not None:
        state(ax).labels.append(literal(label))
    return _DASHES[_round_of_colours(ax)]


def marker(ax: Axes) -> str:
    return _MARKERS[_round_of_colours(ax)]


def _round_of_colours(ax: Axes) -> int:
    """Once the colours repeat, the dashes and the markers change."""
    return max(len(state(ax).labels) - 1, 0) // len(matplotlib.rcParams["axes.prop_cycle"]) % len(_DASHES)


def line_and_band(ax: Axes, x: Floats, band: Band, label: str | None, curve: Banded | None = None) -> ColorType:
    """Draws a band against x, and returns its colour. Given the ``curve``, it grows with the limits of the axis."""
    dashes = series(ax, label)
    line = ax.plot(x, band.centre, linewidth=1.8, linestyle=dashes, label=named(label, band.centre_name))[0]
    colour = line.get_color()

    def fill(x: Floats, band: Band) -> list[Artist]:
        if band.limits is None:
            return []
        low, high = (np.clip(end, -1e300, 1e300) for end in band.limits)
        words = named(label, band.limits_name)
        return [ax.fill_between(x, low, high, color=colour, alpha=0.18 + 0.1 * is_dark(ax), linewidth=0, label=words)]

    filled = fill(x, band)

    def extend(_: Axes) -> None:
        drawn, (low, high) = np.asarray(line.get_xdata(), float), sorted(ax.get_xlim())
        if curve is None or state(ax).plotting or (drawn[0] <= low and high <= drawn[-1]):
            return
        logarithmic = ax.get_xscale() == "log" and low > 0
        wider = np.geomspace(low, high, 121) if logarithmic else np.linspace(low, high, 121)
        # A curve that starts at age 0 has nothing before it.
        wider = np.union1d(drawn, wider[(wider > drawn[-1]) | ((wider < drawn[0]) & ((wider > 0) | (drawn[0] < 0)))])
        with contextlib.suppress(BathtubError), captured_warnings():
            longer = curve(wider)
            line.set_data(wider, longer.centre)
            while filled:
                filled.pop().remove()
            filled.extend(fill(wider, longer))

    if curve is not None:
        ax.callbacks.connect("xlim_changed", extend)
    return colour
