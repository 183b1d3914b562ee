"""Runs a tape on a grid: as machine code, through an execution plan, or else with NumPy."""

from collections.abc import Hashable, Sequence
from math import prod

import numpy as np

from symbolic_core.evaluation.machine import ir, numpy_executor
from symbolic_core.evaluation.machine.job import Summing
from symbolic_core.evaluation.machine.kernel import TapeKernel, cost
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.plan import ExecutionPlan, RunResult
from symbolic_core.evaluation.machine.stages import calls_python, stages
from symbolic_core.evaluation.machine.tape import Op, needed
from symbolic_core.evaluation.machine.traversal import Shape

_POINTS_PER_FLAG = 64  # a repair takes about that much longer than a careful run
_MOST_PLANS = 32


class Pipeline:
    """Computes ``outputs`` and the ``error_mask`` on grids whose axes are the bits of ``axes``.

    With ``watching``, points near one where a value leaves the range of normal floats are flagged,
    and a run with many flagged is given up.
    """

    def __init__(
        self, inputs: Sequence[Op], outputs: Sequence[Op], error_mask: Op, axes: int, watching: bool
    ) -> None:
        self.inputs, self.outputs, self.watching = inputs, [*outputs, error_mask], watching
        self._order = needed(self.outputs)
        self.is_native = ir.llvm() is not None and not any(map(calls_python, self._order))
        """Whether it runs without Python from start to end."""
        self.cost = cost([op for op in self._order if op.axes == axes])
        self.stages = stages(self._order, self.outputs, axes, watching) if ir.llvm() else []
        self.tables = {op.detail for op in self._order if op.kind == "request"}
        self._plans: dict[Hashable, ExecutionPlan] = {}

    def workspace(self, shape: Sequence[int]) -> int:
        """The floats that the earlier stages hand on."""
        return sum(prod(stage.along(shape)) * len(stage.handed_on) for stage in self.stages[:-1])

    def run(
        self,
        arrays: Sequence[Array],
        shape: Shape,
        threads: int = 1,
        summing: Summing | None = None,
    ) -> RunResult | None:
        """None after giving up.

        ``arrays`` hold the inputs and then, unless it is ``summing``, buffers for the outputs. A
        complex array holds two, and a dense last axis beyond ``shape`` multiplies the number.
        """
        if self.stages:
            while True:
                cells = self._cells()
                outcome = self.plan(arrays, shape, threads, summing).run(arrays)
                for table in self.tables if not outcome or outcome.flagged.size else ():
                    table.grow()
                # All of it runs again, so that no bit depends on what the tables held before.
                if self._cells() == cells:
                    return outcome
        columns = numpy_executor.columns(arrays, len(shape))
        known = dict(zip(self.inputs, columns, strict=False))
        found = numpy_executor.interpret(self._order, known, self.outputs)
        *values, error_mask = (np.broadcast_to(x, shape) for x in found)
        if summing:
            terms, axes = np.where(error_mask, 0, values), [axis + 1 for axis in summing.axes]
            return RunResult(
                np.flatnonzero(error_mask), numpy_executor.add_up(terms, 0 * terms, axes)
            )
        for value, output in zip(values, columns[len(self.inputs) :], strict=True):
            output[...] = value
        return RunResult(np.flatnonzero(error_mask))

    def _cells(self) -> int:
        return sum([len(table.cells) for table in self.tables])

    def plan(
        self,
        arrays: Sequence[Array],
        shape: Shape,
        threads: int = 1,
        summing: Summing | None = None,
    ) -> ExecutionPlan:
        """It takes longer to make than 100,000 points take to run."""
        key = shape, threads, summing, *[(x.shape, x.strides, x.itemsize) for x in arrays]
        plan = self._plans.get(key)
        if plan is None:
            for stage in self.stages:
                if isinstance(stage.work, TapeKernel):
                    stage.work.expect(prod(stage.along(shape)))
        if plan is None or plan.is_outgrown():
            if len(self._plans) >= _MOST_PLANS:
                self._plans.clear()
            most_flagged = prod(shape) // _POINTS_PER_FLAG + 256 if self.watching else prod(shape)
            plan = ExecutionPlan(
                self.stages, self.inputs, arrays, shape, threads, most_flagged, summing
            )
            self._plans[key] = plan
        return plan
