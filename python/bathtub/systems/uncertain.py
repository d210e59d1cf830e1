"""Fits, posteriors and priors in place of distributions and probabilities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from .. import _core
from .._arrays import real, whole
from .._estimate import Estimate
from .._life import warn_of_units
from .._sources import Sources, check_together, core_id, source_of_object
from ..counts import PassFail, Rate
from ..counts.predictions import as_chance, as_estimate
from ..distributions import Distribution
from ..errors import DataError
from ..inference.passing import DrawnLife, Predictive
from .formula import Formula
from .function import StructureFunction
from .parts import Parts, PartType, part_model

Settings = tuple[int | None, int, list[tuple[_core.Assembly, float, float, float | None]]]


def sources_of(kind: PartType) -> Sources:
    """A distribution that is given for a probability is a prior, and so a source of its own."""
    if kind.keyword == "life":
        return kind.value._sources() if isinstance(kind.value, DrawnLife) else frozenset()
    if isinstance(kind.value, Formula):
        return kind.value._sources()
    if isinstance(kind.value, Distribution) and not isinstance(kind.value, Predictive):
        return source_of_object(kind.value)
    return kind.value._sources() if isinstance(kind.value, PassFail | Estimate) else frozenset()


def all_sources(kinds: Iterable[PartType]) -> Sources:
    return frozenset().union(*map(sources_of, kinds))


def is_uncertain(kind: PartType) -> bool:
    return bool(sources_of(kind))


def is_bayesian(value: object) -> bool:
    if isinstance(value, Estimate):
        return value.coverage == "credible"
    return value._is_bayesian() if isinstance(value, DrawnLife | Formula) else getattr(value, "prior", True) is not None


def plug_in(value: object) -> object:
    """A fit's distribution or a fit's estimate, without its uncertainty."""
    if isinstance(value, Estimate) and not is_bayesian(value):
        return float(value)
    return (value._plug_in() or value) if isinstance(value, DrawnLife | Formula) and value._sources() else value


def unknown(kind: PartType, *, final: bool = False, alone: bool = False) -> _core.Unknown:
    """A probability that is ``alone`` in using its sources can be drawn straight from its own distribution."""
    value, needs_tests = kind.value, f"{kind.name!r} has no prior; give it one, or pass its record under tests="
    if not (sources := sources_of(kind)):
        return _core.Unknown.certain(part_model(kind))
    if isinstance(value, Formula):
        if kind.keyword != "unreliability":
            raise TypeError(f"{kind.name!r} is tested or monitored, so give it under unreliability=")
        return value._core.unknown()
    if isinstance(value, Rate):
        if value.prior is None and not value.failures:
            raise DataError(f"with no failures there is no estimate, and {needs_tests}")
        if final:
            return _core.Unknown.rate(value._core, core_id(sources))
    if isinstance(value, DrawnLife):
        return _core.Unknown.life(value._passed_on())
    name, works = f"the {kind.keyword} of {kind.name!r}", kind.keyword == "reliability"
    assert isinstance(value, PassFail | Estimate | Distribution)
    estimate = value[kind.keyword] if isinstance(value, PassFail) else as_estimate(as_chance(value, name), name)
    estimate._require(kind.keyword)
    if isinstance(value, PassFail) and value.prior is None:
        raise DataError(needs_tests)
    if not is_bayesian(estimate) and estimate._variables is None:
        raise DataError(f"{name} must be a Bayesian estimate, or its .value")
    if estimate._shape:
        raise DataError(f"{name} must be at one time, not several")
    if is_bayesian(estimate) and (alone or isinstance(value, Distribution) or estimate._variables is None):
        return _core.Unknown.chance(estimate._core, works, core_id(sources))
    return _core.Unknown.derived(estimate._variable(0), works)


def unknowns(kinds: list[PartType], *, final: bool) -> list[_core.Unknown]:
    """Parts that share a source get the same random numbers. Unless this is ``final``, others may yet share them."""
    distinct = {(id(kind.value), kind.keyword): (kind, sources_of(kind)) for kind in kinds}
    uncertain = [(kind, sources) for kind, sources in distinct.values() if sources]
    if len({id(kind.value) for kind, _ in uncertain}) < len(uncertain):
        raise DataError("one estimate is given both as a reliability and as an unreliability")
    check_together((repr(kind.name), sources) for kind, sources in uncertain)
    warn_of_units(
        (repr(kind.name), kind.value) for kind, _ in uncertain if kind.has_life() or isinstance(kind.value, Formula)
    )
    uses = Counter(source for _, sources in uncertain for source in sources)
    made = {
        key: unknown(kind, final=final, alone=final and all(uses[source] == 1 for source in sources))
        for key, (kind, sources) in distinct.items()
    }
    return [made[id(kind.value), kind.keyword] for kind in kinds]


def monte_carlo(parts: Parts, assembly: _core.Assembly, kinds: list[PartType]) -> _core.MonteCarlo:
    drawn = unknowns(kinds, final=True)
    return _core.MonteCarlo(assembly, drawn, settings(parts), all(is_bayesian(kind.value) for kind in kinds))


def settings(parts: Parts) -> Settings:
    tests = []
    for test in parts.known.get("subsystem_tests", ()):
        if not (
            isinstance(test, tuple)
            and len(test) in (2, 3)
            and isinstance(test[0], StructureFunction)
            and isinstance(test[1], PassFail)
        ):
            raise TypeError(
                "subsystem_tests is a list of (structure, bt.counts.PassFail), or of those with a trial's length"
            )
        if test[1].prior is not None:
            raise DataError("a subsystem's test takes no prior; the parts' own are its prior")
        length = real(test[2], "a trial's length") if len(test) == 3 else None
        tests.append((parts.assembly(test[0]), real(test[1].trials, "trials"), float(test[1].failures), length))
    draws = parts.known.get("draws")
    return None if draws is None else whole(draws, "draws"), whole(parts.known.get("seed", 0), "seed"), tests
