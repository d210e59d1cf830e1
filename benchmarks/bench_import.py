"""The time to import bathtub, over that to import NumPy, each in a fresh interpreter whose own start is not counted."""

import statistics
import subprocess
import sys

from timing import duration

TARGET = 1.3


def import_time(module):
    code = f"import time; began = time.perf_counter(); import {module}; print(time.perf_counter() - began)"
    return float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


if __name__ == "__main__":
    ours, theirs = zip(*[(import_time("bathtub"), import_time("numpy")) for _ in range(31)], strict=True)
    ratio = statistics.median(mine / other for mine, other in zip(ours, theirs, strict=True))
    print(f"\nimport bathtub {duration(statistics.median(ours))}, import numpy {duration(statistics.median(theirs))}")
    print(f"  {ratio:.2f}x  (target at most {TARGET}x: {'met' if ratio <= TARGET else 'MISSED'})")
