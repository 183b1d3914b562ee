"""The Pfaffian, with its sign."""

from itertools import combinations

import sympy as sp

from symbolic_core.gaussian.entries import ExactEntries
from symbolic_core.gaussian.linalg import MatrixLike, agree, as_square
from symbolic_core.rational import Polynomial

__all__ = ["pfaffian"]


def pfaffian(matrix: MatrixLike) -> sp.Expr:
    """The Pfaffian of an antisymmetric matrix, with Pf [[0, a], [-a, 0]] = a.

    It takes O(n^3) exact operations and no square root, so Pf(A)^2 = det A leaves no sign open.

    Parameters
    ----------
    matrix : Matrix or nested list
        Its entries are numbers or commuting expressions.

    Raises
    ------
    ValueError
        If it is not square and antisymmetric.

    Examples
    --------
    >>> a, b, c = sp.symbols("a b c")
    >>> pfaffian([[0, a, b, 0], [-a, 0, 0, c], [-b, 0, 0, 1], [0, -c, -1, 0]])
    a - b*c
    """
    square = as_square(matrix, "The argument of pfaffian")
    if not agree(square, -square.T):
        raise ValueError("Only an antisymmetric matrix has a Pfaffian; pass (A - A.T)/2.")
    if square.rows % 2:
        return sp.S.Zero
    if square.rows == 0:
        return sp.S.One
    field, size = ExactEntries(square), square.rows
    numerators, denominator = field.cleared(field.elements)
    rows = [numerators[n * size : (n + 1) * size] for n in range(size)]
    return field.to_sympy(_eliminate(field, rows), denominator ** (size // 2))


def _eliminate(field: ExactEntries, entries: list[list[Polynomial]]) -> Polynomial:
    """Fraction-free elimination: every entry stays a Pfaffian minor, so each division is exact."""
    remaining, pivot, sign = list(range(len(entries))), field.ring.constant(1), 1
    while remaining:
        first = remaining.pop(0)
        place = next((k for k, j in enumerate(remaining) if not entries[first][j].is_zero()), None)
        if place is None:
            return field.ring.constant(0)
        second = remaining.pop(place)
        sign = -sign if place % 2 else sign
        divide, pivot = field.dividing_by(pivot), entries[first][second]
        upper, lower = entries[first], entries[second]
        for i, j in combinations(remaining, 2):
            minor = pivot * entries[i][j] - upper[i] * lower[j] + upper[j] * lower[i]
            entries[i][j] = divide(minor)
            entries[j][i] = -entries[i][j]
    return sign * pivot
