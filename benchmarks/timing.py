"""Times rivals in turn within one run, so that a busy machine slows them alike, and prints their ratios."""

import statistics
import time


def race(title, runners, *, target=None, rounds=15, per=None):
    """`runners` maps names to calls: bathtub first, then the rival that `target` refers to. `per` scales each time."""
    repeats = {name: max(1, int(0.03 / _time(run, 1, warm=True))) for name, run in runners.items()}
    times = {name: [] for name in runners}
    for _ in range(rounds):
        for name, run in runners.items():
            times[name].append(_time(run, repeats[name]) / (per or {}).get(name, 1))
    ours, *rivals = times
    print(f"\n{title}\n  {ours:<28}{duration(statistics.median(times[ours])):>10}")
    for name in rivals:
        ratio = statistics.median(theirs / mine for theirs, mine in zip(times[name], times[ours], strict=True))
        verdict = (
            f"  (target {target:g}x: {'met' if ratio >= target else 'MISSED'})" if target and name == rivals[0] else ""
        )
        print(f"  {name:<28}{duration(statistics.median(times[name])):>10}{ratio:>10,.1f}x{verdict}")


def within(name, answer, budget):
    """Prints the median time of a call against a budget in seconds."""
    taken = statistics.median(_time(answer, 1) for _ in range(7))
    print(f"  {name:<58}{duration(taken):>10}{taken / budget:>8.1%}{'  MISSED' * (taken > budget)}")


def duration(seconds):
    unit, size = next((pair for pair in [("s", 1), ("ms", 1e-3), ("us", 1e-6)] if seconds >= pair[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"


def _time(run, repeats, warm=False):
    if warm:
        run()
    start = time.perf_counter()
    for _ in range(repeats):
        run()
    return (time.perf_counter() - start) / repeats
