"""Sorts what ``given`` was told into types: the components that share one distribution, estimate or test record."""

from __future__ import annotations

import difflib
import functools
import numbers
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from .. import _core
from .._arrays import real, whole
from .._life import as_life, is_life, known_distribution
from .._warn import issue_warning
from ..counts import PassFail, Rate
from ..distributions import Distribution
from ..errors import DataError, NoEstimateError
from .causes import Group, Share, group_of
from .formula import Formula, call
from .function import NODE_BUDGET, StructureFunction

KEYWORDS = ("life", "reliability", "unreliability", "tests")
Pools = list[tuple[int, list[int]]]


class PartType(NamedTuple):
    """A type: its name, the keyword under which it was described, that description, and its repair time."""

    name: str
    keyword: str
    value: Any
    repair: Any

    def has_life(self) -> bool:
        return self.keyword == "life" or isinstance(self.value, Rate)


class Parts:
    """``names`` are the structure's components, then the common causes; ``kind_of`` gives each one's type."""

    def __init__(self, structure: StructureFunction, known: Mapping[str, Any]) -> None:
        self.known = {key: _frozen_copy(value) for key, value in known.items()}
        self.names = list(structure.components)
        self.places = {name: i for i, name in enumerate(self.names)}
        self.types = self.mapping("types", self.places)
        self.members: dict[Hashable, list[int]] = {
            name: [i] for name, i in self.places.items() if name not in self.types
        }
        for name, kind in self.types.items():
            self.members.setdefault(kind, []).append(self.places[name])
        self.kinds: list[PartType] = []
        self.kind_of = self._sorted()
        self.spares, self.crews = self._pools("spares", 0), self._pools("crews", 1)
        self.effects = [("whole", 0.0)] * len(self.names)
        self.structure = structure._core(self.known.get("node_budget", NODE_BUDGET))
        self.described = [self.kinds[kind] for kind in self.kind_of]
        self.groups = [group_of(*cause) for cause in self.mapping("common_causes").items()]
        self.causes: list[list[int]] = []
        self._grouped: set[int] = set()
        for group in self.groups:
            self._add_causes(group)
        if self.causes:
            self.structure = self.structure.with_common_causes(self.causes)

    def assembly(self, subsystem: StructureFunction | None = None) -> _core.Assembly:
        """Of the whole structure, or of another that is made of its components."""
        structure, chosen = self.structure, list(range(len(self.names)))
        if subsystem is not None:
            chosen = [self.place(name, "subsystem_tests") for name in subsystem.components]
            inner = [[chosen.index(i) for i in members if i in chosen] for members in self.causes]
            structure = subsystem._core(self.known.get("node_budget", NODE_BUDGET)).with_common_causes(inner)
            chosen += range(len(self.places), len(self.names))
        parts = [(self.kind_of[i], *self.effects[i]) for i in chosen]
        return _core.Assembly(structure, parts, [kind.name for kind in self.kinds])

    def restricted(self, components: Iterable[str]) -> dict[str, Any]:
        """The keywords of ``given`` for a structure that has only these of the components."""
        kept = {name: self.places[name] for name in components if name in self.places}
        known: dict[str, Any] = {key: self.known[key] for key in ("draws", "seed", "node_budget") if key in self.known}
        for name, i in kept.items():
            known.setdefault(self.described[i].keyword, {})[name] = self.described[i].value
        waiting = {name for name in self.known.get("standby", ()) if name in kept}
        for size, members in self.spares:
            if 0 < len(inside := kept.keys() & (self.names[i] for i in members)) < len(members) and size:
                raise NoEstimateError(f"{min(inside)!r} shares spares with a component that is not in this structure")
            waiting |= inside if size else set()
        types = {name: self.types[name] for name in kept if name in self.types}
        for option in ("spares", "standby", "dormant", "switch"):
            given, names = self.known.get(option, {}), kept if option == "spares" else waiting
            if isinstance(given, dict):
                keys = {*names, *(types[name] for name in names if name in types)}
                known[option] = {key: value for key, value in given.items() if key in keys}
            elif waiting:
                known[option] = given
        shared = self.known.get("load_sharing", {}).items()
        known["load_sharing"] = {name: group for name, group in shared if not kept.keys().isdisjoint(group[0])}
        known["common_causes"] = {x.name: x.among(kept) for x in self.groups if not kept.keys().isdisjoint(x.members)}
        return {key: value for key, value in (known | {"types": types}).items() if value != {}}

    def add_spares(self) -> bool:
        """For a system that is not repaired: makes spares part of their components, and says if all could be."""
        solvable = True
        for size, members in self.spares:
            kind = self.kinds[self.kind_of[members[0]]]
            if not kind.has_life():
                raise DataError(
                    f"{kind.name!r} has spares, so it needs a life= or a Rate record; else put its units in parallel"
                )
            if size and len(members) == 1 and is_memoryless(kind.value):
                self.effects[members[0]] = "spares", float(size)
            elif size:
                solvable = False
        return solvable

    def place(self, name: str, option: str) -> int:
        if name not in self.places:
            raise _unknown(option, name, self.places)
        return self.places[name]

    def refuse(self, options: str, reason: str) -> None:
        if given := [option for option in options.split() if option in self.known]:
            raise DataError(f"{given[0]}= {reason}")

    def mapping(self, option: str, allowed: Collection[Hashable] | None = None) -> dict[Any, Any]:
        given = self.known.get(option, {})
        if not isinstance(given, dict):
            raise TypeError(f"{option} must be a dict, not {type(given).__name__}")
        for key in given if allowed is not None else ():
            if allowed is not None and key not in allowed:
                raise _unknown(option, key, allowed)
        return given

    def _lookup(self, *keywords: str) -> Callable[[str], tuple[str, Hashable, Any]]:
        """For a component: the keyword that describes it, the key there (None if for all), and the value."""
        named: dict[Hashable, tuple[str, Hashable, Any]] = {}
        rest = [
            (keyword, None, self.known[keyword])
            for keyword in keywords
            if not isinstance(self.known.get(keyword, {}), dict)
        ]
        for keyword in keywords:
            if isinstance(self.known.get(keyword), dict):
                for key, value in self.mapping(keyword, self.places.keys() | self.members.keys()).items():
                    if named.setdefault(key, (keyword, key, value))[0] != keyword:
                        raise DataError(f"{key!r} is given under both {named[key][0]}= and {keyword}=")
        if len(rest) > 1:
            raise DataError(f"{rest[0][0]}= and {rest[1][0]}= cannot both be for all components")

        def find(name: str) -> tuple[str, Hashable, Any]:
            if found := named.get(name) or named.get(self.types.get(name, name)) or next(iter(rest), None):
                return found
            raise DataError(
                f"nothing is given for {name!r}; give it under {' or '.join(f'{keyword}=' for keyword in keywords)}"
            )

        return find

    def _sorted(self) -> list[int]:
        describe, repaired = self._lookup(*KEYWORDS), "repair" in self.known and self._lookup("repair")
        kinds: dict[Hashable, PartType] = {}
        identities = []
        for name in self.names:
            (keyword, key, value), repair = describe(name), repaired(name)[2] if repaired else None
            if keyword == "tests" and key is None:
                raise TypeError("tests must be a dict by component or type, since it matters which share a record")
            identities.append(
                (keyword, key if keyword == "tests" else _identity(value, keyword), _identity(repair, "life"))
            )
            kinds.setdefault(identities[-1], PartType(str(name if key is None else key), keyword, value, repair))
        order = {
            identity: i for i, identity in enumerate(sorted(kinds, key=lambda found: kinds[found].keyword != "tests"))
        }
        self.kinds += map(kinds.__getitem__, order)
        records: dict[int, str] = {}
        for kind in (kind for kind in self.kinds if kind.keyword == "tests"):
            if id(kind.value) not in records:
                records[id(kind.value)] = kind.name
            elif (first := records[id(kind.value)]) == kind.name:
                raise DataError(f"the components of type {first!r} share a test record, so they need the same repair")
            else:
                advice = "if they share one test, make them one type with types="
                issue_warning(f"one record is counted as separate tests of {first!r} and {kind.name!r}; {advice}")
                break
        return [order[identity] for identity in identities]

    def _pools(self, option: str, least: int) -> Pools:
        if option == "crews" and not isinstance(self.known.get(option, {}), dict):
            return [(whole(self.known[option], option, least), list(self.places.values()))]
        given = self.mapping(option, self.places.keys() | self.members.keys())
        pools = []
        for key, size in given.items():
            # A component's own entry comes before its type's.
            shared = (i for i in self.members.get(key, ()) if self.names[i] == key or self.names[i] not in given)
            parts = list(shared) if key in self.members else [self.places[key]]
            if option == "spares" and len({self.kind_of[i] for i in parts}) > 1:
                raise DataError(
                    f"the components of type {key!r} share spares, so they must have the same distributions"
                )
            pools += [(whole(size, f"{option}[{key!r}]", least), parts)] * bool(parts)
        return pools

    def _add_causes(self, group: Group) -> None:
        """Splits the members' chances of failing, and adds each common-cause event as one more part."""
        members = [self.place(member, "common_causes") for member in group.members]
        if len({self.kind_of[i] for i in members}) > 1:
            raise DataError(f"the components of {group.name!r} must have the same distribution or probability")
        if any(i in self._grouped or any(i in parts for _, parts in self.spares) for i in members):
            raise DataError(
                f"a component of {group.name!r} has spares or another common cause; add a repeated part instead"
            )
        self._grouped.update(members)
        kind = self.kind_of[members[0]]

        @functools.cache
        def part(share: Share) -> tuple[int, tuple[str, float]]:
            own = self.kinds[kind]
            if not isinstance(share, Formula):
                return kind, ("hazard share" if own.has_life() else "chance share", share)
            if own.keyword != "unreliability":
                raise DataError(f"the factors of {group.name!r} are uncertain, so give its members as unreliability=")
            value = own.value.unreliability() if isinstance(own.value, PassFail) else own.value
            self.kinds.append(own._replace(name=group.name, value=call("mul", share, value)))
            return len(self.kinds) - 1, ("whole", 0.0)

        for i in members:
            self.kind_of[i], self.effects[i] = part(group.share(1))
        for name, failed, share in group.events():
            if name in self.places:
                raise DataError(f"the common cause {name!r} needs a name that no component has")
            self.names.append(name)
            self.causes.append([self.places[member] for member in failed])
            self.kind_of.append(part(share)[0])
            self.effects.append(part(share)[1])


