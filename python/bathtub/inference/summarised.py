"""Summaries and reprs of fitted models."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._display import Report, Reported
from .._estimate import Estimate
from .._spelling import did_you_mean
from ..errors import BathtubError, DataError, NoEstimateError
from .quantities import Quantity, label_of

if TYPE_CHECKING:
    import pandas as pd


class Summarised(Reported):
    """A model whose repr and summary are tables of its estimates."""

    __slots__ = ()
    __iter__ = None

    def __getitem__(self, key: Any) -> Estimate:
        raise NotImplementedError

    def _table(self, keys: Iterable[str | Quantity], confidence: float) -> pd.DataFrame:
        import pandas as pd

        from .._tables import summary_of

        rows = {label_of(key): self._row(key, confidence) for key in keys}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
        return summary_of(table, self._symbols(), self._ages())

    def _symbols(self) -> Mapping[str, str]:
        """What the trade calls the parameters that this model shows."""
        return {}

    def _ages(self) -> str:
        """What the data said of the unit of age."""
        return ""

    def _estimated(self) -> dict[str, Estimate]:
        return {label_of(key): self[key] for key in self._summarised()}

    def _shown_name(self, name: str) -> str:
        return f"{name} ({self._symbols()[name]})" if name in self._symbols() else name

    def _parameter_names(self) -> list[str]:
        return [*(key for key in self._summarised() if isinstance(key, str)), *self._symbols().values()]

    def _no_such_parameter(self, key: object, error: DataError) -> DataError:
        # The core's own suggestion knows neither the symbols nor the trade's other words.
        hint = did_you_mean(key, self._parameter_names())
        return DataError(str(error).partition("; did you mean")[0] + hint if hint else str(error))

    def _instead_of(self, name: str) -> str:
        if name in self._parameter_names():
            return f"; for the parameter write [{name!r}], and for its number [{name!r}].value"
        return super()._instead_of(name)

    def _summarised(self) -> list[str | Quantity]:
        """The parameters, and whatever else heads a summary."""
        raise NotImplementedError

    def _heading(self) -> list[str]:
        raise NotImplementedError

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        """The last columns of a summary's row."""
        if self._is_fixed(key):
            return {"method": "fixed", "coverage": ""}
        return {"method": estimate.method, "coverage": estimate.coverage}

    def _is_fixed(self, key: str | Quantity) -> bool:
        return False

    def _row(self, key: str | Quantity, confidence: float) -> dict[str, object]:
        estimate = self[key]
        row: dict[str, object] = {"value": estimate.value}
        try:
            lower, upper = estimate.interval(confidence)
        except NoEstimateError:
            return row | {name: text for name, text in self._remarks(key, estimate).items() if name != "coverage"}
        return row | {"lower": lower, "upper": upper, "confidence": confidence} | self._remarks(key, estimate)

    def _report(self) -> Report:
        try:
            rows = {label_of(key): self._row(key, 0.90) for key in self._summarised()}
        except BathtubError as error:
            return Report([*self._heading(), str(error)])
        columns = list(dict.fromkeys(name for row in rows.values() for name in row if name != "confidence"))
        titles = [{"lower": "5% point", "upper": "95% point"}.get(name, name) for name in columns]
        return Report(
            self._heading() + [self._ages()[:1].upper() + self._ages()[1:]] * bool(self._ages()),
            ["", *titles],
            [[self._shown_name(label), *(row.get(name, "") for name in columns)] for label, row in rows.items()],
        )
