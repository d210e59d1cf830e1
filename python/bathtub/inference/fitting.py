"""``bt.fit`` and its options."""

from __future__ import annotations

import functools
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
from .bathtubs import BathtubFit
from .composite import MixtureFit, ModesFit
from .fits import DEFAULT_BOUNDS, Fit, Options
from .groups import GroupFits, Groups, by_group
from .layout import Bathtub, Layout, Masked, Truncation, has_vague_modes, layout_of, read
from .populations import PopulationFit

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


class _OfParts(Keywords, total=False):
    fixed: Mapping[str, float] | None
    bounds: Likelihood | Literal["likelihood-ratio"] | None
    masked: Masked


@overload
def fit(data: Data, family: Family, **options: Unpack[_Options]) -> Fit: ...  # type: ignore[overload-overlap]
@overload
def fit(  # type: ignore[overload-overlap]
    data: Data, family: Family | Mapping[Key, Family], *, by: Literal["mode"], **options: Unpack[_Options]
) -> ModesFit: ...
@overload
def fit(data: Data, family: Family, *, by: Hashable, **options: Unpack[_Options]) -> GroupFits: ...  # type: ignore[overload-overlap]
@overload
def fit(data: Data, family: Family, *, populations: Literal[2], **columns: Unpack[Keywords]) -> MixtureFit: ...
@overload
def fit(
    data: Data,
    family: Family | Mapping[Key, Family],
    *,
    bathtub: Literal[True] | Mapping[str, Any],
    dead_on_arrival: bool = False,
    **options: Unpack[_OfParts],
) -> BathtubFit: ...
@overload
def fit(  # type: ignore[overload-overlap]
    data: Data,
    family: Family | Mapping[Key, Family],
    *,
    by: Literal["mode"] | None = None,
    populations: Literal[1, 3] = 1,
    defective: bool = False,
    dead_on_arrival: bool = False,
    truncation: Truncation = None,
    **options: Unpack[_OfParts],
) -> PopulationFit: ...
@overload
def fit(
    data: Data,
    family: Family | Mapping[Key, Family],
    *,
    by: Hashable,
    populations: int = 1,
    defective: bool = False,
    dead_on_arrival: bool = False,
    truncation: Truncation = None,
    bathtub: Bathtub = False,
    **options: Unpack[_OfParts],
) -> Groups[Any]: ...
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
    defective: bool = False,
    dead_on_arrival: bool = False,
    truncation: Truncation = None,
    masked: Masked = None,
    bathtub: Bathtub = False,
    **columns: Unpack[Keywords],
) -> Fit | GroupFits | ModesFit | MixtureFit | PopulationFit | Groups[Any]:
    """Fit a life distribution to failures and suspensions: a Weibull analysis, for example.

    ``data`` are a data frame, the name of a CSV or Excel file, a list of failure times, or a ``bt.LifeData``. Columns
    are recognised where that is safe, or named by the keywords of ``bt.read_life_data``, such as ``time="hours"`` and
    ``failed="status"``. With a list of times, ``failed=`` is a list of flags, or ``survivors=`` the suspensions' ages.
    ``family`` is a name such as ``"weibull"`` or ``"lognormal"``, or a class such as ``bt.Weibull``.

    ``fixed`` holds parameters at values that you assume, as ``fixed={"beta": 2}`` does for a Weibayes analysis.
    ``free="location"`` fits the three-parameter Weibull, lognormal or gamma; otherwise the threshold is 0.

    ``by`` names a column, and each of its groups gets its own fit. ``by="mode"`` instead fits competing failure modes,
    from the column named by ``mode=``, and ``family`` may then map each mode to its own. ``masked`` names
    the label of failures whose cause is unknown, or maps labels to their possible modes, as in
    ``{"seal or shaft": ["seal", "shaft"]}``. ``populations=2`` or ``3`` fits a mixture of subpopulations.

    With ``defective=True`` only a ``"fraction"`` of units can fail. With ``dead_on_arrival=True``, failures at age 0
    are a ``"dead fraction"``. ``truncation`` is for data that hold only failures: it is the age by which each unit had
    to fail to be seen, as one number, a list or the name of a column. Where the ages come from dates, it may be the
    date on which the records end.

    ``bathtub=True`` fits infant mortality in a defective fraction, together with wear-out in all units. Where causes
    are known, give their labels, as in ``bathtub={"defect": ["solder", "chip"], "wear": "fan"}``. It takes
    ``dead_on_arrival`` too.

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
    data, ages = (
        (life_data(data, columns, fit, by), None) if truncation is None else read(data, columns, fit, by, truncation)
    )
    by_mode = isinstance(by, str) and by == "mode"
    plain = defective is dead_on_arrival is bathtub is False and ages is masked is None
    if (count := whole(populations, "populations")) not in (1, 2, 3):
        raise DataError(f"populations must be 1, 2 or 3, not {populations!r}; populations=2 fits two subpopulations")
    if not plain or count == 3 or (by_mode and has_vague_modes(data)):
        layout = layout_of(
            data,
            family,
            by_mode=by_mode,
            populations=count,
            defective=defective,
            dead_on_arrival=dead_on_arrival,
            truncation=ages,
            masked=masked,
            bathtub=bathtub,
        )
        if layout.options:
            if method != "maximum-likelihood" or free or positions or regress or rank is not None:
                raise DataError("this model is fitted by maximum likelihood, and takes only fixed= and bounds=")
            return _population(data, layout, None if by_mode else by, fixed, bounds)
    if by_mode and isinstance(family, Mapping):
        family = {mode: as_family(own) for mode, own in family.items()}
    else:
        family = as_family(family)
    if bounds is None and method == "maximum-likelihood":
        bounds = DEFAULT_BOUNDS
    if count != 1 or by is not None:
        given = {"fixed": dict(fixed or {}), "free": (free,) if isinstance(free, str) else tuple(free)}
        others = {"bounds": bounds, "method": method, "positions": positions, "regress": regress, "rank": rank}
        parts = None if by is None else "mode" if by_mode else "group"
        return _in_parts(data, family, parts, populations, given | others | {"draws": draws, "seed": seed})
    repeated = bounds in ("bootstrap", "bootstrap-rows")
    own = bounds if not repeated else "wald" if method == "maximum-likelihood" else None
    unset = fixed is None and positions is None and regress is None and rank is None
    if unset and own is DEFAULT_BOUNDS and type(free) is tuple and not free and method == "maximum-likelihood":
        fitter, options = _usual_fitter(family)
    else:
        fitter, options = make_fitter(family, fixed, free, own, method, positions, regress, rank)
    core = fitter.fit(data._core)
    if free or method != "maximum-likelihood":
        warn(core.warnings())
    if repeated:
        draws, seed = drawing(draws, seed)
        options = options | {"bounds": bounds, "draws": draws, "seed": seed}
        core = core.bootstrapped(bounds == "bootstrap-rows", draws, seed)
    return Fit(core, data, family, options, fit)


def _population(
    data: LifeData, layout: Layout, by: Hashable | None, fixed: Mapping[str, float] | None, bounds: str | None
) -> PopulationFit | Groups[Any]:
    if (bounds := bounds or DEFAULT_BOUNDS) not in (known := (*get_args(Likelihood), "likelihood-ratio")):
        refuse("bounds for this model", bounds, known)
    given = {"family": layout.family, **layout.options, "fixed": dict(fixed or {}), "bounds": bounds}
    if by is not None:
        return by_group(fit, data, by, given)
    kind = BathtubFit if "bathtub" in layout.options else PopulationFit
    return kind(data, layout, fixed, bounds, (rebuild, (fit, {"data": data, **given})))


def _in_parts(
    data: LifeData, family: Any, by: str | None, populations: int, options: dict[str, Any]
) -> GroupFits | ModesFit | MixtureFit | Groups[Any]:
    def fitting(rows: LifeData, part_family: Family) -> Fit:
        found: Fit = fit(rows, part_family, **options)
        return found

    recipe = rebuild, (fit, {"data": data, "family": family, "by": by, "populations": populations, **options})
    plain = (
        options["bounds"] in ("likelihood-ratio", *get_args(Likelihood)) and options["method"] == "maximum-likelihood"
    )
    if populations != 1:
        others = ("fixed", "free", "positions", "regress", "rank")
        if by == "mode" or not plain or any(options[name] for name in others):
            raise DataError("a mixture is fitted by maximum likelihood, and takes no other options")
        if by:
            return by_group(fit, data, by, {"family": family, "populations": populations, **options})
        return MixtureFit(data, family, recipe)
    if by == "group":
        # A bootstrap draws its own numbers, and a plan is shared out among the groups, so those are fitted one by one.
        names = ("fixed", "free", "bounds", "method", "positions", "regress", "rank")
        at_once = data.plan is None and options["bounds"] not in get_args(Bootstrap)
        fitter = make_fitter(family, *(options[name] for name in names))[0] if at_once else None
        return GroupFits(data, lambda rows: fitting(rows, family), recipe, fitter, family)
    if not plain:
        raise DataError("modes are fitted by maximum likelihood, with its bounds; for others, fit data.by_mode()[mode]")
    return ModesFit(data, family, fitting, recipe)


@functools.cache
def _usual_fitter(family: Family) -> tuple[_core.Fitter, Options]:
    """Making one takes a third as long as a small fit."""
    return make_fitter(family, bounds=DEFAULT_BOUNDS)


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
    fixed_values = {key: real(value, key) for key, value in family._canonical(dict(fixed)).items()} if fixed else {}
    freed = tuple(map(family._own_name, (free,) if isinstance(free, str) else free))
    if freed and (both := fixed_values.keys() & freed):
        raise DataError(f"{both.pop()} cannot be both fixed and free; leave it out of fixed= or out of free=")
    known = [*fixed_values.items(), *((key, None) for key in freed)]
    name = family._core_name([*fixed_values, *freed])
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
