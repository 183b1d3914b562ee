"""Kinds of number, each with the elementary functions. A function errs by 4 units at most."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import inf
from typing import Any

import numpy as np

from symbolic_core.evaluation.bounds import series
from symbolic_core.evaluation.bounds.double_double import DoubleDouble
from symbolic_core.evaluation.bounds.series import LN2, PI, Series, floats, polynomial
from symbolic_core.evaluation.machine.tape import Op, Routine, Tape

Number = Any
"""An `Op` or a `DoubleDouble`."""

SMALLEST_NORMAL = 2.0**-1022

VANISHING_EXPONENT = -746
"""Below this, exp is zero. All who clamp to it share one polynomial."""

_LONG_POLYNOMIAL = 10
UNDERFLOWING_EXPONENT = -708.7  # its exp is 0.74 times the least normal power of two
_OVERFLOWING_EXPONENT = 709.7  # its 2^n is infinite and its p negative, which is invalid

# Adding this rounds to an integer, and leaves that in the low bits.
ROUNDER = 1.5 * 2.0**52


def power_of_two(n: Op, offset: int = 0) -> Op:
    """2^(n + offset), for integers from -1022 to 1023."""
    biased = n + (ROUNDER + 1023 + offset)
    return n.tape("shift_left", biased, n.tape.bits(52)).known_nonnegative()


def times_power_of_two(x: Number, n: Op) -> Number:
    """For integers from -2044 to 2044."""
    half = n.tape("rint", n * 0.5)
    return x.scaled(power_of_two(half)).scaled(power_of_two(n - half))


def binary_exponent(x: Op) -> Op:
    """floor(log2(x)) of a positive normal float, and -1023 below those."""
    tape = x.tape
    biased = tape("shift_right", x, tape.bits(52))
    return tape("sub", ROUNDER - 1023, tape("subtract_bits", ROUNDER, biased))


class Floats:
    """Floats, with functions as polynomials that a vector unit can run."""

    bits = 53
    logarithm_range = 4 * SMALLEST_NORMAL, 2.0**1000

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def exactly(self, x: Op) -> Number:
        return x

    def constant(self, value: Fraction) -> Number:
        return self.tape.constant(float(value))

    def horner(self, coefficients: Sequence[Fraction], x: Number) -> Number:
        """The top power comes first. Even and odd powers apart halve a long wait."""
        if len(coefficients) >= _LONG_POLYNOMIAL:
            even, odd = (self.horner(coefficients[::-1][k::2][::-1], x * x) for k in (0, 1))
            return odd.times_plus(x, even)
        first, *others = map(self.constant, coefficients)
        return reduce(lambda total, term: total.times_plus(x, term), others, first)

    def _multiply_add(self, a: Number, b: Number, c: Number) -> Number:
        return a.times_plus(b, c)

    def _series(self, terms: Series, x: Number) -> Number:
        return self.horner(polynomial(terms, self.bits + 1)[::-1], x)

    def _odd(self, terms: Series, x: Number) -> Number:
        square = x * x
        return (x * square).times_plus(self._series(terms, square), x)

    def _reduced(self, x: Number, n: Op, period: Fraction) -> Number:
        """x - n period."""
        for part in floats(period, 2):
            x = n.exact_times_plus(-part, x)
        return x

    def _exponential(self, x: Number) -> tuple[Number, Op, Op]:
        """(p, n, 2^n) with exp(x) = (1 + p) 2^n. The last needs n from -1022 to 1023."""
        biased = x.hi.times_plus(float(1 / LN2), ROUNDER + 1023)
        n = biased - (ROUNDER + 1023)
        r = self._reduced(x, n, LN2)
        power = self.tape("shift_left", biased, self.tape.bits(52))
        return (r * r).times_plus(self._series(series.EXP, r), r), n, power

    def exp_parts(self, x: Number) -> tuple[Number, Op]:
        p, n, _ = self._exponential(x)
        return (p + 1).known_nonnegative(), n

    def exp(self, x: Number) -> Number:
        if x.hi.nonpositive:
            p, n, _ = self._exponential(x.clamped(VANISHING_EXPONENT, None))
            small = self.constant(Fraction(1, 2**64))
            return p.times_plus(small, small).scaled(power_of_two(n, 64)).known_nonnegative()
        return times_power_of_two(
            *self.exp_parts(x.clamped(VANISHING_EXPONENT, 710))
        ).known_nonnegative()

    def expm1(self, x: Number) -> Number:
        """For x up to 709."""
        p, n, _ = self._exponential(x.clamped(VANISHING_EXPONENT, None))
        scale = power_of_two(n.clamped(-200, None))
        return self._scaled_plus(p, scale, self.exactly(scale) - 1)

    def _scaled_plus(self, x: Number, power_of_two: Op, term: Number) -> Number:
        return x.times_plus(power_of_two, term)

    def _logarithm(self, x: Op) -> tuple[Op, Op]:
        """(k, 2^-k) such that x 2^-k is within a factor of sqrt(2) of 1."""
        tape = self.tape
        # Four times too large, so that it overflows where 2^-k would not be a normal float.
        exponent = tape("shift_right", x * (4 * 2**0.5), tape.bits(52))
        biased = tape("subtract_bits", ROUNDER + 2048, exponent)
        return tape("sub", ROUNDER + 1023, biased), tape("shift_left", biased, tape.bits(52))

    def _log_of(self, k: Op, f: Number) -> Number:
        """k ln 2 + log(1 + f)."""
        s = f / (f + 2)
        square = s * s
        # 2 atanh(s) with 2 s = f - s f, whose leading term is exact.
        rest = self._multiply_add(square, self._series(series.ATANH, square), -f)
        small = self._multiply_add(s, rest, f)
        return self._multiply_add(self.exactly(k), self.constant(LN2), small)

    def log(self, x: Number) -> Number:
        k, scale = self._logarithm(x.hi)
        return self._log_of(k, self._scaled_plus(x, scale, self.constant(Fraction(-1))))

    def log1p(self, x: Number) -> Number:
        k, scale = self._logarithm((x + 1).hi)
        return self._log_of(k, self._scaled_plus(x, scale, self.exactly(scale) - 1))

    def atan2(self, y: Number, x: Number) -> Number:
        a, b = abs(y), abs(x)
        steep = b.hi < a.hi
        small, large = b.where(steep, a), a.where(steep, b)
        far = large.hi * (2**0.5 - 1) < small.hi
        ratio = (small - large).where(far, small) / (small + large).where(far, large)
        angle = self._odd(series.ATAN, ratio) + self.constant(PI / 4).where(far, 0)
        angle = (self.constant(PI / 2) - angle).where(steep, angle)
        return (self.constant(PI) - angle).where(x.hi < 0, angle).flipped(y.hi + 0.0)

    def _near_zero(self, r: Number) -> tuple[Number, Number]:
        square = r * r
        cosine = square.times_plus(self._series(series.COS, square), self.constant(Fraction(1)))
        return self._odd(series.SIN, r), cosine

    def sine_cosine(self, x: Number, half_turns: bool, tail: Op | None = None) -> list[Number]:
        """Of x + tail, or of pi times that; then what is left of it beside a right angle."""
        tape, right_angle = self.tape, Fraction(1, 2) if half_turns else PI / 2
        rounded = x.hi.times_plus(float(1 / right_angle), ROUNDER)
        rest = self._reduced(x, rounded - ROUNDER, right_angle)
        rest = rest if tail is None else rest + tail
        sine, cosine = self._near_zero(rest * self.constant(PI) if half_turns else rest)
        is_odd = tape("sign_bit", tape("shift_left", rounded, tape.bits(63)))
        signs = (tape("shift_left", n, tape.bits(62)) for n in (rounded, rounded + 1))
        values = cosine.where(is_odd, sine), sine.where(is_odd, cosine)
        return [*(value.flipped(sign) for value, sign in zip(values, signs, strict=True)), rest]


class WatchedFloats(Floats):
    """Floats in a run that is given up as soon as one overflows or underflows."""

    logarithm_range = 4 * SMALLEST_NORMAL, inf

    def exp(self, x: Op) -> Op:
        p, _, power = self._exponential(x.clamped(UNDERFLOWING_EXPONENT, _OVERFLOWING_EXPONENT))
        return p.times_plus(power, power)

    def expm1(self, x: Op) -> Op:
        p, _, power = self._exponential(x.clamped(UNDERFLOWING_EXPONENT, _OVERFLOWING_EXPONENT))
        return p.times_plus(power, power - 1)


class LibraryFloats(Floats):
    """Floats, with NumPy's functions. These make a short tape, which suits a few points."""

    logarithm_range = -inf, inf

    def call(self, function: Any, *args: Op) -> Op:
        return self.tape.call(Routine(function), *args)[0]

    def exp(self, x: Op) -> Op:
        return self.call(np.exp, x).known_nonnegative()

    def expm1(self, x: Op) -> Op:
        return self.call(np.expm1, x)

    def log(self, x: Op) -> Op:
        return self.call(np.log, x)

    def log1p(self, x: Op) -> Op:
        return self.call(np.log1p, x)

    def atan2(self, y: Op, x: Op) -> Op:
        return self.call(np.arctan2, y + 0.0, x)  # which clears a negative zero

    def _near_zero(self, r: Op) -> tuple[Op, Op]:
        return self.call(np.sin, r), self.call(np.cos, r)

    def sine_cosine(self, x: Op, half_turns: bool, tail: Op | None = None) -> list[Op]:
        return super().sine_cosine(x, True, tail) if half_turns else [*self._near_zero(x), x]


