"""Fits by maximum likelihood or rank regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .. import _core
from .._arrays import Floats, real
from .._record import rebuild
from ..data.life import LifeData, core_of
from ..distributions import Distribution, family_name
from ..errors import DataError, NoEstimateError
from .estimate import Estimate
from .model import LifeModel
from .quantities import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Bounds: TypeAlias = Literal["likelihood-ratio", "wald", "wald-linear"]


def fit(
    data: LifeData,
    family: type[Distribution],
    *,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    method: Literal["maximum-likelihood", "rank-regression"] = "maximum-likelihood",
    positions: Literal["median", "mean", "empirical"] | None = None,
    regress: Literal["probability", "time"] | None = None,
) -> Fit:
    """Fit a family of life laws to data.

    ``fixed`` holds parameters at known values. Bounds are by likelihood ratio; ``bounds="wald"`` uses normal theory
    on a scale that respects the quantity's range, and ``"wald-linear"`` is the value plus or minus standard errors.

    ``method="rank-regression"`` draws a line through adjusted ranks instead, and gives no bounds. ``positions``
    (default median ranks) and ``regress`` (default: errors in probability) then say how.

    Raises ``NoEstimateError`` where the likelihood has no maximum, as with no failures.

    >>> data = bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
    >>> fit = bt.fit(data, bt.Weibull)
    >>> round(fit["shape"].value, 2), round(fit.b_life(0.10).lower(0.90))
    (3.41, 585)
    """
    rows, name = core_of(data), family_name(family)
    held = {key: real(value, key) for key, value in family._canonical(dict(fixed)).items()} if fixed else {}
    if method == "maximum-likelihood":
        if positions or regress:
            raise DataError('positions and regress apply only with method="rank-regression"')
        core = _core.Fit(rows, name, list(held.items()), bounds or "likelihood-ratio")
    elif method == "rank-regression":
        if bounds:
            raise DataError("rank regression gives no bounds; leave out bounds=, or fit by maximum likelihood")
        core = _core.Fit.by_ranks(rows, name, list(held.items()), positions or "median", regress or "probability")
    else:
        raise DataError(f'method must be "maximum-likelihood" or "rank-regression", not {method!r}')
    options = {"fixed": held, "bounds": bounds, "method": method, "positions": positions, "regress": regress}
    return Fit(core, data, family, options)


class Fit(LifeModel):
    """The result of ``bt.fit``. Index it by a parameter's name, or ask it for reliability, B-life and so on.

    >>> fit = bt.fit(bt.LifeData([12, 30, 48]), bt.Exponential)
    >>> round(fit.mean_life().value, 6), fit.free
    (30.0, ('rate',))
    """

    __slots__ = ("_core", "_data", "_family", "_options")

    def __init__(self, core: _core.Fit, data: LifeData, family: type[Distribution], options: dict[str, Any]) -> None:
        self._core, self._data, self._family, self._options = core, data, family, options

    @property
    def data(self) -> LifeData:
        """The data that were fitted."""
        return self._data

    @property
    def family(self) -> type[Distribution]:
        """The class of the fitted law."""
        return self._family

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, and the fixed values."""
        fixed: dict[str, float] = self._options["fixed"]
        return dict(self._core.parameters()) | fixed

    @property
    def distribution(self) -> Distribution:
        """The fitted law, without its uncertainty."""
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

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard", "contour"] = "probability",
        confidence: float = 0.90,
        label: str | None = None,
    ) -> Axes:
        """Draw probability paper, a curve with its two-sided band, or joint contours, and return the Axes."""
        from .. import plots

        return plots.of_fit(self, ax, kind, confidence, label)

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (fit, {"data": self._data, "family": self._family, **self._options})

    def _estimates(self, kind: str, at: Floats) -> _core.Estimates:
        return self._core.estimates(kind, at)

    def _summarised(self) -> list[str | Quantity]:
        return [name for name in self.parameters if name in self.free or name in self._options["fixed"]]

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        return {"method": "fixed" if key in self._options["fixed"] else estimate.method}

    def _title(self) -> str:
        return f"{self._family.__name__} fit by {self._options['method'].replace('-', ' ')}"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._data._description()}; log likelihood {self.log_likelihood:.6g}"]