def part_model(kind: PartType) -> _core.PartModel:
    """What is known for certain of a type."""
    if kind.keyword == "life":
        return _core.PartModel.life(known_distribution(as_life(kind.value, f"the life of {kind.name!r}")))
    if isinstance(kind.value, Formula) and kind.keyword == "unreliability":
        return kind.value._core.part_model()
    if isinstance(kind.value, Formula):
        raise TypeError(f"{kind.name!r} is tested or monitored, so give it under unreliability=")
    name = f"the {kind.keyword} of {kind.name!r}"
    if is_life(kind.value):
        raise TypeError(f"{name} is a {type(kind.value).__name__}; give it under life=, or give its {kind.keyword}(t)")
    return _core.PartModel.fixed(name, real(kind.value, name), kind.keyword == "reliability")


def is_memoryless(value: object) -> bool:
    return is_life(value) and value._is_memoryless()


def _identity(value: Any, keyword: str) -> Any:
    """Numbers and distributions that are equal are one type. Anything uncertain is one type only with itself."""
    if isinstance(value, Formula):
        return value.steps, value._sources(), tuple(id(number.given) for number in value._inputs)
    certain = isinstance(value, numbers.Real | None) or (keyword == "life" and isinstance(value, Distribution))
    return value if certain else ("object", id(value))


def _frozen_copy(value: Any) -> Any:
    """A copy that the caller cannot change."""
    if isinstance(value, Mapping) or (hasattr(value, "items") and hasattr(value, "index")):
        if len(copy := {key: _frozen_copy(item) for key, item in value.items()}) != len(value):
            raise DataError("a name appears twice in the index of a Series")
        return copy
    return tuple(map(_frozen_copy, value)) if isinstance(value, list | tuple | set | frozenset) else value


def _unknown(option: str, key: object, names: Collection[Hashable]) -> DataError:
    close = difflib.get_close_matches(str(key), [str(name) for name in names], 1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    return DataError(f"{option}= names {key!r}, which is not in the structure{hint}")
