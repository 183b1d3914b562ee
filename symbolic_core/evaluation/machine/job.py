"""The records that tell the runtime how to take one kernel over its operands."""

from array import array
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from symbolic_core.evaluation.machine.kernel import TapeKernel
from symbolic_core.evaluation.machine.memory import Array, Layout, Place
from symbolic_core.evaluation.machine.numpy_executor import add_up
from symbolic_core.evaluation.machine.patterns import pattern_of
from symbolic_core.evaluation.machine.runtime import JobField, Runtime
from symbolic_core.evaluation.machine.traversal import Shape, traversal

_BLOCK, _SHORT_BLOCK = 1920, 240  # points: multiples of those in a turn of any loop
_COSTLY = 300  # operations, with which even a few hundred points are worth sharing
_WORTH_A_THREAD = 1 << 22  # operations
_OPERATIONS_AT_A_TIME = 1 << 17


class Operand(NamedTuple):
    """Floats that broadcast to a grid."""

    place: Place
    shape: Shape
    strides: Shape


class Summing(NamedTuple):
    """The axes to sum over, and whether every addition must keep its rounding error."""

    axes: tuple[int, ...]
    is_exact: bool


class Job:
    """One kernel on one grid, laid out in memory for the runtime and its threads.

    The operands are the kernel's inputs and, unless it is ``summing``, its outputs. It gives up
    beyond ``most_flagged`` flagged points.
    """

    def __init__(
        self,
        layout: Layout,
        runtime: Runtime,
        kernel: TapeKernel,
        operands: Sequence[Operand],
        shape: Shape,
        threads: int,
        most_flagged: int,
        summing: Summing | None = None,
    ) -> None:
        self.kernel, self.shape, self.most_flagged = kernel, shape, most_flagged
        self.threads = min(threads, 1 + prod(shape) * kernel.cost // _WORTH_A_THREAD)
        self._sums = sums = len(kernel.outputs) - 1 if summing else 0
        geometry = [(x.shape, x.strides) for x in operands]
        block = _SHORT_BLOCK if kernel.cost > _COSTLY else _BLOCK
        self._traversal = path = traversal(
            geometry, shape, block, summing.axes if summing else (), sums
        )
        places = [x.place for x in operands]
        pattern = pattern_of(path, places, kernel.inputs, kernel.steps) if kernel.may_fuse else None
        self._loop = loop = pattern and kernel.fused(pattern)
        self.awaits_loop = bool(pattern and not loop)
        plane = prod(path.slots) if summing else 0
        self.slots = layout.reserve(2 * plane * sums, cleared=True)
        places += [self.slots + 16 * plane * number for number in range(sums)]
        self.flagged = layout.reserve(most_flagged // 2 + 1)
        self.counters = layout.reserve(2, cleared=True)
        self._lent = len(pattern.strides) if pattern and loop else 0
        fields = {
            JobField.KERNEL: loop.address if loop else runtime.interpret,
            JobField.CODE: _address(kernel.code),
            JobField.STRIP: 0 if loop else kernel.strip,
            JobField.INPUTS: len(kernel.inputs),
            JobField.OPERANDS: len(places) + 1,
            JobField.LENT: self._lent,
            JobField.AXES: _address(path.axes),
            JobField.STRIDES: _address(path.strides),
            JobField.OFFSETS: _address(path.offsets),
            JobField.STRETCHES: _address(path.stretches),
            JobField.BLOCKS: path.blocks,
            JobField.PLANE: 8 * plane,
            JobField.IS_EXACT: bool(summing and summing.is_exact),
            JobField.WATCHING: kernel.is_watched,
            JobField.FLAGGED: self.flagged,
            JobField.CAPACITY: most_flagged,
            JobField.THREADS: self.threads,
            JobField.SHARE: max(1, _OPERATIONS_AT_A_TIME // (kernel.cost * path.points)),
            JobField.COUNTERS: self.counters,
        }
        record = layout.record(
            [*(fields[JobField(k)] for k in range(JobField.ADDRESSES)), *places, 0]
        )
        self.workers = [self._worker(layout, record, len(places)) for _ in range(self.threads)]

    def _worker(self, layout: Layout, job: Place, operands: int) -> Place:
        kernel, points = self.kernel, self._traversal.points
        columns = [0 if k < self._lent else layout.reserve(points) for k in range(operands)]
        columns.append(layout.reserve(points, cleared=bool(self._loop)))
        table = [*columns, *kernel.constant_columns]
        if not self._loop:
            length = min(points, kernel.strip)
            table += [layout.reserve(length) for _ in range(kernel.columns - len(table))]
        return layout.record([job, *columns, *columns, *table])

    def sums(self, slots: Array) -> Array:
        """For each output, two floats, with length 1 along the axes summed over."""
        order, shape = self._traversal.order, (self._sums, 2, *self._traversal.slots)
        pairs = slots[: prod(shape)].reshape(shape)
        if shape[2] > 1:
            pairs = add_up(pairs[:, 0], pairs[:, 1], [1])
        if order != sorted(order):
            pairs = pairs.reshape(-1, *(self.shape[axis] for axis in order))
            pairs = pairs.transpose(0, *[1 + order.index(axis) for axis in sorted(order)])
        kept = [length if axis in order else 1 for axis, length in enumerate(self.shape)]
        return pairs.reshape(-1, 2, *kept)


def _address(words: "array[int]") -> int:
    return words.buffer_info()[0]
