"""The meaning of a syntax tree in which some letters are operators."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import takewhile
from typing import Any

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.reading import Match
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script, symbol
from symbolic_core.operators.adjoint import without_stars
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.factors import Position, Within, ZoneMomentum, before, kronecker_delta
from symbolic_core.operators.generators import SPIN_KINDS, Species
from symbolic_core.operators.indices import AXES, SPIN_LABELS, UP, N
from symbolic_core.operators.notation.kets import KetReader, spin_transition
from symbolic_core.operators.notation.names import (
    BRA,
    KET,
    UNIT,
    as_index,
    has_accent,
    is_conjugate_term,
    is_spin_label,
    is_vector,
    letter,
    levi_civita_indices,
    plain,
    slot_nodes,
    with_site_below,
    with_unit_marked,
)
from symbolic_core.operators.notation.scalars import scalar_value
from symbolic_core.operators.notation.scope import AXIS_NAMES, IndexScope
from symbolic_core.operators.notation.spins import levi_civita, spin_value
from symbolic_core.operators.notation.sums import LARGE, total
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import OperatorTrace

_WRAPPED = {"site": Position, "zone": ZoneMomentum}
_CONSTANTS = ("i", "e", r"\pi", r"\infty", words.IDENTITY)
_DEEPEST_DEFINITION = 30


class OperatorReader(IndexScope):
    _depth = 0
    _is_in_commutator = False

    def read(self, node: Node) -> Any:
        if node.kind == "sum" and any(map(is_conjugate_term, node.children)):
            return self._with_conjugates(node)
        if node.kind == "row" and (repeated := self._repeated_axis(node)) is not None:
            return reduce(operations.add, (self.bind({repeated: a}).read(node) for a in AXES))
        return super().read(node)

    def powers(self, item: Node) -> Iterator[tuple[Node, Node]]:
        yield item, EMPTY  # `known` reads the superscripts itself

    def function(self, name: str) -> operations.Function:
        if name == operations.CONJUGATE:
            return lambda x: operations.entrywise(self.adjoint, x)
        if name == operations.ADJOINT:
            return lambda x: x.T.applyfunc(self.adjoint) if x.is_Matrix else self.adjoint(x)
        if name == r"\Tr":
            return lambda x: x.trace() if x.is_Matrix else OperatorTrace(x)
        return super().function(name)

    def large(self, operator: Node, body: Sequence[Node]) -> Any:
        if operator.core.text not in LARGE:
            raise UnresolvedError(f"{operator.core} is not read among operators; write a sum.")
        return total(self, operator, body)

    def raised(self, value: Any, superscript: Node) -> Any:
        if value is not sp.E and self._is_in_commutator:
            return self.changed(_is_in_commutator=False).raised(value, superscript)
        if value is sp.E and any(letter(node) in ("k", "q") for node in superscript.walk()):
            superscript, i = superscript.rewritten(self._position_as_site), symbol("i")
            if i not in self.bound:  # a plane wave may have the free site i
                return self.bind({i: self.symbol(i)}).raised(value, with_unit_marked(superscript))
        return super().raised(value, superscript)

    def _position_as_site(self, node: Node) -> Node | None:
        """In a plane wave, r_j is the site j."""
        if not self.is_position(node):
            return None
        return Node("fence", "( )", (as_index(node.scripts[1]),))

    def _with_conjugates(self, node: Node) -> Any:
        """h.c. stands for the terms before it, but for those that are Hermitian already."""
        done: list[sp.Expr] = []
        waiting: list[sp.Expr] = []
        for term in node.children:
            if not is_conjugate_term(term):
                waiting.append(super().read(Node("sum", "", (term,))))
                continue
            if not waiting or any(value.is_Matrix for value in waiting):
                raise UnresolvedError("h.c. must follow a term that is no vector or matrix.")
            mirrored = [
                value for value in waiting if not (waiting[1:] and self._is_hermitian(value))
            ]
            sign = 1 if term.text == "+" else -1
            done += [*waiting, *(sign * self.adjoint(value) for value in mirrored or waiting)]
            waiting = []
        return reduce(operations.add, done + waiting)

    def _is_hermitian(self, value: sp.Expr) -> bool:
        difference = without_stars(value - self.adjoint(value), self.real)
        return not Expander(OperatorSetting.of(difference)).form(difference)

    def _repeated_axis(self, node: Node) -> Node | None:
        """An index of a Levi-Civita symbol that stands twice in a product is summed."""
        for item in takewhile(lambda item: item.core.text not in LARGE, node.items):
            others = (part for other in node.items if other != item for part in other.walk())
            scripts = (index for part in others for index in part.scripts[1:])
            used = {part for index in scripts for part in index.walk()}
            for name in levi_civita_indices(item):
                if name in used and name not in self.bound and name.text not in AXIS_NAMES:
                    return name
        return None

    def known(self, items: Sequence[Node]) -> Match | None:
        item = items[0]
        base, sub, sup = item.scripts
        if item.kind == "index":
            return Match(self.slot(item.children[0]))
        if base.text in (KET, BRA):
            return self._state(items)
        if base.kind == "fence":
            return self._bracket(item)
        if base.kind == "script" and letter(base) in self.declared.species:  # {a^\dagger}^2
            name, below, above = base.scripts
            return Match(
                self.raised(self.read(script(name, row([*below.items, *sub.items]), above)), sup)
            )
        if base.text in _WRAPPED and items[1:]:
            return Match(_WRAPPED[base.text](self.slot(items[1]), N), 2)
        if base == UNIT:
            return Match(self.raised(sp.I, sup))
        if base.text == r"\bar" and letter(inner := script(base.children[0], sub)):
            value = -self.read(inner) if is_spin_label(inner) else self.adjoint(self.read(inner))
            return Match(self.raised(value, sup))
        is_name = letter(item) not in ("", *words.LARGE, *words.FUNCTIONS)
        return self._name(items) if is_name else None

    def _name(self, items: Sequence[Node]) -> Match | None:
        item, name = items[0], letter(items[0])
        _, sub, sup = item.scripts
        operation = row(mark for mark in sup.items if mark != PRIME)
        if self.is_bound(item) and (value := self.bound[plain(item)]) not in AXES:
            return Match(self.raised(value.xreplace({UP: 1}), operation))
        if (defined := self._defined(item)) is not None:
            return Match(self.raised(defined, operation))
        if (species := self.declared.species.get(name)) is not None:
            if species.kind in SPIN_KINDS:
                return spin_value(self, species, items)
            return self._operator(species, items)
        if item.scripts[0].kind == "accent" and item.core.text in self.declared.species:
            raise UnresolvedError(
                f"{item} is another operator than {item.core}; declare it, or define it in given."
            )
        if name == "n" and (number := self._number_operator(items)) is not None:
            return number
        if name == r"\mathbb{I}" and sub == EMPTY:
            return Match(sp.S.One)
        if name in _CONSTANTS and sub == EMPTY:
            return None
        if name == r"\delta" and len(pair := self._delta_indices(sub)) == 2:
            return Match(self.raised(kronecker_delta(*pair), sup))
        if indices := levi_civita_indices(item):
            return Match(levi_civita([*map(self.axis, indices)]))
        return scalar_value(self, items)

    def _delta_indices(self, subscript: Node) -> list[sp.Expr]:
        if subscript.kind == "number" and len(subscript.text) == 2:
            return [*map(sp.Integer, subscript.text)]
        return self.slots(slot_nodes(subscript), has_axes=bool(self.declared.spins))

    def _state(self, items: Sequence[Node]) -> Match:
        base, _, sup = items[0].scripts
        ends = [place for place, item in enumerate(items) if item.scripts[0].text == KET]
        if base.text == BRA and ends and items[ends[0]].scripts[2] != EMPTY:
            # A star or a power belongs to the whole matrix element.
            ket, below, above = items[ends[0]].scripts
            element = self.read(row([*items[: ends[0]], script(ket, below)]))
            return Match(self.raised(element, above), ends[0] + 1)
        factors = list(
            takewhile(lambda item: item.scripts[0].text in (base.text, r"\otimes"), items)
        )
        state = KetReader(self).state([item for item in factors if item.kind != "operator"])
        if base.text == BRA:
            return Match(self.raised(self.adjoint(state), sup), len(factors))
        bras = list(takewhile(lambda item: item.scripts[0].text == BRA, items[len(factors) :]))
        if bras and (transition := spin_transition(state, self._state(bras).value)) is not None:
            return Match(transition, len(factors) + len(bras))
        return Match(self.raised(state, sup), len(factors))

    def _bracket(self, item: Node) -> Match | None:
        """A commutator, or a condition in square brackets that is 1 if it holds."""
        base, sub, sup = item.scripts
        inside = base.children[0]
        if base.text == r"\langle \rangle":
            raise UnresolvedError(f"{base} names no state; use average, or write a bra and a ket.")
        if base.text == "[ ]" and inside.text == "<":
            first, second = map(self.slot, inside.children)
            return Match(before(first, second, N))
        if base.text == "[ ]" and inside.text == r"\le \le":
            first, value, last = map(self.slot, inside.children)
            return Match(Within(value, first, last))
        if base.text not in ("[ ]", r"\{ \}") or len(inside.entries) != 2:
            return None
        left, right = map(self.changed(_is_in_commutator=True).read, inside.entries)
        if left.is_Matrix and right.is_Matrix:
            raise UnresolvedError("Write the commutator of two vectors by components.")
        sign = 1 if base.text != "[ ]" or str(sub).strip() == "+" else -1
        return Match(self.raised(self.commutator(left, right, sign), sup))

    def _defined(self, item: Node) -> Any:
        given = list(slot_nodes(item.scripts[1]))
        for left, right in self.declared.definitions.get(letter(item), ()):
            wanted = list(slot_nodes(left.scripts[1]))
            if len(wanted) != len(given) or is_vector(left) != is_vector(item):
                continue
            # N and S get their values last, for they are also the size and the length.
            is_a_size = left.text in ("N", "S")
            is_a_number = has_accent(left, r"\hat") and not (has_accent(item, r"\hat") or given)
            pairs = [
                (a, b) for a, b in zip(wanted, given, strict=True) if self.is_index(a) or a != b
            ]
            if is_a_size or is_a_number or not all(self.is_index(a) for a, _ in pairs):
                continue
            if self._depth > _DEEPEST_DEFINITION:
                raise UnresolvedError(f"The definition of {left} refers to itself.")
            bound = {plain(a): self.slot(b) for a, b in pairs}
            inner = self.changed(bound=bound, _depth=self._depth + 1)
            return inner.read(with_unit_marked(right) if symbol("i") in bound else right)
        return None

    def _number_operator(self, items: Sequence[Node]) -> Match | None:
        """n with an index or a hat, or inside a commutator. Beside spin labels, n_j has both."""
        item, particles = items[0], self.declared.of_kind("boson", "fermion")
        nodes, power = list(slot_nodes(item.scripts[1])), item.scripts[2]
        inside = items[1].children[0].entries if items[1:] and items[1].text == "( )" else ()
        has_arguments = any(map(self.is_bound, inside))
        if has_arguments:
            nodes = [*inside, *nodes]
        if not (particles and (nodes or has_accent(item, r"\hat") or self._is_in_commutator)):
            return None
        if named := [
            species for species in particles if nodes and species.name == letter(nodes[0])
        ]:
            particles, nodes = named, nodes[1:]
        species, *others = particles
        if others:
            raise UnresolvedError(
                f"With several species {item} is ambiguous; define it in given, as in "
                rf"n_j = {species.name}^\dagger_j {species.name}_j."
            )
        related = (node for node in self.text.walk() if letter(node) in (species.name, "n"))
        has_spin = any(is_spin_label(i) for node in related for i in slot_nodes(node.scripts[1]))
        lacks_spin = has_spin and not any(is_spin_label(p) for node in nodes for p in node.walk())
        labels = [[label] for label in SPIN_LABELS] if lacks_spin else [[]]
        modes = (species("-", *self.slots(nodes), *label) for label in labels)
        number = sp.Add(*(mode.adjoint() * mode for mode in modes))
        return Match(self.raised(number, power), 2 if has_arguments else 1)

    def _operator(self, species: Species, items: Sequence[Node]) -> Match:
        item = with_site_below(items[0])
        _, sub, sup = item.scripts
        part = "" if species.kind in ("majorana", "hermitian") else "-"
        if species.kind == "canonical":
            part = "xp"[species.name.split().index(letter(item))]
        if PRIME in sup.items:
            raise UnresolvedError(f"{item} is another operator than {letter(item)}; rename it.")
        if str(sup).strip() in ("+", "-") and part == "-":
            sup = symbol(r"\dagger") if str(sup).strip() == "+" else EMPTY
        slots = self.slots(slot_nodes(sub), has_axes=species.is_free)
        if species.is_free:
            arguments = self.arguments(item, items[1]) if items[1:] else []
        else:
            arguments = self.site_arguments(items)
        if arguments:
            sup = row([*sup.items, *items[1].scripts[2].items])
        return Match(self.raised(species(part, *arguments, *slots), sup), 2 if arguments else 1)
