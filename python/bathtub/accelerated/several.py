"""Any number of stresses, each with its own law, as a regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias, TypeVar

from ..errors import DataError
from ..regression.expressions import quoted
from ..regression.models import RegressionModel
from .laws import Arrhenius, Eyring, Power, StressLaw, warn_of_coefficient
from .stresses import Temperature

Laws: TypeAlias = Mapping[str | Temperature, type[StressLaw]] | Mapping[str, type[StressLaw]]
_EXAMPLE = 'give each stress as a column with its law, as in {celsius("oven"): Arrhenius, "volts": Power}'
_Model = TypeVar("_Model", bound=RegressionModel)


def checked(model: _Model) -> _Model:
    """Warns of a stress that seems to lengthen life, and of an activation energy that is not in eV."""
    for name in model._names[1 : model._split]:
        given = model._known.get(name, float(model[name].value))
        warn_of_coefficient(f"activation energy, {name}," if name.startswith("arrhenius") else name, given)
    return model


def formula_of(laws: Laws, *stresses: object) -> tuple[str, dict[str, float]]:
    """With the coefficients that the laws fix."""
    if any(stress is not None for stress in stresses):
        raise TypeError("a dict of laws names its own columns, so leave out temperature=, load= and humidity=")
    terms, fixed = [], {}
    for stress, law in laws.items():
        if law is Power and isinstance(stress, str):
            terms.append(f"inverse_power({quoted(stress)})")
        elif law in (Arrhenius, Eyring) and isinstance(stress, Temperature) and isinstance(stress.values, str):
            kelvin = f"{stress.unit}({quoted(stress.values)})"
            terms.append(f"arrhenius({kelvin})")
            if law is Eyring:
                terms.append(f"inverse_power({kelvin})")
                fixed[terms[-1]] = 1.0
        else:
            raise DataError(f"{_EXAMPLE}; for other relations, write a formula for bt.regression.fit")
    if not terms:
        raise DataError(_EXAMPLE)
    return " + ".join(terms), fixed
