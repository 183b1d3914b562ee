"""Adjoints of expressions, and which of their symbols are real."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.factors import carriers, head, is_linear, slots
from symbolic_core.operators.functions import OperatorFunction
from symbolic_core.operators.indices import IndexedProduct, IndexedSum, is_momentum
from symbolic_core.operators.states import MatrixElement, OperatorTrace

_NAMED = (sp.Symbol, sp.Indexed, AppliedUndef)


def free_indices(expr: sp.Basic) -> set[sp.Symbol]:
    """The free symbols that stand in a slot."""
    used = (slot for part in carriers(expr) for slot in slots(part) if is_linear(slot))
    return {symbol for slot in used for symbol in slot.free_symbols if not symbol.is_Dummy}


def name_of(quantity: sp.Expr) -> str:
    return quantity.name if quantity.is_Symbol and not quantity.is_Indexed else head(quantity)


def adjoint(expr: sp.Expr, real: frozenset[str] = frozenset()) -> sp.Expr:
    """The adjoint. A symbol that is only presumed real keeps its star, for a later text may have
    one too; `without_stars` drops it. A function of real symbols is taken to be real.
    """
    indices = {symbol.name for symbol in free_indices(expr)}

    def mirrored(part: sp.Expr) -> sp.Expr:
        if isinstance(part, _NAMED) and part.is_commutative:
            is_index = part.is_Symbol and (name_of(part) in indices or is_momentum(part))
            return part if is_index else part.conjugate()
        if isinstance(part, sp.conjugate):
            return part.args[0]
        if part.is_Add or part.is_Mul:
            return part.func(*map(mirrored, reversed(part.args)))
        if part.is_Pow and (part.exp.is_Integer or not part.is_commutative):
            return mirrored(part.base) ** mirrored(part.exp)
        if isinstance(part, IndexedProduct) and not part.is_commutative:
            return sp.adjoint(part)
        if isinstance(part, IndexedSum | IndexedProduct):
            return part.with_body(mirrored(part.body))
        if isinstance(part, OperatorTrace | MatrixElement):
            return part.func(*map(mirrored, reversed(part.args)))
        if isinstance(part, OperatorFunction):
            return part.func(mirrored(part.args[0]), *part.args[1:])
        if not part.is_commutative:
            is_function = isinstance(part, sp.Function) and not isinstance(part, sp.adjoint)
            return part.func(*map(mirrored, part.args)) if is_function else part.adjoint()
        if _is_real_formula(part, real | indices):
            return part.xreplace({sp.I: -sp.I})
        return sp.exp(mirrored(part.exp)) if isinstance(part, sp.exp) else part.conjugate()

    return mirrored(expr)


def _is_real_formula(expr: sp.Expr, real: frozenset[str]) -> bool:
    """Whether i is all that is complex in it, by the presumption about its symbols."""
    named = expr.atoms(*_NAMED)
    is_presumed = [name_of(part) in real or is_momentum(part) for part in named]
    is_known = all(p or part.is_real for p, part in zip(is_presumed, named, strict=True))
    return is_known and any(is_presumed)


def without_stars(expr: sp.Basic, real: frozenset[str]) -> sp.Basic:
    """With the conjugates of the real names dropped."""
    stars = (c for c in expr.atoms(sp.conjugate) if isinstance(c.args[0], _NAMED)) if real else ()
    return expr.xreplace({c: c.args[0] for c in stars if name_of(c.args[0]) in real})
