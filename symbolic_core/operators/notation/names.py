"""Letters, subscripts and superscripts, as far as the shape of a formula settles them."""

from collections.abc import Iterator

from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script, symbol

ARROWS = (r"\uparrow", r"\downarrow")
KET, BRA = r"| \rangle", r"\langle |"
COMPONENTS = ("x", "y", "z", "+", "-")
POSITIONS = ("r", "R", "x")
LEVI_CIVITA = (r"\epsilon", r"\varepsilon")
UNIT = symbol(r"\imaginary")
"""The imaginary unit, where i is also an index."""

_BOLD = (r"\mathbf{", r"\boldsymbol{")


def letter(node: Node) -> str:
    """The letter of an item without scripts, hat, arrow or bold face, or "" if it is no name."""
    base = node.scripts[0]
    while base.kind == "accent" and base.text in (r"\hat", r"\vec"):
        base = base.children[0]
    if base.kind == "symbol" and base.text.startswith(_BOLD):
        return base.text[base.text.index("{") + 1 : -1]
    return str(base) if base.core.kind == "symbol" else ""


def as_index(node: Node) -> Node:
    """A node that is read as an index, wherever it stands."""
    return Node("index", "", (node,))


def has_accent(node: Node, accent: str) -> bool:
    return any(part.kind == "accent" and part.text == accent for part in node.scripts[0].walk())


def is_vector(node: Node) -> bool:
    return has_accent(node, r"\vec") or node.core.text.startswith(_BOLD)


def plain(node: Node) -> Node:
    """A name with its primes and its subscript, and no hat, arrow or bold face."""
    _, sub, sup = node.scripts
    base = node.scripts[0] if "{" in letter(node) else symbol(letter(node))
    return script(base, sub, row(item for item in sup.items if item == PRIME))


def is_spin_label(node: Node) -> bool:
    return node.core.text in (*ARROWS, r"\sigma")


def with_site_below(item: Node) -> Node:
    r"""``a^{(j)\dagger}`` as ``a_j^\dagger``: a superscript in brackets is no power."""
    base, sub, sup = item.scripts
    first, *rest = sup.items or (EMPTY,)
    if first.text != "( )":
        return item
    entries = (*first.children[0].entries, *sub.entries)
    return script(base, Node("list", " ".join("," * (len(entries) - 1)), entries), row(rest))


def slot_nodes(subscript: Node) -> Iterator[Node]:
    r"""The indices of a subscript such as ``ij``, ``j+1\sigma`` or ``k+q, \uparrow``."""
    for entry in subscript.entries:
        *earlier, last = entry.terms
        items = list(last.children[0].items)
        # A factor such as the 2 of 2j belongs to the letter after it.
        has_factor = len(items) > 1 and items[0].kind == "number" and not is_spin_label(items[1])
        first = 2 if has_factor else 1
        if earlier or entry.kind == "sum":
            yield Node("sum", "", (*earlier, last._replace(children=(row(items[:first]),))))
        else:
            yield row(items[:first])
        yield from items[first:]


def levi_civita_indices(node: Node) -> list[Node]:
    base, sub, sup = node.scripts
    if base.text not in LEVI_CIVITA:
        return []
    indices = [item for entry in (*sub.entries, *sup.entries) for item in entry.items]
    if len(indices) == 1 and indices[0].kind == "number":
        indices = [Node("number", digit) for digit in indices[0].text]
    is_plain = all(
        index.kind in ("symbol", "number") and not is_spin_label(index) for index in indices
    )
    return indices if len(indices) == 3 and is_plain else []


def with_unit_marked(node: Node, is_alone: bool = False) -> Node:
    """Under a sum over i: i is the index where it stands alone or comes second, else the unit."""
    i = symbol("i")
    if node == i:
        return node if is_alone else UNIT
    children = list(node.children)
    for place, child in enumerate(children):
        if node.kind == "index" or (
            node.kind == "script" and (place == 1 or node.core.text in (r"\sum", r"\prod"))
        ):
            continue
        is_lone = node.kind in ("term", "list", "fence", "script", "relation") and child != EMPTY
        is_second = node.kind == "row" and i in node.children[:place]
        children[place] = with_unit_marked(child, is_lone or is_second)
    return node._replace(children=tuple(children))


def is_conjugate_term(term: Node) -> bool:
    letters = "".join(item.text for item in term.children[0].items).lower()
    is_abbreviation = "." in letters or term.children[0].kind == "word"
    return is_abbreviation and letters.replace(".", "") in ("hc", "cc")
