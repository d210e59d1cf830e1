"""Block diagrams, networks and fault trees. One unit of the drawing is about an inch."""

from __future__ import annotations

import re
import textwrap
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.path import Path

from .._arrays import Floats, whole
from .._spelling import refuse
from ..errors import DataError, LimitError
from .sketch import FILL, INK, SHADE, Sketch

MOST_LEAVES, DEEPEST, MOST_EDGES = 40, 12, 400


class Row(Protocol):
    """One block or gate of a table, in which an input is a component's name or the number of an earlier row."""

    @property
    def kind(self) -> str: ...
    @property
    def inputs(self) -> tuple[str | int, ...]: ...
    @property
    def numbers(self) -> tuple[int, ...]: ...
    @property
    def name(self) -> str | None: ...
    @property
    def nodes(self) -> tuple[str, ...]: ...
    @property
    def is_gate(self) -> bool: ...
    def in_failures(self) -> tuple[str, Sequence[int]]: ...


class Node(NamedTuple):
    """A component, which has no row; a gate that is not drawn out, which has no children; or one that is."""

    label: str
    row: Row | None
    children: list[Node]

    def leaves(self) -> int:
        return sum(child.leaves() for child in self.children) or 1

    def failures(self) -> int | None:
        """How many of its inputs must fail, if that is all that matters."""
        kind, numbers = self.row.in_failures() if self.row else ("", ())
        return numbers[0] if kind == "at_least" else None


def draw(
    ax: Axes | None, rows: tuple[Row, ...], coherent: Callable[[], bool], kind: str | None, depth: int | None
) -> Axes:
    if kind not in (None, "blocks", "tree"):
        refuse("kind", kind, ["blocks", "tree"])
    sketch = Sketch()
    needs_gates = not coherent() or any(row.kind == "priority_and" for row in rows)
    as_tree = kind == "tree" or (kind is None and (rows[-1].is_gate or needs_gates))
    if not as_tree and needs_gates:
        raise DataError('a block diagram cannot show NOT or XOR, or a priority gate; use kind="tree"')
    if len(rows[-1].inputs) > MOST_EDGES:
        raise LimitError(f"a gate or network with more than {MOST_EDGES} inputs is too large to draw")
    if rows[-1].nodes and not as_tree:
        _network(sketch, rows)
        return sketch.show(ax, rows[-1].name or "Network")
    top = _unfolded(rows, 1 if depth is None else min(whole(depth, "depth", 1), 100), as_tree)
    for levels in range(2, DEEPEST + 1 if depth is None else 0):
        if (deeper := _unfolded(rows, levels, as_tree)).leaves() > MOST_LEAVES:
            break
        top = deeper
    if as_tree:
        _tree(sketch, top, 0, 0)
        return sketch.show(ax, "Fault tree")
    width = _size(top)[0]
    _blocks(sketch, top, 0, 0)
    for x, end in [(0, -0.25), (width, width + 0.25)]:
        sketch.line([x, end], [0, 0])
        sketch.add(patches.Circle((end, 0), 0.04, color=INK))
    return sketch.show(ax, rows[-1].name or "Block diagram")


def _unfolded(rows: tuple[Row, ...], levels: int, once: bool) -> Node:
    """With ``once``, a gate that is used again is drawn out only where it is nearest the top."""
    top = Node(rows[-1].name or "", rows[-1], [])
    waiting, seen, size = deque([(top, 1)]), set(), 0
    while waiting:
        node, level = waiting.popleft()
        assert node.row is not None
        for item in node.row.inputs:
            if isinstance(item, str):
                node.children.append(Node(item, None, []))
                continue
            opened = level < levels and not rows[item].nodes and not (once and item in seen) and size < 20 * MOST_EDGES
            node.children.append(Node(_name(rows, item), rows[item], []))
            if opened:
                seen.add(item)
                waiting.append((node.children[-1], level + 1))
                size += len(rows[item].inputs)
    return top


def _name(rows: tuple[Row, ...], item: str | int) -> str:
    if isinstance(item, str):
        return item
    return rows[item].name or ("network" if rows[item].nodes else f"{'G' if rows[item].is_gate else 'B'}{item + 1}")


