"""Parts that are tested or monitored, as in a safety function, and the bands of its safety integrity level (SIL)."""

from __future__ import annotations

from collections.abc import Mapping

from .. import _core
from .._arrays import real
from .._life import title_of
from ..errors import DataError
from .formula import TIME, Formula, call
from .inputs import Number, within

# The figure that each level must stay below, from SIL 1 to SIL 4 (IEC 61508-1).
SIL_LIMITS = {"low": (1e-1, 1e-2, 1e-3, 1e-4), "high": (1e-5, 1e-6, 1e-7, 1e-8)}


def proof_tested(
    rate: object,
    interval: float,
    *,
    first: float | None = None,
    coverage: float = 1.0,
    overhaul: float | None = None,
    repair_time: float = 0.0,
    detected_rate: object = 0.0,
) -> Formula:
    """For ``unreliability=``: a part whose dangerous failures, at this ``rate``, stay hidden until a proof test.

    Tests come every ``interval``, from the time ``first``, which is by default one interval. They reveal the fraction
    ``coverage`` of the failures; the others stay until an ``overhaul`` at that interval, or for good. Failures that
    diagnostics find at once come at the ``detected_rate``. ``repair_time`` is the mean time to repair either kind.
    A rate may be a ``bt.counts.Rate`` record, an exponential fit or posterior, or a prior.

    >>> valve = bt.systems.proof_tested(2e-6, 8760)
    >>> round(bt.systems.series("valve").given(unreliability=valve).pfd_average(8760), 5)
    0.00871
    """
    hidden, found = _rate(rate, "rate"), _rate(detected_rate, "detected_rate")
    interval, coverage = _positive(interval, "interval"), within(coverage, "coverage", 1)
    start = interval if first is None else within(first, "first")
    repair = [1 / time] if (time := within(repair_time, "repair_time")) else []
    if found != 0 and not repair:
        raise DataError("a detected failure is down only while it is repaired; give repair_time= too")
    between = None if overhaul is None else _positive(overhaul, "overhaul")
    modes = []
    if coverage > 0:
        covered = hidden if coverage == 1 else call("mul", coverage, hidden)
        modes.append(call("periodic-test", covered, *repair, interval, start, TIME))
    if coverage < 1:
        missed = call("mul", 1 - coverage, hidden)
        modes.append(
            call("exponential", missed, TIME)
            if between is None
            else call("periodic-test", missed, *repair, between, between, TIME)
        )
    if found != 0:
        modes.append(call("GLM", 0.0, found, *repair, TIME))
    either = modes.pop()
    for mode in modes:
        either = call("add", mode, call("mul", either, call("sub", 1.0, mode)))
    # SCRAM checks a probability by interval arithmetic, which cannot tell that this sum stays below 1.
    either = call("min", either, 1.0) if modes else either
    options = {
        "first": (start, interval),
        "coverage": (coverage, 1),
        "overhaul": (between, None),
        "repair_time": (time, 0),
        "detected_rate": (found, 0),
    }
    return _labelled(either, "proof_tested", hidden, interval, options)


def monitored(rate: object, repair_time: float, *, on_demand: float = 0.0) -> Formula:
    """For ``unreliability=``: a part whose failures are seen at once, and repaired in a mean ``repair_time``.

    ``on_demand`` is the probability that it fails to start. The ``rate`` may be uncertain, as in ``proof_tested``.

    >>> pump = bt.systems.monitored(1e-3, 10)
    >>> round(bt.systems.series("pump").given(unreliability=pump).unreliability(1000), 6)
    0.009901
    """
    own, time, start = _rate(rate, "rate"), _positive(repair_time, "repair_time"), within(on_demand, "on_demand", 1)
    return _labelled(call("GLM", start, own, 1 / time, TIME), "monitored", own, time, {"on_demand": (start, 0)})


def per_hour(rate: float, age_unit: str | None) -> float:
    if (length := _core.unit_length(age_unit or "hours")) is None:
        raise DataError(f"the ages were in {age_unit}, but the SIL bands are by the hour; convert the data to hours")
    return rate * (_core.unit_length("hours") or 0) / length


def sil_of(figure: float, demand: str) -> int:
    return sum(figure < limit for limit in SIL_LIMITS[demand])


def _labelled(
    formula: Formula, name: str, rate: object, time: float, options: Mapping[str, tuple[object, object]]
) -> Formula:
    """Shown as the call that made it. ``options`` are (value, default) by keyword."""
    changed = [f"{key}={title_of(value)}" for key, (value, default) in options.items() if value != default]
    return formula._replaced(label=f"{name}({', '.join([title_of(rate), title_of(time), *changed])})")


def _rate(value: object, name: str) -> object:
    number = Number(value, name)
    return value if number.sources else number.variable.central()


def _positive(value: object, name: str) -> float:
    if not 1e-300 < (number := real(value, name)) < float("inf"):
        raise DataError(f"{name} must be positive and finite, not {number}")
    return number
