"""Safety factors, and charts that check one test by test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, real
from .._display import Report, Reported, percent
from .._estimate import Answer
from .._record import Immutable, Reduced, rebuild
from .._warn import issue_warning
from ..errors import DataError
from ..inference import Estimate
from .measured import MarginBelief, MarginPosterior
from .model_error import NormalError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def safety_factor(
    reliability: float, *, strength_cv: float, load_cv: float, error: NormalError | None = None
) -> Answer:
    """The ratio of mean strength to mean load that gives a ``reliability``, for normal ones with these sd / mean.

    ``error`` is that of the formula for the strength, relative to its mean. If it has priors the factor is an estimate:
    design to its ``upper`` bound. The factor is ``inf`` where none suffices.

    >>> round(bt.strength.safety_factor(0.99, strength_cv=0.05, load_cv=0.05), 3)
    1.18
    >>> bt.strength.safety_factor(0.999, strength_cv=0.35, load_cv=0.1)
    inf
    """
    if not isinstance(error, NormalError | None):
        raise TypeError(f"error must be a NormalError, not {type(error).__name__}")
    return _factor(
        [real(reliability, "reliability"), real(strength_cv, "strength_cv"), real(load_cv, "load_cv")], error
    )


def _factor(demand: list[float], error: NormalError | None) -> Answer:
    if error is None or error._core.is_certain():
        return _core.Strength.factor(
            demand, [0, 0] if error is None else [float(error[name].value) for name in error._names]
        )
    return Estimate(
        _core.Strength.uncertain_factor(demand, error._core),
        "safety factor",
        (_factor, (demand, error)),
        kind="parameter",
    )


class ControlChart(Reported, Immutable):
    """The result of ``control_chart``. The claim has ``passed`` if the last lower ratio reaches the one required.

    >>> prior = bt.strength.MarginBelief(mean=4.72, mean_error=0.27, sd=0.4, sd_error=0.033)
    >>> bt.strength.control_chart([4.85, 4.9], limit=3.5, prior=prior, reliability=0.99).to_frame()["passed"].tolist()
    [False, True, True]
    """

    passed: bool

    def __init__(self, ratios: dict[int, _core.ControlRatios], arguments: Mapping[str, object]) -> None:
        self._rows = [(tests, x.lower, x.required, x.lower >= x.required) for tests, x in ratios.items()]
        self._arguments = arguments
        vars(self).update(passed=self._rows[-1][-1])

    def to_frame(self) -> pd.DataFrame:
        """By the number of tests: the lower bound on the mean value over the limit, and what it must reach."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=["tests", "lower_ratio", "required_ratio", "passed"]).set_index("tests")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both ratios against the number of tests."""
        from ..plots import strength

        return strength.control(ax, self._rows, self._finding())

    def __reduce__(self) -> Reduced:
        return rebuild, (control_chart, self._arguments)

    def _finding(self) -> str:
        reliability, confidence = (real(self._arguments[name], name) for name in ("reliability", "confidence"))
        claim = f"A reliability of {reliability:.12g} at {percent(confidence)}"
        return f"{claim} is {'shown' if self.passed else 'not shown'}"

    def _report(self) -> Report:
        return Report([self._finding()], ["tests", "lower ratio", "required ratio", "passed"], self._rows[-12:])


def control_chart(
    values: ArrayLike | MarginPosterior,
    *,
    limit: float | MarginPosterior,
    prior: MarginBelief | None = None,
    reliability: float,
    confidence: float = 0.90,
) -> ControlChart:
    """Whether tests show that a normal quantity stays above a positive ``limit`` with this ``reliability``.

    With a ``prior`` for the quantity, there is a row before any of the ``values`` and after each. If the limit is
    random and measured too, give both as ``strength.posterior`` with known sds; there is then one row.

    >>> value = bt.strength.posterior([4.7, 5.0, 5.1], mean=(4.2, 5.4), sd=0.35)
    >>> limit = bt.strength.posterior([3.3, 3.5, 3.4], mean=(3.2, 3.8), sd=0.2)
    >>> bt.strength.control_chart(value, limit=limit, reliability=0.99).passed
    True
    """
    claim = real(reliability, "reliability"), real(confidence, "confidence")
    arguments = {"values": values, "limit": limit, "prior": prior, "reliability": claim[0], "confidence": claim[1]}
    if isinstance(values, MarginPosterior) and isinstance(limit, MarginPosterior) and prior is None:
        tests = values.measured.count if values.measured else 0
        return ControlChart({tests: values._core.against(limit._core, *claim)}, arguments)
    if isinstance(values, MarginPosterior) or not isinstance(prior, MarginBelief):
        raise DataError("give values, a fixed limit and prior=MarginBelief(...); or two posteriors and no prior")
    listed = column(values, "values").tolist()
    ratios = _core.Strength.control(prior._numbers, listed, real(limit, "limit"), *claim)
    if prior.degrees_of_freedom + len(listed) < 10:
        text = "the chart takes the sd as known, which is optimistic when it rests on fewer than 10 degrees of freedom"
        issue_warning(text, approximate=True)
    return ControlChart(dict(enumerate(ratios)), arguments | {"values": listed})
