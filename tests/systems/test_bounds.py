"""Bounds from parts' tests: their coverage by enumeration, and their optima against other searches."""

import functools
import itertools
import math
import pickle
import random

import bathtub as bt
import numpy as np
import pytest
from bathtub.counts import PassFail, Rate
from bathtub.systems import k_of_n, not_gate, parallel, series
from scipy import optimize, stats
from systems.brute import BRIDGE, random_structure, states

close = functools.partial(pytest.approx, rel=1e-6, abs=0)
PAIRS = series(parallel("a1", "a2"), parallel("b1", "b2", "b3"))
TYPES = {name: name[0] for name in PAIRS.components}


def trials(**sizes):
    return {name: PassFail(trials=n, failures=d) for name, (n, d) in sizes.items()}


def rates(stopped=False, **sizes):
    return {name: Rate(exposure=s, failures=d, stopped_at_failure=stopped) for name, (s, d) in sizes.items()}


@pytest.mark.parametrize(
    ("structure", "formula", "methods"),
    [
        (series("a", "b"), lambda a, b: a * b, [None, "reduction", "buehler-plug-in", "simultaneous"]),
        (series("a", "a2", "b"), lambda a, b: a * a * b, [None, "buehler-unbiased", "series-transfer"]),
        (parallel("a", "b"), lambda a, b: a + b - a * b, [None, "buehler", "buehler-plug-in", "simultaneous-cut-sum"]),
        (k_of_n(2, "a", "a2", "b"), lambda a, b: a * a + 2 * a * (1 - a) * b, [None, "buehler-unbiased"]),
    ],
)
def test_guaranteed_pass_fail_bounds_cover(structure, formula, methods):
    types, p = {"a2": "a"} if "a2" in structure.components else None, np.linspace(0, 1, 151)
    first, second = (stats.binom.pmf(np.arange(n + 1)[:, None], n, 1 - p) for n in (5, 8))
    truth = formula(p[:, None], p)
    for method in methods:
        covered = np.zeros((2, *truth.shape))
        for d, e in itertools.product(range(6), range(9)):
            claim = structure.given(tests=trials(a=(5, d), b=(8, e)), types=types).reliability(method=method)
            assert claim.coverage == "conservative"
            covered += np.outer(first[d], second[e]) * [
                claim.lower(0.9) <= truth + 1e-9,
                claim.upper(0.9) >= truth - 1e-9,
            ]
        assert covered.min() >= 0.9 - 1e-7, method
        own = structure.given(tests=trials(a=(5, 0), b=(8, 0)), types=types).coverage(
            {"a": p[80], "b": p[141]}, method=method
        )
        assert (own.coverage, own.reliability, own.simulation_error) == close((covered[0, 80, 141], truth[80, 141], 0))


@pytest.mark.parametrize(
    "method",
    ["simultaneous", "hyperplane", "modified-hyperplane", "hypercube", "truncated-hypercube", "basic-structure"],
)
def test_guaranteed_bounds_from_set_times_cover(method):
    counts, means = np.arange(17), np.linspace(0.01, 4.5, 60)
    claims = [
        [PAIRS.given(tests=rates(a=(20, d), b=(6, e)), types=TYPES).reliability(1, method=method) for e in counts]
        for d in counts
    ]
    assert claims[0][1].coverage == "conservative"
    lower, chances = (
        np.array([[claim.lower(0.9) for claim in row] for row in claims]),
        stats.poisson.pmf(counts[:, None], means),
    )
    truth = (1 - np.expm1(-means[:, None] / 20) ** 2) * (1 + np.expm1(-means / 6) ** 3)
    assert np.einsum("di,ej,deij->ij", chances, chances, lower[:, :, None, None] > truth).max() <= 0.1


@pytest.mark.parametrize(
    ("structure", "method"),
    [(PAIRS, None), (PAIRS, "tangent"), (PAIRS, "substitution"), (parallel(series("a1", "a2"), "b1"), None)],
)
def test_guaranteed_bounds_from_tests_to_a_failure_cover(structure, method):
    types = {name: name[0] for name in structure.components}
    for rate in (0.6,) if method else (0.05, 0.6):
        # For each time that the first test could take, the second's beyond which the bound is wrong.
        truth = structure.given(
            life={"a": bt.Exponential(rate=0.2), "b": bt.Exponential(rate=rate)}, types=types
        ).reliability(1)

        def claim(s, u):
            return structure.given(tests=rates(True, a=(s, 1), b=(u, 2)), types=types, draws=2048).reliability(
                1, method=method
            )

        missed = 0
        for s in stats.expon.ppf((np.arange(40) + 0.5) / 40, scale=5):
            if claim(s, 1e4).lower(0.9) > truth:
                ln_u = optimize.brentq(
                    lambda x, s=s, truth=truth: claim(s, math.exp(x)).lower(0.9) - truth, -9, 9.3, xtol=1e-2
                )
                missed += stats.gamma.sf(math.exp(ln_u) * rate, 2) / 40
        assert claim(1, 1).coverage == "conservative"
        assert missed <= 0.1 + 1 / 80


