"""Expressions of any size, written out at one size. This shares no rule with the calculus."""

from collections.abc import Mapping
from functools import cache, lru_cache, reduce
from itertools import combinations
from random import Random
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symbolic_core import grassmann
from symbolic_core.gaussian import DivergentIntegralError, Gaussian, complex_fields
from symbolic_core.gaussian.entries import expand_number
from symbolic_core.gaussian.linalg import determinant, invert
from symbolic_core.latex import operations
from symbolic_core.matrices.circulants import Shift, Table
from symbolic_core.matrices.determinants import Blocks, InverseBlock, MatrixDeterminant, MatrixTrace
from symbolic_core.matrices.integrals import FieldIntegral, RootSign, Variable
from symbolic_core.matrices.spectra import of_eigenvalue, only_letter
from symbolic_core.matrices.sums import family, is_between_limits, outermost
from symbolic_core.matrices.symbols import (
    Field,
    FieldFunction,
    Flip,
    MatrixEntry,
    MatrixNode,
    MatrixSymbol,
    Scalar,
    Size,
    Unit,
    field,
)
from symbolic_core.operators.indices import Binder, IndexedSum
from symbolic_core.trees import atoms, replaced

Value: TypeAlias = Any
"""A scalar, an explicit matrix, or a `Gaussian`."""
Pairs = list[tuple[sp.Expr, sp.Expr]]


def explicit(
    value: sp.Expr | sp.MatrixBase, values: Mapping[sp.Expr, Scalar | sp.MatrixBase]
) -> sp.Expr | sp.MatrixBase:
    """An expression of any size, written out for given sizes and matrices.

    Fields become the symbols or the generators of `symbolic_core.gaussian.complex_fields`.

    Parameters
    ----------
    value
        An expression, or a SymPy matrix of them.
    values
        A number for each size and for the statistics, a matrix for each matrix symbol, and any
        further values. A matrix also settles its size.

    Raises
    ------
    ValueError
        If a size or a matrix has no value.

    Examples
    --------
    >>> from symbolic_core.matrices import det, matrix
    >>> A = matrix("A", Size("n"))
    >>> explicit(det(1 + A), {A: sp.Matrix([[1, 2], [3, 4]])})
    4
    """
    matrices = {key: sp.Matrix(m) for key, m in values.items() if isinstance(key, MatrixSymbol)}
    numbers = {
        size: sp.S(length)
        for key, entries in matrices.items()
        for size, length in zip(key.shape, entries.shape, strict=True)
        if size.is_Symbol
    }
    numbers |= {key: sp.S(number) for key, number in values.items() if key not in matrices}
    value = replaced(sp.S(value), numbers)
    matrices = {key.xreplace(numbers): entries for key, entries in matrices.items()}
    if missing := atoms(value, Size) | (atoms(value, MatrixSymbol) - set(matrices)):
        raise ValueError(f"Give a value for {', '.join(sorted(map(str, missing)))}.")
    return SmallModel(matrices).written_out(value)


