"""How far a function or a slash reaches in a row of factors."""

from collections import deque
from collections.abc import Iterable
from functools import reduce
from itertools import pairwise, takewhile
from typing import Any, Literal, NamedTuple

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.interface import Ambiguity, Reads
from symbolic_core.latex.tree import Node, row
from symbolic_core.latex.vocabulary import commands

TIMES = {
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


def product(reader: Reads, pieces: Iterable[Piece]) -> Any:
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
        else:
            value = reader.times(operator, value, _run(reader, rest))
    return value


def _run(reader: Reads, rest: deque[Piece]) -> Any:
    """The factors up to the next operator."""
    factors = [_unit(reader, rest)]
    while rest and rest[0].role != "operator":
        factors.append(_unit(reader, rest))
    return reduce(operations.multiply, factors)


def _unit(reader: Reads, rest: deque[Piece]) -> Any:
    if not rest or rest[0].role == "operator":
        raise UnresolvedError("An operator or a function lacks its operand.")
    piece = rest.popleft()
    return (
        piece.value(_argument(reader, piece.item, rest)) if piece.role == "prefix" else piece.value
    )


def _leading_factors(pieces: Iterable[Piece]) -> list[Piece]:
    return list(takewhile(lambda piece: piece.role == "factor", pieces))


def _take(
    reader: Reads, rest: deque[Piece], role: str, plausible: list[int], far_fetched: list[int]
) -> Any:
    """The product of as many pieces as one of the counts says; the first is the likeliest."""
    counts = list(dict.fromkeys([*plausible, *far_fetched]))
    count = counts[0]
    if len(counts) > 1:
        items = [piece.item for piece in rest]
        options = tuple(f"{role} is {row(items[:each])}" for each in counts)
        subject = row(items[: max(counts)])
        count = counts[reader.choose(Ambiguity("reach", subject, options, len(set(plausible))))]
    return product(reader, [rest.popleft() for _ in range(count)])


def _divisor(reader: Reads, rest: deque[Piece]) -> Any:
    """In a/2b the divisor is 2b, as physicists mean it."""
    factors = _leading_factors(rest)
    if not factors:
        return _unit(reader, rest)
    likely = 1 + len(list(takewhile(lambda p: not _stands_apart(p), factors[1:])))
    whole = len(list(takewhile(lambda piece: piece.role != "operator", rest)))
    return _take(reader, rest, "the divisor", [likely, *range(1, len(factors) + 1)], [whole])


def _stands_apart(piece: Piece) -> bool:
    is_exponential = piece.item.core.text == "e" and isinstance(piece.value, sp.exp)
    is_operator = operations.is_matrix(piece.value) or not _commutes(piece.value)
    return is_exponential or piece.item.kind == "stack" or is_operator


def _argument(reader: Reads, function: Node, rest: deque[Piece]) -> Any:
    """The argument of a function that is written without brackets."""
    factors, name = _leading_factors(rest), function.core.text
    if name in _TAKE_ALL:
        return _run(reader, rest)
    if not factors:
        return _unit(reader, rest)
    likely = 1
    for before, piece in pairwise(factors):
        is_rate = _is_rate(before)
        is_closed = before.item.core.kind in ("stack", "fence") and not _is_number(before)
        if _stands_apart(piece) or is_closed or (piece.item.core.is_bracketed and not is_rate):
            break
        likely += 1
    # Nobody takes ln 2x for (ln 2) x, or sin wt for (sin w) t.
    cuts = (n for n in range(1, len(factors)) if not _is_coefficient(factors[n - 1]))
    others = [*cuts, len(factors)]
    after = list(rest)[len(factors) :]
    if after and after[0].item.text == "/" and (below := _leading_factors(after[1:])):
        others += [len(factors) + 1 + count for count in range(1, len(below) + 1)]
        if likely == len(factors) and below[0].item.kind == "number":
            likely = others[-1]
    return _take(reader, rest, f"the argument of {name}", [likely, *others], [])


def _is_coefficient(piece: Piece) -> bool:
    return _is_rate(piece) or piece.item.text in ("a", "b", "j", "l", "m", "n", "p", "q")


def _is_rate(piece: Piece) -> bool:
    return piece.item.kind == "number" or piece.item.core.text in _RATES


def _is_number(piece: Piece) -> bool:
    return getattr(piece.value, "is_number", False)


def _commutes(value: Any) -> bool:
    return getattr(value, "is_commutative", True) is not False
