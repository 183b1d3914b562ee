"""Exact linear algebra on SymPy matrices, in a field of rational functions.

Whatever is not rational, such as exp(x) or sqrt(x), is carried along as a further variable. Floats
are taken at their exact binary value, and the result is rounded once.
"""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.polys.fields import sfield
from sympy.polys.matrices import DomainMatrix

from symbolic_core.grassmann import Grassmann


class RationalField:
    """The ``elements`` of a field that holds the given scalars, and the way back to SymPy."""

    def __init__(self, scalars: Iterable[sp.Expr]) -> None:
        scalars = list(scalars)
        floats = set().union(*(scalar.atoms(sp.Float) for scalar in scalars))
        self._precision = min((number._prec for number in floats), default=None)
        if floats:
            scalars = [_without_floats(scalar) for scalar in scalars]
        self._restore: dict[sp.Expr, sp.Expr] = {}
        for self.domain in (sp.QQ, sp.QQ_I):
            try:
                self.elements = [self.domain.from_sympy(_expand_number(x)) for x in scalars]
            except sp.polys.CoercionFailed:
                continue
            return
        # Greatest common divisors over the Gaussian rationals are slow, so i is a variable too.
        hidden: dict[sp.Expr, sp.Dummy] = {}
        field, self.elements = sfield([_hide(scalar, hidden) for scalar in scalars])
        self.domain = field.to_domain()
        self._restore = {variable: value for value, variable in hidden.items()}

    def to_sympy(self, element: Any) -> sp.Expr:
        value = _expand_number(self.domain.to_sympy(element).xreplace(self._restore))
        if self._precision is None or value.is_Integer:
            return value
        return value.evalf(sp.core.evalf.prec_to_dps(self._precision))


def _without_floats(expr: sp.Expr) -> sp.Expr:
    if expr.is_Float:
        return sp.Rational(expr)
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*map(_without_floats, expr.args))
    return expr


def _expand_number(expr: sp.Expr) -> sp.Expr:
    """Bring a Gaussian rational to the form a + b i."""
    if expr.is_Atom or not expr.is_number or expr.has(sp.Function):
        return expr
    return sp.expand(expr)


def _hide(expr: sp.Expr, hidden: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
    """``expr`` as a rational function of symbols, with the new ones recorded in ``hidden``."""
    if expr.is_Rational or expr.is_Symbol:
        return expr
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(_hide(arg, hidden) for arg in expr.args))
    base, exponent = expr.as_base_exp()
    if expr.is_Pow and exponent.is_Integer:
        return _hide(base, hidden) ** exponent
    if expr is sp.I:
        return hidden.setdefault(expr, sp.Dummy())
    if exponent.is_Add:
        return sp.Mul(*(_hide(base**term, hidden) for term in exponent.args))
    # exp(-2 x) and exp(x) are powers of one variable.
    multiple, rest = exponent.as_coeff_Mul(rational=True)
    return hidden.setdefault(base ** (rest / multiple.q), sp.Dummy()) ** multiple.p


def cancel(expr: sp.Expr) -> sp.Expr:
    """A scalar, or each coefficient of a Grassmann element, as one reduced fraction."""
    if isinstance(expr, Grassmann):
        return expr.applyfunc(cancel)
    if expr.is_Atom:
        return expr
    field = RationalField([expr])
    return field.to_sympy(field.elements[0])


def vanishes(expr: sp.Expr) -> bool:
    """Whether a scalar is identically zero. An undecided case counts as not zero."""
    if expr.is_Atom:
        return bool(expr.is_zero)
    symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
    point = {x: sp.Rational(k + 3, 2 * k + 11) for k, x in enumerate(symbols)}
    # One value that stands when the precision doubles settles the usual case without algebra.
    rough, fine = (expr.evalf(digits, subs=point, maxn=digits) for digits in (20, 40))
    change = abs(rough - fine) / abs(fine)
    if change.is_Number and change is not sp.nan and change < 1e-10:
        return False
    return cancel(expr) == 0 or sp.simplify(expr) == 0


def as_square(matrix: Any, name: str, size: int | None = None) -> sp.ImmutableMatrix:
    """A user's square matrix of finite scalars, or a single scalar, as a SymPy matrix."""
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    rows = rows if isinstance(rows, (list, tuple)) else [[rows]]
    if any(not isinstance(row, (list, tuple)) or len(row) != len(rows) for row in rows):
        raise ValueError(f"{name} must be a square matrix, not {matrix}.")
    if size not in (None, len(rows)):
        raise ValueError(f"{name} must be {size} by {size}, not {len(rows)} by {len(rows)}.")
    entries = [as_scalar(entry, f"Each entry of {name}") for row in rows for entry in row]
    return sp.ImmutableMatrix(len(rows), len(rows), entries)


def as_scalar(value: Any, name: str) -> sp.Expr:
    """A user's finite, commuting scalar as a SymPy expression."""
    try:
        scalar = sp.sympify(value, strict=True)
    except sp.SympifyError:
        scalar = None
    if not isinstance(scalar, sp.Expr) or not scalar.is_commutative:
        raise TypeError(f"{name} must be a number or a commuting SymPy scalar, not {value!r}.")
    if scalar.has(sp.nan, sp.zoo) or scalar.is_infinite:
        raise ValueError(f"{name} must be finite, not {scalar}.")
    return sp.S.Zero if scalar.is_Float and scalar.is_zero else scalar


def is_inexact(matrix: sp.Matrix) -> bool:
    """Whether ``matrix`` holds floats and no symbols, and so calls for numerical methods."""
    return matrix.has(sp.Float) and not matrix.free_symbols


def agree(left: sp.Matrix, right: sp.Matrix) -> bool:
    """Whether two matrices are equal, up to rounding if they hold floats."""
    difference = left - right
    if is_inexact(left.row_join(right)):
        scale = max(abs(complex(entry)) for entry in left)
        return all(abs(complex(entry)) <= 1e-10 * scale for entry in difference)
    return all(vanishes(entry) for entry in difference)


def blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The groups of indices that ``matrix`` couples, directly or through others."""
    return [sorted(group) for group in matrix.connected_components()] if matrix.rows else []


def _over_ring(matrix: sp.Matrix) -> tuple[RationalField, DomainMatrix, DomainMatrix]:
    """Write ``matrix`` as scales^-1 numerators, so that elimination needs no fractions."""
    field = RationalField(matrix)
    exact = DomainMatrix.from_list_flat(field.elements, matrix.shape, field.domain).to_sparse()
    scales, numerators = exact.clear_denoms_rowwise(convert=True)
    return field, scales, numerators


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """The determinant, as a product over independent blocks."""
    result = sp.S.One
    for block in blocks(matrix):
        field, scales, numerators = _over_ring(matrix.extract(block, block))
        top, bottom = (field.domain.convert_from(m.det(), m.domain) for m in (numerators, scales))
        result *= field.to_sympy(top / bottom)
    return _expand_number(result)


def invert(matrix: sp.Matrix) -> sp.Matrix:
    """The inverse of a matrix whose determinant does not vanish."""
    result = sp.zeros(*matrix.shape)
    for block in blocks(matrix):
        field, scales, numerators = _over_ring(matrix.extract(block, block))
        solution, denominator = numerators.solve_den(scales)
        denominator = field.domain.convert_from(denominator, solution.domain)
        for (row, column), entry in solution.convert_to(field.domain).to_dok().items():
            result[block[row], block[column]] = field.to_sympy(entry / denominator)
    return result