class SmallModel:
    """Explicit matrices for the letters of expressions whose sizes are numbers."""

    def __init__(self, matrices: Mapping[MatrixSymbol, sp.MatrixBase]) -> None:
        self.matrices = dict(matrices)
        self.spectra: dict[MatrixSymbol, tuple[sp.Matrix, list[sp.Expr]]] = {}
        """Eigenvectors as columns, and eigenvalues, where they are known."""
        self._values: dict[sp.Expr, Value] = {}

    @classmethod
    def random(cls, sides: sp.Basic, seed: int) -> "SmallModel":
        """Seeded rational matrices near a multiple of the identity, where integrals converge.

        The eigenvalues of a lone Hermitian matrix without fields stay symbols, for `prove` to pick.
        """
        model, symbols = cls({}), atoms(sides, MatrixSymbol)
        conjugated = {flip.args[0] for flip in atoms(sides, Flip) if flip.args[2]}
        if sides.has(sp.conjugate, sp.re, sp.im, sp.Abs):
            conjugated |= {letter for letter in symbols if not letter.is_("real")}
        calls = (call for call in atoms(sides, sp.Function) if not call.is_commutative)
        in_functions = {only_letter(call) for call in calls}
        for rank, letter in enumerate(sorted(symbols, key=str), start=1):
            draw, size = Random(f"{seed} {letter.name}"), letter.shape[0]
            if letter.is_("unitary"):
                model.matrices[letter] = (_rotation(letter) ** rank).expand()
                continue
            is_free = letter.symmetry == 0
            if not (letter.is_("hermitian") or (is_free and letter in in_functions)):
                model.matrices[letter] = _sample(letter, draw, letter in conjugated)
                if is_free and size > 1 and not sides.has(Field):  # for a negative determinant
                    model.matrices[letter][0, :] *= -1
                continue
            spectrum = [sp.Rational(k, 40) for k in draw.sample(range(5, 19), size)]
            if len(symbols) == 1 and not sides.has(Field):
                spectrum = [family(letter.eigenvalue)(k + 1) for k in range(size)]
            basis = sp.eye(size) if letter.is_("diagonal") else _reflection(letter, draw)
            if not letter.is_("hermitian"):
                basis = _sample(letter, draw, letter in conjugated)
            model.spectra[letter] = basis, spectrum
            model.matrices[letter] = (basis * sp.diag(*spectrum) * _inverse(basis)).expand()
        return model

    def prefer(self, hints: Mapping[sp.Basic, Scalar | sp.MatrixBase]) -> None:
        """Take those values for matrices that have the right shape and the declared qualities."""
        named = {key.name: hint for key, hint in hints.items() if isinstance(key, MatrixSymbol)}
        for letter in [letter for letter in self.matrices if letter.name in named]:
            if _is_value_of(letter, hint := sp.Matrix([named[letter.name]])):
                self.matrices[letter] = hint
                self.spectra.pop(letter, None)
                if hint.is_diagonal() and hint.is_square:
                    self.spectra[letter] = sp.eye(hint.rows), list(hint.diagonal())

    def written_out(self, value: sp.Expr | sp.MatrixBase) -> sp.Expr | sp.MatrixBase:
        """A scalar, or one explicit matrix."""
        if isinstance(value, sp.MatrixBase):
            return self._joined(list(value), value.cols)
        return _plain(_collapsed(self.value(value)))

    def value(self, part: sp.Expr) -> Value:
        if part not in self._values:
            is_plain = not part.has(MatrixNode, Binder)
            self._values[part] = part if is_plain else _tidied(self._computed(part))
        return self._values[part]

    def _computed(self, part: sp.Expr) -> Value:
        if not part.is_commutative and (letter := only_letter(part)) in self.spectra:
            basis, spectrum = self.spectra[letter]
            images = (self.value(of_eigenvalue(part, letter, x)) for x in spectrum)
            return basis * sp.diag(*images) * _inverse(basis)
        if isinstance(part, MatrixNode):
            return self._node(part)
        if is_between_limits(part):
            body, index, first, last = outermost(part)
            if not (last - first).is_Integer:
                return part
            items = [
                self.value(replaced(body, {index: first + k})) for k in range(last - first + 1)
            ]
            if isinstance(part, IndexedSum):
                return reduce(_add, items, sp.S.Zero)
            return reduce(_multiply, items, sp.S.One)
        parts = [self.value(argument) for argument in part.args]
        if part.is_Add or part.is_Mul:
            parts.sort(key=lambda value: isinstance(value, Gaussian))  # which are even scalars
            return reduce(_add if part.is_Add else _multiply, parts)
        return _applied(part, parts)

    def _node(self, node: MatrixNode) -> Value:
        match node:
            case MatrixSymbol():
                return self.matrices[node]
            case Field():
                return sp.Matrix([value for _, value in _pairs(node)])
            case Flip(args=(base, transposed, conjugated)):
                whole = self.value(base)
                if conjugated:
                    is_field = isinstance(base, Field)
                    whole = sp.Matrix([bar for bar, _ in _pairs(base)]) if is_field else whole.C
                return whole.T if transposed else whole
            case Unit(args=(size, index)):
                return sp.Matrix(size, 1, lambda k, _: int((index - 1 - k) % size == 0))
            case Shift(args=(size, twist)):
                corner = twist * sp.Matrix(size, size, lambda i, j: int(j - i == size - 1))
                return sp.Matrix(size, size, lambda i, j: int(i == j + 1)) + corner
            case Table(args=(size, *_)):
                places = range(1, size + 1)
                return self._joined([node.at(i, j) for i in places for j in places], size)
            case InverseBlock(args=(blocks, size, place)):
                row, column = (size * k for k in divmod(place, 2))
                return _inverse(self._joined(blocks, 2))[row : row + size, column : column + size]
            case MatrixDeterminant(args=(inside, size)):
                return determinant(self._square(inside, size))
            case MatrixTrace(args=(inside, size)):
                return self._square(inside, size).trace()
            case MatrixEntry(args=(inside, row, column)):
                return _entry(self.value(inside), row, column)
            case RootSign(args=(blocks, size, eta)):
                return self._sign_of_root(self._joined(blocks, 2), size, eta)
            case FieldFunction():
                return self._functional(node)
        return self._integral(node.args[0], node.args[1:])

    def _sign_of_root(self, matrix: sp.MatrixBase, size: sp.Expr, eta: sp.Expr) -> sp.Expr:
        pairs = _pairs(field("phi", size, eta))
        bars, values = zip(*pairs, strict=True)
        form = sp.Matrix([[*bars, *values]]) * matrix * sp.Matrix([*values, *bars])
        total = Gaussian(sp.S.One, -form[0] / 2).integrate(pairs).expr
        return total / (eta**size * determinant(matrix)) ** (-eta / 2)

    def _square(self, inside: sp.Expr | Blocks, size: int) -> sp.MatrixBase:
        if isinstance(inside, sp.Tuple):
            return self._joined(inside, 2)
        return operations.add(sp.zeros(size), self.value(inside))

    def _joined(self, cells: list[sp.Expr], columns: int) -> sp.MatrixBase:
        """One matrix from entries or from square blocks."""
        blocks = [_plain(self.value(cell)) for cell in cells]
        size = next((block.rows for block in blocks if operations.is_matrix(block)), 1)
        blocks = [operations.add(sp.zeros(size), block) for block in blocks]
        lines = (blocks[start : start + columns] for start in range(0, len(blocks), columns))
        return sp.Matrix.vstack(*(sp.Matrix.hstack(*line) for line in lines)).as_immutable()

    def _functional(self, node: FieldFunction) -> sp.Expr:
        """A seeded polynomial of the second degree stands for the unspecified function."""
        name, *arguments = node.args
        vectors = [sp.Matrix([self.value(part)]).vec() for part in arguments if part.has(Field)]
        draw = Random(f"{name} {[part for part in arguments if not part.has(Field)]}")
        pairs = combinations(vectors, 2) if vectors[1:] else zip(vectors, vectors, strict=True)
        monomials = [x * y for left, right in pairs for x in left for y in right]
        # Only for fermions must the function be even.
        monomials += [x for vector in vectors for x in vector if x.is_commutative]
        return sp.Add(*(sp.Rational(draw.randrange(1, 9), 40) * term for term in monomials))

    def _integral(self, integrand: sp.Expr, variables: tuple[Variable, ...]) -> Value:
        fields: list[Field] = []
        for item in variables:
            is_chain = isinstance(item, sp.Tuple)
            fields += map(item[0].at, range(item[1], item[2] + 1)) if is_chain else [item]
        factors = sp.Mul.make_args(integrand)
        # Done together, since the inner one alone may be a delta function.
        if inner := next((f for f in factors if isinstance(f, FieldIntegral)), None):
            merged = sp.Mul(*(inner.args[0] if f == inner else f for f in factors))
            if not sp.Tuple(*(f for f in factors if f != inner)).has(*inner.args[1:]):
                return self._integral(merged, (*inner.args[1:], *fields))
        weight, pending = _gaussian(self.value(integrand)), list(map(_pairs, fields))
        try:
            while pending:
                pairs = next((p for p in pending if weight.coefficient(*p[0]) != 0), pending[0])
                pending.remove(pairs)
                weight = integrated_exactly(weight, pairs)
        except DivergentIntegralError:
            return sp.Dummy(r"\infty")  # which equals nothing else
        return weight


