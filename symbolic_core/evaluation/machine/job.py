"""A kernel bound to arrays, with a workspace for each thread."""

from array import array
from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine.fallback import add_up
from symbolic_core.evaluation.machine.interpreter import LANES
from symbolic_core.evaluation.machine.native import Kernel
from symbolic_core.evaluation.machine.runtime import Field, runtime
from symbolic_core.evaluation.machine.walk import WIDEST_LOOP, walk
from symbolic_core.evaluation.threads import together

_WORTH_A_THREAD = 1 << 22  # operations
_OPERATIONS_AT_A_TIME = 1 << 21


class Summing(NamedTuple):
    axes: tuple[int, ...]
    is_exact: bool


class Job:
    """A kernel bound to arrays of floats, which broadcast to ``shape``.

    They are its inputs and, unless it is ``summing``, its outputs. With ``most_doubts`` it watches
    the range of floats, and gives up beyond that many points in doubt.
    """

    def __init__(
        self,
        kernel: Kernel,
        arrays: Sequence[Any],
        shape: Sequence[int],
        summing: Summing | None = None,
        most_doubts: int | None = None,
    ) -> None:
        self._kernel, self._shape = kernel, shape
        geometry = tuple([(x.shape, x.strides) for x in arrays])
        sums = len(kernel.outputs) - 1 if summing else 0
        self._walk = way = walk(geometry, tuple(shape), summing.axes if summing else (), sums)
        addresses = [x.ctypes.data for x in arrays]
        self._loop = loop = kernel.fused(way, addresses)
        plane = 8 * prod(way.slots) if summing else 0
        if summing:
            self._slots = np.zeros((sums, 2, *way.slots))
            addresses += _spaced(self._slots.ctypes.data, 2 * plane, sums)
        self._strip = way.points if loop else 128 if kernel.columns < 2000 else 2 * WIDEST_LOOP
        room = prod(shape) if most_doubts is None else most_doubts
        self._doubtful = np.empty(room, np.int32)
        fields = {
            Field.KERNEL: loop.address if loop else runtime().interpret,
            Field.CODE: _address(way.strides if loop else kernel.code),
            Field.STRIP: self._strip,
            Field.INPUTS: len(kernel.inputs),
            Field.OPERANDS: len(addresses) + 1,
            Field.LENT: loop.lent if loop else 0,
            Field.AXES: _address(way.axes),
            Field.STRIDES: _address(way.strides),
            Field.OFFSETS: _address(way.offsets),
            Field.STRETCHES: _address(way.stretches),
            Field.BLOCKS: way.blocks,
            Field.PLANE: plane,
            Field.IS_EXACT: bool(summing and summing.is_exact),
            Field.WATCHING: most_doubts is not None,
            Field.DOUBTFUL: self._doubtful.ctypes.data,
            Field.ROOM: room,
            Field.SHARE: max(1, _OPERATIONS_AT_A_TIME // (kernel.cost * way.points)),
        }
        self._words = array("q", [*[0] * Field.ADDRESSES, *addresses, 0])
        for field, word in fields.items():
            self._words[field] = word
        self._owners: list[Any] = [arrays]

    def worker(self) -> int:
        """The address of a new one."""
        kernel, width, points = self._kernel, self._words[Field.OPERANDS], self._walk.points
        count = 0 if self._loop else kernel.columns - width
        long, short = _padded(points), _padded(min(points, self._strip))
        space = np.empty(width * long + count * short + 8)
        skipped = -(start := space.ctypes.data) % 64
        start, own = start + skipped, space[skipped // 8 + (width - 1) * long :]
        own[:long] = 0  # the doubt
        if count and kernel.constants:
            rows = own[long : long + len(kernel.constants) * short].reshape(-1, short)
            rows[...] = kernel.constant_rows
        columns = _spaced(start, 8 * long, width)
        others = _spaced(start + 8 * long * width, 8 * short, count)
        words = array("q", [_address(self._words), *columns, *columns, *columns, *others])
        self._owners.append((space, words))
        return _address(words)

    def run(self, threads: int = 1) -> Any:
        """The flat positions in doubt, or None after giving up. It runs once."""
        threads = min(threads, 1 + prod(self._shape) * self._kernel.cost // _WORTH_A_THREAD)
        together(partial(self._serve, [self.worker() for _ in range(threads)]), threads)
        if (count := self._words[Field.FOUND]) > self._doubtful.size:
            return None
        return np.sort(self._doubtful[:count])

    def _serve(self, workers: list[int]) -> None:
        """As a method it keeps the arrays alive, even if the caller is interrupted."""
        runtime().share(workers.pop())

    def sums(self) -> Any:
        """For each output, two floats, with length 1 along the axes summed over."""
        order, pairs = self._walk.order, self._slots
        if pairs.shape[2] > 1:
            pairs = add_up(pairs[:, 0], pairs[:, 1], [1])
        pairs = pairs.reshape(-1, *(self._shape[axis] for axis in order))
        places = [1 + order.index(axis) for axis in sorted(order)]
        kept = [length if axis in order else 1 for axis, length in enumerate(self._shape)]
        return pairs.transpose(0, *places).reshape(-1, 2, *kept)


def _address(words: "array[int]") -> int:
    return words.buffer_info()[0]


def _spaced(start: int, step: int, count: int) -> range:
    return range(start, start + count * step, step)


def _padded(points: int) -> int:
    """Whole lines of the cache. A power of two would put all columns in the same few sets."""
    return -(-points // LANES) * LANES + LANES
