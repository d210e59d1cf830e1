"""Pooled failure rates: counts over exposures, with a gamma distribution of the rate between groups."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, aligned, column
from .._estimate import Recipe
from .._progress import progress_bar
from .._record import rebuild
from .._spelling import check_keywords
from ..counts import Rate
from ..data.labels import Label, coded, label_cells
from ..data.tables.source import FileOptions, Source, column_for, recogniser, table_of
from ..data.tables.totals import without_totals
from ..distributions import Distribution, Exponential
from ..errors import DataError
from ..inference.quantities import Quantity
from .pool import USUAL_SPREAD, Asked, Method, Pool, Priors, checked_priors, core_prior, is_integrated, lognormal_like

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FAILURES = r"fail|event|claims|returns"
_EXPOSURE = r"exposure|hours|days|years|months|time|miles|cycles|km"
_RATE: Asked = {"rate": ("rate", 0.0)}


def rates(
    data: Source | None = None,
    *,
    failures: Hashable | ArrayLike = None,
    exposure: Hashable | ArrayLike = None,
    by: Hashable | ArrayLike = None,
    prior: Mapping[str, Distribution | float] | None = None,
    method: Method = "integrated",
    **file: Unpack[FileOptions],
) -> PooledRates:
    """Pool the constant failure rates of related groups, such as plants or drive models.

    With a frame or a file as ``data``, ``failures``, ``exposure`` and ``by`` name its columns; otherwise they are
    lists. Rows of one group are added up, and with no ``by`` each row is a group. The rates have a gamma distribution
    between groups, with a ``mean_rate`` and a coefficient of variation ``cv``.

    ``prior`` may name those two, or else both the ``shape`` and the ``rate`` of that gamma distribution. By default the
    cv is gamma with a shape of 2 and a mean of 1, and the mean rate is left to the data.
    ``method="maximum-likelihood"`` takes the fitted population as the truth (empirical Bayes), which makes bounds too
    narrow unless there are many groups.

    >>> pool = bt.pooling.rates(failures=[0, 3, 9, 1], exposure=[900, 1100, 800, 1000], by=["a", "b", "c", "d"])
    >>> pool.summary().index.tolist()
    ['c', 'b', 'd', 'a']
    """
    check_keywords(rates, file, FileOptions.__annotations__)
    if data is None:
        if failures is None or exposure is None or file:
            raise TypeError("give a frame or a file, or else lists as failures= and exposure=")
        name, (failures, exposure, by) = "group", aligned(failures=failures, exposure=exposure, by=by)
        labels, counts, times = _summed(failures, exposure, by)
    else:
        name, (labels, counts, times) = _read(data, failures, exposure, by, file)
    priors = checked_priors(prior, ["cv", "mean_rate", "shape", "rate"], {})
    arguments = {"failures": counts, "exposure": times, "by": labels, "prior": priors, "method": method, "name": name}
    recipe = rebuild, (restored, arguments)
    if not is_integrated(method):
        if priors:
            raise DataError("maximum likelihood takes no prior; leave out method=")
        return PooledRates(_core.Pool.fit_rates(counts, times), name, labels, counts, times, {}, recipe)
    if (of_gamma := bool(priors.keys() & {"shape", "rate"})) and priors.keys() != {"shape", "rate"}:
        raise DataError('give priors on both "shape" and "rate", or else on "cv" or "mean_rate"')
    priors = priors if of_gamma else {"cv": USUAL_SPREAD, **priors}
    first, second = (priors.get(key) for key in (("shape", "rate") if of_gamma else ("cv", "mean_rate")))
    assert first is not None
    with progress_bar(None, "spreads") as advance:
        given = core_prior(first), None if second is None else core_prior(second)
        core = _core.Pool.integrate_rates(counts, times, given, of_gamma, advance)
    return PooledRates(core, name, labels, counts, times, priors, recipe)


def restored(name: str, **arguments: Any) -> PooledRates:
    pool = rates(**arguments)
    pool._by, pool._recipe = str(name), (rebuild, (restored, {**arguments, "name": str(name)}))
    return pool


def _read(
    data: Source, failures: Any, exposure: Any, by: Any, file: FileOptions
) -> tuple[str, tuple[list[Label], Floats, Floats]]:
    if not all(isinstance(name, Hashable) for name in (failures, exposure, by)):
        raise TypeError("with a frame or a file, failures=, exposure= and by= are the names of its columns")
    with table_of(data, recogniser(_FAILURES, failures, exposure), file) as table:
        table = without_totals(table, ())
        numbers = [i for i, one in enumerate(table.columns()) if one.is_numeric]
        count = column_for(table, "failures", failures, _FAILURES, numbers)
        time = column_for(table, "exposure", exposure, _EXPOSURE, [i for i in numbers if i != count])
        words = [i for i in range(len(table.names)) if i not in (*numbers, count, time)]
        label = None if by is None and not words else column_for(table, "by", by, "", words)
        with table.placed():
            values = table.notation.numbers({"failures": table.column(count), "exposure": table.column(time)})
            names = None if label is None else label_cells(table.column(label), table)
            found = _summed(values["failures"], values["exposure"], names)
        return "group" if label is None else str(table.names[label]), found


def _summed(failures: Any, exposure: Any, by: Any) -> tuple[list[Label], Floats, Floats]:
    counts, times = column(failures, "failures"), column(exposure, "exposure")
    if len(counts) != len(times):
        raise DataError(f"failures has {len(counts)} values but exposure has {len(times)}; they need one for each row")
    for wrong, problem in [
        (~((counts >= 0) & (counts < np.inf) & (counts == np.floor(counts))), "failures must be a whole number from 0"),
        (~((times >= 0) & (times < np.inf)), "exposure must be a finite number from 0"),
        ((counts > 0) & (times == 0), "there are failures but no exposure"),
    ]:
        if wrong.any():
            row = int(wrong.argmax())
            raise DataError(f"row {row}: {problem}; it has {counts[row]:g} failures in an exposure of {times[row]:g}")
    groups = coded(np.arange(len(counts)) if by is None else by, "by", len(counts))
    return groups.names, np.bincount(groups.codes, counts).astype(float), np.bincount(groups.codes, times).astype(float)


class PooledRates(Pool):
    """The result of ``bt.pooling.rates``: a mapping from each group to its exponential life.

    ``pool[group]["rate"]`` is a group's failure rate, and ``pool.new["rate"]`` that of a new group.

    >>> pool = bt.pooling.rates(failures=[0, 3, 9, 1], exposure=[900, 1100, 800, 1000])
    >>> bool(pool.new["rate"].upper(0.90) > pool[0]["rate"].upper(0.90) > 0)
    True
    """

    def __init__(
        self,
        core: _core.Pool,
        by: str,
        labels: list[Label],
        counts: Floats,
        times: Floats,
        priors: Priors,
        recipe: Recipe,
    ) -> None:
        self._family, self._by, self._failures, self._exposure = Exponential, by, counts, times
        super().__init__(core, labels, priors, hash((*counts.tolist(), *times.tolist())), recipe)

    @property
    def prior(self) -> dict[str | Quantity, Distribution | float]:
        """For a new group: a lognormal prior with the 5% and 95% points of its rate."""
        return {"rate": lognormal_like(self.new["rate"])}

    def to_frame(self, *, confidence: float | None = 0.90) -> pd.DataFrame:
        """A row for each group: its own rate, and the median and two-sided interval of its pooled rate."""
        return self._frame({"failures": self._failures.astype(np.int64), "exposure": self._exposure}, _RATE, confidence)

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The table of ``to_frame``, with the highest rates first."""
        table = self.to_frame(confidence=confidence)
        return type(table)(table.sort_values("rate", ascending=False))

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, most: int = 20) -> Axes:
        """Draw the own and the pooled rates of the ``most`` worst groups, the worst first. Returns the Axes."""
        note = "With no failures a group's own rate has only an upper bound."
        return self._plot(ax, _RATE, confidence, most, -1, "Failure rate", note)

    def _own(self, asked: Asked, confidence: float | None, positions: Sequence[int] | None = None) -> Floats:
        own = np.divide(self._failures, self._exposure, out=np.full(len(self), np.nan), where=self._exposure > 0)
        if confidence is None:
            return np.asarray(own).reshape(-1, 1, 1)

        def limits(i: int) -> Sequence[Any]:
            count, time = int(self._failures[i]), self._exposure[i]
            return Rate(failures=count, exposure=time).rate().interval(confidence) if time else [np.nan] * 2

        return np.array([[[own[i], *limits(i)]] for i in positions or ()])

    def _title(self) -> str:
        return f"Pooled failure rates, by {self._by}"

    def _description(self) -> list[str]:
        total = f"{self._failures.sum():,.0f} failures in an exposure of {self._exposure.sum():,.12g}"
        return [f"{total}; {self._counted(self._failures)}"]
