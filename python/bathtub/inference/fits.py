"""Fits by maximum likelihood or rank regression."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .. import _core
from .._arrays import Floats, real, whole
from .._record import rebuild
from .._warn import warn
from ..data.life import LifeData, core_of
from ..distributions import Distribution, family_name
from ..errors import DataError, NoEstimateError
from .estimate import Estimate
from .model import LifeModel
from .quantities import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Bounds: TypeAlias = Literal["likelihood-ratio", "wald", "wald-linear"]
Positions: TypeAlias = Literal["median", "mean", "midpoint", "empirical"]
Regress: TypeAlias = Literal["probability", "time"]


def fit(
    data: LifeData,
    family: type[Distribution],
    *,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    bounds: Bounds | None = None,
    method: Literal["maximum-likelihood", "rank-regression", "wheeler"] = "maximum-likelihood",
    positions: Positions | None = None,
    regress: Regress | None = None,
    rank: int | None = None,
) -> Fit:
    """Fit a family of life laws to data.

    ``fixed`` holds parameters at known values; ``free="location"`` estimates a Weibull's location, otherwise 0.

    Bounds are by likelihood ratio; ``bounds="wald"`` uses normal theory
    on a scale that respects the quantity's range, and ``"wald-linear"`` is the value plus or minus standard errors.

    ``method="rank-regression"`` draws a line through adjusted ranks instead, and gives no bounds. ``positions``
    (default median ranks) and ``regress`` (default: errors in probability) then say how. ``method="wheeler"`` fits a
    ``JohnsonSB`` to five percentiles, the outermost at ``rank``.

    Raises ``NoEstimateError`` where the likelihood has no maximum, as with no failures.

    >>> data = bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
    >>> fit = bt.fit(data, bt.Weibull)
    >>> round(fit["shape"].value, 2), round(fit.b_life(0.10).lower(0.90))
    (3.41, 585)
    """
    rows = core_of(data)
    fitter, options = make_fitter(family, fixed, free, bounds, method, positions, regress, rank)
    core = fitter.fit(rows)
    if method != "maximum-likelihood":
        warn(core.warnings())
    return Fit(core, data, family, options)


def make_fitter(
    family: type[Distribution],
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    bounds: Bounds | None = None,
    method: str = "maximum-likelihood",
    positions: Positions | None = None,
    regress: Regress | None = None,
    rank: int | None = None,
) -> tuple[_core.Fitter, dict[str, Any]]:
    """The core's fitter, and the checked keyword arguments of ``fit``."""
    name = family_name(family)
    held = {key: real(value, key) for key, value in family._canonical(dict(fixed)).items()} if fixed else {}
    freed = (free,) if isinstance(free, str) else tuple(free)
    if freed and (both := held.keys() & freed):
        raise DataError(f"{both.pop()} cannot be both fixed and free")
    known = [*held.items(), *((key, None) for key in freed)]
    if method != "rank-regression" and (positions or regress):
        raise DataError('positions and regress apply only with method="rank-regression"')
    if method != "wheeler" and rank is not None:
        raise DataError('rank applies only with method="wheeler"')
    if method == "maximum-likelihood":
        fitter = _core.Fitter(name, known, bounds or "likelihood-ratio")
    elif bounds:
        raise DataError("only maximum likelihood gives bounds; leave out bounds= or method=")
    elif method == "rank-regression":
        fitter = _core.Fitter.by_ranks(name, known, positions or "median", regress)
    elif method == "wheeler":
        rank = None if rank is None else whole(rank, "rank", 1)
        fitter = _core.Fitter.by_percentiles(name, known, rank)
    else:
        raise DataError(f'method must be "maximum-likelihood", "rank-regression" or "wheeler", not {method!r}')
    return fitter, {
        "fixed": held,
        "free": freed,
        "bounds": bounds,
        "method": method,
        "positions": positions,
        "regress": regress,
        "rank": rank,
    }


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
        method = self._options["method"].replace("-", " ").replace("wheeler", "Wheeler's percentiles")
        return f"{self._family.__name__} fit by {method}"

    def _heading(self) -> list[str]:
        return [self._title(), f"{self._data._description()}; log likelihood {self.log_likelihood:.6g}"]
