"""Decision trees, for problems whose branches differ in what happens next."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias

from .. import _core
from .._arrays import mapping, real
from .._display import Report, Reported, figure
from .._record import Immutable, Record, Reduced, rebuild
from ..errors import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..plots.graphs import Fork

Outcome: TypeAlias = "float | Choice | Chance"


class _Tree(Record):
    _children: dict[Hashable, _Tree | float]
    _chances: list[float] | None = None

    def solve(self, *, leaves: Literal["gains", "costs"]) -> Rollback:
        """Roll the tree back from its ``leaves``, taking the greatest expected gain or the least expected cost."""
        return roll_back(self, leaves)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw choices as squares and chances as circles. A solved tree also shows values and the best branches."""
        from ..plots import graphs

        return graphs.decision_tree(ax, partial(self._fork, {}))

    def _fork(self, solved: dict[int, _core.RolledBack]) -> Fork:
        from ..plots.graphs import Fork

        branches = {
            label: partial(child._fork, solved) if isinstance(child, _Tree) else child
            for label, child in self._children.items()
        }
        found = solved.get(id(self))
        return Fork(branches, self._chances, found and (found.value, found.choice))


def _outcome(given: object, label: Hashable) -> _Tree | float:
    return given if isinstance(given, _Tree) else real(given, f"the outcome of {label!r}")


class Choice(_Tree):
    """A choice among ``options``, each leading to a number or to a further node.

    >>> bt.decisions.Choice({"repair": 300, "replace": 900}).solve(leaves="costs").best
    'repair'
    """

    options: dict[Hashable, Outcome]

    def __init__(self, options: Mapping[Hashable, Outcome]) -> None:
        if not (options := mapping(options, "options")):
            raise DataError("a choice needs at least one option")
        self._children = {label: _outcome(given, label) for label, given in options.items()}
        super().__init__(options=dict(self._children))


class Chance(_Tree):
    """Uncertain ``branches``, each a probability and what follows: a number or a further node.

    >>> bt.decisions.Chance({"sold": (0.5, 4600), "unsold": (0.5, 3600)}).solve(leaves="gains").value
    4100.0
    """

    branches: dict[Hashable, tuple[float, Outcome]]

    def __init__(self, branches: Mapping[Hashable, tuple[float, Outcome]]) -> None:
        for label, branch in (branches := mapping(branches, "branches")).items():
            if not isinstance(branch, tuple | list) or len(branch) != 2:
                raise DataError(f"the branch {label!r} must be a pair: its probability, and what follows")
        kept = {
            label: (real(p, f"the probability of {label!r}"), _outcome(x, label)) for label, (p, x) in branches.items()
        }
        self._children = {label: branch[1] for label, branch in kept.items()}
        self._chances = _core.Decisions.normalised(
            [branch[0] for branch in kept.values()], f"the branches {list(kept)}"
        )
        super().__init__(branches=kept)


class Rollback(Reported, Immutable):
    """A solved tree: its expected ``value``, those of its ``branches``, and the ``best`` of them if it is a choice.

    Index it by a branch's label for the solved tree that follows.

    >>> from bathtub.decisions import Chance, Choice
    >>> tree = Chance({"leak": (0.1, Choice({"patch": 80, "replace": 50})), "dry": (0.9, 0)}).solve(leaves="costs")
    >>> tree.value, tree["leak"].best
    (5.0, 'replace')
    """

    value: float
    branches: dict[Hashable, float]
    best: Hashable | None
    __iter__ = None

    def __init__(self, tree: _Tree, leaves: str, found: dict[int, _core.RolledBack]) -> None:
        self._tree, self._leaves, self._found = tree, leaves, found
        value, taken = found[id(tree)].value, found[id(tree)].choice
        branches = {label: found[id(child)].value for label, child in tree._children.items()}
        vars(self).update(
            value=value, branches=branches, best=list(branches)[taken] if isinstance(tree, Choice) else None
        )

    def __getitem__(self, label: Hashable) -> Rollback:
        if not isinstance(child := self._tree._children.get(label), _Tree):
            raise DataError(f"no further node follows {label!r}; the branches are {list(self.branches)}")
        return Rollback(child, self._leaves, self._found)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the tree with its values, and the best branches in bold."""
        from ..plots import graphs

        return graphs.decision_tree(ax, partial(self._tree._fork, self._found))

    def __reduce__(self) -> Reduced:
        return rebuild, (roll_back, {"tree": self._tree, "leaves": self._leaves})

    def _report(self) -> Report:
        worth = f"xpected {self._leaves[:-1]} {figure(self.value)}"
        heading = f"Choose {self.best}: e{worth}" if isinstance(self._tree, Choice) else f"E{worth}"
        return Report([heading], ["branch", self._leaves[:-1]], list(self.branches.items()))


def roll_back(tree: _Tree, leaves: str) -> Rollback:
    """Without recursion, and each shared node once."""
    places: dict[int, int] = {}
    rows: list[tuple[list[int], list[float] | None] | float] = []
    stack: list[_Tree | float] = [tree]
    while stack:
        children = list(node._children.values()) if isinstance(node := stack[-1], _Tree) else []
        if waiting := [child for child in children if id(child) not in places]:
            stack += waiting
        elif id(stack.pop()) not in places:
            places[id(node)] = len(rows)
            rows.append(([places[id(child)] for child in children], node._chances) if isinstance(node, _Tree) else node)
    return Rollback(tree, leaves, dict(zip(places, _core.Decisions.roll_back(rows, leaves), strict=True)))
