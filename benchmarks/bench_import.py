"""The time to import bathtub, over that to import NumPy, each in a fresh interpreter whose own start is not counted."""

import compileall
import statistics
import subprocess
import sys
from pathlib import Path

import bathtub
from timing import duration

TARGET = 1.3


def seconds(statement):
    code = f"import time; began = time.perf_counter(); {statement}; print(time.perf_counter() - began)"
    return float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def compare(statement):
    ours, theirs = zip(*[(seconds(statement), seconds("import numpy")) for _ in range(21)], strict=True)
    ratio = statistics.median(mine / other for mine, other in zip(ours, theirs, strict=True))
    print(f"\n{statement}: {duration(statistics.median(ours))}; NumPy: {duration(statistics.median(theirs))}")
    print(f"  {ratio:.2f}x  (target at most {TARGET}x: {'met' if ratio <= TARGET else 'MISSED'})")


if __name__ == "__main__":
    # As pip leaves it.
    compileall.compile_dir(Path(bathtub.__file__).parent, quiet=1)
    compare("import bathtub")
    compare("from bathtub import LifeData, fit, posterior")
