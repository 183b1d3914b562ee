"""The matrix of a quadratic form in the fields of a chain of slices or replicas."""

import sympy as sp

from symbolic_core.matrices.circulants import Table, at_least
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.sums import additive_terms, is_open, outermost
from symbolic_core.matrices.symbols import Field, Length, base_of
from symbolic_core.matrices.words import quadratic_form


def slice_matrix(action: sp.Expr, phi: Field, length: Length) -> Table:
    """The matrix S of an action that is the sum of ``phi.at(i).H * S[i, j] * phi.at(j)``.

    Parameters
    ----------
    action
        Single terms, and sums over the slices.
    phi
        The field, whose slices run from 1 to ``length``. If it has several components, the entries
        are matrices.
    length
        The number of slices.

    Raises
    ------
    ValueError
        If a term is of another form.

    Examples
    --------
    >>> from symbolic_core import prove
    >>> from symbolic_core.matrices import Shift, field, sum_over
    >>> N, k, phi = Length("N"), sp.Symbol("k", integer=True), field("phi", 1, -1)
    >>> hops = sum_over(phi.at(k).H * phi.at(k - 1), k, 2, N) - phi.at(1).H * phi.at(N)
    >>> prove(slice_matrix(hops, phi, N), Shift(N, -1)).status
    'proved'
    """
    row, column = sp.Dummy("i", integer=True), sp.Dummy("j", integer=True)
    entries = []
    for term in additive_terms(evaluate(action), Field):
        total = next(filter(is_open, sp.Mul.make_args(term)), None)
        if total is not None:
            body, index, first, last = outermost(total)
            term = term.xreplace({total: body})
        form = quadratic_form(term)
        for left, right in form.matrices:
            families = {base_of(end).args[:3] for end in (left, right)}
            if left == base_of(left) or right != base_of(right) or families != {phi.args}:
                raise ValueError(f"The term {term} does not join {phi.H} and {phi}.")
        if form.rest != 0:
            raise ValueError(f"The term {term} is not quadratic in {phi}.")
        for (left, right), coupling in form.matrices.items():
            here, there = base_of(left).args[3], right.args[3]
            place = sp.KroneckerDelta(row, here)
            if total is not None:
                if not (here - index).is_Integer:
                    raise ValueError(f"In {term}, the conjugate field must move with {index}.")
                step = row - here + index
                place = at_least(step, first) * at_least(last, step)
                there, coupling = there.xreplace({index: step}), coupling.xreplace({index: step})
            entries.append(place * sp.KroneckerDelta(column, there) * coupling)
    return Table(length, row, column, sp.Add(*entries))
