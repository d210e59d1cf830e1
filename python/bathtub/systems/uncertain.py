"""Fits, posteriors and priors in place of distributions and probabilities."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .. import _core
from .._arrays import real, whole
from ..counts import PassFail, Rate
from ..counts.predictions import as_chance, as_estimate
from ..distributions import Distribution
from ..errors import DataError
from ..inference import Estimate
from ..inference.model import LifeModel
from .function import StructureFunction
from .parts import Parts, PartType, part_model

Settings = tuple[int | None, int, list[tuple[_core.Assembly, float, float, float | None]]]


def is_uncertain(kind: PartType) -> bool:
    return isinstance(kind.value, LifeModel if kind.keyword == "life" else PassFail | Estimate | Distribution)


def is_bayesian(value: object) -> bool:
    return value._is_bayesian() if isinstance(value, LifeModel) else getattr(value, "prior", True) is not None


def plug_in(value: Any) -> Any:
    """A fit's distribution, without its uncertainty."""
    return (value._plug_in() or value) if isinstance(value, LifeModel) else value


def unknown(kind: PartType) -> _core.Unknown:
    value, needs_tests = kind.value, f"{kind.name!r} has no prior; give it one, or pass its record under tests="
    if not is_uncertain(kind):
        return _core.Unknown.certain(part_model(kind))
    if isinstance(value, Rate):
        if value.prior is None and not value.failures:
            raise DataError(f"with no failures there is no estimate, and {needs_tests}")
        return _core.Unknown.rate(value._rate_posterior())
    if isinstance(value, LifeModel):
        return _core.Unknown.life(value._sampler())
    name = f"the {kind.keyword} of {kind.name!r}"
    estimate = value[kind.keyword] if isinstance(value, PassFail) else as_estimate(as_chance(value, name), name)
    estimate._require(kind.keyword)
    if estimate.coverage != "credible":
        raise DataError(
            needs_tests if isinstance(value, PassFail) else f"{name} must be a Bayesian estimate, or its .value"
        )
    if estimate._shape:
        raise DataError(f"{name} must be at one time, not several")
    return _core.Unknown.chance(estimate._core, kind.keyword == "reliability")


def monte_carlo(parts: Parts, assembly: _core.Assembly, kinds: list[PartType]) -> _core.MonteCarlo:
    """One object is one draw, wherever it is used; and so is one life-stress model, at whatever stresses."""
    made: dict[int, tuple[_core.Unknown, int]] = {}
    origins: dict[int, int] = {}
    for kind in kinds:
        if is_uncertain(kind) and id(kind.value) not in made:
            origin = kind.value._origin() if isinstance(kind.value, LifeModel) else kind.value
            made[id(kind.value)] = unknown(kind), origins.setdefault(id(origin), len(origins))
    _require_independence({id(kind.value): kind for kind in kinds if is_uncertain(kind)}.values())
    keywords = {(id(kind.value), kind.keyword) for kind in kinds if is_uncertain(kind)}
    if len(keywords) > len(made):
        raise DataError("one estimate is given both as a reliability and as an unreliability")
    unknowns = [made[id(kind.value)] if is_uncertain(kind) else (unknown(kind), 0) for kind in kinds]
    return _core.MonteCarlo(assembly, unknowns, settings(parts), all(is_bayesian(kind.value) for kind in kinds))


def _require_independence(kinds: Iterable[PartType]) -> None:
    """An estimate is sampled alone, so it cannot share a model with anything else."""
    first: dict[int, PartType] = {}
    for kind in kinds:
        origin = kind.value._origin() if isinstance(kind.value, LifeModel | Estimate) else kind.value
        other = first.setdefault(id(origin), kind)
        estimated = isinstance(kind.value, Estimate) or isinstance(other.value, Estimate)
        if other is not kind and estimated and not isinstance(origin, Distribution):
            raise DataError(
                f"what is known of {other.name!r} and {kind.name!r} comes from one model, so it is not independent; "
                "give both the model itself, or both the very same estimate"
            )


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
