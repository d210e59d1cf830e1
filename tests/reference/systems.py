"""Structures, fault trees, availability, simulation and redundancy."""

import bathtub as bt
from bathtub import systems

from .translate import distribution_of, registry

METHODS, method = registry()
OMITTED = {}


def build(spec, directed=False):
    structure = _nested(spec, directed)
    return systems.series(structure) if isinstance(structure, str) else structure


def _nested(spec, directed):
    if not isinstance(spec, dict):
        return str(spec)
    if "edges" in spec:
        edges = [(a, b, _nested(part, directed)) for a, b, part in spec["edges"]]
        return systems.network(edges, spec["terminals"], directed=directed)
    if "k" in spec:
        return systems.k_of_n(spec["k"], [_nested(part, directed) for part in spec["of"]])
    ((kind, parts),) = spec.items()
    return getattr(systems, kind)([_nested(part, directed) for part in parts])


def _tree(spec):
    made, waiting = {}, [spec["top"]]
    while waiting:
        gate = spec["gates"].get(name := waiting[-1])
        if gate and (missing := [item for item in gate["inputs"] if item not in made]):
            waiting += missing
            continue
        if waiting.pop() not in made:
            inputs = [made[item] for item in gate["inputs"]] if gate else []
            made[name] = (
                name
                if not gate
                else systems.at_least(gate["k"], inputs)
                if gate["type"] == "atleast"
                else getattr(systems, f"{gate['type']}_gate")(*inputs)
            )
    return systems.or_gate(made[spec["top"]])


def each(structure, values, convert=lambda value: value):
    if not isinstance(values, dict) or "kind" in values:
        return convert(values)
    return {name: convert(values[name]) for name in structure.components}


def _sets(sets):
    return sorted(map(list, sets.first()))


def _chances(model, t=None):
    return {"reliability": model.reliability(t), "unreliability": model.unreliability(t)}


def _exponential(mean):
    return bt.Exponential(mean=mean) if mean else 0


def _time(spec):
    time = distribution_of(spec)
    return time if isinstance(time, bt.Distribution) else bt.Discrete(values=[time], weights=[1])


@method
def system_reliability_exact(structure, reliabilities):
    structure = build(structure)
    return _chances(structure.given(reliability=each(structure, reliabilities)))


@method
def system_minimal_sets(structure):
    structure = build(structure)
    sets = {"path_sets": _sets(structure.path_sets()), "cut_sets": _sets(structure.cut_sets())}
    return sets | {"irrelevant": sorted(structure.irrelevant())}


@method
def system_reliability_polynomial(structure):
    structure = build(structure)
    coefficients, crossover = structure.polynomial(), structure.crossover()
    return {
        "coefficients": coefficients,
        "signed_domination": coefficients[-1],
        "crossover": [crossover] if crossover else [],
    }


@method
def directed_network_reliability(structure, reliabilities):
    structure = build(structure, directed=True)
    chances = _chances(structure.given(reliability=each(structure, reliabilities)))
    return chances | {"path_sets": _sets(structure.path_sets()), "signed_domination": structure.polynomial()[-1]}


@method
def k_out_of_n_unequal(k, reliabilities):
    parts = {str(i): p for i, p in enumerate(reliabilities)}
    model = systems.k_of_n(k, list(parts)).given(reliability=parts)
    return _chances(model) | {"pmf": model.working()}


@method
def system_two_failure_modes(structure, q_demand, q_spurious):
    structure = build(structure)
    modes = structure.two_failure_modes(on_demand=each(structure, q_demand), spurious=each(structure, q_spurious))
    return {"fail_on_demand": modes.on_demand, "spurious": modes.spurious}


@method
def fault_tree_analysis(fault_tree, probabilities):
    tree = _tree(fault_tree)
    model, bounds = tree.given(unreliability=each(tree, probabilities)), tree.set_bounds()
    return {
        "probability": model.unreliability(),
        "cut_sets": _sets(model.cut_sets()),
        "rare_event": model.cut_sets().rare_event_sum(),
        "n_bics": bounds.cut_sets,
        "max_bics_size": bounds.cut_set_order,
        "n_bics_dual": bounds.path_sets,
    }


