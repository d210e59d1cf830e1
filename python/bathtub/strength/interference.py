"""The chance that a strength exceeds its load."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, Numbers, drawing, floats, real, whole
from .._display import Report, Reported, figure
from .._record import Immutable, Record, rebuild
from ..distributions import Discrete, Distribution, Normal, core_distribution
from ..errors import DataError, NoEstimateError
from ..inference import Estimate
from ..inference.estimate import Answer
from ..inference.model import LifeModel
from ..plots.inputs import Function, Points
from .inputs import PriorLike, as_prior, core_prior

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Pairs(Record):
    """Sums over strengths and loads measured together, each standardised by its known mean and sd.

    >>> bt.strength.Pairs(count=10, strength_squares=9.5, load_squares=10.2, products=5).count
    10
    """

    count: int

    def __init__(self, *, count: int, strength_squares: float, load_squares: float, products: float) -> None:
        sums = {"strength_squares": strength_squares, "load_squares": load_squares, "products": products}
        super().__init__(count=whole(count, "count", 1), **{name: real(x, name) for name, x in sums.items()})


class Interference(Reported, Immutable):
    """The result of ``interference``. Its answers are floats where nothing is uncertain, and otherwise estimates.

    >>> found = bt.strength.interference(bt.Normal(mu=500, sigma=30), bt.Normal(mu=100, sigma=40))
    >>> f"{found.unreliability():.6g}"
    '6.22096e-16'
    """

    strength: Any
    load: Any

    def __init__(self, answers: list[Any], arguments: dict[str, Any]) -> None:
        vars(self).update(strength=arguments["strength"], load=arguments["load"])
        self._answers, self._arguments = answers, arguments

    def reliability(self) -> Answer:
        """The probability that the strength exceeds the load."""
        return self._answer(1)

    def unreliability(self) -> Answer:
        """The probability that it does not, with all its digits."""
        return self._answer(0)

    def correlation(self) -> Estimate:
        """The posterior of a correlation that was given a prior."""
        if len(self._answers) < 3:
            raise NoEstimateError("no correlation was given a range or a prior")
        found: Estimate = self._answer(2)
        return found

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the two densities."""
        from ..plots import strength

        load, resistance = (strength.Side(*_plotted(getattr(x, "distribution", x))) for x in (self.load, self.strength))
        return strength.densities(ax, load, resistance, self._finding())

    def _answer(self, i: int) -> Any:
        found = self._answers[i]
        name = ("unreliability", "reliability", "correlation")[i]
        return found if isinstance(found, float) else Estimate(found, name, (self._answer, (i,)))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (interference, self._arguments)

    def _finding(self) -> str:
        found = self.unreliability()
        if isinstance(found, float):
            return f"Probability of failure {figure(found)}"
        bound = f"at most {figure(found.upper(0.90))} at 90% ({found.coverage})"
        return f"Probability of failure {figure(found.value)}, and {bound}"

    def _report(self) -> Report:
        sides = {"Strength": self.strength, "Load": self.load}
        return Report(
            [
                self._finding(),
                *(f"{name}: {x._title() if isinstance(x, LifeModel) else repr(x)}" for name, x in sides.items()),
            ]
        )


def interference(
    strength: Distribution | LifeModel,
    load: Distribution | LifeModel,
    *,
    correlation: PriorLike | None = None,
    pairs: Pairs | ArrayLike | None = None,
    draws: int = 8192,
    seed: int = 0,
) -> Interference:
    """Set a ``strength`` against a ``load``: any two distributions, fits or posteriors.

    The uncertainty of a fit is carried by so many ``draws``. Two ``Normal`` distributions may have a ``correlation``:
    a number, a range or a prior, which ``pairs`` update. Those are rows of (strength, load), or their sums.

    >>> strength, load = bt.Normal(mu=1.2, sigma=0.12), bt.Normal(mu=1, sigma=0.1)
    >>> round(bt.strength.interference(strength, load).reliability(), 4)
    0.8998
    >>> round(bt.strength.interference(strength, load, correlation=(-0.8, 0.8)).reliability().value, 4)
    0.9062
    """
    sampling, sides = drawing(draws, seed, 256), {"strength": strength, "load": load}
    arguments: dict[str, Any] = {**sides, "draws": draws, "seed": seed}
    if correlation is not None:
        rows = pairs if pairs is None or isinstance(pairs, Pairs) else floats(pairs, "pairs").tolist()
        arguments |= {"correlation": as_prior(correlation, "correlation"), "pairs": rows}
        return Interference(_correlated(strength, load, arguments["correlation"], rows), arguments)
    if pairs is not None:
        raise DataError("pairs tell of the correlation; give it a range too, such as correlation=(-1, 1)")
    uncertain = [x for x in sides.values() if isinstance(x, LifeModel)]
    if not uncertain:
        return Interference(
            list(_core.Strength.interference(core_distribution(strength, "strength"), core_distribution(load, "load"))),
            arguments,
        )
    if len(uncertain) == 2 and uncertain[0]._origin() is uncertain[1]._origin():
        raise DataError("the strength and the load come from one model, so their uncertainties are not independent")
    cores = [x._sampler() if isinstance(x, LifeModel) else core_distribution(x, name) for name, x in sides.items()]
    found = list(_core.Strength.uncertain(cores, sampling))
    if not all(model._is_bayesian() for model in uncertain):
        plugged = [x._plug_in() if isinstance(x, LifeModel) else x for x in sides.values()]
        values: Any = (
            [None, None]
            if None in plugged
            else [[x] for x in _core.Strength.interference(*map(core_distribution, plugged, sides))]
        )
        found = [core.plugged_in(value) for core, value in zip(found, values, strict=True)]
    return Interference(found, arguments)


def _correlated(strength: object, load: object, prior: float | Distribution, pairs: Any) -> list[Any]:
    if not (isinstance(strength, Normal) and isinstance(load, Normal)):
        raise DataError(
            "a correlation needs two Normal distributions: give a fit's .distribution, "
            "and for lognormal ones their logarithms"
        )
    if not isinstance(pairs, Pairs | None) and not all(isinstance(row, list) and len(row) == 2 for row in pairs):
        raise DataError("pairs must have a row for each item, of its strength and its load")
    given = tuple(pairs._fields.values()) if isinstance(pairs, Pairs) else pairs or []
    found = _core.Strength.correlated(
        [(distribution.mean, distribution.sd) for distribution in (strength, load)], core_prior(prior), given
    )
    return list(found) if isinstance(prior, Distribution) else [float(chance.value()[0]) for chance in found[:2]]


def _plotted(side: Any) -> tuple[Numbers, Function | Points]:
    """The range of its bulk, and its density. A posterior is drawn at its median hazard and reliability."""
    bulk = [1e-4, 1 - 1e-4]
    if isinstance(side, Discrete):
        return side.quantile(bulk), Points(np.array(side.values), np.asarray(side.pdf(side.values)))
    if isinstance(side, Distribution):
        return side.quantile(bulk), side.pdf

    def density(x: Floats) -> Floats:
        inside = x > 0 if side.b_life(1e-12).value > 0 else np.isfinite(x)
        found = np.zeros_like(x)
        found[inside] = side.hazard(x[inside]).median * side.reliability(x[inside]).median
        return found

    return side.b_life(bulk).value, density
