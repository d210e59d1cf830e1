"""Pooled lives: groups whose B-lives vary about a common centre."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, real
from .._estimate import Estimate, Recipe
from .._progress import in_blocks, progress_bar
from .._record import rebuild
from .._warn import issue_warning
from ..data.accepted import Data, Keywords, life_data
from ..data.labels import Label
from ..data.life import LifeData
from ..data.parts import Parts
from ..distributions import Distribution, Exponential, Family, Lognormal, as_family
from ..errors import DataError
from ..inference.quantities import BLife, Quantity, Reliability, label_of
from .pool import USUAL_SPREAD, Asked, Method, Pool, Priors, checked_priors, core_prior, is_integrated

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_USUAL: Priors = {
    "spread": USUAL_SPREAD,
    "shape": Lognormal(mu=0.7, sigma=1),
    "sigma": Lognormal(mu=-0.4, sigma=1),
}
_Z_95 = 1.6448536269514722


def fit(
    data: Data,
    family: Family = "weibull",
    *,
    by: Hashable = "group",
    p: float = 0.10,
    method: Method = "integrated",
    fixed: Mapping[str, float] | None = None,
    vary_shape: bool = False,
    **columns: Unpack[Keywords],
) -> PooledLives:
    """Fit many related groups at once, such as part numbers, so that each borrows strength from the rest.

    ``data``, ``by`` and the ``columns`` are as for ``bt.fit``. The ``family`` is Weibull, lognormal, loglogistic or
    exponential. The groups share a shape, which ``fixed`` may give. The logarithm of a group's B-life, at the fraction
    ``p``, is normal about that of a ``centre``, with a standard deviation called the ``spread``.

    By default the bounds allow for the uncertain centre, spread and shape, under the weak priors of ``posterior``.
    ``method="maximum-likelihood"`` takes their estimates as the truth (empirical Bayes), which makes bounds too narrow
    unless there are many groups. It also allows ``vary_shape=True``, which gives each group a shape of its own.

    >>> table = {"hours": [410, 760, 900, 300, 900], "failed": [1, 1, 0, 1, 0], "part": ["a", "a", "a", "b", "c"]}
    >>> pool = bt.pooling.fit(table, "weibull", by="part")
    >>> bool(0 < pool["c"].b_life(0.10).lower(0.90) < 900)
    True
    """
    read, kind, fraction = _grouped(data, columns, fit, by), as_family(family), real(p, "p")
    known = {name: real(value, name) for name, value in kind._canonical(dict(fixed or {})).items()}
    if known.keys() - {*_shape_names(kind)}:
        raise DataError("fixed= can hold only the shape or sigma here; for other knowledge use bt.pooling.posterior")
    arguments = {
        "data": read,
        "family": kind,
        "p": fraction,
        "method": method,
        "fixed": known,
        "vary_shape": vary_shape,
    }
    recipe = rebuild, (fit, arguments)
    if is_integrated(method):
        if vary_shape:
            raise DataError('vary_shape=True needs method="maximum-likelihood"')
        return _integrated(read, kind, fraction, dict(known), recipe)
    parts, left_out = _usable(read)
    core = _core.Pool.fit_lives(parts.core, kind.__name__, fraction, next(iter(known.values()), None), bool(vary_shape))
    return PooledLives(core, parts, left_out, kind, fraction, {}, recipe)


def posterior(
    data: Data,
    family: Family = "weibull",
    prior: Mapping[str, Distribution | float] | None = None,
    *,
    by: Hashable = "group",
    p: float = 0.10,
    **columns: Unpack[Keywords],
) -> PooledLives:
    """Pool groups as ``fit`` does, with what you know of their population.

    ``prior`` maps "centre", "spread" and "shape" or "sigma" to distributions, or to numbers that fix them. A
    distribution is cut off below 0, so ``bt.Normal(mu=0, sigma=0.5)`` is a half-normal prior. By default the spread is
    gamma with a shape of 2 and a mean of 1, the shape is lognormal and within a factor of 5 of 2 with 90% probability,
    and the centre is left to the data. Given a prior on the centre, there are answers even if nothing has failed.

    >>> table = {"hours": [500, 900], "failed": [0, 0], "part": ["a", "b"]}
    >>> pool = bt.pooling.posterior(table, "weibull", {"centre": bt.Lognormal(mu=7, sigma=1), "beta": 2}, by="part")
    >>> bool(pool["b"].b_life(0.10).value > pool["a"].b_life(0.10).value)
    True
    """
    read, kind, fraction = _grouped(data, columns, posterior, by), as_family(family), real(p, "p")
    priors = checked_priors(prior, ["centre", "spread", *_shape_names(kind)], kind._symbols)
    recipe = rebuild, (posterior, {"data": read, "family": kind, "prior": priors, "p": fraction})
    return _integrated(read, kind, fraction, priors, recipe)


def _grouped(data: Data, columns: Keywords, caller: Any, by: Hashable) -> LifeData:
    if by is None or (isinstance(by, str) and by == "mode"):
        raise DataError('by= names the column of groups to pool, as in by="part_number"')
    return life_data(data, columns, caller, by)


class _LeftOut(NamedTuple):
    """All the groups, and why some cannot be used."""

    among: Parts
    problems: dict[Label, str]


def _usable(data: LifeData) -> tuple[Parts, _LeftOut]:
    """Without the groups whose data no life can have, such as a failure at age 0."""
    parts = Parts(data)
    labels = list(parts)
    problems = {labels[i]: parts.placed(labels[i], text) for i, text in parts.core.impossible()}
    if not problems:
        return parts, _LeftOut(parts, {})
    label, first = next(iter(problems.items()))
    if len(labels) - len(problems) < 2:
        raise DataError(first)
    more = f" (and {len(problems) - 1:,} more like this; see the column 'note' of to_frame())" * (len(problems) > 1)
    issue_warning(f"group {label!r} was left out: {first}{more}")
    return parts.without(problems), _LeftOut(parts, problems)


def _lognormal_like(estimate: Estimate) -> Distribution | float:
    """With the same 5% and 95% points."""
    low, high = (math.log(float(end)) for end in estimate.interval(0.90))
    return Lognormal(mu=(low + high) / 2, sigma=(high - low) / (2 * _Z_95)) if high > low else float(estimate.value)


def _shape_names(family: type[Distribution]) -> list[str]:
    return [] if family is Exponential else ["sigma" if family is Lognormal else "shape"]


def _integrated(data: LifeData, family: type[Distribution], p: float, given: Priors, recipe: Recipe) -> PooledLives:
    (parts, left_out), names = _usable(data), _shape_names(family)
    priors = {name: _USUAL[name] for name in ["spread", *names]} | given
    spread, shape = core_prior(priors["spread"]), core_prior(priors[names[0]]) if names else 1.0
    centre = core_prior(priors["centre"]) if "centre" in priors else None
    with progress_bar(None, "spreads") as advance:
        core = _core.Pool.integrate_lives(
            parts.core, family.__name__, p, (spread, shape, centre), "spread" not in given, advance
        )
    return PooledLives(core, parts, left_out, family, p, priors, recipe)


class PooledLives(Pool):
    """The result of ``bt.pooling.fit`` or ``posterior``: a mapping from each group to its life.

    ``pool.new`` is the life of a new group. The pool itself can be the ``prior=`` of ``bt.posterior`` for one.

    >>> table = {"hours": [410, 760, 900, 300, 900], "failed": [1, 1, 0, 1, 0], "part": ["a", "a", "a", "b", "c"]}
    >>> bt.pooling.fit(table, by="part").to_frame()["failures"].tolist()
    [2, 1, 0]
    """

    def __init__(
        self,
        core: _core.Pool,
        parts: Parts,
        left_out: _LeftOut,
        family: type[Distribution],
        p: float,
        priors: Priors,
        recipe: Recipe,
    ) -> None:
        self._parts, self._family, self._p, self._by = parts, family, p, parts.data._names.group or "group"
        self._all_parts, self._problems = left_out
        super().__init__(core, list(parts), priors, parts.data._core.digest(), recipe)

    @property
    def data(self) -> LifeData:
        """The data of all the groups."""
        return self._parts.data

    @property
    def prior(self) -> dict[str | Quantity, Distribution | float]:
        """For a new part: lognormal priors with the 5% and 95% points of a new group's B-life and shape."""
        new = self.new
        keys: list[str | Quantity] = [BLife(self._p), *_shape_names(self._family)]
        return {key: _lognormal_like(new[key]) for key in keys}

    def to_frame(
        self, *, b_life: ArrayLike | None = None, t: ArrayLike = (), confidence: float | None = 0.90
    ) -> pd.DataFrame:
        """A row for each group: its units and failures, and its own and pooled figures, with two-sided intervals.

        Each fraction in ``b_life`` (by default ``p``) and each age in ``t`` adds columns. A group's own figure uses
        only its own data, with the common shape. If any group was left out, a last column has a ``note`` that says why.
        """
        fractions = floats(self._p if b_life is None else b_life, "b_life").ravel()
        asked = _asked([*map(BLife, fractions), *map(Reliability, floats(t, "t").ravel())])
        counts = {"units": self._parts.units.astype(np.int64), "failures": self._parts.failures.astype(np.int64)}
        table, every = self._frame(counts, asked, confidence), self._all_parts
        if not self._problems:
            return table
        from .._tables import summary_of

        usual = table["note"].iloc[0] if "note" in table else ""
        table = table.reindex(every.as_given()).assign(
            units=every.units.astype(np.int64),
            failures=every.failures.astype(np.int64),
            note=[self._problems.get(label, usual) for label in every],
        )
        return summary_of(table, {}, self._ages())

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """The table of ``to_frame``, with the shortest lives first."""
        table = self.to_frame(t=t, confidence=confidence)
        ordered = type(table)(table.sort_values(label_of(BLife(self._p))))
        ordered._footnote = table._footnote  # type: ignore[attr-defined]
        return ordered

    def plot(
        self, ax: Axes | None = None, *, b_life: float | None = None, confidence: float = 0.90, most: int = 20
    ) -> Axes:
        """Draw the own and the pooled B-lives of the ``most`` worst groups, the worst first. Returns the Axes."""
        asked = _asked([BLife(self._p if b_life is None else real(b_life, "b_life"))])
        x = f"{next(iter(asked))} life" + f" ({self.data.unit})" * bool(self.data.unit)
        note = "A group's own figure takes the common shape as known; with no failures it has only a lower bound."
        return self._plot(ax, asked, confidence, most, 1, x, note)

    def _own(self, asked: Asked, confidence: float | None, positions: Sequence[int] | None = None) -> Floats:
        shapes: list[tuple[str, float | None]] = [
            (name, float(self.population[name].value)) for name in _shape_names(self._family)
        ]
        fitter = _core.Fitter(self._family.__name__, shapes, None)
        blocks = in_blocks(len(self), "groups", 256) if positions is None else [(i, i + 1) for i in positions]
        found = [self._parts.core.fit(fitter, block, list(asked.values()), confidence).figures for block in blocks]
        return np.concatenate(found).reshape(-1, len(asked), 1 if confidence is None else 3)

    def _as_given(self) -> list[object]:
        return self._parts.as_given()

    def _all_data(self) -> LifeData:
        return self.data

    def _data_of(self, label: Label) -> LifeData | None:
        return self._parts[label] if self._parts.units[self._positions[label]] else None

    def _title(self) -> str:
        return f"Pooled {self._family.__name__} lives, by {self._by}"

    def _description(self) -> list[str]:
        name = label_of(BLife(self._p))
        return [
            f"{self.data._description()}; {self._counted(self._parts.failures)}",
            f"The centre is a typical group's {name} life, and the spread is the standard deviation of ln {name}",
        ]


def _asked(quantities: list[Quantity]) -> Asked:
    return {label_of(one): (one._kind(), float(one._at)) for one in quantities}
