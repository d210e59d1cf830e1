"""Phased missions: the same components, with a different structure to satisfy in each phase."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._arrays import mapping
from .._life import as_life
from ..errors import DataError
from .building import or_gate
from .function import Input
from .inputs import within
from .markov import MarkovModel
from .model import System
from .parts import Parts
from .structure import Structure

Phase = tuple[float, Input] | tuple[float, Input, float | Mapping[str, float]]


def phased_mission(
    phases: Mapping[str, Phase], *, life: object, types: Mapping[str, str] | None = None, draws: int | None = None
) -> System:
    """A mission that succeeds if each phase's structure works to the end of that phase. Nothing is repaired.

    ``phases`` gives (duration, structure) by name, in order. A third item says how many times as fast as usual the
    components age in that phase: one number, or a dict by component or type. Every component ages in every phase,
    whether it is needed or not. ``life`` and ``types`` are as in ``Structure.given``. The model's events are named like
    "pump in climb", and its questions need no time.

    >>> both, either = bt.systems.series("a", "b"), bt.systems.parallel("a", "b")
    >>> phases = {"climb": (0.5, both, 10), "cruise": (8, either)}
    >>> round(bt.systems.phased_mission(phases, life=bt.Exponential(rate=1e-3)).unreliability(), 6)
    0.010013
    """
    given: dict[str, Any] = mapping(phases, "phases")
    if not given or not all(isinstance(phase, tuple | list) and len(phase) in (2, 3) for phase in given.values()):
        raise TypeError('phases gives (duration, structure) by name, as in {"climb": (0.5, series("a", "b"))}')
    structures = {name: or_gate(phase[1], name=name) for name, phase in given.items()}
    whole = or_gate(list(structures.values()))
    if not whole._core().coherent() or whole._core().ordered():
        raise DataError("the structure of a phase can have no NOT, XOR or priority gate")
    parts = Parts(whole, {"life": life} | ({} if types is None else {"types": types}))
    ages = dict.fromkeys(whole.components, 0.0)
    so_far: dict[str, list[str]] = {name: [] for name in ages}
    chances: dict[str, object] = {}
    shared: dict[tuple[int, float, float], object] = {}
    failures = []
    for phase, (duration, _, *stress) in given.items():
        length, factors = within(duration, f"the duration of {phase!r}"), _factors(parts, phase, *stress)
        for name, kind in zip(whole.components, parts.kind_of, strict=True):
            key = kind, ages[name], ages[name] + length * factors[name]
            if key[2] > key[1]:
                if key not in shared:
                    shared[key] = _chance(parts.kinds[kind].value, name, *key[1:])
                if chances.setdefault(event := f"{name} in {phase}", shared[key]) is not shared[key]:
                    raise DataError(f"two events would be called {event!r}; rename a phase")
                so_far[name].append(event)
                ages[name] = key[2]
        never = Structure("house_event", (), (0,))
        failures.append(structures[phase]._replaced({name: or_gate(x or never) for name, x in so_far.items()}))
    mission = or_gate(failures, name="Mission")
    return mission.given(unreliability={name: chances[name] for name in mission.components}, draws=draws)


def _chance(life: Any, name: str, start: float, end: float) -> object:
    """Of failing by the age ``end``, for a unit that works at the age ``start``."""
    if not as_life(life, f"the life of {name!r}")._sources() and life.reliability(start) == 0:
        return 1.0
    own: Any = or_gate(name).given(life=life) if isinstance(life, MarkovModel) else life
    return own.unreliability(end, given=start) if start else own.unreliability(end)


def _factors(parts: Parts, phase: str, given: Any = 1.0) -> dict[str, float]:
    what = f"a factor of {phase!r}"
    if not hasattr(given, "items"):
        return dict.fromkeys(parts.names, within(given, what))
    for key in dict(given).keys() - parts.members.keys():
        parts.place(key, "phases")
    return {name: within(given.get(name, given.get(parts.types.get(name), 1.0)), what) for name in parts.names}
