"""The shortest way to write one rational function: factored, and in f, 1 - f or tanh."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp
from flint import fmpq

from symbolic_core.rational import (
    Polynomial,
    RationalField,
    RationalFunction,
    SizeLimits,
    coefficients,
    to_rational,
)
from symbolic_core.textbook.skeleton import Skeleton

_STILL_COMPACT = SizeLimits(products_of_terms=10**6, terms=4000, exponent=64)
_MOST_MODES_IN_PRODUCTS = 8
_MOST_TERMS_FACTORED_ON_TRIAL = 30


class FractionWriter:
    """Turns rational functions of a skeleton's symbols into their shortest expressions.

    ``variable`` is the one in which poles are read, such as i nu.
    """

    def __init__(self, skeleton: Skeleton, variable: sp.Expr | None) -> None:
        self.skeleton, self.variable = skeleton, variable
        self.modes = list(skeleton.modes.values())
        self.special = [*skeleton.functions, *(part for mode in self.modes for part in mode[1:])]
        symbols = sp.Tuple(skeleton.expr, *skeleton.squares.values()).free_symbols
        symbols |= {*skeleton.squares, *self.special}
        ordered = sorted(symbols, key=lambda s: (s != variable, s.name, s.sort_key()))
        self.field = RationalField(ordered, lowest_terms=True, limits=_STILL_COMPACT)
        self.squares = {
            root: self.field.read(skeleton.in_occupations(square)).numerator
            for root, square in reversed(skeleton.squares.items())
        }
        self._written: dict[str, tuple[sp.Rational, sp.Expr]] = {}

    def read(self, expr: sp.Expr) -> RationalFunction:
        return self.field.read(self.skeleton.in_occupations(expr))

    def write(self, ratio: RationalFunction) -> sp.Expr:
        field = self.field
        if ratio.numerator.is_zero():
            return sp.S.Zero
        # What multiplies every function alike is shortened apart from them.
        _, powers = field.factor(ratio.numerator)
        plain = set(field.symbols) - set(self.special)
        pure = [p for p in powers if not field.has(field.divisors[p], plain)]
        thermal = field.multiply_out(Counter({place: powers[place] for place in pure}))
        rest = self._with_few_terms(RationalFunction(ratio.numerator / thermal, ratio.denominator))
        ratio = field.product([rest, RationalFunction(thermal, Counter())])
        forms = [self._factored(ratio)]
        is_special_below = any(
            field.has(field.divisors[p], self.special) for p in ratio.denominator
        )
        if field.has(rest.numerator, self.special) and not is_special_below:
            poles = Counter({p: k for p, k in ratio.denominator.items() if self.is_pole(p)})
            below = self._factored(RationalFunction(field.ring.constant(1), poles))
            forms += [
                below * form
                for form in self._by_function(ratio.numerator, ratio.denominator - poles)
            ]
        return self._without_leading_minus(min(forms, key=self.skeleton.size))

    def is_pole(self, place: int) -> bool:
        return self.variable is not None and self.field.has(
            self.field.divisors[place], [self.variable]
        )

    def _with_few_terms(self, ratio: RationalFunction) -> RationalFunction:
        """Use E**2 = a**2 + b**2 in whichever direction helps."""
        field = self.field
        roots = [root for root in self.squares if root != self.skeleton.unit]
        loose = Counter({p: k for p, k in ratio.denominator.items() if not self.is_pole(p)})
        poles = ratio.denominator - loose

        def changed(
            change: Callable[[Polynomial], Polynomial], old: RationalFunction
        ) -> RationalFunction:
            below = field.inverse(
                RationalFunction(change(field.multiply_out(old.denominator - poles)), Counter())
            )
            return field.product(
                [RationalFunction(change(old.numerator), old.denominator & poles), below]
            )

        def without_squares(polynomial: Polynomial, among: list[sp.Expr]) -> Polynomial:
            for root in [*among, self.skeleton.unit]:
                polynomial = field.replace(
                    polynomial, field.generator[root] ** 2, self.squares[root]
                )
            return polynomial

        if field.degree(ratio.numerator, self.skeleton.unit) > 1:
            ratio = field.fraction(without_squares(ratio.numerator, []), ratio.denominator)
        if not roots:
            return ratio
        starts = [changed(partial(without_squares, among=roots), ratio), ratio]
        for root in reversed(roots):
            changes = [
                partial(field.replace, monomial=field.generator[symbol] ** 2, value=value)
                for symbol, value in self._ways_back(root)
            ]
            starts = [
                min([start, *(changed(change, start) for change in changes)], key=self._length)
                for start in starts
            ]
        return min(starts, key=self._length)

    def _ways_back(self, root: sp.Expr) -> Iterator[tuple[sp.Expr, Polynomial]]:
        """Each symbol whose square can be traded for that of the root, and that square."""
        square = self.squares[root]
        for symbol, x in self.field.generator.items():
            if self.field.degree(square, symbol) == 2:
                rest, weight = coefficients(square, x**2)
                if weight.is_constant() and not self.field.has(rest, [symbol]):
                    yield symbol, (self.field.generator[root] ** 2 - rest) / weight

    def _length(self, ratio: RationalFunction) -> int:
        if ratio.numerator.is_zero():
            return 0
        above = [ratio.numerator]
        if len(ratio.numerator) <= _MOST_TERMS_FACTORED_ON_TRIAL:
            above = [self.field.divisors[place] for place in self.field.factor(ratio.numerator)[1]]
        factors = [*above, *(self.field.divisors[place] for place in ratio.denominator)]
        return sum(max(1, sum(map(bool, powers))) for f in factors for powers in f.monoms())

    def _factored(self, ratio: RationalFunction) -> sp.Expr:
        if ratio.numerator.is_zero():
            return sp.S.Zero
        number, powers = self.field.factor(ratio.numerator)
        factors = [to_rational(number)]
        for place, power in [*powers.items(), *((p, -k) for p, k in ratio.denominator.items())]:
            prime = self.field.divisors[place]
            if (key := str(prime)) not in self._written:
                self._written[key] = self._prime(prime, self.is_pole(place))
            scale, form = self._written[key]
            factors += [scale**power, form**power]
        return sp.Mul(*factors)

    def _prime(self, prime: Polynomial, is_pole: bool) -> tuple[sp.Rational, sp.Expr]:
        """Split off a numerical factor, signed so that most terms of the rest are positive."""
        forms = [self.field.write(prime)]
        if len(prime) > 1 and self.field.has(prime, self.special):
            forms = [*self._by_function(prime, Counter()), *forms]
        number, form = min(forms, key=self.skeleton.size).as_content_primitive(clear=True)
        return (-number, -form) if _balance(form) < 0 and not is_pole else (number, form)

    def _without_leading_minus(self, form: sp.Expr) -> sp.Expr:
        """-(b - a) c as (a - b) c."""
        number, factors = form.as_coeff_mul()
        for factor in factors if number < 0 else ():
            if factor.is_Add and _balance(factor) <= 0 and self.variable not in factor.free_symbols:
                return sp.Mul(-number, *(-f if f == factor else f for f in factors))
        return form

    def _by_function(self, top: Polynomial, bottom: Counter[int]) -> Iterator[sp.Expr]:
        """For each basis of the occupations, a sum of coefficients times sums of functions."""
        field = self.field
        is_special = [symbol in self.special for symbol in field.symbols]
        for polynomial in self._bases(top):
            weights: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
            for powers, number in polynomial.terms():
                outer = tuple(k if s else 0 for k, s in zip(powers, is_special, strict=True))
                weights[outer][tuple(k - j for k, j in zip(powers, outer, strict=True))] = number
            groups: dict[str, tuple[Polynomial, Polynomial]] = {}
            for outer, terms in weights.items():
                weight = field.ring.from_dict(terms)
                leading = weight.leading_coefficient()
                weight, function = weight / leading, field.ring.from_dict({outer: leading})
                if str(weight) in groups:
                    function += groups[str(weight)][1]
                groups[str(weight)] = weight, function
            yield sp.Add(*(self._group(*group, bottom) for group in groups.values()))

    def _group(self, weight: Polynomial, functions: Polynomial, bottom: Counter[int]) -> sp.Expr:
        number, thermal = self.field.write(functions).as_content_primitive()
        if thermal.is_Add and all(term.could_extract_minus_sign() for term in thermal.args):
            number, thermal = -number, -thermal
        ratio = self._with_few_terms(self.field.fraction(weight, bottom))
        return self._without_leading_minus(sp.Mul(number, self._factored(ratio), thermal))

    def _bases(self, polynomial: Polynomial) -> Iterator[Polynomial]:
        """In n alone; in products of n and 1 + eta n; and in tanh and coth."""
        yield polynomial
        field, x = self.field, self.field.generator
        modes = [mode for mode in self.modes if field.has(polynomial, [mode.n])]
        if not 0 < len(modes) <= _MOST_MODES_IN_PRODUCTS:
            return
        products = polynomial
        for mode in modes:
            one, digits = (
                x[mode.other] - mode.eta * x[mode.n],
                coefficients(products, x[mode.n]),
            )
            products = field.ring.constant(0)
            for k, digit in enumerate(digits):
                products += digit * x[mode.n] ** k * one ** (len(digits) - 1 - k)
        hyperbolic = {mode.n: mode.eta * (x[mode.hyperbolic] - 1) / 2 for mode in modes}
        for other in (products, field.substitute(polynomial, hyperbolic)):
            if len(other) <= 3 * len(polynomial):
                yield other


def _balance(form: sp.Expr) -> int:
    """Positive terms less negative ones; a constant counts twice, as the 1 in 1 - f - g."""
    terms = sp.Add.make_args(form)
    return sum((-1 if t.could_extract_minus_sign() else 1) * (1 + t.is_Rational) for t in terms)
