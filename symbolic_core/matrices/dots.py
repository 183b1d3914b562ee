"""Read the products and the matrices that a text abbreviates with dots."""

from collections.abc import Sequence
from itertools import count

import sympy as sp

from symbolic_core.latex import Node, Part, UnresolvedError, parse
from symbolic_core.latex.tree import EMPTY, row, symbol
from symbolic_core.matrices.circulants import Table, at_least

_DOTS, _LAST = Node("operator", r"\dots"), symbol("n")


def written_out(part: Part) -> list[Node]:
    r"""The items of a row, with ``x_1 \cdots x_n`` and its reverse in full."""
    items, length = list(part.tree.items), part.meaning.value(_LAST)
    while _DOTS in items:
        place = items.index(_DOTS)
        items = _filled(items[:place], items[place + 1 :], length)
    return items


def _filled(before: list[Node], after: list[Node], length: int) -> list[Node]:
    for width in range(1, min(len(before), len(after)) + 1):
        left, right = before[-width:], after[:width]
        for first, last, step in ((left, right, 1), (right, left, -1)):
            if first != last and _member(last, 1) == first:
                members = (item for k in range(1, length + 1)[::step] for item in _member(last, k))
                return [*before[:-width], *members, *after[width:]]
    raise UnresolvedError(f"The dots after {row(before)} do not run between 1 and n.")


def _member(last: Sequence[Node], k: int) -> list[Node]:
    return [item.rewritten({_LAST: parse(str(k))}.get) for item in last]


def dotted_matrix(inside: Part) -> sp.Expr:
    """The N by N matrix that a table with dots stands for, or else what the brackets enclose.

    The first half of the rows and columns counts from the start, and the rest from the end. Dots
    continue a diagonal; where none of it is written, they continue a geometric progression.
    """
    if inside.tree.kind != "table":
        return inside.value()
    size, lines = inside.meaning.value("N"), inside.tree.children
    places = [
        sp.S(k + 1) if 2 * k < len(lines) else size - len(lines) + k + 1 for k in range(len(lines))
    ]
    written = {
        (r, c): inside.meaning.value(cell)
        for r, line in zip(places, lines, strict=True)
        for c, cell in zip(places, line.children, strict=True)
        if cell not in (_DOTS, EMPTY)
    }
    diagonals = {c - r: value for (r, c), value in written.items()}
    if not {-1, 0, 1} <= set(diagonals):
        raise UnresolvedError("Dots need the main diagonal and its neighbours to be written.")
    i, j = sp.Dummy("i", integer=True), sp.Dummy("j", integer=True)

    def progression(side: int, offset: sp.Expr) -> sp.Expr:
        last = next(k for k in count(1) if side * (k + 1) not in diagonals)
        near, far = diagonals[side * last], diagonals[side * (last - 1)]
        return near and near * (near / far) ** (side * offset - last)

    terms = [at_least(side * (j - i), 1) * progression(side, j - i) for side in (1, -1)]
    for offset, value in diagonals.items():
        usual = progression(-1 if offset.subs(size, 99) < 0 else 1, offset) if offset else 0
        terms.append(sp.KroneckerDelta(j - i, offset) * sp.powsimp(sp.expand(value - usual)))
    for (r, c), value in written.items():
        terms.append(sp.KroneckerDelta(i, r) * sp.KroneckerDelta(j, c) * (value - diagonals[c - r]))
    return Table(size, i, j, sp.Add(*terms))
