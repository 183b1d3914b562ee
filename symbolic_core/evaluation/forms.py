"""Inert SymPy nodes for the stable forms. They never leave this package."""

from typing import Any

import sympy as sp


class StableForm(sp.Expr):
    """A node that SymPy carries through sums and products but never simplifies."""

    is_commutative = True
    is_number = False


class Expm1(StableForm):
    """(u): exp(u) - 1."""


class Log1p(StableForm):
    """(u): log(1 + u)."""


class OccupationForm(StableForm):
    """(u, eta): 1/(exp(u) - eta), with eta = 1 or -1."""


class OccupationGap(StableForm):
    """(u - v, u, v, eta): n(u) - n(v). The difference comes factored, so it keeps its digits."""


class Removable(StableForm):
    """(f, x, power, limit): f * x**power with power = 1 or -1, and ``limit`` where x = 0."""


class TimesLog(StableForm):
    """(x, logarithm): their product, for a logarithm that diverges at x = 0, where it is 0."""


class Cases(StableForm):
    """((value, condition), ...): the first value whose condition holds."""


class OverRoots(StableForm):
    """(z, summand, *coefficients): the sum over the roots z of a polynomial, top power first."""


class Opaque(StableForm):
    """(expression): one that only ball arithmetic evaluates, as it stands."""


def fermi(u: sp.Expr) -> sp.Expr:
    return OccupationForm(u, sp.S.NegativeOne)


def bose(u: sp.Expr) -> sp.Expr:
    return OccupationForm(u, sp.S.One)


def symbols_in(expr: sp.Basic, known: dict[sp.Basic, frozenset[sp.Symbol]]) -> frozenset[sp.Symbol]:
    """The free symbols. Unlike SymPy's own walk, this visits a shared subexpression once."""
    if isinstance(expr, Opaque):
        return frozenset(expr.args[0].free_symbols)
    if expr not in known:
        found = frozenset([expr] if expr.is_Symbol else [])
        found = found.union(*(symbols_in(part, known) for part in expr.args))
        known[expr] = found - {expr.args[0]} if isinstance(expr, OverRoots) else found
    return known[expr]


def unevaluated(function: Any, *args: Any) -> Any:
    """Apply a function without SymPy's simplification, which is slow and imports much."""
    try:
        return function(*args, evaluate=False)
    except TypeError:  # a few functions, which never simplify, lack that option
        return function(*args)
