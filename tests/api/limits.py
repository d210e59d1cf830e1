"""Each documented limit, as (work of a given size, the largest size allowed, a size past it).

The tests try the sizes past the limits. To try the largest, each under a cap on memory and time, run
python -m api.limits from tests/.
"""

import gzip
import itertools
import os
import signal
import sys
import tempfile
import time
import warnings
import zipfile

import bathtub as bt
import numpy as np
from bathtub import accelerated, counts, decisions, planning, strength, systems
from bathtub import nonparametric as free

LIFE, FEW = bt.Weibull(shape=2, scale=10), bt.LifeData([3, 5, 8, 9, 12])
NOTED = b"5," + b"x" * 997 + b"\n"


def lives(n):
    return bt.LifeData(LIFE.sample(n, seed=1))


def tied(n):
    return bt.LifeData([3, 5, 8, 9], count=[n // 4] * 4)


def names(n):
    return [f"part {i}" for i in range(n)]


def censored(n):
    return bt.LifeData(np.arange(1, n + 1), np.zeros(n, bool))


def grid(n):
    cells = list(itertools.product(range(n), repeat=2))
    edges = [(a, b, f"{a}{b}") for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if max(b) < n]
    return systems.network(edges, [cells[0], cells[-1]])


def one_crew(n):
    lives = {name: bt.Exponential(mean=90 + i) for i, name in enumerate(names(n))}
    return systems.k_of_n(2, list(lives)).given(life=lives, repair=bt.Exponential(mean=1), crews=1)


def chain(n):
    parts = names(n)
    rules = {first: [then] for first, then in zip(parts[1:], itertools.repeat(parts[0]))}
    return systems.series(parts).given(life=bt.Exponential(mean=90), repair=bt.Exponential(mean=1), shut_off=rules)


def dense(n):
    """Every pair of n nodes has a child that is seen, so all must be held together."""
    diagram, pairs = decisions.Diagram(), list(itertools.combinations(names(n), 2))
    for name in names(n):
        diagram.chance(name, [0.5, 0.5], states=[0, 1])
    for pair in pairs:
        diagram.chance(str(pair), [[[0.5, 0.5], [0.25, 0.75]]] * 2, given=pair, states=[0, 1])
    return diagram.query("part 0", given=dict.fromkeys(map(str, pairs), 1))


def atoms(n):
    return bt.Discrete(values=np.linspace(1, 12, n))


def deep(n):
    tree = 1
    for _ in range(n):
        tree = decisions.Choice({"on": tree})
    return tree


def saved_and_loaded(result):
    with tempfile.TemporaryDirectory() as folder:
        bt.save(result, path := os.path.join(folder, "result.json"))
        return type(bt.load(path))


def designs(n):
    """Costs with no common measure, so that few designs tie."""
    stages = {name: systems.Stage(cost=(i + 2) ** 0.5, reliability=1e-3) for i, name in enumerate(names(3))}
    return systems.Redundancy(stages).curve(n).shape


def renewals(n):
    plan, mle = bt.Plan(units=1, stop_failures=n, replace=True), bt.estimators.MaximumLikelihood(bt.Exponential)
    return bt.Study(truth=LIFE, plan=plan, estimators={"": mle}, target=bt.MeanLife()).run(2, seed=1)


def read_back(write):
    with tempfile.TemporaryDirectory() as folder:
        write(path := os.path.join(folder, "table"))
        return bt.read_life_data(path).units


def text_file(header, row, rows):
    def write(path):
        with open(path, "wb") as file:
            file.write(header)
            for done in range(0, rows, 10_000):
                file.write(row * min(10_000, rows - done))

    return read_back(write)


def sparse_file(size):
    """Past the limit only its size matters, so nothing need be written."""

    def write(path):
        with open(path, "wb") as file:
            file.truncate(size)

    return read_back(write) if size > 10**9 else text_file(b"hours,note\n", NOTED, size // 1000)


def packed_file(size):
    """A gzip file may be any number of them joined together."""
    million = gzip.compress(NOTED * 1000)
    return text_file(gzip.compress(b"hours,note\n"), million, size // 10**6)


def repeated_cells(cells):
    def cell(value, repeats=1):
        return (
            f'<table:table-cell table:number-columns-repeated="{repeats}"><text:p>{value}</text:p></table:table-cell>'
        )

    header = f"<table:table-row>{cell('hours')}{cell('note', 9)}</table:table-row>"
    rows = f'<table:table-row table:number-rows-repeated="{cells // 10 - 1}">{cell(5)}{cell("x", 9)}</table:table-row>'

    def write(path):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("content.xml", f'<table:table table:name="Data">{header}{rows}</table:table>')

    return read_back(write)


def many_levels(n):
    covariates = {"lot": np.arange(5 * n) % n}
    return bt.regression.fit(lives(5 * n), bt.Weibull, "C(lot)", covariates=covariates)


LIMITS = {
    "coefficients of a regression": (lambda n: many_levels(n + 1), 200, 201),
    "failures in a Cox regression": (
        lambda n: bt.regression.cox(tied(n), "x", covariates={"x": [1, 2, 2, 1]}),
        10**7,
        10**7 + 4,
    ),
    "periods of a chart": (lambda n: bt.warranty.Chart([n], [[1] * n]), 2000, 2001),
    "periods of a forecast": (lambda n: bt.warranty.fit(bt.warranty.Chart([90], [[1, 3, 4]])).forecast(n), 2000, 2001),
    "file size": (sparse_file, 999_000_000, 1_000_000_001),
    "unpacked size": (packed_file, 999_000_000, 1_001_000_000),
    "rows of text": (lambda n: text_file(b"hours\n", b"5\n", n - 1), 20_000_000, 20_000_001),
    "cells of text": (
        lambda n: text_file(b"hours" + b"," * 49 + b"\n", b"5" + b"," * 49 + b"\n", n // 50 - 1),
        10**8,
        10**8 + 50,
    ),
    "cells of a workbook": (repeated_cells, 30_000_000, 30_000_010),
    "random values": (lambda n: LIFE.sample(n, seed=1)[-1], 500_000_000, 500_000_001),
    "ranked failures": (lambda n: bt.fit(tied(n), bt.Weibull, method="rank-regression"), 20_000_000, 20_000_004),
    "total time on test": (lambda n: free.ttt(tied(n)), 20_000_000, 20_000_004),
    "discrete priors": (
        lambda n: bt.posterior(FEW, bt.Weibull, {"shape": atoms(n), "scale": atoms(n)})["shape"],
        1000,
        1001,
    ),
    "fleet forecast": (lambda n: bt.fit(FEW, bt.Weibull).forecast(np.linspace(1, 2, n), [4]).value[-1], 5000, 5001),
    "study sample": (
        lambda n: bt.Study(
            truth=LIFE,
            plan=bt.Plan(units=n),
            estimators={"": bt.estimators.MaximumLikelihood(bt.Weibull)},
            target="shape",
        ).run(4, seed=1),
        10_000_000,
        10_000_001,
    ),
    "dirichlet bounds": (
        lambda n: free.dirichlet(censored(n), guess=bt.Exponential(mean=n), weight=1).reliability(n).lower(),
        200_000,
        200_100,
    ),
    "concordance": (
        lambda n: free.concordance(range(n), range(n), means=(0, 0), sds=(1, 1), correlation=0, weight=1),
        50_000,
        50_001,
    ),
    "life table": (
        lambda n: free.life_table(range(1, n + 1), [1] * n, [1] * n, prior_counts=[1] * (n + 1)).probability_rising(),
        200,
        201,
    ),
    "rising hazard": (
        lambda n: free.rising_hazard(lives(n), mean_slope=0.02, variance_slope=0.002).reliability(5).value,
        990,
        1010,
    ),
    "wear-out": (lambda n: free.wear_out(lives(n), 5).reliability(5), 5000, 5001),
    "knots": (
        lambda n: free.piecewise_hazard(lives(50), np.linspace(1, 12, n), between=[(0, 1)] * n).reliability(5),
        20,
        21,
    ),
    "unreported items": (lambda n: counts.Categories([3, 5], unreported=n)[0], 100_000, 100_001),
    "watched parts": (lambda n: planning.watch([[1] * n], trials=[20]).interval(), 30, 31),
    "sequential lines": (
        lambda n: planning.SequentialTest("poisson", good=1, bad=1 + 4.4 / n).actual_risks(),
        245,
        260,
    ),
    "shocks": (
        lambda n: accelerated.Shocks(rate=1, damage=bt.Exponential(rate=1), threshold=n).reliability(n),
        10**8,
        10**8 + 1,
    ),
    "ordered hazards": (lambda n: accelerated.ordered_hazards(lives(n), [4, 8], mission=2)["rate"], 20_000, 20_001),
    "interference draws": (lambda n: strength.interference(bt.fit(FEW, bt.Weibull), LIFE, draws=n), 2**20, 2**20 + 1),
    "network": (lambda n: grid(n).given(reliability=0.9).reliability(), 12, 70),
    "listed sets": (lambda n: len(systems.k_of_n(n - 1, names(n)).cut_sets().first()), 1414, 1415),
    "shut-off states": (lambda n: chain(n).availability(), 18, 20),
    "Markov states": (lambda n: one_crew(n).availability(), 8, 9),
    "system draws": (
        lambda n: systems.series("a", "b").given(reliability=bt.Beta(a=9, b=1), draws=n).reliability(),
        2**26,
        2**26 + 1,
    ),
    "spares": (
        lambda n: (
            systems.series("a")
            .given(life=bt.Exponential(mean=1), repair=bt.Exponential(mean=1), spares={"a": n}, crews=1)
            .availability()
        ),
        999_000,
        1_000_001,
    ),
    "replacement draws": (
        lambda n: decisions.age_replacement(bt.fit(FEW, bt.Weibull), planned_cost=1, failure_cost=5, draws=n),
        2**17,
        2**17 + 1,
    ),
    "renewal draws": (
        lambda n: decisions.renewal_function(bt.fit(FEW, bt.Weibull), 5, draws=n).renewals.upper(),
        2**17,
        2**17 + 1,
    ),
    "lot": (
        lambda n: decisions.lot_inspection(n, defective=bt.Beta(a=1, b=9), inspection_cost=1, defect_cost=9),
        10**7,
        10**12,
    ),
    "influence diagram": (dense, 23, 27),
    "polynomial": (lambda n: len(systems.series(names(n)).polynomial()), 44_700, 44_800),
    "sets asked for": (lambda n: len(systems.k_of_n(2499, names(2500)).cut_sets().first(n)), 2_700_000, 3_100_000),
    "designs": (designs, 2000, 100_000),
    "replications": (
        lambda n: systems.series("a").given(reliability=0.9).simulate(replications=n),
        10**10,
        10**10 + 1,
    ),
    "renewals": (renewals, 10**7, 10**7 + 2),
    "band": (
        lambda n: free.neutral_to_right(FEW, guess=LIFE, weight=2).reliability(np.linspace(1, 12, n)).lower()[-1],
        12_500,
        12_501,
    ),
    "contour": (lambda n: bt.posterior(FEW, bt.Weibull).likelihood_level(1 - 1 / n), 1000, 1001),
    "saved tree": (lambda n: saved_and_loaded(deep(n)), 100, 2000),
    "drawn tree": (lambda n: decisions.Choice(dict.fromkeys(names(n), 1)).solve(leaves="costs").plot(), 199, 200),
}


def attempt(name, size, seconds=300, memory=8 << 30):
    import resource  # Not on Windows, where the tests import this module too.

    sys.stdout.flush()
    began = time.time()
    if not (child := os.fork()):
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        signal.alarm(seconds)
        try:
            with warnings.catch_warnings(action="ignore"):
                repr(LIMITS[name][0](size))
        except Exception as error:
            print(f"  {error!r:.150}", flush=True)
        os._exit(0)
    _, status, usage = os.wait4(child, 0)
    print(f"{name}, {size:,}: {time.time() - began:.1f} s, {usage.ru_maxrss >> 10} MB" + ", KILLED" * bool(status))


if __name__ == "__main__":
    for name in sys.argv[1:] or LIMITS:
        for size in LIMITS[name][1:]:
            attempt(name, size)
