"""A graph of operations on real numbers, in which equal operations are one node."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from math import nan, prod
from typing import Any, NamedTuple


class Approximately(Fraction):
    """An irrational constant, to more bits than a double-double has."""


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """An input, a constant, or a method of `bounds.arithmetic.Arithmetic` applied to ``args``."""

    index: int
    axes: int  # bit i is set if the node varies along broadcast axis i
    kind: str
    args: tuple["Node", ...] = ()
    value: Any = None  # of a constant; for an input, what it is assumed to be


Operand = Node | Fraction | float


class Pair(NamedTuple):
    """A complex quantity as two real nodes, so that a part nobody reads is never computed."""

    re: Node
    im: Node


@dataclass(frozen=True)
class Program:
    """What one expression becomes, for one pattern of real, complex and broadcast inputs."""

    inputs: list[Node]  # a complex argument has two
    outputs: Sequence[tuple[Node, ...]]  # and so has a complex entry
    assumes_real: bool  # a root, logarithm or the like was taken to be real
    size: int
    routines: frozenset[Any]  # the functions of arrays that it calls


def schedule(targets: Iterable[Node], done: Container[Node] = ()) -> list[Node]:
    """The nodes that ``targets`` still need, depth first, so that few are alive at a time."""
    order: list[Node] = []
    seen: set[Node] = set()
    pending = [(target, False) for target in targets][::-1]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            order.append(node)
        elif node not in seen and node not in done:
            seen.add(node)
            pending.append((node, True))
            pending.extend([(arg, False) for arg in reversed(node.args)])
    return order


def _is_rational(x: Node) -> bool:
    return x.kind == "constant" and type(x.value) is Fraction


def _is_square(x: Node) -> bool:
    return x.kind == "multiply" and x.args[0] is x.args[1]


class Graph:
    """Builds nodes, folding constants and signs, and grouping operands by their axes."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self.zero, self.one = self.constant(0), self.constant(1)
        self.unknown = self._intern("nan", 0, "constant", (), nan)

    def _intern(self, key: Any, axes: int, kind: str, args: tuple[Node, ...], value: Any) -> Node:
        if (node := self._nodes.get(key)) is None:
            node = self._nodes[key] = Node(len(self._nodes), axes, kind, args, value)
        return node

    def input(self, axes: int, assumptions: tuple[str, ...] = ()) -> Node:
        return self._intern(object(), axes, "input", (), assumptions)

    def constant(self, value: Fraction | float) -> Node:
        exact = value if isinstance(value, Fraction) else Fraction(value)
        if exact < 0:
            return self.apply("negative", self.constant(type(exact)(-exact)))
        return self._intern((type(exact), exact), 0, "constant", (), exact)

    def node(self, x: Operand) -> Node:
        return x if isinstance(x, Node) else self.constant(x)

    def apply(self, kind: str, *operands: Operand, value: Any = None) -> Node:
        args, axes = tuple(map(self.node, operands)), 0
        if kind in ("add", "multiply") and args[0].index > args[1].index:
            args = args[::-1]
        for arg in args:
            axes |= arg.axes
        return self._intern((kind, args, value), axes, kind, args, value)

    # Real arithmetic. Minus signs move outward, so that x and -x share their work.

    def negative(self, x: Node) -> Node:
        if x is self.zero:
            return x
        return x.args[0] if x.kind == "negative" else self.apply("negative", x)

    def absolute(self, x: Node) -> Node:
        x = unsigned(x)
        return x if x.kind in ("constant", "absolute") else self.apply("absolute", x)

    def flip(self, x: Node, source: Node) -> Node:
        """x, negated where ``source`` seems negative."""
        flipped = x if x is self.zero else self.apply("flip", x, unsigned(source))
        return self.negative(flipped) if source.kind == "negative" else flipped

    def sum(self, *terms: Operand) -> Node:
        nodes = [x for x in map(self.node, terms) if x is not self.zero]
        return _by_axes(self._add, nodes or [self.zero])

    def difference(self, a: Operand, b: Operand) -> Node:
        return self.sum(a, self.negative(self.node(b)))

    def _add(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return b if a is self.zero else a
        x, y = unsigned(a), unsigned(b)
        if _is_rational(x) and _is_rational(y):
            return self.constant(x.value * (1 if x is a else -1) + y.value * (1 if y is b else -1))
        if x.index > y.index:
            a, b, x, y = b, a, y, x
        total = self.apply("add" if (x is a) == (y is b) else "subtract", x, y)
        return total if x is a else self.negative(total)

    def product(self, *factors: Operand) -> Node:
        signed = list(map(self.node, factors))
        if self.zero in signed:
            return self.zero
        nodes = list(map(unsigned, signed))
        if len(numbers := [x.value for x in nodes if _is_rational(x)]) > 1:
            nodes = [self.constant(prod(numbers)), *(x for x in nodes if not _is_rational(x))]
        # Reciprocals last, so that they become divisions, which round once.
        nodes = sorted((x for x in nodes if x is not self.one), key=self._is_reciprocal)
        result = _by_axes(self._multiply, nodes or [self.one])
        return self.negative(result) if sum(x.kind == "negative" for x in signed) % 2 else result

    def _is_reciprocal(self, x: Node) -> bool:
        return x.kind == "divide" and x.args[0] is self.one

    def _multiply(self, a: Node, b: Node) -> Node:
        for top, bottom in ((a, b), (b, a)):
            # A reciprocal that leaves the loop is cheaper than a division within it.
            is_inside = bottom.axes | top.axes == bottom.axes
            if is_inside and self._is_reciprocal(bottom) and not self._is_reciprocal(top):
                return self.apply("divide", top, bottom.args[1])
        if a is not b and a.axes == b.axes and _is_square(a) and _is_square(b):
            root = self.apply("multiply", a.args[0], b.args[0])  # SymPy has expanded (x y)^2
            return self.apply("multiply", root, root)
        return self.apply("multiply", a, b)

    def reciprocal(self, x: Node) -> Node:
        if x.kind == "negative":
            return self.negative(self.reciprocal(x.args[0]))
        if _is_rational(x) and x is not self.zero:
            return self.constant(1 / x.value)
        return self.apply("divide", self.one, x)

    def quotient(self, a: Operand, b: Node) -> Node:
        return self.product(a, self.reciprocal(b))

    # Conditions

    def where(self, condition: Node, chosen: Operand, otherwise: Operand) -> Node:
        if chosen is otherwise:
            return self.node(chosen)
        return self.apply("where", condition, chosen, otherwise)

    def seems_less(self, a: Operand, b: Operand) -> Node:
        """For a choice between formulas that are all right, so that a tie flags no point."""
        return self.apply("seems_negative", self.difference(a, b))

    def is_less(self, a: Operand, b: Operand) -> Node:
        return self.apply("is_negative", self.difference(a, b))

    def negation(self, a: Node) -> Node:
        return a.args[0] if a.kind == "negation" else self.apply("negation", a)

    def both(self, a: Node, b: Node) -> Node:
        return self.apply("both", a, b)

    def either(self, a: Node, b: Node) -> Node:
        return self.negation(self.both(self.negation(a), self.negation(b)))

    # Errors

    def radius(self, x: Node) -> Node:
        """The bound on the error of x, as a number."""
        return self.zero if x.kind == "input" else self.apply("radius", unsigned(x))

    def blurred(self, x: Node, amount: Node) -> Node:
        """x, with ``amount`` added to the bound on its error."""
        return x if amount is self.zero else self.sum(x, self.apply("fuzz", unsigned(amount)))

    # Complex arithmetic

    def real(self, x: Operand) -> Pair:
        return Pair(self.node(x), self.zero)

    def is_real(self, *values: Pair) -> bool:
        return all(z.im is self.zero for z in values)

    def complex_negative(self, z: Pair) -> Pair:
        return Pair(self.negative(z.re), self.negative(z.im))

    def complex_sum(self, *terms: Pair) -> Pair:
        return Pair(self.sum(*(z.re for z in terms)), self.sum(*(z.im for z in terms)))

    def complex_product(self, *factors: Pair) -> Pair:
        real = [z.re for z in factors if z.im is self.zero]
        imaginary = [z.im for z in factors if z.im is not self.zero and z.re is self.zero]
        scale = self.product((-1) ** (len(imaginary) // 2), *real, *imaginary)
        result = Pair(self.zero, scale) if len(imaginary) % 2 else Pair(scale, self.zero)
        for c, d in (z for z in factors if self.zero not in z):
            a, b = result
            result = Pair(
                self.difference(self.product(a, c), self.product(b, d)),
                self.sum(self.product(a, d), self.product(b, c)),
            )
        return result

    def complex_where(self, condition: Node, chosen: Pair, otherwise: Pair) -> Pair:
        return Pair(*(self.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True)))

    def is_zero(self, z: Pair) -> Node:
        return self.apply("is_zero", unsigned(z.re) if self.is_real(z) else self.size(z))

    def size(self, z: Pair) -> Node:
        """|re| + |im|, a cheap stand-in for the modulus."""
        return self.sum(self.absolute(z.re), self.absolute(z.im))


def unsigned(x: Node) -> Node:
    return x.args[0] if x.kind == "negative" else x


def _by_axes(combine: Callable[[Node, Node], Node], nodes: list[Node]) -> Node:
    """Combine operands with the same axes first, so that those parts can leave the loop."""

    def balanced(same: list[Node]) -> Node:
        half = (len(same) + 1) // 2
        return combine(balanced(same[:half]), balanced(same[half:])) if same[1:] else same[0]

    nodes = sorted(nodes, key=lambda x: (x.axes.bit_count(), x.axes))
    result, *others = (balanced(list(same)) for _, same in groupby(nodes, lambda x: x.axes))
    for other in others:
        result = combine(result, other)
    return result
