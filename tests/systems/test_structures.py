"""Exact answers against enumeration in rational numbers."""

import functools
import math
import pickle
import random
from collections import Counter

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from bathtub.systems import and_gate, k_of_n, network, not_gate, or_gate, parallel, series
from processes import run
from systems.brute import BRIDGE, chance, grid, minimal, random_network, random_structure, states

close = functools.partial(pytest.approx, rel=1e-9, abs=0)


def chances(structure, seed):
    rng = random.Random(seed)
    return {name: rng.choice([rng.random(), 10 ** -rng.uniform(1, 14)]) for name in structure.components}


@pytest.mark.parametrize("coherent", [True, False])
def test_probabilities_and_sets_of_random_structures(coherent):
    for seed in range(250):
        structure, failed = random_structure(seed, coherent)
        failed, names, q = functools.cache(failed), structure.components, chances(structure, seed)
        model, exact = structure.given(unreliability=q), chance(failed, q)
        assert (model.unreliability(), model.reliability()) == close((float(exact), float(1 - exact))), seed
        cuts = minimal(down for down in states(names) if failed(down))
        paths = minimal(up for up in states(names) if not failed(frozenset(names) - up))
        assert Counter(map(frozenset, structure.cut_sets())) == Counter(cuts), seed
        assert Counter(map(frozenset, structure.path_sets().first())) == Counter(paths), seed
        assert structure.cut_sets().count_by_order() == Counter(map(len, cuts))
        ranked = sorted((math.prod(q[name] for name in cut) for cut in cuts), reverse=True)
        assert model.cut_sets().to_frame(3)["probability"].tolist() == close(ranked[:3])
        assert model.cut_sets().rare_event_sum() == close(sum(ranked))
        idle = [n for n in names if all(failed(down) == failed(down | {n}) for down in states(names))]
        assert structure.irrelevant() == idle
        by_size = Counter(len(down) for down in states(names) if failed(down))
        assert structure.spectrum().tolist() == close(
            [by_size[k] / math.comb(len(names), k) for k in range(len(names) + 1)]
        )
        assert sum(c * 3**-i for i, c in enumerate(structure.polynomial())) == pytest.approx(
            1 - chance(failed, dict.fromkeys(names, 2 / 3))
        )


@pytest.mark.parametrize("coherent", [True, False])
def test_importance_keeps_its_digits_however_small(coherent):
    for seed in range(150):
        structure, failed = random_structure(seed, coherent, size=6)
        failed, q = functools.cache(failed), chances(structure, seed)
        if not (whole := chance(failed, q)):
            continue
        table, cuts = structure.given(unreliability=q).importance(), minimal(filter(failed, states(q)))
        for name in q:
            down, up = chance(failed, q | {name: 1}), chance(failed, q | {name: 0})
            expected = [down - up, (down - up) * q[name] / whole, down / whole, whole / up if up else math.inf]
            if "fussell_vesely" in table:
                own = [cut for cut in cuts if name in cut]
                expected.insert(2, chance(lambda state, own=own: any(cut <= state for cut in own), q) / whole)
            assert table.loc[name].tolist() == close([float(x) for x in expected]), (seed, name)


def test_networks_of_distinct_links():
    for seed in range(60):
        rng, names = random.Random(seed), "abcdefghijk"
        structure, failed = random_network(rng, names, [lambda down, n=n: n in down for n in names], nodes=6)
        q = {name: rng.random() / 2 for name in names}
        exact = sum(math.prod(q[n] if n in down else 1 - q[n] for n in q) for down in states(q) if failed(down))
        assert structure.given(unreliability=q).unreliability() == close(exact), seed


def test_a_complete_graph_has_gilberts_probability_of_being_connected():
    connected = [0, 1]
    for n in range(2, 10):
        connected.append(1 - sum(math.comb(n - 1, k - 1) * connected[k] * 0.6 ** (k * (n - k)) for k in range(1, n)))
    edges = [(i, j, f"{i}-{j}") for i in range(9) for j in range(i)]
    assert network(edges, range(9)).given(reliability=0.4).reliability() == close(connected[9])


def test_a_grid_does_not_depend_on_how_it_is_written():
    edges, corners = grid(7), [(0, 0), (6, 6)]
    # The paths from corner to corner that visit no node twice are a known sequence.
    assert network(edges, corners).path_sets().count() == 575_780_564
    q = {name: 0.02 + 0.002 * i for i, (_, _, name) in enumerate(edges)}
    plain = network(edges, corners).given(unreliability=q).unreliability()
    shuffled = network(pd.DataFrame(edges).sample(frac=1, random_state=1), corners[::-1])
    both_ways = network(edges + [(b, a, name) for a, b, name in edges], corners, directed=True)
    assert [other.given(unreliability=q).unreliability() for other in (shuffled, both_ways)] == close([plain] * 2)


def test_sets_beyond_any_list_are_counted_and_ranked():
    q = {f"{i}.{j}": 0.1 / (1 + j) ** (1 + i / 50) for i in range(40) for j in range(10)}
    cuts = parallel(series(f"{i}.{j}" for j in range(10)) for i in range(40)).given(unreliability=q).cut_sets()
    assert (cuts.count(), cuts.count_by_order()) == (10**40, {40: 10**40})
    assert cuts.to_frame(3)["probability"].tolist() == close([1e-40, 0.5e-40, 1e-40 / 2**1.02])
    with pytest.raises(bt.LimitError, match="how many"):
        cuts.first()
    assert len(set(k_of_n(4, list("abcdefghijklmnopqrstuvw")).path_sets())) == math.comb(23, 4)


