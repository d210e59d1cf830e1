"""Whether stress changed the failure mechanism, from complete samples."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from .. import _core
from .._display import Report, Reported
from .._record import Figures
from .._types import Key
from ..data.life import LifeData, core_of
from ..inference import TestOutcome


class Similarity(Reported, Figures):
    """The result of ``similarity``. If stress only speeds the clock, all levels share ``cv`` and ``log_variance``.

    ``bartlett`` tests the latter, and ``largest_share`` of their sum is Cochran's statistic. ``line`` is the slope,
    intercept and correlation of the second sample's sorted lives against the first's, if they are as many; its
    intercept should be near 0, but has no simple test.

    >>> [round(cv, 6) for cv in bt.accelerated.similarity([[10, 20, 30], [1, 2, 3]]).cv]
    [0.5, 0.5]
    """

    cv: tuple[float, ...]
    log_variance: tuple[float, ...]
    bartlett: TestOutcome
    largest_share: float
    line: tuple[float, float, float] | None

    def _report(self) -> Report:
        rows = list(zip(range(len(self.cv)), self.cv, self.log_variance, strict=False))
        return Report(self.bartlett._report().heading, ["level", "cv", "log variance"], rows)


def similarity(samples: Iterable[LifeData | ArrayLike] | Mapping[Key, LifeData]) -> Similarity:
    """Compare the scatter of levels at which every unit failed. With survivors, use a fit's ``shape_test``.

    >>> round(bt.accelerated.similarity([[10, 20, 30], [1, 2, 3]]).bartlett.p_value, 6)
    1.0
    """
    given = samples.values() if isinstance(samples, Mapping) else samples
    cores = [core_of(sample if isinstance(sample, LifeData) else LifeData(sample)) for sample in given]
    found = _core.Accelerated.similarity(cores)
    return Similarity(
        cv=found.cv,
        log_variance=found.log_variance,
        bartlett=TestOutcome._of("Bartlett test", "a scatter of ln life that changes with stress", found.bartlett),
        largest_share=found.largest_share,
        line=found.line,
    )
