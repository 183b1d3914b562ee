"""Values that are exact rationals for as long as they can be, and balls from then on."""

from fractions import Fraction
from math import isfinite
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, fmpq
from mpmath.libmp import from_man_exp

from symbolic_core.balls.errors import Imprecise, Undefined

Value = Any
"""An `fmpq` or an `acb`."""

EXACT_BITS = 1 << 15
"""A rational that takes more bits to write becomes a ball."""


def from_python(number: Any) -> Value:
    """A float is its binary value, and a pair is a real and an imaginary part."""
    if isinstance(number, fmpq | acb):
        return number
    if type(number) is float and isfinite(number):
        return fmpq(*number.as_integer_ratio())
    if isinstance(number, arb):
        return acb(number)
    if isinstance(number, tuple | complex):
        parts = number if isinstance(number, tuple) else (number.real, number.imag)
        real, imaginary = map(from_python, parts)
        return real if imaginary == 0 else acb(arb(real), arb(imaginary))
    try:
        ratio = Fraction(number)
    except (OverflowError, ValueError):
        raise Undefined(f"{number} is not finite") from None
    return fmpq(int(ratio.numerator), int(ratio.denominator))


def tidy(value: Any) -> Value:
    """Check that a result is finite, and keep it exact where that is cheap."""
    if isinstance(value, int):
        return fmpq(value)
    if isinstance(value, fmpq):
        return value if value.height_bits() <= EXACT_BITS else acb(value)
    ball = value if isinstance(value, acb) else acb(value)
    if not ball.is_finite():
        raise Imprecise("a ball is not finite")
    if ball.is_exact() and ball.imag.is_zero():
        mantissa, exponent = ball.real.man_exp()
        if abs(exponent) <= EXACT_BITS:
            return mantissa * fmpq(2) ** int(exponent)
    return ball


def real(value: Value) -> Any:
    """The `fmpq` or `arb` of a value that has to be real."""
    if isinstance(value, fmpq):
        return value
    if value.imag.is_zero():
        return value.real
    if value.imag.contains(0):
        raise Imprecise("a number may or may not be real")
    raise Undefined("a number has to be real")


def sign(value: Value) -> int:
    """-1, 0 or 1. A comparison of balls is true only if it is certain."""
    x = real(value)
    if not (x > 0 or x < 0 or x == 0):
        raise Imprecise("a sign is not known")
    return int(x > 0) - int(x < 0)


def vanishes(value: Value) -> bool:
    if not (value == 0 or value != 0):
        raise Imprecise("a number may or may not be zero")
    return bool(value == 0)


def integer(value: Value) -> int | None:
    """The value, if it is exactly an integer."""
    return int(value.p) if isinstance(value, fmpq) and value.q == 1 else None


def floor(value: Value) -> Value:
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    return acb(value.real.floor(), value.imag.floor())


def power(base: Value, exponent: Value) -> Value:
    """The principal value."""
    whole = integer(exponent)
    if base == 0:
        if whole != 0 and sign(acb(acb(exponent).real)) <= 0:
            raise Undefined("a division by zero")
        return fmpq(int(whole == 0))
    if isinstance(base, fmpq) and isinstance(exponent, fmpq):
        if whole is not None and base.height_bits() * abs(whole) <= EXACT_BITS:
            return base**whole
        if exponent.q == 2 and base > 0 and (base.p * base.q).is_square():
            return power(fmpq(base.p.isqrt(), base.q.isqrt()), 2 * exponent)
    if isinstance(exponent, fmpq) and exponent.q == 2:
        return acb(base).sqrt() ** acb(exponent.p)
    return acb(base) ** acb(exponent)


def _midpoints(ball: acb) -> list[Any]:
    """mpmath's tuples for both parts, where a part whose ball holds zero is zero."""
    parts = (arb(0) if part.contains(0) else part.mid() for part in (ball.real, ball.imag))
    return [from_man_exp(*map(int, part.man_exp())) for part in parts]


def to_mpmath(ball: acb) -> Any:
    """The midpoint with all its bits, as an `mpf` or `mpc`. A part that may be zero is zero."""
    x, y = _midpoints(ball)
    return mpmath.mp.make_mpc((x, y)) if y[1] else mpmath.mp.make_mpf(x)


def to_sympy(ball: acb, digits: int = 15) -> sp.Expr:
    """The midpoint, rounded to ``digits``. A part that may be zero is zero."""
    x, y = (sp.Float(mpmath.mp.make_mpf(p), digits) if p[1] else 0 for p in _midpoints(ball))
    return x + sp.I * y
