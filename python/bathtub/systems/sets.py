"""Minimal cut sets and path sets."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from .. import _core
from .._arrays import whole
from .._display import Report, Reported
from .._estimate import Recipe
from ..errors import BathtubError, DataError, LimitError

if TYPE_CHECKING:
    import pandas as pd

MOST_UNASKED = 1_000_000


class MinimalSets(Reported):
    """All the minimal cut sets, or path sets. They are counted without being listed, so there may be billions.

    A model's sets come most probable first; a bare structure's come shortest first.

    >>> cuts = bt.systems.k_of_n(2, "a", "b", "c").given(unreliability={"a": 0.1, "b": 0.2, "c": 0.3}).cut_sets()
    >>> cuts.count(), cuts.first(2), round(cuts.rare_event_sum(), 6)
    (3, [('b', 'c'), ('a', 'c')], 0.11)
    """

    def __init__(
        self,
        structure: _core.Structure,
        names: Sequence[str],
        *,
        paths: bool,
        recipe: Recipe,
        ln_chances: Callable[[], list[float]] | None = None,
    ) -> None:
        self._core, self._names, self._recipe, self._chances = structure.sets(paths), names, recipe, ln_chances
        self._noun = "path set" if paths else "cut set"

    def count(self) -> int:
        """How many sets there are."""
        return self._core.count()

    def count_by_order(self) -> dict[int, int]:
        """How many sets there are of each size."""
        return {order: count for order, count in enumerate(self._core.count_by_order()) if count}

    def first(self, n: int | None = None) -> list[tuple[str, ...]]:
        """The first ``n`` sets, each in alphabetical order; by default all of them, if there are at most a million."""
        return [names for names, _ in self._listed(n)]

    def rare_event_sum(self) -> float:
        """The sum of all the sets' probabilities. For cut sets it overstates the unreliability, and can exceed 1."""
        return self._core.total(self._ln_probabilities())

    def min_cut_upper_bound(self) -> float:
        """The probability of some set if the sets were independent (MCUB), as some programs report."""
        return self._core.independent_union(self._ln_probabilities())

    def to_frame(self, n: int | None = None) -> pd.DataFrame:
        """A row for each of the first ``n`` sets, with its order and, for a model, its probability."""
        import pandas as pd

        listed = self._listed(n)
        table = {"components": [names for names, _ in listed], "order": [len(names) for names, _ in listed]}
        return pd.DataFrame(table | ({"probability": [chance for _, chance in listed]} if self._chances else {}))

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        seen: set[tuple[str, ...]] = set()
        for wanted in (1000 * 4**step for step in range(20)):
            yield from (fresh := [names for names in self.first(wanted) if names not in seen])
            seen.update(fresh)
            if len(seen) < wanted:
                return

    def __reduce__(self) -> Recipe:
        return self._recipe

    @functools.cached_property
    def _scores(self) -> list[float]:
        return self._chances() if self._chances else [-1.0] * len(self._names)

    def _ln_probabilities(self) -> list[float]:
        if self._chances is None:
            raise DataError(
                "a bare structure has no probabilities; ask a model, from .given(), for its sets"
                ", as in structure.given(unreliability=0.01).cut_sets()"
            )
        return self._scores

    def _listed(self, n: int | None) -> list[tuple[tuple[str, ...], float]]:
        if n is None and (n := self.count()) > MOST_UNASKED:
            raise LimitError(f"there are {n:,} {self._noun}s; say how many to list, as in first(100)")
        found = self._core.best(self._scores, whole(n, "n"))
        return [(tuple(sorted(self._names[i] for i in one.parts)), one.probability) for one in found]

    def _report(self) -> Report:
        count = self.count()
        heading = [f"{count:,} minimal {self._noun}{'s' * (count != 1)}"]
        try:
            rows = [(", ".join(names) or "(empty)", chance) for names, chance in self._listed(10)]
        except BathtubError as error:
            return Report([*heading, f"Not ranked: {error}"])
        columns = ["components", "probability"][: 1 + bool(self._chances)]
        heading += [f"The {'most probable' if self._chances else 'shortest'} ten:"] * (count > 10)
        return Report(heading, columns, [row[: len(columns)] for row in rows])
