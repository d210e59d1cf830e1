"""A separate model for each group of units."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Literal, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, optional_real
from .._display import Report, Reported, counted
from .._estimate import Estimate, Recipe
from .._progress import in_blocks, progress_bar
from .._record import rebuild
from .._spelling import did_you_mean
from .._warn import captured_warnings, issue_warning, warn
from ..data.labels import Label
from ..data.life import LifeData
from ..data.parts import Parts
from ..distributions import Distribution
from ..errors import BathtubError, ConvergenceError, DataError, NoEstimateError
from .fits import Fit
from .outcome import TestOutcome
from .quantities import BLife, Quantity, Reliability, label_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_BANDS, _MOST_WARNINGS, _MOST_SHOWN = 4, 3, 60


class Model(Protocol):
    def reliability(self, t: float, /) -> Estimate: ...
    def b_life(self, p: float, /) -> Estimate: ...
    def summary(self, *, t: ArrayLike, confidence: float) -> pd.DataFrame: ...
    def _title(self) -> str: ...
    def _estimated(self) -> dict[str, Estimate]: ...
    def _symbols(self) -> Mapping[str, str]: ...
    @property
    def plot(self) -> Callable[..., Axes]: ...


_Model = TypeVar("_Model", bound=Model)


class Groups(Reported, Mapping[Label, _Model]):
    """What ``by=`` gives: a mapping from each group to its own fit, posterior or curve.

    A group that has no estimate is left out with a warning, and its row in ``to_frame`` says why.

    >>> table = {"hours": [10, 30, 50, 70], "design": ["old", "old", "new", "new"]}
    >>> curves = bt.nonparametric.kaplan_meier(table, by="design")
    >>> curves["new"].reliability(60).value
    0.5
    """

    __slots__ = ("_data", "_for_rows", "_made", "_make", "_notes", "_parts", "_problems", "_recipe")
    _not_a_life = "choose one group's fit, as in fits[group]"

    def __init__(
        self, data: LifeData, make: Callable[..., _Model], recipe: Recipe, for_rows: Mapping[str, Floats] | None = None
    ) -> None:
        """``for_rows`` holds keywords of ``make`` that have a value for each row, to be shared among the groups."""
        self._data, self._make, self._recipe, self._parts = data, make, recipe, Parts(data)
        self._for_rows = for_rows or {}
        self._made: dict[Label, _Model] = {}
        self._notes: dict[Label, list[tuple[str, str]]] = {}
        failures = self._fit_all()
        self._problems = {group: self._parts.placed(group, str(error)) for group, error in failures.items()}
        reasons = [f"group {group!r} has no fit: {problem}" for group, problem in self._problems.items()]
        if not self:
            if all(isinstance(error, DataError) for error in failures.values()):
                raise DataError(next(iter(self._problems.values())))
            raise NoEstimateError(reasons[0])
        self._warn_of_modes()
        _warn_of_some([("BathtubWarning", reason) for reason in reasons])
        _warn_of_some(
            [(kind, f"group {group!r}: {text}") for group in self._notes for kind, text in self._notes[group]]
        )

    @property
    def data(self) -> LifeData:
        """The data of all the groups."""
        return self._data

    def to_frame(self, *, b_life: ArrayLike = (), t: ArrayLike = (), confidence: float | None = None) -> pd.DataFrame:
        """A row for each group: its units, failures and parameters, and a ``note`` on anything amiss.

        Each fraction in ``b_life`` and each age in ``t`` adds a column, such as ``B10`` or ``R(500)``. With a
        ``confidence``, each figure also has its two-sided interval, in columns such as ``B10 lower``.
        """
        import pandas as pd

        from .._tables import summary_of

        asked: list[Quantity] = [
            *map(BLife, floats(b_life, "b_life").ravel()),
            *map(Reliability, floats(t, "t").ravel()),
        ]
        level, first = optional_real(confidence, "confidence"), self._first()
        ends = [""] if level is None else ["", " lower", " upper"]
        figures = [name + end for name in dict.fromkeys([*first._estimated(), *map(label_of, asked)]) for end in ends]
        values, notes = self._figures(figures, asked, level)
        counts = {"units": self._parts.units.astype(np.int64), "failures": self._parts.failures.astype(np.int64)}
        # Text is slow to put in a frame, and most groups have no note.
        texts = notes if any(notes) else ""
        table = pd.DataFrame(
            {**counts, **dict(zip(figures, values.T, strict=True)), "note": texts}, self._parts.index()
        )
        return summary_of(table, first._symbols(), self._data._ages())

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """Each group's summary, one under another."""
        import pandas as pd

        from .._tables import summary_of

        tables = {group: pd.DataFrame(one.summary(t=t, confidence=confidence)) for group, one in self.items()}
        tables |= {group: pd.DataFrame({"problem": problem}, index=[""]) for group, problem in self._problems.items()}
        return summary_of(pd.concat(tables, names=["group", "quantity"]), self._first()._symbols(), self._data._ages())

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["probability", "reliability", "hazard", "contour"] | None = None,
        confidence: float = 0.90,
        bands: bool | None = None,
        b_life: ArrayLike = (),
        suspensions: bool | None = None,
        parameters: bool | None = None,
    ) -> Axes:
        """Draw every group on the same Axes, and return them.

        Confidence ``bands`` are drawn by default for up to four groups, since more would hide the lines. The other
        options are those of one group's plot.
        """
        from ..plots.labelling import caption

        banded = kind == "contour" or (len(self) <= _MOST_BANDS if bands is None else bands)
        given = {"kind": kind, "suspensions": suspensions, "parameters": parameters}
        options: dict[str, object] = {name: value for name, value in given.items() if value is not None}
        options |= {"b_life": b_life} if floats(b_life, "b_life").size else {}
        for group, model in self.items():
            ax = model.plot(ax, confidence=confidence if banded else None, label=str(group), **options)
        assert ax is not None
        if banded:
            ax.set_xlim(ax.get_xlim())  # Each band then grows to the full width.
        notes = [self._data._description(), *["Bounds are not drawn"] * (not banded)]
        notes += [f"No fit for {counted(len(self._problems), 'group')}"] * bool(self._problems)
        caption(ax, ". ".join(notes), essential=bool(self._problems))
        return ax

    def __getitem__(self, group: Label) -> _Model:
        if group not in self._parts:
            given = zip(self._parts, self._parts.as_given(), strict=True)
            group = next((own for own, x in given if x == group or str(x) in (group, f"{group} 00:00:00")), group)
        if group in self._problems:
            raise KeyError(f"group {group!r} has no fit: {self._problems[group]}")
        if group not in self._parts:
            raise KeyError(f"there is no group {group!r}{did_you_mean(group, self)}")
        if group not in self._made:
            with captured_warnings():
                return self._made.setdefault(group, self._model_of(group))
        return self._made[group]

    def __contains__(self, group: object) -> bool:
        return group in self._parts and group not in self._problems

    def __iter__(self) -> Iterator[Label]:
        return (group for group in self._parts if group not in self._problems)

    def __len__(self) -> int:
        return len(self._parts) - len(self._problems)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _model_of(self, group: Label) -> _Model:
        rows = self._parts.core.positions(self._parts.positions[group]) if self._for_rows else []
        return self._make(self._parts[group], **{name: values[rows] for name, values in self._for_rows.items()})

    def _fit_all(self) -> dict[Label, BathtubError]:
        """Notes the groups' warnings, and returns the errors of those that have no fit."""
        failures: dict[Label, BathtubError] = {}
        with progress_bar(len(self._parts), "groups") as advance:
            for group in self._parts:
                with captured_warnings() as self._notes[group]:
                    try:
                        self._made[group] = self._model_of(group)
                    except (NoEstimateError, ConvergenceError, DataError) as error:
                        failures[group] = error
                advance(1)
        return failures

    def _figures(self, names: list[str], asked: list[Quantity], confidence: float | None) -> tuple[Floats, list[str]]:
        """The named columns, and the notes."""
        rows, groups = [], list(self._parts)
        for first, end in in_blocks(len(groups), "groups", 1):
            rows += [self._row(group, asked, confidence) for group in groups[first:end]]
        values = np.array([[row.get(name, np.nan) for name in names] for row in rows], np.float64)
        return values, [str(row["note"]) for row in rows]

    def _first(self) -> _Model:
        return next(iter(self.values()))

    def _row(self, group: Label, asked: list[Quantity], confidence: float | None) -> dict[str, object]:
        parts, position = self._parts, self._parts.positions[group]
        row: dict[str, object] = {"units": int(parts.units[position]), "failures": int(parts.failures[position])}
        if group in self._problems:
            return row | {"note": self._problems[group]}
        model = self[group]
        with captured_warnings() as notes:
            estimates = model._estimated()
            for one in asked:
                ask = model.b_life if isinstance(one, BLife) else model.reliability
                estimates[label_of(one)] = ask(float(one._at))
            for name, estimate in estimates.items():
                for ends in [[""], [" lower", " upper"]][: 1 + (confidence is not None)]:
                    try:
                        found = (
                            estimate.interval(confidence) if ends[0] and confidence is not None else [estimate.value]
                        )
                        row |= {name + end: x for end, x in zip(ends, found, strict=True)}
                    except (NoEstimateError, ConvergenceError) as error:
                        notes.append(("", f"{name}: {error}"))
        return row | {"note": "; ".join(dict.fromkeys(text for _, text in self._notes.get(group, []) + notes))}

    def _warn_of_modes(self) -> None:
        """Grouped by the cause of failure, each cause would lose the units that it has not yet struck."""
        units, failures = self._parts.units, self._parts.failures
        surviving = np.flatnonzero(units > failures)
        if len(surviving) == 1 and not failures[surviving[0]] and units[surviving[0]] > 1 and len(units) > 1:
            group = list(self._parts)[surviving[0]]
            issue_warning(
                f"all the survivors are in group {group!r}, so the other groups' lives may be too short; if "
                f'the groups are failure modes, write by="mode", mode={self._data._names.group or "..."!r}'
            )

    def _title(self) -> str:
        return f"{self._first()._title()}, by {self._data._names.group or 'group'}"

    def _report(self) -> Report:
        first, shown = self._first(), list(self._parts)[:_MOST_SHOWN]
        names = list(first._estimated())
        rows = {group: self._row(group, [], None) for group in shown if group in self}
        missing = [f"{group} has no fit: {self._problems[group]}" for group in shown if group in self._problems]
        cut = [f"The first {len(shown)} of {len(self._parts):,} groups; to_frame() has them all"]
        titles = [f"{name} ({first._symbols()[name]})" if name in first._symbols() else name for name in names]
        return Report(
            [self._title(), *missing, *cut * (len(shown) < len(self._parts))],
            ["group", "units", "failures", *titles],
            [
                [str(group), *(row.get(name, "") for name in ["units", "failures", *names])]
                for group, row in rows.items()
            ],
        )


