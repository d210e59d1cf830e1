"""A system that is not repaired."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, optional_real, real, shaped, whole
from .._estimate import Answer
from .._life import Life, known_distribution, life_summary, unit_of
from .._record import Record
from .._spelling import did_you_mean
from .._warn import captured_warnings, issue_warning, warn
from ..distributions import Distribution
from ..errors import BathtubError, DataError, LimitError, NoEstimateError
from ..inference import BLife, CombinedLife, Estimate, Hazard, MeanLife, Quantity, Reliability, Unreliability
from ..inference.passing import Derived, DrawnLife
from ..inference.quantities import conditional
from .base import KINDS, MAX_EVENTS, Model, flat, label, one_time, times
from .dependencies import Dependencies
from .formula import Formula
from .function import StructureFunction
from .inputs import answer
from .markov import MarkovModel
from .modules import separate
from .parts import Parts, is_memoryless, part_model
from .safety import SIL_LIMITS, per_hour, sil_of
from .sets import MinimalSets
from .uncertain import monte_carlo, sources_of, unknowns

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


class SumOfLives(Distribution):
    """A unit and its cold spares, one after another."""

    def __init__(self, life: Life, terms: int) -> None:
        self._core = known_distribution(life).convolved(terms)
        Record.__init__(self, life=life, terms=terms)


def sum_of_lives(life: Life, terms: int) -> Life:
    if not life._sources():
        return SumOfLives(life, terms)
    return CombinedLife("Sum of lives", [life], lambda lives: lives[0].convolved(terms), (sum_of_lives, (life, terms)))


def _module_life(structure: StructureFunction, known: Mapping[str, object], name: str) -> Life:
    """The life of components that depend on each other, from their Markov chain."""
    parts = Parts(structure, known)
    for kind in parts.kinds:
        if not (kind.has_life() and is_memoryless(kind.value)):
            raise NoEstimateError(
                "standby, shared spares, load sharing and priority gates are exact only where the lives are "
                f"exponential, and that of {kind.name!r} is not; use simulate(), which takes any"
            )
    model = Dependencies(parts).repair_model(parts.assembly(), [(True, True)] * len(parts.kinds))
    life = CombinedLife(
        name, [kind.value for kind in parts.kinds], model.life, (_module_life, (structure, known, name))
    )
    return life if life._sources() else Derived(life._core.typical(), name)


class System(Model, DrawnLife):
    """A structure with its components' distributions or probabilities, from ``Structure.given`` or ``read_open_psa``.

    ``t`` can be left out where nothing depends on time. Answers are floats or arrays; if any part is a fit or a
    posterior, they are ``Estimate``s that carry its uncertainty. A system is a life, and can be a part of another.

    >>> model = bt.systems.parallel("a", "b", "c").given(unreliability=1e-9)
    >>> f"{model.unreliability():.6g}"
    '1e-27'
    """

    def __init__(self, structure: StructureFunction, known: Mapping[str, object]) -> None:
        super().__init__(structure, known)
        parts = self._parts
        parts.refuse("crews shut_off", "applies only with repair=")
        self._dependencies = Dependencies(parts)
        self._solvable, self._assembly = parts.add_spares() and not self._dependencies.any, parts.assembly()
        if self._dependencies.any:
            parts.refuse("subsystem_tests", "does not apply with standby, load sharing or a priority gate")
        if self._sources():
            self._monte_carlo = monte_carlo(parts, self._assembly, parts.kinds)
        else:
            parts.refuse("subsystem_tests", "can only update parts that are uncertain")
            self._core = _core.System(self._assembly, [part_model(kind) for kind in parts.kinds])

    def reliability(self, t: ArrayLike | None = None, *, given: float | None = None) -> Answer:
        """The probability that the system works at time ``t``; or that one does which worked at the age ``given``."""
        return self._ask("reliability", t) if given is None else self._conditional("reliability", t, given)

    def unreliability(self, t: ArrayLike | None = None, *, given: float | None = None) -> Answer:
        """The probability that it has failed, or that the top event occurs, with all its digits however small."""
        return self._ask("unreliability", t) if given is None else self._conditional("unreliability", t, given)

    def hazard(self, t: ArrayLike) -> Answer:
        """The failure rate of systems that have reached age ``t``."""
        return self._ask("hazard", floats(t, "t"))

    def b_life(self, p: ArrayLike) -> Answer:
        """The age by which the fraction ``p`` of systems has failed."""
        return self._ask("b_life", floats(p, "p"))

    def mean_life(self) -> Answer:
        """The mean age at which the system fails; ``inf`` if it may never."""
        return self._ask("mean_life", None)

    def pfd_average(self, t: ArrayLike) -> Answer:
        """The probability of being failed, averaged from 0 to ``t``: a safety function's PFDavg over that life.

        >>> pair = bt.systems.parallel("a", "b").given(unreliability=bt.systems.proof_tested(1e-6, 8760))
        >>> f"{pair.pfd_average(87_600):.3g}"
        '2.54e-05'
        """
        return self._average("pfd_average", t)

    def pfh(self, t: ArrayLike) -> Answer:
        """The mean number of failures of the system in unit time, from 0 to ``t``: its PFH, if time is in hours."""
        found = self._average("pfh", t)
        if problem := self._left_out_of_pfh(found, t):
            issue_warning(problem)
        return found

    def sil(self, t: float, demand: Literal["low", "high"] = "low", *, confidence: float = 0.90) -> int:
        """The safety integrity level, from 0 for none to 4, of ``pfd_average(t)``; for high demand, of ``pfh(t)``.

        Time is in hours, unless the parts' data state another unit. With uncertain parts it is the level of the upper
        bound at this ``confidence``. It is only the band of the figure: the standards also limit the level by
        architecture and systematic capability.
        """
        if demand not in list(SIL_LIMITS):
            raise DataError(f'demand must be "low" or "high", not {demand!r}')
        end = real(t, "t")
        found = self._average("pfd_average" if demand == "low" else "pfh", end)
        if demand == "high" and (problem := self._left_out_of_pfh(found, end)):
            raise NoEstimateError(problem)
        if end < (longest := max(self._test_intervals(), default=0)) * (1 - 1e-6):
            issue_warning(
                f"t = {end:g} is less than the {longest:g} between tests or overhauls, so it misses the time when the "
                f"function is weakest, and the level may be too high; ask for sil({longest:g})"
            )
        figure = float(found.upper(confidence) if isinstance(found, Estimate) else found)
        return sil_of(figure if demand == "low" else per_hour(figure, self._age_unit()), demand)

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """B10, the median and mean lives and the reliability at each ``t``, with intervals if parts are uncertain."""
        return life_summary(self, t, confidence)

    def working(self, t: float | None = None) -> Floats:
        """The probabilities that 0, 1, 2 and so on of the components work."""
        self._parts.refuse("common_causes", "makes the components dependent; use k_of_n for each count instead")
        self._certain()
        if self._solved._parts.names != self._parts.names:
            raise NoEstimateError("these components depend on each other; use k_of_n for each count instead")
        return self._solved._core.working(one_time(t))

    def importance(
        self, t: float | None = None, *, measures: Measure | Sequence[Measure] | None = None, average: bool = False
    ) -> pd.DataFrame:
        """A row for each component, the most critical first, and a column for each of the ``measures``.

        With Q the system's unreliability, q the component's, and Q1 and Q0 what Q is if the component has failed or
        not: ``birnbaum`` is Q1 - Q0; ``criticality`` is that times q / Q; ``fussell_vesely`` is the probability that a
        minimal cut set which holds the component has failed, over Q; ``risk_achievement_worth`` is Q1 / Q; and
        ``risk_reduction_worth`` is Q / Q0. By default ``fussell_vesely`` is left out if there is a NOT or XOR gate.
        With uncertain parts each cell is an ``Estimate``. With ``average=True`` the probabilities are averaged from 0
        to ``t``, as in ``pfd_average``. Components that depend on each other, as in standby, have one row together.

        >>> model = bt.systems.series("pump", bt.systems.parallel("a", "b")).given(reliability=0.9)
        >>> model.importance()["birnbaum"].round(4).to_dict()
        {'pump': 0.99, 'a': 0.09, 'b': 0.09}
        """
        import pandas as pd

        if self._solved is not self:
            table = self._solved.importance(t, measures=measures, average=average)
            for measure in table.columns if self._sources() else ():
                for part, cell in table[measure].items():
                    cell._recipe = self._cell, (t, measure, part)
            return table
        at, compute = one_time(t), self._average_importance if average else self._importance
        usual = [name for name in get_args(Measure) if name != "fussell_vesely" or self._parts.structure.coherent()]
        names = usual if measures is None else [measures] if isinstance(measures, str) else list(measures)
        try:
            columns = compute(at, names)
        except LimitError:
            if measures is not None or "fussell_vesely" not in names:
                raise
            names.remove("fussell_vesely")
            columns = compute(at, names)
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
        ``odds_factor`` and so suits rare failures; or ``"events"`` for a mean life, standby, load sharing, priority
        gates, and spares that are shared or wear out. That too turns to importance sampling if failures are rare.
        Uncertain parts need ``"events"`` too, and the bounds then carry their uncertainty.

        >>> estimate = bt.systems.k_of_n(2, "a", "b", "c").given(unreliability=1e-6).simulate("unreliability")
        >>> abs(estimate.value - 3e-12) < 4 * estimate.sd < 1e-13
        True
        """
        if of not in ("unreliability", "reliability", "mean_life"):
            raise DataError(
                f'without repair=, simulate "unreliability", "reliability" or "mean_life", not {of!r}'
                f"{did_you_mean(of, ('unreliability', 'reliability', 'mean_life'))}"
            )
        if scheme not in (None, "events"):
            self._certain()
        if of == "mean_life":
            self._check_life()
        by_events = of == "mean_life" or not self._solvable or self._monte_carlo is not None
        scheme = scheme or ("events" if by_events else "accelerated")
        if (by_events and scheme != "events") or (odds_factor is not None and scheme != "accelerated"):
            raise DataError(
                'a mean life, and standby or these spares, need scheme="events"; odds_factor needs "accelerated"'
            )
        options: dict[str, object] = {
            "scheme": scheme,
            "odds_factor": odds_factor,
            "replications": replications,
            "seed": seed,
            "max_events": max_events,
        }
        if scheme == "events":
            if not self._parts.structure.coherent():
                raise DataError('with NOT or XOR a system can recover, so it has no life; use scheme="accelerated"')
            return self._history(self._dependencies.repair_model(self._assembly, []), [], of, t, options)
        at, factor = times(t), optional_real(odds_factor, "odds_factor")
        runs = whole(replications, "replications"), whole(seed, "seed")
        found = self._core.simulate(flat(at), of == "reliability", (scheme, factor), runs)
        warn(found.warnings)
        return self._simulated(found.estimates, of, at, options)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["reliability", "unreliability", "importance", "pfd"] = "reliability",
        t: float | None = None,
        measure: Measure = "criticality",
        confidence: float = 0.90,
        label: str | None = None,
    ) -> Axes:
        """Draw a curve up to time ``t``, or the 20 most important components at it, and return the Axes.

        ``"pfd"`` draws the probability of being failed, with its average and the SIL bands.
        """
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
        if kind == "pfd":
            return self._plot_pfd(ax, t, confidence, label)
        if kind not in ("reliability", "unreliability"):
            raise DataError(
                f'kind must be "reliability", "unreliability", "pfd" or "importance", not {kind!r}'
                f"{did_you_mean(kind, ('reliability', 'unreliability', 'pfd', 'importance'))}"
            )
        uncertain = self._monte_carlo is not None
        model = self.given(draws=1 << 13) if uncertain and "draws" not in self._parts.known else self
        if t is None:
            with contextlib.suppress(BathtubError):
                t = float(model.b_life(0.95))
        ages = systems.ages_up_to(
            t, 801 if not uncertain else 81 if model._plugged_in is None or len(self._sources()) < 2 else 31
        )
        found = getattr(model, kind)(ages)
        values = found._plotted(confidence) if uncertain else found
        return systems.curve(ax, kind, ages, values, self.structure.name or "System", label)

    def _age_unit(self) -> str | None:
        return next(filter(None, (unit_of(kind.value) for kind in self._parts.kinds)), None)

    def _test_intervals(self) -> list[float]:
        return [
            x for kind in self._parts.kinds if isinstance(kind.value, Formula) for x in kind.value._test_intervals()
        ]

    def _left_out_of_pfh(self, pfh: Answer, t: ArrayLike) -> str:
        """A failure on demand has no rate, so it adds nothing to the PFH even if it alone fails the system."""
        at_start = self._uncertain.chance(0.0, False).central()
        if np.all(at_start <= 1e-6 * np.asarray(pfh.value if isinstance(pfh, Estimate) else pfh) * floats(t, "t")):
            return ""
        return (
            f"the system fails on demand with probability {at_start:.3g}, which is no rate and so is not in the PFH; "
            "give such a part as monitored(its probability times the rate of demands, repair_time)"
        )

    def _plot_pfd(self, ax: Axes | None, t: float | None, confidence: float, label: str | None) -> Axes:
        from ..plots import safety, systems

        end, uncertain = float(systems.ages_up_to(t, 2)[-1]), bool(self._sources())
        ages = safety.ages_between(self._uncertain.breaks(end), 150 if uncertain else 3000)
        model = self.given(draws=1 << 10) if uncertain and "draws" not in self._parts.known else self
        found, average = model.unreliability(ages), float(model.pfd_average(end))
        values = found._plotted(confidence) if uncertain else found
        return safety.pfd_curve(ax, ages, values, average, SIL_LIMITS["low"], self.structure.name or "System", label)

    @property
    def _solved(self) -> System:
        """The same system, with parts that are independent."""
        if self._solvable:
            return self
        return self._with_modules._solved if self._dependent() or self._dependencies.any else self._with_summed_spares

    def _dependent(self) -> list[list[int]]:
        shared = [members for size, members in self._parts.spares if size and len(members) > 1]
        return self._dependencies.groups + shared

    def _dependent_names(self) -> list[set[str]]:
        return [{self._parts.names[i] for i in group} for group in self._dependent()]

    @functools.cached_property
    def _with_modules(self) -> System:
        """The system in which each module of dependent components is one part."""
        parts = self._parts
        rest, modules = separate(self._structure, self._dependent_names(), [group.members for group in parts.groups])
        known = parts.restricted(rest.components)
        with captured_warnings():  # They were issued when the system was made.
            lives = {name: _module_life(x, parts.restricted(x.components), name) for name, x in modules.items()}
            solved: System = rest.given(**known | {"life": known.get("life", {}) | lives})
        return solved

    @functools.cached_property
    def _with_summed_spares(self) -> System:
        """The system in which each part that wears out and has spares is the sum of its units' lives."""
        parts, sums = self._parts, {}
        for size, (first, *_) in parts.spares:
            kind = parts.kinds[parts.kind_of[first]]
            if size and parts.effects[first][0] == "whole":
                sums[parts.names[first]] = sum_of_lives(kind.value, size + 1)
        solved: System = self.given(life=sums, spares=dict.fromkeys(sums, 0))
        return solved

    @functools.cached_property
    def _uncertain(self) -> _core.UncertainSystem:
        solved = self._solved
        with captured_warnings():  # They were issued when the system was made.
            return _core.UncertainSystem(solved._assembly, unknowns(solved._parts.kinds, final=False))

    def _make_life(self) -> _core.Life:
        self._check_life()
        self._parts.refuse("subsystem_tests", "cannot be passed on; give it to the larger system, with this structure")
        return self._uncertain.life()

    def _is_memoryless(self) -> bool:
        return self._solvable and super()._is_memoryless()

    def _variable_at(self, method: str, at: Floats | None, point: int) -> _core.Variable:
        value = None if at is None else float(at.flat[point])
        if "reliability" in method:
            return self._uncertain.chance(value, method == "reliability")
        return self._variable(_QUANTITIES[method], value or 0.0, None)

    def _conditional(self, method: str, t: ArrayLike | None, given: float) -> Answer:
        if t is None:
            raise DataError("given= needs a later age t, as in reliability(1500, given=1000)")
        at, age, quantity = np.array(floats(t, "t")), real(given, "given"), _QUANTITIES[method]
        if not self._sources():
            return shaped(known_distribution(self).conditional(at.ravel(), age, method == "reliability"), at.shape)
        return Estimate(
            self._life().estimates(quantity._kind(), at.ravel(), age),
            conditional(quantity._label_at(at), age),
            (self._conditional, (method, at, age)),
            "t",
            at,
            kind=KINDS[method],
            variables=lambda i: self._variable(quantity, float(at.flat[i]), age),
        )

    def _check_life(self) -> None:
        parts = self._parts
        for name, kind, (effect, _) in zip(parts.names, parts.kind_of, parts.effects, strict=True):
            if effect == "chance share" and isinstance(value := parts.kinds[kind].value, Formula) and value._core.timed:
                raise NoEstimateError(
                    f"a common cause splits the probability of {name!r}, which then need never fail, so there is no "
                    "life; to split its hazard, give the group's members their distribution with .given(life=...)"
                )

    def _certain(self) -> None:
        if self._monte_carlo is not None:
            raise NoEstimateError(
                "this needs parts whose distributions are known; give a fit's .distribution, or a .predictive()"
            )

    def _ask(self, method: str, argument: ArrayLike | None) -> Answer:
        if self._solved is not self:
            found = self._solved._ask(method, argument)
            if isinstance(found, Estimate):
                found._recipe = getattr(self, method), found._recipe[1]
            return found
        if "reliability" not in method:
            self._check_life()
        at, quantity = times(argument), _QUANTITIES[method]
        if self._monte_carlo is not None:
            core = self._monte_carlo.estimates(quantity._kind(), np.zeros(1) if method == "mean_life" else flat(at))
            variables = (
                None if "subsystem_tests" in self._parts.known else functools.partial(self._variable_at, method, at)
            )
            return self._estimate(core, method, at, quantity._argument, variables)
        if method == "mean_life":
            return self._core.mean_life()
        found = (
            self._core.chance(flat(at), method == "reliability")
            if "reliability" in method
            else getattr(self._core, method)(flat(at))
        )
        return shaped(found, () if at is None else at.shape)

    def _importance(self, t: float | None, measures: list[str]) -> list[list[Answer]]:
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
                Estimate(cell, f"{measure} of {name}", (self._cell, (t, measure, name)))
                for name, cell in zip(self._parts.names, column, strict=True)
            ]
            for measure, column in zip(measures, columns, strict=True)
        ]

    def _cell(self, t: float | None, measure: Any, part: Any) -> Answer:
        return self.importance(t, measures=measure).loc[part, measure]

    def _average_importance(self, t: float | None, measures: list[str]) -> list[list[Answer]]:
        if self._monte_carlo is not None:
            raise NoEstimateError(
                "average=True needs rates that are known; give each one's .value, or ask for importance(t) at the "
                "time of a test"
            )
        return self._core.average_importance(real(t, "t"), measures)

    def _average(self, method: str, t: ArrayLike) -> Answer:
        at = np.array(floats(t, "t"))
        variables = [self._uncertain.average(end, method == "pfh") for end in at.ravel().tolist()]
        self._parts.refuse("subsystem_tests", "does not apply to an average over time")
        if names := [x.name for x in self._parts.kinds if isinstance(x.value, MarkovModel) and x.value._is_repaired()]:
            issue_warning(
                f"as a life, the Markov model of {names[0]!r} stays down once it has failed, so its repairs are not "
                "counted here; ask that model for its unavailability() or failure_frequency()"
            )
        words, recipe = (
            label("PFH" if method == "pfh" else "PFDavg", at).replace(" at ", " to "),
            (getattr(self, method), (at,)),
        )
        return answer(variables, self._sources(), words, recipe, at, KINDS[method], self._parts.known)

    def _sets(self, t: float | None, *, paths: bool) -> MinimalSets:
        solved = self._solved if self._dependent() or self._dependencies.any else self
        chances = functools.partial(self._ln_chances, t, paths)
        again = self.path_sets if paths else self.cut_sets, (t,)
        return MinimalSets(solved._parts.structure, solved._parts.names, paths=paths, recipe=again, ln_chances=chances)

    def _ln_chances(self, t: float | None, works: bool) -> list[float]:
        if self._solved is not self:
            return self._solved._ln_chances(t, works)
        if self._monte_carlo is None:
            return self._core.ln_chances(t, works)
        means = self._monte_carlo.ln_chances(t, works)
        if self._plugged_in is not None:
            return self._plugged_in._ln_chances(t, works)
        sources = [source for kind in self._parts.kind_of for source in sources_of(self._parts.kinds[kind])]
        if len(set(sources)) < len(sources) and (works or not self._assembly.is_series()):
            issue_warning(
                "these probabilities multiply the parts' means, so they are too low for a set whose parts share an "
                "estimate; the system's own figures allow for that",
                approximate=True,
            )
        return means

    def _title(self) -> str:
        return "System"
