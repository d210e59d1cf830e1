"""Imperfect repair: how much of a system's wear a repair takes away."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import floats, real, whole
from .._display import percent
from .._record import Reduced, rebuild
from .._spelling import did_you_mean, refuse
from .._warn import issue_warning
from ..errors import DataError
from ..inference import Estimate, Quantity
from ..inference.summarised import Summarised
from ..plots.inputs import Band
from .history import History, core_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PARAMETERS = ["shape", "scale", "q"]


class ImperfectRepairFit(Summarised):
    """The result of ``bt.growth.imperfect_repair``.

    >>> history = bt.growth.History([100, 150, 210, 240, 290, 315, 350, 365], end=380)
    >>> 0.1 < bt.growth.imperfect_repair(history).reliability(10).value < 0.9
    True
    """

    __slots__ = ("_bounds", "_core", "_history", "_kijima", "_q_max")
    _not_a_life = "it describes systems that are repaired"

    def __init__(self, history: History, kijima: int, q_max: float, bounds: str | None) -> None:
        self._bounds = bounds
        core, self._history, self._kijima, self._q_max = core_of(history), history, kijima, q_max
        with history._named():
            self._core = _core.ImperfectRepair(core, kijima == 2, q_max, bounds is None)

    @property
    def history(self) -> History:
        """The history that was fitted."""
        return self._history

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates."""
        return {name: float(self[name]) for name in _PARAMETERS}

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates. It can be compared between the two kinds, and with ``bt.growth.fit``."""
        return self._core.log_likelihood()

    def __getitem__(self, key: str) -> Estimate:
        """``"shape"`` (or ``"beta"``), ``"scale"`` (or ``"eta"``) or ``"q"``."""
        name = "shape" if key == "beta" else "scale" if key == "eta" else key
        if name not in _PARAMETERS:
            raise self._no_such_parameter(key, DataError(f"there is no parameter {key!r}; there are shape, scale, q"))
        return Estimate(
            self._core.parameter(_PARAMETERS.index(name)), name, (self.__getitem__, (name,)), kind="parameter"
        )

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def reliability(self, mission: ArrayLike, *, system: Hashable | None = None) -> Estimate:
        """The probability that a ``system`` runs for a ``mission`` with no failure, from the end of its record.

        With no system named, a fleet gives a figure for each of its systems, in the order of ``to_frame()``.
        """
        missions, names = np.array(floats(mission, "mission")), self._history._names
        again = functools.partial(self.reliability, system=system), (missions,)
        name = "mission reliability" + ("" if missions.ndim else f" for {missions:.12g}")
        if system is None and len(names) > 1:
            if missions.ndim:
                raise DataError("for several missions, name one system in system=")
            core = self._core.reliability(list(range(len(names))), [float(missions)] * len(names))
            found = Estimate(core, name, again, "virtual_age", self._core.virtual_ages(), kind="reliability")
            found._index = self.to_frame().index
            return found
        if system is not None and system not in names:
            raise DataError(f"there is no system {system!r}{did_you_mean(system, names)}")
        owner = 0 if system is None else names.index(system)
        core = self._core.reliability([owner] * missions.size, missions.ravel().tolist())
        return Estimate(core, name, again, "mission", missions, kind="reliability")

    def to_frame(self) -> pd.DataFrame:
        """For each system, its failures, and its real and virtual ages at the end of its record."""
        import pandas as pd

        systems = self._history._core.systems()
        table = {"failures": [len(x.failures) for x in systems], "age": [x.end for x in systems]}
        index = pd.Index(self._history._names, name="system", tupleize_cols=False)
        return pd.DataFrame(table | {"virtual_age": self._core.virtual_ages()}, index)

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.90, label: str | None = None) -> Axes:
        """Draw the profile likelihood of q, with the ends of its two-sided interval, and return the Axes."""
        from ..plots import growth

        best, (lower, upper) = float(self["q"]), np.array(self["q"].interval(confidence))
        q = np.unique(np.r_[np.linspace(0, self._q_max, 101), np.linspace(lower, upper, 41), best])
        band = Band(np.exp(self._core.profile(q.tolist()) - self.log_likelihood), centre_name="Profile likelihood")
        note = f"{self._history._description()}\nKijima {'I' * self._kijima}, q {best:.3g} ({lower:.3g} to {upper:.3g})"
        return growth.profile(ax, q, band, (lower, upper), f"{percent(confidence)} interval", note, label)

    def __reduce__(self) -> Reduced:
        options: dict[str, object] = {"kijima": self._kijima, "q_max": self._q_max}
        options |= {"bounds": self._bounds} if self._bounds else {}
        return rebuild, (imperfect_repair, {"history": self._history, **options})

    def _symbols(self) -> Mapping[str, str]:
        return {"shape": "beta", "scale": "eta"}

    def _ages(self) -> str:
        return self._history._ages()

    def _summarised(self) -> list[str | Quantity]:
        return [*_PARAMETERS]

    def _heading(self) -> list[str]:
        return [
            f"Imperfect repair (Kijima {'I' * self._kijima}) by maximum likelihood",
            f"{self._history._description()}; log likelihood {self.log_likelihood:.6g}",
            "q is 0 if a repair is as good as new, and 1 if it is as bad as old",
        ]


def imperfect_repair(
    history: History,
    *,
    kijima: Literal[1, 2] = 1,
    q_max: float = 1.0,
    bounds: Literal["likelihood-ratio"] | None = None,
) -> ImperfectRepairFit:
    """Fit the general renewal process (GRP): a Weibull life, and repairs that set back the system's virtual age.

    With ``kijima=1`` a repair leaves the share q of the wear since the last repair. With ``kijima=2`` it leaves that
    share of all the wear. So q is 0 for a system that is then as good as new, and 1 for one as bad as old; the
    restoration factor of Weibull++ is 1 - q. A ``q_max`` above 1 allows for repairs that do harm.

    The default bounds are by the likelihood ratio, widened for a small sample. ``bounds="likelihood-ratio"`` gives the
    plain ones of other programs, whose lower bound on the shape is too high with a few dozen failures or fewer.

    >>> history = bt.growth.History([100, 150, 210, 240, 290, 315, 350, 365], end=380)
    >>> 0 < bt.growth.imperfect_repair(history)["q"].value < 0.5
    True
    """
    if (kind := whole(kijima, "kijima")) not in (1, 2):
        raise DataError(f"kijima must be 1 or 2, not {kijima}")
    if bounds not in (None, "likelihood-ratio"):
        refuse("bounds", bounds, ["likelihood-ratio"])
    model = ImperfectRepairFit(history, kind, real(q_max, "q_max"), bounds)
    if (q := model["q"].value) in (0, model._q_max):
        meaning = "repairs seem as good as new" if q == 0 else "a higher q_max= may fit better"
        issue_warning(f'the estimate of q is {q:g}, the end of its range: {meaning}. Judge it by fit["q"].interval()')
    return model
