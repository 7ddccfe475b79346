"""The formulas in a PLECS file. They are parsed and worked out as arithmetic on arrays, and never run as code."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, require

LONGEST, DEEPEST = 2000, 60  # characters, and operations within one another. Together they bound the time too
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_FUNCTIONS: dict[str, Any] = {
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "min": np.minimum,
    "max": np.maximum,
}


_NAMES = ", ".join(_FUNCTIONS)


def evaluate(text: str, value_of: Callable[[str], Any], tables: Mapping[str, Callable[..., Any]]) -> np.ndarray:
    """The formula's value, given that of each name, and the tables for ``lookup('name', x)`` or ``(..., x, y)``."""
    text = " ".join(text.split())
    require(len(text) <= LONGEST, f"A formula is longer than {LONGEST} characters.")
    refusal = f"The formula {text[:80]!r} is not plain arithmetic"
    require(re.fullmatch(r"""[\w .,+\-*/^()=!<>'"]+""", text, re.ASCII), f"{refusal}.")
    source = text.replace("^", "**")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{refusal}.") from None

    def work_out(node: ast.AST, depth: int) -> np.ndarray:
        require(depth <= DEEPEST, f"{refusal}: it has more than {DEEPEST} operations within one another.")
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return np.array(number, float)
            case ast.Name(name):
                return np.asarray(value_of(name), float)
            case ast.BinOp(left, ast.Pow(), ast.BinOp(op=ast.Pow()) as right) if (
                "(" not in source[left.end_col_offset : right.col_offset]
            ):
                raise InputError(f"{refusal}: a^b^c needs brackets.")
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                function, operands = _OPERATORS.get(type(operator)), [left, right]
            case ast.UnaryOp(sign, operand):
                function, operands = _OPERATORS.get(type(sign)), [operand]
            case ast.Call(ast.Name("lookup"), [ast.Constant(str() as name), *operands], []):
                require(name in tables, f"A formula looks up the table {name!r}, which the file does not have.")
                function = tables[name]
            case ast.Call(ast.Name(name), operands, []) if name in _FUNCTIONS and len(operands) == _FUNCTIONS[name].nin:
                function = _FUNCTIONS[name]
            case _:
                function, operands = None, []
        if function is None:
            raise InputError(f"{refusal}: it may hold numbers, names, + - * / ^, comparisons, lookup and {_NAMES}.")
        return np.asarray(function(*(work_out(operand, depth + 1) for operand in operands)), float)

    with np.errstate(all="ignore"):
        return work_out(tree.body, 0)
