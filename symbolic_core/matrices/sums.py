"""Sums and products over a range that is left open."""

from collections.abc import Iterable, Mapping
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symbolic_core.matrices.determinants import MatrixTrace
from symbolic_core.matrices.symbols import (
    Field,
    Length,
    MatrixEntry,
    MatrixNode,
    Scalar,
    Size,
    Unit,
    is_even_scalar,
    rebuilt,
    shape,
)
from symbolic_core.matrices.words import Contraction, NotReducedError, chains, words
from symbolic_core.operators.indices import Binder, IndexedProduct, IndexedSum, Integers
from symbolic_core.trees import atoms, replaced

Limits = tuple[sp.Expr, sp.Expr]


class IndexRange:
    """Modes, momenta or other labels, of which there may be any number.

    Parameters
    ----------
    index
        The letter of the labels.
    size
        Their number. By default it is ``N_index``.
    varying
        The symbols that have a value of their own for each label. Within a sum or a product they
        stand for that value, and conditions on them hold for every label.
    symmetric
        Whether -k is a label if k is, as for momenta. They then run from ``-size`` to ``size``.

    Examples
    --------
    >>> from symbolic_core import prove
    >>> x = sp.Symbol("x", positive=True)
    >>> modes = IndexRange("k", varying=[x])
    >>> prove(sp.log(modes.product(x**2)), 2 * modes.sum(sp.log(x))).status
    'proved'
    >>> prove(modes.product(x), modes.sum(x)).status
    'refuted'
    """

    def __init__(
        self,
        index: str,
        size: Size | None = None,
        *,
        varying: Iterable[sp.Symbol] = (),
        symmetric: bool = False,
    ) -> None:
        self.name, self.varying = index, tuple(varying)
        if not all(isinstance(symbol, sp.Symbol) for symbol in self.varying):
            raise TypeError(f"varying lists SymPy symbols, and {self.varying} has something else.")
        self.size = Size(f"N_{index}") if size is None else size
        if not isinstance(self.size, Size):
            raise TypeError(f"The size of a range is a symbol such as Size('N'), not {size!r}.")
        self.limits = (-self.size if symmetric else sp.S.One, self.size)

    def label(self) -> sp.Dummy:
        """A new index."""
        return sp.Dummy(self.name, integer=True)

    def at(self, value: Scalar, index: Scalar) -> sp.Expr:
        """``value`` with the varying symbols taken at the label ``index``."""
        value = sp.S(value)
        present = atoms(value, sp.Symbol).intersection(self.varying)
        return replaced(value, {symbol: family(symbol)(index) for symbol in present})

    def sum(self, term: Scalar, index: sp.Symbol | None = None) -> sp.Expr:
        """The sum over all labels. ``index`` is needed if the term has it in it."""
        index = self.label() if index is None else index
        return sum_over(self.at(term, index), index, *self.limits)

    def product(self, factor: Scalar, index: sp.Symbol | None = None) -> sp.Expr:
        """The product over all labels, of factors that commute."""
        index = self.label() if index is None else index
        return product_over(self.at(factor, index), index, *self.limits)


def sum_over(term: Scalar, index: sp.Symbol, first: Scalar, last: Scalar) -> sp.Expr:
    """A sum between limits that hold a `Size`, unevaluated.

    Parameters
    ----------
    term
        What is summed.
    index, first, last
        The variable and its limits, which count.

    Examples
    --------
    >>> from symbolic_core.matrices import entry, evaluate, matrix
    >>> n, k = Size("n"), sp.Symbol("k", integer=True)
    >>> evaluate(sum_over(entry(matrix("A", n), k, k), k, 1, n))
    trace(A)
    """
    return IndexedSum(term, index, Integers(first, last))


def product_over(factor: Scalar, index: sp.Symbol, first: Scalar, last: Scalar) -> sp.Expr:
    """A product of scalars between limits that hold a `Size`, unevaluated.

    Parameters
    ----------
    factor
        What is multiplied.
    index, first, last
        The variable and its limits, which count.

    Examples
    --------
    >>> from symbolic_core.matrices import evaluate
    >>> evaluate(product_over(2, sp.Symbol("k", integer=True), 1, Size("n")))
    2**n
    """
    return IndexedProduct(factor, index, Integers(first, last))


