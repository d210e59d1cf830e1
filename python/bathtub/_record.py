"""Immutable values that are wholly described by their keyword arguments."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from types import UnionType
from typing import Any, ClassVar, Literal, NoReturn, Self, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

from ._arrays import mapping, real, whole
from ._display import as_code
from ._spelling import Suggesting, explained
from ._warn import captured_warnings

Reduced: TypeAlias = tuple[Callable[..., object], tuple[object, ...]]
"""What ``__reduce__`` returns: a call that makes the object again."""
_Made = TypeVar("_Made")


class Immutable(Suggesting):
    """Public attributes are set once, through ``vars(self)``."""

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            self.__delattr__(name)
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")


class Record(Immutable):
    """Compares, hashes, prints and pickles by its fields."""

    _defaults: ClassVar[dict[str, object]] = {}
    """Fields that the repr leaves out while they have these values."""

    def __init__(self, **fields: object) -> None:
        vars(self).update(fields, _fields=fields)

    _fields: dict[str, Any]

    def __init_subclass__(cls) -> None:
        if not cls.__name__.startswith("_"):
            cls.__init__ = explained(inspect.unwrap(cls.__init__), cls.__name__)  # type: ignore[method-assign]

    def _replaced(self, **changes: object) -> Self:
        return type(self)(**self._fields | changes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and other._fields == self._fields

    def __hash__(self) -> int:
        return hash((type(self), *(value for value in self._fields.values() if not isinstance(value, dict))))

    def __reduce__(self) -> Reduced:
        return rebuild, (type(self), self._fields)

    def __repr__(self) -> str:
        shown = {k: v for k, v in self._fields.items() if k not in self._defaults or v != self._defaults[k]}
        return f"{type(self).__name__}({', '.join(f'{name}={as_code(value)}' for name, value in shown.items())})"


class Figures(Record):
    """A result that is nothing but its annotated fields. A saved file can hold anything, so they are checked."""

    def __init__(self, **fields: object) -> None:
        kind: type = type(self)
        hints = _hints(kind)
        if fields.keys() != hints.keys():
            raise TypeError(f"a {type(self).__name__} has {', '.join(hints)}")
        super().__init__(**{name: _as(hint, fields[name], name) for name, hint in hints.items()})


@functools.cache
def _hints(cls: type) -> dict[str, object]:
    return {name: hint for name, hint in get_type_hints(cls).items() if not name.startswith("_")}


def _as(hint: object, value: Any, name: str) -> object:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind is UnionType:
        return None if value is None else _as(parts[0], value, name)
    if kind in (float, int):
        return real(value, name) if kind is float else whole(value, name)
    if kind is tuple and (parts[1] is ... or len(parts) == len(value)):
        return tuple(_as(parts[0], item, name) for item in value)
    if kind is dict:
        return {key: _as(parts[1], item, name) for key, item in mapping(value, name).items()}
    if value in parts if kind is Literal else kind is not tuple and isinstance(kind, type) and isinstance(value, kind):
        return value
    raise TypeError(f"{name} cannot be {value!r}")


def rebuild(make: Callable[..., _Made], arguments: Mapping[str, object]) -> _Made:
    """The same result again, without repeating its warnings."""
    with captured_warnings():
        return make(**arguments)
