"""What every nonparametric reliability curve answers."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal, Protocol

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats
from .._display import Report, Reported
from .._estimate import Estimate, Recipe
from .._life import life_summary
from .._sources import Sources, source_of_data
from ..data import LifeData
from ..errors import DataError
from ..inference import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability
from ..inference.passing import EstimatedLife

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class CoreCurve(Protocol):
    def estimates(self, kind: str, at: Floats, /) -> _core.Estimates: ...
    def life(self, source: int) -> _core.Life: ...


class CumulativeHazard(Quantity):
    _argument, _pattern = "t", "H({})"


class GuaranteeTime(Quantity):
    _pattern, _measures = "guarantee time", "life"


_KINDS: dict[type[Quantity], str] = {
    Reliability: "reliability",
    Unreliability: "unreliability",
    CumulativeHazard: "cumulative_hazard",
    Hazard: "hazard",
    BLife: "b_life",
    MeanLife: "mean_life",
    GuaranteeTime: "guarantee_time",
}


class Curve(EstimatedLife, Reported):
    """A reliability curve that assumes no family. The functions of ``bt.nonparametric`` make them.

    >>> round(bt.nonparametric.kaplan_meier(bt.LifeData([2, 5, 6, 9])).unreliability(5).value, 6)
    0.5
    """

    __slots__ = ("_core", "_data", "_name", "_recipe")
    _exact: ClassVar[tuple[type[Quantity], ...]] = (Reliability, Unreliability, CumulativeHazard)
    """What the core answers for a new unit. The rest comes from draws of the whole curve."""

    def __init__(self, core: CoreCurve, data: LifeData | None, title: str, recipe: Recipe) -> None:
        self._core, self._data, self._name, self._recipe = core, data, title, recipe

    @property
    def data(self) -> LifeData | None:
        """The data behind the curve."""
        return self._data

    def cumulative_hazard(self, t: ArrayLike) -> Estimate:
        """Minus the logarithm of the reliability."""
        return self._ask(CumulativeHazard, t)

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """B10 and the median and mean lives, if the curve reaches them, and the reliability at each ``t``."""
        return life_summary(self, t, confidence, self._ages())

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["reliability"] = "reliability",
        confidence: float | None = 0.90,
        label: str | None = None,
    ) -> Axes:
        """Draw the reliability with its two-sided band unless ``confidence`` is None, and return the Axes."""
        if kind != "reliability":
            raise DataError(f'a curve of no family is drawn only as kind="reliability", not {kind!r}')
        return self._plot(ax, confidence, label, "\n".join(self._notes()))

    def _plot(self, ax: Axes | None, confidence: float | None, label: str | None, note: str) -> Axes:
        raise NotImplementedError

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _answers(self, quantity: type[Quantity], at: Floats, given: float | None) -> _core.Estimates:
        if given is None and quantity in self._exact:
            return self._core.estimates(_KINDS[quantity], at)
        return super()._answers(quantity, at, given)

    def _own_data(self) -> LifeData | None:
        return self._data

    def _sources(self) -> Sources:
        return source_of_data(None if self._data is None else self._data._core, self._model_key(), self)

    def _model_key(self) -> str:
        raise NotImplementedError

    def _make_life(self) -> _core.Life:
        return self._core.life(self._source_id())

    def _estimated(self) -> dict[str, Estimate]:
        return {}

    def _symbols(self) -> dict[str, str]:
        return {}

    def _title(self) -> str:
        return self._name

    def _notes(self) -> list[str]:
        return ["No data" if self._data is None else self._data._description()]

    def _report(self) -> Report:
        return Report([self._name, *self._notes()])
