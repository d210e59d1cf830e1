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
from .._warn import issue_warning
from ..counts import Rate
from ..data.labels import Label, coded, label_cells
from ..data.tables.source import FileOptions, Source, column_for, holding_numbers, recogniser, table_of
from ..data.tables.totals import without_totals
from ..data.tables.units import stated_unit
from ..distributions import Distribution, Exponential, Gamma
from ..errors import DataError, NoEstimateError
from ..inference.combined import Mixture
from ..inference.quantities import Quantity
from .pool import USUAL_SPREAD, Asked, Method, Pool, Priors, checked_priors, core_prior, is_integrated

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
        name, unit = "group", stated_unit(str(getattr(exposure, "name", "")))
        failures, exposure, by = aligned(failures=failures, exposure=exposure, by=by)
        index: Any = getattr(failures, "index", None)
        if by is None and hasattr(index, "dtype") and (index.name is not None or index.dtype.kind == "O"):
            name, by = str(index.name or name), index
        labels, counts, times = _summed(failures, exposure, by)
    else:
        name, unit, (labels, counts, times) = _read(data, failures, exposure, by, file)
    priors = checked_priors(prior, ["cv", "mean_rate", "shape", "rate"], {})
    arguments = {"failures": counts, "exposure": times, "by": labels, "prior": priors, "method": method}
    recipe = rebuild, (restored, {**arguments, "name": name, "unit": unit})
    if not is_integrated(method):
        if priors:
            raise DataError("maximum likelihood takes no prior; leave out method=")
        return PooledRates(_core.Pool.fit_rates(counts, times), name, unit, labels, counts, times, {}, recipe)
    if (of_gamma := bool(priors.keys() & {"shape", "rate"})) and priors.keys() != {"shape", "rate"}:
        raise DataError('give priors on both "shape" and "rate", or else on "cv" or "mean_rate"')
    priors = priors if of_gamma else {"cv": USUAL_SPREAD, **priors}
    first, second = (priors.get(key) for key in (("shape", "rate") if of_gamma else ("cv", "mean_rate")))
    assert first is not None
    with progress_bar(None, "spreads") as advance:
        given = core_prior(first), None if second is None else core_prior(second)
        core = _core.Pool.integrate_rates(counts, times, given, of_gamma, advance)
    return PooledRates(core, name, unit, labels, counts, times, priors, recipe)


def restored(name: str, unit: str | None, **arguments: Any) -> PooledRates:
    pool = rates(**arguments)
    pool._by, pool._unit = str(name), None if unit is None else str(unit)
    pool._recipe = rebuild, (restored, {**arguments, "name": pool._by, "unit": pool._unit})
    return pool


def _read(
    data: Source, failures: Any, exposure: Any, by: Any, file: FileOptions
) -> tuple[str, str | None, tuple[list[Label], Floats, Floats]]:
    if not all(isinstance(name, Hashable) for name in (failures, exposure, by)):
        raise TypeError("with a frame or a file, failures=, exposure= and by= are the names of its columns")
    with table_of(data, recogniser(_FAILURES, failures, exposure), file) as table:
        table = without_totals(table, ())
        numbers = holding_numbers(table, range(len(table.names)))
        count = column_for(table, "failures", failures, _FAILURES, numbers)
        time = column_for(table, "exposure", exposure, _EXPOSURE, [i for i in numbers if i != count])
        words = [i for i in range(len(table.names)) if i not in (*numbers, count, time)]
        label = None if by is None and not words else column_for(table, "by", by, "", words)
        if label is None and (unused := [i for i in numbers if i not in (count, time)]):
            issue_warning(f"each row was taken as a group; if {table.listed(unused)} names the groups, give it as by=")
        with table.placed():
            values = table.notation.numbers({"failures": table.column(count), "exposure": table.column(time)})
            names = None if label is None else label_cells(table.column(label), table)
            found = _summed(values["failures"], values["exposure"], names)
        unit = stated_unit(f"{table.names[time]} {table.unit(time)}")
        return "group" if label is None else str(table.names[label]), unit, found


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
        unit: str | None,
        labels: list[Label],
        counts: Floats,
        times: Floats,
        priors: Priors,
        recipe: Recipe,
    ) -> None:
        self._family, self._by, self._failures, self._exposure = Exponential, by, counts, times
        self._unit = unit
        super().__init__(core, labels, priors, hash((*counts.tolist(), *times.tolist())), recipe)

    @property
    def prior(self) -> dict[str | Quantity, Distribution | float]:
        """For a new group: the distribution of its rate, which is a mixture of gamma distributions."""
        if self._core.collapsed:
            raise NoEstimateError("the fitted spread between groups is 0, which gives no prior; leave out method=")
        shapes, rates, weights = np.array(self._core.new_rate()).T
        parts = [Gamma(shape=shape, rate=rate) for shape, rate in zip(shapes, rates, strict=True)]
        return {"rate": parts[0] if len(parts) == 1 else Mixture(parts=parts, weights=weights / weights.sum())}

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
        return self._plot(
            ax, _RATE, confidence, most, -1, "Failure rate" + f" (1/{self._unit})" * bool(self._unit), note
        )

    def _own(self, asked: Asked, confidence: float | None, positions: Sequence[int] | None = None) -> Floats:
        own = np.divide(self._failures, self._exposure, out=np.full(len(self), np.nan), where=self._exposure > 0)
        if confidence is None:
            return np.asarray(own).reshape(-1, 1, 1)

        def limits(i: int) -> Sequence[Any]:
            count, time = int(self._failures[i]), self._exposure[i]
            return Rate(failures=count, exposure=time).rate().interval(confidence) if time else [np.nan] * 2

        return np.array([[[own[i], *limits(i)]] for i in positions or ()])

    def _age_unit(self) -> str | None:
        return self._unit

    def _title(self) -> str:
        return f"Pooled failure rates, by {self._by}"

    def _description(self) -> list[str]:
        total = f"{self._failures.sum():,.0f} failures in an exposure of {self._exposure.sum():,.12g}"
        total += f" {self._unit}" * bool(self._unit)
        return [f"{total}; {self._counted(self._failures)}"]
