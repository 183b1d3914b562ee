"""The tables of SymPy's special functions, with all their arguments but one held constant."""

from functools import lru_cache

import sympy as sp

from symbolic_core.balls import enclose
from symbolic_core.evaluation.bounds.tables import BITS, PolynomialTable

VARIABLE = sp.Dummy("t")

_SINGULAR_AT_ONE = sp.elliptic_k, sp.elliptic_e, sp.zeta
_QUICK = sp.airyai, sp.airyaiprime, sp.airybi, sp.airybiprime, sp.erfi, sp.fresnels, sp.fresnelc
_DENSITY: dict[sp.FunctionClass, float] = dict.fromkeys(
    [*_QUICK, sp.elliptic_f, sp.elliptic_e], 128
)
_DENSITY |= dict.fromkeys([sp.loggamma, sp.polygamma], 2.0**-10)  # they vary as slowly as powers
_MOST_BITS = 2000


@lru_cache(32)
def table(function: sp.Expr) -> PolynomialTable:
    """The table of a function of `VARIABLE`. Formulas share it, and so the work of filling it."""
    is_singular_at_one = (isinstance(function, _SINGULAR_AT_ONE) and len(function.args) == 1) or (
        isinstance(function, sp.hyper) and len(function.ap) > len(function.bq)
    )
    is_singular_at_one |= function.has(sp.erfinv)
    return PolynomialTable(
        lambda x: enclose(function, {VARIABLE: x}, BITS, _MOST_BITS),
        origin=int(is_singular_at_one),
        density=_DENSITY.get(function.func, 16),
    )
