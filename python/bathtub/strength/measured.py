"""Margins whose mean and sd are uncertain, and are learned by measuring them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import real
from .._estimate import Kind
from .._record import Record, Reduced, rebuild
from .._spelling import did_you_mean
from .._warn import warn
from ..distributions import Distribution
from ..errors import DataError
from ..inference import Estimate, Quantity
from ..inference.posteriors import describe
from ..inference.summarised import Summarised
from .inputs import Measurements, PriorLike, as_prior, core_prior, core_summary, summarised
from .margins import Margin
from .model_error import ModelError, core_error

if TYPE_CHECKING:
    import pandas as pd


class _Uncertain:
    def _scatter(self) -> _core.Scatter:
        raise NotImplementedError

    def reliability(self, *, error: ModelError | None = None) -> Estimate:
        """The probability that the margin is positive, with any ``error``, which may have priors too."""
        return self._chance(True, error)

    def unreliability(self, *, error: ModelError | None = None) -> Estimate:
        """One minus ``reliability``, with all its digits."""
        return self._chance(False, error)

    def _chance(self, works: bool, error: ModelError | None) -> Estimate:
        core = self._scatter().estimate(core_error(error), works)
        kind: Kind = "reliability" if works else "unreliability"
        return Estimate(core, kind, (self._chance, (works, error)), kind=kind)


class MarginPosterior(_Uncertain, Summarised):
    """The result of ``strength.posterior``. Index it by ``"mean"`` or ``"sd"``.

    >>> post = bt.strength.posterior(mean=(2, 3), sd=(0.7, 1.1))
    >>> round(post.unreliability().value, 4), round(post.plug_in().unreliability(), 4)
    (0.0051, 0.0027)
    """

    def __init__(self, measured: Measurements | None, priors: dict[str, Distribution | float | None]) -> None:
        cores = [None if prior is None else core_prior(prior) for prior in priors.values()]
        self._core, self._measured, self._priors = _core.Scatter(cores, core_summary(measured)), measured, priors
        warn(self._core.warnings())

    @property
    def measured(self) -> Measurements | None:
        """The summary of all measurements."""
        return self._measured

    def update(self, measured: Measurements | ArrayLike) -> MarginPosterior:
        """The posterior after more measurements."""
        return MarginPosterior(summarised(self._measured, measured), self._priors)

    def plug_in(self) -> Margin:
        """The margin at the posterior means. It can understate the chance of failure a hundredfold."""
        found = self._core.plug_in()
        return Margin(mean=found.mean, sd=found.sd)

    def plug_in_error(self) -> float:
        """The sd of the reliability of ``plug_in``, to first order."""
        return self._core.plug_in().reliability_sd

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The mean, the sd and the reliability, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def __getitem__(self, name: str) -> Estimate:
        if name == "reliability":
            return self.reliability()
        if name not in self._priors:
            raise DataError(f'a margin has a "mean" and an "sd", but no {name!r}{did_you_mean(name, self._priors)}')
        return Estimate(
            self._core.parameter(list(self._priors).index(name)), name, (self.__getitem__, (name,)), kind="parameter"
        )

    def __reduce__(self) -> Reduced:
        return rebuild, (posterior, {"measured": self._measured, **self._priors})

    def _scatter(self) -> _core.Scatter:
        return self._core

    def _summarised(self) -> list[str | Quantity]:
        return ["mean", "sd", "reliability"]

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        given = self._priors.get(str(key))
        return {"prior": describe({"mean": "flat", "sd": "1/sd"}.get(str(key)) if given is None else given)}

    def _heading(self) -> list[str]:
        return ["Posterior of a normal margin", "No measurements" if self._measured is None else repr(self._measured)]


def posterior(
    measured: Measurements | ArrayLike | None = None, *, mean: PriorLike | None = None, sd: PriorLike | None = None
) -> MarginPosterior:
    """The reliability that ``measured`` margins show. The ``mean`` and ``sd`` are each a number, a range or a prior.

    What is left out gets a flat prior: the sd in its logarithm.

    >>> summary = bt.strength.Measurements(count=12, mean=1.42, population_sd=0.536)
    >>> round(bt.strength.posterior(summary, mean=(1.58, 1.68), sd=0.536).reliability().lower(0.90), 5)
    0.99847
    """
    priors = {name: None if given is None else as_prior(given, name) for name, given in (("mean", mean), ("sd", sd))}
    return MarginPosterior(summarised(measured), priors)


class MarginBelief(_Uncertain, Record):
    """A margin's mean and sd, each with its standard error: a conjugate prior, which stays of this kind when updated.

    It is worth ``count`` measurements of the mean, and ``degrees_of_freedom`` for the sd. Loads from tests to
    destruction are not margins in service, and must not update it.

    >>> before = bt.strength.MarginBelief(mean=0.15, mean_error=0.015, sd=0.05, sd_error=0.005)
    >>> round(before.update([0.12, 0.19, 0.08]).count - before.count, 9)
    3.0
    """

    mean: float
    mean_error: float
    sd: float
    sd_error: float
    count: float
    degrees_of_freedom: float

    def __init__(self, *, mean: float, mean_error: float, sd: float, sd_error: float) -> None:
        given = {"mean": mean, "mean_error": mean_error, "sd": sd, "sd_error": sd_error}
        super().__init__(**{name: real(x, name) for name, x in given.items()})
        self._numbers: list[float] = list(self._fields.values())
        found = _core.Strength.normal_gamma_update(self._numbers, None)
        vars(self).update(count=found.count, degrees_of_freedom=found.degrees_of_freedom)

    def update(self, measured: Measurements | ArrayLike) -> MarginBelief:
        """The updated prior, after these measurements."""
        after = _core.Strength.normal_gamma_update(self._numbers, core_summary(summarised(measured)))
        return MarginBelief(mean=after.mean, mean_error=after.mean_error, sd=after.sd, sd_error=after.sd_error)

    def plug_in(self) -> Margin:
        """The margin with this mean and sd taken as known."""
        return Margin(mean=self.mean, sd=self.sd)

    def _scatter(self) -> _core.Scatter:
        return _core.Scatter.of_normal_gamma(self._numbers)
