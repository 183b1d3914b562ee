"""The quick test for zero that algorithms ask many times, as for a pivot or a residue."""

import sympy as sp
from sympy.core.evalf import PrecisionExhausted
from sympy.core.function import AppliedUndef

from symbolic_core.balls import Balls, NoBall, NoValue
from symbolic_core.named import unfold
from symbolic_core.proof.masks import masked
from symbolic_core.proof.normal_form import remainder
from symbolic_core.proof.points import at_generic_point, generic_point

_BITS = (128, 1024)


def vanishes(expr: sp.Expr) -> bool | None:
    """True if ``expr`` is proved to be identically zero, False if it is not zero, else None.

    A float counts with its binary value. Unlike `prove`, this has no time limit, takes no
    conditions, and looks at one point only.

    >>> x = sp.Symbol("x")
    >>> vanishes(sp.cosh(x) ** 2 - sp.sinh(x) ** 2 - 1), vanishes(sp.exp(-1000 * x))
    (True, False)
    """
    if expr.is_Atom:
        return bool(expr.is_zero)
    expr = unfold(expr)
    expr = expr.xreplace({number: sp.Rational(number) for number in expr.atoms(sp.Float)})
    # Calls with equal arguments that are written differently would get different values.
    has_compound_arguments = any(a.args for call in expr.atoms(AppliedUndef) for a in call.args)
    if has_compound_arguments and _reduces_to_zero(expr):
        return True
    if _is_nonzero_at_one_point(expr):
        return False
    if expr.is_Mul and any(map(vanishes, expr.args)):
        return True
    if _reduces_to_zero(expr) or sp.simplify(sp.numer(sp.together(expr))) == 0:
        return True
    return None


def _reduces_to_zero(expr: sp.Expr) -> bool:
    try:
        return bool(remainder(masked(expr)) == 0)
    except ArithmeticError:  # there is no normal form, or it is too large
        return False


def _is_nonzero_at_one_point(expr: sp.Expr) -> bool:
    point = generic_point(expr)
    for bits in _BITS:
        try:
            if not Balls(point, bits)(expr).contains(0):
                return True
        except NoBall:
            return _has_digits(expr)
        except NoValue:
            pass
    return False


def _has_digits(expr: sp.Expr) -> bool:
    """Whether SymPy finds significant digits, for what has no ball arithmetic."""
    try:
        number = at_generic_point(expr).evalf(5, strict=True)
    except (PrecisionExhausted, ValueError):  # the latter as for an indefinite integral
        return False
    return bool(number.is_number and number.is_finite and number != 0)
