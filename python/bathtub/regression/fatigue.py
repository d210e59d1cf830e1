"""S-N curves with a random fatigue limit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats, real
from .._display import percent
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._warn import issue_warning, warn
from ..data.accepted import Keywords
from ..distributions import Distribution, Family, Lognormal, as_family
from ..errors import DataError, NoEstimateError
from ..inference import Quantity
from .base import among, warn_of_extrapolation
from .covariates import Covariate, Factor
from .lives import LifeAt, LifeRegression
from .models import Bounds, checked_bounds
from .observed import Observed, Source, Values, observing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = ["Intercept", "slope", "sigma", "limit_mu", "limit_sigma"]


class SNCurve(LifeRegression):
    """The result of ``regression.sn_curve``.

    Above its own limit g, a specimen's ln life is ``Intercept + slope * ln(stress - g)``, with a scatter of ``sigma``.
    ln g has the location ``limit_mu`` and the scatter ``limit_sigma``.

    >>> cycles = [3e4, 6e4, 9e4, 1.3e5, 2e5, 4e5, 6e5, 9e6, 2e5, 3e6, 1e7, 1e7]
    >>> stress = [450, 450, 350, 350, 350, 310, 310, 310, 290, 290, 290, 270]
    >>> curve = bt.regression.sn_curve({"cycles": cycles, "failed": [1] * 10 + [0] * 2, "stress": stress})
    >>> round(curve["limit_mu"].value, 1)
    5.6
    """

    __slots__ = ("_limit", "_stress", "_stresses")

    def __init__(self, observed: Observed, stress: str, families: list[type[Distribution]], bounds: str) -> None:
        if isinstance(stresses := observed.values[stress], Factor):
            raise DataError(f"the stress must be numbers, but {stress} holds {stresses.levels[0]!r}")
        self._observed, self._stress, self._stresses, self._bounds = observed, stress, stresses, bounds
        self._family, self._limit = families
        self._core = _core.Regression.sn_curve(
            observed.data._core, stresses.tolist(), [x.__name__ for x in families], bounds
        )
        if self["slope"].value >= 0:
            raise NoEstimateError(
                f"life does not fall as {stress} rises in these data, so they have no S-N curve; check that column"
            )
        warn(self._core.warnings())
        if observed.data.failures == observed.data.units:
            issue_warning(
                "no specimen ran out, so the fatigue limit rests only on the bend of the curve, and may not exist; "
                'compare with regression.fit and the formula "log(stress)"',
                approximate=True,
            )

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, with densities in cycles and not in their logarithm."""
        return self._core.log_likelihood()

    def __getitem__(self, name: str) -> Estimate:
        """A parameter, by its name in the summary."""
        own = among(name, _NAMES, "parameter")
        core = self._core.combination([float(own == other) for other in _NAMES], own.endswith("sigma"))
        return Estimate(core, own, (self.__getitem__, (own,)), kind="parameter")

    def at(self, stress: float) -> LifeAt:
        """The life at one stress. Some specimens never fail, so its mean and its later B-lives are infinite."""
        return LifeAt(self, {self._stress: stress})

    def fraction_failing(self, stress: ArrayLike) -> Estimate:
        """The share of specimens whose fatigue limit is below the stress, and which therefore fail in the end."""
        at = np.array(floats(stress, "stress"))
        core = self._core.fraction_failing(at.ravel().tolist())
        return Estimate(
            core, "fraction that ever fails", (self.fraction_failing, (at,)), "stress", at, kind="unreliability"
        )

    def strength(self, cycles: ArrayLike, p: float = 0.10) -> Estimate:
        """The fatigue strength: the stress at which the fraction ``p`` fails by so many ``cycles``, or ``inf``."""
        at, p = np.array(floats(cycles, "cycles")), real(p, "p")
        core = self._core.strength(at.ravel().tolist(), p)
        return Estimate(
            core, f"stress at which {percent(p)} fail", (self.strength, (at, p)), "cycles", at, kind="parameter"
        )

    def plot(self, ax: Axes | None = None, *, fractions: ArrayLike = (0.05, 0.5, 0.95)) -> Axes:
        """Draw the specimens, and the curve by which each of the ``fractions`` has failed. Returns the Axes."""
        from ..plots.regression import sn_diagram

        data = self._all_data()
        lower, upper, count, _ = data._core.columns()
        ages = np.where(upper < np.inf, upper, lower)
        shown = (count > 0) & (ages > 0)
        cycles = np.geomspace(ages[shown].min() / 1.5, 3 * ages[shown].max(), 50)
        curves = {
            f"{percent(p)} failed": self.strength(cycles, p).value
            for p in floats(fractions, "fractions").ravel().tolist()
        }
        specimens = [ages[shown], self._stresses[shown], upper[shown]]
        return sn_diagram(
            ax, cycles, curves, specimens, self._title(), (data._age_axis(), self._stress), data._description()
        )

    def __reduce__(self) -> Reduced:
        own = {"family": self._family, "stress": self._stress, "limit": self._limit, "bounds": self._bounds}
        return rebuild, (sn_curve, {"data": self._all_data(), "covariates": {self._stress: self._stresses}} | own)

    def _design_row(self, values: Mapping[str, Covariate]) -> list[float]:
        if (stress := float(values[self._stress][0])) <= 0:
            raise DataError(f"the stress must be positive, not {stress:g}")
        warn_of_extrapolation(f"log({self._stress})", np.log(stress), np.log(self._stresses[self._failed()]))
        return [stress]

    def _model_key(self) -> str:
        return f"{self._title()} {self._bounds}"

    def _is_slow(self) -> bool:
        return True

    def _summarised(self) -> list[str | Quantity]:
        return [*_NAMES]

    def _title(self) -> str:
        return f"{self._family.__name__} S-N curve with a {self._limit.__name__} fatigue limit"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._all_data()._description()}; log likelihood {self.log_likelihood:.6g}"]


def sn_curve(
    data: Source,
    family: Family = Lognormal,
    *,
    stress: str = "stress",
    limit: Family = Lognormal,
    bounds: Bounds | None = None,
    covariates: Values | None = None,
    **columns: Unpack[Keywords],
) -> SNCurve:
    """Fit an S-N curve in which each specimen has its own fatigue limit (Pascual and Meeker, 1999).

    ``stress`` names its column, and runouts are survivors. The ``family`` of life and that of the ``limit`` are each
    lognormal, Weibull or loglogistic. The other arguments are those of ``regression.fit``.

    >>> import numpy as np
    >>> stress = np.repeat([300, 320, 360, 450], 8)
    >>> excess = np.maximum(stress - bt.Lognormal(mu=5.65, sigma=0.04).sample(32, seed=1), 1e-9)
    >>> lives = bt.Lognormal(mu=20, sigma=0.3).sample(32, seed=2) / excess**2
    >>> frame = {"cycles": np.minimum(lives, 1e7), "failed": lives < 1e7, "stress": stress}
    >>> 250 < bt.regression.sn_curve(frame).strength(1e7, 0.5).value < 310
    True
    """
    with observing(sn_curve, data, [stress], (), covariates, None, columns) as observed:
        return SNCurve(observed, stress, [as_family(family), as_family(limit)], checked_bounds(bounds))
