"""Limits that hold at every look at once, so that a test may stop whenever and for whatever reason."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, aligned, column, floats, one_each, pair, real
from .._estimate import Recipe
from .._record import rebuild
from .._types import Frame, is_frame
from .._warn import issue_warning
from ..data.life import LifeData, core_of
from ..distributions import Distribution, Gamma
from ..errors import DataError
from ..inference import Estimate, Reliability
from .risks import Verdict, levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Totals: TypeAlias = Mapping[Any, ArrayLike] | ArrayLike
"""A value for each look: one list, or a dict, frame or array with a column for each part."""
Guess: TypeAlias = tuple[float, float] | Gamma
Groups: TypeAlias = Sequence[Sequence[Hashable]]


class Watch(Estimate):
    """The result of ``watch``: an estimate with a point for each look, numbered from 1.

    >>> bt.planning.watch([0, 0, 0], trials=[10, 20, 30], prior=(0.5, 10)).judge(good=0.02, bad=0.2).decision
    'accept'
    """

    __slots__ = ("_failures", "_watch")

    def __init__(self, core: _core.ConfidenceSequence, name: str, failures: Floats, recipe: Recipe) -> None:
        super().__init__(core.estimates(), name, recipe, "look", np.arange(1.0, len(failures) + 1))
        self._watch, self._failures = core, failures

    def interval(self, confidence: float = 0.90) -> tuple[Numbers, Numbers]:
        """The limits at each look, as (lower, upper). They only ever narrow, so they can cross, which warns."""
        lower, upper = super().interval(confidence)
        if (crossed := np.flatnonzero(np.greater(lower, upper))).size:
            issue_warning(f"the limits cross at look {crossed[0] + 1}: no one constant level fits all the looks")
        return lower, upper

    def judge(self, *, good: float, bad: float, producer_risk: float = 0.10, consumer_risk: float = 0.10) -> Verdict:
        """Reject at the first look whose limits rule out ``good``, or accept at the first that rules out ``bad``."""
        found = self._watch.judge(levels(good, bad, producer_risk, consumer_risk))
        return Verdict(decision=found.decision, length=found.look + 1, failures=int(self._failures[found.look].sum()))

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the two-sided limits against the look, and return the Axes."""
        from ..plots import planning

        return planning.watch_plot(ax, self.interval(confidence), confidence, self._name, label)


def watch(
    failures: Totals,
    *,
    trials: Totals | None = None,
    exposure: Totals | None = None,
    prior: Guess | Sequence[Guess] | None = None,
    of: Literal["rate", "unreliability", "availability"] | None = None,
    groups: Groups | None = None,
    mission: float | None = None,
) -> Watch:
    """Limits on a unit or a system, from the ``failures`` and the ``trials`` or ``exposure`` so far at each look.

    Trials give limits on the unreliability. Exposure gives them on the parts' total rate; or ``of`` the unreliability
    over a ``mission``; or of the availability, when the first column is failures in up time and the second repairs in
    down time. The system is ``groups`` in series, each of parts in parallel, named by column; a repeated name is
    another unit of the same kind. By default the parts are in series.

    ``prior`` is a first guess at every part or at each, made before the test: so many (failures, trials or exposure),
    by default (0.5, 1) for trials; or a ``bt.Gamma`` on a rate. It affects the limits' width but never their validity.

    >>> bt.planning.watch([0, 0, 1, 1], trials=[10, 20, 30, 40], prior=(0.5, 10)).upper(0.90).round(2).tolist()
    [0.25, 0.14, 0.14, 0.14]
    >>> bt.planning.watch([0, 2, 3], exposure=[500, 1500, 4000], prior=(1, 1000)).upper(0.95).round(4).tolist()
    [0.0068, 0.0057, 0.0026]
    """
    amount, totals = ("exposure", exposure) if trials is None else ("trials", trials)
    if totals is None or (trials is not None and exposure is not None):
        raise TypeError("give either trials= or exposure=")
    of = of or ("rate" if trials is None else "unreliability")
    if trials is not None and (of != "unreliability" or mission is not None):
        raise DataError("trials give limits on the unreliability of one trial; of= and mission= need exposure=")
    if trials is None and ((of == "unreliability") != (mission is not None) or (groups is not None and not mission)):
        raise DataError('mission and groups belong to of="unreliability", which needs the mission')
    if trials is None and prior is None:
        raise TypeError("exposure needs a first guess, such as prior=(1, 1000) for one failure in 1000")
    names, counts, amounts = _tables(failures, totals, amount)
    guesses = _guesses((0.5, 1) if prior is None else prior, len(names), rates=trials is None)
    system = _positions(groups, names), 1.0 if mission is None else real(mission, "mission")
    core = _core.ConfidenceSequence(of, system, trials is not None, counts.ravel(), amounts.ravel(), guesses)
    given = {"failures": _by_name(counts, names), amount: _by_name(amounts, names), "prior": guesses}
    recipe = rebuild, (watch, given | {"of": of, "groups": groups, "mission": mission})
    return Watch(core, of, counts[:, :1] if of == "availability" else counts, recipe)


