"""Exact networks, and fault trees against SCRAM.

    python benchmarks/bench_systems.py [FOLDER]

The folder holds Open-PSA files and an expected.json with each one's probability, cut_sets, cut_sets_by_order and any
mission_time. Every answer is checked against it. Peak memory is read as Linux gives it.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from bathtub.systems import network, read_open_psa
from timing import duration, race

COUNT = """
import re, sys, time
from bathtub.systems import read_open_psa
start = time.perf_counter()
read_open_psa(sys.argv[1]).cut_sets().count()
print(time.perf_counter() - start, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""


def grid(size):
    steps = [((i, j), (i + 1, j)) for i in range(size - 1) for j in range(size)]
    edges = [(a, b, f"{a}-{b}") for a, b in steps + [(a[::-1], b[::-1]) for a, b in steps]]
    start = time.perf_counter()
    chance = network(edges, [(0, 0), (size - 1, size - 1)]).given(reliability=0.9).reliability()
    print(f"{size} x {size} grid, corner to corner: {chance:.12f} in {duration(time.perf_counter() - start)}")


def tree(file, expected):
    model, t = read_open_psa(file), expected.get("mission_time")
    orders = {order: count for order, count in enumerate(expected["cut_sets_by_order"], 1) if count}
    assert math.isclose(model.unreliability(t), expected["probability"], rel_tol=1e-10), file
    assert (model.cut_sets().count(), model.cut_sets().count_by_order()) == (expected["cut_sets"], orders), file
    runners = {"bathtub, from the file": lambda: read_open_psa(file).unreliability(t)}
    if shutil.which("scram"):
        command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "-l", "1", file, "-o", os.devnull]
        runners["SCRAM"] = lambda: subprocess.run(command, check=True)
    race(f"{file.stem}: matches", runners, target=1, rounds=3)
    seconds, megabytes = map(float, subprocess.check_output([sys.executable, "-c", COUNT, file]).split())
    print(f"  {expected['cut_sets']:,} cut sets counted in {duration(seconds)} and {megabytes:.0f} MB")


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        for name, known in json.loads((folder / "expected.json").read_text()).items():
            tree(folder / name, known)
    print()
    grid(10)