def _box(sketch: Sketch, x: float, y: float, text: str, shaded: bool) -> None:
    style = "round,pad=0,rounding_size=0.05"
    sketch.add(patches.FancyBboxPatch((x - 0.5, y - 0.23), 1, 0.46, style, fc=SHADE if shaded else FILL, ec=INK))
    text = sketch.name(text, 80)
    # A long name in one word breaks where its capitals begin new ones.
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[._])", "\0", text) if len(text) > 14 else text
    for width, most, size in [(11, 1, 9), (15, 3, 7.5), (19, 4, 6), (23, 9, 5)]:  # noqa: B007
        lines = [""]
        for piece in re.split(r"(?<= )|\0", words):
            lines += [""] * bool(lines[-1] and len(lines[-1] + piece.rstrip()) > width)
            lines[-1] += piece
        if len(lines := [part for line in lines for part in textwrap.wrap(line, width)]) <= most:
            break
    sketch.text(x, y, "\n".join(lines), size)


def _size(node: Node) -> tuple[float, float]:
    sizes = [_size(child) for child in node.children]
    if not sizes:
        return 1.3, 0.66
    if node.failures() == 1 and node.row is not None and node.row.kind != "k_of_n":
        return sum(width for width, _ in sizes), max(height for _, height in sizes)
    voted = node.failures() != len(sizes)
    return max(width for width, _ in sizes) + 0.3 + 0.55 * voted, sum(height for _, height in sizes)


def _blocks(sketch: Sketch, node: Node, left: float, y: float) -> None:
    (width, height), failures = _size(node), node.failures()
    if not node.children:
        sketch.line([left, left + width], [y, y])
        is_house = node.row is not None and node.row.kind == "house_event"
        state = f" ({'failed' if node.row and node.row.numbers[0] else 'working'})" if is_house else ""
        _box(sketch, left + width / 2, y, node.label + state, node.row is not None)
    elif failures == 1 and node.row is not None and node.row.kind != "k_of_n":
        for child in node.children:
            _blocks(sketch, child, left, y)
            left += _size(child)[0]
    else:
        voted = failures != len(node.children)
        start, end, top = left + 0.15, left + width - 0.15 - 0.55 * voted, y + height / 2
        sketch.line([left, start], [y, y])
        sketch.line([end, left + width], [y, y])
        for child in node.children:
            across, tall = _size(child)
            begin, level, top = (start + end - across) / 2, top - tall / 2, top - tall
            sketch.line([start, start, begin], [y, level, level])
            sketch.line([begin + across, end, end], [level, level, y])
            _blocks(sketch, child, begin, level)
        if voted and failures:
            sketch.add(patches.Circle((end + 0.35, y), 0.22, fc="white", ec=INK))
            sketch.text(end + 0.35, y, f"{len(node.children) + 1 - failures}/{len(node.children)}", 8.5)


def _tree(sketch: Sketch, node: Node, left: float, y: float) -> float:
    """Draws an event over its inputs, and returns where it stands."""
    places, x = [], left
    for child in node.children:
        places.append(_tree(sketch, child, x, y - 1.2))
        x += 1.12 * child.leaves()
    x = (places[0] + places[-1]) / 2 if places else left
    _box(sketch, x, y, node.label or "top event", node.row is not None)
    sketch.line([x, x], [y, y - (0.85 if places else 0.4)])
    for place in places:
        sketch.line([x, place, place], [y - 0.85, y - 0.85, y - 1.2])
    _symbol(sketch, node, x, y - 0.53)
    return x


