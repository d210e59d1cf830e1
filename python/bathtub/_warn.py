"""Issues warnings at the user's own line, however deep the call."""

from __future__ import annotations

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

from . import errors

_captured: ContextVar[list[tuple[str, str]] | None] = ContextVar("captured", default=None)


def warn(found: Iterable[tuple[str, str]]) -> None:
    """Issue each (class name, message)."""
    for name, message in found:
        if (captured := _captured.get()) is not None:
            captured.append((name, message))
            continue
        frame, level = inspect.currentframe(), 1
        while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, getattr(errors, name), stacklevel=level)


def issue_warning(message: str, *, approximate: bool = False) -> None:
    """One warning that arises in Python."""
    warn([("ApproximationWarning" if approximate else "BathtubWarning", message)])


@contextlib.contextmanager
def captured_warnings() -> Iterator[list[tuple[str, str]]]:
    """Collects this thread's warnings instead of issuing them."""
    captured: list[tuple[str, str]] = []
    token = _captured.set(captured)
    try:
        yield captured
    finally:
        _captured.reset(token)
