"""Repeated calls on a point or a small array, whose time is all overhead unless it is prepared."""

from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf, prod
from operator import getitem
from typing import Any

import numpy as np

from symbolic_core.evaluation import grid
from symbolic_core.evaluation.bounds.pipelines import Method, values
from symbolic_core.evaluation.environment import default_float_mode, stack_for
from symbolic_core.evaluation.formula import CompiledFormula, OutputArray
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.point_call import point_call
from symbolic_core.evaluation.machine.runtime import runtime

Call = Callable[[tuple[Any, ...]], Any]
"""Takes the arguments. Returns the result, or None to leave them to the general evaluation."""

_NUMBERS = frozenset([float, int, complex, np.float64, np.int64, np.complex128])
_MOST_SIGNATURES = 64


def _no_result(_: tuple[Any, ...]) -> None:
    return None


class PreparedCall:
    """Buffers for arguments of these ``types``, and for the results, bound to machine code.

    ``call`` returns None if any point is flagged. For arrays it serves one thread at a time, and
    does not check what it is given.
    """

    def __init__(
        self, formula: CompiledFormula, buffers: Sequence[Array], types: Sequence[type]
    ) -> None:
        self.formula, self.types = formula, types
        self.buffers = buffers = [np.zeros(x.shape, x.dtype) for x in buffers]
        slots = formula.slots(buffers, [0] * len(buffers))
        if formula.is_discrete:  # a large integer must not be rounded on its way in
            slots = tuple(s._replace(assumptions=(*s.assumptions, "small")) for s in slots)
        pipeline = formula.pipeline(values, slots, False, 0, Method.LIBRARY)
        outputs = formula.program(slots, False).outputs
        self.call: Call = _no_result
        self.worker = 0
        """For `Runtime.drive`, if machine code does all the work."""
        self.calls_left = calls_left = array("q", [-1])
        """At zero, the calls so far have paid for a fused loop."""
        self.is_point = False
        if not pipeline.stages or (formula.real and any(len(parts) > 1 for parts in outputs)):
            return
        runtime(work=inf)
        shape = np.broadcast_shapes(*(x.shape for x in buffers))
        self.results = grid.allocate(formula, outputs, shape or (1,))
        arrays = [*(grid.padded(x, len(shape) or 1) for x in buffers), *self.results.values()]
        self._plan = plan = pipeline.plan(arrays, shape or (1,))
        calls_left[0] = plan.runs_until_fused
        (drive, worker), fetch = plan.driver(arrays), self._fetcher(formula.layout, shape)
        self.worker = worker if pipeline.is_native else 0

        def on_arrays(args: Sequence[Any]) -> Any:
            for buffer, value in zip(buffers, args):  # noqa: B905, which costs a tenth of the call
                buffer[...] = value
            calls_left[0] -= 1
            return None if drive() else fetch()

        self.call, self.is_point = on_arrays, pipeline.is_native and np.ndarray not in types
        if self.is_point:
            self.call = point_call(worker, drive, types, buffers, fetch, calls_left)

    def fused(self) -> "PreparedCall":
        self._plan.fuse_soon()
        return PreparedCall(self.formula, self.buffers, self.types)

    def _fetcher(self, layout: Any, shape: tuple[int, ...]) -> Callable[[], Any]:
        if isinstance(layout, OutputArray):
            result = self.results[layout].reshape(shape + layout.shape)
            return result.copy if result.ndim else partial(getitem, result.reshape(1), 0)
        parts = [self._fetcher(part, shape) for part in layout]
        return lambda: type(layout)([fetch() for fetch in parts])


class PreparedCalls:
    """A `PreparedCall` for each signature of types and shapes that has come more than once.

    Without a ``formula``, nothing is prepared. ``depth`` is that of its expression.
    """

    def __init__(self, formula: CompiledFormula | None, depth: int) -> None:
        self._formula, self._depth = formula, depth
        self._known: dict[Any, PreparedCall | None] = {}
        self.latest: Call = _no_result
        """The latest call on a point. It checks the types itself, and so can be tried first."""

    def call(self, args: tuple[Any, ...]) -> Any:
        """The result, or None."""
        key = tuple([(x.shape, x.dtype) if type(x) is np.ndarray else type(x) for x in args])
        if key not in self._known:
            if len(self._known) >= _MOST_SIGNATURES:
                self._known.clear()
            self._known[key] = None
            return None
        # It is taken out while in use, so that no other thread writes to its buffers.
        prepared = self._known.pop(key, None)
        if prepared is None or not prepared.calls_left[0]:
            prepared = self._prepare(args, prepared)
        try:
            result = prepared.call(args) if prepared else None
        except OverflowError:  # an integer beyond floats
            result = None
        self._known[key] = prepared
        if prepared and prepared.is_point:
            self.latest = prepared.call
        return result

    def _prepare(self, args: tuple[Any, ...], outgrown: PreparedCall | None) -> PreparedCall | None:
        if not self._formula or (buffers := _buffers(self._formula, args)) is None:
            return None
        with default_float_mode(), stack_for(self._depth):
            if outgrown:
                return outgrown.fused()
            return PreparedCall(self._formula, buffers, list(map(type, args)))


def _buffers(formula: CompiledFormula, args: tuple[Any, ...]) -> list[Array] | None:
    """Arrays like the arguments, if all such are few numbers that need no check but the loop's."""
    if len(args) != len(formula.symbols):
        return None
    buffers = []
    for x, symbol in zip(args, formula.symbols, strict=True):
        is_array = type(x) is np.ndarray and x.dtype.kind in "biufc" and x.size <= grid.SMALL_GRID
        if not (is_array or type(x) in _NUMBERS):
            return None
        buffers.append(np.empty(np.shape(x), complex if np.iscomplexobj(x) else float))
        if buffers[-1].dtype == complex and symbol.is_extended_real:
            return None
    with suppress(ValueError):  # the general evaluation explains shapes that do not broadcast
        if 0 < prod(np.broadcast_shapes(*(x.shape for x in buffers))) <= grid.SMALL_GRID:
            return buffers
    return None
