"""A tape as one vector loop, written for the way in which its operands lie in memory."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from symbolic_core.evaluation.machine import lookup
from symbolic_core.evaluation.machine.ir import DENSE_STRIDES, Function, Word, vector_lanes
from symbolic_core.evaluation.machine.memory import LINE, Place
from symbolic_core.evaluation.machine.runtime import POINTS_PER_MARK
from symbolic_core.evaluation.machine.tape import Op, constants_in
from symbolic_core.evaluation.machine.walk import Walk

_MOST_WIDE_STEPS = 200
_MOST_SCATTERED = 12  # each takes an instruction for every lane, which LLVM is slow to order
_SHORTEST_LENT_ROW = 32
_LONGEST_RECORD = 8
_BYTES_AHEAD = 2048  # the processor alone fetches too late for a long loop
_BEYOND_THE_CACHE = 24 << 20  # bytes
_CYCLES = {"div": 14, "sqrt": 20, "fma": 4, "fused": 4, "mul": 3, "less": 4, "at_most": 4}


class Pattern(NamedTuple):
    """What a loop takes for granted of its operands."""

    vectors: int  # side by side, so that each fills the waits of the others
    strides: tuple[int | None, ...] = ()  # of those that are lent, if dense. Others may vary
    records: tuple[range, ...] = ()  # of outputs that lie one right behind the other
    streams: bool = False  # outputs bypass the cache, which spares reading them first


def _waits(steps: Sequence[Op]) -> dict[Op, int]:
    """For each step, about how many cycles must pass from its start to the end of the tape."""
    waits: dict[Op, int] = {}
    for op in reversed(steps):
        waits[op] = waits.get(op, 0) + _CYCLES.get(op.kind, 2)
        for arg in op.args:
            waits[arg] = max(waits.get(arg, 0), waits[op])
    return waits


def _vectors(steps: Sequence[Op], row: int) -> int:
    """Many compile slowly, and the last turn of a row does some of their points twice."""
    lanes = vector_lanes()
    if len(steps) > _MOST_WIDE_STEPS:
        return 16 // lanes
    is_one_chain = max(_waits(steps).values(), default=0) > 2 * len(steps)
    choices = (6, 5, 4, 3, 2) if is_one_chain else (4, 5, 3, 2)
    fitting = (n for n in choices if n * lanes <= row and -row % (n * lanes) <= row / 20)
    return next(fitting, 16 // lanes)


def _records(way: Walk, places: Sequence[Place], inputs: int) -> tuple[range, ...]:
    """A whole record is stored in vectors, if its length is a power of two; else in pairs."""
    records, first = [], inputs
    while first < len(places):
        stop = first + 1
        while places[stop : stop + 1] == [places[stop - 1] + 8] and way.are_parallel(first, stop):
            stop += 1
        count = stop - first
        is_whole = way.strides[first] == 8 * count and count in (1, 2, 4, _LONGEST_RECORD)
        step = count if is_whole else 2
        records += [range(k, min(k + step, stop)) for k in range(first, stop, step)]
        first = stop
    return tuple(records)


def pattern_of(
    way: Walk, places: Sequence[Place], inputs: Sequence[Op], steps: Sequence[Op]
) -> Pattern | None:
    """Of the arrays at these places. None if a block is too small for a loop."""
    records = _records(way, places, len(inputs))
    strides = [x if x in DENSE_STRIDES else None for x in way.strides[: len(inputs)]]
    scattered = strides.count(None)
    for record in records:
        is_dense = way.strides[record.start] == 8 * len(record)
        strides += [8 * len(record) if is_dense else None] * len(record)
        scattered += not is_dense
    if scattered > _MOST_SCATTERED or way.row < _SHORTEST_LENT_ROW:
        vectors = 16 // vector_lanes()
        return Pattern(vectors) if way.least >= vectors * vector_lanes() else None
    streams = way.traffic > _BEYOND_THE_CACHE and all(
        strides[record.start] and way.keeps_alignment(record.start, LINE) for record in records
    )
    return Pattern(_vectors(steps, way.row), tuple(strides), records, streams and bool(records))


class _Turn:
    """Writes the steps for some vectors of points, the first of them at ``point`` of a row."""

    def __init__(
        self,
        f: Function,
        pattern: Pattern,
        operands: Sequence[tuple[Word, Word | int]],
        point: Word,
    ) -> None:
        self.f, self.pattern = f, pattern
        self.operands = [(address + point * stride, stride) for address, stride in operands]
        self.sources: dict[Op, int] = {}
        self.names: dict[Op, list[str]] = {}
        self.rows: dict[Op, list[lookup.Rows]] = {}

    def _addresses(self, place: int) -> list[tuple[Word, Word | int]]:
        address, stride = self.operands[place]
        lanes = self.f.lanes
        return [(address + stride * (k * lanes), stride) for k in range(self.pattern.vectors)]

    def value(self, op: Op) -> list[str]:
        if op in self.names:
            return self.names[op]
        address, stride = self.operands[self.sources[op]]
        if stride == 0:
            return [self.f.load_vector(address, 0)] * self.pattern.vectors
        vectors = [self.f.load_vector(*at) for at in self._addresses(self.sources[op])]
        # One instruction loads it again, which spares a register.
        return vectors if stride == 8 else self.names.setdefault(op, vectors)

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
        f, records = self.f, list(zip(*map(self.value, ops), strict=True))

        def write(streaming: bool) -> None:
            for record, at in zip(records, self._addresses(place), strict=True):
                f.store_records(record, *at, streaming=streaming)

        if not (self.pattern.streams and place < len(self.pattern.strides)):
            return write(False)
        is_aligned = (self.operands[place][0] & 8 * f.lanes - 1).equals(0)
        return f.either(is_aligned, lambda: write(True), lambda: write(False))


def fused_loop(
    inputs: Sequence[Op], steps: Sequence[Op], outputs: Sequence[Op], pattern: Pattern
) -> Function:
    """Does a block whose rows are no shorter than a turn. The last turn overlaps the one before.

    It returns the marks of the points in doubt, and leaves the column of doubt alone otherwise.
    """
    f = Function("fused", 6, vector_lanes())
    length, rows, origins, columns, offsets, strides = f.parameters
    width, lent = len(inputs) + len(outputs), len(pattern.strides)
    starts = [(origins if place < lent else columns)[place] for place in range(width)]
    steps_in_row = [strides[k] if x is None else x for k, x in enumerate(pattern.strides)]
    singles = [range(place, place + 1) for place in range(max(lent, len(inputs)), width - 1)]
    if len(steps) <= _MOST_WIDE_STEPS:  # then registers suffice to overlap its branches
        waits = _waits(steps)
        steps = sorted(steps, key=lambda op: -waits[op])
    numbers = {op: number for number, op in enumerate(steps)}
    stores: dict[int, list[tuple[int, Sequence[Op]]]] = {}  # by the step that completes them
    for record in (*pattern.records, *singles):
        ops = [outputs[place - len(inputs)] for place in record]
        ready = max((numbers[op] for op in ops if op in numbers), default=len(steps))
        stores.setdefault(ready, []).append((record.start, ops))
    axes = max((op.axes for op in (*inputs, *steps)), default=0)
    fetched = [place for place, op in enumerate(inputs[:lent]) if op.axes == axes]
    fetched += [] if pattern.streams else [record.start for record in pattern.records]
    points, marks = pattern.vectors * f.lanes, f.local()
    last, marks[0] = length - points, 0
    with f.loop(0, rows) as row:
        done, shifts = row.index * length, offsets + row.index * (8 * width)
        operands = [(starts[k] + shifts[k], stride) for k, stride in enumerate(steps_in_row)]
        operands += [(start + done * 8, 8) for start in starts[lent:]]
        with f.loop(0, length, points) as loop:
            point = loop.index.at_most(last)
            turn = _Turn(f, pattern, operands, point)
            turn.sources = {op: place for place, op in enumerate(inputs)}
            for op in constants_in(steps, outputs):
                turn.names[op] = [f.literal(op.detail)] * pattern.vectors
            for place in fetched:
                turn.prefetch(place)
            for number, op in enumerate(steps):
                turn.compute(op)
                for store in stores.get(number, ()):
                    turn.store(*store)
            for store in stores.get(len(steps), ()):
                turn.store(*store)
            with f.when(f.marked_lanes(*turn.value(outputs[-1]))):
                turn.store(width - 1, outputs[-1:])
                for end in (0, points - 1):
                    marks[0] |= f.number(1) << (done + point + end) // POINTS_PER_MARK % 64
    f.finish(marks[0])
    return f
