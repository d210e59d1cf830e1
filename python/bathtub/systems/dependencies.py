"""Standby, switching and load sharing: how one component's failure changes the others."""

from __future__ import annotations

import graphlib
from collections.abc import Iterable

from .. import _core
from ..errors import DataError
from .function import StructureFunction
from .inputs import within
from .parts import Parts


class Dependencies:
    """``groups`` are the sets of components that these options tie together."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.standby = [self._trigger(*entry) for entry in parts.mapping("standby", parts.places).items()]
        try:
            order = list(graphlib.TopologicalSorter({part: x for part, _, x in self.standby}).static_order())
        except graphlib.CycleError as cycle:
            names = " -> ".join(parts.names[i] for i in cycle.args[1])
            raise DataError(f"under standby= these wait for each other, so that none ever starts: {names}") from None
        # A unit tries to start before those that wait for it are told whether it has.
        rank = {part: i for i, part in enumerate(order)}
        self.standby.sort(key=lambda entry: rank[entry[0]])
        waiting = {part for part, _, _ in self.standby}.union(*(members for size, members in parts.spares if size))
        self.dormant, self.switch = self._fractions("dormant", 0.0, waiting), self._fractions("switch", 1.0, waiting)
        self.load_sharing = [self._shared(*entry) for entry in parts.mapping("load_sharing").items()]
        self.groups = [[part, *watched] for part, _, watched in self.standby] + [x for x, _ in self.load_sharing]
        for size, members in parts.spares:
            settings = {(self.dormant[i], self.switch[i]) for i in members}
            if len(settings) > 1:
                raise DataError(f"{parts.names[members[0]]!r} shares its spares, so give dormant= and switch= by type")
            if size and settings != {(0.0, 1.0)}:
                self.groups.append(members)
        self.any = bool(self.groups) or parts.structure.ordered()

    def repair_model(
        self,
        assembly: _core.Assembly,
        memoryless: list[tuple[bool, bool]],
        repairs: Iterable[_core.Distribution | None] = (),
        stops: bool | list[tuple[int, int]] = False,
    ) -> _core.RepairModel:
        parts = self._parts
        causes: list[list[int]] = [[] for _ in parts.names]
        for cause, members in enumerate(parts.causes, len(parts.places)):
            for member in members:
                causes[member].append(cause)
        rules = self.standby, self.dormant, self.switch, self.load_sharing, causes
        return _core.RepairModel(assembly, stops, parts.spares, parts.crews, memoryless, list(repairs), rules)

    def _trigger(self, name: str, trigger: object) -> tuple[int, _core.Structure, list[int]]:
        parts = self._parts
        if isinstance(trigger, str):
            return parts.places[name], _core.Structure(1, [], 1), [parts.place(trigger, "standby")]
        if not isinstance(trigger, StructureFunction):
            raise TypeError(
                f'standby= gives {name!r} the component or the structure whose failure starts it: "a", series("a", "b")'
                f' for either of two, or parallel("a", "b") for both; not {trigger!r}'
            )
        core = trigger._core()
        if not core.coherent() or core.ordered() or trigger.given(unreliability=0).unreliability() > 0:
            raise DataError(f"what starts {name!r} must work at first, and have no NOT, XOR or priority gate")
        return parts.places[name], core, [parts.place(other, "standby") for other in trigger.components]

    def _fractions(self, option: str, default: float, waiting: set[int]) -> list[float]:
        parts, values = self._parts, [default] * len(self._parts.names)
        given = parts.known.get(option, {})
        if not isinstance(given, dict):
            if not waiting:
                raise DataError(f"{option}= applies only with standby= or spares=")
            return [within(given, option, 1) if i in waiting else default for i in range(len(values))]
        # A component's own entry comes before its type's.
        for key in sorted(parts.mapping(option, {*parts.places, *parts.members}), key=parts.places.__contains__):
            if not (chosen := waiting.intersection(parts.members.get(key) or [parts.places[key]])):
                raise DataError(f"{option}= names {key!r}, which is not under standby= and has no spares")
            for i in chosen:
                values[i] = within(given[key], f"{option}[{key!r}]", 1)
        return values

    def _shared(self, name: str, group: object) -> tuple[list[int], list[float]]:
        if not (isinstance(group, tuple) and len(group) == 2 and isinstance(group[0], tuple)):
            raise TypeError(f'the load sharing {name!r} must be (components, factors), as in (["a", "b"], [3])')
        members = [self._parts.place(member, "load_sharing") for member in dict.fromkeys(group[0])]
        factors = group[1] if isinstance(group[1], tuple) else (group[1],)
        if not 1 <= len(factors) < len(members):
            raise DataError(f"{name!r} needs two or more components, and a factor for each number that can fail first")
        return members, [within(factor, f"a factor of {name!r}") for factor in factors]
