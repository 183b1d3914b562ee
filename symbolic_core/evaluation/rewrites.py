"""Exact identities that trade a cancelling or 0/0 form for a stable one.

All of them hold for complex arguments, so floats and balls evaluate the same rewritten expression.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import BooleanAtom, BooleanFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_core.evaluation.forms import (
    Cases,
    Expm1,
    Log1p,
    OccupationForm,
    OccupationGap,
    Opaque,
    OverRoots,
    Removable,
    TimesLog,
    bose,
    fermi,
    unevaluated,
)
from symbolic_core.evaluation.parameters import written_out
from symbolic_core.named import Named
from symbolic_core.occupation import OccupationFunction

_UNIT_SLOPE = (sp.sin, sp.tan, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.asinh, sp.atanh, Expm1, Log1p)
_PAIRED = (*_UNIT_SLOPE, sp.log, OccupationForm, OccupationGap)
_RECIPROCAL = {
    sp.sec: sp.cos,
    sp.csc: sp.sin,
    sp.cot: sp.tan,
    sp.sech: sp.cosh,
    sp.csch: sp.sinh,
    sp.coth: sp.tanh,
}
_STEPS = (
    sp.floor,
    sp.ceiling,
    sp.frac,
    sp.Mod,
    sp.sign,
    sp.Heaviside,
    sp.KroneckerDelta,
    Relational,
)
_ONE = sp.S.One


class Rewriter:
    """Rewrites expressions from the leaves up, each shared subexpression once."""

    def __init__(self) -> None:
        self._done: dict[Any, Any] = {}
        self._polar: set[sp.Basic] = set()
        self.has_steps = False

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        if expr not in self._done:
            result = self._rewrite(expr)
            self.has_steps |= isinstance(expr, _STEPS)
            if isinstance(expr, sp.exp_polar) or not self._polar.isdisjoint(expr.args):
                self._polar.add(expr)
                # The sheet of a function shows only in the form of its argument.
                if expr.is_Pow or (expr.is_Function and not expr.is_Piecewise):
                    result = Opaque(expr)
            self._done[expr] = result
        return self._done[expr]

    def _rewrite(self, expr: sp.Basic) -> sp.Basic:
        if expr is sp.nan or expr is sp.zoo:
            raise ValueError(f"The expression contains {expr}; look for a division by zero in it.")
        if expr.is_Float:  # so that no rewrite rounds it
            return sp.Rational(expr)
        if isinstance(expr, sp.Symbol) or expr.is_Number or expr.is_NumberSymbol or expr is sp.I:
            return expr
        if isinstance(expr, BooleanAtom | sp.CRootOf):
            return expr
        if isinstance(expr, Named):
            return self(expr.value)
        if isinstance(expr, sp.UnevaluatedExpr):
            return self(expr.args[0])
        if isinstance(expr, sp.RootSum):
            # A fresh variable, because the bound one may also be an argument.
            root = sp.Dummy("root")
            summand = expr.fun.expr.xreplace({expr.fun.variables[0]: root})
            return OverRoots(root, self(summand), *map(self, expr.poly.all_coeffs()))
        if isinstance(expr, AppliedUndef):
            raise ValueError(f"The function {expr.func} is undefined; substitute a formula for it.")
        if expr.is_Add:
            return _stable_sum(self._rebuilt(expr))
        if expr.is_Mul:
            return _stable_product(self._rebuilt(expr))
        if expr.is_Pow:
            return _stable_power(self(expr.base), self(expr.exp))
        if isinstance(expr, ExprCondPair | sp.Tuple):
            return sp.Tuple(*map(self, expr.args))
        if isinstance(expr, sp.Piecewise):
            return Cases(*map(self, expr.args))
        if isinstance(expr, sp.Xor | sp.ITE | sp.Implies | sp.Equivalent):
            return self(expr.to_nnf(simplify=False))
        if isinstance(expr, sp.Function | sp.Max | sp.Min | Relational | BooleanFunction):
            return _stable_function(expr, [self(part) for part in expr.args])
        return self(_carried_out(expr))

    def _rebuilt(self, expr: sp.Basic) -> sp.Basic:
        args = tuple(map(self, expr.args))
        return expr if args == expr.args else expr.func(*args)


def _carried_out(expr: sp.Basic) -> sp.Basic:
    """Do what is mechanical. SymPy's infinite sums, integrals and limits can be silently wrong."""
    if isinstance(expr, sp.Sum | sp.Product) and (terms := written_out(expr)) is not None:
        return terms
    if isinstance(expr, sp.Indexed | MatrixElement):
        raise ValueError(f"The expression depends on {expr}; add to args or substitute.")
    is_pending = isinstance(expr, sp.Derivative | sp.Subs | sp.Determinant | sp.Trace)
    if is_pending and not expr.has(sp.Sum, sp.Product, sp.Integral, sp.Limit):
        done = expr.doit()
        if not done.has(type(expr)):
            return done
    raise ValueError(
        f"Cannot evaluate {type(expr).__name__} in {expr}; bring it to a closed form first."
    )


