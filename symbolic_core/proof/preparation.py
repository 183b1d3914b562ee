"""Turn what a caller hands to `prove` into pairs of exact scalar expressions."""

import itertools
from typing import Any

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_core import grassmann
from symbolic_core.named import unfold

Entry = tuple[Any, ...] | None
Pair = tuple[Entry, sp.Expr, sp.Expr]


def exact(value: Any) -> Any:
    """A SymPy object without names or unevaluated derivatives; a float means its decimal."""
    if isinstance(value, list | tuple):
        value = sp.ImmutableMatrix([exact(item) for item in value])
    try:
        expr = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if not isinstance(expr, sp.Expr | sp.MatrixBase):
        raise TypeError(
            f"prove compares SymPy expressions, matrices or numbers, not {type(value).__name__}; "
            "build the expression first, and pass the two sides of an equation separately."
        )
    expr = unfold(expr)
    expr = expr.xreplace({number: sp.Rational(str(number)) for number in expr.atoms(sp.Float)})
    for pending in sp.ordered(expr.atoms(sp.Derivative, sp.Trace, sp.Determinant)):
        expr = expr.xreplace({pending: _carried_out(pending)})
    return expr


def _carried_out(pending: sp.Expr) -> sp.Expr:
    if isinstance(pending, sp.Derivative):
        return pending.expr.diff(*pending.variable_count)
    if not has_explicit_shape(pending.arg):
        return pending
    matrix = _explicit(pending.arg)
    return matrix.trace() if isinstance(pending, sp.Trace) else matrix.det(method="berkowitz")


def has_explicit_shape(matrix: Any) -> bool:
    parts = [matrix, *matrix.atoms(sp.MatrixSymbol)]
    return all(sp.sympify(size).is_Integer for part in parts for size in part.shape)


def _explicit(matrix: Any) -> sp.ImmutableMatrix:
    written_out = {symbol: symbol.as_explicit() for symbol in matrix.atoms(sp.MatrixSymbol)}
    if isinstance(matrix, sp.MatrixBase):
        return sp.ImmutableMatrix(matrix)
    return sp.ImmutableMatrix(matrix.xreplace(written_out).doit().as_explicit())


def scalar_pairs(lhs: Any, rhs: Any) -> list[Pair]:
    """The entries to compare. The scalar 0 stands for a zero matrix of any shape."""
    if not (lhs.is_Matrix or rhs.is_Matrix):
        return _coefficient_pairs(None, lhs, rhs)
    shape = lhs.shape if lhs.is_Matrix else rhs.shape
    left, right = (sp.zeros(*shape) if side == 0 else side for side in (lhs, rhs))
    shapes = [side.shape if side.is_Matrix else "a scalar" for side in (left, right)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"The sides have different shapes, {shapes[0]} and {shapes[1]}; "
            "compare matrices of one shape."
        )
    left, right = _explicit(left), _explicit(right)
    entries = itertools.product(*map(range, shape))
    return [pair for at in entries for pair in _coefficient_pairs(at, left[at], right[at])]


def _coefficient_pairs(entry: Entry, lhs: sp.Expr, rhs: sp.Expr) -> list[Pair]:
    if lhs.is_commutative and rhs.is_commutative:
        return [(entry, lhs, rhs)]
    left, right, zero = grassmann.terms(lhs), grassmann.terms(rhs), sp.S.Zero
    return [
        ((*(entry or ()), *monomial), left.get(monomial, zero), right.get(monomial, zero))
        for monomial in {**left, **right}
    ]


def element_symbols(*exprs: sp.Expr) -> dict[sp.Expr, sp.Dummy]:
    """A symbol for each A[0, 1] or x[2], so that these can be sampled like any other."""
    elements = set().union(*(expr.atoms(MatrixElement, sp.Indexed) for expr in exprs))
    return {
        element: sp.Dummy(str(element), **element.assumptions0)
        for element in sp.ordered(elements)
        if all(index.is_Integer for index in element.args[1:])
    }
