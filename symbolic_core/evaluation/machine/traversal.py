"""The order in which a loop visits strided arrays, and their division into blocks of rows."""

from array import array
from collections.abc import Sequence
from enum import IntEnum
from itertools import chain
from math import prod
from typing import NamedTuple

import numpy as np

_WIDEST_LOOP = 48  # no piece of a row is shorter than this, unless the row is
_CACHE = 1 << 19  # bytes that a core has to itself
_SHORTEST_ROW, _SHORTEST_SUMMED_ROW = 8, 24

Shape = tuple[int, ...]
Geometry = tuple[Shape, Shape]
"""The shape and the strides of an array."""


class Axis(IntEnum):
    """The words of one axis. The one that turns fastest comes first; one without blocks is last."""

    BLOCKS = 0
    EXTENT = 1
    LAST_EXTENT = 2
    IS_ROW = 3
    JUMPS = 4  # from block to block, for each operand


class Traversal(NamedTuple):
    """Tables that lead machine code through a grid, block by block.

    The operands are the arrays, then the sums, and last the flat position in the grid.
    """

    axes: "array[int]"
    strides: "array[int]"  # along a row
    offsets: "array[int]"  # of each row from the start of its block
    stretches: "array[int]"  # how many rows at a time are as one, with the same stride
    blocks: int
    row: int  # the length of most
    points: int  # in the largest block
    least: int  # and in the smallest
    slots: Shape  # each block has its own sums. The first axis counts those that belong together
    order: list[int]  # of the axes that are not summed, as they lie in the other axis of the slots

    def _jumps(self, operand: int) -> "array[int]":
        return self.axes[Axis.JUMPS + operand :: Axis.JUMPS + len(self.strides)]

    def are_parallel(self, first: int, second: int) -> bool:
        return self._jumps(first) == self._jumps(second)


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


def _blocked(runs: list[_Run], block: int) -> list[tuple[_Run, int, int]]:
    """Each run with the extent and the number of its blocks. That of the rows comes first.

    Only the rows and the outermost run of a block are cut. The last piece of a row takes the rest.
    """
    place, longest_row = 0, block
    if runs[0].length < (_SHORTEST_SUMMED_ROW if runs[0].is_summed else _SHORTEST_ROW):
        place = max(range(len(runs)), key=lambda k: runs[k].length)
    if place:  # a block should also hold the short runs, along which neighbours lie
        longest_row = max(block // (2 if runs[0].length < 4 else 8), _WIDEST_LOOP)
    row, *others = runs[place], *runs[:place], *runs[place + 1 :]
    count = max(1, (row.length - _WIDEST_LOOP) // longest_row + 1)
    blocked = [(row, longest_row if count > 1 else row.length, count)]
    room = block * 3 // 2 // blocked[0][1]
    for run in others:
        extent = max(1, min(run.length, room))
        blocked.append((run, extent, -(-run.length // extent)))
        room = room // extent if extent == run.length else 0
    return blocked


def _stretch(strides: Sequence[int], extents: Sequence[int], is_row_cut: bool) -> int:
    rows = 1
    for stride, extent in zip(strides[1:], extents[1:], strict=True):
        if stride != strides[0] * extents[0] * rows or (is_row_cut and stride):
            break
        rows *= extent
    return rows


def _in_turn(records: list[list[int]], arrays: Sequence[Geometry], points: int) -> list[list[int]]:
    """If the arrays that are read again and again exceed the cache, they move last."""
    sizes = [8 * prod(lengths) if prod(lengths) < points else 0 for lengths, _ in arrays]

    def moved(record: list[int]) -> int:
        return sum(size for size, jump in zip(sizes, record[Axis.JUMPS :], strict=False) if jump)

    return sorted(records, key=moved) if sum(sizes) > _CACHE else records


def traversal(
    arrays: Sequence[Geometry], shape: Shape, block: int, summed: Shape, sums: int
) -> Traversal:
    """In blocks of about ``block`` points."""
    runs, extents, counts = zip(*_blocked(_runs(arrays, shape, summed), block), strict=True)
    lasts = [r.length - (n - 1) * e for r, e, n in zip(runs, extents, counts, strict=True)]
    kept = prod(run.length for run in runs if not run.is_summed)
    records: list[list[int]] = []
    table, slot_strides = [], [8, 8 * kept]
    for run, extent, count, last in zip(runs, extents, counts, lasts, strict=True):
        slot = slot_strides[run.is_summed]
        slot_strides[run.is_summed] *= count if run.is_summed else run.length
        *of_arrays, position = run.strides
        table.append([*of_arrays, *[0 if run.is_summed else slot] * sums, position])
        jumps = [stride * extent for stride in table[-1]]
        if run.is_summed:
            jumps[len(arrays) : -1] = [slot] * sums
        records.append([count, extent, last, not records, *jumps])
    offsets = np.zeros((1, len(table[0])), np.int64)
    for strides, extent in zip(table[1:], extents[1:], strict=True):
        offsets = (np.arange(extent)[:, None, None] * strides + offsets).reshape(-1, len(strides))
    return Traversal(
        axes=array("q", [*chain(*_in_turn(records, arrays, prod(shape))), 0]),
        strides=array("q", table[0]),
        offsets=array("q", offsets.tobytes()),
        stretches=array(
            "q", [_stretch(x, extents, counts[0] > 1) for x in zip(*table, strict=True)]
        ),
        blocks=prod(counts),
        row=extents[0],
        points=prod(map(max, extents, lasts)),
        least=prod(map(min, extents, lasts)),
        slots=(slot_strides[True] // (8 * kept), kept),
        order=[axis for run in reversed(runs) if not run.is_summed for axis in run.axes],
    )
