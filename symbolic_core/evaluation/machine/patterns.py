"""Which fused loop suits the way in which the operands lie in memory."""

from collections.abc import Sequence
from typing import NamedTuple

from symbolic_core.evaluation.machine.ir import DENSE_STRIDES, has_avx512, vector_lanes
from symbolic_core.evaluation.machine.memory import Place
from symbolic_core.evaluation.machine.passes import MOST_WIDE_STEPS, waits
from symbolic_core.evaluation.machine.tape import Op
from symbolic_core.evaluation.machine.traversal import Traversal

_MOST_SCATTERED = 12  # each takes an instruction for every lane, which LLVM is slow to order
_SHORTEST_LENT_ROW = 32
_LONGEST_RECORD = 8


class Pattern(NamedTuple):
    """What a loop takes for granted of its operands."""

    vectors: int  # side by side, so that each fills the waits of the others
    strides: tuple[int | None, ...] = ()  # of those that are lent, if dense. Others may vary
    records: tuple[range, ...] = ()  # of outputs that lie one right behind the other


def _vectors(steps: Sequence[Op], row: int) -> int:
    """Many compile slowly, and the last turn of a row does some of their points twice."""
    lanes = vector_lanes()
    if len(steps) > MOST_WIDE_STEPS:
        return 16 // lanes
    is_one_chain = has_avx512() and max(waits(steps).values(), default=0) > 2 * len(steps)
    choices = (6, 5, 4, 3, 2) if is_one_chain else (4, 5, 3, 2)
    fitting = (n for n in choices if n * lanes <= row and -row % (n * lanes) <= row / 20)
    return next(fitting, 16 // lanes)


def _records(path: Traversal, places: Sequence[Place], inputs: int) -> tuple[range, ...]:
    """A whole record is stored in vectors, if its length is a power of two; else in pairs."""
    records, first = [], inputs
    while first < len(places):
        stop = first + 1
        while places[stop : stop + 1] == [places[stop - 1] + 8] and path.are_parallel(first, stop):
            stop += 1
        count = stop - first
        is_whole = path.strides[first] == 8 * count and count in (1, 2, 4, _LONGEST_RECORD)
        step = count if is_whole else 2
        records += [range(k, min(k + step, stop)) for k in range(first, stop, step)]
        first = stop
    return tuple(records)


def pattern_of(
    path: Traversal, places: Sequence[Place], inputs: Sequence[Op], steps: Sequence[Op]
) -> Pattern | None:
    """Of the arrays at these places. None if one block of several is too small for a loop."""
    records = _records(path, places, len(inputs))
    strides = [x if x in DENSE_STRIDES else None for x in path.strides[: len(inputs)]]
    scattered = strides.count(None)
    for record in records:
        is_dense = path.strides[record.start] == 8 * len(record)
        strides += [8 * len(record) if is_dense else None] * len(record)
        scattered += not is_dense
    if scattered > _MOST_SCATTERED or path.row < _SHORTEST_LENT_ROW:
        vectors = 16 // vector_lanes()
        if path.least >= vectors * vector_lanes():
            return Pattern(vectors)
        return Pattern(1) if path.blocks == 1 else None
    return Pattern(_vectors(steps, path.row), tuple(strides), records)
