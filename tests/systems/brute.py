"""Random small structures, each with a plain function that says when it has failed, for enumeration."""

import itertools
import math
import random
from fractions import Fraction

from bathtub import systems


def random_structure(seed, coherent=True, size=7):
    """(structure, function of the set of failed names). Inputs are reused, so that events and gates repeat."""
    rng = random.Random(seed)
    made = [(name, lambda down, name=name: name in down) for name in "abcdefghijkl"[: rng.randint(2, size)]]
    for _ in range(rng.randint(1, 9)):
        kind = rng.choice(["or", "and"] * 3 + ["vote", "network", "network"] + ["not", "xor"] * (not coherent))
        kind = "house" if rng.random() < 0.03 else kind
        picks = [
            rng.choice(made[-4:] if rng.random() < 0.4 else made)
            for _ in range(rng.randint(2, 8 if kind == "network" else 4))
        ]
        made.append(_gate(rng, kind, *zip(*picks, strict=True)))
    return made[-1]


def _gate(rng, kind, inputs, tests):
    if kind == "house":
        occurs = rng.random() < 0.5
        return systems.house_event(occurs), lambda _: occurs
    if kind == "not":
        return systems.not_gate(inputs[0]), lambda down: not tests[0](down)
    if kind == "xor":
        return systems.xor_gate(*inputs[:2]), lambda down: tests[0](down) != tests[1](down)
    if kind == "network":
        return random_network(rng, inputs, tests)
    k = {"or": 1, "and": len(inputs)}.get(kind) or rng.randint(1, len(inputs))
    named = {"or": [systems.series, systems.or_gate], "and": [systems.parallel, systems.and_gate]}
    voted = [lambda parts: systems.at_least(k, parts), lambda parts: systems.k_of_n(len(parts) + 1 - k, parts)]
    return rng.choice(named.get(kind, voted))(inputs), lambda down: sum(test(down) for test in tests) >= k


def random_network(rng, inputs, tests, nodes=4):
    ends = [(0, 1)] + [(rng.randrange(nodes), rng.randrange(nodes)) for _ in inputs[1:]]
    present, directed = sorted({node for pair in ends for node in pair}), rng.random() < 0.5
    terminals = rng.sample(present, rng.randint(2, min(len(present), rng.choice([2, 9]))))

    def failed(down):
        arcs = [pair for pair, test in zip(ends, tests, strict=True) if not test(down)]
        arcs += [] if directed else [pair[::-1] for pair in arcs]
        reached = {terminals[0]}
        while more := {b for a, b in arcs if a in reached} - reached:
            reached |= more
        return not reached >= set(terminals)

    edges = [(*pair, part) for pair, part in zip(ends, inputs, strict=True)]
    return systems.network(edges, terminals, directed=directed), failed


def states(names):
    return [frozenset(down) for size in range(len(names) + 1) for down in itertools.combinations(names, size)]


def chance(event, q):
    """Exactly, from each name's probability of failing."""
    q = {name: Fraction(value) for name, value in q.items()}
    return sum(
        (math.prod(q[n] if n in down else 1 - q[n] for n in q) for down in states(q) if event(down)), Fraction(0)
    )


def minimal(sets):
    kept = []
    for candidate in sorted(sets, key=len):
        if not any(other <= candidate for other in kept):
            kept.append(candidate)
    return kept


def grid(size):
    steps = [((i, j), (i + 1, j)) for i in range(size - 1) for j in range(size)]
    return [(a, b, f"{a}-{b}") for a, b in steps + [(a[::-1], b[::-1]) for a, b in steps]]


BRIDGE = systems.network(
    [("s", "u", "a"), ("s", "v", "b"), ("u", "v", "c"), ("u", "t", "d"), ("v", "t", "e")], ["s", "t"]
)
