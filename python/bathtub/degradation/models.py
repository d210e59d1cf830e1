"""Fits and posteriors of degradation, and the remaining life of one unit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import drawing, floats, real
from .._core import Life as CoreLife
from .._display import Report, figure, percent
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._sources import Source, Sources
from .._spelling import refuse
from .._warn import warn
from ..data.labels import Label
from ..distributions import Distribution, Lognormal
from ..errors import DataError, NoEstimateError
from ..inference import BLife, Diagnostics, Quantity
from ..inference.model import Extras, LifeModel
from ..inference.priors import Prior, checked_prior, describe
from ..plots.inputs import Marker, Points
from .known import FirstPassage
from .layouts import Data, Reading, as_readings
from .options import TITLES, Direction, Intercept, Model, checked, failure_rule
from .readings import Readings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class _Degrading(LifeModel):
    """A life that ends when wear reaches a limit."""

    __slots__ = ("_core", "_options", "_readings")
    _core: _core.Degradation
    _options: dict[str, Any]
    _readings: Readings
    _family = Lognormal  # Only for the probability paper.
    _reported_plots: tuple[dict[str, str], ...] = ({}, {"kind": "reliability"})

    @property
    def readings(self) -> Readings:
        """The data."""
        return self._readings

    def mean_life(self) -> Estimate:
        """The mean age at failure. Where some units may never fail, lives are cut off at ten typical lives."""
        warn(self._core.mean_life_warnings())
        return super().mean_life()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["paths", "probability", "reliability", "hazard"] = "paths",
        confidence: float | None = 0.90,
        label: str | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw the paths, the limit and the life that they imply; or a life's usual plots. Returns the Axes.

        The paths of an accelerated test are drawn against the equivalent time in use.
        """
        if kind != "paths":
            return self._plot(ax, kind, confidence, label, Extras(b_life, suspensions, parameters), "paths")
        from ..plots.degradation import paths_and_life

        Extras((), suspensions, parameters).refuse()
        measured, now = self._readings._measured(self._options["model"] != "destructive"), self._now()
        if self._options["use"] is not None and measured.celsius is not None and isinstance(self, DegradationModel):
            times = measured.time * self._core.acceleration(measured.celsius)
            measured = measured._replace(time=times, x=f"Equivalent t{measured.x[1:]} at {self._options['use']:g} °C")
        markers = self._markers(floats(b_life, "b_life").ravel().tolist(), confidence)
        typical = self._core.typical()
        median, late = typical.evaluate("quantile", np.array([0.5, 0.99]))
        ends = [x for marker in markers for x in marker.limits or () if x < 3 * median]
        end = max([min(late, 2.5 * median), measured.time.max() - now, *ends])
        ages = np.linspace(0, 1.05 * (end if 0 < end < np.inf else 3 * measured.time.max() or 1), 241)
        density = Points(now + (ages[1:] + ages[:-1]) / 2, np.diff(typical.evaluate("below", ages)))
        path = Points(now + ages, self._core.typical_path(ages))
        title = self._title() if label is None else str(label)
        return paths_and_life(ax, measured, self._options["limit"], path, density, markers, title, self._note())

    def _now(self) -> float:
        """The age from which lives are counted."""
        return 0.0

    def _markers(self, fractions: list[float], confidence: float | None) -> list[Marker]:
        return [self._marker(p, confidence) for p in fractions or [0.10]]

    def _note(self) -> str:
        return f"{self._readings._description()}. {failure_rule(self._options, self._core.rising)}."

    def _own_name(self, key: str | Quantity) -> str | Quantity:
        return key

    def _symbols(self) -> Mapping[str, str]:
        return {}

    def _make_life(self) -> CoreLife:
        return self._core.life(self._source_id())

    def _is_memoryless(self) -> bool:
        return False

    def _age_unit(self) -> str | None:
        return self._readings.unit

    def _plug_in(self) -> Distribution | None:
        return None if self._is_bayesian() else super()._plug_in()


