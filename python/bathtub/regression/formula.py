"""From a formula to the columns of a design. formulaic finds the terms, but is never asked to evaluate them."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Floats
from .._warn import issue_warning
from ..data.labels import Label
from ..errors import DataError, LimitError
from .covariates import Covariate, Factor
from .expressions import Expression, expression, temperature_units

Term: TypeAlias = tuple[Expression, ...]
MOST_COLUMNS = 200
_LONGEST = 10_000


def terms_of(formula: object) -> tuple[Term, ...]:
    """Without the intercept, which every model has."""
    if not isinstance(formula, str):
        raise TypeError(f'a formula is text, such as "log(load) + supplier", not {type(formula).__name__}')
    if len(formula) > _LONGEST:
        raise LimitError(f"a formula can have up to {_LONGEST:,} characters")
    return () if formula.strip() == "1" else _parsed(formula)


@functools.lru_cache(maxsize=256)
def _parsed(formula: str) -> tuple[Term, ...]:
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    try:
        _most_terms(DefaultFormulaParser(include_intercept=False).get_ast(formula))
        found = [list(term.factors) for term in formulaic.Formula(formula, _ordering="none")]
    except (DataError, LimitError):
        raise
    except Exception as error:
        problem = str(error).partition("\n")[0].rstrip(".")
        raise DataError(
            f"the formula {formula!r:.200} cannot be read: {problem}. Join terms with +, and put a name that has "
            'spaces or signs between backticks, as in "log(`Load (kN)`) + supplier"'
        ) from None
    terms = [term for term in found if [factor.expr for factor in term] != ["1"]]
    if len(terms) == len(found):
        raise DataError("a life regression always has an intercept; take the 0 or the - 1 out of the formula")

    def own(factor: Any) -> Expression:
        is_column = factor.eval_method.value == "lookup"
        return Expression(factor.expr, (factor.expr,), None) if is_column else expression(factor.expr)

    return tuple(tuple(map(own, term)) for term in terms)


def _most_terms(node: Any) -> int:
    """A short formula can stand for millions of terms, so they are counted before they are listed."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_most_terms(part) for part in node.args]
    if symbol in ("~", "|", "."):
        raise DataError(
            f'a formula lists only the columns that affect life, with no "{symbol}"; name the ages with time='
        )
    _refuse_arithmetic(symbol, node.args)
    if symbol in ("**", "^"):
        if (power := str(node.args[1])) not in ("1", "2", "3") or sizes[0] == 1:
            raise DataError("in a formula, (a + b)**2 means a, b and their interaction; for a square, write I(a**2)")
        most: int = sizes[0] ** int(power)
    else:
        most = sum(sizes) + (math.prod(sizes) if symbol not in ("+", "-") else 0)
    if most > 50 * MOST_COLUMNS:
        raise LimitError(f"this formula has too many terms; a regression can have up to {MOST_COLUMNS} coefficients")
    return most


def _leaves(node: Any) -> set[str]:
    return set().union(*map(_leaves, node.args)) if hasattr(node, "operator") else {str(node)}


def _refuse_arithmetic(symbol: str, operands: Sequence[Any]) -> None:
    """A formula reads load / area as nesting, x * x as x, and hot - cold as hot, which would pass unnoticed."""
    names = [str(x) for x in operands if not hasattr(x, "operator")]
    numbers = {name for name in names if name.replace(".", "", 1).isdigit()}
    if symbol in ("*", ":") and len(names) == 2 and names[0] == names[1]:
        raise DataError(f"in a formula, {names[0]} times itself is no square; write I({names[0]}**2)")
    is_absent = symbol == "-" and _leaves(operands[-1]).difference({"0", "1"}, *map(_leaves, operands[:-1]))
    has_number = numbers - {"0", "1"} if symbol in ("+", "-") else numbers and symbol not in ("**", "^")
    if symbol == "/" or is_absent or has_number:
        raise DataError(
            f'in a formula, "{symbol}" acts on the list of terms and does no arithmetic; put arithmetic inside I(), as '
            "in I(load / area) or I(1 / (oven + 273.15))"
        )


