"""What pooled lives and pooled rates have in common."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, optional_real, real, whole
from .._core import Estimates, Life
from .._display import Report, Reported, counted, percent
from .._estimate import Estimate, Recipe
from .._progress import in_blocks
from .._record import rebuild
from .._sources import Source, Sources, core_id
from .._spelling import did_you_mean, refuse
from .._warn import issue_warning, warn
from ..data.labels import Label
from ..data.life import LifeData
from ..distributions import Distribution, Gamma
from ..errors import DataError, NoEstimateError
from ..inference.model import LifeModel
from ..inference.quantities import Quantity
from ..inference.summarised import Summarised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Method: TypeAlias = Literal["integrated", "maximum-likelihood"]
Priors: TypeAlias = dict[str, Distribution | float]
Asked: TypeAlias = dict[str, tuple[str, float]]
"""The core's name and argument of each quantity, by its label."""
# A prior that vanishes at 0 keeps scant data from passing for evidence that the groups are alike.
USUAL_SPREAD = Gamma(shape=2, rate=2)
_NO_SPREAD = "the fitted spread is 0 and there are no bounds; leave out method="


def is_integrated(method: object) -> bool:
    if not isinstance(method, str) or method not in get_args(Method):
        refuse("method", method, get_args(Method))
    return method == "integrated"


def checked_priors(prior: object, names: Sequence[str], symbols: Mapping[str, str]) -> Priors:
    if not isinstance(given := {} if prior is None else prior, Mapping):
        raise TypeError(f'prior must map names to distributions or numbers, as in {{"{names[0]}": bt.Gamma(...)}}')
    own = {symbol: name for name, symbol in symbols.items()}
    found: Priors = {}
    for key, value in given.items():
        if (name := own.get(key, str(key))) not in names or name in found:
            refuse("each key of prior, given once,", key, names)
        found[name] = value if isinstance(value, Distribution) else real(value, f"the prior on {key}")
    return found


def core_prior(prior: Distribution | float) -> _core.Distribution | float:
    return prior._core if isinstance(prior, Distribution) else prior


