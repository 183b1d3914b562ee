"""Turn what a caller hands to `prove` into pairs of exact scalar expressions."""

import itertools
from collections import defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_core import grassmann
from symbolic_core.floats import to_rational
from symbolic_core.named import unfold
from symbolic_core.proof.normal_form import EXPONENTIAL
from symbolic_core.proof.result import Entry
from symbolic_core.trees import atoms

_PENDING = (sp.Derivative, sp.Trace, sp.Determinant, sp.UnevaluatedExpr)
_OF_OPERATORS = (sp.Add, sp.Mul, sp.Pow, sp.exp, *EXPONENTIAL)
_DOUBLE_BITS = 53


class ScalarPair(NamedTuple):
    """Two scalars that must be equal for the sides to be."""

    entry: Entry
    lhs: sp.Expr
    rhs: sp.Expr
    formal: bool = False
    """Whether they multiply operators, which may obey relations that make up for a difference."""


def as_expression(value: Any) -> sp.Expr:
    if hasattr(value, "__array__") and getattr(value, "ndim", 0) in (1, 2):
        value = value.tolist()
    if isinstance(value, list | tuple):
        if value and all(isinstance(row, list | tuple) for row in value):
            return sp.ImmutableMatrix([[*map(as_expression, row)] for row in value])
        return sp.ImmutableMatrix([as_expression(item) for item in value])
    if isinstance(value, Decimal) and value.is_finite():
        return sp.Rational(*value.as_integer_ratio())
    if hasattr(value, "_mpc_") and not isinstance(value, sp.Basic):
        return as_expression(value.real) + sp.I * as_expression(value.imag)
    if hasattr(value, "_mpf_") and not isinstance(value, sp.Basic):
        # SymPy would round it to the precision that mpmath happens to have.
        return sp.Float(value, precision=max(_DOUBLE_BITS, value._mpf_[3]))
    try:
        expr = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if isinstance(expr, sp.NDimArray) and expr.rank() in (1, 2):
        return sp.ImmutableMatrix(expr.tolist())
    if not isinstance(expr, sp.Expr | sp.MatrixBase):
        raise TypeError(
            f"prove compares SymPy expressions, matrices or numbers, not {type(value).__name__}; "
            "build the expression first, and pass the two sides of an equation separately."
        )
    return expr.as_immutable() if isinstance(expr, sp.MatrixBase) else expr


def exact(value: object) -> sp.Expr:
    """A SymPy object without names, floats or unevaluated derivatives."""
    expr = unfold(as_expression(value))
    found = atoms(expr, sp.Float, *_PENDING)
    expr = expr.xreplace({number: to_rational(number) for number in found if number.is_Float})
    if any(isinstance(part, _PENDING) for part in found):
        expr = expr.replace(lambda part: isinstance(part, _PENDING), _carried_out)
    return expr


def _carried_out(pending: sp.Expr) -> sp.Expr:
    if isinstance(pending, sp.UnevaluatedExpr):
        return pending.args[0]
    if isinstance(pending, sp.Derivative):
        return pending.expr.diff(*pending.variable_count)
    if not has_explicit_shape(pending.arg):
        return pending
    matrix = _explicit(pending.arg)
    return matrix.trace() if isinstance(pending, sp.Trace) else matrix.det(method="berkowitz")


def has_explicit_shape(matrix: sp.MatrixExpr) -> bool:
    parts = [matrix, *atoms(matrix, sp.MatrixSymbol)]
    return all(sp.sympify(size).is_Integer for part in parts for size in part.shape)


def _explicit(matrix: sp.MatrixExpr) -> sp.ImmutableMatrix:
    written_out = {symbol: symbol.as_explicit() for symbol in atoms(matrix, sp.MatrixSymbol)}
    if isinstance(matrix, sp.MatrixBase):
        return sp.ImmutableMatrix(matrix)
    return sp.ImmutableMatrix(matrix.xreplace(written_out).doit().as_explicit())


