"""A tape as machine code: interpreted at first, and fused into one loop once that pays."""

import ctypes
import struct
import threading
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine.interpreter import CALL, STOP
from symbolic_core.evaluation.machine.ir import (
    DENSE_STRIDES,
    KINDS,
    Function,
    Word,
    compiled,
    features,
)
from symbolic_core.evaluation.machine.runtime import runtime
from symbolic_core.evaluation.machine.tape import Op, Routine
from symbolic_core.evaluation.machine.walk import WIDEST_LOOP, Walk

# Compiling an operation takes about as long as interpreting it on this many points.
FUSE_AFTER_POINTS = 400_000
_MOST_FUSED_OPERATIONS = 6000
_NUMBERS = {kind: number for number, kind in enumerate(KINDS)}
_MOST_WIDE_STEPS = 200
_NARROWEST_LOOP = 8

_MOST_SCATTERED = 12  # each takes an instruction for every lane, which LLVM is slow to order
_CALL_COST = 100  # of a function of NumPy or SciPy, in operations
_BYTES_AHEAD = 2048


class _Pattern(NamedTuple):
    """What a fused loop takes for granted of its operands."""

    lanes: int
    strides: tuple[int | None, ...]  # of those that are lent, if dense. Others may vary
    pairs: frozenset[int]  # the outputs that have the next one right behind them


class Loop(NamedTuple):
    address: int
    lent: int
    engine: Any


def cost(steps: Sequence[Op]) -> int:
    return sum(_CALL_COST if op.kind == "call" else 1 for op in steps)


class _UFunc(ctypes.Structure):
    """The start of NumPy's PyUFuncObject, which is part of its stable binary interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
    )


@cache
def inner_loop(routine: Routine) -> tuple[int, int] | None:
    """The address and the data of a ufunc's loop over floats, if the routine is such."""
    function = routine.function
    if not isinstance(function, np.ufunc) or function.nin > 3:
        return None
    if (signature := f"{'d' * function.nin}->d") not in function.types:
        return None
    ufunc, place = _UFunc.from_address(id(function)), function.types.index(signature)
    if not (ufunc.functions and ufunc.functions[place]):
        return None
    return ufunc.functions[place], (ufunc.data[place] if ufunc.data else 0) or 0


