"""``bt.fit`` and its options."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict, Unpack, get_args, overload

from .. import _core
from .._arrays import drawing, real, whole
from .._record import rebuild
from .._types import Key
from .._warn import warn
from ..data.life import LifeData, core_of
from ..distributions import Distribution, family_name
from ..errors import DataError
from .composite import GroupFits, MixtureFit, ModesFit
from .fits import DEFAULT_BOUNDS, Fit, Options

Bounds: TypeAlias = Literal["likelihood-ratio", "wald", "wald-linear"]
Likelihood: TypeAlias = Literal["exact-or-modified-root", "modified-root", "exact-or-likelihood-ratio"]
Bootstrap: TypeAlias = Literal["bootstrap", "bootstrap-rows"]
Method: TypeAlias = Literal["maximum-likelihood", "rank-regression", "wheeler"]
Positions: TypeAlias = Literal["median", "mean", "midpoint", "empirical"]
Regress: TypeAlias = Literal["probability", "time"]
Family: TypeAlias = type[Distribution]


class _Options(TypedDict, total=False):
    fixed: Mapping[str, float] | None
    free: str | Iterable[str]
    bounds: Likelihood | Bounds | Bootstrap | None
    method: Method
    positions: Positions | None
    regress: Regress | None
    rank: int | None
    draws: int
    seed: int


@overload
def fit(data: LifeData, family: Family, **options: Unpack[_Options]) -> Fit: ...
@overload
def fit(data: LifeData, family: Family, *, by: Literal["group"], **options: Unpack[_Options]) -> GroupFits: ...
@overload
def fit(
    data: LifeData, family: Family | Mapping[Key, Family], *, by: Literal["mode"], **options: Unpack[_Options]
) -> ModesFit: ...
@overload
def fit(data: LifeData, family: Family, *, populations: Literal[2]) -> MixtureFit: ...
def fit(
    data: LifeData,
    family: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    bounds: Likelihood | Bounds | Bootstrap | None = None,
    method: Method = "maximum-likelihood",
    positions: Positions | None = None,
    regress: Regress | None = None,
    rank: int | None = None,
    by: Literal["group", "mode"] | None = None,
    populations: int = 1,
    draws: int = 10_000,
    seed: int = 0,
) -> Fit | GroupFits | ModesFit | MixtureFit:
    """Fit a family of life distributions to data.

    ``fixed`` holds parameters at known values; ``free="location"`` estimates a Weibull's location, otherwise 0.

    ``by="group"`` fits each of the data's groups. ``by="mode"`` fits competing failure modes, and ``family`` may then
    map each mode to its own. ``populations=2`` fits a mixture of two subpopulations.

    Bounds are exact where the data or their ``plan`` allow, as with no failures and a fixed shape (Weibayes). Otherwise
    they are by the modified likelihood root, which holds its confidence with few failures.
    ``bounds="likelihood-ratio"`` asks for plain likelihood-ratio bounds, and ``"exact-or-likelihood-ratio"`` for those
    of the first release. ``bounds="wald"`` gives Fisher-matrix bounds on a scale that respects the quantity's range,
    and ``"wald-linear"`` is the value plus or minus standard errors. ``"bootstrap"`` refits ``draws`` simulated repeats
    of the test, and ``"bootstrap-rows"`` resamples of the units.

    ``method="rank-regression"`` draws a line through adjusted ranks instead, and has only bootstrap bounds.
    ``positions`` (default median ranks) and ``regress`` (default: errors in probability) then say how.
    ``method="wheeler"`` fits a ``JohnsonSB`` to five percentiles, the outermost at ``rank``.

    Raises ``NoEstimateError`` where the likelihood has no maximum, as with no failures and no exact bound.

    >>> data = bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
    >>> fit = bt.fit(data, bt.Weibull)
    >>> round(fit["shape"].value, 2), round(fit.b_life(0.10).lower(0.90))
    (3.41, 569)
    """
    rows = core_of(data)
    if bounds is None and method == "maximum-likelihood":
        bounds = DEFAULT_BOUNDS
    if whole(populations, "populations") != 1 or by is not None:
        given = {"fixed": dict(fixed or {}), "free": (free,) if isinstance(free, str) else tuple(free)}
        others = {"bounds": bounds, "method": method, "positions": positions, "regress": regress, "rank": rank}
        return _in_parts(data, family, by, populations, given | others | {"draws": draws, "seed": seed})
    repeated = bounds in ("bootstrap", "bootstrap-rows")
    own = bounds if not repeated else "wald" if method == "maximum-likelihood" else None
    fitter, options = make_fitter(family, fixed, free, own, method, positions, regress, rank)
    core = fitter.fit(rows)
    if free or method != "maximum-likelihood":
        warn(core.warnings())
    if repeated:
        draws, seed = drawing(draws, seed)
        options |= {"bounds": bounds, "draws": draws, "seed": seed}
        core = core.bootstrapped(bounds == "bootstrap-rows", draws, seed)
    return Fit(core, data, family, options, fit)


def _in_parts(
    data: LifeData, family: Any, by: str | None, populations: int, options: dict[str, Any]
) -> GroupFits | ModesFit | MixtureFit:
    def fitting(rows: LifeData, part_family: Family) -> Fit:
        found: Fit = fit(rows, part_family, **options)
        return found

    family = dict(family) if isinstance(family, Mapping) else family
    recipe = rebuild, (fit, {"data": data, "family": family, "by": by, "populations": populations, **options})
    plain = (
        options["bounds"] in ("likelihood-ratio", *get_args(Likelihood)) and options["method"] == "maximum-likelihood"
    )
    if populations != 1:
        if populations != 2:
            raise DataError(f"populations must be 1 or 2, not {populations!r}")
        if by or not plain or any(options[name] for name in ("fixed", "free", "positions", "regress", "rank")):
            raise DataError("a mixture is fitted by maximum likelihood, and takes no other options")
        return MixtureFit(data, family, recipe)
    if by == "group":
        return GroupFits(data, family, fitting, recipe)
    if by != "mode":
        raise DataError(f'by must be "group" or "mode", not {by!r}; name the column with group= or mode= in the data')
    if not plain:
        raise DataError("modes are fitted by maximum likelihood, with its bounds; for others, fit data.by_mode()[mode]")
    return ModesFit(data, family, fitting, recipe)


def make_fitter(
    family: type[Distribution],
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    bounds: str | None = None,
    method: str = "maximum-likelihood",
    positions: Positions | None = None,
    regress: Regress | None = None,
    rank: int | None = None,
) -> tuple[_core.Fitter, Options]:
    """The core's fitter, and the checked keyword arguments of ``fit``."""
    name = family_name(family)
    fixed_values = {key: real(value, key) for key, value in family._canonical(dict(fixed)).items()} if fixed else {}
    freed = (free,) if isinstance(free, str) else tuple(free)
    if freed and (both := fixed_values.keys() & freed):
        raise DataError(f"{both.pop()} cannot be both fixed and free")
    known = [*fixed_values.items(), *((key, None) for key in freed)]
    if method != "rank-regression" and (positions or regress):
        raise DataError('positions and regress apply only with method="rank-regression"')
    if method != "wheeler" and rank is not None:
        raise DataError('rank applies only with method="wheeler"')
    if method == "maximum-likelihood":
        fitter = _core.Fitter(name, known, bounds)
    elif bounds:
        raise DataError('only maximum likelihood gives these bounds; use bounds="bootstrap"')
    elif method == "rank-regression":
        fitter = _core.Fitter.by_ranks(name, known, positions or "median", regress)
    elif method == "wheeler":
        rank = None if rank is None else whole(rank, "rank", 1)
        fitter = _core.Fitter.by_percentiles(name, known, rank)
    else:
        raise DataError(f'method must be "maximum-likelihood", "rank-regression" or "wheeler", not {method!r}')
    return fitter, {
        "fixed": fixed_values,
        "free": freed,
        "bounds": bounds,
        "method": method,
        "positions": positions,
        "regress": regress,
        "rank": rank,
    }
