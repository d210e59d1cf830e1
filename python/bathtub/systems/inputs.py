"""Rates and other numbers that may be uncertain, and the answers that are made of them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _core
from .._arrays import Floats, real, shaped, whole
from .._estimate import Answer, Estimate, Kind, Recipe
from .._life import unit_of
from .._sources import Sources, core_id, source_of_object
from ..distributions import Distribution, Exponential
from ..errors import DataError
from ..inference.passing import DrawnLife, Predictive


class Number:
    """A number from 0 to ``most``: a plain one, a prior, an estimate, or the rate of a fitted exponential life."""

    def __init__(self, given: object, name: str, most: float = math.inf) -> None:
        self.given, self.sources, self.bayesian = given, Sources(), True
        is_rate = isinstance(given, DrawnLife) or (isinstance(given, Estimate) and given._kind == "rate")
        self.age_unit = unit_of(given) if is_rate else None
        if isinstance(given, Exponential | Predictive):
            raise TypeError(f"{name} is a number, or a fit or a prior for one; for an Exponential give its .rate")
        if isinstance(given, DrawnLife):
            if most == 1 or not given._is_memoryless():
                raise DataError(f"{name} can be a life only if it is a constant rate; fit bt.Exponential")
            given = getattr(given, "hazard")(1.0)  # noqa: B009
        if isinstance(given, Distribution):
            if given.unreliability(0) + (given.reliability(most) if most < math.inf else 0) > 0.01:
                raise DataError(f"{name} must lie from 0 to {most:g}, but {given!r} often does not")
            self.sources = source_of_object(given)
            self.variable = _core.Variable(given.to_estimate()._core, 0, core_id(self.sources)).within(most)
        elif isinstance(given, Estimate):
            self.sources, self.bayesian = given._sources(), given.coverage == "credible"
            if given._shape or given._kind in ("life", "count"):
                raise DataError(f"{name} must be one rate or probability, not {given._name}")
            if not self.bayesian and given._variables is None:
                raise DataError(f"{name} must be a Bayesian estimate, its .value, or an exponential fit itself")
            self.variable = given._variable(0).within(most)
        else:
            self.variable = _core.Variable.constant(within(given, name, most))


def within(value: object, name: str, most: float = math.inf) -> float:
    if not 0 <= (number := real(value, name)) <= most or number == math.inf:
        rule = "be finite, and not negative" if most == math.inf else f"lie between 0 and {most:g}"
        raise DataError(f"{name} must {rule}, not {number}" + ": it is a fraction" * (most == 1 < number))
    return number


def answer(
    variables: Sequence[_core.Variable],
    sources: Sources,
    name: str,
    recipe: Recipe,
    at: Floats | None,
    kind: Kind,
    known: Mapping[str, Any],
) -> Answer:
    """From a variable for each time: plain numbers if there are no ``sources`` of uncertainty."""
    if not sources:
        return shaped([variable.central() for variable in variables], () if at is None else at.shape)
    draws = None if known.get("draws") is None else whole(known["draws"], "draws")
    core = _core.Variable.together(variables, draws, whole(known.get("seed", 0), "seed"))
    return Estimate(core, name, recipe, "t", at, kind=kind, variables=variables.__getitem__)
