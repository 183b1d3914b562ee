"""Matrices that are given by their entries, and the twisted shift of time slices and replicas."""

from collections.abc import Iterator
from typing import Self

import sympy as sp
from sympy.printing.printer import Printer

from symbolic_core import facts
from symbolic_core.matrices.symbols import Flip, Letter, MatrixEntry, Scalar, Shape
from symbolic_core.matrices.words import letters, words
from symbolic_core.trees import atoms, replaced

_MOST_SPLITS = 12


class Shift(Letter):
    """The N by N matrix that moves each slice to the next, and the last to the first with a twist.

    Parameters
    ----------
    length
        N, a `Length`.
    twist
        The entry in the upper right corner: 1 for bosons and -1 for fermions.

    Examples
    --------
    >>> from symbolic_core.matrices import Length, det, evaluate
    >>> a, eta = sp.symbols("a eta")
    >>> evaluate(det(1 - a * Shift(Length("N"), eta)))
    -a**N*eta + 1
    """

    def __new__(cls, length: Scalar, twist: Scalar) -> Self:
        return super().__new__(cls, sp.S(length), sp.S(twist))

    @property
    def shape(self) -> Shape:
        return self.args[0], self.args[0]

    def _latex(self, printer: Printer) -> str:
        return "T"


class Table(Letter):
    """The N by N matrix whose entries a formula gives.

    Parameters
    ----------
    length
        N, a `Length`.
    row, column
        Symbols that run from 1 to N.
    formula
        The entry. It may tell places apart by ``KroneckerDelta`` and ``Heaviside``.

    Examples
    --------
    >>> from symbolic_core import prove
    >>> from symbolic_core.matrices import Length
    >>> N, (i, j), delta = Length("N"), sp.symbols("i j", integer=True), sp.KroneckerDelta
    >>> prove(Table(N, i, j, delta(i, j + 1) + delta(i, 1) * delta(j, N)), Shift(N, 1)).status
    'proved'
    """

    def __new__(cls, length: Scalar, row: sp.Symbol, column: sp.Symbol, formula: Scalar) -> Self:
        return super().__new__(cls, sp.S(length), row, column, sp.S(formula))

    @property
    def shape(self) -> Shape:
        return self.args[0], self.args[0]

    @property
    def free_symbols(self) -> set[sp.Basic]:
        length, row, column, formula = self.args
        return length.free_symbols | (formula.free_symbols - {row, column})

    def at(self, row: Scalar, column: Scalar) -> sp.Expr:
        """One entry."""
        return replaced(self.args[3], {self.args[1]: sp.S(row), self.args[2]: sp.S(column)})

    def _latex(self, printer: Printer) -> str:
        row, column, formula = map(printer._print, self.args[1:])
        return rf"\left[{formula}\right]_{{{row} {column}}}"


def at_least(larger: Scalar, smaller: Scalar) -> sp.Expr:
    """1 if the first integer is no less than the second, and else 0."""
    return sp.Heaviside(larger - smaller + sp.S.Half)


def circulant_determinant(matrix: sp.Expr) -> sp.Expr | None:
    """The determinant of c + d T, or None for another matrix."""
    if (found := _bidiagonal(matrix)) is None:
        return None
    scale, ratio, (length, twist) = found
    return scale**length * (1 - twist * ratio**length)


def known_entry(word: sp.Expr, row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of a word, as a formula if its letters allow that."""
    first, *rest = letters(word) or [sp.S.One]
    if first == 1:
        return sp.KroneckerDelta(row, column)
    if isinstance(first, Shift):
        length, twist = first.args
        wraps, tail = sp.KroneckerDelta(row, 1), sp.Mul(*rest)
        around = wraps * twist * known_entry(tail, length, column)
        return around if wraps == 1 else around + (1 - wraps) * known_entry(tail, row - 1, column)
    if rest:
        return MatrixEntry(word, row, column)
    if isinstance(first, Table):
        return first.at(row, column)
    if isinstance(first, Flip) and first.args[1]:
        return known_entry(first.T, column, row)
    if first.is_Pow and first.exp == -1 and (found := _bidiagonal(first.base)):
        scale, ratio, (length, twist) = found
        below = at_least(row, column)
        wound = below + (1 - below) * twist * ratio**length
        return ratio ** (row - column) * wound / (scale * (1 - twist * ratio**length))
    return MatrixEntry(word, row, column)


def _bidiagonal(matrix: sp.Expr) -> tuple[sp.Expr, sp.Expr, tuple[sp.Expr, ...]] | None:
    """For c (1 - a T): c, a, and the length and the twist of T."""
    terms = words(matrix)
    shifts = [word for word in terms if isinstance(word, Shift)]
    if len(shifts) != 1 or set(terms) != {sp.S.One, *shifts}:
        return None
    facts.use(facts.CIRCULANT)
    return terms[sp.S.One], -terms[shifts[0]] / terms[sp.S.One], shifts[0].args


def by_position(
    entries: sp.Tuple, row: sp.Symbol, column: sp.Symbol, length: sp.Symbol
) -> Iterator[sp.Tuple]:
    """The entries in cases that cover every row, every column and every length from 2 up.

    The gaps between 1, the two indices and the length are symbols. A gap is split into zero and
    the rest for as long as a delta or a step depends on it.
    """
    gaps = before, between, after = [sp.Dummy(integer=True, nonnegative=True) for _ in range(3)]
    steps = atoms(entries, sp.Heaviside, sp.KroneckerDelta)

    def split(places: dict[sp.Symbol, sp.Expr], depth: int) -> Iterator[sp.Tuple]:
        tests = {step: replaced(_argument(step), places) for step in steps}
        values = {step: _value_for_all_gaps(step, test, gaps) for step, test in tests.items()}
        decided = {step: value for step, value in values.items() if value is not None}
        case = replaced(entries, decided)
        pending = sp.Tuple(*(tests[step] for step in atoms(case, sp.Basic) & steps))
        gap = next((gap for gap in gaps if pending.has(gap)), None)
        if gap is None or depth == _MOST_SPLITS:
            yield from [] if places[length] == 1 else [replaced(case, places)]
            return
        for value in (sp.S.Zero, gap + 1):
            yield from split({s: replaced(x, {gap: value}) for s, x in places.items()}, depth + 1)

    for first, second, least in ((row, column, 0), (column, row, 1)):
        later = 1 + before + least + between
        yield from split({first: 1 + before, second: later, length: later + after}, 0)


def _argument(step: sp.Expr) -> sp.Expr:
    return step.args[0] if isinstance(step, sp.Heaviside) else step.args[0] - step.args[1]


def _value_for_all_gaps(step: sp.Expr, argument: sp.Expr, gaps: list[sp.Dummy]) -> sp.Expr | None:
    """That of a step or a delta whose argument is linear in the gaps, and keeps one sign."""
    slopes = dict(argument.as_coefficients_dict())
    offset = slopes.pop(sp.S.One, sp.S.Zero)
    if not slopes.keys() <= set(gaps) or any(slope * offset <= 0 for slope in slopes.values()):
        return None
    return step.func(offset, step.args[1] if isinstance(step, sp.Heaviside) else sp.S.Zero)
