"""Repaired fleets and growth against surpyval, if that is installed, and the time for each event up to a million.

python benchmarks/bench_repairable.py [--cpu] [--quick]

With --cpu the times are those of all threads together, which a busy machine disturbs less. --quick takes fewer rounds.
Each time of bathtub's includes making the history.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from bathtub import growth
from timing import duration, race

CASES = json.loads((Path(__file__).parent.parent / "tests/reference/cases/fleets.json").read_text("utf-8"))["cases"]
INPUTS = {case["id"]: case["inputs"] for case in CASES}
ROUNDS = 1 if "--quick" in sys.argv else 7


def both_forms(events, ends, **extra):
    """A call that makes a history, and surpyval's rows."""
    owners, times = np.transpose(sorted(events))
    rows = sorted([(i, t, 0) for i, t in events] + [(i, end, 1) for i, end in ends.items() if [i, end] not in events])
    rows, owners = dict(zip("ixc", np.transpose(rows), strict=True)), owners.astype(int)
    return lambda: growth.History(times, ends, owners, **extra), rows


def of_case(case, **extra):
    return both_forms(case["events"], {i: end for i, _, end in case["windows"]}, **extra)


def against_surpyval(peer):
    def run(title, ours, theirs, target):
        race(title, {"bathtub": ours, "surpyval": theirs}, target=target, rounds=ROUNDS)

    make, rows = of_case(case := INPUTS["mean-cumulative-function-ties"])
    run(
        "Mean cumulative function, with bounds",
        lambda: make().mean_cumulative(case["t"]).interval(),
        lambda: peer.NonParametricCounting.fit(**rows).mcf_cb(case["t"]),
        1,
    )
    fleets = [of_case(INPUTS["mean-cumulative-difference-constant"][name]) for name in ("first", "second")]
    run(
        "Two fleets",
        lambda: growth.compare(*(make() for make, _ in fleets)).test(),
        lambda: peer.mcf_diff(*(peer.NonParametricCounting.fit(**rows) for _, rows in fleets)),
        1,
    )
    table = np.array((case := INPUTS["intensity-regression-power"])["covariates"])
    make, rows = of_case(case, covariates={name: dict(enumerate(x)) for name, x in zip("ab", table.T, strict=True)})
    run(
        "Intensity regression",
        lambda: growth.regression(make(), "a + b"),
        lambda: peer.ProportionalIntensityNHPP.fit(Z=table[rows["i"].astype(int)], baseline=peer.CrowAMSAA, **rows),
        20,
    )
    for name in ("one", "two", "as-old"):
        case = INPUTS[f"imperfect-repair-fit-{name}"]
        make, rows = both_forms(
            [[i, t] for i, own in enumerate(case["times"]) for t in own], dict(enumerate(case["end"]))
        )
        run(
            f"Imperfect repair, {name}",
            lambda make=make, kind=case["kijima"]: growth.imperfect_repair(make(), kijima=kind),
            lambda rows=rows, kind=case["kijima"]: peer.GeneralizedRenewal.fit(**rows, kijima="i" * kind),
            20,
        )
    ends, counts = (np.array(INPUTS["growth-grouped-fit-uneven"][name]) for name in ("ends", "failures"))
    periods = np.c_[np.r_[0, ends[:-1]], ends][counts > 0]
    run(
        "Counts by period",
        lambda: growth.fit_grouped(ends, counts),
        lambda: peer.CrowAMSAA.fit(periods, c=[2] * len(periods), n=counts[counts > 0]),
        20,
    )
    case = INPUTS["growth-one-shot-fit-stages"]
    run("One-shot trials", lambda: growth.fit_one_shot(**case), lambda: peer.CrowAMSAADiscrete.fit(**case), 20)
    case = INPUTS["growth-projection-delayed"]
    times, modes, ended = [*case["time"], case["end"]], [*case["mode"], None], [0] * len(case["time"]) + [1]
    run(
        "Projection",
        lambda: growth.projection(**case),
        lambda: peer.CrowAMSAA.projection(times, modes, case["effectiveness"], c=ended),
        1,
    )


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def scaling(events):
    rng, systems = np.random.default_rng(1), events // 20
    times, owners = rng.weibull(2, (systems, 20)).cumsum(axis=1), np.repeat(np.arange(systems), 20)
    fleet = {"system": np.arange(systems), "end": times[:, -1] + 0.5, "load": rng.normal(size=systems)}
    history, taken = timed(lambda: growth.read_work_orders({"system": owners, "age": times.ravel()}, fleet))
    calls = {
        "MCF": lambda: history.mean_cumulative(10).interval(),
        "compare": lambda: growth.compare(history, history).test(),
        "regression": lambda: growth.regression(history, "load"),
        "imperfect": lambda: growth.imperfect_repair(history),
    }
    each = {"read": taken} | {name: timed(call)[1] for name, call in calls.items()}
    print(f"  {events:>9,}  " + ", ".join(f"{name} {duration(x / events)}" for name, x in each.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if "--cpu" in sys.argv:
        time.perf_counter = time.process_time
    try:
        from surpyval import recurrent
    except ImportError:
        print("surpyval is not installed")
    else:
        against_surpyval(recurrent)
    print("\nTime for each event")
    for size in (10_000, 100_000, 1_000_000):
        scaling(size)
