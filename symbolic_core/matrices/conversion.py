"""SymPy's own matrix symbols of unknown size, and its sums up to a `Size`, in this calculus."""

import sympy as sp
from sympy.core.symbol import Str
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_core.matrices import determinants, symbols
from symbolic_core.matrices.sums import product_over, sum_over
from symbolic_core.matrices.symbols import MatrixSymbol, Size, rebuilt
from symbolic_core.trees import atoms

_CONVERTED = (
    sp.MatrixSymbol,
    sp.Identity,
    sp.ZeroMatrix,
    sp.MatAdd,
    sp.MatMul,
    sp.MatPow,
    sp.Transpose,
    sp.Adjoint,
    sp.MatrixBase,
)


def has_sympy_parts(sides: sp.Basic) -> bool:
    """Whether `from_sympy` finds something of open size, and can convert all matrices."""
    matrices = atoms(sides, sp.MatrixExpr)
    if not all(isinstance(part, _CONVERTED) for part in matrices):
        return False
    shapes = [part.shape for part in matrices if isinstance(part, sp.MatrixSymbol)]
    if shapes and all(size.is_Symbol or size == 1 for shape in shapes for size in shape):
        is_plain = not sides.has(MatrixElement) and not atoms(sides, sp.MatrixBase)
        return is_plain and sp.Tuple(*shapes).free_symbols != set()
    return not shapes and any(map(_is_open, atoms(sides, sp.Sum, sp.Product)))


def from_sympy(value: sp.Basic) -> sp.Basic:
    """The same expression, with the letters and the sums of this package."""
    if not value.has(sp.MatrixExpr, sp.Sum, sp.Product):
        return value
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(from_sympy)
    if isinstance(value, sp.MatrixSymbol):
        return MatrixSymbol(Str(value.name), *value.shape, sp.S.Zero, Str(""))
    if isinstance(value, sp.Identity | sp.ZeroMatrix):
        return sp.S.One if isinstance(value, sp.Identity) else sp.S.Zero
    if _is_open(value):
        total = from_sympy(value.function)
        for limits in value.limits:
            total = (sum_over if isinstance(value, sp.Sum) else product_over)(total, *limits)
        return total
    parts = [from_sympy(part) for part in value.args]
    match value:
        case sp.Determinant() | sp.Trace():
            whole = determinants.det if isinstance(value, sp.Determinant) else determinants.trace
            return whole(parts[0], value.arg.rows)
        case sp.Transpose() | sp.Adjoint():
            return (symbols.adjoint if isinstance(value, sp.Adjoint) else symbols.transpose)(*parts)
        case sp.MatPow():
            return parts[0] ** value.exp
        case sp.MatAdd() | sp.MatMul():
            return (sp.Add if isinstance(value, sp.MatAdd) else sp.Mul)(*parts)
    return rebuilt(value, from_sympy)


def _is_open(value: sp.Basic) -> bool:
    return isinstance(value, sp.Sum | sp.Product) and sp.Tuple(*value.limits).has(Size)
