"""A degradation model whose parameters are known."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, mapping, real
from .._record import Record
from .._warn import warn
from ..distributions import Distribution
from .options import Direction, Model, checked
from .readings import Readings


class FirstPassage(Distribution):
    """The distribution of the time until wear reaches a ``limit``, under known ``coefficients``.

    They are named as in the summary of ``degradation.fit``, whose other arguments these are. A standard deviation, a
    ``rate_cv`` or a correlation that is left out is 0. Given the ``time`` and ``value`` of one unit's readings, it is
    that unit's remaining life, from the last of them. A process learns the unit's rate from the steps between those
    readings, so include that at time 0, or give ``initial``.

    >>> wear = bt.degradation.FirstPassage("gamma", {"shape_rate": 2.5, "rate": 40, "rate_cv": 0.3}, limit=3)
    >>> round(wear.b_life(0.10), 1), round(wear.remaining_life(time=[0, 20], value=[0, 0.8]).median, 1)
    (30.1, 49.8)
    """

    _defaults: ClassVar[dict[str, object]] = {"log_value": False, "time_power": 1.0} | dict.fromkeys(
        ["direction", "initial", "time", "value"]
    )

    def __init__(
        self,
        model: Model,
        coefficients: Mapping[str, float],
        *,
        limit: float,
        direction: Direction | None = None,
        initial: float | None = None,
        log_value: bool = False,
        time_power: float = 1,
        time: ArrayLike | None = None,
        value: ArrayLike | None = None,
    ) -> None:
        options = checked(model, limit, direction, initial, log_value, time_power)
        known = {str(name): real(x, str(name)) for name, x in mapping(coefficients, "coefficients").items()}
        if (time is None) != (value is None):
            raise TypeError("a unit's readings need both time= and value=")
        own = None if time is None or value is None else Readings(column(time, "time"), column(value, "value"))
        found = _core.Degradation.known(options, list(known.items()), None if own is None else own._core)
        self._core, self._life, warnings = found
        warn(warnings)
        Record.__init__(
            self,
            model=options["model"],
            coefficients=known,
            **{name: options[name] for name in ("limit", "direction", "initial", "log_value", "time_power")},
            time=None if own is None else tuple(own.time.tolist()),
            value=None if own is None else tuple(own.value.tolist()),
        )

    def remaining_life(self, *, time: ArrayLike, value: ArrayLike) -> FirstPassage:
        """What is left of one unit's life after the last of its readings."""
        return self._replaced(time=np.atleast_1d(time), value=np.atleast_1d(value))

    def mean_life(self) -> float:
        """The mean age at failure. Where some units may never fail, lives are cut off at ten typical lives."""
        warn(self._life.warnings())
        return super().mean_life()

    def _passed_on(self) -> _core.Life:
        warn(self._life.warnings())
        return self._life
