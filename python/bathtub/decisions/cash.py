"""Keep or replace."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, mapping, real
from .._warn import issue_warning
from ..distributions import Discrete, Distribution

if TYPE_CHECKING:
    import pandas as pd


def cash_flows(options: Mapping[Hashable, ArrayLike], *, interest_rate: float | Distribution) -> pd.DataFrame:
    """The present, future and annual worth of each option's cash flows: now, and at the end of each period.

    Costs are negative, so the greatest worth is best. The ``interest_rate`` is a fraction for one period. If it is a
    distribution the worths are averaged over it, and may then rank the options differently, which warns.

    >>> options = {"keep": [-1500, -3000, -3500, -1800], "replace": [-8000, -2500, -2500, 3500]}
    >>> bt.decisions.cash_flows(options, interest_rate=0.12)["present_worth"].round().to_dict()
    {'keep': -8250.0, 'replace': -9734.0}
    """
    import pandas as pd

    rate, options = interest_rate, mapping(options, "options")
    distribution = rate if isinstance(rate, Distribution) else Discrete(values=[real(rate, "interest_rate")])
    names, flows = list(options), [column(x, f"option {name!r}").tolist() for name, x in options.items()]
    table = pd.DataFrame(
        _core.Decisions.present_values(flows, distribution._core),
        index=pd.Index(names, name="option", tupleize_cols=False),
        columns=["present_worth", "future_worth", "annual_worth"],
    )
    if (typical := float(distribution.quantile(0.5))) >= 1:
        issue_warning(f"a rate of {typical:g} is {typical:.0%} a period; for {typical:g}% write {typical / 100:g}")
    if distribution.sd > 0 and table.idxmax().nunique() > 1:
        issue_warning(
            "with this uncertain rate, the best option depends on the date at which worth is reckoned", approximate=True
        )
    return table
