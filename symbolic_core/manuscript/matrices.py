"""Operations on terms of which some are matrices or vectors, written out."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import sympy as sp

from symbolic_core.latex import UnresolvedError, operations
from symbolic_core.latex.operations import is_matrix
from symbolic_core.latex.reading import block_matrix
from symbolic_core.manuscript import terms

_HIGHEST_POWER = 12
_NAMES = {sp.log: r"\ln", sp.re: r"\Re", sp.im: r"\Im", sp.conjugate: operations.CONJUGATE}
_NAMES |= {sp.adjoint: operations.ADJOINT, sp.Abs: operations.MODULUS}


def applied(function: Any, parts: Sequence[Any]) -> Any:
    """``function(*parts)`` for a class of SymPy or of `terms`."""
    if function is sp.Add:
        return reduce(add, parts) if any(map(is_matrix, parts)) else sp.Add(*parts)
    if function is sp.Mul:
        return reduce(multiply, parts) if any(map(is_matrix, parts)) else sp.Mul(*parts)
    if function in _OPERATIONS:
        return _OPERATIONS[function](*parts)
    if not any(map(is_matrix, parts)):
        return terms.built(function, parts)
    name = _NAMES.get(function, f"\\{function.__name__}")
    if name not in operations.FUNCTIONS:
        raise UnresolvedError(f"A matrix stands where {function.__name__} needs a number.")
    return operations.FUNCTIONS[name](*parts)


def _require_commuting(first: Any, second: Any) -> None:
    matrix, other = (first, second) if is_matrix(first) else (second, first)
    if is_matrix(matrix) and not is_matrix(other) and matrix.is_square and not other.is_commutative:
        raise UnresolvedError("An operator that is not written out stands beside a matrix.")


def add(left: Any, right: Any) -> Any:
    _require_commuting(left, right)
    if is_matrix(left) and is_matrix(right) and left.shape == right.shape[::-1] != right.shape:
        return _column(left) + _column(right) if 1 in left.shape else operations.add(left, right)
    return operations.add(left, right)


def multiply(left: Any, right: Any) -> Any:
    _require_commuting(left, right)
    if is_matrix(left) and not is_matrix(right):
        return left.applyfunc(lambda entry: entry * right)
    if is_matrix(right) and not is_matrix(left):
        return right.applyfunc(lambda entry: left * entry)
    return operations.multiply(left, right)


def _column(value: Any) -> Any:
    return value.T if is_matrix(value) and value.rows == 1 else value


def _dot(left: Any, right: Any) -> Any:
    first, second = _column(left), _column(right)
    if operations.is_column(first) and operations.is_column(second) and len(first) == len(second):
        return sp.Add(*(a * b for a, b in zip(first, second, strict=True)))
    return multiply(left, right)


def _cross(left: Any, right: Any) -> Any:
    a, b = _column(left), _column(right)
    if is_matrix(a) and is_matrix(b) and a.shape == b.shape == (3, 1):
        return sp.ImmutableMatrix([a[n - 2] * b[n - 1] - a[n - 1] * b[n - 2] for n in range(3)])
    return multiply(left, right)


def _tensor(left: Any, right: Any) -> Any:
    if is_matrix(left) or is_matrix(right):
        return operations.kronecker(left, right)
    return terms.TensorProduct(left, right)


def _array(columns: sp.Integer, *entries: Any) -> Any:
    cells = [entries[start : start + columns] for start in range(0, len(entries), columns)]
    return block_matrix(cells)


def _power(base: Any, exponent: Any) -> Any:
    if operations.is_column(base) and exponent == 2:
        return _dot(base, base)
    if is_matrix(base) and base.is_square:
        if not (exponent.is_Integer and 0 < abs(exponent) <= _HIGHEST_POWER):
            if base.is_diagonal() and not is_matrix(exponent):
                return sp.diag(*(entry**exponent for entry in base.diagonal())).as_immutable()
            raise UnresolvedError("This power of a matrix is not worked out.")
        return reduce(
            multiply, [base if exponent > 0 else operations.inverse(base)] * abs(exponent)
        )
    if not (is_matrix(base) or is_matrix(exponent) or (exponent.is_Rational and abs(exponent) > 9)):
        return terms.built(sp.Pow, (base, exponent))
    return operations.power(base, exponent)


def _modulus(value: Any) -> Any:
    if not is_matrix(value) and not value.is_commutative:
        return terms.Modulus(value)
    if not is_matrix(value) and value.has(terms.Scalar):
        return sp.sqrt(value * sp.conjugate(value))
    if not is_matrix(value):
        return terms.built(sp.Abs, [value])
    return operations.FUNCTIONS[operations.MODULUS](value)


def _determinant(value: Any) -> Any:
    if is_matrix(value):
        if not all(entry.is_commutative for entry in value):
            raise UnresolvedError("The determinant of a matrix of operators is not worked out.")
        return operations.FUNCTIONS[r"\det"](value)
    if value.is_commutative:
        raise UnresolvedError(r"The matrix under \det is not written out.")
    return terms.DeterminantOf(value)


def _transpose(value: Any) -> Any:
    if not is_matrix(value) and value.is_commutative:
        raise UnresolvedError("The matrix to be transposed is not written out.")
    return value.T if is_matrix(value) else terms.Transpose(value)


def entry(matrix: Any, *indices: sp.Expr) -> Any:
    """Entries count from one."""
    if not is_matrix(matrix):
        return terms.EntryOf(matrix, *indices)
    shape = (len(matrix),) if len(indices) == 1 and 1 in matrix.shape else matrix.shape
    places = [index - 1 for index in indices]
    if len(places) != len(shape) or any(
        p not in range(n) for p, n in zip(places, shape, strict=True)
    ):
        raise UnresolvedError("A subscript names no entry of its matrix.")
    return matrix[tuple(places) if places[1:] else places[0]]


_OPERATIONS: dict[Any, operations.Function] = {
    sp.Pow: _power,
    terms.Dot: _dot,
    terms.Cross: _cross,
    terms.TensorProduct: _tensor,
    terms.Array: _array,
    terms.Modulus: _modulus,
    terms.DeterminantOf: _determinant,
    terms.Transpose: _transpose,
    terms.EntryOf: entry,
}
