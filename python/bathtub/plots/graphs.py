"""Drawings of influence diagrams and decision trees."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse, Polygon, Rectangle
from numpy.typing import NDArray

from .._arrays import Floats
from .._display import figure
from ..errors import DataError, LimitError
from .sketch import FILL, INK, SHADE, Sketch

_MOST = 200
# Half the width and height of each shape, and the norm in which it is a ball.
_SHAPES = {
    "chance": (0.72, 0.36, 2),
    "decision": (0.66, 0.3, math.inf),
    "cost": (0.85, 0.48, 1),
    "gain": (0.85, 0.48, 1),
}


def _words(sketch: Sketch, label: object, width: int, lines: int) -> str:
    return textwrap.fill(sketch.name(label, (width - 1) * lines), width)


class Node(Protocol):
    """A node of an influence diagram."""

    @property
    def kind(self) -> str: ...
    @property
    def parents(self) -> Sequence[str]: ...


class Fork(NamedTuple):
    """A node of a decision tree: a choice, unless it has ``chances``. A solved one has (value, best branch)."""

    branches: Mapping[Hashable, Callable[[], Fork] | float]
    """A fork is made only when it is drawn, since a tree with shared nodes can be vast."""
    chances: Sequence[float] | None
    solved: tuple[float, int] | None


def influence_diagram(ax: Axes | None, nodes: Mapping[str, Node], depths_of: Callable[[], Sequence[int]]) -> Axes:
    if not 0 < len(nodes) <= _MOST:
        raise (LimitError if nodes else DataError)(f"a drawing holds 1 to {_MOST} nodes, not {len(nodes)}")
    depths, sketch = dict(zip(nodes, depths_of(), strict=True)), Sketch()
    places: dict[str, Floats] = {}
    for depth in sorted(set(depths.values())):
        column = [name for name in nodes if depths[name] == depth]
        column.sort(key=lambda name: -float(np.mean([places[parent][1] for parent in nodes[name].parents] or [0])))
        places |= {name: np.array([2.2 * depth, 1.2 * ((len(column) - 1) / 2 - i)]) for i, name in enumerate(column)}

    def inside(name: str, points: Floats, room: float = 1.0) -> NDArray[np.bool_]:
        *size, norm = _SHAPES[nodes[name].kind]
        distances: Floats = np.linalg.norm((points - places[name]) / size, norm, axis=1)
        return distances < room

    def route(start: str, end: str, bend: float) -> Floats:
        share = np.linspace(0, 1, 300)[:, None]
        points: Floats = (
            places[start] + share * (places[end] - places[start]) + np.array([0, 4 * bend]) * share * (1 - share)
        )
        return points[~inside(start, points) & ~inside(end, points)]

    for name, node in nodes.items():
        (x, y), (wide, high, norm) = places[name], _SHAPES[node.kind]
        corners = [(x - wide, y), (x, y + high), (x + wide, y), (x, y - high)]
        shape = (
            Ellipse((x, y), 2 * wide, 2 * high)
            if norm == 2
            else Polygon(corners)
            if norm == 1
            else Rectangle((x - wide, y - high), 2 * wide, 2 * high)
        )
        shape.set(facecolor=FILL if norm == 2 else SHADE, edgecolor=INK)
        sketch.add(shape)
        sketch.text(x, y, _words(sketch, name, 12 if norm == 1 else 16, 3), 10 if len(name) < 22 else 8)
        for parent in node.parents:
            # The least bend that clears the nodes between.
            between = [other for other in nodes if depths[parent] < depths[other] < depths[name]]
            routes = (route(parent, name, bend) for bend in (0, 0.4, -0.4, 0.8, -0.8, 1.3, -1.3, 1.9, -1.9))
            points = min(routes, key=lambda points: sum(inside(other, points, 1.2).any() for other in between))
            sketch.line(*points.T.tolist())
            sketch.add(Polygon(points, closed=False, visible=False))
            along = (points[-1] - points[-4]) / np.linalg.norm(points[-1] - points[-4])
            back, across = points[-1] - 0.14 * along, 0.05 * along[::-1] * [1, -1]
            sketch.add(Polygon([points[-1], back + across, back - across], facecolor=INK, edgecolor=INK))
    return sketch.show(ax, "Influence diagram")


def decision_tree(ax: Axes | None, tree: Callable[[], Fork]) -> Axes:
    sketch, rows, visits = Sketch(), iter(range(0, -_MOST - 1, -1)), iter(range(_MOST))

    def draw(node: Callable[[], Fork] | float, x: float) -> float:
        if next(visits, None) is None:
            raise LimitError(f"a drawing holds at most {_MOST} nodes; draw one branch")
        if not callable(node):
            y = 0.45 * next(rows)
            sketch.add(Rectangle((x - 0.1, y - 0.14), 0.9, 0.28, facecolor="white", edgecolor="0.75"))
            sketch.text(x + 0.35, y, figure(node), 9)
            return y
        branches, chances, solved = node()
        heights = [draw(child, x + 2.3) for child in branches.values()]
        y, chooses = 0.5 * (heights[0] + heights[-1]), chances is None
        for i, (label, height) in enumerate(zip(branches, heights, strict=True)):
            path = np.array([(x, y), (x + 0.45, height), (x + 2.2, height)])
            sketch.line(*path.T)
            if solved and chooses and solved[1] == i:
                sketch.add(
                    Polygon(
                        [*(path + np.array([0, 0.018])), *(path[::-1] - [0, 0.018])], facecolor="C0", edgecolor="C0"
                    )
                )
            sketch.text(
                x + 1.2,
                height + 0.13,
                _words(sketch, label, 20, 1) + ("" if chances is None else f" ({chances[i]:.3g})"),
                9,
            )
        shape = Rectangle((x - 0.1, y - 0.1), 0.2, 0.2) if chooses else Circle((x, y), 0.11)
        shape.set(facecolor=SHADE if chooses else FILL, edgecolor=INK)
        sketch.add(shape)
        if solved:
            sketch.text(x - 0.32, y - 0.17, figure(solved[0]), 9, colour="C0")
        return y

    y = draw(tree, 0)
    sketch.add(Rectangle((-0.6, y), 0, 0, visible=False))
    return sketch.show(ax, "Decision tree")
