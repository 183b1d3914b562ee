"""Rational functions of several variables, on FLINT's polynomials.

A denominator is kept as a product of powers of the field's `divisors`. Sums then need no greatest
common divisor, which makes them far cheaper than SymPy's `cancel`.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Polynomial: TypeAlias = fmpq_mpoly

Roots = Mapping[sp.Expr, tuple[int, sp.Expr]]
"""root -> (n, radicand), each radicand using only roots that come before it."""

LARGEST_BITS = 10**6
_MOST_TERMS_FACTORED = 3000
_HIGHEST_DEGREE_FACTORED = 100


class TooLarge(ArithmeticError):
    """A polynomial has outgrown the `SizeLimits` of its field."""


class SizeLimits(NamedTuple):
    """Bounds on one multiplication or power. A time limit cannot interrupt a call into FLINT."""

    products_of_terms: float = math.inf
    terms: float = math.inf
    exponent: float = math.inf
    bits: float = math.inf


_UNLIMITED = SizeLimits()
_A_FRACTION_OF_A_SECOND = SizeLimits(products_of_terms=3 * 10**6, bits=LARGEST_BITS)


class RationalFunction(NamedTuple):
    numerator: Polynomial
    denominator: Counter[int]
    """The power of each polynomial, by its place in `RationalField.divisors`."""


class RationalField:
    """The rational functions over Q of ``symbols``, which may be any expressions.

    With ``lowest_terms``, denominators are factored and common factors cancel; a test for zero
    needs neither. What is read is reduced to a degree below n in each of the ``roots``.

    >>> x, y = sp.symbols("x y")
    >>> field = RationalField([x, y], lowest_terms=True)
    >>> field.write_fraction(field.read(x / (x**2 - y**2) - y / (x**2 - y**2)))
    1/(x + y)
    """

    def __init__(
        self,
        symbols: Sequence[sp.Expr],
        roots: Roots | None = None,
        *,
        lowest_terms: bool = False,
        limits: SizeLimits = _UNLIMITED,
    ) -> None:
        self.symbols, self.lowest_terms, self.limits = list(symbols), lowest_terms, limits
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(symbols), 1)), "lex")
        self.generator = dict(zip(symbols, self.ring.gens(), strict=False))
        self.divisors: list[Polynomial] = list(self.ring.gens())
        self._places: dict[str, int] = {}
        self._known = {s: RationalFunction(x, Counter()) for s, x in self.generator.items()}
        self._relations: list[tuple[int, int, RationalFunction]] = []
        for root, (order, radicand) in (roots or {}).items():
            self._relations.insert(0, (self.symbols.index(root), order, self.read(radicand)))

    # From and to SymPy

    def read(self, expr: sp.Expr) -> RationalFunction:
        """Raises `ZeroDivisionError` unless ``expr`` is a rational function of the symbols."""
        if expr not in self._known:
            self._known[expr] = self._convert(expr)
        return self._known[expr]

    def _convert(self, expr: sp.Expr) -> RationalFunction:
        if expr.is_Rational:
            return RationalFunction(self.ring.constant(fmpq(expr.p, expr.q)), Counter())
        if expr.is_Add:
            return self._reduced(self.sum(map(self.read, expr.args)))
        if expr.is_Mul:
            return self.product(map(self.read, expr.args))
        if not (expr.is_Pow and expr.exp.is_Integer):
            raise ZeroDivisionError(f"{expr} is no rational function")
        return self._reduced(self.power(self.read(expr.base), int(expr.exp)))

    def write(self, polynomial: Polynomial) -> sp.Expr:
        def term(powers: Sequence[int], coefficient: fmpq) -> sp.Expr:
            factors = (s ** int(n) for s, n in zip(self.symbols, powers, strict=False) if n)
            return sp.Mul(to_rational(coefficient), *factors)

        return sp.Add(*(term(*parts) for parts in polynomial.terms()))

    def write_fraction(self, fraction: RationalFunction) -> sp.Expr:
        below = (
            self.write(self.divisors[place]) ** -n for place, n in fraction.denominator.items()
        )
        return sp.Mul(self.write(fraction.numerator), *below)

    # Arithmetic

    def sum(self, terms: Iterable[RationalFunction]) -> RationalFunction:
        terms, common, total = list(terms), Counter[int](), self.ring.constant(0)
        for term in terms:
            common |= term.denominator
        for term in terms:
            total += self.multiply_out(common - term.denominator, term.numerator)
        return self.fraction(total, common)

    def product(self, factors: Iterable[RationalFunction]) -> RationalFunction:
        result = RationalFunction(self.ring.constant(1), Counter())
        for factor in factors:
            result = self._reduced(self._plain_product(result, factor))
        return self.fraction(*result)

    def power(self, base: RationalFunction, exponent: int) -> RationalFunction:
        if abs(exponent) > self.limits.exponent:
            raise TooLarge
        if exponent < 0:
            return self.power(self.inverse(base), -exponent)
        below = Counter({place: n * exponent for place, n in base.denominator.items()})
        return RationalFunction(self._raised(base.numerator, exponent), +below)

    def inverse(self, fraction: RationalFunction) -> RationalFunction:
        if fraction.numerator.is_zero():
            raise ZeroDivisionError("a denominator vanishes identically")
        number, powers = self.factor(fraction.numerator, fully=self.lowest_terms)
        return RationalFunction(self.multiply_out(fraction.denominator) / number, powers)

    def fraction(self, numerator: Polynomial, denominator: Counter[int]) -> RationalFunction:
        """The quotient, cancelled if this field keeps lowest terms."""
        if numerator.is_zero():
            return RationalFunction(numerator, Counter())
        if not self.lowest_terms:
            return RationalFunction(numerator, denominator)
        left = Counter[int]()
        for place in denominator.elements():
            divisor = self.divisors[place]
            if not left[place] and numerator.gcd(divisor).total_degree() == divisor.total_degree():
                numerator = numerator / divisor
            else:
                left[place] += 1
        return RationalFunction(numerator, +left)

    # Polynomials

    def factor(self, polynomial: Polynomial, *, fully: bool = True) -> tuple[fmpq, Counter[int]]:
        """A number, and the powers of `divisors`, whose product is the nonzero ``polynomial``.

        Only the common monomial is split off if the rest is huge, or unless ``fully`` is set.
        """
        monomial = polynomial.term_content()
        rest = polynomial / monomial
        is_huge = len(rest) > _MOST_TERMS_FACTORED or max(rest.degrees()) > _HIGHEST_DEGREE_FACTORED
        factors: Sequence[tuple[Polynomial, int]]
        if rest.is_constant():
            number, factors = rest.leading_coefficient(), []
        elif fully and not is_huge:
            number, factors = rest.factor()
        else:
            number = fmpq(1) if fully else rest.leading_coefficient()
            factors = [(rest / number, 1)]
        powers = +Counter(dict(enumerate(map(int, monomial.degrees()))))
        for factor, power in factors:
            place = self._places.setdefault(str(factor), len(self.divisors))
            if place == len(self.divisors):
                self.divisors.append(factor)
            powers[place] = int(power)
        return number, powers

    def multiply_out(self, powers: Counter[int], start: Polynomial | None = None) -> Polynomial:
        """The product of powers of `divisors`, times ``start``."""
        result = self.ring.constant(1) if start is None else start
        for place, power in powers.items():
            result = self._times(result, self._raised(self.divisors[place], power))
        return result

    def degree(self, polynomial: Polynomial, symbol: sp.Expr) -> int:
        return int(polynomial.degrees()[self.symbols.index(symbol)])

    def has(self, polynomial: Polynomial, symbols: Iterable[sp.Expr]) -> bool:
        return any(self.degree(polynomial, symbol) > 0 for symbol in symbols)

    def substitute(
        self, polynomial: Polynomial, values: Mapping[sp.Expr, Polynomial]
    ) -> Polynomial:
        return polynomial.compose(*(values.get(s, x) for s, x in self.generator.items()))

    def replace(
        self, polynomial: Polynomial, monomial: Polynomial, value: Polynomial
    ) -> Polynomial:
        """Put powers of ``value`` in the place of those of ``monomial``."""
        result = self.ring.constant(0)
        for coefficient in reversed(coefficients(polynomial, monomial)):
            result = self._times(result, value) + coefficient
        return result

    def _times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if len(left) * len(right) > self.limits.products_of_terms:
            raise TooLarge
        if len(result := left * right) > self.limits.terms:
            raise TooLarge
        return result

    def _raised(self, base: Polynomial, power: int) -> Polynomial:
        if power <= 1:
            return base**power
        half = self._raised(base, power // 2)
        if not half.is_zero() and half.leading_coefficient().height_bits() > self.limits.bits:
            raise TooLarge
        square = self._times(half, half)
        return self._times(square, base) if power % 2 else square

    def _plain_product(self, left: RationalFunction, right: RationalFunction) -> RationalFunction:
        numerator = self._times(left.numerator, right.numerator)
        return RationalFunction(numerator, left.denominator + right.denominator)

    def _reduced(self, fraction: RationalFunction) -> RationalFunction:
        degrees = fraction.numerator.degrees() if self._relations else ()
        for index, order, radicand in self._relations:
            if degrees[index] >= order:
                parts = coefficients(fraction.numerator, self.divisors[index] ** order)
                fraction = self.sum(
                    self._plain_product(
                        RationalFunction(part, fraction.denominator), self.power(radicand, n)
                    )
                    for n, part in enumerate(parts)
                    if not part.is_zero()
                )
                degrees = fraction.numerator.degrees()
        return fraction


def coefficients(polynomial: Polynomial, monomial: Polynomial) -> list[Polynomial]:
    """The coefficients of the powers of ``monomial``, the lowest first."""
    found = []
    while not polynomial.is_zero():
        polynomial, lowest = divmod(polynomial, monomial)
        found.append(lowest)
    return found


def to_rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def reduced_numerator(expr: sp.Expr, roots: Roots) -> sp.Expr:
    """The expanded numerator, of degree below n in each root: 0 if the relations make it vanish."""
    field = _complex_field(expr, roots)
    return field.write(field.read(expr).numerator)


def factorised(expr: sp.Expr, roots: Roots) -> tuple[sp.Rational, dict[sp.Expr, int]]:
    """A number, and the powers of the polynomial factors over Q of the reduced fraction."""
    field = _complex_field(expr, roots)
    numerator, denominator = field.read(expr)
    if numerator.is_zero():
        return sp.S.Zero, {}
    scale, powers = fmpq(1), Counter[int]()
    divisors = [(field.divisors[place], -power) for place, power in denominator.items()]
    for polynomial, power in ((numerator, 1), *divisors):
        number, factors = field.factor(polynomial)
        scale *= number**power
        powers.update({place: n * power for place, n in factors.items()})
    return to_rational(scale), {field.write(field.divisors[p]): n for p, n in powers.items() if n}


def _complex_field(expr: sp.Expr, roots: Roots) -> RationalField:
    """The field of i, the symbols of ``expr``, and those under the roots among them."""
    symbols = set(expr.free_symbols)
    for root, (_, radicand) in reversed(list(roots.items())):
        if root in symbols:
            symbols |= radicand.free_symbols
    # One order in every field gives a factor the same sign wherever it turns up.
    ordered = [*sorted(symbols, key=lambda symbol: symbol.sort_key()), sp.I]
    used = {sp.I: (2, sp.S.NegativeOne)} | {r: roots[r] for r in roots if r in symbols}
    return RationalField(ordered, used, limits=_A_FRACTION_OF_A_SECOND)
