"""Items sorted into categories, by cause or by an inspection."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, one_each, whole
from .._display import counted
from .._record import Record
from .._types import Labelled
from ..errors import DataError
from ..inference import Estimate, Quantity
from ..inference.summarised import Summarised
from .predictions import Uncertain, as_estimate

if TYPE_CHECKING:
    import pandas as pd

ByCategory: TypeAlias = Labelled[Hashable, float] | ArrayLike


class Categories(Summarised, Record):
    """The share of each category, from ``counts`` by name or position, and ``prior`` counts, by default 1 each.

    ``unreported`` items have no category. They need not be like the others, so only ``prior_unreported``, by default
    1 each, says how they divide, and no data can sharpen that.

    >>> causes = bt.counts.Categories({"seal": 21, "shaft": 8, "other": 3})
    >>> round(causes.share("seal", "shaft").value, 4)
    0.8857
    """

    counts: dict[Hashable, float]
    unreported: int

    def __init__(
        self,
        counts: ByCategory,
        *,
        prior: ByCategory = 1,
        unreported: int = 0,
        prior_unreported: ByCategory | None = None,
    ) -> None:
        pairs = list(counts.items()) if hasattr(counts, "items") else list(enumerate(column(counts, "counts")))
        seen = dict(zip((name for name, _ in pairs), column([n for _, n in pairs], "counts").tolist(), strict=True))
        if len(seen) < len(pairs):
            raise DataError("counts names a category twice")
        unreported = whole(unreported, "unreported")
        before = _for_each(prior, seen, "prior")
        hidden = _for_each(
            int(unreported > 0) if prior_unreported is None else prior_unreported, seen, "prior_unreported"
        )
        super().__init__(counts=seen, prior=before, unreported=unreported, prior_unreported=hidden)
        self._core = _core.Categories(list(seen.values()), list(before.values()), unreported, list(hidden.values()))

    def share(self, *categories: Hashable) -> Estimate:
        """The chance that an item belongs to any of these categories."""
        if not categories or any(name not in self.counts for name in categories):
            raise DataError(f"choose among the categories {list(self.counts)}, not {list(categories)}")
        core = self._core.proportion([name in categories for name in self.counts])
        return Estimate(
            core,
            f"share of {', '.join(str(name) for name in self.counts if name in categories)}",
            (self.share, categories),
        )

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """Each category's share, with its two-sided interval."""
        return self._table(self._summarised(), confidence)

    def __getitem__(self, category: Hashable) -> Estimate:
        return self.share(category)

    def _summarised(self) -> list[str | Quantity]:
        return list(self._fields["counts"])

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        return {"count": f"{self.counts[key]:,.0f}", "prior count": f"{self._fields['prior'][key]:g}"}

    def _heading(self) -> list[str]:
        hidden = f", and {self.unreported:,} unreported" * bool(self.unreported)
        return [f"Mean shares, from {counted(sum(self.counts.values()), 'item')}{hidden}"]


class Diagnosis(NamedTuple):
    """The chances that an item is faulty, after each verdict."""

    faulty_if_flagged: float
    faulty_if_passed: float


def diagnosis(*, sensitivity: Uncertain, specificity: Uncertain, prevalence: Uncertain) -> Diagnosis:
    """The chances that an item is faulty if an inspection flags it, and if it passes it.

    ``sensitivity`` is the chance of flagging a faulty item, ``specificity`` of passing a sound one, and ``prevalence``
    the share that is faulty. Each is a number, or an independent distribution or Bayesian estimate.

    >>> round(bt.counts.diagnosis(sensitivity=0.9, specificity=0.9, prevalence=0.1).faulty_if_flagged, 6)
    0.5
    """
    given = {"sensitivity": sensitivity, "specificity": specificity, "prevalence": prevalence}
    found = _core.diagnosis(*(float(as_estimate(value, name).mean) for name, value in given.items()))
    return Diagnosis(found.faulty_if_flagged, found.faulty_if_passed)


def _for_each(given: ByCategory, categories: dict[Hashable, float], name: str) -> dict[Hashable, float]:
    named = dict(given.items()) if hasattr(given, "items") else None
    if named is not None and named.keys() != categories.keys():
        raise DataError(f"{name} must name the categories {list(categories)}")
    values = [named[key] for key in categories] if named is not None else np.asarray(given)
    return dict(zip(categories, one_each(values, name, len(categories), "categories"), strict=True))
