"""Polynomials for the elementary functions, derived from their Taylor series."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import count, takewhile
from math import factorial
from typing import NamedTuple

import mpmath


class Series(NamedTuple):
    """A power series, and the interval on which it is used."""

    coefficient: Callable[[int], Fraction]
    low: float
    high: float


EXP = Series(lambda k: Fraction(1, factorial(k + 2)), -0.35, 0.35)
"""(exp(r) - 1 - r)/r^2, in powers of r."""
SIN = Series(lambda k: Fraction((-1) ** (k + 1), factorial(2 * k + 3)), 0, 0.63)
"""(sin(r) - r)/r^3, in powers of r^2."""
COS = Series(lambda k: Fraction((-1) ** (k + 1), factorial(2 * k + 2)), 0, 0.63)
"""(cos(r) - 1)/r^2, in powers of r^2."""
ATANH = Series(lambda k: Fraction(2, 2 * k + 3), 0, 0.0295)
"""2 (atanh(s) - s)/s^3, in powers of s^2."""
ATAN = Series(lambda k: Fraction((-1) ** (k + 1), 2 * k + 3), 0, 0.1717)
"""(atan(t) - t)/t^3, in powers of t^2."""

_FIXED_POINT = 400

PI = Fraction(*map(int, mpmath.libmp.to_rational(mpmath.libmp.mpf_pi(200))))
LN2 = Fraction(*map(int, mpmath.libmp.to_rational(mpmath.libmp.mpf_ln2(200))))


@cache
def polynomial(series: Series, bits: int) -> list[Fraction]:
    """Coefficients, lowest first, whose error times the variable is below 2^-bits.

    Chebyshev's economisation drops each top power for its best approximation by lower ones.
    """
    low, high = (Fraction(end).limit_denominator(10**4) for end in (series.low, series.high))
    allowance = 2.0**-bits / series.high
    terms = takewhile(
        lambda k: abs(series.coefficient(k)) * series.high**k > allowance / 256, count()
    )
    one = 1 << _FIXED_POINT
    coefficients = [int(series.coefficient(k) * one) for k in terms]
    centre, quarter = (low + high) / 2, (high - low) / 4
    shift, square = int(centre * one), int(quarter**2 * one)
    monic = [[2 * one], [-shift, one]]
    while len(monic) < len(coefficients):
        before, last = [*monic[-2], 0, 0], monic[-1]
        parts = zip([0, *last], [*last, 0], before, strict=True)
        monic.append([a - ((shift * b + square * c) >> _FIXED_POINT) for a, b, c in parts])
    while True:
        degree, top = len(coefficients) - 1, coefficients[-1]
        allowance -= 2 * abs(top) / one * float(quarter) ** degree
        if allowance < 0:
            return [Fraction(c, one) for c in coefficients]
        pairs = zip(coefficients[:-1], monic[degree], strict=False)
        coefficients = [c - (top * m >> _FIXED_POINT) for c, m in pairs]


def floats(value: Fraction, most: int) -> list[float]:
    """Up to ``most`` floats of falling size whose sum approaches ``value``."""
    parts = [float(value)]
    while len(parts) < most and (value := value - Fraction(parts[-1])):
        parts.append(float(value))
    return parts
