"""From the limits of a sum or a product to its value."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import sympy as sp

from symbolic_core.latex import operations
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.names import name_of
from symbolic_core.latex.tree import EMPTY, Node, row, symbol
from symbolic_core.operators.factors import Within, before, kronecker_delta
from symbolic_core.operators.generators import SPIN_KINDS
from symbolic_core.operators.indices import (
    AXES,
    SPIN_LABELS,
    IndexedProduct,
    IndexedSum,
    Integers,
    Momenta,
    N,
    Sites,
    SumRange,
    is_momentum,
    new_index,
)
from symbolic_core.operators.notation.limits import BoundIndex, SumLimits, limits_of
from symbolic_core.operators.notation.names import (
    BRA,
    KET,
    is_spin_label,
    letter,
    levi_civita_indices,
    slot_nodes,
    with_unit_marked,
)
from symbolic_core.operators.notation.scope import IndexScope
from symbolic_core.operators.notation.spins import is_pauli_entry, spin_scripts

LARGE = (r"\sum", r"\prod")
_SITES = {"i", "j"}
_INTEGERS = symbol(r"\mathbb{Z}")

Over = SumRange | Sequence[sp.Expr] | None
"""A range, a list of values, or None for the sites or the momenta of the lattice."""
Narrowing = Callable[[sp.Expr], sp.Expr]
"""A factor that is 1 for the values of an index that count, and else 0."""


def total(scope: IndexScope, operator: Node, items: Sequence[Node]) -> Any:
    """The sum or product of the rest of a term."""
    is_sum = operator.core.text == r"\sum"
    limits = limits_of(
        operator, lambda name: scope.is_bound(name) or _stands_free(name, scope.text)
    )
    if not is_sum:
        # A product ends before the operators and large signs that no longer have its index.
        for place, item in enumerate(items[1:], 1):
            is_operator = letter(item) in scope.declared.species or item.text == KET
            has_index = any(_stands_free(name, row(items[place:])) for name in limits.indices)
            if (is_operator or item.core.text in LARGE) and not has_index:
                return total(scope, operator, items[:place]) * scope.read(row(items[place:]))
    body = with_unit_marked(row(items)) if symbol("i") in limits.indices else row(items)
    if not is_sum and (string := _string(scope, limits, body)) is not None:
        return string
    return _nested(scope, is_sum, [*limits.indices.values()], limits, body)


def _stands_free(name: Node, node: Node) -> bool:
    for item in node.items:
        if item.core.text in LARGE and name in item.scripts[1].walk():
            return False
        if item == name or any(_stands_free(name, child) for child in item.children):
            return True
    return False


def _string(scope: IndexScope, limits: SumLimits, body: Node) -> sp.Expr | None:
    """A product over l < j has limits, rather than factors of 1."""
    if not len(limits.indices) == len(limits.constraints) == 1:
        return None
    (variable,), ((_, sign, end),) = limits.indices.values(), limits.constraints
    if sign not in ("<", r"\le") or variable.first != EMPTY:
        return None
    index = sp.Dummy("l", integer=True)
    over = Integers(1, scope.slot(end) - int(sign == "<"))
    return IndexedProduct(scope.bind({variable.name: index}).read(body), index, over)


def _nested(
    scope: IndexScope, is_sum: bool, remaining: list[BoundIndex], limits: SumLimits, body: Node
) -> Any:
    def weighted(weight: sp.Expr, value: Any) -> Any:
        return value if weight == 1 else weight * value if is_sum else 1 + weight * (value - 1)

    if not remaining:
        weight = sp.Mul(*(_indicator(scope, *constraint) for constraint in limits.constraints))
        return weighted(weight, scope.read(body) if weight != 0 else sp.S.Zero)
    variable, *rest = remaining

    def at(value: sp.Expr) -> Any:
        return _nested(scope.bind({variable.name: value}), is_sum, rest, limits, body)

    if variable.neighbour is not None:
        return at(scope.slot(variable.neighbour[0]) + variable.neighbour[1])
    over, narrowing = _range(scope, variable, body)
    if over is not None and not isinstance(over, SumRange):
        return reduce(operations.add if is_sum else operations.multiply, map(at, over))
    # Until its use tells sites from momenta, a lattice index is known only to be real.
    name = name_of(variable.name)
    index = new_index(name, over if isinstance(over, Integers) else Momenta())
    value = weighted(narrowing(index) if narrowing else sp.S.One, at(index))
    if over is None:
        is_named_so = is_momentum(index) and not _is_used_as_site(variable.name, limits, body)
        over = Momenta() if is_named_so or _is_an_angle(index, value) else Sites()
    final, binder = new_index(name, over), IndexedSum if is_sum else IndexedProduct
    return operations.entrywise(lambda x: binder(x.xreplace({index: final}), final, over), value)


def _is_on_lattice(value: sp.Expr) -> bool:
    return not any(index.is_integer for index in value.atoms(sp.Dummy))


def _range(scope: IndexScope, variable: BoundIndex, body: Node) -> tuple[Over, Narrowing | None]:
    if variable.values:
        return [_listed(scope, value) for value in variable.values], None
    if variable.member_of != EMPTY:
        return _named_set(scope, variable.member_of), None
    by_use = _range_by_use(scope, variable.name, body)
    is_strided = _is_strided(scope, variable.name, body)
    if variable.last == EMPTY:
        if is_strided and by_use is None:
            raise UnresolvedError(
                f"A multiple of {variable.name} would meet the sites of the ring more than once. "
                "Give the sum limits, or label the sites of a cell, as in c_{jA} and c_{jB}."
            )
        return by_use, None
    first = sp.S.One if variable.first == EMPTY else _as_limit(scope.slot(variable.first))
    last = _as_limit(scope.slot(variable.last))
    if by_use == AXES and (first, last) == (1, 3):
        return AXES, None
    fits_the_ring = first.is_Integer and (last - N).is_Integer and last - N < first
    if fits_the_ring and not is_strided:
        return Sites(N, first, last), None
    # A limit that is the site of an outer sum makes this one a part of the lattice.
    (above, lower), (below, upper) = first.as_coeff_Add(), last.as_coeff_Add()
    if last == N and lower.is_Dummy and _is_on_lattice(lower) and above in (0, 1):
        return Sites(), lambda j: before(lower, j, N) if above else 1 - before(j, lower, N)
    if first == 1 and upper.is_Dummy and _is_on_lattice(upper) and below in (0, -1):
        return Sites(), lambda j: before(j, upper, N) if below else 1 - before(upper, j, N)
    if (last - first).is_Integer and 0 <= last - first < 4 and not first.is_number:
        return [first + step for step in range(last - first + 1)], None
    return Integers(first, last), None


def _is_strided(scope: IndexScope, name: Node, body: Node) -> bool:
    """Whether an operator has a site such as 2j."""
    operators = (node for node in body.walk() if letter(node) in (*scope.declared.species, "n"))
    parts = (part.items for node in operators for part in node.scripts[1].walk())
    return not is_momentum(sp.Symbol(name_of(name))) and any(
        items[1:2] == (name,) and items[0].kind == "number" and not is_spin_label(name)
        for items in parts
    )


def _range_by_use(scope: IndexScope, name: Node, body: Node) -> Over:
    """Axes, spin labels, the two neighbours, or the number states of a boson."""
    if name.core.text == r"\delta":
        return sp.S.One, -sp.S.One
    for node in body.walk():
        if name in levi_civita_indices(node):
            return AXES
        species = scope.declared.species.get(letter(node))
        if species is not None and species.kind in SPIN_KINDS:
            component, indices, _ = spin_scripts(node, species, scope.text)
            if component == name:
                return AXES
            if name in indices and is_pauli_entry(species, indices):
                return SPIN_LABELS
        if letter(name).startswith("\\") and _stands_like_a_spin_label(name, node, body):
            return SPIN_LABELS
        if (
            letter(name) == "s"
            and node.core.text not in LARGE
            and name in list(slot_nodes(node.scripts[1]))[1:]
        ):
            return SPIN_LABELS
        if node.text in (KET, BRA) and name in node.walk() and scope.declared.of_kind("boson"):
            return Integers(0, sp.oo)
    return SPIN_LABELS if is_spin_label(name) else None


def _stands_like_a_spin_label(name: Node, node: Node, body: Node) -> bool:
    r"""Whether another operator of that letter has ``\sigma`` or an arrow in its place."""
    slots = list(slot_nodes(node.scripts[1]))
    if node.core.text in LARGE or name not in slots:
        return False
    others = (list(slot_nodes(x.scripts[1])) for x in body.walk() if letter(x) == letter(node))
    place = slots.index(name)
    return any(len(other) == len(slots) and is_spin_label(other[place]) for other in others)


def _listed(scope: IndexScope, value: Node) -> sp.Expr:
    signs = {"+": sp.S.One, "-": -sp.S.One}
    return signs.get(str(value).strip()) or scope.slots([value], bool(scope.declared.spins))[0]


def _as_limit(value: sp.Expr) -> sp.Expr:
    plain = (s for s in value.atoms(sp.Symbol) if s.is_integer is None and not s.is_Dummy)
    return value.xreplace({s: sp.Symbol(s.name, integer=True, positive=True) for s in plain})


def _named_set(scope: IndexScope, name: Node) -> Over:
    base, size, _ = name.scripts
    if base == _INTEGERS:
        return Integers(-sp.oo, sp.oo) if size == EMPTY else Sites(_as_limit(scope.read(size)))
    if name.text == r"\{ \}":
        return [_listed(scope, value) for value in name.children[0].entries]
    if "".join(item.text for item in name.items).replace(".", "").endswith("BZ"):
        return Momenta()
    if _INTEGERS in name.walk():
        n = sp.Dummy()
        momentum = sp.expand(scope.bind({_INTEGERS: n}).read(name))
        if (step := momentum.coeff(n)) != 0:
            return Momenta(_as_limit(2 * sp.pi / step), sp.expand(momentum.subs(n, 0) / step))
    raise UnresolvedError(f"The set {name} is not known; write the limits of the sum.")


def _is_used_as_site(name: Node, limits: SumLimits, body: Node) -> bool:
    """Whether a k is shifted by one, compared with a site, or stands where one stands too."""
    if any(name in (a, b) and {a.text, b.text} & _SITES for a, _, b in limits.constraints):
        return True
    places: dict[tuple[str, int], set[Node]] = defaultdict(set)
    for node in body.walk():
        if node.core.text not in (*LARGE, r"\delta") and letter(node):
            for position, slot in enumerate(slot_nodes(node.scripts[1])):
                places[letter(node), position].add(slot)
    for slots in places.values():
        shifts = [{term.children[0] for term in slot.terms} for slot in slots]
        if {name, Node("number", "1")} in shifts:
            return True
        if name in slots and any(slot.text in _SITES and slot in limits.indices for slot in slots):
            return True
    return False


def _is_an_angle(index: sp.Dummy, value: Any) -> bool:
    phases = (wave.args[0] for wave in value.atoms(sp.cos, sp.sin, sp.exp))
    return any(phase.as_coeff_Mul()[1] in (index, sp.I * index) for phase in phases)


def _indicator(scope: IndexScope, left: Node, sign: str, right: Node) -> sp.Expr:
    a, b = scope.slot(left), scope.slot(right)
    if sign in ("=", r"\ne"):
        return kronecker_delta(a, b) if sign == "=" else 1 - kronecker_delta(a, b)
    is_strict = sign in "<>"
    if sign in (">", r"\ge"):
        a, b = b, a
    if a == 0 and is_momentum(b):  # a positive momentum comes before its opposite
        return before(b, -b, N) + (0 if is_strict else kronecker_delta(b, a))
    if (b - a).is_number or not _is_on_lattice(a + b):
        return Within(b - a, int(is_strict), sp.oo)
    if a.is_number or b.is_number or (a + b).has(N):
        raise UnresolvedError(f"Write the range {left} {sign} {right} as limits of the sum.")
    return before(a, b, N) if is_strict else 1 - before(b, a, N)
