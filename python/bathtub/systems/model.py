"""A system that is not repaired."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, real, shaped, whole
from .._warn import warn
from ..errors import DataError, LimitError, NoEstimateError
from ..inference import Estimate
from .base import MAX_EVENTS, Model, one_time, times
from .parts import is_exponential, source
from .sets import MinimalSets
from .structure import Structure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Measure: TypeAlias = Literal[
    "birnbaum", "criticality", "fussell_vesely", "risk_achievement_worth", "risk_reduction_worth"
]
Scheme: TypeAlias = Literal["accelerated", "crude", "failure-order", "fixed-failure-count", "events"]


class System(Model):
    """A structure with its components' laws or probabilities, from ``Structure.given`` or ``read_open_psa``.

    ``t`` can be left out where nothing depends on time.

    >>> model = bt.systems.parallel("a", "b", "c").given(unreliability=1e-9)
    >>> f"{model.unreliability():.6g}"
    '1e-27'
    """

    def __init__(self, structure: Structure, known: Mapping[str, Any]) -> None:
        super().__init__(structure, known)
        parts = self._parts
        parts.refuse("crews shut_off", "applies only with repair=")
        self._solvable = True
        for size, members in parts.spares:
            kind = parts.kinds[parts.kind_of[members[0]]]
            if kind.way != "life":
                raise DataError(f"{kind.name!r} has spares, so it needs a life=; else put its units in parallel")
            if size and len(members) == 1 and is_exponential(kind.value):
                parts.effects[members[0]] = "spares", float(size)
            elif size:
                self._solvable = False
        self._assembly = parts.assembly()
        self._core = _core.System(self._assembly, [source(kind) for kind in parts.kinds])

    def reliability(self, t: ArrayLike | None = None) -> Any:
        """The probability that the system works at time ``t``."""
        return self._chance(t, works=True)

    def unreliability(self, t: ArrayLike | None = None) -> Any:
        """The probability that it has failed, or that the top event occurs, with all its digits however small."""
        return self._chance(t, works=False)

    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate of systems that have reached age ``t``."""
        at = floats(t, "t")
        return shaped(self._exact().hazard(at.ravel()), at.shape)

    def b_life(self, p: ArrayLike) -> Any:
        """The age by which the fraction ``p`` of systems has failed."""
        at = floats(p, "p")
        return shaped(self._exact().b_life(at.ravel()), at.shape)

    def mean_life(self) -> Any:
        """The mean age at which the system fails; ``inf`` if it may never."""
        return self._exact().mean_life()

    def working(self, t: float | None = None) -> Floats:
        """The probabilities that 0, 1, 2 and so on of the components work."""
        self._parts.refuse("common_causes", "makes the components dependent; use k_of_n for each count instead")
        return self._exact().working(one_time(t))

    def importance(
        self, t: float | None = None, *, measures: Measure | Sequence[Measure] | None = None
    ) -> pd.DataFrame:
        """A row for each component, the most critical first, and a column for each of the ``measures``.

        With Q the system's unreliability, q the component's, and Q1 and Q0 what Q is if the component has failed or
        not: ``birnbaum`` is Q1 - Q0; ``criticality`` is that times q / Q; ``fussell_vesely`` is the probability that a
        minimal cut set which holds the component has failed, over Q; ``risk_achievement_worth`` is Q1 / Q; and
        ``risk_reduction_worth`` is Q / Q0. By default ``fussell_vesely`` is left out if there is a NOT or XOR gate.

        >>> model = bt.systems.series("pump", bt.systems.parallel("a", "b")).given(reliability=0.9)
        >>> model.importance()["birnbaum"].round(4).to_dict()
        {'pump': 0.99, 'a': 0.09, 'b': 0.09}
        """
        import pandas as pd

        core, at = self._exact(), one_time(t)
        usual = [name for name in get_args(Measure) if name != "fussell_vesely" or self._parts.structure.coherent()]
        names = usual if measures is None else [measures] if isinstance(measures, str) else list(measures)
        try:
            columns = core.importance(at, names)
        except LimitError:
            if measures is not None or "fussell_vesely" not in names:
                raise
            names.remove("fussell_vesely")
            columns = core.importance(at, names)
            warn([("BathtubWarning", "fussell_vesely is left out, as it needs a larger node_budget=")])
        table = pd.DataFrame(
            dict(zip(names, columns, strict=True)), index=pd.Index(self._parts.names, name="component")
        )
        ranks = (
            table["criticality" if "criticality" in names else names[0]].map(lambda x: float(f"{x:.10g}"))
            if names
            else None
        )
        return table if ranks is None else table.loc[ranks.sort_values(ascending=False, kind="stable").index]

    def cut_sets(self, t: float | None = None) -> MinimalSets:
        """The minimal cut sets, those most likely to have failed by time ``t`` first. Counting them needs no ``t``."""
        return self._sets(one_time(t), paths=False)

    def path_sets(self, t: float | None = None) -> MinimalSets:
        """The minimal path sets, those most likely to work at time ``t`` first."""
        return self._sets(one_time(t), paths=True)

    def simulate(
        self,
        of: Literal["unreliability", "reliability", "mean_life"] = "unreliability",
        t: ArrayLike | None = None,
        *,
        scheme: Scheme | None = None,
        odds_factor: float | None = None,
        replications: int = 100_000,
        seed: int = 0,
        max_events: int = MAX_EVENTS,
    ) -> Estimate:
        """An estimate that needs no decision diagram. Its ``sd`` and its bounds are the error of simulation alone.

        The ``scheme`` is by default ``"accelerated"``, which multiplies each component's odds of failing by an
        ``odds_factor`` and so suits rare failures; or ``"events"`` for a mean life, and for spares that have no
        formula.

        >>> estimate = bt.systems.k_of_n(2, "a", "b", "c").given(unreliability=1e-6).simulate("unreliability")
        >>> abs(estimate.value - 3e-12) < 4 * estimate.sd < 1e-13
        True
        """
        if of not in ("unreliability", "reliability", "mean_life"):
            raise DataError(f'without repair=, simulate "unreliability", "reliability" or "mean_life", not {of!r}')
        by_events = of == "mean_life" or not self._solvable
        scheme = scheme or ("events" if by_events else "accelerated")
        if (by_events and scheme != "events") or (odds_factor is not None and scheme != "accelerated"):
            raise DataError('a mean life, and these spares, need scheme="events"; odds_factor needs "accelerated"')
        options = {
            "scheme": scheme,
            "odds_factor": odds_factor,
            "replications": replications,
            "seed": seed,
            "max_events": max_events,
        }
        if scheme == "events":
            if not self._parts.structure.coherent():
                raise DataError('with NOT or XOR a system can recover, so it has no life; use scheme="accelerated"')
            return self._history(_core.Upkeep(self._assembly, False, self._parts.spares, [], []), [], of, t, options)
        at, factor = times(t), None if odds_factor is None else real(odds_factor, "odds_factor")
        runs = whole(replications, "replications"), whole(seed, "seed")
        found = self._core.simulate(None if at is None else at.ravel(), of == "reliability", (scheme, factor), runs)
        return self._simulated(found, of, at, options)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["reliability", "unreliability", "importance"] = "reliability",
        t: float | None = None,
        measure: Measure = "criticality",
        label: str | None = None,
    ) -> Axes:
        """Draw a curve up to time ``t``, or the 20 most important components at it, and return the Axes."""
        from ..plots import systems

        if kind == "importance":
            return systems.importance_chart(self, ax, t, measure)
        if kind not in ("reliability", "unreliability"):
            raise DataError(f'kind must be "reliability", "unreliability" or "importance", not {kind!r}')
        return systems.curve(self, ax, kind, t, label)

    def _exact(self) -> _core.System:
        if not self._solvable:
            raise NoEstimateError("spares have a formula only if each serves one exponential component; use simulate()")
        return self._core

    def _chance(self, t: ArrayLike | None, *, works: bool) -> Any:
        at = times(t)
        return shaped(
            self._exact().chance(None if at is None else at.ravel(), works), np.shape(at) if at is not None else ()
        )

    def _sets(self, t: float | None, *, paths: bool) -> MinimalSets:
        chances = functools.partial(self._ln_chances, t, paths)
        again = self.path_sets if paths else self.cut_sets, (t,)
        return MinimalSets(self._parts.structure, self._parts.names, paths=paths, recipe=again, ln_chances=chances)

    def _ln_chances(self, t: float | None, works: bool) -> list[float]:
        return self._exact().ln_chances(t, works)

    def _title(self) -> str:
        return "System"
