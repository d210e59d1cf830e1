"""Runs a study's replications here or on an executor, and shows how far it has got."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from .. import _core
from .._arrays import Floats
from .result import StudyDesign

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

# Enough tasks to keep a cluster busy, and few enough that their results take no room.
_MOST_TASKS = 256


class Job(NamedTuple):
    replications: int
    seed: int
    confidence: float | None
    threads: int | None


def run(study: StudyDesign, job: Job, executor: Executor | None, advance: Callable[[int], object]) -> Floats:
    """The study's metrics. ``advance`` hears of each further number of finished replications."""
    merger = _core.Merger()
    if executor is None:
        reported = 0

        def progress(done: int) -> None:
            nonlocal reported
            advance(done - reported)
            reported = done

        merger.push(study._core.run((0, job.replications), job.seed, job.confidence, job.threads, progress))
        progress(job.replications)
        return merger.metrics(job.replications)
    # Blocks of a power of two chunks are subtrees of the tree that a local run merges along.
    size = _core.CHUNK
    while size * _MOST_TASKS < job.replications:
        size *= 2
    blocks = [(first, min(first + size, job.replications)) for first in range(0, job.replications, size)]
    pending: deque[Future[Floats]] = deque()
    try:
        pending.extend(executor.submit(run_block, study, job, block) for block in blocks)
        for first, end in blocks:
            merger.push(pending[0].result())
            pending.popleft()
            advance(end - first)
    finally:
        for future in pending:
            future.cancel()
    return merger.metrics(job.replications)


def run_block(study: StudyDesign, job: Job, block: tuple[int, int]) -> Floats:
    # The executor decides how many blocks run at once, so each takes one thread unless told otherwise.
    return study._core.run(block, job.seed, job.confidence, job.threads or 1, None)
