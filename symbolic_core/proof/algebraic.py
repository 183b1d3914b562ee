"""Decide whether a polynomial in roots of numbers is zero, by how small it could otherwise be.

The conjugates of a nonzero algebraic integer multiply to at least 1 in size. So if there are at
most D of them, none larger than U, it is at least U**(1 - D), and a ball below that shows a zero.
"""

import math
from collections.abc import Mapping

import sympy as sp

from symbolic_core.balls import Balls
from symbolic_core.rational import Roots

Meaning = Mapping[sp.Symbol, sp.Expr]

_MOST_BITS = 50_000
_SPARE_BITS = 64


def cancels(polynomial: sp.Expr, roots: Roots, meaning: Meaning) -> bool:
    """Whether each coefficient of the generators that are no such roots is zero."""
    sizes: dict[sp.Expr, int] = {sp.I: 1}
    degree = 2
    for root, (order, radicand) in roots.items():
        if meaning[root].is_number and (size := _size(radicand, sizes)) is not None:
            sizes[root] = sp.integer_nthroot(size - 1, order)[0] + 1
            degree *= order
    if degree == 2:
        return False
    others = polynomial.free_symbols - sizes.keys()
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(polynomial):
        number, monomial = term.as_independent(*others, as_Add=False) if others else (term, 1)
        coefficients[monomial] = coefficients.get(monomial, 0) + number
    numbers = (coefficient.primitive()[1] for coefficient in coefficients.values())
    return all(_is_zero(n, meaning, _size(n, sizes), degree) for n in numbers)


def _size(expr: sp.Expr, sizes: Mapping[sp.Expr, int]) -> int | None:
    """A bound on all conjugates, or None unless ``expr`` is plainly an algebraic integer."""
    if expr.is_Integer or expr in sizes:
        return sizes.get(expr) or abs(int(expr))
    is_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
    if not (is_power or expr.is_Add or expr.is_Mul):
        return None
    parts = [size for part in expr.args if (size := _size(part, sizes)) is not None]
    if len(parts) < len(expr.args):
        return None
    return parts[0] ** parts[1] if is_power else (sum if expr.is_Add else math.prod)(parts)


def _is_zero(number: sp.Expr, meaning: Meaning, size: int | None, degree: int) -> bool:
    if size is None or (bits := degree * size.bit_length()) > _MOST_BITS:
        return False
    return Balls(meaning, 2 * bits + _SPARE_BITS).holds(
        sp.Lt(sp.Abs(number, evaluate=False), sp.Rational(1, 2**bits), evaluate=False)
    )
