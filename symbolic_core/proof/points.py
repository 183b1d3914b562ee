"""Values in general position, which depend only on the name and assumptions of a symbol.

A symbol thus has the same value in every expression, so that their values can be compared.
"""

import math
import random
from functools import lru_cache
from typing import TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_core.named import unfold

Expression = TypeVar("Expression", bound=sp.Basic)

_PRIME = 1_000_003


@lru_cache(maxsize=4096)
def generic_value(
    unknown: sp.Expr,
    seed: str = "",
    magnitudes: tuple[float, float] = (0.3, 2),
    largest_integer: int = 10**6,
) -> sp.Expr:
    """An exact value that obeys the assumptions of ``unknown``, and is positive if it may be.

    >>> generic_value(sp.Symbol("n", odd=True, negative=True), largest_integer=2)
    -1
    """
    draw = random.Random(sp.srepr(unknown) + seed)
    low, high = magnitudes
    value = sp.Rational(draw.randrange(round(low * 10**6), round(high * 10**6)), _PRIME)
    if unknown.is_odd:
        value = sp.Integer(draw.randrange(1, largest_integer + 1, 2))
    elif unknown.is_even:
        value = sp.Integer(draw.randrange(2, largest_integer + 1, 2))
    elif unknown.is_integer:
        value = sp.Integer(draw.randint(1, largest_integer))
    if unknown.is_nonpositive:
        value = -value
    return value * sp.I if unknown.is_imaginary else value


def generic_point(expr: sp.Basic, largest_integer: int = 10**6) -> dict[sp.Expr, sp.Expr]:
    """A `generic_value` for each symbol, matrix element, and unknown function or derivative."""
    unknowns = {s for s in expr.free_symbols if not s.is_Matrix}
    unknowns |= expr.atoms(AppliedUndef, sp.Indexed, MatrixElement)
    unknowns |= {d for d in expr.atoms(sp.Derivative) if isinstance(d.expr, AppliedUndef)}
    return {s: generic_value(s, largest_integer=largest_integer) for s in unknowns}


def in_exponents(expr: sp.Basic) -> set[sp.Symbol]:
    """The symbols for whose long fractions SymPy would take exact roots of high order."""
    powers = expr.atoms(sp.Pow) | {call for call in expr.atoms(sp.exp) if call.has(sp.log)}
    return {symbol for power in powers for symbol in power.exp.free_symbols}


def at_generic_point(expr: Expression) -> Expression:
    """``expr`` with the values of `generic_point` put in, ready for ``evalf``."""
    point = generic_point(expr)
    for symbol in in_exponents(expr) & point.keys():
        if not symbol.is_integer:
            point[symbol] *= sp.sin(1) ** 2 + sp.cos(1) ** 2  # the same number, but no fraction
    return expr.xreplace(point)


@lru_cache(maxsize=1024)
def fingerprint(expr: sp.Expr) -> complex:
    """The value at the generic point, or nan. It tells most unequal expressions apart at once."""
    value = at_generic_point(unfold(expr)).evalf()
    return complex(value) if value.is_number and value.is_finite else math.nan
