"""A tape as one vector loop, written for the way in which its operands lie in memory."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from symbolic_core.evaluation.machine.ir import DENSE_STRIDES, Function, Word, features
from symbolic_core.evaluation.machine.tape import Op, constants_in
from symbolic_core.evaluation.machine.walk import WIDEST_LOOP, Walk

_NARROWEST_LOOP = 8
_MOST_WIDE_STEPS = 200
_MOST_SCATTERED = 12  # each takes an instruction for every lane, which LLVM is slow to order
_BYTES_AHEAD = 2048  # the processor alone fetches too late for a long loop


class Pattern(NamedTuple):
    """What a loop takes for granted of its operands."""

    lanes: int
    strides: tuple[int | None, ...] = ()  # of those that are lent, if dense. Others may vary
    pairs: frozenset[int] = frozenset()  # the outputs that have the next one right behind them


def _lanes(steps: int) -> int:
    """Several vectors side by side hide the latency of a polynomial, but compile slowly."""
    if "+avx512f" in features() and steps <= _MOST_WIDE_STEPS:
        return WIDEST_LOOP
    return 16 if "+avx" in features() else _NARROWEST_LOOP


def pattern_of(way: Walk, addresses: Sequence[int], inputs: int, steps: int) -> Pattern | None:
    """Of the arrays at these addresses. None if a block is too small for a loop."""
    pairs: set[int] = set()
    for place in range(inputs, len(addresses) - 1):
        is_adjacent = addresses[place + 1] == addresses[place] + 8
        if is_adjacent and place - 1 not in pairs and way.are_parallel(place, place + 1):
            pairs.add(place)
    strides = [x if x in DENSE_STRIDES else None for x in way.strides[: len(addresses)]]
    lanes = _lanes(steps)
    if strides.count(None) - len(pairs) > _MOST_SCATTERED or way.row < WIDEST_LOOP:
        return Pattern(lanes) if way.least >= lanes else None
    while lanes > _NARROWEST_LOOP and -way.row % lanes > way.row / 10:  # done twice in each row
        lanes //= 2
    return Pattern(lanes, tuple(strides), frozenset(pairs))


def fused_loop(
    inputs: Sequence[Op], steps: Sequence[Op], outputs: Sequence[Op], pattern: Pattern
) -> Function:
    """For no fewer points than it has lanes. Its last turn overlaps the one before.

    It returns whether a point is in doubt, and leaves the column of doubt alone otherwise.
    """
    f = Function("fused", 3, pattern.lanes)
    count, table, strides = f.parameters
    columns = [8] * (len(inputs) + len(outputs) - len(pattern.strides))
    operands: list[tuple[Word, Word | int]] = [
        (table[place], strides[place] if stride is None else stride)
        for place, stride in enumerate([*pattern.strides, *columns])
    ]
    sources = dict(zip(inputs, operands, strict=False))
    numbers = {op: number for number, op in enumerate(steps)}
    stores: dict[int, list[tuple[int, Sequence[Op]]]] = {}  # by the step that completes them
    for index, place in enumerate(range(len(inputs), len(operands) - 1)):
        if place - 1 not in pattern.pairs:
            ops = outputs[index : index + 1 + (place in pattern.pairs)]
            ready = max((numbers[op] for op in ops if op in numbers), default=len(numbers))
            stores.setdefault(ready, []).append((place, ops))
    names = {
        op: f.splat("double", f"0x{struct.pack('>d', op.detail).hex()}")
        for op in constants_in(steps, outputs)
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
        for number, op in enumerate(steps):
            names[op] = f.operation(op.kind, [value(arg) for arg in op.args])
            store(number)
        store(len(steps))
        with f.when(f.marked_lanes(doubt := value(outputs[-1]))):
            f.store_vector(doubt, *at(*operands[-1]))
            is_marked[0] = 1
    f.finish(is_marked[0])
    return f
