"""A separate model for each group of units."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Literal, Protocol, TypeVar

from numpy.typing import ArrayLike

from .._arrays import floats, optional_real
from .._display import Report, Reported, counted
from .._estimate import Estimate, Recipe
from .._record import rebuild
from .._spelling import did_you_mean
from .._warn import captured_warnings, issue_warning, warn
from ..data.labels import Label
from ..data.life import LifeData
from ..errors import ConvergenceError, DataError, NoEstimateError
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

    __slots__ = ("_data", "_make", "_models", "_notes", "_parts", "_problems", "_recipe")
    _not_a_life = "choose one group's fit, as in fits[group]"

    def __init__(self, data: LifeData, make: Callable[[LifeData], _Model], recipe: Recipe) -> None:
        self._data, self._make, self._recipe, self._parts = data, make, recipe, data.by_group()
        self._models: dict[Label, _Model] = {}
        self._problems: dict[Label, str] = {}
        self._notes: dict[Label, list[tuple[str, str]]] = {}
        for group, rows in self._parts.items():
            with captured_warnings() as self._notes[group]:
                try:
                    self._models[group] = make(rows)
                except (NoEstimateError, ConvergenceError) as error:
                    self._problems[group] = str(error)
        reasons = [f"group {group!r} has no fit: {problem}" for group, problem in self._problems.items()]
        if not self._models:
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
        rows = [self._row(group, asked, level) for group in self._parts]
        index = pd.Index(self._as_given(), name=self._data._names.group or "group")
        table = pd.DataFrame(rows, index, ["units", "failures", *figures, "note"])
        return summary_of(table.astype(dict.fromkeys(figures, float)), first._symbols(), self._data._ages())

    def summary(self, *, t: ArrayLike = (), confidence: float = 0.90) -> pd.DataFrame:
        """Each group's summary, one under another."""
        import pandas as pd

        from .._tables import summary_of

        tables = {group: pd.DataFrame(one.summary(t=t, confidence=confidence)) for group, one in self._models.items()}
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
        for group, model in self._models.items():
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
            given = zip(self._parts, self._as_given(), strict=True)
            group = next((own for own, x in given if x == group or str(x) in (group, f"{group} 00:00:00")), group)
        if group in self._problems:
            raise KeyError(f"group {group!r} has no fit: {self._problems[group]}")
        if group not in self._models:
            raise KeyError(f"there is no group {group!r}{did_you_mean(group, self._models)}")
        return self._models[group]

    def __contains__(self, group: object) -> bool:
        return group in self._models

    def __iter__(self) -> Iterator[Label]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _as_given(self) -> list[object]:
        """Flags and dates are kept as text, but a table's index must match the column that they came from."""
        import pandas as pd

        if set(self._parts) <= {"True", "False"}:
            return [group == "True" for group in self._parts]
        dated = all(re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+", str(group)) for group in self._parts)
        return [pd.Timestamp(group) if dated else group for group in self._parts]

    def _first(self) -> _Model:
        return next(iter(self._models.values()))

    def _row(self, group: Label, asked: list[Quantity], confidence: float | None) -> dict[str, object]:
        row: dict[str, object] = {"units": self._parts[group].units, "failures": self._parts[group].failures}
        if group in self._problems:
            return row | {"note": self._problems[group]}
        model = self._models[group]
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
        return row | {"note": "; ".join(dict.fromkeys(text for _, text in self._notes[group] + notes))}

    def _warn_of_modes(self) -> None:
        """Grouped by the cause of failure, each cause would lose the units that it has not yet struck."""
        surviving = [(group, rows) for group, rows in self._parts.items() if rows.units > rows.failures]
        if len(surviving) == 1 and not surviving[0][1].failures and surviving[0][1].units > 1 and len(self._parts) > 1:
            issue_warning(
                f"all the survivors are in group {surviving[0][0]!r}, so the other groups' lives may be too short; if "
                f'the groups are failure modes, write by="mode", mode={self._data._names.group or "..."!r}'
            )

    def _title(self) -> str:
        return f"{self._first()._title()}, by {self._data._names.group or 'group'}"

    def _report(self) -> Report:
        first, shown = self._first(), list(self._parts)[:_MOST_SHOWN]
        names = list(first._estimated())
        rows = {group: self._row(group, [], None) for group in shown if group in self._models}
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

    __slots__ = ()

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
    return Groups(data, lambda rows: maker(rows, **arguments), recipe)
