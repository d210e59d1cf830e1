"""Whether designs, suppliers or lots differ, and by how much."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, Unpack

from .. import _core
from .._arrays import real
from .._display import Report, Reported, figure
from .._estimate import Estimate
from .._record import Reduced, rebuild
from .._spelling import refuse
from ..data.accepted import Keywords
from ..data.labels import Label
from ..data.life import LifeData
from ..distributions import Exponential, Family, Weibull, as_family
from ..errors import DataError, LimitError, NoEstimateError
from ..inference import BLife, TestOutcome
from ..inference.quantities import label_of
from .base import likelihood_ratio_test, table_of_tests
from .formula import MOST_COLUMNS
from .models import Bounds, RegressionFit, Specification, checked_bounds
from .observed import Levels, Observed, Source, Values, observing, one_column

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def _groups(observed: Observed, by: str) -> list[Label]:
    if len(groups := observed.levels[by]) < 2:
        raise DataError(f"{by} is {groups[0]!r} in every row, so there is nothing to compare")
    if len(groups) > MOST_COLUMNS:
        raise LimitError(f"{by} has {len(groups):,} levels, but up to {MOST_COLUMNS} groups can be compared")
    return groups


def _column(by: str, columns: Keywords) -> str:
    """The reader's own keyword for the column serves too."""
    return one_column((columns.get("group") or by) if by == "group" else by, "by")


def _levels(by: str, levels: Sequence[Label] | Levels | None) -> Levels | None:
    return levels if levels is None or isinstance(levels, Mapping) else {by: levels}


