"""Exact linear algebra on SymPy matrices, by fraction-free elimination."""

from collections.abc import Sequence
from functools import reduce
from operator import mul
from typing import TypeAlias

import sympy as sp
from flint import fmpq_mat
from mpmath.libmp import prec_to_dps
from numpy.typing import ArrayLike

from symbolic_core.gaussian.entries import ExactEntries, expand_number
from symbolic_core.grassmann import Grassmann
from symbolic_core.rational import Polynomial

Scalar: TypeAlias = sp.Expr | complex
MatrixLike: TypeAlias = sp.MatrixBase | ArrayLike | Sequence[Sequence[Scalar]]
SparseRow = dict[int, Polynomial]


def cancel(expr: sp.Expr, *, factor: bool = False) -> sp.Expr:
    """A scalar, or each coefficient of a Grassmann element, as one reduced fraction."""
    if isinstance(expr, Grassmann):
        return expr.applyfunc(cancel)
    if expr.is_Atom:
        return expr
    field = ExactEntries([expr])
    (numerator,), denominator = field.cleared(field.elements)
    return field.to_sympy(numerator, denominator, factor=factor)


def is_zero(expr: sp.Expr) -> bool:
    """Whether a scalar is proved to vanish identically."""
    from symbolic_core.proof.zeros import vanishes  # a script that only evaluates need not wait

    return bool(vanishes(expr))


def as_square(matrix: MatrixLike, name: str, size: int | None = None) -> sp.ImmutableMatrix:
    """A user's square matrix of finite scalars, or a single scalar, as a SymPy matrix."""
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    rows = rows if isinstance(rows, (list, tuple)) else [[rows]]
    if any(not isinstance(row, (list, tuple)) or len(row) != len(rows) for row in rows):
        raise ValueError(f"{name} must be a square matrix, not {matrix!s}.")
    if size not in (None, len(rows)):
        raise ValueError(f"{name} must be {size} by {size}, not {len(rows)} by {len(rows)}.")
    entries = [as_scalar(entry, f"Each entry of {name}") for row in rows for entry in row]
    return sp.ImmutableMatrix(len(rows), len(rows), entries)


def as_scalar(value: object, name: str) -> sp.Expr:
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


def rounded(expr: sp.Expr) -> sp.Expr:
    """Evaluate a number that holds floats, without an imaginary part that is mere rounding."""
    if not (expr.is_number and expr.has(sp.Float)):
        return expr
    digits = prec_to_dps(max(53, *(number._prec for number in expr.atoms(sp.Float))))
    real, imaginary = expr.evalf(digits).as_real_imag()
    return real if abs(imaginary) <= abs(real) * 10 ** sp.S(2 - digits) else real + sp.I * imaginary


def agree(left: sp.Matrix, right: sp.Matrix) -> bool:
    """Whether two matrices are equal, up to rounding if they hold floats."""
    difference = left - right
    if is_inexact(left.row_join(right)):
        scale = max(abs(complex(entry)) for entry in left)
        return all(abs(complex(entry)) <= 1e-10 * scale for entry in difference)
    return all(map(is_zero, difference))


def blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The groups of indices that ``matrix`` couples, directly or through others."""
    return [sorted(group) for group in matrix.connected_components()] if matrix.rows else []


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """The determinant, as a product over independent blocks."""
    result = sp.S.One
    for block in blocks(matrix):
        field, rows, scales = _polynomial_rows(matrix.extract(block, block))
        if (value := _eliminate(field, rows, backwards=False)).is_zero():
            return sp.S.Zero
        result *= field.to_sympy(value, reduce(mul, scales))
    return expand_number(result)


def invert(matrix: sp.Matrix) -> sp.Matrix:
    """The inverse; `ZeroDivisionError` is raised if the determinant vanishes."""
    result = sp.zeros(*matrix.shape)
    for block in blocks(matrix):
        field, rows, scales = _polynomial_rows(matrix.extract(block, block))
        inverse = _inverse_of_numbers if field.symbols in ([], [sp.I]) else _inverse_of_polynomials
        numerators, denominator = inverse(field, rows)
        for place, row in zip(block, numerators, strict=True):
            for j, entry in row.items():
                result[place, block[j]] = field.to_sympy(entry * scales[j], denominator)
    return result


def _inverse_of_polynomials(
    field: ExactEntries, rows: list[SparseRow]
) -> tuple[list[SparseRow], Polynomial]:
    size, one = len(rows), field.ring.constant(1)
    rows = [row | {size + place: one} for place, row in enumerate(rows)]
    if (denominator := _eliminate(field, rows, backwards=True)).is_zero():
        raise ZeroDivisionError("The matrix is singular.")
    return [{j - size: entry for j, entry in row.items()} for row in rows], denominator


def _inverse_of_numbers(
    field: ExactEntries, rows: list[SparseRow]
) -> tuple[list[SparseRow], Polynomial]:
    """By FLINT, which is much quicker at this, with A + iB written as [[A, -B], [B, A]]."""
    size, (i,) = len(rows), field.ring.gens()
    real = fmpq_mat(2 * size, 2 * size)
    for j, row in enumerate(rows):
        for k, entry in row.items():
            real[j, k] = real[size + j, size + k] = entry[0,]
            real[j, size + k], real[size + j, k] = -entry[1,], entry[1,]
    inverse, places = real.inv(), range(size)
    rows = [{k: inverse[j, k] + i * inverse[size + j, k] for k in places} for j in places]
    return rows, field.ring.constant(1)


def _polynomial_rows(matrix: sp.Matrix) -> tuple[ExactEntries, list[SparseRow], list[Polynomial]]:
    """Each row times its common denominator, and those denominators."""
    field, size = ExactEntries(matrix), matrix.rows
    cleared = [field.cleared(field.elements[n * size : (n + 1) * size]) for n in range(size)]
    rows = [{j: entry for j, entry in enumerate(row) if not entry.is_zero()} for row, _ in cleared]
    return field, rows, [scale for _, scale in cleared]


def _eliminate(field: ExactEntries, rows: list[SparseRow], *, backwards: bool) -> Polynomial:
    """Bareiss's elimination in place; returns the determinant of the leading square.

    With ``backwards`` the rows above each pivot are cleared too, which leaves any further columns
    multiplied by the adjugate.
    """
    pivot, zero = field.ring.constant(1), field.ring.constant(0)
    for k in range(len(rows)):
        candidates = [place for place in range(k, len(rows)) if k in rows[place]]
        if not candidates:
            return zero
        if (best := min(candidates, key=lambda place: len(rows[place][k]))) != k:
            # The change of sign keeps the determinant.
            rows[k], rows[best] = rows[best], {j: -entry for j, entry in rows[k].items()}
        divide, pivot = field.dividing_by(pivot), rows[k].pop(k)
        for place in range(0 if backwards else k + 1, len(rows)):
            if place != k:
                weight = rows[place].pop(k, None)
                row = {j: pivot * entry for j, entry in rows[place].items()}
                if weight is not None:
                    row |= {j: row.get(j, zero) - weight * entry for j, entry in rows[k].items()}
                minors = ((j, divide(entry)) for j, entry in row.items())
                rows[place] = {j: minor for j, minor in minors if not minor.is_zero()}
    return pivot
