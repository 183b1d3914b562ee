"""A tape as one vector loop, written for a `Pattern` of its operands."""

import struct
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from symbolic_core.evaluation.machine import lookup
from symbolic_core.evaluation.machine.ir import Function, Word, vector_lanes
from symbolic_core.evaluation.machine.memory import LINE
from symbolic_core.evaluation.machine.passes import passes_of
from symbolic_core.evaluation.machine.patterns import Pattern
from symbolic_core.evaluation.machine.runtime import POINTS_PER_MARK
from symbolic_core.evaluation.machine.tape import Op
from symbolic_core.evaluation.machine.ufuncs import call_loop, inner_loop

_BYTES_AHEAD = 2048  # the processor alone fetches too late for a long loop
_STRIP = 96  # points, which go through one pass after the other

Operands = Sequence[tuple[Word, Word | int]]
"""The address and the stride of each."""


class _Iteration:
    """Writes steps for some vectors of points, the first of them at ``point`` of a row.

    ``buffers`` are where the values of these points lie between passes.
    """

    def __init__(
        self,
        f: Function,
        pattern: Pattern,
        operands: Operands,
        point: Word,
        inputs: Sequence[Op],
        buffers: dict[Op, Word],
    ) -> None:
        self.f, self.pattern = f, pattern
        self.operands = [(address + point * stride, stride) for address, stride in operands]
        self.sources = dict(zip(inputs, self.operands, strict=False)) | {
            op: (x, 8) for op, x in buffers.items()
        }
        self.names: dict[Op, list[str]] = {}
        self.rows: dict[Op, list[lookup.Rows]] = {}

    def _addresses(self, address: Word, stride: Word | int) -> Operands:
        lanes = self.f.lanes
        return [(address + stride * (k * lanes), stride) for k in range(self.pattern.vectors)]

    def value(self, op: Op) -> list[str]:
        if op in self.names:
            return self.names[op]
        if op.kind == "constant":
            return [self.f.literal(op.detail)] * self.pattern.vectors
        address, stride = self.sources[op]
        if stride == 0:
            return [self.f.load_vector(address, 0)] * self.pattern.vectors
        vectors = [self.f.load_vector(*at) for at in self._addresses(address, stride)]
        # One instruction loads it again, which spares a register.
        return vectors if stride == 8 else self.names.setdefault(op, vectors)

    def keep(self, op: Op, buffer: Word) -> None:
        for vector, (address, _) in zip(self.value(op), self._addresses(buffer, 8), strict=True):
            self.f.store(self.f.floats, vector, address)

    def _look_up(self, kind: str, address: Op, constant: Op) -> list[str]:
        if address not in self.rows:
            self.rows[address] = [lookup.Rows(self.f, x) for x in self.value(address)]
        (word,) = struct.unpack("q", struct.pack("d", constant.detail))
        return [getattr(rows, kind)(word) for rows in self.rows[address]]

    def compute(self, op: Op) -> None:
        if op.kind in lookup.KINDS:
            self.names[op] = self._look_up(op.kind, *op.args)
            return
        sides = zip(*map(self.value, op.args), strict=True)
        self.names[op] = [self.f.operation(op.kind, args) for args in sides]

    def prefetch(self, place: int) -> None:
        address, stride = self.operands[place]
        if isinstance(stride, int):
            for line in range(0, self.pattern.vectors * self.f.lanes * stride, LINE):
                self.f.prefetch(address + (_BYTES_AHEAD + line))

    def store(self, place: int, ops: Sequence[Op]) -> None:
        records = zip(*map(self.value, ops), strict=True)
        for record, at in zip(records, self._addresses(*self.operands[place]), strict=True):
            self.f.store_records(record, *at)


