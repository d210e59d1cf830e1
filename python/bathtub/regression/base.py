"""What every model with coefficients shares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._arrays import Floats
from .._display import Report, percent
from .._estimate import Estimate
from .._sources import Sources, source_of_data
from .._spelling import did_you_mean
from .._warn import issue_warning
from ..data.life import LifeData
from ..data.tables.column import Mask
from ..data.tables.table import listed
from ..errors import DataError
from ..inference import Quantity, TestOutcome
from ..inference.summarised import Summarised
from .covariates import Covariate, Factor
from .observed import Observed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# Beyond so many rows times coefficients, showing a model does not wait for its bounds.
_QUICK = 20_000


def among(name: object, names: Sequence[str], what: str) -> str:
    """The name as the model spells it, whatever its spaces and backticks."""
    if not isinstance(name, str):
        raise TypeError(f"a {what} is named by text; for a life under some conditions, ask model.at(...)")
    if name in names:
        return name
    squeezed = {"".join(own.split()): own for own in names}
    if (found := squeezed.get("".join(name.replace("`", "").split()))) is None:
        raise DataError(
            f"this model has no {what} {name!r}; it has {listed(names, most=30)}{did_you_mean(name, names)}"
        )
    return found


def likelihood_ratio_test(gain: float, freedom: int, alternative: str) -> TestOutcome:
    return TestOutcome._of("Likelihood-ratio test", alternative, _core.Regression.chi_squared(2 * gain, freedom))


def table_of_tests(tests: Mapping[str, tuple[TestOutcome, int]], index: str) -> pd.DataFrame:
    import pandas as pd

    rows = [(test.statistic, freedom, test.p_value) for test, freedom in tests.values()]
    return pd.DataFrame(rows, pd.Index(list(tests), name=index), ["statistic", "degrees_of_freedom", "p_value"])


def plain_values(values: Mapping[str, Covariate]) -> dict[str, object]:
    """Of one row."""
    return {name: x.levels[x.codes[0]] if isinstance(x, Factor) else float(x[0]) for name, x in values.items()}


def label_of_values(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {x:.6g}" if isinstance(x, float) else f"{name} {x}" for name, x in values.items())


def warn_of_extrapolation(name: str, x: float, tested: Floats) -> None:
    """``tested`` are the values at which units failed."""
    if tested.size and np.ptp(tested) and (ranges := max(tested.min() - x, x - tested.max()) / np.ptp(tested)) > 2:
        issue_warning(
            f"this {name} lies {ranges:.1f} times the range of those that gave failures beyond them. The bounds assume "
            "that the formula and the failure mechanism hold that far, which the data cannot show",
            approximate=True,
        )


class WithCoefficients(Summarised):
    __slots__ = ("_observed",)
    _observed: Observed
    _not_a_life = "choose its conditions with .at(...)"

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The coefficients, with their standard errors and two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def _row(self, key: str | Quantity, confidence: float) -> dict[str, object]:
        row = super()._row(key, confidence)
        return {"value": row["value"], "sd": self[key].sd} | row

    def _is_slow(self) -> bool:
        return len(self._observed.data) * len(self._summarised()) > _QUICK

    def _report(self) -> Report:
        if not self._is_slow():
            return super()._report()
        rows = [(name, estimate.value, estimate.sd) for name, estimate in self._estimated().items()]
        return Report([*self._heading(), "For bounds, ask for summary()"], ["", "value", "sd"], rows)

    def _ratio_table(self, ratios: Mapping[str, Estimate], confidence: float) -> pd.DataFrame:
        import pandas as pd

        rows = [(x.value, *x.interval(confidence), confidence) for x in ratios.values()]
        return pd.DataFrame(rows, pd.Index(list(ratios), name="coefficient"), ["value", "lower", "upper", "confidence"])

    def _plot_ratios(self, ax: Axes | None, table: pd.DataFrame, name: str, confidence: float) -> Axes:
        from ..plots.regression import ratios

        if table.empty:
            raise DataError("this model has no terms, so it has no ratios to draw")
        note = f"For a rise of 1 in each term, or against the first level, with {percent(confidence)} intervals"
        figures = (table[column].to_numpy() for column in ("value", "lower", "upper"))
        return ratios(ax, list(table.index), list(figures), self._title(), name, note)

    def _title(self) -> str:
        raise NotImplementedError

    def _all_data(self) -> LifeData:
        return self._observed.data

    def _ages(self) -> str:
        return self._observed.data._ages()

    def _model_key(self) -> str:
        """It differs between any two models that have different draws, which a system cannot keep dependent."""
        raise NotImplementedError

    def _sources(self) -> Sources:
        data, values, levels = self._observed.data._core, self._observed.values.values(), self._observed.levels
        # These tell covariates apart, whatever the order of the rows.
        weights = 1 + np.log1p(np.maximum(data.columns()[0], 0))
        sums = [f"{weights @ np.abs(x.codes if isinstance(x, Factor) else x):.9g}" for x in values]
        return source_of_data(data, f"{self._model_key()} {levels} {sums}", self)

    def _failed(self) -> Mask:
        return self._observed.data._core.columns()[1] < np.inf
