"""Pseudo-failures: each unit's own line, carried on to the limit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Unpack, cast

import numpy as np

from .. import inference
from .._display import Report, Reported, counted
from .._record import Reduced, rebuild
from .._warn import issue_warning, warn
from ..data.life import LifeData
from ..data.tables.table import listed
from ..distributions import Family, Lognormal
from ..errors import DataError, NoEstimateError
from ..inference.priors import Prior
from ..plots.inputs import Points
from .layouts import Data, Reading, as_readings
from .options import Direction, checked, failure_rule
from .readings import Readings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class PseudoFailures(Reported):
    """The age at which each unit's own line reaches the limit. ``degradation.pseudo_failures`` makes it.

    >>> table = {"hours": [100, 200], "pump 1": [1.0, 2.0], "pump 2": [2.0, 4.0]}
    >>> bt.degradation.pseudo_failures(table, limit=10, intercept="zero").to_frame()["age"].round().tolist()
    [1000.0, 500.0]
    """

    __slots__ = ("_found", "_options", "_readings")
    _not_a_life = "fit a distribution to them, with .fit()"

    def __init__(self, readings: Readings, options: dict[str, Any]) -> None:
        self._readings, self._options = readings, options
        readings._check_for("path")
        # Each unit keeps its own temperature, so no model of it is needed.
        plain = readings if readings.celsius is None else Readings(**readings._columns() | {"celsius": None})  # type: ignore[arg-type]
        with readings._naming_units():
            self._found = plain._core.pseudo_failures(options)
        warn(self._found.warnings)
        if away := [repr(unit) for unit, failed in zip(readings.units, self._found.failed, strict=True) if not failed]:
            issue_warning(
                f"these units head away from the limit, and count as suspended at their last readings: {listed(away)}. "
                'The "path" model of bt.degradation.fit allows for such units'
            )

    def life_data(self) -> LifeData:
        """The ages as life data, in the order of ``to_frame``. A unit that heads away is a suspension."""
        return LifeData(self._found.ages, self._found.failed, unit=self._readings.unit)

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit, with its line, its age, whether that is a failure, and any temperature."""
        import pandas as pd

        found, readings = self._found, self._readings
        table = {"intercept": found.intercepts, "slope": found.slopes, "age": found.ages, "failed": found.failed}
        if readings.celsius is not None:
            ovens, aged = np.full(len(readings.units), np.nan), readings.time > 0
            ovens[readings._units.codes[aged]] = readings.celsius[aged]
            table["celsius"] = ovens.tolist()
        return pd.DataFrame(table, pd.Index(readings.units, name="unit_id"))

    def fit(
        self, family: Family = Lognormal, *, bounds: Literal["likelihood-ratio", "wald"] | None = None
    ) -> inference.Fit:
        """Fit a life distribution to the ages, as ``bt.fit`` does. Its bounds take the ages to be exact."""
        return inference.fit(self._at_one_temperature(), family, bounds=bounds)

    def posterior(self, family: Family = Lognormal, prior: Prior | None = None) -> inference.Posterior:
        """The posterior of a life distribution from the ages, as ``bt.posterior`` gives it."""
        return inference.posterior(self._at_one_temperature(), family, prior)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the readings, and each unit's line as far as the limit. Returns the Axes."""
        from ..plots.degradation import extrapolated

        found, options = self._found, self._options
        ages = np.linspace(0, found.ages, 30)
        lines = np.array(found.intercepts) + np.array(found.slopes) * ages ** options["time_power"]
        drawn = Points(ages, np.exp(lines) if options["log_value"] else lines)
        measured, failed = self._readings._measured(False), np.array(found.failed)
        return extrapolated(ax, measured, drawn, failed, options["limit"], self._readings._description())

    def __reduce__(self) -> Reduced:
        kept = ("limit", "direction", "intercept", "initial", "log_value", "time_power")
        return rebuild, (pseudo_failures, {"data": self._readings} | {name: self._options[name] for name in kept})

    def _at_one_temperature(self) -> LifeData:
        if self._readings._core.has_several_temperatures():
            raise DataError(
                "these units were aged at several temperatures, so they have no one life distribution. Use "
                "bt.degradation.fit with use=, or give .life_data() and the temperatures to bt.accelerated.fit"
            )
        if len(self._found.ages) == 1:
            raise NoEstimateError("one unit shows no variation between units, so it gives no life distribution")
        return self.life_data()

    def _report(self) -> Report:
        found, readings = self._found, self._readings
        rows = zip(
            readings.units[:20], found.ages, ["failure" if x else "suspension" for x in found.failed], strict=False
        )
        heading = [f"Pseudo-failures of {counted(len(found.ages), 'unit')}", readings._description(), *readings.notes]
        heading += [failure_rule(self._options, found.rising), *["The first 20:"] * (len(found.ages) > 20)]
        return Report(heading, ["unit", "age", ""], cast("list[tuple[object, ...]]", list(rows)))


def pseudo_failures(
    data: Data,
    *,
    limit: float,
    direction: Direction | None = None,
    intercept: Literal["zero", "random"] | None = None,
    initial: float | None = None,
    log_value: bool = False,
    time_power: float = 1,
    **columns: Unpack[Reading],
) -> PseudoFailures:
    """Fit a least-squares line to each unit's readings, and find the age at which it reaches the ``limit``.

    This is the traditional, two-step degradation analysis. The arguments are those of ``degradation.fit``.

    >>> table = {"hours": [0, 100, 200], "pump 1": [0, 1.1, 2.0], "pump 2": [0, 1.4, 3.1], "pump 3": [0, 1.2, 2.4]}
    >>> round(bt.degradation.pseudo_failures(table, limit=10).fit("lognormal").b_life(0.10).value)
    659
    """
    options = checked("path", limit, direction, initial, log_value, time_power, intercept)
    return PseudoFailures(as_readings(data, columns, pseudo_failures), options)
