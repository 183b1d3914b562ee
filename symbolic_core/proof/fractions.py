"""Rational functions modulo relations of the form root**n = radicand.

No greatest common divisor is ever taken: denominators stay as products of the polynomials they
came from, which is all that a test for zero needs and far cheaper than `cancel`.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

Roots = Mapping[sp.Symbol, tuple[int, sp.Expr]]
"""root -> (n, radicand), each radicand using only roots that come before it."""

_IMAGINARY_UNIT = sp.Dummy("i")


@dataclass(frozen=True)
class _Fraction:
    numerator: PolyElement
    denominator: Counter[PolyElement]


def reduced_fraction(expr: sp.Expr, roots: Roots) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
    """The expanded numerator of ``expr``, and its denominator as (polynomial, power) pairs.

    The numerator has degree below n in each root, so it is 0 if the relations make it vanish.
    """
    field = _Field(expr, roots)
    fraction = field.convert(expr)

    def restored(polynomial: PolyElement) -> sp.Expr:
        return polynomial.as_expr().xreplace({_IMAGINARY_UNIT: sp.I})

    return restored(fraction.numerator), [
        (restored(factor), power) for factor, power in fraction.denominator.items()
    ]


class _Field:
    def __init__(self, expr: sp.Expr, roots: Roots) -> None:
        symbols = set(expr.free_symbols)
        for root, (_, radicand) in reversed(list(roots.items())):
            if root in symbols:
                symbols |= radicand.free_symbols
        self.ring = PolyRing([_IMAGINARY_UNIT, *sp.ordered(symbols)], sp.QQ)
        self.known = {
            symbol: _Fraction(generator, Counter())
            for symbol, generator in zip(
                [sp.I, *self.ring.symbols[1:]], self.ring.gens, strict=True
            )
        }
        self.relations = [(0, 2, _Fraction(-self.ring.one, Counter()))]
        for root, (order, radicand) in roots.items():
            if root in symbols:
                index = self.ring.symbols.index(root)
                self.relations.insert(0, (index, order, self.convert(radicand)))

    def convert(self, expr: sp.Expr) -> _Fraction:
        if expr not in self.known:
            self.known[expr] = self._reduce(self._build(expr))
        return self.known[expr]

    def _build(self, expr: sp.Expr) -> _Fraction:
        if expr.is_Rational:
            return _Fraction(self.ring(sp.QQ(expr.p, expr.q)), Counter())
        if expr.is_Add:
            return self._sum([self.convert(term) for term in expr.args])
        if expr.is_Mul:
            product, *factors = (self.convert(factor) for factor in expr.args)
            for factor in factors:
                product = self._reduce(self._product(product, factor))
            return product
        base = self.convert(expr.base)
        return self._power(base if expr.exp > 0 else self._inverse(base), abs(int(expr.exp)))

    def _expand(self, factors: Counter[PolyElement]) -> PolyElement:
        product = self.ring.one
        for factor, power in factors.items():
            product *= factor**power
        return product

    def _sum(self, terms: list[_Fraction]) -> _Fraction:
        common: Counter[PolyElement] = Counter()
        for term in terms:
            common |= term.denominator
        numerator = self.ring.zero
        for term in terms:
            numerator += term.numerator * self._expand(common - term.denominator)
        return _Fraction(numerator, common if numerator else Counter())

    @staticmethod
    def _product(left: _Fraction, right: _Fraction) -> _Fraction:
        return _Fraction(left.numerator * right.numerator, left.denominator + right.denominator)

    def _power(self, base: _Fraction, power: int) -> _Fraction:
        if power == 0:
            return _Fraction(self.ring.one, Counter())
        factors = Counter({factor: count * power for factor, count in base.denominator.items()})
        return _Fraction(base.numerator**power, factors)

    def _inverse(self, fraction: _Fraction) -> _Fraction:
        polynomial = fraction.numerator
        if not polynomial:
            raise ZeroDivisionError("a denominator vanishes identically")
        # Split off the common monomial, so that exp(x) and exp(2 x) share a denominator.
        shared = tuple(map(min, zip(*polynomial.itermonoms(), strict=True)))
        factors = Counter(dict(zip(self.ring.gens, shared, strict=True)))
        rest = polynomial.quo_term((shared, polynomial.LC))
        if rest != 1:
            factors[rest] = 1
        return _Fraction(self._expand(fraction.denominator).quo_ground(polynomial.LC), +factors)

    def _reduce(self, fraction: _Fraction) -> _Fraction:
        for index, order, radicand in self.relations:
            if fraction.numerator.degree(index) < order:
                continue
            by_power: dict[int, dict[tuple[int, ...], object]] = {}
            for monomial, coefficient in fraction.numerator.items():
                power, left = divmod(monomial[index], order)
                lowered = (*monomial[:index], left, *monomial[index + 1 :])
                by_power.setdefault(power, {})[lowered] = coefficient
            fraction = self._sum(
                [
                    self._product(
                        _Fraction(self.ring.from_dict(terms), fraction.denominator),
                        self._power(radicand, power),
                    )
                    for power, terms in by_power.items()
                ]
            )
        return fraction
