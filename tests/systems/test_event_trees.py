"""Event trees, phases and substitutions, from Python and from files, against enumeration."""

import functools
import math

import bathtub as bt
import pytest
from bathtub.systems import Alignment, and_gate, event_tree, house_event, or_gate, read_open_psa, write_open_psa
from systems.brute import chance
from systems.test_open_psa import EVENTS, A, B, C, Q, call, gate

close = functools.partial(pytest.approx, rel=1e-12, abs=0)
FIRST = or_gate("a", "c", house_event(False, name="out"), name="first")
TREE = event_tree(FIRST, works="safe", fails=event_tree(and_gate("b", "c", name="second"), works="safe", fails="loss"))


def test_barriers_that_share_a_component(tmp_path):
    model = TREE.given(unreliability=Q, frequency=3)
    write_open_psa(model, tmp_path / "tree.xml")
    for one in (model, read_open_psa(tmp_path / "tree.xml")):
        assert one.frequency("loss") == close(3 * chance(lambda down: {"b", "c"} <= down, Q))
        assert one.probability(["safe", "loss"]) == close(1)
        assert one["loss"].cut_sets().first() == [("b", "c")]


def test_branches_and_an_uncertain_frequency():
    record = bt.counts.Rate(failures=2, exposure=40, prior="jeffreys")
    tree = event_tree("wind", branches={"calm": (0.75, "safe"), "gale": (0.25, TREE)})
    found = tree.given(unreliability=Q, frequency=record).frequency("loss")
    assert found.upper(0.9) == pytest.approx(0.25 * Q["b"] * Q["c"] * record.rate().upper(0.9), rel=2e-3)


def test_phases(tmp_path):
    tree = event_tree(FIRST, works="safe", fails="loss").given(life=bt.Exponential(rate=1e-3))
    phases = {"run": (0.9, {}), "service": (0.1, {"out": True})}
    whole = Alignment(tree, phases)
    assert whole.probability("loss", 100) == close(0.9 * bt.Exponential(rate=2e-3).unreliability(100) + 0.1)
    with pytest.raises(bt.DataError, match="split_time"):
        write_open_psa(whole, tmp_path / "plant.xml")
    plant = Alignment(tree, phases, split_time=True).given(frequency=1)
    write_open_psa(plant, tmp_path / "plant.xml")
    for one in (plant, read_open_psa(tmp_path / "plant.xml")):
        assert one.probability("loss", 100) == close(0.9 * bt.Exponential(rate=2e-3).unreliability(90) + 0.1)


def test_substitutions():
    both, structure = and_gate("a", "b"), or_gate(and_gate("a", "b"), and_gate("a", "c"))
    expected = chance(lambda down: {"a", "c"} <= down and "b" not in down, Q)
    assert structure.substitute([(both, [], False)]).given(unreliability=Q).unreliability() == close(expected)
    cuts = structure.substitute([(both, ["b"], "d")]).given(unreliability=0.5).cut_sets()
    assert (sorted(cuts.first()), cuts.min_cut_upper_bound()) == ([("a", "c"), ("a", "d")], close(1 - 0.75**2))
    many = bt.systems.at_least(2, list(map(str, range(60)))).given(unreliability=0.02).cut_sets()
    assert many.min_cut_upper_bound() == close(1 - (1 - 0.0004) ** 1770)


def collect(formula):
    return call("collect-formula", formula)


def setting(kind, name, value, direction="forward"):
    return f'<set-{kind} name="{name}" direction="{direction}">{value}</set-{kind}>'


G, ON, END = '<gate name="g"/>', '<constant value="true"/>', '<sequence name="S"/>'


