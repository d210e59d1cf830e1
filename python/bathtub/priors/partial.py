"""Estimates when only one thing is known beforehand."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

from .. import _core
from .._arrays import floats, optional_real, real
from .._warn import warn
from ..distributions import Beta, Gamma
from ..errors import DataError
from ..inference import Estimate

if TYPE_CHECKING:
    from ..counts import PassFail, Rate

Counted = TypeVar("Counted", "PassFail", "Rate")


def minimax(
    record: Counted,
    *,
    reliability: float | None = None,
    rate: float | None = None,
    at_least: float | None = None,
    between: tuple[float, float] | None = None,
    probability: float | None = None,
    t: float | None = None,
    mission: float | None = None,
) -> Counted:
    """The record, with the conjugate prior that fits what is known and leaves the widest posterior.

    Give one of: a mean ``reliability``; a mean ``rate``; or the ``probability`` that the reliability is ``at_least``
    so much, or lies ``between`` two limits. For a ``Rate``, ``t`` is the age of that reliability; with a mean one, the
    posterior is widest at the age ``mission``, by default ``t``.

    The prior depends on the data, so with more data start again from the pooled record.

    >>> record = bt.priors.minimax(bt.counts.PassFail(trials=12, failures=0), reliability=0.9576)
    >>> round(record.prior["reliability"].a, 2), round(record.reliability().lower(0.90), 4)
    (11.7, 0.9424)
    """
    stated = {"reliability": reliability, "rate": rate, "at_least": at_least, "between": between}
    if len(given := [name for name, value in stated.items() if value is not None]) != 1:
        raise TypeError("give exactly one of reliability=, rate=, at_least= and between=")
    numbers = floats(stated[given[0]], given[0]).ravel().tolist()  # type: ignore[arg-type]
    known = given[0], numbers + ([] if probability is None else [real(probability, "probability")])
    counts = getattr(record, "_fields", {})
    if "failures" not in counts:
        raise TypeError("the record must be a bt.counts.PassFail or a bt.counts.Rate")
    if counts["prior"] is not None:
        raise DataError("the record has a prior already; minimax priors cannot be chained, so pool the data instead")
    if "exposure" in counts:
        ages = optional_real(t, "t"), optional_real(mission, "mission")
        gamma = _core.Priors.minimax_exposure(record.failures, counts["exposure"], known, *ages)
        return record._replaced(prior={"rate": Gamma(shape=gamma.shape, rate=gamma.rate)}, bounds=None)
    beta = _core.Priors.minimax_trials(real(counts["trials"], "trials"), record.failures, known)
    warn(beta.warnings)
    return record._replaced(prior={"reliability": Beta(a=beta.a, b=beta.b)} if beta.a else "haldane", bounds=None)


def bound_from_mean(reliability: Estimate | float, confidence: float = 0.90) -> float:
    """A lower bound from a mean reliability alone: that of Beta(a, 1), which holds one whole failure.

    It is a sound choice where a beta posterior has only a fraction of a failure, and so an absurdly high bound.

    >>> round(bt.priors.bound_from_mean(0.9998, 0.90), 5)
    0.99954
    """
    mean = float(reliability) if isinstance(reliability, Estimate) else real(reliability, "reliability")
    return _core.Priors.power_bound(mean, real(confidence, "confidence"))
