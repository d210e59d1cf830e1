"""Runs a study's replications here or on an executor, and shows how far it has got."""

from __future__ import annotations

import contextlib
import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import NamedTuple

from .. import _core
from .._arrays import Floats
from ..errors import DataError
from .result import USUAL_CONFIDENCE, StudyDesign

# Enough tasks to keep a cluster busy, and few enough that their results take no room.
_MOST_TASKS = 256
_WAIT_SECONDS = 0.1
_UNREACHABLE = (
    "an estimator of this study cannot be sent to another process ({}). A lambda, or a function defined in a notebook, "
    "exists only in this one: put the function in a .py file and import it, or use Dask's client.get_executor()"
)


class Job(NamedTuple):
    replications: int
    seed: int
    confidence: float | None
    threads: int | None


def run(study: StudyDesign, job: Job, executor: Executor | None, advance: Callable[[int], object]) -> Floats:
    """The study's metrics. ``advance`` hears of each further number of finished replications."""
    merger = _core.Merger(study._core)
    if executor is None:
        reported = 0

        def progress(done: int) -> None:
            nonlocal reported
            advance(done - reported)
            reported = done

        merger.push(study._core.run((0, job.replications), job.seed, job.confidence, job.threads, progress))
        progress(job.replications)
        return merger.metrics(job.replications, job.confidence or USUAL_CONFIDENCE)
    # Blocks of a power of two chunks are subtrees of the tree that a local run merges along.
    size = _core.CHUNK
    while size * _MOST_TASKS < job.replications:
        size *= 2
    blocks = [(first, min(first + size, job.replications)) for first in range(0, job.replications, size)]
    pending: deque[Future[Floats]] = deque()
    try:
        sent = _pickled(study) if isinstance(executor, ProcessPoolExecutor) else study
        pending.extend(executor.submit(run_block, sent, job, block) for block in blocks)
        for first, end in blocks:
            merger.push(_result(pending[0]))
            pending.popleft()
            advance(end - first)
    finally:
        for future in pending:
            future.cancel()
    return merger.metrics(job.replications, job.confidence or USUAL_CONFIDENCE)


def _result(future: Future[Floats]) -> Floats:
    # On Windows, and from Jupyter's stop button, an interrupt does not wake a wait that has no timeout.
    while not future.done():
        with contextlib.suppress(TimeoutError):
            future.result(_WAIT_SECONDS)
    return future.result()


def _pickled(study: StudyDesign) -> bytes:
    """A worker that fails to unpickle its task breaks the whole pool, so the task unpickles the study itself."""
    try:
        return pickle.dumps(study)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise DataError(_UNREACHABLE.format(error)) from None


def run_block(sent: StudyDesign | bytes, job: Job, block: tuple[int, int]) -> Floats:
    try:
        study: StudyDesign = pickle.loads(sent) if isinstance(sent, bytes) else sent
    except (AttributeError, ImportError) as error:
        raise DataError(_UNREACHABLE.format(error)) from None
    # The executor decides how many blocks run at once, so each takes one thread unless told otherwise.
    return study._core.run(block, job.seed, job.confidence, job.threads or 1, None)
