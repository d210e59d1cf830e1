"""A fit by maximum likelihood or rank regression."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final, Literal, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, drawing, real
from .._core import Fit as CoreFit
from .._core import Fitter, Life
from .._display import counted
from .._record import Reduced, rebuild
from .._sources import Sources, source_of_data
from .._spelling import refuse
from .._warn import issue_warning, warn
from ..data.life import LifeData
from ..distributions import Distribution, Exponential
from ..errors import NoEstimateError
from .adjusted import AdjustedShape
from .model import Extras, LifeModel
from .outcome import TestOutcome
from .quantities import Quantity, model_key

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Options(TypedDict):
    """The checked keyword arguments of ``fit``."""

    fixed: dict[str, float]
    free: tuple[str, ...]
    bounds: str | None
    method: str
    positions: str | None
    regress: str | None
    rank: int | None
    draws: NotRequired[int]
    seed: NotRequired[int]


DEFAULT_BOUNDS: Final = "exact-or-modified-root"


def warn_of_few_failures(bounds: str | None, *tests: LifeData) -> None:
    """With uncorrected bounds a fit passes on its reference posterior: exact only if it stopped at a failure."""
    if bounds is None or "modified-root" in bounds:
        return

    def ran_on(data: LifeData) -> bool:
        lower, upper = data._occupied()[:2]
        return bool(lower.max() > upper[upper < np.inf].max(initial=-np.inf))

    if (failures := sum(data.failures for data in tests)) < 5 and any(map(ran_on, tests)):
        issue_warning(
            f"with {counted(failures, 'failure')}, in a test that did not stop at one, the bounds that a fit passes on "
            "are optimistic; leave out bounds=, or give a posterior with a prior",
            approximate=True,
        )


class Fit(LifeModel):
    """The result of ``bt.fit``. Index it by a parameter's name, or ask it for reliability, B-life and so on.

    >>> fit = bt.fit(bt.LifeData([12, 30, 48]), bt.Exponential)
    >>> round(fit.mean_life().value, 6), fit.free
    (30.0, ('rate',))
    """

    __slots__ = ("_core", "_data", "_family", "_fleet", "_maker", "_options")
    _core: CoreFit
    _data: LifeData

    def __init__(
        self,
        core: CoreFit,
        data: LifeData,
        family: type[Distribution],
        options: Options,
        maker: Callable[..., object],
    ) -> None:
        self._core, self._data, self._family, self._options = core, data, family, options
        self._maker = maker
        self._fleet: LifeData | None = None  # For the fit of one mode, the data of all modes.

    @property
    def data(self) -> LifeData:
        """The data that were fitted."""
        return self._data

    @property
    def family(self) -> type[Distribution]:
        """The class of the fitted distribution."""
        return self._family

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, and the fixed values."""
        return dict(self._core.parameters()) | self._options["fixed"]

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, without its uncertainty."""
        if self._has_only_bounds():
            raise NoEstimateError(
                "with no failure at a known age there are bounds, but no fitted distribution"
                "; ask for a confidence bound, as in fit.b_life(0.10).lower(0.90)"
            )
        return self._family(**self.parameters)

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the estimated parameters, in the order of ``covariance``."""
        return tuple(self._core.free())

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, with densities in the data's own unit of time."""
        return self._core.log_likelihood()

    @property
    def covariance(self) -> Floats:
        """The inverse of the observed information, for the parameters in ``free``."""
        return self._core.covariance()

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the parameters in ``free``."""
        return self._core.correlation()

    @property
    def r_squared(self) -> float:
        """How straight the points lie on probability paper. Rank regression only."""
        if (found := self._core.r_squared()) is None:
            raise NoEstimateError('r_squared belongs to a fit with method="rank-regression"')
        return found

    def goodness_of_fit(self, *, draws: int = 9999, seed: int = 0) -> TestOutcome:
        """Test the family by the greatest gap between fitted and observed unreliability, refitting simulated tests."""
        found = self._core.goodness_of_fit(*drawing(draws, seed))
        return TestOutcome._of("Kolmogorov test", f"a distribution other than the {self._family.__name__}", found)

    def bias_adjusted(
        self, rule: Literal["pivotal", "ross"] = "pivotal", *, draws: int = 100_000, seed: int = 0
    ) -> AdjustedShape:
        """The Weibull shape without the upward bias of maximum likelihood, and the scale that goes with it.

        The ``"pivotal"`` factor comes from ``draws`` simulated tests that stop at as many failures. ``"ross"`` is the
        formula behind the "unbiased" option of Weibull++. This fit's bounds need no adjustment.
        """
        if rule not in ("pivotal", "ross"):
            refuse("rule", rule, ["pivotal", "ross"])
        draws, seed = drawing(draws, seed)
        found = self._core.shape_bias(draws if rule == "pivotal" else None, seed)
        warn(found.warnings)
        shape = found.factor * self.parameters["shape"]
        refitted = Fitter("Weibull", [("shape", shape), ("location", self.parameters["location"])], "wald")
        scale = dict(refitted.fit(self._data._core).parameters())["scale"]
        return AdjustedShape(rule, found.factor, shape, scale, found.simulation_error)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard", "contour"] = "probability",
        confidence: float | None = 0.90,
        label: str | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw a probability plot, a curve, or the joint confidence contours of two parameters, and return the Axes.

        The band is two-sided; ``confidence=None`` leaves it out. A probability plot marks each fraction in ``b_life``.
        It shows the ``suspensions`` and a box of ``parameters`` if asked, and by default when it has no ``label``.
        """
        from ..plots.parameters import Unknown, likelihood_contours

        if self._data.failures or kind == "contour":
            _ = self.distribution  # With no failures there is at least a bound to draw.
        extras = Extras(b_life, suspensions, parameters)
        if kind != "contour":
            return self._plot(ax, kind, confidence, label, extras, "contour")
        level = real(confidence, "confidence")
        grids = zip(self.free, self._contour_grids(self.free, level, extras), strict=True)
        unknowns = [Unknown(self._shown_name(name), grid, self.parameters[name]) for name, grid in grids]
        regions = self._core.region_confidence
        return likelihood_contours(ax, unknowns, regions, level, self._title(), self._full_note(), label)

    def _has_only_bounds(self) -> bool:
        return not self._data._core.tally()["exact"] and self.log_likelihood == 0

    def _own_data(self) -> LifeData:
        return self._data

    def _note(self) -> str:
        return self._data._description()

    def _working(self, fleet: LifeData | ArrayLike | None) -> LifeData | ArrayLike | None:
        if self._fleet is not None and (fleet is None or (isinstance(fleet, LifeData) and fleet == self._data)):
            return self._fleet
        return super()._working(fleet)

    def _sources(self) -> Sources:
        known = self._options["fixed"] | dict.fromkeys(self._options["free"])
        return source_of_data(self._data._core, model_key(self._family, known), self)

    def _make_life(self) -> Life:
        return self._core.life(self._source_id())

    def _warn_of_scant_data(self) -> None:
        warn_of_few_failures(self._options["bounds"], self._data)

    def _is_memoryless(self) -> bool:
        return self._family is Exponential or super()._is_memoryless()

    def _is_bayesian(self) -> bool:
        return False

    def _plug_in(self) -> Distribution:
        return self.distribution

    def __reduce__(self) -> Reduced:
        return rebuild, (self._maker, {"data": self._data, "family": self._family, **self._options})

    def _summarised(self) -> list[str | Quantity]:
        return [name for name in self.parameters if name in self.free or name in self._options["fixed"]]

    def _is_fixed(self, key: str | Quantity) -> bool:
        return key in self._options["fixed"]

    def _title(self) -> str:
        if not self._data.failures and "shape" in self._options["fixed"] and self._family.__name__ == "Weibull":
            return "Weibayes: Weibull bounds with no failures"
        method = self._options["method"].replace("-", " ").replace("wheeler", "Wheeler's percentiles")
        return f"{self._family.__name__} fit by {method}"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._data._description()}; log likelihood {self.log_likelihood:.6g}"]
