"""What a life with uncertainty answers from its draws, and what it passes on to other models."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, index_of, optional_real, seed_or_random, whole
from .._estimate import Estimate
from .._life import Life, as_life, fleet_forecast, title_of
from .._record import Record
from .._sources import Sources, core_id
from .._warn import issue_warning, warn
from ..data.labels import distinct
from ..data.life import LifeData
from ..distributions import Distribution
from ..errors import DataError
from .quantities import BLife, Hazard, MeanLife, Quantity, Reliability, Unreliability, conditional


class Predictive(Distribution):
    """The distribution of the next unit's life, averaged over what is uncertain in ``life``. ``predictive`` makes it.

    >>> post = bt.posterior(bt.LifeData([410, 760, 1150]), bt.Weibull)
    >>> round(post.predictive().b_life(0.10), 1), round(post.b_life(0.10).value)
    (173.9, 281)
    """

    life: Life

    def __init__(self, life: Life) -> None:
        draws = as_life(life, "life")._passed_on()
        self._core = draws.typical() if draws.certain else draws.predictive()
        Record.__init__(self, life=life)

    def __repr__(self) -> str:
        return f"Predictive({title_of(self.life)})"


class Derived(Distribution):
    """A distribution of no family, which stands for another life within a model."""

    def __init__(self, core: _core.Distribution, title: str) -> None:
        self._core, self._name = core, title
        Record.__init__(self, core=core)

    def __repr__(self) -> str:
        return self._name


class DrawnLife:
    """The default answers of a life. A model needs only ``_sources`` and ``_make_life`` to have them."""

    __slots__ = ("_cached_life",)
    _cached_life: _core.Life

    def predictive(self) -> Predictive:
        """The distribution of the next unit's life, which allows for both chance and the uncertain parameters."""
        return Predictive(self)

    def sample(self, n: int, seed: int | None = None) -> Floats:
        """The lives of ``n`` new units, each under its own draw of whatever is uncertain."""
        return self._passed_on().sample(whole(n, "n"), seed_or_random(seed))

    def forecast(
        self, period: ArrayLike, fleet: LifeData | ArrayLike | None = None, *, draws: int = 4000, seed: int = 0
    ) -> Estimate:
        """The number of units now working that will fail within the next ``period``, with no replacements.

        The ``fleet`` is a list of their ages, or life data whose survivors they are; by default, this model's own
        survivors. ``value`` is the expected number. Bounds are prediction limits, which allow for chance and for the
        uncertain parameters.

        >>> data = bt.LifeData.from_frame(bt.datasets.jet_engines(), time="hours", failed="failed")
        >>> round(bt.fit(data, bt.Weibull).forecast(100).value)
        2
        """
        if isinstance(fleet, LifeData) and fleet.unit and self._age_unit() not in (None, fleet.unit):
            raise DataError(f"the fleet's ages are in {fleet.unit} and the life's in {self._age_unit()}; convert them")
        return fleet_forecast(self._life(), period, self._working(fleet), draws, seed, self.forecast)

    def _working(self, fleet: LifeData | ArrayLike | None) -> LifeData | ArrayLike | None:
        """The fleet to forecast for."""
        own = self._own_data()
        if own is None or not (fleet is None or (isinstance(fleet, LifeData) and fleet == own)):
            return fleet
        if len(distinct(own._labels.get("mode", ()))) == 1:
            problem = "in the data of one mode, units that failed in another look like survivors"
            if fleet is None:
                raise DataError(
                    f"{problem}; give the units that are really working, or the data of all modes, as fleet="
                )
            issue_warning(f"{problem}; if there were other modes, give the data of all modes as fleet=")
        if fleet is None and (age := own._resumed_at()) is not None:
            raise DataError(
                f"some units were working at {age:g} and others entered at {age:g}, so they may be the same ones, "
                "counted twice; give the ages of the units that are working now as fleet="
            )
        return own

    def _own_data(self) -> LifeData | None:
        """The lives that belong on its curves, which those under other stresses do not."""
        return None

    def _all_data(self) -> LifeData | None:
        """Those that it was estimated from."""
        return self._own_data()

    def _age_unit(self) -> str | None:
        return None if (data := self._all_data()) is None else data.unit

    def _ages(self) -> str:
        if (data := self._all_data()) is not None:
            return data._ages()
        return f"ages are in {unit}" if (unit := self._age_unit()) else ""

    def _age_axis(self) -> str:
        if (data := self._all_data()) is not None:
            return data._age_axis()
        return f"Age ({unit})" if (unit := self._age_unit()) else "Age"

    def _sources(self) -> Sources:
        raise NotImplementedError

    def _make_life(self) -> _core.Life:
        raise NotImplementedError

    def _source_id(self) -> int:
        return core_id(self._sources())

    def _life(self) -> _core.Life:
        if not hasattr(self, "_cached_life"):
            self._cached_life = self._make_life()
        return self._cached_life

    def _passed_on(self) -> _core.Life:
        life = self._life()
        warn(life.warnings())
        self._warn_of_scant_data()
        return life

    def _warn_of_scant_data(self) -> None:
        pass

    def _is_memoryless(self) -> bool:
        return self._life().memoryless

    def _is_bayesian(self) -> bool:
        return self._life().credible

    def _variable(self, quantity: type[Quantity], at: float, given: float | None) -> _core.Variable:
        return self._passed_on().variable(quantity._kind(), at, given)

    def _plug_in(self) -> Distribution | None:
        """The one distribution that stands for it, if nothing in it is a posterior."""
        found = self._life().plug_in
        return None if found is None else Derived(found, title_of(self))


class EstimatedLife(DrawnLife):
    """A life whose answers are all estimates. They come from its draws, unless ``_answers`` has an exact route."""

    __slots__ = ()

    def reliability(self, t: ArrayLike, *, given: float | None = None) -> Estimate:
        """The probability of surviving beyond age ``t``, for a new unit or one that has reached the age ``given``."""
        return self._ask(Reliability, t, given)

    def unreliability(self, t: ArrayLike, *, given: float | None = None) -> Estimate:
        """The probability of failing by age ``t``, with all its digits however small. ``given`` is as above."""
        return self._ask(Unreliability, t, given)

    def hazard(self, t: ArrayLike) -> Estimate:
        """The failure rate of units that have reached age ``t``."""
        return self._ask(Hazard, t)

    def b_life(self, p: ArrayLike) -> Estimate:
        """The age by which the fraction ``p`` has failed: B10 is ``b_life(0.10)``."""
        return self._ask(BLife, p)

    def mean_life(self) -> Estimate:
        """The mean age at failure."""
        return self._ask(MeanLife, 0.0)

    def _ask(self, quantity: type[Quantity], at: ArrayLike, given: float | None = None) -> Estimate:
        points, age = np.array(floats(at, quantity._argument)), optional_real(given, "given")
        drawn = quantity in (Reliability, Unreliability, Hazard, BLife, MeanLife)
        found = Estimate(
            self._answers(quantity, points.ravel(), age),
            conditional(quantity._label_at(points), age),
            (self._ask, (quantity, points, age)),
            quantity._argument,
            points,
            kind=quantity._measures,
            variables=(lambda i: self._variable(quantity, float(points.flat[i]), age)) if drawn else None,
        )
        found._index = index_of(at) if points.ndim == 1 else None
        return found

    def _answers(self, quantity: type[Quantity], at: Floats, given: float | None) -> _core.Estimates:
        return self._passed_on().estimates(quantity._kind(), at, given)