def _symbol(sketch: Sketch, node: Node, x: float, y: float) -> None:
    move, line, curve, close = Path.MOVETO, Path.LINETO, Path.CURVE3, Path.CLOSEPOLY

    def shape(points: list[tuple[float, float]], codes: list[np.uint8] | None = None) -> None:
        path = Path(
            0.2 * np.array([*points, points[0]]) + (x, y), [move, *(codes or [line] * (len(points) - 1)), close]
        )
        sketch.add(patches.PathPatch(path, fc="white", ec=INK))

    if node.row is None:
        sketch.add(patches.Circle((x, y + 0.03), 0.16, fc="white", ec=INK))
    elif node.row.kind == "house_event":
        shape([(-0.9, -0.9), (-0.9, 0.3), (0, 1), (0.9, 0.3), (0.9, -0.9)])
        sketch.text(x, y - 0.04, "on" if node.row.numbers[0] else "off", 7)
    elif not node.children or node.row.nodes:
        shape([(-1, -0.8), (0, 1), (1, -0.8)])
    elif node.row.kind == "not_gate":
        shape([(-0.9, -1), (0, 0.55), (0.9, -1)])
        sketch.add(patches.Circle((x, y + 0.16), 0.05, fc="white", ec=INK))
        sketch.text(x, y - 0.14, "NOT", 5.5)
    elif node.failures() == len(node.children) > 1 or node.row.kind == "priority_and":
        shape([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1)], [line, *[curve] * 4, line])
        sketch.text(x, y - 0.03, *(("AND", 7) if node.failures() else ("PAND", 5.5)))
    else:
        shape([(-1, -1), (-1.1, 0.6), (0, 1.1), (1.1, 0.6), (1, -1), (0, -0.4), (-1, -1)], [curve] * 6)
        words = {1: "OR", None: "XOR"}.get(node.failures(), f"{node.failures()}/{len(node.children)}")
        sketch.text(x, y - 0.01, words, 7)


def _layout(size: int, edges: list[tuple[int, int]], first: int, last: int) -> Floats:
    """Places whose distances are close to the numbers of edges between them, with the first terminal on the left."""
    hops = np.full((size, size), np.inf)
    hops[tuple(np.array(edges + [edge[::-1] for edge in edges]).T)] = 1
    np.fill_diagonal(hops, 0)
    for node in range(size):
        hops = np.minimum(hops, hops[:, [node]] + hops[[node]])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    places = (vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))) @ [1j, 1] + 0.05 * np.exp(2.4j * np.arange(size))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(200):
        directions = np.exp(1j * np.angle(places[:, None] - places))
        places = 0.5 * places + 0.5 * (weights * (places + hops * directions)).sum(axis=1) / weights.sum(axis=1)
    places = (places - places[first]) * np.exp(-1j * np.angle(places[last] - places[first]))
    return np.column_stack([1.7 * places.real, 1.7 * places.imag])


def _network(sketch: Sketch, rows: tuple[Row, ...]) -> None:
    row = rows[-1]
    ends, terminals = row.numbers[: 2 * len(row.inputs)], row.numbers[2 * len(row.inputs) :]
    edges = list(zip(ends[::2], ends[1::2], strict=True))
    places = _layout(len(row.nodes), edges, terminals[0], terminals[-1])
    for i, ((a, b), item) in enumerate(zip(edges, row.inputs, strict=True)):
        if a == b:
            continue
        # Edges between the same two nodes fan out.
        parallel_edges = [j for j, other in enumerate(edges) if set(other) == {a, b}]
        along = places[max(a, b)] - places[min(a, b)]
        middle = (places[a] + places[b]) / 2 + 0.22 * (parallel_edges.index(i) - (len(parallel_edges) - 1) / 2) * along[
            ::-1
        ] * (1, -1)
        points = np.array([places[a], middle, places[b]])
        sketch.line(*points.T.tolist())
        if row.kind == "directed":
            direction = (places[b] - middle) / np.hypot(*(places[b] - middle))
            tip, side = places[b] - 0.2 * direction, 0.05 * direction[::-1] * (1, -1)
            sketch.add(patches.Polygon([tip, tip - 0.15 * direction + side, tip - 0.15 * direction - side], color=INK))
        sketch.text(middle[0], middle[1], textwrap.fill(sketch.name(_name(rows, item), 36), 14), 8, boxed=True)
    for node, (name, place) in enumerate(zip(row.nodes, places, strict=True)):
        sketch.add(patches.Circle(place, 0.2, fc=INK if node in terminals else "white", ec=INK))
        sketch.text(
            place[0],
            place[1],
            sketch.name(name, 8),
            min(9, 32 / max(1, len(name[:8])) + 1.5),
            colour="white" if node in terminals else INK,
        )
