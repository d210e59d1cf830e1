"""The units in which ages are stated: in a header, in a row under it, or in a column of their own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from ... import _core
from ...errors import DataError
from .column import folded

_TIMES = ("seconds", "minutes", "hours", "days", "weeks", "months", "years")
_BY_LENGTH = {_core.unit_length(name): name for name in _TIMES}
_OTHERS = {
    "hours": "std|stunden|heures|horas|fh",
    "days": "tage|jours|dias|días",
    "cycles": "cycles?|cyc|zyklen",
    "km": "kms?|kilomet(er|re)s?",
    "miles": "mi|miles?",
    "starts": "starts",
    "landings": "landings",
    "operations": "operations|ops",
    "revolutions": "revs?|revolutions",
}
_MULTIPLE = re.compile(
    r"thousand|million|\b(k|mio|k(h|hrs?|hours|cycles|miles))\b|(?<![\d.])(1[ ,]?|\b)000s?\b|10\^|1e\d"
)
_NOT_AGES = re.compile(r"pcs?|pieces|ea|each|units|stk|date|(?=.*yy)[dmyt]{1,4}[-/.][dmyt]{1,4}[-/.][dmyt]{1,4}( .*)?")


def unit_name(text: object) -> str | None:
    """The usual name of a unit of age, which may be in brackets."""
    word = _bare(text)
    others = (name for name, spellings in _OTHERS.items() if re.fullmatch(spellings, word))
    return _BY_LENGTH.get(_core.unit_length(word)) if _core.unit_length(word) else next(others, None)


@lru_cache(maxsize=1024)
def stated_unit(header: str) -> str | None:
    """The one unit that a header such as "Time (h)" or "Days in service" states."""
    text = folded(header)
    # Thousands of hours are not hours, so such a header is a unit of its own.
    if _MULTIPLE.search(text):
        return text
    # Outside brackets, these are seldom units.
    words = [word for word in re.findall(r"[^\W\d]+", text) if word not in ("s", "d", "min", "second")]
    found = {unit_name(word) for word in [*words, *re.findall(r"[(\[](\w+)[)\]]", text)]} - {None}
    return found.pop() if len(found) == 1 else None


def unit_length(unit: str | None) -> float:
    """In microseconds."""
    if (length := _core.unit_length(_bare(unit))) is None:
        problem = "ages from dates or durations need a unit" if unit is None else f"{unit!r} is not a unit of time"
        raise DataError(f"{problem}; give unit= as one of {', '.join(_TIMES)}")
    return float(length)


def is_time(unit: str) -> bool:
    return unit in _TIMES


def is_unit(text: str) -> bool:
    return bool(unit_name(text) or _NOT_AGES.fullmatch(_bare(text)))


def are_units(texts: Sequence[str], values: Sequence[bool], values_below: Sequence[bool]) -> bool:
    """Whether a row holds no value, and names a unit above a column of values, or has only dashes for none."""
    if len(texts) > 1 and any(texts) and not "".join(texts).strip("-\u2013\u2014=[]()"):
        return True
    return not any(values) and any(below and is_unit(text) for text, below in zip(texts, values_below, strict=False))


def _bare(text: object) -> str:
    return folded(text).encode(errors="replace").decode().strip("()[]. ").removeprefix("in ")