class GroupComparison(Reported):
    """The result of ``regression.compare``: three nested fits, their tests, and the ratios of B-lives.

    >>> frame = {"hours": [900, 1400, 2000, 430, 590, 910], "maker": list("AAABBB")}
    >>> round(bt.regression.compare(frame, by="maker").ratio("B", shapes="common").value, 1)
    0.4
    """

    __slots__ = ("_by", "_common", "_observed", "_p", "_pooled", "_separate")

    def __init__(self, observed: Observed, by: str, specification: Specification, p: float) -> None:
        _groups(observed, by)
        observed.require_failures(by, "regression.log_rank can still compare the groups")
        self._observed, self._by, self._p = observed, by, p
        renamed = Observed(observed.data, {"group": observed.values[by]})
        self._pooled = RegressionFit(renamed, specification._replace(formula="1"), {})
        self._common = RegressionFit(renamed, specification, {})
        self._separate: RegressionFit | str = "an exponential life has no shape"
        if specification.family is not Exponential:
            try:
                self._separate = RegressionFit(renamed, specification._replace(sigma="group"), {})
            except NoEstimateError:
                self._separate = "some group has too few failures for a shape of its own"
        self.ratio(self.groups[1], shapes="common")  # Refuses a bad fraction.

    @property
    def groups(self) -> list[Label]:
        """The groups; the first is the reference."""
        return list(self._observed.levels[self._by])

    @property
    def pooled(self) -> RegressionFit:
        """One distribution for all groups."""
        return self._pooled

    @property
    def common(self) -> RegressionFit:
        """A scale for each group, and one shape. A group's life is ``common.at(group=...)``."""
        return self._common

    @property
    def separate(self) -> RegressionFit:
        """A scale and a shape for each group."""
        if isinstance(self._separate, str):
            raise NoEstimateError(f'{self._separate}; use shapes="common"')
        return self._separate

    def ratio(
        self,
        group: Label,
        *,
        to: Label | None = None,
        p: float | None = None,
        shapes: Literal["separate", "common"] = "separate",
    ) -> Estimate:
        """A group's B-life over that of the reference, or of the group ``to``. Above 1, it lasts longer.

        Separate ``shapes`` assume less. A common one gives narrower bounds, and the same ratio at every fraction ``p``.
        """
        if shapes not in ("separate", "common"):
            refuse("shapes", shapes, ["separate", "common"])
        model = self._common if shapes == "common" or self._common._family is Exponential else self.separate
        return model.ratio(
            {"group": group}, {"group": self.groups[0] if to is None else to}, self._p if p is None else p
        )

    def tests(self) -> pd.DataFrame:
        """Likelihood-ratio tests that the groups differ: in scale, given one shape; in shape; and in either."""
        return table_of_tests(self._tests(), "difference")

    def summary(self, *, confidence: float = 0.90) -> pd.DataFrame:
        """The ratio of each later group's B-life to the first's, with two-sided intervals."""
        import pandas as pd

        rows = {
            key: (x.value, *x.interval(confidence), confidence, x.method, x.coverage)
            for key, x in self._ratios().items()
        }
        index = pd.MultiIndex.from_tuples(list(rows), names=[self._by, "shapes"])
        return pd.DataFrame(list(rows.values()), index, ["ratio", "lower", "upper", "confidence", "method", "coverage"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw probability paper with each group's failures and its own line, and return the Axes."""
        from ..plots.accelerated import FRACTIONS, MOST_LINES, Level, paper_by_level

        if len(self.groups) > MOST_LINES:
            raise LimitError(f"{len(self.groups)} groups are too many for one sheet of probability paper")
        model, data = self._common if isinstance(self._separate, str) else self._separate, self._all_data()
        codes, columns, lines = self._observed.factor(self._by).codes, data._core.columns(), []
        for code, group in enumerate(self.groups):
            lower, upper, count, entry = (column[codes == code] for column in columns)
            points = LifeData.from_intervals(lower, upper, count, entry)._plotting_positions()
            lines.append(Level(str(group), model.at(group=group).b_life(FRACTIONS).value, points))
        return paper_by_level(
            ax, model._family.__name__, lines, None, self._title(), data._description(), data._age_axis()
        )

    def __reduce__(self) -> Reduced:
        own = {"family": self._common._family, "by": self._by, "p": self._p, "bounds": self._common._bounds}
        return rebuild, (compare, self._observed.arguments() | own)

    def _ratios(self) -> dict[tuple[Label, str], Estimate]:
        kinds: list[Literal["separate", "common"]] = (
            ["common"] if isinstance(self._separate, str) else ["separate", "common"]
        )
        return {(group, shapes): self.ratio(group, shapes=shapes) for group in self.groups[1:] for shapes in kinds}

    def _tests(self) -> dict[str, tuple[TestOutcome, int]]:
        pairs = {"scale": (self._pooled, self._common, 1)}
        if not isinstance(self._separate, str):
            pairs |= {"shape": (self._common, self._separate, 1), "either": (self._pooled, self._separate, 2)}
        found = {}
        for name, (smaller, larger, each) in pairs.items():
            gain, freedom = larger.log_likelihood - smaller.log_likelihood, each * (len(self.groups) - 1)
            found[name] = likelihood_ratio_test(gain, freedom, f"a difference in {name}"), freedom
        return found

    def _all_data(self) -> LifeData:
        return self._observed.data

    def _title(self) -> str:
        return f"{self._common._family.__name__} lives by {self._by}"

    def _report(self) -> Report:
        tests = ", ".join(f"{name} {test.p_value:.3g}" for name, (test, _) in self._tests().items())
        heading = [self._title(), self._all_data()._description(), f"p values for a difference: {tests}"]
        heading += [f"Shapes were not compared: {self._separate}"] * isinstance(self._separate, str)
        rows = [(*key, x.value, *x.interval(0.90)) for key, x in self._ratios().items()]
        return Report(
            heading,
            [self._by, "shapes", f"{label_of(BLife(self._p))} over {self.groups[0]}'s", "5% point", "95% point"],
            rows,
        )


def compare(
    data: Source,
    family: Family = Weibull,
    *,
    by: str = "group",
    levels: Sequence[Label] | Levels | None = None,
    p: float = 0.10,
    bounds: Bounds | None = None,
    covariates: Values | None = None,
    **columns: Unpack[Keywords],
) -> GroupComparison:
    """Compare the lives of the groups in the column ``by``: as one distribution, with a common shape, and separately.

    Ratios are of the age by which the fraction ``p`` fails, against the first of the ``levels``, which are sorted
    unless given. The other arguments are those of ``regression.fit``.

    >>> frame = {"hours": [900, 1400, 2000, 430, 590, 910], "design": ["new"] * 3 + ["old"] * 3}
    >>> bt.regression.compare(frame, by="design", levels=["old", "new"]).ratio("new").value > 1
    True
    """
    specification, by = Specification(as_family(family), "group", bounds=checked_bounds(bounds)), _column(by, columns)
    with observing(compare, data, [by], [by], covariates, _levels(by, levels), columns) as observed:
        return GroupComparison(observed, by, specification, real(p, "p"))


class LogRankTest(Reported):
    """The result of ``regression.log_rank``. A small ``p_value`` is evidence that the groups' lives differ.

    >>> bt.regression.log_rank({"hours": [3, 5, 8, 9], "lot": list("aabb")}, by="lot").degrees_of_freedom
    1
    """

    __slots__ = ("_by", "_found", "_observed", "_strata", "_weights")

    def __init__(self, observed: Observed, by: str, strata: str | None, weights: str) -> None:
        _groups(observed, by)
        self._observed, self._by, self._strata, self._weights = observed, by, strata, weights
        groups, layers = (observed.factor(name).codes.tolist() for name in (by, strata))
        self._found = _core.Regression.log_rank(observed.data._core, groups, layers, weights)

    @property
    def statistic(self) -> float:
        """It is chi-squared if the groups do not differ."""
        return self._found.statistic

    @property
    def degrees_of_freedom(self) -> int:
        """One less than the number of groups, unless some were never at risk with the others."""
        return self._found.freedom

    @property
    def p_value(self) -> float:
        """The chance of so large a statistic if the groups do not differ."""
        return self._found.p_value

    def to_frame(self) -> pd.DataFrame:
        """Each group's units and failures, and the failures to expect if the groups do not differ."""
        import pandas as pd

        units, failures = self._observed.tally(self._by)
        table = {"units": units, "observed": failures, "expected": self._found.expected}
        return pd.DataFrame(table, pd.Index(self._observed.levels[self._by], name=self._by))

    def __reduce__(self) -> Reduced:
        own = {"by": self._by, "strata": self._strata, "weights": self._weights}
        return rebuild, (log_rank, self._observed.arguments() | own)

    def _all_data(self) -> LifeData:
        return self._observed.data

    def _report(self) -> Report:
        title = "Log-rank test" + f" with {self._weights.capitalize()} weights" * (self._weights != "log-rank")
        title += f", within each {self._strata}" * bool(self._strata)
        found = f"statistic {figure(self.statistic)}, degrees of freedom {self.degrees_of_freedom}"
        found += f", p value {self.p_value:.3g}"
        rows = zip(self._observed.levels[self._by], *self._observed.tally(self._by), self._found.expected, strict=True)
        return Report([f"{title}: {found}"], [self._by, "units", "observed", "expected"], list(rows))


def log_rank(
    data: Source,
    *,
    by: str = "group",
    strata: str | None = None,
    weights: Literal["log-rank", "gehan", "peto"] = "log-rank",
    levels: Sequence[Label] | Levels | None = None,
    covariates: Values | None = None,
    **columns: Unpack[Keywords],
) -> LogRankTest:
    """Test whether the groups in the column ``by`` differ in life, with no distribution assumed.

    Units are compared only within each level of ``strata``. The ``weights`` "gehan" (Wilcoxon's test, in Minitab and
    SAS) and "peto" count early failures for more. Curves that cross can give a large p value.

    >>> frame = {"hours": [3, 5, 8, 9, 12, 14], "lot": list("aaabbb")}
    >>> round(bt.regression.log_rank(frame, by="lot").p_value, 3)
    0.025
    """
    by = _column(by, columns)
    names = [*dict.fromkeys([by] if strata is None else [by, one_column(strata, "strata")])]
    with observing(log_rank, data, names, names, covariates, _levels(by, levels), columns) as observed:
        return LogRankTest(observed, by, strata, weights)
