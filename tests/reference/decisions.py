"""Replacement, inspection, influence diagrams and trees."""

import graphlib
import itertools

import bathtub as bt
from bathtub import decisions

from .translate import distribution_of, registry

METHODS, method = registry()
OMITTED = {}


@method
def age_replacement_optimum(distribution, t=(), **prices):
    found = decisions.age_replacement(distribution_of(distribution), **prices)
    return {
        "optimal_age": found.age,
        "cost": found.cost,
        "cost_run_to_failure": found.run_to_failure_cost,
        "cost_at_t": found.cost_at(t),
    }


@method
def renewal_function(distribution, t):
    found = decisions.renewal_function(distribution_of(distribution), t)
    return {"renewals": found.renewals, "density": found.density}


@method
def block_replacement(distribution, **prices):
    found = decisions.block_replacement(distribution_of(distribution), **prices)
    return {"interval": found.age, "cost_rate": found.cost}


@method
def cash_flow_comparison(cash_flows, rates, rate_probabilities):
    table = decisions.cash_flows(
        dict(enumerate(cash_flows)), interest_rate=bt.Discrete(values=rates, weights=rate_probabilities)
    )
    return table.to_dict("list") | {f"best_{when}": table[f"{when}_worth"].idxmax() for when in ("present", "future")}


@method
def lot_inspection_plan(model, lot_size, inspect_cost, defect_cost, prior):
    defective = prior["value"] if prior["kind"] == "point" else distribution_of(prior)
    replace = {"unique_lot": "none", "replace": "all", "substrate": "caught"}[model]
    plan = decisions.lot_inspection(
        lot_size, defective=defective, inspection_cost=inspect_cost, defect_cost=defect_cost, replace=replace
    )
    first = float("inf") if plan.continue_from is None else plan.continue_from
    return {
        "cost_none": plan.cost_of_none,
        "cost_all": plan.cost_of_all,
        "sample_size": plan.sample_size,
        "expected_cost": plan.cost,
        "continue_from": first,
    }


def diagram_of(nodes, objective="max"):
    kinds = {"value": "gain" if objective == "max" else "cost"}
    return decisions.Diagram(
        decisions.Node(
            name=node["name"],
            kind=kinds.get(node["type"], node["type"]),
            states=node.get("states", ()),
            parents=node["parents"],
            table=node.get("table", ()),
        )
        for node in nodes
    )


@method
def influence_diagram_query(nodes, evidence, query):
    diagram = diagram_of(nodes)
    return {
        "posterior": diagram.query(query, given=evidence).tolist(),
        "evidence_probability": diagram.probability(evidence),
    }


@method
def influence_diagram_arc_reversal(nodes, arc):
    try:
        turned = diagram_of(nodes).reversed(*arc)
    except bt.DataError as error:
        if "cycle" not in str(error):
            raise
        return {"allowed": False}

    def nested(name):
        shape = [len(turned.nodes[other].states) for other in (*turned.nodes[name].parents, name)]
        return turned.table(name).to_numpy().reshape(shape).tolist()

    return {
        "allowed": True,
        "shared_parents": list(turned.nodes[arc[1]].parents),
        "head_table": nested(arc[1]),
        "tail_table": nested(arc[0]),
    }


@method
def influence_diagram_independence(arcs, queries):
    names = {*itertools.chain(*arcs), *(name for query in queries for names in query for name in names)}
    parents, diagram = (
        {name: sorted({tail for tail, head in arcs if head == name}) for name in names},
        decisions.Diagram(),
    )
    for name in graphlib.TopologicalSorter(parents).static_order():
        diagram.chance(name, lambda *_: {"any": 1}, given=parents[name])
    return {"independent": [diagram.independent(first, second, given=given) for first, second, given in queries]}


@method
def influence_diagram_decision(nodes, objective):
    diagram = diagram_of(nodes, objective)
    best, first = diagram.solve(), next(node for node in diagram.nodes.values() if node.kind == "decision")
    situations = itertools.product(*(diagram.nodes[parent].states for parent in first.parents))
    policy = [best.choice(first.name, given=dict(zip(first.parents, seen, strict=True))) for seen in situations]
    return {"expected_value": best.expected_gain if objective == "max" else best.expected_cost, "first_policy": policy}


@method
def decision_tree_rollback(tree, objective):
    def node(spec):
        if not isinstance(spec, dict):
            return spec
        if "decision" in spec:
            return decisions.Choice({label: node(child) for label, child in spec["decision"]})
        return decisions.Chance({i: (p, node(child)) for i, (p, child) in enumerate(spec["chance"])})

    found = node(tree).solve(leaves="gains" if objective == "max" else "costs")
    return {"expected_value": found.value, "option_values": list(found.branches.values()), "best": found.best}