class _Writer:
    """Writes the passes over one strip of a row."""

    def __init__(
        self,
        f: Function,
        inputs: Sequence[Op],
        steps: Sequence[Op],
        outputs: Sequence[Op],
        pattern: Pattern,
    ) -> None:
        self.f, self.inputs, self.pattern, self.error_mask = f, inputs, pattern, outputs[-1]
        self.passes = passes_of(steps, outputs, pattern.vectors)
        self.points = pattern.vectors * f.lanes
        lent, self.width = len(pattern.strides), len(inputs) + len(outputs)
        numbers = {op: number for number, op in enumerate(chain(*self.passes))}
        singles = [range(k, k + 1) for k in range(max(lent, len(inputs)), self.width - 1)]
        self.stores: dict[Op | None, list[tuple[int, list[Op]]]] = defaultdict(list)
        """By the step that completes them, or None for the end."""
        for record in (*pattern.records, *singles):
            ops = [outputs[place - len(inputs)] for place in record]
            ready = max(numbers.keys() & ops, key=numbers.__getitem__, default=None)
            self.stores[None if ready and ready.kind == "call" else ready].append(
                (record.start, ops)
            )
        self.reads = [{x for op in part for x in self._read_by(op)} for part in self.passes]
        self.reads[-1] |= {self.error_mask, *(op for _, ops in self.stores[None] for op in ops)}
        strided = zip(inputs, pattern.strides, strict=False)
        self.scattered = [op for op, stride in strided if stride not in (0, 8)]
        axes = max((op.axes for op in (*inputs, *steps)), default=0)
        self.fetched = [place for place, op in enumerate(inputs[:lent]) if op.axes == axes]
        self.fetched += [record.start for record in pattern.records]
        self.buffers: dict[Op, Word] = {}

    def _read_by(self, step: Op) -> list[Op]:
        return [*step.args, *(op for _, ops in self.stores[step] for op in ops)]

    def turn(self, number: int, operands: Operands, point: Word, place: Word) -> _Iteration:
        """Of that pass, at a ``point`` of the row that has this ``place`` in the strip."""
        buffers = {op: buffer + place * 8 for op, buffer in self.buffers.items()}
        turn = _Iteration(self.f, self.pattern, operands, point, self.inputs, buffers)
        for operand in self.fetched[number :: len(self.passes)]:
            turn.prefetch(operand)
        read_later = set().union(*self.reads[number + 1 :])

        def hand_on(op: Op) -> None:
            if op in read_later and op not in self.buffers:
                turn.keep(op, self._buffer(op) + place * 8)

        for op in self.scattered:
            if op in self.reads[number]:
                hand_on(op)
        for op in self.passes[number]:
            turn.compute(op)
            hand_on(op)
            for store in self.stores[op]:
                turn.store(*store)
        for op in self.reads[number + 1] if self.is_call(number + 1) else ():
            hand_on(op)
        return turn

    def _buffer(self, op: Op) -> Word:
        self.buffers[op] = self.f.local(_STRIP + LINE // 8)
        return self.buffers[op]

    def is_call(self, number: int) -> bool:
        return number < len(self.passes) and [op.kind for op in self.passes[number]] == ["call"]

    def call(self, number: int, count: Word) -> None:
        (op,) = self.passes[number]
        columns = [*(self.buffers[x] for x in op.args), self._buffer(op)]
        table = self.f.local(len(columns))
        for place, column in enumerate(columns):
            table[place] = column
        address, data = inner_loop(op.detail) or (0, 0)
        call_loop(self.f, self.f.number(address), data, table, count)

    def finish(self, turn: _Iteration, marks: Word, first: Word) -> None:
        """After the last pass. ``first`` is the place of the turn in its block."""
        for store in self.stores[None]:
            turn.store(*store)
        with self.f.when(self.f.marked_lanes(*turn.value(self.error_mask))):
            turn.store(self.width - 1, [self.error_mask])
            for end in (0, self.points - 1):
                marks[0] |= self.f.number(1) << (first + end) // POINTS_PER_MARK % 64


def fused_loop(
    inputs: Sequence[Op], steps: Sequence[Op], outputs: Sequence[Op], pattern: Pattern
) -> Function:
    """Does a block. The last turn of a row overlaps the one before, or else a column's padding.

    It returns the marks of the flagged points, and writes the error mask only near those.
    """
    f = Function("fused", 6, vector_lanes())
    length, rows, origins, columns, offsets, strides = f.parameters
    writer, lent = _Writer(f, inputs, steps, outputs, pattern), len(pattern.strides)
    points, passes, marks = writer.points, len(writer.passes), f.local()
    starts = [(origins if place < lent else columns)[place] for place in range(writer.width)]
    steps_in_row = [strides[k] if x is None else x for k, x in enumerate(pattern.strides)]
    is_short, marks[0] = length < points, 0
    last = is_short.choose(0, length - points)
    with f.loop(0, rows) as row:
        done, shifts = row.index * length, offsets + row.index * (8 * writer.width)
        operands = [(starts[k] + shifts[k], stride) for k, stride in enumerate(steps_in_row)]
        operands += [(start + done * 8, 8) for start in starts[lent:]]
        with f.loop(0, length, _STRIP // points * points if passes > 1 else length) as strip:
            count = (length - strip.index).at_most(strip.step)
            for number in range(passes):
                if writer.is_call(number):
                    writer.call(
                        number, is_short.choose(count, (count + (points - 1)) // points * points)
                    )
                    continue
                with f.loop(0, count, points) as loop:
                    point = (strip.index + loop.index).at_most(last)
                    turn = writer.turn(number, operands, point, loop.index)
                    if number == passes - 1:
                        writer.finish(turn, marks, done + point)
    f.finish(marks[0])
    return f
