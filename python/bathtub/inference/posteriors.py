"""Bayesian fits."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, drawing, floats, real, seed_or_random, shaped, whole
from .._core import Life, ParameterPrior
from .._core import Posterior as CorePosterior
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._sources import Sources, related, source_of_data
from .._warn import issue_warning, warn
from ..data.accepted import Data, Keywords, life_data
from ..data.life import LifeData
from ..distributions import Discrete, Distribution, Family, as_family
from ..errors import DataError, NoEstimateError
from .bathtubs import BathtubPosterior
from .diagnostics import Diagnostics
from .groups import Groups, by_group
from .layout import Bathtub, Masked, Truncation, layout_of, read
from .model import Extras, LifeModel
from .populations import PopulationPosterior, priors_of_parts
from .priors import Prior as Prior
from .priors import check_unit_of_prior
from .priors import checked_prior as checked_prior
from .priors import core_priors as core_priors
from .priors import describe as describe
from .quantities import Quantity, Reliability, Unreliability, label_of, model_key

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@overload
def posterior(
    data: Data | None,
    family: Family,
    prior: Prior | Literal["matching"] | None = None,
    *,
    draws: int = 200_000,
    seed: int = 0,
    by: None = None,
    **columns: Unpack[Keywords],
) -> Posterior: ...
@overload
def posterior(
    data: Data,
    family: Family,
    prior: Prior | Literal["matching"] | None = None,
    *,
    draws: int = 200_000,
    seed: int = 0,
    by: str | int,
    **columns: Unpack[Keywords],
) -> Groups[Posterior]: ...
@overload
def posterior(
    data: Data | None,
    family: Family | Mapping[Any, Family],
    prior: Mapping[Any, Any],
    *,
    draws: int = 200_000,
    seed: int = 0,
    masked: Masked = None,
    bathtub: Literal[True] | Mapping[str, Any],
    dead_on_arrival: bool = False,
    **columns: Unpack[Keywords],
) -> BathtubPosterior: ...
@overload
def posterior(
    data: Data | None,
    family: Family | Mapping[Any, Family],
    prior: Mapping[Any, Any],
    *,
    draws: int = 200_000,
    seed: int = 0,
    by: Literal["mode"] | None = None,
    defective: bool = False,
    dead_on_arrival: bool = False,
    truncation: Truncation = None,
    masked: Masked = None,
    **columns: Unpack[Keywords],
) -> PopulationPosterior: ...
def posterior(
    data: Data | None,
    family: Any,
    prior: Mapping[Any, Any] | Literal["matching"] | None = None,
    *,
    draws: int = 200_000,
    seed: int = 0,
    by: Hashable | None = None,
    defective: bool = False,
    dead_on_arrival: bool = False,
    truncation: Truncation = None,
    masked: Masked = None,
    bathtub: Bathtub = False,
    **columns: Unpack[Keywords],
) -> Posterior | PopulationPosterior | Groups[Any]:
    """Bayesian life data analysis: combine failures and suspensions with what you knew beforehand.

    ``data``, ``family``, ``by`` and the ``columns`` are as for ``bt.fit``. With ``None`` as the data, the result is the
    prior itself, so that you can see what it implies.

    ``prior`` is a dict that gives each parameter a distribution of its plausible values, or a number if it is known. In
    place of the scale (eta) it may name one of ``bt.BLife(p)``, ``bt.Reliability(t)``, ``bt.Unreliability(t)``,
    ``bt.Hazard(t)``, ``bt.MeanLife()`` or, for Weibull, ``"theta"`` (scale ** shape). The entries are taken as
    independent of each other. A parameter that is left out gets its reference prior, which leaves the estimate to the
    data.

    With few failures among many suspensions the reference prior's bounds are optimistic, and you get a warning. If you
    know nothing beforehand, ``prior="matching"`` then gives bounds that hold about as often as they claim.

    ``defective``, ``dead_on_arrival``, ``truncation``, ``masked`` and ``bathtub`` are as for ``bt.fit``. Those models,
    and ``by="mode"``, are sampled, and need a proper prior for every parameter but ``"fraction"`` and
    ``"dead fraction"``, which are otherwise uniform. Each mode has a dict of its own, as in
    ``{"fraction": ..., "defect": {"shape": ..., bt.BLife(0.5): ...}, "wear": {...}}``.

    With one or two unknown parameters the answers are computed to six digits. With more they are simulated: ``draws``
    is then the number of simulated values, and the same ``seed`` gives the same answer again.

    Raises ``ImproperPosteriorError`` if there are too few failures for a parameter that has no prior of its own, and
    ``ConvergenceError`` if a simulation fails its checks. Warns with ``PriorConflictWarning`` if the data contradict
    the prior.

    >>> post = bt.posterior(bt.datasets.jet_engines(), "weibull", prior={"beta": bt.Gamma(shape=9, rate=3)})
    >>> round(post.reliability(500).lower(0.90), 3)
    0.927
    """
    unread = data is None and by is None and not columns and truncation is None
    data, ages = (None, None) if unread else read(data, columns, posterior, by, truncation)
    check_unit_of_prior(prior, None if data is None else data.unit)
    by_mode, sampling = isinstance(by, str) and by == "mode", drawing(draws, seed)
    nested = by_mode and isinstance(prior, Mapping) and any(isinstance(own, Mapping) for own in prior.values())
    if by_mode and not nested and masked is None and bathtub is False:
        raise DataError(
            'with by="mode", each mode needs priors of its own, as in prior={"seal": {"shape": ..., "scale": ...}, '
            '"shaft": {...}}; or give posterior one mode at a time, as in data.by_mode()["seal"]'
        )
    if nested or not (defective is dead_on_arrival is bathtub is False and ages is masked is None):
        flags = {"defective": defective, "dead_on_arrival": dead_on_arrival}
        layout = layout_of(data, family, by_mode=by_mode, truncation=ages, masked=masked, bathtub=bathtub, **flags)
        if layout.options:
            own = priors_of_parts(prior, layout)
            given = {"family": layout.family, "prior": own, **layout.options, "draws": draws, "seed": seed}
            if data is not None and by is not None and not by_mode:
                return by_group(posterior, data, by, given)
            kind = BathtubPosterior if "bathtub" in layout.options else PopulationPosterior
            return kind(data, layout, own, sampling, (rebuild, (posterior, {"data": data, **given})))
    family = as_family(family)
    if data is not None and by is not None:
        stated = prior if isinstance(prior, str) else checked_prior(prior, family)
        return by_group(posterior, data, by, {"family": family, "prior": stated, "draws": draws, "seed": seed})
    rows, name = None if data is None else data._core, family.__name__
    if isinstance(prior, str):
        if prior != "matching":
            raise DataError(
                f'the only prior with a name is "matching", not {prior!r}'
                '; give your own as in prior={"beta": bt.Uniform(lower=1, upper=3)}'
            )
        if rows is None:
            raise DataError("the matching prior depends on how the data were censored, so it needs data")
        found = Posterior(_core.Posterior.matching(rows, name, *sampling), data, family, {}, sampling)
        found._matching = True
        return found
    priors = checked_prior(prior, family)
    core = _core.Posterior(rows, family._core_name(priors), core_priors(priors), *sampling)
    warn(core.warnings())
    if not priors and core.is_optimistic():
        issue_warning(
            "with so few failures among so many survivors, the reference prior's bounds hold less often than they "
            'claim; give prior="matching", or a prior that says what you know',
            approximate=True,
        )
    return Posterior(core, data, family, priors, sampling)


class Posterior(LifeModel):
    """The result of ``bt.posterior``. Its estimates have the Bayesian methods too.

    >>> prior = {"rate": bt.Gamma(shape=2, rate=5000)}
    >>> post = bt.posterior(bt.LifeData([3000], failed=[False]), bt.Exponential, prior)
    >>> round(post["rate"].mean, 9)
    0.00025
    """

    __slots__ = ("_core", "_data", "_earlier", "_family", "_matching", "_prior", "_sampling")
    _core: CorePosterior
    _data: LifeData | None

    def __init__(
        self,
        core: CorePosterior,
        data: LifeData | None,
        family: type[Distribution],
        prior: dict[str | Quantity, Distribution | float],
        sampling: tuple[int, int],
    ) -> None:
        self._core, self._data, self._family, self._prior, self._sampling = core, data, family, prior, sampling
        self._earlier: Posterior | None = None
        self._matching = False

    @property
    def data(self) -> LifeData | None:
        """All the data behind this posterior."""
        return self._data

    @property
    def family(self) -> type[Distribution]:
        """The class of the life distribution."""
        return self._family

    @property
    def prior(self) -> dict[str | Quantity, Distribution | float]:
        """The priors that were given. ``summary`` also names the reference priors that filled the gaps."""
        return dict(self._prior)

    @property
    def log_evidence(self) -> float:
        """The log probability, or density, of all the data under the prior. It needs proper priors."""
        return self._core.log_evidence()

    @property
    def diagnostics(self) -> Diagnostics | None:
        """How the posterior was sampled, and the checks on that. It is ``None`` if nothing was sampled."""
        found = self._core.diagnostics()
        return None if found is None else Diagnostics._of(found)

    def update(self, data: Data, **columns: Unpack[Keywords]) -> Posterior:
        """The posterior after these further units too. A unit seen before needs its earlier age as its ``entry``."""
        data = life_data(data, columns, self.update)
        draws, seed = self._sampling
        updated = posterior(
            data if self._data is None else self._data + data, self._family, self._stated(), draws=draws, seed=seed
        )
        updated._earlier = self
        return updated

    def draws(self, n: int, seed: int | None = None) -> pd.DataFrame:
        """``n`` independent draws of the parameters, a row each."""
        import pandas as pd

        names = [one.name for one in self._core.prior_indices()]
        return pd.DataFrame(self._core.draws(whole(n, "n"), seed_or_random(seed)), columns=names)

    def likelihood_level(self, probability: ArrayLike) -> Numbers:
        """The fraction of the greatest likelihood whose contour encloses this much of the posterior."""
        values = floats(probability, "probability")
        return shaped(self._core.likelihood_levels(values.ravel()), values.shape)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard", "contour", "prior"] = "probability",
        confidence: float | None = 0.90,
        label: str | None = None,
        of: str | Quantity | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw a probability plot, a curve with its band, joint contours, or prior against posterior.

        ``of`` chooses the quantity for ``kind="prior"``. The other options are those of ``Fit.plot``. Returns the Axes.
        """
        extras = Extras(b_life, suspensions, parameters)
        if kind == "prior":
            extras.refuse()
            return self._plot_prior(ax, real(confidence, "confidence"), label, of and self._own_name(of))
        if of is not None:
            raise DataError('of= applies only with kind="prior"')
        if kind == "contour":
            return self._plot_contours(ax, real(confidence, "confidence"), label, extras)
        return self._plot(ax, kind, confidence, label, extras, "contour", "prior")

    def _plot_prior(self, ax: Axes | None, confidence: float, label: str | None, of: str | Quantity | None) -> Axes:
        from ..plots import parameters

        priors, unknown = self._all_priors(), self._unknowns()
        if of is None and not unknown:
            raise DataError(
                "every parameter is fixed, so there is no distribution to draw"
                "; give one a distribution in prior=, in place of a number"
            )
        key = of or next((key for key in unknown if isinstance(priors[key], Distribution)), unknown[0])
        after, prior = self[key], priors.get(key)
        if np.ndim(after.median):
            raise DataError(f"of= must be one quantity, but {key!r} names several")
        interval, name, note = after.interval(confidence), self._shown_name(label_of(key)), self._note()
        if isinstance(prior, Discrete):
            values = np.unique(prior.values)
            chances = np.array([after.probability_between(value, value) for value in values])
            return parameters.discrete_prior_and_posterior(ax, values, prior.pdf(values), chances, name, note, label)
        before = None
        with contextlib.suppress(NoEstimateError):
            if isinstance(prior, Distribution) and prior._core.proper():
                before = prior.to_estimate()
            else:
                before = posterior(None, self._family, self._prior)[key]
        bounded = isinstance(key, Reliability | Unreliability)
        return parameters.prior_and_posterior(
            ax,
            before,
            after,
            interval,
            confidence,
            name=name,
            improper=self._described(prior),
            bounded=bounded,
            note=note,
            label=label,
        )

    def _plot_contours(self, ax: Axes | None, confidence: float, label: str | None, extras: Extras) -> Axes:
        from ..plots.parameters import Unknown, contour_levels, posterior_contours

        keys = self._unknowns()
        grids = self._contour_grids(keys, confidence, extras)
        joint = self._core.joint(grids[0], grids[1], contour_levels(confidence))
        unknowns = [
            Unknown(self._shown_name(label_of(key)), grid, self[key].median)
            for key, grid in zip(keys, grids, strict=True)
        ]
        return posterior_contours(
            ax, unknowns, joint.log_density, joint.levels, confidence, self._title(), self._note(), label
        )

    def _is_fixed(self, key: str | Quantity) -> bool:
        return isinstance(self._prior.get(key), float)

    def _stated(self) -> Prior | Literal["matching"]:
        return "matching" if self._matching else self._prior

    def _unknowns(self) -> list[str | Quantity]:
        return [key for key, prior in self._all_priors().items() if not isinstance(prior, float)]

    def _own_data(self) -> LifeData | None:
        return self._data

    def _note(self) -> str:
        return f"{'No data' if self._data is None else self._data._description()}\nPrior: {describe_all(self)}"

    def _sources(self) -> Sources:
        own = source_of_data(
            None if self._data is None else self._data._core, model_key(self._family, self._prior), self
        )
        return own if self._earlier is None else own | related(self._earlier._sources(), own)

    def _make_life(self) -> Life:
        return self._core.life(self._source_id())

    def _plug_in(self) -> None:
        return None

    def _is_bayesian(self) -> bool:
        return True

    def __reduce__(self) -> Reduced:
        given = {"data": self._data, "family": self._family, "prior": self._stated()}
        return rebuild, (posterior, given | dict(zip(("draws", "seed"), self._sampling, strict=True)))

    def _all_priors(self) -> dict[str | Quantity, Distribution | float | str]:
        """The key that stands for each parameter, with its prior or the formula of its reference prior."""
        given = list(self._prior.items())
        return dict(
            (one.name, one.reference or "") if one.given is None else given[one.given] for one in self._prior_indices()
        )

    def _prior_indices(self) -> list[ParameterPrior]:
        """Less a threshold that nobody mentioned."""
        return [one for one in self._core.prior_indices() if one.given is not None or one.reference is not None]

    def _summarised(self) -> list[str | Quantity]:
        return list(dict.fromkeys([*(one.name for one in self._prior_indices()), *self._all_priors()]))

    def _remarks(self, key: str | Quantity, estimate: Estimate) -> dict[str, str]:
        return {
            "statistic": estimate._core.statistic().removeprefix("posterior "),
            "prior": self._described(self._all_priors().get(key)),
        }

    def _described(self, prior: Distribution | float | str | None) -> str:
        return "matching" if self._matching and isinstance(prior, str) else describe(prior)

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, B10, the mean life and the reliability at each ``t``, with two-sided intervals.

        A sampled posterior also shows its ``diagnostics``.
        """
        table = super().summary(t=t, confidence=confidence)
        if self.diagnostics is not None:
            table["diagnostics"] = str(self.diagnostics)
        return table

    def _title(self) -> str:
        return f"{self._family.__name__} {'prior' if self._data is None else 'posterior'}"

    def _heading(self) -> list[str]:
        return [
            f"{self._title()} by {self.diagnostics or self._core.method()}",
            "no data" if self._data is None else self._data._description(),
        ]


def describe_all(post: Posterior) -> str:
    return "; ".join(
        f"{label_of(key)} ~ {post._described(prior)}".replace("~ fixed", "fixed")
        for key, prior in post._all_priors().items()
    )
