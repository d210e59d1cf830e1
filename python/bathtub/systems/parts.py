"""Sorts what ``given`` was told into types: the components that share one law, estimate or test record."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple

from .. import _core
from .._arrays import real, whole
from ..distributions import Distribution, Exponential, Gamma, Weibull
from ..errors import DataError
from .formula import Formula
from .structure import NODE_BUDGET, Structure

WAYS = ("life", "reliability", "unreliability")
Pools = list[tuple[int, list[int]]]


class Kind(NamedTuple):
    """A type: its name, the keyword under which it was described, that description, and its repair time."""

    name: str
    way: str
    value: Any
    repair: Any


class Parts:
    """``names`` are the structure's components, then the common causes; ``kind_of`` gives each one's type."""

    def __init__(self, structure: Structure, known: Mapping[str, Any]) -> None:
        self.known = {key: _kept(value) for key, value in known.items()}
        self.names = list(structure.components)
        self.places = {name: i for i, name in enumerate(self.names)}
        self.types = self._mapping("types", self.places)
        self.members: dict[Hashable, list[int]] = {
            name: [i] for name, i in self.places.items() if name not in self.types
        }
        for name, kind in self.types.items():
            self.members.setdefault(kind, []).append(self.places[name])
        self.kinds: list[Kind] = []
        self.kind_of = self._sorted()
        self.spares, self.crews = self._pools("spares", 0), self._pools("crews", 1)
        self.effects = [("whole", 0.0)] * len(self.names)
        self.structure = structure._core(self.known.get("node_budget", NODE_BUDGET))
        if causes := [self._cause(*cause) for cause in self._mapping("common_causes").items()]:
            self.structure = self.structure.with_common_causes(causes)

    def assembly(self) -> _core.Assembly:
        parts = [(kind, *effect) for kind, effect in zip(self.kind_of, self.effects, strict=True)]
        return _core.Assembly(self.structure, parts, [kind.name for kind in self.kinds])

    def place(self, name: str, option: str) -> int:
        if name not in self.places:
            raise _unknown(option, name, self.places)
        return self.places[name]

    def refuse(self, options: str, reason: str) -> None:
        if given := [option for option in options.split() if option in self.known]:
            raise DataError(f"{given[0]}= {reason}")

    def _mapping(self, option: str, allowed: Collection[Hashable] | None = None) -> dict[Any, Any]:
        given = self.known.get(option, {})
        if not isinstance(given, dict):
            raise TypeError(f"{option} must be a dict, not {type(given).__name__}")
        for key in given if allowed is not None else ():
            if allowed is not None and key not in allowed:
                raise _unknown(option, key, allowed)
        return given

    def _lookup(self, *ways: str) -> Callable[[str], tuple[str, Hashable, Any]]:
        """For a component: the keyword that describes it, the key there (None if for all), and the value."""
        named: dict[Hashable, tuple[str, Hashable, Any]] = {}
        rest = [(way, None, self.known[way]) for way in ways if not isinstance(self.known.get(way, {}), dict)]
        for way in ways:
            if isinstance(self.known.get(way), dict):
                for key, value in self._mapping(way, self.places.keys() | self.members.keys()).items():
                    if named.setdefault(key, (way, key, value))[0] != way:
                        raise DataError(f"{key!r} is given under both {named[key][0]}= and {way}=")
        if len(rest) > 1:
            raise DataError(f"{rest[0][0]}= and {rest[1][0]}= cannot both be for all components")

        def find(name: str) -> tuple[str, Hashable, Any]:
            if found := named.get(name) or named.get(self.types.get(name, name)) or next(iter(rest), None):
                return found
            raise DataError(f"nothing is given for {name!r}; give it under {' or '.join(f'{way}=' for way in ways)}")

        return find

    def _sorted(self) -> list[int]:
        describe, repaired = self._lookup(*WAYS), "repair" in self.known and self._lookup("repair")
        found: dict[Hashable, int] = {}
        kind_of = []
        for name in self.names:
            (way, key, value), repair = describe(name), repaired(name) if repaired else ("", None, None)
            identity = way, _identity(value), _identity(repair[2])
            if identity not in found:
                found[identity] = len(self.kinds)
                self.kinds.append(Kind(str(name if key is None else key), way, value, repair[2]))
            kind_of.append(found[identity])
        return kind_of

    def _pools(self, option: str, least: int) -> Pools:
        if option == "crews" and not isinstance(self.known.get(option, {}), dict):
            return [(whole(self.known[option], option, least), list(self.places.values()))]
        given = self._mapping(option, self.places.keys() | self.members.keys())
        pools = []
        for key, size in given.items():
            # A component's own entry comes before its type's.
            shared = (i for i in self.members.get(key, ()) if self.names[i] == key or self.names[i] not in given)
            parts = list(shared) if key in self.members else [self.places[key]]
            if option == "spares" and len({self.kind_of[i] for i in parts}) > 1:
                raise DataError(f"the components of type {key!r} share spares, so they must have the same laws")
            pools += [(whole(size, f"{option}[{key!r}]", least), parts)] * bool(parts)
        return pools

    def _cause(self, name: str, cause: Any) -> list[int]:
        """Splits the members' chances of failing, and adds the cause as one more part."""
        if not isinstance(cause, tuple) or len(cause) != 2 or not isinstance(cause[0], tuple) or not cause[0]:
            raise TypeError(f'the common cause {name!r} must be (components, beta), as in (["a", "b"], 0.1)')
        members, beta = (
            [self.place(member, "common_causes") for member in dict.fromkeys(cause[0])],
            real(cause[1], "beta"),
        )
        if not 0 <= beta <= 1:
            raise DataError(f"beta of {name!r} must lie between 0 and 1, not {beta}: it is a fraction")
        if name in self.places:
            raise DataError(f"the common cause {name!r} needs a name that no component has")
        if len({self.kind_of[i] for i in members}) > 1:
            raise DataError(f"the components of {name!r} must have the same law or probability")
        if any(self.effects[i][0] != "whole" or any(i in parts for _, parts in self.spares) for i in members):
            raise DataError(f"a component of {name!r} has spares or another common cause; add a repeated part instead")
        kind = self.kind_of[members[0]]
        effect = "hazard share" if self.kinds[kind].way == "life" else "chance share"
        for i in members:
            self.effects[i] = effect, 1 - beta
        self.names.append(str(name))
        self.kind_of.append(kind)
        self.effects.append((effect, beta))
        return members


