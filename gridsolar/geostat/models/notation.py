"""Reads and writes the text of a model, `name(key=value, ...) + ...`. Nothing in it is ever run."""

import ast
from math import inf
from typing import Any, NamedTuple

from gridsolar.errors import InputError

# Far longer than any real model. It bounds the work that a text can give Python's parser.
LONGEST_TEXT = 10_000
# A message repeats this much of a text that cannot be read.
LONGEST_QUOTE = 200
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
    # Python's parser would stop at a line break or an indent.
    one_line = " ".join(text.split())
    try:
        return _terms(ast.parse(one_line, mode="eval").body)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        raise InputError(f"Cannot read the model {text[:LONGEST_QUOTE]!r}. Write it like: {EXAMPLE}") from None


def is_amount(argument: object) -> bool:
    """Whether an argument of a term is one finite number that is not negative."""
    return isinstance(argument, float) and 0 <= argument < inf


def written(value: Any) -> str:
    """A number, or a table of them, in the shortest text that reads back the same."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    return repr(float(value)).removesuffix(".0")


def written_call(name: str, arguments: dict[str, Any]) -> str:
    """The text of one term. An argument that is already text stands as it is.

    >>> written_call("linear", {"sill": 2.0})
    'linear(sill=2)'
    """
    parts = []
    for key, value in arguments.items():
        if not isinstance(value, str):
            value = written(value)
        parts.append(f"{key}={value}")
    return f"{name}({', '.join(parts)})"


def _terms(node: ast.expr) -> list[Term]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _terms(left) + _terms(right)
        case ast.Call(ast.Name(name), [], keywords):
            arguments = {str(keyword.arg).lower(): _value(keyword.value) for keyword in keywords}
            return [Term(name.lower(), arguments)]
        case ast.Name(name):
            return [Term(name.lower(), {})]
    raise ValueError(node)


def _value(node: ast.expr) -> Any:
    # The parts of a space-time model are models themselves.
    if isinstance(node, ast.Call | ast.BinOp):
        return _terms(node)
    if isinstance(node, ast.List | ast.Tuple):
        return tuple(_value(item) for item in node.elts)
    return float(ast.literal_eval(node))
