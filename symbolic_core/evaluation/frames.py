"""Calls on a point or a few, whose time is all overhead unless everything is ready beforehand."""

from array import array
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from operator import getitem
from typing import Any

import numpy as np

from symbolic_core.evaluation.bounds.pipelines import Method, values
from symbolic_core.evaluation.formula import Formula, Tensor
from symbolic_core.evaluation.grid import allocate, padded
from symbolic_core.evaluation.machine.entry import at_point
from symbolic_core.evaluation.machine.runtime import runtime


def no_result(_: tuple[Any, ...]) -> None:
    return None


class Frame:
    """Room for arguments of the shapes and types of ``like``, bound to machine code.

    ``call(args)`` returns None unless every value is certain. One for arrays serves one thread at
    a time, and does not check what it is given.
    """

    def __init__(
        self, formula: Formula, like: Sequence[Any], shape: tuple[int, ...], types: Sequence[type]
    ) -> None:
        slots = formula.slots(like, [0] * len(like))
        if formula.is_discrete:  # a large integer must not be rounded on its way in
            slots = tuple(s._replace(assumptions=(*s.assumptions, "small")) for s in slots)
        pipeline = formula.pipeline(values, slots, False, 0, Method.LIBRARY)
        self.call: Callable[[tuple[Any, ...]], Any] = no_result
        self.worker = 0
        self.calls_left = calls_left = array("q", [-1])
        """At zero, they have paid for faster code, and it is time for the `successor`."""
        self.is_point = pipeline.is_native and np.ndarray not in types
        if not pipeline.stages:
            return
        runtime(work=inf)
        self.rooms = rooms = [np.zeros(x.shape, x.dtype) for x in like]
        grid = shape or (1,)
        outputs = formula.program(slots, False).outputs
        self.results = allocate(formula, outputs, grid)
        inputs = [padded(x, len(grid)) for x in rooms]
        arrays = [*inputs, *self.results.values()]
        self._plan = plan = pipeline.plan(arrays, grid)
        self._like = formula, rooms, shape, types
        calls_left[0] = plan.runs_until_fused
        (drive, worker), fetch = plan.driver(arrays), self._fetcher(formula.layout, shape)
        self.worker = worker if pipeline.is_native else 0

        def on_arrays(args: Sequence[Any]) -> Any:
            for room, value in zip(rooms, args):  # noqa: B905, which would cost a tenth of the call
                room[...] = value
            calls_left[0] -= 1
            return None if drive() else fetch()

        self.call = on_arrays
        if self.is_point:
            self.call = at_point(worker, drive, types, rooms, fetch, calls_left)

    def successor(self) -> "Frame":
        self._plan.fuse_soon()
        return Frame(*self._like)

    def _fetcher(self, layout: Any, shape: tuple[int, ...]) -> Callable[[], Any]:
        if isinstance(layout, Tensor):
            result = self.results[layout].reshape(shape + layout.shape)
            return result.copy if result.ndim else partial(getitem, result.reshape(1), 0)
        parts = [self._fetcher(part, shape) for part in layout]
        return lambda: type(layout)([fetch() for fetch in parts])
