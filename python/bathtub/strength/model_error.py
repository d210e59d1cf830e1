"""The error of a formula: the true margin less the calculated one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Self

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import column, real
from .._record import Record
from .._spelling import did_you_mean
from .._warn import issue_warning, warn
from ..errors import BathtubError, DataError, NoEstimateError
from ..inference import Estimate
from .inputs import Measurements, PriorLike, as_prior, core_prior, core_summary, summarised

if TYPE_CHECKING:
    import pandas as pd

_TESTS = ("survived", "failed_at", "failed_before")


class ModelError(Record):
    """What both kinds of error answer. Each parameter is a number, a range or a prior, which tests update.

    Tests are given by the *calculated* margin of each item, at a load that it ``survived``, at the load that it
    ``failed_at`` as that was raised, or at a load that it ``failed_before``.

    >>> error = bt.strength.ExponentialError(unsafe=(0, 0.06), safe=(0, 0.04))
    >>> error.update(survived=[0.01, -0.02, 0.0])["unsafe"].mean < error["unsafe"].mean
    True
    """

    _names: ClassVar[tuple[str, str]]
    _defaults: ClassVar = {**dict.fromkeys(_TESTS, ()), "measured": None}

    def __init__(
        self, priors: tuple[PriorLike, PriorLike], tests: tuple[ArrayLike, ...], **more: Measurements | None
    ) -> None:
        checked = {name: as_prior(prior, name) for name, prior in zip(self._names, priors, strict=True)}
        margins = {name: column(values, name).tolist() for name, values in zip(_TESTS, tests, strict=True)}
        super().__init__(**checked, **{name: tuple(values) for name, values in margins.items()}, **more)
        cores = [core_prior(prior) for prior in checked.values()]
        self._core = _core.ModelError(bool(more), cores, list(margins.values()), core_summary(more.get("measured")))
        warn(self._core.warnings() or self._conflict(margins["failed_at"] + margins["failed_before"]))
        if self._core.is_certain() and (any(margins.values()) or more.get("measured")):
            issue_warning("both parameters are numbers, so tests change nothing; give one a range or a prior")

    def _conflict(self, failed: list[float]) -> list[tuple[str, str]]:
        """Whether an item failed at a margin that even the updated error all but rules out."""
        if not failed:
            return []
        try:
            kind: Callable[..., ModelError] = type(self)
            likely = kind(**{name: self[name].median for name in self._names})
            if -max(failed) >= likely.quantile(0.002 / len(failed)):
                return []
        except BathtubError:
            return []
        text = f"a failure at a margin of {max(failed):.4g} lies far outside what the prior allows. Check the prior"
        return [("PriorConflictWarning", text)]

    def update(
        self,
        *,
        survived: ArrayLike = (),
        failed_at: ArrayLike = (),
        failed_before: ArrayLike = (),
        measured: Measurements | ArrayLike | None = None,
    ) -> Self:
        """The error after more tests. Errors that were ``measured`` directly are ``failed_at`` with the other sign."""
        given = dict(zip(_TESTS, (survived, failed_at, failed_before), strict=True))
        changes: dict[str, object] = {
            name: [*self._fields[name], *column(x, name).tolist()] for name, x in given.items()
        }
        if "measured" in self._fields:
            changes["measured"] = summarised(self._fields["measured"], measured)
        elif measured is not None:
            raise DataError("an exponential error takes each test, under failed_at=")
        return self._replaced(**changes)

    def __getitem__(self, name: str) -> Estimate:
        """A parameter, or the error's ``"mean"``."""
        if name not in (*self._names, "mean"):
            raise DataError(
                f"a {type(self).__name__} has {', '.join(self._names)} and mean, but no {name!r}"
                f"{did_you_mean(name, (*self._names, 'mean'))}"
            )
        core = self._core.mean() if name == "mean" else self._core.parameter(self._names.index(name))
        return Estimate(core, name, (self.__getitem__, (name,)), kind="parameter")

    def quantile(self, p: float) -> float:
        """The error below which this share of errors lies, where both parameters are numbers."""
        return self._core.quantile(real(p, "p"))

    def weights(self) -> pd.DataFrame:
        """The probability of each pair of values, where both priors are ``Discrete``."""
        import pandas as pd

        if (points := self._core.points()) is None:
            raise NoEstimateError("a continuous prior has no table; index the error by a parameter's name")
        first, second = self._names
        return pd.DataFrame({first: points.first, second: points.second, "probability": points.probability})

    __iter__ = None


class NormalError(ModelError):
    """A normal error, whose ``bias`` is negative if the formula flatters.

    >>> error = bt.strength.NormalError(bias=(-0.1, 0.1), sd=(0.01, 0.06)).update(measured=[-0.03, -0.07, -0.05])
    >>> round(error["bias"].value, 2)
    -0.05
    """

    _names = ("bias", "sd")

    def __init__(
        self,
        *,
        bias: PriorLike = 0,
        sd: PriorLike,
        survived: ArrayLike = (),
        failed_at: ArrayLike = (),
        failed_before: ArrayLike = (),
        measured: Measurements | ArrayLike | None = None,
    ) -> None:
        super().__init__((bias, sd), (survived, failed_at, failed_before), measured=summarised(measured))


class ExponentialError(ModelError):
    """An error with an exponential tail on each side, of these mean sizes. On the ``unsafe`` side the formula flatters.

    >>> round(bt.strength.ExponentialError(unsafe=0.04, safe=0.01)["mean"].value, 9)
    -0.03
    """

    _names = ("unsafe", "safe")

    def __init__(
        self,
        *,
        unsafe: PriorLike,
        safe: PriorLike = 0,
        survived: ArrayLike = (),
        failed_at: ArrayLike = (),
        failed_before: ArrayLike = (),
    ) -> None:
        super().__init__((unsafe, safe), (survived, failed_at, failed_before))

    @classmethod
    def from_safety_factor(cls, factor: float, *, probability: float) -> ExponentialError:
        """The relative error that a customary safety ``factor`` covers with this ``probability``.

        >>> round(bt.strength.ExponentialError.from_safety_factor(1.2, probability=0.99).quantile(0.01), 4)
        -0.1667
        """
        return cls(unsafe=_core.ModelError.covered_by(real(factor, "factor"), real(probability, "probability")))


def core_error(error: object) -> _core.ModelError | None:
    if not isinstance(error, ModelError | None):
        raise TypeError(f"error must be a NormalError or an ExponentialError, not {type(error).__name__}")
    return None if error is None else error._core
