"""From a syntax tree to a value: all that the notation itself settles."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from string import ascii_letters
from typing import Any, NamedTuple, Self

import sympy as sp

from symbolic_core.latex import calculus, operations, series
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.errors import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.operations import ADJOINT, CONJUGATE, MODULUS, TRANSPOSE, Function
from symbolic_core.latex.products import TIMES, Piece, product
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, runs_over_signs, script, symbol

CONSTANTS = {"i": sp.I, "e": sp.E, r"\pi": sp.pi, r"\infty": sp.oo, words.IDENTITY: sp.S.One}
MARKS = {"*": CONJUGATE, r"\dagger": ADJOINT, r"\top": TRANSPOSE, r"\intercal": TRANSPOSE}
RELATIONS = {"<": sp.Lt, ">": sp.Gt, r"\le": sp.Le, r"\ge": sp.Ge, r"\ne": sp.Ne}
RELATIONS |= dict.fromkeys(words.EQUALITIES, sp.Eq)
_ROUNDINGS = {r"\lfloor \rfloor": sp.floor, r"\lceil \rceil": sp.ceiling}
_OTHERWISE = {"otherwise", "else", "elsewhere"}
_LONGEST_NUMBER = 1000


class Match(NamedTuple):
    """The value of the first ``used`` items of a row."""

    value: Any
    used: int = 1


class Reader(ABC):
    """Evaluates trees. A subclass says what the names stand for."""

    @abstractmethod
    def known(self, items: Sequence[Node]) -> Match | None:
        """The value of the name that starts the row, if it has been given one."""

    @abstractmethod
    def bind(self, variables: Mapping[Node, Any]) -> Self:
        """A reader for the body of a sum, an integral or a derivative."""

    def unknown(self, items: Sequence[Node]) -> Match:
        """The value of a name that has been given none."""
        base, sub, sup = items[0].scripts
        if base.text not in CONSTANTS or sub != EMPTY:
            raise UnresolvedError(f"{items[0]} has no meaning.")
        return Match(self.raised(CONSTANTS[base.text], sup))

    def choose(self, readings: Ambiguity) -> int:
        """Which reading of an ambiguous piece to take. The likeliest comes first."""
        return 0

    def times(self, operator: str, left: Any, right: Any) -> Any:
        """A product that is written with a sign, such as a dot or a cross."""
        if operator not in TIMES:
            raise UnresolvedError(f"The operator {operator} has no known meaning.")
        return TIMES[operator](left, right)

    def respelled(self, items: Sequence[Node]) -> Sequence[Node]:
        """The rest of a row, with its first items in the form that is to be read."""
        return items

    def function(self, name: str) -> Function:
        return operations.FUNCTIONS[name]

    def powers(self, item: Node) -> Iterator[tuple[Node, Node]]:
        """The ways to see an item as a name with an operation in its superscript."""
        base, sub, sup = item.scripts
        return ((script(base, sub, label), operation) for label, operation in splits(sup))

    def range_of(self, index: Node) -> Sequence[Any]:
        """The values of an index that is summed without limits."""
        raise UnresolvedError(f"The range of {index} is not stated.")

    def variable_of(self, body: Node, ends: Sequence[Node]) -> Node:
        """The variable of a formula that is taken between two ends, which do not name it."""
        raise UnresolvedError(f"It is not stated which symbol of {body} takes the two values.")

    def large(self, operator: Node, body: Sequence[Node]) -> Any:
        """A sum, a product, an integral or a limit."""
        is_series = operator.core.text in (r"\sum", r"\prod")
        return (series.total if is_series else calculus.integral_or_limit)(self, operator, body)

    def differentiate(self, body: Node, orders: Sequence[tuple[Node, Any]]) -> Any:
        return calculus.derivative(self, body, orders)

    def squared_modulus(self, value: Any) -> Any:
        mirror = self.function(ADJOINT if operations.is_matrix(value) else CONJUGATE)
        return operations.multiply(mirror(value), value)

    def commutator(self, left: Any, right: Any, sign: int) -> Any:
        return operations.add(
            operations.multiply(left, right), sign * operations.multiply(right, left)
        )

    def read(self, node: Node) -> Any:
        match node.kind:
            case "sum":
                if node.children[1:] and any(t.children[0] == EMPTY for t in node.children):
                    raise UnresolvedError(f"A sign in {node} has no term after it.")
                terms = calculus.with_integrands_joined(node.children)
                return reduce(operations.add, map(self._term, terms))
            case "relation":
                return self._relation(node)
            case "list":
                raise UnresolvedError(f"{node} is a list, not one value.")
            case "empty":
                raise UnresolvedError("A part of the formula is empty.")
        if (value := calculus.evaluated_at(self, node.items)) is not None:
            return value
        return product(self, self._pieces(calculus.with_operators_applied(node.items)))

    def raised(self, value: Any, superscript: Node) -> Any:
        """Apply a superscript: stars and daggers, then a power."""
        items = list(superscript.items)
        while items and items[0].text in MARKS:
            value = self.function(MARKS[items.pop(0).text])(value)
        if not items:
            return value
        if items[-1].text in MARKS:
            return self.raised(self.raised(value, row(items[:-1])), items[-1])
        if operations.is_matrix(value) and items in ([symbol("T")], [symbol("t")]):
            return self.function(TRANSPOSE)(value)
        if superscript.text == r"\circ" and value.is_number:
            return value * sp.pi / 180
        if is_label(row(items)):
            raise UnresolvedError(f"The superscript {superscript} is no power.")
        exponent = self.read(row(items))
        if value is sp.E:
            return self.function(r"\exp")(exponent)
        return operations.power(value, exponent)

    def _term(self, term: Node) -> Any:
        if term.text not in "+-":
            raise UnresolvedError("A double sign stands for two formulas; write one of them.")
        value = sp.S.One if term.children[0] == EMPTY else self.read(term.children[0])
        return value if term.text == "+" else -value

    def _relation(self, node: Node) -> Any:
        signs, sides = node.text.split(), [self.read(side) for side in node.children]
        if others := set(signs) - set(RELATIONS):
            raise UnresolvedError(f"The relation {others.pop()} has no exact meaning.")
        sides = [side.as_immutable() if operations.is_matrix(side) else side for side in sides]
        links = zip(signs, sides, sides[1:], strict=False)
        return sp.And(*(RELATIONS[sign](a, b, evaluate=False) for sign, a, b in links))

    def _pieces(self, items: Sequence[Node]) -> list[Piece]:
        pieces: list[Piece] = []
        while items:
            items = self.respelled(items)
            if items[0].text == "!" and pieces and pieces[-1].role in ("factor", "result"):
                used = 2 if items[1:2] == items[:1] else 1
                factorial = operations.bounded(sp.factorial2 if used == 2 else sp.factorial)
                pieces[-1] = pieces[-1]._replace(value=factorial(pieces[-1].value))
            else:
                piece, used = self._piece(items)
                pieces.append(piece)
            items = items[used:]
        return pieces

    def _piece(self, items: Sequence[Node]) -> tuple[Piece, int]:
        first = items[0]
        name = first.scripts[0].text
        if match := self._named(items):
            is_large = name in words.LARGE or name in words.FUNCTIONS
            shown = row(items[: match.used])
            return Piece("result" if is_large else "factor", match.value, shown), match.used
        if first.kind == "operator":
            return Piece("operator", None, first), 1
        if name in words.LARGE:
            body = series.reach(items[1:])
            is_signed = runs_over_signs(first)
            value = series.over_signs(self, first, body) if is_signed else self.large(first, body)
            return Piece("result", value, first), 1 + len(body)
        if name in words.FUNCTIONS:
            return self._call(items)
        if found := calculus.as_derivative(self, items):
            return Piece("result", self.differentiate(found.body, found.orders), first), found.used
        match = self._compound(first) or self.entry(items) or self.unknown(items)
        return Piece("factor", match.value, row(items[: match.used])), match.used

    def _named(self, items: Sequence[Node]) -> Match | None:
        for name, operation in self.powers(items[0]):
            if match := self.known((name, *items[1:])):
                return Match(self.raised(match.value, operation), match.used)
        return None

    def entry(self, items: Sequence[Node]) -> Match | None:
        """An entry of a matrix that is known by its name."""
        base, sub, sup = items[0].scripts
        match = self._named((script(base, EMPTY, sup), *items[1:])) if sub != EMPTY else None
        if match and operations.is_matrix(match.value):
            return Match(self._indexed(match.value, sub), match.used)
        return None

    def _indexed(self, matrix: Any, subscript: Node) -> Any:
        written = [item for entry in subscript.entries for item in _indices(entry)]
        places = [operations.add(self.read(index), sp.S.NegativeOne) for index in written]
        shape = (len(matrix),) if len(places) == 1 and 1 in matrix.shape else matrix.shape
        if len(places) != len(shape) or any(
            place not in range(size) for place, size in zip(places, shape, strict=True)
        ):
            raise UnresolvedError(f"The subscript {subscript} names no entry of the matrix.")
        return matrix[tuple(places) if places[1:] else places[0]]

    def _call(self, items: Sequence[Node]) -> tuple[Piece, int]:
        base, sub, sup = items[0].scripts
        name, extra = base.text, []
        if name in operations.INVERSES and str(sup) == "-1":
            inverse = operations.INVERSES[name]
            options = f"{items[0]} is {inverse}", f"{items[0]} is 1/{name}"
            if self.choose(Ambiguity("inverse", items[0], options)) == 0:
                name, sup = inverse, EMPTY
        if (sub != EMPTY) != (name == r"\Li") and name != r"\log":
            raise UnresolvedError(f"{items[0]} has no known meaning.")
        if sub != EMPTY:
            extra = [self.read(sub)]

        def apply(*arguments: Any) -> Any:
            if set(sup.items) == {PRIME}:
                x = sp.Dummy(real=True)
                return self.function(name)(x, *extra).diff(x, len(sup.items)).subs(x, *arguments)
            return self.raised(self.function(name)(*arguments, *extra), sup)

        bracket, below, above = items[1].scripts if items[1:] else (EMPTY,) * 3
        is_enclosed = bracket.is_bracketed or bracket.kind == "group"
        if not is_enclosed or below != EMPTY or bracket.children[0].kind == "table":
            return Piece("prefix", apply, items[0]), 1
        arguments = [self.read(entry) for entry in bracket.children[0].entries]
        if len(arguments) != 1 and name not in (r"\min", r"\max", r"\diag"):
            raise UnresolvedError(f"{name} takes one argument.")
        if above == EMPTY and self._reaches_on(items):
            return Piece("result", apply(self.read(row(items[1:3]))), items[0]), 3
        if above != EMPTY and self._is_power_inside(items):
            value = apply(self.raised(arguments[0], above))
        else:
            value = self.raised(apply(*arguments), above)
        return Piece("result", value, items[0]), 2

    def _reaches_on(self, items: Sequence[Node]) -> bool:
        """Whether sin(a + b)x is read as the sine of (a + b)x."""
        function, bracket, after = (*items, EMPTY)[:3]
        is_open = function.core.text in operations.INVERSES and bracket.children[0].kind == "sum"
        if not is_open or after.core.text not in words.LETTERS | set(ascii_letters) - {"d"}:
            return False
        options = "a bracket ends the argument", "the argument runs on past its bracket"
        return bool(self.choose(Ambiguity("argument", EMPTY, options)))

    def _is_power_inside(self, items: Sequence[Node]) -> bool:
        places = ("inside", "outside") if items[0].core.text == r"\Tr" else ("outside", "inside")
        options = tuple(f"the power in {row(items[:2])} is {place}" for place in places)
        return places[self.choose(Ambiguity("power", row(items[:2]), options))] == "inside"

    def _compound(self, item: Node) -> Match | None:
        """The value of an item that is no name."""
        base, sub, sup = item.scripts
        if base.core.kind in ("symbol", "word") and base.kind != "script":
            return None
        if base.text in ("| |", r"\| \|") and sup.kind == "number" and sup.text[-1] in "02468":
            inside = self.read(base.children[0])
            if sub == EMPTY and (operations.is_column(inside) or not operations.is_matrix(inside)):
                return Match(operations.power(self.squared_modulus(inside), self.read(sup) / 2))
        if base.is_bracketed and calculus.are_ends(sub, sup):
            return Match(calculus.between(self, base.children[0], sub, sup))
        value = self.raised(self._shape(base), sup)
        if sub == EMPTY or (base.is_bracketed and calculus.is_held(self, base.children[0], sub)):
            return Match(value)
        if not operations.is_matrix(value):
            raise UnresolvedError(f"The subscript of {item} has no known meaning.")
        return Match(self._indexed(value, sub))

    def _shape(self, node: Node) -> Any:
        kind, text, children = node
        match kind, text:
            case "number", _ if len(text) <= _LONGEST_NUMBER:
                whole, _, decimals = text.partition(".")
                return sp.Rational(int(whole + decimals), 10 ** len(decimals))
            case "script", _:
                return self.read(node)
            case "group", _:
                return self.read(children[0])
            case "stack", r"\frac":
                top, bottom = map(self.read, children)
                return operations.multiply(top, operations.inverse(bottom))
            case "stack", _:
                return operations.bounded(sp.binomial)(*map(self.read, children))
            case "root", _ if children[0] == EMPTY:
                return self.function(r"\sqrt")(self.read(children[1]))
            case "root", _:
                degree, radicand = map(self.read, children)
                is_odd = degree.is_odd and getattr(radicand, "is_negative", False)
                options = f"{node} is real", f"{node} is the principal root"
                if is_odd and not self.choose(Ambiguity("root", node, options)):
                    return -operations.power(-radicand, 1 / degree)
                return operations.power(radicand, 1 / degree)
            case "accent", r"\bar":
                return self.function(CONJUGATE)(self.read(children[0]))
            case "table", "matrix":
                return self._matrix([line.children for line in children])
            case "table", _:
                return self._cases([line.children for line in children])
            case "fence", _:
                return self._fence(node)
        raise UnresolvedError(f"{node} has no known meaning.")

    def _fence(self, node: Node) -> Any:
        inside = node.children[0]
        if node.text in ("| |", r"\| \|"):
            return self.function(MODULUS)(self.read(inside))
        if node.text in _ROUNDINGS:
            return _ROUNDINGS[node.text](self.read(inside))
        if not node.is_bracketed or inside.kind == "relation":
            raise UnresolvedError(f"{node} has no known meaning.")
        if inside.kind != "list":
            return self.read(inside)
        if node.text != "( )" and len(inside.entries) == 2:
            left, right = map(self.read, inside.entries)
            return self.commutator(left, right, -1 if node.text == "[ ]" else 1)
        return self._matrix([inside.entries])

    def _matrix(self, lines: Sequence[Sequence[Node]]) -> Any:
        if not lines or len(set(map(len, lines))) != 1:
            raise UnresolvedError("The rows of a matrix differ in length.")
        return block_matrix([[self.read(cell) for cell in line] for line in lines])

    def _cases(self, lines: Sequence[Sequence[Node]]) -> Any:
        branches = []
        for value, *cells in lines:
            conditions = [_without_words(c) for cell in cells for c in cell.entries]
            conditions = [condition for condition in conditions if condition != EMPTY]
            is_last = any(node.text in _OTHERWISE for cell in cells for node in cell.walk())
            if not is_last and {condition.kind for condition in conditions} != {"relation"}:
                raise UnresolvedError(f"The case {value} has no condition in symbols.")
            branches.append((self.read(value), sp.And(*map(self.read, conditions))))
        return sp.Piecewise(*branches)


def block_matrix(cells: Sequence[Sequence[Any]]) -> Any:
    """The matrix with these rows, whose cells may be matrices themselves."""
    blocks = [cell for line in cells for cell in line if operations.is_matrix(cell)]
    if not blocks:
        return sp.ImmutableMatrix(cells)

    def block(line: Sequence[Any], column: int) -> Any:
        height = next(filter(operations.is_matrix, [*line, blocks[0]])).rows
        width = next(filter(operations.is_matrix, [*(c[column] for c in cells), blocks[0]])).cols
        return operations.add(sp.zeros(height, width), line[column])

    strips = [sp.Matrix.hstack(*map(partial(block, line), range(len(line)))) for line in cells]
    return sp.Matrix.vstack(*strips).as_immutable()


def _without_words(condition: Node) -> Node:
    def bare(node: Node) -> Node | None:
        if node.kind == "row":
            return row(i for i in node.items if i.text not in ("if", "for", "when", *_OTHERWISE))
        return EMPTY if node.text in ("if", "for", "when", *_OTHERWISE) else None

    return condition.rewritten(bare)


def _indices(entry: Node) -> Sequence[Node]:
    if entry.kind == "number":
        return [Node("number", digit) for digit in entry.text]
    return entry.items


def is_label(superscript: Node) -> bool:
    """Whether a superscript cannot be a power, as a lone sign or a prime cannot."""
    if superscript.kind == "sum":
        return superscript.children[-1].children[0] == EMPTY
    return superscript.kind in ("relation", "list", "word") or any(
        item.text in (r"\prime", r"\uparrow", r"\downarrow", r"\perp", r"\parallel")
        for item in superscript.items
    )


def splits(superscript: Node) -> Iterator[tuple[Node, Node]]:
    """The ways to see a superscript as part of a name, followed by an operation on its value."""
    yield superscript, EMPTY
    items = superscript.items
    if superscript.kind == "sum" and len(superscript.children) == 1:
        sign, (rest,) = superscript.children[0][1:]
        if rest != EMPTY and rest.text != "1":  # as in E^{+2}
            yield Node("sum", "", (Node("term", sign, (EMPTY,)),)), rest
    for count in range(len(items) - 1, -1, -1):
        if not is_label(operation := row(items[count:])):
            yield row(items[:count]), operation
    if len(items) > 1 and items[0].text in MARKS:
        yield row(items[1:]), items[0]