class DegradationModel(_Degrading):
    """The result of ``degradation.fit`` or ``degradation.posterior``: the life of a new unit, in use.

    >>> table = {"hours": [0, 100, 200], "pump 1": [0, 1.1, 2.0], "pump 2": [0, 1.4, 3.1], "pump 3": [0, 1.2, 2.4]}
    >>> model = bt.degradation.fit(table, limit=10)
    >>> round(model["slope"].value, 4), round(model.b_life(0.10).value, -1)
    (0.0125, 660.0)
    """

    __slots__ = ("_method",)

    def __init__(self, readings: Readings, options: dict[str, Any], method: dict[str, Any]) -> None:
        self._readings, self._options, self._method = readings, options, method
        readings._check_for(options["model"])
        with readings._naming_units():
            if self._is_bayesian():
                priors = [(name, getattr(prior, "_core", prior)) for name, prior in method["prior"].items()]
                self._core = _core.Degradation.posterior(
                    readings._core, options, priors, method["draws"], method["seed"]
                )
            else:
                self._core = _core.Degradation.fit(readings._core, options, method["bounds"] == "likelihood-ratio")
        warn(self._core.warnings())

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, or the posterior medians. Slopes are those in use."""
        return {name: float(self[name].value) for name in self._core.names()}

    @property
    def log_likelihood(self) -> float:
        """At the estimates: that of the values or their logarithms or, for a process, of their steps."""
        if self._is_bayesian():
            raise NoEstimateError("a posterior has no one log likelihood; use bt.degradation.fit")
        return self._core.log_likelihood()

    @property
    def diagnostics(self) -> Diagnostics | None:
        """How a posterior was sampled. It is ``None`` for a fit."""
        return Diagnostics._of(self._core.diagnostics()) if self._is_bayesian() else None

    @property
    def distribution(self) -> FirstPassage:
        """The fitted life in use, without its uncertainty."""
        if self._is_bayesian():
            raise NoEstimateError("a posterior has no one distribution; for the next unit's life use .predictive()")
        return FirstPassage(
            self._options["model"],
            {name: x for name, x in self.parameters.items() if name != "activation_energy"},
            direction="rising" if self._core.rising else "falling",
            initial=self._core.initial,
            **{name: self._options[name] for name in ("limit", "log_value", "time_power")},
        )

    def remaining_life(
        self,
        unit_id: Label | None = None,
        *,
        time: ArrayLike | None = None,
        value: ArrayLike | None = None,
        celsius: float | None = None,
    ) -> RemainingLife:
        """The remaining useful life (RUL) of one unit, from its last reading.

        Give the ``unit_id`` of a unit of these data, or the ``time`` and ``value`` of another's readings. A unit stays
        at its own temperature, which for another unit is that in use unless ``celsius`` is given.
        """
        if unit_id is not None and time is None and value is None and celsius is None:
            return RemainingLife(self, self._readings.of_unit(unit_id))
        if unit_id is not None or time is None or value is None:
            raise TypeError("give either a unit of these data, or the time= and value= of another unit's readings")
        if celsius is not None and self._options["use"] is None:
            raise DataError("this model has no term for temperature; leave out celsius=, or fit it with use=")
        oven = None if celsius is None else real(celsius, "celsius")
        times, values = np.atleast_1d(floats(time, "time")), np.atleast_1d(floats(value, "value"))
        own = Readings(times, values, celsius=oven, unit=self._readings.unit, name=self._readings.name)
        return RemainingLife(self, own)

    def __reduce__(self) -> Reduced:
        return rebuild, (
            posterior if self._is_bayesian() else fit,
            {"data": self._readings} | self._options | self._method,
        )

    def _is_bayesian(self) -> bool:
        return "prior" in self._method

    def _is_fixed(self, key: str | Quantity) -> bool:
        return isinstance(self._method.get("prior", {}).get(key), float)

    def _sources(self) -> Sources:
        # The limit does not change the parameters, so lives to two limits share their draws.
        model = self._options | {"limit": self._core.rising} | self._method | {"bounds": None}
        return frozenset([Source(self._readings._digest(), repr(model))])

    def _summarised(self) -> list[str | Quantity]:
        return [*self._core.names()]

    def _title(self) -> str:
        use = self._options["use"]
        return TITLES[self._options["model"]] + ("" if use is None else f", in use at {use:g} °C")

    def _heading(self) -> list[str]:
        options, initial = self._options, self._core.initial
        lines = [self._title(), self._readings._description(), *self._readings.notes]
        lines.append(failure_rule(options, self._core.rising))
        if initial is not None:
            skipped = self._core.skips_start and options["model"] in ("path", "destructive")
            lines.append(f"Every unit starts from {initial:.6g}" + ", so the readings at time 0 are left out" * skipped)
        if options["activation_energy"] is not None:
            lines.append(f"The activation energy is assumed to be {options['activation_energy']:g} eV")
        if not self._is_bayesian():
            return [*lines, f"Maximum likelihood; log likelihood {self.log_likelihood:.6g}"]
        given = [f"{name} {describe(prior)}" for name, prior in self._method["prior"].items()]
        rest = ["otherwise matching" if given else "matching"] * (len(given) < len(self._core.names()))
        return [*lines, f"Prior: {'; '.join(given + rest)}"]


class RemainingLife(_Degrading):
    """What is left of one unit's life, given its ``readings``. ``DegradationModel.remaining_life`` makes it.

    ``median``, ``interval``, ``lower`` and ``upper`` predict when this unit will reach the limit, allowing both for
    chance and for the uncertain parameters. It is also a life like any other, whose ages count from the last reading.

    >>> table = {"hours": [0, 100, 200], "pump 1": [0, 1.1, 2.0], "pump 2": [0, 1.4, 3.1], "pump 3": [0, 1.2, 2.4]}
    >>> left = bt.degradation.fit(table, limit=10).remaining_life("pump 2")
    >>> left.lower(0.90) < 460 < left.upper(0.90)
    True
    """

    __slots__ = ("_model",)

    def __init__(self, model: DegradationModel, readings: Readings) -> None:
        self._model, self._readings, self._options = model, readings, model._options
        with readings._naming_units():
            self._core = model._core.of_unit(readings._core)
        warn(self._core.warnings())

    @property
    def median(self) -> float:
        """The further time within which the unit is as likely as not to fail."""
        return self._core.predicted(0.5, False)

    def lower(self, confidence: float = 0.90) -> float:
        """The further time that the unit will last with this probability: a one-sided prediction limit."""
        return self._core.predicted(real(confidence, "confidence"), False)

    def upper(self, confidence: float = 0.90) -> float:
        """The further time within which it will fail with this probability; ``inf`` if it may never do so."""
        return self._core.predicted(real(confidence, "confidence"), True)

    def interval(self, confidence: float = 0.90) -> tuple[float, float]:
        """The two-sided, equal-tailed prediction interval, as (lower, upper)."""
        if not 0 < (level := real(confidence, "confidence")) < 1:
            raise DataError(f"confidence is a fraction, such as 0.90, not {level:g}")
        return self.lower((1 + level) / 2), self.upper((1 + level) / 2)

    def to_frame(self, confidence: float = 0.90) -> pd.DataFrame:
        """One row: the age at the last reading, and the remaining life's median and prediction interval."""
        import pandas as pd

        lower, upper = self.interval(confidence)
        row = {"age": self._now(), "median": self.median, "lower": lower, "upper": upper, "confidence": confidence}
        return pd.DataFrame(row, pd.Index(self._readings.units, name="unit_id"))

    def __reduce__(self) -> Reduced:
        return rebuild, (RemainingLife, {"model": self._model, "readings": self._readings})

    def _now(self) -> float:
        return float(self._readings.time.max())

    def _markers(self, fractions: list[float], confidence: float | None) -> list[Marker]:
        median = self.median
        limits = None if confidence is None else self.interval(confidence)
        text = f"Remaining: {figure(median)}"
        if confidence is not None and limits is not None:
            text += f"\n{percent(confidence)}: {figure(limits[0])} to {figure(limits[1])}"
        return [Marker(0.5, median, limits, text), *(self._marker(p, confidence) for p in fractions)]

    def _is_bayesian(self) -> bool:
        return self._model._is_bayesian()

    def _sources(self) -> Sources:
        return self._model._sources()

    def _summarised(self) -> list[str | Quantity]:
        return [BLife(0.50)]

    def _title(self) -> str:
        return "Remaining life" + f" of unit {self._readings.units[0]}" * self._readings._labelled

    def _heading(self) -> list[str]:
        rule = failure_rule(self._options, self._core.rising)
        lower, upper = self.interval(0.90)
        found = f"Median {figure(self.median)} after the last reading; 90% prediction interval {figure(lower)} to "
        return [self._title(), self._readings._description(), f"{self._model._title()}. {rule}", found + figure(upper)]

    def _report(self) -> Report:
        return Report(self._heading())


