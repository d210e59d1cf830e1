"""Runs code in a fresh interpreter."""

import os
import subprocess
import sys
import textwrap


def run(code, **environment):
    program = "import bathtub as bt, numpy as np\n" + textwrap.dedent(code)
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
