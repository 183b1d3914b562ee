"""The part of the reader that knows indices: which are bound, and what a subscript holds."""

import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import Any, Self

import sympy as sp

from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.names import name_of
from symbolic_core.latex.reading import Reader
from symbolic_core.latex.tree import EMPTY, Node, row, symbol
from symbolic_core.latex.vocabulary import KNOWN, commands
from symbolic_core.operators.adjoint import adjoint
from symbolic_core.operators.indices import AXES, DOWN, UP, Label, N, is_momentum
from symbolic_core.operators.notation.declarations import Declarations
from symbolic_core.operators.notation.names import ARROWS, POSITIONS, as_index, letter, plain

AXIS_NAMES = dict(zip("xyz123", AXES * 2, strict=True))
_USUAL_INDICES = {*"ijklmnpqrs"} | commands("sigma alpha beta mu nu")
_COMMAND = re.compile(r"\\[A-Za-z]+")
_SYMBOL_COMMANDS = KNOWN | {*ARROWS} | commands("imath jmath Box square triangle star")
_TIMES = ("t", r"\tau")
_CONSTANTS = {ARROWS[0]: UP, ARROWS[1]: DOWN, "N": N, r"\pi": sp.pi, r"\infty": sp.oo}


class IndexScope(Reader):
    """Reads one text, and the definitions and relations that were given with it."""

    def __init__(self, declared: Declarations, text: Node) -> None:
        self.declared, self.text = declared, text
        self.bound: dict[Node, Any] = {}
        self.names: set[str] = set()
        """The scalars that have been met."""
        particles = {species.name for species in declared.of_kind("boson", "fermion")}
        subscripts = (node.scripts[1] for node in text.walk() if letter(node) in particles)
        used = {part.text for sub in subscripts for part in sub.walk() if part.kind == "symbol"}
        self._index_letters = _USUAL_INDICES | {name for name in used if name.islower()}

    def bind(self, variables: Mapping[Node, Any]) -> Self:
        return self.changed(bound={**self.bound, **variables})

    def changed(self, **attributes: Any) -> Self:
        inner = copy(self)
        vars(inner).update(attributes)
        return inner

    @property
    def real(self) -> frozenset[str]:
        return frozenset(self.names - self.declared.conjugated)

    def adjoint(self, value: sp.Expr) -> sp.Expr:
        return adjoint(value, self.real)

    def symbol(self, name: Node) -> sp.Symbol:
        base, sub, _ = name.scripts
        is_component = sub.text in ("x", "y", "z") and self.is_bound(base)
        if is_component or any(map(self.is_bound, sub.walk())):
            raise UnresolvedError(
                f"{name} depends on a summed index in a way that is not read. In more dimensions, "
                r"give each axis an index, as in \sum_{k_x, k_y} c_{k_x, k_y}."
            )
        if _COMMAND.fullmatch(command := name.core.text) and command not in _SYMBOL_COMMANDS:
            raise UnresolvedError(f"{command} is not known; write out what it stands for.")
        self.names |= {name_of(name), name_of(name.scripts[0])}
        return sp.Symbol(name_of(name), positive=True if name.text == r"\hbar" else None)

    def is_bound(self, node: Node) -> bool:
        return bool(letter(node)) and plain(node) in self.bound

    def is_index(self, node: Node) -> bool:
        return self.is_bound(node) or letter(node) in self._index_letters

    def is_position(self, node: Node) -> bool:
        """Whether it is like the r_j that stands for the site j."""
        name = letter(node)
        return name in POSITIONS and name not in self.declared.species and node.scripts[1] != EMPTY

    def slot(self, node: Node) -> sp.Expr:
        """The value of one index."""
        match node.kind:
            case "sum":
                if any(term.text not in "+-" for term in node.children):
                    raise UnresolvedError("A double sign stands for two formulas; write one.")
                parts = ((term.text, self.slot(term.children[0])) for term in node.children)
                return sp.Add(*(value if sign == "+" else -value for sign, value in parts))
            case "row":
                return self.read(row(as_index(i) if letter(i) else i for i in node.items))
            case "word":
                return Label(node.text)
            case "accent" if node.text == r"\bar":
                return -self.slot(node.children[0])
            case "fence" if node.text == "| |":
                return abs(self.slot(node.children[0]))
            case "group" | "fence":
                return self.slot(node.children[0])
        if not letter(node):
            return self.read(node)
        if (name := plain(node)) in self.bound:
            return self.bound[name]
        if self.is_position(node) and any(map(self.is_bound, node.scripts[1].walk())):
            return self.slot(node.scripts[1])
        return _CONSTANTS[name.text] if name.text in _CONSTANTS else self.symbol(name)

    def slots(self, nodes: Iterable[Node], has_axes: bool = False) -> list[sp.Expr]:
        """A capital is a sublattice or a lead, unless it is a momentum or the last site."""
        not_labels = "QKNM" if symbol("R") in self.text.walk() else "QKNML"

        def value(node: Node) -> sp.Expr:
            if node.kind != "symbol" or node in self.bound or len(node.text) > 1:
                return self.slot(node)
            if has_axes and node.text in AXIS_NAMES:
                return AXIS_NAMES[node.text]
            is_label = node.text.isupper() and node.text not in not_labels
            return Label(node.text) if is_label else self.slot(node)

        return [*map(value, nodes)]

    def axis(self, node: Node) -> sp.Expr:
        if node.text in AXIS_NAMES and node not in self.bound:
            return AXIS_NAMES[node.text]
        if not (value := self.slot(node)).is_number:
            return value
        if str(value) not in AXIS_NAMES:
            raise UnresolvedError(f"{node} is no axis: x, y, z or 1, 2, 3.")
        return AXIS_NAMES[str(value)]

    def arguments(self, name: Node, following: Node) -> list[sp.Expr]:
        """The indices or the time in brackets after a name, as in V(i - j). Else it is a factor."""
        bracket, stem = following.scripts[0], letter(name)
        is_a_factor = is_momentum(sp.Symbol(stem)) or stem in ("N", "S")
        if bracket.text != "( )" or (is_a_factor and not self._is_operator_name(name)):
            return []
        entries = bracket.children[0].entries
        parts = [term.children[0] for entry in entries for term in entry.terms]
        names = [part for part in parts if part.kind != "number"]

        def is_variable(part: Node) -> bool:
            if self.is_bound(part):
                return True
            is_plain = letter(part) not in (stem, "n", *self.declared.species)
            is_usual = self.is_index(part) or letter(part) in _TIMES
            return is_plain and is_usual and set(part.scripts[2].items) <= {symbol(r"\prime")}

        has_offset = len(names) < len(parts) and not any(map(self.is_bound, names))
        is_a_sign = following.scripts[2] != EMPTY and str(bracket.children[0]).strip() == "-1"
        is_a_value = not names and len(parts) == len(entries) and not is_a_sign
        # A factor would need no brackets around one letter.
        is_lone = bracket == following and self._is_scalar_letter(bracket.children[0])
        is_call = (
            is_a_value or is_lone or (names and all(map(is_variable, names)) and not has_offset)
        )
        return [*map(self.slot, entries)] if is_call else []

    def site_arguments(self, items: Sequence[Node]) -> list[sp.Expr]:
        """The same after an operator that has an algebra, which holds only at equal times."""
        arguments = self.arguments(*items[:2]) if items[1:] else []
        if any(argument.has(sp.Symbol("t"), sp.Symbol("tau")) for argument in arguments):
            raise UnresolvedError(f"{row(items[:2])} depends on time; its commutators are unknown.")
        return arguments

    def _is_operator_name(self, name: Node) -> bool:
        """A bare S is the length of the spin, as in S(S + 1)."""
        return letter(name) in self.declared.species and name != symbol("S")

    def _is_scalar_letter(self, node: Node) -> bool:
        is_an_operator = node.text in (*self.declared.species, *self.declared.definitions)
        return node.kind == "symbol" and not is_an_operator
