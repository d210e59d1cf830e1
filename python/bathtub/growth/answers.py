"""The questions that any fitted intensity answers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, real
from .._estimate import Estimate, Kind

_KINDS: dict[str, Kind] = {"intensity": "rate", "mtbf": "life"}


class WithIntensity:
    """All figures are for one system."""

    __slots__ = ()

    def intensity(self, t: ArrayLike | None = None) -> Estimate:
        """Failures per unit of time at age ``t``; by default at the end of the data."""
        return self._ask("intensity", t, 0)

    def mtbf(self, t: ArrayLike | None = None) -> Estimate:
        """One over the intensity at age ``t``; by default the current MTBF, at the end of the data."""
        return self._ask("mtbf", t, 0)

    def expected_failures(self, t: ArrayLike, *, start: float = 0) -> Estimate:
        """The mean number of failures from age ``start`` to ``t``."""
        return self._ask("expected_failures", t, start)

    def _end(self) -> float:
        raise NotImplementedError

    def _answers(self, kind: str, ages: Floats, start: float) -> _core.Estimates:
        raise NotImplementedError

    def _ask(self, kind: str, t: ArrayLike | None, start: float) -> Estimate:
        ages, start = np.array(floats(self._end() if t is None else t, "t")), real(start, "start")
        core, at = self._answers(kind, ages.ravel(), start), "t" if ages.ndim else f"{ages:.12g}"
        names = {"intensity": f"intensity({at})", "mtbf": f"MTBF({at})"}
        name = names.get(kind, f"expected failures from {start:.12g} to {at}")
        return Estimate(core, name, (self._ask, (kind, ages, start)), "t", ages, kind=_KINDS.get(kind))
