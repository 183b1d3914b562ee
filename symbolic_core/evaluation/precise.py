"""Values to any number of bits, with the working precision raised until they are settled.

Rational arithmetic is exact. Every other result is disturbed in its last working bit, and two
runs with different disturbances must agree. Comparing two precisions would not do: at x = 1e-300,
exp(x) - 1 - x gives the same wrong value with 50 digits and with 100.
"""

import operator
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from math import ceil, floor, prod
from random import Random
from typing import Any

import mpmath
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from symbolic_core.evaluation import forms
from symbolic_core.evaluation.errors import EvaluationError, SingularityError

# A number with exact rational parts; an infinite part is a float.
Exact = tuple[Fraction | float, Fraction | float]
Point = Mapping[sp.Symbol, Exact]

_GUARD = 24
_LARGEST_ARGUMENT_BITS = 200_000
_SAME_NAME = "exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh acot acoth arg"
_SPECIAL = "gamma loggamma factorial erf erfc erfi erfinv besselj bessely besseli besselk beta"
_MPMATH = {getattr(sp, name): name for name in f"{_SAME_NAME} {_SPECIAL}".split()} | {
    forms.Expm1: "expm1",
    forms.Log1p: "log1p",
    sp.Abs: "fabs",
    sp.re: "re",
    sp.im: "im",
    sp.conjugate: "conj",
    sp.atan2: "atan2",
    sp.Ei: "ei",
    sp.zeta: "zeta",
    sp.elliptic_k: "ellipk",
    sp.elliptic_e: "ellipe",
}
_COMPARE = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_local = threading.local()


class _Undefined(Exception):
    """Direct evaluation met 1/0, log(0) or the like."""


def precise_values(
    entries: Sequence[Any], point: Point, bits: int, negligible: Any = 0
) -> list[Any]:
    """Each entry at ``point`` to ``bits`` bits, or its limit there, as mpmath numbers.

    Errors below ``negligible`` are not pursued.
    """
    if not hasattr(_local, "context"):
        _local.context = mpmath.MPContext()  # mpmath's own precision is shared by all threads
    solver = _Solver(_local.context, bits, negligible)
    try:
        values = solver.settle(entries, point)
    except _Undefined:
        values = [solver.value_or_limit(entry, point) for entry in entries]
    with _local.context.workprec(bits):
        rounded = [+value if value.imag else +value.real for value in values]
    mp = mpmath.mp
    return [mp.make_mpc(z._mpc_) if z.imag else mp.make_mpf(z._mpf_) for z in rounded]


class _Solver:
    def __init__(self, context: Any, bits: int, negligible: Any) -> None:
        self.mp, self.bits, self.negligible = context, bits, negligible

    def agree(self, a: Any, b: Any) -> bool:
        return bool(a == b or abs(a - b) <= self.mp.ldexp(abs(a), -self.bits) + self.negligible)

    def settle(
        self, entries: Sequence[Any], point: Point, anchor: Point | None = None
    ) -> list[Any]:
        ceiling = 4 * self.bits + 2000 + 6 * _span(point)
        # Finding a multiple root to that many bits would take a minute.
        if not (self.negligible or any(entry.has(forms.OverRoots) for entry in entries)):
            ceiling += 10_000
        precision = self.bits + 64
        while True:
            last = precision >= ceiling
            runs = [_Run(self.mp, point, precision, seed, anchor) for seed in (1, 2)]
            try:
                first = runs[0].values(entries)
                if last or not runs[0].tied:
                    pairs = list(zip(first, runs[1].values(entries), strict=True))
                    if all(self.agree(a, b) for a, b in pairs):
                        return [a.real if _is_noise(a.imag, b.imag) else a for a, b in pairs]
                    if last:
                        return [a if self.agree(a, b) else self._zero(a, ceiling) for a, b in pairs]
            except _Undefined:
                if last or not any(run.tied for run in runs):
                    raise
            precision = min(4 * precision, ceiling)

    def _zero(self, noise: Any, precision: int) -> Any:
        if self.mp.mag(noise) > -precision // 3:
            raise _Undefined
        return self.mp.zero

    def value_or_limit(self, entry: Any, point: Point) -> Any:
        try:
            return self.settle([entry], point)[0]
        except _Undefined:
            pass
        step = Fraction(1, 2 ** (3 * self.bits + 2 * _span(point)))
        try:
            far, near, *others = (
                self.settle([entry], _displaced(point, size, seed), anchor=point)[0]
                for size, seed in ((step, 1), (step**2, 1), (-(step**2), 1), (step**2, 2))
            )
        except _Undefined:
            raise SingularityError("The expression is undefined") from None
        if all(abs(value) <= self.mp.ldexp(abs(far), -16) for value in (near, *others)):
            return self.mp.zero
        if all(self.agree(near, value) for value in (far, *others)):
            return near
        if abs(near) > 1.01 * abs(far):
            raise SingularityError("The expression diverges")
        raise SingularityError("The expression has no unique limit")


