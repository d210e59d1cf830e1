"""Curves under other process priors, and life tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import aligned, column, drawing, real
from .._display import percent
from .._spelling import refuse
from ..data.accepted import Data, Keywords, life_data
from ..distributions import Distribution, core_distribution
from ..inference import Fit, Hazard
from ..plots.inputs import Band
from .bayes import DRAWS, BayesCurve, optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def neutral_to_right(
    data: Data | None,
    *,
    guess: Distribution | Fit,
    weight: float,
    process: Literal["gamma", "simple"] = "gamma",
    draws: int = DRAWS,
    seed: int = 0,
    **columns: Unpack[Keywords],
) -> BayesCurve:
    """Blend a ``guess`` with data, under a cumulative hazard with independent increments: a gamma or a simple process.

    The greater the ``weight``, the closer the curve keeps to the guess. Means and sds are exact; bounds use ``draws``.

    >>> data = bt.LifeData.from_failures([0.8, 3.1, 5.4, 9.2], [1.0, 2.7, 7.0, 12.1])
    >>> round(bt.nonparametric.neutral_to_right(data, guess=bt.Exponential(mean=10), weight=1).reliability(6).value, 4)
    0.5388
    """
    data = None if data is None and not columns else life_data(data, columns, neutral_to_right)
    if process not in ("gamma", "simple"):
        refuse("process", process, ["gamma", "simple"])
    guess, weight = getattr(guess, "distribution", guess), real(weight, "weight")
    core = _core.Survival.neutral(
        optional(data), core_distribution(guess, "guess"), weight, process == "simple", drawing(draws, seed)
    )
    given = {"guess": guess, "weight": weight, "process": process, "draws": draws, "seed": seed}
    return BayesCurve._made(core, "Neutral-to-the-right estimate", neutral_to_right, data=data, **given)


def rising_hazard(
    data: Data | None,
    *,
    mean_slope: float | None = None,
    variance_slope: float | None = None,
    jump: float | None = None,
    rate: float | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    **columns: Unpack[Keywords],
) -> RisingHazardCurve:
    """A smooth curve that assumes only a hazard which rises from 0.

    Beforehand, the hazard at age t has the mean ``mean_slope`` * t and the variance ``variance_slope`` * t; or else it
    rises by a ``jump`` at random times, at a ``rate``. Means and sds are exact; bounds use ``draws``.

    >>> data = bt.LifeData.from_failures([0.8, 3.1, 5.4, 9.2], [1.0, 2.7, 7.0, 12.1])
    >>> round(bt.nonparametric.rising_hazard(data, mean_slope=0.02, variance_slope=0.002).hazard(4).value, 4)
    0.1004
    """
    data = None if data is None and not columns else life_data(data, columns, rising_hazard)
    stated = {"mean_slope": mean_slope, "variance_slope": variance_slope, "jump": jump, "rate": rate}
    given = {name: real(value, name) for name, value in stated.items() if value is not None}
    if list(given) not in (["mean_slope", "variance_slope"], ["jump", "rate"]):
        raise TypeError("give either mean_slope= and variance_slope=, or jump= and rate=")
    first, second = given.values()
    core = _core.Survival.rising(optional(data), first, second, "jump" in given, drawing(draws, seed))
    return RisingHazardCurve._made(
        core, "Rising-hazard estimate", rising_hazard, data=data, **given, draws=draws, seed=seed
    )


class RisingHazardCurve(BayesCurve):
    """The result of ``rising_hazard``.

    >>> round(bt.nonparametric.rising_hazard(None, mean_slope=0.02, variance_slope=1e-9).hazard(5).value, 4)
    0.1
    """

    __slots__ = ()
    _exact = (*BayesCurve._exact, Hazard)


def life_table(
    edges: ArrayLike,
    failures: ArrayLike,
    withdrawn: ArrayLike,
    *,
    prior_counts: ArrayLike,
    draws: int = DRAWS,
    seed: int = 0,
) -> LifeTable:
    """The reliability at inspections, from the ``failures`` before each of the ``edges``.

    Units are ``withdrawn`` at an edge; the last count includes all the survivors. ``prior_counts`` are imagined
    failures in each interval, and then beyond the last.

    >>> table = bt.nonparametric.life_table([100, 200, 300], [2, 4, 7], [1, 2, 14], prior_counts=[1, 1, 1, 3])
    >>> round(table.reliability(200).value, 4), round(table.probability_rising(), 3)
    (0.7734, 0.766)
    """
    edges, failures, withdrawn = aligned(edges=edges, failures=failures, withdrawn=withdrawn)
    columns = {"edges": edges, "failures": failures, "withdrawn": withdrawn, "prior_counts": prior_counts}
    given = {name: tuple(column(values, name).tolist()) for name, values in columns.items()}
    core = _core.Survival.life_table(
        given["edges"], given["failures"], given["withdrawn"], given["prior_counts"], drawing(draws, seed)
    )
    return LifeTable._made(core, "Life table", life_table, **given, draws=draws, seed=seed)


class LifeTable(BayesCurve):
    """The result of ``life_table``. It answers at its edges only.

    >>> round(bt.nonparametric.life_table([100], [2], [16], prior_counts=[1, 1]).reliability(100).value, 6)
    0.85
    """

    __slots__ = ()
    _core: _core.Survival

    def probability_rising(self, *, prior: bool = False) -> float:
        """The probability that the hazard rises from each interval to the next. Compare it with the prior's."""
        edges, none = self.prior["edges"], [0] * len(self.prior["edges"])
        table = life_table(edges, none, none, prior_counts=self.prior["prior_counts"]) if prior else self
        return float(table._core.probability_rising())

    def _notes(self) -> list[str]:
        failed, withdrawn = sum(self.prior["failures"]), sum(self.prior["withdrawn"])
        return [f"{failed + withdrawn:,g} units, {failed:,g} failed; prior worth {sum(self.prior['prior_counts']):g}"]

    def _plot(self, ax: Axes | None, confidence: float | None, label: str | None, note: str) -> Axes:
        from ..plots import steps

        edges = np.array([0, *self.prior["edges"]])
        found = self.reliability(edges)
        band = Band(found.value, None, "Posterior mean")
        if confidence is not None:
            band = band._replace(limits=found._band(confidence), limits_name=f"{percent(confidence)} intervals")
        return steps.life_table(ax, edges, band, self._name, note, label)
