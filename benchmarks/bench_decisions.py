"""A 50-node network and a three-decision diagram against pyAgrum, which must be installed. Both start ready built."""

import numpy as np
from bathtub.decisions import Diagram
from timing import race

try:
    import pyagrum as gum
except ImportError:
    print("Influence diagrams are not timed: pyAgrum is not installed.")
    raise SystemExit from None

rng = np.random.default_rng(1)


def add(ours, theirs, name, kind, parents, size=3):
    variable, shape = (
        gum.RangeVariable(name, "", 0, (1 if kind == "gain" else size) - 1),
        [len(ours.nodes[p].states) for p in parents],
    )
    adder = (
        "add"
        if isinstance(theirs, gum.BayesNet)
        else {"chance": "addChanceNode", "decision": "addDecisionNode", "gain": "addUtilityNode"}[kind]
    )
    getattr(theirs, adder)(variable)
    # pyAgrum's first parent runs fastest.
    for parent in reversed(parents):
        theirs.addArc(parent, name)
    if kind == "decision":
        ours.decision(name, range(size), knowing=parents)
    elif kind == "gain":
        ours.gain(name, table := rng.normal(size=shape), given=parents)
        theirs.utility(name).fillWith(table.ravel().tolist())
    else:
        ours.chance(name, table := rng.dirichlet(np.ones(size), shape), given=parents, states=range(size))
        theirs.cpt(name).fillWith(table.ravel().tolist())


def network(reach, asked):
    ours, theirs = Diagram(), gum.BayesNet()
    for i in range(50):
        parents = rng.choice(range(max(0, i - reach), i), min(i, 3), replace=False)
        add(ours, theirs, f"n{i}", "chance", [f"n{j}" for j in parents])
    given = {f"n{i}": i % 3 for i in (12, 27, 41, 48, 49)}

    def rival(engine):
        inference = engine(theirs)
        inference.setEvidence(given)
        if len(asked) == 1:
            inference.addTarget(asked[0])
        return [inference.posterior(name).toarray() for name in asked]

    runners = {
        "bathtub": lambda: ours.query(asked, given=given) if len(asked) == 1 else ours.marginals(given=given),
        "pyAgrum, lazy propagation": lambda: rival(gum.LazyPropagation),
    }
    if len(asked) == 1:
        runners["pyAgrum, elimination"] = lambda: rival(gum.VariableElimination)
    np.testing.assert_allclose(runners["bathtub"](), np.ravel(rival(gum.LazyPropagation)), rtol=1e-9)
    race(f"50 nodes, parents among the last {reach}, {len(asked)} asked", runners, target=1, rounds=7)


def three_decisions():
    ours, theirs = Diagram(), gum.InfluenceDiagram()
    add(ours, theirs, "state0", "chance", [], 4)
    known = []
    for i in range(3):
        add(ours, theirs, f"test{i}", "chance", [f"state{i}"], 4)
        add(ours, theirs, f"act{i}", "decision", [*known, f"test{i}"])
        add(ours, theirs, f"state{i + 1}", "chance", [f"state{i}", f"act{i}"], 4)
        add(ours, theirs, f"gain{i}", "gain", [f"act{i}", f"state{i + 1}"])
        known += [f"test{i}", f"act{i}"]

    def rival():
        inference = gum.ShaferShenoyLIMIDInference(theirs)
        inference.makeInference()
        return inference.MEU()["mean"]

    np.testing.assert_allclose(ours.solve().expected_gain, rival(), rtol=1e-9)
    race("Three tests, each followed by a decision", {"bathtub": ours.solve, "pyAgrum": rival}, target=1)


if __name__ == "__main__":
    for reach in (6, 16):
        network(reach, ["n5"])
        network(reach, [f"n{i}" for i in range(50)])
    three_decisions()