def test_nesting_ten_thousand_deep():
    structure, q = series("x0"), 0.3
    for i in range(1, 10_000):
        structure, q = (
            (or_gate(f"x{i}", structure), 1 - 0.7 * (1 - q)) if i % 2 else (and_gate(f"x{i}", structure), 0.3 * q)
        )
    assert structure.given(unreliability=0.3).unreliability() == close(q)
    assert structure.cut_sets().count() == 5001
    assert len(structure.cut_sets().first(2000)[-1]) == 2000
    assert pickle.loads(pickle.dumps(structure)) == structure
    assert "10,000 components" in repr(structure)


def test_a_module_of_many_thousand_variables():
    # No two neighbours may both fail, which is a chain of two states.
    structure = series(parallel(f"x{i}", f"x{i + 1}") for i in range(20_000))
    expected = [0.99, 0.01] @ np.linalg.matrix_power([[0.99, 0.01], [0.99, 0]], 20_000) @ [1, 1]
    assert structure.given(unreliability=0.01).reliability() == close(expected)
    assert structure.cut_sets().count() == 20_000


def test_past_the_budget_there_is_an_error_that_points_to_simulation():
    rng = random.Random(1)
    tangle = series(parallel(f"x{i}" for i in rng.sample(range(120), 3)) for _ in range(200))
    for structure in (tangle, network(grid(9), [(0, 0), (8, 8)]), k_of_n(500, map(str, range(1000)))):
        with pytest.raises(bt.LimitError, match=r"node_budget.*simulate"):
            structure.given(reliability=0.9, node_budget=20_000).reliability()
    assert 0 < tangle.given(reliability=0.9, node_budget=20_000).simulate(replications=2000).value < 1


def test_ctrl_c_stops_a_bdd_and_threads_change_no_bit():
    code = """
        import random, signal, threading
        from bathtub.systems import *
        rng = random.Random(1)
        tangle = lambda n: series(parallel(f"x{i}" for i in rng.sample(range(n), 3)) for _ in range(2 * n))
        model = tangle(28).given(reliability=0.9)
        print(model.reliability().hex(), model.simulate(replications=5000).value.hex())
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            tangle(1500).given(reliability=0.9).reliability()
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run(code, RAYON_NUM_THREADS="1") == (found := run(code, RAYON_NUM_THREADS="3"))
    assert found.endswith("stopped\n")


def test_the_crossover_is_where_the_system_equals_one_part():
    p = k_of_n(90, map(str, range(100))).crossover()
    assert sum(math.comb(100, k) * p**k * (1 - p) ** (100 - k) for k in range(90, 101)) == close(p)
    assert [structure.crossover() for structure in (series("a"), series("a", "b"), parallel("a", BRIDGE))] == [None] * 3


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: series(), bt.DataError, "at least one"),
        (lambda: series(0.9, 0.8), TypeError, "given"),
        (lambda: k_of_n(4, "a", "b", "c"), bt.DataError, "from 1 to 3"),
        (lambda: network([("s", "t")], ["s", "t"]), bt.DataError, "edge 0"),
        (lambda: network([("s", "t", "a")], ["s", "u"]), bt.DataError, "'u' is on no edge"),
        (lambda: series("pump").given(reliability={"pmup": 0.9}), bt.DataError, "did you mean 'pump'"),
        (lambda: series("a", "b").given(reliability={"a": 0.9}), bt.DataError, "nothing is given for 'b'"),
        (lambda: series("a").given(reliability=90), bt.DataError, "write 0.9"),
        (lambda: series("a").given(reliability=math.nan), bt.DataError, "missing"),
        (lambda: series("a").given(reliability={"a": 0.9}, unreliability={"a": 0.1}), bt.DataError, "both"),
        (lambda: series("a").given(life=1000), TypeError, "distribution"),
        (lambda: series("a").given(life=bt.Exponential(rate=1)).reliability(), bt.DataError, "give t"),
        (lambda: series("a").given(life=bt.Exponential(rate=1)).reliability(-1), bt.DataError, "from 0"),
        (lambda: series("a").given(reliability=0.9).mean_life(), bt.NoEstimateError, "life="),
        (lambda: series("a").given(reliability=0.9, crews=1), bt.DataError, "repair="),
        (lambda: not_gate("a").given(life=bt.Exponential(rate=1)).hazard(1), bt.DataError, "NOT"),
        (lambda: series("a").given(reliability=1).importance(), bt.NoEstimateError, "Birnbaum"),
    ],
)
def test_bad_input_says_what_is_wrong(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_trains_on_shared_support_systems_fit_a_small_budget():
    """Each of six votes is lost with any of 20 pairs of a hazard and a fragility, which lie under all of its trains."""
    s = bt.systems
    support = [s.or_gate([s.and_gate(f"h{j}", f"f{i}-{j}") for j in range(20)]) for i in range(6)]
    votes = [s.at_least(3, [s.or_gate(f"p{i}-{k}", support[i], support[i - 1]) for k in range(4)]) for i in range(6)]
    model = s.or_gate(votes).given(unreliability=0.01, node_budget=20_000)
    works = (1 - 0.01 * (1 - 0.99**6)) ** 20 * (1 - 4 * 0.01**3 * 0.99 - 0.01**4) ** 6
    assert model.unreliability() == pytest.approx(1 - works, rel=1e-11)
    assert model.cut_sets().count_by_order() == {2: 120, 3: 24}
