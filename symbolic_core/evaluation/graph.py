"""A graph of array operations in which equal operations are one node."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """``function(*args)``; without a function, a constant ``value`` or else an input."""

    index: int
    axes: int  # bit i is set if the node varies along broadcast axis i
    function: Callable[..., Any] | None = None
    args: tuple["Node", ...] = ()
    value: Any = None


class Pair(NamedTuple):
    """A complex quantity as two real nodes, so that a part nobody reads is never computed."""

    re: Node
    im: Node


class Watch(NamedTuple):
    """A sum that may cancel, the size of its terms, and the mask of points where it does."""

    total: Pair
    scale: Node
    cancelled: Node


@dataclass(frozen=True)
class Program:
    """What one expression compiles to, for one pattern of real, complex and broadcast inputs."""

    inputs: list[Node]
    outputs: list[Pair]
    watches: list[Watch]
    doubt: Node  # true where any watched sum cancels
    assumes_real: bool  # a root, logarithm or the like was taken to be real

    def is_complex(self, output: int) -> bool:
        return bool(self.outputs[output].im.value != 0)

    @property
    def parts(self) -> list[Node]:
        return [part for pair in self.outputs for part in pair]

    @cached_property
    def order(self) -> list[Node]:
        """All that the outputs and the doubt need, each node after its arguments."""
        return schedule([*self.parts, self.doubt])

    def bind(self, arrays: Sequence[Any]) -> dict[Node, Any]:
        return dict(zip(self.inputs, arrays, strict=True))


def schedule(targets: Iterable[Node], alias: Mapping[Node, Node] | None = None) -> list[Node]:
    """The nodes that ``targets`` need, each after its arguments."""
    alias = alias or {}
    needed: set[Node] = set()
    pending = list(targets)
    while pending:
        node = pending.pop()
        node = alias.get(node, node)
        if node not in needed:
            needed.add(node)
            pending.extend(node.args)
    return sorted(needed, key=lambda node: node.index)


class Graph:
    """Builds nodes, folding constants and signs, and grouping operands by their axes."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def _intern(self, key: Any, axes: int, **fields: Any) -> Node:
        if key not in self._nodes:
            self._nodes[key] = Node(len(self._nodes), axes, **fields)
        return self._nodes[key]

    def input(self, axes: int) -> Node:
        return self._intern(object(), axes)

    def constant(self, value: float | bool | str) -> Node:
        value = value if isinstance(value, bool | str) else float(value) + 0.0
        return self._intern(repr(value), 0, value=value)

    def apply(self, function: Callable[..., Any], *operands: Node | float | str) -> Node:
        args = tuple(x if isinstance(x, Node) else self.constant(x) for x in operands)
        if isinstance(function, np.ufunc) and all(arg.value is not None for arg in args):
            try:
                with np.errstate(all="raise"):
                    return self.constant(function(*(arg.value for arg in args)).item())
            except FloatingPointError:
                pass  # left to run time, which repairs it
        if function in (np.add, np.multiply):
            args = tuple(sorted(args, key=lambda arg: arg.index))
        axes = reduce(int.__or__, (arg.axes for arg in args))
        return self._intern((function, args), axes, function=function, args=args)

    def where(self, condition: Node, chosen: Node, otherwise: Node) -> Node:
        if condition.value is not None or chosen is otherwise:
            return chosen if condition.value else otherwise
        return self.apply(np.where, condition, chosen, otherwise)

    def negative(self, x: Node) -> Node:
        return x.args[0] if x.function is np.negative else self.apply(np.negative, x)

    def absolute(self, x: Node) -> Node:
        return self.apply(np.absolute, x.args[0] if x.function is np.negative else x)

    def sum(self, *terms: Node | float) -> Node:
        nodes = [x if isinstance(x, Node) else self.constant(x) for x in terms]
        return _by_axes(self._add, [x for x in nodes if x is not self.zero] or [self.zero])

    def difference(self, a: Node, b: Node) -> Node:
        return self.sum(a, self.negative(b))

    def _add(self, a: Node, b: Node) -> Node:
        if b.function is np.negative:
            if a.function is np.negative:
                return self.negative(self._add(a.args[0], b.args[0]))
            return self.apply(np.subtract, a, b.args[0])
        if a.function is np.negative:
            return self.apply(np.subtract, b, a.args[0])
        return self.apply(np.add, a, b)

    def product(self, *factors: Node | float) -> Node:
        nodes = [x if isinstance(x, Node) else self.constant(x) for x in factors]
        if self.zero in nodes:
            return self.zero
        flips = [x.function is np.negative or (x.value is not None and x.value < 0) for x in nodes]
        nodes = [self.negative(x) if flip else x for x, flip in zip(nodes, flips, strict=True)]
        # Reciprocals last, so that they become divisions, which round once.
        nodes.sort(key=lambda x: x.function is np.reciprocal)
        result = _by_axes(self._multiply, [x for x in nodes if x is not self.one] or [self.one])
        return self.negative(result) if sum(flips) % 2 else result

    def _multiply(self, a: Node, b: Node) -> Node:
        if b.function is np.reciprocal:
            return self.apply(np.divide, a, b.args[0])
        if a.function is np.reciprocal:
            return self.apply(np.divide, b, a.args[0])
        return self.apply(np.square, a) if a is b else self.apply(np.multiply, a, b)

    def reciprocal(self, x: Node) -> Node:
        if x.function is np.negative:
            return self.negative(self.reciprocal(x.args[0]))
        return self.apply(np.reciprocal, x)

    def quotient(self, a: Node | float, b: Node) -> Node:
        return self.product(a, self.reciprocal(b))

    def real(self, x: Node) -> Pair:
        return Pair(x, self.zero)

    def is_real(self, *values: Pair) -> bool:
        return all(z.im is self.zero for z in values)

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
        mask = self.apply(np.equal, z.re, 0)
        if self.is_real(z):
            return mask
        return self.apply(np.logical_and, mask, self.apply(np.equal, z.im, 0))

    def size(self, z: Pair) -> Node:
        """|re| + |im|, a cheap stand-in for the modulus."""
        return self.sum(self.absolute(z.re), self.absolute(z.im))


def _by_axes(combine: Callable[[Node, Node], Node], nodes: list[Node]) -> Node:
    """Combine operands with the same axes first, so that those parts can leave the loop."""
    nodes = sorted(nodes, key=lambda x: (x.axes.bit_count(), x.axes))
    return reduce(combine, [reduce(combine, same) for _, same in groupby(nodes, lambda x: x.axes)])
