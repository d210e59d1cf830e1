"""Where uncertainty comes from. Answers that share a source are dependent, and are given the same random numbers."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from . import _core
from ._warn import issue_warning
from .errors import DataError


class Source(NamedTuple):
    """A data set under a model, known by their content."""

    data: int
    model: str
    marginal: int = 0
    """Not 0 for one quantity that is drawn from its own distribution, apart from the rest of its model."""


Sources: TypeAlias = frozenset[Source]
_RELATED = "related to"


def source_of_data(data: _core.LifeData | None, model: str, owner: object) -> Sources:
    """Ages at failure do not coincide by chance, so equal ones are one data set. A few counts often do."""
    if data is None:
        return source_of_object(owner)
    tally = data.tally()
    distinctive = tally["exact"] or (len(data) > 4 and tally["interval"] + tally["left"] > 4)
    return frozenset([Source(data.digest() if distinctive else id(data), model)])


def related(sources: Sources, own: Sources) -> Sources:
    """Stands for other data that are among one's ``own``, so that using both models together warns."""
    return frozenset(Source(source.data, f"{_RELATED} {core_id(own)}") for source in sources)


def source_of_object(owner: object) -> Sources:
    """For counts and priors, which may be equal for two parts that were never tested together."""
    return frozenset([Source(id(owner), "")])


def marginal_of(sources: Sources, owner: object) -> Sources:
    return frozenset(source._replace(marginal=id(owner)) for source in sources)


def core_id(sources: Sources) -> int:
    own = sorted(source for source in sources if not source.model.startswith(_RELATED))
    return int.from_bytes(hashlib.blake2b(repr(own).encode(), digest_size=8).digest(), "little")


def check_together(named: Iterable[tuple[str, Sources]]) -> None:
    """Refuses sources whose dependence cannot be kept, and warns of one data set under two models."""
    first: dict[int, tuple[str, Source]] = {}
    for name, sources in named:
        for source in sorted(sources):
            other_name, other = first.setdefault(source.data, (name, source))
            if other == source or other_name == name:
                continue
            if other.model == source.model:
                raise DataError(
                    f"what is known of {other_name} and {name} comes from one model, so it is not independent; "
                    "give both the model itself, or both the very same estimate"
                )
            issue_warning(
                f"{other_name} and {name} are different models of the same data, which are counted as if they were "
                "two independent tests; use one model for both"
            )
            first[source.data] = name, source


def overlap(first: Sources, second: Sources) -> bool:
    return not {source[:2] for source in first}.isdisjoint(source[:2] for source in second)
