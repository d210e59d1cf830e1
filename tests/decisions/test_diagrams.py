"""Influence diagrams and trees against enumeration."""

import functools
import itertools
import pickle

import bathtub as bt
import numpy as np
import pytest
from bathtub.decisions import Chance, Choice, Diagram, Node

close = functools.partial(pytest.approx, rel=1e-10, abs=1e-13)


def random_diagram(seed, decisions):
    rng, diagram, sizes = np.random.default_rng(seed), Diagram(), {}
    deciding = rng.choice(7, decisions, replace=False)
    for i in range(9):
        parents = [name for name in rng.permutation(list(sizes)).tolist() if rng.random() < 0.4]
        shape, name = [sizes[parent] for parent in parents], f"n{i}"
        if i >= 7:
            (diagram.gain if i == 7 else diagram.cost)(name, rng.normal(size=shape), given=parents)
            continue
        sizes[name] = size = int(rng.integers(2, 4))
        if i in deciding:
            diagram.decision(name, range(size), knowing=parents)
        else:
            table = rng.dirichlet(np.ones(size), shape)
            table[table < 0.12] = 0
            diagram.chance(name, table / table.sum(axis=-1, keepdims=True), given=parents, states=range(size))
    return diagram


def whole(diagram):
    """The probability and the gain of every combination of states."""
    nodes = diagram.nodes
    sizes = {name: len(node.states) for name, node in nodes.items() if node.states}
    states = dict(zip(sizes, np.indices(sizes.values()), strict=True))

    def spread(node):
        scope = [*node.parents, *[node.name] * (node.kind == "chance")]
        return (
            np.reshape(node.table, [sizes[name] for name in scope])[tuple(states[name] for name in scope)]
            + 0 * states["n0"]
        )

    return (
        np.prod([spread(node) for node in nodes.values() if node.kind == "chance"], axis=0),
        spread(nodes["n7"]) - spread(nodes["n8"]),
        states,
    )


def best_gain(diagram, extra=()):
    chance, gain, _ = whole(diagram)
    decisions, order = [node for node in diagram.nodes.values() if node.kind == "decision"], list(extra)
    for node in decisions:
        order += [*node.parents, node.name]
    found = chance * gain
    for name in reversed(dict.fromkeys([*order, *(f"n{i}" for i in range(7))])):
        found = (found.max if diagram.nodes[name].kind == "decision" else found.sum)(axis=int(name[1]), keepdims=True)
    return found.item()


@pytest.mark.parametrize("seed", range(40))
def test_the_strategy_is_the_best_and_earns_what_it_says(seed):
    diagram = random_diagram(seed, 1 + seed % 3)
    best, (chance, gain, states) = diagram.solve(), whole(diagram)
    assert best.expected_gain == close(best_gain(diagram))
    for name in (name for name, node in diagram.nodes.items() if node.kind == "decision"):
        policy = best.policy(name)
        scope = [other for other in policy.index.names if other]
        table = policy.to_numpy().reshape([len(diagram.nodes[other].states) for other in scope])
        chance = chance * (table[tuple(states[other] for other in scope)] == states[name])
        assert best.choice(name, given=dict.fromkeys(scope, 1)) == table[(1,) * len(scope)]
    assert (chance.sum(), (chance * gain).sum()) == close((1, best.expected_gain))
    if diagram.nodes["n0"].kind == "chance":
        assert diagram.value_of_information("n0") == close(best_gain(diagram, ["n0"]) - best.expected_gain)
    else:
        assert max(diagram.solve(given={"n0": option}).expected_gain for option in diagram.nodes["n0"].states) == close(
            best.expected_gain
        )


