"""What the letters of a formula are taken for, by the customs of physics."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.reading import MARKS, is_label, splits
from symbolic_core.latex.tree import EMPTY, PRIME, Node, script


def letters(latin: str, greek: str = "") -> frozenset[str]:
    return frozenset(latin) | words.commands(greek)


CONSTANTS = letters("ie", "pi")
COUNTING = letters("nmljN", "ell")
GRASSMANN = letters("c", "psi chi eta xi theta zeta")
LADDERS = letters("abcd")
MOMENTA = letters("kpqKQ")
SITES = letters("ijlmnrRx")
TENSOR_INDICES = letters("", "mu nu rho sigma")
_FAMILIES = (
    COUNTING | {"i"},
    MOMENTA,
    letters("ab", "alpha beta gamma lambda mu nu rho"),
    letters("r"),
    letters("s", "sigma eta tau lambda"),
)
_remembered = lru_cache(maxsize=8192)
_COMPONENTS = letters("xyz")
_SPINS = letters("sSJL", "sigma tau chi")


@_remembered
def letter(node: Node) -> str:
    """The letter without accents, scripts and bold type."""
    bold = re.fullmatch(r"\\(?:mathbf|boldsymbol)\{(.*)\}", node.core.text)
    return bold[1] if bold else node.core.text


@_remembered
def is_name(node: Node) -> bool:
    if node.core.kind != "symbol":
        return node.core.kind == "word"
    text = node.core.text
    is_styled = bool(re.fullmatch(r"\\\w+\{\D+\}", text)) and "nabla" not in text
    return text.isalpha() or text in words.LETTERS or is_styled


def is_vector(node: Node) -> bool:
    base = node.scripts[0]
    while base.kind == "accent" and base.text != r"\vec":
        base = base.children[0]
    return base.text == r"\vec" or (base.kind == "symbol" and letter(base) != base.text)


def is_component(label: Node) -> bool:
    return label.text in _COMPONENTS


def may_be_identity(name: Node) -> bool:
    _, size, sup = name.scripts
    is_sized = all(item.text in (*"23456789N", r"\times") for item in size.items)
    return letter(name) in ("I", r"\mathbb{I}", r"\mathcal{I}", "Id") and is_sized and sup == EMPTY


def is_index_letter(text: str) -> bool:
    return any(text in family for family in _FAMILIES)


def is_spin(name: Node) -> bool:
    return letter(name) in _SPINS


def are_related(first: str, second: str) -> bool:
    """Whether two letters customarily stand for indices of one kind."""
    return first == second or any({first, second} <= family for family in _FAMILIES)


def is_tag(base: Node, superscript: Node) -> bool:
    r"""Whether a superscript is by custom part of the name, as in G^R, E^{(1)} and S^z."""
    first, *rest = superscript.items or (EMPTY,)
    if base.text == "e" or any(i.kind != "number" and i.text not in MARKS for i in rest):
        return letter(base) in _SPINS and is_component(first)
    is_spin = letter(base) in _SPINS and is_component(first)
    return is_spin or first.text in ("( )", "0", "1", "R", "A", "K") or is_label(superscript)


@_remembered
def without_power(item: Node) -> Node:
    """The name in an item: x' for x'^2, and z for z^*."""
    base, sub, sup = item.scripts
    labels = [label for label, power in splits(sup) if power == EMPTY or not is_tag(base, power)]
    return script(base, sub, min(labels, key=lambda label: len(label.items)))


def rows(tree: Node) -> Iterator[Sequence[Node]]:
    """Every row of items in a formula, except in subscripts."""
    if tree.kind == "term" and stands_for_conjugate(tree):
        return
    if tree.kind in ("sum", "term", "list", "relation", "cells"):
        parts: Sequence[Node] = tree.children
    else:
        yield tree.items
        parts = [part for item in tree.items for part in _inner(item)]
    for part in parts:
        yield from rows(part)


def _inner(item: Node) -> Sequence[Node]:
    base, _, sup = item.scripts
    if is_name(item):
        return [sup] if without_power(item) != item else []
    return [sup, *(_inner(base) if base.kind == "script" else base.children)]


@_remembered
def names(tree: Node) -> Sequence[Node]:
    """The names that a formula uses as values, once for each use."""
    return [without_power(item) for items in rows(tree) for item in items if is_name(item)]


def argument_bracket(items: Sequence[Node]) -> Node | None:
    """The bracket after the first item, if it could hold that item's arguments."""
    following = items[1].scripts[0] if items[1:] else EMPTY
    if following.kind == "group":  # SymPy writes f{\left(x\right)}
        following = following.children[0]
    is_plain = following.is_bracketed and items[1].scripts[1] == EMPTY
    return following if is_plain and following.children[0].kind != "table" else None


def arguments(bracket: Node) -> tuple[Node, ...]:
    """Those of G(k, t = 0) are k and 0."""
    entries = bracket.children[0].entries
    return tuple(entry.children[1] if entry.text == "=" else entry for entry in entries)


def is_argument_like(bracket: Node) -> bool:
    """Whether a bracket would be needless in a product, as in f(x), f(-2x) and f(x, y)."""
    inside = bracket.children[0]
    return inside.kind != "sum" or len(inside.children) == 1


def primes(name: Node) -> int:
    """The order of the derivative that f'' or f^{(3)} may stand for."""
    label = name.scripts[2]
    if label.text == "( )" and re.fullmatch(r"[1-9]", label.children[0].text):
        return int(label.children[0].text)
    return len(label.items) if set(label.items) == {PRIME} else 0


def is_argument_like_row(items: Sequence[Node]) -> bool:
    """Whether a row starts as f(x) does."""
    bracket = argument_bracket(items)
    return bracket is not None and is_argument_like(bracket)


def are_conjugate(first: str, *others: str) -> bool:
    """Whether one letter is that of a site and the others those of momenta, or the reverse."""
    kinds = (SITES, MOMENTA), (MOMENTA, SITES)
    return bool(others) and any(first in a and b.issuperset(others) for a, b in kinds)


def stands_for_conjugate(term: Node) -> bool:
    """Whether a term of a sum is "h.c." or "c.c."."""
    text = "".join(item.text for item in term.children[0].items)
    is_marked = "." in text or term.children[0].kind == "word"
    return is_marked and text.lower().replace(".", "").replace(" ", "") in ("cc", "hc")


def is_single(items: Sequence[Node]) -> bool:
    """Whether a row is one item, perhaps with arguments."""
    return len(items) == (1 if argument_bracket(items) is None else 2)
