"""The size of a life test, and plans for accelerated ones."""

import bathtub as bt
from bathtub import accelerated, planning

from .translate import distribution_of, registry

METHODS, method = registry()
OMITTED = {}


@method
def life_test_precision(distribution, units, end, p, confidence, target):
    groups = [bt.Plan(units=n, duration=None if t == float("inf") else t) for n, t in zip(units, end, strict=True)]
    found = planning.precision(distribution_of(distribution), groups, p=p, confidence=confidence)
    return {
        "se": found.standard_error,
        "factor": found.factor,
        "expected_failures": sum(found.expected_failures),
        "units_needed": found.units_for(target),
    }


@method
def accelerated_test_plan(distribution, stress_law, coefficient, use, high, end, units, p, plan="compromise"):
    hot = stress_law == "arrhenius"
    law = accelerated.Arrhenius(activation_energy=coefficient) if hot else accelerated.Power(exponent=coefficient)
    use, high = (
        accelerated.Stress(temperature=accelerated.celsius(x)) if hot else accelerated.Stress(load=x)
        for x in (use, high)
    )
    values = planning.PlanningValues(distribution_of(distribution), law, use=use)
    found = planning.accelerated_plan(values, high=high, units=units, duration=end, p=p, kind=plan)
    return {
        "stress": [stress.temperature.to("celsius") if hot else stress.load for stress in found.stresses],
        "fraction": list(found.fractions),
        "expected_failures": list(found.expected_failures),
        "se": found.standard_error,
    }
