"""Checks a folder of Open-PSA models against known answers, writes each back out, and compares with SCRAM.

    python benchmarks/open_psa_cases.py FOLDER [CASE ...]

The folder's expected.json gives, for each case, its files and mission_time, and any of: tops, sequences, phases,
basic_events, uncertainty and pfd_average. Each model is checked as it is read, and again after write_open_psa.
If SCRAM is installed, it must read the written file and agree. Cases with a `taken_from` are timed against it, in
CPU time.
"""

import json
import math
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
import xml.etree.ElementTree as ET
from pathlib import Path

from bathtub.systems import Alignment, read_open_psa, write_open_psa
from timing import duration

SCRAM = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "-l", "1"]


def agree(found, expected, what, tolerance):
    if not math.isclose(found, expected, rel_tol=tolerance):
        raise AssertionError(f"{what}: {found!r}, where {expected!r} is expected")


def check(model, sequence, t, expected, bound):
    """One top event or sequence."""
    system = model if sequence is None else model[sequence] if "cut_sets" in expected else None
    if bound:
        found = system.cut_sets(t).min_cut_upper_bound()
    else:
        found = model.unreliability(t) if sequence is None else model.probability(sequence, t)
    agree(found, expected["probability"], sequence or "top", 1e-10 if "own" in expected["confirmed_by"] else 6e-6)
    if "cut_sets" in expected:
        # SCRAM counts the empty set as one of order 1.
        orders = {order or 1: count for order, count in system.cut_sets(t).count_by_order().items()}
        assert orders == {i: count for i, count in enumerate(expected["cut_sets_by_order"], 1) if count}, orders
        assert sum(orders.values()) == expected["cut_sets"]


def figures(case):
    """(top, phase, sequence, expected) for every figure of a case."""
    for phase, known in case.get("phases", {None: case}).items():
        for top, expected in known.get("tops", {}).items():
            yield top, phase, None, expected
        for top, sequences in known.get("sequences", {}).items():
            for sequence, expected in sequences.items():
                yield top, phase, sequence, expected


def in_phase(model, phase, t):
    if not isinstance(model, Alignment):
        return model, t
    name = phase.partition(".")[2]
    return model[name], t * model.phases[name][0]


def by_scram(file, phase, sequence, t):
    report = subprocess.run([*SCRAM, "--mission-time", str(t), file], check=True, capture_output=True).stdout
    results = ET.fromstring(report).find("results")
    own = [one for one in results if one.get("phase") == (phase and phase.partition(".")[2])]
    if sequence is None:
        (value,) = [one.get("probability") for one in own if one.tag == "sum-of-products"]
        return float(value)
    (value,) = [one.get("value") for tree in own for one in tree.iter("sequence") if one.get("name") == sequence]
    return float(value)


def check_uncertainty(files, t, expected):
    """Within four standard errors of the separate simulation, whose quantiles have about three times the mean's."""
    found, error = read_open_psa(files, uncertainty=True).unreliability(t), expected["error_of_mean"] / expected["mean"]
    agree(found.mean, expected["mean"], "mean", 4 * error)
    agree(found.sd, expected["sd"], "sd", 12 * error)
    for p, quantile in expected["quantiles"].items():
        agree(found.quantile(float(p)), quantile, f"quantile {p}", 12 * error)


def race(file, top, t):
    start = time.process_time()
    read_open_psa(file, top=top).unreliability(t)
    ours, before = time.process_time() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*SCRAM, file, "-o", os.devnull], check=True)
    theirs = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return f"; {duration(ours)} against SCRAM's {duration(theirs)}, {theirs / ours:.1f}x" + " MISSED" * (theirs < ours)


def run(folder, case, scratch):
    files, t, count = [folder / name for name in case["files"]], case["mission_time"], 0
    written, peer, bound = scratch / "written.xml", shutil.which("scram"), "approximation" in case
    for top, phase, sequence, expected in figures(case):
        write_open_psa(model := read_open_psa(files, top=top), written)
        for one in (model, read_open_psa(written)):
            own, own_time = in_phase(one, phase, t)
            check(own, sequence, own_time, expected, bound)
        if peer:
            exact = own.unreliability(own_time) if sequence is None else own.probability(sequence, own_time)
            agree(by_scram(written, phase, sequence, t), exact, f"SCRAM on the written {top}", 6e-6)
        count += 1
    for name, expected in case.get("basic_events", {}).items():
        gate = f'<define-gate name="only"><basic-event name="{name}"/></define-gate>'
        (scratch / "gate.xml").write_text(f"<opsa-mef>{gate}</opsa-mef>")
        check(read_open_psa([*files, scratch / "gate.xml"], top="only"), None, t, expected, bound)
        count += 1
    if "uncertainty" in case:
        for source in (files, written):
            check_uncertainty(source, t, case["uncertainty"]["own"])
        count += 1
    if "pfd_average" in case:
        agree(read_open_psa(files).pfd_average(t), case["pfd_average"]["own"], "PFDavg", 1e-6)
        count += 1
    return f"{count} figures hold" + (race(files[0], top, t) if peer and "taken_from" in case else "")


if __name__ == "__main__":
    warnings.simplefilter("error")
    folder, failed = Path(sys.argv[1]), 0
    cases = json.loads((folder / "expected.json").read_text())
    for name in sys.argv[2:] or cases:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                outcome = run(folder, cases[name], Path(scratch))
            except Exception as error:
                outcome, failed = f"FAILED: {error!r} {getattr(error, 'stderr', '')}", failed + 1
        print(f"{name:<32}{outcome}", flush=True)
    print(f"{failed} of {len(sys.argv[2:] or cases)} cases failed")
    sys.exit(bool(failed))
