"""Polynomials for the smooth parts of special functions, fitted to values in ball arithmetic."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpq_poly, fmpz_poly

from symbolic_core.precision import at_precision

Smooth = Callable[[arb], arb]
"""A positive function of -1 <= t <= 1."""

ERFC_MIDDLE = 3.75
STIRLING_FROM = 3
POLYLOG_CUTS = (-40, -12, -4, 4, 12, 40)
POLYLOG_SOFTENING = 40  # keeps the growth |u|^s as smooth as the function


def scaled_erfc(t: arb) -> arb:
    """(1 + 2x) exp(x^2) erfc(x), with t = (x - m)/(x + m) as Shepherd and Laframboise chose."""
    x = ERFC_MIDDLE * (1 + t) / (1 - t)
    return (1 + 2 * x) * (x * x).hypgeom_u(0.5, 0.5) / arb.pi().sqrt()


def erf_slope(t: arb) -> arb:
    """erf(x)/x, with t = 2x^2 - 1."""
    x = ((1 + t) / 2).sqrt()
    return x.erf() / x


def log_gamma_without_zeros(t: arb) -> arb:
    """ln Gamma(x)/((x - 1)(x - 2)), with t = x - 2."""
    return (t + 2).lgamma() / (t * (t + 1))


def stirling_remainder(t: arb) -> arb:
    """x times what Stirling's formula misses of ln Gamma(x), with t = 2 (m/x)^2 - 1."""
    x = STIRLING_FROM / ((1 + t) / 2).sqrt()
    return x * (x.lgamma() - (x - 0.5) * x.log() + x - (2 * arb.pi()).log() / 2)


def polygamma_middle(order: int) -> float:
    """Near the one that needs the fewest terms, and exact as a float."""
    return 2 + order / 16


@cache
def polygamma_tail(order: int) -> Smooth:
    """|psi_n(y)| y^n, or y (ln y - psi(y)) for n = 0, with y = x + 1 and t = (x - m)/(x + m)."""

    def tail(t: arb) -> arb:
        y = 1 + polygamma_middle(order) * (1 + t) / (1 - t)
        if order == 0:
            return y * (y.log() - y.digamma())
        return arb.fac_ui(order) * arb(order + 1).zeta(y) * y**order

    return tail


@cache
def polylog_piece(order: Fraction, low: int | None, high: int) -> Smooth:
    """Li(1 - exp(-u)) over its growth, for u between two cuts, or with t = 2 (high/u)^2 - 1.

    As a function of u, it has no singularity nearer to the real axis than 2 pi.
    """

    def piece(t: arb) -> arb:
        s = arb(fmpq(order.numerator, order.denominator))
        u = high / ((1 + t) / 2).sqrt() if low is None else (low + high + (high - low) * t) / 2
        value = acb(-(-u).expm1()).polylog(s).real
        if high < 0:
            return -value / (u * u + POLYLOG_SOFTENING) ** (s / 2)
        return value / (((1 - s).max(0) * u).exp() if low and low > 0 else u)

    return piece


class Fit(NamedTuple):
    """A polynomial on [-1, 1], with an upper bound on its slope and a lower one on its value."""

    coefficients: list[Fraction]
    """The top power comes first."""
    roundings: float
    """A bound on the relative error of Horner's rule, the truncation included."""
    slope: float
    least: float


@cache
def fit(function: Smooth, bits: int) -> Fit:
    return at_precision(bits + 200, partial(_fit, function, bits))


def _fit(function: Smooth, bits: int) -> Fit:
    """Chebyshev's series, from twice as many nodes as it needs terms."""
    count = 64 if bits < 64 else 256
    angles = [fmpq(2 * k + 1, 2 * count) for k in range(count)]
    values = [function(arb.cos_pi_fmpq(angle)) for angle in angles]
    least = 0.9 * min(map(float, values))
    transform = acb.dft([*values, *reversed(values)])[:count]
    series = [
        (z * acb(fmpq(-k, 2 * count)).exp_pi_i()).real / count for k, z in enumerate(transform)
    ]
    series[0] /= 2
    dropped = 0.0
    while (dropped := dropped + float(series[-1].abs_upper())) < least * 2.0**-bits:
        series.pop()
    if len(series) > count // 2:
        raise ArithmeticError(f"{function.__name__} is not smooth enough for a polynomial.")
    total = fmpq_poly()
    for degree, ball in enumerate(series):
        mantissa, exponent = ball.mid().man_exp()
        total += fmpq_poly(fmpz_poly.chebyshev_t(degree)) * mantissa * fmpq(2) ** exponent
    powers = [Fraction(int(c.p), int(c.q)) for c in total.coeffs()]
    slope = float(sum(k * abs(c) for k, c in enumerate(powers)))
    roundings = 1 + 2 * (slope + float(sum(map(abs, powers)))) / least
    return Fit(powers[::-1], roundings, slope, least)
