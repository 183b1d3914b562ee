"""A normal form for rational, exponential, trigonometric and algebraic expressions.

Every transcendental or algebraic part becomes a generator, which leaves a rational function that
is reduced modulo the relations between roots. Each rewrite is valid on the principal branch, for
all values that the assumptions allow, so a zero result is a proof. The converse fails: generators
may obey relations that are not known here, so a remainder refutes nothing by itself.
"""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction, InverseHyperbolicFunction
from sympy.functions.elementary.trigonometric import (
    InverseTrigonometricFunction,
    TrigonometricFunction,
)

from symbolic_core.balls import Balls, NoValue
from symbolic_core.occupation import OccupationFunction
from symbolic_core.proof.points import generic_value
from symbolic_core.rational import LARGEST_BITS, TooLarge, factorised, reduced_numerator
from symbolic_core.trees import atoms

EXPONENTIAL = (TrigonometricFunction, HyperbolicFunction, OccupationFunction)
LOGARITHMIC = (InverseTrigonometricFunction, InverseHyperbolicFunction)
_POINTS_FOR_A_SIGN = 3
_TRIAL_DIVISION_LIMIT = 10**4
_LONGEST_FACTORED_BITS = 2000
_MOST_TERMS_WRITTEN_OUT = 200

Factors = list[tuple[sp.Expr, int]]


class Inequality(NamedTuple):
    """``value >= 0``, or ``value > 0`` if strict."""

    value: sp.Expr
    strict: bool


def remainder(expr: sp.Expr, given: Sequence[Inequality] = ()) -> sp.Expr:
    """The numerator of the normal form of ``expr``: 0 if it vanishes wherever it is defined."""
    form, rational = settled(expr, given, NormalForm)
    return form.numerator(rational).xreplace(form.meaning)


def settled(
    expr: sp.Expr, given: Sequence[Inequality], kind: type["NormalForm"]
) -> tuple["NormalForm", sp.Expr]:
    """A form whose generators suffice for ``expr``, and ``expr`` as a rational function of them."""
    # Expanding hides that a sum of squares is positive, so note it beforehand. It is so everywhere,
    # and by continuity its factors keep their signs where one of them vanishes.
    radicands = (power.base for power in atoms(expr, sp.Pow) if not power.exp.is_Integer)
    squares = sp.ordered(base for base in radicands if base.is_nonnegative)
    facts = [
        *sorted(given, key=lambda fact: not fact.strict),
        *(Inequality(s, True) for s in squares),
    ]
    divisions: dict[sp.Expr | None, int] = {None: 2}
    while True:
        # exp(x/2) or x**(1/3) can turn up late and call for a finer generator: start again.
        before = dict(divisions)
        form = kind(divisions, facts)
        rational = form.convert(expr)
        if divisions == before:
            return form, rational


def agree_inside(lhs: sp.Expr, rhs: sp.Expr, given: Sequence[Inequality] = ()) -> bool:
    """Whether the sides apply one function to equal arguments. This spares factoring a radicand."""
    factors = [Counter(sp.Mul.make_args(side)) for side in (lhs, rhs)]
    lhs, rhs = (sp.Mul(*(own - other).elements()) for own, other in (factors, factors[::-1]))
    is_call = lhs.is_Function or (lhs.is_Pow and not lhs.exp.is_Integer)
    if not is_call or (lhs.func, len(lhs.args)) != (rhs.func, len(rhs.args)):
        return False
    return all(
        isinstance(left, sp.Expr)
        and (agree_inside(left, right, given) or remainder(left - right, given) == 0)
        for left, right in zip(lhs.args, rhs.args, strict=True)
    )


def _is_evidently_nonnegative(polynomial: sp.Expr) -> bool:
    """By SymPy's rules, which take long to give up. A negative value at one point spares them."""
    if polynomial.is_Add:
        for seed in map(str, range(_POINTS_FOR_A_SIGN)):
            with suppress(NoValue):
                point = {s: generic_value(s, seed, (0.01, 5), 3) for s in polynomial.free_symbols}
                if Balls(point, 64)(polynomial).real < 0:
                    return False
    return bool(polynomial.is_nonnegative)


