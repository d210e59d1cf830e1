"""A system that is not repaired."""

from __future__ import annotations

import contextlib
import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, optional_real, shaped, whole
from .._warn import issue_warning
from ..errors import BathtubError, DataError, LimitError, NoEstimateError
from ..inference import BLife, Estimate, Hazard, MeanLife, Quantity, Reliability, Unreliability
from ..inference.estimate import Answer
from .base import MAX_EVENTS, Model, flat, one_time, times
from .formula import Formula
from .function import StructureFunction
from .parts import part_model
from .sets import MinimalSets
from .uncertain import is_uncertain, monte_carlo

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Measure: TypeAlias = Literal[
    "birnbaum", "criticality", "fussell_vesely", "risk_achievement_worth", "risk_reduction_worth"
]
Scheme: TypeAlias = Literal["accelerated", "crude", "failure-order", "fixed-failure-count", "events"]


_QUANTITIES: dict[str, type[Quantity]] = {
    "reliability": Reliability,
    "unreliability": Unreliability,
    "hazard": Hazard,
    "b_life": BLife,
    "mean_life": MeanLife,
}


class System(Model):
    """A structure with its components' distributions or probabilities, from ``Structure.given`` or ``read_open_psa``.

    ``t`` can be left out where nothing depends on time. Answers are floats or arrays; if any part is a fit or a
    posterior, they are ``Estimate``s that carry its uncertainty.

    >>> model = bt.systems.parallel("a", "b", "c").given(unreliability=1e-9)
    >>> f"{model.unreliability():.6g}"
    '1e-27'
    """

    def __init__(self, structure: StructureFunction, known: Mapping[str, Any]) -> None:
        super().__init__(structure, known)
        parts = self._parts
        parts.refuse("crews shut_off", "applies only with repair=")
        self._solvable, self._assembly = parts.add_spares(), parts.assembly()
        self._monte_carlo = (
            monte_carlo(parts, self._assembly, parts.kinds) if any(map(is_uncertain, parts.kinds)) else None
        )
        if self._monte_carlo is None:
            parts.refuse("subsystem_tests", "can only update parts that are uncertain")
            self._core = _core.System(self._assembly, [part_model(kind) for kind in parts.kinds])

    def reliability(self, t: ArrayLike | None = None) -> Answer:
        """The probability that the system works at time ``t``."""
        return self._ask("reliability", t)

    def unreliability(self, t: ArrayLike | None = None) -> Answer:
        """The probability that it has failed, or that the top event occurs, with all its digits however small."""
        return self._ask("unreliability", t)

    def hazard(self, t: ArrayLike) -> Answer:
        """The failure rate of systems that have reached age ``t``."""
        return self._ask("hazard", floats(t, "t"))

    def b_life(self, p: ArrayLike) -> Answer:
        """The age by which the fraction ``p`` of systems has failed."""
        return self._ask("b_life", floats(p, "p"))

    def mean_life(self) -> Answer:
        """The mean age at which the system fails; ``inf`` if it may never."""
        return self._ask("mean_life", None)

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
        With uncertain parts each cell is an ``Estimate``.

        >>> model = bt.systems.series("pump", bt.systems.parallel("a", "b")).given(reliability=0.9)
        >>> model.importance()["birnbaum"].round(4).to_dict()
        {'pump': 0.99, 'a': 0.09, 'b': 0.09}
        """
        import pandas as pd

        at = one_time(t)
        usual = [name for name in get_args(Measure) if name != "fussell_vesely" or self._parts.structure.coherent()]
        names = usual if measures is None else [measures] if isinstance(measures, str) else list(measures)
        try:
            columns = self._importance(at, names)
        except LimitError:
            if measures is not None or "fussell_vesely" not in names:
                raise
            names.remove("fussell_vesely")
            columns = self._importance(at, names)
            issue_warning("fussell_vesely is left out, as it needs a larger node_budget=")
        from .._tables import EstimateTable

        table = pd.DataFrame(
            dict(zip(names, columns, strict=True)), index=pd.Index(self._parts.names, name="component")
        )
        ranks = (
            table["criticality" if "criticality" in names else names[0]].map(lambda x: float(f"{float(x):.10g}"))
            if names
            else None
        )
        table = table if ranks is None else table.loc[ranks.sort_values(ascending=False, kind="stable").index]
        return table if self._monte_carlo is None else EstimateTable(table)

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
        """An estimate that needs no BDD. Its ``sd`` and its bounds are the error of simulation alone.

        The ``scheme`` is by default ``"accelerated"``, which multiplies each component's odds of failing by an
        ``odds_factor`` and so suits rare failures; or ``"events"`` for a mean life, and for spares that have no
        formula.

        >>> estimate = bt.systems.k_of_n(2, "a", "b", "c").given(unreliability=1e-6).simulate("unreliability")
        >>> abs(estimate.value - 3e-12) < 4 * estimate.sd < 1e-13
        True
        """
        if of not in ("unreliability", "reliability", "mean_life"):
            raise DataError(f'without repair=, simulate "unreliability", "reliability" or "mean_life", not {of!r}')
        self._certain()
        if of == "mean_life":
            self._check_life()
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
            return self._history(
                _core.RepairModel(self._assembly, False, self._parts.spares, [], []), [], of, t, options
            )
        at, factor = times(t), optional_real(odds_factor, "odds_factor")
        runs = whole(replications, "replications"), whole(seed, "seed")
        found = self._core.simulate(flat(at), of == "reliability", (scheme, factor), runs)
        return self._simulated(found, of, at, options)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["reliability", "unreliability", "importance"] = "reliability",
        t: float | None = None,
        measure: Measure = "criticality",
        confidence: float = 0.90,
        label: str | None = None,
    ) -> Axes:
        """Draw a curve up to time ``t``, or the 20 most important components at it, and return the Axes."""
        from ..plots import systems

        t = one_time(t)
        if kind == "importance":
            ranked = self.importance(t, measures=measure)[measure]
            cells = ranked.iloc[: systems.MOST_BARS]
            first = {name: float(cell) for name, cell in cells.items()}
            intervals = None if self._monte_carlo is None else [cell._band(confidence) for cell in cells]
            return systems.importance_chart(
                ax, first, intervals, components=len(ranked), measure=measure, t=t, confidence=confidence
            )
        if kind not in ("reliability", "unreliability"):
            raise DataError(f'kind must be "reliability", "unreliability" or "importance", not {kind!r}')
        uncertain = self._monte_carlo is not None
        model = self.given(draws=1 << 13) if uncertain and "draws" not in self._parts.known else self
        if t is None:
            with contextlib.suppress(BathtubError):
                t = float(model.b_life(0.95))
        ages = systems.ages_up_to(t, 81 if uncertain else 801)
        found = getattr(model, kind)(ages)
        values = found._plotted(confidence) if uncertain else found
        return systems.curve(ax, kind, ages, values, self.structure.name or "System", label)

    def _check_spares(self) -> None:
        if not self._solvable:
            raise NoEstimateError("spares have a formula only if each serves one exponential component; use simulate()")

    def _check_life(self) -> None:
        parts = self._parts
        for name, kind, (effect, _) in zip(parts.names, parts.kind_of, parts.effects, strict=True):
            if effect == "chance share" and isinstance(parts.kinds[kind].value, Formula):
                raise NoEstimateError(
                    f"a common cause splits the probability of {name!r}, which then need never fail, so there is no "
                    "life; to split its hazard, give the group's members their distribution with .given(life=...)"
                )

    def _certain(self) -> None:
        if self._monte_carlo is not None:
            raise NoEstimateError(
                "this needs parts whose distributions are known; give a fit's .distribution, or a posterior's mean"
            )

    def _exact(self) -> _core.System:
        self._check_spares()
        self._certain()
        return self._core

    def _ask(self, method: str, argument: ArrayLike | None) -> Any:
        self._check_spares()
        if "reliability" not in method:
            self._check_life()
        at, quantity = times(argument), _QUANTITIES[method]
        if self._monte_carlo is not None:
            core = self._monte_carlo.estimates(quantity._kind(), np.zeros(1) if method == "mean_life" else flat(at))
            return self._estimate(core, method, at, quantity._argument)
        if method == "mean_life":
            return self._core.mean_life()
        found = (
            self._core.chance(flat(at), method == "reliability")
            if "reliability" in method
            else getattr(self._core, method)(flat(at))
        )
        return shaped(found, () if at is None else at.shape)

    def _importance(self, t: float | None, measures: list[str]) -> list[list[Any]]:
        self._check_spares()
        if self._monte_carlo is None:
            return self._core.importance(t, measures)
        columns = self._monte_carlo.importance(t, measures)
        if self._plugged_in is not None:
            values = self._plugged_in._importance(t, measures)
            columns = [
                [cell.plugged_in([x]) for cell, x in zip(*pair, strict=True)]
                for pair in zip(columns, values, strict=True)
            ]
        return [
            [
                Estimate(cell, f"{measure} of {name}", (self._cell, (t, measures, i, j)))
                for j, (name, cell) in enumerate(zip(self._parts.names, column, strict=True))
            ]
            for i, (measure, column) in enumerate(zip(measures, columns, strict=True))
        ]

    def _cell(self, t: float | None, measures: list[str], measure: int, part: int) -> Any:
        return self._importance(t, measures)[measure][part]

    def _sets(self, t: float | None, *, paths: bool) -> MinimalSets:
        chances = functools.partial(self._ln_chances, t, paths)
        again = self.path_sets if paths else self.cut_sets, (t,)
        return MinimalSets(self._parts.structure, self._parts.names, paths=paths, recipe=again, ln_chances=chances)

    def _ln_chances(self, t: float | None, works: bool) -> list[float]:
        if self._monte_carlo is None:
            return self._exact().ln_chances(t, works)
        self._check_spares()
        shared = [kind for kind, count in Counter(self._parts.kind_of).items() if count > 1]
        if any(is_uncertain(self._parts.kinds[kind]) for kind in shared) and (works or not self._assembly.is_series()):
            issue_warning(
                "these probabilities multiply the parts' means, so they are too low for a set whose parts share an "
                "estimate; the system's own figures allow for that",
                approximate=True,
            )
        return self._monte_carlo.ln_chances(t, works)

    def _title(self) -> str:
        return "System"
