"""Shows how far long work has got."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """A bar that appears after a second, in a terminal or a notebook only."""
    if not ("ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update


def in_blocks(total: int, unit: str, size: int) -> Iterator[tuple[int, int]]:
    """The start and end of each block of work, under a progress bar. Blocks grow to take a tenth of a second."""
    with progress_bar(total, unit) as advance:
        first = 0
        while first < total:
            end, started = min(first + size, total), time.perf_counter()
            yield first, end
            advance(end - first)
            first, size = end, size * min(16, max(1, int(0.1 / max(time.perf_counter() - started, 1e-6))))