def fit(
    data: Data,
    model: Model = "path",
    *,
    limit: float,
    direction: Direction | None = None,
    intercept: Intercept | None = None,
    initial: float | None = None,
    log_value: bool = False,
    time_power: float = 1,
    unit_effect: bool = True,
    use: float | None = None,
    activation_energy: float | None = None,
    bounds: Literal["matching", "likelihood-ratio"] | None = None,
    **columns: Unpack[Reading],
) -> DegradationModel:
    """Fit a degradation model to readings of wear, and give the life until the true value reaches the ``limit``.

    ``data`` are ``Readings``, or a table whose ``columns`` are named as for ``degradation.read``. The ``model`` is:

    - "path": each unit follows a straight line of its own, and is read with noise;
    - "wiener": wear builds up in random steps, which may go either way;
    - "gamma": wear builds up in random steps, and never falls back;
    - "destructive": each specimen gives one reading.

    Lines are straight in the value or, with ``log_value``, its logarithm, against time to the ``time_power``. The
    ``direction`` is by default that from the first readings to the limit. A path's ``intercept`` is "random" between
    units, "common" to all, or "zero"; or give the known ``initial`` value. By default it is random, unless all readings
    at time 0 are equal. A process starts from ``initial``, or else from the mean reading at time 0, or else from 0. Its
    units differ in their rates unless ``unit_effect=False``.

    For an accelerated test of paths or specimens, ``use`` is the temperature in service in degrees Celsius. The slope
    then follows the Arrhenius model, whose ``activation_energy`` in eV is estimated unless it is given.

    Bounds are those of the "matching" prior, which hold with few units, or by the "likelihood-ratio".

    >>> table = {"hours": [0, 100, 200], "pump 1": [0, 1.1, 2.0], "pump 2": [0, 1.4, 3.1], "pump 3": [0, 1.2, 2.4]}
    >>> life = bt.degradation.fit(table, "gamma", limit=10).b_life(0.10)
    >>> life.lower(0.90) < life.value
    True
    """
    options = checked(
        model, limit, direction, initial, log_value, time_power, intercept, unit_effect, use, activation_energy
    )
    if bounds is not None and (not isinstance(bounds, str) or bounds not in ("matching", "likelihood-ratio")):
        refuse("bounds", bounds, ["matching", "likelihood-ratio"])
    return DegradationModel(as_readings(data, columns, fit), options, {"bounds": bounds or "matching"})


