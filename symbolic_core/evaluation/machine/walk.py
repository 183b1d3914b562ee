"""A way through strided arrays: an order of their axes, and its division into blocks of rows."""

from array import array
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

WIDEST_LOOP = 32
"""No piece of a row is shorter than this, unless the row is."""

_BLOCK = 1024
_SHORTEST_ROW = 24

Shape = tuple[int, ...]
Geometry = tuple[Shape, Shape]
"""The shape and the strides of an array."""


class Axis(IntEnum):
    """The words of one axis. The innermost comes first, and one without blocks ends the table."""

    BLOCKS = 0
    EXTENT = 1
    LAST_EXTENT = 2
    JUMPS = 3  # from block to block, for each operand


class Walk(NamedTuple):
    """Its operands are the arrays, then the sums, and last the flat position in the grid."""

    axes: "array[int]"
    strides: "array[int]"  # along a row
    offsets: "array[int]"  # of each row from the start of its block
    blocks: int
    row: int  # the length of most
    points: int  # in the largest block
    least: int  # and in the smallest
    slots: Shape  # each block has its own sums. The first axis counts those that belong together
    order: list[int]  # of the axes that are not summed, as they lie in the other axis of the slots

    def are_parallel(self, first: int, second: int) -> bool:
        record = Axis.JUMPS + len(self.strides)
        return self.axes[Axis.JUMPS + first :: record] == self.axes[Axis.JUMPS + second :: record]


class _Run(NamedTuple):
    """Axes of the grid that all operands can take as one."""

    axes: list[int]
    length: int
    strides: list[int]
    is_summed: bool

    def leads_to(self, outer: "_Run") -> bool:
        ends = [stride * self.length for stride in self.strides]
        return ends == outer.strides and self.is_summed == outer.is_summed


def _runs(arrays: Sequence[Geometry], shape: Shape, summed: Shape) -> list[_Run]:
    """The innermost comes first. A sum along a row is taken in vectors."""
    runs: list[_Run] = []
    for axis in sorted(range(len(shape)), key=lambda axis: (axis in summed, axis), reverse=True):
        strides = [steps[axis] if lengths[axis] > 1 else 0 for lengths, steps in arrays]
        run = _Run([axis], shape[axis], [*strides, prod(shape[axis + 1 :])], axis in summed)
        if run.length == 1:
            continue
        if runs and (last := runs[-1]).leads_to(run):
            run = runs.pop()._replace(axes=[axis, *last.axes], length=last.length * run.length)
        runs.append(run)
    return runs or [_Run([], 1, [0] * (len(arrays) + 1), False)]


@lru_cache(256)
def walk(arrays: tuple[Geometry, ...], shape: Shape, summed: Shape = (), sums: int = 0) -> Walk:
    """It takes longer to find than a small stage takes to run."""
    runs, longest_row = _runs(arrays, shape, summed), _BLOCK
    if runs[0].length < _SHORTEST_ROW:
        longest = max(range(len(runs)), key=lambda place: runs[place].length)
        # A block should also hold the short axes, along which neighbours lie.
        longest_row //= 8 if longest else 1
        runs.insert(0, runs.pop(longest))
    extents = [min(runs[0].length, longest_row)]
    counts = [max(1, (runs[0].length - WIDEST_LOOP) // extents[0] + 1)]
    extents[0] = extents[0] if counts[0] > 1 else runs[0].length
    is_cut = False
    for run in runs[1:]:
        extents.append(1 if is_cut else min(run.length, max(_BLOCK // prod(extents), 1)))
        counts.append(-(-run.length // extents[-1]))
        is_cut = counts[-1] > 1 or is_cut

    kept = prod(run.length for run in runs if not run.is_summed)
    axes = np.zeros((len(runs) + 1, Axis.JUMPS + len(arrays) + sums + 1), np.int64)
    strides, slot_strides = [], [8, 8 * kept]
    for words, run, extent, count in zip(axes, runs, extents, counts, strict=False):
        slot = slot_strides[run.is_summed]
        slot_strides[run.is_summed] *= count if run.is_summed else run.length
        *of_arrays, position = run.strides
        strides.append(np.array([*of_arrays, *[0 if run.is_summed else slot] * sums, position]))
        words[: Axis.JUMPS] = count, extent, run.length - (count - 1) * extent
        words[Axis.JUMPS :] = strides[-1] * extent
        if run.is_summed:
            words[Axis.JUMPS + len(arrays) : -1] = slot
    offsets = np.zeros((1, len(strides[0])), np.int64)
    for steps, extent in zip(strides[1:], extents[1:], strict=True):
        offsets = (np.arange(extent)[:, None, None] * steps + offsets).reshape(-1, len(steps))
    return Walk(
        axes=array("q", axes.tobytes()),
        strides=array("q", strides[0].tolist()),
        offsets=array("q", offsets.tobytes()),
        blocks=prod(counts),
        row=extents[0],
        points=len(offsets) * int(max(axes[0, [Axis.EXTENT, Axis.LAST_EXTENT]])),
        least=prod(axes[:-1, [Axis.EXTENT, Axis.LAST_EXTENT]].min(axis=1).tolist()),
        slots=(slot_strides[True] // (8 * kept), kept),
        order=[axis for run in reversed(runs) if not run.is_summed for axis in run.axes],
    )
