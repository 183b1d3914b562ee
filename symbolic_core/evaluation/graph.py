"""A graph of operations on real numbers, in which equal operations are one node."""

from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from math import nan, prod
from typing import Any, NamedTuple


class Approximately(Fraction):
    """An irrational constant, to more bits than a double-double has."""


@dataclass(eq=False, slots=True, repr=False)
class GraphNode:
    """An input, a constant, or a method of `bounds.arithmetic.Arithmetic` applied to ``args``."""

    index: int
    axes: int  # bit i is set if the node varies along broadcast axis i
    kind: str
    args: tuple["GraphNode", ...] = ()
    value: Any = None  # of a constant; for an input, what it is assumed to be


Operand = GraphNode | Fraction | float


class Pair(NamedTuple):
    """A complex quantity as two real nodes, so that a part nobody reads is never computed."""

    re: GraphNode
    im: GraphNode


@dataclass(frozen=True)
class Program:
    """What one expression becomes, for one pattern of real, complex and broadcast inputs."""

    inputs: list[GraphNode]  # a complex argument has two
    outputs: Sequence[tuple[GraphNode, ...]]  # and so has a complex entry
    assumes_real: bool  # a root, logarithm or the like was taken to be real
    size: int
    routines: frozenset[Any]  # the functions of arrays that it calls


def schedule(targets: Iterable[GraphNode], done: Container[GraphNode] = ()) -> list[GraphNode]:
    """The nodes that ``targets`` still need, depth first, so that few are alive at a time."""
    order: list[GraphNode] = []
    seen: set[GraphNode] = set()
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


def _is_rational(x: GraphNode) -> bool:
    return x.kind == "constant" and type(x.value) is Fraction


def _is_square(x: GraphNode) -> bool:
    return x.kind == "multiply" and x.args[0] is x.args[1]