class Pool(Reported, Mapping[Label, "Group"]):
    """A mapping from each group to its life, given the data of all of them."""

    _not_a_life = "choose one group, as in pool[group], or a new one with pool.new"
    _family: type[Distribution]
    _by: str
    _problems: Mapping[Label, str] = {}
    """Why each group was left out."""

    def __init__(self, core: _core.Pool, labels: Sequence[Label], priors: Priors, digest: int, recipe: Recipe) -> None:
        self._core, self._priors, self._digest, self._recipe = core, priors, digest, recipe
        self._positions = dict(zip(labels, range(len(labels)), strict=True))
        if core.collapsed:
            issue_warning(f"the groups differ no more than chance would have them, so {_NO_SPREAD}")

    @property
    def population(self) -> Population:
        """The distribution that the groups come from. Index it by a parameter's name."""
        return Population(self)

    @property
    def new(self) -> Group:
        """A new group from the same population, of which nothing else is known."""
        return group(self, None)

    @property
    def log_likelihood(self) -> float:
        """That of the fitted population, with ``method="maximum-likelihood"``."""
        if (found := self._core.log_likelihood) is None:
            raise NoEstimateError('the population was integrated out; for its maximum give method="maximum-likelihood"')
        return found

    @property
    def prior(self) -> dict[str | Quantity, Distribution | float]:
        """What the population says of a new group, for ``bt.posterior``."""
        raise NotImplementedError

    def _as_prior(self, family: type[Distribution]) -> dict[str | Quantity, Distribution | float]:
        if family is not self._family:
            raise DataError(f"this pool is a prior for a {self._family.__name__} life, not for a {family.__name__}")
        return self.prior

    def __getitem__(self, label: Label) -> Group:
        if label in self._problems:
            raise KeyError(f"group {label!r} was left out: {self._problems[label]}")
        if label not in self._positions:
            is_parameter = label in dict(self._core.parameters())
            hint = f"; write .population[{label!r}]" if is_parameter else did_you_mean(label, self._positions)
            raise KeyError(f"there is no group {label!r}{hint}")
        return group(self, label)

    def __contains__(self, label: object) -> bool:
        return label in self._positions

    def __iter__(self) -> Iterator[Label]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _pooled(
        self, asked: Asked, confidence: float | None, blocks: Iterator[tuple[int, int]] | None = None
    ) -> Floats:
        """By group, then quantity, and then the value and any limits."""
        blocks = blocks or in_blocks(len(self), "groups", 32)
        found = [self._core.table(block, list(asked.values()), confidence) for block in blocks]
        return np.concatenate(found).reshape(-1, len(asked), 1 if confidence is None else 3)

    def _own(self, asked: Asked, confidence: float | None, positions: Sequence[int] | None = None) -> Floats:
        """The same from each group's own data."""
        raise NotImplementedError

    def _frame(self, counts: Mapping[str, ArrayLike], asked: Asked, confidence: float | None) -> pd.DataFrame:
        import pandas as pd

        from .._tables import summary_of

        if (level := optional_real(confidence, "confidence")) is not None:
            warn(self._core.warnings())
        columns: dict[str, Any] = dict(counts)
        if asked:
            pooled, own = self._pooled(asked, level), self._own(asked, None)
            for i, name in enumerate(asked):
                columns[f"own {name}"] = own[:, i, 0]
                columns |= dict(zip([name, f"{name} lower", f"{name} upper"], pooled[:, i].T, strict=False))
        if self._core.collapsed and level is not None:
            columns["note"] = _NO_SPREAD
        return summary_of(pd.DataFrame(columns, pd.Index(self._as_given(), name=self._by)), {}, self._ages())

    def _plot(self, ax: Axes | None, asked: Asked, confidence: float, most: int, sign: int, x: str, note: str) -> Axes:
        """The worst groups are those with the least of ``sign`` times the quantity."""
        from ..plots.pooling import own_and_pooled

        level, labels, (kind, at) = real(confidence, "confidence"), list(self), next(iter(asked.values()))
        worst = np.argsort(sign * self._pooled(asked, None)[:, 0, 0], kind="stable")[: whole(most, "most", 1)].tolist()
        warn(self._core.warnings())
        pooled, own = self._pooled(asked, level, ((i, i + 1) for i in worst)), self._own(asked, level, worst)
        typical = float(self.new._estimates(kind, np.array([at])).value()[0])
        shown = (
            f"The worst {len(worst)} of {len(self):,} groups" if len(worst) < len(self) else "The worst group is first"
        )
        note = f"{shown}. The lines are {percent(level)} intervals. {note}"
        return own_and_pooled(ax, [labels[i] for i in worst], own[:, 0], pooled[:, 0], typical, self._title(), x, note)

    def _as_given(self) -> list[object]:
        return list(self)

    def _all_data(self) -> LifeData | None:
        return None

    def _data_of(self, label: Label) -> LifeData | None:
        return None

    def _ages(self) -> str:
        return "" if (data := self._all_data()) is None else data._ages()

    def _age_unit(self) -> str | None:
        return None if (data := self._all_data()) is None else data.unit

    def _title(self) -> str:
        raise NotImplementedError

    def _description(self) -> list[str]:
        raise NotImplementedError

    def _heading(self) -> list[str]:
        if self._core.log_likelihood is None:
            how = "Prior: " + "; ".join(f"{name}: {prior!r}" for name, prior in self._priors.items())
        else:
            how = f"By maximum likelihood, with log likelihood {self.log_likelihood:.6g}"
        left_out = [f"Left out {counted(len(self._problems), 'group')}; to_frame() says why"] * bool(self._problems)
        return [self._title(), *self._description(), *left_out, how]

    def _counted(self, failures: Floats) -> str:
        return f"{counted(len(self), 'group')}, of which {int((failures == 0).sum()):,} had no failures"

    def _report(self) -> Report:
        return self.population._report()


