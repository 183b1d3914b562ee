"""Names that are no operators: parameters, indexed coefficients, functions and vectors."""

import re
from collections.abc import Sequence

import sympy as sp

from symbolic_core.latex.names import name_of
from symbolic_core.latex.reading import Match
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script, symbol
from symbolic_core.operators.functions import OperatorFunction
from symbolic_core.operators.generators import Generator, S
from symbolic_core.operators.indices import AXES, N, is_momentum
from symbolic_core.operators.notation.names import (
    ARROWS,
    POSITIONS,
    has_accent,
    is_vector,
    letter,
    plain,
    slot_nodes,
    with_site_below,
)
from symbolic_core.operators.notation.scope import IndexScope

_MARKS_OF_A_NAME = ("x", "y", "z", "0", r"\perp", r"\parallel")
_WORDS_OF_INDEX_LETTERS = ("imp", "kin", "lin", "min", "spin")
_FUNCTION_NAMES = ("V", "W", "f")


def scalar_value(scope: IndexScope, items: Sequence[Node]) -> Match:
    item = items[0]
    if any(map(scope.is_bound, item.scripts[2].walk())):
        item = with_site_below(item)
    base, (_, sub, sup) = plain(item).scripts[0], item.scripts
    if (word := _as_word(scope, sub)) is not None:
        sub = word
    marks = [_as_mark(scope, part) for part in sup.items]
    operation = [part for part, mark in zip(sup.items, marks, strict=True) if mark is None]
    label = [mark for mark in marks if mark is not None]
    if (
        sub == EMPTY
        and not label
        and (base.text == "N" or (base.text == "S" and scope.declared.of_kind("spin")))
    ):
        return Match(scope.raised(N if base.text == "N" else S, sup))
    is_a_momentum = is_momentum(sp.Symbol(name_of(base))) and not any(
        map(scope.is_bound, sub.walk())
    )
    has_index = any(scope.is_index(part) or part.text in ARROWS for part in sub.walk())
    is_indexed = (has_index and not is_a_momentum) or sub.kind in ("list", "sum")
    slots = scope.slots(slot_nodes(sub)) if is_indexed else []
    if slots and slots[-1] in AXES:
        label.append(symbol(slots.pop().name))
    arguments = scope.arguments(item, items[1]) if items[1:] else []
    if items[1:] and not slots and (operator := _operator_argument(scope, *items[:2])) is not None:
        name = scope.symbol(script(base, sub, row(mark for mark in label if mark != PRIME)))
        function = OperatorFunction(operator, name.name, label.count(PRIME))
        return Match(scope.raised(function, row(operation)), 2)

    def named(label: list[Node]) -> sp.Expr:
        below = EMPTY if is_indexed else sub
        if below == EMPTY and not slots and len(label) == 1 and label[0].text in ("x", "y", "z"):
            below, label = label[0], []  # J^z is J_z
        name = scope.symbol(script(base, below, row(label)))
        if arguments:
            return sp.Function(name.name)(*slots, *arguments)
        return sp.IndexedBase(name)[tuple(slots)] if slots else name

    is_spatial = (is_vector(item) and letter(item) not in ("i", "j", "l")) or has_accent(
        item, r"\hat"
    )
    if is_spatial and not is_a_momentum and (letter(item) not in POSITIONS or scope.declared.spins):
        value = sp.ImmutableMatrix([named([*label, symbol(axis)]) for axis in "xyz"])
    else:
        value = named(label)
    if not arguments:
        return Match(scope.raised(value, row(operation)))
    return Match(scope.raised(value, row([*operation, *items[1].scripts[2].items])), 2)


def _operator_argument(scope: IndexScope, name: Node, bracket: Node) -> sp.Expr | None:
    """The x of V(x): a factor would need no brackets around a single operator.

    The usual names of functions also take an expression in x and p, or a boson's number.
    """
    if bracket.text != "( )" or bracket.children[0].kind in ("list", "empty", "relation"):
        return None
    inside, is_usual = bracket.children[0], letter(name) in _FUNCTION_NAMES
    if letter(inside) in scope.declared.species:
        value = scope.read(inside)
        return value if isinstance(value, Generator) else None
    if not is_usual or (value := scope.read(inside)).is_Matrix:
        return None
    kinds = {generator.species.kind for generator in value.atoms(Generator)}
    is_number = value.is_Mul and value == value.args[-1].adjoint() * value.args[-1]
    return value if kinds == {"canonical"} or (kinds == {"boson"} and is_number) else None


def _as_word(scope: IndexScope, subscript: Node) -> Node | None:
    """The "int" of V_{int}, whose i is no index."""
    text = "".join(item.text for item in subscript.items)
    if subscript.kind != "row" or not re.fullmatch("[a-z]{3,}", text):
        return None
    is_word = text in _WORDS_OF_INDEX_LETTERS or not all(map(scope.is_index, subscript.items))
    return Node("word", text) if is_word else None


def _as_mark(scope: IndexScope, part: Node) -> Node | None:
    """A piece of a superscript as a part of the name, as in J^z, t' or E^{(1)}; else None."""
    if part in scope.bound:
        return symbol(scope.bound[part].name) if scope.bound[part] in AXES else None
    is_numbered = part.text == "( )" and part.children[0].kind == "number"
    is_mark = part == PRIME or part.text in _MARKS_OF_A_NAME or part.kind == "word"
    return part if is_mark or is_numbered else None
