"""Sums and products."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.interface import Reads
from symbolic_core.latex.names import name_of
from symbolic_core.latex.syntax import parse
from symbolic_core.latex.tree import EMPTY, Node, has_double_sign, row, script, with_sign
from symbolic_core.latex.vocabulary import LARGE

MOST_TERMS_WRITTEN_OUT = 200
_PARITIES = {"even": 0, "odd": 1}


class Index(NamedTuple):
    """A variable of summation. It has a list of values, or limits, or neither."""

    name: Node
    values: tuple[Node, ...] = ()
    first: Node = EMPTY
    last: Node = EMPTY
    excluded: tuple[Node, ...] = ()
    value_at: operations.Function = lambda step: step
    """What the name stands for at an integer between the limits."""
    stride: int = 1
    residue: int = 0
    """Only the integers that leave this, when divided by the stride, are counted."""


def reach(items: Sequence[Node]) -> Sequence[Node]:
    """What a large operator acts on: the rest of the term, short of a quotient of two of them."""
    for place, (slash, following) in enumerate(pairwise(items)):
        if slash.text == "/" and following.core.text in LARGE:
            return items[:place]
    return items


def indices(operator: Node) -> list[Index]:
    r"""Read limits such as ``n=1`` to ``N``, ``s=\pm``, ``a,b=1,2``, ``ij`` and ``n \ne 0``."""
    base, below, above = operator.scripts
    if parities := [node for node in below.walk() if node.text in _PARITIES]:
        return [_of_parity(base, below, above, parities)]
    found: dict[Node, Index] = {}
    waiting: list[Node] = []
    entries = list(below.entries)
    while entries:
        entry = entries.pop(0)
        if entry.kind != "relation":
            waiting += entry.items
            continue
        listed = []
        while entries and all(later.kind != "relation" for later in entries):
            listed.append(entries.pop(0))
        for index in _limited(entry, waiting, listed, above):
            earlier = found.get(index.name)
            is_exclusion = earlier is not None and bool(index.excluded)
            found[index.name] = (
                earlier._replace(excluded=earlier.excluded + index.excluded)
                if earlier and is_exclusion
                else index
            )
        waiting = []
    result = [*found.values(), *(Index(name, last=above) for name in waiting)]
    if not result or any(index.name.core.kind != "symbol" for index in result):
        raise UnresolvedError(f"The range of {operator} is not understood.")
    return result


def _of_parity(base: Node, below: Node, above: Node, parities: list[Node]) -> Index:
    r"""Limits such as ``n odd`` and ``n \ge 1, n odd``."""

    def without_word(node: Node) -> Node | None:
        return (
            row(i for i in node.items if i not in parities) if parities[0] in node.items else None
        )

    entries = [entry.rewritten(without_word) for entry in below.entries]
    entries = [entry for entry in entries if entry != EMPTY]
    ranges = [entry for entry in entries if entry.kind == "relation"] or entries
    if len(parities) == len(ranges) == 1 and EMPTY not in ranges[0].children:
        index, *others = indices(script(base, ranges[0], above))
        if not (others or index.values or index.stride > 1) and {*entries} <= {*ranges, index.name}:
            return index._replace(stride=2, residue=_PARITIES[parities[0].text])
    raise UnresolvedError(f"The range {below} is not understood.")


def _limited(entry: Node, waiting: list[Node], listed: list[Node], above: Node) -> Iterator[Index]:
    signs, sides = entry.text.split(), entry.children
    one = Node("number", "1")

    def moved(limit: Node, sign: str, step: str) -> Node:
        terms = (Node("term", "+", (Node("group", "", (limit,)),)), Node("term", step, (one,)))
        return Node("sum", "", terms) if sign in "<>" else limit

    if len(signs) == 2 and set(signs) <= {"<", r"\le"}:
        first, last = moved(sides[0], signs[0], "+"), moved(sides[2], signs[1], "-")
        yield from (Index(name, (), first, last) for name in sides[1].items)
        return
    infinity = Node("symbol", r"\infty")
    yield from (Index(name) for name in waiting if signs != ["="])
    for name in [*waiting, *sides[0].items] if signs == ["="] else sides[0].items:
        values = [sides[1], *listed]
        dots = [item for value in values for item in value.walk() if item.text == r"\dots"]
        if signs == ["="] and dots:
            yield _dotted(name, values)
        elif signs == ["="] and above != EMPTY and not listed:
            yield Index(name, (), sides[1], above)
        elif signs == ["="] and (listed or has_double_sign(sides[1])):
            both = [with_sign(value, upper) for value in values for upper in (True, False)]
            yield Index(name, tuple(dict.fromkeys(both)))
        elif signs in ([">"], [r"\ge"]) and not listed:
            last = infinity if above == EMPTY else above
            yield Index(name, (), moved(sides[1], signs[0], "+"), last)
        elif signs == [r"\ne"]:
            yield Index(name, last=above, excluded=tuple(values))
        elif signs == [r"\in"] and sides[1].text == r"\mathbb{Z}" and not listed:
            yield Index(name, (), Node("sum", "", (Node("term", "-", (infinity,)),)), infinity)
        else:
            raise UnresolvedError(f"The range {entry} is not understood.")


def _dotted(name: Node, values: Sequence[Node]) -> Index:
    r"""The range ``0, 1, \dots, N``, ``0 \dots N-1`` or ``1, 3, \dots``."""
    before, _, after = ",".join(map(str, values)).partition(r"\dots")
    start, end = parse(before.strip(", ")).entries, parse(after.strip(", ")).entries
    digits = [int(value.text) for value in start if value.text.isdecimal()]
    stride, *others = {b - a for a, b in pairwise(digits)} or {1}
    if not start or end[1:] or others or stride < 1 or (start[1:] and len(digits) < len(start)):
        raise UnresolvedError("A range with dots is understood only if it rises in equal steps.")
    last = end[0] if end else Node("symbol", r"\infty")
    return Index(name, (), start[0], last, stride=stride, residue=sum(digits[:1]) % stride)


def total(reader: Reads, operator: Node, body: Sequence[Node]) -> Any:
    """Short sums and products are written out, and the others stay as SymPy's."""
    return nested(reader, operator.core.text == r"\sum", indices(operator), row(body))


