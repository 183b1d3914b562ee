"""Laurent expansions of a rational summand, factor by factor.

A summand is never put over one denominator: that is what makes nested sums fast, and leaves
the residues in factored form.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import sympy as sp

from symbolic_core.matsubara import algebra
from symbolic_core.matsubara.algebra import Series
from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.matsubara.poles import Pole, PoleFinder
from symbolic_core.occupation import OccupationFunction

_MAX_PRODUCTS = 256


@dataclass(frozen=True)
class FactoredFraction:
    """weight * scale * (powers of polynomials) / (powers of the polynomials of poles).

    The weight holds the occupation functions left by an inner sum.
    """

    weight: sp.Expr
    scale: sp.Expr
    numerator: list[tuple[Series, int]]
    orders: Counter[Pole]

    def laurent(self, pole: Pole, extra: int = 0) -> Series:
        """Coefficients of (z - pole)**k for -order <= k < extra, without the weight."""
        length = self.orders[pole] + extra
        factors = [[self.scale]]
        for polynomial, exponent in self._powers():
            series = algebra.recentre(polynomial, pole.location)
            if exponent < 0 and tuple(polynomial) == pole.polynomial:
                series = series[1:]
            factors.append(algebra.power(series, exponent, length))
        return algebra.product(factors, length)

    def at_infinity(self) -> Series:
        """Coefficients of z**-1, z**0, z**1, ... at large z, without the weight."""
        powers = self._powers()
        length = sum((len(polynomial) - 1) * exponent for polynomial, exponent in powers) + 2
        if length <= 0:
            return []
        factors = [algebra.power(p[::-1], exponent, length) for p, exponent in powers]
        return algebra.product([[self.scale], *factors], length)[::-1]

    def _powers(self) -> list[tuple[Series, int]]:
        return self.numerator + [(list(p.polynomial), -k) for p, k in self.orders.items()]


def split_fractions(summand: sp.Expr, finder: PoleFinder) -> list[FactoredFraction]:
    """Write a rational function of ``finder.z`` as a sum of fractions with known poles."""
    fractions = []
    for factors in products(summand, finder.z):
        weight, scale, numerator, orders = sp.S.One, sp.S.One, [], Counter[Pole]()
        for base, exponent in factors:
            if base.has(finder.z) and exponent > 0:
                numerator.append((algebra.coefficients(base, finder.z), exponent))
            elif base.has(finder.z):
                leading, zeros = finder.factor(base)
                scale *= leading**exponent
                orders.update(zeros * -exponent)
            elif base.has(OccupationFunction, sp.Heaviside):
                weight *= base**exponent
            else:
                scale *= base**exponent
        if weight.could_extract_minus_sign():
            weight, scale = -weight, -scale
        fractions.append(FactoredFraction(weight, scale, numerator, orders))
    finder.require_distinct()
    return fractions


def irrational_part(expr: sp.Expr, *z: sp.Symbol) -> sp.Expr | None:
    """A sub-expression that keeps ``expr`` from being a rational function of z, if any."""
    if expr in z or not expr.has(*z):
        return None
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        parts = (irrational_part(argument, *z) for argument in expr.args)
        return next((part for part in parts if part is not None), None)
    return expr


def products(expr: sp.Expr, *z: sp.Symbol) -> list[list[tuple[sp.Expr, int]]]:
    """A sum of products of (polynomial in z, exponent)."""
    if expr.is_Mul:
        parts = [products(factor, *z) for factor in expr.args]
        if math.prod(map(len, parts)) > _MAX_PRODUCTS:
            return [[power for factor in expr.args for power in one_product(factor, *z)]]
        return [list(itertools.chain(*choice)) for choice in itertools.product(*parts)]
    if expr.is_Add and expr.has(*z) and not expr.is_polynomial(*z):
        return [factors for term in expr.args for factors in products(term, *z)]
    return [one_product(expr, *z)]


def one_product(expr: sp.Expr, *z: sp.Symbol) -> list[tuple[sp.Expr, int]]:
    if expr.has(*z) and expr.is_Mul:
        return [power for factor in expr.args for power in one_product(factor, *z)]
    if expr.has(*z) and expr.is_Pow:
        return [(base, k * int(expr.exp)) for base, k in one_product(expr.base, *z)]
    if not expr.has(*z) or expr.is_polynomial(*z):
        return [(expr, 1)]
    opaque = algebra.OpaqueParts()
    combined = opaque.show(sp.together(opaque.hide(expr), deep=True))
    if combined.is_Add and not combined.is_polynomial(*z):
        raise MatsubaraError("The summand could not be put over a common denominator.")
    return one_product(combined, *z)
