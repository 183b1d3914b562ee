"""What stands under a sum or a product: its indices, their limits, and constraints between them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.tree import EMPTY, PRIME, Node, has_double_sign, row, with_sign
from symbolic_core.operators.notation.names import is_spin_label, letter, plain

ORDERS = ("<", ">", r"\le", r"\ge")


@dataclass
class BoundIndex:
    """A bound index. With nothing but a name, its use decides what it runs over."""

    name: Node
    values: tuple[Node, ...] = ()
    first: Node = EMPTY
    last: Node = EMPTY
    member_of: Node = EMPTY
    neighbour: tuple[Node, int] | None = None
    """It lies this many sites after another index."""


@dataclass
class SumLimits:
    indices: dict[Node, BoundIndex] = field(default_factory=dict)
    constraints: list[tuple[Node, str, Node]] = field(default_factory=list)

    def add(self, name: Node) -> BoundIndex:
        if not letter(name):
            raise UnresolvedError(f"{name} under a sum or product is no index.")
        return self.indices.setdefault(plain(name), BoundIndex(plain(name)))


def limits_of(operator: Node, is_free: Callable[[Node], bool]) -> SumLimits:
    r"""Read limits such as ``j=1`` to ``N``, ``\langle ij\rangle\sigma``, ``i \ne j`` or ``k>0``.

    ``is_free`` tells the names that already have a meaning outside.
    """
    _, below, above = operator.scripts
    if PRIME in above.items:
        raise UnresolvedError(f"Write what the prime of {operator} leaves out, as in k \\ne 0.")
    limits, entries = SumLimits(), list(below.entries)
    while entries:
        entry = entries.pop(0)
        if entry.kind != "relation":
            _names(entry, limits)
        elif (
            entry.text == "<" and entry.children[0] == EMPTY and entries and entries[0].text == ">"
        ):
            second, rest = entries.pop(0).children
            pair = row([entry.children[1], second])
            _names(row([Node("fence", r"\langle \rangle", (pair,)), *rest.items]), limits)
        elif entry.text == "< >" and entry.children[0] == EMPTY:
            _names(Node("fence", r"\langle \rangle", entry.children[1:2]), limits)
            _names(entry.children[2], limits)
        elif entry.text == "=" and above == EMPTY and any(map(_is_total, entry.children)):
            # Conservation of momentum, as in k_1 + k_2 = k_3 + k_4.
            names = (term.children[0] for side in entry.children for term in side.terms)
            for name in (name for name in names if letter(name) and not is_free(name)):
                limits.add(name)
            limits.constraints.append((entry.children[0], "=", entry.children[1]))
        elif entry.text == "=":
            listed = []
            while above == EMPTY and entries and entries[0].kind != "relation":
                listed.append(entries.pop(0))
            _from_equation(entry, listed, above, limits)
        elif entry.text == r"\in":
            for name in entry.children[0].items:
                limits.add(name).member_of = entry.children[1]
        else:
            _from_inequalities(entry, limits, is_free)
    if not limits.indices:
        raise UnresolvedError(f"{operator} does not name its index.")
    for variable in limits.indices.values():
        if above != EMPTY and variable.last == EMPTY and not _is_bare_spin(variable):
            variable.last = above
    return limits


def _is_bare_spin(variable: BoundIndex) -> bool:
    return is_spin_label(variable.name) and variable.first == EMPTY


def _is_total(side: Node) -> bool:
    return len(side.terms) > 1 and all(letter(term.children[0]) for term in side.terms)


def _names(entry: Node, limits: SumLimits) -> None:
    for item in entry.items:
        distance = 0
        while item.kind == "fence" and item.text == r"\langle \rangle":
            item, distance = item.children[0], distance + 1
        if item.is_bracketed and item.children[0].text == r"\ne" and limits.indices:
            limits.constraints.append(([*limits.indices][-1], r"\ne", item.children[0].children[1]))
        elif not distance:
            limits.add(item)
        elif len(pair := [name for part in item.entries for name in part.items]) == 2:
            first = limits.add(pair[0]).name
            limits.add(pair[1]).neighbour = first, distance
        else:
            raise UnresolvedError(f"A sum over neighbours names two sites, not {item}.")


def _from_equation(entry: Node, listed: list[Node], above: Node, limits: SumLimits) -> None:
    names, start = entry.children
    # In "i, j = 1" the limits hold for the names before it too.
    earlier = [v for v in limits.indices.values() if v == BoundIndex(v.name)]
    share = _are_alike if above != EMPTY else _are_a_pair
    variables = [v for v in earlier if share(v.name, names.items[-1])]
    values = [start, *listed]
    for variable in [*variables, *map(limits.add, names.items)]:
        if any(item.text == r"\dots" for value in values for item in value.items):
            variable.first, variable.last = values[0], values[-1]
            if len(values) != 3 and [str(value) for value in values[:2]] not in (
                ["0", "1"],
                ["1", "2"],
            ):
                raise UnresolvedError(f"Write the limits of {variable.name} in place of the dots.")
        elif above != EMPTY:
            variable.first, variable.last = start, above
        elif listed or has_double_sign(start):
            both = (with_sign(value, upper) for value in values for upper in (True, False))
            variable.values = tuple(dict.fromkeys(both))
        else:
            raise UnresolvedError(f"The sum over {entry} has no upper limit.")


def _are_alike(name: Node, other: Node) -> bool:
    """Whether two indices may share their limits: both Latin or both Greek, and no momenta."""
    kinds = {(letter(n).startswith("\\"), letter(n) in "kqp") for n in (name, other)}
    return len(kinds) == 1 or {letter(name), letter(other)} <= set("ijkl")


def _are_a_pair(name: Node, other: Node) -> bool:
    """Whether they may share a list of values, as s and s' or a and b do, but not j and s."""
    first, second = letter(name), letter(other)
    if len(first) == len(second) == 1:
        return abs(ord(first) - ord(second)) <= 1 and _are_alike(name, other)
    return _are_alike(name, other)


def _from_inequalities(entry: Node, limits: SumLimits, is_free: Callable[[Node], bool]) -> None:
    sides, signs = list(entry.children), entry.text.split()
    if not set(signs) <= {*ORDERS, r"\ne"}:
        raise UnresolvedError(f"The range {entry} is not understood.")
    first = last = EMPTY
    if len(signs) > 1 and sides[0].kind == "number" and signs[0] == signs[-1] == r"\le":
        first, last, sides, signs = sides[0], sides[-1], sides[1:-1], signs[1:-1]
    *others, sides[0] = sides[0].items if sides[0].kind == "row" else (sides[0],)
    were_listed = plain(sides[0]) in limits.indices
    for name in others:
        limits.add(name)
    names = [limits.add(sides[0])]
    for side in sides[1:]:
        # Both of i < j are summed, but of j > i and of l < j only the first.
        is_later = letter(side) not in ("", "N") and str(plain(sides[0])) < str(plain(side))
        if is_later and not is_free(side) and not were_listed:
            names.append(limits.add(side))
    for variable in names if first != EMPTY else ():
        variable.first, variable.last = first, last
    limits.constraints += (
        (a, sign, b) for sign, (a, b) in zip(signs, pairwise(sides), strict=True)
    )
