"""From a rewritten SymPy expression to a graph of operations on real numbers."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom

from symbolic_core.evaluation import forms, functions
from symbolic_core.evaluation.elementary import LN2
from symbolic_core.evaluation.graph import Approximately, GraphNode, Pair, Program, schedule
from symbolic_core.evaluation.precise import constant_parts
from symbolic_core.evaluation.special import SpecialGraph
from symbolic_core.evaluation.tabulated import VARIABLE, table

# Below this, f(u)/u is its limit to within the tolerance, and above it double-doubles resolve u.
_NEARLY_ZERO = 2.0**-45


class Slot(NamedTuple):
    """What the compiler knows of an argument."""

    is_complex: bool
    axes: int
    assumptions: tuple[str, ...] = ()


def lower(
    g: SpecialGraph, symbols: Sequence[sp.Symbol], entries: Sequence[sp.Expr], slots: Sequence[Slot]
) -> Program:
    """Whatever has no rule here becomes nan, and is left to ball arithmetic."""
    values = [
        Pair(
            g.input(slot.axes, slot.assumptions), g.input(slot.axes) if slot.is_complex else g.zero
        )
        for slot in slots
    ]
    lowering = _Lowering(g, dict(zip(symbols, values, strict=True)))
    outputs = [
        z if g.as_complex or not g.is_real(z) else z[:1] for z in map(lowering.value, entries)
    ]
    nodes = schedule(part for parts in outputs for part in parts)
    inputs = [part for z in values for part in z if part is not g.zero]
    routines = frozenset(node.value for node in nodes if node.kind == "call")
    return Program(inputs, outputs, g.assumes_real, len(nodes), routines)


class _Lowering:
    """Puts expressions on a graph, each once. ``bound`` has the values of the symbols."""

    def __init__(self, graph: SpecialGraph, bound: dict[sp.Basic, Pair]) -> None:
        self.g = graph
        self._values = bound
        self._symbols: dict[sp.Basic, frozenset[sp.Symbol]] = {}
        self._presuming: set[sp.Basic] = set()  # the expressions that `g.presumptions` counts in

    def value(self, expr: sp.Basic) -> Pair:
        if expr in self._values:
            self.g.presumptions += expr in self._presuming
        else:
            before = self.g.presumptions
            self._values[expr] = self._lower(expr)
            if self.g.presumptions > before:
                self._presuming.add(expr)
        return self._values[expr]

    def _free(self, expr: sp.Basic) -> frozenset[sp.Symbol]:
        return forms.symbols_in(expr, self._symbols)

    def _real(self, expr: sp.Basic) -> GraphNode | None:
        z = self.value(expr)
        return z.re if self.g.is_real(z) else None

    def _lower(self, expr: sp.Basic) -> Pair:
        g = self.g
        if isinstance(expr, Boolean):
            return g.real(g.where(self._condition(expr), 1, 0))
        if not self._free(expr):
            return self._constant(expr)
        if expr.is_Add:
            return g.complex_sum(*map(self.value, expr.args))
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, forms.Cases):
            result = g.real(g.unknown)
            for value, condition in reversed(expr.args):
                if condition is sp.true:
                    result = self.value(value)
                else:
                    result = g.complex_where(self._condition(condition), self.value(value), result)
            return result
        if isinstance(expr, forms.OverRoots):
            return self._over_roots(*expr.args)
        if isinstance(expr, forms.Removable):
            return g.complex_product(*self._removable(expr, self.value(expr.args[0])))
        if g.has_tables and expr.func in functions.TABULATED and (found := self._tabulated(expr)):
            return g.real(found)
        if isinstance(expr, forms.Opaque) or any(isinstance(arg, sp.Tuple) for arg in expr.args):
            return functions.unknown(g)
        return self._function(expr)

    def _tabulated(self, expr: sp.Basic) -> GraphNode | None:
        """If only one argument varies, and that is real."""
        varying, *others = (arg for arg in expr.args if self._free(arg))
        if others or not isinstance(varying, sp.Expr) or (x := self._real(varying)) is None:
            return None
        g = self.g
        g.presumptions += 1
        # These two are singular at both ends, and a table has one origin.
        if expr.func is sp.erfinv:
            return g.product(x, g.tabulated(table(sp.erfinv(VARIABLE) / VARIABLE), g.absolute(x)))
        if expr.func is sp.erfcinv:
            folded = g.where(g.seems_less(1, x), g.difference(2, x), x)
            return g.flip(g.tabulated(table(sp.erfcinv(VARIABLE)), folded), g.difference(1, x))
        args = (VARIABLE if arg is varying else arg for arg in expr.args)
        return g.tabulated(table(forms.unevaluated(expr.func, *args)), x)

    def _constant(self, expr: sp.Basic) -> Pair:
        g = self.g
        if expr is sp.I:
            return Pair(g.zero, g.one)
        if expr.is_Rational:
            return g.real(Fraction(expr.p, expr.q))
        if (parts := constant_parts(expr)) is None:
            return functions.unknown(g)
        return Pair(*(g.constant(Approximately(part)) if part else g.zero for part in parts))

    def _condition(self, expr: sp.Basic) -> GraphNode:
        g = self.g
        if isinstance(expr, BooleanAtom):
            return g.seems_less(0, int(bool(expr)))
        if expr.func in (sp.And, sp.Or):
            return reduce(
                g.both if expr.func is sp.And else g.either, map(self._condition, expr.args)
            )
        if expr.func is sp.Not:
            return g.negation(self._condition(expr.args[0]))
        if not expr.is_Relational:
            raise ValueError(
                f"Cannot evaluate the condition {expr}; write it with And, Or and Not."
            )
        a, b = (
            g.real(1e300 if side > 0 else -1e300) if side in (sp.oo, -sp.oo) else self.value(side)
            for side in expr.args
        )
        gap = g.complex_sum(a, g.complex_negative(b))
        if expr.rel_op in ("==", "!="):
            holds = g.is_zero(gap)
        else:
            ordered = functions.real_part(g, gap)
            holds = g.is_less(ordered, 0) if expr.rel_op in ("<", ">=") else g.is_less(0, ordered)
        return g.negation(holds) if expr.rel_op in ("!=", "<=", ">=") else holds

    def _product(self, expr: sp.Mul) -> Pair:
        g = self.g
        growing = [factor for factor in expr.args if _grows(factor)]
        sums = [factor for factor in expr.args if _is_growing_sum(factor)]
        if g.avoids_overflow and any(map(_is_divisor, growing + sums)):
            growing += sums
        # Occupations alone are bounded at large arguments, and share their exponentials.
        if len(growing) < 2 or all(_is_occupation(factor) for factor in growing):
            growing = []
        scaled = {factor: parts for factor in growing if (parts := self._scaled(factor))}
        if len(scaled) < 2:
            return g.complex_product(*(part for f in expr.args for part in self._factors(f)))
        # Add the exponents first: each factor may overflow where the product does not.
        growth = g.apply("exp", g.sum(*(growth for growth, _ in scaled.values())))
        factors = [scaled[f][1] if f in scaled else self.value(f) for f in expr.args]
        return g.complex_product(g.real(growth), *factors)

    def _factors(self, expr: sp.Basic) -> list[Pair]:
        if isinstance(expr, forms.Removable):
            return self._removable(expr, self.value(expr.args[0]))
        return [self.value(expr)]

    def _scaled(self, expr: sp.Basic) -> tuple[GraphNode, Pair] | None:
        """(g, m) with expr = exp(g) * m and a moderate m, if expr grows or decays exponentially."""
        g = self.g
        if expr.is_Pow and expr.exp.is_Integer and (inner := self._scaled(expr.base)):
            return g.product(int(expr.exp), inner[0]), g.integer_power(inner[1], int(expr.exp))
        if isinstance(expr, forms.Removable) and (inner := self._scaled(expr.args[0])):
            return inner[0], g.complex_product(*self._removable(expr, inner[1]))
        if expr.is_Add:
            return self._scaled_sum(expr.args)
        if not isinstance(expr, sp.exp | sp.sinh | sp.cosh | forms.Expm1 | forms.OccupationForm):
            return None
        if (u := self._real(expr.args[0])) is None:
            return None
        if isinstance(expr, sp.exp):
            growth, mantissa = u, g.one
        elif isinstance(expr, sp.sinh):
            growth, mantissa = g.absolute(u), g.product(0.5, g.signed_rise(g.product(2, u)))
        elif isinstance(expr, sp.cosh):
            growth, mantissa = g.absolute(u), g.product(0.5, g.sum(1, g.product(*[g.decay(u)] * 2)))
        elif isinstance(expr, forms.Expm1):
            growth, mantissa = g.ramp(u), g.signed_rise(u)
        else:
            growth, mantissa = g.occupation_scaled(u, int(expr.args[1]))
        return growth, g.real(mantissa)

    def _scaled_sum(self, terms: Sequence[sp.Expr]) -> tuple[GraphNode, Pair]:
        g, parts = self.g, []
        for term in terms:
            factors = sp.Mul.make_args(term)
            scaled = [(_grows(f) and self._scaled(f)) or (g.zero, self.value(f)) for f in factors]
            growths, mantissas = zip(*scaled, strict=True)
            parts.append((g.sum(*growths), g.complex_product(*mantissas)))
        top = reduce(lambda u, v: g.where(g.seems_less(u, v), v, u), (u for u, _ in parts))
        top = g.apply("nearest_integer", top)  # which has no error to be counted twice
        return top, g.complex_sum(
            *(g.scaled(m, g.apply("exp", g.difference(u, top))) for u, m in parts)
        )

    def _removable(self, expr: forms.Removable, f: Pair) -> list[Pair]:
        """The factors of f x^power."""
        g, (function, variable, power, limit) = self.g, expr.args
        x, at_limit = self.value(variable), self.value(limit)

        def power_unless(is_limit: GraphNode) -> Pair:
            return g.integer_power(g.complex_where(is_limit, g.real(1), x), int(power))

        if (x.re.axes | x.im.axes) != (f.re.axes | f.im.axes):
            # As in sin(E t)/E, where 1/E can join other factors that leave the loop.
            is_zero = g.is_zero(x)
            return [g.complex_where(is_zero, at_limit, f), power_unless(is_zero)]
        # Two energies that agree to rounding must not need a verdict on whether they are equal.
        function = function.base if function.is_Pow else function
        u = self.value(function.args[0])
        spread = g.size(u)
        if isinstance(function, forms.OccupationGap) and not (
            function.args[3] == -1 and g.is_real(u)
        ):
            occupied = g.occupation(self.value(function.args[1]), int(function.args[3]))
            spread = g.product(spread, g.sum(1, g.size(occupied)))
        reach = g.sum(spread, g.radius(spread))
        near = g.scaled(at_limit, g.blurred(g.one, g.product(2, reach)))
        is_near = g.seems_less(reach, _NEARLY_ZERO)
        return [g.complex_where(is_near, near, g.complex_product(f, power_unless(is_near)))]

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Pair:
        g = self.g
        is_hyperbolic = isinstance(base, sp.sinh | sp.cosh) and exponent.is_Integer and exponent < 0
        if is_hyperbolic and (u := self._real(base.args[0])) and (scaled := self._scaled(base)):
            # The reciprocal of the mantissa, times a decay that cannot overflow.
            inverse = g.real(g.quotient(g.decay(u), scaled[1].re))
            return g.integer_power(inverse, -int(exponent))
        if exponent.is_Integer:
            return g.integer_power(self.value(base), int(exponent))
        if exponent.is_Rational and exponent.q == 2:
            root, z = self._square_root(base), self.value(base)
            if exponent > 0 or g.is_real(z):
                return g.integer_power(root, exponent.p)
            inverse = g.scaled(Pair(root.re, g.negative(root.im)), g.reciprocal(g.modulus(z)))
            return g.integer_power(inverse, -exponent.p)
        if base == -1 and (turns := self._real(exponent)):
            sine, cosine = g.sine_cosine(turns, half_turns=True)
            return g.real(cosine) if exponent.is_integer else Pair(cosine, sine)
        return g.power(self.value(base), self.value(exponent))

    def _square_root(self, expr: sp.Basic) -> Pair:
        g = self.g
        if expr.is_Add and all(term.is_Pow and term.exp == 2 for term in expr.args):
            sides = [self.value(term.base) for term in expr.args]
            if g.is_real(*sides):
                return g.real(g.length([z.re for z in sides]))
        return g.function("sqrt", self.value(expr))

    def _over_roots(self, root: sp.Dummy, summand: sp.Expr, *coefficients: sp.Expr) -> Pair:
        g = self.g
        values = [self.value(coefficient) for coefficient in coefficients]
        terms = []
        for value in g.roots(values):
            self._values = {e: z for e, z in self._values.items() if root not in self._free(e)}
            self._values[root] = value
            terms.append(self.value(summand))
        if g.is_real(*values) and self._commutes_with_conjugation(summand, root):
            terms = [g.real(z.re) for z in terms]
        return g.complex_sum(*terms)

    def _commutes_with_conjugation(self, expr: sp.Basic, root: sp.Dummy) -> bool:
        if root not in self._free(expr):
            return not isinstance(expr, sp.Expr) or self._real(expr) is not None
        without_cut = (
            isinstance(expr, sp.Add | sp.Mul | sp.Dummy | sp.Tuple | sp.Eq | forms.StableForm)
            and not isinstance(expr, forms.Log1p | forms.Opaque)
        ) or isinstance(
            expr, sp.exp | sp.sin | sp.cos | sp.tan | sp.sinh | sp.cosh | sp.tanh | sp.polygamma
        )
        return (without_cut or (expr.is_Pow and expr.exp.is_Integer)) and all(
            self._commutes_with_conjugation(part, root) for part in expr.args
        )

    def _function(self, expr: sp.Basic) -> Pair:
        g, kind, first = self.g, expr.func, expr.args[0]
        if kind in (sp.re, sp.im):
            z = self.value(first)
            kept, dropped = (z.re, z.im) if kind is sp.re else (z.im, z.re)
            if first in self._presuming:  # the dropped part may be all that shows a real domain
                kept = g.where(g.apply("is_known", dropped), kept, g.unknown)
            return g.real(kept)
        if kind in (sp.floor, sp.ceiling):
            return self._rounded(first, -1 if kind is sp.ceiling else 1)
        if kind in (sp.log, forms.Log1p) and (stable := self._logarithm(expr)):
            return g.real(stable)
        if kind in (sp.sin, sp.cos, sp.tan, sp.exp) and first.is_Mul and sp.pi in first.args:
            # Whole turns are taken off exactly, so that sin(pi x) vanishes at the integers.
            turns = self.value(sp.Mul(*(factor for factor in first.args if factor is not sp.pi)))
            if kind is sp.exp and turns.re is g.zero:
                return Pair(*g.sine_cosine(turns.im, half_turns=True)[::-1])
            if kind is not sp.exp and g.is_real(turns):
                sine, cosine = g.sine_cosine(turns.re, half_turns=True)
                values = {sp.sin: sine, sp.cos: cosine, sp.tan: g.quotient(sine, cosine)}
                return g.real(values[kind])
        args = [self.value(arg) for arg in expr.args]
        if kind in (sp.hankel1, sp.hankel2) and g.is_real(args[1]):  # elsewhere the terms cancel
            j, y = (self.value(f(*expr.args, evaluate=False)) for f in (sp.besselj, sp.bessely))
            return g.complex_sum(j, g.times_i(y, 1 if kind is sp.hankel1 else -1))
        return functions.apply(g, expr, args, lambda part, known: _Lowering(g, known).value(part))

    def _rounded(self, expr: sp.Basic, sign: int) -> Pair:
        """The floor, or with the sign -1 the ceiling."""
        g = self.g
        top, bottom = map(self.value, sp.fraction(expr))
        if not g.is_real(bottom):
            top, bottom = self.value(expr), g.real(1)
        parts = (
            x if x is g.zero else g.floor_division(x, bottom.re)[0] for x in g.scaled(top, sign)
        )
        return g.scaled(Pair(*parts), sign)

    def _logarithm(self, expr: sp.Basic) -> GraphNode | None:
        """A real logarithm that does not form its argument, if there is one."""
        g, argument = self.g, expr.args[0]
        if isinstance(expr, forms.Log1p):
            argument += 1
        elif isinstance(argument, sp.Abs):
            return g.log_modulus(self.value(argument.args[0]))
        stable = self._log_of_exponentials(argument)
        return stable if stable and g.stays_real() else None

    def _log_of_exponentials(self, expr: sp.Basic) -> GraphNode | None:
        """log(expr) without forming expr, if it is built of real exponentials."""
        g = self.g
        if expr.is_Add:
            exponents = [self._exponent(term) for term in expr.args]
            if None in exponents:
                return None
            return reduce(lambda u, v: g.log_sum_of_exponentials(v, u), filter(None, exponents))
        scale, f = expr.as_coeff_Mul()
        f, power = f.args if f.is_Pow and f.exp == -1 else (f, 1)
        kinds = sp.exp | sp.cosh | sp.sinh | sp.tanh | forms.Expm1 | forms.OccupationForm
        if not isinstance(f, kinds) or (u := self._real(f.args[0])) is None:
            return None
        if isinstance(f, forms.OccupationForm):
            power = -power
        is_odd = isinstance(f, sp.sinh | sp.tanh)
        like_expm1 = isinstance(f, forms.Expm1) or f.args[1:] == (1,)
        if scale < 0 and not (is_odd or like_expm1):
            return None
        twice = g.product(-2 if scale > 0 else 2, u)
        if like_expm1:
            result = g.log_one_minus_exp(u if scale < 0 else g.negative(u))
            result = result if scale < 0 else g.sum(u, result)
        elif isinstance(f, sp.sinh):
            result = g.sum(
                g.product(-0.5, twice), g.log_one_minus_exp(twice), g.negative(g.constant(LN2))
            )
        elif isinstance(f, sp.tanh):
            result = g.difference(
                g.log_one_minus_exp(twice), g.log_sum_of_exponentials(twice, g.zero)
            )
        elif isinstance(f, sp.cosh) and scale**power >= 2:  # then nothing cancels at u = 0
            size = g.absolute(u)
            excess = g.apply("log1p", g.decay(g.product(2, size)))
            result, scale = g.sum(size, excess), scale / sp.S(2) ** power
        elif isinstance(f, sp.cosh):
            result = g.log_cosh(u)
        else:
            result = u if isinstance(f, sp.exp) else g.log_sum_of_exponentials(u, g.zero)
        offset = self.value(sp.log(abs(scale))).re
        return g.sum(g.product(int(power), result), offset)

    def _exponent(self, term: sp.Expr) -> GraphNode | None:
        """u, if term is exp(u) for a real u."""
        scale, f = term.as_coeff_Mul()
        if scale > 0 and (f == 1 or isinstance(f, sp.exp)):
            return self._real(sp.log(scale) + (0 if f == 1 else f.args[0]))
        return None


def _core(factor: sp.Expr) -> Any:
    """The function under any powers and removable singularities."""
    while factor.is_Pow or isinstance(factor, forms.Removable):
        factor = factor.args[0]
    return factor


def _grows(factor: sp.Expr) -> bool:
    return isinstance(
        _core(factor), sp.exp | sp.sinh | sp.cosh | forms.Expm1 | forms.OccupationForm
    )


def _is_growing_sum(factor: sp.Expr) -> bool:
    terms = _core(factor).args if _core(factor).is_Add else ()
    return any(_grows(f) and not _is_divisor(f) for term in terms for f in sp.Mul.make_args(term))


def _is_divisor(factor: sp.Expr) -> bool:
    return _is_occupation(factor) or bool(
        factor.is_Pow and factor.exp.is_Integer and factor.exp < 0
    )


def _is_occupation(factor: sp.Expr) -> bool:
    is_inverted = factor.is_Pow and not (factor.exp.is_Integer and factor.exp > 0)
    return isinstance(_core(factor), forms.OccupationForm) and not is_inverted
