"""The jobs of a pipeline for arrays of given shapes and strides, ready to run on any such."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from math import prod
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine import native
from symbolic_core.evaluation.machine.crew import crew
from symbolic_core.evaluation.machine.interpreter import LANES
from symbolic_core.evaluation.machine.job import Job, Operand, Summing
from symbolic_core.evaluation.machine.memory import Layout, place_of_array
from symbolic_core.evaluation.machine.native import Kernel
from symbolic_core.evaluation.machine.runtime import Counter, runtime
from symbolic_core.evaluation.machine.tape import Op
from symbolic_core.evaluation.machine.walk import Shape

_NO_POSITIONS = np.empty(0, np.int32)


class Outcome(NamedTuple):
    doubtful: Any
    """Flat positions, in order."""
    sums: Any = None
    """Of all other points, as `Job.sums` has them."""


def along(axes: int, shape: Sequence[int]) -> Shape:
    return tuple([length if axes >> axis & 1 else 1 for axis, length in enumerate(shape)])


def _operands(arrays: Sequence[Any], dimensions: int) -> list[Operand]:
    """The parts of a complex number, and the entries along an extra last axis, are one each."""
    return [
        Operand(place_of_array(number) + offset, x.shape[:dimensions], x.strides[:dimensions])
        for number, x in enumerate(arrays)
        for offset in range(0, x.itemsize * prod(x.shape[dimensions:]), 8)
    ]


class Plan:
    """``arrays`` hold the inputs and then, unless it is ``summing``, the last stage's outputs."""

    def __init__(
        self,
        stages: Mapping[int, Kernel],
        inputs: Sequence[Op],
        arrays: Sequence[Any],
        shape: Shape,
        threads: int,
        most_doubts: int,
        summing: Summing | None,
    ) -> None:
        self._layout, self._is_summing = Layout(), bool(summing)
        layout, given = self._layout, _operands(arrays, len(shape))
        known = dict(zip(inputs, given, strict=False))
        self._work = sum(prod(along(axes, shape)) * len(k.steps) for axes, k in stages.items())
        self._runtime = shared = runtime(self._work)
        self._jobs: list[Job] = []
        *earlier, (_, last) = stages.items()
        for axes, kernel in earlier:
            smaller = along(axes, shape)
            strides = tuple(accumulate(smaller[:0:-1], mul, initial=8))[::-1]
            for op in kernel.outputs[:-1]:
                known[op] = Operand(layout.reserve(prod(smaller)), smaller, strides)
            operands = [known[op] for op in (*kernel.inputs, *kernel.outputs[:-1])]
            self._jobs.append(Job(layout, shared, kernel, operands, smaller, threads, 0))
        operands = [*(known[op] for op in last.inputs), *given[len(inputs) :]]
        self._jobs.append(Job(layout, shared, last, operands, shape, threads, most_doubts, summing))
        layout.close()
        self._awaiting = [job for job in self._jobs if job.awaits_loop]
        self._steps = [
            (
                8 * layout.index(job.roll if job.threads > 1 else job.workers[0]),
                job.threads,
                layout.index(job.counters) + Counter.FOUND,
                job.most_doubts,
            )
            for job in self._jobs
        ]

    @property
    def runs_until_fused(self) -> int:
        """So many would pay for faster code; -1 if there is none to come."""
        points = [max(prod(job.shape), LANES) for job in self._awaiting]
        return native.FUSE_AFTER_POINTS // max(points) if points else -1

    def fuse_soon(self) -> None:
        """Announce those runs, if they were made without `run`."""
        for job in self._awaiting:
            job.kernel.expect(native.FUSE_AFTER_POINTS)

    def is_outgrown(self) -> bool:
        """Announce one more run. Has the work so far paid for faster code?"""
        is_due = [job.kernel.expect(prod(job.shape)) for job in self._awaiting]
        return any(is_due) or runtime(self._work) is not self._runtime

    def run(self, arrays: Sequence[Any]) -> Outcome | None:
        """None after giving up."""
        words, start = self._layout.instance(arrays)
        for offset, threads, counter, most_doubts in self._steps:
            if threads > 1:
                crew().run(self._runtime.share_address, start + offset, threads)
            else:
                self._runtime.share(start + offset)
            if (count := words.item(counter)) > most_doubts:
                return None
        job, index, doubtful = self._jobs[-1], self._layout.index, _NO_POSITIONS
        if count:
            doubtful = np.sort(words[index(job.doubtful) :].view(np.int32)[:count])
        if not self._is_summing:
            return Outcome(doubtful)
        return Outcome(doubtful, job.sums(words[index(job.slots) :].view(float)))

    def worker(self, arrays: Sequence[Any]) -> tuple[int, Any]:
        """Of the only stage, for `Runtime.drive`; and what must live as long as it is used."""
        (job,), (words, start) = self._jobs, self._layout.instance(arrays)
        return start + 8 * self._layout.index(job.workers[0]), (self, words, arrays)
