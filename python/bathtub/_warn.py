"""Issues warnings at the user's own line, however deep the call."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable

from . import errors


def warn(found: Iterable[tuple[str, str]]) -> None:
    """Issue each (class name, message)."""
    for name, message in found:
        frame, level = inspect.currentframe(), 1
        while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, getattr(errors, name), stacklevel=level)
