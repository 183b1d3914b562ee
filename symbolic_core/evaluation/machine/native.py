"""A tape as machine code: interpreted at first, and fused into one loop once that pays."""

import ctypes
import struct
import threading
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine.fusion import Pattern, fused_loop, pattern_of
from symbolic_core.evaluation.machine.interpreter import CALL, STOP
from symbolic_core.evaluation.machine.ir import KINDS, compiled
from symbolic_core.evaluation.machine.runtime import runtime
from symbolic_core.evaluation.machine.tape import Op, Routine, constants_in
from symbolic_core.evaluation.machine.walk import Walk

# Compiling an operation takes about as long as interpreting it on this many points.
FUSE_AFTER_POINTS = 400_000
_MOST_FUSED_OPERATIONS = 6000
_NUMBERS = {kind: number for number, kind in enumerate(KINDS)}
_CALL_COST = 100  # of a function of NumPy or SciPy, in operations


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
        self.constants = constants_in(steps, outputs)
        self.constant_rows = np.array([op.detail for op in self.constants]).reshape(-1, 1)
        self.code, self.columns = self._assemble()
        self.cost = max(cost(steps), 32)  # memory allows no less
        self._loops: dict[Pattern, Loop] = {}
        self._may_fuse = len(steps) <= _MOST_FUSED_OPERATIONS and all(
            op.kind != "call" for op in steps
        )
        self._points = 0
        self._lock = threading.Lock()

    def expect(self, points: int) -> None:
        """Announce work. Fusing changes the speed, and no bit of any operation."""
        runtime(points * len(self.steps))  # before threads would each compile it
        self._points += points

    def fused(self, way: Walk, addresses: Sequence[int]) -> Loop | None:
        """A loop for the arrays at these addresses, if the work has paid for one."""
        is_due = self._may_fuse and self._points >= FUSE_AFTER_POINTS
        if not (is_due or self._loops):
            return None
        if not (pattern := pattern_of(way, addresses, len(self.inputs), len(self.steps))):
            return None
        if is_due and pattern not in self._loops:
            with self._lock:
                if pattern not in self._loops:
                    engine = compiled(fused_loop(self.inputs, self.steps, self.outputs, pattern))
                    address = engine.get_function_address("fused")
                    self._loops[pattern] = Loop(address, len(pattern.strides), engine)
                    self._points -= FUSE_AFTER_POINTS
        return self._loops.get(pattern)

    def _assemble(self) -> tuple["array[int]", int]:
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
