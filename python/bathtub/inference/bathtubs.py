"""The bathtub curve: infant mortality in a defective fraction, and wear-out in every unit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._estimate import Estimate
from .model import Extras
from .populations import InParts, PopulationFit, PopulationPosterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Bathtub(InParts):
    __slots__ = ()

    def burn_in(self, p: ArrayLike = 0.90) -> Estimate:
        """The length of burn-in that brings out the share ``p`` of the defects, at the stress of these data."""
        return self.modes["defect"].b_life(p)

    def wear_out_onset(self, p: ArrayLike = 0.01) -> Estimate:
        """The age by which wear-out alone fails the fraction ``p`` of units."""
        return self.modes["wear"].b_life(p)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["bathtub", "probability", "reliability", "hazard"] = "bathtub",
        confidence: float | None = 0.90,
        label: str | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw the hazard on logarithmic axes, with its band, the burn-in length and the onset of wear-out.

        The other kinds and options are those of ``Fit.plot``. Returns the Axes.
        """
        from ..plots.curves import bathtub_curve

        extras = Extras(b_life, suspensions, parameters)
        if kind != "bathtub":
            return self._plot(ax, kind, confidence, label, extras, "bathtub")
        extras.refuse()
        marks = {"90% of defects found": self.burn_in(), "1% worn out": self.wear_out_onset()}
        ends = [self.burn_in(0.1).value, self.wear_out_onset(0.5).value, *(mark.value for mark in marks.values())]
        ages = np.geomspace(max(min(ends), 1e-7 * max(ends)), max(ends), 49)
        bands = {name: mark._plotted(confidence) for name, mark in marks.items()}
        hazard = self._for_curves().hazard(ages)._plotted(confidence)
        return bathtub_curve(ax, ages, hazard, bands, self._title(), self._note(), label, self._age_axis())

    @property
    def _reported_plots(self) -> list[dict[str, object]]:
        return [{}, {"kind": "probability"}]


class BathtubFit(_Bathtub, PopulationFit):
    """The result of ``bt.fit(data, family, bathtub=True)``, with R = (1 - fraction * F_defect) * (1 - F_wear).

    >>> ages = [2, 5, 9, 20, 610, 740, 820, 900, 980, 1000]
    >>> data = bt.LifeData(ages, failed=[1] * 9 + [0], count=[1] * 9 + [31])
    >>> fit = bt.fit(data, "weibull", bathtub=True)
    >>> round(fit["fraction"].value, 2), round(fit.burn_in().value)
    (0.1, 18)
    """

    __slots__ = ()


class BathtubPosterior(_Bathtub, PopulationPosterior):
    """The result of ``bt.posterior(data, family, prior, bathtub=True)``.

    >>> defect = {"shape": 0.7, bt.BLife(0.5): bt.Lognormal(mu=3, sigma=0.5)}
    >>> wear = {"shape": 3, bt.BLife(0.01): bt.Lognormal(mu=7, sigma=0.2)}
    >>> before = bt.posterior(None, "weibull", {"defect": defect, "wear": wear}, bathtub=True, draws=20_000)
    >>> round(before.wear_out_onset().value, -2)
    1100.0
    """

    __slots__ = ()