def _is_noise(first: Any, second: Any) -> bool:
    """Whether two runs agree on not even the leading bits of a part."""
    return bool(abs(first - second) > abs(first) / 256)


def _span(point: Point) -> int:
    """The bits it takes to write the longest coordinate, which bounds ordinary cancellation."""
    parts = [x for pair in point.values() for x in pair if isinstance(x, Fraction)]
    return max((max(abs(x.numerator), x.denominator).bit_length() for x in parts), default=0)


def _displaced(point: Point, step: Fraction, seed: int) -> dict[Any, Exact]:
    """A point nearby in a generic direction, within the symbols' assumptions."""
    random = Random(seed)
    moved: dict[Any, Exact] = {}
    for symbol, (x, y) in point.items():
        shift = step * Fraction(random.randrange(2**15, 2**16), 2**16)
        if isinstance(x, float):
            x = 1 / abs(shift) if x > 0 else -1 / abs(shift)
        elif symbol.is_imaginary:
            y += shift
        elif x == 0 and (symbol.is_nonnegative or symbol.is_nonpositive):
            x = abs(shift) if symbol.is_nonnegative else -abs(shift)
        elif not symbol.is_integer:
            x += shift
        moved[symbol] = (x, y)
    return moved


class _Run:
    """One evaluation at one precision. Values are Fractions for as long as they are exact."""

    def __init__(
        self, context: Any, point: Point, precision: int, seed: int, anchor: Point | None = None
    ) -> None:
        self.mp, self.point, self.precision = context, point, precision
        self.tied = False  # something was set to zero that more precision might resolve
        self._random = Random(seed)
        self._known: dict[Any, Any] = {}
        # On the way to a limit, the limit point chooses the case of a Piecewise.
        self._anchor = _Run(context, anchor, precision, seed) if anchor else None

    def values(self, entries: Sequence[Any]) -> list[Any]:
        self.mp.prec = self.precision + _GUARD
        try:
            return [self._float(self._value(entry)) for entry in entries]
        except ZeroDivisionError:
            raise _Undefined from None

    def _disturbed(self, x: Any) -> Any:
        mp = self.mp
        if mp.isnan(x):
            raise _Undefined
        if isinstance(x, mp.mpc):
            parts = (self._snapped(part, mp.mag(x)) for part in (x.real, x.imag))
            real, imag = map(self._disturbed, parts)
            return mp.mpc(real, imag) if imag else real
        if mp.isinf(x):
            return x
        return x + mp.ldexp(x * self._random.randrange(-(2**20), 2**20), -self.precision - 20)

    def _snapped(self, x: Any, magnitude: Any) -> Any:
        """Zero, if ``x`` is no more than the noise on numbers of this magnitude."""
        if x and self.mp.mag(x) < magnitude - self.precision + 16:
            self.tied = True
            return self.mp.zero
        return x

    def _float(self, x: Any) -> Any:
        if not isinstance(x, Fraction | int):
            return x
        value = self.mp.mpf(x.numerator) / x.denominator
        exact = x.denominator.bit_count() == 1 and x.numerator.bit_length() <= self.precision
        return value if exact else self._disturbed(value)

    def _value(self, expr: Any) -> Any:
        if expr not in self._known:
            self._known[expr] = self._compute(expr)
        return self._known[expr]

    def _compute(self, expr: Any) -> Any:
        mp = self.mp
        if expr.is_Symbol:
            x, y = (mp.mpf(part) if isinstance(part, float) else part for part in self.point[expr])
            return mp.mpc(self._float(x), self._float(y)) if y else x
        if expr.is_Rational or expr.is_Float:
            return _fraction(expr)
        if expr is sp.I:
            return mp.j
        if isinstance(expr, BooleanAtom):
            return int(bool(expr))
        if not expr.args or isinstance(expr, sp.CRootOf):
            return self._disturbed(self._through_sympy(expr))
        if isinstance(expr, forms.Cases):
            for value, condition in expr.args:
                if self._holds(condition):
                    return self._value(value)
            raise EvaluationError("No condition of a Piecewise holds")
        if isinstance(expr, forms.Removable):
            f, x, power, limit = expr.args
            if not self._value(x):
                return self._value(limit)
            return self._product([self._value(f), self._power(self._value(x), power.p)])
        if isinstance(expr, forms.TimesLog) and not self._value(expr.args[0]):
            return 0
        if isinstance(expr, forms.OverRoots):
            return self._over_roots(*expr.args)
        return self._apply(expr, [self._value(arg) for arg in expr.args])

    def _apply(self, expr: Any, args: list[Any]) -> Any:
        kind = expr.func
        if kind is sp.Tuple:
            return args
        if expr.is_Add:
            return self._sum(args)
        if expr.is_Mul or kind is forms.TimesLog:
            return self._product(args)
        if expr.is_Pow:
            return self._power(*args)
        if expr.is_Relational:
            gap = 0 if args[0] == args[1] and _are_exact(args) else self._difference(*args)
            return int(_COMPARE[expr.rel_op](gap if expr.rel_op in "!==" else self._real(gap), 0))
        if expr.is_Boolean:
            return int(bool(kind(*map(bool, args))))
        if kind is forms.Occupation:
            return self._occupation(*args)
        if kind is forms.OccupationGap:
            gap, u, v, eta = args
            factors = self._call("expm1", -gap), self._occupation(v, eta), self._occupation(-u, eta)
            return self._product([-eta, *factors])
        if kind in (sp.Max, sp.Min):
            sign = 1 if kind is sp.Max else -1
            return reduce(
                lambda a, b: a if sign * self._real(self._difference(a, b)) > 0 else b, args
            )
        if kind in (sp.floor, sp.ceiling) and not args[0].imag:
            return self._rounded(args[0], up=kind is sp.ceiling)
        if kind is sp.Mod:
            times = self._rounded(self._product([args[0], self._power(args[1], -1)]), up=False)
            return self._difference(args[0], self._product([times, args[1]]))
        if kind is sp.Heaviside:
            return int(args[0] > 0) if self._real(args[0]) else args[1]
        if kind is sp.sign and not args[0].imag:
            return (args[0] > 0) - (args[0] < 0)
        if kind is sp.Abs and _are_exact(args):
            return abs(args[0])
        if kind is sp.polygamma and expr.args[0].is_Integer and args[0] >= 0:
            return self._call("psi", *args)
        if kind in _MPMATH:
            return self._call(_MPMATH[kind], *args)
        return self._disturbed(self._through_sympy(kind(*map(self._to_sympy, args))))

    def _holds(self, condition: Any) -> bool:
        if self._anchor and forms.symbols_in(condition, {}) <= self.point.keys():
            with suppress(_Undefined, ZeroDivisionError):
                return bool(self._anchor._value(condition))
        return bool(self._value(condition))

    def _real(self, x: Any) -> Any:
        if x.imag:
            raise EvaluationError("The expression orders complex numbers")
        return x.real

    def _rounded(self, x: Any, up: bool) -> int:
        if _are_exact([x]):
            return ceil(x) if up else floor(x)
        nearest = int(self.mp.nint(self._real(x)))
        rest = self._difference(x, nearest)
        return nearest + (rest > 0) if up else nearest - (rest < 0)

    def _sum(self, terms: list[Any]) -> Any:
        exact = sum(x for x in terms if _are_exact([x]))
        rest = [x for x in terms if not _are_exact([x])]
        if not rest:
            return exact
        rest.append(self._float(exact))
        total = self.mp.fsum(rest)
        self.tied |= not total and any(rest)
        return self._disturbed(self._snapped(total, max(map(self.mp.mag, rest))))

    def _difference(self, a: Any, b: Any) -> Any:
        return self._sum([a, -b])

    def _product(self, factors: list[Any]) -> Any:
        if _are_exact(factors):
            return prod(factors)
        return self._disturbed(self.mp.fprod(map(self._float, factors)))

    def _power(self, base: Any, exponent: Any) -> Any:
        if _are_exact([base, exponent]) and exponent.denominator == 1 and abs(exponent) <= 64:
            return Fraction(base) ** int(exponent)
        if exponent == Fraction(1, 2):
            return self._call("sqrt", base)
        return self._call("power", base, exponent)

    def _occupation(self, u: Any, eta: Any) -> Any:
        below = self._call("expm1", u) if eta == 1 else self._sum([self._call("exp", u), 1])
        return self._disturbed(1 / below)

    def _call(self, name: str, *args: Any) -> Any:
        mp = self.mp
        floats = [self._float(x) for x in args]
        finite = all(map(mp.isfinite, floats))
        takes_any_size = name in ("log", "log1p", "sqrt", "fabs", "re", "im", "conj", "arg", "atan")
        if finite and not takes_any_size and mp.mag(floats[-1]) > _LARGEST_ARGUMENT_BITS:
            raise EvaluationError(f"The argument of {name} is too large even for mpmath")
        try:
            value = mp.convert(getattr(mp, name)(*floats))
        except ValueError:  # how mpmath reports the poles of gamma and its relatives
            raise _Undefined from None
        except (TypeError, AttributeError):
            raise EvaluationError(f"The function {name} does not take these arguments") from None
        if finite and not mp.isfinite(value):
            raise _Undefined
        return self._disturbed(value)

    def _to_sympy(self, x: Any) -> Any:
        if isinstance(x, list):
            return sp.Tuple(*map(self._to_sympy, x))
        if _are_exact([x]) and x.denominator == 1 and abs(x) < 1000:
            return sp.Integer(int(x))
        x = self._float(x)
        real, imag = (sp.Float(part._mpf_, precision=self.mp.prec) for part in (x.real, x.imag))
        return real + sp.I * imag if x.imag else real

    def _through_sympy(self, expr: Any) -> Any:
        """Any other constant or function that SymPy can evaluate."""
        if expr in (sp.oo, -sp.oo) and not isinstance(expr, sp.Function):
            return self.mp.inf if expr > 0 else -self.mp.inf
        parts = expr.evalf(self.mp.dps + 3).as_real_imag()
        if any(part is sp.nan or part.is_infinite for part in parts):
            raise _Undefined
        if not all(part.is_Number for part in parts):
            raise EvaluationError(f"SymPy has no numerical value for {expr.func.__name__}")
        return self.mp.mpc(*(self.mp.make_mpf(part._as_mpf_val(self.mp.prec)) for part in parts))

    def _over_roots(self, root: sp.Dummy, summand: Any, *coefficients: Any) -> Any:
        mp = self.mp
        # The disturbance also splits multiple roots, on which the iteration would stall.
        values = [self._disturbed(self._float(self._value(c))) for c in coefficients]
        if not values[0]:
            raise _Undefined
        try:
            roots = mp.polyroots(values, 4 * mp.prec, cleanup=False, extraprec=2 * mp.prec)
        except mp.NoConvergence:
            self.tied = True
            raise _Undefined from None
        outer, tied, terms = self._known, self.tied, []
        for value in roots:
            self._known = {**outer, root: self._disturbed(value)}
            terms.append(self._value(summand))
        self._known = outer
        total = self._disturbed(mp.fsum(map(self._float, terms)))
        # Real roots and real sums lose an imaginary part of mere noise here; that is no tie.
        self.tied = tied or not total or not all(terms)
        return total


def _are_exact(values: Sequence[Any]) -> bool:
    return all(isinstance(x, Fraction | int) for x in values)


def _fraction(number: sp.Number) -> Fraction:
    ratio = sp.Rational(number)
    return Fraction(ratio.p, ratio.q)
