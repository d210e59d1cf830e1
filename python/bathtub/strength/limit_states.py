"""The probability that a function of random inputs, a limit state, is 0 or less."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, column, complete, mapping, optional_real, real, whole
from .._display import Report, Reported, counted, figure
from .._estimate import Answer, Kind
from .._life import Life
from .._record import Record
from .._sources import Sources, core_id, source_of_object
from .._spelling import did_you_mean
from .._types import Frame, is_frame
from .._warn import issue_warning, warn
from ..distributions import Discrete
from ..errors import DataError, NoEstimateError
from ..inference import Estimate
from .functions import NamedFunction
from .inputs import checked_inputs, core_input, matrix, refuse_uncertainty
from .margins import Margin
from .model_error import ModelError, core_error

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Method: TypeAlias = Literal["importance-sampling", "form", "mean-value"]


class Options(NamedTuple):
    method: Method
    max_calls: int
    seed: int

    @classmethod
    def checked(cls, method: Method, max_calls: int, seed: int) -> Options:
        fewest = 2000 if _checked_method(method) == "importance-sampling" else 1
        return cls(method, whole(max_calls, "max_calls", fewest), whole(seed, "seed"))


class _Problem(NamedTuple):
    function: Callable[..., object]
    inputs: dict[str, Life | float]
    correlation: Floats | None
    options: Options

    def named(self) -> NamedFunction:
        constants = [name for name, x in self.inputs.items() if isinstance(x, float)]
        arrays = self.options.method == "importance-sampling"
        return NamedFunction(self.function, list(self.inputs), constants=constants, arrays=arrays)

    def core_inputs(self) -> list[tuple[str, _core.Life | float]]:
        return [(name, core_input(x)) for name, x in self.inputs.items()]

    def lives(self) -> list[Life]:
        return [x for x in self.inputs.values() if not isinstance(x, float)]

    def is_discrete(self) -> bool:
        return any(isinstance(life, Discrete) for life in self.lives())

    def is_credible(self) -> bool:
        return all(life._passed_on().credible for life in self.lives())

    def risk(self, function: NamedFunction, error: ModelError | None = None) -> _core.LimitStateRisk:
        method, most, seed = self.options
        # Some calls go to checking that the function treats an array as it does its elements.
        left = max(0, most - function.calls - min(200, most // 20))
        added = None if error is None else (error._core, core_id(source_of_object(error)))
        found = _core.LimitStates.risk(function, self.core_inputs(), self.correlation, (method, left, seed), added)
        warn(found.warnings)
        fits = {source for life in self.lives() if not life._passed_on().credible for source in life._sources()}
        if len(fits) > 2 and not found.joint:
            text = f"the bounds come from separate draws of {len(fits)} fits, whose biases add up with few values"
            issue_warning(f"{text}; give those that matter least as a fit's .distribution", approximate=True)
        return found


class LimitState(Reported, Margin):
    """The result of ``limit_state``. Its answers are floats, or estimates where an input is a fit or a posterior.

    ``simulation_error`` is the standard error of the probabilities, and ``calls`` the points at which the function was
    evaluated. ``reliability_index`` is the normal score of the reliability. ``design_point`` holds the likeliest
    inputs at which the item fails, and ``importance`` each input's share of the risk there, as FORM defines them. Both
    are None where no such point was found.

    ``nominal`` is the function at the inputs' means. The margin's ``mean`` is to second order and its ``sd`` to first;
    ``second_order_sd`` holds for normal inputs. Only ``method="mean-value"`` takes the probabilities from them.

    >>> inputs = {"strength": bt.Normal(mu=50, sigma=4), "load": bt.Normal(mu=30, sigma=3)}
    >>> found = bt.strength.limit_state(lambda strength, load: strength - load, inputs)
    >>> round(found.reliability_index, 6), round(found.design_point["load"], 2), round(found.importance["load"], 2)
    (4.0, 37.2, 0.36)
    """

    nominal: float | None
    second_order_sd: float | None
    method: Method
    reliability_index: float
    simulation_error: float
    calls: int | None
    design_point: dict[str, float] | None
    importance: dict[str, float] | None
    _defaults: ClassVar = {}

    def __init__(
        self,
        *,
        nominal: float | None,
        mean: float | None,
        sd: float | None,
        second_order_sd: float | None,
        method: Method = "mean-value",
        reliability_index: float | None = None,
        simulation_error: float = 0,
        calls: int | None = None,
        design_point: Mapping[str, float] | None = None,
        importance: Mapping[str, float] | None = None,
        bins: ArrayLike | None = None,
        draws: ArrayLike = (),
        plug_in: bool = True,
        credible: bool = False,
        joint: bool = False,
    ) -> None:
        given = {"nominal": nominal, "mean": mean, "sd": sd, "second_order_sd": second_order_sd}
        moments = {name: optional_real(x, name) for name, x in given.items()}
        rows = None if bins is None else complete(bins, "bins")
        if rows is not None and (rows.ndim != 2 or len(rows) != 3):
            raise DataError("bins must be three lists: their means, their sds and the logarithms of their weights")
        found = {
            "method": _checked_method(method),
            "simulation_error": real(simulation_error, "simulation_error"),
            "calls": None if calls is None else whole(calls, "calls"),
            "design_point": _by_name(design_point, "design_point"),
            "importance": _by_name(importance, "importance"),
        }
        self._draws = column(complete(draws, "draws"), "draws").tolist()
        self._histogram = None if rows is None else _core.Histogram(*rows.tolist())
        self._problem: _Problem | None = None
        self._with_error: dict[ModelError, _core.LimitStateRisk] = {}
        if method == "mean-value":
            Record.__init__(self, **moments)
            margin = Margin(mean=real(mean, "mean"), sd=real(sd, "sd"))
            vars(self).update(found, reliability_index=margin.mean / margin.sd)
        else:
            index = real(reliability_index, "reliability_index")
            Record.__init__(self, **moments, **found, reliability_index=index)
            kept = None if rows is None else tuple(map(tuple, rows.tolist()))
            self._fields.update(bins=kept, draws=tuple(self._draws), plug_in=bool(plug_in), credible=bool(credible))
            self._fields.update(joint=bool(joint))
        vars(self).update(crossing_scale=None)

    def corner_bound(
        self, t: float | None = None, confidence: float = 0.90, *, error: ModelError, initial: bool = True
    ) -> float:
        """A cautious lower bound to check by hand: the reliability at one corner of an exponential error's prior."""
        if self.method == "mean-value" or t is not None or (core := core_error(error)) is None:
            return super().corner_bound(t, confidence, error=error, initial=initial)
        if self._draws:
            raise NoEstimateError("a corner bound leaves out the uncertainty of a fit; use reliability(error=).lower()")
        return self._distribution().corner(core, real(confidence, "confidence"))

    def to_frame(self) -> pd.DataFrame:
        """Each input's value at the design point and its importance factor. A mean-value result has no rows."""
        import pandas as pd

        table = pd.DataFrame(self._rows(), columns=["input", "design_point", "importance"])
        return table.set_index("input")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the importance factors, with each input's value at the design point, and return the Axes."""
        from ..plots import strength

        if not (rows := self._rows()):
            why = "the mean-value method finds no" if self.method == "mean-value" else "this limit state has no single"
            raise NoEstimateError(f"{why} design point, so there are no importance factors to draw")
        return strength.importance(ax, rows, f"{self._finding()}\nReliability index {figure(self.reliability_index)}")

    def _rows(self) -> list[tuple[str, float, float]]:
        shares, values = self.importance or {}, self.design_point or {}
        return sorted(((name, values.get(name, math.nan), x) for name, x in shares.items()), key=lambda row: -row[2])

    def _chance(self, works: bool, error: ModelError | None, t: float | None, initial: bool) -> Answer:
        if self.method == "mean-value" or t is not None:
            return super()._chance(works, error, t, initial)
        core, recipe = core_error(error), (self._chance, (works, error, t, initial))
        kind: Kind = "reliability" if works else "unreliability"
        if error is not None and (self._draws or self._histogram is None):
            again = self._again(error)
            index, spread, draws = again.index, again.simulation_error, again.draws
            plug_in, joint = again.plug_in, again.joint
        elif core is not None and core.is_certain():
            found = self._distribution().chance(core, works)
            warn(found.warnings)
            return found.value
        elif core is not None:
            return Estimate(self._distribution().estimate(core, works), kind, recipe, kind=kind)
        else:
            index, spread, draws = self.reliability_index, self.simulation_error, self._draws
            plug_in, joint = self._fields["plug_in"], self._fields["joint"]
        if not draws:
            return getattr(_core.LimitStates.probabilities(index), kind)
        estimates = _core.LimitStates.estimate(index, spread, draws, plug_in, self._fields["credible"], joint, works)
        return Estimate(estimates, kind, recipe, kind=kind)

    def _distribution(self) -> _core.Histogram:
        if self._histogram is None:
            raise NoEstimateError("the margin was never seen to change sign, so its distribution was not kept")
        return self._histogram

    def _again(self, error: ModelError) -> _core.LimitStateRisk:
        """The analysis with the error as one more input, where no one distribution of the margin is known."""
        if error not in self._with_error:
            if self._problem is None:
                raise NoEstimateError("error= needs the function, which a copy does not keep; call limit_state again")
            function = self._problem.named()
            if _moments(self._problem, function, second_order=False).get("nominal") != self.nominal:
                raise DataError("the function has changed since this result was made; call limit_state again")
            self._with_error[error] = self._problem.risk(function, error)
        return self._with_error[error]

    def _sources(self) -> Sources:
        lives = [] if self._problem is None else self._problem.lives()
        return frozenset().union(*(life._sources() for life in lives)) or source_of_object(self)

    def _finding(self) -> str:
        found = self.unreliability()
        if isinstance(found, Estimate):
            bound = f"at most {figure(float(found.upper(0.90)))} at 90% ({found.coverage})"
            return f"Probability of failure {figure(float(found.value))}, and {bound}"
        if self._histogram is None:
            outcome = "failure" if self.reliability_index > 0 else "survival"
            return f"No {outcome} was found; its probability is below about {self.simulation_error:.0e}"
        if self.method == "form":
            return f"Probability of failure {figure(found)} by FORM, which is unchecked and can be far off"
        return f"Probability of failure {figure(found)}, with a standard error of {self.simulation_error:.2g}"

    def _report(self) -> Report:
        if self.method == "mean-value":
            rows = [*self._fields.items(), ("unreliability", self.unreliability())]
            return Report(["Margin from a limit state"], ["", "value"], rows)
        how = f"{'FORM' if self.method == 'form' else 'importance sampling'}, {counted(self.calls or 0, 'call')}"
        heading = [self._finding(), f"Reliability index {figure(self.reliability_index)} ({how})"]
        return Report(heading, ["input", "design point", "importance"], [(*r[:2], f"{r[2]:.3f}") for r in self._rows()])


