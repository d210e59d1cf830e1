"""How much an answer owes to the prior."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypedDict, Unpack

from .._arrays import real
from .._display import Report, Reported, percent
from .._estimate import Recipe
from .._record import rebuild
from .._warn import captured_warnings
from ..data.accepted import Data, Keywords, life_data
from ..data.life import LifeData
from ..distributions import Distribution, Family, as_family
from ..errors import ConvergenceError, DataError, NoEstimateError
from .fitting import fit
from .posteriors import Prior, checked_prior, posterior
from .quantities import Quantity, core_key, label_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

REFERENCE, NONE = "reference prior", "no prior"


class _Row(TypedDict, total=False):
    prior: str
    value: float
    lower: float
    upper: float
    confidence: float
    statistic: str
    note: str


class _Arguments(TypedDict):
    data: LifeData
    family: type[Distribution]
    priors: Mapping[str, Prior]
    of: str | Quantity
    confidence: float


def sensitivity(
    data: Data,
    family: Family,
    priors: Mapping[str, Prior],
    *,
    of: str | Quantity,
    confidence: float = 0.90,
    **columns: Unpack[Keywords],
) -> Sensitivity:
    """One answer under each of the named ``priors``, under the reference prior, and by maximum likelihood with none.

    >>> data = bt.LifeData.from_failures([410, 760, 1150], right_censored=[1400] * 7)
    >>> priors = {"wear-out": {"shape": bt.Gamma(shape=9, rate=3)}, "random": {"shape": 1}}
    >>> bt.sensitivity(data, bt.Weibull, priors, of=bt.BLife(0.10)).to_frame().prior.tolist()
    ['wear-out', 'random', 'reference prior', 'no prior']
    """
    data, family = life_data(data, columns, sensitivity), as_family(family)
    if not isinstance(priors, Mapping) or not all(isinstance(prior, Mapping) for prior in priors.values()):
        raise TypeError('priors must map names to priors, as in {"handbook": {"shape": bt.Gamma(shape=4, rate=2)}}')
    if core_key(of)[1].ndim:
        raise DataError(f"of= must be one quantity, but {of!r} names several")
    if taken := priors.keys() & {REFERENCE, NONE}:
        raise DataError(f"a row named {taken.pop()!r} is always added; give your prior another name")
    named, level = {name: checked_prior(prior) for name, prior in priors.items()}, real(confidence, "confidence")
    rows: list[_Row] = []
    for name, prior in [*named.items(), (REFERENCE, {}), (NONE, None)]:
        row: _Row = {"prior": name, "confidence": level}
        with captured_warnings() as notes:
            try:
                estimate = (fit(data, family) if prior is None else posterior(data, family, prior))[of]
                row |= {"value": float(estimate.value), "statistic": estimate._core.statistic()}
                row["lower"], row["upper"] = map(float, estimate.interval(level))
            except (NoEstimateError, ConvergenceError) as error:
                notes.append(("", str(error)))
        rows.append(row | {"note": "; ".join(message for _, message in notes)})
    return Sensitivity(rows, {"data": data, "family": family, "priors": named, "of": of, "confidence": level})


class Sensitivity(Reported):
    """The result of ``bt.sensitivity``.

    >>> found = bt.sensitivity(bt.LifeData([12, 30, 48]), bt.Weibull, {"random": {"shape": 1}}, of=bt.MeanLife())
    >>> len(found.to_frame())
    3
    """

    __slots__ = ("_arguments", "_rows")

    def __init__(self, rows: list[_Row], arguments: _Arguments) -> None:
        self._rows, self._arguments = rows, arguments

    def to_frame(self) -> pd.DataFrame:
        """A row for each prior. ``note`` holds a conflict with the data, or the reason for a missing answer."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=["prior", "value", "lower", "upper", "confidence", "statistic", "note"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each value with its interval, and return the Axes."""
        from ..plots import choosing

        answers = [
            choosing.Answer(
                row["prior"], row.get("value"), (row["lower"], row["upper"]) if "lower" in row else None, row["note"]
            )
            for row in self._rows
        ]
        title, note = self._report().heading
        return choosing.sensitivity_plot(ax, answers, title, label_of(self._arguments["of"]), note)

    def __reduce__(self) -> Recipe:
        return rebuild, (sensitivity, self._arguments)

    def _report(self) -> Report:
        given = self._arguments
        title = f"{label_of(given['of'])} under each prior, with {percent(given['confidence'])} intervals"
        columns = ["prior", "value", "lower", "upper", "statistic", "note"]
        rows = [[row.get(name, "") for name in columns] for row in self._rows]
        return Report([title, f"{given['family'].__name__}; {given['data']._description()}"], columns, rows)