def integrated_exactly(weight: Gaussian, pairs: Pairs) -> Gaussian:
    """By completing the square, or by Berezin's rules if fermions interact."""
    if all(len(monomial) <= 2 for monomial in grassmann.terms(weight.exponent)):
        return weight.integrate(pairs)
    return Gaussian(grassmann.berezin(weight.prefactor, pairs, exponent=weight.exponent), sp.S.Zero)


def _entry(whole: Value, row: sp.Expr, column: sp.Expr) -> Value:
    if not operations.is_matrix(whole):
        return whole if row == column else sp.S.Zero
    if row not in range(1, whole.rows + 1) or column not in range(1, whole.cols + 1):
        raise ValueError(f"A matrix of the shape {whole.shape} has no entry ({row}, {column}).")
    return whole[row - 1, column - 1]


def _applied(function: sp.Expr, parts: list[Value]) -> Value:
    """A power or a function of explicit values."""
    first, *others = parts
    if any(map(operations.is_matrix, others)):
        raise ValueError(f"{function} has no exact value in a small model")
    if operations.is_matrix(first) and first.shape == (1, 1):
        first = first[0, 0]
    if operations.is_matrix(first):
        if function.is_Pow and others[0].is_Integer:
            return (first if others[0] > 0 else _inverse(first)) ** abs(others[0])
        if first.rows > 2 and not _has_plain_eigenvalues(first):
            raise ValueError(f"{function} has no exact value in a small model")
        x = sp.Dummy()
        return first.analytic_func(function.func(x, *others), x)
    if isinstance(first, Gaussian):
        if isinstance(function, sp.log):
            return grassmann.log(sp.expand(first.prefactor)) + first.exponent
        if function.is_Pow:
            return Gaussian(first.prefactor ** others[0], others[0] * first.exponent)
    elif isinstance(function, sp.exp) and function.has(Field):
        logarithms = [term for term in sp.Add.make_args(first) if term.has(sp.log)]
        outside = sp.Add(*(term for term in logarithms if term.is_commutative))
        return Gaussian(sp.exp(outside), first - outside)
    return function.func(*map(_plain, (first, *others)))