def watch_weibull(data: LifeData, mission: float, *, prior: Guess, shapes: ArrayLike = (0.5, 1, 2, 4)) -> Estimate:
    """Limits on a Weibull reliability over a ``mission``, of any shape, however the test came to stop.

    ``shapes`` and ``prior`` are first guesses, as for ``watch``. The prior is so many (failures, missions), or a
    ``bt.Gamma`` on the mission's cumulative hazard.

    >>> data = bt.LifeData.from_failures([50, 75, 125, 250, 300], [300] * 5)
    >>> round(bt.planning.watch_weibull(data, 40, prior=(0.5, 5)).lower(0.90), 3)
    0.576
    """
    age, tried = real(mission, "mission"), column(shapes, "shapes").tolist()
    core = _core.anytime_weibull(core_of(data), age, tried, *_guesses(prior, 1, rates=True))
    again = functools.partial(watch_weibull, prior=prior, shapes=tried), (data, age)
    return Estimate(core, Reliability._label(age), again, kind="reliability")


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
    """Roughly the looks that ``watch(...).judge`` takes, with each part's true ``unreliability``.

    ``trials`` is each part's between looks. The figure is optimistic: real tests often take twice as long.

    >>> round(bt.planning.watch_length([0.1, 0.1], groups=[[0, 1]], good=0.01, bad=0.05, consumer_risk=0.05), 1)
    28.5
    """
    parts: dict[Hashable, Any] = dict(
        unreliability.items() if hasattr(unreliability, "items") else enumerate(np.atleast_1d(unreliability))
    )
    names, chances = list(parts), column(list(parts.values()), "unreliability").tolist()
    given = levels(good, bad, producer_risk, consumer_risk)
    return _core.anytime_mean_steps(
        _positions(groups, names), one_each(trials, "trials", len(names), "parts"), chances, given
    )


def _columns(totals: Totals | Frame, name: str) -> dict[Hashable, Floats]:
    if isinstance(totals, Mapping) or is_frame(totals):
        return {part: column(totals[part], name) for part in (totals.columns if is_frame(totals) else totals)}
    array = floats(totals, name)
    return dict(enumerate(array.T if array.ndim == 2 else [column(array, name)]))


def _tables(failures: Totals, amounts: Totals, name: str) -> tuple[list[Hashable], Floats, Floats]:
    """The parts' names, and both totals with a row for each look. One plain list of amounts serves all parts."""
    failures, amounts = aligned(**{"failures": failures, name: amounts})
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


def _guesses(prior: Any, parts: int, *, rates: bool) -> list[tuple[float, float]]:
    """(failures, amount) for each part."""
    several = isinstance(prior, Sequence) and any(isinstance(one, Gamma | Sequence) for one in prior)
    given = list(prior) if several else [prior] * parts
    if len(given) != parts:
        raise DataError(f"prior must be one guess, or one for each of the {parts} parts")
    if any(isinstance(one, Distribution) and not (rates and isinstance(one, Gamma)) for one in given):
        raise TypeError("the prior is a pair such as (0.5, 10), for half a failure in 10; or a bt.Gamma on a rate")
    return [(one.shape, one.rate) if isinstance(one, Gamma) else pair(one, "prior") for one in given]