def test_the_zero_failure_search_finds_the_worst_case():
    generator = np.random.default_rng(1)
    for seed in range(60):
        structure, failed = random_structure(seed)
        names, rng = structure.components, random.Random(seed)
        if not names:
            continue
        sizes = np.array([rng.choice([1, 3, 10, 40, 1000]) for _ in names])
        bad = np.array(
            [[name in down for name in names] for down in states(names) if failed(down)], dtype=bool
        ).reshape(-1, len(names))

        def chance(shares, sizes=sizes, bad=bad):
            q = -np.expm1(-math.log(10) * shares / shares.sum(axis=-1, keepdims=True) / sizes)[..., None, :]
            return np.where(bad, q, 1 - q).prod(axis=-1).sum(axis=-1)

        points = generator.dirichlet(np.full(len(names), 0.3), 1500)
        best = optimize.minimize(lambda u: -np.log(chance(u**2) + 1e-300), points[chance(points).argmax()] ** 0.5)
        found = structure.given(
            tests={name: PassFail(trials=n, failures=0) for name, n in zip(names, sizes, strict=True)}
        )
        assert found.unreliability().upper(0.9) == pytest.approx(math.exp(-best.fun), rel=1e-5, abs=1e-200), seed


def test_a_wide_group_is_not_hidden_by_better_looking_cuts():
    # Each pair's one cut looks worse than any of the group's 435, but the group is worse with the budget spread.
    wide = [f"w{i}" for i in range(30)]
    structure = series(k_of_n(29, wide), *(parallel(f"p{i}", f"q{i}") for i in range(400)))
    tests = {name: PassFail(trials=1000 if name in wide else 900, failures=0) for name in structure.components}
    expected = stats.binom.sf(1, 30, 1 - 0.1 ** (1 / 30_000))
    assert structure.given(tests=tests).unreliability().upper(0.9) == close(expected)


def test_tiny_unreliabilities_keep_their_digits():
    model = parallel("a", "b", "c").given(tests=trials(a=(10**7, 0), b=(10**7, 0), c=(10**7, 0)))
    assert model.unreliability().upper(0.9) == close((-math.expm1(math.log(0.1) / 3e7)) ** 3)


def test_one_part_gets_its_own_bound_by_every_guaranteed_method():
    for method in ["equivalent-test", "series-transfer", "reduction", "substitution", "buehler", "fiducial"]:
        found = series("a").given(tests=trials(a=(30, 2))).reliability(method=method).lower(0.95)
        assert found == pytest.approx(stats.beta.ppf(0.05, 28, 3), rel=2e-5), method
    tangent = series("a").given(tests=rates(True, a=(50, 3))).reliability(2, method="tangent")
    assert tangent.lower(0.99) == close(math.exp(-2 * stats.gamma.ppf(0.99, 3) / 50))


def test_the_default_follows_the_structure_and_the_plan():
    plans = [
        trials(a=(9, 0), b=(9, 0)),
        trials(a=(9, 1), b=(9, 0)),
        rates(a=(9, 1), b=(9, 0)),
        rates(True, a=(9, 1), b=(9, 1)),
    ]
    plans.append(trials(a=(9, 1)) | rates(b=(9, 1)))
    expected = {
        series("a", "b"): ["zero-failure", "equivalent-test", "equivalent-test", "fiducial", "simultaneous"],
        series(parallel("a", "a2"), "b"): [
            "zero-failure",
            "equivalent-test?",
            "equivalent-test?",
            "fiducial",
            "simultaneous",
        ],
        parallel("a", "b"): ["zero-failure", "series-transfer", "simultaneous", "cut-sum", "simultaneous"],
    }
    for structure, methods in expected.items():
        types = {"a2": "a"} if "a2" in structure.components else None
        claims = [structure.given(tests=tests, types=types).reliability(1) for tests in plans]
        assert [claim.method.split(",")[0] + "?" * (claim.coverage == "approximate") for claim in claims] == methods
        assert pickle.loads(pickle.dumps(claims[3])).lower() == claims[3].lower()


def test_a_guarantee_whose_conditions_fail_is_not_given():
    model = parallel("a", "b").given(tests=rates(True, a=(1, 1), b=(1, 1)))
    assert [model.reliability(1, method=name).coverage for name in ("substitution", "fiducial")] == ["approximate"] * 2
    assert model.coverage(bt.Exponential(rate=4), 1, method="substitution").coverage == pytest.approx(0.87, abs=0.01)
    with pytest.warns(bt.ApproximationWarning, match="0.777"):
        assert model.reliability(0.01).to_frame(0.4)["coverage"][0] == "approximate"
    for name in ("bootstrap", "normal"):
        with pytest.warns(bt.ApproximationWarning, match="equivalent-test"):
            series("a", "b").given(tests=trials(a=(9, 1), b=(9, 0))).reliability(method=name).lower()


def test_tests_beside_known_parts_and_a_common_cause():
    model = series(parallel("a", "b"), "c").given(
        tests=trials(x=(50, 1)),
        reliability={"c": 0.99},
        types={"a": "x", "b": "x"},
        common_causes={"fire": (["a", "b"], 0.1)},
    )
    q = stats.beta.ppf(0.9, 2, 49)
    assert model.reliability().lower(0.9) == close(0.99 * (1 - 0.1 * q) * (1 - (0.9 * q) ** 2))
    with pytest.raises(bt.NoEstimateError, match="no testing"):
        model.more_testing(0.995)


