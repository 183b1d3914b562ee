"""What the label of a ket means, given the species that were declared."""

from collections.abc import Sequence

import sympy as sp

from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.names import name_of
from symbolic_core.latex.tree import EMPTY, Node
from symbolic_core.latex.vocabulary import commands
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.notation.names import ARROWS, letter, slot_nodes
from symbolic_core.operators.notation.scope import IndexScope
from symbolic_core.operators.species import product_state
from symbolic_core.operators.states import Bra, Ket, SpinProjection, abstract_ket

_VACUUM = ("vac", "vacuum", r"\emptyset", r"\varnothing")
_COUNTS = {"n", "m", "k", "l", "N"}
_AMPLITUDES = commands("alpha beta zeta xi eta") | {"z", "w"}


class KetReader:
    """Reads kets that stand side by side as one product state."""

    def __init__(self, scope: IndexScope) -> None:
        self.declared, self.read, self.read_slot = scope.declared, scope.read, scope.slot
        self.values: dict[sp.Expr, sp.Expr] = {}
        self.coherent: set[sp.Expr] = set()

    def state(self, kets: Sequence[Node]) -> sp.Expr:
        labels = [ket.scripts[0].children[0] for ket in kets]
        if len(kets) == 1 and labels[0].text.lower() in _VACUUM:
            return Ket()
        places = [tuple(map(self.read_slot, slot_nodes(ket.scripts[1]))) for ket in kets]
        if any(places):
            is_known = all(self._fill([*x.entries], p) for x, p in zip(labels, places, strict=True))
        else:
            is_known = self._fill([entry for label in labels for entry in label.entries], ())
        if is_known:
            return product_state(self.values, self.coherent)
        if len(kets) > 1:
            raise UnresolvedError("A product of unspecified kets is not read; give it one label.")
        return self._abstract(labels[0])

    def _fill(self, entries: list[Node], slots: tuple[sp.Expr, ...]) -> bool:
        if all(entry.text == "=" for entry in entries):
            return all(map(self._from_equation, entries))
        particles, spins = self.declared.of_kind("boson", "fermion"), self.declared.spins
        if len(entries) == 1 and all(item.text in ARROWS for item in entries[0].items):
            entries = list(entries[0].items)
        is_binary = not self.declared.of_kind("boson", "spin")
        if len(entries) == 1 and is_binary and entries[0].kind == "number":
            entries = [Node("number", digit) for digit in entries[0].text]
        if particles and [entry.text for entry in entries] == ["0"]:
            return True
        if len(spins) == 1 and spins[0].kind == "spin" and len(entries) == 2:
            is_length = self.read(entries[0]) == self.read(Node("symbol", "S"))
            entries = entries[1:] if is_length and entries[0].text not in ARROWS else entries
        arrows = [entry for entry in entries if entry.text in ARROWS]
        others = [entry for entry in entries if entry.text not in ARROWS]
        if not particles:
            return self._assign(spins, entries, slots)
        return self._assign(spins, arrows, slots) and self._assign(particles, others, slots)

    def _assign(
        self, species: list[Species], entries: list[Node], slots: tuple[sp.Expr, ...]
    ) -> bool:
        """One entry for each species in turn, or for the sites 1, 2, ... of the only one."""
        if not entries:
            return True
        if len(entries) == len(species):
            modes = [each("-", *slots) for each in species]
        elif len(species) == 1 and not slots:
            modes = [species[0]("-", site) for site in range(1, len(entries) + 1)]
        else:
            return False
        return all(self._set(mode, entry) for mode, entry in zip(modes, entries, strict=True))

    def _set(self, mode: Generator, entry: Node) -> bool:
        kind = mode.species.kind
        names = {
            node.text for node in _outside_subscripts(entry) if node.kind in ("symbol", "word")
        }
        if kind == "pauli" and entry.text in (*ARROWS, "0", "1"):
            self.values[mode.with_part("z")] = sp.Integer(
                1 if entry.text in (ARROWS[0], "0") else -1
            )
        elif kind == "spin" and entry.text in ARROWS:
            length = mode.species.parameter
            self.values[mode.with_part("z")] = length if entry.text == ARROWS[0] else -length
        elif kind == "spin" and names <= {"m", "S", r"\prime"}:
            self.values[mode.with_part("z")] = self.read(entry)
        elif kind in ("boson", "fermion") and names - {r"\prime"} <= _COUNTS:
            self.values[mode] = _as_count(self.read(entry))
        elif kind in ("boson", "fermion") and self._is_amplitude(kind, names):
            self._set_coherent(mode, entry)
        else:
            return False
        return True

    def _is_amplitude(self, kind: str, names: set[str]) -> bool:
        fields = {species.name for species in self.declared.of_kind("grassmann")}
        return bool(names & (_AMPLITUDES - fields if kind == "boson" else fields))

    def _set_coherent(self, mode: Generator, entry: Node) -> None:
        self.values[mode] = self.read(entry)
        self.coherent.add(mode)
        amplitudes = (node for node in entry.walk() if letter(node) in _AMPLITUDES)
        self.declared.conjugated |= set(map(name_of, amplitudes))

    def _from_equation(self, entry: Node) -> bool:
        r"""The explicit form: ``a^\dagger a = n``, ``a = z`` or ``S^z = m``."""
        left, right = self.read(entry.children[0]), entry.children[1]
        if left.is_Mul and left == left.args[-1].adjoint() * left.args[-1]:
            self.values[left.args[-1]] = _as_count(self.read(right))
        elif isinstance(left, Generator) and left.part == "z":
            self.values[left] = self.read(right)
        elif isinstance(left, Generator):
            self._set_coherent(left, right)
            self.declared.conjugated |= {s.name for s in self.values[left].free_symbols}
        else:
            raise UnresolvedError(f"{entry} does not give the state of a mode.")
        return True

    def _abstract(self, label: Node) -> Ket:
        name = letter(label)
        if name and not (name.islower() and len(name) == 1):
            base, sub, sup = label.scripts
            named = str(Node("script", "", (base, EMPTY, sup))) if sup != EMPTY else name
            return abstract_ket(named, *map(self.read_slot, slot_nodes(sub)))
        if label.kind == "word":
            return abstract_ket(str(label))
        return abstract_ket("", *map(self.read_slot, slot_nodes(label)))


def spin_transition(ket: sp.Expr, bra: sp.Expr) -> sp.Expr | None:
    """A ket and a bra of the same spins 1/2, as an operator that leaves all else alone."""
    if not (isinstance(ket, Ket) and isinstance(bra, Bra) and len(ket.args) == len(bra.args) > 0):
        return None
    product = sp.S.One
    for final, initial in zip(ket.args, bra.args, strict=True):
        if not (isinstance(final, SpinProjection) and final.args[0] == initial.args[0]):
            return None
        if (
            not {final.value, initial.value} <= {sp.S.Half, -sp.S.Half}
            or final.mode.species.parameter != sp.S.Half
        ):
            return None
        down, up = final.mode, final.mode.adjoint()
        if final.value != initial.value:
            product *= up if final.value > 0 else down
        else:
            product *= up * down if final.value > 0 else down * up
    return product


def _outside_subscripts(node: Node) -> list[Node]:
    children = node.children[::2] if node.kind == "script" else node.children
    return [node, *(part for child in children for part in _outside_subscripts(child))]


def _as_count(value: sp.Expr) -> sp.Expr:
    unknown = (s for s in value.atoms(sp.Symbol) if s.is_integer is None and not s.is_Dummy)
    return value.xreplace({s: sp.Symbol(s.name, integer=True, nonnegative=True) for s in unknown})
