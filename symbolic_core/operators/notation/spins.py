"""Spins and Pauli matrices: components, vectors, entries, and the Levi-Civita symbol."""

from collections.abc import Sequence
from itertools import pairwise, permutations, product
from typing import NamedTuple

import sympy as sp

from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.reading import Match
from symbolic_core.latex.tree import EMPTY, Node, row, symbol
from symbolic_core.operators.factors import kronecker_delta
from symbolic_core.operators.generators import Species
from symbolic_core.operators.indices import AXES, SPIN_LABELS
from symbolic_core.operators.notation.names import (
    COMPONENTS,
    has_accent,
    is_vector,
    letter,
    slot_nodes,
    with_site_below,
)
from symbolic_core.operators.notation.scope import IndexScope

_PAULI_ENTRIES = {
    "x": (0, 1, 1, 0),
    "y": (0, -sp.I, sp.I, 0),
    "z": (1, 0, 0, -1),
    "+": (0, 1, 0, 0),
    "-": (0, 0, 1, 0),
}


class SpinScripts(NamedTuple):
    component: Node
    """Empty for the whole vector."""
    indices: list[Node]
    operation: Node
    """A power or a dagger."""


def spin_scripts(item: Node, species: Species, text: Node) -> SpinScripts:
    """The component stands above, or below if it is x, y, z, a sign, or the only index."""
    _, sub, sup = item.scripts
    indices, (first, *rest) = list(slot_nodes(sub)), sup.items or (EMPTY,)
    if letter(item) != species.name:  # X, Y or Z
        _, sub, sup = with_site_below(item).scripts
        return SpinScripts(symbol(letter(item).lower()), list(slot_nodes(sub)), sup)
    if (below := str(sub).strip()) in COMPONENTS and _is_a_site(first, text):
        site = first.children[0] if first.text == "( )" else first
        return SpinScripts(symbol(below), list(slot_nodes(site)), row(rest))
    if first.text == "( )":
        return spin_scripts(with_site_below(item), species, text)
    if sup.kind == "sum":
        return SpinScripts(symbol(sup.children[0].text), indices, sup.children[0].children[0])
    if is_vector(item):
        return SpinScripts(EMPTY, indices, sup)
    if first.core.kind == "symbol" and first.text not in (r"\dagger", "*"):
        return SpinScripts(first, indices, row(rest))
    if sub.kind == "sum" and sub.children[0].children[0] == EMPTY:
        return SpinScripts(symbol(sub.children[0].text), [], sup)
    for place in (-1, 0) if indices else ():
        if indices[place].text in ("x", "y", "z"):
            return SpinScripts(indices.pop(place), indices, sup)
    if len(indices) != 1 or _is_dotted(species, text):
        return SpinScripts(EMPTY, indices, sup)
    if not _has_sites(species, text):
        return SpinScripts(indices[0], [], sup)
    if sup.text == "2":
        return SpinScripts(EMPTY, indices, sup)
    raise UnresolvedError(f"{item} has no component; write one, as in {item}^z, or a dot product.")


def _is_a_site(superscript: Node, text: Node) -> bool:
    """Beside a component below: anything in brackets, or a summed index with any shift."""
    sums = (node.scripts[1] for node in text.walk() if node.core.text in (r"\sum", r"\prod"))
    summed = {part for limits in sums for part in limits.walk() if part.kind == "symbol"}
    return superscript.text == "( )" or bool(summed & {*superscript.walk()})


def _is_dotted(species: Species, text: Node) -> bool:
    pairs = (pair for node in text.walk() for pair in pairwise(node.items))
    return any(
        {r"\cdot", species.name} == {a.text or letter(a), b.text or letter(b)} for a, b in pairs
    )


def _has_sites(species: Species, text: Node) -> bool:
    """Whether the text shows that a subscript of this species is a site."""
    for node in text.walk():
        _, sub, sup = node.scripts
        if node.core.text == r"\sum" and any(part.kind == "fence" for part in sub.walk()):
            return True
        if letter(node) == species.name and sub != EMPTY:
            is_shifted = sub.kind == "sum" and sub.children[0].children[0] != EMPTY
            if is_shifted or is_vector(node) or sup.text in ("x", "y", "z") or sup.kind == "sum":
                return True
    return False


def is_pauli_entry(species: Species, indices: list[Node]) -> bool:
    r"""Whether two indices are spin labels, as in ``\sigma^z_{\alpha\beta}``."""
    are_labels = all(letter(index).startswith("\\") or letter(index) == "s" for index in indices)
    return species.kind == "pauli" and len(indices) == 2 and are_labels


def spin_value(scope: IndexScope, species: Species, items: Sequence[Node]) -> Match:
    item = items[0]
    component, indices, operation = spin_scripts(item, species, scope.text)
    arguments = scope.site_arguments(items)
    slots = [*arguments, *scope.slots(indices)]
    if arguments:
        operation = row([*operation.items, *items[1].scripts[2].items])

    def along(part: str) -> sp.Expr:
        if not is_pauli_entry(species, indices):
            return species(part, *slots)
        entries = zip(_PAULI_ENTRIES[part], product(SPIN_LABELS, repeat=2), strict=True)
        return sum(x * sp.prod(map(kronecker_delta, slots, labels)) for x, labels in entries)

    if component == EMPTY and (indices or is_vector(item) or has_accent(item, r"\hat")):
        value = sp.ImmutableMatrix([*map(along, "xyz")])
    elif component == EMPTY and species.kind == "spin":
        value = species.parameter
    elif component == EMPTY:
        raise UnresolvedError(f"{item} has no component; write one, as in {item}^z.")
    elif component.text in (r"\pm", r"\mp"):
        raise UnresolvedError("A double sign stands for two formulas; write one of them.")
    elif component.text in ("+", "-"):
        value = along(component.text)
    elif component.text == "0" and species.kind == "pauli":
        value = sp.S.One
    else:
        axis = scope.axis(component)
        value = sum(kronecker_delta(axis, each) * along(each.name) for each in AXES)
    return Match(scope.raised(value, operation), 2 if arguments else 1)


def levi_civita(axes: list[sp.Expr]) -> sp.Expr:
    return sum(
        sp.LeviCivita(*order) * sp.prod(map(kronecker_delta, axes, (AXES[n] for n in order)))
        for order in permutations(range(3))
    )
