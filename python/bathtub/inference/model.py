"""The questions that every fitted life model answers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats
from .._display import Report, Reported
from ..errors import BathtubError, NoEstimateError
from .estimate import Estimate
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability, core_key, label_of

if TYPE_CHECKING:
    import pandas as pd


class LifeModel(Reported):
    """The base of fits and posteriors."""

    __slots__ = ()

    def reliability(self, t: ArrayLike) -> Estimate:
        """The probability of surviving beyond age ``t``."""
        return self._ask(Reliability, t)

    def unreliability(self, t: ArrayLike) -> Estimate:
        """The probability of failing by age ``t``, with all its digits however small."""
        return self._ask(Unreliability, t)

    def hazard(self, t: ArrayLike) -> Estimate:
        """The failure rate of units that have reached age ``t``."""
        return self._ask(Hazard, t)

    def b_life(self, p: ArrayLike) -> Estimate:
        """The age by which the fraction ``p`` has failed: B10 is ``b_life(0.10)``."""
        return self._ask(BLife, p)

    def mean_life(self) -> Estimate:
        """The mean age at failure."""
        return self._ask(MeanLife, 0.0)

    def __getitem__(self, key: str | Quantity) -> Estimate:
        """A parameter by its name, or any quantity."""
        kind, at = core_key(key)
        if isinstance(key, Quantity):
            return self._ask(type(key), at)
        return Estimate(self._estimates(kind, at.ravel()), key, (self.__getitem__, (key,)))

    __iter__ = None

    def summary(self, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, B10, the mean life and the reliability at each ``t``, with two-sided intervals."""
        from .._tables import Summary

        keys = [*self._summarised(), BLife(0.10), MeanLife(), *map(Reliability, floats(t, "t").ravel())]
        rows = {label_of(key): self._row(key, confidence) for key in keys}
        return Summary(Summary.from_dict(rows, orient="index").rename_axis("quantity"))

    def _ask(self, quantity: type[Quantity], at: ArrayLike) -> Estimate:
        values = np.array(floats(at, quantity._argument))
        core, name = (
            self._estimates(quantity._kind(), values.ravel()),
            quantity._label(None if values.ndim else float(values)),
        )
        return Estimate(core, name, (self._ask, (quantity, values)), quantity._argument, values)

    def _estimates(self, kind: str, at: Floats) -> _core.Estimates:
        raise NotImplementedError

    def _summarised(self) -> list[str | Quantity]:
        """The parameters, and whatever else heads a summary."""
        raise NotImplementedError

    def _heading(self) -> list[str]:
        raise NotImplementedError

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        """The last columns of a summary's row."""
        raise NotImplementedError

    def _row(self, key: str | Quantity, confidence: float) -> dict[str, Any]:
        estimate = self[key]
        row: dict[str, Any] = {"value": estimate.value}
        try:
            lower, upper = estimate.interval(confidence)
        except NoEstimateError:
            return row | self._remarks(key, estimate)
        return row | {"lower": lower, "upper": upper, "confidence": confidence} | self._remarks(key, estimate)

    def _report(self) -> Report:
        try:
            rows = {label_of(key): self._row(key, 0.90) for key in self._summarised()}
        except BathtubError as error:
            return Report([*self._heading(), str(error)])
        columns = list(dict.fromkeys(name for row in rows.values() for name in row if name != "confidence"))
        titles = [{"lower": "5% point", "upper": "95% point"}.get(name, name) for name in columns]
        return Report(
            self._heading(),
            ["", *titles],
            [[label, *(row.get(name, "") for name in columns)] for label, row in rows.items()],
        )
