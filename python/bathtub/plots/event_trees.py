"""An event tree, with a column for each barrier and a line for each path."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from ..errors import LimitError
from .labelling import set_title
from .style import axes, inches, ink, literal, shortened, state, wrapped

MOST_PATHS, MOST_COLUMNS = 200, 40
Fork = tuple[int, str]


def check_size(paths: int, columns: int = 0) -> None:
    if paths > MOST_PATHS or columns > MOST_COLUMNS:
        raise LimitError(f"a drawing has room for {MOST_PATHS} paths and {MOST_COLUMNS} barriers; use to_frame()")


def draw(
    ax: Axes | None,
    initiator: str | None,
    headings: Sequence[str],
    paths: Sequence[Sequence[Fork]],
    sequences: Sequence[str],
    figures: Mapping[str, Sequence[float]],
) -> Axes:
    """Each path is its (column, state) at each fork, and ends in one of the ``sequences`` with its ``figures``."""
    check_size(len(paths), len(headings))
    names, end, own = shortened(sequences, 28), len(headings) + 1, ax is None
    room = max(0.9, 0.085 * max(map(len, names.values())) + 0.2)
    width, height = end + room + 0.9 * len(figures), len(paths) + 1.3
    ax = axes(ax)
    if own and (figure := ax.get_figure(root=True)):
        figure.set_size_inches(max(5.0, 1.1 * width), 0.6 + 0.38 * height)
    across, down = inches(ax)
    size = 9.0 if own else max(3.0, min(9.0, 8.5 * across / width, 28 * down / height))
    colour = ink(ax, 0.75)

    def write(x: float, y: float, text: str, strength: float = 0.9, weight: str = "normal", va: str = "center") -> None:
        ax.text(x + 0.08, y, text, fontsize=size, color=ink(ax, strength), weight=weight, va=va, in_layout=False)

    def branch(rows: Sequence[int], depth: int, start: float) -> float:
        """Draws the paths that share their first forks, and gives the height of their line."""
        if depth == len(paths[rows[0]]):
            ax.plot([start, end], [rows[0]] * 2, color=colour, linewidth=1.2)
            return rows[0]
        x, heights = paths[rows[0]][depth][0] + 1, []
        for (_, word), group in itertools.groupby(rows, lambda row: paths[row][min(depth, len(paths[row]) - 1)]):
            heights.append(branch(list(group), depth + 1, x))
            write(x, heights[-1] - 0.05, literal(shortened([word], 13)[word]), 0.6, va="bottom")
        middle = (heights[0] + heights[-1]) / 2
        ax.plot([start, x, x, x], [middle, middle, heights[0], heights[-1]], color=colour, linewidth=1.2)
        return middle

    branch(range(len(paths)), 0, 0)
    places = [*range(end + 1), *(end + room + 0.9 * i for i in range(len(figures)))]
    for x, heading in zip(
        places, wrapped([initiator or "Initiating event", *headings, "Sequence", *figures], 12, 2), strict=True
    ):
        write(x, -0.9, heading, weight="bold", va="bottom")
        ax.axvline(x, color=ink(ax, 0.12), linewidth=0.7, zorder=0)
    ax.axhline(-0.75, color=ink(ax, 0.4), linewidth=0.8)
    for row, name in enumerate(sequences):
        cells = [literal(names[name]), *(f"{column[row]:.3g}" for column in figures.values())]
        for x, cell in zip(places[end:], cells, strict=True):
            write(x, row, cell)
    ax.set(xlim=(0, width), ylim=(len(paths) - 0.5, -1.9))
    ax.set_axis_off()
    set_title(ax, "Event tree")
    state(ax).plotting = False
    return ax