@pytest.fixture
def read(tmp_path):
    def read(start):
        def tree(name, parts, first):
            return f'<define-event-tree name="{name}">{parts}{call("initial-state", first)}</define-event-tree>'

        parts = '<define-functional-event name="F"/><define-sequence name="S"/>'
        parts += '<define-sequence name="on"><event-tree name="Next"/></define-sequence>'
        parts += f'<define-branch name="B">{collect(C)}{END}</define-branch>'
        text = tree("T", parts, start) + tree("Next", "", collect(B) + END) + call("model-data", EVENTS)
        text += gate("g", call("or", A, '<event name="h"/>')) + '<define-house-event name="h"/>'
        text += '<define-rule name="loop"><rule name="loop"/></define-rule>'
        text += '<define-initiating-event name="I" event-tree="T"><float value="2"/></define-initiating-event>'
        (tmp_path / "plant.xml").write_text(call("opsa-mef", text))
        return read_open_psa(tmp_path / "plant.xml")

    return read


def fork(*ways):
    paths = "".join(f'<path state="s{i}">{way}</path>' for i, way in enumerate(ways))
    return f'<fork functional-event="F">{paths}</fork>'


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        (fork(collect(A) + END, collect(B) + END), 1 - 0.9 * 0.77),
        (fork(call("collect-expression", 0.1) + END, call("collect-expression", 0.1) + END), 0.2),
        (collect(A) + '<sequence name="on"/>', 0.023),
        (call("block", collect(A), call("collect-expression", 0.5)) + '<branch name="B"/>', 0.0185),
        (fork(call("if", '<test-functional-event name="F" state="s1"/>', collect(A), collect(B)) + END), 0.23),
        (setting("house-event", "h", ON) + collect(G) + END, 1),
        (collect(G) + setting("house-event", "h", ON) + END, 0.1),
        (collect(G) + setting("gate", "g", B, "backward") + END, 0.23),
        (setting("basic-event", "a", '<float value="0.6"/>') + collect(G) + END, 0.6),
    ],
)
def test_instructions(read, tmp_path, start, expected):
    write_open_psa(model := read(start), tmp_path / "again.xml")
    assert (model.probability("S"), read_open_psa(tmp_path / "again.xml").frequency("S")) == close(
        (expected, 2 * expected)
    )


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ('<rule name="loop"/>' + END, "cycle: loop -> loop"),
        (collect(A), "must end with"),
        (fork(fork(END)), "comes twice"),
        ('<event-tree name="Next"/>' + END, "last instruction of a sequence"),
    ],
)
def test_faults_are_named_with_their_line(read, start, words):
    with pytest.raises(bt.DataError, match=f"line 1: .*{words}"):
        read(start)


def test_a_tree_that_needs_reordering():
    # Each train is first met with its own events, far from those that it shares with the other trains.
    def train(name):
        return or_gate([and_gate(f"{name} {i}", f"mode {i}") for i in range(24)])

    model = bt.systems.at_least(2, [train(name) for name in "abc"]).given(unreliability=0.1, node_budget=1_000_000)
    each = [(math.comb(24, k), 1 - 0.9**k) for k in range(25)]
    expected = sum(ways * 0.1**k * 0.9 ** (24 - k) * (3 * q**2 - 2 * q**3) for k, (ways, q) in enumerate(each))
    assert model.unreliability() == pytest.approx(expected, rel=1e-10)


def test_standby_lies_within_one_barrier(tmp_path):
    known = {"life": {"a": bt.Exponential(rate=1e-3), "b": bt.Exponential(rate=2e-3)}, "standby": {"b": "a"}}
    with pytest.raises(bt.DataError, match="one barrier"):
        event_tree("a", works="safe", fails=event_tree("b", works="safe", fails="loss")).given(**known)
    tree = event_tree(
        and_gate("a", "b", name="supply"), works="safe", fails=event_tree("c", works="safe", fails="loss")
    )
    model, lost = tree.given(**known, unreliability={"c": 0.1}), 0.1 * bt.Exponential(rate=1e-3).unreliability(500) ** 2
    assert model.to_frame(500)["probability"].tolist() == pytest.approx([1 - lost, lost], rel=1e-9)
    assert f"{lost:.4g}" in bt.report(model, tmp_path / "tree.html", t=500).read_text(encoding="utf-8")
