"""Types of what users pass in, where pandas, polars or a plain dict would each do."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Key = TypeVar("Key", bound=Hashable)
"""For a mapping with keys of any one type, which ``Mapping[Hashable, ...]`` would refuse."""
_Key_co = TypeVar("_Key_co", bound=Hashable, covariant=True)
_Value_co = TypeVar("_Value_co", covariant=True)


@runtime_checkable
class Labelled(Protocol[_Key_co, _Value_co]):
    """A dict or a Series."""

    def items(self) -> Iterable[tuple[_Key_co, _Value_co]]: ...


class Frame(Protocol):
    """A pandas or polars DataFrame."""

    @property
    def columns(self) -> Iterable[Hashable]: ...
    def __getitem__(self, key: Any, /) -> Any: ...
    def __array__(self) -> NDArray[np.generic]: ...


def is_frame(value: object) -> TypeIs[Frame]:
    return hasattr(value, "columns")
