"""Solve an equation for one of its parts."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symbolic_core.manuscript import terms

_INVERSES: dict[Any, Callable[[Any], Sequence[Any]]] = {
    sp.exp: lambda y: [sp.log(y), sp.log(y) + 2 * sp.pi * sp.I],
    sp.log: lambda y: [sp.exp(y)],
    sp.sin: lambda y: [sp.asin(y), sp.pi - sp.asin(y)],
    sp.cos: lambda y: [sp.acos(y), -sp.acos(y)],
    sp.tan: lambda y: [sp.atan(y), sp.atan(y) + sp.pi],
    sp.cot: lambda y: [sp.acot(y), sp.acot(y) + sp.pi],
    sp.sinh: lambda y: [sp.asinh(y)],
    sp.cosh: lambda y: [sp.acosh(y), -sp.acosh(y)],
    sp.tanh: lambda y: [sp.atanh(y)],
    sp.coth: lambda y: [sp.acoth(y)],
    sp.conjugate: lambda y: [sp.conjugate(y)],
    **dict.fromkeys((sp.Abs, terms.Modulus), lambda y: [y, -y, sp.I * y]),
}


def inverted(form: sp.Expr, value: sp.Expr, unknown: sp.Expr) -> list[sp.Expr]:
    """The solutions of ``form = value``, the principal one first, if ``unknown`` occurs once."""
    if form == unknown:
        return [value]
    inside = [part for part in form.args if part.has(unknown)]
    if len(inside) != 1:
        return []
    (part,) = inside
    rest = [other for other in form.args if other != part]
    if form.is_Add:
        values = [value - sp.Add(*rest)]
    elif form.is_Mul and all(other.is_commutative for other in rest):
        values = [value / sp.Mul(*rest)]
    elif form.is_Pow and form.exp.is_Rational and (form.exp == -1 or form.is_commutative):
        root = value ** (1 / form.exp)
        values = [root, -root] if form.exp.is_even else [root]
    elif form.func in _INVERSES and form.is_commutative and part.is_commutative:
        is_vector = terms.is_atom(part) and terms.is_vector(part)
        values = [] if is_vector else list(_INVERSES[form.func](value))
    else:
        return []
    return [solution for each in values for solution in inverted(part, each, unknown)]


def angle(first: tuple[sp.Expr, sp.Expr], second: tuple[sp.Expr, sp.Expr]) -> sp.Expr | None:
    """The angle that two equations fix, if they give its sine and its cosine."""
    values = {form.func: value for form, value in (first, second)}
    if first[0].args != second[0].args:
        return None
    if values.keys() == {sp.sin, sp.cos}:
        return sp.atan2(values[sp.sin], values[sp.cos], evaluate=False)
    return sp.asinh(values[sp.sinh]) if values.keys() == {sp.sinh, sp.cosh} else None


def linear_solution(residual: sp.Expr, unknown: sp.Expr) -> sp.Expr | None:
    """The value at which ``residual`` vanishes, if it is linear in ``unknown``."""
    parts = _linear_parts(residual, unknown)
    return None if parts is None or parts[0] == 0 else -parts[1] / parts[0]


def _linear_parts(term: sp.Expr, unknown: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Slope and intercept."""
    if term == unknown:
        return sp.S.One, sp.S.Zero
    if not term.has(unknown):
        return sp.S.Zero, term
    if term.is_Add:
        found = [_linear_parts(part, unknown) for part in term.args]
        pairs = [pair for pair in found if pair is not None]
        if len(pairs) == len(found):
            return sp.Add(*(pair[0] for pair in pairs)), sp.Add(*(pair[1] for pair in pairs))
    inside = [factor for factor in term.args if factor.has(unknown)] if term.is_Mul else []
    if len(inside) == 1 and (pair := _linear_parts(inside[0], unknown)) is not None:
        rest = sp.Mul(*(factor for factor in term.args if factor != inside[0]))
        return rest * pair[0], rest * pair[1]
    return None