class NormalForm:
    """Rewrites expressions as rational functions of generators, which it makes as it goes."""

    def __init__(self, divisions: dict[sp.Expr | None, int], facts: Sequence[Inequality]) -> None:
        # The generator for exp(m) is exp(m / divisions[m]); roots have order divisions[None].
        self.divisions = divisions
        self.order = divisions[None]
        self.meaning: dict[sp.Symbol, sp.Expr] = {}
        self.generators: dict[sp.Expr, sp.Symbol] = {}
        self.roots: dict[sp.Symbol, tuple[int, sp.Expr]] = {}
        self.exponents: dict[sp.Symbol, sp.Expr] = {}
        self.calls: dict[sp.Symbol, tuple[type, tuple[sp.Expr, ...]]] = {}
        self.nonnegative: set[sp.Expr] = set()
        self.nonzero: set[sp.Expr] = set()
        self.converted: dict[sp.Expr, sp.Expr] = {}
        for fact in facts:
            self.assume(fact)

    # Conversion to a rational function of generators

    def convert(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self.converted:
            self.converted[expr] = self._convert(expr)
        return self.converted[expr]

    def _convert(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Symbol or expr.is_Rational or expr is sp.I:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.convert, expr.args))
        if isinstance(expr, sp.Sum | sp.Product):
            return self._series(expr)
        if expr.is_Function and (evaluated := expr.func(*expr.args)) != expr:
            return self.convert(evaluated)
        if expr is sp.E or isinstance(expr, sp.exp):
            return self._exponential(self.convert(expr.as_base_exp()[1]))
        if expr.is_Pow:
            return self._power(self.convert(expr.base), self.convert(expr.exp))
        if isinstance(expr, sp.log):
            return self._logarithm(self.convert(expr.args[0]))
        if isinstance(expr, sp.Abs) and expr.args[0].is_Pow and expr.args[0].exp.is_Integer:
            return self.convert(sp.Abs(expr.args[0].base) ** expr.args[0].exp)
        if isinstance(expr, sp.conjugate | sp.re | sp.im | sp.Abs):
            return self._complex_part(expr)
        if isinstance(expr, sp.Max | sp.Min):
            return self.convert(expr.rewrite(sp.Abs))
        for kinds, target in ((EXPONENTIAL, sp.exp), (LOGARITHMIC, sp.log)):
            if isinstance(expr, kinds) and (rewritten := expr.rewrite(target, deep=False)) != expr:
                return self.convert(rewritten)
        if expr.is_Function and all(isinstance(arg, sp.Expr) for arg in expr.args):
            return self._call(expr.func, tuple(map(self.convert, expr.args)))
        return self._generator(expr)

    def _series(self, expr: sp.Sum | sp.Product) -> sp.Expr:
        *inner, (index, first, last) = expr.limits
        if not (
            first.is_Integer and last.is_Integer and 0 <= last - first < _MOST_TERMS_WRITTEN_OUT
        ):
            return self._generator(expr)
        term = expr.func(expr.function, *inner) if inner else expr.function
        combine = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
        return combine(*(self.convert(term.subs(index, j)) for j in range(first, last + 1)))

    def _generator(self, meaning: sp.Expr, *, nonnegative: bool = False) -> sp.Symbol:
        if meaning is sp.nan or meaning is sp.zoo:
            raise ZeroDivisionError("a part has no value")
        if meaning not in self.generators:
            if nonnegative or meaning.is_nonnegative:
                symbol = sp.Dummy(nonnegative=True)
            else:
                symbol = sp.Dummy(real=True) if meaning.is_real else sp.Dummy()
            self.generators[meaning], self.meaning[symbol] = symbol, meaning
        return self.generators[meaning]

    def _call(self, function: type, args: tuple[sp.Expr, ...]) -> sp.Symbol:
        """An opaque function; calls whose arguments have equal normal forms share a generator."""
        for symbol, (other, known) in self.calls.items():
            if (other, len(known)) == (function, len(args)) and not any(
                self.numerator(new - old) for new, old in zip(args, known, strict=True)
            ):
                return symbol
        symbol = self._generator(function(*(arg.xreplace(self.meaning) for arg in args)))
        self.calls[symbol] = function, args
        return symbol

    def _exponential(self, exponent: sp.Expr) -> sp.Expr:
        product = sp.S.One
        for monomial, weight in sp.expand(exponent).as_coefficients_dict().items():
            meaning = monomial.xreplace(self.meaning)
            function, args = self.calls.get(monomial, (None, ()))
            if function is sp.log:
                product *= self._power(args[0], weight)
            elif meaning == sp.I * sp.pi and 12 % weight.q == 0:
                product *= self.convert(sp.cos(sp.pi * weight) + sp.I * sp.sin(sp.pi * weight))
            elif weight:
                division = math.lcm(self.divisions.get(meaning, 1), weight.q)
                if division > 1:
                    self.divisions[meaning] = division
                symbol = self._generator(
                    sp.exp(meaning / division, evaluate=False), nonnegative=bool(monomial.is_real)
                )
                self.exponents[symbol] = monomial / division
                if meaning.has(sp.pi) and (meaning / (sp.I * sp.pi)).is_integer:
                    self.roots.setdefault(symbol, (2 * division, sp.S.One))
                    weight %= 2
                product *= symbol ** (weight * division)
        return product

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Rational and abs(exponent.p) > 100:
            sizes = (max(abs(r.p), r.q).bit_length() - 1 for r in atoms(base, sp.Rational))
            if max(sizes, default=0) * abs(exponent.p) > LARGEST_BITS:
                raise TooLarge
        if exponent.is_Integer:
            # SymPy would ask whether a term of the sum is infinite, which takes long.
            is_plain = base.is_Add and exponent not in (0, 1) and not base.is_number
            return sp.Pow(base, exponent, evaluate=not is_plain)
        if not exponent.is_Rational:
            return self._exponential(exponent * self._logarithm(base))
        self.divisions[None] = math.lcm(self.divisions[None], exponent.q)
        positive, rest = self.split(base)
        # Rounding up matters only in a pass that is about to be repeated with a finer order.
        steps = sp.ceiling(exponent * self.order)
        product = self._root(rest, nonnegative=False) ** steps
        for factor, power in positive:
            if factor in self.exponents:
                product *= self._exponential(self.exponents[factor] * power * exponent)
            else:
                product *= self._root(factor, nonnegative=True) ** (power * steps)
        return product

    def _root(self, radicand: sp.Expr, *, nonnegative: bool) -> sp.Expr:
        if radicand in (0, 1):
            return radicand
        if radicand == -1 and self.order == 2:
            return sp.I
        meaning = sp.Pow(radicand.xreplace(self.meaning), sp.S.One / self.order, evaluate=False)
        symbol = self._generator(meaning, nonnegative=nonnegative)
        self.roots.setdefault(symbol, (self.order, radicand))
        return symbol

    def _logarithm(self, argument: sp.Expr) -> sp.Expr:
        positive, rest = self.split(argument)
        total = sp.log(rest) if rest == 1 else self._call(sp.log, (rest,))
        if rest == -1:
            total = sp.I * self.convert(sp.pi)
        for factor, power in positive:
            if factor in self.exponents:
                total += power * self.exponents[factor]
            elif factor in self.roots:
                total += power * self._logarithm(self.roots[factor][1]) / self.order
            else:
                total += power * self._call(sp.log, (factor,))
        return total

    def _complex_part(self, expr: sp.Expr) -> sp.Expr:
        value = self.convert(expr.args[0])
        mirror = {s: self._conjugate(s) for s in value.free_symbols if not s.is_real}
        conjugate = value.xreplace({sp.I: -sp.I, **mirror})
        if isinstance(expr, sp.Abs):
            return self._power(value * conjugate, sp.S.Half)
        if isinstance(expr, sp.conjugate):
            return conjugate
        return (
            (value + conjugate) / 2 if isinstance(expr, sp.re) else (value - conjugate) / 2 / sp.I
        )

    def _conjugate(self, symbol: sp.Symbol) -> sp.Expr:
        image = sp.conjugate(self.meaning.get(symbol, symbol))
        return self._generator(image) if isinstance(image, sp.conjugate) else self.convert(image)

    # Signs

    def assume(self, fact: Inequality) -> None:
        positive, rest = self.split(self.convert(fact.value))
        if fact.strict:
            self.nonzero |= {factor for factor, _ in positive} | {rest, rest**2}
        # Where a factor vanishes, r s**2 >= 0 says nothing about the sign of the rest.
        shared = {factor**2 for factor in sp.Mul.make_args(rest)} | self.nonzero
        if all(
            power <= 0 or factor in shared or factor.xreplace(self.meaning).is_positive
            for factor, power in positive
        ):
            self.nonnegative.add(sp.expand(rest))

    def split(self, expr: sp.Expr) -> tuple[Factors, sp.Expr]:
        """Write ``expr`` as powers of nonnegative factors times a rest of unknown sign."""
        scale, powers = factorised(expr, self.roots)
        if scale == 0:
            return [], scale
        primes = {abs(scale.p): 1, scale.q: -1}
        if (scale.p * scale.q).bit_length() <= _LONGEST_FACTORED_BITS:
            primes = sp.factorrat(abs(scale), limit=_TRIAL_DIVISION_LIMIT)
        positive = [(sp.Integer(prime), power) for prime, power in primes.items() if prime != 1]
        rest = sp.sign(scale)
        for factor, power in powers.items():
            sign = next((s for s in (1, -1) if self._is_nonnegative(s * factor)), None)
            if sign is not None:
                positive.append((sign * factor, power))
                rest *= sp.Integer(sign) ** power
            elif factor.is_real:
                positive.append((factor**2, power // 2))
                rest *= factor ** (power % 2)
            else:
                rest *= factor**power
        if sp.expand(rest) in self.nonnegative and rest != 1:
            return [*positive, (rest, 1)], sp.S.One
        return positive, rest

    def _is_nonnegative(self, polynomial: sp.Expr) -> bool:
        if polynomial in self.nonnegative or _is_evidently_nonnegative(polynomial):
            return True
        if (meaning := polynomial.xreplace(self.meaning)).is_number:
            return bool(meaning.is_nonnegative)
        above_one = {
            symbol: 1 + sp.Dummy(nonnegative=True)
            for symbol in polynomial.free_symbols
            if self.exponents.get(symbol, -sp.S.One).is_nonnegative
            or (symbol.is_integer and symbol.is_positive)
        }
        if above_one and _is_evidently_nonnegative(sp.expand(polynomial.xreplace(above_one))):
            return True
        # a + b sqrt(r) >= 0 if b >= 0 and b**2 r >= a**2.
        if (parts := self._along_last_root(polynomial)) is None:
            return False
        free, weight, radicand = parts
        return bool(
            free.is_real
            and weight.is_nonnegative
            and self.split(weight**2 * radicand - free**2)[1] in (0, 1)
        )

    def _along_last_root(self, polynomial: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
        """(a, b, r) with polynomial = a + b sqrt(r), for the outermost root if that is real."""
        root = next((root for root in reversed(self.roots) if polynomial.has(root)), None)
        if root is None or self.order != 2 or not root.is_nonnegative:
            return None
        terms = sp.Add.make_args(polynomial)
        weight = sp.Add(*(term / root for term in terms if term.has(root)))
        if weight.has(root):
            return None
        return sp.Add(*(term for term in terms if not term.has(root))), weight, self.roots[root][1]

    # The test for zero

    def numerator(self, rational: sp.Expr) -> sp.Expr:
        polynomial = reduced_numerator(rational, self.roots)
        # Nested roots: a + b sqrt(r) = 0 if a**2 = b**2 r, and a and b have opposite signs.
        if parts := self._along_last_root(polynomial):
            free, weight, radicand = parts
            squares = reduced_numerator(free**2 - weight**2 * radicand, self.roots)
            if squares == 0 and weight.is_real and self.split(-free * weight)[1] == 1:
                return sp.S.Zero
        return polynomial