@method
def fault_tree_noncoherent_probability(fault_tree, probabilities):
    tree = _tree(fault_tree)
    return {"probability": tree.given(unreliability=each(tree, probabilities)).unreliability()}


@method
def component_importance(structure=None, reliabilities=None, fault_tree=None, probabilities=None):
    if fault_tree is None:
        model = (structure := build(structure)).given(reliability=each(structure, reliabilities))
    else:
        model = (tree := _tree(fault_tree)).given(unreliability=each(tree, probabilities))
    return model.importance(measures=["birnbaum", "criticality"]).sort_index().to_dict("list")


@method
def system_lifetime_no_repair(structure, lifetimes, t):
    structure = build(structure)
    model = structure.given(life=each(structure, lifetimes, distribution_of))
    return _chances(model, t) | {"hazard": model.hazard(t), "mean": model.mean_life()}


def _repaired(structure, mean_life, mean_repair, shut_off):
    lives, repairs = each(structure, mean_life, _exponential), each(structure, mean_repair, _exponential)
    model = structure.given(life=lives, repair=repairs, shut_off=shut_off)
    return model, {
        "availability": model.availability(),
        "unavailability": model.unavailability(),
        "failure_frequency": model.failure_frequency(),
    }


@method
def system_availability_measures(structure, mean_life, mean_repair, policy, t=None):
    model, found = _repaired(build(structure), mean_life, mean_repair, "all" if policy == "suspended" else None)
    parts = model.by_component().sort_index()
    return found | {
        "mtbf": model.mean_cycle_time(),
        "mean_uptime": model.mean_up_time(),
        "mean_downtime": model.mean_down_time(),
        "frequency_by_component": parts["failure_frequency"].tolist(),
        "downtime_fraction": parts["unavailability"].tolist(),
        "availability_at_t": None if t is None or policy == "suspended" else model.availability(t),
    }


@method
def series_shutoff_availability(mean_life, mean_repair, shuts_down):
    rules = {name: [stopped for first, stopped in shuts_down if first == name] for name in mean_life}
    return _repaired(systems.series(list(mean_life)), mean_life, mean_repair, rules)[1]


@method
def network_failure_spectrum(structure):
    return {"failed_fraction": build(structure).spectrum()}


@method
def network_reliability_simulation(structure, unreliability, scheme, replications, odds_factor=None):
    structure = build(structure)
    model = structure.given(unreliability=each(structure, unreliability))
    factor = odds_factor if scheme == "accelerated" else None
    found = model.simulate(scheme=scheme.replace("_", "-"), odds_factor=factor, replications=replications)
    return {"unreliability": found.value}


@method
def standby_repair_simulation(needed, cold_spares, crews, life, repair, measure, replications, t=None):
    types = dict.fromkeys(map(str, range(needed)), "unit")
    model = systems.series(list(types)).given(
        life=_time(life), repair=_time(repair), types=types, spares={"unit": cold_spares}, crews=crews
    )
    asked = ("mean_life", None) if measure == "mttf" else (measure, t)
    return {"estimate": model.simulate(*asked, replications=replications).value}


def _stage(cost, needed=1, standby="hot", reliability=None, rate=None):
    life = None if rate is None else bt.Exponential(rate=rate)
    return systems.Stage(cost=cost, needed=needed, standby=standby, reliability=reliability, life=life)


@method
def optimal_redundancy(stages, objective, t=None, target=None, budget=None):
    problem = systems.Redundancy({str(i): _stage(**stage) for i, stage in enumerate(stages)}, mission=t)
    if objective == "min_cost_mttf":
        design = problem.cheapest(mean_life=target)
        figures = {"mttf": design.mean_life()}
    else:
        design = problem.best(budget) if objective == "max_reliability" else problem.cheapest(reliability=target)
        figures = {"reliability": design.reliability, "unreliability": design.unreliability}
    return figures | {"units": list(design.units.values()), "cost": design.cost}
