"""Hide from SymPy the functions that it takes for real, or mirrors, on their branch cuts."""

import sympy as sp
from sympy.functions.special.polynomials import OrthogonalPolynomial

from symbolic_core.trees import atoms

_CUT_BELOW_ZERO = (sp.loggamma, sp.lowergamma, sp.uppergamma, sp.li)


def masked(expr: sp.Basic) -> sp.Basic:
    """``expr`` with an unknown function in the place of each that SymPy misjudges in some call."""
    hidden = tuple({call.func for call in atoms(expr, sp.Function) if _is_misjudged(call)})
    return expr.replace(lambda part: isinstance(part, hidden), _mask) if hidden else expr


def _is_misjudged(part: sp.Basic) -> bool:
    if isinstance(part, _CUT_BELOW_ZERO):
        return not part.args[-1].is_positive
    if isinstance(part, OrthogonalPolynomial):
        return not part.args[0].is_integer
    if isinstance(part, sp.atan2):
        return not all(arg.is_extended_real for arg in part.args)
    return isinstance(part, sp.hn1 | sp.hn2)


def _mask(call: sp.Function) -> sp.Expr:
    if isinstance(call, sp.hn1 | sp.hn2):
        sign = 1 if isinstance(call, sp.hn1) else -1
        return sp.jn(*call.args) + sign * sp.I * sp.yn(*call.args)
    return sp.Function(f"masked {call.func}")(*call.args)