class Graph:
    """Builds nodes, folding constants and signs, and grouping operands by their axes."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, GraphNode] = {}
        self.zero, self.one = self.constant(0), self.constant(1)
        self.unknown = self._intern("nan", 0, "constant", (), nan)

    def _intern(
        self, key: Hashable, axes: int, kind: str, args: tuple[GraphNode, ...], value: Any
    ) -> GraphNode:
        if (node := self._nodes.get(key)) is None:
            node = self._nodes[key] = GraphNode(len(self._nodes), axes, kind, args, value)
        return node

    def input(self, axes: int, assumptions: tuple[str, ...] = ()) -> GraphNode:
        return self._intern(object(), axes, "input", (), assumptions)

    def constant(self, value: Fraction | float) -> GraphNode:
        exact = value if isinstance(value, Fraction) else Fraction(value)
        if exact < 0:
            return self.apply("negative", self.constant(type(exact)(-exact)))
        return self._intern((type(exact), exact), 0, "constant", (), exact)

    def node(self, x: Operand) -> GraphNode:
        return x if isinstance(x, GraphNode) else self.constant(x)

    def apply(self, kind: str, *operands: Operand, value: Any = None) -> GraphNode:
        args, axes = tuple(map(self.node, operands)), 0
        if kind in ("add", "multiply") and args[0].index > args[1].index:
            args = args[::-1]
        for arg in args:
            axes |= arg.axes
        return self._intern((kind, args, value), axes, kind, args, value)

    # Real arithmetic. Minus signs move outward, so that x and -x share their work.

    def negative(self, x: GraphNode) -> GraphNode:
        if x is self.zero:
            return x
        return x.args[0] if x.kind == "negative" else self.apply("negative", x)

    def absolute(self, x: GraphNode) -> GraphNode:
        x = unsigned(x)
        return x if x.kind in ("constant", "absolute") else self.apply("absolute", x)

    def flip(self, x: GraphNode, source: GraphNode) -> GraphNode:
        """x, negated where ``source`` seems negative."""
        flipped = x if x is self.zero else self.apply("flip", x, unsigned(source))
        return self.negative(flipped) if source.kind == "negative" else flipped

    def sum(self, *terms: Operand) -> GraphNode:
        nodes = [x for x in map(self.node, terms) if x is not self.zero]
        return _by_axes(self._add, nodes or [self.zero])

    def difference(self, a: Operand, b: Operand) -> GraphNode:
        return self.sum(a, self.negative(self.node(b)))

    def _add(self, a: GraphNode, b: GraphNode) -> GraphNode:
        if self.zero in (a, b):
            return b if a is self.zero else a
        x, y = unsigned(a), unsigned(b)
        if _is_rational(x) and _is_rational(y):
            return self.constant(x.value * (1 if x is a else -1) + y.value * (1 if y is b else -1))
        if x.index > y.index:
            a, b, x, y = b, a, y, x
        total = self.apply("add" if (x is a) == (y is b) else "subtract", x, y)
        return total if x is a else self.negative(total)

    def product(self, *factors: Operand) -> GraphNode:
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

    def _is_reciprocal(self, x: GraphNode) -> bool:
        return x.kind == "divide" and x.args[0] is self.one

    def _multiply(self, a: GraphNode, b: GraphNode) -> GraphNode:
        for top, bottom in ((a, b), (b, a)):
            # A reciprocal that leaves the loop is cheaper than a division within it.
            is_inside = bottom.axes | top.axes == bottom.axes
            if is_inside and self._is_reciprocal(bottom) and not self._is_reciprocal(top):
                return self.apply("divide", top, bottom.args[1])
        if a is not b and a.axes == b.axes and _is_square(a) and _is_square(b):
            root = self.apply("multiply", a.args[0], b.args[0])  # SymPy has expanded (x y)^2
            return self.apply("multiply", root, root)
        return self.apply("multiply", a, b)

    def reciprocal(self, x: GraphNode) -> GraphNode:
        if x.kind == "negative":
            return self.negative(self.reciprocal(x.args[0]))
        if _is_rational(x) and x is not self.zero:
            return self.constant(1 / x.value)
        return self.apply("divide", self.one, x)

    def quotient(self, a: Operand, b: GraphNode) -> GraphNode:
        return self.product(a, self.reciprocal(b))

    # Conditions

    def where(self, condition: GraphNode, chosen: Operand, otherwise: Operand) -> GraphNode:
        if chosen is otherwise:
            return self.node(chosen)
        return self.apply("where", condition, chosen, otherwise)

    def seems_less(self, a: Operand, b: Operand) -> GraphNode:
        """For a choice between formulas that are all right, so that a tie flags no point."""
        return self.apply("seems_negative", self.difference(a, b))

    def is_less(self, a: Operand, b: Operand) -> GraphNode:
        return self.apply("is_negative", self.difference(a, b))

    def negation(self, a: GraphNode) -> GraphNode:
        return a.args[0] if a.kind == "negation" else self.apply("negation", a)

    def both(self, a: GraphNode, b: GraphNode) -> GraphNode:
        return self.apply("both", a, b)

    def either(self, a: GraphNode, b: GraphNode) -> GraphNode:
        return self.negation(self.both(self.negation(a), self.negation(b)))

    # Errors

    def radius(self, x: GraphNode) -> GraphNode:
        """The bound on the error of x, as a number."""
        return self.zero if x.kind == "input" else self.apply("radius", unsigned(x))

    def blurred(self, x: GraphNode, amount: GraphNode) -> GraphNode:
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

    def complex_where(self, condition: GraphNode, chosen: Pair, otherwise: Pair) -> Pair:
        return Pair(*(self.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True)))

    def is_zero(self, z: Pair) -> GraphNode:
        return self.apply("is_zero", unsigned(z.re) if self.is_real(z) else self.size(z))

    def size(self, z: Pair) -> GraphNode:
        """|re| + |im|, a cheap stand-in for the modulus."""
        return self.sum(self.absolute(z.re), self.absolute(z.im))


def unsigned(x: GraphNode) -> GraphNode:
    return x.args[0] if x.kind == "negative" else x


def _by_axes(
    combine: Callable[[GraphNode, GraphNode], GraphNode], nodes: list[GraphNode]
) -> GraphNode:
    """Combine operands with the same axes first, so that those parts can leave the loop."""

    def balanced(same: list[GraphNode]) -> GraphNode:
        half = (len(same) + 1) // 2
        return combine(balanced(same[:half]), balanced(same[half:])) if same[1:] else same[0]

    nodes = sorted(nodes, key=lambda x: (x.axes.bit_count(), x.axes))
    result, *others = (balanced(list(same)) for _, same in groupby(nodes, lambda x: x.axes))
    for other in others:
        result = combine(result, other)
    return result