def _stable_function(expr: sp.Basic, args: list[sp.Expr]) -> sp.Basic:
    if isinstance(expr, OccupationFunction):
        if len(args) == 1:
            return OccupationForm(args[0], sp.Integer(expr.eta))
        u, eta = args
        cases = (bose(u), unevaluated(sp.Eq, eta, 1)), (fermi(u), unevaluated(sp.Eq, eta, -1))
        otherwise = 1 / (unevaluated(sp.exp, u) - eta), sp.true
        return Cases(*(sp.Tuple(*case) for case in (*cases, otherwise)))
    if isinstance(expr, Relational) and not {sp.oo, -sp.oo} & set(args):
        return unevaluated(expr.func, args[0] - args[1], sp.S.Zero)
    if expr.func in (sp.digamma, sp.trigamma):
        return unevaluated(sp.polygamma, sp.Integer(expr.func is sp.trigamma), *args)
    if expr.func in _RECIPROCAL:
        return 1 / unevaluated(_RECIPROCAL[expr.func], *args)
    if expr.func is sp.KroneckerDelta and len(args) == 2:
        return Cases(sp.Tuple(1, unevaluated(sp.Eq, args[0] - args[1], 0)), sp.Tuple(0, sp.true))
    if expr.func is sp.sinc:
        return Removable(unevaluated(sp.sin, *args), args[0], -_ONE, _ONE)
    if expr.func is sp.log:
        if len(args) == 2:
            return unevaluated(sp.log, args[0]) / unevaluated(sp.log, args[1])
        if args[0].is_Add and _ONE in args[0].args:
            return Log1p(args[0] - 1)
    if expr.func.__module__ == "sympy.codegen.cfunctions" and len(args) == 1:
        form = {"expm1": Expm1, "log1p": Log1p}.get(expr.func.__name__)
        if form:
            return form(*args)
    return expr if tuple(args) == expr.args else unevaluated(expr.func, *args)


def _stable_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Integer and exponent < 0:
        if isinstance(base, Expm1):
            return bose(base.args[0]) ** -exponent
        if base.is_Add:
            constant, rest = base.as_coeff_Add()
            scale, growing = rest.as_coeff_Mul()
            if isinstance(growing, sp.exp) and scale == constant:
                return (fermi(growing.args[0]) / scale) ** -exponent
            # One sign for a - b and b - a, so that terms over either can be paired.
            if base.could_extract_minus_sign():
                return (-1) ** -exponent * sp.Pow(-base, exponent)
        if base.is_Mul:
            return sp.Mul(*(_stable_power(factor, exponent) for factor in base.args))
    return sp.Pow(base, exponent)


Monomial = frozenset[tuple[sp.Expr, sp.Expr]]
"""The bases and powers of a term. Terms are looked up by it, since SymPy's arithmetic is slow."""


