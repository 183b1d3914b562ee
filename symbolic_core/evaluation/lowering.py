"""From a rewritten SymPy expression to a graph of operations on real arrays."""

from collections.abc import Sequence
from functools import partial, reduce
from math import inf, log, nan
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom

from symbolic_core.evaluation import forms, kernels
from symbolic_core.evaluation.elementary import Elementary
from symbolic_core.evaluation.errors import EvaluationError
from symbolic_core.evaluation.graph import Node, Pair, Program, Watch, schedule
from symbolic_core.evaluation.precise import precise_values

# A watched sum is doubted once it is this much smaller than its terms.
CANCELLATION = 2.0**-13

# SymPy function -> (NumPy function, whether real arguments give real values, side of the cut).
_ANALYTIC: dict[Any, tuple[Any, bool, Any]] = {
    sp.exp: (np.exp, True, None),
    sp.sin: (np.sin, True, None),
    sp.cos: (np.cos, True, None),
    sp.tan: (np.tan, True, None),
    sp.sinh: (np.sinh, True, None),
    sp.cosh: (np.cosh, True, None),
    sp.tanh: (np.tanh, True, None),
    forms.Expm1: (np.expm1, True, None),
    sp.atan: (np.arctan, True, kernels._beside_imaginary_cut),
    sp.asinh: (np.arcsinh, True, kernels._beside_imaginary_cut),
    sp.log: (np.log, False, None),
    sp.acosh: (np.arccosh, False, None),
    sp.asin: (np.arcsin, False, kernels._beside_real_cut),
    sp.acos: (np.arccos, False, kernels._beside_real_cut),
    sp.atanh: (np.arctanh, False, kernels._beside_real_cut),
}
_REAL_ONLY: dict[Any, Any] = {
    sp.floor: np.floor,
    sp.ceiling: np.ceil,
    sp.sign: np.sign,
    sp.atan2: np.arctan2,
    sp.Mod: np.mod,
    sp.Heaviside: np.heaviside,
    sp.Max: np.maximum,
    sp.Min: np.minimum,
}
_LOGIC: dict[Any, Any] = {sp.And: np.logical_and, sp.Or: np.logical_or, sp.Xor: np.logical_xor}
_ORDER = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
# Used for real arguments; where SciPy answers nan, mpmath takes over.
_SCIPY = {
    sp.gamma: "gamma",
    sp.loggamma: "loggamma",
    sp.erf: "erf",
    sp.erfc: "erfc",
    sp.erfi: "erfi",
    sp.erfinv: "erfinv",
    sp.besselj: "jv",
    sp.bessely: "yv",
    sp.besseli: "iv",
    sp.besselk: "kv",
    sp.Ei: "expi",
    sp.zeta: "zeta",
    sp.beta: "beta",
    sp.elliptic_k: "ellipk",
    sp.elliptic_e: "ellipe",
}
_SCIPY_COMPLEX = (sp.gamma, sp.loggamma, sp.erf, sp.erfc, sp.erfi)


class Slot(NamedTuple):
    """What the compiler knows of an argument."""

    is_complex: bool
    axes: int


def lower(
    symbols: Sequence[sp.Symbol], entries: Sequence[Any], slots: Sequence[Slot], widen: bool
) -> Program:
    """Compile ``entries``; with ``widen``, roots and logarithms of reals may be complex."""
    g = Elementary()
    inputs = [g.input(slot.axes) for slot in slots]
    values = [
        g.unpack(x) if s.is_complex else g.real(x) for x, s in zip(inputs, slots, strict=True)
    ]
    lowering = _Lowering(g, dict(zip(symbols, values, strict=True)), widen)
    outputs = [lowering.value(entry) for entry in entries]
    used = set(schedule(part for pair in outputs for part in pair))
    watches = [
        watch
        for watch in lowering.watches.values()
        if any(part in used and part.value is None for part in watch.total)
    ]
    masks = sorted((watch.cancelled for watch in watches), key=lambda x: x.axes.bit_count())
    doubt = reduce(lambda a, b: g.apply(np.logical_or, a, b), masks or [g.constant(False)])
    return Program(inputs, outputs, watches, doubt, lowering.assumes_real)


