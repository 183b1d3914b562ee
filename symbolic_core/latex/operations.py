"""Arithmetic and named functions on what a formula can stand for: numbers, matrices, operators."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import sympy as sp
from sympy.matrices import dotprodsimp

from symbolic_core.latex.errors import UnresolvedError

LARGEST_EXPONENT = 10_000
LARGEST_NUMBER_BITS = 1_000_000
_LARGE_TREE = 150

Function = Callable[..., Any]


def is_matrix(value: Any) -> bool:
    return isinstance(value, sp.MatrixBase)


def is_column(value: Any) -> bool:
    return is_matrix(value) and value.cols == 1


def entrywise(function: Function, value: Any) -> Any:
    return value.applyfunc(function) if is_matrix(value) else function(value)


def _square(matrix: Any) -> Any:
    if not matrix.is_square:
        raise UnresolvedError(f"A {matrix.rows} x {matrix.cols} matrix should be square here.")
    return matrix


def _mismatch(verb: str, left: Any, right: Any) -> UnresolvedError:
    return UnresolvedError(f"Matrices of shapes {left.shape} and {right.shape} cannot be {verb}.")


def add(left: Any, right: Any) -> Any:
    """Beside a matrix, a number stands for that multiple of the identity."""
    if is_matrix(left) != is_matrix(right):
        matrix, number = (left, right) if is_matrix(left) else (right, left)
        return matrix if number == 0 else _square(matrix) + number * sp.eye(matrix.rows)
    if is_matrix(left) and left.shape != right.shape:
        raise _mismatch("added", left, right)
    return left + right


def multiply(left: Any, right: Any) -> Any:
    """In the written order. A row times a column is a number."""
    if is_matrix(left) and is_matrix(right) and left.cols != right.rows:
        raise _mismatch("multiplied", left, right)
    product = left * right
    return product[0, 0] if is_matrix(product) and product.shape == (1, 1) else product


def dot(left: Any, right: Any) -> Any:
    return multiply(*((left.T, right) if _are_vectors(left, right) else (left, right)))


def cross(left: Any, right: Any) -> Any:
    is_spatial = _are_vectors(left, right) and left.rows == 3
    return left.cross(right) if is_spatial else multiply(left, right)


def _are_vectors(left: Any, right: Any) -> bool:
    return is_column(left) and is_column(right) and left.rows == right.rows


def kronecker(left: Any, right: Any) -> Any:
    if not (is_matrix(left) and is_matrix(right)):
        raise UnresolvedError("A tensor product needs explicit matrices.")
    return sp.ImmutableMatrix(sp.kronecker_product(left, right))


def inverse(value: Any) -> Any:
    if not is_matrix(value):
        return value**-1
    if (determinant := _determinant(value)) == 0:
        raise UnresolvedError("A singular matrix is inverted.")
    # Elimination would have to decide whether symbolic pivots vanish.
    return value.adjugate() / determinant if value.free_symbols else value.inv()


def power(base: Any, exponent: Any) -> Any:
    if getattr(exponent, "is_Rational", False):
        numbers = base.atoms(sp.Rational) if isinstance(base, sp.Basic) else ()
        bits = max((max(abs(n.p), n.q).bit_length() for n in numbers), default=1)
        if abs(exponent) > LARGEST_EXPONENT or bits * abs(exponent) > LARGEST_NUMBER_BITS:
            raise UnresolvedError("A power is too large to work out.")
    if is_matrix(exponent):
        return _exp(exponent * sp.log(base))
    if exponent == -1:
        return inverse(base)
    if not is_matrix(base):
        return base**exponent
    if is_column(base) and exponent.is_even:
        return dot(base, base) ** (exponent / 2)
    if exponent.is_Integer:
        # By default SymPy simplifies each entry of a power, which can take hours.
        return (inverse(base) if exponent < 0 else _square(base)).pow(abs(exponent), "multiply")
    return _square(base) ** exponent


def bounded(function: Function) -> Function:
    """Refuse a number at which SymPy would compute for minutes."""

    def guarded(*arguments: Any) -> Any:
        if any(a.is_Rational and abs(a) > LARGEST_EXPONENT for a in arguments):
            raise UnresolvedError("A factorial or a like function is too large to work out.")
        return function(*arguments)

    return guarded


def _analytic(function: Function) -> Function:
    def apply(value: Any, *more: Any) -> Any:
        if not is_matrix(value):
            return function(value, *more)
        if _square(value).is_diagonal():
            return sp.diag(*map(function, value.diagonal()))
        if value.rows != 2:
            x = sp.Dummy()
            return value.exp() if function is sp.exp else value.analytic_func(function(x), x)
        # Sylvester's formula, which is even in the root and so needs no branch of it.
        mean, x = value.trace() / 2, sp.Dummy()
        traceless = value - mean * sp.eye(2)
        root = sp.powdenest(sp.sqrt(sp.factor(sp.trigsimp(-traceless.det()))), force=True)
        above, below = function(mean + root), function(mean - root)
        slope = (above - below) / (2 * root) if root != 0 else function(x).diff(x).subs(x, mean)
        return (above + below) / 2 * sp.eye(2) + slope * traceless

    return apply


def _determinant(value: Any) -> Any:
    if not is_matrix(value):
        return value
    with dotprodsimp(False):
        return _square(value).det(method="berkowitz")


def unless_large(function: Function) -> Function:
    """SymPy would multiply out a large argument in order to simplify its modulus or real part."""

    def apply(value: Any) -> Any:
        is_large = next(islice(sp.preorder_traversal(value), _LARGE_TREE, None), None) is not None
        return function(value, evaluate=not is_large)

    return apply


def _modulus(value: Any) -> Any:
    if is_column(value):
        return sp.sqrt(multiply(value.H, value))
    return _determinant(value) if is_matrix(value) else unless_large(sp.Abs)(value)


CONJUGATE, ADJOINT, TRANSPOSE, MODULUS = "^*", r"^\dagger", "^T", "|.|"

_exp = _analytic(sp.exp)
_TRIGONOMETRIC = ("sin", "cos", "tan", "cot", "sec", "csc")
_HYPERBOLIC = ("sinh", "cosh", "tanh", "coth")
INVERSES = {
    **{rf"\{name}": rf"\arc{name}" for name in _TRIGONOMETRIC},
    **{rf"\{name}": rf"\ar{name}" for name in _HYPERBOLIC},
}
FUNCTIONS: dict[str, Function] = {
    **{
        rf"\{name}": _analytic(getattr(sp, name))
        for name in (*_TRIGONOMETRIC, *_HYPERBOLIC, "sech", "csch", "exp", "erf", "erfc", "sqrt")
    },
    **{inverse: _analytic(getattr(sp, f"a{name[1:]}")) for name, inverse in INVERSES.items()},
    r"\atan": _analytic(sp.atan),
    r"\ln": _analytic(sp.log),
    r"\log": _analytic(sp.log),
    r"\lg": lambda x: sp.log(x, 10),
    r"\Re": lambda x: entrywise(unless_large(sp.re), x),
    r"\Im": lambda x: entrywise(unless_large(sp.im), x),
    r"\arg": sp.arg,
    r"\sgn": sp.sign,
    r"\det": _determinant,
    r"\Tr": lambda x: _square(x).trace() if is_matrix(x) else x,
    r"\min": sp.Min,
    r"\max": sp.Max,
    r"\Li": lambda x, order: sp.polylog(order, x),
    r"\diag": lambda *entries: sp.ImmutableMatrix(sp.diag(*entries)),
    CONJUGATE: lambda x: x.conjugate(),
    ADJOINT: lambda x: x.conjugate() if getattr(x, "is_commutative", False) else x.adjoint(),
    TRANSPOSE: lambda x: x.T if is_matrix(x) else x,
    MODULUS: _modulus,
}
