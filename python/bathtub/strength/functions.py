"""Users' own functions of named inputs, called on arrays where they allow it."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Sequence
from typing import NoReturn

import numpy as np

from .._arrays import Floats, real_or_nan
from .._record import Reduced
from ..errors import DataError

# What a function that is written only for arrays raises when it is given numbers.
_NEEDS_ARRAYS = (TypeError, AttributeError, IndexError)


class NamedFunction:
    """What the core calls, with all the inputs in order. Each analysis has its own, which counts its ``calls``.

    Where the function has no value it gives NaN. The core then calls ``refuse``, unless it was only searching.
    """

    def __init__(
        self,
        function: Callable[..., object],
        names: Sequence[str],
        *,
        constants: Collection[str] = (),
        arrays: bool = True,
        title: str = "the function",
    ) -> None:
        if not callable(function):
            raise TypeError(f"expected a function such as lambda strength, load: strength - load, not {function!r}")
        parameters = inspect.signature(function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        for parameter in named:
            if parameter.name not in names and parameter.default is parameter.empty:
                raise DataError(f"{title} takes {parameter.name!r}, but the inputs are {', '.join(map(repr, names))}")
        takes_all, own = any(p.kind is p.VAR_KEYWORD for p in parameters), {p.name for p in named}
        self.places = {name: i for i, name in enumerate(names) if takes_all or name in own}
        self.calls = 0
        self._function, self._constants, self._title = function, constants, title
        self._takes_arrays: bool | None = None if arrays else False

    def value(self, row: list[float]) -> float:
        with np.errstate(all="ignore"):
            return self._value(row)

    def values(self, columns: Floats) -> Floats:
        """``columns`` has a row for each input."""
        with np.errstate(all="ignore"):
            if self._takes_arrays is None:
                self._takes_arrays = self._together(columns[:, :: -(-columns.shape[1] // 24)], checks=24) is not None
            found = self._together(columns, checks=int(columns.shape[1] >= 200)) if self._takes_arrays else None
            return np.array([self._value(row) for row in columns.T.tolist()]) if found is None else found

    def refuse(self, row: list[float]) -> NoReturn:
        where = ", ".join(f"{name}={row[i]:.6g}" for name, i in self.places.items())
        advice = (
            "It needs a value wherever the inputs can be: return a negative number if the item fails there, or choose "
            "distributions that stay away, such as Lognormal for what must be positive"
        )
        try:
            with np.errstate(all="ignore"):
                result = self._called(row)
        except Exception as error:
            text = f"{self._title} raised {type(error).__name__} at {where}: {error}. {advice}"
            raise _also_of_its_kind(error, text) from error
        shown = result if isinstance(result, complex) else "NaN"
        raise DataError(f"{self._title} gives {shown} at {where}. {advice}")

    def _called(self, row: list[float]) -> object:
        try:
            return self._function(**{name: row[i] for name, i in self.places.items()})
        except _NEEDS_ARRAYS as error:
            try:
                return self._on_arrays(np.array(row)[:, None])
            except Exception:
                raise error from None

    def _on_arrays(self, columns: Floats) -> object:
        # Copies, since a function may change its arguments in place.
        given = {
            name: float(columns[i, 0]) if name in self._constants else columns[i].copy()
            for name, i in self.places.items()
        }
        return self._function(**given)

    def _value(self, row: list[float]) -> float:
        self.calls += 1
        try:
            result = self._called(row)
        except Exception:
            return math.nan
        if isinstance(result, float):
            return result
        if isinstance(result, np.ndarray) and result.size == 1:
            result = result.item()
        if isinstance(result, bool | np.bool_):
            raise DataError(f"{self._title} gives {result}, but must give a number, such as strength - load")
        return math.nan if isinstance(result, complex) else real_or_nan(result, f"{self._title}'s result")

    def _together(self, columns: Floats, checks: int) -> Floats | None:
        """None unless one call gives all the values. Some are checked, since np.max([a, b]) mixes the points up."""
        try:
            result = np.asarray(self._on_arrays(columns))
        except Exception:
            return None
        self.calls += columns.shape[1]
        if result.shape != columns.shape[1:] or result.dtype.kind not in "fiu":
            return None
        found = np.array(result, dtype=np.float64)
        size = np.sort(np.abs(found[np.isfinite(found)]))
        tolerance = 1e-9 * size[len(size) // 2] if size.size else 0.0
        for i in np.argsort(found)[:checks].tolist() if checks else []:
            alone = self._value(columns[:, i].tolist())
            if math.isfinite(found[i]) and not math.isclose(alone, found[i], rel_tol=1e-9, abs_tol=tolerance):
                self._takes_arrays = False
                return None
        return found


class _Raised(DataError):
    def __reduce__(self) -> Reduced:
        return DataError, self.args

    def __str__(self) -> str:
        return str(self.args[0])


def _also_of_its_kind(error: Exception, text: str) -> Exception:
    """A ``DataError`` that a handler of the function's own exception catches too."""
    for bases in ((_Raised, type(error)), (type(error), _Raised)):
        try:
            made: Exception = type("DataError", bases, {"__module__": DataError.__module__})(text)
        except Exception:
            continue
        if str(made) == text:
            return made
    return DataError(text)
