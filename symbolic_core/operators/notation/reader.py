"""The meaning of a syntax tree in which some letters are operators."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import reduce
from itertools import permutations, product
from typing import Any, Self

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.names import name_of
from symbolic_core.latex.reading import Match, Reader
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script, symbol
from symbolic_core.operators.adjoint import adjoint, without_stars
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.factors import (
    Position,
    Within,
    ZoneMomentum,
    before,
    kronecker_delta,
)
from symbolic_core.operators.generators import SPIN_KINDS, S, Species
from symbolic_core.operators.indices import (
    AXES,
    DOWN,
    SPIN_LABELS,
    UP,
    Integers,
    Label,
    N,
    Range,
    is_momentum,
)
from symbolic_core.operators.notation.declarations import Declarations
from symbolic_core.operators.notation.kets import Kets, spin_transition
from symbolic_core.operators.notation.limits import limits_of
from symbolic_core.operators.notation.names import (
    ARROWS,
    UNIT,
    has_accent,
    is_spin_label,
    is_vector,
    letter,
    levi_civita_indices,
    plain,
    slot_nodes,
    with_unit_marked,
)
from symbolic_core.operators.notation.sums import total
from symbolic_core.operators.setting import Setting
from symbolic_core.operators.states import Trace

_KET, _BRA = r"| \rangle", r"\langle |"
_INDEX_LETTERS = {*"ijklmnpqrs"} | words.commands("sigma alpha beta mu nu")
_TIMES = ("t", r"\tau")
_POSITIONS = ("r", "R", "x")
_AXES = dict(zip("xyz", AXES, strict=True)) | dict(zip("123", AXES, strict=True))
_WRAPPED = {"site": Position, "zone": ZoneMomentum}
_DEEPEST_DEFINITION = 30


class OperatorReader(Reader):
    """Reads one text, and the definitions and relations that were given with it."""

    def __init__(self, declared: Declarations, text: Node) -> None:
        self.declared, self.text = declared, text
        self.names: set[str] = set()
        """The scalars that have been met."""
        self._bound: dict[Node, Any] = {}
        self._depth = 0
        self._is_in_commutator = False
        self._index_letters = _INDEX_LETTERS | {
            part.text
            for node in text.walk()
            if letter(node) in declared.species
            and declared.species[letter(node)].kind in ("boson", "fermion")
            for part in node.scripts[1].walk()
            if part.kind == "symbol" and part.text.lstrip("\\").islower()
        }

    def bind(self, variables: Mapping[Node, Any]) -> Self:
        return self._with(_bound={**self._bound, **variables})

    def _with(self, **attributes: Any) -> Self:
        inner = copy(self)
        vars(inner).update(attributes)
        return inner

    def powers(self, item: Node) -> Iterator[tuple[Node, Node]]:
        yield item, EMPTY

    def function(self, name: str) -> operations.Function:
        if name in (operations.ADJOINT, operations.CONJUGATE):
            is_transposed = name == operations.ADJOINT
            return lambda x: self._adjoint(x.T if is_transposed and operations.is_matrix(x) else x)
        if name == r"\Tr":
            return lambda x: x.trace() if operations.is_matrix(x) else Trace(x)
        return super().function(name)

    def _adjoint(self, value: Any) -> Any:
        real = frozenset(self.names - self.declared.conjugated)
        return operations.entrywise(lambda entry: adjoint(entry, real), value)

    def read(self, node: Node) -> Any:
        if node.kind == "sum" and any(map(_is_conjugate_term, node.children)):
            return self._with_conjugates(node)
        if node.kind == "row" and (repeated := self._repeated_axis(node)) is not None:
            return reduce(operations.add, (self.bind({repeated: a}).read(node) for a in AXES))
        return super().read(node)

    def _with_conjugates(self, node: Node) -> Any:
        """h.c. stands for the terms before it that are not Hermitian already."""
        done, waiting = [], []
        for term in node.children:
            if not _is_conjugate_term(term):
                waiting.append(super().read(Node("sum", "", (term,))))
                continue
            if not waiting:
                raise UnresolvedError("h.c. has no term before it.")
            sign = 1 if term.text == "+" else -1
            if len(waiting) > 1 and not self._is_hermitian(waiting[-1]):
                done += [value for value in waiting if self._is_hermitian(value)]
                waiting = [value for value in waiting if value not in done]
            done += [*waiting, *(sign * self._adjoint(value) for value in waiting)]
            waiting = []
        return reduce(operations.add, done + waiting)

    def _is_hermitian(self, value: Any) -> bool:
        if operations.is_matrix(value):
            return False
        real = frozenset(self.names - self.declared.conjugated)
        difference = without_stars(value - self._adjoint(value), real)
        return not Expander(Setting.of(difference)).form(difference)

    def _repeated_axis(self, node: Node) -> Node | None:
        """An index of a Levi-Civita symbol that stands twice in a product is summed."""
        for item in node.items:
            if item.core.text in (r"\sum", r"\prod"):
                return None
            for name in levi_civita_indices(item):
                others = (
                    p for o in node.items if o != item for x in o.scripts[1:] for p in x.walk()
                )
                is_unbound = name not in self._bound and name.text not in _AXES
                if is_unbound and any(part == name for part in others):
                    return name
        return None

    def commutator(self, left: Any, right: Any, sign: int) -> Any:
        if operations.is_matrix(left) and operations.is_matrix(right):
            raise UnresolvedError("Write the commutator of two vectors by components.")
        return super().commutator(left, right, sign)

    def raised(self, value: Any, superscript: Node) -> Any:
        if value is not sp.E and self._is_in_commutator:
            return self._with(_is_in_commutator=False).raised(value, superscript)
        if value is sp.E and any(letter(node) in ("k", "q") for node in superscript.walk()):
            superscript = superscript.rewritten(self._position_as_site)
            if (
                symbol("i") not in self._bound
                and with_unit_marked(superscript).items != superscript.items
            ):
                inner = self.bind({symbol("i"): self._symbol(symbol("i"))})
                return inner.raised(value, with_unit_marked(superscript))
        return super().raised(value, superscript)

    def _position_as_site(self, node: Node) -> Node | None:
        """In a plane wave, r_j is the site j."""
        name, sub = letter(node), node.scripts[1]
        if name in _POSITIONS and name not in self.declared.species and sub != EMPTY:
            return Node("fence", "( )", (Node("slot", "", (sub,)),))
        return None

    # Sums

    def large(self, operator: Node, body: Sequence[Node]) -> Any:
        if operator.core.text not in (r"\sum", r"\prod"):
            raise UnresolvedError(f"{operator.core} is not read among operators; write a sum.")
        if operator.core.text == r"\prod":
            # A product ends where another begins that does not have its index.
            indices = {node for node in operator.scripts[1].walk() if letter(node)}
            for place, item in enumerate(body):
                if (
                    place
                    and item.core.text in words.LARGE
                    and not indices & {*row(body[place:]).walk()} - {*item.walk()}
                ):
                    return self.large(operator, body[:place]) * self.read(row(body[place:]))
        inside = [*operator.walk(), *row(body).walk()]

        def is_free(name: Node) -> bool:
            everywhere = list(self.text.walk()).count(name)
            is_used_outside = everywhere > inside.count(name) and not self._is_always_summed(name)
            return plain(name) in self._bound or is_used_outside

        return total(self, operator.core.text == r"\sum", limits_of(operator, is_free), row(body))

    def _is_always_summed(self, name: Node) -> bool:
        def stands_free(node: Node) -> bool:
            for item in node.items:
                if item.core.text in (r"\sum", r"\prod") and name in item.scripts[1].walk():
                    return False
                if item == name or any(map(stands_free, item.children)):
                    return True
            return False

        return not stands_free(self.text)

    def labels_of(self, name: Node, body: Node) -> Sequence[sp.Expr] | Range | None:
        """What an index without limits runs over, unless that is the lattice."""
        if name.core.text == r"\delta":
            return [sp.S.One, -sp.S.One]
        for node in body.walk():
            species = self.declared.species.get(letter(node))
            if name in levi_civita_indices(node):
                return AXES
            if species is not None and species.kind in SPIN_KINDS:
                component, indices, _ = self._spin_scripts(node)
                if component == name:
                    return AXES
                if name in indices and self._is_pauli_entry(species, indices):
                    return SPIN_LABELS
            if node.text in (_KET, _BRA) and name in node.walk() and self.declared.of_kind("boson"):
                return Integers(0, sp.oo)
        return SPIN_LABELS if is_spin_label(name) else None

    # Indices

    def slot(self, node: Node) -> sp.Expr:
        """The value of one index."""
        match node.kind:
            case "sum":
                signs = {"+": 1, "-": -1}
                if any(term.text not in signs for term in node.children):
                    raise UnresolvedError("A double sign stands for two formulas; write one.")
                return sp.Add(*(signs[t.text] * self.slot(t.children[0]) for t in node.children))
            case "row":
                return super().read(
                    row(Node("slot", "", (i,)) if letter(i) else i for i in node.items)
                )
            case "word":
                return Label(node.text)
            case "accent" if node.text == r"\bar":
                return -self.slot(node.children[0])
            case "group" | "fence":
                return self.slot(node.children[0])
        if not letter(node):
            return self.read(node)
        name = plain(node)
        if name in self._bound:
            return self._bound[name]
        constants = {ARROWS[0]: UP, ARROWS[1]: DOWN, "N": N, r"\pi": sp.pi, r"\infty": sp.oo}
        return constants[name.text] if name.text in constants else self._symbol(name)

    def _slots(self, subscript: Node, are_axes: bool = False) -> list[sp.Expr]:
        nodes = list(slot_nodes(subscript))

        def value(node: Node) -> sp.Expr:
            if node.kind != "symbol" or node in self._bound:
                return self.slot(node)
            if are_axes and node.text in "xyz":
                return _AXES[node.text]
            # A capital is a sublattice or a lead, unless it is a momentum or the last site.
            sizes = "NM" if symbol("R") in self.text.walk() else "NML"
            is_label = node.text.isupper() and len(node.text) == 1 and node.text not in sizes + "QK"
            return Label(node.text) if is_label else self.slot(node)

        return [*map(value, nodes)]

    def _symbol(self, name: Node) -> sp.Symbol:
        self.names |= {name_of(name), name_of(name.scripts[0])}
        return (
            sp.Symbol(name_of(name), positive=True)
            if name.text == r"\hbar"
            else sp.Symbol(name_of(name))
        )

    # Names

    def known(self, items: Sequence[Node]) -> Match | None:
        item = items[0]
        base, sub, sup = item.scripts
        if item.kind == "slot":
            return Match(self.slot(item.children[0]))
        if base.kind == "fence":
            return self._enclosed(items)
        if base.text in _WRAPPED and items[1:]:
            return Match(_WRAPPED[base.text](self.slot(items[1]), N), 2)
        if base == UNIT:
            return Match(self.raised(sp.I, sup))
        if base.text == r"\bar" and base.core.kind == "symbol":
            inner = script(base.children[0], sub)
            value = -self.read(inner) if is_spin_label(inner) else self._adjoint(self.read(inner))
            return Match(self.raised(value, sup))
        name = letter(item)
        if not name or name in words.LARGE or name in words.FUNCTIONS:
            return None
        operation = row(mark for mark in sup.items if mark != PRIME)
        if plain(item) in self._bound and not (name == "i" and self._bound[plain(item)] in AXES):
            value = self._bound[plain(item)]
            return Match(
                self.raised(value if value in AXES else value.xreplace({UP: 1}), operation)
            )
        if (defined := self._defined(item)) is not None:
            return Match(self.raised(defined, operation))
        if name in self.declared.species:
            return self._operator(self.declared.species[name], items)
        if name == "n" and (number := self._number_operator(item)) is not None:
            return Match(self.raised(number, sup))
        if name in ("i", "e", r"\pi", r"\infty", words.IDENTITY) and sub == EMPTY:
            return None
        if name == r"\delta" and len(pair := self._delta_indices(sub)) == 2:
            return Match(self.raised(kronecker_delta(*pair), sup))
        if indices := levi_civita_indices(item):
            return Match(_levi_civita([self._axis(index) for index in indices]))
        return self._scalar(items, operation)

    def _delta_indices(self, subscript: Node) -> list[sp.Expr]:
        if subscript.kind == "number" and len(subscript.text) == 2:
            return [sp.Integer(digit) for digit in subscript.text]
        return self._slots(subscript, are_axes=bool(self.declared.spins))

    def _enclosed(self, items: Sequence[Node]) -> Match | None:
        base, sub, sup = items[0].scripts
        if base.text == _BRA and (
            ends := [n for n, i in enumerate(items) if i.scripts[0].text == _KET]
        ):
            ket, below, above = items[ends[0]].scripts
            if above != EMPTY:  # a star or a power belongs to the whole matrix element
                element = self.read(row([*items[: ends[0]], script(ket, below)]))
                return Match(self.raised(element, above), ends[0] + 1)
        if base.text in (_KET, _BRA):
            used = 1
            while items[used:] and items[used].scripts[0].text in (base.text, r"\otimes"):
                used += 1
            kets = [item for item in items[:used] if item.kind != "operator"]
            state = Kets(self.declared, self.read, self.slot).state(kets)
            if base.text == _KET and items[used:] and items[used].scripts[0].text == _BRA:
                bra = self._enclosed(
                    [item for item in items[used:] if item.core.kind == "fence"][: len(kets)]
                )
                if bra and (transition := spin_transition(state, bra.value)) is not None:
                    return Match(transition, used + bra.used)
            return Match(
                self.raised(state if base.text == _KET else self._adjoint(state), sup), used
            )
        inside = base.children[0]
        if base.text == r"\langle \rangle":
            raise UnresolvedError(
                f"{base} names no state; use `average`, or write a bra and a ket."
            )
        if base.text == "[ ]" and inside.text == "<":
            return Match(before(*map(self.slot, inside.children), N))
        if base.text == "[ ]" and inside.text == r"\le \le":
            first, value, last = map(self.slot, inside.children)
            return Match(Within(value, first, last))
        if base.text in ("[ ]", r"\{ \}") and len(inside.entries) == 2:
            inner = self._with(_is_in_commutator=True)
            is_anti = base.text != "[ ]" or str(sub).strip() == "+"
            value = self.commutator(*map(inner.read, inside.entries), 1 if is_anti else -1)
            return Match(self.raised(value, sup))
        return None

    def _defined(self, item: Node) -> Any:
        given = list(slot_nodes(item.scripts[1]))
        for left, right in self.declared.definitions.get(letter(item), ()):
            wanted = list(slot_nodes(left.scripts[1]))
            if len(wanted) != len(given) or is_vector(left) != is_vector(item):
                continue
            if left.kind == "symbol" and left.text in ("N", "S") and not has_accent(item, r"\hat"):
                return None  # they get their values last, for they are also sizes and lengths
            if has_accent(left, r"\hat") and not has_accent(item, r"\hat") and not given:
                continue
            pairs = list(zip(wanted, given, strict=True))
            if all(letter(a) in self._index_letters or a == b for a, b in pairs):
                if self._depth > _DEEPEST_DEFINITION:
                    raise UnresolvedError(f"The definition of {left} refers to itself.")
                inner = copy(self)
                inner._bound, inner._depth = (
                    {plain(a): self.slot(b) for a, b in pairs},
                    self._depth + 1,
                )
                return inner.read(with_unit_marked(right) if symbol("i") in inner._bound else right)
        return None

    def _number_operator(self, item: Node) -> sp.Expr | None:
        particles, sub = self.declared.of_kind("boson", "fermion"), item.scripts[1]
        if not particles or not (
            sub != EMPTY or has_accent(item, r"\hat") or self._is_in_commutator
        ):
            return None
        nodes = list(slot_nodes(sub))
        if named := [s for s in particles if nodes and s.name == letter(nodes[0])]:
            particles, nodes = named, nodes[1:]
        if len(particles) > 1:
            first = particles[0].name
            raise UnresolvedError(
                f"With several species {item} is ambiguous; define it in given, as in "
                rf"n_j = {first}^\dagger_j {first}_j."
            )
        slots = self._slots(Node("list", " ".join("," * len(nodes[1:])), tuple(nodes)))
        has_spin = (
            len(slots) == 1
            and not is_spin_label(nodes[0])
            and any(
                letter(node) in (particles[0].name, "n")
                and any(map(is_spin_label, slot_nodes(node.scripts[1])))
                for node in self.text.walk()
            )
        )
        modes = [
            particles[0]("-", *slots, *spin) for spin in ([(UP,), (DOWN,)] if has_spin else [()])
        ]
        return sp.Add(*(mode.adjoint() * mode for mode in modes))

    def _operator(self, species: Species, items: Sequence[Node]) -> Match:
        item = items[0]
        _, sub, sup = item.scripts
        if species.kind in SPIN_KINDS:
            return self._spin(species, item)
        part = {"majorana": "", "hermitian": ""}.get(species.kind, "-")
        if species.kind == "canonical":
            part = "xp"[species.name.split().index(letter(item))]
        if PRIME in sup.items:
            raise UnresolvedError(
                f"{item} is another operator than {species.name}; give it its own letter."
            )
        slots, used = self._slots(sub, are_axes=species.is_free), 1
        if sub == EMPTY and items[1:] and (arguments := self._arguments(item, items[1])):
            slots, used = arguments, 2
            sup = row([*sup.items, *items[1].scripts[2].items])
        if str(sup).strip() == "+":
            sup = symbol(r"\dagger")
        return Match(self.raised(species(part, *slots), sup), used)

    def _spin_scripts(self, item: Node) -> tuple[Node, list[Node], Node]:
        """The component, the other indices, and the power or dagger."""
        _, sub, sup = item.scripts
        nodes, (first, *rest) = list(slot_nodes(sub)), sup.items or (EMPTY,)
        if sup.kind == "sum":
            sign = sup.children[0]
            return symbol(sign.text), nodes, sign.children[0]
        if is_vector(item):
            return EMPTY, nodes, sup
        if first.core.kind == "symbol" and first.text not in (r"\dagger", "*"):
            return first, nodes, row(rest)
        if sub.kind == "sum" and sub.children[0].children[0] == EMPTY:
            return symbol(sub.children[0].text), [], sup
        for place in (-1, 0) if nodes else ():
            if nodes[place].text in ("x", "y", "z"):
                return nodes.pop(place), nodes, sup
        is_contracted = any(n.text == r"\cdot" for n in self.text.walk()) or sup.text == "2"
        if (
            len(nodes) == 1
            and not (is_contracted and letter(item) != r"\sigma")
            and not self._has_sites(item)
        ):
            return nodes[0], [], sup
        return EMPTY, nodes, sup

    def _has_sites(self, item: Node) -> bool:
        """Whether this species has a component above and a site below, or a dot, somewhere."""
        return any(
            letter(node) == letter(item)
            and node.scripts[1] != EMPTY
            and (
                (node.scripts[2].kind in ("symbol", "sum") and node.scripts[2].text != r"\dagger")
                or node.text == r"\cdot"
            )
            for node in self.text.walk()
        ) or any(node.text == r"\cdot" for node in self.text.walk())

    def _is_pauli_entry(self, species: Species, indices: list[Node]) -> bool:
        is_greek = all(letter(index).startswith("\\") or letter(index) == "s" for index in indices)
        return species.kind == "pauli" and len(indices) == 2 and is_greek

    def _spin(self, species: Species, item: Node) -> Match:
        component, nodes, operation = self._spin_scripts(item)
        slots = self._slots(Node("list", " ".join("," * len(nodes[1:])), tuple(nodes)))
        if component == EMPTY and not (nodes or is_vector(item) or has_accent(item, r"\hat")):
            if species.kind == "pauli":
                raise UnresolvedError(f"{item} has no component; write one such as {item}^z.")
            return Match(self.raised(species.parameter, operation))

        def value(part: str) -> sp.Expr:
            if self._is_pauli_entry(species, nodes):
                return _pauli_entry(part, *slots)
            return species(part, *slots)

        if component == EMPTY:
            return Match(self.raised(sp.ImmutableMatrix([value(a) for a in "xyz"]), operation))
        if component.text in (r"\pm", r"\mp"):
            raise UnresolvedError("A double sign stands for two formulas; write one of them.")
        if component.text in ("+", "-"):
            return Match(self.raised(value(component.text), operation))
        if component.text == "0" and species.kind == "pauli":
            return Match(sp.S.One)
        axis = self._axis(component)
        return Match(
            self.raised(
                sp.Add(*(kronecker_delta(axis, a) * value(a.name) for a in AXES)), operation
            )
        )

    def _axis(self, node: Node) -> sp.Expr:
        value = (
            _AXES[node.text] if node.text in _AXES and node not in self._bound else self.slot(node)
        )
        if value.is_number and str(value) not in _AXES:
            raise UnresolvedError(f"{node} is no axis: x, y, z or 1, 2, 3.")
        return _AXES[str(value)] if value.is_number else value

    def _arguments(self, name: Node, following: Node) -> list[sp.Expr]:
        """The indices or the time in brackets after a name, which is then no factor."""
        bracket = following.scripts[0]
        if bracket.text != "( )" or is_momentum(sp.Symbol(letter(name))) or letter(name) in "NS":
            return []
        entries = bracket.children[0].entries
        parts = [part for entry in entries for term in entry.terms for part in term.children]
        names = [part for part in parts if part.kind != "number"]
        is_bound = [bool(letter(part)) and plain(part) in self._bound for part in names]
        is_index = [
            part == plain(part) or is_vector(part)
            if letter(part) in (*self._index_letters, *_TIMES)
            else False
            for part in names
        ]
        if (
            not names
            or name.core in names
            or any(letter(part) in self.declared.species for part in names)
        ):
            return []
        if any(
            letter(part) == "n" and not bound for part, bound in zip(names, is_bound, strict=True)
        ):
            return []
        if not all(a or b for a, b in zip(is_bound, is_index, strict=True)):
            return []
        return [*map(self.slot, entries)] if any(is_bound) or len(names) == len(parts) else []

    def _scalar(self, items: Sequence[Node], operation: Node) -> Match:
        item, used = items[0], 1
        name, sub = plain(item), item.scripts[1]
        stem = script(name.scripts[0], EMPTY, name.scripts[2])
        if name.text == "N" or (name.text == "S" and self.declared.of_kind("spin")):
            return Match(self.raised(N if name.text == "N" else S, operation))
        marks = [
            mark
            for mark in operation.items
            if (mark.text in (*_AXES, r"\perp") and mark.kind == "symbol")
            or (mark in self._bound and self._bound[mark] in AXES)
        ]
        if marks:  # a component, as in J^z
            labelled = "".join(str(self._bound.get(mark, mark)).lstrip("\\") for mark in marks)
            stem = script(stem.scripts[0], EMPTY, row([*stem.scripts[2].items, symbol(labelled)]))
            name, operation = (
                script(stem.scripts[0], sub, stem.scripts[2]),
                row(m for m in operation.items if m not in marks),
            )
        is_indexed = (
            any(
                letter(part)
                and (plain(part) in self._bound or letter(part) in (*self._index_letters, *ARROWS))
                for part in sub.walk()
            )
            and not is_momentum(sp.Symbol(name_of(stem)))
        ) or (sub.kind in ("list", "sum"))
        slots = self._slots(sub) if is_indexed else []
        if len(slots) == 1 and slots[0] in AXES:
            name, slots = script(name.scripts[0], symbol(slots[0].name), name.scripts[2]), []
        arguments = self._arguments(item, items[1]) if items[1:] else []
        if arguments:
            used, operation = 2, row([*operation.items, *items[1].scripts[2].items])

        def value(named: Node, base: Node) -> sp.Expr:
            if arguments:
                return sp.Function(self._symbol(base if slots else named).name)(*slots, *arguments)
            return (
                sp.IndexedBase(self._symbol(base))[tuple(slots)] if slots else self._symbol(named)
            )

        if (
            is_vector(item)
            and not is_momentum(sp.Symbol(name_of(stem)))
            and letter(item) not in _POSITIONS
        ):
            components = [
                value(
                    script(stem, symbol(axis)) if sub == EMPTY else script(stem, sub, symbol(axis)),
                    script(stem, EMPTY, symbol(axis)),
                )
                for axis in "xyz"
            ]
            return Match(self.raised(sp.ImmutableMatrix(components), operation), used)
        return Match(self.raised(value(name, stem), operation), used)


def _is_conjugate_term(term: Node) -> bool:
    letters = "".join(item.text for item in term.children[0].items)
    return ("." in letters and letters.replace(".", "").lower() in ("hc", "cc")) or (
        term.children[0].kind == "word" and letters.lower() == "hc"
    )


def _levi_civita(axes: list[sp.Expr]) -> sp.Expr:
    return sp.Add(
        *(
            sp.LeviCivita(*order)
            * sp.Mul(*(kronecker_delta(a, AXES[n]) for a, n in zip(axes, order, strict=True)))
            for order in permutations(range(3))
        )
    )


def _pauli_entry(part: str, first: sp.Expr, second: sp.Expr) -> sp.Expr:
    entries = {
        "x": (0, 1, 1, 0),
        "y": (0, -sp.I, sp.I, 0),
        "z": (1, 0, 0, -1),
        "+": (0, 1, 0, 0),
        "-": (0, 0, 1, 0),
    }
    places = zip(entries[part], product(SPIN_LABELS, repeat=2), strict=True)
    return sp.Add(
        *(x * kronecker_delta(first, a) * kronecker_delta(second, b) for x, (a, b) in places)
    )