class _Lowering:
    def __init__(self, graph: Elementary, bound: dict[Any, Pair], widen: bool) -> None:
        self.g = graph
        self.widen = widen
        self.assumes_real = False
        self.watches: dict[Pair, Watch] = {}
        self._values = bound
        self._symbols: dict[Any, frozenset[sp.Symbol]] = {}

    def value(self, expr: Any) -> Pair:
        if expr not in self._values:
            self._values[expr] = self._lower(expr)
        return self._values[expr]

    def _free(self, expr: Any) -> frozenset[sp.Symbol]:
        return forms.symbols_in(expr, self._symbols)

    def _real(self, expr: Any) -> Node | None:
        z = self.value(expr)
        return z.re if self.g.is_real(z) else None

    def _left_to_mpmath(self) -> Pair:
        return self.g.real(self.g.constant(nan))

    def _stays_real(self, *args: Pair) -> bool:
        """Whether to apply a function with a restricted real domain in real arithmetic."""
        if self.widen or not self.g.is_real(*args):
            return False
        self.assumes_real = True
        return True

    def _lower(self, expr: Any) -> Pair:
        g = self.g
        if isinstance(expr, Boolean):
            return g.real(g.where(self._condition(expr), g.one, g.zero))
        if not self._free(expr):
            return self._constant(expr)
        if expr.is_Add:
            return self._sum([self.value(term) for term in expr.args], self._may_cancel(expr))
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, forms.Cases):
            result = self._left_to_mpmath()
            for value, condition in reversed(expr.args):
                result = g.complex_where(self._condition(condition), self.value(value), result)
            return result
        if isinstance(expr, forms.OverRoots):
            return self._over_roots(*expr.args)
        if isinstance(expr, forms.Removable):
            return self._removable(expr, self.value(expr.args[0]))
        if any(isinstance(arg, sp.Tuple) for arg in expr.args):
            return self._left_to_mpmath()
        return self._function(expr, [self.value(arg) for arg in expr.args])

    def _constant(self, expr: Any) -> Pair:
        g = self.g
        if expr is sp.I:
            return Pair(g.zero, g.one)
        if expr.is_Rational and max(abs(expr.p), expr.q) < 1e300:
            return g.real(g.constant(expr.p / expr.q))
        try:
            (exact,) = precise_values([expr], {}, 64)
        except EvaluationError:
            return self._left_to_mpmath()
        if abs(exact) not in (0, inf) and not 1e-307 < abs(exact) < 1e308:
            return self._left_to_mpmath()
        return Pair(g.constant(float(exact.real)), g.constant(float(exact.imag)))

    def _condition(self, expr: Any) -> Node:
        g = self.g
        if isinstance(expr, BooleanAtom):
            return g.constant(bool(expr))
        if expr.func in _LOGIC:
            parts = map(self._condition, expr.args)
            return reduce(lambda a, b: g.apply(_LOGIC[expr.func], a, b), parts)
        if expr.func is sp.Not:
            return g.apply(np.logical_not, self._condition(expr.args[0]))
        if expr.func is sp.ITE:
            return g.where(*map(self._condition, expr.args))
        if expr.is_Symbol:
            return g.apply(np.logical_not, g.is_zero(self.value(expr)))
        if not expr.is_Relational:
            raise ValueError(
                f"Cannot evaluate the condition {expr}; write it with And, Or and Not."
            )
        a, b = map(self.value, expr.args)
        if expr.rel_op in _ORDER:
            # A complex or undefined side has no order; mpmath will say so.
            for side in (a, b):
                if not g.is_real(side):
                    self._doubt(side, g.apply(np.not_equal, side.im, 0))
            return g.apply(_ORDER[expr.rel_op], a.re, b.re)
        equal = g.apply(np.equal, a.re, b.re)
        if not g.is_real(a, b):
            equal = g.apply(np.logical_and, equal, g.apply(np.equal, a.im, b.im))
        return equal if expr.rel_op == "==" else g.apply(np.logical_not, equal)

    def _doubt(self, z: Pair, mask: Node) -> None:
        """Send the points of ``mask`` to mpmath, by giving ``z`` an unknown error there."""
        g = self.g
        self.watches[z] = Watch(z, g.where(mask, g.constant(nan), g.zero), mask)

    def _may_cancel(self, expr: sp.Add) -> bool:
        if _is_delicate(expr):
            return True
        # A sine or cosine against the start of its own series, as in x - sin(x).
        if len(self._free(expr)) > 1:
            return False
        return len({term.has(sp.sin, sp.cos) for term in expr.args if self._free(term)}) == 2

    def _sum(self, terms: list[Pair], watched: bool) -> Pair:
        g = self.g
        total = g.complex_sum(*terms)
        if watched and len(terms) > 1:
            # If the sum is small, the term left out here is no larger than the others together.
            fewest_axes = sorted(terms, key=lambda z: (z.re.axes | z.im.axes).bit_count())[:-1]
            scale = g.sum(*map(g.size, fewest_axes))
            self._watch(total, scale)
        return total

    def _watch(self, total: Pair, scale: Node) -> None:
        g = self.g
        # Products absorb a leading minus sign, so it is the node beneath that gets used.
        total = Pair(*(x.args[0] if x.function is np.negative else x for x in total))
        cancelled = g.apply(np.less, g.size(total), g.product(CANCELLATION, scale))
        self.watches[total] = Watch(total, scale, cancelled)

    def _product(self, expr: sp.Mul) -> Pair:
        g = self.g
        divisors = [f.base for f in expr.args if f.is_Pow and f.exp.is_Number and f.exp < 0]
        for factor in expr.args:
            top = factor.base if factor.is_Pow else factor
            # The numerator of a possible 0/0.
            if top.is_Add and top not in divisors:
                shared = any(self._free(top) <= self._free(divisor) for divisor in divisors)
                if shared or (divisors and _is_difference_of_like_terms(top)):
                    self._sum([self.value(term) for term in top.args], watched=True)
        scaled = {factor: parts for factor in expr.args if (parts := self._scaled(factor))}
        if len(scaled) < 2:
            return g.complex_product(*(part for f in expr.args for part in self._factors(f)))
        # Add the exponents first: each factor may overflow where the product does not.
        growth = g.apply(np.exp, g.sum(*(growth for growth, _ in scaled.values())))
        factors = [scaled[f][1] if f in scaled else self.value(f) for f in expr.args]
        return g.complex_product(g.real(growth), *factors)

    def _factors(self, expr: Any) -> list[Pair]:
        """sin(E t)/E as two factors, so that 1/E can join others that leave the loop."""
        if not isinstance(expr, forms.Removable):
            return [self.value(expr)]
        g, (f, x, power, limit) = self.g, expr.args
        at_zero, safe = self._away_from_zero(x)
        if (safe.re.axes | safe.im.axes) == self.value(f).re.axes:
            return [self.value(expr)]
        top = g.complex_where(at_zero, self.value(limit), self.value(f))
        return [top, g.integer_power(safe, int(power))]

    def _away_from_zero(self, expr: Any) -> tuple[Node, Pair]:
        """Where ``expr`` vanishes, and its value with 1 in those places."""
        at_zero = self.g.is_zero(self.value(expr))
        return at_zero, self.g.complex_where(at_zero, self.g.real(self.g.one), self.value(expr))

    def _scaled(self, expr: Any) -> tuple[Node, Pair] | None:
        """(g, m) with expr = exp(g) * m and a moderate m, if expr grows or decays exponentially."""
        g = self.g
        if expr.is_Pow and expr.exp.is_Integer and (inner := self._scaled(expr.base)):
            return g.product(int(expr.exp), inner[0]), g.integer_power(inner[1], int(expr.exp))
        if isinstance(expr, forms.Removable) and (inner := self._scaled(expr.args[0])):
            return inner[0], self._removable(expr, inner[1])
        if not isinstance(expr, sp.exp | sp.sinh | sp.cosh | forms.Expm1 | forms.Occupation):
            return None
        if (u := self._real(expr.args[0])) is None:
            return None
        if isinstance(expr, sp.exp):
            growth, mantissa = u, g.one
        elif isinstance(expr, sp.sinh):
            growth, mantissa = g.absolute(u), g.product(0.5, g.signed_rise(g.product(2, u)))
        elif isinstance(expr, sp.cosh):
            growth, mantissa = g.absolute(u), g.product(0.5, g.sum(1, g.decay(g.product(2, u))))
        elif isinstance(expr, forms.Expm1):
            growth, mantissa = g.ramp(u), g.signed_rise(u)
        else:
            growth, mantissa = g.occupation_scaled(u, int(expr.args[1]))
        return growth, g.real(mantissa)

    def _removable(self, expr: forms.Removable, f: Pair) -> Pair:
        g = self.g
        _, x, power, limit = expr.args
        at_zero, safe = self._away_from_zero(x)
        elsewhere = g.complex_product(f, g.integer_power(safe, int(power)))
        return g.complex_where(at_zero, self.value(limit), elsewhere)

    def _power(self, base: Any, exponent: Any) -> Pair:
        g = self.g
        if exponent.is_Integer:
            return g.integer_power(self.value(base), int(exponent))
        if exponent.is_Rational and exponent.q == 2:
            return g.integer_power(self._square_root(base), exponent.p)
        z, w = self.value(base), self.value(exponent)
        if self._stays_real(z, w):
            return g.real(g.apply(np.power, z.re, w.re))
        return g.on_complex(np.power, z, w)

    def _square_root(self, expr: Any) -> Pair:
        g = self.g
        if expr.is_Add and all(term.is_Pow and term.exp == 2 for term in expr.args):
            sides = [self.value(term.base) for term in expr.args]
            if g.is_real(*sides):
                return reduce(lambda a, b: g.real(g.modulus(Pair(a.re, b.re))), sides)
        z = self.value(expr)
        return g.real(g.apply(np.sqrt, z.re)) if self._stays_real(z) else g.on_complex(np.sqrt, z)

    def _over_roots(self, root: sp.Dummy, summand: Any, *coefficients: Any) -> Pair:
        g = self.g
        values = [self.value(coefficient) for coefficient in coefficients]
        real = g.is_real(*values)
        roots = g.apply(kernels._roots, *(z.re if real else g.pack(z) for z in values))
        terms = []
        for index in range(len(values) - 1):
            self._values = {e: z for e, z in self._values.items() if root not in self._free(e)}
            self._values[root] = g.unpack(g.apply(kernels._entry, roots, index))
            terms.append(self.value(summand))
        if real and self._commutes_with_conjugation(summand, root):
            terms = [g.real(z.re) for z in terms]
        return self._sum(terms, watched=True)

    def _commutes_with_conjugation(self, expr: Any, root: sp.Dummy) -> bool:
        if root not in self._free(expr):
            return not isinstance(expr, sp.Expr) or self._real(expr) is not None
        without_cut = (
            isinstance(expr, sp.Add | sp.Mul | sp.Dummy | sp.Tuple | sp.Eq | forms.Form)
            and not isinstance(expr, forms.Log1p)
        ) or isinstance(expr, sp.exp | sp.sin | sp.cos | sp.tan | sp.sinh | sp.cosh | sp.tanh)
        return (without_cut or (expr.is_Pow and expr.exp.is_Integer)) and all(
            self._commutes_with_conjugation(part, root) for part in expr.args
        )

    def _function(self, expr: Any, args: list[Pair]) -> Pair:
        g, kind, z = self.g, expr.func, args[0]
        if kind in (sp.re, sp.im):
            return g.real(z.re if kind is sp.re else z.im)
        if kind is sp.conjugate:
            return Pair(z.re, g.negative(z.im))
        if kind is sp.Abs:
            return g.real(g.modulus(z))
        if kind is sp.arg:
            return g.real(g.apply(np.arctan2, *(g.apply(np.add, x, 0) for x in (z.im, z.re))))
        if kind is forms.Occupation:
            return g.occupation(z, int(expr.args[1]))
        if kind is forms.OccupationGap:
            eta = int(expr.args[3])
            if g.is_real(*args):
                return g.real(g.occupation_gap(z.re, args[1].re, args[2].re, eta))
            first, second = (g.occupation(u, eta) for u in args[1:3])
            return self._sum([first, Pair(*map(g.negative, second))], watched=True)
        if kind is forms.TimesLog:
            return g.complex_where(g.is_zero(z), g.real(g.zero), g.complex_product(*args))
        if kind in (sp.log, forms.Log1p):
            return self._logarithm(expr, z)
        if kind in (sp.sin, sp.cos) and g.is_real(z):
            sine, cosine = g.sine_cosine(*(part.re for part in self._angles(expr.args[0])))
            return g.real(sine if kind is sp.sin else cosine)
        if kind is sp.exp and not g.is_real(z):
            sine, cosine = g.sine_cosine(*(part.im for part in self._angles(expr.args[0])))
            return g.complex_product(g.real(g.apply(np.exp, z.re)), Pair(cosine, sine))
        if kind is sp.acot and g.is_real(z):
            return g.real(g.apply(np.arctan, g.reciprocal(g.apply(np.add, z.re, 0))))
        if kind is sp.acoth and self._stays_real(z):
            twice = g.apply(np.log1p, g.quotient(2, g.sum(g.absolute(z.re), -1)))
            return g.real(g.product(0.5, g.apply(np.copysign, twice, z.re)))
        if kind in _ANALYTIC:
            function, always_real, side = _ANALYTIC[kind]
            if g.is_real(z) if always_real else self._stays_real(z):
                return g.real(g.apply(function, z.re))
            return g.unpack(g.apply(function, g.apply(side, g.pack(z)) if side else g.pack(z)))
        if kind in _REAL_ONLY and g.is_real(*args):
            # Adding zero clears a negative zero, which would turn an angle of pi into -pi.
            reals = [g.apply(np.add, x.re, 0) if kind is sp.atan2 else x.re for x in args]
            operation = partial(g.apply, _REAL_ONLY[kind])
            return g.real(reduce(operation, reals) if len(reals) > 1 else operation(*reals))
        return self._special(expr, args)

    def _angles(self, angle: Any) -> list[Pair]:
        """Dividing before lowering lets the constant join a factor that leaves the loop."""
        return [self.value(angle / divisor) for divisor in (1, 2, 2 * sp.pi)]

    def _special(self, expr: Any, args: list[Pair]) -> Pair:
        g, kind = self.g, expr.func
        name = _SCIPY.get(kind)
        if kind is sp.factorial:
            kind, name, args = sp.gamma, "gamma", [g.complex_sum(args[0], g.real(g.one))]
        elif kind is sp.polygamma and expr.args[0] == 0:
            kind, name, args = sp.gamma, "psi", args[1:]
        elif kind is sp.polygamma and expr.args[0].is_Integer and expr.args[0] > 0:
            name = "polygamma"
        elif kind is sp.elliptic_e and len(args) == 2:
            name = "ellipeinc"
        if name and g.is_real(*args):
            return g.real(g.apply(kernels._special, name, *(z.re for z in args)))
        if name and kind in _SCIPY_COMPLEX:
            return g.unpack(g.apply(kernels._special, name, g.pack(args[0])))
        return self._left_to_mpmath()

    def _logarithm(self, expr: Any, z: Pair) -> Pair:
        g = self.g
        shifted = isinstance(expr, forms.Log1p)
        if z.re.function is kernels._hypot and g.is_real(z) and not shifted:
            return g.real(g.apply(kernels._log_hypot, *z.re.args))
        if not self._stays_real(z):
            return g.on_complex(kernels._complex_log1p if shifted else np.log, z)
        argument = expr.args[0] + 1 if shifted else expr.args[0]
        stable = self._log_of_exponentials(argument)
        result = g.real(stable or g.apply(np.log1p if shifted else np.log, z.re))
        # Like log(sinh(x)/x), these may come close to log(1).
        grows = argument.is_Mul and argument.args[0] != -1 and any(map(self._scaled, argument.args))
        if grows or any(isinstance(f, forms.Removable) for f in sp.Mul.make_args(argument)):
            self._watch(result, g.one)
        return result

    def _log_of_exponentials(self, expr: Any) -> Node | None:
        """log(expr) without forming expr, if it is built of real exponentials."""
        g = self.g
        if expr.is_Add:
            exponents = [self._exponent(term) for term in expr.args]
            if None in exponents:
                return None
            return reduce(lambda a, b: g.apply(np.logaddexp, a, b), filter(None, exponents))
        scale, f = expr.as_coeff_Mul()
        f, power = f.args if f.is_Pow and f.exp == -1 else (f, 1)
        kinds = sp.exp | sp.cosh | sp.sinh | sp.tanh | forms.Expm1 | forms.Occupation
        if not isinstance(f, kinds) or (u := self._real(f.args[0])) is None:
            return None
        if isinstance(f, forms.Occupation):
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
            result = g.sum(g.absolute(u), g.log_one_minus_exp(twice), -log(2))
        elif isinstance(f, sp.tanh):
            result = g.difference(g.log_one_minus_exp(twice), g.log_one_plus_exp(twice))
        elif isinstance(f, sp.cosh):
            result = g.log_cosh(u)
        else:
            result = u if isinstance(f, sp.exp) else g.log_one_plus_exp(u)
        offset = self.value(sp.log(abs(scale))).re
        return g.sum(g.product(int(power), result), offset)

    def _exponent(self, term: Any) -> Node | None:
        """u, if term is exp(u) for a real u."""
        scale, f = term.as_coeff_Mul()
        if scale > 0 and (f == 1 or isinstance(f, sp.exp)):
            return self._real(sp.log(scale) + (0 if f == 1 else f.args[0]))
        return None


def _is_delicate(expr: Any) -> bool:
    """Whether a sum holds more than polynomials, sines and cosines.

    Terms with poles, roots or exponentials can agree to any number of digits over a whole
    region. Watching the other sums as well would slow down the commonest formulas.
    """
    if expr.is_Add or expr.is_Mul:
        return any(_is_delicate(part) for part in expr.args if not part.is_number)
    if expr.is_Pow:
        return not (expr.exp.is_Integer and expr.exp > 0) or _is_delicate(expr.base)
    if isinstance(expr, forms.Removable | sp.re | sp.im | sp.conjugate | sp.Abs):
        return _is_delicate(expr.args[0])
    return not (expr.is_Atom or isinstance(expr, sp.sin | sp.cos))


def _is_difference_of_like_terms(expr: sp.Add) -> bool:
    return len({term.as_coeff_Mul()[0] > 0 for term in expr.args}) == 2 and len(expr.args) == 2
