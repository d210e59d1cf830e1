"""Bounds on a system from its parts' tests."""

import bathtub as bt
from bathtub import systems

from .systems import build
from .translate import registry

METHODS, method = registry()
OMITTED = {}


def _record(test, stopped=False, prior=None):
    if "trials" in test:
        keyed = prior and {"reliability": bt.Beta(a=prior["a"], b=prior["b"])}
        return bt.counts.PassFail(trials=test["trials"], failures=test["n_failures"], prior=keyed)
    keyed = prior and {"rate": bt.Gamma(shape=prior["shape"], rate=prior["rate"])}
    return bt.counts.Rate(
        failures=test["n_failures"], exposure=test["total_time"], stopped_at_failure=stopped, prior=keyed
    )


def _model(structure, tests, types=None, cold_spares=None, stopped=False, **options):
    structure = structure if isinstance(structure, systems.Structure) else build(structure)
    records = {name: _record(test, stopped) for name, test in tests.items()}
    return structure.given(tests=records, types=types, spares=cold_spares, **options)


def _bound(name, confidence, t=None, plane_confidence=None, **described):
    model, options = _model(**described), {"method": name, "plane_confidence": plane_confidence}
    reliability, unreliability = model.reliability(t, **options), model.unreliability(t, **options)
    return {
        "lower": reliability.lower(confidence),
        "unreliability_upper": unreliability.upper(confidence),
        "estimate": reliability.value,
    }


@method
def system_point_estimate(**described):
    model = _model(**described)
    return {"estimate": model.reliability().value, "unbiased": model.unbiased_reliability()}


@method
def system_zero_failure_bound(**inputs):
    return _bound("zero-failure", **inputs)


@method
def system_equivalent_test_bound(**inputs):
    return _bound("equivalent-test", **inputs)


@method
def system_series_transfer_bound(structure, **inputs):
    in_series = _bound("equivalent-test", structure=systems.series(build(structure).components), **inputs)
    return _bound("series-transfer", structure=structure, **inputs) | {"series_lower": in_series["lower"]}


@method
def system_buehler_bound(ordering, **inputs):
    return _bound(
        {"plug_in": "buehler-plug-in", "unbiased": "buehler-unbiased", "total_failures": "buehler"}[ordering], **inputs
    )


@method
def system_substitution_bound(simultaneous, terminated="time", form="exact", **inputs):
    names = {"exact": ["substitution", "simultaneous"], "cut_sum": ["cut-sum", "simultaneous-cut-sum"]}
    return _bound(names[form][simultaneous], stopped=terminated == "failure", **inputs)


@method
def system_poisson_region_bound(region, plane_confidence=None, **inputs):
    plane = plane_confidence if region == "truncated_hypercube" else None
    return _bound(region.replace("_", "-"), plane_confidence=plane, **inputs)


@method
def system_reduction_bound(confidence, **described):
    trials, failures = _model(**described).equivalent_test(confidence)
    return _bound("reduction", confidence, **described) | {"equivalent_trials": trials, "equivalent_failures": failures}


@method
def system_posterior_bound(
    structure, tests, confidence, priors, replications, t=None, types=None, cold_spares=None, subsystem_tests=()
):
    wholes = [(build(test["structure"]), _record(test), *([] if t is None else [t])) for test in subsystem_tests]
    options = {"types": types, "draws": replications, "subsystem_tests": wholes or None}
    if priors == "fiducial":
        found = _model(structure, tests, cold_spares=cold_spares, stopped=True, **options).reliability(
            t, method="fiducial"
        )
    else:
        records = {name: _record(test, prior=priors[name]) for name, test in tests.items()}
        chances = {name: record for name, record in records.items() if "trials" in tests[name]}
        lives = {name: record for name, record in records.items() if name not in chances}
        found = build(structure).given(reliability=chances, life=lives, spares=cold_spares, **options).reliability(t)
    return {"lower": found.lower(confidence), "mean": found.mean}


@method
def system_bootstrap_bound(**inputs):
    return _bound("bootstrap", **inputs)


@method
def series_normal_approximation_bound(**inputs):
    return _bound("normal", **inputs)


@method
def system_basic_structure_bound(**inputs):
    return _bound("basic-structure", **inputs)


@method
def exponential_system_tangent_bound(**inputs):
    return _bound("tangent", stopped=True, **inputs)


@method
def system_bound_coverage(structure, trials, true_reliability, confidence, bound, types=None):
    model = _model(structure, {name: {"trials": count, "n_failures": 0} for name, count in trials.items()}, types)
    name = bound.removesuffix("_substitution").replace("_", "-")
    return model.coverage(true_reliability, confidence=confidence, method=name)._asdict()


def _groups(shapes, tests, **known):
    """A series of groups, each (units, how many are needed), whose types are their positions."""
    names = [[f"{group}.{unit}" for unit in range(units)] for group, (units, _) in enumerate(shapes)]
    structure = systems.series(systems.k_of_n(needed, units) for units, (_, needed) in zip(names, shapes, strict=True))
    types = {name: str(group) for group, units in enumerate(names) for name in units}
    by_type = {
        key: {str(group): value for group, value in enumerate(values)}
        for key, values in (known | {"tests": tests}).items()
    }
    return structure, types, by_type


@method
def repairable_system_bound(groups, confidence, t):
    structure, types, known = _groups(
        [(group["needed"] + group["hot_spares"], group["needed"]) for group in groups],
        [_record(group, stopped=True) for group in groups],
        repair=[bt.Exponential(mean=group["mean_repair"]) for group in groups],
        spares=[group["cold_spares"] for group in groups],
        crews=[group["crews"] for group in groups],
    )
    model = structure.given(types=types, **known)
    return {
        "availability": model.availability().lower(confidence),
        "unavailability": model.unavailability().upper(confidence),
        "mtbf": model.mean_up_time().lower(confidence),
        "interval_reliability": model.interval_reliability(t, quick_repair=True).lower(confidence),
        "operational_availability": model.operational_availability(t, quick_repair=True).lower(confidence),
        "mission_reliability": model.reliability(t, quick_repair=True).lower(confidence),
    }


@method
def repairable_system_fiducial_bound(groups, measure, confidence, replications, t=None):
    structure, types, known = _groups(
        [(group["units"], 1) for group in groups],
        [_record(group, stopped=True) for group in groups],
        repair=[
            _record({"total_time": group["repair_time"], "n_failures": group["n_repairs"]}, True) for group in groups
        ],
    )
    model = structure.given(types=types, draws=replications, **known)
    ask = {"availability": model.availability, "mtbf": model.mean_up_time}.get(measure)
    return {"lower": (ask() if ask else model.operational_availability(t, quick_repair=True)).lower(confidence)}