def limit_state(
    function: Callable[..., ArrayLike],
    inputs: Mapping[str, Life | float],
    *,
    correlation: ArrayLike | None = None,
    method: Method = "importance-sampling",
    max_calls: int = 100_000,
    seed: int = 0,
) -> LimitState:
    """The probability that a ``function`` of random ``inputs``, which it takes by name, is 0 or less.

    An input is a number, a distribution, a fit or a posterior. ``correlation`` is a matrix in their order, or a frame
    labelled with their names. The function is evaluated at no more than ``max_calls`` points, on arrays if it accepts
    them.

    The default ``method`` integrates over the inputs' own distributions. ``"form"`` takes tens of calls, for a function
    that is costly, and is not checked. ``"mean-value"`` takes the margin as normal, which can be wrong a thousandfold.

    >>> inputs = {"yields": bt.Weibull(shape=10, scale=400), "area": 200, "force": bt.Normal(mu=30_000, sigma=3000)}
    >>> f"{bt.strength.limit_state(lambda yields, area, force: yields * area - force, inputs).unreliability():.2g}"
    '8.3e-05'
    """
    options, given = Options.checked(method, max_calls, seed), checked_inputs(mapping(inputs, "inputs"))
    if is_frame(correlation):
        correlation = _in_order(correlation, list(given))
    correlated = None if correlation is None else np.array(matrix(correlation, "correlation"))
    problem = _Problem(function, given, correlated, options)
    if method != "importance-sampling":
        refuse_uncertainty(given, method)
    if method == "mean-value":
        return _by_mean_values(problem)
    named, count = problem.named(), len(problem.lives())
    moments = _moments(problem, named, second_order=method != "form" and 2 * count**2 < options.max_calls / 3)
    found = problem.risk(named)
    varying = [(i, name) for i, (name, x) in enumerate(given.items()) if not isinstance(x, float)]

    def by_name(values: Sequence[float] | None) -> dict[str, float] | None:
        # A discrete input has no slope, so its importance would be 0 however much it matters.
        return None if values is None or problem.is_discrete() else {name: values[i] for i, name in varying}

    result = LimitState(
        nominal=moments.get("nominal"),
        mean=moments.get("mean"),
        sd=moments.get("sd"),
        second_order_sd=moments.get("second_order_sd"),
        method=method,
        reliability_index=found.index,
        simulation_error=found.simulation_error,
        calls=named.calls,
        design_point=by_name(found.design_point),
        importance=by_name(found.importance),
        bins=None if (bins := found.bins) is None else [bins.means, bins.sds, bins.ln_weights],
        draws=found.draws,
        plug_in=found.plug_in,
        credible=problem.is_credible(),
        joint=found.joint,
    )
    result._problem = problem
    return result


