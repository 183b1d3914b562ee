"""A tape on a grid, in stages, so that each value is computed only along its own axes."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from symbolic_core.evaluation.machine import fallback, ir
from symbolic_core.evaluation.machine.job import Summing
from symbolic_core.evaluation.machine.native import Kernel, cost
from symbolic_core.evaluation.machine.plan import Outcome, Plan, along
from symbolic_core.evaluation.machine.tape import Op, needed
from symbolic_core.evaluation.machine.ufuncs import inner_loop
from symbolic_core.evaluation.machine.walk import Shape

_POINTS_PER_DOUBT = 64  # a repair takes about that much longer than a careful run
_MOST_PLANS = 32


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
        self.tables = {op.detail for op in self._order if op.kind == "request"}
        self._plans: dict[Any, Plan] = {}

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
            stages[stage] = Kernel(inputs, steps[stage], outputs, self.watching)
        return dict(reversed(stages.items()))

    def workspace(self, shape: Sequence[int]) -> int:
        """The floats that the earlier stages hand on."""
        *earlier, _ = self.stages.items()
        return sum(prod(along(axes, shape)) * len(kernel.outputs) for axes, kernel in earlier)

    def run(
        self, arrays: Sequence[Any], shape: Shape, threads: int = 1, summing: Summing | None = None
    ) -> Outcome | None:
        """None after giving up.

        ``arrays`` hold the inputs and then, unless it is ``summing``, room for the outputs. A
        complex array holds two, and a dense last axis beyond ``shape`` multiplies the number.
        """
        if self.is_native:
            while True:
                cells = self._cells()
                outcome = self.plan(arrays, shape, threads, summing).run(arrays)
                for table in self.tables if not outcome or outcome.doubtful.size else ():
                    table.grow()
                # All of it runs again, so that no bit depends on what the tables held before.
                if self._cells() == cells:
                    return outcome
        columns = fallback.columns(arrays, len(shape))
        known = dict(zip(self.inputs, columns, strict=False))
        found = fallback.interpret(self._order, known, self.outputs)
        *values, doubt = (np.broadcast_to(x, shape) for x in found)
        if summing:
            terms, axes = np.where(doubt, 0, values), [axis + 1 for axis in summing.axes]
            return Outcome(np.flatnonzero(doubt), fallback.add_up(terms, 0 * terms, axes))
        for value, output in zip(values, columns[len(self.inputs) :], strict=True):
            output[...] = value
        return Outcome(np.flatnonzero(doubt))

    def _cells(self) -> int:
        return sum([len(table.cells) for table in self.tables])

    def plan(
        self, arrays: Sequence[Any], shape: Shape, threads: int = 1, summing: Summing | None = None
    ) -> Plan:
        """It takes longer to make than 100,000 points take to run."""
        key = shape, threads, summing, *[(x.shape, x.strides, x.itemsize) for x in arrays]
        plan = self._plans.get(key)
        if plan is None:
            for axes, kernel in self.stages.items():
                kernel.expect(prod(along(axes, shape)))
        if plan is None or plan.is_outgrown():
            if len(self._plans) >= _MOST_PLANS:
                self._plans.clear()
            most_doubts = prod(shape) // _POINTS_PER_DOUBT + 256 if self.watching else prod(shape)
            plan = Plan(self.stages, self.inputs, arrays, shape, threads, most_doubts, summing)
            self._plans[key] = plan
        return plan
