"""What every life has in common: a distribution, a fit, a posterior, a curve, a rate or a system."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Protocol, TypeGuard, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Numbers, drawing, floats
from ._display import as_code
from ._estimate import Estimate
from ._sources import Sources
from ._warn import issue_warning, warn
from .errors import DataError, NoEstimateError

if TYPE_CHECKING:
    import pandas as pd


@runtime_checkable
class Life(Protocol):
    """What describes a unit's life: a distribution, a fit, a posterior, a curve, a rate or a system.

    Any of them can go wherever a life is asked for, and the answer then carries its uncertainty.

    >>> isinstance(bt.fit(bt.LifeData([12, 30, 48]), bt.Weibull), bt.inference.Life)
    True
    """

    def _sources(self) -> Sources:
        """Of its uncertainty; none if it is known."""

    def _passed_on(self) -> _core.Life:
        """Its draws, with any warnings for a model that uses them."""

    def _is_memoryless(self) -> bool: ...


def is_life(value: object) -> TypeGuard[Life]:
    # Much quicker than isinstance with a Protocol, which counts in a system of thousands of parts.
    return hasattr(type(value), "_passed_on")


def as_life(value: object, name: str) -> Life:
    if is_life(value):
        return value
    advice = "give it its parameters, or fit it" if isinstance(value, type) else getattr(value, "_not_a_life", "")
    given = value.__name__ if isinstance(value, type) else type(value).__name__
    raise TypeError(
        f"{name} must be a distribution, a fit, a posterior, a curve or a system, not {given}"
        + f"; {advice}" * bool(advice)
    )


def known_distribution(life: Life) -> _core.Distribution:
    """Of a life that has no sources."""
    found = getattr(life, "_core", None)
    found = found if isinstance(found, _core.Distribution) else life._passed_on().plug_in
    assert found is not None
    return found


def unit_of(life: object) -> str | None:
    """Of age, if its data stated one."""
    own = getattr(life, "_age_unit", None)
    return None if own is None else cast("str | None", own())


def warn_of_units(named: Iterable[tuple[str, object]]) -> None:
    """For lives that run on one clock."""
    units = {unit: name for name, life in named if (unit := unit_of(life))}
    if len(units) > 1:
        (first, one), (second, other), *_ = units.items()
        issue_warning(
            f"the ages of {one} are in {first} and those of {other} in {second}, but they are taken to be in one unit; "
            "convert one set of data, and fit it again"
        )


def title_of(value: object) -> str:
    title = getattr(value, "_title", None)
    return str(title()) if callable(title) else as_code(value)


def forecast_label(periods: Floats) -> str:
    return f"failures in the next {'period' if periods.ndim else f'{float(periods):.12g}'}"


def fleet_forecast(
    life: _core.Life, period: ArrayLike, fleet: object, draws: int, seed: int, again: Callable[..., Estimate]
) -> Estimate:
    """The ``fleet`` is life data, or a list of ages."""
    if fleet is None:
        raise DataError("this life has no units of its own; give their ages as fleet=")
    if not isinstance(units := getattr(fleet, "_core", None), _core.LifeData):
        if not (ages := floats(cast("ArrayLike", fleet), "fleet")).ndim:
            raise DataError("fleet is a list of ages, one for each unit; for 50 new units give [0] * 50")
        fleet = ages = np.array(ages)
        if ages.ndim > 1:
            raise DataError(f"fleet must be one column of ages, not a table of shape {ages.shape}")
        units = _core.LifeData.from_intervals(ages, np.full(len(ages), np.inf), None, None, None)
    periods = np.array(floats(period, "period"))
    warn(life.warnings())
    core = life.forecast(units, periods.ravel(), *drawing(draws, seed, 2))
    recipe = functools.partial(again, draws=draws, seed=seed), (periods, fleet)
    return Estimate(core, forecast_label(periods), recipe, "period", periods, kind="count")


class Answering(Protocol):
    def reliability(self, t: float, /) -> Numbers | Estimate: ...
    def b_life(self, p: float, /) -> Numbers | Estimate: ...
    def mean_life(self) -> float | Estimate: ...


def life_summary(life: Answering, t: ArrayLike, confidence: float, unit: str = "") -> pd.DataFrame:
    """B10, the median and mean lives and the reliability at each age, with intervals where they are uncertain."""
    import pandas as pd

    from ._tables import summary_of

    def row(answer: Numbers | Estimate) -> dict[str, object]:
        if not isinstance(answer, Estimate):
            return {"value": answer}
        lower, upper = answer.interval(confidence)
        figures = {"value": answer.value, "lower": lower, "upper": upper, "confidence": confidence}
        return {**figures, "method": answer.method, "coverage": answer.coverage}

    rows = {}
    ages = {f"R({age:.12g})": age for age in floats(t, "t").ravel().tolist()}
    questions: dict[str, Callable[[], Numbers | Estimate]] = {
        "B10": lambda: life.b_life(0.10),
        "B50": lambda: life.b_life(0.50),
        "mean life": life.mean_life,
    }
    for name, ask in questions.items():
        with contextlib.suppress(NoEstimateError):  # As for a B-life that a curve does not reach.
            rows[name] = row(ask())
    rows |= {name: row(life.reliability(age)) for name, age in ages.items()}
    if not rows:
        raise NoEstimateError("this life has no B10 and no mean to summarise; give the ages of interest as t=")
    return summary_of(pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity"), {}, unit)
