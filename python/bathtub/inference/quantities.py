"""Quantities of a life distribution: keys of a prior, and questions for a fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, complete
from .._display import as_code
from .._estimate import Kind
from .._record import Record
from .._types import Key


class Quantity(Record):
    """The base of the quantities. A parameter is named by a plain string instead.

    >>> round(bt.fit(bt.LifeData([12, 30, 48]), bt.Exponential)[bt.MeanLife()].value)
    30
    """

    _argument: ClassVar[str] = ""
    _pattern: ClassVar[str]
    _measures: ClassVar[Kind | None] = None

    def __init__(self, at: ArrayLike) -> None:
        values = complete(at, self._argument)
        super().__init__(**{self._argument: _nested_tuples(values.tolist())})

    @property
    def _at(self) -> Floats:
        return np.array(self._fields.get(self._argument, 0.0))

    @classmethod
    def _kind(cls) -> str:
        """The core's name for it, which no parameter has."""
        return f"{cls.__name__}()"

    @classmethod
    def _label(cls, at: float | None) -> str:
        """The name at one value of the argument, or in general."""
        return cls._pattern.format(cls._argument if at is None else f"{at:.12g}")

    @classmethod
    def _label_at(cls, at: Floats) -> str:
        return cls._label(None if at.ndim else float(at))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({''.join(map(as_code, self._fields.values()))})"


class _AtAge(Quantity):
    t: float | tuple[float, ...]
    _argument = "t"

    def __init__(self, t: ArrayLike) -> None:
        super().__init__(t)


class Reliability(_AtAge):
    """The probability of surviving beyond age ``t``.

    >>> prior = {"shape": 2, bt.Reliability(1000): bt.Beta(a=18, b=2)}
    >>> round(bt.posterior(None, bt.Weibull, prior).reliability(1000).value, 6)
    0.9
    """

    _pattern, _measures = "R({})", "reliability"


class Unreliability(_AtAge):
    """The probability of failing by age ``t``.

    >>> bt.Unreliability([100, 500])
    Unreliability([100, 500])
    """

    _pattern, _measures = "F({})", "unreliability"


class Hazard(_AtAge):
    """The failure rate at age ``t``.

    >>> bt.Hazard(500).t
    500.0
    """

    _pattern, _measures = "hazard({})", "rate"


class HazardRatio(_AtAge):
    """The hazard at age ``t`` over the hazard when new. A prior on it replaces that on a ``LinearHazard``'s slope.

    >>> prior = {bt.priors.HazardRatio(100): 3, "rate": 0.01}
    >>> round(bt.posterior(None, bt.LinearHazard, prior)["slope"].value, 8)
    0.0002
    """

    _pattern, _measures = "hazard({}) / hazard(0)", "parameter"


class BLife(Quantity):
    """The age by which the fraction ``p`` has failed.

    >>> prior = {"shape": 2, bt.BLife(0.10): bt.Uniform(lower=400, upper=800)}
    >>> round(bt.posterior(None, bt.Weibull, prior).b_life(0.10).value)
    600
    """

    p: float | tuple[float, ...]
    _argument, _measures = "p", "life"

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(p)

    @classmethod
    def _label(cls, at: float | None) -> str:
        return "B-life" if at is None else f"B{100 * at:.10g}"


class MeanLife(Quantity):
    """The mean age at failure.

    >>> prior = {bt.MeanLife(): bt.InverseGamma(shape=3, scale=40)}
    >>> round(bt.posterior(None, bt.Exponential, prior).mean_life().mean, 6)
    20.0
    """

    _pattern, _measures = "mean life", "life"

    def __init__(self) -> None:
        Record.__init__(self)


class ReliabilityCurve(Quantity):
    """The whole reliability curve, as the target of a study. Its squared error is integrated over all ages.

    >>> bt.ReliabilityCurve()
    ReliabilityCurve()
    """

    _pattern = "R(t), integrated"

    def __init__(self) -> None:
        Record.__init__(self)


def _nested_tuples(values: object) -> object:
    return tuple(map(_nested_tuples, values)) if isinstance(values, list) else values


def label_of(key: str | Quantity) -> str:
    return key._label_at(key._at) if isinstance(key, Quantity) else str(key)


def model_key(model: type, known: Mapping[Key, object]) -> str:
    """The same text for a fit and for the posterior that it passes on."""
    return f"{model.__name__} {sorted((str(key), as_code(value)) for key, value in known.items())}"


def conditional(label: str, given: float | None) -> str:
    return label if given is None else f"{label[:-1]} | age {given:.12g})"


_NO_ARGUMENT = np.zeros(())


def core_key(key: object) -> tuple[str, Floats]:
    """The kind of a quantity and its argument, as the core takes them."""
    if isinstance(key, Quantity):
        return key._kind(), key._at
    if isinstance(key, str):
        return key, _NO_ARGUMENT
    raise TypeError(f"expected a parameter's name or a quantity such as bt.BLife(0.10), not {key!r}")