@pytest.mark.parametrize("seed", range(25))
def test_queries_reversals_and_independence(seed):
    diagram = random_diagram(seed, 0)
    joint = whole(diagram)[0]
    seen = np.unravel_index(joint.argmax(), joint.shape)
    part, given = joint[:, :, :, seen[3], :, :, seen[6]], {"n6": seen[6], "n3": seen[3]}
    assert diagram.probability(given) == close(part.sum())
    assert diagram.query(["n4", "n1"], given=given).tolist() == close((part.sum(axis=(0, 2, 4)).T / part.sum()).ravel())
    assert diagram.query("n3", given=given)[seen[3]] == 1
    each = [p for i in range(7) for p in diagram.query(f"n{i}", given=given)]
    assert diagram.marginals(given=given).tolist() == close(each)
    for head in (f"n{i}" for i in range(7)):
        if parents := diagram.nodes[head].parents:
            np.testing.assert_allclose(whole(diagram.reversed(max(parents), head))[0], joint, atol=1e-14)
    rng = np.random.default_rng(seed)
    generic = Diagram(
        Node(
            **{
                **vars(node)["_fields"],
                "table": rng.dirichlet([1] * len(node.states), len(node.table) // len(node.states)),
            }
        )
        if node.states
        else node
        for node in diagram.nodes.values()
    )
    for x, y, z in itertools.islice(itertools.permutations(range(7), 3), seed, None, 11):
        three = np.einsum(whole(generic)[0], range(7), [x, y, z])
        factored = np.allclose(
            three * three.sum(axis=(0, 1)), three.sum(axis=0) * three.sum(axis=1)[:, None], rtol=1e-10, atol=0
        )
        assert diagram.independent(f"n{x}", f"n{y}", given=f"n{z}") == factored


def test_tables_of_many_blocks():
    rng, diagram, joint = np.random.default_rng(1), Diagram(), np.ones(())
    for i in range(9):
        table = rng.dirichlet([1] * 3, [3] * i)
        diagram.chance(f"n{i}", table, given=[f"n{j}" for j in range(i)], states=range(3))
        joint = joint[..., None] * table
    expected = [np.einsum(joint[..., 1], range(8), [i]) / joint[..., 1].sum() for i in range(8)]
    assert diagram.marginals(given={"n8": 1}).tolist() == close([*np.ravel(expected), 0, 1, 0])
    assert diagram.query(list(diagram.nodes)[::-1]).tolist() == close(joint.T.ravel())
    gains = rng.normal(size=[3] * 9 + [2])
    diagram.decision("act", [0, 1], knowing=[f"n{i}" for i in range(1, 8)]).gain(
        "gain", gains, given=list(diagram.nodes)
    )
    assert diagram.solve().expected_gain == close((joint[..., None] * gains).sum(axis=(0, 8)).max(axis=-1).sum())


def start():
    return Diagram().chance("seal", {"sound": 0.9, "worn": 0.1}).chance("hot", [0.5, 0.5], states=[False, True])


def test_every_form_of_table_is_the_same_table():
    def row(seal, hot):
        return {"dry": 1} if seal == "sound" else {"dry": 0.5 - 0.25 * hot, "wet": 0.5 + 0.25 * hot}

    first = start().chance("floor", row, given=["seal", "hot"])
    forms = [
        {seal: {hot: row(seal, hot) for hot in (True, False)} for seal in ("worn", "sound")},
        {key: row(*key) for key in itertools.product(["worn", "sound"], [True, False])},
        first.table("floor").iloc[::-1, ::-1],
        [[[1, 0], [1, 0]], [[0.5, 0.5], [0.25, 0.75]]],
    ]
    for form in forms:
        assert start().chance("floor", form, given=["seal", "hot"], states=["dry", "wet"]).nodes == first.nodes
    assert pickle.loads(pickle.dumps(first)).nodes == first.nodes
    with pytest.raises(bt.DataError, match='impossible: "floor"'):
        first.query("hot", given={"seal": "sound", "floor": "wet"})
    with pytest.raises(bt.DataError, match='impossible: "floor"'):
        first.marginals(given={"seal": "sound", "floor": "wet"})
    assert first.marginals(given={"floor": "wet"})["seal"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("table", "given", "words"),
    [
        ({"sound": {"a": 0.5, "b": 0.4}, "worn": {"a": 1}}, "seal", "given 'sound' sum to 0.9"),
        ({"a": 90, "b": 10}, (), "between 0 and 1"),
        ({"a": np.nan, "b": 1}, (), "NaN"),
        ({"sound": {"a": 1}}, "seal", "no entry for 'worn'"),
        ({"sound": {"a": 1}, "torn": {"a": 1}}, "seal", "'torn'"),
        ({"sound": 1, "worn": 0}, ["seal", "hot"], "labels"),
        ([0.5, 0.5], "seal", "shape"),
        ([0.5, 0.5], "floor", "cycle"),
        ([0.5, 0.5], "later", "add it first"),
    ],
)
def test_a_bad_table_names_its_node_and_changes_nothing(table, given, words):
    diagram = start()
    with pytest.raises(bt.DataError, match=words) as caught:
        diagram.chance("floor", table, given=given, states=["a", "b"])
    assert "'floor'" in str(caught.value)
    assert list(diagram.nodes) == ["seal", "hot"]


def test_cycles_and_knowledge_of_the_future():
    ring = Diagram(Node(name=a, kind="chance", states=[0], parents=[b], table=[1]) for a, b in ("xa", "ab", "ba"))
    with pytest.raises(bt.DataError, match=r'cycle: "[ab]" comes after "[ab]" comes after "[ab]"\.'):
        ring.query("x")
    diagram = (
        start()
        .decision("act", [0, 1])
        .chance("after", np.eye(2), given="act", states=[0, 1])
        .cost("bill", [1, 2], given="after")
    )
    with pytest.raises(bt.DataError, match="on which it depends"):
        diagram.value_of_information("after")
    with pytest.raises(bt.DataError, match='"act"'):
        diagram.query("after")
    assert diagram.query("after", given={"act": 1}).tolist() == [0, 1]


def test_a_wide_diagram_is_refused_and_long_evidence_does_not_underflow():
    grid, chain = Diagram(), start()
    for i, j in itertools.product(range(45), repeat=2):
        parents = [f"{i - 1},{j}"] * (i > 0) + [f"{i},{j - 1}"] * (j > 0)
        grid.chance(f"{i},{j}", np.full([2] * (len(parents) + 1), 0.5), given=parents, states=[0, 1])
    with pytest.raises(bt.LimitError, match="too wide"):
        grid.query("44,44")
    for i in range(2001):
        chain.chance(str(i), [[0.9, 0.1], [0.1, 0.9]], given="hot", states=[0, 1])
    assert chain.query("hot", given={str(i): int(i > 1000) for i in range(2001)}).tolist() == close(
        [0.9, 0.1], rel=1e-8
    )


def test_trees():
    tree = 0.0
    for _ in range(3000):
        tree = Choice({"stop": 1, "go": Chance({"a": (0.5, tree), "b": (0.5, tree)})})
    assert (tree.solve(leaves="gains").best, tree.solve(leaves="costs").best) == ("stop", "go")
    with pytest.raises(bt.LimitError):
        tree.plot()
    with pytest.raises(bt.DataError, match=r"\['a', 'b'\] sum to 0\.9"):
        Chance({"a": (0.5, 1), "b": (0.4, 2)})


def test_labels_stay_text():
    label = "$x^$ <b>"
    diagram, tree = (
        start().decision(label, [1], knowing="seal").gain("g", [1], given=label),
        Choice({label: 1}).solve(leaves="gains"),
    )
    for thing in (diagram, tree):
        assert "&lt;b&gt;" in thing._repr_html_()
        assert r"\$x^\$ <b>" in [text.get_text() for text in thing.plot().texts]


def test_a_function_is_read_by_its_names_and_a_choice_by_what_is_known():
    def pump(bill):
        diagram = bt.decisions.Diagram().chance("seal", {"sound": 0.9, "worn": 0.1}).decision("act", ["run", "change"])
        return diagram.cost("bill", bill, given=["act", "seal"])

    best = pump(lambda seal, act: 600 if act == "change" else 5000 * (seal == "worn")).solve()
    assert best.expected_cost == pytest.approx(500)
    with pytest.raises(bt.DataError, match="not the order"):
        pump(lambda seal, option: 0)
    with pytest.raises(bt.DataError, match="without knowing 'seal'"):
        best.choice("act", given={"seal": "worn"})