def columns_of(*terms: Term) -> list[str]:
    return list(dict.fromkeys(name for term in terms for part in term for name in part.columns))


def categorical(*terms: Term) -> set[str]:
    return {part.name for term in terms for part in term if part.is_categorical}


class Coefficient(NamedTuple):
    name: str
    term: str
    parts: tuple[tuple[Expression, int | None], ...]
    """Each with its level, if it is a factor."""


class Design:
    """The coefficients of some terms, with an indicator for each level of a factor after its first."""

    def __init__(self, terms: Sequence[Term], levels: Mapping[str, Sequence[Label]], prefix: str = "") -> None:
        self.terms = {prefix + ":".join(part.name for part in term): term for term in terms}
        self._levels = levels
        self.coefficients = list(itertools.islice(self._listed(prefix), MOST_COLUMNS + 1))
        if len(self.coefficients) > MOST_COLUMNS:
            raise LimitError(
                f"a regression can have up to {MOST_COLUMNS} coefficients, and each level of a factor takes one; "
                "is a column of serial numbers in the formula?"
            )

    def _listed(self, prefix: str) -> Iterator[Coefficient]:
        present = {frozenset(part.name for part in term) for term in [*self.terms.values(), ()]}
        for title, term in self.terms.items():
            choices = [self._choices(part, frozenset(x.name for x in term) - {part.name} in present) for part in term]
            for chosen in itertools.product(*choices):
                parts = tuple(zip(term, chosen, strict=True))
                names = (x.name if i is None else f"{x.name}[{self._levels[x.name][i]}]" for x, i in parts)
                yield Coefficient(prefix + ":".join(names), title, parts)

    def _choices(self, part: Expression, has_margin: bool) -> Sequence[int | None]:
        factors = [name for name in part.columns if name in self._levels]
        if factors and part.compute is not None:
            raise DataError(f"{part.name} needs numbers, but {factors[0]} is a factor, with levels")
        if not factors:
            return [None]
        # The only level of a factor is kept, so that it is refused as a column that does not vary.
        count = len(self._levels[part.name])
        return range(int(has_margin and count > 1), count)

    def outermost(self) -> list[str]:
        """The terms that are part of no interaction."""
        sets = {title: {part.name for part in term} for title, term in self.terms.items()}
        return [title for title, own in sets.items() if not any(own < other for other in sets.values())]

    def columns(self, values: Mapping[str, Covariate]) -> list[Floats]:
        """They may not be finite."""
        numbers = {name: x for name, x in values.items() if not isinstance(x, Factor)}

        def column(part: Expression, level: int | None) -> Floats:
            if part.compute is not None:
                return part.compute(numbers)
            own = values[part.name]
            return np.asarray(own.codes == level, np.float64) if isinstance(own, Factor) else own

        with np.errstate(all="ignore"):
            return [functools.reduce(np.multiply, itertools.starmap(column, x.parts)) for x in self.coefficients]

    def check(self, columns: Sequence[Floats], values: Mapping[str, Covariate], *, by_row: bool) -> None:
        for name, unit in temperature_units(*self.terms.values()).items():
            if unit == "kelvin" and 0 < (least := np.min(np.asarray(values[name]), initial=np.inf)) < 200:
                issue_warning(f"{least:g} K is {least - 273.15:.0f} °C; if {name} is in degrees Celsius, use celsius()")
        for coefficient, column in zip(self.coefficients, columns, strict=True):
            if any(part.compute for part, _ in coefficient.parts) and not (finite := np.isfinite(column)).all():
                row, names = int(finite.argmin()), columns_of(self.terms[coefficient.term])
                where = [f"{name} is {x[row]:g}" for name in names if not isinstance(x := values[name], Factor)]
                raise DataError(
                    f"row {row}: " * by_row + f"{coefficient.term} has no value where {' and '.join(where)}"
                )
