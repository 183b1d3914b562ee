"""The entries of a SymPy matrix as exact rational functions, and the way back.

Whatever is not rational, such as i, exp(x) or sqrt(x), is carried along as a further variable.
Floats are taken at their exact binary value, and the result is rounded once.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq
from mpmath.libmp import prec_to_dps

from symbolic_core.rational import Polynomial, RationalField, RationalFunction, to_rational

_MOST_TERMS_FACTORED = 60  # beyond this, factors seldom help a reader

Quotient = tuple[Polynomial, Polynomial]


class ExactEntries(RationalField):
    """A field that holds the given scalars, which are its ``elements``."""

    def __init__(self, scalars: Iterable[sp.Expr]) -> None:
        scalars = list(scalars)
        floats = set().union(*(scalar.atoms(sp.Float) for scalar in scalars))
        # Not the least precision: SymPy marks a part that nearly cancels as having few digits.
        self._precision = max(53, *(number._prec for number in floats)) if floats else None
        variables = set().union(*map(_variables, scalars))
        super().__init__(sorted(variables, key=sp.default_sort_key), lowest_terms=True)
        self.elements = [*map(self.read, scalars)]

    def _convert(self, expr: sp.Expr) -> RationalFunction:
        if expr.is_Float:
            return self.read(sp.Rational(expr))
        if expr.is_Rational or expr.is_Add or expr.is_Mul:
            return super()._convert(expr)
        return self.product(self.power(self.read(base), power) for base, power in _powers(expr))

    def cleared(self, elements: Sequence[RationalFunction]) -> tuple[list[Polynomial], Polynomial]:
        """The numerators of ``elements`` over their least common denominator, and that."""
        common = Counter[int]()
        for element in elements:
            common |= element.denominator
        numerators = [
            above if above.is_zero() else self.multiply_out(common - below, above)
            for above, below in elements
        ]
        # Whole numbers are much quicker to eliminate than fractions.
        whole = math.lcm(*(int(n.q) for numerator in numerators for n in numerator.coeffs()))
        numerators = [numerator * whole for numerator in numerators]
        if self.symbols == [sp.I]:
            divide = self.dividing_by(self.multiply_out(common))
            return [*map(divide, numerators)], self.ring.constant(whole)
        return numerators, self.multiply_out(common) * whole

    def dividing_by(self, divisor: Polynomial) -> Callable[[Polynomial], Polynomial]:
        """Exact division. Among complex numbers it uses i² = -1, which keeps them short."""
        if self.symbols != [sp.I]:
            return lambda polynomial: polynomial / divisor
        i = self.generator[sp.I]
        modulus, conjugate = i**2 + 1, divisor.compose(-i)
        inverse = conjugate / (divisor * conjugate % modulus)
        return lambda polynomial: polynomial * inverse % modulus

    def to_sympy(self, above: Polynomial, below: Polynomial, *, factor: bool = False) -> sp.Expr:
        """The quotient in lowest terms, and rounded if the scalars held floats."""
        if self.symbols == [sp.I]:
            above, below = self.dividing_by(below)(above), self.ring.constant(1)
        above, below = self._shortened(_in_lowest_terms(above, below))
        if self._precision is None:
            if factor and self.symbols and len(above) + len(below) <= _MOST_TERMS_FACTORED:
                return self._factored(above) / self._factored(below)
            return expand_number(self.write(above) / self.write(below))
        value = expand_number(self.write(above) / self.write(below))
        digits = prec_to_dps(self._precision)
        # Integer factors, such as those of a cleared denominator, must not outgrow a float.
        if not value.is_number:
            leading = below.leading_coefficient()
            parts = [self.write(part / leading).evalf(digits) for part in (above, below)]
            value = parts[0] / parts[1]
        return value if value.is_Integer else value.evalf(digits)

    def _factored(self, polynomial: Polynomial) -> sp.Expr:
        if self.symbols == [sp.I]:
            return self.write(polynomial)
        number, factors = polynomial.factor()
        return sp.Mul(to_rational(number), *(self.write(f) ** int(n) for f, n in factors))

    def _shortened(self, quotient: Quotient) -> Quotient:
        """Use i² = -1 and E² = ξ² + Δ², for a root E, wherever that cancels terms.

        The second is used to remove Δ², which, unlike removing E², exposes common factors.
        """
        for root, variable in self.generator.items():
            if not (root is sp.I or (root.is_Pow and root.exp is sp.S.Half)):
                continue
            square, denominator = self.read(root**2)
            if denominator or any(number.q != 1 for number in square.coeffs()):
                continue
            for monomial, value in self._solutions(square - variable**2):
                above, below = (self.replace(part, monomial, value) for part in quotient)
                if not below.is_zero() and (above, below) != quotient:
                    other = _in_lowest_terms(above, below)
                    quotient = min(quotient, other, key=lambda parts: sum(map(len, parts)))
        return quotient

    def _solutions(self, relation: Polynomial) -> Iterator[tuple[Polynomial, Polynomial]]:
        """``relation`` = 0, solved for each monomial ±m that shares no variable with another."""
        for powers, number in relation.terms():
            others = (other for other in relation.monoms() if other != powers)
            is_isolated = not any(any(map(min, powers, other)) for other in others)
            if any(powers) and abs(number) == 1 and is_isolated:
                monomial = self.ring.from_dict({powers: 1})
                yield monomial, monomial - relation * number


def expand_number(expr: sp.Expr) -> sp.Expr:
    """Multiply out an algebraic number, such as a product of complex numbers."""
    if expr.is_Atom or not expr.is_number or expr.has(sp.Function):
        return expr
    return sp.expand(expr)


def _in_lowest_terms(above: Polynomial, below: Polynomial) -> Quotient:
    """With coprime integer coefficients, of which the first of the denominator is positive."""
    common = above.gcd(below)
    above, below = above / common, below / common
    numbers = [*above.coeffs(), *below.coeffs()]
    content = fmpq(math.gcd(*(int(n.p) for n in numbers)), math.lcm(*(int(n.q) for n in numbers)))
    content = content if below.leading_coefficient() > 0 else -content
    return above / content, below / content


def _powers(expr: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """``expr`` as a product of integer powers, so that exp(-2x) and exp(x) share a variable."""
    if not (expr.is_Pow or isinstance(expr, sp.exp)):
        return [(expr, 1)]
    base, exponent = expr.as_base_exp()
    summands = sp.Add.make_args(sp.expand_mul(exponent, deep=False))
    multiples = (term.as_coeff_Mul(rational=True) for term in summands)
    powers = [(base ** (rest / multiple.q), multiple.p) for multiple, rest in multiples]
    # SymPy may rewrite a root into a product that holds the original again.
    return [(expr, 1)] if any(root.has(expr) for root, _ in powers) else powers


@lru_cache(maxsize=4096)
def _variables(expr: sp.Expr) -> frozenset[sp.Expr]:
    """The variables of which ``expr`` is a rational function."""
    if expr.is_Rational or expr.is_Float:
        return frozenset()
    parts = expr.args if expr.is_Add or expr.is_Mul else [base for base, _ in _powers(expr)]
    if parts == [expr]:
        is_root = expr.is_Pow and expr.exp is sp.S.Half
        return frozenset(parts) | (_variables(expr.base) if is_root else frozenset())
    return frozenset().union(*map(_variables, parts))
