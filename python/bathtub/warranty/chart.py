"""A Nevada chart, with the terms that turn its cells into ages."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, floats, optional_real, whole
from .._display import Report, Reported, as_code, counted
from .._record import Record
from .._spelling import refuse
from ..data.life import LifeData, Names, wrap
from ..distributions import Discrete, Distribution
from ..errors import DataError
from .periods import Moment, moment

if TYPE_CHECKING:
    import pandas as pd

Convention: TypeAlias = Literal["half", "interval", "end", "middle", "spread"]
_MEANINGS = {
    "half": "service starts in the middle of the {} of shipment",
    "interval": "service starts as a cohort's first {} of returns opens",
    "end": "each return is at the very end of its {}",
    "middle": "each return is in the very middle of its {}",
    "spread": "service starts evenly through the {} of shipment",
}


class Terms(TypedDict, total=False):
    """The keywords of ``Chart`` that a table cannot state."""

    convention: Convention
    limit: float | None
    sales_lag: Distribution | ArrayLike | None
    usage: Distribution | None
    usage_limit: float | None
    reported: ArrayLike


def _is_padded(rows: tuple[tuple[float, ...], ...]) -> bool:
    """Whether the rows are a triangle that was filled out with zeros, on either side."""
    if len(rows) < 3 or any(len(row) != len(rows) for row in rows):
        return False
    sides = [np.array(rows), np.array(rows)[:, ::-1]]
    return any(np.diag(cells).all() and not np.tril(cells, -1).any() for cells in sides)


class Chart(Reported, Record):
    """A Nevada chart: the units ``shipped`` in each period, and each such cohort's ``returns`` in each period since.

    Each row of ``returns`` starts at its cohort's first period and ends at the latest, so the rows grow shorter. Ages
    are counted in periods. ``start`` names the first period of shipment, as in "2025-01" or "2025-Q1". ``lead=1`` says
    that a row starts in the period after shipment.

    The ``convention`` says when service starts, and can change a forecast by half or more. With "half" it starts in the
    middle of the period of shipment, with "spread" evenly through it, and with "interval" as the row's first period
    opens. "end" (as in Weibull++) and "middle" put each return at one exact age.

    ``limit`` is the length of the warranty in periods. ``sales_lag`` is the time from shipment to service: a
    distribution, or the shares sold after 0, 1, 2 and more periods. ``usage`` is the distribution, between units, of
    the miles or hours run in a period; life is then measured in those, and cover also ends at any ``usage_limit``.
    ``reported`` holds the share of returns reported so far for the latest period, then the one before, and so on.

    >>> chart = bt.warranty.Chart([100, 140, 150], [[3, 3, 5], [2, 4], [4]], start="2025-06")
    >>> chart.units, chart.failures
    (390, 21)
    """

    shipped: tuple[float, ...]
    returns: tuple[tuple[float, ...], ...]
    start: str | None
    lead: int
    convention: Convention
    limit: float | None
    sales_lag: Distribution | None
    usage: Distribution | None
    usage_limit: float | None
    reported: tuple[float, ...]
    _not_a_life = "fit the chart first, as in bt.warranty.fit(chart)"

    def __init__(
        self,
        shipped: ArrayLike,
        returns: Iterable[ArrayLike],
        *,
        start: str | None = None,
        lead: int = 0,
        convention: Convention = "half",
        limit: float | None = None,
        sales_lag: Distribution | ArrayLike | None = None,
        usage: Distribution | None = None,
        usage_limit: float | None = None,
        reported: ArrayLike = (),
    ) -> None:
        if hasattr(returns, "columns") or not isinstance(returns, Iterable):
            raise TypeError("returns must be a list of rows; for a frame or a file use bt.warranty.read_chart")
        units = tuple(column(shipped, "shipped").tolist())
        rows = tuple(tuple(column(row, "each row of returns").tolist()) for row in returns)
        if len(rows) != len(units):
            raise DataError(f"there are {len(units)} shipments but {len(rows)} rows of returns; each needs a row")
        if whole(lead, "lead") > 1:
            raise DataError(f"lead must be 0 or 1, not {lead}; for a longer wait before service give sales_lag=")
        if not isinstance(convention, str) or convention not in _MEANINGS:
            refuse("convention", convention, get_args(Convention))
        if sales_lag is not None and not isinstance(sales_lag, Distribution):
            shares = column(sales_lag, "sales_lag")
            if not abs(shares.sum() - 1) < 1e-6:
                raise DataError("sales_lag holds the shares sold after 0, 1, 2 and more periods, which must sum to 1")
            sales_lag = Discrete(values=np.arange(len(shares)), weights=shares)
        if usage is not None and not isinstance(usage, Distribution):
            raise TypeError("usage must be a distribution, such as bt.Lognormal(mu=7, sigma=0.5)")
        self._first = Moment("period", 1) if start is None else moment(start, "start")
        ends = [i + len(row) for i, row in enumerate(rows)]
        if start is not None and (uneven := [i for i, end in enumerate(ends) if end != ends[0]]):
            raise DataError(
                f"cohort {self._first.after(uneven[0])} has {len(rows[uneven[0]])} periods of returns, but must have "
                "one fewer than the cohort before; write 0 for a period with no shipments or no returns"
            )
        if _is_padded(rows):
            raise DataError(
                "the rows are of one length, and their zeros would count as periods in service; leave out the zeros "
                "that only fill the triangle, so that each row is one shorter than the last"
            )
        self._notes: tuple[str, ...] = ()
        super().__init__(
            shipped=units,
            returns=rows,
            start=None if start is None else str(self._first),
            lead=int(lead),
            convention=convention,
            limit=optional_real(limit, "limit"),
            sales_lag=sales_lag,
            usage=usage,
            usage_limit=optional_real(usage_limit, "usage_limit"),
            reported=tuple(floats(reported, "reported").ravel().tolist()),
        )
        age, use = (np.inf if x is None else x for x in (self.limit, self.usage_limit))
        lag, rate = (None if x is None else x._core for x in (sales_lag, usage))
        try:
            cohorts = list(zip(units, rows, strict=True))
            self._core = _core.Chart(cohorts, convention, bool(lead), (age, use), (lag, rate), self.reported)
        except DataError as error:
            raise DataError(re.sub(r"^cell (\d+),?(\d*)", self._cell, str(error))) from None

    @property
    def units(self) -> int:
        """The number of units shipped."""
        return int(sum(self.shipped))

    @property
    def failures(self) -> int:
        """The number of units returned."""
        return int(sum(map(sum, self.returns)))

    @property
    def reading(self) -> tuple[str, ...]:
        """For a chart from a frame or a file: what was read as what, and what was left out. It is not saved."""
        return self._notes

    def life_data(self) -> LifeData:
        """The ages that the chart implies under its convention, for ``bt.fit``, ``bt.compare`` and the like."""
        return self._life_data

    def to_frame(self) -> pd.DataFrame:
        """A row for each cohort, with the calendar across. ``read_chart`` reads it back."""
        import pandas as pd

        width = len(past := self._past())
        cells = [[*[np.nan] * (width - len(row)), *row] for row in self.returns]
        table = pd.DataFrame(cells, pd.Index(self._cohorts(), name="cohort"), past)
        table.insert(0, "shipped", np.array(self.shipped, np.int64))
        return table

    @functools.cached_property
    def _life_data(self) -> LifeData:
        return wrap(self._core.life_data(), None, None, Names(unit=f"{self._period}s"))

    @property
    def _period(self) -> str:
        return self._first.unit.removesuffix(" name")

    def _cohorts(self) -> list[str]:
        return [str(self._first.after(i)) for i in range(len(self.shipped))]

    def _labels(self, first: int, end: int) -> list[str]:
        """Of periods that are counted from the latest, which is 0."""
        latest = max(i + self.lead + len(row) - 1 for i, row in enumerate(self.returns) if row)
        return [str(self._first.after(latest + i)) for i in range(first, end)]

    def _past(self) -> list[str]:
        return self._labels(1 - max(map(len, self.returns)), 1)

    def _cell(self, found: re.Match[str]) -> str:
        cohort = self._first.after(int(found[1]))
        return f"cohort {cohort}" + (f", period {cohort.after(self.lead + int(found[2]))}" if found[2] else "")

    def _ages(self) -> str:
        unit = f"{self._period}s" if self.usage is None else "units of usage"
        return f'ages are in {unit}, by the convention "{self.convention}": {_MEANINGS[self.convention]}'.format(
            self._period
        )

    def _description(self) -> str:
        cohorts = counted(len(self.shipped), "cohort")
        return f"{counted(self.units, 'unit')} in {cohorts}, {self.failures:,} returned by {self._past()[-1]}"

    def _terms(self) -> list[str]:
        terms = {
            "a warranty of": self.limit and counted(self.limit, self._period),
            "a sales lag of": self.sales_lag and repr(self.sales_lag),
            f"usage each {self._period} of": self.usage and repr(self.usage),
            "a usage limit of": self.usage_limit and f"{self.usage_limit:,.12g}",
            "latest shares reported of": self.reported and as_code(self.reported),
        }
        stated = [f"{name} {value}" for name, value in terms.items() if value]
        return [f"With {'; '.join(['no limit on age'] * (self.limit is None) + stated)}"]

    def _report(self) -> Report:
        ages = self._ages()
        return Report([f"Nevada chart: {self._description()}", f"A{ages[1:]}", *self._terms(), *self._notes])