@cache
def family(symbol: sp.Symbol) -> UndefinedFunction:
    """The function that gives a varying symbol's value at each label."""
    return sp.Function(symbol, member=symbol)


def members(value: sp.Basic) -> set[AppliedUndef]:
    """The values of varying symbols at single labels that occur in ``value``."""
    return {call for call in atoms(value, AppliedUndef) if hasattr(call, "member")}


def is_between_limits(value: sp.Basic) -> bool:
    """Whether it is a sum or a product over the integers between two limits."""
    return isinstance(value, Binder) and isinstance(value.over, Integers)


def is_open(value: sp.Basic) -> bool:
    """Whether it is a sum or a product whose limits have a `Size`."""
    return is_between_limits(value) and value.over.has(Size)


def is_general(value: sp.Basic) -> bool:
    """Whether it has a part whose size is open, which the prover for scalars cannot take."""
    return value.has(MatrixNode) or any(map(is_open, atoms(value, Binder)))


def outermost(binder: Binder) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The body, the index and the limits."""
    return binder.body, binder.index, *binder.over.args


def with_standard_indices(value: sp.Basic) -> sp.Basic:
    """Rename each bound index by how deeply sums nest in it, so that equal sums compare equal."""
    if not value.has(Binder):
        return value
    value = rebuilt(value, with_standard_indices)
    if not isinstance(value, Binder):
        return value
    depth = max((-inner.index.dummy_index for inner in atoms(value.body, Binder)), default=0)
    index = sp.Dummy("k", dummy_index=-depth - 1, **value.index.assumptions0)
    return replaced(value, {value.index: index})


def additive_terms(value: sp.Expr, *kinds: type | sp.Basic) -> list[sp.Expr]:
    """``value`` as a sum, with those brackets multiplied out that hold any of ``kinds``."""
    if not value.has(*kinds) or not (value.is_Add or value.is_Mul):
        return [] if value == 0 else [value]
    if value.is_Add:
        return [term for part in value.args for term in additive_terms(part, *kinds)]
    terms = [sp.S.One]
    for factor in value.args:
        terms = [a * b for a in terms for b in additive_terms(factor, *kinds)]
    return terms


def deltas_stay_inside(body: sp.Expr, index: sp.Symbol, bound: Mapping[sp.Symbol, Limits]) -> bool:
    """Whether each delta of ``index`` points to a label within its limits.

    ``bound`` has the limits of that index and of those around it. A free index is taken to be one
    of all the labels, so it may be missing from a part of them.
    """
    first, last = bound[index]
    is_whole = isinstance(last, Size) and first in (1, -last)
    identities = (part.args[1:] for part in atoms(body, MatrixEntry) if not shape(part.args[0]))
    pairs = [*identities, *(delta.args for delta in atoms(body, sp.KroneckerDelta))]
    inner = {total.index: total.over.args for total in atoms(body, Binder)}
    limits = {**inner, **bound}

    def is_inside(label: sp.Expr) -> bool:
        if label in limits:
            return limits[label] == (first, last)
        is_free_index = label.is_Symbol and label.is_integer and not isinstance(label, Size)
        return is_whole and bool(is_free_index or label in (first, last))

    return all(is_inside(label) for pair in pairs if index in pair for label in pair)


def reduced_sum(body: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The sum, with a repeated index contracted, or shifted to the range of `over_chain`."""
    if not body.has(index):
        return (last - first + 1) * body
    if not body.has(MatrixEntry, Unit, Field) and not last.has(Length):
        if (found := _off_the_delta(body, index)) is None:
            return sum_over(body, index, first, last)
        elsewhere, label = found
        excess = replaced(body - elsewhere, {index: label})
        return excess + reduced_sum(elsewhere, index, first, last)
    if first != 1 and not last.has(Length):
        return sum_over(body, index, first, last)
    done, kept = [], []
    for term in additive_terms(body, index):
        try:
            done.append(_contracted(term, index, first, last))
        except NotReducedError:
            kept.append(term)
    if last.has(Length):
        return sp.Add(*done, *(over_chain(term, index, first, last) for term in kept))
    return sp.Add(*done, sum_over(sp.Add(*kept), index, first, last))


