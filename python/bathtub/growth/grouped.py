"""Reliability growth from counts: of failures in each period, or among one-shot trials."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, aligned, column, drawing, floats
from .._display import counted
from .._record import Reduced, rebuild
from .._warn import issue_warning
from ..errors import DataError
from ..inference import Estimate, Quantity, TestOutcome
from ..inference.summarised import Summarised
from ..plots.inputs import Points
from .answers import WithIntensity
from .process import PowerLawProcess

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

CountBounds: TypeAlias = Literal["modified-root", "likelihood-ratio", "wald"]


class _FromCounts(Summarised):
    __slots__ = ("_bounds", "_core", "_failures", "_sizes")
    _not_a_life = "it describes a design that is changing"
    _size_name: ClassVar[str]
    _current: ClassVar[str]
    """The method whose answer at the end of the test joins the parameters."""

    def __init__(self, sizes: ArrayLike, failures: ArrayLike, bounds: str) -> None:
        sizes, failures = aligned(**{self._size_name: sizes, "failures": failures})
        self._sizes, self._failures = np.array(column(sizes, self._size_name)), np.array(column(failures, "failures"))
        self._bounds = bounds
        self._core = _core.GroupedGrowth(self._sizes, self._failures, self._size_name == "trials", bounds)

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates."""
        return {name: float(self[name]) for name in ("shape", "scale")}

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates. That of one-shot trials has no binomial coefficients."""
        return self._core.log_likelihood()

    def __getitem__(self, key: str) -> Estimate:
        """``"shape"`` (or ``"beta"``), ``"scale"``, or the last row of the summary."""
        if key == self._current:
            current: Estimate = getattr(self, key)()
            return current
        if (name := "shape" if key == "beta" else key) not in ("shape", "scale"):
            error = DataError(f"there is no parameter {key!r}; there are shape, scale, {self._current}")
            raise self._no_such_parameter(key, error)
        return Estimate(self._core.parameter(name == "scale"), name, (self.__getitem__, (name,)), kind="parameter")

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The parameters and the MTBF or reliability at the end of the test, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def goodness_of_fit(self, *, draws: int = 1999, seed: int = 0) -> TestOutcome:
        """Pearson's chi-squared test of the power law. The p value is simulated, so small counts need no merging."""
        found = self._core.goodness_of_fit(*drawing(draws, seed))
        return TestOutcome._of("Pearson's chi-squared test", "a departure from the power law", found)

    def to_frame(self) -> pd.DataFrame:
        """The data, with the number of failures that the model expects in each row."""
        import pandas as pd

        return pd.DataFrame(
            {self._size_name: self._sizes, "failures": self._failures, "expected": self._core.expected()}
        )

    def _arguments(self) -> dict[str, object]:
        return {self._size_name: self._sizes, "failures": self._failures, "bounds": self._bounds}

    def _symbols(self) -> Mapping[str, str]:
        return {"shape": "beta"}

    def _summarised(self) -> list[str | Quantity]:
        return ["shape", "scale", self._current]

    def _note(self) -> str:
        return f"{self._heading()[1]}\nshape {self['shape'].value:.3g}"


class GroupedFit(WithIntensity, _FromCounts):
    """The result of ``bt.growth.fit_grouped``.

    >>> round(bt.growth.fit_grouped([100, 400], [10, 10]).mtbf().value, 6)
    40.0
    """

    __slots__ = ()
    _size_name, _current = "ends", "mtbf"

    @property
    def process(self) -> PowerLawProcess:
        """The fitted process, without its uncertainty."""
        return PowerLawProcess(**self.parameters)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the cumulative failures, as counted and as fitted, with the two-sided band, and return the Axes."""
        from ..plots import growth

        times, observed = (
            np.linspace(0, 1, 61) ** 2 * 1.05 * self._end(),
            Points(self._sizes, np.cumsum(self._failures)),
        )
        titles = "Power law process, from counts by period", "Test time", "Cumulative failures"
        band = self.expected_failures(times)._plotted(confidence)
        return growth.curve(ax, times, band, observed, titles, self._note(), label)

    def __reduce__(self) -> Reduced:
        return rebuild, (fit_grouped, self._arguments())

    def _end(self) -> float:
        return float(self._sizes[-1])

    def _answers(self, kind: str, ages: Floats, start: float) -> _core.Estimates:
        return self._core.answers(kind, ages, start)

    def _heading(self) -> list[str]:
        data = (
            f"{counted(float(self._failures.sum()), 'failure')} in {len(self._sizes):,} periods, to {self._end():.6g}"
        )
        return ["Power law process from counts by period, by maximum likelihood", data]


class OneShotFit(_FromCounts):
    """The result of ``bt.growth.fit_one_shot``.

    >>> round(bt.growth.fit_one_shot([10, 30], [5, 5]).reliability().value, 4)
    0.8333
    """

    __slots__ = ()
    _size_name, _current = "trials", "reliability"

    def reliability(self, configuration: ArrayLike | None = None) -> Estimate:
        """The chance that a trial of a ``configuration`` succeeds. They count from 1, and the default is the last."""
        count = len(self._sizes)
        numbers = np.array(floats(count if configuration is None else configuration, "configuration"))
        if not np.isin(numbers, np.arange(1, count + 1)).all():
            raise DataError(f"configuration must be a whole number from 1 to {count}")
        core = self._core.reliability((numbers.ravel().astype(int) - 1).tolist())
        name = "reliability" + ("" if numbers.ndim else f" of configuration {numbers:.0f}")
        return Estimate(core, name, (self.reliability, (numbers,)), "configuration", numbers, kind="reliability")

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw each configuration's reliability, as seen and as fitted, with its bounds, and return the Axes."""
        from ..plots import growth

        band = self.reliability(np.arange(1, len(self._sizes) + 1))._plotted(confidence)
        return growth.configurations(ax, band, 1 - self._failures / self._sizes, self._note(), label)

    def __reduce__(self) -> Reduced:
        return rebuild, (fit_one_shot, self._arguments())

    def _heading(self) -> list[str]:
        trials = f"{counted(float(self._sizes.sum()), 'trial')} of {len(self._sizes):,} configurations"
        return [
            "Discrete Crow-AMSAA model by maximum likelihood",
            f"{counted(float(self._failures.sum()), 'failure')} in {trials}",
        ]


def fit_grouped(ends: ArrayLike, failures: ArrayLike, *, bounds: CountBounds = "modified-root") -> GroupedFit:
    """Crow-AMSAA analysis of grouped data, where only the number of ``failures`` in each period is known.

    ``ends`` is the cumulative test time at the end of each period, and the first period starts at 0.

    >>> round(bt.growth.fit_grouped([100, 400], [10, 10])["shape"].value, 6)
    0.5
    """
    return GroupedFit(ends, failures, bounds)


def fit_one_shot(trials: ArrayLike, failures: ArrayLike, *, bounds: CountBounds = "modified-root") -> OneShotFit:
    """Discrete Crow-AMSAA analysis of one-shot (pass/fail) trials, in configurations between which fixes were made.

    Give the number of ``trials`` and of ``failures`` of each configuration, in order, and not as running totals.

    >>> round(bt.growth.fit_one_shot([10, 30], [5, 5])["shape"].value, 6)
    0.5
    """
    model = OneShotFit(trials, failures, bounds)
    if model._core.is_at_limit():
        issue_warning(
            "a configuration in which every trial failed has an estimated reliability of 0, the end of its range, so "
            "the bounds are rough; check them against bt.counts.PassFail for the last configuration"
        )
    return model
