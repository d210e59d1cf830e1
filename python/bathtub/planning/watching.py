"""Limits that hold at every look at once, so that a test may stop whenever and for whatever reason."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, column, floats, one_each, real
from .._record import rebuild
from ..data.life import LifeData, core_of
from ..distributions import Gamma
from ..errors import DataError
from ..inference import Estimate, Reliability
from ..inference.estimate import Recipe
from .risks import Verdict, levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Totals: TypeAlias = Mapping[Any, ArrayLike] | ArrayLike
"""A value for each look: one list, or a dict, frame or array with a column for each part."""
Groups: TypeAlias = Sequence[Sequence[Hashable]]


class Watch(Estimate):
    """The result of ``watch_trials`` and ``watch_rates``: an estimate with a point for each look, numbered from 1."""

    __slots__ = ("_failures", "_watch")

    def __init__(self, watch: _core.Watch, name: str, failures: Floats, recipe: Recipe) -> None:
        super().__init__(watch.estimates(), name, recipe, "look", np.arange(1.0, len(failures) + 1))
        self._watch, self._failures = watch, failures

    def judge(self, *, good: float, bad: float, producer_risk: float = 0.10, consumer_risk: float = 0.10) -> Verdict:
        """Reject at the first look whose limits rule out ``good``, or accept at the first that rules out ``bad``."""
        decision, look = self._watch.judge(levels(good, bad, producer_risk, consumer_risk))
        return Verdict(decision=decision, length=look + 1, failures=int(self._failures[look].sum()))

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the two-sided limits against the look, and return the Axes."""
        from ..plots import planning

        return planning.watch_plot(self, ax, confidence, label)


def watch_trials(
    failures: Totals,
    trials: Totals,
    *,
    groups: Groups | None = None,
    prior_failures: ArrayLike = 0.5,
    prior_trials: ArrayLike = 1,
) -> Watch:
    """Limits on a unit's or a system's unreliability, from the ``failures`` and ``trials`` so far at each look.

    The system is ``groups`` in series, each of parts in parallel, named by column; a repeated name is another unit of
    the same kind. By default the parts are in series. ``prior_failures`` in ``prior_trials`` is a first guess at each
    part, made before the test; it affects the limits' width but never their validity.

    >>> watch = bt.planning.watch_trials([0, 0, 1, 1], [10, 20, 30, 40], prior_trials=10)
    >>> watch.upper(0.90).round(2).tolist()
    [0.25, 0.14, 0.14, 0.14]
    """
    names, counts, amounts = _tables(failures, trials, "trials")
    guesses = [
        one_each(x, name, len(names), "parts")
        for name, x in [("prior_failures", prior_failures), ("prior_trials", prior_trials)]
    ]
    priors = list(zip(*guesses, strict=True))
    core = _core.Watch("unreliability", (_positions(groups, names), 1), True, counts.ravel(), amounts.ravel(), priors)
    given: dict[str, Any] = {"failures": _by_name(counts, names), "trials": _by_name(amounts, names), "groups": groups}
    given |= {"prior_failures": guesses[0], "prior_trials": guesses[1]}
    return Watch(core, "unreliability", counts, (rebuild, (watch_trials, given)))


def watch_rates(
    failures: Totals,
    exposure: Totals,
    *,
    prior: Gamma | Sequence[Gamma],
    of: Literal["rate", "unreliability", "availability"] = "rate",
    groups: Groups | None = None,
    t: float | None = None,
) -> Watch:
    """Limits from constant rates, given the ``failures`` and ``exposure`` so far at each look.

    ``of`` is the parts' total rate, or the unreliability over ``t`` of ``groups`` as in ``watch_trials``, or the
    availability; then the first column is failures in up time and the second repairs in down time. ``prior`` is a first
    guess at each rate, made before the test; it affects the limits' width but never their validity.

    >>> watch = bt.planning.watch_rates([0, 2, 3], [500, 1500, 4000], prior=bt.Gamma(shape=1, rate=1000))
    >>> watch.upper(0.95).round(4).tolist()
    [0.0068, 0.0057, 0.0026]
    """
    names, counts, amounts = _tables(failures, exposure, "exposure")
    if (of == "unreliability") != (t is not None) or (groups is not None and t is None):
        raise DataError('t and groups belong to of="unreliability", which needs t')
    guesses = list(prior) if isinstance(prior, Sequence) else [prior] * len(names)
    if len(guesses) != len(names):
        raise DataError(f"prior must be one bt.Gamma, or one for each of the {len(names)} parts")
    system = _positions(groups, names), 1.0 if t is None else real(t, "t")
    core = _core.Watch(of, system, False, counts.ravel(), amounts.ravel(), list(map(_shape_and_rate, guesses)))
    given = {"failures": _by_name(counts, names), "exposure": _by_name(amounts, names), "prior": guesses}
    recipe = rebuild, (watch_rates, given | {"of": of, "groups": groups, "t": t})
    return Watch(core, of, counts[:, :1] if of == "availability" else counts, recipe)


