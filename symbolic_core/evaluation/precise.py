"""Values to any number of bits in ball arithmetic, with limits at removable singularities."""

import cmath
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, fmpq
from mpmath.libmp import mpf_pos, to_rational

from symbolic_core.balls import Balls, Imprecise, NoBall, NoValue, Undefined, to_mpmath, to_sympy
from symbolic_core.evaluation import forms
from symbolic_core.evaluation.errors import DomainError, EvaluationError, SingularityError
from symbolic_core.evaluation.roots import isolated_roots
from symbolic_core.occupation import occupation
from symbolic_core.precision import at_precision, in_turn

# A number with exact rational parts; an infinite part is a float.
Exact = tuple[Fraction | float, Fraction | float]
Point = Mapping[sp.Symbol, Exact]

_MOST_BITS = 1 << 18
# These come within exp(-2 |x|^n) of a constant, without a small number ever showing.
_SATURATING = {
    sp.tanh: 1,
    forms.OccupationForm: 1,
    forms.Expm1: 1,
    sp.erf: 2,
    sp.erfc: 2,
    sp.zeta: 1,
}


class _TooManyBits(Exception):
    """The point needs more bits than is reasonable."""


def precise_values(
    entries: Sequence[sp.Expr],
    point: Point,
    bits: int,
    for_floats: bool = False,
    nan_if_undefined: bool = False,
) -> list[Any]:
    """Each entry at ``point`` to ``bits`` bits, or its limit there, as mpmath numbers.

    With ``for_floats``, errors below the smallest float are not pursued.
    """
    solver = _Solver(point, bits, for_floats)

    def value(entry: sp.Basic) -> Any:
        try:
            return _rounded(solver.value_or_limit(entry), bits)
        except (SingularityError, DomainError):
            if nan_if_undefined:
                return mpmath.nan
            raise

    return list(map(value, entries))


def ordinary_values(
    entries: Sequence[sp.Expr], point: Mapping[sp.Symbol, Any]
) -> list[complex] | None:
    """The entries as floats, if one attempt at a point of floats gives them all.

    Most flagged points need no more, and converting exact numbers takes longer than their balls.
    """
    balls = _Balls(point, 128, None, tying=False)
    try:
        found = at_precision(balls.bits, lambda: [acb(balls.value(entry)) for entry in entries])
    except (NoValue, EvaluationError):
        return None
    values = list(map(complex, found))
    is_clear = all(z.rel_accuracy_bits() >= 60 and _has_clear_parts(z) for z in found)
    return values if is_clear and all(map(cmath.isfinite, values)) else None


def _has_clear_parts(z: acb) -> bool:
    return all(part.is_zero() or not part.contains(0) for part in (z.real, z.imag))


@lru_cache(4096)
def constant_parts(expr: sp.Basic) -> tuple[Fraction, Fraction] | None:
    """The real and imaginary part of a constant, unless it has no value of a sensible size."""
    try:
        (value,) = precise_values([expr], {}, 120)
    except EvaluationError:
        return None
    parts = [part._mpf_ for part in (value.real, value.imag)]
    if not mpmath.isfinite(value) or any(abs(exponent) > _MOST_BITS for _, _, exponent, _ in parts):
        return None
    real, imag = (Fraction(*map(int, to_rational(part))) for part in parts)
    return real, imag


def _rounded(ball: Any, bits: int) -> Any:
    if not isinstance(ball, acb):
        return mpmath.inf if ball > 0 else mpmath.ninf
    value = to_mpmath(ball)
    real, imag = (mpf_pos(part._mpf_, bits, "n") for part in (value.real, value.imag))
    return mpmath.mp.make_mpc((real, imag)) if value.imag else mpmath.mp.make_mpf(real)


