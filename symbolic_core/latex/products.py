"""How far a function or a slash reaches in a row of factors."""

from collections import deque
from collections.abc import Iterable
from functools import reduce
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.tree import Node, row
from symbolic_core.latex.vocabulary import commands

if TYPE_CHECKING:
    from symbolic_core.latex.reading import Reader

_TIMES = {
    r"\cdot": operations.dot,
    r"\times": operations.cross,
    "*": operations.multiply,
    r"\otimes": operations.kronecker,
}
_TAKE_ALL = commands("Tr Re Im")
_RATES = commands("omega Omega beta pi") | {"k"}


class Piece(NamedTuple):
    """A ``prefix`` is a function that still needs its argument; a ``result`` has had it."""

    role: Literal["factor", "result", "prefix", "operator"]
    value: Any
    item: Node


def product(reader: "Reader", pieces: Iterable[Piece]) -> Any:
    rest = deque(pieces)
    if rest and rest[0].item.text in (r"\times", r"\cdot"):  # as after a line break
        rest.popleft()
    value = _run(reader, rest)
    while rest:
        operator = rest.popleft().item.text
        if operator == "/":
            value = operations.multiply(value, operations.inverse(_divisor(reader, rest)))
            if rest and rest[0].role != "operator":
                value = operations.multiply(value, _run(reader, rest))
        elif operator in _TIMES:
            value = _TIMES[operator](value, _run(reader, rest))
        else:
            raise UnresolvedError(f"The operator {operator} has no known meaning.")
    return value


def _run(reader: "Reader", rest: deque[Piece]) -> Any:
    """The factors up to the next operator."""
    factors = [_unit(reader, rest)]
    while rest and rest[0].role != "operator":
        factors.append(_unit(reader, rest))
    return reduce(operations.multiply, factors)


def _unit(reader: "Reader", rest: deque[Piece]) -> Any:
    if not rest or rest[0].role == "operator":
        raise UnresolvedError("An operator or a function lacks its operand.")
    piece = rest.popleft()
    return (
        piece.value(_argument(reader, piece.item, rest)) if piece.role == "prefix" else piece.value
    )


def _leading_factors(pieces: Iterable[Piece]) -> list[Piece]:
    return list(takewhile(lambda piece: piece.role == "factor", pieces))


def _take(reader: "Reader", rest: deque[Piece], role: str, likely: int, others: list[int]) -> Any:
    counts = list(dict.fromkeys([likely, *others]))
    shown = [f"{role} is {row(piece.item for piece in list(rest)[:count])}" for count in counts]
    count = counts[reader.choose(shown)]
    return product(reader, [rest.popleft() for _ in range(count)])


def _divisor(reader: "Reader", rest: deque[Piece]) -> Any:
    """In a/2b the divisor is 2b, as physicists mean it."""
    factors = _leading_factors(rest)
    if not factors:
        return _unit(reader, rest)
    likely = 1 + len(list(takewhile(lambda p: not _stands_apart(p), factors[1:])))
    whole = len(list(takewhile(lambda piece: piece.role != "operator", rest)))
    return _take(reader, rest, "the divisor", likely, [*range(1, len(factors) + 1), whole])


def _stands_apart(piece: Piece) -> bool:
    is_exponential = piece.item.core.text == "e" and isinstance(piece.value, sp.exp)
    is_operator = (
        operations.is_matrix(piece.value) or getattr(piece.value, "is_commutative", None) is False
    )
    return is_exponential or piece.item.kind == "stack" or is_operator


def _argument(reader: "Reader", function: Node, rest: deque[Piece]) -> Any:
    """The argument of a function that is written without brackets."""
    factors, name = _leading_factors(rest), function.core.text
    if name in _TAKE_ALL:
        return _run(reader, rest)
    if not factors:
        return _unit(reader, rest)
    likely = 1
    for before, piece in pairwise(factors):
        is_rate = before.item.kind == "number" or before.item.core.text in _RATES
        is_closed = before.item.core.kind in ("stack", "fence") and not _is_number(before)
        if _stands_apart(piece) or is_closed or (piece.item.core.is_bracketed and not is_rate):
            break
        likely += 1
    others = list(range(1, len(factors) + 1))
    after = list(rest)[len(factors) :]
    if after and after[0].item.text == "/" and (below := _leading_factors(after[1:])):
        others += [len(factors) + 1 + count for count in range(1, len(below) + 1)]
        if likely == len(factors) and below[0].item.kind == "number":
            likely = others[-1]
    return _take(reader, rest, f"the argument of {name}", likely, others)


def _is_number(piece: Piece) -> bool:
    return getattr(piece.value, "is_number", False)