def _moments(problem: _Problem, function: NamedFunction, *, second_order: bool) -> dict[str, float]:
    """Those that exist. A function of a discrete input need not have a value at its mean."""
    found, optional = None, problem.is_discrete() and problem.options.method != "mean-value"
    with contextlib.suppress(DataError) if optional else contextlib.nullcontext():
        found = _core.LimitStates.moments(function, problem.core_inputs(), problem.correlation, second_order)
    figures = {name: getattr(found, name, None) for name in ("nominal", "mean", "sd", "second_order_sd")}
    return {name: x for name, x in figures.items() if x is not None and not math.isnan(x)}


def _by_mean_values(problem: _Problem) -> LimitState:
    found = _moments(problem, problem.named(), second_order=True)
    if len(found) < 4:
        raise DataError('for method="mean-value" the inputs and the margin must each have a finite mean and sd')
    sd, second = found["sd"], found["second_order_sd"]
    if not sd:
        raise DataError("to first order the function does not vary at the inputs' means, so it gives no normal margin")
    if second > 1.02 * sd:
        text = f"the function bends (sd {sd:.4g}, or {second:.4g} to second order), so the margin is not normal"
        issue_warning(text, approximate=True)
    return LimitState(nominal=found["nominal"], mean=found["mean"], sd=sd, second_order_sd=second)


def _checked_method(method: Method) -> Method:
    if not isinstance(method, str) or method not in get_args(Method):
        raise DataError(
            f'method must be "importance-sampling", "form" or "mean-value", not {method!r}'
            f"{did_you_mean(method, get_args(Method))}"
        )
    return method


def _by_name(values: Mapping[str, float] | None, name: str) -> dict[str, float] | None:
    return None if values is None else {str(key): real(x, name) for key, x in mapping(values, name).items()}


def _in_order(table: Frame, names: list[str]) -> Floats:
    """A frame of correlations is read by its labels."""
    columns, rows = list(table.columns), list(getattr(table, "index", table.columns))
    if all(isinstance(label, int) for label in columns):
        return matrix(table, "correlation")
    rows = columns if all(isinstance(label, int) for label in rows) else rows
    if not len(rows) == len(columns) == len(names) or not set(rows) == set(columns) == set(names):
        raise DataError(f"the correlation's rows and columns must be labelled with the inputs, {names}")
    return matrix(table, "correlation")[np.ix_([rows.index(x) for x in names], [columns.index(x) for x in names])]
