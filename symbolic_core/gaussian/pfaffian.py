"""The Pfaffian, with its sign."""

from itertools import combinations
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symbolic_core.gaussian.linalg import RationalField, agree, as_square

__all__ = ["pfaffian"]


def pfaffian(matrix: Any) -> sp.Expr:
    """The Pfaffian of an antisymmetric matrix, with Pf [[0, a], [-a, 0]] = a.

    It takes O(n^3) exact operations and no square root, so Pf(A)^2 = det A leaves no sign open.

    >>> a, b, c = sp.symbols("a b c")
    >>> pfaffian([[0, a, b, 0], [-a, 0, 0, c], [-b, 0, 0, 1], [0, -c, -1, 0]])
    a - b*c
    """
    matrix = as_square(matrix, "The argument of pfaffian")
    if not agree(matrix, -matrix.T):
        raise ValueError("Only an antisymmetric matrix has a Pfaffian; pass (A - A.T)/2.")
    if matrix.rows % 2:
        return sp.S.Zero
    if matrix.rows == 0:
        return sp.S.One
    field = RationalField(matrix)
    exact = DomainMatrix.from_list_flat(field.elements, matrix.shape, field.domain)
    denominator, numerators = exact.clear_denoms(convert=True)
    ring = numerators.domain
    value = field.domain.convert_from(_eliminate(numerators.to_list(), ring), ring)
    scale = field.domain.convert_from(denominator.element, denominator.domain)
    return field.to_sympy(value / scale ** (matrix.rows // 2))


def _eliminate(entries: list[list[Any]], ring: Any) -> Any:
    """Fraction-free elimination: every entry stays a Pfaffian minor, so each division is exact."""
    remaining, pivot, sign = list(range(len(entries))), ring.one, ring.one
    while remaining:
        first = remaining.pop(0)
        place = next((k for k, j in enumerate(remaining) if entries[first][j]), None)
        if place is None:
            return ring.zero
        second = remaining.pop(place)
        sign = -sign if place % 2 else sign
        previous, pivot = pivot, entries[first][second]
        upper, lower = entries[first], entries[second]
        for i, j in combinations(remaining, 2):
            minor = pivot * entries[i][j] - upper[i] * lower[j] + upper[j] * lower[i]
            entries[i][j] = ring.exquo(minor, previous)
            entries[j][i] = -entries[i][j]
    return sign * pivot