class Kernel:
    """Computes ``outputs`` from ``inputs`` by ``steps``. The last output is the mask of doubt."""

    def __init__(self, inputs: Sequence[Op], steps: Sequence[Op], outputs: Sequence[Op]) -> None:
        self.inputs, self.steps, self.outputs = inputs, steps, outputs
        used = (*(arg for op in steps for arg in op.args), *outputs)
        self.constants = list(dict.fromkeys(op for op in used if op.kind == "constant"))
        self.constant_rows = np.array([op.detail for op in self.constants]).reshape(-1, 1)
        self.code, self.columns = self._assemble()
        self.cost = max(cost(steps), 32)  # memory allows no less
        self._loops: dict[_Pattern, Loop] = {}
        self._may_fuse = len(steps) <= _MOST_FUSED_OPERATIONS and all(
            op.kind != "call" for op in steps
        )
        self._points = 0
        self._lock = threading.Lock()

    def expect(self, points: int) -> None:
        """Announce work. Fusing changes the speed, and no bit of any result."""
        runtime(points * len(self.steps))  # before threads would each compile it
        self._points += points

    def fused(self, way: Walk, addresses: Sequence[int]) -> Loop | None:
        """A loop for the arrays at these addresses, if the work has paid for one."""
        is_due = self._may_fuse and self._points >= FUSE_AFTER_POINTS
        if not (is_due or self._loops) or not (pattern := self._pattern(way, addresses)):
            return None
        if is_due and pattern not in self._loops:
            with self._lock:
                if pattern not in self._loops:
                    engine = compiled(self._loop(pattern))
                    address = engine.get_function_address("fused")
                    self._loops[pattern] = Loop(address, len(pattern.strides), engine)
                    self._points -= FUSE_AFTER_POINTS
        return self._loops.get(pattern)

    def _pattern(self, way: Walk, addresses: Sequence[int]) -> _Pattern | None:
        strides, pairs = way.strides[: len(addresses)], set()
        for place in range(len(self.inputs), len(addresses) - 1):
            is_adjacent = addresses[place + 1] == addresses[place] + 8
            if is_adjacent and place - 1 not in pairs and way.are_parallel(place, place + 1):
                pairs.add(place)
        dense = [stride if stride in DENSE_STRIDES else None for stride in strides]
        lanes = self._lanes()
        if dense.count(None) - len(pairs) > _MOST_SCATTERED or way.row < WIDEST_LOOP:
            return _Pattern(lanes, (), frozenset()) if way.least >= lanes else None
        while lanes > _NARROWEST_LOOP and -way.row % lanes > way.row / 10:
            lanes //= 2
        return _Pattern(lanes, tuple(dense), frozenset(pairs))

    def _assemble(self) -> tuple[Any, int]:
        """Instructions for the interpreter, and the number of columns that they use."""
        first_output = len(self.inputs)
        first_constant = first_output + len(self.outputs)
        column = {op: place for place, op in enumerate(self.inputs)}
        column |= {op: place for place, op in enumerate(self.constants, first_constant)}
        for place, op in enumerate(self.outputs, first_output):
            column.setdefault(op, place)
        columns = first_free = first_constant + len(self.constants)
        last_reader = {arg: op for op in self.steps for arg in op.args}
        free: list[int] = []
        code: list[int] = []
        for op in self.steps:
            operands = [column[arg] for arg in op.args]
            for arg, place in zip(op.args, operands, strict=True):
                if place >= first_free and last_reader.get(arg) is op:
                    del last_reader[arg]
                    free.append(place)
            if op not in column:
                column[op] = free.pop() if free else columns
                columns = max(columns, column[op] + 1)
            code += [_NUMBERS.get(op.kind, CALL), column[op], *operands, 0, 0][:5]
            if op.kind == "call":
                loop = struct.pack("2Q", *inner_loop(op.detail) or ())
                code += [len(operands), *struct.unpack("4I", loop)]
        for place, op in enumerate(self.outputs, first_output):
            if column[op] != place:
                code += [_NUMBERS["copy"], place, column[op], 0, 0]
        return array("I", [*code, STOP, 0, 0, 0, 0]), columns

    def _lanes(self) -> int:
        """Several vectors side by side hide the latency of a polynomial, but compile slowly."""
        if "+avx512f" in features() and len(self.steps) <= _MOST_WIDE_STEPS:
            return WIDEST_LOOP
        return 16 if "+avx" in features() else 8

    def _loop(self, pattern: _Pattern) -> Function:
        """For no fewer points than it has lanes. Its last turn overlaps the one before.

        It returns whether a point is in doubt, and leaves the column of doubt alone otherwise.
        """
        f = Function("fused", 3, pattern.lanes)
        count, table, strides = f.parameters
        columns = [8] * (len(self.inputs) + len(self.outputs) - len(pattern.strides))
        operands: list[tuple[Word, Word | int]] = [
            (table[place], strides[place] if stride is None else stride)
            for place, stride in enumerate([*pattern.strides, *columns])
        ]
        sources = dict(zip(self.inputs, operands, strict=False))
        numbers = {op: number for number, op in enumerate(self.steps)}
        stores: dict[int, list[tuple[int, Sequence[Op]]]] = {}  # by the step that completes them
        for index, place in enumerate(range(len(self.inputs), len(operands) - 1)):
            if place - 1 not in pattern.pairs:
                ops = self.outputs[index : index + 1 + (place in pattern.pairs)]
                ready = max((numbers[op] for op in ops if op in numbers), default=len(numbers))
                stores.setdefault(ready, []).append((place, ops))
        names = {
            op: f.splat("double", f"0x{struct.pack('>d', op.detail).hex()}")
            for op in self.constants
        }
        last, is_marked = count - f.lanes, f.local()
        is_marked[0] = 0
        with f.loop(0, count, f.lanes) as turn:
            point = turn.index.at_most(last)

            def at(address: Word, stride: Word | int) -> tuple[Word, Word | int]:
                return address + point * stride, stride

            def value(op: Op) -> str:
                if op in names:
                    return names[op]
                vector = f.load_vector(*at(*sources[op]))
                # One instruction loads the others again, which spares a register.
                return vector if sources[op][1] in (0, 8) else names.setdefault(op, vector)

            def store(number: int) -> None:
                for place, ops in stores.get(number, ()):
                    if len(ops) == 2:
                        f.store_pairs(value(ops[0]), value(ops[1]), *at(*operands[place]))
                    else:
                        f.store_vector(value(ops[0]), *at(*operands[place]))

            for place, stride in enumerate(pattern.strides):
                if stride and place - 1 not in pattern.pairs:
                    for line in range(0, f.lanes * stride, 64):
                        f.prefetch(at(*operands[place])[0] + (_BYTES_AHEAD + line))
            for number, op in enumerate(self.steps):
                names[op] = f.operation(op.kind, [value(arg) for arg in op.args])
                store(number)
            store(len(self.steps))
            with f.when(f.marked_lanes(doubt := value(self.outputs[-1]))):
                f.store_vector(doubt, *at(*operands[-1]))
                is_marked[0] = 1
        f.finish(is_marked[0])
        return f
