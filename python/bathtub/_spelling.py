"""A wrong name gets the nearest right one."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NoReturn, ParamSpec, TypeVar

from .errors import DataError

_Given = ParamSpec("_Given")
_Result = TypeVar("_Result")
# What other packages, or the trade, call the same thing.
_OTHER_WORDS = {
    "mean_life": "mttf mtbf mean expected_life",
    "reliability": "sf survival survival_function survival_function_ r",
    "hazard": "hf failure_rate hazard_function",
    "cumulative_hazard": "chf",
    "b_life": "b1 b5 b10 b50 blife percentile ppf qf quantile median",
    "interval": "ci cb bounds conf_int confidence_interval confidence_interval_ confidence_bounds",
    "lower": "lcb lower_bound",
    "upper": "ucb upper_bound",
    "sd": "se std stderr standard_error",
    "parameters": "params",
    "log_likelihood": "loglik llf",
    "sample": "rvs random",
    "confidence": "ci cl level alpha",
    "scale": "eta alpha characteristic_life",
    "shape": "beta slope k",
    "location": "loc threshold offset",
    "mu": "mean loc",
    "sigma": "sd std",
    "rate": "lambda lambda_ lam failure_rate",
    "mean": "mtbf mttf",
    "time": "age ages x duration_col",
    "failed": "status event events event_col event_observed",
    "survivors": "suspensions right_censored",
    "right_censored": "suspensions survivors",
    "by": "groupby",
    "unreliability": "cdf ff failure_probability probability",
    "wald": "fisher fisher-matrix fisher_matrix fm greenwood",
    "likelihood-ratio": "lr lrb",
    "maximum-likelihood": "mle ml",
    "rank-regression": "rr rry ls least-squares mrr",
}


def did_you_mean(name: object, names: Iterable[object]) -> str:
    """The end of a message about a name that is not among these. It is empty if none is near."""
    import difflib

    known = {str(other).casefold(): other for other in names}
    word = str(name).casefold()
    same = [right for right, others in _OTHER_WORDS.items() if word in others.split() and right in known]
    near = same or difflib.get_close_matches(word, known, 1, 0.65)
    return f"; did you mean {known[near[0]]!r}?" if near else ""


def refuse(keyword: str, value: object, choices: Iterable[str], advice: str = "") -> NoReturn:
    """The error for a value that is not among the choices. It ends with the ``advice``, or else the nearest one."""
    *others, last = names = list(choices)
    listed = ", ".join(f'"{name}"' for name in others)
    options = f'one of {listed}, "{last}"' if len(others) > 1 else f'{listed} or "{last}"'.removeprefix(" or ")
    raise DataError(f"{keyword} must be {options}, not {value!r}{advice or did_you_mean(value, names)}")


def check_keywords(function: Callable[..., object], given: Iterable[str], extra: Iterable[str]) -> None:
    """For a function that passes on the ``extra`` keywords."""
    if unknown := [name for name in given if name not in extra]:
        own = [name for name, one in inspect.signature(function).parameters.items() if one.kind != one.VAR_KEYWORD]
        hint = did_you_mean(unknown[0], [*own, *extra])
        if unknown[0] in ("beta", "shape") and "fixed" in own:
            hint = '; to assume the shape, as in Weibayes, write fixed={"beta": 2}'
        raise TypeError(f"{function.__name__}() has no keyword {unknown[0]!r}{hint}")


def explained(init: Callable[_Given, _Result], title: str) -> Callable[_Given, _Result]:
    """A constructor that, when called wrongly, shows the right call."""

    @functools.wraps(init)
    def construct(*args: _Given.args, **kwargs: _Given.kwargs) -> _Result:
        try:
            return init(*args, **kwargs)
        except TypeError as error:
            if error.__traceback__ is None or error.__traceback__.tb_next is not None:
                raise
            _, *wanted = inspect.signature(init).parameters.values()
            if unknown := [name for name in kwargs if name not in [one.name for one in wanted]]:
                problem = f"has no keyword {unknown[0]!r}{did_you_mean(unknown[0], (one.name for one in wanted))}"
            elif len(args) > 1 + sum(one.kind == one.POSITIONAL_OR_KEYWORD for one in wanted):
                problem = "takes its values by name, so that they cannot be swapped"
            else:
                raise
            names = ", ".join(f"{one.name}=" for one in wanted)
            raise TypeError(f"{title} {problem}{'.' * (problem[-1] != '?')} It takes {names}") from None

    return construct


class Suggesting:
    """Names the nearest attribute when one is missing."""

    __slots__ = ()

    def _instead_of(self, name: str) -> str:
        return did_you_mean(name, (other for other in dir(self) if not other.startswith("_")))

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)
            raise AttributeError(_Missing(self, name))


class _Missing:
    """A message that is worked out only if it is shown, since libraries probe for many attributes."""

    def __init__(self, owner: Suggesting, name: str) -> None:
        self._owner, self._name = owner, name

    def __str__(self) -> str:
        kind = type(self._owner).__name__
        return f"{kind!r} object has no attribute {self._name!r}{self._owner._instead_of(self._name)}"

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)
