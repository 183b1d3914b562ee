"""A tape on a grid, in stages, so that each value is computed only along its own axes."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.machine import fallback, ir
from symbolic_core.evaluation.machine.job import Job, Summing
from symbolic_core.evaluation.machine.native import Kernel, cost, inner_loop
from symbolic_core.evaluation.machine.tape import Op, needed

_POINTS_PER_DOUBT = 64  # a repair takes about that much longer than a careful run


class Pipeline:
    """Computes ``outputs`` and the mask ``doubt`` on grids whose axes are the bits of ``axes``.

    With ``watching``, points near one where a value leaves the range of normal floats are in doubt,
    and a run with many in doubt is given up.
    """

    def __init__(
        self, inputs: Sequence[Op], outputs: Sequence[Op], doubt: Op, axes: int, watching: bool
    ) -> None:
        self.inputs, self.outputs, self.watching = inputs, [*outputs, doubt], watching
        self._order = needed(self.outputs)
        calls = [op.detail for op in self._order if op.kind == "call"]
        self.is_native = ir.llvm() is not None and all(map(inner_loop, calls))
        self.cost = cost([op for op in self._order if op.axes == axes])
        self.stages = self._split(axes) if self.is_native else {}
        self._fixed: dict[Op, Any] = {}  # the results of a stage that reads no input

    def _split(self, axes: int) -> dict[int, Kernel]:
        """A kernel for each set of axes, the smaller sets first."""
        steps: dict[int, list[Op]] = {axes: []}
        for op in self._order:
            if op.args:
                steps.setdefault(op.axes, []).append(op)
        no_doubt = self.outputs[-1].tape.constant(0)
        wanted: set[Op] = set()
        stages = {}
        for stage in sorted(steps, key=int.bit_count, reverse=True):
            handed_on = [op for op in steps[stage] if op in wanted]
            outputs = self.outputs if stage == axes else [*handed_on, no_doubt]
            read = dict.fromkeys([*(arg for op in steps[stage] for arg in op.args), *outputs])
            inputs = [op for op in read if op.kind == "input" or (op.args and op.axes != stage)]
            wanted.update(inputs)
            stages[stage] = Kernel(inputs, steps[stage], outputs)
        return dict(reversed(stages.items()))

    def expect(self, shape: Sequence[int]) -> None:
        for axes, kernel in self.stages.items():
            kernel.expect(prod(_along(axes, shape)))

    def workspace(self, shape: Sequence[int]) -> int:
        """The floats that the earlier stages hand on."""
        *earlier, _ = self.stages.items()
        return sum(prod(_along(axes, shape)) * len(kernel.outputs) for axes, kernel in earlier)

    def run(
        self, inputs: Sequence[Any], outputs: Sequence[Any], shape: Sequence[int], threads: int = 1
    ) -> Any:
        """Fill ``outputs`` and return the flat positions in doubt, or None after giving up."""
        if self.is_native:
            job = self._last_job(inputs, outputs, shape, threads)
            return job and job.run(threads)
        *values, doubt = self._by_numpy(inputs, shape)
        for value, output in zip(values, outputs, strict=True):
            output[...] = value
        return np.flatnonzero(doubt)

    def add_up(
        self, inputs: Sequence[Any], shape: Sequence[int], summing: Summing, threads: int
    ) -> tuple[Any, Any] | None:
        """The positions in doubt, and the sums of all others, as `Job.sums` has them."""
        if self.is_native:
            job = self._last_job(inputs, [], shape, threads, summing)
            doubtful = job and job.run(threads)
            return None if job is None or doubtful is None else (doubtful, job.sums())
        *values, doubt = self._by_numpy(inputs, shape)
        terms, axes = np.where(doubt, 0, values), [axis + 1 for axis in summing.axes]
        return np.flatnonzero(doubt), fallback.add_up(terms, np.zeros_like(terms), axes)

    def _by_numpy(self, inputs: Sequence[Any], shape: Sequence[int]) -> list[Any]:
        known = dict(zip(self.inputs, inputs, strict=True))
        return [
            np.broadcast_to(x, shape) for x in fallback.interpret(self._order, known, self.outputs)
        ]

    def _last_job(
        self,
        inputs: Sequence[Any],
        outputs: Sequence[Any],
        shape: Sequence[int],
        threads: int,
        summing: Summing | None = None,
    ) -> Job | None:
        """Run the earlier stages."""
        known = dict(zip(self.inputs, inputs, strict=True))
        known |= {op: x.reshape((1,) * len(shape)) for op, x in self._fixed.items()}
        *earlier, (_, last) = self.stages.items()
        for axes, kernel in earlier:
            if kernel.outputs[0] in known:
                continue
            smaller = _along(axes, shape)
            results = list(np.empty((len(kernel.outputs) - 1, *smaller)))
            arrays = [*map(known.__getitem__, kernel.inputs), *results]
            job = Job(kernel, arrays, smaller, most_doubts=0 if self.watching else None)
            if job.run(threads) is None:
                return None
            known.update(found := dict(zip(kernel.outputs, results, strict=False)))
            if not kernel.inputs:
                self._fixed = found
        most_doubts = prod(shape) // _POINTS_PER_DOUBT + 256 if self.watching else None
        return Job(
            last, [*map(known.__getitem__, last.inputs), *outputs], shape, summing, most_doubts
        )

    def job(self, inputs: Sequence[Any], outputs: Sequence[Any], shape: Sequence[int]) -> Job:
        """For running again and again on the same arrays, if there is only one stage."""
        (kernel,) = self.stages.values()
        known = dict(zip(self.inputs, inputs, strict=True))
        return Job(kernel, [*map(known.__getitem__, kernel.inputs), *outputs], shape)


def _along(axes: int, shape: Sequence[int]) -> list[int]:
    return [length if axes >> axis & 1 else 1 for axis, length in enumerate(shape)]