class Population(Summarised):
    """What a pool's ``population`` gives: the distribution that the groups come from. Index it by a parameter.

    >>> pool = bt.pooling.rates(failures=[0, 3, 9, 1], exposure=[900, 1100, 800, 1000])
    >>> round(pool.population["cv"].value, 1)
    1.2
    """

    def __init__(self, pool: Pool) -> None:
        self._pool, self._parameters = pool, dict(pool._core.parameters())

    def __getitem__(self, key: str) -> Estimate:
        if (name := self._pool._family._own_name(key)) not in self._summarised():
            refuse("the parameter", key, self._parameters)
        return Estimate(self._parameters[name], name, (self.__getitem__, (key,)), kind="parameter")

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The parameters, with two-sided intervals."""
        return self._table(self._summarised(), confidence)

    def __reduce__(self) -> Recipe:
        return rebuild, (population, {"pool": self._pool})

    def _summarised(self) -> list[str | Quantity]:
        order = ["centre", "mean_rate", "spread", "cv", "shape", "sigma", "shape_spread", "rate"]
        return [name for name in order if name in self._parameters]

    def _is_fixed(self, key: str | Quantity) -> bool:
        return self[str(key)].method == "fixed"

    def _ages(self) -> str:
        return self._pool._ages()

    def _heading(self) -> list[str]:
        return self._pool._heading()


class Group(LifeModel):
    """What ``pool[group]`` gives: a life like any other. Groups stay dependent through their population.

    >>> pool = bt.pooling.rates(failures=[0, 3, 9, 1], exposure=[900, 1100, 800, 1000], by=["a", "b", "c", "d"])
    >>> round(pool["a"]["rate"].upper(0.90), 3)
    0.002
    """

    _core: _core.PooledGroup

    def __init__(self, pool: Pool, label: Label | None) -> None:
        self._pool, self._label, self._family = pool, label, pool._family
        self._position = None if label is None else pool._positions[label]
        self._core = pool._core.group(self._position)

    def __reduce__(self) -> Recipe:
        return rebuild, (group, {"pool": self._pool, "label": self._label})

    def _estimates(self, kind: str, at: Floats, given: float | None = None) -> Estimates:
        parameters = dict(self._pool._core.parameters())
        if kind in ("shape", "sigma") and kind in self._summarised() and "shape_spread" not in parameters:
            return parameters[kind]
        return self._core.estimates(kind, at, given)

    def _own_data(self) -> LifeData | None:
        return None if self._label is None else self._pool._data_of(self._label)

    def _all_data(self) -> LifeData | None:
        return self._own_data()

    def _age_unit(self) -> str | None:
        return self._pool._age_unit()

    def _parts(self) -> list[Source]:
        pool = self._pool
        shared = Source(pool._digest, f"pooled {pool._family.__name__} {pool._priors!r} {pool._core.log_likelihood}")
        # Each new group is another one.
        own = id(self) if self._position is None else hash((pool._digest, self._position))
        return [shared, shared._replace(data=own)]

    def _sources(self) -> Sources:
        return frozenset(self._parts())

    def _make_life(self) -> Life:
        return self._core.life(*(core_id(frozenset([source])) for source in self._parts()))

    def _summarised(self) -> list[str | Quantity]:
        return [*{"Lognormal": ["mu", "sigma"], "Exponential": ["rate"]}.get(self._family.__name__, ["shape", "scale"])]

    def _title(self) -> str:
        return f"Pooled {self._family.__name__} life of {'a new group' if self._label is None else self._label}"

    def _heading(self) -> list[str]:
        own = [] if (data := self._own_data()) is None else [data._description()]
        return [self._title(), *own, f"Pooled over {counted(len(self._pool), 'group')}"]


def group(pool: Pool, label: Label | None) -> Group:
    if not isinstance(pool, Pool):
        raise DataError("a group belongs to a pool")
    return Group(pool, label)


def population(pool: Pool) -> Population:
    return pool.population