class _Balls(Balls):
    """Balls of rewritten expressions. With ``tying``, what may be an integer is that integer."""

    def __init__(self, point: Point, bits: int, anchor: Point | None, tying: bool) -> None:
        super().__init__(point, bits)
        self.tying = tying
        self.hidden_bits = [0.0]
        # On the way to a limit, the limit point chooses the case of a Piecewise.
        self.anchor = _Balls(anchor, bits, None, tying) if anchor else None

    def compute(self, expr: sp.Basic) -> Any:
        if expr.func in _SATURATING:
            size = float(acb(self.value(expr.args[0])).real.abs_upper())
            self.hidden_bits.append(3 * min(size, _MOST_BITS) ** _SATURATING[expr.func])
        try:
            value = (
                self._form(expr) if isinstance(expr, forms.StableForm) else super().compute(expr)
            )
        except NoBall as error:
            value = self._by_sympy(expr, error)
        if self.tying and isinstance(value, acb):
            return acb(self._tied(value.real), self._tied(value.imag))
        return value

    def _tied(self, x: arb) -> arb:
        is_narrow = x.rad() < arb(2) ** (-self.bits // 3)
        whole = x.unique_fmpz() if is_narrow and x.abs_upper() < arb(2) ** self.bits else None
        return x if whole is None else arb(whole)

    def _form(self, expr: sp.Basic) -> Any:
        first, *others = expr.args
        if isinstance(expr, forms.Cases):
            return self.value(self.case(expr))
        if isinstance(expr, forms.OverRoots):
            roots = isolated_roots([acb(self.value(c)) for c in others[1:]], self.bits)
            return sum(self.given({first: root}).value(others[0]) for root in roots)
        if isinstance(expr, forms.Removable):
            x, power, limit = others
            if self.value(x) == 0:
                return self.value(limit)
            return self.value(first) * self.value(x) ** int(power)
        x = self.value(first)
        if isinstance(expr, forms.TimesLog):
            return 0 if x == 0 else x * self.value(others[0])
        if isinstance(expr, forms.OccupationForm):
            if x == 0:
                return 1 / fmpq(1 - int(others[0]))
            return self.value(occupation(first, *others, evaluate=False))
        if isinstance(expr, forms.OccupationGap):
            u, v, eta = others
            sides = (self.value(forms.OccupationForm(w, eta)) for w in (v, -u))
            return -int(eta) * acb(-x).expm1() * next(sides) * next(sides)
        if isinstance(expr, forms.Log1p):
            if x == -1:
                raise Undefined("the logarithm of zero")
            return acb(x).log1p()
        return acb(x).expm1() if isinstance(expr, forms.Expm1) else x

    def case(self, expr: sp.Basic) -> Any:
        for value, condition in expr.args:
            if self._is_true(condition):
                return value
        raise DomainError("No condition of a Piecewise holds")

    def _is_true(self, condition: sp.Basic) -> bool:
        if self.anchor and forms.symbols_in(condition, {}) <= self.anchor.point.keys():
            with suppress(Undefined, Imprecise):
                return self.anchor.holds(condition)
        try:
            return self.holds(condition)
        except Undefined as error:
            if "real" in str(error):
                raise DomainError("The expression orders complex numbers") from None
            raise

    def _by_sympy(self, expr: sp.Basic, error: NoBall) -> Any:
        """For a function without balls: SymPy's values at two corners of the arguments' balls."""
        if not (expr.is_Function or expr.is_number) or expr.has(sp.exp_polar) or expr.is_infinite:
            raise EvaluationError(f"There is no way to evaluate {error.function}") from None

        def corner(arg: Any, side: int, digits: int) -> Any:
            if isinstance(arg, sp.Tuple):
                return sp.Tuple(*(corner(part, side, digits) for part in arg))
            value = self.value(arg)
            if isinstance(value, fmpq):
                return sp.Rational(int(value.p), int(value.q))
            if value.rel_accuracy_bits() < 40:
                raise Imprecise("an argument is not known")
            return to_sympy(value.mid() + side * value.rad(), digits)

        values = []
        for side, digits in ((-1, self.bits // 3), (1, self.bits // 3 + 10)):
            number = expr
            if expr.is_Function:
                corners = (corner(arg, side, digits) for arg in expr.args)
                number = forms.unevaluated(expr.func, *corners)
            values.append(_evalf(number, digits))
        return values[0].union(values[1]) * (1 + arb(0, arb(2) ** -self.bits))


@in_turn
def _evalf(number: sp.Expr, digits: int) -> acb:
    try:
        parts = number.evalf(digits).as_real_imag()
    except (ValueError, ZeroDivisionError):  # how mpmath reports a pole
        raise Undefined("a pole") from None
    except (TypeError, AttributeError, mpmath.libmp.NoConvergence):
        parts = (number,)
    if any(part is sp.nan or part.is_infinite for part in parts):
        raise Undefined("a pole")
    if not all(part.is_Number for part in parts):
        raise EvaluationError(f"SymPy has no numerical value for {number.func.__name__}")
    return acb(*(fmpq(ratio.p, ratio.q) for ratio in map(sp.Rational, parts)))


class _Solver:
    """Raises the working precision at one point until a ball is narrow enough."""

    def __init__(
        self, point: Point, bits: int, for_floats: bool, anchor: Point | None = None
    ) -> None:
        self.point, self.bits, self.for_floats, self.anchor = point, bits, for_floats, anchor
        self._levels: dict[tuple[int, bool], _Balls] = {}  # so that entries share their parts

    def _balls(self, working: int, tying: bool = False) -> _Balls:
        if (working, tying) not in self._levels:
            self._levels[working, tying] = _Balls(self.point, working, self.anchor, tying)
        return self._levels[working, tying]

    def _attempt(self, entry: sp.Basic, balls: _Balls) -> Any:
        def attempt() -> Any:
            chosen = entry
            while isinstance(chosen, forms.Cases):
                chosen = balls.case(chosen)
            if chosen in (sp.oo, -sp.oo):
                return float(chosen)
            ball = balls(chosen)
            is_negligible = self.for_floats and ball.rad() < arb(2) ** -1090
            if ball.rel_accuracy_bits() < self.bits and not is_negligible:
                raise Imprecise("the ball is too wide")
            return ball

        return at_precision(balls.bits, attempt)

    def value(self, entry: sp.Basic) -> Any:
        """What no precision tells from a tie, far beyond the sizes that occur, is a tie."""
        working, enough = self.bits + 32, 4 * self.bits + 2000 + 6 * _span(self.point)
        while True:
            balls = self._balls(working)
            with suppress(Imprecise):
                return self._attempt(entry, balls)
            if working >= enough:
                sizes = at_precision(working, balls.span) + max(balls.hidden_bits)
                if 3 * sizes > _MOST_BITS:
                    raise _TooManyBits
                if 3 * sizes <= working:
                    break
                enough = int(3 * sizes) + 1000
            working = min(3 * working, enough)
        return self._attempt(entry, self._balls(working, tying=True))

    def value_or_limit(self, entry: sp.Basic) -> Any:
        with suppress(Undefined, Imprecise, _TooManyBits):
            return self.value(entry)
        step = Fraction(1, 2 ** (3 * self.bits + 2 * _span(self.point)))
        try:
            far, near, *others = (
                _Solver(
                    _displaced(self.point, size, seed), self.bits + 4, self.for_floats, self.point
                ).value(entry)
                for size, seed in ((step, 1), (step**2, 1), (-(step**2), 1), (step**2, 2))
            )
        except (Undefined, Imprecise):
            raise SingularityError("The expression is undefined") from None
        except _TooManyBits:
            raise EvaluationError(
                "A part of the expression is too large or small to resolve"
            ) from None
        return at_precision(self.bits + 32, lambda: self._limit(far, near, others))

    def _limit(self, far: Any, near: Any, others: list[Any]) -> acb:
        def size(z: Any) -> arb:
            return acb(z).mid().abs_upper()

        if all(size(z) * 2**16 <= size(far) for z in (near, *others)):
            return acb(0)
        allowed = size(near) / 2**self.bits + (arb(2) ** -1080 if self.for_floats else 0)
        if all(size(z - near) <= allowed for z in (far, *others)):
            return near
        if size(near) > 1.01 * size(far):
            raise SingularityError("The expression diverges")
        raise SingularityError("The expression has no unique limit")


def _span(point: Point) -> int:
    """The bits it takes to write the longest coordinate, which bounds ordinary cancellation."""
    parts = [x for pair in point.values() for x in pair if isinstance(x, Fraction)]
    return max((max(abs(x.numerator), x.denominator).bit_length() for x in parts), default=0)


def is_discrete(symbol: sp.Symbol) -> bool:
    """An integer, or a Matsubara frequency, which is the symbol that has statistics."""
    return bool(symbol.is_integer) or hasattr(symbol, "eta")


def _displaced(point: Point, step: Fraction, seed: int) -> dict[sp.Symbol, Exact]:
    """A point nearby in a generic direction, within the symbols' assumptions."""
    random = Random(seed)
    moved: dict[sp.Symbol, Exact] = {}
    for symbol, (x, y) in point.items():
        shift = step * Fraction(random.randrange(2**15, 2**16), 2**16)
        if isinstance(x, float):
            x = 1 / abs(shift) if x > 0 else -1 / abs(shift)
        elif symbol.is_imaginary:
            y += shift
        elif is_discrete(symbol):
            pass
        elif x == 0 and (symbol.is_nonnegative or symbol.is_nonpositive):
            x = abs(shift) if symbol.is_nonnegative else -abs(shift)
        else:
            x += shift
        moved[symbol] = (x, y)
    return moved