def scalar_pairs(lhs: sp.Expr, rhs: sp.Expr) -> list[ScalarPair]:
    """The entries to compare. The scalar 0 stands for a zero matrix of any shape."""
    if not (lhs.is_Matrix or rhs.is_Matrix):
        return _coefficient_pairs(None, lhs, rhs)
    shape = lhs.shape if lhs.is_Matrix else rhs.shape
    left, right = (sp.ZeroMatrix(*shape) if side == 0 else side for side in (lhs, rhs))
    shapes = [side.shape if side.is_Matrix else "a scalar" for side in (left, right)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"The sides have different shapes, {shapes[0]} and {shapes[1]}; "
            "compare matrices of one shape."
        )
    if not (has_explicit_shape(left) and has_explicit_shape(right)):
        return _operator_pairs(left, right)
    left, right = _explicit(left), _explicit(right)
    entries = itertools.product(*map(range, shape))
    return [pair for at in entries for pair in _coefficient_pairs(at, left[at], right[at])]


def _coefficient_pairs(entry: Entry, lhs: sp.Expr, rhs: sp.Expr) -> list[ScalarPair]:
    if not (_operators(lhs) or _operators(rhs)):
        return [ScalarPair(entry, lhs, rhs)]
    if not (lhs.has(grassmann.Grassmann) or rhs.has(grassmann.Grassmann)):
        return _spectral_pairs(lhs, rhs) or _operator_pairs(lhs, rhs)
    left, right, zero = grassmann.terms(lhs), grassmann.terms(rhs), sp.S.Zero
    return [
        ScalarPair((*(entry or ()), *monomial), left.get(monomial, zero), right.get(monomial, zero))
        for monomial in {**left, **right}
    ]


def _operators(expr: sp.Expr) -> set[sp.Expr]:
    """SymPy does not know that a `Limit` commutes."""
    if expr.is_commutative:
        return set()
    if isinstance(expr, _OF_OPERATORS):
        return set().union(*map(_operators, expr.args))
    return _operators(expr.args[0]) if isinstance(expr, sp.Limit) else {expr}


def _spectral_pairs(lhs: sp.Expr, rhs: sp.Expr) -> list[ScalarPair]:
    """Analytic functions of one operator commute, and obey the identities of numbers."""
    operator, *others = _operators(lhs) | _operators(rhs)
    powers = (power for power in atoms(sp.Tuple(lhs, rhs), sp.Pow) if power.base.has(operator))
    if others or not all(power.exp.is_integer for power in powers):
        return []
    eigenvalue = {operator: sp.Dummy()}
    return [ScalarPair(None, lhs.xreplace(eigenvalue), rhs.xreplace(eigenvalue), formal=True)]


def _operator_pairs(lhs: sp.Expr, rhs: sp.Expr) -> list[ScalarPair]:
    """The coefficients of each product of operators, or of matrices of unknown size."""
    weights: dict[object, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero, sp.S.Zero])
    for place, side in enumerate((lhs, rhs)):
        expanded = side.doit().expand().doit() if side.is_Matrix else _multiplied_out(side)
        for term in expanded.args if isinstance(expanded, sp.Add) else [expanded]:
            if isinstance(term, sp.MatrixExpr):
                weight, word = term.as_coeff_mmul()
                weight = sp.S.Zero if term.is_ZeroMatrix else weight
            else:
                scalars, operators = term.args_cnc()
                weight, word = sp.Mul(*scalars), tuple(operators)
            weights[word][place] += weight
    return [ScalarPair(None, left, right, formal=True) for left, right in weights.values()]


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    from sympy.physics.quantum import AntiCommutator, Commutator  # slow to import

    expr = expr.replace(Commutator, lambda a, b: a * b - b * a)
    return expr.replace(AntiCommutator, lambda a, b: a * b + b * a).expand()


def element_symbols(*exprs: sp.Expr) -> dict[sp.Expr, sp.Dummy]:
    """A symbol for each A[0, 1] or x[2], so that these can be sampled like any other."""
    elements = set().union(*(atoms(expr, MatrixElement, sp.Indexed) for expr in exprs))
    return {
        element: sp.Dummy(str(element), **element.assumptions0)
        for element in sp.ordered(elements)
        if all(index.is_Integer for index in element.args[1:])
    }
