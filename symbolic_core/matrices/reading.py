"""Read printed sums, products and matrices with their ranges and sizes left open."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import sympy as sp

from symbolic_core.latex import Meaning, Node, UnresolvedError, operations, series
from symbolic_core.latex.reading import Match
from symbolic_core.latex.tree import EMPTY, row, runs_over_signs, script, symbol
from symbolic_core.matrices import symbols
from symbolic_core.matrices.determinants import det, inverse, trace
from symbolic_core.matrices.sums import IndexRange, product_over, sum_over
from symbolic_core.matrices.symbols import Field, Letter, MatrixEntry, Size

_TRANSPOSED, _INVERTED = symbol("T"), Node("sum", "", (Node("term", "-", (Node("number", "1"),)),))


class OpenMeaning(Meaning):
    r"""A `Meaning` whose ranges may be open, and whose values may be matrices of any size.

    Subscripts of such a matrix or of a field pick its entries, and a sum over a repeated index
    multiplies. The star of a column of fields is the row of their conjugates.

    Parameters
    ----------
    table
        As for a `Meaning`.
    ranges
        For each index without limits, an `IndexRange` or a list of values. Within a sum
        over the index itself, the varying symbols of its range depend on it; a primed or
        numbered index needs keys with a wildcard, and `IndexRange.at`.

    Examples
    --------
    >>> from symbolic_core.matrices import evaluate, field, matrix
    >>> n = Size("n")
    >>> table = {"A": matrix("A", n), r"\phi": field("phi", n, 1)}
    >>> meaning = OpenMeaning(table, ranges={"j": IndexRange("j", n)})
    >>> evaluate(meaning.value(r"\sum_{jj'} \phi^*_j A^{-1}_{j'j} \phi_{j'}"))
    phi.H*A.T**(-1)*phi
    """

    def __init__(
        self, table: Mapping[Any, Any] | None = None, ranges: Mapping[Any, Any] | None = None
    ) -> None:
        listed = {k: [v] if isinstance(v, IndexRange) else v for k, v in (ranges or {}).items()}
        super().__init__(table, listed)

    def __ror__(self, other: Meaning) -> Self:
        return Meaning.__or__(Meaning.__or__(type(self)(), other), self)

    def large(self, operator: Node, body: Sequence[Node]) -> Any:
        if operator.core.text not in (r"\sum", r"\prod") or runs_over_signs(operator):
            return super().large(operator, body)
        indices = series.indices(operator)
        if operator.core.text == r"\sum":
            return self._nested(True, indices, row(body))
        # A product ends where its index is bound anew, as in \prod_k z_k e^{\sum_k x_k}.
        names = {index.name for index in indices}
        end = next((n for n, item in enumerate(body) if n and names & _bound_in(item)), len(body))
        product = self._nested(False, indices, row(body[:end]))
        rest = row([Node("number", "1"), *body[end:]])
        return operations.multiply(product, self.read(rest)) if body[end:] else product

    def _nested(self, is_sum: bool, indices: Sequence[series.Index], body: Node) -> Any:
        if not any(self._limits(index) for index in indices):
            return series.nested(self, is_sum, indices, body)
        index, *inner = indices
        if (limits := self._limits(index)) is None:
            raise UnresolvedError(f"Write the sum or product over {index.name} by itself.")
        label = sp.Dummy(index.name.core.text.removeprefix("\\"), integer=True)
        term = self.bind({index.name: label})._nested(is_sum, inner, body)
        if index.first == EMPTY and any(index.name in layer.ranges for layer in self._layers):
            term = self.range_of(index.name)[0].at(term, label)
        binder = sum_over if is_sum else product_over
        total = operations.entrywise(lambda part: binder(part, label, *limits), term)
        for excluded in map(self.read, index.excluded):
            single = term.xreplace({label: excluded})
            total = total - single if is_sum else total / single
        return total

    def _limits(self, index: series.Index) -> tuple[sp.Expr, sp.Expr] | None:
        """Those of an index whose range is open."""
        if index.values or index.stride > 1:
            return None
        if index.first == EMPTY:
            over = next(iter(self.range_of(index.name)), None)
            return over.limits if isinstance(over, IndexRange) else None
        limits = self.read(index.first), self.read(index.last)
        return limits if sp.Tuple(*limits).has(Size) else None

    def function(self, name: str) -> operations.Function:
        plain = super().function(name)
        if name not in _OF_ANY_SIZE or plain is not operations.FUNCTIONS[name]:
            return plain
        return lambda value: (_OF_ANY_SIZE[name] if _is_open(value) else plain)(value)

    def raised(self, value: Any, superscript: Node) -> Any:
        if superscript == _TRANSPOSED and _is_open(value):
            return self.function(operations.TRANSPOSE)(value)
        if superscript == _INVERTED and _is_open(value):
            return inverse(value)
        return super().raised(value, superscript)

    def squared_modulus(self, value: Any) -> Any:
        if _is_open(value):
            return operations.multiply(self.function(operations.ADJOINT)(value), value)
        return super().squared_modulus(value)

    def known(self, items: Sequence[Node]) -> Match | None:
        if match := super().known(items):
            return match
        base, sub, sup = items[0].scripts
        if base.is_bracketed and sub != EMPTY:
            value = self.read(script(base, EMPTY, sup))
            return Match(self._entry(value, sub)) if _is_open(value) else None
        return None

    def entry(self, items: Sequence[Node]) -> Match | None:
        base, sub, sup = items[0].scripts
        for name, operation in self.powers(script(base, EMPTY, sup)) if sub != EMPTY else ():
            match = self.known((name, *items[1:]))
            if match and _is_open(match.value):
                return Match(self._entry(self.raised(match.value, operation), sub), match.used)
        return super().entry(items)

    def _entry(self, value: Any, subscript: Node) -> Any:
        if value.has(MatrixEntry):
            raise UnresolvedError(f"The subscript {subscript} stands on an entry, not a matrix.")
        places = [self.read(item) for entry in subscript.entries for item in entry.items]
        return operations.entrywise(lambda block: symbols.entry(block, *places), value)


def _bound_in(item: Node) -> set[Node]:
    """The indices of the sums and products in an item."""
    binders = (
        node
        for node in item.walk()
        if node.kind == "script" and node.core.text in (r"\sum", r"\prod")
    )
    return {
        index.name
        for node in binders
        if not runs_over_signs(node)
        for index in series.indices(node)
    }


def _is_open(value: Any) -> bool:
    return isinstance(value, sp.Basic | sp.MatrixBase) and value.has(Letter)


def _starred(value: sp.Expr) -> sp.Expr:
    return symbols.adjoint(value) if value.has(Field) else symbols.conjugate(value)


def _blockwise(flip: operations.Function, mirrored: bool, value: Any) -> Any:
    whole = value.T if mirrored and operations.is_matrix(value) else value
    return operations.entrywise(flip, whole)


_OF_ANY_SIZE: dict[str, operations.Function] = {
    r"\det": det,
    r"\Tr": trace,
    operations.CONJUGATE: partial(_blockwise, _starred, False),
    operations.ADJOINT: partial(_blockwise, symbols.adjoint, True),
    operations.TRANSPOSE: partial(_blockwise, symbols.transpose, True),
}