def source(kind: Kind) -> _core.Source:
    """What is known for certain of a type."""
    if kind.way == "life":
        if not isinstance(kind.value, Distribution):
            raise TypeError(f"the life of {kind.name!r} must be a distribution, such as bt.Exponential(mean=1000)")
        return _core.Source.life(kind.value._law)
    if isinstance(kind.value, Formula) and kind.way == "unreliability":
        return kind.value._source
    name = f"the {kind.way} of {kind.name!r}"
    return _core.Source.fixed(name, real(kind.value, name), kind.way == "reliability")


def is_exponential(law: object) -> bool:
    if isinstance(law, Weibull | Gamma):
        return law.shape == 1 and law.support[0] == 0
    return isinstance(law, Exponential)


def _identity(value: Any) -> Any:
    """Numbers and laws that are equal are one type."""
    return value if isinstance(value, numbers.Real | Distribution | Formula | None) else ("object", id(value))


def _kept(value: Any) -> Any:
    """A copy that the caller cannot change."""
    if isinstance(value, Mapping) or (hasattr(value, "items") and hasattr(value, "index")):
        if len(copy := {key: _kept(item) for key, item in value.items()}) != len(value):
            raise DataError("a name appears twice in the index of a Series")
        return copy
    return tuple(map(_kept, value)) if isinstance(value, list | tuple | set | frozenset) else value


def _unknown(option: str, key: object, names: Collection[Hashable]) -> DataError:
    close = difflib.get_close_matches(str(key), [str(name) for name in names], 1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    return DataError(f"{option}= names {key!r}, which is not in the structure{hint}")
