"""Evaluate an expression at an exact point so that rounding cannot pass for a difference.

Each intermediate result is jittered in its last digits. Without that, 1 + exp(-1000) would round
to 1 at every precision tried, and the error would look like a stable, genuine number.
"""

import random
from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

from symbolic_core.occupation import OccupationFunction

Point = Mapping[sp.Basic, sp.Expr]

_GROWING = ("exp", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth")
_BRANCHED = ("log", "asin", "acos", "atan", "asinh", "acosh", "atanh", "arg")
_FUNCTIONS = {
    **{getattr(sp, name): getattr(mpmath, name) for name in (*_GROWING, *_BRANCHED, "re", "im")},
    sp.Abs: abs,
    sp.conjugate: mpmath.conj,
}
_LARGEST_EXPONENT = 10**12


class Unevaluable(ArithmeticError):
    """The expression has no finite value here, or none that can be trusted."""


class Arithmetic:
    """Values of expressions at one point and one precision."""

    def __init__(self, point: Point, digits: int) -> None:
        self.point, self.digits = point, digits
        self.noise = random.Random(digits)
        self.values: dict[sp.Expr, Any] = {}

    def __call__(self, expr: sp.Expr) -> Any:
        with mpmath.workdps(self.digits + 5):
            try:
                return self._value(expr)
            except (ArithmeticError, ValueError, TypeError, NotImplementedError) as error:
                raise Unevaluable(str(error)) from error

    def _value(self, expr: sp.Expr) -> Any:
        if expr not in self.values:
            value = self._compute(expr)
            if not mpmath.isfinite(value):
                raise Unevaluable(f"{expr.func.__name__} is not finite")
            jitter = mpmath.ldexp(self.noise.uniform(-1, 1), -int(3.32 * self.digits))
            self.values[expr] = value * (1 + jitter)
        return self.values[expr]

    def _compute(self, expr: sp.Expr) -> Any:
        if expr in self.point:
            return self._value(self.point[expr])
        if expr.is_Rational:
            return mpmath.mpf(expr.p) / expr.q
        if expr.is_Add:
            return mpmath.fsum(map(self._value, expr.args))
        if expr.is_Mul:
            return mpmath.fprod(map(self._value, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self._value(expr.base) ** int(expr.exp)
        if expr.is_Pow:
            return self._on_axis(expr.base) ** self._bounded(expr.exp)
        if isinstance(expr, OccupationFunction):
            return self._value(expr.rewrite(sp.exp, deep=False))
        if isinstance(expr, sp.atan2):
            y, x = map(self._on_axis, expr.args)
            if not (x.imag or y.imag):
                return mpmath.arg(self._without_noise(mpmath.mpc(x.real, y.real)))
        if expr.func in _FUNCTIONS:
            argument = self._bounded if expr.func.__name__ in _GROWING else self._on_axis
            return _FUNCTIONS[expr.func](argument(expr.args[0]))
        return self._exactly(expr)

    def _bounded(self, expr: sp.Expr) -> Any:
        if abs(value := self._value(expr)) > _LARGEST_EXPONENT:
            raise Unevaluable("an exponent is too large")
        return value

    def _on_axis(self, expr: sp.Expr) -> Any:
        return self._without_noise(self._value(expr))

    def _without_noise(self, value: Any) -> Any:
        """Drop a real or imaginary part that is only noise, lest it pick the side of a cut."""
        noise = abs(value) * mpmath.mpf(10) ** (10 - self.digits)
        if abs(value.imag) <= noise:
            return value.real
        return mpmath.mpc(0, value.imag) if abs(value.real) <= noise else value

    def _exactly(self, expr: sp.Expr) -> Any:
        """Steps, special functions and finite sums: substitute exact numbers and ask SymPy."""
        exact = expr.subs(self.point)
        if any(limit.has(sp.oo, -sp.oo) for s in exact.atoms(sp.Sum) for limit in s.limits):
            raise Unevaluable("SymPy's values of infinite sums cannot be trusted")
        if exact.func != expr.func:
            return self._value(exact)
        number = exact.evalf(self.digits + 5, strict=True)
        real, imaginary = number.as_real_imag()
        if not (real.is_Number and imaginary.is_Number):
            raise Unevaluable(f"{expr.func.__name__} has no numerical value")
        return number._to_mpmath(mpmath.mp.prec)