def over_chain(term: Scalar, index: sp.Symbol, first: Scalar, last: Scalar) -> sp.Expr:
    """A sum over slices, as one from 2 to N - 1 and single terms at both ends.

    The index is shifted to be the latest slice of the term. So the fields of the slices 0 and N
    stand outside the sum, where boundary conditions can be put in.
    """
    term, first, last = sp.S(term), sp.S(first), sp.S(last)
    places = [vector.args[3] for vector in atoms(term, Field) if vector.args[3:]]
    places += [place for call in atoms(term, AppliedUndef) for place in call.args]
    shift = max((p - index for p in places if (p - index).is_Integer), default=sp.S.Zero)
    term, first, last = replaced(term, {index: index - shift}), first + shift, last + shift
    length = next(iter(atoms(last, Length)))
    if not (first.is_Integer and (last - length).is_Integer):
        return sum_over(term, index, first, last)
    beyond = last - length + 1
    gained = [*range(first, 2), *(length + k for k in range(beyond))]
    lost = [*range(2, first), *(length + k for k in range(beyond, 0))]
    ends = [
        sign * replaced(term, {index: sp.S(k)})
        for sign, ks in ((1, gained), (-1, lost))
        for k in ks
    ]
    return sp.Add(sum_over(term, index, 2, length - 1), *ends)


def _contracted(term: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The sum of a term in which the index stands at exactly two ends of matrices or vectors."""
    if not term.has(index):
        return (last - first + 1) * term
    if first != 1 or len(terms := words(term)) != 1:
        raise NotReducedError("The sum is no product of matrices.")
    [(word, weight)] = terms.items()
    outside, parts = [], []
    for factor in sp.Mul.make_args(weight):
        if isinstance(factor, sp.KroneckerDelta) and index in factor.args:
            factor = MatrixEntry(sp.S.One, *factor.args)
        if isinstance(factor, MatrixEntry) and index in factor.args[1:]:
            matrix, *places = factor.args
            sizes = _sizes(matrix, last)
            row, column = map(Unit, sizes, places)
            parts.append(Contraction(row, matrix, column))
        else:
            outside.append(factor)
    parts += chains(word)
    end = Unit(last, index)
    linked = [part for part in parts if end in (part.left, part.right)]
    others = [part for part in parts if end not in (part.left, part.right)]
    if len(linked) == 1 and linked[0].left == linked[0].right:
        value = MatrixTrace(linked[0].middle, last)
    elif len(linked) == 2:
        left = linked[0] if linked[0].right == end else linked[0].reversed()
        right = linked[1] if linked[1].left == end else linked[1].reversed()
        value = Contraction(left.left, left.middle * right.middle, right.right).expr()
    else:
        raise NotReducedError("The index is not repeated.")
    odd = [part for part in parts if len(part.fields) == 1]
    before = odd and odd[0] in others and any(part in linked for part in odd)
    factors = [part.expr() for part in others]
    total = sp.Mul(*outside, *([*factors, value] if before else [value, *factors]))
    if len(odd) > 2 or total.has(index):
        raise NotReducedError("The sum is no product of matrices.")
    return total


def _off_the_delta(body: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, sp.Symbol] | None:
    """If a delta singles out a label: the body at all other labels, and that one."""
    for delta in sorted(atoms(body, sp.KroneckerDelta), key=str):
        label, *others = set(delta.args) - {index}
        if not others and label.is_Symbol and label in body.free_symbols:
            return replaced(body, {delta: sp.S.Zero}), label
    return None


def _sizes(matrix: sp.Expr, default: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return shape(matrix) or (default, default)


def reduced_product(body: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The product, with constant factors as powers and exponentials of fields joined to one."""
    found = _off_the_delta(body, index)
    if found and found[0] != 0 and is_even_scalar(body) and not last.has(Length):
        elsewhere, label = found
        excess = replaced(body / elsewhere, {index: label})
        return excess * reduced_product(elsewhere, index, first, last)
    outside, inside = [], []
    for factor in sp.Mul.make_args(body):
        if not is_even_scalar(factor):
            inside.append(factor)
        elif not factor.has(index):
            outside.append(factor ** (last - first + 1))
        elif isinstance(factor, sp.exp) and factor.has(Field):
            outside.append(sp.exp(reduced_sum(factor.exp, index, first, last)))
        else:
            inside.append(factor)
    return sp.Mul(*outside, product_over(sp.Mul(*inside), index, first, last))
