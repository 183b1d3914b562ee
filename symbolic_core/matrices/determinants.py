"""Determinants, traces and inverses of matrices of any size, whole or in 2 by 2 blocks."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from symbolic_core import facts
from symbolic_core.matrices.symbols import (
    Flip,
    Letter,
    MatrixEntry,
    MatrixNode,
    Scalar,
    Shape,
    Unit,
    conjugate,
    shape,
    transpose,
)
from symbolic_core.matrices.words import joined, letters, with_signs_reduced, words
from symbolic_core.trees import atoms

Blocks: TypeAlias = sp.Tuple
"""The four blocks of a square matrix, row by row."""


class MatrixDeterminant(MatrixNode):
    """The determinant of a matrix or of `Blocks`, with the size of one block. See `det`."""

    is_commutative = True
    precedence = PRECEDENCE["Mul"] + 1  # in brackets under a power only

    def _eval_conjugate(self) -> sp.Expr:
        inside, size = self.args
        is_whole = not isinstance(inside, sp.Tuple)
        return self.func(conjugate(inside) if is_whole else Blocks(*map(conjugate, inside)), size)

    def _latex(self, printer: Printer) -> str:
        return rf"\det {_operand(self.args[0], printer)}"

    def _sympystr(self, printer: Printer) -> str:
        return f"det({printer._print(self.args[0])})"


class MatrixTrace(MatrixNode):
    """The trace of a matrix, with its size. See `trace`."""

    is_commutative = True
    precedence = PRECEDENCE["Mul"] + 1  # in brackets under a power only

    def _eval_conjugate(self) -> sp.Expr:
        return self.func(conjugate(self.args[0]), self.args[1])

    def _latex(self, printer: Printer) -> str:
        return rf"\operatorname{{Tr}} {_operand(self.args[0], printer)}"

    def _sympystr(self, printer: Printer) -> str:
        return f"trace({printer._print(self.args[0])})"


class InverseBlock(Letter):
    """One block of the inverse of `Blocks`: these, the size of one, and the place from 0 to 3."""

    @property
    def shape(self) -> Shape:
        return self.args[1], self.args[1]

    def flipped(self, transposed: bool, conjugated: bool) -> sp.Expr:
        blocks, size, place = self.args
        if conjugated:
            blocks = _tidy(map(conjugate, blocks))
        if not transposed:
            return InverseBlock(blocks, size, place)
        mirrored = _tidy(transpose(blocks[k]) for k in (0, 2, 1, 3))
        for sign in (sp.S.One, sp.S.NegativeOne, *_signs(blocks)):
            # The symmetry of a Nambu matrix, which its inverse shares.
            scaled = (with_signs_reduced(sign * block, [sign]) for block in blocks[::-1])
            if _tidy(with_signs_reduced(block, [sign]) for block in mirrored) == _tidy(scaled):
                return sign * InverseBlock(blocks, size, sp.S((3, 1, 2, 0)[place]))
        return InverseBlock(mirrored, size, sp.S((0, 2, 1, 3)[place]))

    def by_schur(self) -> sp.Expr:
        """In terms of the inverses of the diagonal blocks and of their complements."""
        facts.use(facts.SCHUR)
        blocks, _, place = self.args
        a, b, c, d = blocks if place < 2 else blocks[::-1]
        if d == 0:
            return sp.S.Zero if place in (0, 3) else c**-1
        corner = (a - b * d**-1 * c) ** -1
        return corner if place in (0, 3) else -corner * b * d**-1

    def _latex(self, printer: Printer) -> str:
        row, column = divmod(self.args[2], 2)
        return rf"\left[{_operand(self.args[0], printer)}^{{-1}}\right]_{{{row + 1}{column + 1}}}"


def det(value: sp.Expr | sp.MatrixBase, size: Scalar | None = None) -> sp.Expr:
    """The determinant of a matrix of any size.

    Parameters
    ----------
    value
        A square matrix, or a 2 by 2 SymPy matrix of square blocks of one size.
    size
        That of the matrix or of one block. It is needed only if all of them are numbers.

    Raises
    ------
    ValueError
        If the matrix is not square, or its size is unknown.

    Examples
    --------
    >>> from symbolic_core.matrices import Size, evaluate, matrix
    >>> A, B = (matrix(name, Size("n")) for name in "AB")
    >>> evaluate(det(2 * A * B**-1))
    2**n*det(A)/det(B)
    """
    if isinstance(value, sp.MatrixBase):
        return MatrixDeterminant(_blocks(value), _size_of(list(value), size))
    return MatrixDeterminant(sp.S(value), _size_of([value], size))


def trace(value: sp.Expr | sp.MatrixBase, size: Scalar | None = None) -> sp.Expr:
    """The trace of a matrix of any size.

    Parameters
    ----------
    value
        A square matrix, or a SymPy matrix of square blocks of one size.
    size
        That of the matrix or of one block. It is needed only if all of them are numbers.

    Raises
    ------
    ValueError
        If the matrix is not square, or its size is unknown.

    Examples
    --------
    >>> from symbolic_core.matrices import Size, evaluate, matrix
    >>> A, B = (matrix(name, Size("n")) for name in "AB")
    >>> evaluate(trace(1 + A * B - B * A))
    n
    """
    if isinstance(value, sp.MatrixBase):
        return MatrixTrace(sp.Add(*value.diagonal()), _size_of(list(value), size))
    return MatrixTrace(sp.S(value), _size_of([value], size))


def inverse(
    value: sp.Expr | sp.MatrixBase, size: Scalar | None = None
) -> sp.Expr | sp.ImmutableMatrix:
    """The inverse of a matrix of any size, whole or in blocks.

    Parameters
    ----------
    value
        A square matrix, or a 2 by 2 SymPy matrix of square blocks of one size. The result has the
        same form.
    size
        That of one block. It is needed only if all of them are numbers.

    Raises
    ------
    ValueError
        If the matrix is not square.

    Examples
    --------
    >>> from symbolic_core import prove
    >>> from symbolic_core.matrices import Size, matrix
    >>> A, B, C, D = (matrix(name, Size("n")) for name in "ABCD")
    >>> prove(inverse(sp.Matrix([[A, B], [C, D]]))[0, 0], (A - B * D**-1 * C) ** -1).status
    'proved'
    """
    if not isinstance(value, sp.MatrixBase):
        _size_of([value], 1)
        return sp.S(value) ** -1
    blocks, size = _blocks(value), _size_of(list(value), size)
    inverted = _inverted(blocks) or [InverseBlock(blocks, size, sp.S(k)) for k in range(4)]
    return sp.ImmutableMatrix(2, 2, list(inverted))


def reduced_determinant(inside: sp.Expr | Blocks, size: sp.Expr) -> sp.Expr:
    """As a product of determinants of letters and of sums."""
    if isinstance(inside, sp.Tuple):
        if original := _inverted(inside):
            return 1 / reduced_determinant(original, size)
        a, b, c, d = inside
        if a == 0:
            return (-1) ** size * reduced_determinant(b * c, size)
        facts.use(facts.SCHUR)
        return reduced_determinant(a, size) * reduced_determinant(d - c * a**-1 * b, size)
    if inside.is_commutative:
        return inside**size
    factors = [*sp.Mul.make_args(inside)]
    if len(terms := words(inside)) <= 1 and joined(terms) != inside:
        return reduced_determinant(joined(terms), size)
    if factors[1:] and all(shape(factor) in (None, (size, size)) for factor in factors):
        return sp.Mul(*(reduced_determinant(factor, size) for factor in factors))
    if inside.is_Pow and inside.exp.is_integer and shape(inside.base) == (size, size):
        return reduced_determinant(inside.base, size) ** inside.exp
    whole = joined(terms)
    return MatrixDeterminant(min(whole, joined(words(transpose(whole))), key=_simplicity), size)


def reduced_trace(inside: sp.Expr, size: sp.Expr) -> sp.Expr:
    """As a sum of traces of words, each in the first of its rotations and transpositions."""
    total = []
    for word, weight in words(inside).items():
        run = letters(word)
        units = [place for place, letter in enumerate(run) if isinstance(letter, Unit)]
        if units and isinstance(row := transpose(run[(units[0] + 1) % len(run)]), Unit):
            middle = (run[units[0] + 1 :] + run[: units[0]])[1:]
            total.append(weight * MatrixEntry(sp.Mul(*middle), row.index, run[units[0]].index))
            continue
        turns = [sp.Mul(*run[k:], *run[:k]) for k in range(len(run))] or [word]
        turns += [turned for turned in map(transpose, turns) if words(turned) == {turned: 1}]
        first = min(turns, key=_simplicity)
        rows = (shape(first) or (size,))[0]
        total.append(weight * (rows if first == 1 else MatrixTrace(first, rows)))
    return sp.Add(*total)


def _simplicity(value: sp.Expr) -> tuple[int, object]:
    """A sort key that puts few transpositions first, and breaks ties in a fixed way."""
    return value.count(Flip), sp.default_sort_key(value)


def _inverted(blocks: Blocks) -> Blocks | None:
    """The matrix whose inverse these are the blocks of, if they say so."""
    if isinstance(first := blocks[0], InverseBlock):
        original, size, _ = first.args
        if all(block == InverseBlock(original, size, sp.S(k)) for k, block in enumerate(blocks)):
            return original
    return None


def _signs(blocks: Blocks) -> list[sp.Symbol]:
    """The symbols that are known to square to 1, as the symmetries of matrices."""
    signs = {getattr(letter, "symmetry", sp.S.Zero) for letter in atoms(blocks, Letter)}
    return [sign for sign in signs if sign.is_Symbol]


def _tidy(blocks: Iterable[sp.Expr]) -> Blocks:
    return Blocks(*(joined(words(block)) for block in blocks))


def _blocks(value: sp.MatrixBase) -> Blocks:
    if value.shape != (2, 2):
        raise ValueError(f"A matrix of blocks has 2 by 2 of them, not {value.shape}.")
    return _tidy(list(value))


def _size_of(parts: Sequence[Scalar], size: Scalar | None) -> sp.Expr:
    sizes = {length for part in parts for length in shape(sp.S(part)) or ()}
    if len(sizes) > 1:
        raise ValueError(f"{parts} should be square, and of one size; the sizes are {sizes}.")
    if not sizes and size is None:
        raise ValueError(f"{parts} has no size of its own; give the size too.")
    return sizes.pop() if sizes else sp.S(size)


def _operand(inside: sp.Expr | Blocks, printer: Printer) -> str:
    if isinstance(inside, sp.Tuple):
        return printer._print(sp.ImmutableMatrix(2, 2, list(inside)))
    text = printer._print(inside)
    return text if isinstance(inside, Letter) else rf"\left({text}\right)"