def over_signs(reader: Reads, operator: Node, body: Sequence[Node]) -> Any:
    combine = operations.add if operator.core.text == r"\sum" else operations.multiply
    return combine(*(reader.read(with_sign(row(body), upper)) for upper in (True, False)))


def nested(reader: Reads, is_sum: bool, remaining: Sequence[Index], body: Node) -> Any:
    if not remaining:
        return reader.read(body)
    index, *inner = remaining

    def term(value: Any) -> Any:
        counted = value if index.stride == 1 else index.stride * value + index.residue
        return nested(reader.bind({index.name: index.value_at(counted)}), is_sum, inner, body)

    excluded = [reader.read(value) for value in index.excluded]
    if index.stride > 1 and (excluded or index.first == EMPTY):
        raise UnresolvedError(f"The range of {index.name} is not stated.", "write its limits")
    if index.values:
        values: Sequence[Any] = [reader.read(value) for value in index.values]
    elif index.first == EMPTY:
        values = reader.range_of(index.name)
    else:
        first, last = reader.read(index.first), reader.read(index.last)
        if index.stride > 1:
            first, last = ((end - index.residue) / index.stride for end in (first, last))
            first, last = sp.ceiling(first), sp.floor(last)
        if not ((last - first).is_Integer and last - first < MOST_TERMS_WRITTEN_OUT):
            return _unevaluated(is_sum, term, index.name, (first, last), excluded)
        values = [first + step for step in range(last - first + 1)]
    terms = [term(value) for value in values if value not in excluded]
    if not terms:
        return sp.S.Zero if is_sum else sp.S.One
    return reduce(operations.add if is_sum else operations.multiply, terms)


def _unevaluated(
    is_sum: bool, term: operations.Function, name: Node, ends: tuple[Any, Any], gaps: list[Any]
) -> Any:
    variable = sp.Dummy(
        name_of(name.scripts[1] if name.scripts[1].text.isalpha() else name), integer=True
    )
    body = term(variable)
    if not is_sum and (operations.is_matrix(body) or not body.is_commutative):
        raise UnresolvedError("A product of matrices or operators needs explicit limits.")

    def whole(entry: Any) -> Any:
        if gaps:
            is_gap = sp.Or(*(sp.Eq(variable, gap) for gap in gaps))
            entry = sp.Piecewise((int(not is_sum), is_gap), (entry, True))
        return (sp.Sum if is_sum else sp.Product)(entry, (variable, *ends))

    return operations.entrywise(whole, body)
