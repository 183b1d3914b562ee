"""The jobs of a pipeline for arrays of given shapes and strides, ready to run on any such."""

import ctypes
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from math import prod
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from symbolic_core.evaluation.machine import kernel, numpy_executor
from symbolic_core.evaluation.machine.job import Job, Operand, Summing
from symbolic_core.evaluation.machine.kernel import TapeKernel
from symbolic_core.evaluation.machine.memory import Array, Layout, Place, place_of_array
from symbolic_core.evaluation.machine.runtime import Counter, runtime
from symbolic_core.evaluation.machine.stages import PythonCall, Stage
from symbolic_core.evaluation.machine.tape import Op
from symbolic_core.evaluation.machine.traversal import Shape
from symbolic_core.evaluation.threads import for_each

_POINTS_IN_A_CALL = 16  # fewer take the interpreter as long
_NO_POSITIONS = np.empty(0, np.int32)


class RunResult(NamedTuple):
    """What a run returns beside the outputs that it has stored."""

    flagged: Array
    """Flat positions, in order."""
    sums: Any = None
    """Of all other points, as `Job.sums` has them."""


def _operands(arrays: Sequence[Array], dimensions: int) -> list[Operand]:
    """The parts of a complex number, and the entries along an extra last axis, are one each."""
    return [
        Operand(place_of_array(number) + offset, x.shape[:dimensions], x.strides[:dimensions])
        for number, x in enumerate(arrays)
        for offset in range(0, x.itemsize * prod(x.shape[dimensions:]), 8)
    ]


class ExecutionPlan:
    """The jobs and Python calls of a pipeline, in order, with the layout of their memory.

    ``arrays`` hold the inputs and then, unless it is ``summing``, the last stage's outputs.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        inputs: Sequence[Op],
        arrays: Sequence[Array],
        shape: Shape,
        threads: int,
        most_flagged: int,
        summing: Summing | None,
    ) -> None:
        self._layout, self._is_summing = Layout(), bool(summing)
        self._inputs, self._dimensions, self._threads = inputs, len(shape), threads
        layout, given = self._layout, _operands(arrays, len(shape))
        self._known = known = dict(zip(inputs, given, strict=False))
        self._work = sum(
            prod(s.along(shape)) * len(s.work.steps)
            for s in stages
            if isinstance(s.work, TapeKernel)
        )
        self._runtime = runtime(self._work)
        self._steps: list[Job | PythonCall] = []
        for stage in stages:
            work, extent = stage.work, stage.along(shape)
            if stage is stages[-1]:
                results, options = given[len(inputs) :], (most_flagged, summing)
            else:
                strides = tuple(accumulate(extent[:0:-1], mul, initial=8))[::-1]
                for op in stage.handed_on:
                    known[op] = Operand(layout.reserve(prod(extent)), extent, strides)
                results, options = [known[op] for op in stage.handed_on], (0, None)
            if isinstance(work, PythonCall):
                self._steps.append(work)
            else:
                operands = [*(known[op] for op in work.inputs), *results]
                self._steps.append(
                    Job(layout, self._runtime, work, operands, extent, threads, *options)
                )
        layout.close()
        self._jobs = [step for step in self._steps if isinstance(step, Job)]
        self._awaiting = [job for job in self._jobs if job.awaits_loop]

    @property
    def runs_until_fused(self) -> int:
        """So many would pay for faster code; -1 if there is none to come."""
        points = [max(prod(job.shape), _POINTS_IN_A_CALL) for job in self._awaiting]
        return kernel.FUSE_AFTER_POINTS // max(points) if points else -1

    def fuse_soon(self) -> None:
        """Announce those runs, if they were made without `run`."""
        for job in self._awaiting:
            job.kernel.expect(kernel.FUSE_AFTER_POINTS)

    def is_outgrown(self) -> bool:
        """Announce one more run. Has the work so far paid for faster code?"""
        is_due = [job.kernel.expect(prod(job.shape)) for job in self._awaiting]
        return any(is_due) or runtime(self._work) is not self._runtime

    def run(self, arrays: Sequence[Array]) -> RunResult | None:
        """None after giving up."""
        words, start = self._layout.instance(arrays)
        index = self._layout.index

        def share(worker: Place, _in_use: object = (words, arrays)) -> None:
            # A thread keeps its memory alive, even if Ctrl-C makes the caller stop waiting.
            self._runtime.share(start + 8 * index(worker))

        for step in self._steps:
            if isinstance(step, PythonCall):
                self._bound(step, words, arrays)()
                continue
            for_each(share, step.workers, step.threads)
            if (count := words.item(index(step.counters) + Counter.FOUND)) > step.most_flagged:
                return None
        job, flagged = self._jobs[-1], _NO_POSITIONS
        if count:
            flagged = np.sort(words[index(job.flagged) :].view(np.int32)[:count])
        if not self._is_summing:
            return RunResult(flagged)
        return RunResult(flagged, job.sums(words[index(job.slots) :].view(float)))

    def _bound(self, call: PythonCall, words: Array, arrays: Sequence[Array]) -> Callable[[], None]:
        given = dict(
            zip(self._inputs, numpy_executor.columns(arrays, self._dimensions), strict=False)
        )

        def array_of(op: Op) -> Any:
            if not op.args:
                return given[op] if op.kind == "input" else np.float64(op.detail)
            place, shape, _ = self._known[op]
            return np.ndarray(shape, float, words, 8 * self._layout.index(place))

        return call.bound(array_of, self._threads)

    def driver(self, arrays: Sequence[Array]) -> tuple[Callable[[], int], int]:
        """What runs on these arrays in this thread, and returns 0 unless a point is flagged.

        Also the worker of the last stage, for `Runtime.drive`, which lives as long as that does.
        """
        words, start = self._layout.instance(arrays)

        def worker(job: Job) -> int:
            return start + 8 * self._layout.index(job.workers[0])

        *earlier, last = (
            self._bound(step, words, arrays)
            if isinstance(step, PythonCall)
            else partial(self._runtime.drive, ctypes.c_void_p(worker(step)))
            for step in self._steps
        )

        def in_turn() -> Any:
            for step in earlier:
                step()
            return last()

        driver: Any = in_turn if earlier else last
        driver.owners = self, words, arrays
        return driver, worker(self._jobs[-1])