def _stable_sum(total: sp.Expr) -> sp.Expr:
    """Merge pairs of terms that would cancel, for as long as there are any."""
    while total.is_Add:
        terms: dict[tuple[Any, Monomial], sp.Expr] = {}
        for term in total.args:
            scale, factors = term.as_coeff_mul()
            key = scale, frozenset(f.args if f.is_Pow else (f, _ONE) for f in factors)
            if key in terms or len(key[1]) < len(factors):  # left unevaluated by the caller
                key = term, frozenset()
            terms[key] = term
        merged = [*_offset_pairs(terms), *_occupation_pairs(terms)]
        if not merged:
            break
        total = sp.Add(*terms.values(), *map(_stable_product, merged))
    return total


def _lowered(monomial: Monomial, base: sp.Expr, power: sp.Expr, by: int) -> Monomial:
    return monomial - {(base, power)} | ({(base, power - by)} if power != by else set())


def _offset_pairs(terms: dict[tuple[Any, Monomial], sp.Expr]) -> Iterator[sp.Expr]:
    """Take out pairs such as a exp(u) and -a, and yield a stable form of their sum."""
    for key, term in list(terms.items()):
        scale, monomial = key
        for base, power in (f.args if f.is_Pow else (f, _ONE) for f in sp.Mul.make_args(term)):
            for degree, offset, merged in _offsets(base, power) if monomial else ():
                partner = scale * offset, _lowered(monomial, base, power, degree)
                if key in terms and partner in terms:
                    del terms[key], terms[partner]
                    yield term / base**degree * merged


def _occupation_pairs(terms: dict[tuple[Any, Monomial], sp.Expr]) -> Iterator[sp.Expr]:
    """The same for pairs a n(u) and -a n(v)."""
    waiting: dict[Any, Any] = {}
    for key, term in list(terms.items()):
        scale, monomial = key
        for f in (f for f in sp.Mul.make_args(term) if isinstance(f, OccupationForm) and monomial):
            (u, eta), rest = f.args, _lowered(monomial, f, _ONE, 1)
            partner, v = waiting.get((-scale, rest, eta), (None, None))
            if key in terms and partner in terms:
                del terms[key], terms[partner]
                yield term / f * _gap(u, v, eta)
            waiting[scale, rest, eta] = key, u


@lru_cache(4096)
def _gap(u: sp.Expr, v: sp.Expr, eta: sp.Integer) -> sp.Expr:
    return OccupationGap(sp.factor_terms(u - v), u, v, eta)


@lru_cache(4096)
def _offsets(f: sp.Expr, power: sp.Expr) -> list[tuple[int, Any, sp.Expr]]:
    """Triples (n, c, stable form of f**n + c) for factors f**n of f**power."""
    if (
        not isinstance(f, sp.exp | sp.cos | sp.cosh | sp.tanh | OccupationForm)
        or not power.is_Integer
    ):
        return []
    u = f.args[0]
    if isinstance(f, OccupationForm):
        eta = f.args[1]
        found = [(1, eta, -OccupationForm(-u, eta))] if power > 0 else []
        if power == 1 and eta == -1:
            found.append((1, -sp.S.Half, -unevaluated(sp.tanh, u / 2) / 2))
        return found
    if isinstance(f, sp.tanh):
        if power == 1:
            return [(1, -1, -2 * fermi(2 * u)), (1, 1, 2 * fermi(-2 * u))]
        if power == -1:
            return [(-1, -1, 2 * bose(2 * u)), (-1, 1, -2 * bose(-2 * u))]
        if power >= 2:
            return [(2, -1, -1 / unevaluated(sp.cosh, u) ** 2)]
        return [(-2, -1, 1 / unevaluated(sp.sinh, u) ** 2)]
    if power != 1:
        return []
    if isinstance(f, sp.exp):
        return [(1, -1, Expm1(u))]
    if isinstance(f, sp.cosh):
        return [(1, -1, 2 * unevaluated(sp.sinh, u / 2) ** 2)]
    return [(1, -1, -2 * unevaluated(sp.sin, u / 2) ** 2)]