def _warn_of_some(found: list[tuple[str, str]]) -> None:
    if len(found) > _MOST_WARNINGS:
        kind, first = found[0]
        found = [(kind, f"{first} (and {len(found) - 1:,} more like this; see the column 'note' of to_frame())")]
    warn(found)


class GroupFits(Groups[Fit]):
    """The result of ``bt.fit`` with ``by=``: a mapping from each group to its fit.

    >>> fits = bt.fit({"hours": [10, 30, 50, 70], "design": ["old", "old", "new", "new"]}, "exponential", by="design")
    >>> round(fits["new"].mean_life().value)
    60
    """

    __slots__ = ("_fitter", "_names", "_values")

    def __init__(
        self,
        data: LifeData,
        make: Callable[[LifeData], Fit],
        recipe: Recipe,
        fitter: _core.Fitter | None,
        family: type[Distribution],
    ) -> None:
        """With a ``fitter`` the core fits all groups at once, and a group's ``Fit`` is made when it is asked for."""
        # A lognormal or gamma has a location only if one was asked for. What is not kept here is worked out on demand.
        fields = {name for base in family.__mro__ for name in inspect.get_annotations(base)} - {"location"}
        self._fitter, self._names = fitter, sorted(name for name in fields if not name.startswith("_"))
        super().__init__(data, make, recipe)

    def _fit_all(self) -> dict[Label, BathtubError]:
        if self._fitter is None:
            return super()._fit_all()
        groups, names = list(self._parts), self._names
        values, warnings, errors = self._at_once([(name, 0.0) for name in names], None)
        self._values = dict(zip(names, values.T, strict=True))
        for position, kind, text in warnings:
            self._notes.setdefault(groups[position], []).append((kind, text))
        return {
            groups[position]: (DataError if of_data else NoEstimateError)(text)
            for position, quantity, of_data, text in errors
            if quantity is None
        }

    def _at_once(
        self, asked: list[tuple[str, float]], confidence: float | None
    ) -> tuple[Floats, list[tuple[int, str, str]], list[tuple[int, int | None, bool, str]]]:
        assert self._fitter is not None
        blocks = in_blocks(len(self._parts), "groups", 2048 if confidence is None else 16)
        found = [self._parts.core.fit(self._fitter, block, asked, confidence) for block in blocks]
        values = np.concatenate([block.figures for block in found]).reshape(len(self._parts), -1)
        return values, [x for block in found for x in block.warnings], [x for block in found for x in block.errors]

    def _figures(self, names: list[str], asked: list[Quantity], confidence: float | None) -> tuple[Floats, list[str]]:
        if self._fitter is None:
            return super()._figures(names, asked, confidence)
        keys = {name: (name, 0.0) for name in self._first()._estimated()}
        keys |= {label_of(one): (one._kind(), float(one._at)) for one in asked}
        positions = self._parts.positions
        texts = {positions[group]: [text for _, text in found] for group, found in self._notes.items()}
        if confidence is not None or not keys.keys() <= self._values.keys():
            values, warnings, errors = self._at_once(list(keys.values()), confidence)
            for position, _, text in warnings:
                texts.setdefault(position, []).append(text)
            for position, quantity, _, text in errors:
                texts.setdefault(position, []).extend([] if quantity is None else [f"{list(keys)[quantity]}: {text}"])
        else:
            values = np.column_stack([self._values[name] for name in keys])
        notes = [""] * len(positions)
        for position, own in (texts | {positions[group]: [text] for group, text in self._problems.items()}).items():
            notes[position] = "; ".join(dict.fromkeys(own))
        return values, notes

    def same_law_test(self) -> TestOutcome:
        """The likelihood-ratio test that all groups share one distribution. Its p value is a large-sample one."""
        fits = list(self.values())
        if self._problems or len(fits) < 2 or fits[0]._options["method"] != "maximum-likelihood":
            raise NoEstimateError("the test needs two or more groups, each with a maximum-likelihood fit")
        if min(fit.data.failures for fit in fits) < 10:
            issue_warning("with fewer than 10 failures in a group this p value tends to be too small", approximate=True)
        with captured_warnings():
            pooled = self._make(self._data)
        found = pooled._core.same_distribution_test([fit._core for fit in fits])
        return TestOutcome._of("Likelihood-ratio test", "a difference between the groups", found)


def by_group(
    maker: Callable[..., _Model], data: LifeData, by: object, arguments: Mapping[str, object]
) -> Groups[_Model]:
    """What a public function gives for its ``by=``."""
    if isinstance(by, str) and by == "mode":
        raise DataError(
            f'{maker.__name__} does not take by="mode"; give it one mode at a time, as in data.by_mode()["seal"]'
        )
    recipe = rebuild, (maker, {"data": data, **arguments, "by": "group"})
    for_rows = {name: x for name, x in arguments.items() if name == "truncation" and isinstance(x, np.ndarray)}
    return Groups(data, lambda rows, **own: maker(rows, **{**arguments, **own}), recipe, for_rows)
