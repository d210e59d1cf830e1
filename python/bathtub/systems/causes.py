"""Common-cause groups: the combinations of members that fail together, and each one's share of a member's failures."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from ..errors import DataError, LimitError
from .formula import Formula, call
from .inputs import Number, within

MODELS = {"beta": "beta-factor", "alpha": "alpha-factor", "mgl": "MGL", "phi": "phi-factor"}
MOST_EVENTS = 10_000
Share = float | Formula


class Group(NamedTuple):
    """``others`` are members that are not in the structure. They still count in the size of the group."""

    name: str
    members: tuple[str, ...]
    model: str
    factors: tuple[Any, ...]
    others: tuple[str, ...]

    def share(self, failed: int) -> Share:
        """Of one member's failures, that due to one given combination of so many members."""
        if self.model == "beta":
            found = call("sub", 1.0, self.factors[0]) if failed == 1 else call("add", self.factors[0])
        else:
            found = call(MODELS[self.model], len(self.members + self.others), failed, *self.factors)
        if found._sources() or found._core.timed:
            return found
        if not 0 <= (share := found._core.value(0)) <= 1:
            raise DataError(f"the factors of {self.name!r} must lie between 0 and 1, and not all be 0")
        return share

    def events(self) -> Iterator[tuple[str, list[str], Share]]:
        """The name of each common-cause event, the members of the structure that it fails, and its share."""
        if self.model == "beta":
            yield self.name, list(self.members), self.share(2)
            return
        everyone, sizes = self.members + self.others, range(2, len(self.factors) + 1 + (self.model == "mgl"))
        if sum(math.comb(len(everyone), size) for size in sizes) > MOST_EVENTS:
            raise LimitError(f"{self.name!r} has over {MOST_EVENTS:,} combinations; give fewer factors, or a beta")
        for size in sizes:
            share = self.share(size)
            for together in itertools.combinations(everyone, size):
                if failed := [name for name in together if name in self.members]:
                    yield f"{self.name}: {', '.join(together)}", failed, share

    def among(self, components: Collection[str]) -> tuple[tuple[str, ...], dict[str, object]]:
        """As ``common_causes=`` takes it, for a structure that has only these components."""
        everyone = self.members + self.others
        others = tuple(name for name in everyone if name not in components)
        model: dict[str, object] = {self.model: self.factors, "others": others}
        return tuple(name for name in everyone if name in components), model


def group_of(name: object, cause: Any) -> Group:
    if not isinstance(cause, tuple) or len(cause) != 2 or not isinstance(cause[0], tuple) or not cause[0]:
        raise TypeError(f'the common cause {name!r} must be (components, beta), as in (["a", "b"], 0.1)')
    given = dict(cause[1]) if isinstance(cause[1], dict) else {"beta": cause[1]}
    members, others = tuple(dict.fromkeys(cause[0])), given.pop("others", ())
    if not isinstance(others, tuple) or not all(isinstance(other, str) for other in others):
        raise TypeError(f"the others of {name!r} must be a list of names")
    if len(given) != 1 or next(iter(given)) not in MODELS:
        raise DataError(f'{name!r} needs one of the models {list(MODELS)}, as in {{"alpha": [0.95, 0.04, 0.01]}}')
    ((model, factors),) = given.items()
    factors = factors if isinstance(factors, tuple) else (factors,)
    size = len({*members, *others})
    most = {"beta": 1, "mgl": size - 1}.get(model, size)
    if size < len(members + others) or not 1 <= len(factors) <= most:
        raise DataError(f"{name!r} has {size} different members, so it takes from 1 to {most} {model} factors")
    factors = tuple(_factor(factor, f"{model} of {name!r}") for factor in factors)
    if model == "phi" and all(isinstance(factor, float) for factor in factors) and abs(sum(factors) - 1) > 1e-4:
        raise DataError(f"the phi factors of {name!r} must sum to 1, not {sum(factors):g}")
    return Group(str(name), members, model, factors, others)


def _factor(value: object, name: str) -> object:
    if isinstance(value, Formula):
        return value
    if isinstance(value, numbers.Real) or not (number := Number(value, name, 1)).sources:
        return within(value, name, 1)
    if not number.bayesian:
        raise DataError(f"{name} must be a number, a prior or a Bayesian estimate")
    return value
