"""The life that a Nevada chart implies."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import drawing, floats, real
from .._core import Life, Warranty
from .._estimate import Estimate, Recipe
from .._record import rebuild
from .._sources import Sources, source_of_data
from .._spelling import check_keywords, refuse
from .._warn import warn
from ..data.life import LifeData
from ..data.tables.source import Source
from ..distributions import Distribution, Family, as_family
from ..errors import DataError, NoEstimateError
from ..inference.diagnostics import Diagnostics
from ..inference.model import Extras, LifeModel
from ..inference.posteriors import Prior, checked_prior, core_priors
from ..inference.priors import check_unit_of_prior
from ..inference.quantities import Quantity, label_of
from .chart import Chart, Terms
from .forecasts import BackTest, Forecast
from .layouts import Reading, read_chart

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BOUNDS = ("modified-root", "likelihood-ratio", "wald")
_NAMES = {"Lognormal": ["mu", "sigma"], "Exponential": ["rate"]}


def fit(
    chart: Chart | Source,
    family: Family = "weibull",
    *,
    defective: bool = False,
    fixed: Mapping[str, float] | None = None,
    bounds: Literal["modified-root", "likelihood-ratio", "wald"] = "modified-root",
    **reading: Unpack[Reading],
) -> WarrantyModel:
    """Fit a life distribution to warranty returns, by maximum likelihood.

    The ``chart`` is a ``Chart``, or a frame or a file with the keywords of ``read_chart``, such as ``limit=24``. The
    ``family`` is Weibull, lognormal, loglogistic or exponential, and ``fixed`` may hold its shape or sigma. With
    ``defective=True`` only a fraction of the units can fail at all, and that fraction is estimated too.

    >>> chart = bt.warranty.Chart([100, 140, 150], [[3, 3, 5], [2, 4], [4]], convention="end")
    >>> round(bt.warranty.fit(chart)["beta"].value, 4)
    2.4928
    """
    read, kind = _chart(chart, reading, fit), as_family(family)
    if not isinstance(bounds, str) or bounds not in _BOUNDS:
        refuse("bounds", bounds, _BOUNDS)
    known = {name: real(value, name) for name, value in kind._canonical(dict(fixed or {})).items()}
    if known.keys() - ({"shape", "sigma"} & {*_names(kind)}):
        raise DataError("fixed= can hold only the shape or sigma here; to fix another, use bt.warranty.posterior")
    core = _core.Warranty.fit(read._core, kind.__name__, next(iter(known.values()), None), _flag(defective), bounds)
    return WarrantyModel(
        core, fit, {"chart": read, "family": kind, "defective": defective, "fixed": known, "bounds": bounds}
    )


def posterior(
    chart: Chart | Source,
    family: Family = "weibull",
    prior: Prior | Literal["matching"] | None = None,
    *,
    defective: bool = False,
    draws: int = 20_000,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> WarrantyModel:
    """Combine warranty returns with prior knowledge. With priors there is a forecast even before the first return.

    ``prior`` is as for ``bt.posterior``: it may name the shape or sigma, and one of the scale, ``bt.BLife(p)``,
    ``bt.Reliability(t)`` and ``bt.Unreliability(t)``. A prior on ``"defective"`` brings in a defective fraction, and
    the other priors are then for the defective units. What has no prior is estimated from the returns alone. The other
    arguments are those of ``fit``.

    >>> chart = bt.warranty.Chart([300, 350], [[0, 0], [0]])
    >>> prior = {"beta": bt.Gamma(shape=16, rate=10), bt.BLife(0.01): bt.Lognormal(mu=2.3, sigma=0.7)}
    >>> round(bt.warranty.posterior(chart, "weibull", prior).forecast(6).total.value)
    4
    """
    read, kind, sampling = _chart(chart, reading, posterior), as_family(family), drawing(draws, seed)
    if read.usage is None and read.start is not None:
        check_unit_of_prior(prior, f"{read._period}s")
    priors = checked_prior(None if prior == "matching" else prior, kind)
    of_life = {key: value for key, value in priors.items() if key != "defective"}
    share = priors.get("defective")
    fraction = _flag(defective) or share is not None, share._core if isinstance(share, Distribution) else share
    core = _core.Warranty.posterior(read._core, kind.__name__, core_priors(of_life), fraction, *sampling)
    arguments = {"chart": read, "family": kind, "prior": priors, "defective": fraction[0]}
    return WarrantyModel(core, posterior, arguments | {"draws": sampling[0], "seed": sampling[1]})


def _names(family: type[Distribution]) -> list[str]:
    return _NAMES.get(family.__name__, ["shape", "scale"])


def _flag(defective: object) -> bool:
    if not isinstance(defective, bool | np.bool_):
        raise TypeError(
            'defective must be True or False; for a known fraction give posterior prior={"defective": 0.05}'
        )
    return bool(defective)


def _chart(given: Chart | Source, reading: Reading, caller: Callable[..., object]) -> Chart:
    check_keywords(caller, reading, Reading.__annotations__)
    if not isinstance(given, Chart):
        return read_chart(given, **reading)
    if unused := [name for name in reading if name not in Terms.__annotations__]:
        raise TypeError(f"{unused[0]}= is for a frame or a file, and this chart has been read already")
    changed = given._replaced(**reading) if reading else given
    changed._notes = given._notes
    return changed


class WarrantyModel(LifeModel):
    """The result of ``bt.warranty.fit`` or ``posterior``: a life like any other, which also forecasts returns.

    With a defective fraction, ``model["defective"]`` is that fraction and the other parameters are those of the
    defective units. Reliability and B-lives are always those of all units.

    >>> model = bt.warranty.fit(bt.warranty.Chart([100, 140, 150], [[3, 3, 5], [2, 4], [4]]), limit=12)
    >>> model.chart.limit
    12.0
    """

    _core: Warranty
    _reported_plots: tuple[Mapping[str, str], ...] = ({"kind": "returns"}, {"kind": "cohorts"}, {})

    def __init__(self, core: Warranty, maker: Callable[..., object], arguments: dict[str, Any]) -> None:
        self._core, self._maker, self._arguments, self._family = core, maker, arguments, arguments["family"]
        self._chart: Chart = arguments["chart"]
        warn(core.warnings())

    @property
    def chart(self) -> Chart:
        """The chart that was fitted, with its convention and terms."""
        return self._chart

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, or the posterior medians."""
        return {str(name): float(self[name].value) for name in self._summarised()}

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates, without binomial coefficients. A fit only."""
        if (found := self._core.log_likelihood) is None:
            raise NoEstimateError("a posterior has no maximum likelihood; use bt.warranty.fit")
        return found

    @property
    def diagnostics(self) -> Diagnostics | None:
        """How a posterior was sampled. It is ``None`` for a fit."""
        return Diagnostics._of(self._core.diagnostics()) if self._is_bayesian() else None

    @overload  # type: ignore[override]
    def forecast(
        self, period: int, *, future: ArrayLike = (), cost: float | None = None, uncertainty: bool = True
    ) -> Forecast: ...
    @overload
    def forecast(
        self, period: ArrayLike, *, fleet: LifeData | ArrayLike, draws: int = 4000, seed: int = 0
    ) -> Estimate: ...
    def forecast(
        self,
        period: Any,
        *,
        future: ArrayLike = (),
        cost: float | None = None,
        uncertainty: bool = True,
        fleet: LifeData | ArrayLike | None = None,
        draws: int = 4000,
        seed: int = 0,
    ) -> Forecast | Estimate:
        """The returns under warranty in each of the next so many periods, and their cost.

        ``future`` holds the units to be shipped in each coming period, or one number for all of them. With ``lead=1``
        it starts with the latest period, unless the chart has a row for that. ``cost`` is that of one return.

        Replacement units are not counted again. The limits allow for the uncertain parameters; ``uncertainty=False``
        gives the narrower plug-in limits of other tools.

        With a ``fleet`` of ages this is instead the forecast of any life, which knows nothing of the warranty.
        """
        if fleet is None:
            return forecast(self, period, future, cost, uncertainty)
        if np.size(future) or cost is not None or not uncertainty:
            raise DataError("future=, cost= and uncertainty= are for the chart's own units; leave out fleet=")
        return super().forecast(period, fleet, draws=draws, seed=seed)

    def back_test(self, period: int = 1, *, confidence: float = 0.90, uncertainty: bool = True) -> BackTest:
        """Refit at the end of every past period, and compare the forecast total of the next so many with the truth.

        Each forecast uses the shipments that were really made.
        """
        return back_test(self, period, confidence, uncertainty)

    def cohorts(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """Each cohort's returns against those of the rest, allowing for their ages.

        A ``ratio`` of 2 is twice the others' rate of return, and has two-sided limits. A cohort is ``unusual`` if
        chance would give any such cohort in fewer than one chart in twenty.
        """
        import pandas as pd

        from .._tables import summary_of

        chart, names = self._chart, ["expected", "ratio", "lower", "upper", "p_value"]
        table = pd.DataFrame(
            self._core.cohorts(real(confidence, "confidence")), pd.Index(chart._cohorts(), name="cohort"), names
        )
        table.insert(0, "returned", np.array([sum(row) for row in chart.returns], np.int64))
        table.insert(0, "shipped", np.array(chart.shipped, np.int64))
        table["unusual"] = table["p_value"] * table["p_value"].count() < 0.05
        return summary_of(table, {}, chart._ages())

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard", "returns", "cohorts"] = "probability",
        confidence: float | None = 0.90,
        label: str | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw the life as any fit does, the "returns" with twelve periods ahead, or the "cohorts" side by side."""
        extras = Extras(b_life, suspensions, parameters)
        if kind not in ("returns", "cohorts"):
            return self._plot(ax, kind, confidence, label, extras, "returns", "cohorts")
        from ..plots.warranty import cohorts

        extras.refuse()
        level = real(confidence, "confidence")
        if kind == "returns":
            return self.forecast(12).plot(ax, confidence=level)
        table = self.cohorts(confidence=level)
        ratio, lower, upper, unusual = (table[name].to_numpy() for name in ("ratio", "lower", "upper", "unusual"))
        return cohorts(
            ax, self._chart._cohorts(), self._chart._period, (ratio, lower, upper), unusual, level, self._note()
        )

    def __reduce__(self) -> Recipe:
        return rebuild, (self._maker, self._arguments)

    def _own_data(self) -> LifeData | None:
        with contextlib.suppress(DataError):  # Where the units of a cohort have no one age.
            return self._chart.life_data()
        return None

    def _all_data(self) -> None:
        """A report describes the chart instead."""

    def _ages(self) -> str:
        return self._chart._ages()

    def _age_unit(self) -> str | None:
        return f"{self._chart._period}s" if self._chart.usage is None else None

    def _age_axis(self) -> str:
        return f"Age ({self._age_unit()})" if self._age_unit() else "Usage"

    def _age_range(self, positive: bool) -> tuple[float, float]:
        rate = 1.0 if self._chart.usage is None else float(floats(self._chart.usage.b_life(0.9), "usage"))
        return 0.5 * rate, rate * max(2, min(len(self._chart._past()), self._chart.limit or np.inf))

    def _sources(self) -> Sources:
        data, chart = self._own_data(), self._chart
        model = repr([value for name, value in self._arguments.items() if name not in ("chart", "bounds")])
        return source_of_data(None if data is None else data._core, f"warranty {model} {chart.convention}", self)

    def _make_life(self) -> Life:
        return self._core.life(self._source_id())

    def _is_bayesian(self) -> bool:
        return "prior" in self._arguments

    def _summarised(self) -> list[str | Quantity]:
        return [*_names(self._family), *["defective"] * bool(self._arguments["defective"])]

    def _is_fixed(self, key: str | Quantity) -> bool:
        return isinstance((self._arguments.get("fixed") or self._arguments.get("prior", {})).get(key), float)

    def _title(self) -> str:
        return f"{self._family.__name__} {'posterior from' if self._is_bayesian() else 'fit to'} warranty returns"

    def _note(self) -> str:
        return f"{self._chart._description()}. A{self._ages()[1:]}."

    def _heading(self) -> list[str]:
        priors = "; ".join(f"{label_of(key)}: {prior!r}" for key, prior in self._arguments.get("prior", {}).items())
        prior = [f"Prior: {priors or 'matching'}"] * self._is_bayesian()
        return [self._title(), self._chart._description(), *self._chart._terms(), *prior, *self._chart._notes]


def forecast(model: WarrantyModel, period: int, future: ArrayLike, cost: float | None, uncertainty: bool) -> Forecast:
    sales = floats(future, "future").tolist()
    arguments = {"model": model, "period": period, "future": sales, "cost": cost, "uncertainty": uncertainty}
    return Forecast(model._core, model.chart, period, sales, cost, uncertainty, (rebuild, (forecast, arguments)))


def back_test(model: WarrantyModel, period: int, confidence: float, uncertainty: bool) -> BackTest:
    arguments = {"model": model, "period": period, "confidence": confidence, "uncertainty": uncertainty}
    return BackTest(model._core, model.chart, period, confidence, uncertainty, (rebuild, (back_test, arguments)))
