"""A normal form that knows more relations, for the identities that the quick one leaves open."""

import itertools
from collections.abc import Sequence

import sympy as sp

from symbolic_core.proof.algebraic import cancels
from symbolic_core.proof.normal_form import Factors, Inequality, NormalForm, settled
from symbolic_core.proof.signs import follows_from
from symbolic_core.proof.special import simpler
from symbolic_core.rational import factorised

_REAL_ON_THE_REAL_LINE = (sp.gamma, sp.polygamma)


def reduces_to_zero(expr: sp.Expr, facts: Sequence[Inequality]) -> bool:
    """Whether ``expr`` is certain to be zero wherever it is defined and the facts hold."""
    if expr.has(sp.nan, sp.zoo):
        return False
    form, rational = settled(expr, facts, FinerForm)
    numerator = form.numerator(rational)
    return numerator == 0 or cancels(numerator, form.roots, form.meaning)


def is_nonnegative(expr: sp.Expr, facts: Sequence[Inequality]) -> bool:
    if expr.is_extended_nonnegative or expr.is_extended_negative:
        return bool(expr.is_extended_nonnegative)
    form, rational = settled(expr, facts, FinerForm)
    return form.split(rational)[1] in (0, 1)


class FinerForm(NormalForm):
    """Also uses functional equations, the linearity of sums, and signs that the facts imply."""

    def __init__(self, divisions: dict[sp.Expr | None, int], facts: Sequence[Inequality]) -> None:
        self.facts = tuple(fact for fact in facts if not fact.value.is_nonnegative)
        self.sinusoids: list[sp.Expr] = []
        """Nonnegative, though their factors are complex, like sin(x) = (w**2 - 1)/(2 i w)."""
        super().__init__(divisions, facts)

    def assume(self, fact: Inequality) -> None:
        if isinstance(fact.value.as_coeff_Mul()[1], sp.sin | sp.cos):
            self.sinusoids.append(self.convert(fact.value))
        else:
            super().assume(fact)

    def split(self, expr: sp.Expr) -> tuple[Factors, sp.Expr]:
        positive, rest = super().split(expr)
        if self.sinusoids and not rest.is_real:
            single = ([each] for each in itertools.product(self.sinusoids, (1, 2, -1, -2)))
            pairs = itertools.combinations(itertools.product(self.sinusoids, (1, -1)), 2)
            for sinusoids in itertools.chain(single, map(list, pairs)):
                others, sign = super().split(
                    expr / sp.Mul(*(sinusoid**n for sinusoid, n in sinusoids))
                )
                if sign in (1, -1):
                    return [*others, *sinusoids], sign
        return positive, rest

    def _convert(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.arg):
            return self.convert(sp.I * (sp.log(abs(expr.args[0])) - sp.log(expr.args[0])))
        if isinstance(expr, sp.Abs) and expr.args[0].is_Mul:
            return sp.Mul(*(self.convert(abs(factor)) for factor in expr.args[0].args))
        if isinstance(expr, sp.re | sp.im):
            return self._complex_part(expr)
        if isinstance(expr, sp.Sum | sp.Integral) and [*map(len, expr.limits)] == [3]:
            return self._linear(expr)
        if isinstance(expr, sp.erf):
            return self._call(sp.erf, (self.convert(expr.args[0]),))
        if (nearer := simpler(expr)) != expr:
            return self.convert(nearer)
        return super()._convert(expr)

    def _linear(self, expr: sp.Sum | sp.Integral) -> sp.Expr:
        """Term by term, without constant factors, and whatever the variable is called."""
        (limits,), total = expr.limits, sp.S.Zero
        for term in sp.Add.make_args(sp.expand_mul(expr.function)):
            constant, rest = term.as_independent(limits[0], as_Add=False)
            total += self.convert(constant) * super()._convert(expr.func(rest, limits).as_dummy())
        return total

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """An integer power does not depend on the branch, so it is taken factor by factor."""
        if exponent.is_Rational:
            return super()._power(base, exponent)
        whole = sp.Add(*(term for term in sp.Add.make_args(sp.expand(exponent)) if term.is_integer))
        scale, powers = factorised(base, self.roots)
        if scale == 0:
            return super()._power(base, exponent)
        logarithm = self._logarithm(scale) + sp.Add(
            *(
                n * self.exponents.get(factor, self._logarithm(factor))
                for factor, n in powers.items()
            )
        )
        return self._exponential(whole * logarithm) * super()._power(
            base, sp.expand(exponent - whole)
        )

    def _conjugate(self, symbol: sp.Symbol) -> sp.Expr:
        meaning = self.meaning.get(symbol, symbol)
        if isinstance(meaning, sp.log):
            return 2 * self.convert(sp.log(abs(meaning.args[0]))) - symbol
        if meaning.is_Pow and meaning.exp.is_Rational:
            return self.convert(abs(meaning.base) ** (2 * meaning.exp)) / symbol
        if isinstance(meaning, _REAL_ON_THE_REAL_LINE) and all(
            n.is_Integer for n in meaning.args[:-1]
        ):
            return self.convert(meaning.func(*map(sp.conjugate, meaning.args)))
        return super()._conjugate(symbol)

    def _is_nonnegative(self, polynomial: sp.Expr) -> bool:
        if super()._is_nonnegative(polynomial):
            return True
        # An exponential lies on one side of 1 if the facts give its exponent a sign.
        sides = {s: value for s, value in self.meaning.items() if value.is_NumberSymbol}
        for symbol in polynomial.free_symbols & self.exponents.keys():
            for sign in (1, -1):
                if follows_from(self.facts, sign * self.exponents[symbol]):
                    sides[symbol] = (1 + sp.Dummy(nonnegative=True)) ** sign
        return follows_from(self.facts, polynomial.xreplace(sides))
