"""Proportional hazards, with a prior on the baseline."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, aligned, column, drawing, floats, real
from .._display import as_code, counted
from .._estimate import Recipe
from .._record import rebuild
from .._sources import Sources, source_of_data
from .._spelling import did_you_mean
from .._types import Frame, Key, is_frame
from ..data.life import LifeData, core_of
from ..distributions import Distribution, core_distribution
from ..errors import DataError
from ..inference import Estimate, Fit, Quantity
from ..inference.summarised import Summarised
from .bayes import DRAWS, BayesCurve

if TYPE_CHECKING:
    import pandas as pd


def proportional_hazards(
    data: LifeData,
    covariates: Mapping[Key, ArrayLike] | Frame | ArrayLike,
    *,
    guess: Distribution | Fit,
    weight: float,
    draws: int = DRAWS,
    seed: int = 0,
) -> ProportionalHazards:
    """Each covariate multiplies the hazard by exp(its coefficient * its value).

    ``covariates`` is a DataFrame, a dict of columns or a table, with a row for each row of the data. The baseline,
    where they are all 0, has a gamma process around the ``guess`` as its prior, so centring them changes the answer.

    >>> data = bt.LifeData([12, 19, 25, 31, 44, 58, 71, 90])
    >>> hot = {"hot": [1, 1, 0, 1, 1, 0, 0, 0]}
    >>> model = bt.nonparametric.proportional_hazards(data, hot, guess=bt.Exponential(mean=70), weight=5)
    >>> model["hot"].value > 0, model.at({"hot": 1}).reliability(30).value < model.at([0]).reliability(30).value
    (True, True)
    """
    core_of(data)
    if isinstance(covariates, Mapping) or is_frame(covariates):
        named = (
            [(name, covariates[name]) for name in covariates.columns] if is_frame(covariates) else covariates.items()
        )
        given = {str(name): values for name, values in named}
        paired = zip(given, aligned(**given), strict=True)
        columns = {name: column(data._for_each_row(x, name), f"covariate {name!r}") for name, x in paired}
    else:
        table = floats(data._for_each_row(covariates, "covariates"), "covariates")
        columns = {
            f"x{i + 1}": column(values, "covariates")
            for i, values in enumerate(table.T if table.ndim == 2 else [table])
        }
    if len({len(values) for values in columns.values()}) != 1:
        raise DataError("give one or more covariates, all of the same length")
    guess, weight = getattr(guess, "distribution", guess), real(weight, "weight")
    table = np.column_stack(list(columns.values()))
    core = _core.Proportional(
        core_of(data), table, list(columns), core_distribution(guess, "guess"), weight, drawing(draws, seed)
    )
    kept = dict(zip(columns, table.T, strict=True))
    return ProportionalHazards(
        core, {"data": data, "covariates": kept, "guess": guess, "weight": weight, "draws": draws, "seed": seed}
    )


class _Arguments(TypedDict):
    data: LifeData
    covariates: dict[str, Floats]
    guess: Distribution | Fit
    weight: float
    draws: int
    seed: int


def curve_at(model: ProportionalHazards, covariates: list[float]) -> BayesCurve:
    return model.at(covariates)


class _CurveAtCovariates(BayesCurve):
    __slots__ = ("_model",)
    _model: ProportionalHazards

    def _sources(self) -> Sources:
        return self._model._sources()

    def _working(self, fleet: LifeData | ArrayLike | None) -> LifeData | ArrayLike | None:
        return fleet  # The survivors in the data have other covariates.


class ProportionalHazards(Summarised):
    """The result of ``proportional_hazards``. Index it by a covariate's name for that coefficient.

    >>> data, guess = bt.LifeData([12, 19, 25, 31]), bt.Exponential(mean=30)
    >>> bt.nonparametric.proportional_hazards(data, {"hot": [1, 0, 1, 0]}, guess=guess, weight=5).summary().index[0]
    'hot'
    """

    _not_a_life = "choose its covariates with .at(...)"

    def __init__(self, core: _core.Proportional, arguments: _Arguments) -> None:
        self._core, self._arguments, self._names = core, arguments, list(arguments["covariates"])

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the coefficients' estimates, with the baseline integrated out."""
        return self._core.log_likelihood()

    def at(self, covariates: Mapping[Hashable, float] | ArrayLike | None = None) -> BayesCurve:
        """The curve of a unit with these covariates, by default the baseline. Its bounds allow for the coefficients."""
        if isinstance(covariates, Mapping):
            named = {str(name): value for name, value in covariates.items()}
            if named.keys() != set(self._names):
                raise DataError(f"give a value for each of the covariates {self._names}, and no other")
            covariates = [named[name] for name in self._names]
        values = [0.0] * len(self._names) if covariates is None else np.ravel(floats(covariates, "covariates")).tolist()
        title = "Proportional hazards at " + ", ".join(
            f"{name} = {as_code(x)}" for name, x in zip(self._names, values, strict=False)
        )
        recipe = rebuild, (curve_at, {"model": self, "covariates": values})
        curve = _CurveAtCovariates(self._core.at(values), self._arguments["data"], title, recipe)
        curve._model, curve._assumed = self, {}
        return curve

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The coefficients, with two-sided intervals."""
        return self._table(self._names, confidence)

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._names:
            raise DataError(f"there is no covariate {name!r}; there are {self._names}{did_you_mean(name, self._names)}")
        core = self._core.coefficient(self._names.index(name))
        return Estimate(core, name, (self.__getitem__, (name,)), kind="parameter")

    def __reduce__(self) -> Recipe:
        return rebuild, (proportional_hazards, self._arguments)

    def _sources(self) -> Sources:
        given = self._arguments
        key = f"proportional hazards {self._names} {given['guess']!r} {given['weight']}"
        return source_of_data(given["data"]._core, key, self)

    def _summarised(self) -> list[str | Quantity]:
        return list(self._names)

    def _heading(self) -> list[str]:
        data, guess, weight = self._arguments["data"], self._arguments["guess"], self._arguments["weight"]
        return ["Proportional hazards", data._description(), f"Baseline: {guess!r}, worth {counted(weight, 'unit')}"]
