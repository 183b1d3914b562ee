"""A tape as machine code: interpreted at first, and fused into one loop once that pays."""

import struct
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

from symbolic_core.evaluation.machine.fusion import fused_loop
from symbolic_core.evaluation.machine.interpreter import CALL, KINDS, LANES, STOP
from symbolic_core.evaluation.machine.ir import compiled
from symbolic_core.evaluation.machine.memory import aligned
from symbolic_core.evaluation.machine.patterns import Pattern
from symbolic_core.evaluation.machine.tape import Op, constants_in
from symbolic_core.evaluation.machine.ufuncs import inner_loop

# Compiling an operation takes about as long as interpreting it on this many points.
FUSE_AFTER_POINTS = 400_000
_MOST_FUSED_OPERATIONS = 6000
_MOST_FUSED_WITH_CALLS = 600  # around which values wait on the stack
_NUMBERS = {kind: number for number, kind in enumerate(KINDS)}


class FusedLoop(NamedTuple):
    """The machine code of a loop, which lives as long as its engine."""

    address: int
    engine: Any


def cost(steps: Sequence[Op]) -> int:
    return sum(op.detail.cost if op.kind == "call" else 1 for op in steps)


class TapeKernel:
    """Computes ``outputs`` from ``inputs`` by ``steps``. The last output is the error mask."""

    def __init__(
        self, inputs: Sequence[Op], steps: Sequence[Op], outputs: Sequence[Op], is_watched: bool
    ) -> None:
        self.inputs, self.steps, self.outputs, self.is_watched = inputs, steps, outputs, is_watched
        self.constants = constants_in(steps, outputs)
        self.code, self.columns = self._assemble()
        self.strip = 128 if self.columns < 2000 else 64
        """The points that the interpreter takes at a time."""
        self._rows = aligned((len(self.constants), self.strip + LANES), float)
        for row, op in zip(self._rows, self.constants, strict=True):
            row[...] = op.detail
        start, step = self._rows.ctypes.data, 8 * (self.strip + LANES)
        self.constant_columns = range(start, start + self._rows.nbytes, step)
        self.cost = max(cost(steps), 32)  # memory allows no less
        has_calls = any(op.kind == "call" for op in steps)
        self.may_fuse = len(steps) <= (
            _MOST_FUSED_WITH_CALLS if has_calls else _MOST_FUSED_OPERATIONS
        )
        self._loops: dict[Pattern, FusedLoop] = {}
        self._points = 0

    def expect(self, points: int) -> bool:
        """Announce work, and tell whether it pays for a loop, which changes no bit of a result."""
        self._points += points
        return self._points >= FUSE_AFTER_POINTS

    def fused(self, pattern: Pattern) -> FusedLoop | None:
        """None until the work has paid for it."""
        if pattern not in self._loops and self.expect(0):
            self._points -= FUSE_AFTER_POINTS
            engine = compiled(fused_loop(self.inputs, self.steps, self.outputs, pattern))
            self._loops.setdefault(pattern, FusedLoop(engine.get_function_address("fused"), engine))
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
