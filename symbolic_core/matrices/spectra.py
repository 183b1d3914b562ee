"""Functions of one matrix, as functions of its eigenvalues."""

import sympy as sp

from symbolic_core import facts
from symbolic_core.matrices.determinants import MatrixDeterminant, MatrixTrace
from symbolic_core.matrices.sums import IndexRange, product_over, sum_over
from symbolic_core.matrices.symbols import Letter, MatrixSymbol
from symbolic_core.trees import atoms, replaced


def only_letter(value: sp.Basic) -> MatrixSymbol | None:
    """The square matrix that ``value`` is a function of, if there is just one."""
    letter, *others = atoms(value, Letter) or [None]
    is_square = isinstance(letter, MatrixSymbol) and letter.shape[0] == letter.shape[1]
    return letter if is_square and not others else None


def of_eigenvalue(function: sp.Expr, letter: MatrixSymbol, eigenvalue: sp.Expr) -> sp.Expr:
    """The same function of a number. Determinants and traces in it are constants, and stay."""
    if function.is_commutative:
        return function
    if function == letter:
        return eigenvalue
    return function.func(*(of_eigenvalue(part, letter, eigenvalue) for part in function.args))


def over_eigenvalues(value: sp.Expr) -> sp.Expr:
    """With the determinants and the traces of functions of one matrix as products and sums."""
    replacements = {}
    for part in atoms(value, MatrixDeterminant, MatrixTrace):
        inside = part.args[0]
        if isinstance(inside, sp.Expr) and (letter := only_letter(inside)):
            facts.use(facts.SPECTRAL)
            body, index = (
                of_eigenvalue(inside, letter, letter.eigenvalue),
                sp.Dummy("l", integer=True),
            )
            body = IndexRange("l", varying=[letter.eigenvalue]).at(body, index)
            binder = product_over if isinstance(part, MatrixDeterminant) else sum_over
            replacements[part] = binder(body, index, 1, part.args[1])
    return replaced(value, replacements)
