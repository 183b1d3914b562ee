"""The parser for `grammar.lark`, and the nodes that its rules build."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import lark

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.brackets import Terminal
from symbolic_core.latex.errors import LatexError
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script

_PARTNERS = {**words.OPENING, r"\langle": r"\rangle", "|": "|", r"\|": r"\|"}
_ZERO, _DOTS = Node("number", "0"), Node("operator", r"\dots")
_DIRAC = {r"\langle |", r"| \rangle"}


def tree_of(terminals: list[Terminal]) -> Node:
    try:
        tree: Any = _parser().parse(terminals)
    except lark.UnexpectedToken as error:
        raise LatexError(_complaint(error.token)) from None
    return tree


def _complaint(token: lark.Token) -> str:
    if token.type in ("$END", "_RBRACE", "_END", "_NEXT_ROW", "_NEXT_CELL"):
        return "A bracket is opened and never closed."
    if token.type == "CLOSE":
        return f"The bracket {token} closes nothing."
    return f"The {token} is out of place."


class _Lexer(lark.lexer.Lexer):
    def __init__(self, _: Any) -> None:
        pass

    def lex(self, found: list[Terminal]) -> Iterator[lark.Token]:  # type: ignore[override]
        return (lark.Token(*terminal) for terminal in found)


@cache
def _parser() -> lark.Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text("utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_Lexer, transformer=_Builder())


def _leaf(kind: str) -> Any:
    return lambda _, parts: Node(kind, str(parts[0]))


def _chain(kind: str) -> Any:
    def build(_: Any, parts: list[Any]) -> Node:
        return Node(kind, " ".join(parts[1::2]), tuple(parts[::2])) if parts[1:] else parts[0]

    return build


class _Builder(lark.Transformer[lark.Token, Node]):
    """Builds the nodes, in one form for all the ways to set the same formula."""

    number, symbol, word = _leaf("number"), _leaf("symbol"), _leaf("word")
    operator, wildcard = _leaf("operator"), _leaf("wildcard")
    listing, relation = _chain("list"), _chain("relation")

    def sum(self, parts: list[Any]) -> Node:
        if len(parts) == 1:
            return parts[0]
        signed: list[Any] = parts[1:] if parts[0] == EMPTY else ["+", *parts]
        terms: list[Node] = []
        for sign, body in zip(signed[::2], signed[1::2], strict=True):
            if (
                terms and terms[-1].children[0] == EMPTY != body and terms[-1].text in "+-"
            ):  # as in a + -b
                sign = sign if terms.pop().text == "+" else words.OPPOSITE[sign]
            terms.append(Node("term", str(sign), (body,)))
        return Node("sum", "", tuple(terms))

    def row(self, parts: list[Node]) -> Node:
        items: list[Node] = []
        for item in parts:
            base, sub, sup = item.scripts
            is_argument = bool(items) and items[-1].core.text in words.FUNCTIONS
            if base == EMPTY and items and item != EMPTY:  # as in x_k{}^2
                items[-1] = _attached(_attached(items[-1], "_", sub), "^", sup)
            elif item.kind == "group" and len(parts) == 1:
                return item.children[0]
            elif item.kind == "group" and item.children[0].kind == "row" and not is_argument:
                is_divisor = bool(items) and items[-1].text == "/"
                items += [item] if is_divisor else item.children[0].items
            else:
                items += item.items
        return row(items)

    def group(self, parts: list[Node]) -> Node:
        is_compound = parts[0].kind in ("row", "sum", "list", "relation")
        return Node("group", "", (parts[0],)) if is_compound else parts[0]

    def script(self, parts: list[Any]) -> Node:
        return _attached(*parts)

    def fence(self, parts: list[Any]) -> Node:
        opening, inside, closing = parts
        brackets = f"{opening} {closing}"
        is_interval = inside.kind == "list" and brackets in ("[ )", "( ]")
        if _PARTNERS[opening] != closing and brackets not in _DIRAC and not is_interval:
            raise LatexError(f"The bracket {opening} is closed by {closing}.")
        if inside.kind == "table" and brackets == "[ ]":
            brackets = "( )"
        if inside[:2] == ("table", "matrix") and brackets in ("( )", "| |"):
            inside = _with_zeros(inside)
        return Node("fence", brackets, (inside,))

    def accent(self, parts: list[Any]) -> Node:
        accent, (base, sub, sup) = str(parts[0]), parts[1].scripts
        if accent == r"\bar" and sup != EMPTY:
            return Node("accent", accent, (parts[1],))
        return script(Node("accent", accent, (base,)), sub, sup)

    def stack(self, parts: list[Any]) -> Node:
        return Node("stack", str(parts[0]), tuple(parts[1:]))

    def over(self, parts: list[Any]) -> Node:
        return Node("stack", r"\frac" if parts[1] == r"\over" else r"\binom", tuple(parts[::2]))

    def root(self, parts: list[Node]) -> Node:
        return Node("root", "", tuple(parts))

    def cells(self, parts: list[Node]) -> Node:
        return Node("cells", "", tuple(parts))

    def table(self, parts: list[Any]) -> Node:
        lines = [line for line in parts[1:] if set(line.children) != {EMPTY}]
        return Node("table", str(parts[0]), tuple(lines))


def _with_zeros(matrix: Node) -> Node:
    """The entries that a matrix leaves blank are zero, unless dots continue others there."""
    if any(_DOTS in line.children for line in matrix.children):
        return matrix
    width = max((len(line.children) for line in matrix.children), default=0)
    if width != len(matrix.children):  # the blanks of other tables may only align
        return matrix
    padded = ((*line.children, *[EMPTY] * width)[:width] for line in matrix.children)
    lines = (tuple(_ZERO if cell == EMPTY else cell for cell in cells) for cells in padded)
    return matrix._replace(children=tuple(Node("cells", "", cells) for cells in lines))


def _attached(item: Node, mark: str, new: Node) -> Node:
    base, sub, sup = item.scripts
    if mark == "_":
        return script(base, new, sup) if sub == EMPTY else script(item, new)
    if set(sup.items) <= {PRIME} and new.kind != "sum":
        return script(base, sub, row(sup.items + new.items))
    return script(base, sub, new) if sup == EMPTY else script(item, EMPTY, new)
