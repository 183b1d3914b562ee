r"""How far a sum reaches. Authors leave out the brackets of ``\sum_j A_j + B_j``."""

from collections.abc import Sequence
from itertools import takewhile

from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.tree import Node, row
from symbolic_core.operators.notation.limits import limits_of
from symbolic_core.operators.notation.names import COMPONENTS, is_conjugate_term, letter, plain


def with_brackets_after_sums(tree: Node) -> Node:
    """Each sum takes in the terms that follow it, as long as they have its index."""
    tree = tree._replace(children=tuple(map(with_brackets_after_sums, tree.children)))
    if tree.kind != "sum":
        return tree
    terms, waiting = [], list(tree.children)
    while waiting:
        term = waiting.pop(0)
        items = term.children[0].items
        start = next((place for place, item in enumerate(items) if _is_sum(item)), len(items))
        sums = list(takewhile(_is_sum, items[start:]))
        factors, body = items[:start], items[start + len(sums) :]
        count = _reach(sums, waiting, has_body=bool(body)) if sums else 0
        if count > int(not body) and (factors or term.text != "+"):
            raise UnresolvedError(
                f"{waiting[count - 1].children[0]} has the index of the sum before it. "
                "Put brackets around all that is summed, to show how far its sign and factor reach."
            )
        if count:
            own = Node("term", "+", (row(body),))
            inside = Node("sum", "", (*([own] if body else []), *waiting[:count]))
            bracket = Node("fence", "( )", (with_brackets_after_sums(inside),))
            term = term._replace(children=(row([*factors, *sums, bracket]),))
        terms.append(term)
        del waiting[:count]
    return tree._replace(children=tuple(terms))


def _is_sum(item: Node) -> bool:
    return item.core.text == r"\sum"


def _reach(sums: Sequence[Node], later: Sequence[Node], has_body: bool) -> int:
    """How many of the later terms belong under these sums."""
    names = {name for sign in sums for name in limits_of(sign, lambda _: True).indices}
    count = 0 if has_body else min(1, len(later))
    for place, term in enumerate(later[count:], count):
        if any(_has_index(term, name) for name in names):
            count = place + 1
        elif not is_conjugate_term(term):
            break
    return count


def _has_index(node: Node, name: Node, is_in_subscript: bool = False) -> bool:
    """Whether the name stands as an index, and no sum of this term binds it."""
    if is_in_subscript and letter(node) and plain(node) == name:
        return True
    for item in node.children if node.kind == "row" else ():
        if item.core.text in (r"\sum", r"\prod") and _has_index(item.scripts[1], name, True):
            return False
        if _has_index(item, name, is_in_subscript):
            return True
    _, sub, sup = node.scripts
    has_site_above = sup.text == "( )" or str(sub).strip() in COMPONENTS
    places = () if node.kind != "script" else (1, 2) if has_site_above else (1,)
    return node.kind != "row" and any(
        _has_index(child, name, is_in_subscript or place in places)
        for place, child in enumerate(node.children)
    )