def _stable_product(product: sp.Expr) -> sp.Expr:
    """Pair each factor that vanishes or diverges with the power that makes up for it."""
    if not product.is_Mul:
        return product
    if any(isinstance(f.as_base_exp()[0], _UNIT_SLOPE) for f in product.args):
        product = sp.Mul(*(part for f in product.args for part in _common_divisors_out(f)))
    powers = [f.args if f.is_Pow else (f, _ONE) for f in sp.Mul.make_args(product)]
    powers = [(base, power) for base, power in powers if power.is_Rational and not base.is_Number]
    for f, count in powers:
        if not (count.is_Integer and isinstance(f, _PAIRED)):
            continue
        for base, power in powers:
            if base != f and (pair := _removable(f, count, base, power)):
                old, new = pair
                return _stable_product(sp.Mul(product, *(1 / part for part in old), new))
    return product


def _common_divisors_out(factor: sp.Expr) -> list[sp.Expr]:
    """a/E + b/E as [a + b, 1/E], so that E can meet a sin(E t) outside the sum."""
    if not factor.is_Add:
        return [factor]
    terms = [sp.Mul.make_args(term) for term in factor.args]
    divisors = [f for f in terms[0] if f.is_Pow and f.exp.is_Rational and f.exp < 0]
    common = [f for f in divisors if all(f in term for term in terms)]
    if not common:
        return [factor]
    return [sp.Add(*(sp.Mul(*(f for f in term if f not in common)) for term in terms)), *common]


@lru_cache(4096)
def _removable(
    f: sp.Expr, count: sp.Integer, base: sp.Expr, power: sp.Rational
) -> tuple[list[sp.Expr], sp.Expr] | None:
    """Factors of f**count * base**power that are 0/0 or 0*oo together, and their replacement."""
    if isinstance(f, sp.log | Log1p) and count > 0 and power > 0 and (power >= 1 or count == 1):
        inner = f.args[0] + 1 if isinstance(f, Log1p) else f.args[0]
        if _proportion(inner, base) is not None:
            x = base ** min(power, _ONE)
            return [f, x], TimesLog(x, f)
    is_pole = isinstance(f, OccupationForm) and f.args[1] == 1
    if not (is_pole or isinstance(f, (*_UNIT_SLOPE, OccupationGap))):
        return None
    side = 1 if count > 0 else -1
    order = -side if is_pole else side
    if order * power > 0 or not (split := _split_off(f.args[0], base)):
        return None
    slope, degree = split
    if degree > abs(power):
        return None
    if isinstance(f, OccupationGap):
        _, u, _, eta = f.args
        slope *= eta * OccupationForm(u, eta) * OccupationForm(-u, eta)
    x = base**degree
    return [f**side, x**-order], Removable(f**side, x, sp.Integer(-order), slope**order)


def _split_off(argument: sp.Expr, base: sp.Expr) -> tuple[sp.Expr, sp.Rational] | None:
    """(a, q) such that argument = a * base**q with q > 0."""
    factors = sp.Mul.make_args(argument)
    for factor in factors:
        rest = [other for other in factors if other is not factor]
        if factor.is_Pow and factor.base == base and factor.exp.is_Rational and factor.exp > 0:
            return sp.Mul(*rest), factor.exp
        if (ratio := _proportion(factor, base)) is not None:
            return sp.Mul(ratio, *rest), _ONE
    return None


def _proportion(a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
    """The number a/b, if it is one term by term."""
    top, bottom = a.as_coefficients_dict(), b.as_coefficients_dict()
    if top.keys() != bottom.keys():
        return None
    ratios = {top[term] / bottom[term] for term in top}
    return ratios.pop() if len(ratios) == 1 else None