def test_the_unbiased_estimate_is_right_on_average():
    types, p = {"a": "x", "c": "x", "e": "x", "b": "y", "d": "y"}, {"x": 0.7, "y": 0.4}
    mean = sum(
        stats.binom.pmf(d, 4, 0.3)
        * stats.binom.pmf(e, 3, 0.6)
        * BRIDGE.given(tests=trials(x=(4, d), y=(3, e)), types=types).unbiased_reliability()
        for d, e in itertools.product(range(5), range(4))
    )
    assert mean == close(BRIDGE.given(reliability=p, types=types).reliability())


@pytest.mark.parametrize("tests", [trials(a=(20, 1), b=(60, 0), c=(45, 2)), rates(a=(20, 1), b=(600, 0), c=(45, 2))])
def test_more_testing_reaches_the_target_and_less_would_not(tests):
    structure = series("a", parallel("b", "c"))
    advice = structure.given(tests=tests).more_testing(0.93, 1)

    def bound(more):
        size = "trials" if isinstance(tests["a"], PassFail) else "exposure"
        longer = {
            n: type(r)(failures=r.failures, **{size: getattr(r, size) + more.get(n, 0)}) for n, r in tests.items()
        }
        return structure.given(tests=longer).reliability(1).lower(0.9)

    plans = [advice["together"].to_dict(), *({name: x} for name, x in advice["alone"].items() if x < math.inf)]
    for plan in plans:
        assert bound(plan) >= 0.93
        assert all(bound(plan | {name: x - 1}) < 0.93 for name, x in plan.items() if x >= 1)
    assert advice["alone"]["b"] == math.inf
    assert structure.given(tests=tests).limiting_part(1) == "a"


def test_bounds_for_a_repaired_system():
    tests, limit = rates(True, x=(2000, 4)), stats.gamma.ppf(0.9, 4) / 2000
    model = parallel("a", "b").given(tests=tests, repair=bt.Lognormal(mu=2, sigma=1), types={"a": "x", "b": "x"})
    known = model.given(life={"x": bt.Exponential(rate=limit)})
    assert model.unavailability().upper(0.9) == close(known.unavailability())
    assert model.mean_up_time().lower(0.9) == close(known.mean_up_time())
    assert model.failure_frequency().upper(0.9) == pytest.approx(known.failure_frequency(), rel=1e-3)
    with pytest.warns(bt.ApproximationWarning, match="quick-repair"):
        interval = model.interval_reliability(9)
    assert [model.availability().coverage, interval.coverage] == ["conservative", "approximate"]
    timed = model.given(repair=rates(True, x=(60, 3))).unavailability()
    odds = stats.f.ppf(0.9, 8, 6) * (4 / 2000) / (3 / 60)
    assert (timed.upper(0.9), timed.coverage) == (pytest.approx((odds / (1 + odds)) ** 2, rel=2e-3), "conservative")
    with pytest.warns(bt.ApproximationWarning, match=r"quick-repair.*differs by \+1\d\d"):
        model.given(repair=400).reliability(100)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (
            lambda: parallel("a", "b").given(tests=trials(a=(9, 1), b=(9, 0))).reliability(method="equivalent-test"),
            bt.NoEstimateError,
            "series-transfer",
        ),
        (
            lambda: series("a").given(tests=trials(a=(9, 1))).reliability(method="zero-failure"),
            bt.NoEstimateError,
            "equivalent-test",
        ),
        (lambda: series("a").given(tests=trials(a=(9, 1))).reliability(method="best"), bt.DataError, "one of"),
        (lambda: series("a").given(tests=rates(a=(9, 1))).reliability(), bt.DataError, "give t"),
        (lambda: not_gate("a").given(tests=trials(a=(9, 1))), bt.DataError, "prior"),
        (lambda: series("a").given(tests={"a": (9, 1)}), TypeError, "PassFail"),
        (
            lambda: series("a").given(tests={"a": PassFail(trials=9, failures=1, prior="uniform")}),
            bt.DataError,
            "reliability=",
        ),
        (lambda: series("a").given(reliability=trials(a=(9, 1))), bt.DataError, "tests="),
        (
            lambda: series("a", "b").given(tests=dict.fromkeys("ab", PassFail(trials=9, failures=1))),
            bt.BathtubWarning,
            "types=",
        ),
    ],
)
def test_what_cannot_be_served_names_what_can(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_bounds_for_a_repaired_part_that_never_failed():
    model = series("a").given(tests={"a": bt.counts.Rate(failures=0, exposure=900)}, repair=bt.Exponential(mean=2))
    rate = math.log(10) / 900
    assert model.unavailability().upper(0.9) == close(2 * rate / (1 + 2 * rate))
    assert model.mean_up_time().lower(0.9) == close(1 / rate)
    assert model.reliability(50).lower(0.9) == close(math.exp(-50 * rate))
