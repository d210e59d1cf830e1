"""``bt.fit`` and its options."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypeAlias, Unpack, get_args, overload

from .. import _core
from .._arrays import drawing, real, whole
from .._record import rebuild
from .._spelling import refuse
from .._types import Key
from .._warn import warn
from ..data.accepted import Data, Keywords, life_data
from ..data.life import LifeData
from ..distributions import Family as Family
from ..distributions import as_family
from ..errors import DataError
from .composite import MixtureFit, ModesFit
from .fits import DEFAULT_BOUNDS, Fit, Options
from .groups import GroupFits

Bounds: TypeAlias = Literal["likelihood-ratio", "wald", "wald-linear"]
Likelihood: TypeAlias = Literal["exact-or-modified-root", "modified-root", "exact-or-likelihood-ratio"]
Bootstrap: TypeAlias = Literal["bootstrap", "bootstrap-rows"]
Method: TypeAlias = Literal["maximum-likelihood", "rank-regression", "wheeler"]
Positions: TypeAlias = Literal["median", "mean", "midpoint", "empirical"]
Regress: TypeAlias = Literal["probability", "time"]
_OWN_BOUNDS = (*get_args(Likelihood), *get_args(Bounds))


class _Options(Keywords, total=False):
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
def fit(data: Data, family: Family, **options: Unpack[_Options]) -> Fit: ...
@overload
def fit(  # type: ignore[overload-overlap]
    data: Data, family: Family | Mapping[Key, Family], *, by: Literal["mode"], **options: Unpack[_Options]
) -> ModesFit: ...
@overload
def fit(data: Data, family: Family, *, by: Hashable, **options: Unpack[_Options]) -> GroupFits: ...
@overload
def fit(data: Data, family: Family, *, populations: Literal[2], **columns: Unpack[Keywords]) -> MixtureFit: ...
def fit(
    data: Data,
    family: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    bounds: Likelihood | Bounds | Bootstrap | None = None,
    method: Method = "maximum-likelihood",
    positions: Positions | None = None,
    regress: Regress | None = None,
    rank: int | None = None,
    by: Hashable | None = None,
    populations: int = 1,
    draws: int = 10_000,
    seed: int = 0,
    **columns: Unpack[Keywords],
) -> Fit | GroupFits | ModesFit | MixtureFit:
    """Fit a life distribution to failures and suspensions: a Weibull analysis, for example.

    ``data`` are a data frame, the name of a CSV or Excel file, a list of failure times, or a ``bt.LifeData``. Columns
    are recognised where that is safe, or named by the keywords of ``bt.read_life_data``, such as ``time="hours"`` and
    ``failed="status"``. With a list of times, ``failed=`` is a list of flags, or ``survivors=`` the suspensions' ages.
    ``family`` is a name such as ``"weibull"`` or ``"lognormal"``, or a class such as ``bt.Weibull``.

    ``fixed`` holds parameters at values that you assume, as ``fixed={"beta": 2}`` does for a Weibayes analysis.
    ``free="location"`` fits the three-parameter Weibull; otherwise its location (threshold) is 0.

    ``by`` names a column, and each of its groups gets its own fit. ``by="mode"`` instead fits competing failure modes,
    from the column named by ``mode=``, and ``family`` may then map each mode to its own. ``populations=2`` fits a
    mixture of two subpopulations.

    Bounds are exact where the data or their ``plan`` allow, as with no failures and a fixed shape (Weibayes). Otherwise
    they are by the modified likelihood root, which holds its confidence with few failures.
    ``bounds="likelihood-ratio"`` asks for plain likelihood-ratio bounds, and ``"exact-or-likelihood-ratio"`` for those
    of the first release. ``bounds="wald"`` gives Fisher-matrix bounds on a scale that respects the quantity's range,
    and ``"wald-linear"`` is the value plus or minus standard errors. ``"bootstrap"`` refits ``draws`` simulated repeats
    of the test, and ``"bootstrap-rows"`` resamples of the units. The same ``seed`` gives the same bootstrap bounds.

    ``method="rank-regression"`` draws a line through adjusted ranks instead, and has only bootstrap bounds.
    ``positions`` chooses the plotting positions, which are median ranks by default. ``regress="probability"``, the
    default, is rank regression on Y (RRY), and ``regress="time"`` is rank regression on X (RRX).
    ``method="wheeler"`` fits a ``JohnsonSB`` to five percentiles, the outermost at ``rank``.

    Raises ``NoEstimateError`` where the likelihood has no maximum, as with no failures and no exact bound.

    >>> fit = bt.fit(bt.datasets.jet_engines(), "weibull")
    >>> round(fit["beta"].value, 2), round(fit.b_life(0.10).lower(0.90))
    (3.41, 569)
    """
    data = life_data(data, columns, fit, by)
    if isinstance(family, Mapping) and isinstance(by, str) and by == "mode":
        family = {mode: as_family(own) for mode, own in family.items()}
    else:
        family = as_family(family)
    if bounds is None and method == "maximum-likelihood":
        bounds = DEFAULT_BOUNDS
    if whole(populations, "populations") != 1 or by is not None:
        given = {"fixed": dict(fixed or {}), "free": (free,) if isinstance(free, str) else tuple(free)}
        others = {"bounds": bounds, "method": method, "positions": positions, "regress": regress, "rank": rank}
        parts = None if by is None else "mode" if isinstance(by, str) and by == "mode" else "group"
        return _in_parts(data, family, parts, populations, given | others | {"draws": draws, "seed": seed})
    repeated = bounds in ("bootstrap", "bootstrap-rows")
    own = bounds if not repeated else "wald" if method == "maximum-likelihood" else None
    fitter, options = make_fitter(family, fixed, free, own, method, positions, regress, rank)
    core = fitter.fit(data._core)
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

    recipe = rebuild, (fit, {"data": data, "family": family, "by": by, "populations": populations, **options})
    plain = (
        options["bounds"] in ("likelihood-ratio", *get_args(Likelihood)) and options["method"] == "maximum-likelihood"
    )
    if populations != 1:
        if populations != 2:
            raise DataError(
                f"populations must be 1 or 2, not {populations!r}; populations=2 fits a mixture of two subpopulations"
            )
        if by or not plain or any(options[name] for name in ("fixed", "free", "positions", "regress", "rank")):
            raise DataError("a mixture is fitted by maximum likelihood, and takes no other options")
        return MixtureFit(data, family, recipe)
    if by == "group":
        return GroupFits(data, lambda rows: fitting(rows, family), recipe)
    if not plain:
        raise DataError("modes are fitted by maximum likelihood, with its bounds; for others, fit data.by_mode()[mode]")
    return ModesFit(data, family, fitting, recipe)


def make_fitter(
    family: Family,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    bounds: str | None = None,
    method: str = "maximum-likelihood",
    positions: Positions | None = None,
    regress: Regress | None = None,
    rank: int | None = None,
) -> tuple[_core.Fitter, Options]:
    """The core's fitter, and the checked keyword arguments of ``fit``."""
    family = as_family(family)
    name = family.__name__
    fixed_values = {key: real(value, key) for key, value in family._canonical(dict(fixed)).items()} if fixed else {}
    freed = tuple(map(family._own_name, (free,) if isinstance(free, str) else free))
    if freed and (both := fixed_values.keys() & freed):
        raise DataError(f"{both.pop()} cannot be both fixed and free; leave it out of fixed= or out of free=")
    known = [*fixed_values.items(), *((key, None) for key in freed)]
    if method != "rank-regression" and (positions or regress):
        raise DataError('positions and regress apply only with method="rank-regression"')
    if method != "wheeler" and rank is not None:
        raise DataError('rank applies only with method="wheeler"')
    if method == "maximum-likelihood":
        if bounds is not None and bounds not in _OWN_BOUNDS:
            refuse("bounds", bounds, [*_OWN_BOUNDS, *get_args(Bootstrap)])
        fitter = _core.Fitter(name, known, bounds)
    elif bounds:
        raise DataError('only maximum likelihood gives these bounds; use bounds="bootstrap"')
    elif method == "rank-regression":
        fitter = _core.Fitter.by_ranks(name, known, positions or "median", regress)
    elif method == "wheeler":
        rank = None if rank is None else whole(rank, "rank", 1)
        fitter = _core.Fitter.by_percentiles(name, known, rank)
    else:
        on_x = '; for rank regression on X write method="rank-regression", regress="time"'
        refuse("method", method, get_args(Method), on_x if str(method).casefold() == "rrx" else "")
    return fitter, {
        "fixed": fixed_values,
        "free": freed,
        "bounds": bounds,
        "method": method,
        "positions": positions,
        "regress": regress,
        "rank": rank,
    }
