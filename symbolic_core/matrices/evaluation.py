"""Carry out the integrals, sums, determinants and traces in an expression."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TypeVar

import sympy as sp

from symbolic_core.matrices.circulants import circulant_determinant, known_entry
from symbolic_core.matrices.determinants import (
    MatrixDeterminant,
    MatrixTrace,
    reduced_determinant,
    reduced_trace,
)
from symbolic_core.matrices.integrals import FieldIntegral, Weight, integrated
from symbolic_core.matrices.sums import (
    Limits,
    deltas_stay_inside,
    is_between_limits,
    is_open,
    outermost,
    reduced_product,
    reduced_sum,
)
from symbolic_core.matrices.symbols import (
    Field,
    Letter,
    MatrixEntry,
    MatrixNode,
    Size,
    rebuilt,
    shape,
)
from symbolic_core.matrices.words import quadratic_form, with_signs_reduced, words
from symbolic_core.operators.indices import IndexedSum
from symbolic_core.trees import atoms, replaced

T = TypeVar("T", sp.Expr, sp.MatrixBase)


def evaluate(value: T) -> T:
    """Do the Gaussian integrals, contract repeated indices, and factorise determinants.

    What no rule applies to stays as it is.

    Parameters
    ----------
    value
        An expression in matrices and fields of any size, or a SymPy matrix of them.

    Raises
    ------
    ValueError
        If shapes do not fit together.

    Examples
    --------
    >>> from symbolic_core.matrices import Size, field, integral, matrix
    >>> n = Size("n")
    >>> A, phi = matrix("A", n), field("phi", n, 1)
    >>> evaluate(integral(phi.H * phi * sp.exp(-phi.H * A * phi), phi))
    trace(A**(-1))/det(A)
    """
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(evaluate)
    value = sp.sympify(value, strict=True)
    shape(value)
    signs = {vector.eta for vector in atoms(value, Field)}
    return with_signs_reduced(_evaluated(value), signs)


def _evaluated(
    value: sp.Basic, summed: Mapping[sp.Symbol, Limits] = MappingProxyType({})
) -> sp.Basic:
    """Entries in the ``summed`` indices are kept as such, to be contracted."""
    if isinstance(value, Letter) or not value.has(MatrixNode, Size):
        return value
    if is_open(value):
        body, index, first, last = outermost(value)
        summed = {**summed, index: (first, last)}
        body = _evaluated(body, summed)
        if not deltas_stay_inside(body, index, summed):
            return value.with_body(body)
        rule = reduced_sum if isinstance(value, IndexedSum) else reduced_product
        total = rule(body, index, first, last)
        parts = atoms(total, MatrixTrace, MatrixEntry)
        return replaced(total, {part: _evaluated(part, summed) for part in parts})
    if is_between_limits(value) and (count := value.over.last - value.over.first).is_Integer:
        terms = (_evaluated(value.at(value.over.first + k), summed) for k in range(count + 1))
        return value.written_out(*terms)
    value = rebuilt(value, lambda part: _evaluated(part, summed))
    if isinstance(value, FieldIntegral):
        terms = sp.Add.make_args(value.args[0])
        return sp.Add(*(_integral(Weight.of(term, value.args[1:])) for term in terms))
    if isinstance(value, MatrixDeterminant):
        product = reduced_determinant(*value.args)
        known = {
            part: circulant_determinant(part.args[0]) for part in atoms(product, MatrixDeterminant)
        }
        return replaced(product, {part: new for part, new in known.items() if new is not None})
    if isinstance(value, MatrixTrace):
        total = reduced_trace(*value.args)
        return replaced(total, {part: _evaluated(part) for part in atoms(total, MatrixEntry)})
    if isinstance(value, MatrixEntry):
        matrix, *places = value.args
        resolved = MatrixEntry if sp.Tuple(*places).has(*summed) else known_entry
        return sp.Add(*(c * resolved(word, *places) for word, c in words(matrix).items()))
    if isinstance(value, sp.log) and value.has(Field):
        weight = Weight.of(value.args[0])
        if not weight.variables:
            return sp.log(weight.prefactor) + quadratic_form(weight.exponent).expr()
    if (value.is_Mul or isinstance(value, sp.exp)) and _has_weights(value):
        return Weight.of(value).expr()
    return _with_scalars_inside(value) if value.is_Mul and not value.has(Field) else value


def _with_scalars_inside(product: sp.Mul) -> sp.Expr:
    """A factor such as 1 + v.T u commutes. Put it into an outer product, where its shape fits."""
    scalars = [part for part in product.args if not part.is_commutative and shape(part) is None]
    others = [part for part in product.args if part not in scalars]
    for place, part in enumerate(others[:-1], start=1):
        if scalars and (shape(part) or (0, 0))[1] == 1:
            return sp.Mul(*others[:place], *scalars, *others[place:])
    return product


def _integral(weight: Weight) -> sp.Expr:
    done = integrated(weight)
    if done == weight:
        return weight.expr()
    return Weight(_evaluated(done.prefactor), _evaluated(done.exponent), done.variables).expr()


def _has_weights(value: sp.Expr) -> bool:
    bases = (factor.base if factor.is_Pow else factor for factor in sp.Mul.make_args(value))
    return any(isinstance(base, sp.exp | FieldIntegral) and base.has(Field) for base in bases)