def posterior(
    data: Data,
    model: Model = "path",
    prior: Prior | None = None,
    *,
    limit: float,
    direction: Direction | None = None,
    intercept: Intercept | None = None,
    initial: float | None = None,
    log_value: bool = False,
    time_power: float = 1,
    unit_effect: bool = True,
    use: float | None = None,
    activation_energy: float | None = None,
    draws: int = 20_000,
    seed: int = 0,
    **columns: Unpack[Reading],
) -> DegradationModel:
    """The Bayesian form of ``degradation.fit``, which takes the same data and keywords.

    The ``prior`` maps the names in a summary to distributions, or to numbers that fix them. Slopes are those in use. A
    parameter with none has the matching prior. A prior can make up for one unit, or for one temperature.

    >>> table = {"hours": [0, 100, 200, 300], "wear": [0, 1.1, 2.0, 3.2]}
    >>> post = bt.degradation.posterior(table, "path", {"slope_sd": 0.002}, limit=10, intercept="zero")
    >>> 900 < post.b_life(0.5).value < 1000
    True
    """
    options = checked(
        model, limit, direction, initial, log_value, time_power, intercept, unit_effect, use, activation_energy
    )
    priors = checked_prior(None if isinstance(prior, str) and prior == "matching" else prior)
    if others := [key for key in priors if not isinstance(key, str)]:
        raise DataError(f'a prior on degradation is keyed by a parameter\'s name, such as "slope", not {others[0]!r}')
    method = dict(zip(("prior", "draws", "seed"), (priors, *drawing(draws, seed)), strict=True))
    return DegradationModel(as_readings(data, columns, posterior), options, method)
