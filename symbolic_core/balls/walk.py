"""Evaluate an expression tree at a point. SymPy's own evaluation plays no part."""

import copy
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, fmpq
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.logic.boolalg import BooleanAtom

from symbolic_core.balls import functions, numbers
from symbolic_core.balls.errors import Imprecise, NoBall, Undefined
from symbolic_core.balls.numbers import Value, tidy
from symbolic_core.named import Named
from symbolic_core.occupation import OccupationFunction
from symbolic_core.precision import at_precision

_MOST_TERMS = 20_000
_MOST_INTEGRAND_CALLS = 5000
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_IN_HALF_TURNS = {sp.sin: acb.sin_pi, sp.cos: acb.cos_pi, sp.tan: acb.tan_pi, sp.cot: acb.cot_pi}
_MEROMORPHIC = (
    *(sp.Add, sp.Mul, Named, sp.exp, TrigonometricFunction, HyperbolicFunction, sp.sinc),
    *(OccupationFunction, sp.erf, sp.erfc, sp.erfi, sp.gamma),
)
_CUT_BEYOND_ONE = {sp.hyper: -1, sp.polylog: -1, sp.lerchphi: 0}


class Balls:
    """Enclosures of expressions at one point and one precision.

    ``point`` maps symbols, or any other subexpressions, to numbers of SymPy, Python or
    python-flint, or to pairs (real part, imaginary part). A float is its binary value. A class of
    expressions joins in by a method ``_eval_ball(self, balls)`` that returns a value.

    >>> x = sp.Symbol("x")
    >>> Balls({x: 10**20}, bits=200)(sp.sqrt(x + 1) - sp.sqrt(x)).str(15, radius=False)
    '5.00000000000000e-11'
    """

    def __init__(self, point: Mapping[Any, Any], bits: int) -> None:
        self.point, self.bits = point, bits
        self._known: dict[Any, Value] = {}
        self._polar = False
        self._angles = {s: v for s, v in point.items() if isinstance(v, sp.Expr) and v.has(sp.pi)}

    def __call__(self, expr: sp.Expr) -> acb:
        """A finite ball around the value; otherwise this raises a `NoValue`."""
        return at_precision(self.bits, lambda: acb(self.value(expr)))

    def holds(self, condition: sp.Basic) -> bool:
        """Whether a condition is true; if that is not certain, this raises a `NoValue`."""
        return at_precision(self.bits, lambda: self._holds(condition))

    def span(self) -> int:
        """The bits between the largest and the smallest of 1 and the values met so far."""
        sizes = [0]
        for value in self._known.values():
            if isinstance(value, fmpq):
                sizes += [value.p.bit_length(), -value.q.bit_length()]
            else:
                parts = (part for part in (value.real, value.imag) if not part.contains(0))
                sizes += [e + m.bit_length() for m, e in (part.mid().man_exp() for part in parts)]
        return int(max(sizes) - min(sizes))

    # For hooks and subclasses, which run with the precision already set

    def value(self, expr: Any) -> Value:
        """An `fmpq` if the value is known exactly, or else an `acb`."""
        if (value := self._known.get(expr)) is None:
            try:
                value = self._known[expr] = tidy(self.compute(expr))
            except ZeroDivisionError:
                raise Undefined("a division by zero") from None
        return value

    def compute(self, expr: Any) -> Any:
        if expr in self.point:
            given = self.point[expr]
            return self.value(given) if isinstance(given, sp.Basic) else numbers.from_python(given)
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if expr.is_Add:
            return sum(map(self.value, expr.args))
        if expr.is_Mul:
            return math.prod(map(self.value, expr.args))
        if expr.is_Pow:
            base, exponent = map(self.value, expr.args)
            if self._polar and numbers.integer(exponent) is None and expr.base.has(sp.exp_polar):
                raise NoBall("a root of exp_polar")
            return numbers.power(base, exponent)
        if hasattr(expr, "_eval_ball"):
            return expr._eval_ball(self)
        if functions.is_known(expr.func):
            return self._function(expr)
        return self._atom(expr) if expr.is_Atom else self._construct(expr)

    def unknown(self, expr: Any) -> Any:
        """The value of what has no rule here."""
        raise NoBall(expr.func.__name__)

    def given(self, values: Mapping[Any, Any]) -> "Balls":
        """The same point with more symbols, as inside a sum."""
        inner = copy.copy(self)
        # A value may be written in terms of a symbol that is about to be shadowed.
        outer = {s: self.value(s) if _is_compound(v) else v for s, v in self.point.items()}
        inner.point, inner._known, inner._angles = {**outer, **values}, {}, {}
        return inner

    def over_roots(self, term: sp.Expr, root: sp.Symbol, coefficients: Sequence[Any]) -> Value:
        """The sum of ``term`` over the simple roots of a polynomial, given top power first."""
        values = [acb(self.value(c)) for c in reversed(coefficients)]
        if values[-1].contains(0):
            raise Imprecise("a leading coefficient may vanish")
        polynomial = acb_poly(values)
        try:
            tolerance = arb(2) ** (-3 * self.bits // 4) * polynomial.root_bound()
            roots = polynomial.roots(tol=tolerance, maxprec=2 * self.bits)
        except ValueError:
            raise Imprecise("the roots of a polynomial are not separated") from None
        return sum(self.given({root: value}).value(term) for value in roots)

    # Kinds of expression

    def _atom(self, expr: Any) -> Any:
        if expr in functions.CONSTANTS:
            return functions.CONSTANTS[expr]()
        if expr.is_Float:
            negative, mantissa, exponent, _ = expr._mpf_
            return (-1) ** negative * int(mantissa) * numbers.power(fmpq(2), fmpq(int(exponent)))
        if expr is sp.nan or expr is sp.zoo:
            raise Undefined(f"{expr} is no number")
        raise NoBall(str(expr))

    def _function(self, expr: Any) -> Any:
        kind, first = expr.func, expr.args[0]
        self._polar |= kind is sp.exp_polar
        # Whole turns are taken off exactly, so that sin(pi n) is 0 and exp(i pi n) is real.
        if self._angles and all(f.is_Atom for f in sp.Mul.make_args(first)):
            first = first.xreplace(self._angles)
        if sp.pi in (others := [*sp.Mul.make_args(first)]) and sp.pi not in self.point:
            others.remove(sp.pi)
            if kind in _IN_HALF_TURNS:
                return _IN_HALF_TURNS[kind](acb(math.prod(map(self.value, others))))
            if kind in (sp.exp, sp.exp_polar):
                return (acb(0, -1) * math.prod(map(self.value, others))).exp_pi_i()
        args = [
            [*map(self.value, arg)] if isinstance(arg, sp.Tuple) else self.value(arg)
            for arg in expr.args
        ]
        if self._polar and not isinstance(expr, _MEROMORPHIC):
            _check_sheet(expr, args)
        return functions.apply(kind, args)

    def _construct(self, expr: Any) -> Any:
        if isinstance(expr, Named):
            return self.value(expr.value)
        if isinstance(expr, sp.UnevaluatedExpr):
            return self.value(expr.args[0])
        if isinstance(expr, sp.Piecewise):
            for piece, condition in expr.args:
                if self._holds(condition):
                    return self.value(piece)
            raise Undefined("no condition of a Piecewise holds")
        if isinstance(expr, sp.Sum | sp.Product):
            return self._series(expr, expr.limits)
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if isinstance(expr, sp.Subs):
            values = map(self.value, expr.point)
            return self.given(dict(zip(expr.variables, values, strict=True))).value(expr.expr)
        if isinstance(expr, sp.RootSum):
            return self.over_roots(expr.fun.expr, expr.fun.variables[0], expr.poly.all_coeffs())
        return self.unknown(expr)

    def _series(self, expr: Any, limits: Sequence[Any]) -> Any:
        if not limits:
            return self.value(expr.function)
        index, *ends = limits[-1]
        name = expr.func.__name__
        if any(end in (sp.oo, -sp.oo) for end in ends):
            raise NoBall(f"an infinite {name}")
        first, last = (numbers.integer(self.value(end)) for end in ends)
        # Readers take a reversed range for empty, and SymPy for a negative one.
        if first is None or last is None or last < first - 1:
            raise Undefined(f"the limits of a {name} are no range of integers")
        if last - first > _MOST_TERMS:
            raise NoBall(f"so long a {name}")
        combine, total = (operator.add, 0) if isinstance(expr, sp.Sum) else (operator.mul, 1)
        for j in range(first, last + 1):
            total = tidy(combine(total, self.given({index: fmpq(j)})._series(expr, limits[:-1])))
        return total

    def _integral(self, expr: Any) -> Any:
        (variable, *ends), *outer = expr.limits
        if outer or len(ends) != 2 or any(end.has(sp.oo, -sp.oo) for end in ends):
            return self.unknown(expr)
        moving = [part for part in sp.preorder_traversal(expr.function) if part.has(variable)]
        if not all(
            p.is_Symbol or p.is_Pow or isinstance(p, (*_MEROMORPHIC, sp.log)) for p in moving
        ):
            return self.unknown(expr)
        branched = (p for p in moving if p.func is sp.log or (p.is_Pow and not p.exp.is_Integer))
        radicands = [part.args[0] for part in branched]

        def integrand(x: acb, analytic: bool) -> acb:
            inner = self.given({variable: x})
            try:
                # Arb's error bound needs a function without a cut in the ball.
                for radicand in radicands if analytic else ():
                    tidy(acb(inner.value(radicand)).sqrt(analytic=True))
                return acb(inner.value(expr.function))
            except (Imprecise, Undefined):
                return acb("nan")

        start, stop = (acb(self.value(end)) for end in ends)
        value = acb.integral(integrand, start, stop, eval_limit=_MOST_INTEGRAND_CALLS)
        return value if value.is_finite() else self.unknown(expr)

    def _holds(self, condition: Any) -> bool:
        if isinstance(condition, BooleanAtom):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return self._junction(condition.args, decisive=isinstance(condition, sp.Or))
        if isinstance(condition, sp.Not | sp.Xor | sp.ITE | sp.Implies):
            return bool(condition.func(*map(self._holds, condition.args)))
        if not condition.is_Relational:
            raise NoBall(condition.func.__name__)
        left, right = ({sp.oo: 1, -sp.oo: -1}.get(side, 0) for side in condition.args)
        gap = fmpq(left - right)
        if not (left or right):
            gap = self.value(condition.lhs) - self.value(condition.rhs)
        if condition.rel_op in _ORDER:
            return bool(_ORDER[condition.rel_op](numbers.sign(gap), 0))
        return numbers.vanishes(gap) == (condition.rel_op == "==")

    def _junction(self, conditions: Sequence[Any], decisive: bool) -> bool:
        undecided = None
        for condition in conditions:
            try:
                if self._holds(condition) == decisive:
                    return decisive
            except Imprecise as error:
                undecided = error
        if undecided:
            raise undecided
        return not decisive


def _is_compound(value: Any) -> bool:
    return isinstance(value, sp.Basic) and not value.is_Rational


def _check_sheet(expr: Any, args: list[Any]) -> None:
    """`exp_polar` names a sheet of a function, and balls know only the principal one."""
    if not any(arg.has(sp.exp_polar) for arg in expr.args):
        return
    if expr.func in _CUT_BEYOND_ONE:
        z = acb(args[_CUT_BEYOND_ONE[expr.func]])
        entire = expr.func is sp.hyper and len(expr.ap) <= len(expr.bq)
        if entire or z.real < 1 or z.imag != 0:
            return
    raise NoBall(f"{expr.func.__name__} of exp_polar")


def enclose(
    expr: sp.Expr, point: Mapping[Any, Any], bits: int = 53, most_bits: int | None = None
) -> acb:
    """A ball around the value, with ``bits`` correct bits if ``most_bits`` of work can give them.

    A zero that cancels inexactly never has correct bits: it ends as a tiny ball around 0.

    >>> x = sp.Symbol("x")
    >>> enclose(sp.exp(x) - 1 - x, {x: 2.0**-500}).str(10, radius=False)
    '4.666318093e-302'
    """
    working, most_bits = bits + 32, most_bits or 4 * bits + 4000
    while working < most_bits:
        try:
            ball = Balls(point, working)(expr)
            if ball.rel_accuracy_bits() >= bits:
                return ball
        except Imprecise:
            pass
        working *= 3
    return Balls(point, most_bits)(expr)
