"""Validation of the arguments that describe a sum."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_core.matsubara.algebra import is_singular
from symbolic_core.matsubara.frequencies import Frequency, statistics_sign
from symbolic_core.named import Named

Z = sp.Dummy("z")
"""i w_n, free of whatever assumptions the caller's symbol has."""

SIDES = {"0-": -1, "symmetric": 0, "0+": 1}


@dataclass(frozen=True)
class Arguments:
    """A sum over `Z`; ``variable_of_z`` is `Z` in terms of the caller's symbol."""

    summand: Any
    beta: sp.Expr
    eta: sp.Expr
    tau: str | sp.Expr
    exclude: sp.Tuple
    variable_of_z: sp.Expr


def read_arguments(
    summand: Any,
    z: Any,
    beta: Any,
    statistics: Any,
    tau: Any,
    real_frequency: bool,
    exclude: Iterable[Any],
) -> Arguments:
    if not isinstance(z, sp.Symbol):
        raise TypeError(f"The variable of the sum must be a SymPy symbol, not {z!r}.")
    eta = statistics_sign(statistics)
    if isinstance(z, Frequency) and eta != z.eta:
        raise ValueError(f"The frequency {z} was declared with other statistics than {statistics}.")
    summand, beta = _read_summand(summand), _scalar(beta, "beta")
    if beta is sp.nan or beta.is_extended_positive is False:
        raise ValueError(f"beta must be positive (or oo for zero temperature), not {beta}.")
    if not isinstance(tau, str):
        tau = _scalar(tau, "tau")
        if is_singular(tau) or tau.is_real is False:
            raise ValueError(f"tau must be real and finite, not {tau}.")
    elif tau not in SIDES:
        raise ValueError(f"tau must be '0-', '0+', 'symmetric' or an expression, not {tau!r}.")
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        raise TypeError(f"exclude must be a list of values of {z}, such as [0].")
    points = sp.Tuple(*(_scalar(point, "An excluded value") for point in exclude))
    if sp.Tuple(beta, eta, points, 0 if isinstance(tau, str) else tau).has(z):
        raise ValueError(f"Only the summand may depend on {z}, the variable of the sum.")
    _require_unique_names(summand.free_symbols, {z} | beta.free_symbols | eta.free_symbols)

    unit = sp.I if real_frequency or isinstance(z, Frequency) else sp.S.One
    summand = summand.replace(lambda e: isinstance(e, Named) and e.has(z), lambda e: e.value)
    points = sp.Tuple(*(unit * point for point in points))
    return Arguments(summand.xreplace({z: Z / unit}), beta, eta, tau, points, unit * z)


def _read_summand(summand: Any) -> Any:
    if isinstance(summand, sp.MatrixExpr):
        summand = summand.doit().as_explicit()
    if not isinstance(summand, sp.MatrixBase):
        summand = _scalar(summand, "The summand")
    if is_singular(summand):
        raise ValueError("The summand contains nan or an infinity; check its coefficients.")
    return summand


def _scalar(value: Any, role: str) -> sp.Expr:
    try:
        expr = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if not isinstance(expr, sp.Expr) or expr.is_Matrix or not expr.is_commutative:
        raise TypeError(
            f"{role} must be a number or a commutative SymPy expression, not {value!r}; "
            "use parse() for text and sympy.Matrix for a matrix."
        )
    return expr


def _require_unique_names(present: set[sp.Symbol], special: set[sp.Symbol]) -> None:
    """Symbol("z") and Symbol("z", real=True) print alike, but are different symbols."""
    names = {str(symbol) for symbol in special}
    for symbol in present - special:
        if str(symbol) in names and not symbol.is_Dummy:
            raise ValueError(
                f"There are two symbols named {symbol}, with different assumptions; use the same "
                "one in the summand and in the arguments."
            )
