"""Matrices, vectors, operators and states."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.latex import UnresolvedError, operations
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.products import Piece
from symbolic_core.latex.reading import Match
from symbolic_core.latex.tree import EMPTY, Node, row, symbol
from symbolic_core.latex.vocabulary import commands
from symbolic_core.manuscript import letters, terms
from symbolic_core.manuscript.annotations import Assumption, Caveat
from symbolic_core.manuscript.elaboration.names import NameReader
from symbolic_core.manuscript.symbols import ANGLES, BRA, BRACES, KET, Trait

# Where authors choose another branch, or mean degrees.
_BY_CONVENTION: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(commands("ln log sqrt arccot"), lambda x: x.is_negative),
    **dict.fromkeys(commands("sin cos tan cot"), lambda x: x != 0 and (x / 15).is_Integer),
    r"\arg": lambda z: z.is_negative or sp.im(z).is_negative,
    r"\sgn": lambda x: x == 0,
}
_DEFERRED: dict[str, operations.Function] = {
    r"\det": terms.DeterminantOf,
    r"\Tr": terms.TraceOf,
    operations.TRANSPOSE: terms.Transpose,
    operations.MODULUS: terms.Modulus,
}
_LONG_ARGUMENTS = {r"\ln": sp.log, r"\Re": sp.re, r"\Im": sp.im} | {
    f"\\{name}": getattr(sp, name)
    for name in ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
}
_POSITIONS = frozenset(map(symbol, "xyz"))
_TIMES = {r"\cdot": terms.Dot, r"\times": terms.Cross, r"\otimes": terms.TensorProduct}


class AlgebraReader(NameReader):
    """Leaves every operation on matrices unevaluated, since a name may turn out to be one."""

    def read_anew(self, node: Node) -> Any:
        if (
            node.kind == "sum"
            and node.children[1:]
            and letters.stands_for_conjugate(node.children[-1])
        ):
            return self._with_conjugate(node.children[:-1], node.children[-1].text)
        return super().read_anew(node)

    def _with_conjugate(self, written: Sequence[Node], sign: str) -> Any:
        parts = [Node("sum", "", tuple(written[start:])) for start in range(len(written))]
        options = tuple(f"the conjugate is that of {part}" for part in parts)
        ambiguity = Ambiguity("conjugate", EMPTY, options, len(options))
        mirrored = self.read(parts[self.choose(ambiguity)])
        if mirrored.is_commutative:
            self.recorder.add(Caveat("It is not stated what is complex.", "complex ..."))
        return self.read(parts[0]) + mirrored.adjoint() * (1 if sign == "+" else -1)

    def function(self, name: str) -> operations.Function:
        if name in _DEFERRED:
            return _DEFERRED[name]
        if name == r"\diag":
            return lambda *entries: _array(sp.diag(*entries).tolist())
        plain = super().function(name)

        def apply(value: Any, *more: Any) -> Any:
            if name in _BY_CONVENTION and value.is_number and _BY_CONVENTION[name](value):
                reason = f"The value of {name} at {value} is a matter of convention."
                self.recorder.add(Caveat(reason, grave=True))
            if name == r"\log" and not more:
                options = ("", "log has the base 2", "log has the base 10")
                if choice := self.choose(Ambiguity("base", EMPTY, options, plausible=1)):
                    return plain(value, (2, 10)[choice - 1])
            if name in (operations.CONJUGATE, operations.ADJOINT) and not value.is_commutative:
                return _mirrored(value, name)
            if name in _LONG_ARGUMENTS and not more:
                return terms.built(_LONG_ARGUMENTS[name], [value])
            return plain(value, *more)

        return apply

    def raised(self, value: Any, superscript: Node) -> Any:
        if superscript in (symbol("T"), Node("word", "T")) and not value.is_commutative:
            return terms.Transpose(value)
        return super().raised(value, superscript)

    def squared_modulus(self, value: Any) -> Any:
        return terms.Modulus(value) ** 2

    def times(self, operator: str, left: Any, right: Any) -> Any:
        if operator not in _TIMES:
            return super().times(operator, left, right)
        is_plain = operator != r"\otimes" and (left.is_number or right.is_number)
        return left * right if is_plain else _TIMES[operator](left, right)

    def commutator(self, left: Any, right: Any, sign: int) -> Any:
        if left.is_commutative and right.is_commutative:
            raise UnresolvedError("What stands in the commutator is not known to be an operator.")
        if sign == 1 and (BRACES, Trait.POISSON) in self.symbols.facts:
            # Its algebra is that of a commutator, but for the order of factors.
            self.recorder.add(Assumption("braces are a Poisson bracket"))
            return -sp.I * super().commutator(left, right, -1)
        return super().commutator(left, right, sign)

    def _matrix(self, lines: Sequence[Sequence[Node]]) -> Any:
        if not lines or len(set(map(len, lines))) != 1:
            raise UnresolvedError("The rows of a matrix differ in length.")
        return _array([[self.read(cell) for cell in line] for line in lines])

    def _fence(self, node: Node) -> Any:
        inside = node.children[0]
        if node.text == "( )" and len(inside.entries) == 2:
            self.recorder.add(Caveat(f"{node} may be an inner product.", grave=True))
        return super()._fence(node)

    def _compound(self, item: Node) -> Match | None:
        base, sub, sup = item.scripts
        if base.kind == "fence" and base.text in (BRA, KET):
            ket = self._ket(base.children[0], sub)
            return Match(self.raised(ket.adjoint() if base.text == BRA else ket, sup))
        if base.kind == "fence" and base.text == ANGLES:
            label = sp.Symbol(str(sub) or "-")
            return Match(self.raised(terms.Average(self.read(base.children[0]), label), sup))
        is_barred = base[:2] == ("accent", r"\bar") and not letters.is_name(base)
        if is_barred and not any(node.text in ("i", "z", "*") for node in base.walk()):
            mean = terms.Average(self.read(base.children[0]), sp.Symbol("bar"))
            return Match(self.raised(mean, sup))
        if base.is_bracketed and sub != EMPTY and sup == EMPTY:
            if str(sub) in ("+", "-") and len(pair := base.children[0].entries) == 2:
                left, right = map(self.read, pair)
                return Match(self.commutator(left, right, 1 if str(sub) == "+" else -1))
            if not (value := self.read(base)).is_commutative:
                return Match(terms.EntryOf(value, *self.indices(sub)[1]))
        return super()._compound(item)

    def _ket(self, label: Node, space: Node) -> Any:
        shape, indices = replace(self, variables=self.variables | _POSITIONS).indices(label)
        return terms.Head(f"|{shape}" + (f";{space}" if space != EMPTY else ""), "state")(*indices)

    def _pieces(self, items: Sequence[Node]) -> list[Piece]:
        """What stands between a bra and a ket becomes one number."""
        items = list(items)
        for end, ket in enumerate(items):
            bras = [p for p in range(end) if items[p].scripts[0].text == BRA]
            is_whole = bras and (bras[-1], end) == (0, len(items) - 1) and ket.scripts[2] == EMPTY
            if ket.scripts[0].text != KET or not bras:
                continue
            if is_whole:
                body = self.read(row(items[1:-1])) if items[2:] else sp.S.One
                value = terms.Bracket(self.read(items[0]) * body * self.read(ket))
                return [Piece("factor", value, row(items))]
            base, sub, sup = ket.scripts
            inner = row([*items[bras[-1] : end], Node("script", "", (base, sub, EMPTY))])
            inner = inner if sub != EMPTY else row([*items[bras[-1] : end], base])
            group = Node("group", "", (inner,))
            grouped = group if sup == EMPTY else Node("script", "", (group, EMPTY, sup))
            return self._pieces([*items[: bras[-1]], grouped, *items[end + 1 :]])
        return super()._pieces(items)


def _array(rows: Sequence[Sequence[Any]]) -> Any:
    return terms.Array(sp.Integer(len(rows[0])), *(entry for line in rows for entry in line))


def _mirrored(value: Any, mark: str) -> Any:
    """A star on a product of operators keeps their order, and so is left unread."""
    if mark == operations.CONJUGATE and not isinstance(value, terms.Quantity):
        return sp.conjugate(value, evaluate=False)
    return value.adjoint()
