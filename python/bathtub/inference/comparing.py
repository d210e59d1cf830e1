"""Which family suits the data."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np

from .. import _core
from .._arrays import whole
from .._life import is_life, title_of
from .._spelling import refuse
from .._warn import captured_warnings
from ..data.accepted import Data, Keywords
from ..data.labels import Label
from ..data.life import LifeData
from ..distributions import (
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    Loglogistic,
    Lognormal,
    Normal,
    Weibull,
    as_family,
)
from ..errors import BathtubError, ConvergenceError, DataError, NoEstimateError
from .composite import MixtureFit, ModesFit
from .fits import Fit
from .fitting import Family, fit
from .groups import Groups
from .layout import Truncation, layout_of, read
from .populations import PopulationFit
from .posteriors import Prior, posterior

if TYPE_CHECKING:
    import pandas as pd

_USUAL = (Exponential, Weibull, Lognormal, Loglogistic, Gamma, Normal, Gumbel)
_CRITERIA = ("aicc", "bic", "evidence", "anderson-darling")
_FIGURES = ["log_likelihood", "aicc", "bic", "log_evidence", "weight", "distance", "p_value", "p_value_se"]
_MOST_SIMULATED = 1_000_000
"""Rows simulated for each family, unless ``draws`` is given."""


Candidate: TypeAlias = Family | Fit | MixtureFit | ModesFit | PopulationFit | Groups[Any] | Distribution


class _Row(TypedDict, total=False):
    family: str
    parameters: int
    log_likelihood: float
    aicc: float
    bic: float
    log_evidence: float
    weight: float
    distance: float
    anderson_darling: float
    p_value: float
    p_value_se: float
    note: list[str]


def compare(
    data: Data,
    families: Iterable[Candidate] | None = None,
    *,
    by: Hashable = "aicc",
    priors: Mapping[Family, Prior] | None = None,
    draws: int | None = None,
    seed: int = 0,
    criterion: Literal["aicc", "bic", "evidence", "anderson-darling"] | None = None,
    defective: bool = False,
    dead_on_arrival: bool = False,
    truncation: Truncation = None,
    **columns: Unpack[Keywords],
) -> pd.DataFrame:
    """Distribution identification: fit several distributions to the same data and rank them, the best first.

    One that cannot be ranked comes last in the table, and its ``note`` says why.

    ``data`` and the ``columns`` are as for ``bt.fit``. The ``criterion`` is AICc by default. ``by`` names a column, to
    rank the families within each of its groups; it also takes a criterion.

    With ``defective``, ``dead_on_arrival`` or ``truncation``, each family is fitted with that option of ``bt.fit``.

    ``families`` may also hold fits of the same data, such as a three-parameter Weibull, a mixture, a defective
    fraction, a bathtub curve or a fit by group, and distributions that were stated beforehand. Fits that use truncation
    or the failures' modes can be ranked only against others that do. ``criterion="evidence"`` needs a proper prior for
    each family in ``priors``. ``weight`` is a family's share of the support, among those ranked.
    ``criterion="anderson-darling"`` ranks by Minitab's adjusted statistic, and gives no weights.

    The best may still be poor. ``distance`` is the greatest gap between the fitted and the observed unreliability, and
    a small ``p_value``, from ``draws`` refitted simulations (999, or fewer for large data), rejects the family.

    >>> bt.compare(bt.datasets.jet_engines(), ["exponential", "weibull"]).family.tolist()
    ['Weibull', 'Exponential']
    """
    import pandas as pd

    from .._tables import Summary

    ranked_by, grouping = (by, None) if isinstance(by, str) and by in _CRITERIA else ("aicc", by)
    if isinstance(data, LifeData) and grouping is not None and "group" not in data._labels:
        refuse("by", by, _CRITERIA)
    if (criterion or ranked_by) not in _CRITERIA:
        refuse("criterion", criterion, _CRITERIA)
    data, ages = read(data, columns, compare, grouping, truncation)
    flags = {"defective": defective, "dead_on_arrival": dead_on_arrival}
    options = layout_of(data, Weibull, by_mode=False, truncation=ages, masked=None, bathtub=False, **flags).options
    if options and priors:
        raise DataError(f"priors= cannot be combined with {next(iter(options))}=; compare posteriors' log_evidence")
    priors = priors and {as_family(family): prior for family, prior in priors.items()}
    given = [families] if isinstance(families, str) else (priors or _USUAL) if families is None else families
    candidates = [as_family(one) if isinstance(one, str) else one for one in given]
    if grouping is None:
        return _ranking(data, candidates, criterion or ranked_by, priors, draws, seed, options)
    tables, positions = {}, data._rows("group")
    for group, rows in data.by_group().items():
        own = options | ({"truncation": ages[positions[group]]} if isinstance(ages, np.ndarray) else {})
        tables[group] = _ranking(rows, candidates, criterion or ranked_by, priors, draws, seed, own)
    return Summary(pd.concat(tables, names=[data._names.group or "group", None]))


def _ranking(
    data: LifeData,
    given: Sequence[Candidate],
    by: str,
    priors: Mapping[Family, Prior] | None,
    draws: int | None,
    seed: int,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    from .._tables import Summary

    if by == "evidence" and not priors:
        raise DataError("the evidence needs a proper prior for each family, as in priors={bt.Weibull: {...}, ...}")
    candidates = list({id(one) if isinstance(one, Groups) else one: one for one in given}.values())
    if not candidates:
        raise DataError(
            'there is nothing to compare; name some distributions, as in bt.compare(data, ["weibull", "lognormal"])'
        )
    fitted = [_fitted(data, one, options) for one in candidates]
    if len({_conditions(one) for one, row in fitted if one is not None}) > 1:
        raise DataError(
            "these likelihoods are not of the same observations, since only some use truncation, failure modes or "
            "units dead on arrival; fit each candidate with the same such options, and give the fits"
        )
    work = max(len(data), data.failures)
    sampling = min(999, _MOST_SIMULATED // work) if draws is None else whole(draws, "draws"), whole(seed, "seed")
    rows = [
        row if one is None else _joined(_row(data, one, priors, *sampling, by == "anderson-darling"), row)
        for one, row in fitted
    ]
    ranked = []
    for row in rows:
        support = row.get("log_evidence", math.nan)
        if by == "anderson-darling":
            support = -row.get("anderson_darling", math.nan)
        elif by != "evidence":
            support = -0.5 * (row.get("aicc", math.nan) if by == "aicc" else row.get("bic", math.nan))
        if math.isfinite(support):
            ranked.append((support, row))
        elif by == "aicc" and "aicc" in row:
            row["note"].append('too few units for AICc with so many parameters; try criterion="bic"')
    ranked.sort(key=lambda pair: -pair[0])
    for (_, row), weight in zip(ranked, _core.softmax([support for support, _ in ranked]), strict=True):
        row["weight"] = weight
    ordered = [row for _, row in ranked] + [row for row in rows if "weight" not in row]
    columns = ["family", "parameters", *(name for name in _FIGURES if priors or name != "log_evidence"), "note"]
    if by == "anderson-darling":
        columns[columns.index("weight")] = "anderson_darling"
    table = Summary([{**row, "note": "; ".join(row["note"])} for row in ordered], columns=columns)
    return Summary(table.astype({"parameters": "Int64"}))


def _fitted(data: LifeData, candidate: Candidate, options: Mapping[str, Any]) -> tuple[Candidate | None, _Row]:
    """A family is fitted with the options, if there are any. The row has the warnings, or why there is no fit."""
    if not options or not isinstance(candidate, type):
        return candidate, {"note": []}
    with captured_warnings() as notes:
        try:
            found: PopulationFit = fit(data, candidate, **options)
        except (NoEstimateError, ConvergenceError) as error:
            return None, {"family": candidate.__name__, "note": [str(error)]}
        except DataError as error:
            # A fault in one row is the same for every family.
            if "truncation" in str(error):
                raise
            return None, {"family": candidate.__name__, "note": [str(error)]}
    return found, {"note": [message for _, message in notes]}


def _joined(row: _Row, earlier: _Row) -> _Row:
    return row | {"note": earlier["note"] + row["note"]}


def _are_alike(first: LifeData, second: LifeData) -> bool:
    """Whether they have the same rows. Only a fit that uses the groups or the modes has read them."""
    return all(map(np.array_equal, first._core.columns(), second._core.columns()))


def _conditions(candidate: Candidate) -> Hashable:
    """What a likelihood rests on, besides the ages."""
    if isinstance(candidate, ModesFit):
        return _by_rows(candidate.data, {mode: [mode] for mode in candidate.modes}, len(candidate.modes))
    if not isinstance(candidate, PopulationFit | Groups):
        return None
    each = candidate.values() if isinstance(candidate, Groups) else [candidate]
    if not (fits := [one for one in each if isinstance(one, PopulationFit)]):
        return None
    options = fits[0]._layout.options | (dict(candidate._for_rows) if isinstance(candidate, Groups) else {})
    if "truncation" in options:
        return np.full(len(candidate.data), options["truncation"]).tobytes()
    labels = {label: modes for one in fits for label, modes in one._layout.labels.items()}
    causes = _by_rows(candidate.data, labels, len(fits[0]._layout.families))
    return ("dead on arrival", causes) if any(one.parameters.get("dead fraction") for one in fits) else causes


def _by_rows(data: LifeData, labels: Mapping[Label, list[Label]], count: int) -> Hashable:
    """For each of so many modes, the failures that it may have caused. None if each may have caused them all."""
    if all(len(modes) == count for modes in labels.values()):
        return None
    rows = data._rows("mode")
    return frozenset(
        frozenset(row for label, own in labels.items() if mode in own for row in rows[label])
        for mode in {mode for own in labels.values() for mode in own}
    )


def _anderson_darling(row: _Row, distribution: Distribution, data: LifeData) -> list[str]:
    """Adds the statistic to the row, or returns the reason why not."""
    try:
        row["anderson_darling"] = distribution.anderson_darling(data)
    except NoEstimateError as error:
        return [str(error)]
    return []


def _row(
    data: LifeData, candidate: Candidate, priors: Mapping[Family, Prior] | None, draws: int, seed: int, adjusted: bool
) -> _Row:
    if isinstance(candidate, MixtureFit | ModesFit | PopulationFit | Groups | Distribution):
        return _row_of_no_family(data, candidate, adjusted)
    if is_life(candidate) and not isinstance(candidate, Fit):
        raise TypeError(
            f"a {type(candidate).__name__} has no maximum likelihood for these data to be ranked by; give families, "
            'their fits or known distributions, and rank posteriors with by="evidence" and priors='
        )
    family = candidate.family if isinstance(candidate, Fit) else as_family(candidate)
    name = family.__name__
    if isinstance(candidate, Fit):
        options = candidate._options
        if not _are_alike(candidate.data, data) or options["method"] != "maximum-likelihood":
            raise DataError(
                "a fit to compare must be by maximum likelihood, and of the same data"
                '; give the name of its distribution instead, such as "weibull", to have it fitted again'
            )
        name += "".join(f", {key} free" for key in options["free"])
        name += "".join(f", {key} fixed at {value:g}" for key, value in options["fixed"].items())
    row: _Row = {"family": name}
    with captured_warnings() as notes:
        try:
            found = candidate if isinstance(candidate, Fit) else fit(data, family)
            distribution = found.distribution
            row |= _criteria(found.log_likelihood, len(found.free), data)
            row["distance"] = distribution.kolmogorov_distance(data)
            notes += [("", note) for note in (_anderson_darling(row, distribution, data) if adjusted else ())]
            if draws < 19:
                notes.append(("", "a p value needs draws=19 or more"))
            else:
                test = found.goodness_of_fit(draws=draws, seed=seed)
                row |= {"p_value": test.p_value, "p_value_se": test.simulation_error}
        except BathtubError as error:
            notes.append(("", str(error)))
        try:
            if priors and (family not in priors or isinstance(candidate, Fit)):
                notes.append(("", "no prior was given, so there is no evidence"))
            elif priors:
                row["log_evidence"] = posterior(data, family, priors[family], seed=seed).log_evidence
        except BathtubError as error:
            notes.append(("", str(error)))
    return row | {"note": [message for _, message in notes]}


def _row_of_no_family(
    data: LifeData, candidate: MixtureFit | ModesFit | PopulationFit | Groups[Any] | Distribution, adjusted: bool
) -> _Row:
    """These are not refitted to simulated tests, so they have no p value."""
    if not isinstance(candidate, Distribution) and not _are_alike(candidate._data, data):
        raise DataError(
            "a fit to compare must be by maximum likelihood, and of the same data"
            '; give the name of its distribution instead, such as "weibull", to have it fitted again'
        )
    row: _Row = {"note": []}
    if isinstance(candidate, Groups):
        fits = list(candidate.values())
        first = fits[0]
        is_plain = isinstance(first, Fit) and first._options["method"] == "maximum-likelihood"
        if candidate._problems or not (is_plain or isinstance(first, MixtureFit | PopulationFit)):
            raise DataError("to be compared, every group needs a fit by maximum likelihood")
        name, count = f"{first.family.__name__ if is_plain else title_of(first)} by group", sum(map(_count, fits))
        log_likelihood = sum(fit.log_likelihood for fit in fits)
    else:
        known = candidate if isinstance(candidate, Distribution) else candidate.distribution
        name, count = (repr(known), 0) if known is candidate else (title_of(candidate), _count(candidate))
        if isinstance(candidate, Distribution):
            row["log_evidence"] = log_likelihood = known.log_likelihood(data)
        else:
            log_likelihood = candidate.log_likelihood
        if isinstance(candidate, PopulationFit):
            name += "".join(f", {key} fixed at {value:g}" for key, value in candidate._fixed_values().items())
        # Returns alone do not follow the population's curve.
        if isinstance(candidate, Distribution) or candidate._own_data() is not None:
            row["note"] += _anderson_darling(row, known, data) if adjusted else []
            with contextlib.suppress(NoEstimateError):
                row["distance"] = known.kolmogorov_distance(data)
    if log_likelihood == -math.inf:
        row["note"].append("it makes some of these lives impossible")
    return row | {"family": name} | _criteria(log_likelihood, count, data)


def _count(found: Any) -> int:
    """Of the parameters that a fit estimated."""
    if isinstance(found, ModesFit):
        return sum(map(_count, found.modes.values()))
    if isinstance(found, PopulationFit):
        return found._core.size()
    return len(found.free if isinstance(found, Fit) else found.parameters)


def _criteria(log_likelihood: float, parameters: int, data: LifeData) -> _Row:
    row: _Row = {"parameters": parameters, "log_likelihood": log_likelihood}
    found = _core.criteria(log_likelihood, parameters, data.units)
    return row if log_likelihood == -math.inf else row | {"aicc": found.aicc, "bic": found.bic}