class DoubleDoubleFloats(Floats):
    """Double-doubles."""

    bits = 101

    def exactly(self, x: Op) -> DoubleDouble:
        return DoubleDouble(x)

    def constant(self, value: Fraction) -> DoubleDouble:
        return DoubleDouble(*map(self.tape.constant, floats(value, 2)))

    def horner(self, coefficients: Sequence[Fraction], x: DoubleDouble) -> DoubleDouble:
        return reduce(lambda total, term: total * x + term, map(self.constant, coefficients))

    def _multiply_add(self, a: DoubleDouble, b: DoubleDouble, c: DoubleDouble) -> DoubleDouble:
        return a * b + c

    def _scaled_plus(self, x: DoubleDouble, power_of_two: Op, term: DoubleDouble) -> DoubleDouble:
        return x.scaled(power_of_two) + term

    def _series(self, terms: Series, x: DoubleDouble) -> DoubleDouble:
        coefficients = polynomial(terms, self.bits + 2)
        # Terms below the last bit of a float need no second one.
        wide = sum(abs(c) * terms.high ** (k + 1) > 2.0**-52 for k, c in enumerate(coefficients))
        tail = self.tape.constant(float(coefficients[-1]))
        for coefficient in reversed(coefficients[wide:-1]):
            tail = tail.times_plus(x.hi, float(coefficient))
        total = DoubleDouble(tail)
        for coefficient in reversed(coefficients[:wide]):
            total = total.times_plus(x, self.constant(coefficient))
        return total

    def _reduced(self, x: DoubleDouble, n: Op, period: Fraction) -> DoubleDouble:
        for part in floats(period, 2):
            x = x + DoubleDouble(n) * -part
        return x
