"""Whether dated work orders cover all the time for which their fleet is taken to have been watched."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .._warn import issue_warning

_UNLIKELY = 1e-4


def warn_of_incomplete_records(dates: Floats, ages: Floats, origins: Floats, starts: Floats, ends: Floats) -> None:
    """Each order has a date and an age. Each window has its system's date of age 0, and those of its start and end.

    An order might have been any system's that was watched at that age. If many were then outside the dates that the
    orders span, the records probably do not reach there. This holds however the failure rate changes with age.
    """
    if len(dates) < 3:
        return
    first, last = dates.min(), dates.max()
    ages = ages[(first < dates) & (dates < last)]

    def watched(low: Floats, high: Floats) -> Floats:
        edges = [np.sort((x - origins)[low < high]) for x in (low, high)]
        return np.asarray(np.searchsorted(edges[0], ages) - np.searchsorted(edges[1], ages), dtype=float).clip(1)

    everyone = watched(starts, ends)
    for inside, day, side, advice in (
        (watched(np.maximum(starts, first), ends), first, "before", "begin then, give that date as since="),
        (watched(starts, np.minimum(ends, last)), last, "after", "stop then, give that date as as_of="),
    ):
        if np.log(inside / everyone).sum() < np.log(_UNLIKELY):
            date = np.datetime64(int(day), "us").astype("datetime64[D]")
            issue_warning(
                f"there is no order {side} {date}, though systems were then in service at ages at which others often "
                f"failed. That time counts as free of repairs, which lowers every figure. If the records only {advice}"
            )
