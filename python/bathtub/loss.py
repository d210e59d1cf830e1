"""Losses, for ``estimate.under(loss)``: the single figure to report when errors cost unequally.

Below, e is the figure reported, x the truth, and d = e - x.

>>> estimate = bt.Gamma(shape=7, rate=3).to_estimate()
>>> round(estimate.under(bt.loss.HigginsTsokos(f1=2, f2=0.5)), 4)
3.5077
"""

from __future__ import annotations

from . import _core
from ._arrays import real
from ._record import Record

__all__ = [
    "Cautious",
    "HigginsTsokos",
    "InverseUnreliability",
    "Linear",
    "Linex",
    "Log",
    "Loss",
    "Power",
    "Relative",
    "Squared",
    "Step",
    "WeightedPower",
]


class Loss(Record):
    """The base of the losses.

    >>> isinstance(bt.loss.Squared(), bt.loss.Loss)
    True
    """

    def __init__(self, **parameters: float) -> None:
        values = {name: real(value, name) for name, value in parameters.items()}
        super().__init__(**values)
        self._core = _core.Loss(type(self).__name__, list(values.values()))


class Squared(Loss):
    """d ** 2. The best figure is the mean.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Squared()), 4)
    3.0
    """

    def __init__(self) -> None:
        super().__init__()


class Linear(Loss):
    """``quantile * -d`` for an underestimate and ``(1 - quantile) * d`` for an overestimate: that quantile is best.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Linear()), 4)
    2.0
    """

    def __init__(self, *, quantile: float = 0.5) -> None:
        super().__init__(quantile=quantile)


class Power(Loss):
    """abs(d) ** power, for a power of at least 1.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Power(power=2)), 4)
    3.0
    """

    def __init__(self, *, power: float) -> None:
        super().__init__(power=power)


class WeightedPower(Loss):
    """x ** weight * (e ** power - x ** power) ** 2. Squared relative error has weight -2 and power 1.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.WeightedPower(weight=-2, power=1)), 4)
    1.3043
    """

    def __init__(self, *, weight: float, power: float) -> None:
        super().__init__(weight=weight, power=power)


class Log(Loss):
    """log(e / x) ** 2. The best figure is the geometric mean.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Log()), 4)
    2.2894
    """

    def __init__(self) -> None:
        super().__init__()


class InverseUnreliability(Loss):
    """abs(1 / (1 - e) - 1 / (1 - x)) ** power, for a reliability: errors count in missions per failure.

    >>> round(bt.Discrete(values=[0.9, 0.99]).to_estimate().under(bt.loss.InverseUnreliability()), 4)
    0.9818
    """

    def __init__(self, *, power: float = 2) -> None:
        super().__init__(power=power)


class Linex(Loss):
    """exp(a * d) - a * d - 1 with a = ``asymmetry``, in units of 1 / x. If positive, overestimates cost more.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Linex(asymmetry=1)), 4)
    1.7804
    """

    def __init__(self, *, asymmetry: float) -> None:
        super().__init__(asymmetry=asymmetry)


class HigginsTsokos(Loss):
    """(f1 * exp(f2 * d) + f2 * exp(-f1 * d)) / (f1 + f2) - 1.

    ``f1`` punishes underestimates and ``f2`` overestimates. Both are in units of 1 / x, so with f1 = f2 = 1 on a
    probability the best figure is practically the mean.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.HigginsTsokos(f1=1, f2=1)), 4)
    3.3533
    """

    def __init__(self, *, f1: float, f2: float) -> None:
        super().__init__(f1=f1, f2=f2)


class Relative(Loss):
    """(e / x - 1) ** 2, times ``under`` for an underestimate and ``over`` for an overestimate.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Relative()), 4)
    1.3043
    """

    def __init__(self, *, under: float = 1, over: float = 1) -> None:
        super().__init__(under=under, over=over)


class Cautious(Loss):
    """d ** 2, and weight * d ** power more for an overestimate.

    >>> round(bt.Discrete(values=[1, 2, 6]).to_estimate().under(bt.loss.Cautious(weight=3)), 4)
    2.0
    """

    def __init__(self, *, weight: float, power: float = 2) -> None:
        super().__init__(weight=weight, power=power)


class Step(Loss):
    """1 if abs(d) exceeds ``tolerance``, else 0.

    >>> round(bt.Normal(mu=5, sigma=1).to_estimate().under(bt.loss.Step(tolerance=1)), 4)
    5.0
    """

    def __init__(self, *, tolerance: float) -> None:
        super().__init__(tolerance=tolerance)


def core_loss(loss: object) -> _core.Loss:
    if not isinstance(loss, Loss):
        raise TypeError(f"loss must be one from bt.loss, such as bt.loss.Squared(), not {loss!r}")
    return loss._core
