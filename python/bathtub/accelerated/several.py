"""Any number of stresses, each with its own law, as a regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias, TypeVar

from ..errors import DataError
from ..regression.expressions import quoted
from ..regression.models import RegressionModel
from .laws import Arrhenius, Power, StressLaw, warn_of_coefficient
from .stresses import Temperature

Laws: TypeAlias = Mapping[str | Temperature, type[StressLaw]] | Mapping[str, type[StressLaw]]


_Model = TypeVar("_Model", bound=RegressionModel)


def checked(model: _Model) -> _Model:
    """Warns of a stress that seems to lengthen life."""
    for name in model._names[1 : model._split]:
        warn_of_coefficient(name, float(model[name].value))
    return model


def formula_of(laws: Laws, *stresses: object) -> str:
    if any(stress is not None for stress in stresses):
        raise TypeError("a dict of laws names its own columns, so leave out temperature=, load= and humidity=")
    terms = []
    for stress, law in laws.items():
        if law is Power and isinstance(stress, str):
            terms.append(f"inverse_power({quoted(stress)})")
        elif law is Arrhenius and isinstance(stress, Temperature) and isinstance(stress.values, str):
            terms.append(f"arrhenius({stress.unit}({quoted(stress.values)}))")
        else:
            raise DataError(
                'each stress is a column with its law, as in {celsius("oven"): Arrhenius, "volts": Power}; for other '
                "relations, write a formula for bt.regression.fit"
            )
    return " + ".join(terms)
