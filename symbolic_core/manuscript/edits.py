"""The small edits of a formula: those that would undo one slip of the pen."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Literal, NamedTuple

import sympy as sp

from symbolic_core.latex import parse
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.layout import latex
from symbolic_core.latex.tree import EMPTY, Node, row, script, symbol
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.letters import is_name

Kind = Literal["sign", "number", "factor", "function", "power", "dagger", "index", "symbol"]
KINDS: tuple[Kind, ...] = (
    "sign",
    "number",
    "factor",
    "function",
    "power",
    "dagger",
    "index",
    "symbol",
)
"""The likeliest first."""

_CONSTANTS = {
    unit * constant: complex(unit * constant)
    for constant in (*(sp.pi**n for n in (0, 1, -1, 2, -2)), sp.sqrt(2), sp.sqrt(sp.pi))
    for unit in (1, sp.I)
}
_CONFUSED = [("tanh", "coth"), ("sin", "cos"), ("sinh", "cosh"), ("tan", "cot"), ("tan", "tanh")]
_TWO, _HALF = parse("2"), parse(r"\frac12")
_MINUS_ONE = parse("(-1)")
_DAGGER = symbol(r"\dagger")
_LONGEST_QUOTE = 60


class Edit(NamedTuple):
    """One change to a formula, and the formula after it."""

    kind: Kind
    description: str
    tree: Node
    is_inside: bool = False
    """Whether it lies under a sum or an integral, which then has to be done again."""
    depth: int = 0


@lru_cache(maxsize=256)
def edits(tree: Node, other: Node = EMPTY) -> Sequence[Edit]:
    """Each edit of one side, the likeliest first. Letters are taken from it and the ``other``."""
    indices = [i for side in (tree, other) for n in side.walk() if is_name(n) for i in _indices(n)]
    own, theirs = Counter(letters.names(tree)), set(letters.names(other))
    strays = {name for name, count in own.items() if count == 1 and name not in theirs}
    choices = _Choices(list(dict.fromkeys(indices)), strays, sorted(theirs - set(own)))
    found: dict[Node, Edit] = {}
    every = (*_whole(tree), *_edits(tree, EMPTY, choices))
    for edit in sorted(every, key=lambda edit: KINDS.index(edit.kind)):
        found.setdefault(edit.tree, edit)
    return sorted(found.values(), key=lambda edit: (KINDS.index(edit.kind), edit.depth))


class _Choices(NamedTuple):
    indices: Sequence[Node]
    strays: set[Node]
    """The names that occur once in the whole equation."""
    missing: Sequence[Node]
    """The names that occur only on the other side."""


def _indices(name: Node) -> list[Node]:
    parts = (part for entry in name.scripts[1].entries for part in entry.items)
    return [
        part for part in parts if is_name(part) and letters.is_index_letter(letters.letter(part))
    ]


def _quoted(node: Node) -> str:
    return text if 0 < len(text := str(node)) < _LONGEST_QUOTE else "a term"


def _whole(node: Node) -> Iterator[Edit]:
    if node.text != "0":
        yield Edit("sign", f"change the sign of {_quoted(node)}", _negated(node))
        yield from _doubled(node)


def _doubled(node: Node) -> Iterator[Edit]:
    for factor in (_TWO, _HALF):
        yield Edit("factor", f"multiply {_quoted(node)} by {factor}", _times(factor, node))


def _edits(node: Node, parent: Node, choices: _Choices) -> Iterator[Edit]:
    yield from _own_edits(node, parent, choices)
    is_operated = False
    for place, child in enumerate(node.children):
        is_label = node.kind == "script" and place == 1 and is_name(node)
        is_tag = node.kind == "script" and place == 2 and letters.without_power(node) == node
        if (is_label or (is_tag and is_name(node))) and str(child) not in words.OPPOSITE:
            found = _index_edits(child, choices) if is_label else iter(())
        else:
            found = _edits(child, node, choices)
        if node.kind == "script" and node.core.text in (r"\sum", r"\prod"):
            continue  # another limit can make a range empty, after which anything may follow
        if node.kind == "script" and child == _MINUS_ONE:
            continue  # any power of 1 is 1, whatever its exponent means
        is_operated |= child.core.text in words.LARGE
        for edit in found:
            children = (*node.children[:place], edit.tree, *node.children[place + 1 :])
            tree = script(*children) if node.kind == "script" else node._replace(children=children)
            yield edit._replace(
                tree=tree, is_inside=edit.is_inside or is_operated, depth=edit.depth + 1
            )


def _own_edits(node: Node, parent: Node, choices: _Choices) -> Iterator[Edit]:
    base, sub, sup = node.scripts
    if node.kind == "term":
        (body,) = node.children
        opposite = node._replace(text=words.OPPOSITE[node.text])
        if body == EMPTY:  # a label, as in E^+
            yield Edit("index", f"write the label {opposite.text} for {node.text}", opposite)
        else:
            yield Edit("sign", f"change the sign of {_quoted(body)}", opposite)
        if body != EMPTY and body.kind != "number" and parent.children[1:]:
            for edit in _doubled(body):
                yield edit._replace(tree=node._replace(children=(edit.tree,)))
    elif node.kind == "number" and node.text.isdecimal() and len(node.text) < 4:
        n, is_power = int(node.text), parent.kind == "script" and parent.children[0] is not node
        halves = {n // 2} if n % 2 == 0 else set()
        for new in sorted(({2 * n, *halves, n + 1, n - 1} - {n, -1, 0}) if n else ()):
            is_likely = new in (2 * n, *halves) and n > 1
            kind: Kind = "power" if is_power else "number" if is_likely else "factor"
            if not (is_power and new in (1, 2 * n) and n != 1):
                yield Edit(kind, f"write {new} for a {n}", Node("number", str(new)))
    elif node.text in words.FUNCTIONS:
        for pair in (pair for pair in _CONFUSED if node.text[1:] in pair):
            mate = symbol("\\" + (pair[1] if pair[0] == node.text[1:] else pair[0]))
            yield Edit("function", f"write {mate} for {node}", mate)
    if parent.kind not in ("script", "accent") and (is_name(node) or base.is_bracketed):
        if sup == _TWO:
            yield Edit("power", f"drop the square of {_quoted(node)}", script(base, sub))
        elif sup == EMPTY and base.text not in ("i", "d", "e"):
            yield Edit("power", f"square {_quoted(node)}", script(base, sub, _TWO))
        if sup == _DAGGER:
            yield Edit("dagger", f"drop the dagger of {_quoted(node)}", script(base, sub))
        elif sup == EMPTY and letters.letter(node) in letters.LADDERS:
            yield Edit("dagger", f"put a dagger on {node}", script(base, sub, _DAGGER))
        for name in choices.missing if node in choices.strays else ():
            if (
                name.kind == node.kind == "symbol"
                and not {name.text, node.text} & letters.CONSTANTS
            ):
                yield Edit("symbol", f"write {name} for {node}", name)
    is_exponent = parent.kind == "script" and parent.children[0].text == "e" != node.text
    is_exponent &= not any(item.scripts[0].text == "0" for item in node.walk())
    is_whole = node != EMPTY and node.kind not in ("list", "table", "number", "relation")
    is_argument = parent.is_bracketed and (node.kind != "sum" or len(node.children) == 1)
    if is_whole and (is_exponent or is_argument or parent.kind in ("list", "cells")):
        for edit in _whole(node):  # less likely than an edit of what is written
            yield edit._replace(kind="factor")


def _index_edits(label: Node, choices: _Choices) -> Iterator[Edit]:
    if label.kind == "term":
        opposite = label._replace(text=words.OPPOSITE[label.text])
        yield Edit("index", f"change the sign of the index {label.children[0]}", opposite)
    elif label in choices.indices:
        for other in choices.indices:
            if other != label and letters.are_related(*map(letters.letter, (label, other))):
                yield Edit("index", f"write the index {other} for {label}", other)
        return
    if label.kind in ("sum", "term", "row", "list"):
        for place, child in enumerate(label.children):
            for edit in _index_edits(child, choices):
                children = (*label.children[:place], edit.tree, *label.children[place + 1 :])
                yield edit._replace(tree=label._replace(children=children))


def scalings(
    tree: Node, ratios: Sequence[complex], points: Sequence[Mapping[sp.Symbol, complex]]
) -> Iterator[Edit]:
    """Multiply by each simple expression that has the value ``ratios[n]`` at ``points[n]``."""
    powers = [(sp.S.One, 0), *((s, n) for n in (1, -1, 2, -2) for s in points[0])]
    for (name, n), (constant, scale) in product(powers, _CONSTANTS.items()):
        if n and constant not in (1, sp.I):
            continue
        rests = [r / scale / p.get(name, 1) ** n for r, p in zip(ratios, points, strict=True)]
        if not 1e-2 < abs(rests[0]) < 1e2:
            continue
        simple = Fraction(rests[0].real).limit_denominator(1 if n else 16)
        is_simple = 0 < abs(simple.numerator) <= (1 if n else 16)
        if is_simple and all(abs(rest / simple - 1) < 1e-7 for rest in rests):
            factor = sp.Rational(simple) * constant * name**n
            is_negative = factor.could_extract_minus_sign()
            if factor not in (1, -1):
                scaled = _times(parse(latex(-factor if is_negative else factor)), tree)
                description = f"multiply the right side by {latex(factor)}"
                kind: Kind = "symbol" if n else "factor"
                yield Edit(kind, description, _negated(scaled) if is_negative else scaled)


def _times(factor: Node, tree: Node) -> Node:
    if tree.kind == "sum" and len(tree.children) == 1:
        (term,) = tree.children
        return tree._replace(children=(term._replace(children=(_times(factor, *term.children),)),))
    is_bare = tree.kind != "sum" and all(item.core.kind != "number" for item in tree.items[:1])
    if is_bare and factor.kind == tree.items[0].kind == "stack":  # not like a mixed number
        return row([factor, Node("operator", r"\cdot"), *tree.items])
    return row([*factor.items, *(tree.items if is_bare else [Node("fence", "( )", (tree,))])])


def _negated(tree: Node) -> Node:
    terms = tree.terms
    if len(terms) == 1 and terms[0].text == "-" and terms[0].children[0] != EMPTY:
        return terms[0].children[0]
    return Node("sum", "", tuple(term._replace(text=words.OPPOSITE[term.text]) for term in terms))
