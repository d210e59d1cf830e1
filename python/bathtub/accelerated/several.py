"""Any number of stresses, each with its own law, as a regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from ..errors import DataError
from ..regression.expressions import quoted
from .laws import Arrhenius, Power, StressLaw
from .stresses import Temperature

Laws: TypeAlias = Mapping[str | Temperature, type[StressLaw]] | Mapping[str, type[StressLaw]]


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
