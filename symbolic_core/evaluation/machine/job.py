"""A kernel bound to arrays, with a workspace for each thread."""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine.fallback import add_up
from symbolic_core.evaluation.machine.interpreter import LANES
from symbolic_core.evaluation.machine.native import Kernel
from symbolic_core.evaluation.machine.runtime import Field, Worker, runtime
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
        self._kernel, self._shape, self._summing = kernel, shape, summing
        inputs, sums = len(kernel.inputs), len(kernel.outputs) - 1 if summing else 0
        geometry = tuple([(x.shape, x.strides) for x in arrays])
        self._walk = way = walk(geometry, tuple(shape), summing.axes if summing else (), sums)
        self._slots = np.zeros((sums, 2, *way.slots))
        addresses = [x.ctypes.data for x in (*arrays, *self._slots)]
        loop = kernel.fused(way, addresses[: len(arrays)])
        self._is_fused = loop is not None
        self._strip = way.points if loop else 128 if kernel.columns < 2000 else 2 * WIDEST_LOOP
        self._room = prod(shape) if most_doubts is None else most_doubts
        self._doubtful = np.empty(self._room, np.int32)
        self._words = words = np.zeros(Field.ADDRESSES + len(addresses) + 1, np.int64)
        words[: Field.FOUND] = (
            loop.address if loop else runtime().interpret,
            (way.strides if loop else kernel.code).ctypes.data,
            *(self._strip, inputs, len(addresses) + 1, loop.lent if loop else 0),
            *(x.ctypes.data for x in (way.axes, way.strides, way.offsets)),
            way.blocks,
            *((8 * prod(way.slots), summing.is_exact) if summing else (0, False)),
            *(most_doubts is not None, self._doubtful.ctypes.data, self._room),
            max(1, _OPERATIONS_AT_A_TIME // (kernel.cost * way.points)),
        )
        words[Field.ADDRESSES : -1] = addresses
        self._owners = [arrays]

    def worker(self) -> int:
        """The address of a new one."""
        kernel, width = self._kernel, int(self._words[Field.OPERANDS])
        columns, first = _columns(width, self._walk.points)
        columns[-1] = 0
        own, first_own = _columns(
            0 if self._is_fused else kernel.columns - width, min(self._strip, self._walk.points)
        )
        if not self._is_fused:
            own[: len(kernel.constants)] = kernel.constant_rows
        words = np.empty(Worker.TABLES + 3 * width + len(own), np.int64)
        words[Worker.JOB] = self._words.ctypes.data
        tables = words[Worker.TABLES :]
        tables[width : 2 * width], tables[3 * width :] = first, first_own
        self._owners.append((columns, own, words))
        return words.ctypes.data

    def run(self, threads: int = 1) -> Any:
        """The flat positions in doubt, or None after giving up. It runs once."""
        threads = min(threads, 1 + prod(self._shape) * self._kernel.cost // _WORTH_A_THREAD)
        share = runtime().share
        together(lambda: share(self.worker()), threads)
        count = self._words[Field.FOUND]
        return None if count > self._room else np.sort(self._doubtful[:count]).astype(np.int64)

    def sums(self) -> Any:
        """For each output, two floats, with length 1 along the axes summed over."""
        order = self._walk.order
        pairs = add_up(self._slots[:, 0], self._slots[:, 1], [1])
        pairs = pairs.reshape(*pairs.shape[:2], *(self._shape[axis] for axis in order))
        kept = [length if axis in order else 1 for axis, length in enumerate(self._shape)]
        return pairs.transpose(0, 1, *np.argsort(order) + 2).reshape(*pairs.shape[:2], *kept)


def _columns(count: int, points: int) -> tuple[Any, Any]:
    """Empty columns that start with lines of the cache, and their addresses."""
    # Room for padding; and a power of two would put all columns in the same sets of the cache.
    length = -(-points // LANES) * LANES + LANES
    space = np.empty(count * length + 8)
    skipped = -(start := space.ctypes.data) % 64
    addresses = np.arange(count) * (8 * length) + (start + skipped)
    return space[skipped // 8 :][: count * length].reshape(count, length), addresses
