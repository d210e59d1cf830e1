"""The arithmetic within one term of a formula. It is read into a tree of allowed operations, and never run as code."""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._arrays import Floats
from .._spelling import did_you_mean
from ..errors import DataError

_Compute: TypeAlias = Callable[[Mapping[str, Floats]], Floats]

_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "I": np.positive,
    "inverse_power": lambda x: -np.log(x),
    "arrhenius": lambda kelvin: _core.Accelerated.KELVIN_PER_EV / np.where(kelvin > 0, kelvin, np.nan),
    "kelvin": np.positive,
    "celsius": lambda x: x + 273.15,
    "fahrenheit": lambda x: (x + 459.67) * 5 / 9,
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_ALLOWED = f"a term may hold columns, numbers, + - * / ** and the functions C, {', '.join(_FUNCTIONS)}"


class Expression(NamedTuple):
    name: str
    columns: tuple[str, ...]
    compute: _Compute | None
    """None for a column as it is."""
    is_categorical: bool = False


def quoted(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if name.isidentifier() and name.isascii() and not keyword.iskeyword(name) else f"`{name}`"


def temperature_units(*terms: Sequence[Expression]) -> dict[str, str]:
    """Of the columns whose unit the terms state."""
    parts = (part for term in terms for part in term if part.compute)
    units = ("celsius", "kelvin", "fahrenheit")
    return {name: unit for part in parts for name in part.columns for unit in units if f"{unit}({name})" in part.name}


def expression(text: str) -> Expression:
    names: dict[str, str] = {}
    columns: list[str] = []

    def stand_in(found: re.Match[str]) -> str:
        names[key := f"_quoted_{len(names)}_"] = found[1]
        return key

    def read(node: ast.expr) -> _Compute:
        match node:
            case ast.Name(id=name):
                columns.append(column := names.get(name, name))
                return lambda values: values[column]
            case ast.Constant(value=int() | float() as number):
                constant = np.array(float(number))
                return lambda _: constant
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                only = read(operand)
                return lambda values: _OPERATORS[type(sign)](only(values))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                first, second = read(left), read(right)
                return lambda values: _OPERATORS[type(operator)](first(values), second(values))
            case ast.BinOp(op=ast.BitXor()):
                raise DataError(f"{text} cannot be used; write ** for a power")
            case ast.Call(
                func=ast.Name(id=name) | ast.Attribute(value=ast.Name(id="np"), attr=name), args=[argument], keywords=[]
            ) if name in _FUNCTIONS:
                if name == "arrhenius" and not re.match(r"(celsius|kelvin|fahrenheit)\(", ast.unparse(argument)):
                    raise DataError(
                        "a temperature needs its unit: write arrhenius(celsius(x)), or kelvin or fahrenheit"
                    )
                inner = read(argument)
                return lambda values: _FUNCTIONS[name](inner(values))
            case ast.Call(func=ast.Name(id="C")):
                raise DataError(
                    f'{text} cannot be used; write C(lot) alone, and order its levels with levels={{"lot": [...]}}'
                )
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
                raise DataError(f"{text} cannot be used in a formula: {_ALLOWED}{did_you_mean(name, _FUNCTIONS)}")
        raise DataError(f"{text} cannot be used in a formula: {_ALLOWED}")

    try:
        match tree := ast.parse(re.sub("`([^`]*)`", stand_in, text).strip(), mode="eval").body:
            case ast.Call(func=ast.Name(id="C"), args=[ast.Name(id=name)], keywords=[]):
                return Expression(names.get(name, name), (names.get(name, name),), None, True)
        compute = read(tree)
    except (SyntaxError, RecursionError, OverflowError):
        raise DataError(f"{text} cannot be read: {_ALLOWED}") from None
    if not columns:
        raise DataError(f"{text} names no column; take it out of the formula")
    return Expression(text.replace("`", ""), tuple(dict.fromkeys(columns)), compute)
