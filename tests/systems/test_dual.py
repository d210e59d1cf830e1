"""The dual works just when the structure fails with every component's state turned round."""

import itertools

import pytest
from bathtub import systems as s

BRIDGE = [("s", "u", "a"), ("s", "v", "b"), ("u", "v", s.series("c", "e")), ("u", "t", "d"), ("v", "t", "e")]
STRUCTURES = [
    s.series("a", s.parallel("b", s.k_of_n(3, "a", "c", "d", "e"))),
    s.or_gate(s.and_gate("a", "b"), s.at_least(2, "b", "c", "d", "e")),
    s.and_gate(s.xor_gate("a", s.not_gate("b")), s.or_gate("c", s.house_event(False))),
    s.network(BRIDGE, ["s", "t"]),
    s.parallel("f", s.network([*BRIDGE, ("v", "u", "a")], ["s", "t"], directed=True)),
]


@pytest.mark.parametrize("structure", STRUCTURES)
def test_in_every_state(structure):
    dual = structure.dual()
    for states in itertools.product([0, 1], repeat=len(structure.components)):
        given = dict(zip(structure.components, states, strict=True))
        turned = dual.given(unreliability={name: given[name] for name in dual.components})
        assert turned.unreliability() == structure.given(reliability=given).reliability()


def test_cut_sets_and_path_sets_change_places():
    assert STRUCTURES[3].dual().path_sets().first() == STRUCTURES[3].cut_sets().first()
    assert STRUCTURES[0].dual().dual() == STRUCTURES[0]