def watch_weibull(data: LifeData, t: float, *, prior: Gamma, shapes: ArrayLike = (0.5, 1, 2, 4)) -> Estimate:
    """Limits on a Weibull reliability at ``t``, of any shape, from the ages so far, however the test came to stop.

    ``shapes``, and a ``prior`` on the cumulative hazard at ``t``, are first guesses made before the test. They affect
    the limits' width but never their validity.

    >>> data = bt.LifeData.from_failures([50, 75, 125, 250, 300], [300] * 5)
    >>> round(bt.planning.watch_weibull(data, 40, prior=bt.Gamma(shape=0.5, rate=5)).lower(0.90), 3)
    0.576
    """
    age, guesses = real(t, "t"), column(shapes, "shapes").tolist()
    core = _core.watch_weibull(core_of(data), age, guesses, _shape_and_rate(prior))
    return Estimate(
        core, Reliability._label(age), (functools.partial(watch_weibull, prior=prior, shapes=guesses), (data, t))
    )


def watch_length(
    unreliability: Totals,
    *,
    good: float,
    bad: float,
    producer_risk: float = 0.10,
    consumer_risk: float = 0.10,
    trials: ArrayLike = 1,
    groups: Groups | None = None,
) -> float:
    """Roughly the looks that ``watch_trials(...).judge`` takes, with each part's true ``unreliability``.

    ``trials`` is each part's between looks. The figure is optimistic: real tests often take twice as long.

    >>> round(bt.planning.watch_length([0.1, 0.1], groups=[[0, 1]], good=0.01, bad=0.05, consumer_risk=0.05), 1)
    28.5
    """
    parts: dict[Any, Any] = dict(
        unreliability.items() if hasattr(unreliability, "items") else enumerate(np.atleast_1d(unreliability))
    )
    names, chances = list(parts), column(list(parts.values()), "unreliability").tolist()
    given = levels(good, bad, producer_risk, consumer_risk)
    return _core.watch_length(
        _positions(groups, names), one_each(trials, "trials", len(names), "parts"), chances, given
    )


def _columns(totals: Any, name: str) -> dict[Hashable, Floats]:
    if isinstance(totals, Mapping) or hasattr(totals, "columns"):
        return {part: column(totals[part], name) for part in getattr(totals, "columns", totals)}
    array = floats(totals, name)
    return dict(enumerate(array.T if array.ndim == 2 else [column(array, name)]))


def _tables(failures: Totals, amounts: Totals, name: str) -> tuple[list[Hashable], Floats, Floats]:
    """The parts' names, and both totals with a row for each look. One plain list of amounts serves all parts."""
    counts, sizes = _columns(failures, "failures"), _columns(amounts, name)
    sizes = dict.fromkeys(counts, sizes[0]) if list(sizes) == [0] else sizes
    if sizes.keys() != counts.keys() or len({len(x) for x in [*counts.values(), *sizes.values()]}) != 1:
        raise DataError(f"failures and {name} must have the same parts, each with a value for every look")
    return list(counts), np.column_stack(list(counts.values())), np.column_stack([sizes[part] for part in counts])


def _by_name(table: Floats, names: list[Hashable]) -> dict[Hashable, Floats]:
    return dict(zip(names, table.T, strict=True))


def _positions(groups: Groups | None, names: list[Hashable]) -> list[list[int]]:
    if groups is None:
        return [[i] for i in range(len(names))]
    if any(
        isinstance(group, str) or not hasattr(group, "__iter__") or not set(group) <= set(names) for group in groups
    ):
        raise DataError(f"groups must be a list of lists of the parts {names}, not {groups!r}")
    return [[names.index(part) for part in group] for group in groups]


def _shape_and_rate(prior: object) -> tuple[float, float]:
    if not isinstance(prior, Gamma):
        raise TypeError(f"the prior must be a bt.Gamma, not {prior!r}")
    return prior.shape, prior.rate
