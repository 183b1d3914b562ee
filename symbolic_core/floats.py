"""The one rule by which exact algebra reads a floating-point number."""

import itertools
from typing import TypeVar

import sympy as sp
from mpmath import libmp

T = TypeVar("T", bound=sp.Basic)


def to_rational(number: sp.Float) -> sp.Rational:
    """The shortest decimal that rounds to the float, or its binary value if that is far shorter.

    >>> to_rational(sp.Float(0.1)), to_rational(sp.Float(2.0**-40)) * 2**40
    (1/10, 1)
    """
    kept = libmp.prec_to_dps(number._prec)
    for digits in itertools.count(max(1, kept - 2)):
        text = libmp.to_str(number._mpf_, digits)
        if libmp.from_str(text, number._prec, libmp.round_nearest) == number._mpf_:
            break
    # Python prints 2.0**-40 with 16 digits, which are not all that it has.
    is_dyadic = digits > kept - 2 and 2 * number._mpf_[3] <= number._prec
    return sp.Rational(number if is_dyadic else text)


def without_floats(expr: T) -> T:
    """An expression or a matrix, with `to_rational` of each of its floats."""
    return expr.xreplace({number: to_rational(number) for number in expr.atoms(sp.Float)})
