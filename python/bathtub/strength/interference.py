"""The chance that a strength exceeds its load."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Numbers, drawing, floats, real, whole
from .._display import Report, Reported, figure
from .._estimate import Answer, Kind
from .._life import Life, known_distribution, title_of
from .._record import Immutable, Record, Reduced, rebuild
from .._sources import Sources, check_together, source_of_object
from .._warn import warn
from ..distributions import Discrete, Distribution, Normal
from ..errors import DataError, NoEstimateError
from ..inference import Estimate
from ..inference.passing import DrawnLife, Predictive
from ..plots.inputs import Function, Points
from .inputs import PriorLike, as_prior, core_prior, life_or_number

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

    strength: Life
    load: Life

    def __init__(self, answers: Sequence[float | _core.Estimates], arguments: dict[str, object]) -> None:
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

        load, resistance = (strength.Side(*_plotted(x)) for x in (self.load, self.strength))
        return strength.densities(ax, load, resistance, self._finding())

    def _answer(self, i: int) -> Answer:
        found, name = self._answers[i], ("unreliability", "reliability", "correlation")[i]
        kinds: list[Kind] = ["unreliability", "reliability", "parameter"]
        return found if isinstance(found, float) else Estimate(found, name, (self._answer, (i,)), kind=kinds[i])

    def _sources(self) -> Sources:
        return self.strength._sources() | self.load._sources() or source_of_object(self)

    def __reduce__(self) -> Reduced:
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
                *(f"{name}: {title_of(x)}" for name, x in sides.items()),
            ]
        )


def interference(
    strength: Life | float,
    load: Life | float,
    *,
    correlation: PriorLike | None = None,
    pairs: Pairs | ArrayLike | None = None,
    draws: int = 8192,
    seed: int = 0,
) -> Interference:
    """Stress-strength interference: the probability that a part's ``strength`` exceeds the ``load`` on it.

    Each of the two may be a distribution, a fit, a posterior, a nonparametric curve or a plain number. The uncertainty
    of a fit is included by simulating ``draws`` sets of its parameters, and the same ``seed`` gives the same answer
    again.

    Two ``Normal`` distributions may have a ``correlation``, which is a number, a range or a prior. ``pairs`` are
    measurements that update it: rows of (strength, load), or their sums.

    >>> strength, load = bt.Normal(mu=1.2, sigma=0.12), bt.Normal(mu=1, sigma=0.1)
    >>> round(bt.strength.interference(strength, load).reliability(), 4)
    0.8998
    >>> round(bt.strength.interference(strength, load, correlation=(-0.8, 0.8)).reliability().value, 4)
    0.9062
    """
    strength, load = _side(strength, "strength"), _side(load, "load")
    sampling, sides = drawing(draws, seed, 256), {"strength": strength, "load": load}
    arguments: dict[str, object] = {**sides, "draws": draws, "seed": seed}
    if correlation is not None:
        rows = pairs if pairs is None or isinstance(pairs, Pairs) else floats(pairs, "pairs").tolist()
        prior = as_prior(correlation, "correlation")
        return Interference(_correlated(strength, load, prior, rows), arguments | {"correlation": prior, "pairs": rows})
    if pairs is not None:
        raise DataError("pairs tell of the correlation; give it a range too, such as correlation=(-1, 1)")
    if not strength._sources() | load._sources():
        known = _core.Strength.interference(*map(known_distribution, sides.values()))
        return Interference([known.unreliability, known.reliability], arguments)
    check_together((f"the {name}", side._sources()) for name, side in sides.items())
    found = _core.Strength.uncertain([strength._passed_on(), load._passed_on()], sampling)
    # An estimate gives its warnings only with a bound, and these can concern the value.
    warn(found.unreliability.warnings())
    return Interference([found.unreliability, found.reliability], arguments)


def _side(given: object, name: str) -> Life:
    found = life_or_number(given, name)
    return Discrete(values=[found]) if isinstance(found, float | int) else found


def _correlated(
    strength: Life, load: Life, prior: float | Distribution, pairs: Pairs | list[list[float]] | None
) -> Sequence[float | _core.Estimates]:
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
    if isinstance(prior, Distribution) and found.correlation is not None:
        return [found.unreliability, found.reliability, found.correlation]
    return [float(chance.value()[0]) for chance in (found.unreliability, found.reliability)]


def _plotted(side: Life) -> tuple[Numbers, Function | Points]:
    """The range of its bulk, and its density. A posterior is drawn as its predictive distribution."""
    bulk = np.array([1e-4, 1 - 1e-4])
    shown = (side._plug_in() or side.predictive()) if isinstance(side, DrawnLife) else side
    assert isinstance(shown, Distribution)
    if isinstance(shown, Discrete):
        return shown.quantile(bulk), Points(np.array(shown.values), np.asarray(shown.pdf(shown.values)))
    if isinstance(shown, Predictive):
        return shown.life._passed_on().typical().evaluate("quantile", bulk), shown.pdf
    return shown.quantile(bulk), shown.pdf