def _has_plain_eigenvalues(matrix: sp.MatrixBase) -> bool:
    return matrix.is_diagonal() or all(
        f.degree() == 1 for f, _ in matrix.charpoly().factor_list()[1]
    )


def _add(left: Value, right: Value) -> Value:
    return operations.add(*(_plain(_collapsed(side)) for side in (left, right)))


def _multiply(left: Value, right: Value) -> Value:
    return _tidied(operations.multiply(_collapsed(left), _collapsed(right)))


def _tidied(value: Value) -> Value:
    """Complex numbers as a + bi, or their products would nest without end."""
    if isinstance(value, Gaussian) or not value.has(sp.I) or value.free_symbols:
        return value
    return operations.entrywise(expand_number, value)


def _collapsed(value: Value) -> Value:
    return value[0, 0] if operations.is_matrix(value) and value.shape == (1, 1) else value


def _plain(value: Value) -> sp.Expr | sp.MatrixBase:
    return value.expr if isinstance(value, Gaussian) else value


def _gaussian(value: Value) -> Gaussian:
    return value if isinstance(value, Gaussian) else Gaussian(_collapsed(value), sp.S.Zero)


def _inverse(matrix: sp.MatrixBase) -> sp.MatrixBase:
    return _inverted(matrix.as_immutable())


@lru_cache(maxsize=16)  # the blocks of one inverse are asked for one by one
def _inverted(matrix: sp.ImmutableMatrix) -> sp.MatrixBase:
    if matrix.has(sp.Float) and not matrix.free_symbols:
        return sp.ImmutableMatrix(np.linalg.inv(np.array(matrix, dtype=complex)))
    return invert(matrix)


@cache
def _pairs(vector: Field) -> Pairs:
    stem = "".join(vector.name.split()) + ("" if "_" in vector.name else "_")
    names = " ".join(f"{stem}{k + 1}" for k in range(vector.size))
    if vector.args[3:] and vector.size == 1:
        names = stem  # the number of its slice is enough
    return complex_fields(names, "boson" if vector.eta == 1 else "fermion")


def _is_value_of(letter: MatrixSymbol, value: sp.MatrixBase) -> bool:
    if value.shape != letter.shape or (letter.symmetry != 0 and value != letter.symmetry * value.T):
        return False
    qualities = {
        "real": lambda: value == value.C,
        "hermitian": lambda: value == value.H,
        "positive": lambda: value.is_positive_definite,
        "diagonal": value.is_diagonal,
        "unitary": lambda: (value * value.H).expand() == sp.eye(value.rows),
    }
    return all(holds() for quality, holds in qualities.items() if letter.is_(quality))


def _sample(letter: MatrixSymbol, draw: Random, is_complex: bool) -> sp.Matrix:
    def small(*_: int) -> sp.Expr:
        real, imaginary = (sp.Rational(draw.choice([-3, -2, -1, 1, 2, 3]), 40) for _ in range(2))
        return real + sp.I * imaginary if is_complex else real

    entries = sp.Matrix(*letter.shape, small)
    if letter.is_("diagonal"):
        entries = sp.diag(*entries.diagonal())
    if letter.symmetry != 0:
        return (entries + letter.symmetry * entries.T) / 2
    return entries + sp.eye(*letter.shape) / 2


def _rotation(letter: MatrixSymbol) -> sp.Matrix:
    """A unitary matrix made of the triangle 3, 4, 5, which a reader can check by hand."""
    size, turn = letter.shape[0], sp.S.NegativeOne if letter.is_("real") else (3 + 4 * sp.I) / 5
    plane = sp.Matrix([[3, 4], [-4, 3]]) / 5
    steps = (sp.diag(sp.eye(k), plane, sp.eye(size - k - 2)) for k in range(size - 1))
    return reduce(sp.Matrix.multiply, steps, sp.diag(*(turn ** (k + 1) for k in range(size))))


def _reflection(letter: MatrixSymbol, draw: Random) -> sp.Matrix:
    """A unitary matrix with rational entries that is its own inverse."""
    unit = 0 if letter.is_("real") else sp.I
    parts = draw.sample(range(1, 3 * letter.shape[0] + 1), letter.shape[0])
    normal = sp.Matrix([part + unit * draw.randrange(1, 4) for part in parts])
    return (sp.eye(normal.rows) - 2 * normal * normal.H / (normal.H * normal)[0].expand()).expand()
