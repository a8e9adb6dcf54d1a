"""Reads the text of a model, `name(key=value, ...) + ...`, into plain terms. Nothing in it is ever run."""

import ast
from typing import Any, NamedTuple

from gridsolar.errors import InputError

LONGEST_TEXT = 10_000
EXAMPLE = "nugget(sill=0.001) + exponential(sill=0.01, range=200)"


class Term(NamedTuple):
    """One call. An argument is a number, a table of numbers, or a list of terms."""

    name: str
    arguments: dict[str, Any]


def read_terms(text: str) -> list[Term]:
    """The terms of a sum.

    >>> read_terms("nugget(sill=1) + linear(sill=2)")
    [Term(name='nugget', arguments={'sill': 1.0}), Term(name='linear', arguments={'sill': 2.0})]
    """
    if len(text) > LONGEST_TEXT:
        raise InputError(f"The model is over {LONGEST_TEXT:,} characters long. Write it like: {EXAMPLE}")
    try:
        return _terms(ast.parse(" ".join(text.split()), mode="eval").body)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        raise InputError(f"Cannot read the model {text[:200]!r}. Write it like: {EXAMPLE}") from None


def written(value: Any) -> str:
    """A number, or a table of them, in the shortest text that reads back the same."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    return repr(float(value)).removesuffix(".0")


def _terms(node: ast.expr) -> list[Term]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _terms(left) + _terms(right)
        case ast.Call(ast.Name(name), [], keywords):
            return [Term(name.lower(), {str(keyword.arg).lower(): _value(keyword.value) for keyword in keywords})]
        case ast.Name(name):
            return [Term(name.lower(), {})]
    raise ValueError(node)


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Call | ast.BinOp):
        return _terms(node)
    if isinstance(node, ast.List | ast.Tuple):
        return tuple(_value(item) for item in node.elts)
    return float(ast.literal_eval(node))
