"""Immutable values that are wholly described by their keyword arguments."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NoReturn, Self

from ._display import as_code
from ._warn import held


class Immutable:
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

    def _replaced(self, **changes: object) -> Self:
        return type(self)(**self._fields | changes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and other._fields == self._fields

    def __hash__(self) -> int:
        return hash((type(self), *(value for value in self._fields.values() if not isinstance(value, dict))))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (type(self), self._fields)

    def __repr__(self) -> str:
        shown = {k: v for k, v in self._fields.items() if k not in self._defaults or v != self._defaults[k]}
        return f"{type(self).__name__}({', '.join(f'{name}={as_code(value)}' for name, value in shown.items())})"


def rebuild(make: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """The same result again, without repeating its warnings."""
    with held():
        return make(**arguments)
