"""The syntax tree of a formula. It records the shape and knows no meaning."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from symbolic_core.latex.tokens import joined


class Node(NamedTuple):
    r"""A node of a syntax tree. Trees are equal if their formulas differ in typography alone.

    =========== ================================== ===============================
    kind        text                               children
    =========== ================================== ===============================
    empty
    number      its digits
    symbol      ``x``, ``\sin``, ``\mathbf{k}``
    word        upright letters
    operator    ``/``, ``\cdot``, ``!``, ``\dots``
    wildcard    what follows the ``#``
    accent      ``\hat``                           what carries it
    script                                         base, subscript, superscript
    row                                            items side by side
    sum                                            terms
    term        its sign                           what follows the sign
    relation    the signs, between spaces          the sides
    list        the separators, between spaces     the entries
    fence       both brackets, around a space      what they enclose
    group                                          what invisible braces enclose
    stack       ``\frac`` or ``\binom``            top, bottom
    root                                           degree, radicand
    table       ``matrix`` or ``cases``            nodes of the kind ``cells``
    =========== ================================== ===============================

    Attributes
    ----------
    kind, text : str
        As in the table.
    children : tuple of Node
        Its parts, in the order of the table.

    Examples
    --------
    >>> from symbolic_core.latex import parse
    >>> tree = parse(r"\frac{a}{b}")
    >>> tree.kind, tree.text, tree.children
    ('stack', '\\frac', (<symbol a>, <symbol b>))
    """

    kind: str
    text: str = ""
    children: tuple["Node", ...] = ()

    def __str__(self) -> str:
        return joined(_written(self))

    def __repr__(self) -> str:
        return f"<{self.kind} {self}>"

    @property
    def items(self) -> tuple["Node", ...]:
        """The node as a row."""
        return self.children if self.kind in ("row", "empty") else (self,)

    @property
    def entries(self) -> tuple["Node", ...]:
        """The node as a list."""
        return self.children if self.kind in ("list", "empty") else (self,)

    @property
    def terms(self) -> tuple["Node", ...]:
        """The node as a sum."""
        return self.children if self.kind == "sum" else (Node("term", "+", (self,)),)

    @property
    def scripts(self) -> tuple["Node", ...]:
        """Base, subscript and superscript, of which the last two may be `EMPTY`."""
        return self.children if self.kind == "script" else (self, EMPTY, EMPTY)

    @property
    def core(self) -> "Node":
        """What is left without scripts and accents."""
        return self.children[0].core if self.kind in ("script", "accent") else self

    @property
    def is_bracketed(self) -> bool:
        """Whether it is in brackets that only group."""
        return self.kind == "fence" and self.text in ("( )", "[ ]", r"\{ \}")

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def rewritten(self, change: Callable[["Node"], "Node | None"]) -> "Node":
        """Replace the outermost nodes for which ``change`` returns something."""
        if (changed := change(self)) is not None:
            return changed
        return self._replace(children=tuple(child.rewritten(change) for child in self.children))


EMPTY = Node("empty")
PRIME = Node("symbol", r"\prime")
_SERIES = (r"\sum", r"\prod")


def symbol(text: str) -> Node:
    return Node("symbol", text)


def row(items: Iterable[Node]) -> Node:
    children = tuple(items)
    return Node("row", "", children) if len(children) > 1 else (*children, EMPTY)[0]


def script(base: Node, sub: Node = EMPTY, sup: Node = EMPTY) -> Node:
    return base if sub == sup == EMPTY else Node("script", "", (base, sub, sup))


@lru_cache(maxsize=4096)
def with_sign(tree: Node, upper: bool) -> Node:
    r"""The formula for the upper or for the lower of its double signs.

    Those that a sum runs over stay.

    >>> from symbolic_core.latex import parse
    >>> with_sign(parse(r"a \mp \sum_{s=\pm1} s"), True) == parse(r"a - \sum_{s=\pm1} s")
    True
    """
    signs = {r"\pm": "+", r"\mp": "-"} if upper else {r"\pm": "-", r"\mp": "+"}

    def chosen(node: Node) -> Node | None:
        if node.kind == "term" and node.text in signs:
            return Node("term", signs[node.text], (with_sign(node.children[0], upper),))
        for place, item in enumerate(node.items):
            if runs_over_signs(item):
                return row(
                    [*(with_sign(i, upper) for i in node.items[:place]), *node.items[place:]]
                )
        return node if node.core.text in _SERIES else None

    return tree.rewritten(chosen)


def runs_over_signs(operator: Node) -> bool:
    return operator.core.text in _SERIES and str(operator.scripts[1]) == r"\pm"


def has_double_sign(tree: Node) -> bool:
    return with_sign(tree, True) != tree


def _braced(node: Node) -> list[str]:
    return ["{", *_written(node), "}"]


def _between(separators: Iterable[str], parts: Iterable[Node]) -> list[str]:
    pieces = zip(("", *separators), parts, strict=False)
    return [text for separator, part in pieces for text in (separator, *_written(part))]


def _gap(left: Node, right: Node) -> str:
    return r"\," if right.core.kind == "number" and left.kind != "operator" else " "


def _written(node: Node) -> list[str]:
    kind, text, children = node
    match kind:
        case "word":
            return [rf"\mathrm{{{text}}}"]
        case "wildcard":
            return [f"#{text}"]
        case "accent" | "stack" | "group":
            return [text, *(piece for child in children for piece in _braced(child))]
        case "root":
            degree = ["[", *_written(children[0]), "]"] if children[0] != EMPTY else []
            return [r"\sqrt", *degree, *_braced(children[1])]
        case "script":
            base, sub, sup = children
            below = ["_", *_braced(sub)] if sub != EMPTY else []
            above = ["^", *_braced(sup)] if sup != EMPTY else []
            is_compound = base.kind in ("script", "empty")
            return [*(_braced(base) if is_compound else _written(base)), *below, *above]
        case "row":
            return _between((_gap(*pair) for pair in pairwise(children)), children)
        case "sum":
            first = children[0]
            sign = "" if first.text == "+" and first.children[0] != EMPTY else first.text
            signs = [f" {term.text} " for term in children[1:]]
            leading = first.text if len(children) == 1 else sign
            return [leading, *_between(signs, (term.children[0] for term in children))]
        case "relation":
            return _between((f" {sign} " for sign in text.split()), children)
        case "list":
            return _between((f"{mark} " for mark in text.split()), children)
        case "fence":
            opening, closing = text.split()
            return [rf"\left{opening}", *_written(children[0]), rf"\right{closing}"]
        case "cells":
            return _between([" & "] * len(children), children)
        case "table":
            lines = _between([r" \\ "] * len(children), children)
            return [rf"\begin{{{text}}} ", *lines, rf" \end{{{text}}}"]
    return [text]
