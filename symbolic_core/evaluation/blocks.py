"""Runs a program over a broadcast grid, in blocks that fit the cache."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.graph import Node, Program, schedule
from symbolic_core.evaluation.kernels import COMPLEX_VALUED
from symbolic_core.evaluation.repair import Flags

# Points in a block: few enough to stay in the cache, and enough that threads seldom wait for the
# interpreter's lock between two NumPy calls.
BLOCK_POINTS = 2**16
# NumPy copies broadcast rows that are shorter than its buffer, which only pays for short ones.
_LONG_ROW = 256
# Up to here, arranging for buffers to be reused takes longer than the arithmetic.
SMALL_GRID = 2**11

Block = tuple[slice, ...]


def split(shape: tuple[int, ...]) -> Iterator[Block]:
    """Cover the grid, in C order, with blocks of at most `BLOCK_POINTS` points."""
    steps: list[int] = []
    room = BLOCK_POINTS
    for length in reversed(shape):
        pieces = -(-length // room)
        steps.insert(0, -(-length // pieces))
        room = max(1, room // length)
    ranges = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, steps, strict=True)
    ]
    return product(*ranges)


def extent(block: Block) -> tuple[int, ...]:
    return tuple(piece.stop - piece.start for piece in block)


def restrict(array: Any, block: Block) -> Any:
    """The part of a broadcast operand that meets ``block``."""
    return array[
        tuple(s if n > 1 else slice(None) for s, n in zip(block, array.shape, strict=False))
    ]


class Plan:
    """A program for given arrays, with all that spans fewer axes than the grid computed once."""

    def __init__(self, program: Program, arrays: Sequence[Any], shape: tuple[int, ...]) -> None:
        self.hoisted = program.bind(arrays)
        # Hoisting never allocates more than an input or a block takes.
        room = min(prod(shape) - 1, max([BLOCK_POINTS, *(array.size for array in arrays)]))
        is_small = prod(shape) <= SMALL_GRID
        alias: dict[Node, Node] = {}
        targets = [*program.parts, program.doubt]
        flags = Flags()
        with flags.watching():
            for node in program.order:
                if node.function is None:
                    self.hoisted.setdefault(node, node.value)
                elif is_small or node.axes == 0 or prod(_shape_of(node, shape)) <= room:
                    self.hoisted[node] = node.function(*map(self.hoisted.__getitem__, node.args))
                elif node.function is np.where and not np.any(self.hoisted.get(node.args[0], True)):
                    # A case that occurs nowhere on this grid costs nothing.
                    alias[node] = alias.get(node.args[2], node.args[2])
        self.flagged = bool(flags.raised)
        self.targets = [alias.get(node, node) for node in targets]
        self.steps = {
            node: [alias.get(arg, arg) for arg in node.args]
            for node in ([] if is_small else schedule(targets, alias))
            if node not in self.hoisted
        }


def _shape_of(node: Node, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length if node.axes >> axis & 1 else 1 for axis, length in enumerate(shape))


class Worker:
    """One thread's buffers. A buffer is reused as soon as its value has been read for good."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._flags = Flags()
        self._values: dict[Node, Any] = dict(plan.hoisted)
        read = {arg for args in plan.steps.values() for arg in args}.union(plan.targets)
        self._sliced = [node for node in read if node.axes and node in plan.hoisted]
        self._instructions: dict[tuple[int, ...], list[Any]] = {}

    def _allocate(self, shape: tuple[int, ...]) -> list[tuple[Any, ...]]:
        plan = self._plan
        last_reader = {arg: node for node, args in plan.steps.items() for arg in args}
        spare: dict[int, list[Any]] = {}
        held: dict[Node, Any] = {}
        instructions = []
        for node, args in plan.steps.items():
            dead = [x for x in set(args) if last_reader[x] is node and x not in plan.targets]
            for arg in dead:
                if arg in held:
                    spare.setdefault(arg.axes, []).append(held.pop(arg))
            if _fills_real_buffer(node):
                free = spare.get(node.axes)
                held[node] = free.pop() if free else _aligned(_shape_of(node, shape))
            dead = [x for x in dead if x in plan.steps]
            instructions.append((node, node.function, args, held.get(node), dead))
        return instructions

    def run(self, block: Block) -> tuple[list[Any], Any]:
        """The outputs' real and imaginary parts in turn, and the mask of points in doubt."""
        plan, values, shape = self._plan, self._values, extent(block)
        if shape not in self._instructions:
            self._instructions[shape] = self._allocate(shape)
        for node in self._sliced:
            values[node] = restrict(plan.hoisted[node], block)
        self._flags.raised.clear()
        read: Callable[[Node], Any] = values.__getitem__
        with self._flags.watching():
            if shape[-1] >= _LONG_ROW:
                np.setbufsize(_LONG_ROW)  # undone on leaving the error state
            for node, function, args, buffer, dead in self._instructions[shape]:
                if buffer is None:
                    values[node] = function(*map(read, args))
                else:
                    values[node] = function(*map(read, args), out=buffer)
                for arg in dead:
                    del values[arg]
        *parts, doubt = map(read, plan.targets)
        if plan.flagged or self._flags.raised:
            return parts, True
        for part in parts:
            if not (finite := np.isfinite(part)).all():
                doubt = doubt | ~finite
        return parts, doubt


def _aligned(shape: tuple[int, ...]) -> Any:
    """An empty array that starts on a cache line, so that no vector store straddles two."""
    size = prod(shape)
    raw = np.empty(size + 8)
    start = -raw.ctypes.data % 64 // 8 if size > 1024 else 0
    return raw[start : start + size].reshape(shape)


def _fills_real_buffer(node: Node) -> bool:
    function = node.function
    if not isinstance(function, np.ufunc) or f"{'d' * function.nin}->d" not in function.types:
        return False
    return not any(arg.function in COMPLEX_VALUED for arg in node.args)
