"""The failures to expect where each failed part is replaced by a new one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, drawing, floats, shaped
from .._display import Report, Reported
from .._estimate import Answer, Estimate
from .._life import Life, as_life, title_of, unit_of
from .._record import Immutable, Reduced, rebuild
from .._sources import Sources
from .._warn import issue_warning
from ..errors import DataError
from ..plots.inputs import Band

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_SHOWN = 12


class RenewalFunction(Reported, Immutable):
    """The result of ``renewal_function``, at the ages ``t``.

    Its figures are plain numbers for a known distribution, and estimates with bounds for any other life.

    >>> found = bt.decisions.renewal_function(bt.Exponential(mean=100), [50, 200])
    >>> found.renewals.round(9).tolist(), found.density.round(9).tolist()
    ([0.5, 2.0], [0.01, 0.01])
    """

    def __init__(self, life: Life, t: Floats, sampling: tuple[int, int]) -> None:
        passed = life._passed_on()
        self._life, self._t, self._sampling, self._certain = life, t, sampling, passed.certain
        self._core = _core.Renewals(passed, *sampling)
        self._answers = {False: self._at(t, False)}
        typical = passed.typical()
        if typical.support()[0] < 0 and typical.evaluate("quantile", np.array([1e-3]))[0] < 0:
            issue_warning(
                "the distribution gives over 0.1% of parts a negative life; they count as failing at once"
                ". A Weibull or a lognormal distribution has no negative lives",
                approximate=True,
            )

    @property
    def renewals(self) -> Answer:
        """M(t): the expected number of failures in one position, from new to each age."""
        return self._answers[False]

    @property
    def density(self) -> Answer:
        """The renewal density: the rate of failures at each age. It settles at one over the mean life."""
        if True not in self._answers:
            self._answers[True] = self._at(self._t, True)
        return self._answers[True]

    def to_frame(self, confidence: float = 0.90) -> pd.DataFrame:
        """A row for each age, with two-sided intervals if the life is uncertain."""
        import pandas as pd

        table = {"t": self._t.ravel()}
        for name, found in {"renewals": self.renewals, "density": self.density}.items():
            table[name] = np.ravel(found.value if isinstance(found, Estimate) else found)
            if isinstance(found, Estimate):
                table[f"{name} lower"], table[f"{name} upper"] = map(np.ravel, found.interval(confidence))
        return pd.DataFrame(table)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90) -> Axes:
        """Draw the expected failures against age, up to the last of ``t``."""
        from ..plots import decisions

        def curve(ages: Floats) -> Band:
            found = self._at(ages, False)
            return found._plotted(confidence) if isinstance(found, Estimate) else Band(found, None, "Expected failures")

        if not self._t.size or not self._t.max() > 0:
            raise DataError("there is nothing to draw; give an age above 0 in t")
        unit = self._age_unit()
        return decisions.renewal_curve(ax, curve, float(self._t.max()), "Age" + f" ({unit})" * bool(unit))

    def __reduce__(self) -> Reduced:
        draws, seed = self._sampling
        return rebuild, (renewal_function, {"life": self._life, "t": self._t, "draws": draws, "seed": seed})

    def _at(self, t: Floats, density: bool) -> Answer:
        if self._certain or not t.size:
            return shaped(self._core.values(t.ravel(), density), t.shape)
        core, name = self._core.estimates(t.ravel(), density), "renewal density" if density else "renewals"
        return Estimate(core, name, (self._at, (t, density)), "t", t, kind="rate" if density else "count")

    def _sources(self) -> Sources:
        return self._life._sources()

    def _age_unit(self) -> str | None:
        return unit_of(self._life)

    def _title(self) -> str:
        return f"Renewal function of {title_of(self._life)}"

    def _report(self) -> Report:
        ages = self._t.ravel()[:_MOST_SHOWN]
        found = self._at(ages, False)
        columns = [ages, found.value, *found._band(0.90)] if isinstance(found, Estimate) else [ages, found]
        rows = list(zip(*(np.ravel(column).tolist() for column in columns), strict=True))
        notes = ["Bounds are two-sided 90% ones on the expected number"] * (not self._certain)
        notes += [f"The first {_MOST_SHOWN} of {self._t.size:,} ages"] * (self._t.size > _MOST_SHOWN)
        return Report([self._title(), *notes], ["t", "renewals", "lower", "upper"][: len(columns)], rows)


def renewal_function(life: Life, t: ArrayLike, *, draws: int = 4096, seed: int = 0) -> RenewalFunction:
    """Renewal function: the failures to expect by each age ``t``, where every failed part is replaced by a new one.

    ``life`` is a distribution, a fit or a posterior. The bounds of the last two are on the expected number, and come
    from ``draws`` plausible sets of parameters; the same ``seed`` gives the same answer again. For limits on the number
    that will really fail, use ``bt.counts.forecast``.

    >>> round(bt.decisions.renewal_function(bt.Weibull(shape=3.2, scale=1000), 3000).renewals, 4)
    2.9071
    """
    return RenewalFunction(as_life(life, "life"), np.array(floats(t, "t")), drawing(draws, seed, 256))
